"""Learned models that a MIO can state exactly. Their inputs are scaled so that the data fill the unit cube."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.trees.tree import Tree, partition, predict

MARGIN = 1e-5  # the MIO stays this far from a jump, so that its tolerances cannot carry it across
NUDGE = 2.7 * MARGIN  # splits move by this, so that round values, such as integers, lie outside their margins


@dataclass(frozen=True, eq=False)
class HyperplaneTree:
    tree: Tree

    def score(self, U: Array) -> Array:
        return predict(self.tree, U)

    def gradient(self, u: Array) -> Array:
        return next(leaf.weights for leaf, rows in partition(self.tree, u[None]) if len(rows))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """offset + Σ trees, whose splits are each on one input, with weight 1, and whose leaves are constants."""

    trees: tuple[Tree, ...]
    offset: float

    def score(self, U: Array) -> Array:
        return sum((predict(tree, U) for tree in self.trees), np.full(len(U), self.offset))

    def gradient(self, u: Array) -> Array:
        return np.zeros(len(u))


@dataclass(frozen=True, eq=False)
class Network:
    """Layers h ↦ h·W + b, with a ReLU after all but the last. One layer alone is a linear model."""

    layers: tuple[tuple[Array, Array], ...]

    def score(self, U: Array) -> Array:
        for W, b in self.layers[:-1]:
            U = np.maximum(U @ W + b, 0.0)
        W, b = self.layers[-1]
        return (U @ W + b)[:, 0]

    def gradient(self, u: Array) -> Array:
        J = np.eye(len(u))
        for W, b in self.layers[:-1]:
            u = np.maximum(u @ W + b, 0.0)
            J = J @ W * (u > 0)
        return (J @ self.layers[-1][0])[:, 0]


# A numeric output is learned with mean 0 and deviation 1. A yes/no output is yes where the score is above THRESHOLD.
Model: TypeAlias = HyperplaneTree | Ensemble | Network
THRESHOLD = 0.5
