"""Derive the intervals and envelopes of a function of one argument from its pieces.

On a piece the function is monotone, and convex or concave. It may have a constant exponent c as a second argument.
"""

from typing import Any

import cython
from cython.cimports.libc.math import INFINITY, NAN, copysign, fabs, isfinite, isinf, sqrt
from cython.cimports.octagon_cli.kernel_types import Int, Interval, Intervals
from cython.cimports.octagon_cli.model.intervals import above, below, hull, meet, scale
from cython.cimports.octagon_cli.model.rules import Operator

ROUNDING = cython.declare(cython.double, 1e-12)  # error allowed for in a plane's intercept, relative to its terms
HALVINGS = cython.declare(Int, 70)  # the most steps of a bisection


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _between(p: float, q: float) -> float:
    """Return a point between p and q, given in either order.

    It is halfway in the exponent if their sizes differ much.
    """
    if (p < 0 < q) or (q < 0 < p):
        return 0.0
    small: float = max(min(fabs(p), fabs(q)), 1e-300)
    large: float = min(max(fabs(p), fabs(q)), 1e300)
    return copysign(sqrt(small) * sqrt(large), p + q) if large > 4 * small else 0.5 * p + 0.5 * q


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _start(x: float) -> float:
    """Return the left end of a piece, with 0 as +0: the sign tells the C library that the piece lies to its right."""
    return 0.0 if x == 0 else x


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _end(p: float, q: float) -> float:
    """Return the right end q of a piece that begins at p, with 0 as −0 if the piece lies to its left."""
    if q == 0:
        return -0.0 if p < 0 else 0.0
    return q


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _remainder(value: float, g: float, x: float) -> float:
    """Return value − g·x, rounded down."""
    part: float = 0.0 if g == 0 else g * x
    if value == INFINITY and isfinite(part):
        return 1e308 - fabs(part)
    result: float = value - part - ROUNDING * (fabs(value) + fabs(part)) - (1e-300 if x != 0 else 0.0)
    return result if result == result else -INFINITY


class Univariate(Operator):
    """A univariate operator is given by f, its derivative and the signs of its curvature.

    `bends` has the sign of f″ to the left and to the right of `turn`, the one place where two pieces meet.
    """

    def __init__(
        self,
        *names: Any,
        bends: tuple[int, int],
        domain: tuple[float, float] = (-INFINITY, INFINITY),
        image: tuple[float, float] = (-INFINITY, INFINITY),
        turn: float = 0.0,
        **traits: Any,
    ) -> None:
        Operator.__init__(self, *names, **{"partial": domain[0] > -INFINITY} | traits)
        self.domain, self.image = Interval(domain[0], domain[1]), Interval(image[0], image[1])
        self.left, self.right, self.turn = bends[0], bends[1], turn

    def f(self, x: float, c: float) -> float:
        """Return the function's value at x, given its constant c."""
        return NAN

    def df(self, x: float, c: float) -> float:
        """Return the function's derivative at x, given its constant c."""
        return NAN

    def inverse(self, w: float, sign: float, c: float) -> float:
        """Return the x of that sign with f(x) = w, or NaN if unknown. It only saves a bisection, and is checked."""
        return NAN

    def bend(self, x: float, c: float) -> float:
        """Return a number with the sign of f″ at x."""
        return self.left if x < self.turn else self.right

    def is_exact(self, x: float, c: float, value: float) -> cython.bint:
        """Tell whether the computed value of f(x) is the real one. A step that follows is then decided."""
        return False

    def pieces(self, a: Interval, c: float, ends: cython.p_double) -> Int:
        """Write the ends of the pieces of a. Return their number: −1 outside the domain, and 0 if they are unknown."""
        a = meet(a, self.domain)
        if a.low > a.high:
            return -1
        ends[0], ends[1], ends[2] = a.low, a.high, a.high
        if a.low < self.turn < a.high:
            ends[1] = self.turn
            return 2
        return 1

    def exponent(self, box: Intervals) -> float:
        """Return the constant second argument, or 0 if there is none."""
        return box[1].low if self.arity == 2 else 0.0

    def value(self, x: cython.p_double) -> float:
        return self.f(x[0], x[1] if self.arity == 2 else 0.0)

    def derivative(self, x: cython.p_double, k: Int) -> float:
        return 0.0 if k else self.df(x[0], x[1] if self.arity == 2 else 0.0)

    def at_end(self, x: float, c: float) -> Interval:
        """Enclose the real value of f at one point, such as the end of a piece."""
        v: float = self.f(x, c)
        if ((x == 0 or fabs(x) == 1) and (v == 0 or fabs(v) == 1)) or self.is_exact(x, c, v):
            return Interval(v, v)
        return Interval(below(v), above(v))

    def enclose(self, box: Intervals) -> Interval:
        ends = cython.declare(cython.double[10])
        c: float = self.exponent(box)
        count: Int = self.pieces(box[0], c, ends)
        result: Interval = Interval(INFINITY, -INFINITY) if count else self.image
        k: Int
        for k in range(count):
            result = hull(result, self.at_end(_start(ends[k]), c))
            result = hull(result, self.at_end(_end(ends[k], ends[k + 1]), c))
        return meet(result, self.image)

    def enclose_derivative(self, box: Intervals, k: Int) -> Interval:
        """Enclose f′ over the box. On each piece f′ is monotone, so its extremes are at the ends."""
        ends = cython.declare(cython.double[10])
        c: float = self.exponent(box)
        count: Int = self.pieces(box[0], c, ends)
        if k or count <= 0:
            return Interval(0, 0) if k else Interval(-INFINITY, INFINITY)
        result: Interval = Interval(INFINITY, -INFINITY)
        j: Int
        for j in range(2 * count):
            slope: float = self.df(_end(ends[j // 2], ends[j // 2 + 1]) if j % 2 else _start(ends[j // 2]), c)
            result = hull(result, Interval(below(slope), above(slope)))
        return result

    def last_outside(self, outer: float, inner: float, level: float, sign: float, c: float) -> float:
        """Return a point of a piece that is as far from `outer` towards `inner` as keeps sign·f ≤ sign·level."""
        t: float = self.inverse(level, outer + inner, c)
        t += copysign(1e-13 * fabs(t), outer - inner)
        if (outer <= t <= inner or inner <= t <= outer) and sign * self.f(t, c) <= sign * level:
            return t
        for _ in range(HALVINGS):
            t = _between(outer, inner)
            if sign * self.f(t, c) <= sign * level:
                outer = t
            else:
                inner = t
        return outer

    def narrow(self, w: Interval, box: Intervals) -> None:
        ends = cython.declare(cython.double[10])
        c: float = self.exponent(box)
        count: Int = self.pieces(box[0], c, ends)
        box[0] = meet(box[0], self.domain)
        result: Interval = Interval(INFINITY, -INFINITY)
        low: float = below(w.low) - 1e-300
        high: float = above(w.high) + 1e-300
        k: Int
        for k in range(count):
            p: float = _start(ends[k])
            q: float = _end(p, ends[k + 1])
            first: float = self.f(p, c)
            last: float = self.f(q, c)
            if (first < low and last < low) or (first > high and last > high):
                continue
            part: Interval = Interval(p, q)
            if first < low or first > high:
                part.low = self.last_outside(p, q, low if first < low else high, 1 if first < low else -1, c)
            if last < low or last > high:
                part.high = self.last_outside(q, p, low if last < low else high, 1 if last < low else -1, c)
            result = hull(result, Interval(min(part.low, part.high), max(part.low, part.high)))
        if result.low <= result.high:  # else the enclosure tells by how much w is missed
            box[0] = result

    def minimise_convex(
        self, p: float, q: float, c: float, side: float, g: float, near: float, where: cython.p_double
    ) -> float:
        """Return a lower bound on the convex h = side·f − g·x over [p, q], and write about where it is reached.

        The root of h′ is bracketed, and the tangent at one end is followed across the bracket.
        """
        at_p: float = side * self.df(p, c) - g
        at_q: float = side * self.df(q, c) - g
        where[0] = p if at_p >= 0 else q
        if at_p >= 0 or at_q <= 0:
            return _remainder(side * self.f(where[0], c), g, where[0])
        noise: float = 1e-14 * fabs(g)
        k: Int
        for k in range(HALVINGS):
            t: float = near + (2 * k - 1) * (1e-7 * fabs(near) + 1e-150) if k < 2 else _between(p, q)
            if not p < t < q:
                continue
            at_t: float = side * self.df(t, c) - g
            if at_t < -noise:
                p, at_p = t, at_t
            elif at_t > noise:
                q, at_q = t, at_t
            elif k >= 2:
                if not isfinite(q - p):
                    return -INFINITY
                where[0] = t
                return _remainder(side * self.f(t, c), g, t) - 2 * noise * (q - p)
            if (at_q - at_p) * (q - p) <= 1e-11 * fabs(g * p) + 1e-200 and isfinite(p):
                break
        where[0] = p if isfinite(p * at_p) else q
        slope: float = fabs(side * self.df(where[0], c) - g) + noise
        return _remainder(side * self.f(where[0], c) - slope * (q - p), g, where[0])

    def minimise(self, a: Interval, c: float, side: float, g: float, near: float, where: cython.p_double) -> float:
        """Return a lower bound on side·f − g·x over a, and write to `where` about where it is reached."""
        ends = cython.declare(cython.double[10])
        count: Int = self.pieces(a, c, ends)
        best: float = INFINITY
        t = cython.declare(cython.double, near)
        if count <= 0:
            where[0] = a.high if g > 0 else a.low
            return _remainder(scale(self.image, side).low, g, where[0])
        k: Int
        for k in range(2 * count):
            p: float = _start(ends[k // 2])
            q: float = _end(p, ends[k // 2 + 1])
            found: float = INFINITY
            if side * self.bend(_between(p, q), c) > 0 and p < q:
                if k % 2:
                    found = self.minimise_convex(p, q, c, side, g, near, cython.address(t))
            else:  # a concave function is least at an end; at an infinite one unless it never falls that way
                t = q if k % 2 else p
                if not isinf(t):
                    found = _remainder(side * self.f(t, c), g, t)
                elif not copysign(1.0, t) * (side * self.df(t, c) - g) >= 0:
                    found = -INFINITY
            if found < best:
                best, where[0] = found, t
        return best if best < INFINITY else -INFINITY

    def least(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> float:
        where = cython.declare(cython.double)
        c: float = self.exponent(box)
        return self.minimise(box[0], c, side, g[0], x[0], cython.address(where))

    def shape(self, ends: cython.p_double, count: Int, c: float) -> Int:
        """Return 1 if the pieces join to a convex function, −1 if to a concave one, and else 0.

        A line counts as convex.
        """
        convex: cython.bint = count > 0
        concave: cython.bint = count > 0
        k: Int
        for k in range(count):
            sign: float = self.bend(_between(ends[k], ends[k + 1]), c)
            convex, concave = convex and sign >= 0, concave and sign <= 0
            if k:
                before: float = self.df(_end(ends[k - 1], ends[k]), c)
                after: float = self.df(_start(ends[k]), c)
                convex, concave = convex and before <= after, concave and before >= after
        return 1 if convex else -1 if concave else 0

    def choose_slopes(self, box: Intervals, x: cython.p_double, side: float, g: cython.p_double) -> None:
        """Write to g the slope of the convex envelope of side·f at x."""
        ends = cython.declare(cython.double[10])
        where = cython.declare(cython.double)
        c: float = self.exponent(box)
        count: Int = self.pieces(box[0], c, ends)
        g[0] = 0.0
        if self.arity == 2:
            g[1] = 0.0
        if count <= 0:
            return
        p: float = _start(ends[0])
        q: float = _end(p, ends[count])
        t: float = p if x[0] <= p else q if x[0] >= q else x[0]
        shape: float = side * self.shape(ends, count, c)
        g[0] = side * self.df(t, c)
        if shape > 0 or p == q:
            return
        if shape < 0:
            g[0] = side * (
                self.df(q if isinf(q) else p, c) if isinf(q - p) else (self.f(q, c) - self.f(p, c)) / (q - p)
            )
            return
        value: float = side * self.f(t, c) - g[0] * t
        if self.minimise(box[0], c, side, g[0], t, cython.address(where)) >= value - 1e-9 * (1 + fabs(value)):
            return
        # The envelope is a chord here. Move its ends to where the function lies furthest below it.
        p, q = max(p, t - 1e4 * (1 + fabs(t))), min(q, t + 1e4 * (1 + fabs(t)))
        for _ in range(12):
            g[0] = side * (self.f(q, c) - self.f(p, c)) / (q - p)
            value = side * self.f(p, c) - g[0] * p
            lowest: float = self.minimise(box[0], c, side, g[0], NAN, cython.address(where))
            if not isfinite(lowest + where) or lowest >= value - 1e-7 * (fabs(value) + fabs(g[0]) * (q - p)):
                return
            if where > t or t == p:
                q = where
            else:
                p = where

    def curvature(self, low: float, high: float, c: float = 0.0) -> int:
        ends = cython.declare(cython.double[10])
        return self.shape(ends, self.pieces(Interval(low, high), c, ends), c)

    def slope(self, low: float, high: float, c: float = 0.0) -> int:
        ends = cython.declare(cython.double[10])
        count: Int = self.pieces(Interval(low, high), c, ends)
        signs = set()
        for k in range(count):
            if k and not isfinite(self.f(ends[k], c)):
                return 0
            signs.add(int(copysign(1.0, self.df(_between(_start(ends[k]), ends[k + 1]), c))))
        return signs.pop() if len(signs) == 1 else 0
