#!/bin/sh
# The steepest filter with a flat passband, from a netlist that is not changed. Needs ngspice.
set -e
cd "$(dirname "$0")"
asktell run problem.toml --fresh --evaluations 60 --log log.csv "$@"
