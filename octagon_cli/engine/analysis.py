"""Analyse why a node is empty, and shrink the cause to a conflict (Achterberg, 2007).

Bound changes on the trail are marked as the cause. Each is replaced by the changes that implied it, until only integers
and given bounds are left, and the last decision's consequences meet in one change: the first unique implication point.
"""

import cython
import numpy as np
from cython.cimports.octagon_cli.engine.conflicts import Conflicts
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.model.program import SUM
from cython.cimports.octagon_cli.presolve.trail import FIRST_CONFLICT, GIVEN, GLOBAL

from octagon_cli.arrays import Array

FADING = cython.declare(cython.double, 1.02)  # each conflict counts this many times the one before it


class Analysis:
    """This turns marked changes into the literals `keys` and `values`. `activity` scores the slots that take part."""

    def __init__(self, conflicts: Conflicts, integers: Array) -> None:
        self.conflicts, self.sweeps, self.trail = conflicts, conflicts.sweeps, conflicts.sweeps.trail
        size, self.longest = self.sweeps.size, min(10 + len(integers) // 4, 100)
        self.integer = np.bincount(integers, minlength=size).astype(np.uint8)
        self.marked, self.taken = np.zeros(1, np.uint8), np.zeros(2 * size, np.uint8)
        self.keys, self.values = np.zeros(self.longest + 1, int), np.zeros(self.longest + 1)
        self.activity, self.bump, self.total_activity = np.zeros(size), 1.0, 1e-9
        self.effort: int = 0

    def grow(self) -> None:
        """Make room for a mark on twice the trail's changes."""
        with cython.gil:
            self.marked = np.zeros(2 * self.trail.count + 1, np.uint8)

    def begin(self, level: Int) -> None:
        """Begin an analysis. `level` is the position of the last decision on the trail."""
        if self.marked.shape[0] < self.trail.count:
            self.grow()
        self.level, self.unresolved = level, 0  # the second counts the marks from that position on

    def mark(self, position: Int) -> None:
        """Count a change among the causes, unless it holds in the whole tree. Position −1 is the root's bound."""
        if position >= 0 and not self.marked[position] and self.trail.reason[position] != GLOBAL:
            self.marked[position] = True
            self.unresolved += position >= self.level

    def explain_sum(self, key: Int, reason: Int, position: Int) -> None:
        """Mark the bounds that gave the least activity of sign·(Σ weight·argument − sum), other than the key's own."""
        slot: Int = reason >> 1
        negative: Int = key & 1 if key >> 1 == slot else reason & 1
        k: Int
        if key >> 1 != slot:
            self.mark(self.trail.before(2 * slot + 1 - negative, position))
        for k in range(self.sweeps.start[slot], self.sweeps.start[slot + 1]):
            used: Int = 2 * self.sweeps.args[k] + ((self.sweeps.weights[k] < 0) != negative)
            if used != key ^ 1:
                self.mark(self.trail.before(used, position))
        self.effort += self.sweeps.start[slot + 1] - self.sweeps.start[slot]

    def explain(self, key: Int, reason: Int, position: Int) -> None:
        """Mark the changes before a position from which that reason derived a new bound for the key.

        The slot's opposite bound is never needed: a point beyond it satisfies the new bound anyway.
        """
        k: Int
        if reason <= FIRST_CONFLICT:
            conflict: Int = FIRST_CONFLICT - reason
            self.conflicts.used[conflict] = self.conflicts.learned
            for k in range(self.conflicts.literals.starts[conflict], self.conflicts.literals.starts[conflict + 1]):
                own: Int = self.conflicts.literals.columns[k]
                bound: float = self.conflicts.literals.weights[k]
                at: Int = self.trail.before(own, position) if own != key ^ 1 else -1
                while at >= 0 and (self.trail.old[at] <= bound if own & 1 else self.trail.old[at] >= bound):
                    at = self.trail.previous[at]
                self.mark(at)
        elif self.sweeps.code[reason >> 1] == SUM:
            self.explain_sum(key, reason, position)
        else:
            for k in range(self.sweeps.start[reason >> 1] - 1, self.sweeps.start[(reason >> 1) + 1]):
                slot: Int = reason >> 1 if k < self.sweeps.start[reason >> 1] else self.sweeps.args[k]
                for own in range(2 * slot, 2 * slot + 2):
                    if own != key ^ 1:
                        self.mark(self.trail.before(own, position))

    def mark_failure(self) -> cython.bint:
        """Mark the causes of propagation's last failure, and return False if they are not known."""
        key: Int = self.trail.failed_key
        if key < 0 or self.trail.failed_reason == GIVEN:
            return False
        self.mark(self.trail.latest[key ^ 1])
        if self.trail.failed_reason != GLOBAL:
            self.explain(key, self.trail.failed_reason, self.trail.count)
        return True

    def credit(self, slot: Int) -> None:
        """Raise the activity of a slot that takes part in the present conflict."""
        k: Int
        self.activity[slot] += self.bump
        self.total_activity += self.bump
        if self.bump > 1e100:
            for k in range(self.activity.shape[0]):
                self.activity[k] /= self.bump
            self.total_activity, self.bump = self.total_activity / self.bump, 1.0

    def resolve(self) -> cython.bint:
        """Resolve the marked changes into literals, the latest first. Return False if there are too many."""
        at: Int
        self.size, self.bump = 0, self.bump * FADING
        for at in range(self.trail.count - 1, -1, -1):
            if not self.marked[at]:
                continue
            key: Int = self.trail.key[at]
            self.marked[at] = False
            self.unresolved -= at >= self.level
            if self.size > self.longest or self.taken[key]:  # a later change of the same bound implies this one
                continue
            if self.integer[key >> 1]:
                self.credit(key >> 1)
            if self.trail.reason[at] != GIVEN and (self.unresolved or not self.integer[key >> 1]):
                self.explain(key, self.trail.reason[at], at)
            else:
                self.keys[self.size], self.values[self.size], self.taken[key] = key, self.trail.new[at], True
                self.size += 1
        for at in range(self.size):
            self.taken[self.keys[at]] = False
        self.effort += 10 + self.trail.count // 8 + 4 * self.size
        return self.size <= self.longest
