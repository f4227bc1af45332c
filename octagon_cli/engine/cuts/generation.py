"""Turn a weighted sum of rows into a cut: substitute bounds, round or cover, and return to the LP's columns.

Variable n + i is the value of row i, so each row is an equation whose sides are bounds like a column's. Every step
is rounded towards a weaker cut, so any weights give a valid one.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor, isfinite
from cython.cimports.octagon_cli.engine.cuts.base import Base
from cython.cimports.octagon_cli.engine.cuts.covers import Covers
from cython.cimports.octagon_cli.engine.cuts.inequality import Inequality
from cython.cimports.octagon_cli.engine.cuts.rounding import round_base
from cython.cimports.octagon_cli.kernel_types import Int, Interval
from cython.cimports.octagon_cli.model import intervals as iv
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.state import work

FAINTEST = cython.declare(cython.double, 1e-6)  # a cut loses the terms below this share of its largest
NEGLIGIBLE = cython.declare(cython.double, 1e-9)  # a term of the sum that varies by less is replaced by its least value
FAR = cython.declare(cython.double, 1e9)  # a bound beyond this is not substituted
# A row is meant with 0.1 as written, and not as a double. For that, the base's side rises by this share of its terms.
DECIMAL = cython.declare(cython.double, 1e-15)


class Generation:
    """This generates cuts at one point of an LP, and appends them to `cuts`. `sum` is the sum of the added rows.

    `distance` tells how far each variable is from its nearest bound. A column's may be a variable bound: a row
    that has only this column and one binary.
    """

    def __init__(self, rows: Rows, ends: Array, integral: Array, x: Array) -> None:
        """The rows and the columns' bounds `ends` must hold in the whole tree."""
        A, self.rows, self.cuts, self.n = rows.arrays(), rows, Rows(), len(x)
        box = np.ascontiguousarray(np.hstack([ends, [A.lower, A.upper]]))
        whole = np.append(integral, np.ones(rows.count, bool))
        self.ends, self.integral, self.x = box, whole.view(np.uint8), np.append(x, np.zeros(rows.count))
        self.describe_rows()
        self.distance = np.maximum(np.minimum(self.x - box[0], box[1] - self.x), 0.0)
        self.variable_bound, self.variable_weight = np.full(self.n, -1), np.zeros(self.n)
        self.find_variable_bounds()
        self.sum, self.other, self.base = Inequality(box, whole), Inequality(box, whole), Base(len(whole))
        self.covers, self.longest = Covers(self.base), int(tuning.LONGEST_CUT[0] + tuning.LONGEST_CUT[1] * self.n)

    @property
    def spent(self) -> float:
        """This is the work so far."""
        return work.CUT_ENTRY * (self.sum.effort + self.other.effort + self.rows.starts[self.rows.count])

    def describe_rows(self) -> None:
        """Compute each row's value, and find the rows that are integral since their weights and columns are."""
        i: Int
        k: Int
        for i in range(self.rows.count):
            j: Int = self.n + i
            self.x[j] = self.rows.activity(i, cython.address(self.x[0]))
            for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
                weight: float = self.rows.weights[k]
                self.integral[j] &= self.integral[self.rows.columns[k]] and weight == floor(weight)
            if self.integral[j]:
                self.ends[0, j], self.ends[1, j] = ceil(self.ends[0, j] - 1e-6), floor(self.ends[1, j] + 1e-6)

    def find_variable_bounds(self) -> None:
        """Give each continuous column its tightest variable bound, if that is no further away than its own bounds."""
        i: Int
        k: Int
        for i in range(self.rows.count):
            first: Int = self.rows.starts[i]
            for k in range(first, first + 2 if self.rows.starts[i + 1] == first + 2 else first):
                j: Int = self.rows.columns[k]
                switch: Int = self.rows.columns[2 * first + 1 - k]
                binary: cython.bint = self.integral[switch] and self.ends[1, switch] - self.ends[0, switch] == 1
                distance: float = self.distance[self.n + i] / fabs(self.rows.weights[k])
                if binary and not self.integral[j] and distance <= self.distance[j] + 1e-9:
                    known: Int = self.variable_bound[j]
                    # Of two bounds that are as near, the one with a fractional binary gives the deeper cut.
                    if known < 0 or distance < self.distance[j] - 1e-9 or self.distance[switch] > 1e-6:
                        self.variable_bound[j], self.variable_weight[j], self.distance[j] = (
                            i,
                            self.rows.weights[k],
                            distance,
                        )

    def add(self, i: Int, factor: float) -> None:
        """Add that many times the equation of row i to the sum."""
        self.sum.add_row(self.rows, i, factor)
        self.sum.add(self.n + i, Interval(-factor, -factor))

    def substitute_variable_bounds(self, sign: float) -> None:
        """State sign·sum ≤ 0 in `other`, with each column that has a variable bound eliminated by that row."""
        k: Int
        self.other.clear(0.0)
        for k in range(self.sum.length):
            j: Int = self.sum.support[k]
            weight: Interval = iv.scale(Interval(self.sum.low[j], self.sum.high[j]), sign)
            self.other.add(j, weight)
            if j < self.n and self.variable_bound[j] >= 0 and fabs(weight.low) > NEGLIGIBLE:
                factor: float = -weight.low / self.variable_weight[j]
                self.other.add_row(self.rows, self.variable_bound[j], factor)
                self.other.add(self.n + self.variable_bound[j], Interval(-factor, -factor))

    def state_base(self, sign: float) -> cython.bint:
        """State sign·sum ≤ 0 as the base, with each variable measured from its nearer bound.

        Return False if a variable has no bound, or no integer is away from its bounds.
        """
        self.substitute_variable_bounds(sign)
        base: Base = self.base
        other: Inequality = self.other
        size: float = 0.0
        promising: cython.bint = False
        k: Int
        base.length = 0
        for k in range(other.length):
            j: Int = other.support[k]
            weight: Interval = Interval(other.low[j], other.high[j])
            largest: float = max(weight.high, -weight.low)
            lower, upper = self.ends[0, j], self.ends[1, j]
            if largest == 0 or largest * (upper - lower) <= NEGLIGIBLE:
                other.add_to_side(-other.least(j))
                size += fabs(other.least(j))
                continue
            from_upper: cython.bint = upper - self.x[j] < self.x[j] - lower
            if not fabs(upper if from_upper else lower) < FAR:
                from_upper = not from_upper
            bound: float = upper if from_upper else lower
            if not fabs(bound) < FAR:
                return False
            other.add_to_side(-iv.scale(weight, bound).low)
            at: Int = base.length
            base.variable[at], base.from_upper[at], base.integer[at] = j, from_upper, self.integral[j]
            base.weight[at] = -weight.high if from_upper else weight.low
            base.value[at] = max(upper - self.x[j] if from_upper else self.x[j] - lower, 0.0)
            base.width[at], base.length = upper - lower if upper - lower < FAR else INFINITY, at + 1
            base.width[at] *= 1.0 if base.integer[at] else 1 + 1e-15
            size += largest * (fabs(bound) + (min(base.width[at], 1e4) if base.integer[at] else 0.0))
            promising |= base.integer[at] and base.value[at] > 1e-6
        other.add_to_side(DECIMAL * size)
        base.side, other.effort = other.side, other.effort + 4 * other.length
        return promising and isfinite(base.side)

    def keep_cut(self) -> cython.bint:
        """State the base's cut in the columns, and append it to `cuts` if it is short and violated."""
        base: Base = self.base
        cut: Inequality = self.other
        violation: float = 0.0
        k: Int
        cut.clear(base.cut_side)
        for k in range(base.length):
            j: Int = base.variable[k]
            weight: float = -base.cut[k] if base.from_upper[k] else base.cut[k]
            if weight != 0:
                cut.add_to_side(-iv.product_down(-weight, self.ends[base.from_upper[k], j]))
                if j < self.n:
                    cut.add(j, Interval(weight, weight))
                else:
                    cut.add_row(self.rows, j - self.n, weight)
        if not (cut.choose_weights(FAINTEST) and cut.length <= self.longest):
            return False
        cut.tighten_coefficients()
        norm: float = 0.0
        for k in range(cut.length):
            violation, norm = violation + cut.weights[k] * self.x[cut.support[k]], max(norm, fabs(cut.weights[k]))
        if not (violation - cut.side > 1e-6 * norm and fabs(cut.side) < FAR * norm):
            return False
        cut.push(self.cuts)
        return True

    def round(self, sign: float) -> cython.bint:
        """Add an MIR cut of sign·sum ≤ 0, and tell whether there was one."""
        if not self.state_base(sign):
            return False
        self.other.effort += 3 * self.base.length
        return round_base(self.base) and self.keep_cut()

    def cover(self, sign: float) -> cython.bint:
        """Add a lifted cover cut of sign·sum ≤ 0, and tell whether there was one."""
        return self.state_base(sign) and self.covers.separate() and self.keep_cut()
