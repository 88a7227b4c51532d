#!/bin/sh
# The lightest beam within a limit on its stress, from a Fortran solver. Needs gfortran.
set -e
cd "$(dirname "$0")"
gfortran solver.f90 -o solver
asktell run problem.toml --fresh --evaluations 100 --log log.csv "$@"
