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
    xs: Matrix  # where its points are to be measured, and then where they were
    values: list[float | None]
    missing: int
    sent: int = 0

    @property
    def is_check(self) -> bool:
        return self.task is Task.CHECK or self.task is Task.CROSS_CHECK


@dataclass(slots=True)
class Jobs:
    open: list[Job] = field(default_factory=list)
    started: int = 0
    flying: int = 0  # points sent whose results have not come

    def start(self, task: Task, owner: int, xs: Matrix) -> Job:
        self.started += 1
        job = Job(self.started, task, owner, xs, [None] * len(xs), len(xs))
        self.open.append(job)
        return job

    def unsent(self) -> Job | None:
        """The job that still has points to hand out. Only checks may have started after it."""
        for job in reversed(self.open):
            if not job.is_check:
                return job if job.sent < len(job.values) else None
        return None

    def send(self, job: Job) -> Proposal:
        index = job.sent
        job.sent, self.flying = index + 1, self.flying + 1
        return (job.serial, index), job.xs[index].copy()

    def receive(self, tag: Tag, x: Vector, fitness: float) -> Job | None:
        """File a result, and return its job if that is now complete."""
        serial, index = tag
        self.flying -= 1
        for position, job in enumerate(self.open):
            if job.serial == serial:
                job.xs[index], job.values[index] = x, fitness
                job.missing -= 1
                return None if job.missing else self.open.pop(position)
        return None

    def cancel(self) -> list[Job]:
        cancelled, self.open, self.flying = self.open, [], 0
        return cancelled
