#!/bin/sh
# Starts a simulated boiler, and trims its air valve over OPC UA. Needs the opcua extra.
set -e
cd "$(dirname "$0")"
python plant.py asktell run problem.toml --write --fresh --evaluations 80 --log log.csv "$@"
