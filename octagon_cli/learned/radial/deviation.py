"""Evaluate and bound the posterior deviation σ of a Gaussian process whose kernel is a sum of radial ones.

With φ the kernel's feature map, σ(x) = ‖P·φ(x)‖ for a linear map P that shortens every vector. About the box's centre,
φ(c + d) = φ(c) + J·d + remainder. So σ is the norm of an affine function of d, to within the remainder's own norm,
which depends on the kernel alone.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Matrix, Reals
from cython.cimports.octagon_cli.learned.radial.profiles import profile
from cython.cimports.octagon_cli.model.trained import TrainedKernel

# The variance is a difference of nearly equal numbers. This share of the prior's is allowed for each training point.
CANCELLATION = cython.declare(cython.double, 1e-13)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _squared_remainder(kind: Int, s: float) -> float:
    """Bound ‖φ(c + d) − φ(c) − J·d‖² for ‖d‖² ≤ s. Matérn's kernel with ν = ½ has no slope, and there J is 0."""
    if kind == 1:
        return 2 * sqrt(s)
    if kind == 3:
        return 4 * sqrt(3 * s) * s
    return (0.75 if kind == 0 else 6.25) * s * s


@cython.final
@cython.cclass
class DeviationKernel(TrainedKernel):
    """The variance is prior − ‖L⁻¹k(x)‖², where k(x) has the covariances with the training points."""

    kinds: Ints
    amplitudes: Reals
    scales: Matrix  # each component's inverse squared length scales
    points: Matrix
    factor: Matrix  # L
    constant: float
    prior: float
    solved: Matrix  # the columns L⁻¹k, and L⁻¹ of its derivative by each input
    centre: Reals
    radius: Reals
    covariance: Reals  # between the value and each slope of the process at the centre
    variance: float
    spread: float  # at least dᵀ·(the slopes' covariance)·d on the box
    remainder: float

    def __init__(self, deviation: Any) -> None:
        TrainedKernel.__init__(self, deviation.points.shape[1])
        self.kinds, self.amplitudes, self.scales = deviation.kinds, deviation.amplitudes, deviation.lengths**-2.0
        self.points, self.factor = deviation.points, deviation.factor
        self.constant, self.prior = deviation.constant, deviation.prior
        self.solved = np.zeros((1 + self.n, len(deviation.points)))
        self.centre, self.radius, self.covariance = np.zeros((3, self.n))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def dot(self, a: cython.p_double, b: cython.p_double, count: Int) -> float:
        parts = cython.declare(cython.double[4])  # four sums at once keep the processor busy
        parts[0] = parts[1] = parts[2] = parts[3] = 0.0
        k: Int
        j: Int
        for k in range(count // 4):
            for j in range(4):
                parts[j] += a[4 * k + j] * b[4 * k + j]
        for k in range(count - count % 4, count):
            parts[0] += a[k] * b[k]
        return (parts[0] + parts[1]) + (parts[2] + parts[3])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def product(self, j: Int, k: Int) -> float:
        """Return the scalar product of two solved columns."""
        return self.dot(cython.address(self.solved[j, 0]), cython.address(self.solved[k, 0]), self.points.shape[0])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def solve(self, x: cython.p_double, slopes: Int) -> float:
        """Fill in `solved` at x, with the derivatives by the first `slopes` inputs, and return the variance."""
        slope: float = 0.0
        i: Int
        j: Int
        c: Int
        for i in range(self.points.shape[0]):
            for j in range(1 + slopes):
                self.solved[j, i] = 0.0 if j else self.constant
            for c in range(self.kinds.shape[0]):
                s: float = 0.0
                for j in range(self.n):
                    s += self.scales[c, j] * (x[j] - self.points[i, j]) * (x[j] - self.points[i, j])
                self.solved[0, i] += self.amplitudes[c] * profile(self.kinds[c], s, cython.address(slope))
                for j in range(0 if self.kinds[c] == 1 else slopes):
                    self.solved[1 + j, i] += (
                        2 * self.amplitudes[c] * slope * self.scales[c, j] * (x[j] - self.points[i, j])
                    )
            for j in range(1 + slopes):
                known: float = self.dot(cython.address(self.factor[i, 0]), cython.address(self.solved[j, 0]), i)
                self.solved[j, i] = (self.solved[j, i] - known) / self.factor[i, i]
        self.operations += self.points.shape[0] * (1 + slopes) * (30 + 0.25 * self.points.shape[0])
        return self.prior - self.product(0, 0)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return sqrt(max(self.solve(x, 0), 0.0))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def expand(self) -> cython.void:
        """Compute the expansion of σ about the centre of the loaded box."""
        j: Int
        k: Int
        c: Int
        for j in range(self.n):
            self.centre[j] = (self.low[j] + self.high[j]) / 2
            self.radius[j] = max(self.high[j] - self.centre[j], self.centre[j] - self.low[j])
        self.variance = max(self.solve(cython.address(self.centre[0]), self.n), 0.0)
        self.spread = self.remainder = 0.0
        for c in range(self.kinds.shape[0]):
            s: float = 0.0
            for j in range(self.n):
                s += self.scales[c, j] * self.radius[j] * self.radius[j]
            self.remainder += self.amplitudes[c] * _squared_remainder(self.kinds[c], s)
            # The prior variance of a slope is −2k′(0).
            kind: Int = self.kinds[c]
            self.spread += (
                self.amplitudes[c] * s * (1.0 if kind == 0 else 3.0 if kind == 3 else 5.0 / 3.0 * (kind == 5))
            )
        self.spread *= 1 + CANCELLATION * self.points.shape[0]
        for j in range(self.n):
            self.covariance[j] = -self.product(0, 1 + j)
            self.spread -= self.product(1 + j, 1 + j) * self.radius[j] * self.radius[j]
            for k in range(j):
                self.spread += 2 * fabs(self.product(1 + j, 1 + k)) * self.radius[j] * self.radius[k]
        self.remainder, self.prepared = sqrt(self.remainder), True

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def bound(self, way: Int) -> cython.void:
        error: float = CANCELLATION * self.points.shape[0] * self.prior
        self.least[way] = -sqrt(self.prior + error) if way else 0.0
        if not self.finite:
            return
        if not self.prepared:
            self.expand()
        constant: float = 0.0
        factor: float = 0.0  # of covariance·d
        if way:  # √q ≤ (t + q/t)/2 for every t > 0
            square: float = self.variance + max(self.spread, 0.0) + 3 * error
            constant, factor = -sqrt(square) - self.remainder, -1 / sqrt(square)
        elif self.variance > 4 * error:  # a norm lies above its tangent
            factor = 1 / sqrt(self.variance)
            constant = (self.variance - 3 * error) * factor - self.remainder
        least: float = constant
        j: Int
        for j in range(self.n):
            slope: float = factor * self.covariance[j]
            self.slopes[way, j], self.shares[way, j] = slope, self.radius[j] * sqrt(self.scales[0, j])
            least -= fabs(slope) * self.radius[j]
            constant -= slope * self.centre[j] + 1e-15 * self.n * fabs(slope * self.centre[j])
        self.least[way], self.intercept[way] = max(self.least[way], least), constant
