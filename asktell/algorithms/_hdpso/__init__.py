"""HdPSO: history-driven particle swarm optimization."""

from asktell.algorithms._hdpso.algorithm import Hdpso

ALGORITHM = Hdpso
