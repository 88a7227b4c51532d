from asktell.algorithms._psols._algorithm import Psols

ALGORITHM = Psols
