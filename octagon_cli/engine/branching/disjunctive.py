"""Branch on a disjunction that the point breaks: a semicontinuous variable, or a special ordered set."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs
from cython.cimports.octagon_cli.engine.branching.pseudocosts import Pseudocosts
from cython.cimports.octagon_cli.engine.branching.rule import Rule
from cython.cimports.octagon_cli.engine.branching.split import Split
from cython.cimports.octagon_cli.engine.disjunctions import Disjunctions
from cython.cimports.octagon_cli.engine.relaxation import Relaxation
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Matrix

from octagon_cli import tuning
from octagon_cli.engine.model import Model

CANDIDATES = cython.declare(Int, tuning.SPATIAL_CANDIDATES)


@cython.final
@cython.cclass
class DisjunctiveRule(Rule):
    """This rule applies wherever a disjunction is broken. The sets are numbered before the semicontinuous variables.

    A disjunction's pseudocosts are kept under its first slot, per share of the point that a child cuts off.
    """

    parts: Disjunctions
    sets: Int
    zero: float  # a member that is no larger counts as 0
    middle: Ints  # for each set, the last alternative of the first child
    shares: Matrix  # for each disjunction, the share of the point that each child cuts off

    def __init__(self, model: Model, relaxation: Relaxation, split: Split, costs: Pseudocosts) -> None:
        Rule.__init__(self, "branching on disjunctions", relaxation, split, costs)
        self.parts, self.sets, self.zero = self.domain.disjunctions, len(model.sets.start) - 1, model.sets.zero
        count = self.sets + len(model.semicontinuous.slots) + 1
        self.middle, self.shares = np.zeros(count, int), np.zeros((2, count))
        self.candidates, self.scores = np.zeros(count, int), np.zeros(count)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def first_slot(self, number: Int) -> Int:
        if number < self.sets:
            return self.parts.members[self.parts.start[number]]
        return self.parts.semicontinuous[number - self.sets]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def breaks_set(self, number: Int) -> cython.bint:
        """Tell whether no alternative allows all nonzero members. The set is then divided at their mean place."""
        lowest: Int = self.parts.members.shape[0]
        highest: Int = -1
        total: float = 0.0
        moment: float = 0.0
        k: Int
        for k in range(self.parts.start[number], self.parts.start[number + 1]):
            size: float = min(fabs(self.relaxation.point[self.parts.members[k]]), 1e30)
            if size > self.zero:
                lowest, highest = min(lowest, self.parts.last[k]), max(highest, self.parts.first[k])
                total, moment = total + size, moment + size * (self.parts.first[k] + self.parts.last[k]) / 2
        if lowest >= highest:
            return False
        middle: Int = min(max(cython.cast(Int, moment / total), lowest), highest - 1)
        self.middle[number], self.shares[0, number], self.shares[1, number] = middle, 1e-9, 1e-9
        for k in range(self.parts.start[number], self.parts.start[number + 1]):
            if self.parts.first[k] > middle or self.parts.last[k] <= middle:
                size = min(fabs(self.relaxation.point[self.parts.members[k]]), 1e30)
                self.shares[self.parts.last[k] <= middle, number] += size / total
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def breaks_semicontinuous(self, number: Int) -> cython.bint:
        value: float = self.relaxation.point[self.first_slot(number)]
        outside: float = max(self.parts.lower[number - self.sets] - value, value - self.parts.upper[number - self.sets])
        if value == 0 or not outside > 0:
            return False
        self.shares[0, number] = max(fabs(value) / (fabs(value) + outside), 1e-9)
        self.shares[1, number] = max(1 - self.shares[0, number], 1e-9)
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def confine(self, way: Int, slot: Int, low: float, high: float) -> cython.void:
        """Confine a slot to [low, high] in one child.

        Propagation forgives a miss within its tolerance, and would leave such a child open with the same point.
        """
        if low > self.domain.box[0, slot]:
            self.split.add(way, 2 * slot, low)
        if high < self.domain.box[1, slot]:
            self.split.add(way, 2 * slot + 1, high)
        if low > self.domain.box[1, slot] or high < self.domain.box[0, slot] or low > high:
            self.split.bound[way] = INFINITY

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def state(self, number: Int) -> cython.void:
        slot: Int = self.first_slot(number)
        k: Int
        self.split.begin(self.relaxation.bound)
        self.split.first = self.shares[1, number] < self.shares[0, number]
        for k in range(2):
            self.split.origin[k].slot, self.split.origin[k].distance = slot, self.shares[k, number]
        if number >= self.sets:
            self.confine(0, slot, 0.0, 0.0)
            self.confine(1, slot, self.parts.lower[number - self.sets], self.parts.upper[number - self.sets])
            return
        for k in range(self.parts.start[number], self.parts.start[number + 1]):
            if self.parts.first[k] > self.middle[number] or self.parts.last[k] <= self.middle[number]:
                self.confine(self.parts.last[k] <= self.middle[number], self.parts.members[k], 0.0, 0.0)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def promise(self, number: Int) -> float:
        """Return the product of the two gains that the pseudocosts promise."""
        down: float = self.costs.rate(0, self.first_slot(number)) * self.shares[0, number]
        up: float = self.costs.rate(1, self.first_slot(number)) * self.shares[1, number]
        return max(down, self.least_gain()) * max(up, self.least_gain())

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def known_score(self, number: Int) -> float:
        return self.promise(number) if self.costs.observations(self.first_slot(number)) > 0 else NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose(self, strong: cython.bint) -> cython.bint:
        count: Int = 0
        number: Int
        for number in range(self.sets + self.parts.semicontinuous.shape[0]):
            if self.breaks_set(number) if number < self.sets else self.breaks_semicontinuous(number):
                tie_break: float = 1 + 1e-3 * self.shares[0, number] * self.shares[1, number]
                self.candidates[count], self.scores[count], count = number, -self.promise(number) * tie_break, count + 1
        sort(cython.address(self.scores[0]), cython.address(self.candidates[0]), count)
        if strong and count > 1:
            self.strongest(min(count, CANDIDATES), False)
        elif count:
            self.state(self.candidates[0])
        return count > 0
