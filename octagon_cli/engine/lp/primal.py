"""Run the primal simplex method, with Devex pricing and Harris's ratio test.

It follows a change of the cost, as in OBBT, and removes what the dual simplex method's shifts have left.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.octagon_cli.engine.lp import codes
from cython.cimports.octagon_cli.engine.lp.basis import Basis
from cython.cimports.octagon_cli.kernel_types import Int

OPTIMAL = cython.declare(cython.double, 2e-9)  # the dual tolerance; it is wider than the dual simplex method's
PIVOT = cython.declare(cython.double, 1e-9)  # a smaller entry of the tableau's column blocks nothing


class PrimalSimplex:
    """This runs the primal simplex method on a basis that is primal feasible."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self.grow()

    def grow(self) -> None:
        """Make the weights as long as the arrays of the basis."""
        with cython.gil:
            self.weight = np.ones(self.basis.x.shape[0])

    def entering(self) -> Int:
        """Return the variable along whose edge the cost seems to fall most steeply, or −1 if it falls along none."""
        best: Int = -1
        score: float = 0.0
        j: Int
        for j in range(self.basis.n + self.basis.m):
            if self.basis.reduced[j] != 0:
                excess: float = self.basis.dual_excess(j)
                if excess > OPTIMAL and excess * excess > score * self.weight[j]:
                    best, score = j, excess * excess / self.weight[j]
        self.basis.effort += 3 * (self.basis.n + self.basis.m)
        return best

    def room(self, t: Int, way: float) -> float:
        """Return how far the variable of step t is from the bound that it nears, as the entering one moves that way."""
        j: Int = self.basis.factor.variable[t]
        if way * self.basis.column[t] > 0:
            return max(self.basis.x[j] - self.basis.lower[j], 0.0)
        return max(self.basis.upper[j] - self.basis.x[j], 0.0)

    def ratio_test(self, way: float, own: float) -> Int:
        """Return the step whose variable blocks the move, or −1 if none does before a move by `own`."""
        column = cython.address(self.basis.column[0])
        reach: float = INFINITY
        best: Int = -1
        t: Int
        for t in range(self.basis.factor.size):
            if fabs(column[t]) > PIVOT:
                allowed: float = self.room(t, way) + self.basis.tolerance[self.basis.factor.variable[t]] / 2
                reach = min(reach, allowed / fabs(column[t]))
                self.basis.effort += 10
        for t in range(self.basis.factor.size if reach < own else 0):
            if fabs(column[t]) > (fabs(column[best]) if best >= 0 else PIVOT):
                best = t if self.room(t, way) <= reach * fabs(column[t]) else best
        return best

    def move(self, entering: Int, length: float) -> None:
        """Move the entering variable by that length, and the basic variables with it."""
        t: Int
        for t in range(self.basis.factor.size if length != 0 else 0):
            if self.basis.column[t] != 0:
                self.basis.x[self.basis.factor.variable[t]] -= length * self.basis.column[t]
        self.basis.x[entering] += length
        self.basis.effort += 3 * self.basis.m

    def pivot(self, t: Int, entering: Int, way: float) -> cython.bint:
        """Exchange the variable of step t for the entering one. Return False if the factors are too inexact."""
        pivot: float = self.basis.column[t]
        norm: float = self.basis.compute_inverse_row(t)
        from_row: float = 0.0
        k: Int
        self.basis.compute_tableau_row()
        reference: float = min(self.weight[entering] / (pivot * pivot), 1e30)
        for k in range(self.basis.entries):
            j: Int = self.basis.support[k]
            self.weight[j] = max(self.weight[j], reference * self.basis.packed[k] * self.basis.packed[k])
            from_row = self.basis.packed[k] if j == entering else from_row
        if not fabs(from_row / pivot - 1) < (1e-3 if self.basis.factor.size == self.basis.m else 1e-7):
            return False
        self.weight[self.basis.factor.variable[t]] = max(reference, 1.0)
        self.basis.weight[entering] = min(max(norm / (pivot * pivot), 1e-4), 1e30)
        self.move(entering, way * self.room(t, way) / fabs(pivot))
        self.basis.exchange(t, entering, pivot, way * pivot < 0)
        return True

    def run(self, limit: Int) -> Int:
        """Pivot until no edge lowers the cost, or the iterations reach the limit."""
        j: Int
        if self.weight.shape[0] < self.basis.x.shape[0]:
            self.grow()
        for j in range(self.basis.n + self.basis.m):
            self.weight[j] = 1.0
        while self.basis.iterations < limit:
            j = self.entering()
            if j < 0:
                return codes.OPTIMAL
            way: float = 1.0 if self.basis.reduced[j] < 0 else -1.0
            own: float = self.basis.upper[j] - self.basis.x[j] if way > 0 else self.basis.x[j] - self.basis.lower[j]
            self.basis.compute_column(j)
            t: Int = self.ratio_test(way, own)
            if t < 0 and own == INFINITY:
                return codes.UNBOUNDED
            if t < 0:
                self.move(j, way * own)
                self.basis.status[j] = codes.AT_UPPER if way > 0 else codes.AT_LOWER
                self.basis.iterations += 1
                continue
            fresh: cython.bint = self.basis.factor.size == self.basis.m
            exact: cython.bint = self.pivot(t, j, way)
            if fresh and not exact:
                return codes.FAILED
            if not exact or self.basis.factor.is_worn():
                self.basis.refactorise()
                self.basis.compute_primal()
                self.basis.compute_dual()
        return codes.ITERATION_LIMIT
