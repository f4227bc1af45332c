"""Presolve a small MIO: remove fixed variables and redundant rows, shrink big Ms, and scale what is left."""

from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.engine.model import propagated
from octagon_cli.model.rows import Sparse

PASSES = 3
WIDE = 1e9
LEAST_MOVE = 0.05  # share of its width by which a continuous bound must move
NARROW = 1e-7  # a variable whose range is no wider than this share of its size is fixed


class Presolved(NamedTuple):
    """This is the reduced problem, with what is needed to map its points back to the MIO."""

    A: Sparse
    lower: Array
    upper: Array
    integer: Array
    cost: Array
    columns: Array  # the MIO's columns that are left; there x = units·(this problem's x)
    units: Array
    fixed: Array  # the MIO's x, with 0 in the columns that are left


def _kept(A: Sparse, rows: Array, entries: Array) -> Sparse:
    """Return the matrix of only those rows and entries that the two masks select."""
    row = A.row
    entries = entries & rows[row]
    start = np.append(0, np.cumsum(np.bincount(row[entries], minlength=len(rows))[rows])).astype(np.intc)
    return Sparse(start, A.index[entries], A.value[entries], A.lower[rows], A.upper[rows])


def _tightened_rows(A: Sparse, lower: Array, upper: Array, integer: Array) -> Sparse | None:
    """Return the rows without fixed variables and redundant sides, or None if a row cannot hold.

    Coefficients are tightened too: an integer's weight shrinks to the most by which its row can be violated.
    """
    row, m, fixed = A.row, len(A.lower), (lower == upper)[A.index]
    ends = A.value * lower[A.index], A.value * upper[A.index]
    least, most = np.bincount(row, np.minimum(*ends), m), np.bincount(row, np.maximum(*ends), m)
    if (np.maximum(least - A.upper, A.lower - most) > 1e-5 * np.maximum(1, np.minimum(abs(least), abs(most)))).any():
        return None
    low = np.where(least >= A.lower - 1e-9, -np.inf, A.lower)
    high = np.where(most <= A.upper + 1e-9, np.inf, A.upper)
    excess = np.where(low == -np.inf, most - high, np.where(high == np.inf, low - least, np.inf))[row]
    shrinks = integer[A.index] & ~fixed & (np.abs(A.value) > excess) & (excess > 1e-6)
    value = np.where(shrinks, np.sign(A.value) * excess, A.value)
    worst = np.where((A.value > 0) == (low == -np.inf)[row], upper[A.index], lower[A.index])
    moved = np.bincount(row, np.where(fixed, ends[0], np.where(shrinks, (A.value - value) * worst, 0.0)), m)
    binding = (np.isfinite(low) | np.isfinite(high)) & (np.bincount(row, ~fixed, m) > 0)
    return _kept(Sparse(A.start, A.index, value, low - moved, high - moved), binding, ~fixed)


def _fix_by_duality(A: Sparse, lower: Array, upper: Array, cost: Array) -> None:
    """Fix a variable at a bound, in place, if neither a row nor its cost stands in the way. This is dual fixing."""
    row, n, positive = A.row, len(lower), A.value > 0
    above, below = np.isfinite(A.upper)[row], np.isfinite(A.lower)[row]
    down = (np.bincount(A.index, np.where(positive, below, above), n) == 0) & (cost >= 0) & (lower > -WIDE)
    upper[down] = lower[down]
    up = (np.bincount(A.index, np.where(positive, above, below), n) == 0) & (cost <= 0) & (upper < WIDE)
    lower[up] = upper[up]


def _scaled(A: Sparse, integer: Array) -> tuple[Sparse, Array]:
    """Scale rows and columns by powers of 2, and return the matrix and the columns' units.

    Columns go toward geometric means of 1, and rows to a greatest weight near 1. Integers keep their unit.
    """
    row, m, n, logs = A.row, len(A.lower), len(integer), np.log2(np.abs(A.value))
    in_row, in_column = np.diff(A.start), np.maximum(np.bincount(A.index, minlength=n), 1)
    units: Array = np.zeros(n)
    for _ in range(3):
        rows = np.bincount(row, logs + units[A.index], m) / in_row
        units = np.where(integer, 0.0, np.bincount(A.index, rows[row] - logs, n) / in_column)
    units = 2.0 ** np.round(np.clip(units, -15, 15))
    A = A._replace(value=A.value * units[A.index])
    size = 2.0 ** np.round(np.log2(A.greatest()))
    return Sparse(A.start, A.index, A.value / size[row], A.lower / size, A.upper / size), units


def presolve(A: Sparse, lower: Array, upper: Array, integer: Array, cost: Array) -> Presolved | None:
    """Return the reduced and scaled problem, or None if it is found infeasible."""
    lower, upper = np.where(integer, (np.ceil(lower - 1e-6), np.floor(upper + 1e-6)), (lower, upper))
    for _ in range(PASSES):
        if (box := propagated(A, lower, upper, integer, 0 * cost)[2]) is None:
            return None
        # A bound that moves a little gains nothing, and makes vertices that differ by no more than the tolerance.
        (low, high), step, before = box[:, : len(cost)], LEAST_MOVE * np.minimum(upper - lower, 1e3), len(A.index)
        lower = np.where(integer | ((low > lower + step) & (low > -WIDE)), low, lower)
        upper = np.where(integer | ((high < upper - step) & (high < WIDE)), high, upper)
        narrow = high - low <= NARROW * np.clip(np.abs(low), 1, WIDE)
        lower, upper = np.where(narrow, np.clip(low / 2 + high / 2, lower, upper), (lower, upper))
        _fix_by_duality(A, lower, upper, cost)
        if (smaller := _tightened_rows(A, lower, upper, integer)) is None:
            return None
        A = smaller
        if len(A.index) > 0.95 * before:
            break
    free = lower < upper
    A, units = _scaled(A._replace(index=(np.cumsum(free) - 1).astype(np.intc)[A.index]), integer[free])
    columns, fixed = np.flatnonzero(free), np.where(free, 0.0, lower)
    return Presolved(
        A, lower[free] / units, upper[free] / units, integer[free], cost[free] * units, columns, units, fixed
    )
