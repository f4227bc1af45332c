"""Evaluate and bound a kernel expansion f(x) = Σ αᵢ·k(‖x − xᵢ‖²).

About the box's centre c, let d = x − c, uᵢ = c − xᵢ and ρ = ‖d‖². The squared distance then changes by δᵢ = 2uᵢ·d + ρ.
Each term lies above the parabola in δᵢ that touches it at 0 and meets it at one end of δᵢ's range, because k‴ ≤ 0.
These parabolas are summed before anything is bounded, so that large αᵢ of opposite signs still cancel. The error of the
sum is of third order in the box's width.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, isfinite
from cython.cimports.octagon_cli.kernel_types import Int, Matrix, Reals
from cython.cimports.octagon_cli.learned.radial.profiles import profile
from cython.cimports.octagon_cli.model.trained import TrainedKernel

ULP = cython.declare(cython.double, 1.2e-16)
SWING = cython.declare(cython.double, 2.0)  # a parabola that falls by so many times its term gives way to a constant


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _least_of_parabola(slope: float, curvature: float, radius: float) -> float:
    """Return the least value of slope·d + curvature·d² for |d| ≤ radius."""
    if 2 * curvature * radius > fabs(slope):
        return -slope * slope / (4 * curvature)
    return (curvature * radius - fabs(slope)) * radius


@cython.final
@cython.cclass
class ExpansionKernel(TrainedKernel):
    """The sum of the parabolas is constant + gradient·d + dᵀ·quadratic·d + ρ·(linear + cubic·d + quartic·ρ)."""

    kind: Int
    points: Matrix
    alpha: Reals
    centre: Reals
    radius: Reals
    u: Reals
    gradient: Reals
    cubic: Reals
    quadratic: Matrix  # its lower triangle
    constant: float
    linear: float
    quartic: float
    plain: float  # the sum of each term's own least value
    size: float  # the sum of the magnitudes of all that was added

    def __init__(self, expansion: Any) -> None:
        TrainedKernel.__init__(self, expansion.points.shape[1])
        self.kind, self.points, self.alpha = expansion.kind, expansion.points, expansion.alpha
        self.centre, self.radius, self.u, self.gradient, self.cubic = np.zeros((5, self.n))
        self.quadratic = np.zeros((self.n, self.n))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        total: float = 0.0
        slope: float = 0.0
        i: Int
        j: Int
        for i in range(self.alpha.shape[0]):
            s: float = 0.0
            for j in range(self.n):
                s += (x[j] - self.points[i, j]) * (x[j] - self.points[i, j])
            total += self.alpha[i] * profile(self.kind, s, cython.address(slope))
        self.operations += self.alpha.shape[0] * (2 * self.n + 20)
        return total

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def add_term(self, i: Int, alpha: float) -> cython.void:
        """Add the parabola under α·k of point i, or its least value where that is the better bound."""
        u: cython.p_double = cython.address(self.u[0])
        s: float = 0.0
        nearest: float = 0.0
        farthest: float = 0.0
        j: Int
        k: Int
        for j in range(self.n):
            u[j] = self.centre[j] - self.points[i, j]
            gap: float = max(fabs(u[j]) - self.radius[j], 0.0)
            reach: float = fabs(u[j]) + self.radius[j]
            s, nearest, farthest = s + u[j] * u[j], nearest + gap * gap, farthest + reach * reach
        slope: float = 0.0
        end: float = farthest if alpha > 0 else nearest
        at_end: float = profile(self.kind, end, cython.address(slope))
        at_centre: float = profile(self.kind, s, cython.address(slope))
        delta: float = end - s
        widest: float = farthest - s
        self.plain += alpha * at_end
        self.size += fabs(alpha) * max(at_end, at_centre) * (1 + 0.01 * s)  # k amplifies the error of s
        curvature: float = 0.0
        if widest > 0:
            error: float = 8 * ULP * (self.n + 4) * (1 + s) * max(at_end, at_centre) * fabs(alpha)
            curvature = (alpha * (at_end - at_centre - slope * delta) - error) / (delta * delta)
        if not isfinite(curvature + slope) or -curvature * widest * widest > SWING * fabs(alpha) * at_end + 1e-300:
            self.constant += alpha * at_end
            return
        slope *= alpha
        self.constant, self.linear = self.constant + alpha * at_centre, self.linear + slope
        self.quartic += curvature
        self.size += (fabs(slope) + fabs(curvature) * widest) * widest
        for j in range(self.n):
            weight: float = 4 * curvature * u[j]
            row: cython.p_double = cython.address(self.quadratic[j, 0])
            self.gradient[j] += 2 * slope * u[j]
            self.cubic[j] += weight
            for k in range(j + 1):
                row[k] += weight * u[k]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def bound(self, way: Int) -> cython.void:
        if not self.finite:
            return
        i: Int
        j: Int
        k: Int
        for j in range(self.n):
            self.centre[j] = (self.low[j] + self.high[j]) / 2
            self.radius[j] = max(self.high[j] - self.centre[j], self.centre[j] - self.low[j]) * (1 + 4 * ULP)
            self.gradient[j] = self.cubic[j] = 0.0
            for k in range(j + 1):
                self.quadratic[j, k] = 0.0
        self.constant = self.linear = self.quartic = self.plain = self.size = 0.0
        for i in range(self.alpha.shape[0]):
            self.add_term(i, -self.alpha[i] if way else self.alpha[i])
        self.operations += self.alpha.shape[0] * (60 + self.n * (8 + 0.7 * self.n))

        factor: float = self.linear  # ρ's factor is at least this
        for j in range(self.n):
            factor += _least_of_parabola(self.cubic[j], self.quartic, self.radius[j])
        least: float = self.constant
        intercept: float = self.constant
        for j in range(self.n):
            if self.radius[j] > 0:  # by 2|dⱼ·dₖ| ≤ dⱼ²·rₖ/rⱼ + dₖ²·rⱼ/rₖ, the quadratic falls apart
                curvature: float = self.quadratic[j, j] + factor
                for k in range(self.n):
                    if k != j:
                        curvature -= fabs(self.quadratic[max(j, k), min(j, k)]) * self.radius[k] / self.radius[j]
                least += _least_of_parabola(self.gradient[j], curvature, self.radius[j])
                intercept += _least_of_parabola(0.0, curvature, self.radius[j])
            intercept -= self.gradient[j] * self.centre[j] + ULP * (self.n + 4) * fabs(
                self.gradient[j] * self.centre[j]
            )
            self.slopes[way, j], self.shares[way, j] = self.gradient[j], self.radius[j]
        allowance: float = ULP * (self.alpha.shape[0] + 4 * self.n + 40) * self.size
        self.least[way], self.intercept[way] = max(least, self.plain) - allowance, intercept - allowance
