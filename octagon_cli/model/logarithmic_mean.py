"""Define the logarithmic mean (a − b)/log(a/b), which is a heat exchanger's mean temperature difference.

It is concave, and rises in both arguments. As a quotient it is 0/0 where they meet, so no box there has a bound.
"""

import cython
from cython.cimports.libc.math import INFINITY, NAN, expm1, fabs, isfinite, log, log1p
from cython.cimports.octagon_cli.kernel_types import Int, Interval, Intervals
from cython.cimports.octagon_cli.model import intervals as iv
from cython.cimports.octagon_cli.model.rules import Operator

ERROR = cython.declare(cython.double, 1e-12)  # the most by which the mean is off, relatively
SLOPE_ERROR = cython.declare(cython.double, 1e-9)  # the same for its derivative, in which two digits cancel


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _log_ratio(a: float, b: float) -> float:
    """Return log(a/b), with all its digits where a is near b."""
    if not (0.5 * b < a < 2 * b):
        return log(a / b) if 1e-300 < a / b < 1e300 else log(a) - log(b)
    return log1p((a - b) / b)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _mean(a: float, b: float) -> float:
    """Return the mean of two numbers that are not negative, or its limit."""
    if a == b or min(a, b) == 0:
        return min(a, b)
    return (a - b) / _log_ratio(a, b) if isfinite(a - b) else INFINITY


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _slope(a: float, b: float) -> float:
    """Return the derivative by a, which is (t − 1 + e⁻ᵗ)/t² for t = log(a/b). It falls as t rises."""
    t: float = 0.0 if a == b else _log_ratio(a, b)
    if fabs(t) < 0.01:
        return 0.5 - t * (1 / 6.0 - t * (1 / 24.0 - t * (1 / 120.0 - t / 720.0)))
    return 0.0 if t == INFINITY else INFINITY if t < -700 else (t + expm1(-t)) / (t * t)


@cython.cclass
class LogarithmicMean(Operator):
    """This operator is (a − b)/log(a/b) for a, b ≥ 0, with its limits where a = b and where one is 0."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return _mean(x[0], x[1]) if x[0] >= 0 and x[1] >= 0 else NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def derivative(self, x: cython.p_double, k: Int) -> float:
        return _slope(x[k], x[1 - k]) if x[0] >= 0 and x[1] >= 0 else NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose(self, box: Intervals) -> Interval:
        if box[0].high < 0 or box[1].high < 0:
            return Interval(INFINITY, -INFINITY)
        least: float = min(_mean(max(box[0].low, 0.0), max(box[1].low, 0.0)), 1e308)
        return Interval(max(least * (1 - ERROR) - 1e-300, 0.0), _mean(box[0].high, box[1].high) * (1 + ERROR) + 1e-300)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose_derivative(self, box: Intervals, k: Int) -> Interval:
        if not (min(box[0].low, box[1].low) > 0 and isfinite(box[0].high + box[1].high)):
            return Interval(0.0, INFINITY)
        least: float = min(_slope(box[k].high, box[1 - k].low), 1e290)
        return Interval(least * (1 - SLOPE_ERROR), _slope(box[k].low, box[1 - k].high) * (1 + SLOPE_ERROR))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def narrow(self, w: Interval, box: Intervals) -> cython.void:
        """The mean lies between the geometric and the arithmetic one."""
        k: Int
        for k in range(2):
            box[k].low = max(box[k].low, 0.0, 2 * min(w.low, 1e300) * (1 - ERROR) - box[1 - k].high * (1 + ERROR))
            if box[1 - k].low > 1e-100 and w.high < 1e100:
                box[k].high = min(box[k].high, w.high * w.high / box[1 - k].low * (1 + ERROR) + 1e-200)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> cython.void:
        """Above the mean, take its tangent. Below it, take the plane through the three corners that are nearest to x.

        The mean is supermodular, so those leave out one of its least and its greatest corner.
        """
        ends = cython.declare(Interval[2])
        k: Int
        for k in range(2):
            ends[k] = Interval(max(box[k].low, 0.0), box[k].high)
        widths = Interval(ends[0].high - ends[0].low, ends[1].high - ends[1].low)
        upper: cython.bint = (x[0] - ends[0].low) * widths.high > (ends[1].high - x[1]) * widths.low
        for k in range(2):
            other: float = ends[1 - k].high if upper else ends[1 - k].low
            width: float = ends[k].high - ends[k].low
            g[k] = -self.derivative(x, k) if side < 0 else 0.0
            if side > 0 and 0 < width < INFINITY:
                g[k] = (_mean(ends[k].high, other) - _mean(ends[k].low, other)) / width

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        """A concave function is least at a corner, and lies below its tangent at x."""
        at = cython.declare(Interval[2])
        best: float = INFINITY
        corner: Int
        k: Int
        if min(box[0].high, box[1].high) < 0:
            return -INFINITY
        for corner in range(4 if side > 0 else 1):
            for k in range(2):
                end: float = max(x[k] if side < 0 else box[k].high if corner >> k & 1 else box[k].low, 0.0)
                if end == INFINITY and not (side > 0 and g[k] <= 0):
                    return -INFINITY
                end = end if end < INFINITY else max(box[k].low, 0.0)  # with that slope it rises towards the far end
                at[k] = Interval(end, end)
            total: Interval = iv.scale(self.enclose(at), side)
            for k in range(2):
                total = iv.add(total, iv.scale(at[k], -g[k]))
                if side < 0:
                    slope: Interval = iv.shift(iv.negative(self.enclose_derivative(at, k)), -g[k])
                    moves: Interval = iv.shift(Interval(max(box[k].low, 0.0), box[k].high), -at[k].low)
                    total = iv.add(total, iv.product(slope, moves))
            best = min(best, total.low) if total.low == total.low else -INFINITY
        return best
