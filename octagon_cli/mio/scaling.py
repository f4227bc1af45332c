"""Rescale MIOs whose numbers span too many orders of magnitude for the solvers' absolute tolerances."""

import math

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.linear import Mio
from octagon_cli.model.rows import Rows

PLAIN = 1e3  # variables up to this size keep their units
DEAREST = 1e6  # the largest cost in a MIO whose bound is believed; it magnifies the solver's primal tolerance
HEAVIEST = 1e5  # the largest weight in a MIO whose bound is believed; a row with a greater one is left out
FARTHEST = 1e7  # a row is left out, too, if a term of it cannot be smaller, since its rounding would pass the tolerance
FAINT = 1e-7  # a weight below this share of its row's greatest is faint, and so is a cost below ten times this
DUAL_TOLERANCE = 1e-7  # HiGHS takes a smaller reduced cost for 0


def equilibrated(mio: Mio) -> tuple[Mio, Array]:
    """Return the MIO in the variables x/units, with each row's greatest weight 1, and return the units.

    Its answers are less exact, so it gives starts and no proofs.
    """
    size = np.maximum(np.abs(mio.lower), np.abs(mio.upper))
    units = np.where(np.isfinite(size) & (size > PLAIN) & ~np.array(mio.integer, bool), size / PLAIN, 1.0)
    A = mio.rows.arrays()
    A = A._replace(value=A.value * units[A.index])
    greatest, rows = A.greatest(), Rows()
    greatest[greatest == 0] = 1.0
    rows.add_sparse(A.start, A.index, A.value / greatest[A.row], A.lower / greatest, A.upper / greatest)
    cost = {k: w * float(units[k]) for k, w in mio.cost.items()}
    return Mio(mio.lower / units, mio.upper / units, mio.integer, rows, cost, mio.constant), units


def within_tolerances(mio: Mio, widest: float) -> tuple[Mio, Array] | None:
    """Return a relaxation with no number that a solver would drop, so that its bound holds, and its units.

    A narrow column is stretched by a power of 2. A faint weight, or a cost that the dual tolerance would hide, is
    replaced by the range of its term. The result is None if a column is too wide or too far from 0, a cost is too
    large, or a dropped cost has no finite range.
    """
    lower, upper, A = np.array(mio.lower), np.array(mio.upper), mio.rows.arrays()
    width, size = upper - lower, np.maximum(-lower, upper)
    units = np.where(
        (width > 0) & (width < 1), 2.0 ** np.round(np.log2(np.clip(width, 1e-4 * np.minimum(size, 1) + 1e-30, 1))), 1.0
    )
    lower, upper, A = lower / units, upper / units, A._replace(value=A.value * units[A.index])
    costs, constant = {k: w * float(units[k]) for k, w in mio.cost.items()}, mio.constant
    for k, w in list(costs.items()):
        if abs(w) < 10 * FAINT or not width[k]:
            constant += costs.pop(k) * (lower[k] if w > 0 else upper[k])
    too_wide = (np.isfinite(width) & (width > 100 * widest)).any()
    nearest = np.abs(np.clip(0.0, lower, upper))  # each column's least size
    too_far = (
        any(abs(w) * nearest[k] > 100 * FARTHEST for k, w in costs.items()) or (nearest[width > 0] > FARTHEST).any()
    )
    if too_wide or too_far or not np.isfinite(constant) or max(map(abs, costs.values()), default=0.0) > DEAREST:
        return None
    greatest, row = A.greatest(), A.row
    faint = np.abs(A.value) < FAINT * np.maximum(greatest, 0.1)[row]
    ends = A.value[faint] * np.array([lower, upper])[:, A.index[faint]]
    least, most = (np.bincount(row[faint], end, len(greatest)) for end in (ends.min(axis=0), ends.max(axis=0)))
    rows = Rows()
    rows.add_sparse(A.start, A.index, np.where(faint, 0.0, A.value), A.lower - most, A.upper - least)
    far = np.bincount(row, np.abs(A.value) * nearest[A.index] > FARTHEST, len(greatest)) > 0
    kept = rows.take(np.flatnonzero((greatest <= HEAVIEST) & ~far))
    return Mio(lower, upper, mio.integer, kept, costs, float(constant)), units


def magnified(mio: Mio, error: float) -> tuple[Mio, float, float]:
    """Scale the objective up, so that the solver's dual tolerance hides less of it.

    Return the new MIO, the factor, and what can still be hidden in the old units, which is at least `error`.

    Costs may cancel along a row, so each column can hide the tolerance times its width, and so can each row's slack.
    The factor brings their sum down to the given error if it can. With an unbounded column, that sum is ∞.
    """
    width, A = np.subtract(mio.upper, mio.lower), mio.rows.arrays()
    slack = np.minimum(np.bincount(A.row, np.abs(A.value) * width[A.index], len(A.lower)), A.upper - A.lower)
    hidden = DUAL_TOLERANCE * float(width.sum() + slack.sum())
    dearest = max(map(abs, mio.cost.values()), default=1.0)
    factor = 2.0 ** math.floor(math.log2(max(1.0, min(2 * hidden / error, DEAREST / dearest))))
    cost = {k: w * factor for k, w in mio.cost.items()}
    return (
        Mio(mio.lower, mio.upper, mio.integer, mio.rows, cost, mio.constant * factor),
        factor,
        max(hidden / factor, error),
    )
