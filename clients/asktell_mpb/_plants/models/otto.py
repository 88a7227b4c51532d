"""The Williams-Otto reactor: a stirred tank with three reactions, at its steady state.

T. J. Williams and R. E. Otto, "A generalized chemical processing model for the investigation of
computer control", Trans. AIEE 79 (1960). The prices and the two limits are those of E. A. del Rio
Chanona et al., "Real-time optimization meets Bayesian optimization and derivative-free
optimization: A tale of modifier adaptation", Computers & Chemical Engineering 147 (2021).

    A + B -> C        B + C -> P + E        C + P -> G

The settings are the feed of B and the temperature. The profit comes from P and E, and the mass
fractions of A and of the waste G are limited. The moving feed of A and catalyst are our additions.
"""

from functools import cache, partial

import numpy as np
from scipy.interpolate import RectBivariateSpline

from asktell_mpb._plants.models.tables import best_within
from asktell_mpb._plants.plant import Array, Course, Limit, Plant

_HOLDUP = 2105.2  # kg
_ARRHENIUS = [(1.6599e6, 6666.7), (7.2117e8, 8333.3), (2.6745e12, 11111.0)]  # 1/s and K
_FEED_A = 1.8275  # kg/s
_LOW, _SPAN = np.array([3.0, 343.15]), np.array([4.0, 30.0])  # the feed of B in kg/s, and K
_START = (np.array([6.5, 356.15]) - _LOW) / _SPAN
_RATED = 76.0  # the best profit at the published feed
_FEED_SWING, _ACTIVITY_SWING = 0.15, 0.08
_SWEEPS = 6
"""Enough for mass fractions that are right to a hundredth of the sensors' noise."""


def steady_state(x: Array, load: float = 0.5, activity: float = 0.0) -> Array:
    """The profit and the fractions of A and G. `activity`, from -1 to 1, is the first rate's."""
    feed_a = _FEED_A * (1 + _FEED_SWING * (2 * load - 1))
    feed_b, kelvin = (_LOW + _SPAN * x).T
    flow = feed_a + feed_b
    # With the rates taken over one residence time, each balance is in mass fractions.
    k1, k2, k3 = (_HOLDUP * factor * np.exp(-heat / kelvin) / flow for factor, heat in _ARRHENIUS)
    k1 *= 1 + _ACTIVITY_SWING * activity
    a_in, b_in, c = feed_a / flow, feed_b / flow, 0.02
    for _ in range(_SWEEPS):
        # Given C, the balances of A and B are one quadratic in B.
        loss = 1 + k2 * c
        linear = loss + k1 * (a_in - b_in)
        b = 2 * b_in / (linear + np.sqrt(linear * linear + 4 * k1 * loss * b_in))
        a = a_in / (1 + k1 * b)
        p = k2 * b * c / (1 + 0.5 * k3 * c)
        c = 2 * (a_in - a) / (1 + 2 * k2 * b + k3 * p)
    e, g = 2 * k2 * b * c, 1.5 * k3 * c * p
    profit = (1043.38 * p + 20.92 * e) * flow - 79.23 * feed_a - 118.34 * feed_b
    return np.array([profit / _RATED, a, g]).T


@cache
def _best_profits(limits: tuple[Limit, ...]) -> RectBivariateSpline:
    loads, activities = np.linspace(0, 1, 9), np.linspace(-1, 1, 5)
    table = [
        [best_within(partial(steady_state, load=u, activity=v), limits, _START) for v in activities]
        for u in loads
    ]
    return RectBivariateSpline(loads, activities, table)


def otto(plant: Plant, rng: np.random.Generator) -> Course:
    # A feed that is not measured moves slowly, or nothing could follow it.
    load = plant.draw_load(rng, 1) if plant.contexts else plant.draw_load(rng, 1, period=600)
    activity = plant.wander(rng, 1, frozenset(), period=900)[:, 0]
    return Course(
        lambda x, step: steady_state(x, load[step, 0], activity[step]),
        _best_profits(plant.limits).ev(load[:, 0], activity),
        start=_START,
        context=load if plant.contexts else None,
    )
