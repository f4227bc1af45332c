"""Keep an LP warm while its bounds, cuts and cost change, and give each solve a bound that is safe under rounding."""

from __future__ import annotations

import math
from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, frexp, ldexp
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.octagon_cli.engine.lp import codes
from cython.cimports.octagon_cli.engine.lp.basis import Basis
from cython.cimports.octagon_cli.engine.lp.dual import DualSimplex
from cython.cimports.octagon_cli.engine.lp.duality import DualBound
from cython.cimports.octagon_cli.engine.lp.primal import PrimalSimplex
from cython.cimports.octagon_cli.kernel_types import Int, Reals
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli import tracebacks
from octagon_cli.arrays import Array, grown
from octagon_cli.engine.lp.basis import column_scales
from octagon_cli.engine.lp.fallback import solve_with_highs
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

LOOSE = cython.declare(cython.double, 1e-6)  # what is infeasible by less than this is first solved with this tolerance
LOOSENESS = cython.declare(cython.double, 100.0)  # LOOSE over the simplex method's usual tolerance
REACH = cython.declare(cython.double, 1e6)  # half-width of the box in which an unbounded LP is given a point
# On an LP of this many rows HiGHS pivots faster, since it exploits hypersparsity. It takes over after so many pivots.
LARGE, LARGE_PIVOTS = cython.declare(Int, 7000), cython.declare(Int, 200)
# HiGHS is no longer asked about an LP that we fail on, once its own failures have cost this work and this share of all.
WASTED_WORK, WASTED_SHARE = cython.declare(cython.double, 0.02), cython.declare(cython.double, 0.05)
ENTRY, MENDING = cython.declare(cython.double, work.SIMPLEX_ENTRY), cython.declare(cython.double, work.MENDING)


class Solution(NamedTuple):
    """A solution holds a safe bound of the LP and, if the solver gave one, its point and its reduced costs."""

    bound: float  # ∞ if the LP is proven infeasible, −∞ if nothing is proven
    x: Array | None = None
    reduced: Array | None = None  # the bound rises by this much as a column leaves its end


class PersistentLp:
    """This LP minimises cost·x over `rows` and the box `ends`. Cuts are appended to `rows`.

    A row is `local` if it holds in one node only. Its age counts the solves since it last had a dual.
    """

    def __init__(self, rows: Rows, cost: Array, budget: Budget | None = None) -> None:
        """The budget is charged by `solve`. The engine reads `work` instead."""
        self.rows, self.n, self.fixed, self.budget = rows.take(), len(cost), rows.count, budget
        self.basis, self.dual_bound = Basis(column_scales(rows.arrays(), self.n)), DualBound(self.rows, self.n)
        self.dual, self.primal = DualSimplex(self.basis), PrimalSimplex(self.basis)
        self.ends, self.x, self.zeros = self.dual_bound.ends, self.dual_bound.x, np.zeros(self.n)
        self.ages, self.local, self.marked_status = np.zeros(0, int), np.zeros(0, np.uint8), np.zeros(0, np.uint8)
        self.y, self.marked_weights, self.marked_reduced = np.zeros((3, 0))
        self.solves: int = 0
        self.fallbacks: int = 0
        self.other_work: float = 0.0
        self.charged: float = 0.0
        self.wasted: float = 0.0
        self.grow()
        self.load_rows(False)
        self.set_cost(cost)

    def grow(self) -> None:
        """Make room for twice the present rows."""
        with cython.gil:
            size = 2 * self.rows.count + 16
            self.ages, self.local, self.y = grown(self.ages, size), grown(self.local, size), grown(self.y, size)
            self.dropped, self.marked_status = np.zeros(size, np.uint8), grown(self.marked_status, self.n + size)
            self.marked_weights = grown(self.marked_weights, self.n + size)
            self.marked_reduced = grown(self.marked_reduced, self.n + size)

    def load_rows(self, local: cython.bint) -> None:
        """Pass to the simplex method the rows that were appended since it last got any."""
        i: Int
        if self.rows.count >= self.ages.shape[0]:
            self.grow()
        for i in range(self.basis.m, self.rows.count):
            self.basis.add_row(self.rows, i)
            self.ages[i], self.local[i], self.y[i] = 0, local, 0.0

    def truncate(self, count: Int) -> None:
        """Keep only that many of the first rows."""
        self.rows.count = min(self.rows.count, count)
        self.basis.truncate(count)

    def load_cost(self) -> None:
        """Pass `cost` to the simplex method, in a unit that brings its largest entry to between 1 and 1,000."""
        largest: float = 0.0
        exponent = cython.declare(cython.int)
        j: Int
        for j in range(self.n):
            largest = max(largest, fabs(self.cost[j]) * self.basis.scale[j])
        frexp(min(max(1.0, largest / 500), largest) if largest > 0 else 1.0, cython.address(exponent))
        self.unit = ldexp(1.0, exponent - 1)
        for j in range(self.n):
            self.basis.true_cost[j] = self.cost[j] * self.basis.scale[j] / self.unit
        self.basis.restore_costs()

    def set_cost(self, cost: Array) -> None:
        """Replace the cost."""
        self.cost = np.array(cost, float)
        self.load_cost()

    def load_bounds(self, reach: float) -> None:
        """Pass `ends` to the simplex method, cut down to about that distance from their point nearest to 0."""
        j: Int
        for j in range(self.n):
            near: float = min(max(0.0, self.ends[0, j]), self.ends[1, j])
            width: float = reach + 10 * fabs(near)
            self.basis.set_bounds(j, max(self.ends[0, j], near - width), min(self.ends[1, j], near + width))
        self.basis.effort += 6 * self.n

    def run(self, iterations: Int, cutoff: float) -> Int:
        """Run the dual simplex method, then the primal one on the true costs, until the basis is optimal for both."""
        limit: Int = self.basis.iterations + (iterations or 1000 + 5 * (self.basis.m + self.n))
        outcome: Int = codes.FAILED
        for _ in range(6):
            first: Int = self.basis.iterations
            outcome = self.dual.run(limit, cutoff / self.unit)
            if self.basis.shifted:
                self.basis.restore_costs()
            if outcome == codes.INFEASIBLE or outcome == codes.FAILED:
                break
            if self.basis.iterations > first or not self.basis.priced:
                self.basis.compute_dual()
            if outcome != codes.OPTIMAL:
                break
            pivoted: Int = self.basis.iterations
            outcome = self.primal.run(limit)
            if self.basis.iterations == pivoted and pivoted <= first + 30:  # else the point is computed afresh
                break
            self.basis.priced &= self.basis.iterations == pivoted
            if outcome != codes.OPTIMAL:
                break
        return outcome

    def safe_bound(self, enough: float) -> float:
        """Return the bound from the duals `y`, and age the rows that have none."""
        i: Int
        bound: float = self.dual_bound.compute(cython.address(self.cost[0]), cython.address(self.y[0]), enough)
        for i in range(self.rows.count):
            self.ages[i] = 0 if self.y[i] != 0 else self.ages[i] + 1
        self.basis.effort += 15 * self.n + 4 * self.rows.count + 2 * self.rows.starts[self.rows.count]
        self.by_ray, self.value = False, bound if bound < INFINITY else -INFINITY
        return self.value

    def take_solution(self, enough: float) -> float:
        """Unscale the simplex method's point and duals, and return their safe bound."""
        k: Int
        if not self.basis.priced:
            self.basis.compute_dual()
        for k in range(self.n):
            self.x[k] = self.basis.x[k] * self.basis.scale[k]
        for k in range(self.rows.count):
            dual: float = -self.basis.reduced[self.n + k]
            self.y[k] = dual * self.unit / self.basis.scale[self.n + k]
        self.estimate = self.basis.objective() * self.unit
        return self.safe_bound(enough)

    def verify_ray(self) -> float:
        """Scale `y` to a 1-norm of 1, and return its least Lagrangian on the box for a cost of 0.

        If that is positive, some row is broken by this much at every point.
        """
        size: float = 0.0
        k: Int
        for k in range(self.rows.count):
            size += fabs(self.y[k])
        if not 0 < size < INFINITY:
            return 0.0
        for k in range(self.rows.count):
            self.y[k] /= size
        for k in range(self.n):
            self.x[k] = min(max(0.0, self.ends[0, k]), self.ends[1, k])
        self.by_ray, self.basis.effort = True, self.basis.effort + 15 * self.n + 6 * self.rows.count
        self.value = self.dual_bound.compute(cython.address(self.zeros[0]), cython.address(self.y[0]), 2 * LOOSE)
        return self.value

    def take_ray(self) -> float:
        """Unscale the dual simplex method's Farkas ray, and verify it."""
        t: Int
        for t in range(self.rows.count):
            i: Int = self.basis.factor.row[t]
            entry: float = self.basis.inverse_row[t]
            self.y[i] = self.dual.way * entry / self.basis.scale[self.n + i] if fabs(entry) > 1e-13 else 0.0
        return self.verify_ray()

    def fall_back(self, warm: cython.bint) -> float:
        """Solve the LP with HiGHS, `warm` from our basis or from nothing. Return the safe bound of its duals or ray."""
        A, ends, m = self.rows.arrays(), np.asarray(self.ends), self.rows.count
        unit = 2.0 ** math.frexp(np.abs(self.cost).max() or 1.0)[1]
        unit = min(max(1.0, unit / 1024), unit)
        basis = np.asarray(self.basis.status)[: self.n + m]
        self.basis.looseness = 1.0 if warm else self.basis.looseness
        outcome = solve_with_highs(
            A, np.divide(self.cost, unit), ends, 1e-8 * self.basis.looseness, basis if warm else None
        )
        self.fallbacks += 1
        self.other_work += work.lp(m, self.n, len(A.index), outcome.iterations)
        np.asarray(self.y)[:m] = outcome.y * unit
        if outcome.infeasible:
            least: float = 1e-11 if self.basis.looseness > 1 else LOOSE
            if self.verify_ray() > least:
                return INFINITY
            np.asarray(self.y)[:m] = -outcome.y
            return INFINITY if self.verify_ray() > least else -INFINITY
        if outcome.x is None:
            return -INFINITY
        basis[:], np.asarray(self.x)[:] = outcome.basis, outcome.x
        self.basis.factorised = self.basis.priced = False
        self.has_point, self.estimate = True, np.dot(self.cost, outcome.x)
        return self.safe_bound(INFINITY)

    def optimise(self, iterations: Int, cutoff: float) -> float:
        """Solve the LP, and return a safe bound. It is ∞ only with a verified Farkas ray.

        The solve may end early, with no point, once the bound has reached the cutoff. A limit on the iterations, if not
        0, also spares the LP further attempts.
        """
        bound: float = -INFINITY
        attempt: Int
        self.load_rows(True)
        self.has_point, self.basis.looseness, self.solves = False, 1.0, self.solves + 1
        self.estimate = self.value = -INFINITY
        large: cython.bint = self.rows.count >= LARGE and not iterations and self.wasted < INFINITY
        for attempt in range(2):
            self.load_bounds(INFINITY)
            outcome: Int = self.run(LARGE_PIVOTS if large else iterations, cutoff + 1e-9 * fabs(cutoff))
            if outcome == codes.CUTOFF:
                bound = self.take_solution(cutoff)
                if bound >= cutoff:
                    return bound
                outcome = self.run(iterations, INFINITY)
            if outcome == codes.UNBOUNDED:
                self.load_bounds(REACH)
                outcome = self.run(iterations, INFINITY)
            if outcome == codes.OPTIMAL or (outcome == codes.ITERATION_LIMIT and iterations):
                self.has_point = True
                return self.take_solution(cutoff if outcome == codes.OPTIMAL else -INFINITY)
            if outcome == codes.INFEASIBLE and self.take_ray() > (1e-11 if attempt else LOOSE):
                return INFINITY
            self.basis.factorised = self.basis.priced = False
            if iterations:
                return -INFINITY
            self.basis.looseness = LOOSENESS
            if outcome == codes.ITERATION_LIMIT:
                break
        if large or self.wasted < WASTED_SHARE * self.work() + WASTED_WORK:
            before: float = self.work()
            with cython.gil:
                try:
                    bound = self.fall_back(large and outcome == codes.ITERATION_LIMIT)
                except Exception:
                    tracebacks.show()
                    bound, self.has_point, self.wasted = -INFINITY, False, INFINITY
            self.wasted += self.work() - before if bound == -INFINITY else 0.0
        return bound

    def is_idle(self, i: Int, age: Int) -> cython.bint:
        """Tell whether row i is a cut whose slack is basic, and that has had no dual for that many solves."""
        return i >= self.fixed and self.ages[i] >= age and self.basis.status[self.n + i] == codes.BASIC

    def drop_cuts(self, age: Int) -> None:
        """Drop the cuts that have been idle for that long, if they are over an eighth of all cuts."""
        idle: Int = 0
        i: Int
        self.load_rows(True)
        memset(cython.address(self.dropped[0]), 0, self.fixed)
        for i in range(self.fixed, self.rows.count):
            self.dropped[i] = self.is_idle(i, age)
            idle += self.dropped[i]
        if 8 * idle > self.rows.count - self.fixed:
            kept: Int = self.fixed
            for i in range(self.fixed, self.rows.count):
                self.ages[kept], self.local[kept], self.y[kept] = self.ages[i], self.local[i], self.y[i]
                kept += not self.dropped[i]
            self.rows.remove(cython.address(self.dropped[0]))
            self.basis.remove_rows(cython.address(self.dropped[0]))

    def mark(self) -> None:
        """Remember the present rows and basis, for `rewind`. No cut may be dropped in between."""
        self.load_rows(True)
        if not self.basis.factorised:
            self.basis.refactorise()
        size: Int = self.n + self.rows.count
        memcpy(cython.address(self.marked_status[0]), cython.address(self.basis.status[0]), size)
        memcpy(cython.address(self.marked_weights[0]), cython.address(self.basis.weight[0]), 8 * size)
        memcpy(cython.address(self.marked_reduced[0]), cython.address(self.basis.reduced[0]), 8 * size)
        self.marked_rows, self.marked_priced = self.rows.count, self.basis.priced
        self.marked_size, self.marked_version = self.basis.factor.size, self.basis.factor.version

    def rewind(self) -> None:
        """Return to the marked rows and basis. The factors are kept, unless they were made anew in between."""
        size: Int = self.n + self.marked_rows
        self.truncate(self.marked_rows)
        memcpy(cython.address(self.basis.status[0]), cython.address(self.marked_status[0]), size)
        memcpy(cython.address(self.basis.weight[0]), cython.address(self.marked_weights[0]), 8 * size)
        memcpy(cython.address(self.basis.reduced[0]), cython.address(self.marked_reduced[0]), 8 * size)
        self.basis.priced = self.marked_priced
        if self.basis.factorised and self.basis.factor.version == self.marked_version:
            self.basis.factor.rewind(self.marked_size)
        else:
            self.basis.factorised = False

    def work(self) -> float:
        """Return the work of all solves so far."""
        mending: float = MENDING * self.dual_bound.mendings * (1 + self.n / 200.0)
        return ENTRY * (self.basis.effort + self.basis.factor.effort) + mending + self.other_work

    @property
    def iterations(self) -> int:
        return self.basis.iterations

    def drop_idle_cuts(self, age: Int) -> None:
        """Drop the cuts that have been idle for that long, if they are over an eighth of all cuts."""
        self.drop_cuts(age)

    def cuts(self) -> Rows:
        """Return a copy of the cuts."""
        return self.rows.take(np.arange(self.fixed, self.rows.count))

    def global_cuts(self) -> Array:
        """Return the numbers of the rows that are cuts, and hold in the whole tree."""
        return self.fixed + np.flatnonzero(np.asarray(self.local)[self.fixed : self.basis.m] == 0)

    def resume(self, other: PersistentLp, rows: Array) -> None:
        """Take over the basis of another LP over the same columns, in which this one's rows have the given numbers."""
        self.load_rows(False)
        variables = np.append(np.arange(self.n), self.n + rows)
        np.asarray(self.basis.status)[: len(variables)] = np.asarray(other.basis.status)[variables]
        np.asarray(self.basis.weight)[: len(variables)] = np.asarray(other.basis.weight)[variables]
        self.basis.factorised = self.basis.priced = False

    def is_consistent(self, ends: Array) -> bool:
        """Tell whether the simplex method finds no infeasibility, however small. This proves nothing."""
        if self.solve(ends).bound == INFINITY:
            return False
        self.load_bounds(INFINITY)
        self.basis.looseness = 0.01
        return bool(self.run(0, INFINITY) != codes.INFEASIBLE)

    def solve(self, ends: Array, iterations: Int = 0) -> Solution:
        """Solve the LP over the box whose lower and upper bounds are the two rows of `ends`."""
        np.asarray(self.ends)[:] = ends
        with cython.nogil:
            bound: float = self.optimise(iterations, INFINITY)
        if self.budget:
            self.budget.spend(work.LP_CALL + self.work() - self.charged)
            self.charged = self.work()
        reduced: Reals = self.dual_bound.out[0]
        return Solution(bound, np.array(self.x), np.array(reduced)) if self.has_point else Solution(bound)
