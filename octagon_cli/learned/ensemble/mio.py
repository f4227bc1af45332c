"""State an ensemble of trees exactly in a MIO, with a binary for each threshold as in Mišić (2020)."""

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.learned.ensemble.model import Ensemble
from octagon_cli.learned.variables import Layer, Score, new_score
from octagon_cli.model.linear import Mio, gather

SINGLE = 6e-8  # the relative error of one addition in float32


def _add_cells(mio: Mio, v: int, low: float, high: float, thresholds: Array, margin: float) -> tuple[int, list[int]]:
    """Return the cell in which `low` lies, and for each cell of the box a new variable that is 1 if v is at most in it.

    Together these bound v. It stays a margin away from each threshold, or less in a narrow cell.
    """
    first, last = np.searchsorted(thresholds, [low, high]).tolist()
    floors, ceilings = np.append(low, thresholds[first:last]), np.append(thresholds[first:last], high)
    if mio.integer[v]:
        floors[1:], ceilings = np.floor(floors[1:]) + 1, np.floor(ceilings)
    else:
        inset = np.minimum(margin * max(1.0, high - low), (ceilings - floors) / 3)
        floors[1:], ceilings[:-1] = (floors + inset)[1:], (ceilings - inset)[:-1]
    z = [mio.binary() for _ in range(last - first)]
    for before, after in zip(z, z[1:]):
        mio.row({before: 1.0, after: -1.0}, upper=0.0)
    if z:  # in cell k, where z_k is the first that is 1: floors_k ≤ v ≤ ceilings_k
        mio.row({v: 1.0} | dict(zip(z, np.diff(floors).tolist())), lower=float(floors[-1]))
        mio.row({v: 1.0} | dict(zip(z, np.diff(ceilings).tolist())), upper=float(ceilings[-1]))
    return first, [*z, mio.variable(1.0, 1.0)]


def add_ensemble(mio: Mio, u: Layer, model: Ensemble, margin: float) -> Score:
    """Add the rows of an ensemble on the inputs u, and return its score.

    One unit flows down each tree, and at each split only to the side that the shared binaries choose. With no margin
    the rows are a relaxation, and so allow for the framework's arithmetic.
    """
    cells = [_add_cells(mio, *each, margin) for each in zip(u.variables, u.lower, u.upper, model.thresholds)]
    terms, low, high = list[tuple[int, float]](), model.base, model.base
    size = partial_sums = abs(model.base)
    for root in model.roots.tolist():
        stack, leaves = [(root, mio.variable(1.0, 1.0))], []
        while stack:
            node, flow = stack.pop()
            if model.feature[node] < 0:
                leaves.append(float(model.value[node]))
                terms.append((flow, -leaves[-1]))
                continue
            first, z = cells[model.feature[node]]
            going_left = model.cells_going_left(node)[first : first + len(z)]
            if going_left.all() or not going_left.any():
                stack.append((model.left[node] if going_left[0] else model.right[node], flow))
                continue
            steps = -np.diff(np.append(going_left, False).astype(float))  # Σ steps·z is 1 if the input goes left
            left = {z[k]: steps[k] for k in np.flatnonzero(steps)}
            a, b = mio.variable(0.0, 1.0), mio.variable(0.0, 1.0)
            mio.row({a: 1.0, b: 1.0, flow: -1.0}, 0.0, 0.0)
            mio.row(left | {a: -1.0}, lower=0.0)
            mio.row(left | {b: 1.0}, upper=1.0)
            stack += [(model.left[node], a), (model.right[node], b)]
        low, high, size = low + min(leaves), high + max(leaves), size + max(map(abs, leaves))
        partial_sums += max(-low, high)
    noise = 0.0 if margin else model.noise * size + SINGLE * partial_sums * model.single
    score = new_score(mio, low - noise, high + noise)
    mio.row(gather([(score.variable, 1.0), *terms]), model.base - noise, model.base + noise)
    return score
