"""Separate RLT cuts: a linear row times a column's distance from a bound (Sherali and Adams, 1990).

Each product in that is its own column if the model has one, and else one of McCormick's planes for it.
"""

from collections import defaultdict
from collections.abc import Mapping

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, isfinite, sqrt
from cython.cimports.octagon_cli.engine.account import Account
from cython.cimports.octagon_cli.engine.cuts.inequality import Inequality
from cython.cimports.octagon_cli.kernel_types import Int, Interval, Matrix, Reals
from cython.cimports.octagon_cli.model import intervals as iv
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.model.program import CODES
from octagon_cli.relax.factorable import Form

LONGEST = 150  # the most entries of a row that is multiplied
MOST_ENTRIES = 300_000  # of all pairs of a row and a factor
LEAST_KNOWN = 0.2  # share of a row's products with a factor that must be columns
EFFICACY = cython.declare(cython.double, 0.01)  # the least violation of a cut, over the norm of its terms' ranges
FAINTEST = cython.declare(cython.double, 1e-7)  # a cut loses the terms below this share of its largest
FAR = cython.declare(cython.double, 1e6)  # a bound beyond this is not multiplied
DECIMAL = cython.declare(cython.double, 1e-15)  # share of its terms by which a row may differ from what was written


def _product_columns(form: Form) -> Mapping[int, dict[int, int]]:
    """Return for each column x, and each column y by which the model multiplies it, the column of x·y."""
    layout, (column, _, _, slots) = form.layout, form.columns
    own = slots[np.isin(layout.code[slots], [CODES["mul"], CODES["sqr"]])]
    x, y = layout.args[layout.start[own]], layout.args[layout.start[own + 1] - 1]
    products = defaultdict[int, dict[int, int]](dict)
    for a, b, w in column[np.column_stack([x, y, own])[np.isin(x, slots) & np.isin(y, slots)]].tolist():
        products[a][b] = products[b][a] = w
    return products


def _candidates(form: Form) -> tuple[list[int], list[int], list[int]]:
    """Return the rows and the factors that are worth multiplying, and for each of their entries its product, or −1."""
    rows, factors, known = list[int](), list[int](), list[int]()
    if not (len(form.terms.slots) and (products := _product_columns(form))):  # as in each MIO of a neighbourhood
        return rows, factors, known
    A = form.rows.arrays()
    start, index, slots = A.start.tolist(), A.index.tolist(), form.columns.slots
    binary = form.integral[slots] & (form.box is not None and (form.box[:, slots].T == (0, 1)).all(axis=1))
    effort = 0
    for i in range(len(A.lower)):
        entries, counts = index[start[i] : start[i + 1]], defaultdict[int, int](int)
        for x in entries if len(entries) <= LONGEST else ():
            effort += len(products.get(x, ()))
            for y in products.get(x, ()):
                counts[y] += 1
        for y, count in counts.items():
            if count + (y in entries) >= max(1, LEAST_KNOWN * len(entries)):
                rows.append(i)
                factors.append(y)
                known += [y if x == y and binary[y] else products[y].get(x, -1) for x in entries]
        if len(known) > MOST_ENTRIES or effort > 3 * MOST_ENTRIES:
            break
    return rows, factors, known


class RltCuts:
    """This multiplies the row `row[c]` by the column `factor[c]`, for each candidate c in turn."""

    def __init__(self, form: Form) -> None:
        self.account, self.rows, self.slots = Account("RLT cuts"), form.rows, form.columns.slots
        self.row, self.factor, self.product = (np.array(part, int) for part in _candidates(form))
        self.first = np.append(0, np.cumsum(np.diff(form.rows.arrays().start)[np.asarray(self.row)]))
        ends = np.zeros((2, len(form.cost)))
        self.ends, self.cut = ends, Inequality(ends, np.zeros(len(form.cost), bool))
        self.count: int = len(self.row)
        self.active: bool = False
        self.effort: int = 0
        self.turn: int = 0

    @property
    def applies(self) -> bool:
        return self.count > 0

    def corner(self, j: Int, y: Int, weight: float, x: Reals) -> Int:
        """Return the corner (p, q) whose plane weight·(q·x + p·y − p·q) is the greater one under weight·x·y.

        Bit 0 tells which end of column j is p, and bit 1 which end of y is q. Return −1 if neither corner is near.
        """
        best: Int = -1
        least: float = INFINITY
        k: Int
        for k in range(2):
            other: Int = k if weight > 0 else 1 - k
            loss: float = fabs((x[j] - self.ends[k, j]) * (x[y] - self.ends[other, y]))
            if loss < least and fabs(self.ends[k, j]) < FAR and fabs(self.ends[other, y]) < FAR:
                best, least = k + 2 * other, loss
        return best

    def efficacy(self, c: Int, sign: float, end: Int, x: Reals) -> float:
        """Return how far x violates the product of sign·row ≤ side with the factor's distance from that end."""
        i, y = self.row[c], self.factor[c]
        side: float = self.rows.most[i] if sign > 0 else -self.rows.least[i]
        bound, way = self.ends[end, y], 1.0 - 2 * end
        if not (isfinite(side) and fabs(bound) < FAR):
            return 0.0
        violation: float = -side * way * (x[y] - bound)
        norm: float = 1e-300
        k: Int
        for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
            j, weight = self.rows.columns[k], sign * way * self.rows.weights[k]
            w: Int = self.product[self.first[c] + k - self.rows.starts[i]]
            if w >= 0:
                violation += weight * (x[w] - bound * x[j])
            elif (corner := self.corner(j, y, weight, x)) >= 0:
                p, q = self.ends[corner & 1, j], self.ends[corner >> 1, y]
                violation += weight * (q * x[j] + p * x[y] - p * q - bound * x[j])
            else:
                return 0.0
            span: float = weight * min(self.ends[1, j] - self.ends[0, j], 1 + 10 * fabs(x[j]))
            norm += span * span
        self.effort += 6 * (self.rows.starts[i + 1] - self.rows.starts[i])
        return violation / (sqrt(norm) * min(self.ends[1, y] - self.ends[0, y], 1 + 10 * fabs(x[y])))

    def state(self, c: Int, sign: float, end: Int, x: Reals) -> None:
        """State that product in `cut`, as way·(y − bound)·(sign·row − side) ≤ 0."""
        i, y = self.row[c], self.factor[c]
        side: float = self.rows.most[i] if sign > 0 else -self.rows.least[i]
        bound, way = self.ends[end, y], 1.0 - 2 * end
        size: float = fabs(side)
        k: Int
        for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
            j: Int = self.rows.columns[k]
            size += fabs(self.rows.weights[k]) * min(max(-self.ends[0, j], self.ends[1, j]), FAR)
        side += DECIMAL * size
        self.cut.clear(-iv.product_down(way * bound, side))
        self.cut.add(y, Interval(-way * side, -way * side))
        for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
            j, value = self.rows.columns[k], sign * way * self.rows.weights[k]
            weight: Interval = Interval(value, value)
            w: Int = self.product[self.first[c] + k - self.rows.starts[i]]
            self.cut.add(j, iv.scale(weight, -bound))
            if w >= 0:
                self.cut.add(w, weight)
            else:
                corner: Int = self.corner(j, y, value, x)
                p, q = self.ends[corner & 1, j], self.ends[corner >> 1, y]
                self.cut.add(j, iv.scale(weight, q))
                self.cut.add(y, iv.scale(weight, p))
                self.cut.add_to_side(iv.scale(iv.scale(weight, p), q).high)
        self.effort += 60 * (self.rows.starts[i + 1] - self.rows.starts[i])

    def keep(self, x: Reals, cuts: Rows) -> cython.bint:
        """Append the stated cut if the LP can hold it and will see that x violates it."""
        violation: float = 0.0
        largest: float = 0.0
        k: Int
        if not self.cut.choose_weights(FAINTEST):
            return False
        for k in range(self.cut.length):
            violation += self.cut.weights[k] * x[self.cut.support[k]]
            largest = max(largest, fabs(self.cut.weights[k]))
        if not (violation - self.cut.side > 1e-6 * largest and fabs(self.cut.side) < 1e9 * largest):
            return False
        self.cut.push(cuts)
        return True

    def separate(self, x: Reals, box: Matrix, cuts: Rows, most: Int, effort: float) -> Int:
        """Append about `most` cuts on this box of the slots that the columns x violate, and return their number."""
        before: Int = cuts.count
        stop: float = self.effort + effort
        k: Int
        self.account.start()
        for k in range(self.slots.shape[0]):
            self.ends[0, k], self.ends[1, k] = box[0, self.slots[k]], box[1, self.slots[k]]
        self.effort += 2 * self.slots.shape[0]
        for _ in range(self.count):
            self.turn = (self.turn + 1) % self.count  # each call goes on where the last one ended
            y: Int = self.factor[self.turn]
            self.effort += 4
            # At a bound of the factor, McCormick's planes make each product exact.
            for k in range(4 if self.ends[0, y] + 1e-7 < x[y] < self.ends[1, y] - 1e-7 else 0):
                if self.efficacy(self.turn, 1.0 - (k & 2), k & 1, x) > EFFICACY:
                    self.state(self.turn, 1.0 - (k & 2), k & 1, x)
                    self.keep(x, cuts)
            if cuts.count - before >= most or self.effort > stop:
                break
        self.account.stop(cuts.count - before)
        return cuts.count - before
