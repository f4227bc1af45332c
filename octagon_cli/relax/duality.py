"""Compute bounds that hold for any duals, so that a wrong answer of the LP solver costs time and never a proof.

These are safe bounds in the manner of Neumaier and Shcherbina (2004).
"""

import cython
import numpy as np
from cython.cimports.libc.float import LDBL_EPSILON
from cython.cimports.libc.math import INFINITY, fabs, isfinite
from cython.cimports.octagon_cli.kernel_types import Flags, Indices, Int, Ints, Matrix, Reals
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import Array
from octagon_cli.relax.verified import enclose_solution

ULP = cython.declare(cython.double, 1.2e-16)
FAR = cython.declare(cython.double, 1e6)  # distance to a bound, over which a reduced cost's error may cost much
CANCELLED = cython.declare(cython.double, 1e-7)  # share of its terms, below which a reduced cost is meant to be 0
WORTH_MENDING = cython.declare(cython.double, 1e-8)  # loss of the bound, as a share of max(1, |bound|)
NOISE = cython.declare(cython.double, 1e-9)  # a dual that adds less than this to a column is dropped if mending fails
MENDINGS = cython.declare(Int, 3)


@cython.final
@cython.cclass
class DualBound:
    """This computes the least of c·x − y·(A·x − side) over a box, rounded down. The rows may change between calls.

    The reduced cost of a basic column is 0 only up to rounding. Towards a missing bound any error makes the least value
    −∞, so the duals are mended: intervals about them are proven to hold duals with those reduced costs exactly 0.
    """

    rows: Rows
    cost: Reals
    ends: Matrix
    x: Reals
    out: Matrix  # the reduced costs, the sizes of their terms, and their errors
    exact: Flags  # the columns whose reduced cost is proven to be 0
    lost: float  # what the bound loses to errors of reduced costs, on their way to a far bound
    mendings = cython.declare(Int, visibility="readonly")  # how often duals have been mended so far

    def __init__(self, rows: Rows, columns: Int) -> None:
        self.rows, self.exact = rows, np.zeros(columns, np.uint8)

    @cython.cfunc
    @cython.exceptval(check=False)
    def reduce(self, y: Reals, radius: cython.p_double) -> float:
        """Fill in `out` for duals within the radius of y, if any, and return the rows' part of the Lagrangian."""
        rows: Rows = self.rows
        out: Matrix = self.out
        total: cython.longdouble = 0.0
        size: float = 0.0
        i: Int
        k: Int
        for k in range(self.cost.shape[0]):
            out[0, k], out[1, k], out[2, k] = self.cost[k], fabs(self.cost[k]), 2.0
        for i in range(rows.count):
            side: float = rows.least[i] if y[i] > 0 else rows.most[i]
            if y[i] == 0 or not isfinite(y[i] * side):
                y[i] = 0.0
                continue
            total, size = total + y[i] * side, size + fabs(y[i] * side)
            for k in range(rows.starts[i], rows.starts[i + 1]):
                out[0, rows.columns[k]] -= y[i] * rows.weights[k]
                out[1, rows.columns[k]] += fabs(y[i] * rows.weights[k]) + 1e-290
                out[2, rows.columns[k]] += 1
        for k in range(self.cost.shape[0]):
            out[2, k] *= ULP * out[1, k]
        for i in range(rows.count if radius else 0):
            if radius[i] != 0:
                side = fabs(rows.least[i] if y[i] > 0 else rows.most[i])
                total -= radius[i] * (side if radius[i] < fabs(y[i]) else max(fabs(rows.least[i]), fabs(rows.most[i])))
                total -= 0.0 if radius[i] < fabs(y[i]) else 2 * radius[i] * (rows.most[i] - rows.least[i])
                for k in range(rows.starts[i], rows.starts[i + 1]):
                    out[2, rows.columns[k]] += radius[i] * fabs(rows.weights[k])
        # On some systems a long double is no longer than a double, and then each addition counts.
        return total - (100 * ULP + rows.count * LDBL_EPSILON) * size

    @cython.cfunc
    @cython.exceptval(check=False)
    def end(self, k: Int) -> float:
        """Return the bound of a column at which its term may be least."""
        if fabs(self.out[0, k]) <= self.out[2, k]:  # the sign is not known
            return self.ends[0, k] if fabs(self.ends[0, k]) > fabs(self.ends[1, k]) else self.ends[1, k]
        return self.ends[0 if self.out[0, k] > 0 else 1, k]

    @cython.cfunc
    @cython.exceptval(check=False)
    def evaluate(self, y: Reals, radius: cython.p_double) -> float:
        """Return the bound for duals within the radius of y, or for y itself if there is none. Set `out` and `lost`."""
        total: cython.longdouble = self.reduce(y, radius)
        partial_sums: float = 0.0  # each is rounded once
        k: Int
        self.lost = 0.0
        for k in range(self.cost.shape[0]):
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def is_doubtful(self, k: Int) -> cython.bint:
        """Tell whether a column's reduced cost points to a far bound, or may do so once other duals are mended."""
        if self.out[1, k] == 0 or max(self.x[k] - self.ends[0, k], self.ends[1, k] - self.x[k]) <= FAR:
            return False
        return fabs(self.out[0, k]) <= CANCELLED * self.out[1, k] or fabs(self.end(k) - self.x[k]) > FAR

    @cython.cfunc
    def equations(self, y: Reals, columns: Ints) -> Rows:
        """State yᵀ·A = c for these columns, in the duals that are not 0."""
        rows: Rows = self.rows
        place: Ints = np.full(self.cost.shape[0], -1)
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def mend(self, y: Reals) -> float:
        """Return the bound from duals near y whose doubtful reduced costs are 0. `out` must be that of y.

        If that is −∞, the duals that stood in the way are set to 0 in y, for another attempt.
        """
        rows: Rows = self.rows
        columns: Ints = np.empty(self.cost.shape[0], int)
        count: Int = 0
        i: Int
        k: Int
        for k in range(self.cost.shape[0]):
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
        bound: float = self.evaluate(middle, cython.address(radius[0])) if signed else -INFINITY
        for i in range(rows.count if signed and bound == -INFINITY else 0):
            for k in range(rows.starts[i], rows.starts[i + 1]):
                if fabs(y[i] * rows.weights[k]) < NOISE and self.is_doubtful(rows.columns[k]):
                    y[i] = 0.0
        return bound

    def least(self, cost: Reals, y: Reals, ends: Matrix, x: Reals) -> tuple[float, Array, Array]:
        """Return the bound, the reduced costs with which it rises, and the sizes of their terms. y may be changed.

        x is a point near which the least value is expected. It only steers the mending.
        """
        self.cost, self.ends, self.x, self.out = cost, ends, x, np.empty((3, cost.shape[0]))
        bound: float = self.evaluate(y, cython.NULL)
        best: Matrix = self.out
        k: Int
        for _ in range(MENDINGS):
            if bound > -INFINITY and self.lost <= WORTH_MENDING * max(1.0, fabs(bound)):
                break
            duals: Int = np.count_nonzero(y[: self.rows.count])
            self.out = np.array(self.out)
            mended: float = self.mend(y)
            if mended > bound:
                bound, best = mended, self.out
            if mended > -INFINITY or duals == np.count_nonzero(y[: self.rows.count]):
                break
            self.out = np.empty((3, cost.shape[0]))
            mended = self.evaluate(y, cython.NULL)
            if mended > bound:
                bound, best = mended, self.out
        for k in range(cost.shape[0]):
            r: float = best[0, k]
            best[0, k] = 0.0 if fabs(r) <= best[2, k] else r - best[2, k] if r > 0 else r + best[2, k]
        return bound, np.asarray(best[0]), np.asarray(best[1])


def reduced_cost_box(box: Matrix, slots: Ints, reduced: Reals, room: float) -> Array | None:
    """Return the box in which the Lagrangian rises by at most `room`, as in reduced-cost tightening.

    Return None if no side would move much.
    """
    wanted: Matrix = box
    found: cython.bint = False
    k: Int
    for k in range(slots.shape[0]):
        slot: Int = slots[k]
        if fabs(reduced[k]) > 1e-9 and room < 0.8 * fabs(reduced[k]) * (box[1, slot] - box[0, slot]):
            if not found:
                wanted, found = box.copy(), True
            end: float = box[0 if reduced[k] > 0 else 1, slot]
            reach: float = room / fabs(reduced[k]) * (1 + 1e-12) + 1e-12 * fabs(end)
            wanted[1 if reduced[k] > 0 else 0, slot] = end + reach if reduced[k] > 0 else end - reach
    return np.asarray(wanted) if found else None
