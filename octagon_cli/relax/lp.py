"""Keep an LP in one HiGHS instance, change it in place, and solve it from a warm start."""

import math
from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.octagon_cli.kernel_types import Indices, Int, Matrix, Reals
from cython.cimports.octagon_cli.mio import highs_types as c
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import Array
from octagon_cli.mio import highs
from octagon_cli.relax.duality import DualBound
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

LARGEST = cython.declare(cython.double, 1e14)  # the solver sees no larger bound
TIGHT, LOOSE = 1e-8, 1e-6  # primal tolerances. What is infeasible by less than the second is not called so.
REACH = 1e6  # half-width of the box in which an unbounded LP is given a point
AGE = 8  # solves without a dual, after which a cut is dropped
DUAL, PRIMAL = 1, 4  # simplex strategies
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest-edge weights would be set up anew after every cut
}


class Solution(NamedTuple):
    """A solution holds a safe bound of the LP and, if the solver gave one, its point and what its duals tell."""

    bound: float  # safe; ∞ if the LP is proven infeasible, −∞ if nothing is proven
    x: Array | None = None
    reduced: Array | None = None  # the bound rises by this much as a column leaves its end
    weights: Array | None = None  # |c| + |y|ᵀ|A|: how much the bound depends on each column


class WarmStart(NamedTuple):
    """A warm start holds the cuts and the basis from which a node's LP is resumed."""

    cuts: Rows
    ages: Array
    basis: Array  # the status of the columns, then of the rows

    @property
    def bytes(self) -> int:
        """This is an estimate of the memory that the warm start takes."""
        return 2500 + 12 * self.cuts.entries + 24 * len(self.ages) + self.basis.nbytes


def unit_of(weights: Array) -> float:
    """Return the power of 2 that, as a divisor, brings the largest of some weights to between about 1 and 1,000."""
    largest = float(np.abs(weights).max(initial=0.0)) or 1.0
    return 2.0 ** round(math.log2(min(max(1.0, largest / 1e3), largest)))


@cython.cfunc
@cython.exceptval(check=False)
def _function(name: str) -> cython.p_void:
    """Return the address of a function of HiGHS's C interface."""
    address: cython.size_t = highs.address(name)
    return cython.cast(cython.p_void, address)


@cython.cfunc
@cython.exceptval(check=False)
def _lower_end(end: float) -> float:
    """Return a lower bound as the solver sees it: at most LARGEST, and −∞ from −LARGEST down."""
    return min(end, LARGEST) if end > -LARGEST else -INFINITY


@cython.final
@cython.cclass
class PersistentLp:
    """This LP minimises cost·x over `rows` and a box.

    Cuts are appended to `rows`, and reach the solver at the next solve.
    """

    rows = cython.declare(Rows, visibility="readonly")
    api: c.Api
    handle: cython.p_void
    budget: Budget
    dual_bound: DualBound
    n: Int
    fixed: Int  # how many of the first rows are no cuts
    loaded: Int  # how many rows the solver has
    limit: Int
    strategy: Int
    cost: Reals
    unit: float  # the solver sees the cost divided by this
    tolerance: float
    ends: Matrix  # the columns' bounds that the solver has
    ages: Indices
    integers: Indices  # room for the solver's arguments
    reals: Matrix

    def __init__(self, rows: Rows, cost: Array, budget: Budget) -> None:
        self.api.run, self.api.status = (
            cython.cast(c.Ask, _function("run")),
            cython.cast(c.Ask, _function("getModelStatus")),
        )
        self.api.clear = cython.cast(c.Ask, _function("clearSolver"))
        self.api.destroy = cython.cast(c.Ask, _function("destroy"))
        self.api.add_rows = cython.cast(c.AddRows, _function("addRows"))
        self.api.delete_range = cython.cast(c.DeleteRange, _function("deleteRowsByRange"))
        self.api.delete_mask = cython.cast(c.DeleteMask, _function("deleteRowsByMask"))
        self.api.change_bounds = cython.cast(c.ChangeBounds, _function("changeColsBoundsBySet"))
        self.api.change_costs = cython.cast(c.ChangeCosts, _function("changeColsCostByRange"))
        self.api.get_solution = cython.cast(c.GetSolution, _function("getSolution"))
        self.api.get_ray = cython.cast(c.GetRay, _function("getDualRay"))
        self.api.get_basis = cython.cast(c.Basis, _function("getBasis"))
        self.api.set_basis = cython.cast(c.Basis, _function("setBasis"))
        self.api.get_count = cython.cast(c.GetCount, _function("getIntInfoValue"))
        handle: cython.size_t = highs.empty_lp(len(cost), OPTIONS)
        self.handle, self.rows, self.budget = cython.cast(cython.p_void, handle), rows.take(), budget
        self.n, self.fixed, self.ends = len(cost), rows.count, np.zeros((2, len(cost)))
        self.ages, self.integers, self.reals = np.zeros(0, np.intc), np.zeros(0, np.intc), np.zeros((2, 0))
        self.dual_bound = DualBound(self.rows, len(cost))
        self.set_cost(cost)

    def __dealloc__(self) -> None:
        if self.handle:
            self.api.destroy(self.handle)

    def set_cost(self, cost: Array, primal: bool = False) -> None:
        """Replace the cost. `primal` chooses the primal simplex, which suits a change of nothing but the cost."""
        self.cost, self.unit = cost, 1.0 if primal else unit_of(cost)
        scaled: Reals = cost / self.unit
        self.api.change_costs(self.handle, 0, self.n - 1, cython.address(scaled[0]))
        if self.strategy != (PRIMAL if primal else DUAL):
            self.strategy = PRIMAL if primal else DUAL
            highs.set_options(cython.cast(cython.size_t, self.handle), simplex_strategy=self.strategy)

    @cython.cfunc
    @cython.exceptval(check=False)
    def count(self, name: cython.p_char) -> Int:
        """Return one of the solver's counters by its name."""
        value = cython.declare(cython.int, 0)
        self.api.get_count(self.handle, name, cython.address(value))
        return value

    @cython.cfunc
    @cython.exceptval(check=False)
    def load_rows(self) -> cython.void:
        """Pass to the solver the rows that were appended since it last got any."""
        rows: Rows = self.rows
        first: Int = self.loaded
        k: Int
        if self.n + rows.count >= self.ages.shape[0]:
            size = 2 * (self.n + rows.count) + 1
            self.ages = np.resize(np.append(np.asarray(self.ages), np.intc(0)), size)
            self.integers, self.reals = np.zeros(size, np.intc), np.zeros((2, size))
        for k in range(first, rows.count):
            self.integers[k - first], self.ages[k] = rows.starts[k] - rows.starts[first], 0
            self.reals[0, k - first], self.reals[1, k - first] = _lower_end(rows.least[k]), -_lower_end(-rows.most[k])
        if first < rows.count:
            k, self.loaded = rows.starts[first], rows.count
            self.api.add_rows(
                self.handle,
                rows.count - first,
                cython.address(self.reals[0, 0]),
                cython.address(self.reals[1, 0]),
                rows.starts[rows.count] - k,
                cython.address(self.integers[0]),
                cython.address(rows.columns[k]),
                cython.address(rows.weights[k]),
            )

    @cython.cfunc
    @cython.exceptval(check=False)
    def run(self, ends: Matrix) -> Int:
        """Pass on the bounds that changed, run the solver, charge its work, and return HiGHS's model status."""
        changed: Int = 0
        k: Int
        for k in range(self.n):
            if ends[0, k] != self.ends[0, k] or ends[1, k] != self.ends[1, k]:
                self.ends[0, k], self.ends[1, k], self.integers[changed] = ends[0, k], ends[1, k], k
                self.reals[0, changed], self.reals[1, changed] = _lower_end(ends[0, k]), -_lower_end(-ends[1, k])
                changed += 1
        with cython.nogil:
            if changed:
                lower, upper = cython.address(self.reals[0, 0]), cython.address(self.reals[1, 0])
                self.api.change_bounds(self.handle, changed, cython.address(self.integers[0]), lower, upper)
            self.api.run(self.handle)
        self.budget.spend(
            work.lp(self.loaded, self.n, self.rows.starts[self.loaded], self.count(b"simplex_iteration_count"))
        )
        return self.api.status(self.handle)

    def _infeasibility(self, ends: Array) -> float:
        """Verify the solver's Farkas ray: return the least Lagrangian of a zero cost on the box, for a 1-norm of 1.

        If that is positive, some row is broken by this much at every point.
        """
        found = cython.declare(cython.int, 0)
        ray: Reals = np.zeros(self.loaded + 1)
        self.api.get_ray(self.handle, cython.address(found), cython.address(ray[0]))
        size = np.abs(ray).sum()
        if not (found and size > 0):
            return 0.0
        near, zero = np.minimum(np.maximum(0.0, ends[0]), ends[1]), np.zeros(self.n)
        first = self.dual_bound.least(zero, np.divide(ray, size), ends, near)[0]
        return first if first > 0 else self.dual_bound.least(zero, np.divide(ray, -size), ends, near)[0]

    def _set_tolerance(self, tolerance: float) -> None:
        if tolerance != self.tolerance:
            self.tolerance = tolerance
            highs.set_options(cython.cast(cython.size_t, self.handle), primal_feasibility_tolerance=tolerance)

    def _solution(self, ends: Array) -> Solution:
        """Return the solver's point with the safe bound from its duals, and age the rows that have no dual."""
        point = np.zeros(self.n)
        x: Reals = point
        y: Reals = self.reals[0]
        self.api.get_solution(self.handle, cython.address(x[0]), cython.NULL, cython.NULL, cython.address(y[0]))
        k: Int
        for k in range(self.loaded):
            y[k], self.ages[k] = y[k] * self.unit, 0 if y[k] != 0 else self.ages[k] + 1
        bound, reduced, weights = self.dual_bound.least(self.cost, y, ends, x)
        return Solution(bound if bound < INFINITY else -INFINITY, point, reduced, weights)

    def is_consistent(self, ends: Array) -> bool:
        """Tell whether the solver finds no infeasibility, however small. This proves nothing."""
        self.load_rows()
        self._set_tolerance(1e-10)
        return self.run(ends) != highs.INFEASIBLE

    def solve(self, ends: Array, iterations: Int = 0) -> Solution:
        """Solve the LP over the box whose lower and upper bounds are the two rows of `ends`.

        At the iteration limit the bound still holds. Infeasibility is reported only with a verified Farkas ray.
        """
        self.load_rows()
        limit: Int = iterations or 1000 + 5 * (self.loaded + self.n)
        if not self.limit // 2 < limit <= self.limit:
            self.limit = limit
            highs.set_options(cython.cast(cython.size_t, self.handle), simplex_iteration_limit=self.limit)
        self._set_tolerance(TIGHT)
        for attempt in range(3):
            status = self.run(ends)
            if status in (highs.UNBOUNDED, highs.UNBOUNDED_OR_INFEASIBLE):
                near = np.clip(0.0, *ends)
                reach = REACH + 10 * np.abs(near)
                status = self.run(np.clip(ends, near - reach, near + reach))
            if status == highs.OPTIMAL or (status in highs.LIMITS and (iterations or attempt)):
                return self._solution(ends)
            broken = self._infeasibility(ends) if status == highs.INFEASIBLE else 0.0
            if broken > (1e-11 if attempt else LOOSE):
                return Solution(INFINITY)
            if iterations:
                break
            self._set_tolerance(LOOSE)
            if attempt or status != highs.INFEASIBLE:
                self.api.clear(self.handle)
        return Solution(-INFINITY)

    @cython.cfunc
    @cython.exceptval(check=False)
    def basis(self) -> Indices:
        """Return the basis status of the columns, and then of the rows."""
        self.load_rows()
        self.integers[:] = highs.BASIC
        self.api.get_basis(self.handle, cython.address(self.integers[0]), cython.address(self.integers[self.n]))
        return self.integers[: self.n + self.loaded]

    def drop_cuts(self, age: Int = AGE) -> None:
        """Drop the basic cuts that have had no dual for `age` solves, if they are over an eighth of all cuts."""
        status: Indices = self.basis()
        basic: Int = highs.BASIC
        old: Int = 0
        k: Int
        for k in range(self.loaded):
            status[k] = k >= self.fixed and self.ages[k] >= age and status[self.n + k] == basic
            old += status[k]
        if 8 * old > self.loaded - self.fixed:
            old = 0
            for k in range(self.loaded):
                self.ages[old] = self.ages[k]
                old += not status[k]
            self.rows.remove(status)
            self.loaded = old
            self.api.delete_mask(self.handle, cython.address(status[0]))

    def save(self) -> WarmStart:
        """Return a copy of the present cuts, their ages and the basis."""
        basis = np.asarray(self.basis()).astype(np.int8)
        return WarmStart(
            self.rows.take(np.arange(self.fixed, self.loaded)), np.array(self.ages[self.fixed : self.loaded]), basis
        )

    def restore(self, start: WarmStart, same_cuts: bool = False) -> None:
        """Return the LP to the saved cuts and basis.

        `same_cuts` promises that rows have only been added since they were saved.
        """
        kept: Int = self.fixed + (len(start.cuts) if same_cuts else 0)
        self.rows.truncate(kept)
        if self.loaded > kept:
            self.api.delete_range(self.handle, kept, self.loaded - 1)
            self.loaded = kept
        if not same_cuts:
            self.rows.extend(start.cuts)
        self.load_rows()
        ages: Indices = start.ages
        basis: Indices = start.basis.astype(np.intc)
        self.ages[self.fixed : self.loaded] = ages
        if np.count_nonzero(start.basis == highs.BASIC) == self.loaded:
            self.api.set_basis(self.handle, cython.address(basis[0]), cython.address(basis[0]) + self.n)
