"""Run depth-first branch and bound, with propagation, reduced-cost fixing and reliability branching.

Reliability branching is that of Achterberg, Koch and Martin (2005).
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Matrix, Reals
from cython.cimports.octagon_cli.mio.small.domains import Domains
from cython.cimports.octagon_cli.mio.small.simplex import Simplex

from octagon_cli.arrays import Array

INTEGRALITY = cython.declare(cython.double, 1e-6)
RELIABLE = cython.declare(Int, 1)  # observations each way that make a pseudocost
STRONG = cython.declare(Int, 4)  # variables that strong branching tries at a node
STRONG_PIVOTS = cython.declare(Int, 10)
DEEPEST = cython.declare(Int, 2000)


@cython.final
@cython.cclass
class Search:
    """This is the branch and bound of one small MIO. The last row of its domains must be the objective."""

    domains: Domains
    lp: Simplex
    integers: Ints
    cost: Reals
    gains: Matrix  # summed gains of the bound per unit of change, by variable and way; the last line is over all
    counts: Matrix
    best: Reals
    stop: Int
    cutoff: float
    gap: float
    constant: float
    grain: float
    value = cython.declare(cython.double, visibility="readonly")
    nodes = cython.declare(Int, visibility="readonly")
    finished = cython.declare(cython.bint, visibility="readonly")

    def __init__(self, domains: Domains, lp: Simplex, cost: Array) -> None:
        self.domains, self.lp, self.cost = domains, lp, cost
        self.integers, self.best, self.value = np.flatnonzero(domains.integer), np.zeros(len(cost)), INFINITY
        self.gains, self.counts = np.zeros((len(cost) + 1, 2)), np.zeros((len(cost) + 1, 2))

    @property
    def point(self) -> Array:
        return np.array(self.best)

    @property
    def effort(self) -> int:
        return self.lp.effort + 3 * self.domains.effort

    @cython.cfunc
    @cython.exceptval(check=False)
    def relax(self, pivots: Int) -> cython.bint:
        """Propagate and solve the node's LP, and return whether a point below the cutoff may be left."""
        lp, domains = self.lp, self.domains
        if not domains.propagate():
            return False
        k: Int
        for k in range(self.integers.shape[0]):
            j: Int = self.integers[k]
            lp.lower[j], lp.upper[j] = domains.lower[j], domains.upper[j]
        lp.effort += 6 * self.integers.shape[0]
        return lp.solve(self.cutoff, pivots)

    @cython.cfunc
    @cython.exceptval(check=False)
    def fix_by_reduced_costs(self) -> cython.void:
        """Narrow each nonbasic integer to the values at which its reduced cost keeps the LP below the cutoff."""
        lp, domains = self.lp, self.domains
        room: float = self.cutoff - lp.objective
        q: Int
        for q in range(lp.width):
            j: Int = lp.active[q]
            if j < lp.n and domains.integer[j] and fabs(lp.reduced[q]) * (lp.upper[j] - lp.lower[j]) > room:
                reach: float = room / fabs(lp.reduced[q]) + INTEGRALITY
                domains.narrow(j, ceil(lp.level[j] - reach), floor(lp.level[j] + reach))

    @cython.cfunc
    @cython.exceptval(check=False)
    def child(self, j: Int, x: float, way: Int, bound: float, pivots: Int) -> cython.bint:
        """Round variable j down (way 0) or up (1) from x, solve that child, and update the pseudocost.

        Return whether the child may hold a point below the cutoff.
        """
        end: float = ceil(x) if way else floor(x)
        alive: cython.bint = self.domains.narrow(j, end if way else -INFINITY, INFINITY if way else end)
        alive = alive and self.relax(pivots)
        gain: float = self.lp.objective - bound
        if not alive:
            gain = self.cutoff - bound if self.cutoff < INFINITY else 3 * self.pseudocost(j, way) * fabs(end - x)
        gain = max(gain, 0.0) / max(fabs(end - x), 0.05)
        last: Int = self.cost.shape[0]
        self.gains[j, way], self.counts[j, way] = self.gains[j, way] + gain, self.counts[j, way] + 1
        self.gains[last, way], self.counts[last, way] = self.gains[last, way] + gain, self.counts[last, way] + 1
        return alive

    @cython.cfunc
    @cython.exceptval(check=False)
    def pseudocost(self, j: Int, way: Int) -> float:
        """Return the mean gain per unit of moving variable j that way, or the mean over all if it has no record."""
        line: Int = j if self.counts[j, way] else self.cost.shape[0]
        return (self.gains[line, way] + 1e-9) / max(self.counts[line, way], 1.0)

    @cython.cfunc
    @cython.exceptval(check=False)
    def most_promising(self) -> Int:
        """Return the fractional variable with the greatest product of its two expected gains, or −1 if none is."""
        best: Int = -1
        greatest: float = -1.0
        least: float = 0.01 * (self.pseudocost(self.cost.shape[0], 0) + self.pseudocost(self.cost.shape[0], 1))
        k: Int
        for k in range(self.integers.shape[0]):
            j: Int = self.integers[k]
            if self.lp.lower[j] == self.lp.upper[j]:
                continue
            part: float = self.lp.level[j] - floor(self.lp.level[j])
            if INTEGRALITY < part < 1 - INTEGRALITY:
                score: float = (least + self.pseudocost(j, 0)) * part * (least + self.pseudocost(j, 1)) * (1 - part)
                if score > greatest:
                    best, greatest = j, score
        return best

    @cython.cfunc
    @cython.exceptval(check=False)
    def keep(self) -> cython.void:
        """Record the LP's integral point and lower the cutoff. If the LP is unfinished, mark the search so instead."""
        lp = self.lp
        if lp.most_violated() >= 0:
            self.finished = False
            return
        value: float = 0.0
        j: Int
        for j in range(lp.n):
            value += self.cost[j] * lp.level[j]
        if value < self.value:
            self.value, self.best[:] = value, lp.level[: lp.n]
        self.cutoff = min(
            self.cutoff, lp.objective - max(self.gap * fabs(value + self.constant), 0.99 * self.grain, 1e-7)
        )
        self.impose_cutoff()

    @cython.cfunc
    @cython.exceptval(check=False)
    def impose_cutoff(self) -> cython.void:
        """Make the cutoff the upper side of the objective's row, and queue that row for propagation."""
        last: Int = self.domains.most.shape[0] - 1
        self.domains.most[last] = self.cutoff
        self.domains.enqueue(last)

    @cython.cfunc
    @cython.exceptval(check=False)
    def back(self, mark: Int, at: Int, free: Int) -> cython.void:
        """Go back to a node's bounds and saved basis. Any basis will do where there was no room to save that one."""
        self.domains.undo(mark)
        if free > at:
            self.lp.restore(at)

    @cython.cfunc
    @cython.exceptval(check=False)
    def branch(self, depth: Int, at: Int) -> cython.void:
        """Search below the node whose LP has just been solved, saving its basis at place `at` of the LP's memory."""
        lp, domains = self.lp, self.domains
        pivots: Int = 50 + 10 * lp.n
        tries: Int = STRONG
        way: Int
        self.nodes += 1
        while True:
            j: Int = self.most_promising()
            if j < 0:
                self.keep()
                return
            if lp.effort + 3 * domains.effort > self.stop or depth > DEEPEST:
                self.finished = False
                return
            self.fix_by_reduced_costs()
            if not domains.propagate():
                return
            mark: Int = domains.mark
            x: float = lp.level[j]
            bound: float = lp.objective
            free: Int = lp.save(at)
            if tries and min(self.counts[j, 0], self.counts[j, 1]) < RELIABLE:
                tries -= 1
                for way in range(2):
                    alive: cython.bint = self.child(j, x, way, bound, STRONG_PIVOTS)
                    self.back(mark, at, free)
                    if not alive:
                        if not domains.narrow(j, -INFINITY if way else ceil(x), floor(x) if way else INFINITY):
                            return
                        break
                if not self.relax(pivots):
                    return
                continue
            part: float = x - floor(x)
            way = self.pseudocost(j, 1) * (1 - part) < self.pseudocost(j, 0) * part
            if self.child(j, x, way, bound, pivots):
                self.branch(depth + 1, free)
            self.back(mark, at, free)
            if bound > self.cutoff:
                return
            if lp.effort + 3 * domains.effort > self.stop:
                self.finished = False
                return
            if not self.child(j, x, 1 - way, bound, pivots):
                return
            self.nodes, tries = self.nodes + 1, STRONG

    def run(self, cutoff: float, gap: float, constant: float, grain: float, effort: Int) -> None:
        """Search for points below the cutoff, until the tree or the effort is exhausted.

        Each point must improve on the last by the share `gap` of its objective, constant included, and by one `grain`,
        which is the step between the objective's values.
        """
        self.cutoff, self.gap, self.constant, self.grain = cutoff, gap, constant, grain
        self.stop, self.finished = effort, True
        self.impose_cutoff()
        if self.relax(50 + 10 * self.lp.n):
            self.branch(0, 0)
