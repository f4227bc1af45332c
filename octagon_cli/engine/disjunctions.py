"""Propagate semicontinuous variables and special ordered sets, with no binaries."""

from collections.abc import Container

import cython
import numpy as np
from cython.cimports.octagon_cli.engine.account import Account
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.presolve.sweeps import Sweeps
from cython.cimports.octagon_cli.presolve.trail import GIVEN

from octagon_cli.engine.model import Model

MARGIN = cython.declare(cython.double, 1e-5)  # a bound excludes a value only if it misses that by this much


class Disjunctions:
    """This holds the model's disjunctions, and revises those of a slot whose bound has moved.

    A slot's `uses` are the entries at which it is a member of a set, and −1 − k if it is semicontinuous variable k.
    """

    def __init__(self, model: Model, sweeps: Sweeps, without: Container[str]) -> None:
        self.sweeps, self.account = sweeps, Account("propagation of disjunctions")
        self.semicontinuous, self.lower, self.upper = model.semicontinuous
        self.start, self.members, self.first, self.last = model.sets[:4]
        self.owner = np.repeat(np.arange(len(model.sets.start) - 1), np.diff(model.sets.start))
        slots = np.append(model.semicontinuous.slots[::-1], model.sets.members)
        self.uses = np.argsort(slots, kind="stable") - len(model.semicontinuous.slots)
        self.first_use = np.append(0, np.cumsum(np.bincount(slots, minlength=sweeps.size)))
        self.active = len(slots) > 0 and self.account.name not in without
        self.head: int = 0  # the trail's first change that has not been seen

    def confine(self, slot: Int, low: float, high: float) -> cython.bint:
        self.sweeps.reason = GIVEN
        return self.sweeps.restrict(slot, low, high, -1)

    def is_nonzero(self, slot: Int) -> cython.bint:
        return self.sweeps.low[slot] > MARGIN or self.sweeps.high[slot] < -MARGIN

    def propagate_semicontinuous(self, k: Int) -> cython.bint:
        """Confine a semicontinuous variable to the one of its two parts that is left. Return False if neither is."""
        slot: Int = self.semicontinuous[k]
        if self.is_nonzero(slot):
            return self.confine(slot, self.lower[k], self.upper[k])
        below: cython.bint = self.sweeps.high[slot] < self.lower[k] - MARGIN * max(1.0, self.lower[k])
        above: cython.bint = self.sweeps.low[slot] > self.upper[k] + MARGIN * max(1.0, -self.upper[k])
        return not (below or above) or self.confine(slot, 0.0, 0.0)

    def propagate_member(self, entry: Int) -> cython.bint:
        """Put to 0 the members that share no alternative with one that is not 0. Return False if one cannot be 0."""
        k: Int
        if self.is_nonzero(self.members[entry]):
            self.sweeps.visits += (self.start[self.owner[entry] + 1] - self.start[self.owner[entry]]) // 4
            for k in range(self.start[self.owner[entry]], self.start[self.owner[entry] + 1]):
                apart: cython.bint = self.first[k] > self.last[entry] or self.last[k] < self.first[entry]
                if apart and not self.confine(self.members[k], 0.0, 0.0):
                    return False
        return True

    def propagate_all(self) -> bool:
        """Revise every disjunction, as the root needs once. Return False if one cannot hold."""
        alive: cython.bint = True
        k: Int
        for k in range(self.semicontinuous.shape[0] if self.active else 0):
            alive = alive and self.propagate_semicontinuous(k)
        for k in range(self.members.shape[0] if self.active else 0):
            alive = alive and self.propagate_member(k)
        return bool(alive)

    def propagate(self) -> cython.bint:
        """Revise the disjunctions of the slots that have changed, and return False if one cannot hold."""
        before: Int = self.sweeps.trail.count
        alive: cython.bint = True
        k: Int
        if not self.active:
            return True
        self.account.start()
        while alive and self.head < self.sweeps.trail.count:
            slot: Int = self.sweeps.trail.key[self.head] >> 1
            self.head += 1
            for k in range(self.first_use[slot], self.first_use[slot + 1]):
                use: Int = self.uses[k]
                alive = alive and (self.propagate_member(use) if use >= 0 else self.propagate_semicontinuous(-1 - use))
        self.account.stop(self.sweeps.trail.count - before)
        return alive
