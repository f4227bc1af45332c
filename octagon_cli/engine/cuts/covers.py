"""Derive a lifted knapsack cover cut from a base inequality.

The knapsack is rounded to integers below 2⁵³, so that all arithmetic on it is exact.
"""

import cython
import numpy as np
from cython.cimports.libc.math import ceil, floor, frexp, ldexp
from cython.cimports.octagon_cli.engine.cuts.base import Base
from cython.cimports.octagon_cli.engine.sorting import sort
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.model import intervals as iv

DIGITS = cython.declare(cython.int, 36)  # binary digits of the capacity
# The capacity is raised by this share, so that no cover is one by rounding.
MARGIN = cython.declare(cython.double, 1e-6)
MOST_ITEMS = cython.declare(Int, 10_000)


class Covers:
    """This finds covers of the knapsack Σ size·z ≤ capacity, which relaxes the base to its binaries."""

    def __init__(self, base: Base) -> None:
        self.base, self.items = base, np.zeros(base.weight.shape[0] + 1, int)
        self.sizes, self.keys, self.sums = np.zeros((3, base.weight.shape[0] + 1))

    def state_knapsack(self) -> cython.bint:
        """Complement the binaries of negative weight, and put the other terms at their least. Tell if that worked."""
        base: Base = self.base
        exponent = cython.declare(cython.int)
        least: float = 0.0
        k: Int
        self.count = 0
        for k in range(base.length):
            base.cut[k] = 0.0
            if base.integer[k] and base.width[k] == 1:
                if base.weight[k] < 0:
                    base.complement(k)
                self.items[self.count], self.count = k, self.count + 1
            elif base.weight[k] < 0:
                least = iv.sum_down(least, iv.product_down(base.weight[k], base.width[k]))
        capacity: float = -iv.sum_down(-base.side, least)
        if not (1e-6 < capacity < 1e15 and 1 < self.count < MOST_ITEMS):
            return False
        frexp(capacity, cython.address(exponent))
        self.capacity = ceil(ldexp(capacity * (1 + MARGIN), DIGITS - exponent))
        for k in range(self.count):
            size: float = floor(ldexp(base.weight[self.items[k]], DIGITS - exponent))
            self.sizes[self.items[k]] = min(size, self.capacity + 1)
        return True

    def find_cover(self) -> Int:
        """Put first the items of a cover, chosen greedily by their values, and return their number, or 0 for none."""
        total: float = 0.0
        k: Int
        for k in range(self.count):
            item: Int = self.items[k]
            self.keys[k] = (
                (1 - self.base.value[item] + 1e-6) / (self.sizes[item] + 1e-9) if self.base.value[item] > 1e-6 else 1e30
            )
        sort(cython.address(self.keys[0]), cython.address(self.items[0]), self.count)
        for k in range(self.count):
            total += self.sizes[self.items[k]]
            if total > self.capacity:
                return k + 1
        return 0

    def lift(self, size: Int) -> None:
        """State the cut of a cover with that many items, lifted as by Letchford and Souli (2019).

        The cover's sizes are capped as low as leaves it a cover. An item as large as the h largest of those gets the
        coefficient h: it can stand for any h of them, so no feasible set reaches the cover's count.
        """
        rest: float = 0.0
        cap: float = self.capacity + 1
        k: Int
        for k in range(size):
            self.keys[k] = -self.sizes[self.items[k]]
            rest -= self.keys[k]
        sort(cython.address(self.keys[0]), cython.address(self.items[0]), size)
        for k in range(size):  # cap the k + 1 largest
            rest += self.keys[k]
            cap = floor((self.capacity - rest) / (k + 1)) + 1
            if k + 1 == size or cap >= -self.keys[k + 1]:
                break
        self.sums[0] = 0.0
        for k in range(size):
            self.sums[k + 1] = self.sums[k] + min(-self.keys[k], cap)
        for k in range(self.count):
            h: Int = 0
            while h < size and self.sums[h + 1] <= self.sizes[self.items[k]]:
                h += 1
            self.base.cut[self.items[k]] = max(h, k < size) if self.sums[size] > self.capacity else 0
        self.base.cut_side = size - 1

    def separate(self) -> cython.bint:
        """Fill in the base's cut with a lifted cover, and tell whether the LP's point violates that."""
        size: Int = self.find_cover() if self.state_knapsack() else 0
        activity: float = 0.0
        k: Int
        if size:
            self.lift(size)
        for k in range(self.count if size else 0):
            activity += self.base.cut[self.items[k]] * self.base.value[self.items[k]]
        return size > 0 and activity > self.base.cut_side + 1e-4
