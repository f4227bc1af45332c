"""Branch on a logical row, an indicator or an `alldiff`. Each of their `or`s is max(a, b) ≥ c, so a ≥ c or b ≥ c."""

import cython
import numpy as np
from cython.cimports.libc.math import NAN, ceil, fabs
from cython.cimports.octagon_cli.engine.branching.pseudocosts import Pseudocosts
from cython.cimports.octagon_cli.engine.branching.rule import Rule
from cython.cimports.octagon_cli.engine.branching.split import Split
from cython.cimports.octagon_cli.engine.relaxation import Relaxation
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Int, Ints
from cython.cimports.octagon_cli.model.program import SUM, VARIABLE

from octagon_cli import tuning
from octagon_cli.engine.model import Model
from octagon_cli.model.program import CODES
from octagon_cli.relax.columns import OVER

# Both arguments must miss c by this share of max(1, |c|). Propagation forgives less, and would leave the same point.
MISSED = cython.declare(cython.double, 2e-6)
FEW_VALUES = cython.declare(cython.double, 1000.0)  # the values of a wider integer are not tried one by one
CANDIDATES = cython.declare(Int, tuning.SPATIAL_CANDIDATES)


@cython.final
@cython.cclass
class LogicalRule(Rule):
    """This rule applies wherever both arguments of a maximum lie below its lower bound."""

    maxima: Ints

    def __init__(self, model: Model, relaxation: Relaxation, split: Split, costs: Pseudocosts) -> None:
        Rule.__init__(self, "branching on logical rows", relaxation, split, costs)
        terms = model.form.terms
        self.maxima = terms.slots[(model.form.layout.code[terms.slots] == CODES["max"]) & (terms.needed & OVER > 0)]
        self.candidates, self.scores = np.zeros(len(self.maxima) + 1, int), np.zeros(len(self.maxima) + 1)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def argument(self, slot: Int, way: Int) -> Int:
        return self.domain.sweeps.args[self.domain.sweeps.start[slot] + way]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def miss(self, slot: Int, way: Int) -> float:
        """Return how far one argument of a maximum lies below the maximum's lower bound."""
        return self.domain.box[0, slot] - self.relaxation.point[self.argument(slot, way)]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def state(self, slot: Int) -> cython.void:
        least: float = self.domain.box[0, slot]
        first: Int = self.argument(slot, 0)
        way: Int
        self.split.begin(self.relaxation.bound)
        self.split.first = self.miss(slot, 1) < self.miss(slot, 0)
        for way in range(2):
            self.split.add(way, 2 * self.argument(slot, way), least)
            self.split.origin[way].slot, self.split.origin[way].distance = slot, self.miss(slot, way)
        self.split.add(1, 2 * first + 1, ceil(least) - 1 if self.domain.integral[first] else least)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def promise(self, slot: Int) -> float:
        """Return the product of the two gains that the pseudocosts promise."""
        one: float = max(self.costs.rate(0, slot) * self.miss(slot, 0), self.least_gain())
        return one * max(self.costs.rate(1, slot) * self.miss(slot, 1), self.least_gain())

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def known_score(self, slot: Int) -> float:
        return self.promise(slot) if self.costs.observations(slot) > 0 else NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def narrowest_integer(self, slot: Int, best: Int) -> Int:
        """Return the open integer variable with the fewest values, among `best` and those that a sum is made of."""
        k: Int
        if self.domain.sweeps.code[slot] == SUM:
            for k in range(self.domain.sweeps.start[slot], self.domain.sweeps.start[slot + 1]):
                other: Int = self.domain.sweeps.args[k]
                width: float = self.domain.box[1, other] - self.domain.box[0, other]
                if (
                    self.domain.sweeps.code[other] == VARIABLE
                    and self.domain.integral[other]
                    and 0 < width < FEW_VALUES
                ):
                    best = other if best < 0 or width < self.domain.box[1, best] - self.domain.box[0, best] else best
        return best

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def fix_integer(self, count: Int) -> cython.bint:
        """Try an integer's least value first, if the broken maxima only say that integers differ, as in `alldiff`.

        Such a maximum cuts out a single value, so its own children are nearly the whole node. The integer with the
        fewest values is taken, by the first-fail principle.
        """
        best: Int = -1
        k: Int
        for k in range(count):
            slot: Int = self.candidates[k]
            if not (self.domain.integral[slot] and self.miss(slot, 0) + self.miss(slot, 1) < 2.5):
                return False
            best = self.narrowest_integer(self.argument(slot, 0), best)
        if best >= 0:
            self.split.begin(self.relaxation.bound)
            self.split.add(0, 2 * best + 1, self.domain.box[0, best])
            self.split.add(1, 2 * best, self.domain.box[0, best] + 1)
        return best >= 0

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose(self, strong: cython.bint) -> cython.bint:
        count: Int = 0
        k: Int
        for k in range(self.maxima.shape[0]):
            slot: Int = self.maxima[k]
            least: float = MISSED * max(1.0, fabs(self.domain.box[0, slot]))
            if self.miss(slot, 0) > least and self.miss(slot, 1) > least:
                self.candidates[count], self.scores[count], count = slot, -self.promise(slot), count + 1
        if self.fix_integer(count):
            return True
        sort(cython.address(self.scores[0]), cython.address(self.candidates[0]), count)
        if strong and count > 1:
            self.strongest(min(count, CANDIDATES), True)
        elif count:
            self.state(self.candidates[0])
        return count > 0
