"""DynS3: one adaptive local search, restarted over and over, with an archive of where it ended."""

from asktell.algorithms._dyns3.algorithm import DynS3

ALGORITHM = DynS3
