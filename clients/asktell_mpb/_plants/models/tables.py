"""Tables that make a simulator cheap to read: of its outputs, and of its best within limits."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.optimize import minimize

from asktell_mpb._plants.plant import Array, Limit


def spline_through(grids: Sequence[Array], table: Array, degree: int) -> NdBSpline:
    """The table has an axis for each grid, and may have a last one for several outputs."""
    knots = []
    for axis, grid in enumerate(grids):
        spline = make_interp_spline(grid, table, k=degree, axis=axis)
        table = np.moveaxis(spline.c, 0, axis)
        knots.append(spline.t)
    return NdBSpline(tuple(knots), table, k=degree)


def best_within(outputs: Callable[[Array], Array], limits: Sequence[Limit], guess: Array) -> float:
    """The top of the first of the `outputs`, by sequential quadratic programming."""
    values = np.array([limit.value for limit in limits])
    signs = np.sign([limit.deviation for limit in limits])
    at = cache(lambda *x: outputs(np.array(x)))  # the objective and the limits ask the same points
    found = minimize(
        lambda x: -at(*x)[0],
        guess,
        method="SLSQP",
        bounds=[(0, 1)] * len(guess),
        constraints={"type": "ineq", "fun": lambda x: signs * (1 - at(*x)[1:] / values)},
        options={"ftol": 1e-8},
    )
    if not found.success:
        raise ArithmeticError(f"no optimum was found within the limits: {found.message}")
    return -float(found.fun)
