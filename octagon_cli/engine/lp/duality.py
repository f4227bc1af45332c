"""Compute bounds that hold for any duals, so that a wrong answer of the LP solver costs time and never a proof.

These are safe bounds in the manner of Neumaier and Shcherbina (2004).
"""

import cython
import numpy as np
from cython.cimports.libc.float import LDBL_EPSILON
from cython.cimports.libc.math import INFINITY, fabs, isfinite
from cython.cimports.libc.string import memcpy
from cython.cimports.octagon_cli.kernel_types import Flags, Indices, Int, Ints, Matrix, Reals
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import Array
from octagon_cli.engine.lp.verified import enclose_solution

ULP = cython.declare(cython.double, 1.2e-16)
FAR = cython.declare(cython.double, 1e6)  # distance to a bound, over which a reduced cost's error may cost much
CANCELLED = cython.declare(cython.double, 1e-7)  # share of its terms, below which a reduced cost is meant to be 0
WORTH_MENDING = cython.declare(cython.double, 1e-8)  # loss of the bound, as a share of max(1, |bound|)
NOISE = cython.declare(cython.double, 1e-9)  # a dual that adds less than this to a column is dropped if mending fails
MENDINGS = cython.declare(Int, 3)


class DualBound:
    """This computes the least of c·x − y·(A·x − side) over a box, rounded down. The rows may change between calls.

    The reduced cost of a basic column is 0 only up to rounding. Towards a missing bound any error makes the least value
    −∞, so the duals are mended: intervals about them are proven to hold duals with those reduced costs exactly 0.
    """

    def __init__(self, rows: Rows, columns: Int) -> None:
        self.rows, self.n, self.exact = rows, columns, np.zeros(columns, np.uint8)
        self.ends, self.x, self.out = np.zeros((2, columns)), np.zeros(columns), np.zeros((3, columns))
        self.mendings: int = 0

    def reduce(self, y: cython.p_double, radius: cython.p_double) -> float:
        """Fill in `out` for duals within the radius of y, if any, and return the rows' part of the Lagrangian."""
        columns, weights = cython.address(self.rows.columns[0]), cython.address(self.rows.weights[0])
        total: cython.longdouble = 0.0
        size: float = 0.0
        i: Int
        k: Int
        for k in range(self.n):
            self.out[0, k], self.out[1, k], self.out[2, k] = self.cost[k], fabs(self.cost[k]), 2.0
        for i in range(self.rows.count):
            side: float = self.rows.least[i] if y[i] > 0 else self.rows.most[i]
            if y[i] == 0 or not isfinite(y[i] * side):
                y[i] = 0.0
                continue
            total, size = total + y[i] * side, size + fabs(y[i] * side)
            for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
                self.out[0, columns[k]] -= y[i] * weights[k]
                self.out[1, columns[k]] += fabs(y[i] * weights[k]) + 1e-290
                self.out[2, columns[k]] += 1
        for k in range(self.n):
            self.out[2, k] *= ULP * self.out[1, k]
        for i in range(self.rows.count if radius else 0):
            if radius[i] != 0:
                side = fabs(self.rows.least[i] if y[i] > 0 else self.rows.most[i])
                total -= radius[i] * (
                    side if radius[i] < fabs(y[i]) else max(fabs(self.rows.least[i]), fabs(self.rows.most[i]))
                )
                total -= 0.0 if radius[i] < fabs(y[i]) else 2 * radius[i] * (self.rows.most[i] - self.rows.least[i])
                for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
                    self.out[2, columns[k]] += radius[i] * fabs(weights[k])
        # On some systems a long double is no longer than a double, and then each addition counts.
        return total - (100 * ULP + self.rows.count * LDBL_EPSILON) * size

    def end(self, k: Int) -> float:
        """Return the bound of a column at which its term may be least."""
        if fabs(self.out[0, k]) <= self.out[2, k]:  # the sign is not known
            return self.ends[0, k] if fabs(self.ends[0, k]) > fabs(self.ends[1, k]) else self.ends[1, k]
        return self.ends[0 if self.out[0, k] > 0 else 1, k]

    def evaluate(self, y: cython.p_double, radius: cython.p_double) -> float:
        """Return the bound for duals within the radius of y, or for y itself if there is none. Set `out` and `lost`."""
        total: cython.longdouble = self.reduce(y, radius)
        partial_sums: float = 0.0  # each is rounded once
        k: Int
        self.lost = 0.0
        for k in range(self.n):
            r: float = self.out[0, k]
            error: float = self.out[2, k]
            if error == 0 or (radius and self.exact[k]):
                self.out[0, k] = 0.0
                continue
            end: float = self.end(k)
            if fabs(end - self.x[k]) > FAR:
                self.lost += (fabs(r) + error) * fabs(end - self.x[k])
            if fabs(r) <= error:
                total -= 2 * error * fabs(end)
            else:
                total += r * end - (error + 100 * ULP * fabs(r)) * fabs(end) if isfinite(end) else -INFINITY
            partial_sums += fabs(total)
        total -= LDBL_EPSILON * partial_sums
        return total if total == total else -INFINITY

    def is_doubtful(self, k: Int) -> cython.bint:
        """Tell whether a column's reduced cost points to a far bound, or may do so once other duals are mended."""
        if self.out[1, k] == 0 or max(self.x[k] - self.ends[0, k], self.ends[1, k] - self.x[k]) <= FAR:
            return False
        return fabs(self.out[0, k]) <= CANCELLED * self.out[1, k] or fabs(self.end(k) - self.x[k]) > FAR

    def equations(self, y: Reals, columns: Ints) -> Rows:
        """State yᵀ·A = c for these columns, in the duals that are not 0."""
        rows: Rows = self.rows
        place: Ints = np.full(self.n, -1)
        start: Ints = np.zeros(columns.shape[0] + 2, int)
        i: Int
        j: Int
        k: Int
        for j in range(columns.shape[0]):
            place[columns[j]] = j
        for i in range(rows.count):
            for k in range(rows.starts[i], rows.starts[i + 1] if y[i] != 0 else 0):
                if place[rows.columns[k]] >= 0:
                    start[place[rows.columns[k]] + 2] += 1
        for j in range(columns.shape[0]):
            start[j + 2] += start[j + 1]
        index: Indices = np.empty(start[columns.shape[0] + 1] + 1, np.intc)
        value: Reals = np.empty(index.shape[0])
        for i in range(rows.count):
            for k in range(rows.starts[i], rows.starts[i + 1] if y[i] != 0 else 0):
                j = place[rows.columns[k]] + 1
                if j:
                    index[start[j]], value[start[j]] = i, rows.weights[k]
                    start[j] += 1
        result: Rows = Rows(columns.shape[0], index.shape[0])
        for j in range(columns.shape[0]):
            first: Int = start[j]
            c: float = self.cost[columns[j]]
            result.push(start[j + 1] - first, cython.address(index[first]), cython.address(value[first]), c, c)
        return result

    def mend(self, y: Reals) -> float:
        """Return the bound from duals near y whose doubtful reduced costs are 0. `out` must be that of y.

        If that is −∞, the duals that stood in the way are set to 0 in y, for another attempt.
        """
        rows: Rows = self.rows
        columns: Ints = np.empty(self.n, int)
        count: Int = 0
        i: Int
        k: Int
        for k in range(self.n):
            self.exact[k], columns[count] = False, k
            count += self.is_doubtful(k)
        found = enclose_solution(self.equations(y, columns[:count]), y[: rows.count])
        box: Matrix = found[0]
        solved: Flags = found[1]
        for k in range(count):
            self.exact[columns[k]] = solved[k]
        middle: Reals = np.zeros(rows.count + 1)
        radius: Reals = np.zeros(rows.count + 1)
        signed: cython.bint = True
        for i in range(rows.count):
            middle[i] = box[0, i] / 2 + box[1, i] / 2 if box[0, i] < box[1, i] else box[0, i]
            radius[i] = 1.001 * max(box[1, i] - middle[i], middle[i] - box[0, i])
            allowed: cython.bint = (box[0, i] >= 0 or rows.most[i] < INFINITY) and (
                box[1, i] <= 0 or rows.least[i] > -INFINITY
            )
            if not (allowed and isfinite(radius[i])):
                y[i], signed = 0.0, False
        self.mendings += 1
        bound: float = self.evaluate(cython.address(middle[0]), cython.address(radius[0])) if signed else -INFINITY
        for i in range(rows.count if signed and bound == -INFINITY else 0):
            for k in range(rows.starts[i], rows.starts[i + 1]):
                if fabs(y[i] * rows.weights[k]) < NOISE and self.is_doubtful(rows.columns[k]):
                    y[i] = 0.0
        return bound

    def mended(self, duals: cython.p_double, bound: float) -> float:
        """Return the best of the bound of some duals and those of a few mendings, with `out` to match."""
        y: Reals = np.zeros(self.rows.count + 1)
        memcpy(cython.address(y[0]), duals, 8 * self.rows.count)
        best = np.array(self.out)
        for _ in range(MENDINGS):
            count: Int = np.count_nonzero(y)
            other: float = self.mend(y)
            if other > bound:
                bound, best = other, np.array(self.out)
            if other > -INFINITY or count == np.count_nonzero(y):
                break
            other = self.evaluate(cython.address(y[0]), cython.NULL)
            if other > bound:
                bound, best = other, np.array(self.out)
            if self.is_sharp(bound):
                break
        np.asarray(self.out)[:] = best
        return bound

    def is_sharp(self, bound: float) -> cython.bint:
        """Tell whether the last evaluation lost so little to far bounds that mending would gain nothing."""
        return bound > -INFINITY and self.lost <= WORTH_MENDING * max(1.0, fabs(bound))

    def compute(self, cost: cython.p_double, y: cython.p_double, enough: float) -> float:
        """Return the bound on the box `ends`. Leave in `out` the reduced costs by which it rises, and their sizes.

        The duals are mended only if the bound is below `enough`. The point `x` steers that. y may be changed.
        """
        k: Int
        self.cost = cost
        bound: float = self.evaluate(y, cython.NULL)
        if bound < enough and not self.is_sharp(bound):
            with cython.gil:
                try:
                    bound = self.mended(y, bound)
                except MemoryError:
                    bound = self.evaluate(y, cython.NULL)
        for k in range(self.n):
            r: float = self.out[0, k]
            self.out[0, k] = 0.0 if fabs(r) <= self.out[2, k] else r - self.out[2, k] if r > 0 else r + self.out[2, k]
        return bound

    def least(self, cost: Reals, y: Reals, ends: Array, x: Array) -> float:
        """Return the bound for these duals on that box, whose least value is expected near x."""
        np.asarray(self.ends)[:], np.asarray(self.x)[:] = ends, x
        return self.compute(cython.address(cost[0]), cython.address(y[0]), INFINITY)
