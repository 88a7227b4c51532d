#!/bin/sh
# Starts a simulated cooling tower, and sets its fan over Modbus TCP. Needs the modbus extra.
set -e
cd "$(dirname "$0")"
python plant.py asktell run problem.toml --write --fresh --evaluations 80 --log log.csv "$@"
