"""Factorise a simplex basis as L·U, solve with it, and update it by the method of Forrest and Tomlin (1972).

The basis has columns of [A I]. Vectors are indexed by the step of the elimination: step t pivots on `row[t]` and
`variable[t]`. An update retires one step and appends another, so nothing is moved and updates can be taken back.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.octagon_cli.engine.lp.codes import AT_LOWER, BASIC, MOST_UPDATES
from cython.cimports.octagon_cli.engine.lp.nucleus import Nucleus
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.model.rows import Rows

TINY = cython.declare(cython.double, 1e-14)  # a smaller entry of a solution is taken for 0
SINGLETON_PIVOT = cython.declare(cython.double, 1e-7)  # a smaller singleton is left to the nucleus
NONBASIC, WAITING = cython.declare(Int, -1), cython.declare(Int, -2)  # the `step` of a variable that has none


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
@cython.nogil
def _scatter(matrix: Rows, i: Int, factor: float, w: cython.p_double) -> Int:
    """Subtract that many times row i of the matrix from w, and return the row's length."""
    columns, weights = cython.address(matrix.columns[0]), cython.address(matrix.weights[0])
    k: Int
    for k in range(matrix.starts[i], matrix.starts[i + 1]):
        w[columns[k]] -= factor * weights[k]
    return 4 + matrix.starts[i + 1] - matrix.starts[i]


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _gather(matrix: Rows, w: cython.p_double, first: Int, stop: Int, factor: float) -> Int:
    """Write that many times the nonzeros of w[first:stop] behind the matrix's last row, and return their number."""
    matrix.reserve(1, stop - first)
    columns = cython.address(matrix.columns[matrix.starts[matrix.count]])
    weights = cython.address(matrix.weights[matrix.starts[matrix.count]])
    size: Int = 0
    t: Int
    for t in range(first, stop):
        columns[size], weights[size] = t, factor * w[t]
        size += fabs(w[t]) > TINY
    matrix.starts[matrix.count + 1] = matrix.starts[matrix.count] + size
    return size


class Factor:
    """This holds the factors of a basis of the given rows. `size` counts the steps, the retired ones too."""

    def __init__(self, rows: Rows, columns: Rows, n: Int) -> None:
        """`columns` must be the transpose of `rows` whenever the basis is factorised."""
        self.rows, self.columns, self.n, self.nucleus = rows, columns, n, Nucleus(n)
        self.lower_by_column, self.lower_by_row, self.etas = Rows(), Rows(), Rows()
        self.upper_by_row, self.upper_by_column = Rows(), Rows()
        self.replaced, self.leavers = np.zeros((2, MOST_UPDATES + 1), int)
        self.size: int = 0
        self.effort: int = 0
        self.version: int = 0  # counts the factorisations
        self.grow()

    def grow(self) -> None:
        """Make room for twice the present rows."""
        with cython.gil:
            steps = 2 * self.rows.count + MOST_UPDATES + 2
            self.variable, self.row, self.row_step = np.zeros((3, steps), int)
            self.step, self.counts, self.stack = np.zeros((3, self.n + steps), int)
            self.inverse, self.diagonal = np.zeros((2, steps))

    def record(self, i: Int, j: Int, pivot: float, in_upper: Int, in_lower: Int) -> None:
        """Append a step, for which that many entries have been written behind the last rows of U and of Lᵀ."""
        t: Int = self.size
        self.row[t], self.variable[t], self.row_step[i], self.step[j] = i, j, t, t
        self.diagonal[t], self.inverse[t] = pivot, 1 / pivot
        self.upper_by_row.starts[t + 1] = self.upper_by_row.starts[t] + in_upper
        self.lower_by_column.starts[t + 1] = self.lower_by_column.starts[t] + in_lower
        self.size = self.upper_by_row.count = self.lower_by_column.count = t + 1

    def take_row(self, i: Int, j: Int) -> None:
        """Pivot on row i and a variable that has no other entry in the rows that are left."""
        at: Int = self.upper_by_row.starts[self.size]
        columns, weights = cython.address(self.upper_by_row.columns[at]), cython.address(self.upper_by_row.weights[at])
        pivot: float = 1.0
        size: Int = 0
        k: Int
        for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
            columns[size], weights[size] = self.rows.columns[k], self.rows.weights[k]
            pivot = weights[size] if columns[size] == j else pivot
            size += (self.step[columns[size]] == WAITING) & (columns[size] != j)
        self.record(i, j, pivot, size, 0)

    def take_column_singletons(self) -> None:
        """Pivot on each column that has one entry in the rows that are left. That adds nothing to L."""
        waiting: Int = 0
        j: Int
        k: Int
        for j in range(self.n):
            if self.step[j] == WAITING:
                count: Int = 0
                for k in range(self.columns.starts[j], self.columns.starts[j + 1]):
                    count += self.row_step[self.columns.columns[k]] < 0
                self.counts[j], self.stack[waiting] = count, j
                waiting += count == 1
        while waiting:
            waiting -= 1
            j = self.stack[waiting]
            k = self.columns.starts[j]
            while self.counts[j] and self.row_step[self.columns.columns[k]] >= 0:
                k += 1
            if self.counts[j] and fabs(self.columns.weights[k]) > SINGLETON_PIVOT:
                self.take_row(self.columns.columns[k], j)
                for k in range(self.upper_by_row.starts[self.size - 1], self.upper_by_row.starts[self.size]):
                    j = self.upper_by_row.columns[k]
                    self.counts[j], self.stack[waiting] = self.counts[j] - 1, j
                    waiting += self.counts[j] == 1

    def take_row_singletons(self) -> None:
        """Pivot on each row that has one entry in the columns that are left. That adds nothing to U."""
        waiting: Int = 0
        i: Int
        k: Int
        for i in range(self.m):
            if self.row_step[i] < 0:
                count: Int = 0
                for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
                    count += self.step[self.rows.columns[k]] == WAITING
                self.counts[i], self.stack[waiting] = count, i
                waiting += count == 1
        while waiting:
            waiting -= 1
            i = self.stack[waiting]
            k = self.rows.starts[i]
            while self.counts[i] and self.step[self.rows.columns[k]] != WAITING:
                k += 1
            if self.counts[i] and fabs(self.rows.weights[k]) > SINGLETON_PIVOT:
                j: Int = self.rows.columns[k]
                pivot: float = self.rows.weights[k]
                at: Int = self.lower_by_column.starts[self.size]
                for k in range(self.columns.starts[j], self.columns.starts[j + 1]):
                    other: Int = self.columns.columns[k]
                    if other != i and self.row_step[other] < 0:
                        self.lower_by_column.columns[at] = other
                        self.lower_by_column.weights[at] = self.columns.weights[k] / pivot
                        self.counts[other], self.stack[waiting], at = self.counts[other] - 1, other, at + 1
                        waiting += self.counts[other] == 1
                self.record(i, j, pivot, 0, at - self.lower_by_column.starts[self.size])

    def take_nucleus(self) -> None:
        """Eliminate the rows and columns that the singletons have left, as far as they are independent."""
        i: Int
        j: Int
        k: Int
        self.nucleus.clear(self.m)
        for i in range(self.m):
            if self.row_step[i] < 0:
                self.nucleus.open_row(i)
        for j in range(self.n):
            if self.step[j] == WAITING:
                self.nucleus.open_column(j)
                for k in range(self.columns.starts[j], self.columns.starts[j + 1]):
                    if self.row_step[self.columns.columns[k]] < 0:
                        self.nucleus.add(self.columns.columns[k], j, self.columns.weights[k])
        pivot: Int = self.nucleus.pivot()
        while pivot >= 0:
            self.lower_by_column.reserve(1, self.nucleus.height)
            self.upper_by_row.reserve(1, self.nucleus.width)
            rows = cython.address(self.lower_by_column.columns[self.lower_by_column.starts[self.size]])
            multipliers = cython.address(self.lower_by_column.weights[self.lower_by_column.starts[self.size]])
            columns = cython.address(self.upper_by_row.columns[self.upper_by_row.starts[self.size]])
            values = cython.address(self.upper_by_row.weights[self.upper_by_row.starts[self.size]])
            in_lower: Int = self.nucleus.take_column(pivot, rows, multipliers)
            in_upper: Int = self.nucleus.take_row(pivot, columns, values)
            for k in range(in_upper if in_lower else 0):
                self.nucleus.subtract(columns[k], values[k], in_lower, rows, multipliers)
            i, j = self.nucleus.row[pivot], self.nucleus.column[pivot]
            self.record(i, j, self.nucleus.value[pivot], in_upper, in_lower)
            pivot = self.nucleus.pivot()
        self.effort += self.nucleus.effort + 10 * self.nucleus.entries
        self.nucleus.effort = 0

    def eliminate(self, status: cython.p_uchar) -> cython.bint:
        """Eliminate the basic variables, and tell whether they form a basis.

        If not, the status is changed: the variables without a pivot leave, and the rows without one get their slacks.
        """
        whole: cython.bint = True
        i: Int
        j: Int
        self.size = self.upper_by_row.count = self.lower_by_column.count = 0
        self.upper_by_row.reserve(self.m + 1, self.rows.starts[self.m] + 1)
        self.lower_by_column.reserve(self.m + 1, self.rows.starts[self.m] + 1)
        for j in range(self.n):
            self.step[j] = WAITING if status[j] == BASIC else NONBASIC
        for i in range(self.m):
            self.row_step[i] = self.step[self.n + i] = NONBASIC
            if status[self.n + i] == BASIC:
                self.take_row(i, self.n + i)
        self.slacks = self.size
        self.take_column_singletons()
        self.first_lower = self.size
        self.take_row_singletons()
        self.take_nucleus()
        for j in range(self.n):
            if self.step[j] == WAITING:
                status[j], whole = AT_LOWER, False
        for i in range(self.m if self.size < self.m else 0):
            if self.row_step[i] < 0:
                status[self.n + i], whole = BASIC, False
        self.effort += 4 * self.n + 25 * self.m + 4 * self.rows.starts[self.m]
        return whole

    def factorise(self, status: cython.p_uchar) -> cython.bint:
        """Factorise the basis that the status names. Return False if the status had to be changed to make it one."""
        attempts: Int = 0
        k: Int
        self.m = self.rows.count
        if self.m + MOST_UPDATES + 1 >= self.variable.shape[0]:
            self.grow()
        while not self.eliminate(status):
            attempts += 1
            for k in range(self.n + self.m if attempts == 3 else 0):  # the slacks alone are always a basis
                status[k] = BASIC if k >= self.n else AT_LOWER if status[k] == BASIC else status[k]
        for k in range(self.upper_by_row.starts[self.m]):
            self.upper_by_row.columns[k] = self.step[self.upper_by_row.columns[k]]
        for k in range(self.lower_by_column.starts[self.m]):
            self.lower_by_column.columns[k] = self.row_step[self.lower_by_column.columns[k]]
        self.upper_by_column.transpose(self.upper_by_row, self.m)
        self.lower_by_row.transpose(self.lower_by_column, self.m)
        self.etas.count, self.version = 0, self.version + 1
        return attempts == 0

    def forward(self, w: cython.p_double, entering: cython.bint) -> None:
        """Replace w by B⁻¹·w (FTRAN). For the `entering` column, the spike is kept for the next update."""
        effort: Int = self.size
        t: Int
        for t in range(self.first_lower, self.m):
            if fabs(w[t]) > TINY:
                effort += _scatter(self.lower_by_column, t, w[t], w)
        for t in range(self.size - self.m):
            w[self.m + t] = w[self.replaced[t]] + self.etas.activity(t, w)
            w[self.replaced[t]] = 0.0
        if entering:
            _gather(self.upper_by_column, w, 0, self.size, 1.0)
        inverse = cython.address(self.inverse[0])  # which is 0 for a retired step
        for t in range(self.size - 1, self.slacks - 1, -1):
            value: float = w[t] * inverse[t]
            w[t] = value if fabs(value) > TINY else 0.0
            if fabs(value) > TINY:
                effort += _scatter(self.upper_by_column, t, value, w)
        for t in range(self.slacks):
            w[t] = w[t] if inverse[t] != 0 else 0.0
        self.effort += effort + self.etas.starts[self.etas.count]

    def backward(self, w: cython.p_double, leaving: Int) -> None:
        """Replace w by B⁻ᵀ·w (BTRAN), and leave 0 behind its first m entries.

        If `leaving` is not negative, w is the unit vector of that step, and the row eta is kept for the next update.
        """
        inverse = cython.address(self.inverse[0])
        effort: Int = self.size + self.upper_by_column.starts[self.size] - self.upper_by_column.starts[self.m]
        t: Int
        for t in range(max(leaving, 0), self.m):
            if w[t] != 0:
                value: float = w[t] * inverse[t]
                w[t] = value if fabs(value) > TINY else 0.0
                if fabs(value) > TINY:
                    effort += _scatter(self.upper_by_row, t, value, w)
        for t in range(max(leaving, self.m), self.size):
            if inverse[t] == 0:
                w[t] = 0.0
            else:
                w[t] = (w[t] - self.upper_by_column.activity(t, w)) * inverse[t]
        if leaving >= 0:
            _gather(self.etas, w, leaving + 1, self.size, self.diagonal[leaving])
        for t in range(self.size - self.m - 1, -1, -1):
            value = w[self.m + t]
            w[self.m + t], w[self.replaced[t]] = 0.0, value
            if fabs(value) > TINY:
                effort += _scatter(self.etas, t, -value, w)
        for t in range(self.m - 1, self.first_lower - 1, -1):
            if fabs(w[t]) > TINY:
                effort += _scatter(self.lower_by_row, t, w[t], w)
        self.effort += effort

    def update(self, t: Int, entering: Int, pivot: float) -> None:
        """Put the entering variable in the place of step t's. `pivot` is entry t of its column after FTRAN."""
        new: Int = self.size
        self.replaced[new - self.m], self.leavers[new - self.m] = t, self.variable[t]
        self.step[self.variable[t]], self.step[entering] = NONBASIC, new
        self.variable[t], self.variable[new], self.diagonal[new] = NONBASIC, entering, self.diagonal[t] * pivot
        self.inverse[t], self.inverse[new] = 0.0, 1 / self.diagonal[new]
        self.size, self.upper_by_column.count, self.etas.count = new + 1, new + 1, new + 1 - self.m

    def rewind(self, size: Int) -> None:
        """Take back the updates since the factors had that size."""
        while self.size > size:
            self.size -= 1
            t: Int = self.replaced[self.size - self.m]
            self.step[self.variable[self.size]] = NONBASIC
            self.variable[t], self.inverse[t] = self.leavers[self.size - self.m], 1 / self.diagonal[t]
            self.step[self.variable[t]] = t
        self.upper_by_column.count, self.etas.count = size, size - self.m

    def is_worn(self) -> cython.bint:
        """Tell whether the updates have grown so long that a new factorisation pays."""
        fresh: Int = self.upper_by_column.starts[self.m] + self.lower_by_row.starts[self.m] + 2 * self.m
        added: Int = self.upper_by_column.starts[self.size] - self.upper_by_column.starts[self.m]
        updates: Int = self.size - self.m
        return updates >= MOST_UPDATES or updates * (added + self.etas.starts[updates]) > 20 * fresh + 2000
