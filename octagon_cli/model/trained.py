"""Define the compiled interface of a trained model: its value at a point, and its bounds on a box."""

from typing import Any, NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs, isfinite
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Matrix, Reals

from octagon_cli.arrays import Array


class Relaxation(NamedTuple):
    """On a box, side·f ≥ least and side·f ≥ slopes·x + intercept."""

    least: float
    slopes: Array
    intercept: float


class TrainedKernel:
    """A kernel evaluates and bounds one trained function f of n inputs, and remembers its bounds on the last box.

    A `way` is 0 for bounds under f, and 1 for bounds under −f. For each way, a subclass's `bound` fills in:

    least       a number under side·f on the box
    slopes, intercept   a plane under side·f on the box
    shares      how much a split of each input would do for these bounds, in any unit
    places      the threshold t at which to split each input into x ≤ t and x > t, or NaN for anywhere
    hints       a good value of each input, or NaN for none
    """

    def __init__(self, n: int) -> None:
        self.known, self.least, self.intercept = [False, False], [0.0, 0.0], [0.0, 0.0]
        self.operations = 0.0  # a count of arithmetic, from which work is estimated
        self.n, self.sides = n, 3  # `sides` has a bit for each way that propagation is to compute
        self.low, self.high, self.x = np.full(n, np.nan), np.full(n, np.nan), np.zeros(n)
        self.slopes, self.shares = np.zeros((2, n)), np.zeros((2, n))
        self.places, self.hints = np.full((2, n), np.nan), np.full((2, n), np.nan)

    def value(self, x: cython.p_double) -> float:
        """Return f(x)."""
        return NAN

    def bound(self, way: Int) -> None:
        """Bound one side of f on the loaded box. `prepared` is False until a subclass sets it for this box."""

    def narrow(self, way: Int, most: float) -> None:
        """Shrink the loaded box, keeping every point with side·f ≤ most. The bounds of that way must be known."""

    def load(self, args: cython.p_Py_ssize_t, low: cython.p_double, high: cython.p_double) -> None:
        """Make the intervals of the slots `args` the box. The bounds are kept if it is the last box again."""
        k: Int
        self.finite = True
        for k in range(self.n):
            if self.low[k] != low[args[k]] or self.high[k] != high[args[k]]:
                self.low[k], self.high[k] = low[args[k]], high[args[k]]
                self.known[0] = self.known[1] = self.prepared = False
            self.finite &= fabs(self.low[k]) < 1e50 and fabs(self.high[k]) < 1e50

    def require(self, way: Int) -> None:
        """Compute the bounds of that way on the loaded box, unless they are known."""
        k: Int
        if not self.known[way]:
            self.least[way] = self.intercept[way] = -INFINITY
            for k in range(self.n):
                self.slopes[way, k] = self.shares[way, k] = 0.0
            self.bound(way)
            if not self.least[way] < INFINITY:
                self.least[way] = -INFINITY
            if not isfinite(self.intercept[way]):
                self.intercept[way] = self.least[way]
                for k in range(self.n):
                    self.slopes[way, k] = 0.0
            self.known[way] = True

    def at(self, args: cython.p_Py_ssize_t, v: cython.p_double) -> float:
        """Return f at the values of the slots `args`, or NaN if one of them is not finite."""
        k: Int
        for k in range(self.n):
            self.x[k] = v[args[k]]
            if not isfinite(self.x[k]):
                return NAN
        return self.value(cython.address(self.x[0]))

    def plane_minimum(self, slopes: cython.p_double) -> float:
        """Return the least value of slopes·x on the loaded box, rounded to nearest."""
        total: float = 0.0
        k: Int
        for k in range(self.n):
            total += slopes[k] * (self.low[k] if slopes[k] > 0 else self.high[k])
        return total

    def values(self, points: Any) -> Array:
        """Return f at each row of a matrix."""
        X: Matrix = np.array(points, float, order="C")
        out: Reals = np.empty(X.shape[0])
        i: Int
        for i in range(X.shape[0]):
            out[i] = self.value(cython.address(X[i, 0]))
        return np.asarray(out)

    def relaxation(self, lower: Any, upper: Any, side: float = 1.0) -> Relaxation:
        """Return the bounds under side·f on a box."""
        box: Matrix = np.array([lower, upper], float)
        args: Ints = np.arange(self.n)
        way: Int = side < 0
        self.load(cython.address(args[0]), cython.address(box[0, 0]), cython.address(box[1, 0]))
        self.require(way)
        return Relaxation(self.least[way], np.array(self.slopes[way]), self.intercept[way])
