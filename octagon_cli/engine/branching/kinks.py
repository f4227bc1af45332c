"""Branch at the kink of |a| or of max(a, c), such as a ReLU unit. The term is then linear in each child."""

import cython
import numpy as np
from cython.cimports.libc.math import NAN, ceil, fabs, floor
from cython.cimports.octagon_cli.engine.branching.pseudocosts import Pseudocosts
from cython.cimports.octagon_cli.engine.branching.rule import Rule
from cython.cimports.octagon_cli.engine.branching.split import Split
from cython.cimports.octagon_cli.engine.relaxation import Relaxation
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Reals

from octagon_cli import tuning
from octagon_cli.engine.model import Model
from octagon_cli.model.program import CODES

LEADING = cython.declare(cython.double, 0.3)  # some kink's relative error must be this share of the worst term's
CANDIDATES, RELIABLE = cython.declare(Int, tuning.CANDIDATES), cython.declare(Int, tuning.RELIABLE)


@cython.final
@cython.cclass
class KinkRule(Rule):
    """This rule applies wherever such a term is among the most broken. Its pseudocosts are per unit of error."""

    kinked: Ints  # the terms
    arguments: Ints  # for each term, the slot of a
    places: Reals  # for each term, the value of a at the kink

    def __init__(self, model: Model, relaxation: Relaxation, split: Split, costs: Pseudocosts) -> None:
        Rule.__init__(self, "branching at kinks", relaxation, split, costs)
        layout, slots = model.form.layout, model.form.terms.slots
        first, last = layout.args[layout.start[slots]], layout.args[layout.start[slots + 1] - 1]
        with_constant = (layout.code[slots] == CODES["max"]) & (layout.code[last] == CODES["const"])
        self.kinked = np.flatnonzero((with_constant | (layout.code[slots] == CODES["abs"])) & model.form.nonconvex)
        self.arguments, self.places = first, np.where(with_constant, layout.constant[last], 0.0)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def state(self, term: Int) -> cython.void:
        argument: Int = self.arguments[term]
        place: float = self.places[term]
        way: Int
        self.split.begin(self.relaxation.bound)
        self.split.first = self.relaxation.point[argument] > place
        for way in range(2):
            end: float = (ceil(place) if way else floor(place)) if self.domain.integral[argument] else place
            self.split.add(way, 2 * argument + 1 - way, end)
            self.split.origin[way].slot = self.relaxation.terms.slots[term]
            self.split.origin[way].distance = self.relaxation.terms.needed_errors[term]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def promise(self, term: Int) -> float:
        """Return the product of the two gains that the pseudocosts promise."""
        slot, error = self.relaxation.terms.slots[term], self.relaxation.terms.needed_errors[term]
        least: float = self.least_gain()
        return max(self.costs.rate(0, slot) * error, least) * max(self.costs.rate(1, slot) * error, least)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def known_score(self, term: Int) -> float:
        return self.promise(term) if self.costs.observations(self.relaxation.terms.slots[term]) >= RELIABLE else NAN

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose(self, strong: cython.bint) -> cython.bint:
        count: Int = 0
        leads: cython.bint = False
        k: Int
        for k in range(self.kinked.shape[0]):
            term: Int = self.kinked[k]
            error: float = self.relaxation.terms.needed_errors[term]
            relative: float = error / max(1.0, fabs(self.relaxation.point[self.relaxation.terms.slots[term]]))
            low, high = self.domain.box[0, self.arguments[term]], self.domain.box[1, self.arguments[term]]
            if relative > 1e-7 and low < self.places[term] < high:
                self.candidates[count], self.scores[count] = term, -self.promise(term) * (1 + 1e-6 * relative)
                count, leads = count + 1, leads | (relative >= LEADING * self.relaxation.worst)
        if not leads:
            return False
        sort(cython.address(self.scores[0]), cython.address(self.candidates[0]), count)
        if strong and count > 1:
            self.strongest(min(count, CANDIDATES), True)
        else:
            self.state(self.candidates[0])
        return True
