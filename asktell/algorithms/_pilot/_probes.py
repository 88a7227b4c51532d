"""Which setting is worth reading next, near the best one or far from it, and who pays."""

import math
from dataclasses import dataclass

import numpy as np

from asktell._arrays import Floats, Matrix, Vector
from asktell._contract import FAILED, Context
from asktell.algorithms._pilot._belief import Belief
from asktell.algorithms._pilot._window import squared_distances

HORIZON, BPOW, REACH, HOLD, FLAT = 14, 0.25, 0.4, 1e-4, 1.0
DOUBT, DRIVAL, DSHORT, STALE, APART, TOLL = 0.15, 0.6, 1.5, 200, 1.0, 0.15
NARROW, DNARROW, PACE, FORGET, LIKE, REVERT, DSUS = 0.26, 0.6, 15, 0.4, 1.0, 0.5, 0.35
FAREVERY, WIDEST, SHRINK = 3, 0.2, 0.2
SETTLED, VALLEY, SPOW = 0.06, 0.1, 1
WORTH, TRICKLE, BURST = 0.05, 0.0004, 3.0
NEAR, DEPTH, LIFT = 32, 3.5, 0.6
SMART = 1
DRY, PAID = 0.3, 0.0
USUAL, INCOME = 0.05, 1.6
OVERDRAFT = 2.0
CENTS = 1000  # a tag holds integers, so an advance is in thousandths of a span


@dataclass(slots=True)
class Purse:
    credit: float = 0.0  # in spans
    idle: int = 0  # proposals since the last distant one
    trip: Vector | None = None  # a distant setting that `max_step` keeps us from reaching at once
    dry: float = 0.0  # what distant probes have lost since one last paid
    hope: float = 1.0  # of the last near probe
    record: float = -math.inf  # the highest level lately
    legs: int = 0  # steps left to it


class Explorer:
    def __init__(self, belief: Belief, purse: Purse, context: Context, share: float) -> None:
        self._belief, self._purse, self._context, self._share = belief, purse, context, share
        self._cube = np.zeros(context.dims), np.ones(context.dims)
        self._boldness = max(share / USUAL, 0.1) ** 0.25
        self._allowance = BURST * math.sqrt(share / USUAL)

    def refill(self) -> None:
        self._purse.credit, self._purse.idle, self._purse.trip = self._allowance, 0, None
        self._purse.hope = 1.0

    def settle(self, fitness: float, advance: int) -> None:
        """Pay in the income, and charge what a result lost in place of the advance on it."""
        known, purse = self._belief.known, self._purse
        if fitness == FAILED:
            purse.trip, loss = None, advance / CENTS
        else:
            loss = min(max((known.level - fitness) / known.span, -0.1), 5)
            if advance:
                purse.dry = purse.dry + 1 if loss > PAID else purse.dry * 0.3
                loss = max(loss, 0) + TOLL
        if fitness != FAILED:
            reached = min(known.level, fitness)
            purse.record = max(reached, known.level + 0.996 * (purse.record - known.level))
        purse.dry *= 0.998
        income = INCOME * self._share + advance / CENTS
        purse.credit = min(max(purse.credit + income - loss, -2 * OVERDRAFT), self._allowance)

    def near(self, now: float, alone: bool) -> Vector:
        """The nearby setting with the highest optimistic gain over the best one."""
        best, rng = self._belief.known.best, self._context.rng
        model = self._belief.model(now)
        # Several probes in flight must differ, so each is chosen from few candidates.
        count = NEAR if alone else 6
        ways = rng.standard_normal((count, len(best)))
        if SMART and len(best) > 1:
            doubt = model.slope().doubt  # half lean to where the slope is least known
            for _ in range(SMART):
                ways[count // 2 :] = ways[count // 2 :] @ doubt
        norms = np.sqrt(np.einsum("ij,ij->i", ways, ways) + 1e-300)
        radii = min(REACH, self._belief.known.nerve) * np.exp(-DEPTH * rng.random(count)) / norms
        points = best + ways * radii[:, None] * model.lengths
        if not alone:
            points = 1 - np.abs(1 - np.abs(points))  # clipping would pile them up in a corner
        low, high = self._context.reach or self._cube
        points = np.minimum(np.maximum(points, low), high)
        points = np.concatenate([best[None], points])
        means, lessons = model.lessons(points)
        curvatures, axes = np.linalg.eigh(model.slope().hessian)
        savings = 0.5 * (lessons @ axes) ** 2 @ (1 / np.maximum(-curvatures, FLAT))
        horizon = (
            HORIZON * len(best) ** BPOW * self._boldness**2 * (self._purse.credit > -OVERDRAFT)
        )
        hopes = means - self._belief.risks(points) + horizon * savings
        hopes, points = hopes[1:] - hopes[0], points[1:]
        choice: Vector = points[hopes.argmax()]
        self._purse.hope += 0.5 * (float(hopes.max()) - self._purse.hope)
        return best if alone and hopes.max() < HOLD else choice

    def far(self, now: float) -> tuple[Vector, int] | None:
        """A distant setting and the advance paid on it, if one is worth its cost."""
        purse = self._purse
        if purse.trip is None:
            purse.idle += 1
            due = purse.idle % FAREVERY == 1 % FAREVERY and purse.hope < SETTLED * self._boldness**4
            if not (due and purse.credit > 0 and self._share):
                return None
            return self._set_out(now)
        trip, purse.legs = purse.trip, purse.legs - 1
        if purse.legs <= 0:
            purse.trip = None
        return trip, 0

    def _set_out(self, now: float) -> tuple[Vector, int] | None:
        known, purse, model = self._belief.known, self._purse, self._belief.model(now)
        points = self._distant_points(model.lengths)
        gains = model.means(points)
        gains -= gains[0]
        shortfall = min(max(purse.record - known.level, 0) / known.span, 0.4)
        width = model.lengths.max()
        narrowness = min(max(NARROW - width / len(known.best) ** 0.4, 0) / 0.1, 1)
        suspicion = min(
            DRIVAL * self._has_rival(now)
            + DSHORT * shortfall
            + DNARROW * narrowness
            + self._share**2,
            1,
        )
        # However quiet the plant is here, it may have changed where nobody has looked lately.
        pace = max(math.exp(known.logs[2]), math.exp(known.logs[6]))
        memory = STALE / (1 + PACE * pace) + 0.5 * known.absorbed / (1 + 100 * pace)
        freshness = 1 / (1 + ((now - known.window.times) / memory) ** 2)
        freshness *= FORGET ** (known.epoch - known.window.epochs)
        lengths = np.minimum(model.lengths, WIDEST * len(known.best)) * (
            1 - SHRINK * suspicion
        )
        squares = squared_distances(points / lengths, known.window.points / lengths)
        staleness = 1 - (np.exp(-LIKE * squares) * freshness).max(1)
        gains *= 1 - REVERT * suspicion * staleness
        deviations = (DOUBT + DSUS * suspicion) * np.sqrt(np.abs(staleness)) * self._boldness
        gains += LIFT * staleness * min(max(purse.record - known.level, 0) / known.span, 1) ** 2
        gains -= self._belief.risks(points)
        legs = self._legs(points)
        costs = ((1 - self._share) * np.maximum(-gains, 0) + TOLL) * legs
        worth = _improvement(gains, deviations) / costs
        worth[(((points - known.best) / lengths) ** 2).sum(1) < APART**2] = -1
        choice = worth.argmax()
        overdue = worth[choice] >= 0 and purse.idle * TRICKLE * self._share / USUAL > costs[choice]
        if worth[choice] <= WORTH * (1 + DRY * (1 - self._share) * purse.dry) and not overdue:
            return None
        advance = math.ceil(CENTS * min(costs[choice] / legs[choice], 5))
        purse.credit, purse.idle = purse.credit - advance / CENTS, 0
        if legs[choice] > 1:
            purse.trip, purse.legs = points[choice].copy(), int(legs[choice]) - 1
        return points[choice], advance

    def _has_rival(self, now: float) -> bool:
        """Whether a valley lies between the best setting and some other that has been read."""
        known, model = self._belief.known, self._belief.model(now)
        offsets = known.window.points - known.best
        offsets = offsets[((offsets / model.lengths) ** 2).sum(1) > APART**2]
        paths = known.best + np.array([1, 0.75, 0.5])[:, None, None] * offsets
        means = model.means(paths.reshape(-1, len(known.best))).reshape(3, -1)
        return bool((means[0] - means[1:].min(0) > VALLEY).any())

    def _distant_points(self, lengths: Vector) -> Matrix:
        """The best setting, some with a few axes redrawn, and some beside distant readings."""
        best, seen = self._belief.known.best, self._belief.known.window.points
        rng = self._context.rng
        fresh = rng.random((32, len(best)))
        kept = rng.random(fresh.shape) > 0.3 + rng.random((32, 1))
        away = seen[(((seen - best) / lengths) ** 2).sum(1) > APART**2]
        if len(away):
            away = away[rng.integers(len(away), size=16)]
            away = away + 0.3 * lengths * rng.standard_normal(away.shape) / math.sqrt(len(best))
        points = np.concatenate([best[None], np.where(kept, best, fresh), away])
        return np.asarray(np.minimum(np.maximum(points, 0), 1))

    def _legs(self, points: Matrix) -> Floats:
        """The steps that it takes to get to each point."""
        if self._context.reach is None:
            return np.ones(len(points))
        low, high = self._context.reach
        stride = np.where((low > 0) & (high < 1), 0.5, 1) * (high - low) + 1e-6
        legs: Floats = 1 + np.ceil((np.maximum(low - points, points - high) / stride).max(1))
        return np.maximum(legs, 1)


def _improvement(gains: Floats, deviations: Floats) -> Floats:
    """The expected improvement, by a logistic stand-in for the normal distribution."""
    widths = 0.55 * deviations + 1e-12
    return widths * np.logaddexp(0, gains / widths)
