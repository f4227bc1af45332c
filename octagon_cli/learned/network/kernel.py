"""Evaluate and bound a network of ReLU and tanh units.

Affine arithmetic gives each unit's range on a box. A backward pass then replaces each unit by a line under or over it,
as CROWN does (Zhang and others, 2018), and a few steps of ascent improve the ReLUs' lower lines.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, atanh, fabs, sqrt, tanh
from cython.cimports.libc.string import memset
from cython.cimports.octagon_cli.kernel_types import Flags, Int, Ints, Matrix, Reals
from cython.cimports.octagon_cli.model.trained import TrainedKernel

from octagon_cli.arrays import Array

IDENTITY, RELU, TANH = 0, 1, 2  # the activations
_RELU, _TANH = cython.declare(Int, RELU), cython.declare(Int, TANH)
ULP = cython.declare(cython.double, 2.3e-16)
LIBRARY = cython.declare(cython.double, 1e-12)  # the error allowed for the C library's tanh
ASCENTS = cython.declare(Int, 4)  # backward passes for one plane


@cython.final
@cython.cclass
class NetworkKernel(TrainedKernel):
    """The first n units are the inputs, and the last is the output. Unit i is activation(bias + weights·units[first:]).

    On the loaded box, its argument a lies in [a_low, a_high], and slope·a + below ≤ unit ≤ slope·a + above.
    """

    units: Int
    activation: Ints
    first: Ints
    start: Ints  # of each unit's weights
    weights: Reals
    bias: Reals
    noise: float
    forms: Matrix  # each unit's coefficient of each noise symbol. The first n symbols are the inputs'.
    length: Ints  # how many symbols a form uses
    centre: Reals
    rounding: Reals  # the error of each form
    unit_low: Reals
    unit_high: Reals
    a_low: Reals
    a_high: Reals
    size: Reals  # the sum of the magnitudes of the argument's terms
    slope: Reals
    below: Reals
    above: Reals
    lower_slope: Reals  # of the line through 0 under an unstable ReLU
    unstable: Flags
    adjoint: Reals
    h: Reals

    def __init__(self, network: Any) -> None:
        TrainedKernel.__init__(self, network.inputs)
        self.activation, self.first, self.start = network.activation, network.first, network.start
        self.weights, self.bias, self.noise = network.weights, network.bias, network.noise
        self.units = count = len(network.bias)
        self.forms, self.length = np.zeros((count, count)), np.zeros(count, int)
        self.centre, self.rounding, self.unit_low, self.unit_high, self.a_low, self.a_high = np.zeros((6, count))
        self.size, self.slope, self.below, self.above, self.lower_slope, self.adjoint, self.h = np.zeros((7, count))
        self.unstable = np.zeros(count, np.uint8)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def argument(self, i: Int) -> float:
        """Return unit i's argument, given the earlier units in `h`."""
        w: cython.p_double = cython.address(self.weights[0]) + self.start[i]
        h: cython.p_double = cython.address(self.h[self.first[i]])
        total: float = 0.0
        k: Int
        for k in range(self.start[i + 1] - self.start[i]):
            total += w[k] * h[k]
        return total + self.bias[i]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        i: Int
        for i in range(self.n):
            self.h[i] = x[i]
        for i in range(self.n, self.units):
            a: float = self.argument(i)
            self.h[i] = max(a, 0.0) if self.activation[i] == _RELU else tanh(a) if self.activation[i] == _TANH else a
        self.operations += self.start[self.units] + 10 * self.units
        return self.h[self.units - 1]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose_argument(self, i: Int) -> cython.void:
        """Make unit i's form that of its argument, and take the tighter of its range and the plain interval."""
        form: cython.p_double = cython.address(self.forms[i, 0])
        centre: float = self.bias[i]
        low: float = centre
        high: float = centre
        size: float = fabs(centre)
        error: float = 0.0
        length: Int = self.n
        k: Int
        j: Int
        memset(form, 0, 8 * max(self.length[i], self.n))
        for k in range(self.start[i], self.start[i + 1]):
            source: Int = self.first[i] + k - self.start[i]
            w: float = self.weights[k]
            if w != 0 and self.length[source]:
                other: cython.p_double = cython.address(self.forms[source, 0])
                for j in range(self.length[source]):
                    form[j] += w * other[j]
                centre, error = centre + w * self.centre[source], error + fabs(w) * self.rounding[source]
                low += min(w * self.unit_low[source], w * self.unit_high[source])
                high += max(w * self.unit_low[source], w * self.unit_high[source])
                size += fabs(w) * max(-self.unit_low[source], self.unit_high[source])
                length = max(length, self.length[source])
                self.operations += 8 + 0.4 * self.length[source]
        radius: float = 0.0
        for j in range(length):
            radius += fabs(form[j])
        own: float = ULP * (self.units + 4) * size
        self.centre[i], self.length[i], self.size[i], self.rounding[i] = centre, length, size, error + own
        radius += self.rounding[i] + ULP * (self.units + 4) * (radius + fabs(centre))
        self.a_low[i], self.a_high[i] = max(low - own, centre - radius), min(high + own, centre + radius)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def fit_band(self, i: Int) -> cython.void:
        """Enclose unit i between two parallel lines, of the chord's slope, and set its own range."""
        low: float = self.a_low[i]
        high: float = self.a_high[i]
        self.slope[i], self.below[i], self.above[i], self.unstable[i] = 1.0, 0.0, 0.0, False
        self.unit_low[i], self.unit_high[i] = low, high
        if self.activation[i] == _RELU and low < 0:
            self.unit_low[i], self.unit_high[i], self.slope[i] = 0.0, max(high, 0.0), 0.0
            if high > 0:
                self.slope[i], self.unstable[i] = high / (high - low), True
                self.above[i] = max(-self.slope[i] * low, high - self.slope[i] * high) + 2 * ULP * (high - low)
        elif self.activation[i] == _TANH:
            left: float = tanh(low)
            right: float = tanh(high)
            slope: float = (right - left) / (high - low) if high - low > 1e-6 else 1 - left * right
            slope = min(max(slope, 0.0), 1.0)
            least: float = min(left - slope * low, right - slope * high)
            most: float = max(left - slope * low, right - slope * high)
            level: float = sqrt(1 - slope)  # tanh(a) − slope·a is extreme where tanh(a) = ±level
            if left < level < right or left < -level < right:
                peak: float = level - slope * atanh(level) if level < 1 else 1.0
                most = max(most, peak) if left < level < right else most
                least = min(least, -peak) if left < -level < right else least
            margin: float = LIBRARY + 2 * ULP * slope * max(-low, high)
            self.slope[i], self.below[i], self.above[i] = slope, least - margin, most + margin
            self.unit_low[i], self.unit_high[i] = left - LIBRARY, right + LIBRARY
            self.operations += 150

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose_units(self) -> cython.void:
        """Compute every unit's form and band on the loaded box. A unit with a band of some width adds a symbol."""
        symbols: Int = self.n
        i: Int
        j: Int
        for i in range(self.n):
            self.centre[i], self.forms[i, i] = (self.low[i] + self.high[i]) / 2, (self.high[i] - self.low[i]) / 2
            self.unit_low[i], self.unit_high[i], self.length[i] = self.low[i], self.high[i], self.n
            self.rounding[i] = 2 * ULP * max(-self.low[i], self.high[i])
        for i in range(self.n, self.units):
            self.enclose_argument(i)
            self.fit_band(i)
            form: cython.p_double = cython.address(self.forms[i, 0])
            if self.unit_low[i] == 0 and self.unit_high[i] == 0:
                memset(form, 0, 8 * self.length[i])
                self.length[i] = 0
            elif self.above[i] > self.below[i]:
                size: float = fabs(self.centre[i]) + fabs(self.below[i]) + fabs(self.above[i])
                for j in range(self.length[i]):
                    size += fabs(form[j])
                    form[j] *= self.slope[i]
                self.centre[i] = self.slope[i] * self.centre[i] + (self.below[i] + self.above[i]) / 2
                self.rounding[i] = self.slope[i] * self.rounding[i] + 4 * ULP * size
                form[symbols], self.length[i] = (self.above[i] - self.below[i]) / 2, symbols + 1
                symbols += 1
        self.prepared = True

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def pull_back(self, side: float) -> float:
        """Return the intercept of a plane under side·f, and leave each unit's weight in that bound in `adjoint`."""
        total: float = 0.0
        size: float = 0.0
        i: Int
        k: Int
        memset(cython.address(self.adjoint[0]), 0, 8 * self.units)
        self.adjoint[self.units - 1] = side
        for i in range(self.units - 1, self.n - 1, -1):
            weight: float = self.adjoint[i]
            offset: float = self.below[i] if weight > 0 else self.above[i]
            size += fabs(weight) * (self.size[i] + fabs(offset)) if self.length[i] else 0.0
            total += weight * offset
            weight *= self.lower_slope[i] if weight > 0 and self.unstable[i] else self.slope[i]
            if weight != 0:
                total += weight * self.bias[i]
                w: cython.p_double = cython.address(self.weights[0]) + self.start[i]
                target: cython.p_double = cython.address(self.adjoint[self.first[i]])
                for k in range(self.start[i + 1] - self.start[i]):
                    target[k] += weight * w[k]
        self.operations += 0.5 * self.start[self.units] + 10 * self.units
        return total - 2 * ULP * (self.units + 4) * size - self.noise * self.size[self.units - 1]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def ascend(self, step: float) -> cython.bint:
        """Turn each lower line towards the piece that the plane's best corner uses. Return False if none moved."""
        moved: cython.bint = False
        i: Int
        for i in range(self.n):
            self.h[i] = self.low[i] if self.adjoint[i] > 0 else self.high[i]
        for i in range(self.n, self.units):
            a: float = self.argument(i) if self.length[i] else 0.0
            if self.adjoint[i] > 0 and self.unstable[i]:
                self.h[i], moved = self.lower_slope[i] * a, True
                self.lower_slope[i] = min(max(self.lower_slope[i] + (step if a > 0 else -step), 0.0), 1.0)
            else:
                self.h[i] = self.slope[i] * a + (self.below[i] if self.adjoint[i] > 0 else self.above[i])
        self.operations += self.start[self.units]
        return moved

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def share_out(self, way: Int) -> cython.void:
        """Blame the width of each unit's band on the inputs, by their parts in its form."""
        i: Int
        j: Int
        for i in range(self.n, self.units):
            loss: float = fabs(self.adjoint[i]) * (self.above[i] - self.below[i])
            total: float = 1e-300
            for j in range(self.n if loss > 0 else 0):
                total += fabs(self.forms[i, j])
            for j in range(self.n if loss > 0 else 0):
                self.shares[way, j] += loss * fabs(self.forms[i, j]) / total

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def bound(self, way: Int) -> cython.void:
        if not self.finite:
            return
        if not self.prepared:
            self.enclose_units()
        output: Int = self.units - 1
        best: float = -INFINITY
        step: float = 0.5
        turn: Int
        k: Int
        for k in range(self.units):
            self.lower_slope[k] = self.slope[k]
        for turn in range(ASCENTS):
            intercept: float = self.pull_back(1.0 - 2 * way)
            least: float = intercept + self.plane_minimum(cython.address(self.adjoint[0]))
            if not turn:
                self.share_out(way)
            if least > best:
                best, self.intercept[way] = least, intercept
                for k in range(self.n):
                    self.slopes[way, k] = self.adjoint[k]
            if turn + 1 == ASCENTS or not self.ascend(step):
                break
            step *= 0.5
        plain: float = -self.unit_high[output] if way else self.unit_low[output]
        self.least[way] = max(best, plain - self.noise * self.size[output])

    def argument_ranges(self, lower: Array, upper: Array) -> Array:
        """Return the least and the greatest argument of each unit on a finite box, as two rows."""
        self.relaxation(lower, upper)
        return np.array([self.a_low, self.a_high])
