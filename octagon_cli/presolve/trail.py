"""Record the changes of a box in their order, each with its reason, so that they can be undone and explained."""

import cython
import numpy as np
from cython.cimports.octagon_cli.kernel_types import Int

from octagon_cli.arrays import grown


class Trail:
    """A trail is a stack of bound changes. A bound's key is 2·slot for the lower one, and one more for the upper.

    `latest` has the position of each key's last change, and `previous` that of the change before a given one, or −1.
    """

    def __init__(self, slots: Int) -> None:
        self.latest = np.full(2 * slots, -1)
        self.key, self.reason, self.previous = np.zeros((3, 64), int)
        self.old, self.new = np.zeros((2, 64))
        self.count: int = 0

    def grow(self) -> None:
        """Make room for twice the present changes."""
        with cython.gil:
            size = 2 * self.count
            self.key, self.reason = grown(self.key, size), grown(self.reason, size)
            self.previous, self.old, self.new = grown(self.previous, size), grown(self.old, size), grown(self.new, size)

    def push(self, key: Int, old: float, new: float, reason: Int) -> None:
        """Record that a bound has moved."""
        at: Int = self.count
        if at == self.key.shape[0]:
            self.grow()
        self.key[at], self.reason[at], self.old[at], self.new[at] = key, reason, old, new
        self.previous[at], self.latest[key], self.count = self.latest[key], at, at + 1

    def fail(self, key: Int, reason: Int) -> None:
        """Record that a bound was to move past the opposite one. The key is −1 if no single bound is at fault."""
        self.failed_key, self.failed_reason = key, reason

    def before(self, key: Int, position: Int) -> Int:
        """Return the position of a bound's last change before the given position, or −1 if there is none."""
        at: Int = self.latest[key]
        while at >= position:
            at = self.previous[at]
        return at
