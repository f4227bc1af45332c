"""Define the operators. Adding one is a class and its line in `OPERATORS`; `composites.py` builds others from these.

The methods are those of `rules.Operator`. A function of one argument needs only f, its derivative and its curvature.

Products and if-then-else are relaxed by the planes of McCormick (1976).
"""

import math

import cython
from cython.cimports.libc import math as m
from cython.cimports.libc.math import INFINITY, M_PI, NAN, copysign, fabs, floor, isfinite
from cython.cimports.octagon_cli.kernel_types import Int, Interval, Intervals
from cython.cimports.octagon_cli.model import intervals as iv
from cython.cimports.octagon_cli.model.rules import Operator
from cython.cimports.octagon_cli.model.univariate import Univariate

from octagon_cli.model.logarithmic_mean import LogarithmicMean


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _is_integer_power(base: float, exponent: float, value: float) -> cython.bint:
    """Tell whether the value is a power of integers that a double can hold.

    Such a power is exact in a C library that is right to under one ulp.
    """
    return base == floor(base) and exponent == floor(exponent) and exponent >= 0 and fabs(value) < 9e15


@cython.cclass
class Square(Univariate):
    """This operator is x²."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return x * x

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 2 * x

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return copysign(m.sqrt(w), sign)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def at_end(self, x: float, c: float) -> Interval:
        return iv.scale(Interval(x, x), x)


@cython.cclass
class Power(Univariate):
    """This operator is x^c for a constant c. Unless c is integral, it needs x ≥ 0."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.pow(x, c)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return c * m.pow(x, c - 1)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return copysign(m.pow(fabs(w), 1 / c), sign)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def bend(self, x: float, c: float) -> float:
        return c * (c - 1) * (-1 if x < 0 and m.fmod(c, 2) != 0 else 1)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def pieces(self, a: Interval, c: float, ends: cython.p_double) -> Int:
        if c != floor(c):
            a.low = max(a.low, 0.0)
        return -1 if c < 0 and a.low == 0 and a.high == 0 else Univariate.pieces(self, a, c, ends)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def is_exact(self, x: float, c: float, value: float) -> cython.bint:
        return _is_integer_power(x, c, value)


@cython.cclass
class SignedPower(Univariate):
    """This operator is sign(x)·|x|^c for a constant c > 0."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return copysign(m.pow(fabs(x), c), x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return c * m.pow(fabs(x), c - 1)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return copysign(m.pow(fabs(w), 1 / c), w)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def bend(self, x: float, c: float) -> float:
        return (1 - c) if x < 0 else (c - 1)


@cython.cclass
class Sqrt(Univariate):
    """This operator is √x."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.sqrt(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 0.5 / fabs(m.sqrt(x))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return w * w

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def is_exact(self, x: float, c: float, value: float) -> cython.bint:
        return x > 1e-280 and m.fma(value, value, -x) == 0


@cython.cclass
class Exp(Univariate):
    """This operator is e^x."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.exp(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return m.exp(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return m.log(w)


@cython.cclass
class Exponential(Univariate):
    """This operator is c^x for a constant c > 0. Computed as exp(x·log c), 2³ would be just below 8."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.pow(c, x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return m.log(c) * m.pow(c, x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return m.log(w) / m.log(c)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def is_exact(self, x: float, c: float, value: float) -> cython.bint:
        return _is_integer_power(c, x, value)


@cython.cclass
class Log(Univariate):
    """This operator is the natural logarithm."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.log(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 1 / x if x != 0 else INFINITY

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return m.exp(w)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def pieces(self, a: Interval, c: float, ends: cython.p_double) -> Int:
        return Univariate.pieces(self, a, c, ends) if a.high > 0 else -1


@cython.cclass
class Log10(Log):
    """This operator is the logarithm to the base 10."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.log10(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return m.M_LOG10E / x if x != 0 else INFINITY

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return m.pow(10, w)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def is_exact(self, x: float, c: float, value: float) -> cython.bint:
        return _is_integer_power(10, value, x) and m.pow(10, value) == x


@cython.cclass
class Log2(Log):
    """This operator is the logarithm to the base 2."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.log2(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return m.M_LOG2E / x if x != 0 else INFINITY

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return m.pow(2, w)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def is_exact(self, x: float, c: float, value: float) -> cython.bint:
        return _is_integer_power(2, value, x) and m.pow(2, value) == x


@cython.cclass
class Defined(Univariate):
    """This operator is 0 wherever its argument has a value. It is what a term with a domain leaves when it cancels."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return 0.0 if x == x else NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 0.0


@cython.cclass
class Entropy(Univariate):
    """This operator is −x·log x, with the value 0 at 0."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return 0.0 if x == 0 else -x * m.log(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return -m.log(x) - 1


@cython.cclass
class NormalCdf(Univariate):
    """This operator is the standard normal distribution function, which GAMS calls errorf."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.erfc(-x * m.M_SQRT1_2) / 2

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return m.exp(-x * x / 2) / m.sqrt(2 * M_PI)


@cython.cclass
class Periodic(Univariate):
    """A trigonometric operator has the quarters of a turn as its pieces.

    Far from 0 it has none, since their ends are too inexact.
    """

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def pieces(self, a: Interval, c: float, ends: cython.p_double) -> Int:
        if not (a.high - a.low <= 3 * M_PI and fabs(a.low) < 1e5):
            return 0
        count: Int = 1
        quarter: float = floor(a.low / m.M_PI_2)
        ends[0] = a.low
        while quarter * m.M_PI_2 < a.high:
            if quarter * m.M_PI_2 > a.low:
                ends[count] = quarter * m.M_PI_2
                count += 1
            quarter += 1
        ends[count] = a.high
        return count

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def bend(self, x: float, c: float) -> float:
        return -self.f(x, c)


@cython.cclass
class Sin(Periodic):
    """This operator is the sine."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.sin(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return m.cos(x)


@cython.cclass
class Cos(Periodic):
    """This operator is the cosine."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.cos(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return -m.sin(x)


@cython.cclass
class Tan(Periodic):
    """This operator is the tangent. It has no pieces on an interval that may hold a pole."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.tan(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 1 / (m.cos(x) * m.cos(x))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def bend(self, x: float, c: float) -> float:
        return m.tan(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def pieces(self, a: Interval, c: float, ends: cython.p_double) -> Int:
        pole: cython.bint = floor(a.high / M_PI - 0.5 + 1e-9) >= m.ceil(a.low / M_PI - 0.5 - 1e-9)
        return 0 if pole else Periodic.pieces(self, a, c, ends)


@cython.cclass
class Asin(Univariate):
    """This operator is the inverse sine."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.asin(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 1 / m.sqrt((1 - x) * (1 + x))


@cython.cclass
class Acos(Univariate):
    """This operator is the inverse cosine."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.acos(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return -1 / m.sqrt((1 - x) * (1 + x))


@cython.cclass
class Atan(Univariate):
    """This operator is the inverse tangent."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.atan(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 1 / (1 + x * x)


@cython.cclass
class Sinh(Univariate):
    """This operator is the hyperbolic sine."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.sinh(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return m.cosh(x)


@cython.cclass
class Cosh(Univariate):
    """This operator is the hyperbolic cosine."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.cosh(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return m.sinh(x)


@cython.cclass
class Tanh(Univariate):
    """This operator is the hyperbolic tangent."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.tanh(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 1 / (m.cosh(x) * m.cosh(x))


@cython.cclass
class Asinh(Univariate):
    """This operator is the inverse hyperbolic sine."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.asinh(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 1 / m.hypot(x, 1)


@cython.cclass
class Acosh(Univariate):
    """This operator is the inverse hyperbolic cosine."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.acosh(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 1 / (m.sqrt(x - 1) * m.sqrt(x + 1))


@cython.cclass
class Atanh(Univariate):
    """This operator is the inverse hyperbolic tangent."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return m.atanh(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return 1 / ((1 - x) * (1 + x))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def pieces(self, a: Interval, c: float, ends: cython.p_double) -> Int:
        return Univariate.pieces(self, a, c, ends) if a.low < 1 and a.high > -1 else -1


@cython.cclass
class Abs(Univariate):
    """This operator is |x|."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def f(self, x: float, c: float) -> float:
        return fabs(x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def df(self, x: float, c: float) -> float:
        return copysign(1.0, x)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def inverse(self, w: float, sign: float, c: float) -> float:
        return copysign(w, sign)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def at_end(self, x: float, c: float) -> Interval:
        return Interval(fabs(x), fabs(x))


@cython.cclass
class Product(Operator):
    """This operator is a·b, whose envelopes are McCormick's planes."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return x[0] * x[1]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def derivative(self, x: cython.p_double, k: Int) -> float:
        return x[1 - k]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose(self, box: Intervals) -> Interval:
        return iv.product(box[0], box[1])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose_derivative(self, box: Intervals, k: Int) -> Interval:
        return box[1 - k]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def narrow(self, w: Interval, box: Intervals) -> cython.void:
        box[0] = iv.factor(w, box[1], box[0])
        if box[0].low <= box[0].high:
            box[1] = iv.factor(w, box[0], box[1])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> cython.void:
        """Write the slopes of the McCormick plane that is tighter at x.

        Two corners (p, q) of the box give side·(a − p)·(b − q) ≥ 0. The one whose product is nearer 0 is taken.
        """
        first: float = box[1].low if side > 0 else box[1].high
        second: float = box[1].high if side > 0 else box[1].low
        gap: float = fabs((x[0] - box[0].low) * (x[1] - first))
        if not isfinite(box[0].high + second) or gap <= fabs((x[0] - box[0].high) * (x[1] - second)):
            g[0], g[1] = side * first, side * box[0].low
        else:
            g[0], g[1] = side * second, side * box[0].high
        if box[0].low == box[0].high or box[1].low == box[1].high:
            g[0], g[1] = side * x[1], side * x[0]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        """Return a lower bound on side·a·b − g·x, which is side·((a − p)·(b − q) − p·q) with (q, p) = side·g."""
        rest: Interval = iv.product(iv.shift(box[0], -side * g[1]), iv.shift(box[1], -side * g[0]))
        return iv.sum_down(rest.low if side > 0 else -rest.high, iv.product_down(-side * g[0], g[1]))


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _best_divisor(a: float, b: Interval, g: float) -> float:
    """Return the b that minimises a/b − g·b on an interval of one sign."""
    if a * b.low > 0 and a * g < 0:
        return min(max(copysign(m.sqrt(fabs(a)) / m.sqrt(fabs(g)), b.low), b.low), b.high)
    return b.low if a / b.low - g * b.low <= a / b.high - g * b.high else b.high


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _has_envelope(a: Interval, b: Interval) -> cython.bint:
    """Tell whether the envelopes of a/b can be computed: the box must be bounded, and away from the pole."""
    return max(max(-a.low, a.high), max(-b.low, b.high)) < 1e100 and (b.low > 1e-100 or b.high < -1e-100)


@cython.cclass
class Quotient(Operator):
    """This operator is a/b. It is linear in a, so its envelopes are those of the two edges on which a is at a bound."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return x[0] / x[1]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def derivative(self, x: cython.p_double, k: Int) -> float:
        return -x[0] / x[1] / x[1] if k else 1 / x[1]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose(self, box: Intervals) -> Interval:
        return iv.quotient(box[0], box[1], Interval(-INFINITY, INFINITY))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose_derivative(self, box: Intervals, k: Int) -> Interval:
        top: Interval = iv.negative(self.enclose(box)) if k else Interval(1, 1)
        return iv.quotient(top, box[1], Interval(-INFINITY, INFINITY))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def narrow(self, w: Interval, box: Intervals) -> cython.void:
        box[0] = iv.meet(box[0], iv.product(w, box[1]))
        if box[0].low <= box[0].high:
            box[1] = iv.factor(box[0], w, box[1])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> cython.void:
        g[0] = g[1] = NAN
        if not _has_envelope(box[0], box[1]):
            return
        a: Interval = box[0]
        b: Interval = box[1]
        share: float = (x[0] - a.low) / (a.high - a.low) if a.high > a.low else 0.0
        reach: Interval = iv.quotient(iv.scale(a, -side), iv.product(b, b), Interval(-INFINITY, INFINITY))
        p: float = 0.0
        q: float = 0.0
        for _ in range(40):  # the slope in b at which the two edges' minimisers mix to x
            g[1] = (reach.low + reach.high) / 2
            p, q = _best_divisor(side * a.low, b, g[1]), _best_divisor(side * a.high, b, g[1])
            if p + share * (q - p) < x[1]:
                reach.low = g[1]
            else:
                reach.high = g[1]
        rise: float = side * (a.high / q - a.low / p) - g[1] * (q - p)
        g[0] = rise / (a.high - a.low) if a.high - a.low > 1e-9 * fabs(a.low) else side / x[1]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        if not _has_envelope(box[0], box[1]):
            return -INFINITY
        best: float = INFINITY
        k: Int
        for k in range(2):
            a: float = box[0].high if k else box[0].low
            b: float = _best_divisor(side * a, box[1], g[1])
            size: float = fabs(a / b) + fabs(g[0] * a) + fabs(g[1] * b)
            if not isfinite(size):
                return -INFINITY
            best = min(best, side * a / b - g[0] * a - g[1] * b - 1e-14 * size - 1e-200)
        return best


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _logarithm(a: Interval) -> Interval:
    """Enclose log |a|."""
    return Interval(iv.below(m.log(max(max(a.low, -a.high), 0.0))), iv.above(m.log(max(-a.low, a.high))))


@cython.cclass
class GeneralPower(Operator):
    """This operator is a^b = exp(b·log a). A negative a gives a value, of either sign, only at an integral b."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return m.pow(x[0], x[1]) + 0 * (x[0] + x[1])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def derivative(self, x: cython.p_double, k: Int) -> float:
        return m.pow(x[0], x[1]) * m.log(x[0]) if k else x[1] * m.pow(x[0], x[1] - 1)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose(self, box: Intervals) -> Interval:
        a: Interval = box[0]
        if floor(box[1].high) < box[1].low:
            a.low = max(a.low, 0.0)
            if a.low > a.high:
                return Interval(INFINITY, -INFINITY)
        exponent: Interval = iv.product(box[1], _logarithm(a))
        size: Interval = Interval(iv.below(m.exp(exponent.low)), iv.above(m.exp(exponent.high)))
        if a.low >= 0:
            return size
        if box[1].low == box[1].high and (a.high <= 0 or m.fmod(box[1].low, 2) == 0):
            return size if m.fmod(box[1].low, 2) == 0 else iv.negative(size)
        return Interval(-size.high, size.high)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose_derivative(self, box: Intervals, k: Int) -> Interval:
        line: Interval = Interval(-INFINITY, INFINITY)
        if box[0].low <= 0 and not (box[0].high < 0 and k == 0 and box[1].low == box[1].high):
            return line
        return iv.product(self.enclose(box), _logarithm(box[0]) if k else iv.quotient(box[1], box[0], line))


@cython.cclass
class Angle(Operator):
    """This operator is atan2(y, x).

    It jumps on the half line y = 0, x ≤ 0; elsewhere its extremes over a box are at corners.
    """

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return m.atan2(x[0], x[1])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def derivative(self, x: cython.p_double, k: Int) -> float:
        return (-x[0] if k else x[1]) / (x[0] * x[0] + x[1] * x[1])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose(self, box: Intervals) -> Interval:
        if box[0].low <= 0 <= box[0].high and box[1].low <= 0:
            return Interval(iv.below(-M_PI), iv.above(M_PI))
        result: Interval = Interval(INFINITY, -INFINITY)
        k: Int
        for k in range(4):
            angle: float = m.atan2(box[0].high if k & 1 else box[0].low, box[1].high if k & 2 else box[1].low)
            result = iv.hull(result, Interval(iv.below(angle), iv.above(angle)))
        return result

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose_derivative(self, box: Intervals, k: Int) -> Interval:
        line: Interval = Interval(-INFINITY, INFINITY)
        if box[0].low <= 0 <= box[0].high and box[1].low <= 0:
            return line
        norm: Interval = iv.add(iv.product(box[0], box[0]), iv.product(box[1], box[1]))
        return iv.quotient(iv.negative(box[0]) if k else box[1], norm, line) if norm.low > 0 else line

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        if box[0].low <= 0 <= box[0].high and box[1].low <= 0:  # the value at y = 0 depends on the sign of that 0
            return -INFINITY
        return Operator.least(self, box, x, side, g)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _least_linear(a: Interval, p: float, b: Interval, q: float, weight: float) -> float:
    """Return a lower bound on (weight − p)·a − q·b over the two intervals."""
    return iv.sum_down(iv.product(a, iv.shift(Interval(weight, weight), -p)).low, iv.scale(b, -q).low)


@cython.cclass
class Maximum(Operator):
    """This operator is max(a, b)."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return x[0] if x[0] >= x[1] else x[1] + 0 * x[0]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def derivative(self, x: cython.p_double, k: Int) -> float:
        return 1.0 if (x[0] >= x[1]) == (k == 0) else 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose(self, box: Intervals) -> Interval:
        return Interval(max(box[0].low, box[1].low), max(box[0].high, box[1].high))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose_derivative(self, box: Intervals, k: Int) -> Interval:
        first: Interval = Interval(box[0].low >= box[1].high, box[0].high >= box[1].low)
        return Interval(1 - first.high, 1 - first.low) if k else first

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def narrow(self, w: Interval, box: Intervals) -> cython.void:
        k: Int
        for k in range(2):
            box[k] = iv.meet(box[k], Interval(w.low if box[1 - k].high < w.low - 1e-6 else -INFINITY, w.high))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> cython.void:
        Operator.choose_slopes(self, box, x, side, g)
        if side < 0 and box[0].low < box[1].low == box[1].high < box[0].high and box[0].high - box[0].low < INFINITY:
            g[0], g[1] = (box[1].low - box[0].high) / (box[0].high - box[0].low), 0.0  # the chord

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        first: float = _least_linear(box[0], g[0], box[1], g[1], side)
        second: float = _least_linear(box[1], g[1], box[0], g[0], side)
        if box[0].low >= box[1].high or box[1].low >= box[0].high:
            return first if box[0].low >= box[1].high else second
        return max(first, second) if side > 0 else min(first, second)


@cython.cclass
class Floor(Operator):
    """This operator rounds down to an integer."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return floor(x[0])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose(self, box: Intervals) -> Interval:
        return Interval(floor(box[0].low), floor(box[0].high))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def narrow(self, w: Interval, box: Intervals) -> cython.void:
        box[0] = iv.meet(box[0], Interval(m.ceil(w.low - 1e-6), -iv.sum_down(-floor(w.high + 1e-6), -1)))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> cython.void:
        g[0] = side

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        """Return a lower bound on side·floor(x) − g·x, from x − 1 ≤ floor(x) ≤ x."""
        return iv.sum_down(iv.product(box[0], iv.shift(Interval(side, side), -g[0])).low, -1 if side > 0 else 0)

    def slope(self, low: float, high: float, c: float = 0.0) -> int:
        return 1


@cython.cclass
class Step(Operator):
    """This operator is 1 where x ≥ 0, and else 0. Every comparison is built from it."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return 1.0 if x[0] >= 0 else 0.0 if x[0] < 0 else NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose(self, box: Intervals) -> Interval:
        return Interval(box[0].low >= 0, box[0].high >= 0)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def narrow(self, w: Interval, box: Intervals) -> cython.void:
        box[0] = iv.meet(box[0], Interval(0 if w.low > 1e-6 else -INFINITY, 0 if w.high < 1 - 1e-6 else INFINITY))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> cython.void:
        g[0] = 1 / (box[0].high if side > 0 else box[0].low)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        best: float = INFINITY
        if box[0].low < 0:
            best = iv.scale(Interval(box[0].low, min(box[0].high, 0.0)), -g[0]).low
        if box[0].high >= 0:
            best = min(best, iv.sum_down(side, iv.scale(Interval(max(box[0].low, 0.0), box[0].high), -g[0]).low))
        return best

    def slope(self, low: float, high: float, c: float = 0.0) -> int:
        return 1


@cython.cclass
class Choice(Operator):
    """This operator is "if t then a else b". The test is 0 or 1, and the branch not taken may be undefined."""

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        return (x[1] if x[0] != 0 else x[2]) + 0 * x[0]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def derivative(self, x: cython.p_double, k: Int) -> float:
        return 1.0 if k == (1 if x[0] != 0 else 2) else 0.0

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enclose(self, box: Intervals) -> Interval:
        return box[1] if box[0].low > 0 else box[2] if box[0].high < 1 else iv.hull(box[1], box[2])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def narrow(self, w: Interval, box: Intervals) -> cython.void:
        k: Int
        for k in range(1, 3):
            common: Interval = iv.meet(box[k], w)
            if box[0].low > 0 if k == 1 else box[0].high < 1:
                box[k] = common
            elif common.low - common.high > 1e-6 * max(1.0, fabs(common.low)):
                box[0] = iv.meet(box[0], Interval(k - 1, k - 1))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> cython.void:
        """Write the slopes of the McCormick plane of b + t·(a − b) that is tighter at x."""
        d: Interval = iv.scale(iv.add(box[1], iv.negative(box[2])), side)
        first: cython.bint = (1 - x[0]) * (d.high - side * (x[1] - x[2])) <= x[0] * (side * (x[1] - x[2]) - d.low)
        if box[0].low > 0 or box[0].high < 1:
            first, d = box[0].low > 0, Interval(0, 0)
        g[0], g[1], g[2] = d.high if first else d.low, side if first else 0.0, 0.0 if first else side

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        best: float = INFINITY
        if box[0].high >= 1:
            best = iv.sum_down(_least_linear(box[1], g[1], box[2], g[2], side), -g[0])
        if box[0].low <= 0:
            best = min(best, _least_linear(box[2], g[2], box[1], g[1], side))
        return best


CONVEX, CONCAVE, CONVEX_THEN_CONCAVE, CONCAVE_THEN_CONVEX = (1, 1), (-1, -1), (1, -1), (-1, 1)
POSITIVE, UNIT = (0, math.inf), (-1, 1)

# An entry gives the arity, the .nl opcode, the names in GAMS, and the form in CasADi. A tiny shift in that form gives a
# finite slope at 0.
# fmt: off
OPERATORS: dict[str, Operator] = {
    "mul": Product(2, 2, casadi=lambda _, a, b: a * b),
    "div": Quotient(2, 3, casadi=lambda _, a, b: a / b, partial=True),
    "sqr": Square(1, 77, "sqr", lambda _, a: a**2, bends=CONVEX, image=POSITIVE),
    # The graph turns "pow" into "power" when the exponent is a constant, and into "exponential" when the base is.
    "pow": GeneralPower(2, 5, "power rpower vcpower cvpower", "power", partial=True),
    "power": Power(2, bends=CONVEX, partial=True),
    "signpower": SignedPower(2, None, "signpower", lambda ca, a, c: ca.sign(a) * (ca.fabs(a) + 1e-30) ** c,
                             bends=CONCAVE_THEN_CONVEX),
    "sqrt": Sqrt(1, 39, "sqrt", lambda ca, a: ca.sqrt(a + 1e-20), bends=CONCAVE, domain=POSITIVE, image=POSITIVE),
    "exp": Exp(1, 44, "exp", bends=CONVEX, image=POSITIVE, turn=-math.inf),
    "exponential": Exponential(2, casadi=lambda _, a, c: c**a, bends=CONVEX, image=POSITIVE, turn=-math.inf),
    "log": Log(1, 43, "log", bends=CONCAVE, domain=POSITIVE),
    "log10": Log10(1, 42, "log10", bends=CONCAVE, domain=POSITIVE),
    "log2": Log2(1, None, "log2", lambda ca, a: ca.log(a) / math.log(2), bends=CONCAVE, domain=POSITIVE),
    "defined": Defined(1, casadi=lambda _, a: 0 * a, bends=(0, 0), image=(0, 0), turn=-math.inf),
    "entropy": Entropy(1, None, "entropy", lambda ca, a: -a * ca.log(a + 1e-30), bends=CONCAVE, domain=POSITIVE,
                       turn=1 / math.e),
    "errorf": NormalCdf(1, None, "errorf", lambda ca, a: (1 + ca.erf(a / math.sqrt(2))) / 2,
                        bends=CONVEX_THEN_CONCAVE, image=(0, 1)),
    "sin": Sin(1, 41, "sin", bends=CONVEX_THEN_CONCAVE, image=UNIT),
    "cos": Cos(1, 46, "cos", bends=CONCAVE, image=UNIT),
    "tan": Tan(1, 38, "tan", bends=CONCAVE_THEN_CONVEX),
    "asin": Asin(1, 51, "arcsin", bends=CONCAVE_THEN_CONVEX, domain=UNIT),
    "acos": Acos(1, 53, "arccos", bends=CONVEX_THEN_CONCAVE, domain=UNIT, image=POSITIVE),
    "atan": Atan(1, 49, "arctan", bends=CONVEX_THEN_CONCAVE),
    "atan2": Angle(2, 48, "arctan2"),
    "sinh": Sinh(1, 40, "sinh", bends=CONCAVE_THEN_CONVEX),
    "cosh": Cosh(1, 45, "cosh", bends=CONVEX, image=(1, math.inf)),
    "tanh": Tanh(1, 37, "tanh", bends=CONVEX_THEN_CONCAVE, image=UNIT),
    "asinh": Asinh(1, 50, bends=CONVEX_THEN_CONCAVE),
    "acosh": Acosh(1, 52, bends=CONCAVE, domain=(1, math.inf), image=POSITIVE),
    "atanh": Atanh(1, 47, bends=CONCAVE_THEN_CONVEX, domain=UNIT),
    "abs": Abs(1, 15, "abs", "fabs", bends=(0, 0), image=POSITIVE, smooth=False),
    "max": Maximum(2, casadi="fmax", smooth=False),
    "floor": Floor(1, 13, "floor", jumps=True),
    "step": Step(1, casadi=lambda _, a: a >= 0, jumps=True),
    "if": Choice(3, casadi="if_else", continuous=False),
    "logmean": LogarithmicMean(2, casadi=lambda ca, a, b: ca.if_else(a == b, a, (a - b) / ca.log(a / b)), partial=True),
}
# fmt: on
