"""Compute the bound of one node, by rounds of the LP, propagation and cuts."""

from collections.abc import Container

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, rint
from cython.cimports.octagon_cli.engine.account import Account
from cython.cimports.octagon_cli.engine.cuts.cycles import OddCycles
from cython.cimports.octagon_cli.engine.cuts.pool import CutPool
from cython.cimports.octagon_cli.engine.cuts.rlt import RltCuts
from cython.cimports.octagon_cli.engine.domain import Domain
from cython.cimports.octagon_cli.engine.lp.persistent import PersistentLp
from cython.cimports.octagon_cli.engine.lp_conflicts import LpConflicts
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.presolve.trail import GIVEN
from cython.cimports.octagon_cli.relax.separation import TermSeparator

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.relax.factorable import Form
from octagon_cli.state import work

FRACTIONAL = cython.declare(cython.double, 1e-6)  # a value further than this from an integer is fractional
# Where a round of cuts removes much of the terms' error, cuts do what branching would and keep the node in one piece.
USEFUL_DEPTH = cython.declare(cython.double, 0.3)  # share of the worst error that the deepest cut removes
FULL_DEPTH = cython.declare(cython.double, 0.9)
FULL_DEPTH_ROUNDS = cython.declare(Int, 20)  # further idle rounds while cuts remove nearly all of the error
ASSUMED_GAP = cython.declare(cython.double, 0.3)  # share of max(1, |bound|) that stands for the gap with no cutoff
CHEAP_ROOT = cython.declare(cython.double, 3e-4)  # work within which the root's rounds of cuts need not pay
CUT_GAIN = cython.declare(cython.double, tuning.CUT_GAIN)
ROOT_CUT_GAIN = cython.declare(cython.double, tuning.ROOT_CUT_GAIN)
IDLE_ROUNDS = cython.declare(Int, tuning.IDLE_ROUNDS)
POOL_SHARE = cython.declare(cython.double, tuning.POOL_SHARE)
ROOT_POOL_CUTS, POOL_CUTS = cython.declare(Int, tuning.ROOT_POOL_CUTS), cython.declare(Int, tuning.POOL_CUTS)
ROOT_EFFICACY = cython.declare(cython.double, tuning.ROOT_EFFICACY)
EFFICACY = cython.declare(cython.double, tuning.EFFICACY)
PRODUCT_SHARE = cython.declare(cython.double, tuning.PRODUCT_SHARE)
ROOT_PRODUCT_EFFORT = cython.declare(cython.double, tuning.ROOT_PRODUCT_EFFORT)
PRODUCT_CUTS, RLT_CUTS = cython.declare(Int, tuning.PRODUCT_CUTS), cython.declare(Int, tuning.RLT_CUTS)
ENTRY, SLOT = cython.declare(cython.double, work.SIMPLEX_ENTRY), cython.declare(cython.double, work.SLOT)
TERM, CUT = cython.declare(cython.double, work.TERM), cython.declare(cython.double, work.CUT)


def middle(box: Array) -> Array:
    """Return the middle of a box, after cutting each wide or unbounded interval down to its part near 0."""
    near = np.clip(0.0, *box)
    return np.asarray(np.clip(box, near - 10 - np.abs(near), near + 10 + np.abs(near)).mean(axis=0))


class Relaxation:
    """This bounds the domain's node. It owns the LP, which holds the cuts of one node at a time.

    After `solve`, `point` has the value of each slot, `fractional` the first `fractionals` integers that are not
    integral there, and `worst` the largest relative error of a term. Unless `solved`, the point is the box's middle.
    """

    def __init__(self, model: Form, domain: Domain, lp: PersistentLp, without: Container[str]) -> None:
        self.domain, self.terms, self.pool = domain, TermSeparator(model), CutPool(len(model.cost))
        self.solving, self.separating = Account("LP"), Account("envelopes and tangents")
        self.slots, self.integers, self.fractional = model.columns.slots, model.integers, model.integers.copy()
        self.point, self.raw = np.zeros((2, domain.sweeps.size))
        self.columns, self.constant, self.nonconvex = np.zeros(len(model.cost)), model.constant, model.nonconvex.any()
        self.cuts_terms = len(model.terms.slots) > 0 and self.separating.name not in without
        self.cycles, self.rlt = OddCycles(model), RltCuts(model)
        self.fixing = Account("reduced costs")
        self.uses_reduced_costs = self.fixing.name not in without
        self.lp, self.lp_conflicts = lp, LpConflicts(domain, model.columns.slots)
        self.bound, self.past_work = -INFINITY, 0.0
        self.depth: int = 0
        self.rounds: int = 0
        self.take_cutoff(INFINITY)

    def replace_lp(self, lp: PersistentLp) -> None:
        """Go on with another LP over the same columns."""
        self.past_work, self.lp = self.past_work + self.lp.work(), lp

    def lp_limit(self, value: float) -> float:
        """Return a value of the LP, without the objective's constant, from which on a bound reaches the given one."""
        return value - self.constant + 1e-15 * (fabs(value) + fabs(self.constant))

    def take_cutoff(self, cutoff: float) -> None:
        """Look only for points below this value from now on."""
        self.cutoff, self.limit = cutoff, self.lp_limit(cutoff)
        self.domain.cutoff = max(cutoff, self.domain.least_cutoff)

    def check_rows(self, step: cython.p_const_char, first: Int) -> None:
        with cython.gil:
            self.domain.watch.check_rows(cython.cast(bytes, step).decode(), self.lp.rows, first)

    def check_bound(self, bound: float) -> None:
        with cython.gil:
            self.domain.watch.check_bound("the bound from the duals", bound)

    def added(self, step: cython.p_const_char, first: Int, local: cython.bint) -> None:
        """Load the cuts that the named step has appended from row `first` on, and let the witness see them."""
        self.lp.load_rows(local)
        if self.domain.watched or (self.domain.watching and not local):
            self.check_rows(step, first)

    def load_box(self) -> None:
        """Give the LP the bounds of the domain."""
        j: Int
        for j in range(self.lp.n):
            self.lp.ends[0, j], self.lp.ends[1, j] = (
                self.domain.box[0, self.slots[j]],
                self.domain.box[1, self.slots[j]],
            )

    def lp_bound(self, iterations: Int) -> float:
        """Solve the LP on the domain's box, and return its safe bound. One that prunes the node is analysed."""
        pivots: Int = self.lp.basis.iterations
        self.solving.start()
        self.load_box()
        value: float = self.lp.optimise(iterations, self.limit)
        bound: float = value + self.constant
        self.solving.stop(self.lp.basis.iterations - pivots)
        if self.domain.watched:
            self.check_bound(bound)
        if bound >= self.cutoff and self.domain.learning and self.domain.trail.count:
            self.lp_conflicts.analyse(self.lp, self.lp_limit(self.domain.cutoff))
        return bound

    def propagate(self, step: cython.p_const_char, alive: cython.bint) -> cython.bint:
        """Propagate the named step's changes, raise the bound, and tell whether a point below the cutoff is left."""
        if not self.domain.propagate(step, alive) or self.domain.exhausted:
            self.bound = max(self.bound, self.cutoff)
            return False
        self.bound = max(self.bound, self.domain.box[0, self.domain.objective])
        return self.bound < self.cutoff

    def tighten_by_reduced_costs(self, room: float) -> cython.bint:
        """Cut off where the Lagrangian rises by more than `room`, and return False if nothing is left of the node."""
        first: Int = self.domain.trail.count
        alive: cython.bint = True
        j: Int
        self.fixing.start()
        for j in range(self.lp.n):
            rate: float = self.lp.dual_bound.out[0, j]
            share: float = 1.0 if self.domain.integral[self.slots[j]] else 0.8
            if fabs(rate) > 1e-9 and room < share * fabs(rate) * (self.lp.ends[1, j] - self.lp.ends[0, j]):
                end: float = self.lp.ends[0 if rate > 0 else 1, j]
                reach: float = room / fabs(rate) * (1 + 1e-12) + 1e-12 * fabs(end)
                key: Int = 2 * self.slots[j] + (rate > 0)
                alive = alive and self.domain.tighten(key, end + reach if rate > 0 else end - reach, GIVEN)
        self.fixing.stop(self.domain.trail.count - first)
        return (alive and self.domain.trail.count == first) or self.propagate("reduced costs", alive)

    def anticipate(self, mark: Int) -> None:
        """Cut off the parent's point, by the envelopes of the terms whose inputs changed since the trail's mark."""
        first: Int = self.lp.rows.count
        t: Int
        k: Int
        if not (self.nonconvex and self.cuts_terms):
            return
        self.separating.start()
        for k in range(self.point.shape[0]):
            self.raw[k] = min(max(self.point[k], self.domain.box[0, k]), self.domain.box[1, k])
        self.terms.measure(self.raw, self.domain.box)
        for t in range(self.terms.slots.shape[0]):
            latest: Int = -1
            for k in range(self.terms.first_input[t], self.terms.first_input[t + 1]):
                key: Int = 2 * self.terms.inputs[k]
                latest = max(latest, self.domain.trail.latest[key], self.domain.trail.latest[key + 1])
            self.terms.due[t] *= latest >= mark
        self.terms.separate_locally(self.lp.rows, self.raw, self.domain.box)
        self.added("an envelope", first, True)
        self.separating.stop(self.lp.rows.count - first)

    def separate_products(self) -> None:
        """Add the odd cycles and the RLT cuts that `columns` violates, each within its share of the LP's effort."""
        effort: float = PRODUCT_SHARE * self.lp.basis.effort + ROOT_PRODUCT_EFFORT
        first: Int = self.lp.rows.count
        if self.cycles.active and self.cycles.effort < effort:
            most: Int = max(PRODUCT_CUTS, self.cycles.vertices)
            self.cycles.separate(self.columns, self.lp.rows, most, effort - self.cycles.effort)
            self.added("odd cycles", first, False)
        self.cycle_cuts, first = self.lp.rows.count - first, self.lp.rows.count
        if self.rlt.active and self.rlt.effort < effort:
            most = RLT_CUTS if self.depth else PRODUCT_CUTS
            self.rlt.separate(self.columns, self.domain.box, self.lp.rows, most, effort - self.rlt.effort)
            self.added("RLT cuts", first, self.depth > 0)

    def separate(self) -> Int:
        """Add to the LP the violated cuts of the terms, the products and the pool, and return their number."""
        before: Int = self.lp.rows.count
        j: Int
        if self.cuts_terms:
            self.separating.start()
            self.terms.measure(self.point, self.domain.box)
            if self.depth and self.domain.learning:  # a conflict can only be learned from cuts that hold everywhere
                self.terms.separate_globally(self.lp.rows, self.point, self.domain.box, self.domain.root)
                self.added("a tangent", before, False)
            first: Int = self.lp.rows.count
            self.terms.separate_locally(self.lp.rows, self.point, self.domain.box)
            self.added("an envelope or a tangent", first, self.depth > 0)
            self.separating.stop(self.lp.rows.count - before)
        pooled: cython.bint = self.pool.cuts.count > 0
        pooled &= not self.depth or self.pool.effort < POOL_SHARE * self.lp.basis.effort
        for j in range(self.lp.n if self.cycles.active or self.rlt.active or pooled else 0):
            self.columns[j] = self.point[self.slots[j]]
        self.separate_products()
        if pooled:
            first = self.lp.rows.count
            most, efficacy = POOL_CUTS if self.depth else ROOT_POOL_CUTS, EFFICACY if self.depth else ROOT_EFFICACY
            self.pool.separate(cython.address(self.columns[0]), self.lp.rows, most, efficacy)
            self.added("a cut of the pool", first, False)
        return self.lp.rows.count - before

    def clip(self) -> cython.bint:
        """Move the LP's point into the box, list its fractional integers, and tell whether it had to be moved."""
        moved: cython.bint = False
        k: Int
        for k in range(self.point.shape[0]):
            self.point[k] = min(max(self.raw[k], self.domain.box[0, k]), self.domain.box[1, k])
            moved |= fabs(self.point[k] - self.raw[k]) > 1e-6 and self.terms.column[k] >= 0
        self.fractionals = 0
        for k in range(self.integers.shape[0]):
            value: float = self.point[self.integers[k]]
            self.fractional[self.fractionals] = self.integers[k]
            self.fractionals += fabs(value - rint(value)) > FRACTIONAL
        return moved

    def take_middle(self) -> None:
        """Let the middle of the box stand in for a point that the LP did not give."""
        k: Int
        for k in range(self.point.shape[0]):
            near: float = min(max(0.0, self.domain.box[0, k]), self.domain.box[1, k])
            low: float = max(self.domain.box[0, k], near - 10 - fabs(near))
            self.point[k] = (low + min(self.domain.box[1, k], near + 10 + fabs(near))) / 2
        for k in range(self.lp.n):
            self.lp.dual_bound.out[1, k] = 0.0
        self.terms.find_errors(self.point, self.domain.box)
        self.worst, self.fractionals = self.terms.worst, 0

    def round_paid(self, before: float) -> cython.bint:
        """Tell whether a round of cuts, which raised the bound from `before`, closed enough of the node's gap."""
        gap: float = self.cutoff - self.bound if self.cutoff < INFINITY else ASSUMED_GAP * max(1.0, fabs(self.bound))
        return self.bound - before > (CUT_GAIN if self.depth else ROOT_CUT_GAIN) * gap

    def patience(self) -> Int:
        """Return how many rounds of cuts in a row may fail to pay before the node is left to branching.

        Below the root, a fractional integer is branched on at the first idle round.
        """
        cuts_remove_much_error: cython.bint = not self.fractionals and self.terms.deepest > USEFUL_DEPTH * self.worst
        cuts_remove_nearly_all: cython.bint = not self.fractionals and self.terms.deepest > FULL_DEPTH * self.worst
        rounds: Int = IDLE_ROUNDS if not self.depth or cuts_remove_much_error else 0
        return rounds + FULL_DEPTH_ROUNDS if cuts_remove_nearly_all else rounds

    def solve(self, allowed: float, most_rounds: Int) -> cython.bint:
        """Solve the node's LP, and add rounds of cuts while they pay and the allowed work lasts.

        Return False if the node holds no point below the cutoff.
        """
        began: float = self.work()
        stop: float = began + allowed
        idle: Int = 0
        count: Int
        self.solved = False
        for count in range(most_rounds):
            before: float = self.bound
            self.bound, self.rounds = max(before, self.lp_bound(0)), self.rounds + 1
            if self.bound >= self.cutoff:
                return False
            if not self.lp.has_point:
                break
            self.terms.fill_slots(self.lp.x, self.domain.box, self.raw)
            room: float = self.domain.box[1, self.domain.objective] - self.lp.value - self.constant
            room += 1e-15 * (fabs(self.lp.value) + fabs(self.constant))
            if room < INFINITY and self.uses_reduced_costs and not self.tighten_by_reduced_costs(max(room, 0.0)):
                return False
            moved: cython.bint = self.clip()
            cuts: Int = self.separate()
            self.terms.find_errors(self.raw, self.domain.box)
            self.worst, self.solved = self.terms.worst, True
            # Below the root, the first round's gain is that of the branching, and earns a fractional node no more cuts.
            # Odd cycles are the exception, since a second round of them closes many nodes.
            gained_by_branching: cython.bint = not count and self.fractionals and self.depth and not self.cycle_cuts
            idle = 0 if self.round_paid(before) and not gained_by_branching else idle + 1
            seems_integral: cython.bint = moved and not self.fractionals and self.integers.shape[0] and idle < 5
            cheap: cython.bint = not self.depth and self.work() < began + CHEAP_ROOT
            if not (moved or cuts) or (idle > self.patience() and not (seems_integral or cheap)) or self.work() > stop:
                break
            if count % 5 == 4:
                self.lp.drop_cuts(5)
        if not self.solved:
            self.take_middle()
        return True

    def work(self) -> float:
        """Return the work of the LP, the propagation and the cuts so far."""
        cuts: float = (
            TERM * self.terms.measured
            + CUT * self.terms.attempts
            + ENTRY * (self.pool.effort + self.cycles.effort + self.rlt.effort)
        )
        return self.past_work + self.lp.work() + self.domain.work() + cuts + SLOT * self.rounds * self.point.shape[0]

    @property
    def spent(self) -> float:
        """This is the work so far."""
        return self.work()

    @property
    def slot_values(self) -> Array:
        """This is a copy of the point."""
        return np.array(self.point)

    def open_root(self, cutoff: float) -> bool:
        """Return to the root with this cutoff, and tell whether propagation leaves a point below it."""
        self.take_cutoff(cutoff)
        self.domain.undo(0)
        self.domain.watched, self.depth = self.domain.watching, 0
        alive = self.domain.disjunctions.propagate_all() and self.domain.conflicts.propagate_fresh(1 << 30)
        alive = self.propagate("propagation of the cutoff", alive)
        self.domain.commit()
        return bool(alive)

    def solve_root(self, allowed: float, most_rounds: Int) -> bool:
        """Solve the root, keep the bounds that this finds, and tell whether a point below the cutoff is left."""
        with cython.nogil:
            alive: cython.bint = self.solve(allowed, most_rounds)
        self.domain.commit()
        return bool(alive)

    def first_bound(self) -> float:
        """Solve the root's LP as it is, with no cut, and return the root's bound."""
        self.bound = max(self.bound, self.lp_bound(0))
        return self.bound

    def touch(self, point: Array) -> None:
        """Add to the root's LP the cuts that are tightest at a point, violated or not."""
        first: Int = self.lp.rows.count
        if self.cuts_terms:
            self.terms.touch(self.lp.rows, point, self.domain.box)
        self.added("an envelope or a tangent", first, False)

    def take_from_pool(self) -> int:
        """Add to the root's LP the pool's cuts that its point violates, and return their number."""
        first: Int = self.lp.rows.count
        self.pool.separate(cython.address(self.lp.x[0]), self.lp.rows, ROOT_POOL_CUTS, ROOT_EFFICACY)
        self.added("a cut of the pool", first, False)
        return self.lp.rows.count - first
