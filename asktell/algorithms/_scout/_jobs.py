"""Groups of points in flight. A job's results are used together, once all are in."""

from dataclasses import dataclass, field
from enum import Enum

from asktell.algorithms import Matrix, Proposal, Tag, Vector


class Task(Enum):
    LOOK = "look"  # at a record's centre, after a change
    CLIMB = "climb"  # a record's sweep or leap
    EXPLORE = "explore"  # an explorer's
    PROBE = "probe"
    CHECK = "check"  # of the watched point
    CROSS_CHECK = "cross-check"  # of another peak, which may change while the best does not


@dataclass(slots=True)
class Job:
    serial: int
    task: Task
    owner: int  # the key of its record or explorer
    xs: Matrix
    values: list[float | None]
    missing: int
    sent: int = 0


@dataclass(slots=True)
class Jobs:
    open: list[Job] = field(default_factory=list)
    started: int = 0

    def start(self, task: Task, owner: int, xs: Matrix) -> Job:
        self.started += 1
        job = Job(self.started, task, owner, xs, [None] * len(xs), len(xs))
        self.open.append(job)
        return job

    def unsent(self) -> Job | None:
        for job in reversed(self.open):
            if job.sent < len(job.values):
                return job
            if job.task not in (Task.CHECK, Task.CROSS_CHECK):  # only checks jump the queue
                break
        return None

    def send(self, job: Job) -> Proposal:
        index = job.sent
        job.sent += 1
        return (job.serial, index), job.xs[index].copy()

    def receive(self, tag: Tag, x: Vector, fitness: float) -> Job | None:
        """File a result, and return its job if that is now complete."""
        serial, index = tag
        for position, job in enumerate(self.open):
            if job.serial == serial:
                job.xs[index], job.values[index] = x, fitness
                job.missing -= 1
                return None if job.missing else self.open.pop(position)
        return None
