"""AMSO: as many small swarms as the landscape turns out to need."""

from asktell.algorithms._amso.algorithm import AMSO

ALGORITHM = AMSO
