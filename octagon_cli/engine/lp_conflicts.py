"""Learn a conflict from an LP that is infeasible, or whose bound reaches the cutoff.

The same duals still prove that on a larger box. As many of the node's bounds as possible are given up, the proof is
evaluated again on what is left, and the bounds that it needs are the cause.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.octagon_cli.engine.domain import Domain
from cython.cimports.octagon_cli.engine.lp.persistent import PersistentLp
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Int

from octagon_cli.arrays import Array

BROKEN = cython.declare(cython.double, 1e-6)  # a ray must show that some row is broken by this much


class LpConflicts:
    """This analyses the last solve of an LP whose columns are the given slots of the domain."""

    def __init__(self, domain: Domain, slots: Array) -> None:
        self.domain, self.slots, self.losses = domain, slots, np.zeros(len(slots))
        self.columns, self.positions = np.zeros((2, len(slots)), int)

    def relax(self, lp: PersistentLp, slack: float) -> Int:
        """Widen the LP's box towards the root's, by as much as lowers the Lagrangian by `slack`.

        Return the number of changes that are still needed, whose places on the trail are in `positions`.
        """
        count: Int = 0
        needed: Int = 0
        j: Int
        k: Int
        for j in range(lp.n):
            slot: Int = self.slots[j]
            rate: float = lp.dual_bound.out[0, j]
            side: Int = rate < 0
            if rate != 0 and lp.ends[side, j] != self.domain.root[side, slot]:
                self.losses[count], self.columns[count] = (
                    fabs(rate * (lp.ends[side, j] - self.domain.root[side, slot])),
                    j,
                )
                count += 1
            lp.ends[0, j], lp.ends[1, j] = self.domain.root[0, slot], self.domain.root[1, slot]
        sort(cython.address(self.losses[0]), cython.address(self.columns[0]), count)
        for k in range(count):
            j = self.columns[k]
            rate = lp.dual_bound.out[0, j]
            at: Int = self.domain.trail.latest[2 * self.slots[j] + (rate < 0)]
            while at >= 0 and fabs(rate * (self.domain.trail.new[at] - self.domain.trail.old[at])) <= slack:
                slack -= fabs(rate * (self.domain.trail.new[at] - self.domain.trail.old[at]))
                at = self.domain.trail.previous[at]
            if at >= 0:
                lp.ends[rate < 0, j], self.positions[needed], needed = self.domain.trail.new[at], at, needed + 1
        self.domain.analysis.effort += lp.n + 4 * count
        return needed

    def analyse(self, lp: PersistentLp, limit: float) -> None:
        """Learn from the last solve, if its ray or a bound of at least `limit` rests on no local cut."""
        wanted: float = BROKEN if lp.by_ray else limit
        k: Int
        if not lp.value > wanted:
            return
        for k in range(lp.rows.count):
            if lp.y[k] != 0 and lp.local[k]:
                return
        self.domain.learned.start()
        needed: Int = self.relax(lp, 0.999 * (lp.value - wanted))
        cost = cython.address(lp.zeros[0]) if lp.by_ray else cython.address(lp.cost[0])
        if (
            needed > 2 * self.domain.analysis.longest
            or lp.dual_bound.compute(cost, cython.address(lp.y[0]), wanted) < wanted
        ):
            self.domain.learned.stop(0)
            return
        self.domain.analysis.effort += lp.n + lp.rows.count
        self.domain.analysis.begin(self.domain.level)
        for k in range(needed):
            self.domain.analysis.mark(self.positions[k])
        self.domain.learn()
