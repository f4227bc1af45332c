"""State an ensemble of trees exactly in a MIO."""

from collections.abc import Sequence

import numpy as np

from octagon_cli.learned.ensemble.model import Ensemble
from octagon_cli.learned.interface import MARGIN
from octagon_cli.learned.variables import Layer, Score, new_score
from octagon_cli.mio.disjunctions import TINY
from octagon_cli.model.linear import Mio, gather
from octagon_cli.trees.tree import Leaf, Split, Tree


def _add_sides(mio: Mio, u: Layer, places: set[tuple[int, float]]) -> dict[tuple[int, float], int]:
    """Add and return, for each (input, β), a binary that is 1 if the input is on the left of β.

    An input's binaries rise with β, and together bound it.
    """
    left = {place: mio.binary() for place in sorted(places)}
    for j, (v, low, high) in enumerate(zip(u.variables, u.lower.tolist(), u.upper.tolist())):
        betas = [beta for k, beta in left if k == j]
        z = [left[j, beta] for beta in betas]
        for first, second in zip(z, z[1:]):
            mio.row({first: 1.0, second: -1.0}, upper=0.0)
        # In cell k, where z_k is the first that is 1: floors_k ≤ u ≤ ceilings_k.
        floors, ceilings = np.array([low, *np.add(betas, MARGIN)]), np.array([*np.subtract(betas, MARGIN), high])
        mio.row({v: 1.0} | dict(zip(z, np.diff(floors).tolist())), lower=float(floors[-1]))
        mio.row({v: 1.0} | dict(zip(z, np.diff(ceilings).tolist())), upper=high)
    return left


def _place(split: Split) -> tuple[int, float]:
    """Return the input and the threshold β of an axis-parallel split."""
    return int(split.alpha.argmax()), split.beta


def _splits(trees: Sequence[Tree]) -> list[Split]:
    """Return every split of these trees, at any depth."""
    found = [tree for tree in trees if isinstance(tree, Split)]
    for split in found:
        found += [child for child in (split.left, split.right) if isinstance(child, Split)]
    return found


def add_ensemble(mio: Mio, u: Layer, model: Ensemble) -> Score:
    """Add the rows of an ensemble on the inputs u, and return its score.

    One unit flows down each tree, and at each split only to the side that the shared binary chooses.
    """
    left = _add_sides(mio, u, set(map(_place, _splits(model.trees))))
    terms, low, high = [], model.offset, model.offset
    for tree in model.trees:
        stack, leaves = [(tree, mio.variable(1.0, 1.0))], []
        while stack:
            node, flow = stack.pop()
            if isinstance(node, Leaf):
                leaves.append((flow, node.intercept))
                continue
            a, b, z = mio.variable(0.0, 1.0), mio.variable(0.0, 1.0), left[_place(node)]
            mio.row({a: 1.0, b: 1.0, flow: -1.0}, 0.0, 0.0)
            mio.row({a: 1.0, z: -1.0}, upper=0.0)
            mio.row({b: 1.0, z: 1.0}, upper=1.0)
            stack += [(node.left, a), (node.right, b)]
        terms += [(flow, -value) for flow, value in leaves if abs(value) > TINY]
        low, high = low + min(value for _, value in leaves), high + max(value for _, value in leaves)
    score = new_score(mio, low, high)
    mio.row(gather([(score.variable, 1.0), *terms]), model.offset, model.offset)
    return score
