"""What a landscape looks like and how it changes, and the names of the usual ones."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from asktell._internal import invalid, show, suggest
from asktell_mpb._landscapes import arguments

Shape = Literal[
    "cone", "lorentzian", "paraboloid", "bell", "stretched", "curved", "kinked", "rugged"
]
TURNED_SHAPES = ("stretched", "curved", "kinked", "rugged")
"""The shapes that are not round, so that each peak has axes of its own."""

FEWEST_PEAKS, MOST_PEAKS = 10, 100
"""The limits of a varying number of peaks (Li, Yang and Yang, 2014, Eq. 14)."""

_MOST_NUMBERS = 20_000_000


class Scenario(BaseModel):
    """A moving landscape, to be maximised. The defaults are scenario 2 of Moving Peaks."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    shape: Shape = Field(default="cone", description="The form of a peak; `rugged` is GMPB's.")
    dims: int = Field(default=5, ge=1, le=1000, description="Dimensions.")
    peaks: int = Field(default=10, ge=1, le=1000, description="Peaks.")
    period: int = Field(default=5000, ge=1, le=10**7, description="Evaluations between changes.")
    environments: int = Field(default=100, ge=1, le=10**5, description="Landscapes in a run.")
    low: float = Field(
        default=0.0, ge=-1e6, le=1e6, description="The lower bound of each parameter."
    )
    high: float = Field(
        default=100.0, ge=-1e6, le=1e6, description="The upper bound of each parameter."
    )
    shift: float = Field(default=1.0, ge=0, le=1e6, description="How far a peak moves at a change.")
    correlation: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="How much of its last direction a peak keeps (`lambda`).",
    )
    height_start: float | None = Field(
        default=50.0,
        ge=30,
        le=70,
        description="Every peak's first height; `none` draws each in [30, 70].",
    )
    height_severity: float = Field(
        default=7.0, ge=0, le=1e6, description="The standard deviation of a change of height."
    )
    width_start: float | None = Field(
        default=None, gt=0, description="Every peak's first width; `none` draws each."
    )
    width_min: float = Field(default=1.0, gt=0, le=1e6, description="The least width.")
    width_max: float = Field(default=12.0, gt=0, le=1e6, description="The greatest width.")
    width_severity: float = Field(
        default=1.0, ge=0, le=1e6, description="The standard deviation of a change of width."
    )
    floor: float | None = Field(
        default=None, ge=-1e6, lt=30, description="A constant base under the peaks."
    )
    changing_peaks: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="The share of peaks that change, the highest among them.",
    )
    peak_count: Literal["fixed", "var1", "var2", "var3"] = Field(
        default="fixed",
        description="Peaks vary from 10 to 100: by 10 (`var1`), by 5 to 25 (`var2`), "
        "or drawn afresh (`var3`).",
    )
    pendulum: int = Field(
        default=0,
        ge=0,
        le=1000,
        description="Replay this many landscapes back and forth; 0 is off.",
    )
    noise: float = Field(
        default=0.0, ge=0, le=1e6, description="The standard deviation of the noise on a reading."
    )
    drift: bool = Field(default=False, description="Spread each change evenly over the period.")
    period_spread: float = Field(
        default=0.0,
        ge=0,
        lt=1,
        description="Each period is uniform within this fraction of `period`.",
    )
    shift_spread: float = Field(
        default=1.0,
        ge=1,
        le=1e3,
        description="Each shift is log-uniform within this factor of `shift`.",
    )
    relocate: bool = Field(
        default=False, description="At a change, peaks move anywhere in the box."
    )
    at_bound: bool = Field(
        default=False,
        description="Half of each summit's coordinates, at least one, lie on a bound.",
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        varying = self.peak_count != "fixed"
        start = self.width_min if self.width_start is None else self.width_start
        per_peak = self.dims**2 if self.shape in TURNED_SHAPES else self.dims
        numbers = (MOST_PEAKS if varying else self.peaks) * per_peak * max(self.pendulum, 1)
        faults = {
            "low must be below high": self.low >= self.high,
            "width_min must be below width_max": self.width_min >= self.width_max,
            "width_start must lie between width_min and width_max": not (
                self.width_min <= start <= self.width_max
            ),
            "a pendulum needs at least 2 landscapes": self.pendulum == 1,
            f"with peak_count, peaks must be from {FEWEST_PEAKS} to {MOST_PEAKS}": varying
            and not FEWEST_PEAKS <= self.peaks <= MOST_PEAKS,
            "drift needs a fixed peak_count": self.drift and varying,
            "rugged peaks cannot drift": self.drift and self.shape == "rugged",
            f"the peaks would take over {_MOST_NUMBERS:,} numbers: lower peaks, dims or pendulum": (
                numbers > _MOST_NUMBERS
            ),
        }
        for fault, found in faults.items():
            if found:
                raise ValueError(fault)
        return self

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(self.low, self.high)] * self.dims

    @property
    def evaluations(self) -> int:
        """The length of a run; with uneven periods, its mean."""
        return self.period * self.environments

    @classmethod
    def parse(cls, text: str = "scenario2", /, **changes: Any) -> "Scenario":
        """A scenario by name, with any changes: `"F8"`, `"scenario2,peaks=50"`, `"shift=3"`."""
        name, values = arguments.split(text, "setting")
        by_folded = {known.casefold(): fields for known, fields in NAMED.items()}
        named = by_folded.get(name.casefold() or "scenario2")
        if named is None:
            raise invalid("setting", f"{show(name)} is unknown; {suggest(name, NAMED)}")
        return cls().but(**named | values | changes)

    def but(self, /, **changes: Any) -> "Scenario":
        """A copy with some fields changed."""
        if "lambda" in changes:
            changes["correlation"] = changes.pop("lambda")
        fields = Scenario.model_fields
        for key in changes:
            if key not in fields:
                raise invalid("setting", f"{show(key)} is no field; {suggest(key, fields)}")
        try:
            return Scenario(**self.model_dump() | changes)
        except ValidationError as error:
            fault = error.errors()[0]
            problem = fault["msg"].removeprefix("Value error, ")
            if fault["loc"]:
                problem = f"{fault['loc'][0]}={show(fault['input'])}: {problem}"
            raise invalid("setting", problem) from None


_GMPB = {"shape": "rugged", "low": -50.0, "high": 50.0, "height_start": None}

NAMED: dict[str, dict[str, Any]] = {
    "scenario1": {
        "shape": "lorentzian",
        "peaks": 5,
        "width_start": 0.1,
        "width_min": 0.0001,
        "width_max": 0.2,
        "width_severity": 0.01,
    },
    "scenario2": {},
    "scenario3": {
        "peaks": 50,
        "period": 1000,
        "correlation": 0.5,
        "height_start": None,
        "height_severity": 1.0,
        "width_severity": 0.5,
        "floor": 10.0,
    },
    "F1": _GMPB | {"peaks": 5},
    "F2": _GMPB,
    "F3": _GMPB | {"peaks": 25},
    "F4": _GMPB | {"peaks": 50},
    "F5": _GMPB | {"peaks": 100},
    "F6": _GMPB | {"period": 2500},
    "F7": _GMPB | {"period": 1000},
    "F8": _GMPB | {"period": 500},
    "F9": _GMPB | {"dims": 10},
    "F10": _GMPB | {"dims": 20},
    "F11": _GMPB | {"shift": 2.0},
    "F12": _GMPB | {"shift": 5.0},
    "paraboloid": {"shape": "paraboloid"},
    "bell": {"shape": "bell"},
    "stretched": {"shape": "stretched"},
    "curved": {"shape": "curved"},
    "kinked": {"shape": "kinked"},
    "bound": {"at_bound": True},
    "uneven-times": {"period_spread": 0.8},
    "uneven-sizes": {"shift_spread": 10.0},
    "anywhere": {"relocate": True},
    "still": {"changing_peaks": 0.0, "height_start": None},
    "noisy": {"noise": 1.0},
    "drift": {"drift": True},
}
