"""Define a branching rule, and compare its candidates by reliability branching (Achterberg, Koch and Martin, 2005)."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs
from cython.cimports.octagon_cli.engine.account import Account
from cython.cimports.octagon_cli.engine.branching.pseudocosts import Pseudocosts
from cython.cimports.octagon_cli.engine.branching.split import Split, impose
from cython.cimports.octagon_cli.engine.relaxation import Relaxation
from cython.cimports.octagon_cli.kernel_types import Int

from octagon_cli import tuning

LEAST_GAIN = cython.declare(cython.double, 1e-6)  # share of 1 + |bound| that each child is credited with at least
ITERATIONS, LOOKAHEAD = cython.declare(Int, tuning.STRONG_ITERATIONS), cython.declare(Int, tuning.LOOKAHEAD)


class Rule:
    """A rule looks at the node that the relaxation has solved. If it applies there, it fills in the split."""

    def __init__(self, name: str, relaxation: Relaxation, split: Split, costs: Pseudocosts) -> None:
        self.account, self.relaxation, self.domain, self.split = Account(name), relaxation, relaxation.domain, split
        size = self.domain.sweeps.size
        self.costs, self.candidates, self.scores, self.strong_work = costs, np.zeros(size, int), np.zeros(size), 0.0

    def choose(self, strong: cython.bint) -> cython.bint:
        """Fill in the split and return True, or return False if the rule does not apply. `strong` allows trial LPs."""
        return False

    def state(self, slot: Int) -> None:
        """Fill in the split for one candidate."""

    def known_score(self, slot: Int) -> float:
        """Return the product of the gains that a candidate's pseudocosts promise, or NaN if they are not reliable."""
        return NAN

    def least_gain(self) -> float:
        """Return the gain that each child is credited with, so that one idle child makes no product 0."""
        return LEAST_GAIN * (1 + fabs(self.relaxation.bound)) if self.relaxation.bound > -INFINITY else LEAST_GAIN

    def try_child(self, way: Int, anticipates: cython.bint) -> float:
        """Raise one child's bound by propagation and a short LP, and return the gain, which need not be proven."""
        mark, level, watched = self.domain.trail.count, self.domain.level, self.domain.watched
        cutoff: float = self.relaxation.cutoff
        bound: float = cutoff
        estimate: float = -INFINITY
        self.domain.watched = self.split.holds_witness(way, self.domain)
        if self.domain.propagate("propagation", impose(self.domain, self.split.changes[way], self.split.length[way])):
            self.costs.count_inferences(cython.address(self.split.origin[way]), self.domain.trail.count - mark)
            if anticipates:
                self.relaxation.anticipate(mark)
            bound = max(self.domain.box[0, self.domain.objective], self.relaxation.lp_bound(ITERATIONS))
            estimate = self.relaxation.lp.estimate + self.relaxation.constant
            self.relaxation.lp.rewind()
        self.domain.undo(mark)
        self.domain.level, self.domain.watched = level, watched
        self.split.bound[way] = max(self.split.bound[way], bound)
        estimate = min(max(estimate, self.split.bound[way]), cutoff)
        self.costs.learn(cython.address(self.split.origin[way]), estimate)
        return max(estimate - self.relaxation.bound, self.least_gain())

    def strongest(self, count: Int, anticipates: cython.bint) -> None:
        """Fill in the split for the best of the first `count` candidates.

        Those without reliable pseudocosts are tried by strong branching, until several in a row are no better.
        """
        before: float = self.relaxation.work()
        record: float = -1.0
        best: Int = self.candidates[0]
        down = up = self.relaxation.bound
        since: Int = 0
        marked: cython.bint = False
        k: Int
        for k in range(count):
            score: float = self.known_score(self.candidates[k])
            self.state(self.candidates[k])
            if score != score:
                if not marked:
                    self.relaxation.lp.mark()
                score, marked, since = self.try_child(1, anticipates), True, since + 1
                if self.split.bound[1] < self.relaxation.cutoff:
                    score *= self.try_child(0, anticipates)
                if max(self.split.bound[0], self.split.bound[1]) >= self.relaxation.cutoff:
                    score = INFINITY
            if score > record:
                best, record, since, down, up = self.candidates[k], score, 0, self.split.bound[0], self.split.bound[1]
            if since >= LOOKAHEAD or record == INFINITY:
                break
        self.state(best)
        self.split.bound[0], self.split.bound[1] = down, up
        self.strong_work += self.relaxation.work() - before
