"""Define a hyperplane tree, which has splits α·x ≤ β, and leaves that hold a plane with a band around it."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from octagon_cli.arrays import Array


@dataclass(frozen=True, eq=False)
class Leaf:
    """On this leaf, plane(x) − below ≤ f(x) ≤ plane(x) + above, where plane(x) = weights·x + intercept.

    In an OCT-H the weights and the band are zero, and the intercept is the class: 1 feasible, 0 not.
    """

    weights: Array
    intercept: float
    below: float = 0.0
    above: float = 0.0
    samples: int = 0

    @property
    def feasible(self) -> bool:
        return self.intercept > 0.5


@dataclass(frozen=True, eq=False)
class Split:
    """A split is an inner node of a tree. Points with alpha·x ≤ beta go left."""

    alpha: Array
    beta: float
    left: "Tree"
    right: "Tree"


Tree: TypeAlias = Leaf | Split


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """This is the region A·x ≤ b of the points that reach a leaf."""

    A: Array
    b: Array
    leaf: Leaf


def polyhedra(tree: Tree) -> list[Polyhedron]:
    """Return the polyhedron of each leaf, from left to right."""
    found = []
    stack: list[tuple[Tree, list[Array], list[float]]] = [(tree, [], [])]
    while stack:
        node, A, b = stack.pop()
        if isinstance(node, Leaf):
            found.append(Polyhedron(np.reshape(A, (len(A), len(node.weights))), np.array(b), node))
        else:
            stack.append((node.right, [*A, -node.alpha], [*b, -node.beta]))
            stack.append((node.left, [*A, node.alpha], [*b, node.beta]))
    return found


def partition(tree: Tree, X: Array) -> list[tuple[Leaf, Array]]:
    """Return each leaf, from left to right, with the indices of the rows of X that reach it."""
    found = []
    stack: list[tuple[Tree, Array]] = [(tree, np.arange(len(X)))]
    while stack:
        node, rows = stack.pop()
        if isinstance(node, Leaf):
            found.append((node, rows))
        else:
            left = X[rows] @ node.alpha <= node.beta
            stack += [(node.right, rows[~left]), (node.left, rows[left])]
    return found


def predict(tree: Tree, X: Array) -> Array:
    """Return, for each row of X, the value of the plane of the leaf that it reaches."""
    y = np.empty(len(X))
    for leaf, rows in partition(tree, X):
        y[rows] = X[rows] @ leaf.weights + leaf.intercept
    return y


def graft(tree: Tree, subtrees: dict[Leaf, Tree]) -> Tree:
    """Return a copy of the tree in which the given leaves are replaced by their subtrees."""
    if isinstance(tree, Leaf):
        return subtrees.get(tree, tree)
    return replace(tree, left=graft(tree.left, subtrees), right=graft(tree.right, subtrees))
