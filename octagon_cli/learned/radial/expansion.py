"""Evaluate and bound a kernel expansion f(x) = Σ αᵢ·k(‖x − xᵢ‖²).

About the box's centre c, let d = x − c, uᵢ = c − xᵢ and ρ = ‖d‖². Both bounds here put a quadratic in d under f, with
an error of third order in the box's width.

Parabolas. The squared distance changes by δᵢ = 2uᵢ·d + ρ. Each term lies above the parabola in δᵢ that touches it at 0
and meets it at one end of δᵢ's range, because k‴ ≤ 0. The parabolas are summed before anything is bounded, so that
large αᵢ of opposite signs still cancel.

The norm, for the Gaussian kernel. There f = exp(−ρ/2)·Σ αᵢkᵢ·exp(−uᵢ·d), and the monomials of that series are
orthogonal in the kernel's Hilbert space. By Cauchy and Schwarz, those beyond the quadratic Q add at most the rest of
f's norm times √(1 − exp(−ρ)·(1 + ρ + ρ²/2)).
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import exp, expm1, fabs, isfinite, sqrt
from cython.cimports.octagon_cli.kernel_types import Int, Matrix, Reals
from cython.cimports.octagon_cli.learned.radial.profiles import profile
from cython.cimports.octagon_cli.model.trained import TrainedKernel

ULP = cython.declare(cython.double, 1.2e-16)
LOCAL = cython.declare(cython.double, 0.3)  # below this share of f's norm, the terms near a box call for parabolas
WIDE = cython.declare(cython.double, 6.0)  # and so does a box with a greater ρ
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
    squared_norm: float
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
        self.squared_norm = expansion.squared_norm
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
    @cython.inline
    @cython.exceptval(check=False)
    @cython.nogil
    def add_products(self, slope: float, curvature: float) -> cython.void:
        """Add slope·u to the gradient, curvature·u to the cubic part, and curvature·u·uᵀ to the quadratic."""
        n: Int = self.n
        u: cython.p_double = cython.address(self.u[0])
        gradient: cython.p_double = cython.address(self.gradient[0])
        cubic: cython.p_double = cython.address(self.cubic[0])
        row: cython.p_double = cython.address(self.quadratic[0, 0])
        j: Int
        k: Int
        for j in range(n):
            weight: float = curvature * u[j]
            gradient[j] += slope * u[j]
            cubic[j] += weight
            for k in range(j + 1):
                row[k] += weight * u[k]
            row += n

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def add_parabola(self, i: Int, alpha: float) -> cython.void:
        """Add the parabola under α·k of point i, or its least value where that is the better bound."""
        u: cython.p_double = cython.address(self.u[0])
        point: cython.p_double = cython.address(self.points[i, 0])
        centre: cython.p_double = cython.address(self.centre[0])
        radius: cython.p_double = cython.address(self.radius[0])
        s: float = 0.0
        nearest: float = 0.0
        farthest: float = 0.0
        j: Int
        for j in range(self.n):
            u[j] = centre[j] - point[j]
            gap: float = fabs(u[j]) - radius[j]
            gap = (gap + fabs(gap)) / 2  # its positive part, with no branch to mispredict
            reach: float = fabs(u[j]) + radius[j]
            s, nearest, farthest = s + u[j] * u[j], nearest + gap * gap, farthest + reach * reach
        slope: float = 0.0
        end: float = farthest if alpha > 0 else nearest
        at_end: float = profile(self.kind, end, cython.address(slope))
        at_centre: float = profile(self.kind, s, cython.address(slope))
        delta: float = end - s
        widest: float = farthest - s
        largest: float = fabs(alpha) * max(at_end, at_centre)
        self.plain, self.size = (
            self.plain + alpha * at_end,
            self.size + largest * (1 + 0.1 * s),
        )  # k amplifies s's error
        curvature: float = 0.0
        if widest > 0:
            error: float = 8 * ULP * (self.n + 4) * (1 + s) * largest
            curvature = (alpha * (at_end - at_centre - slope * delta) - error) / (delta * delta)
        if not isfinite(curvature + slope) or -curvature * widest * widest > SWING * fabs(alpha) * at_end + 1e-300:
            self.constant += alpha * at_end
            return
        slope *= alpha
        self.constant, self.linear = self.constant + alpha * at_centre, self.linear + slope
        self.quartic += curvature
        self.size += (fabs(slope) + fabs(curvature) * widest) * widest
        self.add_products(2 * slope, 4 * curvature)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def clear(self) -> cython.void:
        j: Int
        k: Int
        for j in range(self.n):
            self.gradient[j] = self.cubic[j] = 0.0
            for k in range(j + 1):
                self.quadratic[j, k] = 0.0
        self.constant = self.linear = self.quartic = self.plain = self.size = 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least_of_quadratic(self, side: float, diagonal: float, sloped: cython.bint) -> float:
        """Return a number under side·(gradient·d + dᵀ·quadratic·d) + diagonal·ρ on the box, or without the gradient."""
        least: float = 0.0
        j: Int
        k: Int
        for j in range(self.n):
            if self.radius[j] > 0:  # by 2|dⱼ·dₖ| ≤ dⱼ²·rₖ/rⱼ + dₖ²·rⱼ/rₖ, the quadratic falls apart
                coupling: float = 0.0
                for k in range(self.n):
                    coupling += fabs(self.quadratic[max(j, k), min(j, k)]) * self.radius[k] if k != j else 0.0
                curvature: float = side * self.quadratic[j, j] + diagonal - coupling / self.radius[j]
                least += _least_of_parabola(self.gradient[j] if sloped else 0.0, curvature, self.radius[j])
        return least

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def offer(self, way: Int, diagonal: float, error: float, other: float) -> cython.void:
        """Take the bounds from side·f ≥ the quadratic + diagonal·ρ − error, and ≥ other − error, if they are better."""
        error += ULP * (self.alpha.shape[0] + 4 * self.n + 40) * self.size
        least: float = max(self.constant + self.least_of_quadratic(1.0, diagonal, True), other) - error
        j: Int
        if least > self.least[way]:
            self.least[way], self.intercept[way] = (
                least,
                self.constant + self.least_of_quadratic(1.0, diagonal, False) - error,
            )
            for j in range(self.n):
                term: float = self.gradient[j] * self.centre[j]
                self.slopes[way, j] = self.gradient[j]
                self.intercept[way] -= term + ULP * (self.n + 4) * fabs(term)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def by_parabolas(self, way: Int) -> cython.void:
        i: Int
        self.clear()
        for i in range(self.alpha.shape[0]):
            self.add_parabola(i, -self.alpha[i] if way else self.alpha[i])
        self.operations += self.alpha.shape[0] * (100 + self.n * (8 + self.n))
        factor: float = self.linear  # ρ's factor is at least this
        for i in range(self.n):
            factor += _least_of_parabola(self.cubic[i], self.quartic, self.radius[i])
        self.offer(way, factor, 0.0, self.plain)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def by_norm(self, way: Int, rho: float) -> cython.bint:
        """Bound a Gaussian expansion by its norm, for ρ up to `rho`. Return False if parabolas may do better."""
        u: cython.p_double = cython.address(self.u[0])
        near: float = 0.0
        i: Int
        j: Int
        self.clear()
        for i in range(self.alpha.shape[0]):
            s: float = 0.0
            for j in range(self.n):
                u[j] = self.centre[j] - self.points[i, j]
                s += u[j] * u[j]
            term: float = (-self.alpha[i] if way else self.alpha[i]) * exp(-0.5 * s)
            self.constant, near = self.constant + term, near + fabs(term)
            self.size += fabs(term) * (1 + 0.1 * s) * (1 + s * rho) * (1 + rho)
            self.add_products(-term, term / 2)
        self.operations += self.alpha.shape[0] * (40 + self.n * (6 + self.n))
        rest: float = self.squared_norm - self.constant * self.constant
        for i in range(self.n):
            rest -= self.gradient[i] * self.gradient[i]
            for j in range(i + 1):
                rest -= (2 if i == j else 4) * self.quadratic[i, j] * self.quadratic[i, j]
        rest = sqrt(max(rest, 0.0) + 1e-3 * self.squared_norm)  # the last term covers the rounding of the others
        tail: float = min(rho * rho * rho / 6, 1 - exp(-rho) * (1 + rho + rho * rho / 2) + 1e-14)
        # exp(−ρ/2)·Q = Q − (1 − exp(−ρ/2))·Q, and that factor lies between its chord and ρ/2.
        lowest: float = self.constant + self.least_of_quadratic(1.0, 0.0, True)
        highest: float = self.constant - self.least_of_quadratic(-1.0, 0.0, True)
        diagonal: float = -highest / 2 if highest > 0 or rho == 0 else highest * expm1(-rho / 2) / rho
        self.offer(way, diagonal, rest * sqrt(tail), min(lowest, lowest * exp(-rho / 2)))
        return near > LOCAL * rest

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def bound(self, way: Int) -> cython.void:
        rho: float = 0.0
        j: Int
        for j in range(self.n):
            self.centre[j] = (self.low[j] + self.high[j]) / 2
            self.radius[j] = max(self.high[j] - self.centre[j], self.centre[j] - self.low[j]) * (1 + 4 * ULP)
            self.shares[way, j], rho = self.radius[j], rho + self.radius[j] * self.radius[j]
        if self.finite and not (isfinite(self.squared_norm) and rho < WIDE and self.by_norm(way, rho * (1 + 1e-12))):
            self.by_parabolas(way)
