"""Rescale MIOs whose numbers span too many orders of magnitude for the solvers' absolute tolerances."""

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.linear import Mio
from octagon_cli.model.rows import Rows

PLAIN = 1e3  # variables up to this size keep their units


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
