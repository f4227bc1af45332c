"""Restate scikit-learn's support vector machines, kernel ridge regression and Gaussian processes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.learned.importers.columns import Column, Outputs, Translation, binary, unsupported, vector
from octagon_cli.learned.network.kernel import TANH
from octagon_cli.learned.network.model import Network
from octagon_cli.learned.radial.model import Deviation, Expansion, profile
from octagon_cli.learned.radial.profiles import GAUSSIAN, MATERN_1, MATERN_3, MATERN_5

KINDS = {0.5: MATERN_1, 1.5: MATERN_3, 2.5: MATERN_5, math.inf: GAUSSIAN}  # by Matérn's ν


def _dense(matrix: Any) -> Array:
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)


def _kernel_sum(t: Translation, model: Any, gamma: float, x: Any, points: Array, alpha: Array) -> Any:
    """Return Σ αᵢ·k(x, pointᵢ) for a kernel that is named as for an SVM."""
    if not len(alpha):
        return 0 * x[0]
    if model.kernel == "linear":
        return x @ (alpha @ points)
    if model.kernel == "rbf":
        return t.call(Expansion(GAUSSIAN, points * math.sqrt(2 * gamma), alpha), x * math.sqrt(2 * gamma))
    if model.kernel == "sigmoid":
        layers = [(gamma * points.T, np.full(len(points), model.coef0)), (alpha[:, None], np.zeros(1))]
        return t.call(Network.of_layers(layers, TANH), x)
    if model.kernel in ("poly", "polynomial"):
        return (x @ (gamma * points.T) + model.coef0) ** model.degree @ alpha
    raise unsupported(f"{type(model).__name__} with the kernel {model.kernel!r}")


def support_vectors(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    if len(getattr(model, "classes_", ())) > 2:
        raise unsupported(f"{type(model).__name__} with more than two classes, which vote in pairs,")
    points, alpha = _dense(model.support_vectors_), _dense(model.dual_coef_)[0]
    value = _kernel_sum(t, model, model._gamma, vector(columns), points, alpha) + model.intercept_[0]
    if hasattr(model, "classes_"):
        return binary(value, None, model.classes_)
    return binary(value, None, [-1, 1]) if hasattr(model, "offset_") else Outputs([value])


def kernel_ridge(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    gamma, x, points = model.gamma or 1 / len(columns), vector(columns), _dense(model.X_fit_)
    return Outputs([_kernel_sum(t, model, gamma, x, points, a) for a in model.dual_coef_.reshape(len(points), -1).T])


@dataclass(frozen=True)
class _Term:
    """A term of a kernel is an amplitude times radial factors, each a kind with its length scales, and others."""

    amplitude: float = 1.0
    radial: tuple[tuple[int, Array], ...] = ()
    others: tuple[Any, ...] = ()

    def times(self, other: "_Term") -> "_Term":
        """Return the product of two terms, in which all Gaussian factors are one."""
        every = self.radial + other.radial
        radial = [factor for factor in every if factor[0] != GAUSSIAN]
        if len(radial) < len(every):
            radial.append((GAUSSIAN, sum(lengths**-2.0 for kind, lengths in every if kind == GAUSSIAN) ** -0.5))
        return _Term(self.amplitude * other.amplitude, tuple(radial), self.others + other.others)

    @property
    def is_radial(self) -> bool:
        return len(self.radial) == 1 and not self.others

    def at(self, x: Any, points: Array) -> Any:
        """Return the term's value between a traced x and each point, as formulas."""
        values = np.full(len(points), self.amplitude)
        for kind, lengths in self.radial:
            values = values * profile(np, kind, np.square((x - points) / lengths).sum(axis=1))
        for kernel in self.others:
            values = values * _FORMULAS[type(kernel).__name__](kernel, x, points)
        return values


def _rational_quadratic(kernel: Any, x: Any, points: Array) -> Any:
    return (1 + np.square(x - points).sum(axis=1) / (2 * kernel.alpha * kernel.length_scale**2)) ** -kernel.alpha


def _periodic(kernel: Any, x: Any, points: Array) -> Any:
    angle = math.pi / kernel.periodicity * np.sqrt(np.square(x - points).sum(axis=1))
    return np.exp(-2 * np.square(np.sin(angle) / kernel.length_scale))


_FORMULAS = {
    "DotProduct": lambda kernel, x, points: x @ points.T + kernel.sigma_0**2,
    "RationalQuadratic": _rational_quadratic,
    "ExpSineSquared": _periodic,
}


def _terms(kernel: Any, inputs: int) -> list[_Term]:
    """Multiply out the covariance of a new point with a training point. White noise adds nothing to that."""
    name = type(kernel).__name__
    if name in ("Sum", "Product"):
        first, second = _terms(kernel.k1, inputs), _terms(kernel.k2, inputs)
        return first + second if name == "Sum" else [a.times(b) for a in first for b in second]
    if name in ("RBF", "Matern") and (nu := getattr(kernel, "nu", math.inf)) in KINDS:
        return [_Term(radial=((KINDS[nu], np.ravel(kernel.length_scale) * np.ones(inputs)),))]
    if name in _FORMULAS:
        return [_Term(others=(kernel,))]
    if name not in ("ConstantKernel", "WhiteKernel"):
        raise unsupported(f"a Gaussian process with the kernel {kernel}")
    return [_Term(kernel.constant_value)] if name == "ConstantKernel" else []


def _mean(t: Translation, term: _Term, x: Any, points: Array, alpha: Array) -> Any:
    if not term.is_radial:
        return term.at(x, points) @ alpha
    ((kind, lengths),) = term.radial
    return t.call(Expansion(kind, points / lengths, term.amplitude * alpha), x / lengths)


def _deviation(t: Translation, model: Any, terms: list[_Term], x: Any, points: Array) -> Any:
    if not model.kernel_.is_stationary():
        raise unsupported("the deviation of a Gaussian process whose kernel is not stationary")
    prior, radial = float(model.kernel_.diag(points[:1])[0]), [term for term in terms if term.radial or term.others]
    if not radial or not all(term.is_radial for term in radial):
        solved = np.linalg.inv(model.L_) @ sum((term.at(x, points) for term in terms), 0 * (x @ points.T))
        return np.sqrt(np.maximum(prior - np.square(solved).sum(), 0.0))
    kinds, lengths = map(np.array, zip(*(term.radial[0] for term in radial)))
    constant = sum(term.amplitude for term in terms if not term.radial)
    amplitudes = np.array([term.amplitude for term in radial])
    return t.call(Deviation(kinds, amplitudes, lengths, constant, prior, points, model.L_), x)


def gaussian_process(t: Translation, model: Any, columns: list[Column]) -> Outputs:
    x, points, terms = vector(columns), _dense(model.X_train_), _terms(model.kernel_, len(columns))
    alphas = model.alpha_.reshape(len(points), -1).T
    centres, scales = (np.broadcast_to(part, len(alphas)) for part in (model._y_train_mean, model._y_train_std))
    if t.deviation:
        return Outputs(list(_deviation(t, model, terms, x, points) * scales))
    means = [sum(_mean(t, term, x, points, alpha) for term in terms) for alpha in alphas]
    return Outputs([mean * scale + centre for mean, scale, centre in zip(means, scales, centres)])
