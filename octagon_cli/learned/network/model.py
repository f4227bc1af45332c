"""Hold a network of ReLU and tanh units, and train a small one or a linear model on a table."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.learned.interface import THRESHOLD, Data, Model
from octagon_cli.learned.network.kernel import IDENTITY, RELU, TANH, NetworkKernel
from octagon_cli.learned.trained import Trained
from octagon_cli.model.graph import Graph

UNDERFLOW = 1e-310  # the most that all products of weights in one sum lose by underflow
ROUNDING = 5e-16  # of each term of a sum, in the formula and in the kernel together


class Unit(NamedTuple):
    """A unit is activation(bias + weights·earlier units), where the weights begin at the unit `first`."""

    activation: int
    first: int
    weights: Array
    bias: float


class Network(Trained):
    """A network is its inputs and then its units, each of which may use any earlier one. The last is the output.

    `noise` is the share of the output's terms by which the framework's own arithmetic may differ.
    """

    def __init__(self, inputs: int, units: Sequence[Unit], noise: float = 0.0) -> None:
        every = [*[Unit(IDENTITY, 0, np.empty(0), 0.0)] * inputs, *units]
        self.inputs, self.noise = inputs, noise
        self.activation, self.first = np.array([unit[:2] for unit in every], int).T.copy()
        self.start = np.cumsum([0, *(len(unit.weights) for unit in every)])
        self.weights = np.concatenate([*(unit.weights for unit in units), [0.0]], dtype=float)  # never empty
        self.bias = np.array([unit.bias for unit in every], float)
        self.has_mio, self.size = TANH not in self.activation, 2 * len(self.weights)

    @classmethod
    def of_layers(cls, layers: Sequence[tuple[Array, Array]], activation: int = RELU) -> "Network":
        """Return the network of the layers h ↦ h·W + b, with the activation after all but the last."""
        units, first = [], 0
        for k, (W, b) in enumerate(layers):
            units += [Unit(activation if k + 1 < len(layers) else IDENTITY, first, w, c) for w, c in zip(W.T, b)]
            first += len(W)
        return cls(len(layers[0][0]), units)

    def unit(self, i: int) -> Unit:
        weights = self.weights[self.start[i] : self.start[i + 1]]
        return Unit(int(self.activation[i]), int(self.first[i]), weights, float(self.bias[i]))

    @property
    def description(self) -> str:
        return f"a network of {len(self.bias) - self.inputs - 1} hidden units"

    def kernel(self) -> NetworkKernel:
        return NetworkKernel(self)

    def symbolic(self, ca: Any, x: Any, positive_part: Callable[[Any], Any]) -> Any:
        h = ca.vertcat(x, ca.SX.zeros(len(self.bias) - self.inputs))
        for i in range(self.inputs, len(self.bias)):
            activation, first, weights, bias = self.unit(i)
            a = ca.dot(ca.DM(weights), h[first : first + len(weights)]) + bias
            h[i] = positive_part(a) if activation == RELU else ca.tanh(a) if activation == TANH else a
        return h[-1]

    @property
    def unfolds(self) -> bool:
        return (
            self.has_mio
            and self.inputs > tuning.MOST_SPLIT_INPUTS
            and len(self.weights) <= tuning.MOST_UNFOLDED_WEIGHTS
        )

    def formula(self, graph: Graph, args: list[int], sizes: Array) -> tuple[int, float]:
        """Each sum may be rounded as it is built or evaluated, and a ReLU passes on no more than that error."""
        nodes, sizes, errors = list(args), np.resize(sizes, len(self.bias)), np.zeros(len(self.bias))
        for i in range(self.inputs, len(self.bias)):
            activation, first, weights, bias = self.unit(i)
            sources = slice(first, first + len(weights))
            sizes[i] = np.abs(weights) @ sizes[sources] + abs(bias)
            errors[i] = np.abs(weights) @ errors[sources] + ROUNDING * (len(weights) + 2) * sizes[i]
            errors[i] += UNDERFLOW * max(tuning.FARTHEST_UNFOLDED, sizes[:i].max())
            total = graph.flat(graph.sum(zip(weights.tolist(), nodes[sources]), bias))
            nodes.append(graph.apply("max", total, graph.constant(0)) if activation == RELU else total)
        return nodes[-1], float(1.001 * (errors[-1] + self.noise * sizes[-1]))

    def kinks(self, x: Array) -> Array:
        return np.asarray(self._kernel.argument_ranges(x, x).mean(axis=0)[self.activation == RELU])


def _network_of(weights: list[Array], intercepts: list[Array], yes_no: bool) -> Model:
    """Build a Network from scikit-learn's layers, which see the inputs as 4·u − 2 and say yes above 0."""
    layers = [(np.array(W, float), np.array(b, float).reshape(-1)) for W, b in zip(weights, intercepts)]
    W, b = layers[0]
    layers[0] = 4 * W, b - 2 * W.sum(axis=0)
    W, b = layers[-1]
    layers[-1] = W, b + THRESHOLD * yes_no
    return Network.of_layers(layers)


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
