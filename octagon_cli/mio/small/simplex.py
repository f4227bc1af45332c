"""Solve LPs by the dual simplex method, on a dense tableau that has lines for the basic variables only.

An item is a variable or a row, and n of them are active. Column q of `edges` is how the basic variables move as active
item q rises by 1 and the others stay. A row that is not active costs only its entries.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.libc.string import memcpy
from cython.cimports.octagon_cli.kernel_types import Int

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Sparse

FEASIBLE = cython.declare(cython.double, 1e-7)
ROUNDING = cython.declare(cython.double, 1e-5)  # a smaller excess that no edge removes counts as rounding
OPTIMAL = cython.declare(cython.double, 1e-9)
PIVOT = cython.declare(cython.double, 1e-7)
ZERO = cython.declare(cython.double, 1e-11)
FAR = cython.declare(cython.double, 1e7)  # stands for the infinite bound of a variable with a cost
MOST_FLIPS = cython.declare(Int, 30)


class Simplex:
    """This class holds an LP with its tableau, which stays warm while bounds change and can be saved and restored."""

    def __init__(self, A: Sparse, lower: Array, upper: Array, cost: Array, memory: Array) -> None:
        """`memory` has room for the tableau, and behind it for saved bases."""
        n, items = len(lower), len(lower) + len(A.lower)
        self.n, self.width, self.start, self.index, self.value = n, n, A.start, A.index, A.value
        self.effort: int = 0
        self.first, self.rows, self.column_value = A.by_column(n)
        self.lower, self.upper = np.append(lower, A.lower), np.append(upper, A.upper)
        reals = np.concatenate([np.zeros(items), np.ones(n), np.bincount(A.row, A.value**2, items - n), cost])
        self.reals, self.level, self.weights, self.reduced = reals, reals[:items], reals[items:-n], reals[-n:]
        # `place` is an active item's column, and −1 − line for a basic variable.
        indices = np.concatenate([np.tile(np.arange(n), 3), np.full(items - n, -1)])
        self.indices, self.active, self.basic, self.place = indices, indices[:n], indices[n:], indices[2 * n :]
        size = n * (min(n, items - n) + 1)
        self.edges, self.memory = memory[:size].reshape(-1, n), memory[size:]
        self.alpha, self.ratios, self.reaches = np.zeros((3, n))
        self.shift, self.products = np.zeros((2, items))
        self.support, self.candidates = np.zeros((2, n), int)

    def save(self, at: Int) -> Int:
        """Save the basis at that place of the memory, and return the next free place, or `at` if there is no room."""
        reals, indices = self.reals.shape[0], self.indices.shape[0]
        size: Int = 3 + reals + indices + self.height * self.width
        if at + size >= self.memory.shape[0]:
            return at
        to = cython.address(self.memory[at])
        to[0], to[1], to[2] = self.objective, self.width, self.height
        memcpy(to + 3, cython.address(self.reals[0]), 8 * reals)
        memcpy(to + 3 + reals, cython.address(self.indices[0]), 8 * indices)
        i: Int
        for i in range(self.height):
            memcpy(to + 3 + reals + indices + i * self.width, cython.address(self.edges[i, 0]), 8 * self.width)
        self.effort += size // 4
        return at + size

    def restore(self, at: Int) -> None:
        """Load the basis that was saved at that place of the memory."""
        reals, indices, kept = self.reals.shape[0], self.indices.shape[0], cython.address(self.memory[at])
        self.objective, self.width, self.height = kept[0], cython.cast(Int, kept[1]), cython.cast(Int, kept[2])
        memcpy(cython.address(self.reals[0]), kept + 3, 8 * reals)
        memcpy(cython.address(self.indices[0]), kept + 3 + reals, 8 * indices)
        i: Int
        for i in range(self.height):
            memcpy(cython.address(self.edges[i, 0]), kept + 3 + reals + indices + i * self.width, 8 * self.width)
        self.effort += (reals + indices + self.height * self.width) // 4

    def settle(self) -> None:
        """Put each active variable at the bound that its reduced cost asks for."""
        count: Int = 0
        q: Int
        i: Int
        k: Int
        self.shift[: self.n] = 0.0
        for q in range(self.width):
            j: Int = self.active[q]
            if j >= self.n:
                continue
            d: float = self.reduced[q]
            wanted: float = -FAR if d > 100 * OPTIMAL else FAR if d < -100 * OPTIMAL else self.level[j]
            length: float = min(max(wanted, self.lower[j]), self.upper[j]) - self.level[j]
            if fabs(length) > ZERO:
                self.objective, self.shift[j], count = self.objective + d * length, length, count + 1
                for i in range(self.height):
                    self.shift[self.basic[i]] += self.edges[i, q] * length
        for j in range(self.n if count else 0):
            if self.shift[j] != 0:
                self.level[j] += self.shift[j]
                for k in range(self.first[j], self.first[j + 1]):
                    self.level[self.n + self.rows[k]] += self.column_value[k] * self.shift[j]
                self.effort += self.first[j + 1] - self.first[j]
        self.effort += 2 * self.n + count * self.height

    def most_violated(self) -> Int:
        """Return the violated item that dual steepest edge pricing chooses, or −1. The weights are ‖α‖²."""
        best: Int = -1
        score: float = 0.0
        item: Int
        for item in range(self.level.shape[0]):
            excess: float = max(self.lower[item] - self.level[item], self.level[item] - self.upper[item])
            if excess > FEASIBLE and excess * excess > score * self.weights[item] and self.place[item] < 0:
                best, score = item, excess * excess / self.weights[item]
        self.effort += self.level.shape[0]
        return best

    def tableau_row(self, item: Int) -> float:
        """Compute α, which is how the item moves along each edge, and return ‖α‖². `support` lists its nonzeros."""
        alpha, width = cython.address(self.alpha[0]), self.width
        q: Int
        k: Int
        if item < self.n:
            memcpy(alpha, cython.address(self.edges[-1 - self.place[item], 0]), 8 * width)
        else:
            self.alpha[:width] = 0.0
            for k in range(self.start[item - self.n], self.start[item - self.n + 1]):
                at: Int = self.place[self.index[k]]
                a: float = self.value[k]
                if at >= 0:
                    alpha[at] += a
                    continue
                line = cython.address(self.edges[-1 - at, 0])
                for q in range(width):
                    alpha[q] += a * line[q]
                self.effort += width // 3
        norm: float = 0.0
        entries: Int = 0
        for q in range(width):
            alpha[q] = alpha[q] if fabs(alpha[q]) > ZERO else 0.0
            self.support[entries], norm = q, norm + alpha[q] * alpha[q]
            entries += alpha[q] != 0
        self.entries, self.effort = entries, self.effort + 2 * width
        return norm

    def ratio_test(self, way: float, excess: float) -> Int:
        """Return the edge that Harris's ratio test chooses, or −1 if no edge removes the excess.

        Of the edges that move the item that way at nearly the least cost, it takes the steepest. It passes over
        variables whose whole range would not remove the excess; `settle` then flips those to their other bound.
        """
        count: Int = 0
        k: Int
        for k in range(self.entries):
            q: Int = self.support[k]
            item: Int = self.active[q]
            rises: cython.bint = way * self.alpha[q] > 0
            room: float = self.upper[item] - self.level[item] if rises else self.level[item] - self.lower[item]
            size: float = fabs(self.alpha[q])
            if room > FEASIBLE and size > PIVOT:
                self.candidates[count] = q
                self.ratios[count] = max(self.reduced[q] if rises else -self.reduced[q], 0.0) / size
                self.reaches[count], count = self.ratios[count] + OPTIMAL / size, count + 1
        self.effort, self.flips = self.effort + 8 * self.entries, 0
        while count:
            reach: float = INFINITY
            steepest: float = 0.0
            best: Int = 0
            for k in range(count):
                reach = min(reach, self.reaches[k])
            for k in range(count):
                if self.ratios[k] <= reach and fabs(self.alpha[self.candidates[k]]) > steepest:
                    best, steepest = k, fabs(self.alpha[self.candidates[k]])
            q, self.effort = self.candidates[best], self.effort + 2 * count
            item = self.active[q]
            excess -= steepest * (self.upper[item] - self.lower[item]) if item < self.n else INFINITY
            if excess < ROUNDING or self.flips == MOST_FLIPS:
                return q
            count, self.flips = count - 1, self.flips + 1
            self.candidates[best], self.ratios[best] = self.candidates[count], self.ratios[count]
            self.reaches[best] = self.reaches[count]
        return -1

    def product(self, line: cython.p_double) -> float:
        """Return the dot product of a line of the tableau with α. It uses four sums, so that none waits for another."""
        alpha, support = cython.address(self.alpha[0]), cython.address(self.support[0])
        a: float = 0.0
        b: float = 0.0
        c: float = 0.0
        d: float = 0.0
        k: Int
        if 3 * self.entries < self.width:
            for k in range(self.entries):
                a += line[support[k]] * alpha[support[k]]
            return a
        for k in range(0, self.width - 3, 4):
            a, b = a + line[k] * alpha[k], b + line[k + 1] * alpha[k + 1]
            c, d = c + line[k + 2] * alpha[k + 2], d + line[k + 3] * alpha[k + 3]
        for k in range(self.width & ~3, self.width):
            a += line[k] * alpha[k]
        return (a + c) + (b + d)

    def step(self, q: Int, length: float, norm: float, retires: bool) -> None:
        """Move along edge q by that length, and update the steepest edge weights.

        With f = αⱼ[q]/α[q], item j's weight becomes ‖αⱼ − f·α‖², and f² more for the new edge. In αⱼ·α, only the
        variables that move are counted. That saves more time than it costs pivots.
        """
        shift, products, n = cython.address(self.shift[0]), cython.address(self.products[0]), self.n
        j: Int
        k: Int
        self.shift[:], self.products[:] = 0.0, 0.0
        for j in range(n):
            at: Int = self.place[j]
            along: float = self.edges[-1 - at, q] if at < 0 else at == q
            if fabs(along) > ZERO:
                product: float = self.product(cython.address(self.edges[-1 - at, 0])) if at < 0 else self.alpha[at]
                shift[j], products[j] = along, product
                for k in range(self.first[j], self.first[j + 1]):
                    shift[n + self.rows[k]] += self.column_value[k] * along
                    products[n + self.rows[k]] += self.column_value[k] * product
                self.effort += 4 + 2 * (self.first[j + 1] - self.first[j])
        level, weights, inverse = cython.address(self.level[0]), cython.address(self.weights[0]), 1 / self.alpha[q]
        norm += not retires
        for j in range(self.level.shape[0]):
            f: float = shift[j] * inverse
            weight: float = weights[j] + f * (f * norm - 2 * products[j])
            level[j], weights[j] = level[j] + length * shift[j], weight if weight > 1e-6 else 1e-6
        self.objective += self.reduced[q] * length
        self.effort += 3 * n + self.height * (self.entries + 4) // 2 + self.level.shape[0]

    def eliminate(self, q: Int) -> None:
        """State each line, and the reduced costs, in the item whose row is α, in place of active item q."""
        alpha, support, width = cython.address(self.alpha[0]), cython.address(self.support[0]), self.width
        entries, dense = self.entries, 3 * self.entries > width
        i: Int
        k: Int
        for i in range(self.height + 1):
            line = cython.address(self.edges[i, 0]) if i < self.height else cython.address(self.reduced[0])
            f: float = (self.shift[self.basic[i]] if i < self.height else line[q]) / alpha[q]
            if f != 0 and dense:
                for k in range(width):
                    line[k] -= f * alpha[k]
            elif f != 0:
                for k in range(entries):
                    line[support[k]] -= f * alpha[support[k]]
            line[q], self.effort = f, self.effort + 3 + (f != 0) * (width // 3 if dense else entries)

    def exchange(self, item: Int, q: Int, retires: bool) -> None:
        """Pivot the item into the place of active item q. An equality then stays active, so its edge is dropped."""
        leaving: Int = self.active[q]
        i: Int = -1 - self.place[item]
        if item < self.n:
            self.height -= 1
            self.basic[i] = self.basic[self.height]
            self.place[self.basic[i]] = -1 - i
            if i < self.height:
                memcpy(cython.address(self.edges[i, 0]), cython.address(self.edges[self.height, 0]), 8 * self.width)
        self.place[leaving] = -1 - self.height
        if leaving < self.n:
            self.edges[self.height, : self.width] = 0.0
            self.edges[self.height, q], self.basic[self.height], self.height = 1.0, leaving, self.height + 1
        self.eliminate(q)
        self.active[q], self.place[item], self.weights[item] = item, q, 1.0
        if retires:
            self.width -= 1
            for i in range(self.height):
                self.edges[i, q] = self.edges[i, self.width]
            self.active[q], self.reduced[q] = self.active[self.width], self.reduced[self.width]
            self.place[self.active[q]] = q

    def solve(self, cutoff: float, most: Int) -> bool:
        """Pivot to the optimum, and return False if no point lies below the cutoff.

        After `most` pivots it stops, and `objective` is then only a bound.
        """
        self.settle()
        for _ in range(most):
            item: Int = self.most_violated()
            if item < 0 or self.objective > cutoff:
                break
            norm: float = self.tableau_row(item)
            target: float = min(max(self.level[item], self.lower[item]), self.upper[item])
            change: float = target - self.level[item]
            q: Int = self.ratio_test(1.0 if change > 0 else -1.0, fabs(change))
            if q < 0 and fabs(change) > ROUNDING:
                return False
            if q >= 0:
                retires: cython.bint = item >= self.n and self.lower[item] == self.upper[item]
                if self.reduced[q] * change * self.alpha[q] < 0:
                    self.reduced[q] = 0.0
                self.step(q, change / self.alpha[q], norm, retires)
                self.exchange(item, q, retires)
            self.level[item] = target
            if self.flips:
                self.settle()
        return self.objective <= cutoff
