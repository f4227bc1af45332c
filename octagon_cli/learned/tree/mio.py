"""State a hyperplane tree exactly in a MIO."""

import numpy as np

from octagon_cli.learned.variables import Layer, Score, new_score
from octagon_cli.mio.disjunctions import Embedding, add_regression
from octagon_cli.model.linear import Mio
from octagon_cli.trees.tree import Leaf, Polyhedron, Tree, polyhedra


def add_tree(mio: Mio, u: Layer, tree: Tree, formulation: str, margin: float) -> Score:
    """Add the paper's disjunction of the tree's leaves, over the box of u's own bounds, and return its score."""
    parts, width = [], u.upper - u.lower
    for part in polyhedra(tree):
        leaf = Leaf(part.leaf.weights * width, float(part.leaf.intercept + part.leaf.weights @ u.lower))
        parts.append(Polyhedron(part.A * width, part.b - margin - part.A @ u.lower, leaf))
    # Leaves outside the cube are left out; but with none inside, they all stay to make the MIO infeasible.
    parts = [part for part in parts if (np.minimum(part.A, 0).sum(axis=1) <= part.b).all()] or parts
    low = min(part.leaf.intercept + np.minimum(part.leaf.weights, 0).sum() for part in parts)
    high = max(part.leaf.intercept + np.maximum(part.leaf.weights, 0).sum() for part in parts)
    score = new_score(mio, low, high)
    add_regression(Embedding(mio, u.variables, u.lower, u.upper, formulation), parts, {score.variable: 1.0})
    return score
