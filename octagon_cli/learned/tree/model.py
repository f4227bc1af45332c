"""Evaluate and train a hyperplane tree."""

from dataclasses import dataclass

from octagon_cli.arrays import Array
from octagon_cli.learned.interface import NUDGE, THRESHOLD, Data, Model
from octagon_cli.trees.tree import Leaf, Split, Tree, partition, predict


@dataclass(frozen=True, eq=False)
class HyperplaneTree:
    """This model's score is the plane of the leaf in which a point lies."""

    tree: Tree

    def score(self, U: Array) -> Array:
        return predict(self.tree, U)

    def gradient(self, u: Array) -> Array:
        return next(leaf.weights for leaf, rows in partition(self.tree, u[None]) if len(rows))


def _nudged(tree: Tree) -> Tree:
    """Return the tree with every split moved by NUDGE, so that round values lie outside the splits' margins."""
    if isinstance(tree, Leaf):
        return tree
    return Split(tree.alpha, tree.beta + NUDGE, _nudged(tree.left), _nudged(tree.right))


def train_tree(data: Data, depth: int) -> Model:
    """Train an OCT-H on yes/no data, and otherwise an ORT-H, of at most this depth."""
    from octagon_cli.trees.training import Training, train_oct, train_ort

    least = 1 if data.yes_no else 2 * (data.U.shape[1] + 1)  # a plane through fewer rows swings widely
    minbucket = min(max(0.01, least / len(data.y)), 1.0)
    training = Training(depth, 1e-3 if data.yes_no else 1e-5, minbucket, 4, 2, data.seed)
    tree = train_oct(data.U, data.y > THRESHOLD, training) if data.yes_no else train_ort(data.U, data.y, training)
    return HyperplaneTree(_nudged(tree))
