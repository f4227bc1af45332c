"""Solve an LP with HiGHS, where our own simplex method has failed or would be slower."""

from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio import highs
from octagon_cli.model.rows import Sparse

LARGEST = 1e14  # the solver sees no larger bound
ROWWISE, MINIMISE = 2, 1
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest-edge weights for a given basis cost a solve for each row
}


class Outcome(NamedTuple):
    """This is what HiGHS says of an LP. None of it is believed."""

    infeasible: bool
    x: Array | None  # if the LP has been solved
    y: Array  # the duals, or the Farkas ray if the LP is infeasible
    basis: Array  # the status of the columns, and then of the rows
    iterations: int


def _seen(lower: Array, upper: Array) -> tuple[Array, Array]:
    """Return bounds as the solver is to see them: none is beyond LARGEST."""
    return (
        np.where(lower > -LARGEST, np.minimum(lower, LARGEST), -np.inf),
        np.where(upper < LARGEST, np.maximum(upper, -LARGEST), np.inf),
    )


def _turned(status: Array, n: int) -> Array:
    """Translate a basis to HiGHS's or back. Our slack is the row's negative, so its two bounds change places."""
    status = np.minimum(status, 3)
    return np.append(status[:n], np.array([2, 1, 0, 3])[status[n:]])


def solve_with_highs(A: Sparse, cost: Array, ends: Array, tolerance: float, start: Array | None) -> Outcome:
    """Minimise the cost over the rows and the box `ends`, from the basis `start` if there is one."""
    library, n, m = highs.library(), len(cost), len(A.lower)
    handle, arrays = library.Highs_create(), (cost, *_seen(*ends), *_seen(A.lower, A.upper), A.start, A.index, A.value)
    x, y, basis, found = np.zeros(n), np.zeros(m + 1), np.zeros(n + m + 1, np.intc), np.zeros(1, np.intc)
    try:
        limits = {"primal_feasibility_tolerance": tolerance, "simplex_iteration_limit": 1000 + 5 * (n + m)}
        highs.set_options(handle, **OPTIONS, **limits)
        library.Highs_passLp(handle, n, m, len(A.index), ROWWISE, MINIMISE, 0.0, *(a.ctypes.data for a in arrays))
        if start is not None:
            basis[:-1] = _turned(start, n)
            library.Highs_setBasis(handle, basis.ctypes.data, basis[n:].ctypes.data)
        library.Highs_run(handle)
        status, iterations = library.Highs_getModelStatus(handle), highs.count(handle, b"simplex_iteration_count")
        solved = status == highs.OPTIMAL or status in highs.LIMITS
        if solved:
            library.Highs_getSolution(handle, x.ctypes.data, None, None, y.ctypes.data)
            library.Highs_getBasis(handle, basis.ctypes.data, basis[n:].ctypes.data)
        elif status == highs.INFEASIBLE:
            library.Highs_getDualRay(handle, found.ctypes.data, y.ctypes.data)
    finally:
        library.Highs_destroy(handle)
    return Outcome(bool(found[0]), x if solved else None, y[:m], _turned(basis[:-1], n), max(iterations, 0))
