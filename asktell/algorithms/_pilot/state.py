"""The options, and all that `pilot` remembers."""

from dataclasses import dataclass, field
from enum import IntEnum

from pydantic import Field

from asktell.algorithms import Options, Vector
from asktell.algorithms._pilot.model.output import Output
from asktell.algorithms._pilot.model.plant import Plant
from asktell.algorithms._pilot.model.window import Sample
from asktell.algorithms._pilot.moves.budget import USUAL_SHARE, Budget
from asktell.algorithms._pilot.moves.far import Survey
from asktell.algorithms._pilot.moves.opening import Opening
from asktell.algorithms._pilot.moves.recovery import Recovery


class PilotOptions(Options):
    exploration: float = Field(
        USUAL_SHARE,
        ge=0,
        le=1,
        description="The most that probing may cost in the long run, as a share of what a poor "
        "setting loses. 1 is for a simulator, where bad points do no harm.",
    )
    settling_time: float | None = Field(
        None,
        ge=0,
        description="How long the slowest output takes to settle after a step, dead time included: "
        "in the unit of `time` if that is told, and otherwise in readings. Left out, it is learnt.",
    )


class Job(IntEnum):
    NEAR = 0
    FAR = 1
    CHECK = 2  # a setting well known, after a surprise
    REPEAT = 3  # a setting whose failure may have been a fluke
    RETRY = 4  # the old setting, in a recovery
    RESCUE = 5  # another setting, in a recovery


@dataclass(slots=True)
class Flight:
    """A proposal whose result is awaited."""

    number: int  # negative once a change has cancelled it
    x: Vector


@dataclass(slots=True)
class Errand:
    """A setting, or an offset from the best one, that the next proposals keep to."""

    job: Job
    x: Vector
    steps: int


@dataclass(slots=True)
class Undo:
    """What was known before a jump, in case the readings that showed it are withdrawn."""

    id: int  # of the first of them
    serial: int
    objective: Output
    best: Vector


@dataclass(slots=True)
class State:
    plant: Plant
    best: Vector  # as of the last result; a `Plan` goes on from it
    opening: Opening | None
    dead_band: Vector  # the moves that an actuator has lately been told to have ignored
    recovery: Recovery | None = None
    errand: Errand | None = None
    undo: Undo | None = None
    budget: Budget = field(default_factory=Budget)
    survey: Survey = field(default_factory=Survey)
    flights: list[Flight] = field(default_factory=list)
    proposed: int = 0
    near_gain: float = 1.0  # what the last few near probes promised, in scales
    recent: list[Sample] = field(default_factory=list)  # this epoch's last few readings
    last_good: Vector | None = None  # `best` at the last reading that did not fail
    failure_run: list[Sample] = field(default_factory=list)  # those since then
    flukes: int = 0  # up for each failure that did not recur, and down for each that did
    last_repeat: int = -1  # the serial number of the last reading that put one to the test
    inherited: float | None = None  # the fitness of `best` in a snapshot of an earlier design
    last_outage: int | None = None  # the serial number of the reading that ended it
    told: int = 0  # the context's counts, as of the last result
    unhinted: int = 0
    reporting: bool = False  # a jump has been dealt with, and `change` is about to announce it
