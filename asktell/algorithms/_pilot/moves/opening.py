"""The first readings: a small design around the start, which gives the objective's scale."""

from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import FAILED, Matrix, Vector
from asktell.algorithms._pilot.model.window import Sample, squared_distances

RADIUS, RADIUS_WITH_LIMITS = 0.13, 0.06  # of each range
RADIUS_AT_THE_TOP = 0.04  # where an earlier release had found the best setting
POINTS, POINTS_PER_AXIS = 3, 0.4  # the model chooses better than chance, even from few
PENALTY_GAP = (
    10.0  # readings this many times the spread of the better ones below them are penalties
)
WILD_GAP = 2.0  # and a lone one so far above the rest is read again
PATIENCE = 6  # designs' worth of readings, after which any two levels will do
WIDENING = 1.3  # for each reading beyond the design, while all are alike or fail
CANDIDATES = 6  # of which the furthest from the failures is taken
USUAL_LOSS = 0.75  # the quantile of the losses that is taken for the scale


@dataclass(slots=True)
class Opening:
    design: Matrix  # the centre, then a Latin hypercube around it
    radius: float
    samples: list[Sample] = field(default_factory=list)
    proposed: int = 0
    doubted: bool = False  # a reading has been set aside to be made again
    again: Vector | None = None

    @classmethod
    def around(cls, centre: Vector, radius: float, rng: np.random.Generator) -> "Opening":
        count = POINTS - 1 + int(POINTS_PER_AXIS * len(centre))
        strata = rng.permuted(np.tile(np.arange(count), (len(centre), 1)), axis=1).T
        low, high = np.maximum(centre - radius, 0), np.minimum(centre + radius, 1)
        return cls(np.vstack([centre, low + (high - low) * (strata + 0.5) / count]), radius)

    def propose(self, rng: np.random.Generator) -> Vector:
        if self.again is not None:
            again, self.again = self.again, None
            return again
        self.proposed += 1
        if self.proposed <= len(self.design):
            return np.array(self.design[self.proposed - 1])
        (good, bad), centre, radius = self.split(), self.design[0], self.radius
        if good and bad:
            centre = good[0].inputs[: len(centre)]
        if not good or (good[0].value == good[-1].value and (len(good) > POINTS or not bad)):
            radius *= WIDENING ** min(max(len(self.samples) - len(self.design) + 1, 0), 50)
        low, high = np.maximum(centre - radius, 0), np.minimum(centre + radius, 1)
        points: Matrix = low + (high - low) * rng.random((CANDIDATES, len(centre)))
        if not (good and bad):
            return np.array(points[0])
        failed = np.array([sample.inputs[: len(centre)] for sample in bad])
        return np.array(points[squared_distances(points, failed).min(1).argmax()])

    def add(self, sample: Sample) -> None:
        self.samples.append(sample)
        if len(self.samples) > PATIENCE * len(
            self.design
        ):  # the worst goes, and of equals the oldest
            del self.samples[int(np.argmin([kept.value for kept in self.samples]))]
        read = _best_first(self.samples)
        if len(read) >= len(self.design) and not self.doubted:
            top, second, lowest = read[0].value, read[1].value, read[-1].value
            if top - second > WILD_GAP * (second - lowest):
                self.doubted, self.again = True, read[0].inputs[: self.design.shape[1]].copy()
                self.samples = [kept for kept in self.samples if kept is not read[0]]

    def result(
        self, is_flat_enough: bool, is_design: bool = True
    ) -> tuple[list[Sample], list[Sample], float] | None:
        """`split`, and a guess at what a poor setting loses, once the readings show it."""
        good, bad = self.split()
        is_late = len(self.samples) >= PATIENCE * len(self.design)
        if is_late and good and good[0].value == good[-1].value:
            good, bad = _best_first(self.samples), [one for one in bad if one.value == FAILED]
        losses = list({good[0].value - sample.value for sample in good} - {0.0})
        is_read = len(good) >= len(self.design) and self.again is None
        if (is_read and len(losses) > 1) or (is_late and losses):
            closeness = max(RADIUS / self.radius, 1) if is_design else 1
            return good, bad, float(np.quantile(losses, USUAL_LOSS)) * closeness
        if is_read and is_flat_enough:
            return good, bad, max(losses, default=abs(good[0].value) or 1.0)
        return None

    def split(self) -> tuple[list[Sample], list[Sample]]:
        return split(self.samples, len(self.design))


def _best_first(samples: list[Sample]) -> list[Sample]:
    return sorted((one for one in samples if one.value != FAILED), key=lambda one: -one.value)


def split(samples: list[Sample], enough: int) -> tuple[list[Sample], list[Sample]]:
    """The true readings, best first, and the failures and penalties.

    A gap among fewer than `enough` readings may be chance, so it yields to one further down.
    """
    read = _best_first(samples)
    values, cuts = [sample.value for sample in read], []
    for cut in range(1, len(read)):
        spread = values[0] - values[cut - 1] if cut > 1 else values[1] - values[-1]
        if values[cut - 1] - values[cut] > PENALTY_GAP * spread:
            cuts.append(cut)
    sure = [cut for cut in cuts if cut >= enough and values[0] > values[cut - 1]]
    cut = sure[0] if sure else cuts[-1] if cuts else len(read)
    return read[:cut], read[cut:] + [one for one in samples if one.value == FAILED]
