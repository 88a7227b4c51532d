"""scout: keep a record of every peak, and spend each evaluation where it is worth most."""

from asktell.algorithms._scout.algorithm import Scout

ALGORITHM = Scout
