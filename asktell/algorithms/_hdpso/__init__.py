from asktell.algorithms._hdpso._algorithm import Hdpso

ALGORITHM = Hdpso
