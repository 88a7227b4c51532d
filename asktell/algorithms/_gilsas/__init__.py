"""GILSAs: a group of independent local search agents, which is PSOLS without its swarm."""

from asktell.algorithms._gilsas.algorithm import Gilsas

ALGORITHM = Gilsas
