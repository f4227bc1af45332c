"""Hold a scaled LP with its basis, and compute what the primal and the dual simplex method both need.

Variable j < n is a column. Variable n + i is the slack of row i, with A·x + slack = 0. Nothing here supports a proof.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, frexp, ldexp
from cython.cimports.libc.string import memset
from cython.cimports.octagon_cli.engine.lp.codes import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, MOST_UPDATES
from cython.cimports.octagon_cli.engine.lp.factor import Factor
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import Array, grown
from octagon_cli.model.rows import Sparse

LARGEST = cython.declare(cython.double, 1e14)  # a larger bound counts as missing
FAR = cython.declare(cython.double, 1e7)  # a variable is not put at a bound beyond this unless the ratio test does it
FEASIBLE = cython.declare(cython.double, 1e-8)  # the primal tolerance, in the LP's own units
TINY = cython.declare(cython.double, 1e-13)  # a smaller entry of the tableau is taken for 0


def column_scales(A: Sparse, n: int) -> Array:
    """Return the powers of 2 by which the columns are multiplied, to bring their geometric means near 1."""
    row, logs, exponents = A.row, np.log2(np.abs(A.value)), np.zeros(n)
    in_row, in_column = np.maximum(np.diff(A.start), 1), np.maximum(np.bincount(A.index, minlength=n), 1)
    for _ in range(3 if len(logs) and np.ptp(logs) > 4 else 0):
        means = np.bincount(row, logs + exponents[A.index], len(in_row)) / in_row
        exponents = np.bincount(A.index, means[row] - logs, n) / in_column
    return np.asarray(2.0 ** np.round(np.clip(exponents, -12, 12)))


class Basis:
    """This is the state of the simplex method. A variable's unscaled value is `scale` times its `x`.

    `cost` is `true_cost` with the shifts that keep the basis dual feasible. `weight` is that of dual steepest edge.
    """

    def __init__(self, scales: Array) -> None:
        self.n, self.rows, self.columns = len(scales), Rows(), Rows()
        self.factor, self.scale, self.true_cost = Factor(self.rows, self.columns, self.n), scales, np.zeros(self.n)
        self.lower, self.upper, self.tolerance, self.cost, self.x, self.reduced = np.zeros((6, self.n))
        self.weight, self.status, self.looseness = np.ones(self.n), np.full(self.n, AT_ZERO, np.uint8), 1.0
        self.alpha = np.zeros(self.n + 1)
        self.m: int = 0
        self.effort: int = 0
        self.iterations: int = 0
        self.factorised: bool = False
        self.priced: bool = False  # whether `reduced` belongs to the basis and to `cost`
        self.grow()

    def grow(self) -> None:
        """Make room for twice the present rows."""
        with cython.gil:
            size = self.n + 2 * self.m + 64
            self.scale, self.tolerance = grown(self.scale, size), grown(self.tolerance, size)
            self.lower, self.upper, self.x = grown(self.lower, size), grown(self.upper, size), grown(self.x, size)
            self.cost, self.reduced = grown(self.cost, size), grown(self.reduced, size)
            self.weight, self.status = grown(self.weight, size), grown(self.status, size)
            self.column, self.inverse_row, self.spare = np.zeros((3, size - self.n + MOST_UPDATES + 1))
            self.packed, self.support = np.zeros(size), np.zeros(size, int)
            self.nonzeros = np.zeros(self.column.shape[0], int)

    def set_bounds(self, j: Int, lower: float, upper: float) -> None:
        """Give a variable these unscaled bounds."""
        inverse: float = 1 / self.scale[j]
        self.lower[j] = min(lower, LARGEST) * inverse if lower > -LARGEST else -INFINITY
        self.upper[j] = max(upper, -LARGEST) * inverse if upper < LARGEST else INFINITY
        # No tolerance is finer than the rounding of the least value that the variable can have.
        least: float = max(0.0, self.lower[j], -self.upper[j])
        self.tolerance[j] = min(max(FEASIBLE * inverse, 1e-11), 10 * FEASIBLE) + 1e-14 * least

    def add_row(self, source: Rows, i: Int) -> None:
        """Append a row, scaled so that its largest weight is near 1. Its slack is basic."""
        j: Int = self.n + self.m
        largest: float = 1e-30
        exponent = cython.declare(cython.int)
        k: Int
        if j + 1 >= self.x.shape[0]:
            self.grow()
        self.rows.copy_row(source, i)
        for k in range(self.rows.starts[self.m], self.rows.starts[self.m + 1]):
            self.rows.weights[k] *= self.scale[self.rows.columns[k]]
            largest = max(largest, fabs(self.rows.weights[k]))
        frexp(largest if largest > 1e-30 else 1.0, cython.address(exponent))
        self.scale[j] = ldexp(1.0, exponent - 1)
        for k in range(self.rows.starts[self.m], self.rows.starts[self.m + 1]):
            self.rows.weights[k] /= self.scale[j]
        self.set_bounds(j, -source.most[i], -source.least[i])
        self.status[j], self.cost[j], self.reduced[j], self.weight[j] = BASIC, 0.0, 0.0, 1.0
        self.m, self.transposed, self.factorised = self.m + 1, False, False
        self.effort += 40 + 5 * (source.starts[i + 1] - source.starts[i])

    def remove_rows(self, dropped: cython.p_uchar) -> None:
        """Remove the rows for which the mask is set."""
        to: Int = self.n
        j: Int
        for j in range(self.n, self.n + self.m):
            self.priced &= not dropped[j - self.n] or self.status[j] == BASIC
            self.scale[to], self.tolerance[to], self.weight[to] = self.scale[j], self.tolerance[j], self.weight[j]
            self.lower[to], self.upper[to], self.status[to] = self.lower[j], self.upper[j], self.status[j]
            self.cost[to], self.reduced[to], self.x[to] = self.cost[j], self.reduced[j], self.x[j]
            to += not dropped[j - self.n]
        self.rows.remove(dropped)
        self.m, self.transposed, self.factorised = self.rows.count, False, False
        self.effort += 10 * self.m + 2 * self.rows.starts[self.m]

    def truncate(self, m: Int) -> None:
        """Keep only the first m rows."""
        if m < self.m:
            self.m = self.rows.count = m
            self.transposed = self.factorised = self.priced = False

    def refactorise(self) -> None:
        """Factorise the basis anew. Slacks replace those of its variables that are dependent."""
        if not self.transposed:
            self.columns.transpose(self.rows, self.n)
            self.effort += self.n + 4 * self.rows.starts[self.m]
        self.priced &= self.factor.factorise(cython.address(self.status[0]))
        self.transposed = self.factorised = True

    def place(self, j: Int) -> None:
        """Put a nonbasic variable at the bound that its status names or, if that is missing, as near to 0 as it can."""
        lower: float = self.lower[j]
        upper: float = self.upper[j]
        status: Int = self.status[j]
        if (status == AT_LOWER and lower == -INFINITY) or (status == AT_UPPER and upper == INFINITY):
            status = AT_ZERO
        if status == AT_ZERO and not (lower < -FAR and upper > FAR):
            status = AT_LOWER if fabs(lower) <= fabs(upper) else AT_UPPER
        self.status[j], self.x[j] = status, lower if status == AT_LOWER else upper if status == AT_UPPER else 0.0

    def add_column(self, j: Int, factor: float, w: cython.p_double) -> None:
        """Add that many times a variable's column to a vector that is indexed by step."""
        k: Int
        if j >= self.n:
            w[self.factor.row_step[j - self.n]] += factor
            return
        for k in range(self.columns.starts[j], self.columns.starts[j + 1]):
            w[self.factor.row_step[self.columns.columns[k]]] += factor * self.columns.weights[k]

    def compute_primal(self) -> None:
        """Put the nonbasic variables at their bounds, and compute the basic ones."""
        w = cython.address(self.spare[0])
        j: Int
        memset(w, 0, 8 * self.factor.size)
        for j in range(self.n + self.m):
            if self.status[j] != BASIC:
                self.place(j)
                if self.x[j] != 0:
                    self.add_column(j, -self.x[j], w)
        self.factor.forward(w, False)
        for j in range(self.factor.size):
            if self.factor.variable[j] >= 0:
                self.x[self.factor.variable[j]] = w[j]
        self.effort += 4 * (self.n + self.m)

    def compute_dual(self) -> None:
        """Compute the reduced costs. That of a slack is its cost less its row's dual."""
        w, reduced = cython.address(self.spare[0]), cython.address(self.reduced[0])
        t: Int
        k: Int
        for t in range(self.factor.size):
            w[t] = self.cost[self.factor.variable[t]] if self.factor.variable[t] >= 0 else 0.0
        self.factor.backward(w, -1)
        for k in range(self.n + self.m):
            reduced[k] = self.cost[k]
        for t in range(self.m):
            if w[t] != 0:
                i: Int = self.factor.row[t]
                reduced[self.n + i] -= w[t]
                for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
                    reduced[self.rows.columns[k]] -= w[t] * self.rows.weights[k]
        for k in range(self.n + self.m):
            reduced[k] = 0.0 if self.status[k] == BASIC else reduced[k]
        self.priced, self.effort = True, self.effort + 3 * (self.n + self.m) + self.rows.starts[self.m]

    def restore_costs(self) -> None:
        """Take back every shift of a cost."""
        j: Int
        for j in range(self.n + self.m):
            self.cost[j] = self.true_cost[j] if j < self.n else 0.0
        self.shifted = self.priced = False

    def objective(self) -> float:
        """Return the true cost of the present point."""
        total: float = 0.0
        j: Int
        for j in range(self.n):
            total += self.true_cost[j] * self.x[j]
        return total

    def dual_excess(self, j: Int) -> float:
        """Return the rate at which the cost falls as a variable leaves its place, or at most 0 if it cannot fall."""
        status: Int = self.status[j]
        if self.lower[j] == self.upper[j]:
            return 0.0
        return (
            -self.reduced[j] if status == AT_LOWER else self.reduced[j] if status == AT_UPPER else fabs(self.reduced[j])
        )

    def list_nonzeros(self, w: cython.p_double, size: Int) -> None:
        """List a vector's nonzeros in `nonzeros`. This has no branch, which the processor would often guess wrongly."""
        nonzeros = cython.address(self.nonzeros[0])
        listed: Int = 0
        t: Int
        for t in range(size):
            nonzeros[listed] = t
            listed += fabs(w[t]) > TINY
        self.listed = listed

    def compute_inverse_row(self, t: Int) -> float:
        """Compute row t of B⁻¹, and return its squared norm."""
        w = cython.address(self.inverse_row[0])
        norm: float = 0.0
        k: Int
        memset(w, 0, 8 * self.factor.size)
        w[t] = 1.0
        self.factor.backward(w, t)
        self.list_nonzeros(w, self.m)
        for k in range(self.listed):
            norm += w[self.nonzeros[k]] * w[self.nonzeros[k]]
        self.effort += self.m
        return norm

    def compute_tableau_row(self) -> None:
        """Multiply the row of B⁻¹ that was just computed by the nonbasic columns, into `support` and `packed`."""
        w, alpha = cython.address(self.inverse_row[0]), cython.address(self.alpha[0])
        support, packed = cython.address(self.support[0]), cython.address(self.packed[0])
        columns, weights = cython.address(self.rows.columns[0]), cython.address(self.rows.weights[0])
        status = cython.address(self.status[0])
        entries: Int = 0
        effort: Int = 2 * self.n
        t: Int
        k: Int
        for t in range(self.listed):
            i: Int = self.factor.row[self.nonzeros[t]]
            value: float = w[self.nonzeros[t]]
            support[entries], packed[entries] = self.n + i, value
            entries += status[self.n + i] != BASIC
            effort += 6 + self.rows.starts[i + 1] - self.rows.starts[i]
            for k in range(self.rows.starts[i], self.rows.starts[i + 1]):
                alpha[columns[k]] += value * weights[k]
        for k in range(self.n):
            support[entries], packed[entries] = k, alpha[k]
            entries += (fabs(alpha[k]) > TINY) & (status[k] != BASIC)
            alpha[k] = 0.0
        self.entries, self.effort = entries, self.effort + effort

    def compute_column(self, j: Int) -> None:
        """Compute B⁻¹ times the column of the variable that is to enter."""
        memset(cython.address(self.column[0]), 0, 8 * self.factor.size)
        self.add_column(j, 1.0, cython.address(self.column[0]))
        self.factor.forward(cython.address(self.column[0]), True)

    def exchange(self, t: Int, entering: Int, pivot: float, to_upper: cython.bint) -> None:
        """Let step t's variable leave for one of its bounds, and update the reduced costs and the factors.

        The tableau's row and column must be those of this pivot. The caller updates the other variables' values.
        """
        leaving: Int = self.factor.variable[t]
        length: float = self.reduced[entering] / pivot
        k: Int
        for k in range(self.entries if length != 0 else 0):
            self.reduced[self.support[k]] -= length * self.packed[k]
        self.reduced[entering], self.reduced[leaving] = 0.0, -length
        self.status[entering], self.status[leaving] = BASIC, AT_UPPER if to_upper else AT_LOWER
        self.x[leaving] = self.upper[leaving] if to_upper else self.lower[leaving]
        self.factor.update(t, entering, self.column[t])
        self.iterations, self.effort = self.iterations + 1, self.effort + 100 + self.entries
