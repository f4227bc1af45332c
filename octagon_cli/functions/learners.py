"""Train each kind of model on a table, and choose among them by cross-validation."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.functions.models import NUDGE, THRESHOLD, Ensemble, HyperplaneTree, Model, Network
from octagon_cli.trees.tree import Leaf, Split, Tree

_FOLDS = 4
_BINS = 32  # an ensemble splits an input at fewer places than this; each place is a binary of the MIO


@dataclass(frozen=True, eq=False)
class Data:
    U: Array
    y: Array
    yes_no: bool
    seed: int

    def rows(self, chosen: Array) -> "Data":
        return replace(self, U=self.U[chosen], y=self.y[chosen])


@dataclass(frozen=True, eq=False)
class Fit:
    learner: str
    model: Model
    error: float  # on held-out rows: the root mean square, or the share of wrong answers


def _nudged(tree: Tree) -> Tree:
    if isinstance(tree, Leaf):
        return tree
    return Split(tree.alpha, tree.beta + NUDGE, _nudged(tree.left), _nudged(tree.right))


def _tree(data: Data, depth: int) -> Model:
    from octagon_cli.trees.training import Training, train_oct, train_ort

    least = 1 if data.yes_no else 2 * (data.U.shape[1] + 1)  # a plane through fewer rows swings widely
    minbucket = min(max(0.01, least / len(data.y)), 1.0)
    training = Training(depth, 1e-3 if data.yes_no else 1e-5, minbucket, 4, 2, data.seed)
    tree = train_oct(data.U, data.y > THRESHOLD, training) if data.yes_no else train_ort(data.U, data.y, training)
    return HyperplaneTree(_nudged(tree))


def _network_of(weights: list[Array], intercepts: list[Array], yes_no: bool) -> Model:
    """From scikit-learn's layers, which see the inputs as 4·u − 2 and say yes above 0."""
    layers = [(np.array(W, float), np.array(b, float).reshape(-1)) for W, b in zip(weights, intercepts)]
    W, b = layers[0]
    layers[0] = 4 * W, b - 2 * W.sum(axis=0)
    W, b = layers[-1]
    layers[-1] = W, b + THRESHOLD * yes_no
    return Network(tuple(layers))


def _plane(estimator: Any, data: Data) -> Model:
    estimator.fit(4 * data.U - 2, data.y)
    return _network_of([estimator.coef_.reshape(-1, 1)], [estimator.intercept_], data.yes_no)


def _linear(data: Data, _: int) -> Model:
    from sklearn.linear_model import LinearRegression, LogisticRegression

    return _plane(LogisticRegression(C=100, max_iter=1000) if data.yes_no else LinearRegression(), data)


def _svm(data: Data, _: int) -> Model:
    from sklearn.svm import LinearSVC, LinearSVR

    kind = LinearSVC if data.yes_no else LinearSVR
    return _plane(kind(C=10 if data.yes_no else 1, dual="auto", max_iter=5000, random_state=data.seed), data)


def _network(data: Data, width: int) -> Model:
    from sklearn.neural_network import MLPClassifier, MLPRegressor

    kind = MLPClassifier if data.yes_no else MLPRegressor
    net = kind(
        hidden_layer_sizes=(width, width), solver="lbfgs", alpha=1e-2, max_iter=1000, tol=1e-7, random_state=data.seed
    )
    net.fit(4 * data.U - 2, data.y)
    return _network_of(net.coefs_, net.intercepts_, data.yes_no)


def _edges(u: Array) -> Array:
    """Where an input may be split: midway between its values, at about evenly spaced ranks."""
    values = np.unique(u)
    middles = (values[1:] + values[:-1]) / 2 + NUDGE
    return middles[np.unique(np.linspace(0, len(middles) - 1, min(len(middles), _BINS - 1)).round().astype(int))]


def _boosted(data: Data, depth: int) -> Model:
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


# Each learner, with the sizes that cross-validation chooses from. The largest give a MIO that solves in seconds.
LEARNERS: dict[str, tuple[Callable[[Data, int], Model], tuple[int, ...]]] = {
    "linear": (_linear, (0,)),
    "svm": (_svm, (0,)),
    "tree": (_tree, (1, 2, 3, 4, 5)),
    "boosted": (_boosted, (2, 4)),
    "network": (_network, (12,)),
}


def _train(learner: str, size: int, data: Data) -> Model:
    if data.y.min() == data.y.max():
        return Network(((np.zeros((data.U.shape[1], 1)), data.y[:1]),))
    with warnings.catch_warnings(action="ignore"):  # an iteration limit shows in the held-out error
        return LEARNERS[learner][0](data, size)


def _held_out_error(learner: str, size: int, data: Data) -> float:
    folds = min(_FOLDS, len(data.y))
    fold, score = np.random.default_rng(data.seed).permutation(len(data.y)) % folds, np.empty(len(data.y))
    for k in range(folds):
        score[fold == k] = _train(learner, size, data.rows(fold != k)).score(data.U[fold == k])
    if data.yes_no:
        return float(np.mean((score > THRESHOLD) != (data.y > THRESHOLD)))
    return math.sqrt(np.mean((score - data.y) ** 2))


def learn(learner: str, data: Data) -> Fit:
    """The size, and for "auto" the learner, with the least held-out error; of near equals, the simplest."""
    names = list(LEARNERS) if learner == "auto" else [learner]
    errors = {(name, size): _held_out_error(name, size, data) for name in names for size in LEARNERS[name][1]}
    name, size = next(choice for choice, error in errors.items() if error <= 1.01 * min(errors.values()) + 1e-9)
    return Fit(name, _train(name, size, data), errors[name, size])
