"""pilot: tracking on a live plant, where every evaluation is real, noisy and costly."""

from asktell.algorithms._pilot.algorithm import Pilot

ALGORITHM = Pilot
