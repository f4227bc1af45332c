"""Problems over fitted scikit-learn models, for `trained.py`. Every input lies between −2 and 2."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import ensemble
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern
from sklearn.neural_network import MLPClassifier, MLPRegressor

REACH = 2.0
# A statement takes the inputs, the model's output and a solver's `abs`. It returns the objective and rows that are ≤ 0.
Statement = Callable[[Sequence[Any], Any, Callable[[Any], Any]], tuple[Any, list[Any]]]


def minimum(x: Sequence[Any], y: Any, size: Callable[[Any], Any]) -> tuple[Any, list[Any]]:
    return y, []


def mixture(x: Sequence[Any], y: Any, size: Callable[[Any], Any]) -> tuple[Any, list[Any]]:
    """The cheapest inputs with a high output, under linear rows."""
    return sum((1 + k / 4) * v for k, v in enumerate(x)), [1.5 - y, -sum(x), x[0] - x[1] - 1]


def design(x: Sequence[Any], y: Any, size: Callable[[Any], Any]) -> tuple[Any, list[Any]]:
    """The same with a quadratic cost, and rows that are not convex."""
    return sum(v * v + k / 4 * v for k, v in enumerate(x)), [1.5 - y, 0.2 - x[0] * x[1], 1 - x[2] * x[2] - x[3] * x[3]]


def counterfactual(x: Sequence[Any], y: Any, size: Callable[[Any], Any]) -> tuple[Any, list[Any]]:
    """The nearest point to the origin, in the 1-norm, at which a classifier's margin is 1."""
    return sum(size(v) for v in x), [1 - y]


@dataclass
class Case:
    name: str
    model: Any
    statement: Statement = minimum
    deviations: float = 0.0  # so many deviations of a Gaussian process are taken off its mean

    @property
    def inputs(self) -> int:
        return int(self.model.n_features_in_)

    def output(self, x: Sequence[float]) -> float:
        """The model's own output at a point."""
        if self.deviations:
            mean, deviation = self.model.predict([x], return_std=True)
            return float(mean[0] - self.deviations * deviation[0])
        return float(self.model.predict([x])[0])


def data(inputs: int, seed: int, rows: int) -> tuple[Any, Any]:
    """A sum of ridges, each a wave along a direction in three inputs, with deviation 1 and some noise."""
    rng = np.random.default_rng([inputs, seed])
    X, directions = rng.uniform(-REACH, REACH, (rows, inputs)), np.zeros((inputs + 1, inputs))
    for direction in directions:
        direction[rng.permutation(inputs)[:3]] = rng.normal(0, 0.7, 3)
    y = np.cos(X @ directions.T + rng.uniform(0, 2 * np.pi, inputs + 1)).sum(axis=1)
    return X, (y - y.mean()) / y.std() + rng.normal(0, 0.03, rows)


def network(activation: str, *layers: int, kind: Any = MLPRegressor) -> Any:
    return kind(hidden_layer_sizes=layers, activation=activation, solver="lbfgs", alpha=0.05, random_state=0)


def boosted(trees: int = 100) -> Any:
    return ensemble.GradientBoostingRegressor(n_estimators=trees, max_depth=4, random_state=0)


def process(kernel: Any) -> Any:
    return GaussianProcessRegressor(kernel, alpha=0.01, optimizer=None)


KINDS: dict[str, Callable[[], Any]] = {
    "ReLU 2x30": lambda: network("relu", 30, 30),
    "ReLU 3x25": lambda: network("relu", 25, 25, 25),
    "tanh 2x20": lambda: network("tanh", 20, 20),
    "boosted": boosted,
    "histogram": lambda: ensemble.HistGradientBoostingRegressor(max_leaf_nodes=15, random_state=0),
    "forest": lambda: ensemble.RandomForestRegressor(max_depth=6, random_state=0),
    "RBF process": lambda: process(RBF(2.0)),
    "Matern process": lambda: process(Matern(2.9, nu=2.5)),
}


def _margin_of_classifier(seed: int) -> Any:
    """A regressor with a fitted classifier's weights, and so its margin as the output, which every peer takes."""
    X, y = data(8, seed, 1000)
    nearest = y[np.abs(X).sum(axis=1).argmin()]
    fitted = network("relu", 30, 30, kind=MLPClassifier).fit(X, np.abs(y - nearest) > 1.2)
    margin = network("relu", 30, 30).set_params(max_iter=1).fit(X, y)
    margin.coefs_, margin.intercepts_ = fitted.coefs_, fitted.intercepts_
    return margin


def cases(seed: int, wanted: Callable[[str], bool]) -> Iterator[Case]:
    plans: list[tuple[str, int, Any, dict[str, Any]]] = [
        (kind, n, make(), {}) for kind, make in KINDS.items() for n in (3, 5, 8)
    ]
    plans += [("1,000 boosted", 8, boosted(1000), {}), ("ReLU 3x100", 5, network("relu", 100, 100, 100), {})]
    plans += [
        (kind, n, make(), {})
        for kind, make in (
            ("boosted", boosted),
            ("ReLU 1x50", lambda: network("relu", 50)),
            ("ReLU 2x30", KINDS["ReLU 2x30"]),
        )
        for n in (20, 50)
    ]
    plans += [("mixture, boosted", 8, boosted(), {"statement": mixture})]
    plans += [("design, ReLU 2x30", 8, KINDS["ReLU 2x30"](), {"statement": design})]
    plans += [("confidence bound", 3, KINDS["RBF process"](), {"deviations": 2.0})]
    warnings.simplefilter("ignore")
    for kind, inputs, model, more in plans:
        if wanted(name := f"{kind}, {inputs}"):
            rows = 200 if isinstance(model, GaussianProcessRegressor) else 1000
            yield Case(name, model.fit(*data(inputs, seed, rows)), **more)
    if wanted(name := "counterfactual, 8"):
        yield Case(name, _margin_of_classifier(seed), counterfactual)
