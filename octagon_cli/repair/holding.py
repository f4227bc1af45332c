"""Hold the discrete choices of a point: its integers, and which variables are switched off."""

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.presolve.standard import Standard


def held_bounds(standard: Standard, x: Array) -> tuple[Array, Array]:
    """Return the bounds that hold x's integers, SOS and semicontinuous choices, and leave only continuous moves."""
    problem, x = standard.problem, np.clip(x, standard.lower, standard.upper)
    lower = np.where(problem.integer, np.round(x), standard.lower)
    upper = np.where(problem.integer, np.round(x), standard.upper)
    for k in problem.semicontinuous:
        on = np.clip(x[k], problem.lower[k], problem.upper[k])
        if abs(x[k]) < abs(x[k] - on) or problem.lower[k] > problem.upper[k]:
            lower[k] = upper[k] = 0.0
        else:
            lower[k], upper[k] = np.clip([lower[k], upper[k]], problem.lower[k], problem.upper[k])
    for sos in problem.sos:
        off = sos.outside(x)
        lower[off] = upper[off] = 0.0
    return lower + 0.0, upper + 0.0
