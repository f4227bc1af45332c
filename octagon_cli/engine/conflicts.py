"""Keep the learned conflicts, and propagate them by two watched literals each.

A literal is a bound on a slot. A conflict is a set of literals that no point below the cutoff satisfies together.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.model.rows import Rows
from cython.cimports.octagon_cli.presolve.sweeps import Sweeps
from cython.cimports.octagon_cli.presolve.trail import FIRST_CONFLICT

KEPT = cython.declare(Int, 1000)  # so many conflicts stay when the old ones are forgotten, at twice that number
MOST = cython.declare(Int, 8000)  # no more are learned until some are forgotten


class Conflicts:
    """This is the pool of conflicts. Each is a row of `literals`, with keys as columns and bounds as weights.

    A conflict's first two literals are watched. Watch 2·conflict + k is in the list that `first` starts for its key.
    """

    def __init__(self, sweeps: Sweeps) -> None:
        self.sweeps, self.literals, self.first = sweeps, Rows(), np.full(2 * sweeps.size, -1)
        self.following, self.used = np.empty(2 * MOST, int), np.empty(MOST, int)
        self.head: int = 0  # the trail's first change that the watches have not seen
        self.fresh: int = 0  # the first conflict that was learned since the search was last at the root
        self.learned: int = 0
        self.effort: int = 0

    def is_full(self) -> cython.bint:
        return self.literals.count == MOST

    def holds(self, at: Int) -> cython.bint:
        """Tell whether every point of the box satisfies the literal at that entry."""
        key: Int = self.literals.columns[at]
        bound: float = self.literals.weights[at]
        return self.sweeps.high[key >> 1] <= bound if key & 1 else self.sweeps.low[key >> 1] >= bound

    def is_refuted(self, at: Int) -> cython.bint:
        """Tell whether no point of the box satisfies the literal at that entry."""
        key: Int = self.literals.columns[at]
        bound: float = self.literals.weights[at]
        return self.sweeps.low[key >> 1] > bound if key & 1 else self.sweeps.high[key >> 1] < bound

    def watch(self, conflict: Int, which: Int) -> None:
        """Put a conflict's first or second literal into the list of its key."""
        key: Int = self.literals.columns[self.literals.starts[conflict] + which]
        self.following[2 * conflict + which], self.first[key] = self.first[key], 2 * conflict + which

    def add(self, size: Int, keys: cython.p_Py_ssize_t, values: cython.p_double) -> None:
        """Add a conflict, whose first two literals are those that became true last. A lone one is stored twice."""
        conflict: Int = self.literals.count
        at: Int = self.literals.starts[conflict]
        k: Int
        self.literals.reserve(1, size + 1)
        for k in range(max(size, 2)):
            self.literals.columns[at + k], self.literals.weights[at + k] = keys[k % size], values[k % size]
        self.literals.starts[conflict + 1], self.literals.count = at + max(size, 2), conflict + 1
        self.used[conflict] = self.learned
        self.watch(conflict, 0)
        self.watch(conflict, 1)

    def negate(self, conflict: Int, at: Int) -> cython.bint:
        """Impose the negation of one literal, since the conflict's others hold. Return False if nothing is left."""
        key: Int = self.literals.columns[at]
        slot: Int = key >> 1
        self.used[conflict], self.sweeps.reason = self.learned, FIRST_CONFLICT - conflict
        if self.holds(at):
            self.sweeps.trail.fail(key ^ 1, FIRST_CONFLICT - conflict)
            return False
        # Beyond 2⁵³ the step of 1 may be lost, which only weakens the negation.
        step: float = 1.0 if self.sweeps.integral[slot] and -9e15 < self.literals.weights[at] < 9e15 else 0.0
        if key & 1:
            return self.sweeps.restrict(slot, self.literals.weights[at] + step, INFINITY, -1)
        return self.sweeps.restrict(slot, -INFINITY, self.literals.weights[at] - step, -1)

    def propagate(self) -> cython.bint:
        """Visit the conflicts that watch a bound which has changed. Return False if one of them holds in the box."""
        k: Int
        while self.head < self.sweeps.trail.count:
            link: cython.p_Py_ssize_t = cython.address(self.first[self.sweeps.trail.key[self.head]])
            self.head += 1
            while link[0] >= 0:
                watch: Int = link[0]
                conflict: Int = watch >> 1
                at: Int = self.literals.starts[conflict] + (watch & 1)
                other: Int = self.literals.starts[conflict] + 1 - (watch & 1)
                self.effort += 1
                if not self.holds(at) or self.is_refuted(other):
                    link = cython.address(self.following[watch])
                    continue
                k = self.literals.starts[conflict] + 2
                while k < self.literals.starts[conflict + 1] and self.holds(k):
                    k += 1
                if k == self.literals.starts[conflict + 1]:
                    link = cython.address(self.following[watch])
                    if not self.negate(conflict, other):
                        return False
                    continue
                keys, bounds = cython.address(self.literals.columns[0]), cython.address(self.literals.weights[0])
                keys[at], keys[k], bounds[at], bounds[k] = keys[k], keys[at], bounds[k], bounds[at]
                link[0], self.effort = self.following[watch], self.effort + 2
                self.watch(conflict, watch & 1)
        return True

    def propagate_fresh(self, most: Int) -> cython.bint:
        """Propagate up to that many of the newest conflicts, whose watches miss what was true before they came."""
        conflict: Int
        k: Int
        for conflict in range(max(self.fresh, self.literals.count - most), self.literals.count):
            open_one: Int = self.literals.starts[conflict]
            count: Int = 0
            for k in range(self.literals.starts[conflict], self.literals.starts[conflict + 1]):
                if not self.holds(k) and (not count or self.literals.columns[k] != self.literals.columns[open_one]):
                    open_one, count = k, count + 1
                    if count > 1:
                        break
            if count <= 1 and not self.is_refuted(open_one) and not self.negate(conflict, open_one):
                return False
        return True

    def forget(self) -> None:
        """Keep only the conflicts that were used lately, if there are too many. The trail must be empty."""
        count: Int = self.literals.count
        if count < 2 * KEPT:
            return
        oldest: Int = self.learned - KEPT
        kept: Int = count
        conflict: Int
        k: Int
        while kept > KEPT:
            oldest, kept = oldest + KEPT // 4, 0
            for conflict in range(count):
                kept += self.used[conflict] >= oldest
        for k in range(self.first.shape[0]):
            self.first[k] = -1
        end: Int = 0
        kept = 0
        for conflict in range(count):
            start, end = end, self.literals.starts[conflict + 1]
            if self.used[conflict] >= oldest:
                to: Int = self.literals.starts[kept] - start
                for k in range(start, end):
                    self.literals.columns[to + k] = self.literals.columns[k]
                    self.literals.weights[to + k] = self.literals.weights[k]
                self.literals.starts[kept + 1], self.used[kept] = to + end, self.used[conflict]
                self.watch(kept, 0)
                self.watch(kept, 1)
                kept += 1
        self.literals.count = self.fresh = kept
