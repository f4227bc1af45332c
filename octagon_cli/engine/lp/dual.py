"""Run the dual simplex method, with steepest-edge pricing and the bound-flipping ratio test (Koberstein, 2005)."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.octagon_cli.engine.lp import codes
from cython.cimports.octagon_cli.engine.lp.basis import Basis
from cython.cimports.octagon_cli.kernel_types import Int

OPTIMAL = cython.declare(cython.double, 1e-9)  # the dual tolerance
PIVOT = cython.declare(cython.double, 1e-9)  # a smaller entry of the tableau's row is no candidate
GOOD_PIVOT = cython.declare(cython.double, 0.1)  # a pivot below this share of one that was passed over gives way to it
WIDE = cython.declare(cython.double, 1e7)  # a variable with a wider range is never flipped
PERTURBATION = cython.declare(cython.double, 5e-7)
STALLING = cython.declare(Int, 20)  # pivots in a row without a gain, after which the costs are perturbed
MOST_GROUPS = cython.declare(Int, 40)  # of breakpoints that one ratio test passes


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
@cython.nogil
def _squared_excess(x: float, lower: float, upper: float, tolerance: float) -> float:
    """Return the square of how far x lies outside its bounds, or 0 if that is within the tolerance."""
    excess: float = max(max(lower - x, x - upper), tolerance)
    return excess * excess * cython.cast(cython.int, excess > tolerance)


class DualSimplex:
    """This runs the dual simplex method on a basis. Where that is not dual feasible, it shifts the costs."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self.flips: int = 0
        self.objective: float = 0.0
        self.grow()

    def grow(self) -> None:
        """Make the arrays as long as those of the basis."""
        with cython.gil:
            self.excess, self.flipped = np.zeros((2, self.basis.column.shape[0]))
            self.sizes, self.slacks = np.zeros((2, self.basis.x.shape[0]))
            self.candidates = np.zeros(self.basis.x.shape[0], int)

    def measure(self, t: Int) -> None:
        """Note the square of how far the variable of step t lies outside its bounds."""
        j: Int = self.basis.factor.variable[t]
        tolerance: float = self.basis.looseness * self.basis.tolerance[j]
        self.excess[t] = _squared_excess(self.basis.x[j], self.basis.lower[j], self.basis.upper[j], tolerance)

    def start(self) -> None:
        """Make the basis dual feasible by flips and shifts, and compute its point."""
        j: Int
        if not self.basis.factorised:
            self.basis.refactorise()
        if not self.basis.priced:
            self.basis.compute_dual()
        for j in range(self.basis.n + self.basis.m):
            if self.basis.status[j] == codes.BASIC:
                continue
            self.basis.place(j)
            if self.basis.dual_excess(j) <= OPTIMAL:
                continue
            if self.basis.upper[j] - self.basis.lower[j] < WIDE:
                self.basis.status[j] = codes.AT_LOWER if self.basis.reduced[j] > 0 else codes.AT_UPPER
            else:
                self.bounding &= fabs(self.basis.reduced[j]) < 100 * PERTURBATION
                self.basis.cost[j] -= self.basis.reduced[j]
                self.basis.reduced[j], self.basis.shifted = 0.0, True
        self.basis.compute_primal()
        for j in range(self.basis.factor.size):
            self.excess[j] = 0.0
            if self.basis.factor.variable[j] >= 0:
                self.measure(j)
        self.objective = self.basis.objective()
        self.basis.effort += 5 * (self.basis.n + self.basis.m)

    def perturb(self) -> None:
        """Move the cost of each nonbasic variable a little towards dual feasibility, by an amount that seems random."""
        j: Int
        for j in range(self.basis.n + self.basis.m):
            if self.basis.status[j] == codes.AT_LOWER or self.basis.status[j] == codes.AT_UPPER:
                scatter: float = 1 + ((j + self.basis.iterations) % 65521 * 40503 % 65521) / 65521.0
                shift: float = PERTURBATION * scatter * (1 + fabs(self.basis.cost[j]))
                shift = shift if self.basis.status[j] == codes.AT_LOWER else -shift
                self.basis.cost[j] += shift
                self.basis.reduced[j] += shift
        self.basis.shifted = True

    def leaving(self) -> Int:
        """Return the infeasible step with the steepest edge, with its row of B⁻¹ computed, or −1 if there is none."""
        excess, weight = cython.address(self.excess[0]), cython.address(self.basis.weight[0])
        variable = cython.address(self.basis.factor.variable[0])
        best: Int = -1
        t: Int
        for _ in range(4):  # a weight that proves far too small is corrected, and the choice is made again
            score: float = 0.0
            best = -1
            for t in range(self.basis.factor.size):
                if excess[t] > score * weight[max(variable[t], 0)]:
                    best, score = t, excess[t] / weight[variable[t]]
            if best < 0:
                break
            believed: float = weight[variable[best]]
            weight[variable[best]] = min(self.basis.compute_inverse_row(best), 1e30)
            self.basis.effort += self.basis.m
            if weight[variable[best]] < 4 * believed:
                break
        return best

    def eligible(self) -> Int:
        """List the entries of the tableau's row that can lessen the infeasibility, and return their number."""
        count: Int = 0
        k: Int
        for k in range(self.basis.entries):
            j: Int = self.basis.support[k]
            alpha: float = self.way * self.basis.packed[k]
            blocked: Int = codes.AT_UPPER if alpha > 0 else codes.AT_LOWER
            self.candidates[count], self.sizes[count] = k, fabs(alpha)
            self.slacks[count] = self.basis.reduced[j] if alpha > 0 else -self.basis.reduced[j]
            movable: cython.bint = (self.basis.status[j] != blocked) & (self.basis.lower[j] < self.basis.upper[j])
            count += movable & (fabs(alpha) > PIVOT)
        self.basis.effort += 4 * self.basis.entries
        return count

    def ratio_test(self, slope: float) -> Int:
        """Return the entry of the tableau's row whose variable enters, or −1 if none can remove the infeasibility.

        Breakpoints are passed in groups, as by Harris, while the dual objective still rises. The first `flips`
        candidates are those that were passed.
        """
        count: Int = self.eligible()
        passed: Int = 0
        chosen: Int = -1
        largest: float = 0.0  # of all pivots so far
        k: Int
        for _ in range(MOST_GROUPS):
            if passed == count:
                return -1 if slope > 0 else chosen
            reach: float = INFINITY
            for k in range(passed, count):
                if max(self.slacks[k], 0.0) + OPTIMAL < reach * self.sizes[k]:
                    reach = (max(self.slacks[k], 0.0) + OPTIMAL) / self.sizes[k]
            first: Int = passed
            best: Int = -1
            for k in range(first, count):
                if self.slacks[k] <= reach * self.sizes[k]:
                    j: Int = self.basis.support[self.candidates[k]]
                    width: float = self.basis.upper[j] - self.basis.lower[j]
                    slope -= self.sizes[k] * width if width < WIDE else INFINITY
                    self.candidates[k], self.candidates[passed] = self.candidates[passed], self.candidates[k]
                    self.sizes[k], self.sizes[passed] = self.sizes[passed], self.sizes[k]
                    self.slacks[k], self.slacks[passed] = self.slacks[passed], self.slacks[k]
                    best = passed if best < 0 or self.sizes[passed] > self.sizes[best] else best
                    passed += 1
            self.basis.effort += 3 * (count - first)
            if best < 0:  # the numbers are not finite
                return -1
            if self.sizes[best] >= GOOD_PIVOT * min(largest, 1.0):
                chosen, self.flips, largest = self.candidates[best], first, max(largest, self.sizes[best])
            if slope <= 0:
                break
        return chosen

    def flip(self) -> None:
        """Move the candidates that the ratio test passed to their other bounds, and the basic variables with them."""
        w = cython.address(self.flipped[0])
        k: Int
        memset(w, 0, 8 * self.basis.factor.size)
        for k in range(self.flips):
            j: Int = self.basis.support[self.candidates[k]]
            rises: cython.bint = self.basis.status[j] == codes.AT_LOWER
            change: float = (self.basis.upper[j] if rises else self.basis.lower[j]) - self.basis.x[j]
            self.basis.x[j] = self.basis.upper[j] if rises else self.basis.lower[j]
            self.basis.status[j] = codes.AT_UPPER if rises else codes.AT_LOWER
            self.objective += change * self.basis.reduced[j]
            self.basis.add_column(j, change, w)
        self.basis.factor.forward(w, False)
        for k in range(self.basis.factor.size):
            if w[k] != 0:
                self.basis.x[self.basis.factor.variable[k]] -= w[k]
                self.measure(k)

    def pivot(self, t: Int, entry: Int) -> None:
        """Exchange the variable of step t for that of an entry of the tableau's row, whose column is computed."""
        column, tau = cython.address(self.basis.column[0]), cython.address(self.basis.spare[0])
        variable, weight = cython.address(self.basis.factor.variable[0]), cython.address(self.basis.weight[0])
        entering: Int = self.basis.support[entry]
        leaving: Int = variable[t]
        size: Int = self.basis.factor.size
        k: Int
        if self.flips:
            self.flip()
        if self.way * self.basis.packed[entry] * self.basis.reduced[entering] < 0:  # Harris allows a little of that
            self.basis.cost[entering] -= self.basis.reduced[entering]
            self.basis.reduced[entering], self.basis.shifted = 0.0, True
        memcpy(tau, cython.address(self.basis.inverse_row[0]), 8 * size)
        self.basis.factor.forward(tau, False)
        target: float = self.basis.upper[leaving] if self.way > 0 else self.basis.lower[leaving]
        length: float = (self.basis.x[leaving] - target) / column[t]
        inverse: float = 1 / column[t]
        norm: float = weight[leaving]
        x, excess = cython.address(self.basis.x[0]), cython.address(self.excess[0])
        lower, upper = cython.address(self.basis.lower[0]), cython.address(self.basis.upper[0])
        tolerance, looseness = cython.address(self.basis.tolerance[0]), self.basis.looseness
        self.basis.list_nonzeros(column, size)
        for k in range(self.basis.listed):
            # Each row of B⁻¹ loses `ratio` times row t, and τ = B⁻¹·(row t) has its product with that.
            step: Int = self.basis.nonzeros[k]
            j: Int = variable[step]
            ratio: float = column[step] * inverse
            weight[j] = max(weight[j] + ratio * (ratio * norm - 2 * tau[step]), 1e-4)
            x[j] -= length * column[step]
            excess[step] = _squared_excess(x[j], lower[j], upper[j], looseness * tolerance[j])
        self.basis.effort += 5 * self.basis.listed
        self.objective += length * self.basis.reduced[entering]
        self.basis.x[entering] += length
        weight[entering] = max(norm * inverse * inverse, 1e-4)
        self.basis.exchange(t, entering, self.basis.packed[entry], self.way > 0)
        self.excess[t] = 0.0
        self.measure(size)

    def run(self, limit: Int, cutoff: float) -> Int:
        """Pivot until the point is feasible, the objective passes the cutoff, or the iterations reach the limit.

        After INFEASIBLE, `way` times the row of B⁻¹ is a Farkas ray.
        """
        stalled: Int = 0
        if self.sizes.shape[0] < self.basis.x.shape[0]:
            self.grow()
        self.bounding = True  # whether the shifts are so small that the objective is about a bound
        self.start()
        while not (self.bounding and self.objective > cutoff):
            t: Int = self.leaving()
            if t < 0:
                return codes.OPTIMAL
            if self.basis.iterations >= limit:
                return codes.ITERATION_LIMIT
            j: Int = self.basis.factor.variable[t]
            self.way = 1.0 if self.basis.x[j] > self.basis.upper[j] else -1.0
            excess: float = max(self.basis.lower[j] - self.basis.x[j], self.basis.x[j] - self.basis.upper[j])
            self.basis.compute_tableau_row()
            entry: Int = self.ratio_test(excess - self.basis.looseness * self.basis.tolerance[j] / 2)
            if entry < 0:
                return codes.INFEASIBLE
            self.basis.compute_column(self.basis.support[entry])
            error: float = fabs(self.basis.column[t] / self.basis.packed[entry] - 1)
            fresh: cython.bint = self.basis.factor.size == self.basis.m
            if fresh and not error < 1e-3:
                return codes.FAILED
            if fresh or error < 1e-7:
                before: float = self.objective
                self.pivot(t, entry)
                stalled = stalled + 1 if self.objective <= before + 1e-12 * (1 + fabs(before)) else 0
                if stalled >= STALLING:
                    self.perturb()
                    stalled = -10 * STALLING
            if not error < 1e-7 or self.basis.factor.is_worn():
                self.basis.factorised = self.basis.priced = False
                self.start()
        return codes.CUTOFF
