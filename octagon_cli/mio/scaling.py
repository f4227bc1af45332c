"""MIOs whose numbers span too many orders of magnitude for the solvers' absolute tolerances."""

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.linear import Mio
from octagon_cli.model.rows import Rows

PLAIN = 1e3  # variables up to this size keep their units
FAINT = 1e-7  # weight, or cost, relative to the greatest of its row


def equilibrated(mio: Mio) -> tuple[Mio, Array]:
    """The MIO in the variables x/units, with each row's greatest weight 1; and the units.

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


def within_tolerances(mio: Mio, widest: float) -> Mio | None:
    """A relaxation with no number that a solver would drop, so that its bound holds. None if there is none of use.

    A faint weight is replaced by the range of its term. A cost must be one that the dual tolerance still sees.
    """
    lower, upper, A = np.array(mio.lower), np.array(mio.upper), mio.rows.arrays()
    costs, constant, width = dict(mio.cost), mio.constant, upper - lower
    for k, w in mio.cost.items():
        if abs(w) < 10 * FAINT:
            constant += costs.pop(k) * (lower[k] if w > 0 else upper[k])
    continuous = np.isin(np.arange(len(lower)), list(costs), invert=True)
    if not np.isfinite(constant) or max(map(abs, costs.values()), default=0.0) > 1e9:
        return None
    if (np.isfinite(width) & (width > 100 * widest) & continuous).any():
        return None
    greatest, row = A.greatest(), A.row
    faint = np.abs(A.value) < FAINT * np.maximum(greatest, 0.1)[row]
    ends = A.value[faint] * np.array([lower, upper])[:, A.index[faint]]
    least, most = (np.bincount(row[faint], end, len(greatest)) for end in (ends.min(axis=0), ends.max(axis=0)))
    rows = Rows()
    rows.add_sparse(A.start, A.index, np.where(faint, 0.0, A.value), A.lower - most, A.upper - least)
    return Mio(lower, upper, mio.integer, rows, costs, float(constant))
