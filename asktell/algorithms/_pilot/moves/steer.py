"""The best setting: sequential quadratic programming on the models."""

import math

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._pilot.model import prior
from asktell.algorithms._pilot.model.process import Slope, Surface
from asktell.algorithms._pilot.model.window import norms
from asktell.algorithms._pilot.moves.outlook import BREACH_COST, Outlook

LONGEST_STEP = 0.23  # in lengths
STRIDES = np.array([0.1, 0.3, 0.6, 1.0])[:, None]  # the shares of a step that are tried
CAUTION = 0.3  # the deviations by which a step must gain; a leap to a reading must gain by one
RECENT, REMEMBERED = 12, 8  # readings tried: the latest, and those in the most similar contexts
FAR_CONTEXT, MOST_STEPS = 0.1, 3  # a move of so much of its range is answered by so many steps
FAR_PAST = 1.0  # and so is a setting whose breach would cost this many scales
RETREATS = 2  # Newton steps back from the limits
EDGE_BACK_OFF = 2.0  # deviations from the edge of failure, at which steps turn along it
EDGE_RETREATS = np.array([0.01, 0.03, 0.08, 0.2])[:, None]  # in lengths
ELASTICITY = 1e-4  # lets the quadratic program settle for the least violation
LEAST_DAMPING = 1e-3  # keeps the program convex where the model is flat
ACTIVE_SET_CHANGES = 8


class Local:
    """The quadratic program at one setting, in lengths of the objective.

    The limits' normals are those of the means, since the deviations grow every way from readings.
    """

    def __init__(self, outlook: Outlook, x: Vector) -> None:
        self._outlook, lengths = outlook, outlook.lengths
        self.slope = Slope(outlook.objective, x)
        self.limit_slopes = [Slope(surface, x) for _, surface in outlook.limits]
        gradient = self.slope.gradient * lengths
        hessian = self.slope.hessian() * lengths * lengths[:, None]
        self.curvatures, self.axes = np.linalg.eigh(-hessian)

        normals = [sign * self.limit_slopes[k].gradient * lengths for k, sign, _ in outlook.sides]
        self.normals = np.array(normals).reshape(-1, len(x))
        walls, slack = [self.normals], [-outlook.excess(x[None])[:, 0]]
        self.to_edge: Vector | None = None
        if outlook.failures is not None:
            normal, room = _edge(outlook.failures, x)
            walls, slack = [*walls, (normal * lengths)[None]], [*slack, np.array([room])]
            self.to_edge = _unit(normal * lengths)
        faces, bounded = np.eye(len(x)), outlook.periods == 0
        walls += [faces[bounded], -faces[bounded]]
        slack += [((1 - x) / lengths)[bounded], (x / lengths)[bounded]]
        self._solve(gradient, np.concatenate(walls), np.concatenate(slack))

    def _solve(self, gradient: Vector, walls: Matrix, slack: Floats) -> None:
        """By an active set on the dual. It is solved twice where a wall holds, so that the damping
        suits the slope that is left along the walls."""
        prices, slope = np.zeros(len(walls)), gradient
        for _ in range(2):
            damping = math.sqrt(slope @ slope) / LONGEST_STEP + LEAST_DAMPING
            inverse = self.axes / np.maximum(self.curvatures, damping) @ self.axes.T
            step = free = inverse @ gradient
            active = walls @ free > slack
            for _ in range(ACTIVE_SET_CHANGES * bool(active.any())):
                held = walls[active]
                gram = held @ inverse @ held.T
                gram += np.diag(ELASTICITY * gram.diagonal() + 1e-12)
                prices = np.zeros(len(walls))
                prices[active] = np.linalg.solve(gram, held @ free - slack[active])
                step = free - inverse @ (prices @ walls)
                was, active = active, np.where(active, prices > 0, walls @ step > slack)
                if (active == was).all():
                    break
            if not prices.any():
                break
            slope = gradient - prices @ walls
            if slope @ slope > gradient @ gradient:
                break
        self.step = step * min(1, LONGEST_STEP / (math.sqrt(step @ step) + 1e-300))
        self.active = walls[prices > 0]
        self.prices = np.clip(prices[: len(self.normals)], 0, BREACH_COST)

    def retreat(self, points: Matrix) -> Matrix:
        """Move the points that are past a limit back along its normal."""
        outlook = self._outlook
        for _ in range(RETREATS * bool(outlook.sides)):
            excess = np.maximum(outlook.excess(outlook.settings(points)), 0)
            if not excess.any():
                break
            moves = (excess / (norms(self.normals)[:, None] + 1e-12)).T @ self.normals
            moves *= np.minimum(1, LONGEST_STEP / (np.sqrt(norms(moves)) + 1e-300))[:, None]
            points = points - moves * outlook.lengths
        return outlook.settings(points)


def _edge(surface: Surface, x: Vector) -> tuple[Vector, float]:
    """The normal of the edge of failure, and the room left before it."""
    means, variances = surface.predict(x[None])
    latent = means[0] + prior.UNSEEN[prior.Role.FAILURE] + EDGE_BACK_OFF * math.sqrt(variances[0])
    return Slope(surface, x).gradient, max(-float(latent), 0)


def _unit(vector: Vector) -> Vector:
    return vector / (math.sqrt(vector @ vector) + 1e-300)


class Plan:
    """The best setting for the next reading, and the fitness expected there.

    It goes on from the last one by a step, or by a few if the context or a limit has moved far.
    """

    def __init__(self, outlook: Outlook, last: Vector, rows: int = RECENT) -> None:
        self.outlook, self.best = outlook, last
        model = outlook.plant.objective
        is_moved = (
            np.abs(outlook.conditions - model.frame.origin[len(last) :]) > FAR_CONTEXT
        ).any()
        for _ in range(MOST_STEPS):
            self.local = Local(outlook, self.best)
            mean, cost = self._step(rows)
            if not (is_moved or cost > FAR_PAST):
                break
        self.fitness = model.in_units(mean)

    def _step(self, rows: int) -> tuple[float, float]:
        """Along the program's solution, or to a reading that is clearly better."""
        outlook, local, best, dims = self.outlook, self.local, self.best, len(self.best)
        steps = STRIDES * local.step
        if local.to_edge is not None:
            steps = np.concatenate([steps, -EDGE_RETREATS * local.to_edge])
        inputs = outlook.plant.objective.window.inputs
        read = inputs[-rows:]
        if len(outlook.conditions):
            similar = np.argsort(norms(inputs[:, dims:] - outlook.conditions), kind="stable")
            read = np.concatenate([read, inputs[similar[:REMEMBERED]]])
        others = local.retreat(np.concatenate([best + steps * outlook.lengths, read[:, :dims]]))
        points = np.concatenate([outlook.settings(best[None]), others])
        means, deviations = outlook.objective.compare(points)
        deviations[: len(steps) + 1] *= CAUTION
        costs = outlook.costs(points, means)
        choice = (means - costs - deviations).argmax()
        self.best = points[choice].copy()
        return float(means[choice]), float(costs[choice])
