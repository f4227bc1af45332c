"""Propagate the bounds of a MIO's variables through its rows, and keep a trail by which changes are undone."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.octagon_cli.kernel_types import Int

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Sparse

TOLERANCE = cython.declare(cython.double, 1e-6)
SHRINK = cython.declare(cython.double, 0.1)  # the least share of a continuous width that is worth cutting off
WIDE = cython.declare(cython.double, 1e9)


class Domains:
    """The domains are the variables' present bounds, with a queue of rows to propagate and a trail of changes."""

    def __init__(self, A: Sparse, lower: Array, upper: Array, integer: Array) -> None:
        self.start, self.index, self.value, self.least, self.most = A
        self.first, self.rows, self.column_value = A.by_column(len(lower))
        self.lower, self.upper, self.integer = lower.copy(), upper.copy(), integer.astype(np.uint8)
        self.changed, self.old_lower, self.old_upper = np.zeros(64, int), np.zeros(64), np.zeros(64)
        self.waiting = len(A.lower)
        self.head: int = 0
        self.mark: int = 0  # the length of the trail
        self.effort: int = 0
        self.queue, self.queued = np.arange(self.waiting + 1), np.ones(self.waiting, np.uint8)

    def enqueue(self, row: Int) -> None:
        """Queue the row for propagation, unless it is waiting already."""
        if not self.queued[row]:
            at: Int = self.head + self.waiting
            self.queue[at if at < self.queue.shape[0] else at - self.queue.shape[0]] = row
            self.queued[row], self.waiting = True, self.waiting + 1

    def narrow(self, j: Int, low: float, high: float) -> bool:
        """Intersect variable j's bounds with [low, high], and return False if nothing is left.

        The rows that this affects are queued, so that `propagate` draws the consequences.
        """
        rises: cython.bint = low > self.lower[j]
        falls: cython.bint = high < self.upper[j]
        if max(low, self.lower[j]) > min(high, self.upper[j]):
            return False
        if self.mark == self.changed.shape[0]:
            self.changed = np.tile(self.changed, 2)
            self.old_lower, self.old_upper = np.tile(self.old_lower, 2), np.tile(self.old_upper, 2)
        self.changed[self.mark], self.old_lower[self.mark], self.old_upper[self.mark] = j, self.lower[j], self.upper[j]
        self.lower[j], self.upper[j], self.mark = max(low, self.lower[j]), min(high, self.upper[j]), self.mark + 1
        k: Int
        for k in range(self.first[j], self.first[j + 1]):
            row: Int = self.rows[k]
            positive: cython.bint = self.column_value[k] > 0
            if ((rises if positive else falls) and self.most[row] < INFINITY) or (
                (falls if positive else rises) and self.least[row] > -INFINITY
            ):
                self.enqueue(row)
        self.effort += self.first[j + 1] - self.first[j]
        return True

    def visit(self, row: Int, sign: float, side: float) -> bool:
        """Tighten bounds by the inequality sign·a·x ≤ side of this row, and return False if it cannot hold."""
        slack: float = side
        widest: float = 0.0
        unbounded: Int = 0
        k: Int
        self.effort += 4 + self.start[row + 1] - self.start[row]
        for k in range(self.start[row], self.start[row + 1]):
            j: Int = self.index[k]
            a: float = sign * self.value[k]
            end: float = self.lower[j] if a > 0 else self.upper[j]
            unbounded += fabs(end) > WIDE
            slack -= 0.0 if fabs(end) > WIDE else a * end
            widest = max(widest, fabs(a) * (self.upper[j] - self.lower[j]))
        if unbounded > 1 or (not unbounded and slack >= widest):
            return True
        if not unbounded and slack < -TOLERANCE * max(1.0, fabs(side)):
            return False
        slack = slack if unbounded else max(slack, 0.0)
        for k in range(self.start[row], self.start[row + 1]):
            j, a = self.index[k], sign * self.value[k]
            end = self.lower[j] if a > 0 else self.upper[j]
            if unbounded and fabs(end) <= WIDE:
                continue
            # The bound on x, or on −x if a < 0
            bound: float = slack / fabs(a) + (0.0 if unbounded else end if a > 0 else -end)
            low: float = self.lower[j] if a > 0 else -self.upper[j]
            high: float = self.upper[j] if a > 0 else -self.lower[j]
            bound = floor(bound + TOLERANCE * max(1.0, 1 / fabs(a))) if self.integer[j] else max(bound, low)
            width: float = min(high - low, 1e3 + fabs(bound))
            step: float = 0.5 if self.integer[j] and width < 20 else max(SHRINK * width, TOLERANCE)
            if bound < min(high - step, WIDE) and not (
                self.narrow(j, -INFINITY, bound) if a > 0 else self.narrow(j, -bound, INFINITY)
            ):
                return False
        return True

    def propagate(self) -> bool:
        """Visit the queued rows until none waits or the effort runs out, and return False if no point is left."""
        alive: cython.bint = True
        stop: Int = self.effort + 100 * self.index.shape[0] + 1000  # bounds can creep for ever
        while self.waiting:
            row: Int = self.queue[self.head]
            self.head, self.waiting = self.head + 1 if self.head + 1 < self.queue.shape[0] else 0, self.waiting - 1
            self.queued[row] = False
            if alive and self.most[row] < INFINITY and self.effort < stop:
                alive = self.visit(row, 1.0, self.most[row])
            if alive and self.least[row] > -INFINITY and self.effort < stop:
                alive = self.visit(row, -1.0, -self.least[row])
        return alive

    def undo(self, mark: Int) -> None:
        """Take back the bound changes made since the trail had the length `mark`."""
        while self.mark > mark:
            self.mark -= 1
            j: Int = self.changed[self.mark]
            self.lower[j], self.upper[j] = self.old_lower[self.mark], self.old_upper[self.mark]
