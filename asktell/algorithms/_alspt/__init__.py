"""ALSPT: adaptive local search with prioritized tracking."""

from asktell.algorithms._alspt.algorithm import Alspt

ALGORITHM = Alspt
