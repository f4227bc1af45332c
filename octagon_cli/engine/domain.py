"""Hold the box of the node that is being searched, with the trail of its changes since the root."""

from collections.abc import Container
from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.string import memset
from cython.cimports.octagon_cli.engine.account import Account
from cython.cimports.octagon_cli.engine.analysis import Analysis
from cython.cimports.octagon_cli.engine.conflicts import Conflicts
from cython.cimports.octagon_cli.engine.disjunctions import Disjunctions
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.presolve.sweeps import Sweeps
from cython.cimports.octagon_cli.presolve.trail import GLOBAL, Trail

from octagon_cli.arrays import Array
from octagon_cli.engine.model import Model
from octagon_cli.engine.watch import Watch
from octagon_cli.model.program import CODES
from octagon_cli.state import work

PASSES = cython.declare(Int, 8)  # of propagation, upwards and downwards
VISIT = cython.declare(cython.double, work.VISIT)


class Domain:
    """The domain is one box of all slots. `root` is the box that holds every point below the cutoff."""

    def __init__(self, model: Model, box: Array, watch: Watch | None, without: Container[str]) -> None:
        form = model.form
        self.sweeps = Sweeps(form.layout, form.integral, form.kernels)
        self.trail = self.sweeps.trail = Trail(self.sweeps.size)
        self.box, self.root, self.objective, self.integral = (
            box.copy(),
            box.copy(),
            form.objective,
            self.sweeps.integral,
        )
        self.sweeps.low, self.sweeps.high = cython.address(self.box[0, 0]), cython.address(self.box[1, 0])
        unread = (np.diff(self.sweeps.first_user) == 0) & (form.layout.code == CODES["sum"]) & (form.columns.column < 0)
        unread[form.objective] = False
        self.sweeps.set_rows(unread)
        self.disjunctions = Disjunctions(model, self.sweeps, without)
        self.conflicts = Conflicts(self.sweeps)
        self.analysis = Analysis(self.conflicts, form.integers)
        self.propagation, self.learned = Account("propagation"), Account("conflicts")
        self.learning = len(form.integers) > 0 and self.learned.name not in without
        self.watch: Any = watch
        self.watching = self.watched = watch is not None
        self.witness = watch.slots if watch else np.zeros(1)
        self.cutoff, self.least_cutoff = INFINITY, watch.least_cutoff if watch else -INFINITY
        self.exhausted: bool = False
        self.level: int = 0

    @property
    def ends(self) -> Array:
        """This is the present box, as a view that must not be changed."""
        return np.asarray(self.box)

    @property
    def root_ends(self) -> Array:
        """This is a copy of the root's box."""
        return np.array(self.root)

    def tighten(self, key: Int, bound: float, reason: Int) -> cython.bint:
        """Move the bound with that key if the new one is tighter, and return False if nothing is left of the slot."""
        slot: Int = key >> 1
        if not (bound < self.box[1, slot] if key & 1 else bound > self.box[0, slot]):
            return True
        self.sweeps.reason = reason
        self.sweeps.announce(slot, -1)
        return self.sweeps.restrict(slot, -INFINITY if key & 1 else bound, bound if key & 1 else INFINITY, -1)

    def check(self, step: cython.p_const_char, alive: cython.bint) -> None:
        """Check that the named step has left the witness in the box."""
        with cython.gil:
            self.watch.check_box(cython.cast(bytes, step).decode(), np.asarray(self.box) if alive else None)

    def propagate(self, step: cython.p_const_char, alive: cython.bint) -> cython.bint:
        """Draw the consequences of the named step and of the cutoff, and return False if no point is left.

        `alive` tells whether the step itself left any. A failure is analysed.
        """
        first: Int = self.trail.count
        self.propagation.start()
        alive = alive and self.tighten(2 * self.objective + 1, self.cutoff, GLOBAL)
        for _ in range(PASSES):
            alive = alive and self.sweeps.sweep(PASSES)
            swept: Int = self.trail.count
            alive = alive and self.conflicts.propagate() and self.disjunctions.propagate()
            if not alive or self.trail.count == swept:
                break
        memset(cython.address(self.sweeps.pending[0]), 0, self.sweeps.size)
        self.sweeps.visits += self.sweeps.size // 4
        self.propagation.stop(self.trail.count - first)
        if self.watched:
            self.check(step, alive)
        if not alive and self.learning:
            self.learned.start()
            self.analysis.begin(self.level)
            if self.analysis.mark_failure():
                self.learn()
        return alive

    def check_conflict(self) -> None:
        """Check that the witness breaks the conflict that has just been found."""
        with cython.gil:
            size = self.analysis.size
            self.watch.check_conflict(np.array(self.analysis.keys)[:size], np.array(self.analysis.values)[:size])

    def learn(self) -> None:
        """Resolve the marked changes, keep the conflict if it is short, and stop the account `learned`."""
        kept: cython.bint = self.analysis.resolve() and not self.conflicts.is_full()
        if kept and self.watching:
            self.check_conflict()
        if kept and self.analysis.size:
            self.conflicts.learned += 1
            keys, values = cython.address(self.analysis.keys[0]), cython.address(self.analysis.values[0])
            self.conflicts.add(self.analysis.size, keys, values)
        self.exhausted |= kept and not self.analysis.size
        self.learned.stop(kept)

    def undo(self, mark: Int) -> None:
        """Take back the changes since the trail had that length."""
        at: Int
        for at in range(self.trail.count - 1, mark - 1, -1):
            key: Int = self.trail.key[at]
            self.box[key & 1, key >> 1], self.trail.latest[key] = self.trail.old[at], self.trail.previous[at]
        self.trail.count, self.conflicts.head = mark, min(self.conflicts.head, mark)
        self.disjunctions.head = min(self.disjunctions.head, mark)

    def commit(self) -> None:
        """Make the present box the root's. Every change on the trail must hold for all points below the cutoff."""
        at: Int
        for at in range(self.trail.count):
            key: Int = self.trail.key[at]
            self.root[key & 1, key >> 1], self.trail.latest[key] = self.trail.new[at], -1
        self.trail.count = self.conflicts.head = self.disjunctions.head = self.level = 0
        self.conflicts.fresh = self.conflicts.literals.count
        self.conflicts.forget()

    def work(self) -> float:
        """Return the work of all propagation and analysis so far."""
        return VISIT * (self.sweeps.visits + (self.conflicts.effort + self.analysis.effort) / 2.0)
