"""Repair a point by SLSQP on the gradients of autograd, for simulations that it can trace."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from octagon_cli.arrays import Array
from octagon_cli.presolve.propagation import Box
from octagon_cli.presolve.standard import Standard, provisional
from octagon_cli.repair.symbolic import Jacobian
from octagon_cli.state.point import Point

UNDEFINED = 1e3  # what a failed run counts as, in scaled units; the line search then backs off


def quasi_newton(standard: Standard, jacobian: Jacobian, x: Array, box: Box, offer: Callable[[Array], Point]) -> Point:
    """Run SciPy's SLSQP from x within the box, and return its best iterate. `offer` checks each one.

    SLSQP sees only the free variables, scaled to the unit box, and rows that are scaled to a slope of 1.
    """
    tape, (lower, upper) = standard.problem.tape, standard.problem.row_bounds
    x = np.clip(x, box.lower, box.upper)
    best, free = offer(x), np.flatnonzero(box.upper - box.lower > 1e-9)
    if not free.size or not np.isfinite(tape.at(x)).all():
        return best
    width = np.minimum(np.subtract(*provisional(box.lower, box.upper, x, 1.0)[::-1]), 100 * np.maximum(1, np.abs(x)))[
        free
    ]

    def point(u: tuple[float, ...]) -> Array:
        moved = x.copy()
        moved[free] += np.array(u) * width
        return np.clip(moved, box.lower, box.upper)

    @lru_cache(maxsize=2)
    def slopes(u: tuple[float, ...]) -> Array:
        return jacobian.dense(point(u))[:, free] * width

    norms = np.linalg.norm(slopes((0.0,) * len(free)), axis=1)
    alive, norms = norms[:-1] > 0, np.where(norms > 0, norms, 1.0)

    @lru_cache(maxsize=2)
    def values(u: tuple[float, ...]) -> Array:
        nonlocal best
        best = min(best, offer(point(u)))
        return tape.at(point(u))

    def rows(kind: str, mask: Array, bound: Array, sign: float) -> dict[str, object]:
        chosen = np.flatnonzero(mask & (alive | (kind == "ineq")))
        scale = sign / norms[chosen]
        return {
            "type": kind,
            "fun": lambda u: np.nan_to_num((values(tuple(u))[chosen] - bound[chosen]) * scale, nan=-UNDEFINED),
            "jac": lambda u: slopes(tuple(u))[chosen] * scale[:, None],
        }

    equal, first = lower == upper, float(tape.at(x)[-1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        minimize(
            lambda u: np.nan_to_num((values(tuple(u))[-1] - first) / norms[-1], nan=UNDEFINED),
            np.zeros(len(free)),
            jac=lambda u: slopes(tuple(u))[-1] / norms[-1],
            bounds=list(zip((box.lower - x)[free] / width, (box.upper - x)[free] / width)),
            constraints=[
                rows("eq", equal, lower, 1.0),
                rows("ineq", ~equal & np.isfinite(lower), lower, 1.0),
                rows("ineq", ~equal & np.isfinite(upper), upper, -1.0),
            ],
            method="SLSQP",
            options={"maxiter": 40, "ftol": 1e-10},
        )
    return best
