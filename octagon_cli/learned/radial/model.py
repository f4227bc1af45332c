"""Hold a kernel expansion and the deviation of a Gaussian process as functions of the DAG."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.learned.radial.deviation import DeviationKernel
from octagon_cli.learned.radial.expansion import ExpansionKernel
from octagon_cli.learned.radial.profiles import GAUSSIAN, MATERN_3, MATERN_5
from octagon_cli.learned.trained import Trained

MOST_POINTS = 4000  # for which the norm is worth its square matrix
TINY = 1e-20  # added under a root, whose slope at 0 would be infinite


def profile(library: Any, kind: int, s: Any) -> Any:
    """Return the kernel of that kind at the squared distances s, with the `exp` and `sqrt` of the given library."""
    if kind == GAUSSIAN:
        return library.exp(-0.5 * s)
    r = library.sqrt(kind * s)
    return library.exp(-r) * (1 + r + kind * s / 3 if kind == MATERN_5 else 1 + r if kind == MATERN_3 else 1)


def _covariances(ca: Any, kind: int, x: Any, points: Array) -> Any:
    """Return the kernel between CasADi's vector x and each of the points."""
    return profile(ca, kind, ca.sum2((ca.repmat(x.T, len(points), 1) - ca.DM(points)) ** 2) + TINY)


def _squared_norm(points: Array, alpha: Array) -> float:
    """Return a number above αᵀKα, the squared norm of a Gaussian expansion in its kernel's Hilbert space."""
    from scipy.spatial.distance import cdist

    K = np.exp(-0.5 * cdist(points, points, "sqeuclidean"))
    rounding = 2.3e-16 * (len(alpha) + 40 * points.shape[1]) * (np.abs(alpha) @ K @ np.abs(alpha))
    return float(alpha @ K @ alpha + rounding)


@dataclass(eq=False)
class Expansion(Trained):
    """An expansion is Σ αᵢ·k(‖x − xᵢ‖²), with the inputs in units of their length scales."""

    kind: int
    points: Array
    alpha: Array

    def __post_init__(self) -> None:
        self.points, self.alpha = (np.array(part, float, order="C") for part in (self.points, self.alpha))
        self.size, self.squared_norm = 3 * self.points.size, math.inf
        if self.kind == GAUSSIAN and len(self.alpha) <= MOST_POINTS:
            self.squared_norm = _squared_norm(self.points, self.alpha)

    @property
    def description(self) -> str:
        return f"a kernel expansion of {len(self.alpha)} points"

    def kernel(self) -> ExpansionKernel:
        return ExpansionKernel(self)

    def symbolic(self, ca: Any, x: Any, _: object) -> Any:
        return ca.dot(ca.DM(self.alpha), _covariances(ca, self.kind, x, self.points))


@dataclass(eq=False)
class Deviation(Trained):
    """The deviation is √(prior − ‖L⁻¹k(x)‖²), where k is a constant plus a sum of radial kernels."""

    kinds: Array
    amplitudes: Array
    lengths: Array  # a row of length scales for each radial kernel
    constant: float
    prior: float  # the variance with no data, white noise included
    points: Array
    factor: Array  # L, the Cholesky factor of the training points' covariance

    def __post_init__(self) -> None:
        self.points, self.factor = (np.array(part, float, order="C") for part in (self.points, self.factor))
        self.size = self.factor.size

    @property
    def description(self) -> str:
        return f"the deviation of a Gaussian process on {len(self.points)} points"

    def kernel(self) -> DeviationKernel:
        return DeviationKernel(self)

    def symbolic(self, ca: Any, x: Any, _: object) -> Any:
        k = self.constant
        for kind, amplitude, lengths in zip(self.kinds.tolist(), self.amplitudes.tolist(), self.lengths):
            k += amplitude * _covariances(ca, kind, x / ca.DM(lengths), self.points / lengths)
        v = ca.mtimes(ca.sparsify(ca.DM(np.tril(np.linalg.inv(self.factor)))), k)
        return ca.sqrt(ca.fmax(self.prior - ca.sumsqr(v), TINY))
