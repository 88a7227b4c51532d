"""PSOLS: a small swarm finds peaks, and local search agents climb and follow them."""

from asktell.algorithms._psols.algorithm import Psols

ALGORITHM = Psols
