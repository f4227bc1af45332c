"""Separate Gomory's mixed-integer cuts, as the MIR cuts of the rows of the simplex tableau."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, floor, sqrt
from cython.cimports.octagon_cli.engine.cuts.generation import Generation
from cython.cimports.octagon_cli.engine.lp.basis import Basis
from cython.cimports.octagon_cli.engine.lp.persistent import PersistentLp
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Reals

LEAST_FRACTION = cython.declare(cython.double, 0.01)
MOST_ROWS = cython.declare(Int, 200)  # of the tableau, in one round
SPREAD = cython.declare(cython.double, 1e-11)  # a row whose factor is below this share of the largest is left out


def gomory_cuts(generation: Generation, lp: PersistentLp, allowed: float) -> None:
    """Add the cuts of the basic integers that are fractional, within about the allowed work.

    The generation's first rows must be those of the LP, which has just been solved.
    """
    basis: Basis = lp.basis
    steps: Ints = np.empty(basis.m + 1, int)
    keys: Reals = np.empty(basis.m + 1)
    stop: float = generation.spent + allowed
    count: Int = 0
    k: Int
    t: Int
    if not basis.factorised:
        basis.refactorise()
    for t in range(basis.factor.size):
        j: Int = basis.factor.variable[t]
        part: float = generation.x[j] - floor(generation.x[j]) if j >= 0 and generation.integral[j] else 0.0
        if LEAST_FRACTION < part < 1 - LEAST_FRACTION:
            # The squared norm of the row of B⁻¹ tells how flat the cut will be.
            steps[count], keys[count], count = t, -part * (1 - part) / basis.weight[j], count + 1
    sort(cython.address(keys[0]), cython.address(steps[0]), count)
    for k in range(min(count, MOST_ROWS)):
        least: float = SPREAD * sqrt(basis.compute_inverse_row(steps[k]))
        scale: float = basis.scale[basis.factor.variable[steps[k]]]
        generation.sum.clear(0.0)
        for t in range(basis.m):
            if fabs(basis.inverse_row[t]) > least:
                i: Int = basis.factor.row[t]
                generation.add(i, basis.inverse_row[t] * scale / basis.scale[basis.n + i])
        if not generation.round(1.0):
            generation.round(-1.0)
        if generation.spent > stop:
            break
