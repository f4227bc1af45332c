"""List the separators. Each appends to some rows the cuts that are valid on a box and cut off a point."""

from collections.abc import Callable
from functools import partial

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows
from octagon_cli.relax.factorable import Factorable
from octagon_cli.relax.separation import Separator

Separate = Callable[[Rows, Array, Array], None]  # the rows, the point's slots, and the box
MOST_FROM_POOL = 100  # the most cuts that are taken from the pool in one round


def _from_pool(pool: Rows, slots: Array, rows: Rows, point: Array, box: Array) -> None:
    """Append to `rows` the cuts of the pool that the point violates most."""
    if len(pool):
        violations = pool.violations(point[slots])
        violated = np.flatnonzero(violations > 0.01)
        rows.extend(pool, violated[np.argsort(-violations[violated])[:MOST_FROM_POOL]])


def cut_table(model: Factorable, separator: Separator, implied_bounds: Rows) -> dict[str, Separate]:
    """Return the separators, each by the name under which the witness reports its cuts."""
    return {
        "an envelope": separator.envelopes,
        "a tangent": separator.tangents,
        "an implied bound": partial(_from_pool, implied_bounds, model.columns.slots),
    }
