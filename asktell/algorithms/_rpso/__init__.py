"""RPSO: one particle swarm, part of which is scattered at random after a change."""

from asktell.algorithms._rpso.algorithm import Rpso

ALGORITHM = Rpso
