"""Evaluate and train a ReLU network or a linear model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.learned.interface import THRESHOLD, Data, Model


@dataclass(frozen=True, eq=False)
class Network:
    """A network has layers h ↦ h·W + b, with a ReLU after all but the last. One layer alone is a linear model."""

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


def _network_of(weights: list[Array], intercepts: list[Array], yes_no: bool) -> Model:
    """Build a Network from scikit-learn's layers, which see the inputs as 4·u − 2 and say yes above 0."""
    layers = [(np.array(W, float), np.array(b, float).reshape(-1)) for W, b in zip(weights, intercepts)]
    W, b = layers[0]
    layers[0] = 4 * W, b - 2 * W.sum(axis=0)
    W, b = layers[-1]
    layers[-1] = W, b + THRESHOLD * yes_no
    return Network(tuple(layers))


def _plane(estimator: Any, data: Data) -> Model:
    """Fit a linear estimator of scikit-learn, and return it as a network of one layer."""
    estimator.fit(4 * data.U - 2, data.y)
    return _network_of([estimator.coef_.reshape(-1, 1)], [estimator.intercept_], data.yes_no)


def train_linear(data: Data, _: int) -> Model:
    """Fit a plane by least squares, or for yes/no data by logistic regression."""
    from sklearn.linear_model import LinearRegression, LogisticRegression

    return _plane(LogisticRegression(C=100, max_iter=1000) if data.yes_no else LinearRegression(), data)


def train_svm(data: Data, _: int) -> Model:
    """Fit a linear support vector machine."""
    from sklearn.svm import LinearSVC, LinearSVR

    kind = LinearSVC if data.yes_no else LinearSVR
    return _plane(kind(C=10 if data.yes_no else 1, dual="auto", max_iter=5000, random_state=data.seed), data)


def train_network(data: Data, width: int) -> Model:
    """Train a ReLU network with two hidden layers of this width."""
    from sklearn.neural_network import MLPClassifier, MLPRegressor

    kind = MLPClassifier if data.yes_no else MLPRegressor
    net = kind(
        hidden_layer_sizes=(width, width), solver="lbfgs", alpha=1e-2, max_iter=1000, tol=1e-7, random_state=data.seed
    )
    net.fit(4 * data.U - 2, data.y)
    return _network_of(net.coefs_, net.intercepts_, data.yes_no)
