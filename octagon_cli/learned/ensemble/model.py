"""Evaluate and train an ensemble of boosted trees."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.learned.interface import NUDGE, THRESHOLD, Data, Model
from octagon_cli.trees.tree import Leaf, Split, Tree, predict

_BINS = 32  # an ensemble splits an input at fewer places than this; each place is a binary of the MIO


@dataclass(frozen=True, eq=False)
class Ensemble:
    """An ensemble is offset + Σ trees. Each split is on one input, with weight 1, and each leaf is a constant."""

    trees: tuple[Tree, ...]
    offset: float

    def score(self, U: Array) -> Array:
        return sum((predict(tree, U) for tree in self.trees), np.full(len(U), self.offset))

    def gradient(self, u: Array) -> Array:
        return np.zeros(len(u))


def _edges(u: Array) -> Array:
    """Return the places where an input may be split: midway between its values, at about evenly spaced ranks."""
    values = np.unique(u)
    middles = (values[1:] + values[:-1]) / 2 + NUDGE
    return middles[np.unique(np.linspace(0, len(middles) - 1, min(len(middles), _BINS - 1)).round().astype(int))]


def train_boosted(data: Data, depth: int) -> Model:
    """Train scikit-learn's gradient boosting on binned inputs, and return its trees as an Ensemble."""
    from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor

    edges, axes, rate = [_edges(u) for u in data.U.T], np.eye(data.U.shape[1]), 0.2
    kind = GradientBoostingClassifier if data.yes_no else GradientBoostingRegressor
    forest = kind(n_estimators=60, max_depth=depth, learning_rate=rate, init="zero", random_state=data.seed)
    forest.fit(np.column_stack([np.searchsorted(e, u) for e, u in zip(edges, data.U.T)]), data.y)

    def convert(nodes: Any, k: int) -> Tree:
        if nodes.children_left[k] < 0:
            return Leaf(np.zeros(len(axes)), rate * float(nodes.value[k, 0, 0]))
        j, left, right = nodes.feature[k], nodes.children_left[k], nodes.children_right[k]
        return Split(axes[j], float(edges[j][int(nodes.threshold[k])]), convert(nodes, left), convert(nodes, right))

    return Ensemble(tuple(convert(stage[0].tree_, 0) for stage in forest.estimators_), THRESHOLD * data.yes_no)
