"""Solve an LP of a few rows over a box, from scratch, by a dense dual simplex. Its answer only suggests multipliers."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.octagon_cli.kernel_types import Int, Matrix

LOWER, UPPER, BASIC = cython.declare(Int, 0), cython.declare(Int, 1), cython.declare(Int, 2)
TOLERANCE = cython.declare(cython.double, 1e-10)


class BoxLp:
    """This minimises plane 0 over a box, with planes 1 to m at most 0. A plane is n slopes and then an intercept.

    The tableau is in t = (x − low)/(high − low), with a slack for each row. Its line m has the reduced costs.
    """

    def __init__(self, n: int, most_rows: int) -> None:
        self.n, self.tableau = n, np.zeros((most_rows + 1, n + most_rows))
        self.values, self.norms, self.y = np.zeros((3, most_rows + 1))
        self.t, self.basic, self.state = np.zeros(n), np.zeros(most_rows + 1, int), np.zeros(n + most_rows, np.uint8)

    def _load(self, planes: Matrix, m: Int, low: cython.p_double, high: cython.p_double) -> None:
        """Start with the slacks in the basis and each variable at its cheaper end, which is dual feasible."""
        i: Int
        j: Int
        self.m = m
        for j in range(self.n + m):
            self.tableau[m, j] = planes[0, j] * (high[j] - low[j]) if j < self.n else 0.0
            self.state[j] = BASIC if j >= self.n else UPPER if self.tableau[m, j] < 0 else LOWER
        for i in range(m):
            value: float = planes[i + 1, self.n]
            self.norms[i] = 1e-300
            for j in range(self.n):
                value += planes[i + 1, j] * (high[j] if self.state[j] == UPPER else low[j])
                self.norms[i] = max(self.norms[i], fabs(planes[i + 1, j]) * (high[j] - low[j]))
            self.norms[i] = max(self.norms[i], 1e-9 * fabs(value))
            for j in range(self.n + m):
                self.tableau[i, j] = planes[i + 1, j] * (high[j] - low[j]) / self.norms[i] if j < self.n else 0.0
            self.tableau[i, self.n + i], self.basic[i], self.values[i] = 1.0, self.n + i, -value / self.norms[i]

    def _leaving(self) -> Int:
        """Return the row whose basic variable is furthest outside its bounds, or −1 if none is."""
        row: Int = -1
        worst: float = TOLERANCE
        i: Int
        for i in range(self.m):
            excess: float = max(-self.values[i], self.values[i] - 1 if self.basic[i] < self.n else 0.0)
            if excess > worst:
                row, worst = i, excess
        return row

    def _entering(self, row: Int, way: float) -> Int:
        """Return the column that moves the row's variable that way at the least cost, or −1 if none moves it."""
        column: Int = -1
        best: float = INFINITY
        j: Int
        for j in range(self.n + self.m):
            rate: float = way * self.tableau[row, j] * (1 if self.state[j] == UPPER else -1)
            if self.state[j] != BASIC and rate > TOLERANCE and (fabs(self.tableau[self.m, j]) + 1e-30) / rate < best:
                column, best = j, (fabs(self.tableau[self.m, j]) + 1e-30) / rate
        return column

    def _pivot(self, row: Int, column: Int, target: float) -> None:
        """Let the column enter the basis, and the row's variable leave it at the bound `target`."""
        pivot: float = self.tableau[row, column]
        move: float = (self.values[row] - target) / pivot
        i: Int
        j: Int
        for j in range(self.n + self.m):
            self.tableau[row, j] /= pivot
        for i in range(self.m + 1):
            factor: float = self.tableau[i, column]
            if i != row and factor != 0:
                self.values[i] -= factor * move
                for j in range(self.n + self.m):
                    self.tableau[i, j] -= factor * self.tableau[row, j]
        self.values[row], self.state[self.basic[row]] = (self.state[column] == UPPER) + move, UPPER if target else LOWER
        self.basic[row], self.state[column] = column, BASIC

    def solve(self, planes: Matrix, m: Int, low: cython.p_double, high: cython.p_double) -> cython.bint:
        """Set the point `t` and the multipliers `y`. If the rows seem to conflict, return False with a ray in y."""
        line: Int = m
        way: float = 1.0
        i: Int
        self._load(planes, m, low, high)
        for _ in range(2 * self.n + 4 * m):
            row: Int = self._leaving()
            if row < 0:
                break
            column: Int = self._entering(row, 1.0 if self.values[row] < 0 else -1.0)
            if column < 0:
                line, way = row, 1.0 if self.values[row] < 0 else -1.0
                break
            self._pivot(row, column, 0.0 if self.values[row] < 0 else 1.0)
        for i in range(self.n):
            self.t[i] = self.state[i] == UPPER
        for i in range(m):
            self.y[i] = min(max(way * self.tableau[line, self.n + i], 0.0) / self.norms[i], 1e200)
            if self.basic[i] < self.n:
                self.t[self.basic[i]] = min(max(self.values[i], 0.0), 1.0)
        return line == m
