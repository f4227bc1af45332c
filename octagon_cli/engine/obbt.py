"""Tighten the inputs of the nonconvex terms by minimising and maximising each over the root's LP (OBBT)."""

from collections.abc import Iterator

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, isfinite
from cython.cimports.octagon_cli.engine.account import Account
from cython.cimports.octagon_cli.engine.relaxation import Relaxation
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.presolve.trail import GIVEN

from octagon_cli.relax.factorable import Form

TOUCHED = cython.declare(cython.double, 0.02)  # a point within this share of the width shows that a bound cannot move
PIVOT_ENTRIES = cython.declare(Int, 3_000_000)  # the most pivots of one LP, times its rows and columns


class Obbt:
    """This runs passes of OBBT. `wanted` has an entry for each column's lower bound, and one for its upper."""

    def __init__(self, model: Form, relaxation: Relaxation) -> None:
        self.relaxation, self.account, n = relaxation, Account("OBBT"), len(model.cost)
        self.nonconvex, self.wanted = model.nonconvex.view(np.uint8), np.zeros(2 * n, np.uint8)
        self.scores, self.columns, self.cost = np.zeros(n), np.zeros(n, int), model.cost
        self.used, self.weights = np.flatnonzero(model.cost).astype(np.intc), model.cost[model.cost != 0]

    def choose(self) -> None:
        """List the columns on whose bounds the envelopes depend, those of the largest errors first."""
        n: Int = self.columns.shape[0]
        t: Int
        k: Int
        for k in range(n):
            self.scores[k] = 0.0
        for t in range(self.nonconvex.shape[0]):
            if self.nonconvex[t]:
                weight: float = self.relaxation.lp.dual_bound.out[
                    1, self.relaxation.terms.column[self.relaxation.terms.slots[t]]
                ]
                for k in range(self.relaxation.terms.first_input[t], self.relaxation.terms.first_input[t + 1]):
                    column: Int = self.relaxation.terms.column[self.relaxation.terms.inputs[k]]
                    if column >= 0:
                        self.scores[column] += self.relaxation.terms.needed_errors[t] * (weight + 1e-6) + 1e-30
        self.count = 0
        for k in range(n):
            if self.scores[k] > 0:
                self.scores[self.count], self.columns[self.count], self.count = -self.scores[k], k, self.count + 1
        sort(cython.address(self.scores[0]), cython.address(self.columns[0]), self.count)

    def add_cutoff_row(self) -> None:
        """State the objective's upper bound as a row of the LP."""
        most: float = self.relaxation.domain.box[1, self.relaxation.domain.objective] - self.relaxation.constant
        if most < 1e12 and self.used.shape[0]:
            most += 1e-12 * (1 + fabs(self.relaxation.constant)) + 1e-15 * fabs(most)
            columns, weights = cython.address(self.used[0]), cython.address(self.weights[0])
            self.relaxation.lp.rows.push(self.used.shape[0], columns, weights, -INFINITY, most)

    def pass_over(self, x: cython.p_double) -> None:
        """Give up the bounds that a point of the LP nearly touches."""
        k: Int
        for k in range(self.count):
            j: Int = self.columns[k]
            low: float = self.relaxation.domain.box[0, self.relaxation.slots[j]]
            high: float = self.relaxation.domain.box[1, self.relaxation.slots[j]]
            near: float = TOUCHED * min(high - low, 1 + fabs(x[j]))
            self.wanted[2 * j] &= low < high and x[j] - low > near
            self.wanted[2 * j + 1] &= low < high and high - x[j] > near

    def begin(self) -> None:
        """Begin a pass, once the root has been solved."""
        k: Int
        self.choose()
        self.relaxation.lp.mark()
        self.add_cutoff_row()
        for k in range(self.count):
            j: Int = self.columns[k]
            self.wanted[2 * j] = self.wanted[2 * j + 1] = True
            self.relaxation.columns[j] = self.relaxation.point[self.relaxation.slots[j]]
        self.pass_over(cython.address(self.relaxation.columns[0]))
        self.turn = 0

    def step(self) -> cython.bint:
        """Solve the pass's next LP, missing bounds first. Return False if there is none or the root is pruned."""
        k: Int
        while self.turn < 4 * self.count:
            j: Int = self.columns[self.turn // 2 % self.count]
            side: Int = self.turn % 2
            missing: cython.bint = not isfinite(self.relaxation.domain.box[side, self.relaxation.slots[j]])
            self.turn += 1
            if not (self.wanted[2 * j + side] and (missing or self.turn > 2 * self.count)):
                continue
            self.account.start()
            for k in range(self.cost.shape[0]):
                self.relaxation.lp.cost[k] = (1 - 2 * side) * (k == j)
            self.relaxation.lp.load_cost()
            self.relaxation.load_box()
            size: Int = self.relaxation.lp.n + self.relaxation.lp.rows.count
            least: float = self.relaxation.lp.optimise(100 + min(5 * size, PIVOT_ENTRIES // size), INFINITY)
            self.wanted[2 * j + side] = False
            if self.relaxation.lp.has_point:
                self.pass_over(cython.address(self.relaxation.lp.x[0]))
            first: Int = self.relaxation.domain.trail.count
            alive: cython.bint = least < INFINITY
            self.relaxation.domain.trail.fail(-1, GIVEN)
            if alive:
                least -= 1e-9 * (1 + min(fabs(least), 1e20))  # an LP on the very edge is hard to solve
                alive = self.relaxation.domain.tighten(
                    2 * self.relaxation.slots[j] + side, -least if side else least, GIVEN
                )
            self.account.stop(self.relaxation.domain.trail.count - first)
            return self.relaxation.propagate("tightening by LP", alive)
        return False

    def end(self) -> None:
        """Give the LP back its cost, its rows and its basis."""
        k: Int
        for k in range(self.cost.shape[0]):
            self.relaxation.lp.cost[k] = self.cost[k]
        self.relaxation.lp.rewind()
        self.relaxation.lp.load_cost()

    def run(self, allowed: float) -> Iterator[None]:
        """Run a pass over all inputs, and yield after each LP so that the caller can pause."""
        stop = self.relaxation.work() + allowed
        self.begin()
        while self.step() and self.relaxation.work() < stop:
            self.relaxation.domain.commit()
            yield
        self.end()
        self.relaxation.domain.commit()
