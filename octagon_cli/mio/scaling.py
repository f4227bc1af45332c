"""Equilibrate a MIO whose numbers span too many orders of magnitude for the solvers' absolute tolerances."""

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.linear import Mio

PLAIN = 1e3  # variables up to this size keep their units


def equilibrated(mio: Mio) -> tuple[Mio, Array]:
    """The MIO in the variables x/units, with each row's greatest weight 1; and the units.

    Its answers are less exact, so it gives starts and no proofs.
    """
    size = np.maximum(np.abs(mio.lower), np.abs(mio.upper))
    units = np.where(np.isfinite(size) & (size > PLAIN) & ~np.array(mio.integer), size / PLAIN, 1.0)
    unit = units.tolist()
    scaled = Mio((mio.lower / units).tolist(), (mio.upper / units).tolist(), mio.integer, constant=mio.constant)
    scaled.cost = {k: w * unit[k] for k, w in mio.cost.items()}
    for weights, lower, upper in mio.rows:
        greatest = max((abs(w) * unit[k] for k, w in weights.items()), default=0.0) or 1.0
        scaled.row({k: w * unit[k] / greatest for k, w in weights.items()}, lower / greatest, upper / greatest)
    return scaled, units
