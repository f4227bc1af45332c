"""An LP that lives in one HiGHS instance, is changed in place, and starts warm."""

import ctypes
import math
import weakref
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio import highs
from octagon_cli.model.rows import Rows
from octagon_cli.relax.duality import lagrangian
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

LARGEST = 1e14  # the solver sees no larger bound
REACH = 1e6  # of the box that gives an unbounded LP a point
TOLERANCE = 1e-8
AGE = 8  # solves without a dual, after which a cut is dropped
DUAL, PRIMAL = 1, 4  # simplex strategies


class Solution(NamedTuple):
    bound: float  # safe; ∞ if the LP is proven infeasible, −∞ if nothing is proven
    x: Array | None = None
    reduced: Array | None = None  # the bound rises by this much as a column leaves its end
    weights: Array | None = None  # |c| + |y|ᵀ|A|: how much the bound depends on each column


class WarmStart(NamedTuple):
    cuts: Rows
    ages: Array
    basis: Array  # of the columns, then the rows

    @property
    def bytes(self) -> int:
        return 1500 + 12 * self.cuts.entries + 28 * len(self.ages) + self.basis.nbytes


def _address(array: Array) -> int:
    return int(array.__array_interface__["data"][0])


class PersistentLp:
    """min cost·x over `rows` and a box. Cuts are appended to `rows`, and reach the solver at the next solve."""

    def __init__(self, rows: Rows, cost: Array, budget: Budget) -> None:
        self._api = api = highs.library()
        self._handle = handle = api.Highs_create()
        weakref.finalize(self, api.Highs_destroy, handle)
        self.rows, self._budget, n = rows.take(), budget, len(cost)
        self._fixed, self._loaded = len(rows), 0
        self._cost, self._ends = np.zeros(n), np.zeros((2, n))
        self._ages, self._unit = np.zeros(0, int), 1.0
        highs.set_options(handle, output_flag=False, threads=1, presolve="off", solver="simplex")
        highs.set_options(handle, primal_feasibility_tolerance=TOLERANCE, dual_feasibility_tolerance=TOLERANCE / 10)
        highs.set_options(handle, small_matrix_value=1e-12, simplex_dual_edge_weight_strategy=1)
        zeros, starts = _address(self._ends), np.zeros(n + 1, np.intc)
        api.Highs_passLp(handle, n, 0, 0, 1, 1, 0.0, zeros, zeros, zeros, None, None, _address(starts), None, None)
        self._limit = 0
        self.set_cost(cost)

    def set_cost(self, cost: Array, primal: bool = False) -> None:
        """`primal` suits a change of nothing but the cost."""
        largest = float(np.abs(cost).max(initial=0.0)) or 1.0
        self._cost, self._unit = cost, 2.0 ** round(math.log2(min(max(1.0, largest / 1e3), largest)))
        scaled = cost / self._unit
        self._api.Highs_changeColsCostByRange(self._handle, 0, len(cost) - 1, _address(scaled))
        self._api.Highs_setIntOptionValue(self._handle, b"simplex_strategy", PRIMAL if primal else DUAL)

    def _load_rows(self) -> None:
        first, new = self._loaded, len(self.rows) - self._loaded
        if new:
            start, index, value, lower, upper = self.rows.arrays()
            offset = int(start[first])
            starts, sides = start[first:] - start[first], (np.minimum(lower[first:], LARGEST), np.maximum(upper[first:], -LARGEST))
            entries = len(index) - offset, _address(starts), _address(index) + 4 * offset, _address(value) + 8 * offset
            self._api.Highs_addRows(self._handle, new, _address(sides[0]), _address(sides[1]), *entries)
            self._loaded += new
            self._ages = np.concatenate([self._ages, np.zeros(new, int)])

    def _load_bounds(self, ends: Array) -> None:
        changed = (ends != self._ends).any(axis=0).nonzero()[0].astype(np.intc)
        if changed.size:
            self._ends, given = ends, ends.take(changed, axis=1)
            if np.abs(given).max() > LARGEST:
                given = np.clip(given, -LARGEST, LARGEST)
                given[0, given[0] == -LARGEST], given[1, given[1] == LARGEST] = -math.inf, math.inf
            first = _address(given)
            self._api.Highs_changeColsBoundsBySet(self._handle, len(changed), _address(changed), first, first + 8 * len(changed))

    def _run(self, ends: Array) -> int:
        self._load_bounds(ends)
        self._api.Highs_run(self._handle)
        iterations = highs.count(self._handle, b"simplex_iteration_count")
        self._budget.spend(work.lp(self._loaded, len(self._cost), self.rows.entries, iterations))
        return int(self._api.Highs_getModelStatus(self._handle))

    def _has_ray(self, ends: Array) -> bool:
        """Farkas: duals with which the Lagrangian of a zero cost is positive on the whole box."""
        found, ray, n = ctypes.c_int(), np.zeros(self._loaded + 1), len(self._cost)
        self._api.Highs_getDualRay(self._handle, ctypes.byref(found), _address(ray))
        if not found.value or not ray.any():
            return False
        ray /= np.abs(ray).max()
        near = np.clip(0.0, *ends)
        return any(lagrangian(self.rows, np.zeros(n), y, ends, near, np.empty((3, n))) > 1e-11 for y in (ray.copy(), -ray))

    def _solution(self, ends: Array) -> Solution:
        n = len(self._cost)
        x, y, out = np.zeros(n), np.zeros(self._loaded + 1), np.empty((3, n))
        self._api.Highs_getSolution(self._handle, _address(x), None, None, _address(y))
        y *= self._unit
        bound = lagrangian(self.rows, self._cost, y, ends, x, out)
        self._ages += 1
        self._ages[y[:-1] != 0] = 0
        return Solution(bound if bound < math.inf else -math.inf, x, out[0], out[1])

    def solve(self, ends: Array, iterations: int = 0) -> Solution:
        """Over the box with these two rows of ends, which is not copied. At the iteration limit the bound still holds."""
        self._load_rows()
        limit = iterations or 1000 + 5 * (self._loaded + len(self._cost))
        if not self._limit / 2 < limit <= self._limit:
            self._limit = limit
            self._api.Highs_setIntOptionValue(self._handle, b"simplex_iteration_limit", limit)
        for attempt in range(2):
            status = self._run(ends)
            if status in (highs.UNBOUNDED, highs.UNBOUNDED_OR_INFEASIBLE):
                near = np.clip(0.0, *ends)
                reach = REACH + 10 * np.abs(near)
                status = self._run(np.clip(ends, near - reach, near + reach))
            if status == highs.OPTIMAL or (status in highs.LIMITS and (iterations or attempt)):
                return self._solution(ends)
            if status == highs.INFEASIBLE and self._has_ray(ends):
                return Solution(math.inf)
            if iterations:
                break
            self._api.Highs_clearSolver(self._handle)
        return Solution(-math.inf)

    def _basis(self) -> Array:
        basis = np.full(len(self._cost) + self._loaded + 1, highs.BASIC, np.intc)
        if self._api.Highs_getModelStatus(self._handle) > 6 or highs.count(self._handle, b"basis_validity"):
            self._api.Highs_getBasis(self._handle, _address(basis), _address(basis) + 4 * len(self._cost))
        return basis[:-1]

    def drop_cuts(self, age: int = AGE) -> None:
        """Those that have had no dual for so many solves, and are in the basis."""
        self._load_rows()
        old = self._ages[self._fixed :] >= age
        if 8 * np.count_nonzero(old) > len(old):
            mask = np.zeros(self._loaded, np.intc)
            mask[self._fixed :] = old & (self._basis()[len(self._cost) + self._fixed :] == highs.BASIC)
            self.rows.remove(mask)
            self._ages, self._loaded = self._ages[mask == 0], len(self.rows)
            self._api.Highs_deleteRowsByMask(self._handle, _address(mask))

    def truncate(self, count: int) -> None:
        self.rows.truncate(count)
        if self._loaded > count:
            self._api.Highs_deleteRowsByRange(self._handle, count, self._loaded - 1)
            self._ages, self._loaded = self._ages[:count], count

    def save(self) -> WarmStart:
        self._load_rows()
        cuts = self.rows.take(np.arange(self._fixed, self._loaded))
        return WarmStart(cuts, self._ages[self._fixed :].copy(), self._basis().astype(np.int8))

    def restore(self, start: WarmStart, same_cuts: bool = False) -> None:
        """With `same_cuts`, rows have only been added since it was saved."""
        self.truncate(self._fixed + same_cuts * len(start.cuts))
        if not same_cuts:
            self.rows.extend(start.cuts)
            self._load_rows()
        self._ages[self._fixed :] = start.ages
        basis = start.basis.astype(np.intc)
        if np.count_nonzero(basis == highs.BASIC) == self._loaded:
            self._api.Highs_setBasis(self._handle, _address(basis), _address(basis) + 4 * len(self._cost))
