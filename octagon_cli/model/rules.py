"""Define the interface of every operator. The C methods serve the kernels; the others take arrays, for Python."""

from collections.abc import Callable
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs, isfinite
from cython.cimports.octagon_cli.kernel_types import Int, Interval, Intervals, Matrix, Reals
from cython.cimports.octagon_cli.model.intervals import product, shift

from octagon_cli.arrays import Array


def _table(*columns: Any) -> tuple[Array, tuple[int, ...]]:
    """Return a matrix with a row for each element of the broadcast columns, and the shape of those columns."""
    stacked = np.stack(np.broadcast_arrays(*columns), axis=-1).astype(float, order="C")
    return stacked.reshape(-1, len(columns)), stacked.shape[: stacked.ndim - 1]


class Operator:
    """An operator is a function f of one to three arguments, given as a point x or as a `box` of intervals.

    A plane under side·f (side is ±1) is g·x + least(g). `choose_slopes` only makes it tight: every slope is valid.
    """

    def __init__(
        self,
        arity: int,
        nl: int | None = None,  # the opcode in .nl files
        gms: str = "",  # the names in GAMS
        casadi: str | Callable[..., Any] = "",  # its name in CasADi if that differs, or a function of (casadi, *x)
        *,
        smooth: bool = True,
        continuous: bool = True,
        jumps: bool = False,  # takes integral values, and `narrow` gives an upper end that is not reached
        partial: bool = False,  # undefined at some arguments
    ) -> None:
        self.arity, self.nl, self.gms, self.casadi = arity, nl, tuple(gms.split()), casadi
        self.smooth, self.continuous = smooth and continuous and not jumps, continuous and not jumps
        self.jumps, self.partial = jumps, partial

    def value(self, x: cython.p_double) -> float:
        """Return f(x), which is NaN or ±∞ where f is undefined."""
        return NAN

    def derivative(self, x: cython.p_double, k: Int) -> float:
        """Return the derivative by argument k. At a kink it is taken from one side."""
        return 0.0

    def enclose(self, box: Intervals) -> Interval:
        """Return an interval that holds every value of f at the points of the box where it is defined."""
        return Interval(-INFINITY, INFINITY)

    def enclose_derivative(self, box: Intervals, k: Int) -> Interval:
        """Return an interval that holds the derivative by argument k over the box."""
        return Interval(-INFINITY, INFINITY)

    def narrow(self, w: Interval, box: Intervals) -> None:
        """Shrink the box in place, keeping every point at which f is defined and has a value in w."""

    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> None:
        """Write to g the slopes of a plane under side·f that is tight near x. By default they are the gradient's."""
        k: Int
        for k in range(self.arity):
            g[k] = side * self.derivative(x, k)

    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        """Return a lower bound on side·f − g·x over the box, or −∞. By default it is the mean-value form about x."""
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
        """Return 1 if f is convex on [low, high], −1 if it is concave, and 0 if neither is known.

        This is for a function of one argument, which may have a constant exponent c.
        """
        return 0

    def slope(self, low: float, high: float, c: float = 0.0) -> int:
        """Return 1 if f rises on [low, high], −1 if it falls, and 0 if neither is known.

        This is for a function of one argument, which may have a constant exponent c.
        """
        return 0

    def at(self, *args: float) -> float:
        """Return the value at one point."""
        x = cython.declare(cython.double[3])
        for k in range(self.arity):
            x[k] = args[k]
        return self.value(x)

    def values(self, *args: Any) -> Array:
        """Return the values, and then each partial derivative, at arrays of arguments."""
        table, shape = _table(*args)
        X: Matrix = table
        out: Matrix = np.empty((1 + self.arity, len(table)))
        for i in range(X.shape[0]):
            out[0, i] = self.value(cython.address(X[i, 0]))
            for k in range(self.arity):
                out[1 + k, i] = self.derivative(cython.address(X[i, 0]), k)
        return np.asarray(out).reshape(-1, *shape)

    def enclosure(self, intervals: Any) -> tuple[float, float]:
        """Return the ends of an interval that holds every value of f over the arguments' intervals."""
        box: Matrix = np.array(intervals, float)
        w: Interval = self.enclose(cython.cast(Intervals, cython.address(box[0, 0])))
        return w.low, w.high

    def narrowed(self, low: float, high: float, intervals: Any) -> Array:
        """Return the arguments' intervals, shrunk about the points at which f has a value in [low, high]."""
        box: Matrix = np.array(intervals, float)
        self.narrow(Interval(low, high), cython.cast(Intervals, cython.address(box[0, 0])))
        return np.asarray(box)

    def plane(self, intervals: Any, point: Any, side: float, slopes: Any = None) -> tuple[Array, float]:
        """Return the slopes and the intercept of a plane under side·f on the box.

        The slopes are the given ones, or else those that are tightest at the point.
        """
        box: Matrix = np.array(intervals, float)
        x: Reals = np.array(point, float)
        g: Reals = np.zeros(self.arity) if slopes is None else np.array(slopes, float)
        ends: Intervals = cython.cast(Intervals, cython.address(box[0, 0]))
        if slopes is None:
            self.choose_slopes(ends, cython.address(x[0]), side, cython.address(g[0]))
        if not np.isfinite(g).all():
            return np.zeros(self.arity), -INFINITY
        return np.asarray(g), self.least(ends, cython.address(x[0]), side, cython.address(g[0]))
