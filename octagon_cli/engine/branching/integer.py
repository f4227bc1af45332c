"""Branch on a fractional integer by hybrid branching: conflicts and inferences break the pseudocosts' ties."""

import cython
from cython.cimports.libc.math import NAN, floor
from cython.cimports.octagon_cli.engine.branching.pseudocosts import Pseudocosts
from cython.cimports.octagon_cli.engine.branching.rule import Rule
from cython.cimports.octagon_cli.engine.branching.split import Split
from cython.cimports.octagon_cli.engine.relaxation import Relaxation
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Int

from octagon_cli import tuning
from octagon_cli.engine.model import Model

UP_FIRST = cython.declare(cython.double, 0.3)  # fraction above which the up child goes first: rounding up decides more
CONFLICT_WEIGHT, INFERENCE_WEIGHT = cython.declare(cython.double, 1e-2), cython.declare(cython.double, 1e-4)
CANDIDATES, RELIABLE = cython.declare(Int, tuning.CANDIDATES), cython.declare(Int, tuning.RELIABLE)


@cython.final
@cython.cclass
class IntegerRule(Rule):
    """This rule applies wherever an integer is fractional."""

    def __init__(self, model: Model, relaxation: Relaxation, split: Split, costs: Pseudocosts) -> None:
        Rule.__init__(self, "branching on integers", relaxation, split, costs)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def state(self, slot: Int) -> cython.void:
        value: float = self.relaxation.point[slot]
        below: float = min(max(floor(value), self.domain.box[0, slot]), self.domain.box[1, slot] - 1)
        self.split.begin(self.relaxation.bound)
        self.split.add(0, 2 * slot + 1, below)
        self.split.add(1, 2 * slot, below + 1)
        self.split.origin[0].slot, self.split.origin[0].distance = slot, value - below
        self.split.origin[1].slot, self.split.origin[1].distance = slot, below + 1 - value
        self.split.first = value - below > UP_FIRST

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def promise(self, slot: Int) -> float:
        """Return the product of the two gains that the pseudocosts promise."""
        part: float = self.relaxation.point[slot] - floor(self.relaxation.point[slot])
        least: float = self.least_gain()
        return max(self.costs.rate(0, slot) * part, least) * max(self.costs.rate(1, slot) * (1 - part), least)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def known_score(self, slot: Int) -> float:
        return self.promise(slot) if self.costs.observations(slot) >= RELIABLE else NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def score(self, slot: Int) -> float:
        """Return the hybrid score. Each of its parts s counts as s/(s + its mean), which lies between 0 and 1."""
        promise: float = self.promise(slot)
        usual: float = max(self.costs.mean_rate(True), self.least_gain())
        activity: float = self.domain.analysis.activity[slot] * self.relaxation.integers.shape[0]
        inferences: float = self.costs.relative_inferences(0, slot) * self.costs.relative_inferences(1, slot)
        part: float = self.relaxation.point[slot] - floor(self.relaxation.point[slot])
        return (
            promise / (promise + usual * usual)
            + CONFLICT_WEIGHT * activity / (activity + self.domain.analysis.total_activity)
            + INFERENCE_WEIGHT * (inferences / (inferences + 1) + 0.1 * part * (1 - part))
        )

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose(self, strong: cython.bint) -> cython.bint:
        count: Int = self.relaxation.fractionals
        unreliable: cython.bint = False
        k: Int
        if not count:
            return False
        for k in range(count):
            self.candidates[k] = self.relaxation.fractional[k]
            self.scores[k] = -self.score(self.candidates[k])
        sort(cython.address(self.scores[0]), cython.address(self.candidates[0]), count)
        count = min(count, CANDIDATES)
        for k in range(count):
            unreliable |= self.costs.observations(self.candidates[k]) < RELIABLE
        if strong and unreliable and count > 1:
            self.strongest(count, False)
        else:
            self.state(self.candidates[0])
        return True
