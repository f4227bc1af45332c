"""Branch on an input of the terms that are furthest from their values, or as a last resort on the widest slot."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor, isfinite, isinf, nextafter, sqrt
from cython.cimports.octagon_cli.engine.branching.pseudocosts import Pseudocosts
from cython.cimports.octagon_cli.engine.branching.rule import Rule
from cython.cimports.octagon_cli.engine.branching.scores import Scores
from cython.cimports.octagon_cli.engine.branching.split import Split
from cython.cimports.octagon_cli.engine.relaxation import Relaxation
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Flags, Int, Ints, Reals

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.engine.model import Model
from octagon_cli.model.program import CODES, Layout

FARTHEST = cython.declare(cython.double, 1e12)  # an unbounded interval that begins beyond this is not split
LEAST_CHILD = cython.declare(cython.double, 0.1)  # share of an interval that each child gets, unless it is split at 0
CANDIDATES, RELIABLE = cython.declare(Int, tuning.SPATIAL_CANDIDATES), cython.declare(Int, tuning.SPATIAL_RELIABLE)
CONTENDER = cython.declare(cython.double, tuning.CONTENDER)
INTEGER_FIRST = cython.declare(cython.double, tuning.INTEGER_FIRST)
MIDPOINT_PULL, WIDE = cython.declare(cython.double, tuning.MIDPOINT_PULL), cython.declare(cython.double, tuning.WIDE)


def _turning_at_zero(layout: Layout) -> Array:
    """Return the mask of the slots that are arguments of an operator with a pole, a kink or an inflection at 0."""
    mask = np.zeros(len(layout.code), np.uint8)
    for op, k in (("abs", 0), ("power", 0), ("signpower", 0), ("div", 1), ("pow", 0), ("atan2", 0), ("atan2", 1)):
        mask[layout.args[layout.start[: len(mask)][layout.code == CODES[op]] + k]] = True
    return mask


@cython.final
@cython.cclass
class SpatialRule(Rule):
    """This rule applies to any node that is wide enough to split."""

    errors: Scores
    turning: Flags
    first_threshold: Ints
    thresholds: Reals
    inputs: Ints  # the inputs of terms that are columns
    gap: float

    def __init__(self, model: Model, relaxation: Relaxation, split: Split, costs: Pseudocosts) -> None:
        Rule.__init__(self, "spatial branching", relaxation, split, costs)
        form = model.form
        self.errors, self.turning = Scores(form, self.domain.root_ends), _turning_at_zero(form.layout)
        self.first_threshold, self.thresholds = model.thresholds
        self.inputs = np.intersect1d(form.terms.inputs, form.columns.slots)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def place(self, slot: Int) -> float:
        """Return the point at which to split a slot.

        It is 0 if an operator turns there, well inside the interval. Otherwise it lies between the relaxed value and
        the middle of the interval, or of the part of a wide interval that is of the value's size.
        """
        low, high, value = self.domain.box[0, slot], self.domain.box[1, slot], self.relaxation.point[slot]
        if self.turning[slot] and min(-low, high) > 0.01 * min(high - low, 1.0):
            return 0.0
        near: float = min(max(0.0, low), high)
        value = value if isfinite(value) else near
        if high - low > WIDE * (1 + fabs(value)) or isinf(high - low):
            reach: float = 10 * (1 + fabs(near))
            value = min(max(value, near - 10 * reach), near + 10 * reach)
            low, high = max(low, value - reach - fabs(value)), min(high, value + reach + fabs(value))
        place: float = value + MIDPOINT_PULL * ((low + high) / 2 - value)
        return min(max(place, low + LEAST_CHILD * (high - low)), high - LEAST_CHILD * (high - low))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def state(self, slot: Int) -> cython.void:
        """Split the slot at its place, or at the nearest threshold of an ensemble or the nearest integer."""
        low, high, place = self.domain.box[0, slot], self.domain.box[1, slot], self.place(slot)
        below = above = place
        distance: float = INFINITY
        k: Int
        for k in range(self.first_threshold[slot], self.first_threshold[slot + 1]):
            if low <= self.thresholds[k] < high and fabs(self.thresholds[k] - place) < distance:
                below, distance = self.thresholds[k], fabs(self.thresholds[k] - place)
                above = nextafter(below, INFINITY)
        if self.domain.integral[slot]:
            below = min(max(floor(below), low), high - 1)
            above = below + 1
        self.split.begin(self.relaxation.bound)
        self.split.add(0, 2 * slot + 1, below)
        self.split.add(1, 2 * slot, above)
        for k in range(0 if self.domain.integral[slot] else 2):
            self.split.origin[k].slot, self.split.origin[k].distance = (
                slot,
                max(self.errors.score[slot] * self.gap, 1e-30),
            )

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def list_contenders(self) -> Int:
        """List the slots that explain much of the terms' errors, and return their number."""
        score = cython.address(self.errors.score[0])
        weights = cython.address(self.relaxation.lp.dual_bound.out[1, 0])
        best: float = 0.0
        count: Int = 0
        k: Int
        self.errors.fill(self.domain.box, self.relaxation.point, self.relaxation.terms.needed_errors, weights, self.gap)
        for k in range(self.relaxation.integers.shape[0]):
            score[self.relaxation.integers[k]] *= INTEGER_FIRST
        for k in range(self.errors.size):
            low, high = self.domain.box[0, k], self.domain.box[1, k]
            if isinf(high - low):  # only a bounded box is sure to have a bound
                score[k] *= 0.0 if low > FARTHEST or high < -FARTHEST else 1e6 if isinf(self.relaxation.bound) else 1.0
            best = score[k] if score[k] > best else best
        for k in range(self.errors.size):
            self.candidates[count] = k
            count += score[k] > CONTENDER * best
        return count

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def split_by_errors(self, strong: cython.bint) -> cython.bint:
        """Split the slot that best explains the terms' errors, by its pseudocosts too. Return False if none does."""
        count: Int = self.list_contenders()
        least: float = 1e-12
        score = cython.address(self.errors.score[0])
        unreliable: cython.bint = False
        k: Int
        for k in range(count):
            least += 0.025 * (self.costs.rate(0, self.candidates[k]) + self.costs.rate(1, self.candidates[k])) / count
        for k in range(count):
            slot: Int = self.candidates[k]
            rates: float = max(self.costs.rate(0, slot), least) * max(self.costs.rate(1, slot), least)
            rate: float = max(self.costs.mean_rate(False), least) if self.domain.integral[slot] else sqrt(rates)
            self.scores[k] = -rate * score[slot] * score[slot]
        sort(cython.address(self.scores[0]), cython.address(self.candidates[0]), count)
        count = min(count, CANDIDATES)
        for k in range(count):
            unreliable |= self.costs.observations(self.candidates[k]) < RELIABLE
        if strong and unreliable and count > 1:
            self.strongest(count, True)
            self.split.first = self.split.bound[1] < self.split.bound[0]
        elif count:
            self.state(self.candidates[0])
        return count > 0

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def split_widest(self, slots: Ints) -> cython.bint:
        """Split the relatively widest of the slots, and return False if all are too narrow.

        This is the last resort, where the LP shows no error and yet gives no feasible point.
        """
        widest: float = 1e-8
        best: Int = -1
        k: Int
        for k in range(slots.shape[0]):
            low, high = self.domain.box[0, slots[k]], self.domain.box[1, slots[k]]
            size: float = max(1e-3, min(fabs(low), fabs(high)))
            if size < FARTHEST and high - low > widest * size:
                best, widest = slots[k], (high - low) / size
        if best >= 0:
            self.state(best)
            self.split.origin[0].slot = self.split.origin[1].slot = -1
        return best >= 0

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose(self, strong: cython.bint) -> cython.bint:
        self.gap = self.relaxation.cutoff - self.relaxation.bound
        self.gap = self.gap if isfinite(self.gap) else 1.0
        if self.relaxation.worst > 1e-9 and self.split_by_errors(strong):
            return True
        return self.split_widest(self.relaxation.integers) or self.split_widest(self.inputs)
