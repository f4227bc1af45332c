"""What every operator can do. The C methods serve the kernels; the others take arrays, for Python."""

from collections.abc import Callable
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs, isfinite
from cython.cimports.octagon_cli.kernel_types import Int, Interval, Intervals, Matrix, Reals
from cython.cimports.octagon_cli.model.intervals import product, shift

from octagon_cli.arrays import Array


def _table(*columns: Any) -> tuple[Array, tuple[int, ...]]:
    """One row for each element of the broadcast columns, and their shape."""
    stacked = np.stack(np.broadcast_arrays(*columns), axis=-1).astype(float, order="C")
    return stacked.reshape(-1, len(columns)), stacked.shape[: stacked.ndim - 1]


class Operator:
    """A function of one to three arguments x, or of a `box` of intervals.

    A plane under side·f (side is ±1) is g·x + least(g). `choose_slopes` only makes it tight: every slope is valid.
    """

    def __init__(
        self,
        arity: int,
        nl: int | None = None,  # the opcode
        gms: str = "",  # the names in GAMS
        casadi: str | Callable[..., Any] = "",  # its name there if that is another, or a function of (casadi, *x)
        *,
        smooth: bool = True,
        continuous: bool = True,
        jumps: bool = False,  # takes whole values, and `narrow` gives an upper end that is not reached
        partial: bool = False,  # undefined at some arguments
    ) -> None:
        self.arity, self.nl, self.gms, self.casadi = arity, nl, tuple(gms.split()), casadi
        self.smooth, self.continuous = smooth and continuous and not jumps, continuous and not jumps
        self.jumps, self.partial = jumps, partial

    def value(self, x: cython.p_double) -> float:
        """NaN or ±∞ where undefined."""
        return NAN

    def derivative(self, x: cython.p_double, k: Int) -> float:
        """By argument k. At a kink, from one side."""
        return 0.0

    def enclose(self, box: Intervals) -> Interval:
        """The values that it takes where it is defined."""
        return Interval(-INFINITY, INFINITY)

    def enclose_derivative(self, box: Intervals, k: Int) -> Interval:
        return Interval(-INFINITY, INFINITY)

    def narrow(self, w: Interval, box: Intervals) -> None:
        """Shrink the box to the points at which it is defined, with a value in w."""

    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> None:
        k: Int
        for k in range(self.arity):
            g[k] = side * self.derivative(x, k)

    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        """A lower bound on side·f − g·x over the box, by the mean-value form about x. −∞ if there is none."""
        k: Int
        total: float = side * self.value(x)
        size: float = fabs(total)
        for k in range(self.arity):
            slope: Interval = shift(self.enclose_derivative(box, k), -side * g[k])
            change: Interval = product(slope, shift(box[k], -x[k]))
            part: float = change.low if side > 0 else -change.high
            total += part - g[k] * x[k]
            size += fabs(part) + fabs(g[k] * x[k])
        return total - 1e-12 * size - 1e-300 if isfinite(size) else -INFINITY

    def curvature(self, low: float, high: float, c: float = 0.0) -> int:
        """Of a function of one argument, given also its constant exponent: 1 convex, −1 concave, 0 neither."""
        return 0

    def slope(self, low: float, high: float, c: float = 0.0) -> int:
        """Likewise: 1 rising, −1 falling, 0 neither."""
        return 0

    def at(self, *args: float) -> float:
        x = cython.declare(cython.double[3])
        for k in range(self.arity):
            x[k] = args[k]
        return self.value(x)

    def values(self, *args: Any) -> Array:
        """The value, then each partial derivative, at arrays of arguments."""
        table, shape = _table(*args)
        X: Matrix = table
        out: Matrix = np.empty((1 + self.arity, len(table)))
        for i in range(X.shape[0]):
            out[0, i] = self.value(cython.address(X[i, 0]))
            for k in range(self.arity):
                out[1 + k, i] = self.derivative(cython.address(X[i, 0]), k)
        return np.asarray(out).reshape(-1, *shape)

    def enclosure(self, intervals: Any) -> tuple[float, float]:
        box: Matrix = np.array(intervals, float)
        w: Interval = self.enclose(cython.cast(Intervals, cython.address(box[0, 0])))
        return w.low, w.high

    def narrowed(self, low: float, high: float, intervals: Any) -> Array:
        box: Matrix = np.array(intervals, float)
        self.narrow(Interval(low, high), cython.cast(Intervals, cython.address(box[0, 0])))
        return np.asarray(box)

    def plane(self, intervals: Any, point: Any, side: float, slopes: Any = None) -> tuple[Array, float]:
        """Slopes and an intercept under side·f on the box: the given slopes, or those that are tightest at a point."""
        box: Matrix = np.array(intervals, float)
        x: Reals = np.array(point, float)
        g: Reals = np.zeros(self.arity) if slopes is None else np.array(slopes, float)
        ends: Intervals = cython.cast(Intervals, cython.address(box[0, 0]))
        if slopes is None:
            self.choose_slopes(ends, cython.address(x[0]), side, cython.address(g[0]))
        if not np.isfinite(g).all():
            return np.zeros(self.arity), -INFINITY
        return np.asarray(g), self.least(ends, cython.address(x[0]), side, cython.address(g[0]))
