"""Groups of points in flight. A job's results are used together, once all are in."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from asktell.algorithms import Floats, Matrix, Tag, Vector


class Task(Enum):
    REVISIT = "revisit"  # a known peak's centre, after a change
    CLIMB = "climb"  # a known peak's sweep or leap
    EXPLORE = "explore"  # an explorer's
    PROBE = "probe"


@dataclass(slots=True)
class Job:
    serial: int
    task: Task
    owner: int  # the key of its peak or explorer
    xs: Matrix  # where its points are to be measured, and then where they were
    values: list[float | None]  # None until told; FAILED also for a point past a limit
    missing: int
    sent: int = 0
    readings: Floats | None = None  # under limits, a row from `limits.unfold` for each, or NaN


@dataclass(slots=True)
class Jobs:
    open: list[Job] = field(default_factory=list)  # only the last can have points left to send
    started: int = 0

    def start(self, task: Task, owner: int, xs: Matrix) -> Job:
        self.started += 1
        job = Job(self.started, task, owner, xs, [None] * len(xs), len(xs))
        self.open.append(job)
        return job

    def receive(self, tag: Tag, x: Vector, value: float, reading: Floats | None) -> Job | None:
        """File a result, and return its job if that is now complete."""
        serial, index = tag
        for job in self.open:
            if job.serial == serial:
                job.xs[index], job.values[index] = x, value
                if reading is not None:
                    if job.readings is None:
                        job.readings = np.full((len(job.xs), len(reading)), np.nan)
                    job.readings[index] = reading
                job.missing -= 1
                if not job.missing:
                    self.open = [other for other in self.open if other is not job]
                    return job
        return None
