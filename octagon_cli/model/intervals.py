"""Compute with intervals, rounded outwards. An exact result stays exact, and 0·∞ is 0.

An enclosure holds the real result, and so also the one that floating point gives.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs, fma, isinf, signbit
from cython.cimports.octagon_cli.kernel_types import Interval

LIBRARY = cython.declare(cython.double, 5e-13)  # relative error of a function of the C library, in its tails too
ULP = cython.declare(cython.double, 2.3e-16)  # relative error of one arithmetic operation
TINY = cython.declare(cython.double, 1e-300)  # absolute error where a result underflows
LARGEST = cython.declare(cython.double, 1.7e308)  # a result that overflows is at least this


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _down(v: float, share: float) -> float:
    """Lower v by that share of its size, and by TINY. A result that underflowed to +0 stays 0: it is not negative."""
    if signbit(v):
        return v * (1 + share) - TINY
    return max(0.0, min(v, LARGEST) * (1 - share) - TINY) if v == v else -INFINITY


def below(v: float) -> float:
    """Return a lower bound on the real value for which a function of the C library returned v."""
    return _down(v, LIBRARY)


def above(v: float) -> float:
    """Return an upper bound on the real value for which a function of the C library returned v."""
    return -_down(-v, LIBRARY)


def sum_down(a: float, b: float) -> float:
    """Return a + b, rounded down."""
    s: float = a + b
    part: float = s - a
    return s if (a - (s - part)) + (b - part) >= 0 else _down(s, ULP)  # the error, by Knuth's TwoSum


def product_down(a: float, b: float) -> float:
    """Return a·b, rounded down."""
    if a == 0 or b == 0:
        return 0.0
    p: float = a * b
    return p if 1e-280 < fabs(p) < INFINITY and fma(a, b, -p) >= 0 else _down(p, ULP)


def quotient_down(a: float, b: float) -> float:
    """Return a/b, rounded down. The divisor may be a signed zero, which stands for the limit from its side."""
    if a == 0 or (isinf(b) and not isinf(a)):
        return 0.0
    q: float = a / b
    return q if 1e-280 < fabs(a) and fma(q, b, -a) == 0 else _down(q, ULP)


def meet(a: Interval, b: Interval) -> Interval:
    """Return the intersection of two intervals. An end of b that is NaN is ignored."""
    return Interval(b.low if b.low > a.low else a.low, b.high if b.high < a.high else a.high)


def hull(a: Interval, b: Interval) -> Interval:
    """Return the least interval that holds both. An interval whose ends cross is empty."""
    if a.low > a.high:
        return b
    return a if b.low > b.high else Interval(min(a.low, b.low), max(a.high, b.high))


def negative(a: Interval) -> Interval:
    """Return the interval −a."""
    return Interval(-a.high, -a.low)


def add(a: Interval, b: Interval) -> Interval:
    """Enclose a + b."""
    return Interval(sum_down(a.low, b.low), -sum_down(-a.high, -b.high))


def shift(a: Interval, c: float) -> Interval:
    """Enclose a + c for a number c."""
    return add(a, Interval(c, c))


def scale(a: Interval, c: float) -> Interval:
    """Enclose c·a for a number c."""
    if c < 0:
        return Interval(product_down(a.high, c), -product_down(a.low, -c))
    return Interval(product_down(a.low, c), -product_down(a.high, -c))


def product(a: Interval, b: Interval) -> Interval:
    """Enclose a·b."""
    if a.low >= 0 and b.low >= 0:
        return Interval(product_down(a.low, b.low), -product_down(a.high, -b.high))
    return hull(scale(a, b.low), scale(a, b.high))


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _over_positive(a: Interval, low: float, high: float) -> Interval:
    """Enclose a/b for b in (low, high], where low ≥ 0."""
    low = fabs(low)
    return Interval(
        quotient_down(a.low, high if a.low > 0 else low), -quotient_down(-a.high, low if a.high > 0 else high)
    )


def quotient(a: Interval, b: Interval, within: Interval) -> Interval:
    """Enclose the values of a/b that lie in `within`.

    Each sign of b is taken alone, which leaves out the gap at the pole.
    """
    result: Interval = Interval(INFINITY, -INFINITY)
    if b.high > 0:
        result = meet(within, _over_positive(a, max(b.low, 0.0), b.high))
    if b.low < 0:
        other: Interval = meet(within, _over_positive(negative(a), max(-b.high, 0.0), -b.low))
        # Of two empty parts the nearer is kept, since its ends may cross by no more than rounding.
        if result.low <= result.high or other.low - other.high < result.low - result.high:
            result = hull(result, other)
    return result


def factor(w: Interval, b: Interval, within: Interval) -> Interval:
    """Enclose the numbers a in `within` for which a·b can lie in w. Where both w and b may be 0, that is every a."""
    if b.low <= 0 <= b.high and (w.low <= TINY and w.high >= -TINY or b.low == b.high):
        return within
    return quotient(w, b, within)
