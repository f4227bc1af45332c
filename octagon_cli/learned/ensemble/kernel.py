"""Evaluate and bound a sum of trees whose splits are on single inputs.

The bound on a box is the sum of each tree's least reachable leaf. It is added up in the same order and precision as the
value, and since rounding is monotone, it needs no allowance.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs, isfinite, nextafter
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Matrix, Reals
from cython.cimports.octagon_cli.model.trained import TrainedKernel

ONE_SIDED = cython.declare(cython.double, 0.1)  # the worth of a gain in one child alone, beside gains in both
TIE = cython.declare(cython.double, 1e-30)  # the gain between two equal leaves, so that a hint still chooses one


@cython.final
@cython.cclass
class EnsembleKernel(TrainedKernel):
    """The thresholds cut each input into cells, which `Ensemble` numbers. The box is a range of cells in each input."""

    roots: Ints
    feature: Ints
    cut: Ints
    left: Ints
    right: Ints
    table: Ints
    counts: Ints
    first_cell: Ints
    ceilings: Reals
    extremes: Matrix  # the least leaf of side·f below each node, for each way
    base: float
    single: cython.bint
    noise: float
    slack: float  # the most that rounding can change in the sum
    lowest: Ints  # the box's first and last cell of each input
    highest: Ints
    cell: Ints  # of the point that is evaluated
    reached: Matrix  # at most the least reachable leaf below each node that was visited, for each way
    gains: Matrix  # for each threshold, by how much the trees rise in the left and in the right child of a split there

    def __init__(self, ensemble: Any) -> None:
        TrainedKernel.__init__(self, len(ensemble.first_cell) - 1)
        self.roots, self.feature, self.cut = ensemble.roots, ensemble.feature, ensemble.cut
        self.left, self.right, self.table, self.counts = ensemble.left, ensemble.right, ensemble.table, ensemble.counts
        self.first_cell, self.ceilings = ensemble.first_cell, ensemble.ceilings
        self.base, self.single = ensemble.base, ensemble.single
        self.extremes, self.reached = np.array([ensemble.value, -ensemble.value]), np.zeros((2, len(ensemble.value)))
        self.lowest, self.highest, self.cell = np.zeros((3, self.n), int)
        self.gains = np.zeros((2, len(ensemble.ceilings)))
        size: float = fabs(self.base)
        t: Int
        for t in range(self.roots.shape[0]):
            size += max(-self.fill_extremes(0, self.roots[t]), -self.fill_extremes(1, self.roots[t]))
        self.noise = ensemble.noise * size
        self.slack = (1.2e-7 if self.single else 2.3e-16) * (self.roots.shape[0] + 2) * size

    @cython.cfunc
    @cython.exceptval(check=False)
    def fill_extremes(self, way: Int, node: Int) -> float:
        if self.feature[node] >= 0:
            left: float = self.fill_extremes(way, self.left[node])
            self.extremes[way, node] = min(left, self.fill_extremes(way, self.right[node]))
        return self.extremes[way, node]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def cell_of(self, j: Int, x: float) -> Int:
        """Return the first cell of input j whose ceiling is not below x."""
        low: Int = self.first_cell[j]
        high: Int = self.first_cell[j + 1] - 1
        while low < high:
            middle: Int = (low + high) // 2
            if x <= self.ceilings[middle]:
                high = middle
            else:
                low = middle + 1
        return low

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    @cython.nogil
    def ways_down(self, node: Int, low: Int, high: Int) -> Int:
        """Return 1 if some of these cells go to the node's left child, plus 2 if some go to its right one."""
        if self.table[node] < 0:
            return (low <= self.cut[node]) + 2 * (high > self.cut[node])
        offset: Int = self.table[node] - self.first_cell[self.feature[node]]
        going_left: Int = self.counts[offset + high + 1] - self.counts[offset + low]
        return (going_left > 0) + 2 * (going_left <= high - low)

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    @cython.nogil
    def added(self, total: float, leaf: float) -> float:
        if self.single:
            return cython.cast(cython.float, total) + cython.cast(cython.float, leaf)
        return total + leaf

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, x: cython.p_double) -> float:
        total: float = self.base
        t: Int
        for t in range(self.n):
            self.cell[t] = self.cell_of(t, x[t])
        for t in range(self.roots.shape[0]):
            node: Int = self.roots[t]
            while self.feature[node] >= 0:
                cell: Int = self.cell[self.feature[node]]
                node = self.left[node] if self.ways_down(node, cell, cell) == 1 else self.right[node]
            total = self.added(total, self.extremes[0, node])
        self.operations += 100 * self.roots.shape[0]
        return total

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    @cython.nogil
    def first_open(self, node: Int) -> Int:
        """Follow the splits that the box decides, and return the first node that it does not, or a leaf."""
        while self.feature[node] >= 0:
            j: Int = self.feature[node]
            ways: Int = self.ways_down(node, self.lowest[j], self.highest[j])
            if ways == 3:
                break
            node = self.left[node] if ways == 1 else self.right[node]
        return node

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def least_leaf(self, way: Int, top: Int) -> float:
        """Return the least reachable leaf of side·f below a node, and record it."""
        node: Int = self.first_open(top)
        least: float = self.extremes[way, node]
        if self.feature[node] >= 0:
            least = self.least_leaf(way, self.left[node])
            least = min(least, self.least_leaf(way, self.right[node]))
        self.reached[way, top] = least
        self.operations += 40
        return least

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def record_gains(self, way: Int, node: Int) -> cython.void:
        """Walk to a tree's least leaf. A split that takes the box from it gains what the other branch is worse by."""
        node = self.first_open(node)
        while self.feature[node] >= 0:
            j: Int = self.feature[node]
            rise: float = self.reached[way, self.right[node]] - self.reached[way, self.left[node]]
            if self.table[node] >= 0:  # a set of cells is halved until it lies on one side
                cut: Int = (self.lowest[j] + self.highest[j]) // 2
                self.gains[0, cut] += fabs(rise) / 2 + TIE
                self.gains[1, cut] += fabs(rise) / 2 + TIE
            else:
                self.gains[cython.cast(Int, rise >= 0), self.cut[node]] += fabs(rise) + TIE
            node = self.first_open(self.left[node] if rise >= 0 else self.right[node])

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose_place(self, way: Int, j: Int) -> cython.void:
        """Find input j's best split, by the product of its children's gains, and the cell that the trees prefer."""
        in_left: float = 0.0  # what is gained if the input is at most in this cell
        in_right: float = 0.0  # and if it is at least in it
        cheapest: float = INFINITY
        best: Int = self.lowest[j]
        cell: Int
        for cell in range(self.lowest[j], self.highest[j]):
            in_left += self.gains[0, cell]
        self.places[way, j] = NAN
        for cell in range(self.lowest[j], self.highest[j] + 1):
            if in_left + in_right < cheapest:
                cheapest, best = in_left + in_right, cell
            if cell < self.highest[j] and self.gains[0, cell] + self.gains[1, cell] > 0:
                in_right += self.gains[1, cell]
                score: float = min(in_left, in_right) + ONE_SIDED * max(in_left, in_right)
                if score > self.shares[way, j]:
                    self.shares[way, j], self.places[way, j] = score, self.ceilings[cell]
                in_left = max(in_left - self.gains[0, cell], 0.0)
                self.gains[0, cell] = self.gains[1, cell] = 0.0
        floor: float = self.low[j] if best == self.lowest[j] else nextafter(self.ceilings[best - 1], INFINITY)
        middle: float = (floor + min(self.ceilings[best], self.high[j])) / 2
        self.hints[way, j] = middle if isfinite(middle) else NAN
        self.operations += 4 * (self.highest[j] - self.lowest[j]) + 60

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def bound(self, way: Int) -> cython.void:
        total: float = -self.base if way else self.base
        t: Int
        for t in range(self.n):
            self.lowest[t], self.highest[t] = self.cell_of(t, self.low[t]), self.cell_of(t, self.high[t])
        for t in range(self.roots.shape[0]):
            total = self.added(total, self.least_leaf(way, self.roots[t]))
            self.record_gains(way, self.roots[t])
        for t in range(self.n):
            self.choose_place(way, t)
        self.least[way] = total - self.noise
        self.operations += 80 * self.roots.shape[0]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def narrow(self, way: Int, most: float) -> cython.void:
        """Cut off each branch whose least leaf would lift the sum above `most`, with all other trees at their least."""
        room: float = max(most - self.least[way], 0.0) + self.slack
        t: Int
        for t in range(self.roots.shape[0]):
            node: Int = self.first_open(self.roots[t])
            while self.feature[node] >= 0:
                rise: float = self.reached[way, self.right[node]] - self.reached[way, self.left[node]]
                if fabs(rise) <= room:
                    break
                j: Int = self.feature[node]
                if self.table[node] < 0 and rise > 0:
                    self.high[j] = min(self.high[j], self.ceilings[self.cut[node]])
                elif self.table[node] < 0:
                    self.low[j] = max(self.low[j], nextafter(self.ceilings[self.cut[node]], INFINITY))
                self.known[0] = self.known[1] = False
                node = self.first_open(self.left[node] if rise > 0 else self.right[node])
        self.operations += 40 * self.roots.shape[0]
