"""List the learners, and choose among them by cross-validation."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from octagon_cli.learned.ensemble.model import train_boosted
from octagon_cli.learned.interface import THRESHOLD, Data, Model
from octagon_cli.learned.network.model import Network, train_linear, train_network, train_svm
from octagon_cli.learned.tree.model import train_tree

_FOLDS = 4
# Each learner, with the sizes that cross-validation chooses from. The largest give a MIO that solves in seconds.
LEARNERS: dict[str, tuple[Callable[[Data, int], Model], tuple[int, ...]]] = {
    "linear": (train_linear, (0,)),
    "svm": (train_svm, (0,)),
    "tree": (train_tree, (1, 2, 3, 4, 5)),
    "boosted": (train_boosted, (2, 4)),
    "network": (train_network, (12,)),
}


@dataclass(frozen=True, eq=False)
class Fit:
    """A fit is a trained model, with the name of its learner and its cross-validated error."""

    learner: str
    model: Model
    error: float  # on held-out rows: the root mean square, or the share of wrong answers


def _train(learner: str, size: int, data: Data) -> Model:
    """Train the named learner at this size. Data with only one output value get a constant model."""
    if data.y.min() == data.y.max():
        return Network.of_layers([(np.zeros((data.U.shape[1], 1)), data.y[:1])])
    with warnings.catch_warnings(action="ignore"):  # an iteration limit shows in the held-out error
        return LEARNERS[learner][0](data, size)


def _held_out_error(learner: str, size: int, data: Data) -> float:
    """Return the cross-validated error: the root mean square, or for yes/no data the share of wrong answers."""
    folds = min(_FOLDS, len(data.y))
    fold, score = np.random.default_rng(data.seed).permutation(len(data.y)) % folds, np.empty(len(data.y))
    for k in range(folds):
        score[fold == k] = _train(learner, size, data.rows(fold != k)).score(data.U[fold == k])
    if data.yes_no:
        return float(np.mean((score > THRESHOLD) != (data.y > THRESHOLD)))
    return math.sqrt(np.mean((score - data.y) ** 2))


def learn(learner: str, data: Data) -> Fit:
    """Train a model on all the data, at the size with the least held-out error. For "auto", choose the learner too.

    Among choices with nearly equal errors, the simplest is taken.
    """
    names = list(LEARNERS) if learner == "auto" else [learner]
    errors = {(name, size): _held_out_error(name, size, data) for name in names for size in LEARNERS[name][1]}
    name, size = next(choice for choice, error in errors.items() if error <= 1.01 * min(errors.values()) + 1e-9)
    return Fit(name, _train(name, size, data), errors[name, size])
