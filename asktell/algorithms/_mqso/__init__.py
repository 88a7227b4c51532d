"""mQSO: a fixed number of swarms that keep each other off their peaks."""

from asktell.algorithms._mqso.algorithm import MQSO

ALGORITHM = MQSO
