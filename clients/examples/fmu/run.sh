#!/bin/sh
# Keeps a simulated boiler efficient under a changing load. Needs the fmu extra and pythonfmu.
set -e
cd "$(dirname "$0")"
python -m pythonfmu build --file boiler.py --handle-state --serialize-state
asktell run problem.toml --fresh --evaluations 200 --log log.csv "$@"
