"""Combine rows into one inequality without losing a point to rounding, and tighten its coefficients."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, copysign, fabs, floor, frexp, isfinite, ldexp
from cython.cimports.octagon_cli.kernel_types import Int, Interval
from cython.cimports.octagon_cli.model import intervals as iv
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import Array

LEAST_EXCESS = cython.declare(cython.double, 1e-6)  # no coefficient is tightened to less than this share of the largest
# A row as it was written may differ from its doubles by this share of its terms.
DECIMAL = cython.declare(cython.double, 5e-16)


class Inequality:
    """This is Σ weight·x ≤ side over the box `ends`. It holds for some weights between `low` and `high`."""

    def __init__(self, ends: Array, integral: Array) -> None:
        size = len(integral)
        self.ends, self.integral, self.present = ends, integral.view(np.uint8), np.zeros(size, np.uint8)
        self.low, self.high, self.weights = np.zeros((3, size + 1))
        self.support = np.zeros(size + 1, np.intc)
        self.length: int = 0
        self.effort: int = 0

    def clear(self, side: float) -> None:
        """Begin the inequality 0 ≤ side."""
        k: Int
        for k in range(self.length):
            self.present[self.support[k]] = False
        self.length, self.side = 0, side

    def add(self, j: Int, weight: Interval) -> None:
        """Add a term to the left side."""
        if self.present[j]:
            weight = iv.add(weight, Interval(self.low[j], self.high[j]))
        else:
            self.support[self.length], self.present[j], self.length = j, True, self.length + 1
        self.low[j], self.high[j] = weight.low, weight.high

    def add_row(self, rows: Rows, i: Int, factor: float) -> None:
        """Add that many times the terms of row i to the left side."""
        k: Int
        for k in range(rows.starts[i], rows.starts[i + 1]):
            self.add(rows.columns[k], iv.scale(Interval(rows.weights[k], rows.weights[k]), factor))
        self.effort += 2 + rows.starts[i + 1] - rows.starts[i]

    def add_to_side(self, amount: float) -> None:
        """Add to the right side, rounding up."""
        self.side = -iv.sum_down(-self.side, -amount)

    def least(self, j: Int) -> float:
        """Return the least value of a term on the box, rounded down."""
        return iv.product(Interval(self.low[j], self.high[j]), Interval(self.ends[0, j], self.ends[1, j])).low

    def choose_weights(self, faintest: float) -> cython.bint:
        """Fill in `weights` with one number from each interval, and raise the side by the most that this can lose.

        The terms of fixed variables go, as do those below that share of the largest. Return False if none is left, or
        a missing bound stands in the way.
        """
        largest: float = 0.0
        kept: Int = 0
        k: Int
        for k in range(self.length):
            j: Int = self.support[k]
            if self.ends[0, j] < self.ends[1, j]:
                largest = max(largest, self.high[j], -self.low[j])
        for k in range(self.length):
            j = self.support[k]
            lower, upper, faint = self.ends[0, j], self.ends[1, j], faintest * largest
            if lower == upper or max(self.high[j], -self.low[j]) <= faint:
                if lower == upper or self.least(j) > -1e3 * largest:
                    self.add_to_side(-self.least(j))
                    self.present[j] = False
                    continue
                self.low[j], self.high[j] = -faint, faint
            # With the low end the left side can only fall where x ≥ 0, and with the high end where x ≤ 0.
            from_low: cython.bint = -lower <= upper
            reach: float = max(0.0, -lower if from_low else upper)
            self.add_to_side(-iv.product_down(iv.sum_down(self.low[j], -self.high[j]), reach))
            self.support[kept], self.weights[kept] = j, self.low[j] if from_low else self.high[j]
            kept += 1
        self.length, self.effort = kept, self.effort + self.length
        return 0 < largest < INFINITY and isfinite(self.side)

    def excess(self) -> float:
        """Return the most by which a point of the box can break the inequality, rounded up."""
        excess: float = -self.side
        k: Int
        for k in range(self.length):
            worst: float = self.ends[1 if self.weights[k] > 0 else 0, self.support[k]]
            excess = -iv.sum_down(-excess, iv.product_down(-self.weights[k], worst))
        return excess

    def tighten_coefficients(self) -> cython.bint:
        """Cut each integer's weight down to the excess, and tell whether any has changed.

        A unit step of that integer makes the inequality redundant, before and after. The side then rises by what
        decimals lose as doubles, since that may be much beside the smaller weights.
        """
        largest: float = 0.0
        decimal: float = 0.0 if self.side == floor(self.side) else fabs(self.side)
        shrinks: cython.bint = False
        k: Int
        for k in range(self.length):
            j: Int = self.support[k]
            largest = max(largest, 0.0 if self.integral[j] else fabs(self.weights[k]))
            if self.weights[k] != floor(self.weights[k]):
                decimal += fabs(self.weights[k] * self.ends[1 if self.weights[k] > 0 else 0, j])
        excess: float = self.excess()
        for k in range(self.length if excess > LEAST_EXCESS * max(largest, 1.0) else 0):
            if self.integral[self.support[k]] and fabs(self.weights[k]) > 1.001 * excess:
                worst: float = self.ends[1 if self.weights[k] > 0 else 0, self.support[k]]
                weight: float = copysign(excess, self.weights[k])
                self.add_to_side(iv.scale(iv.shift(Interval(weight, weight), -self.weights[k]), worst).high)
                self.weights[k], shrinks = weight, True
        self.add_to_side(DECIMAL * decimal if shrinks else 0.0)
        return shrinks

    def push(self, rows: Rows) -> None:
        """Append the inequality to some rows, scaled by a power of 2 to a largest weight between 1 and 1,000."""
        largest: float = 0.0
        exponent = cython.declare(cython.int)
        k: Int
        for k in range(self.length):
            largest = max(largest, fabs(self.weights[k]))
        frexp(min(max(1.0, largest / 500), largest), cython.address(exponent))
        unit: float = ldexp(1.0, 1 - exponent) if 1e-100 < largest < 1e100 else 1.0
        for k in range(self.length):
            self.weights[k] *= unit
        columns, weights = cython.address(self.support[0]), cython.address(self.weights[0])
        rows.push(self.length, columns, weights, -INFINITY, -iv.product_down(-self.side, unit))


def tightened_rows(rows: Rows, ends: Array, integral: Array) -> tuple[Rows, Array]:
    """Return the rows that the box does not make redundant, with tightened coefficients, and their old numbers."""
    inequality: Inequality = Inequality(ends, integral)
    result: Rows = Rows(rows.count, rows.starts[rows.count])
    kept = []
    i: Int
    for i in range(rows.count):
        needed: cython.bint = False
        shrunk: cython.bint = False
        for sign in (1.0, -1.0):
            side: float = rows.most[i] if sign > 0 else -rows.least[i]
            if isfinite(side):
                inequality.clear(side)
                inequality.add_row(rows, i, sign)
                stated: cython.bint = inequality.choose_weights(0.0)
                needed |= not isfinite(inequality.side) or inequality.excess() > 0
                one_sided: cython.bint = not isfinite(rows.most[i] - rows.least[i])
                shrunk = stated and one_sided and inequality.tighten_coefficients()
                if shrunk and inequality.length < rows.starts[i + 1] - rows.starts[i]:
                    inequality.add_to_side(DECIMAL * fabs(side))  # for the fixed columns, which moved to the side
        if shrunk:
            inequality.push(result)
            if isfinite(rows.least[i]):
                result.negate(result.count - 1)  # the row keeps its side, and so its place in a basis
        elif needed:
            result.copy_row(rows, i)
        if needed:
            kept.append(i)
    return result, np.array(kept, int)
