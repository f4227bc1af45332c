"""This is the compiled kernel of local search over binaries. It keeps the gain of every flip up to date."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, log
from cython.cimports.octagon_cli.kernel_types import Flags, Indices, Int, Ints, Reals

from octagon_cli.arrays import Array
from octagon_cli.find.polynomial import BinaryModel

TOLERANCE = cython.declare(cython.double, 1e-9)
MULTIPLIER = cython.declare(cython.ulonglong, 6364136223846793005)
LONGEST = cython.declare(Int, 40)  # the most flips in one chain


@cython.final
@cython.cclass
class Flips:
    """This class holds a binary point, and moves it by chains of flips.

    A move flips one variable, and then others, each the best that mends a row which the chain has broken.
    """

    weights: Reals
    start: Ints
    factors: Ints
    first_monomial: Ints
    monomials: Ints
    zeros: Ints  # of each monomial, how many factors are 0
    zero_sum: Ints  # of each monomial, the sum of its zero factors' indices, which names the last one
    row_start: Indices
    row_index: Indices
    row_value: Reals
    lower: Reals
    upper: Reals
    first_row: Ints
    rows: Ints
    column_value: Reals
    activity: Reals
    penalty: Reals  # the weight of each row, which grows while it stays broken
    broken: Ints
    place: Ints  # the position of each row in `broken`, or −1
    count: Int
    free: Ints
    z: Flags
    slope: Reals  # the objective's partial derivative in each variable
    stamp: Ints  # the move in which a variable last flipped
    chain: Ints
    move: Int
    random: cython.ulonglong
    value: float
    record = cython.declare(cython.double, visibility="readonly")
    best: Flags
    effort = cython.declare(Int, visibility="readonly")  # entries visited

    def __init__(self, model: BinaryModel, n: int, seed: int) -> None:
        self.weights, self.start, self.factors, A, self.free = model
        sizes = np.diff(model.start)
        owner = np.repeat(np.arange(len(sizes)), sizes)
        self.first_monomial = np.append(0, np.cumsum(np.bincount(model.factors, minlength=n)))
        self.monomials = owner[np.argsort(model.factors, kind="stable")]
        self.zeros, self.zero_sum = sizes, np.bincount(owner, model.factors, len(sizes)).astype(int)
        self.row_start, self.row_index, self.row_value, self.lower, self.upper = A
        (self.first_row, self.rows, self.column_value), m = A.by_column(n), len(A.lower)
        self.activity, self.penalty, self.broken, self.place = np.zeros(m), np.ones(m), np.zeros(m, int), np.full(m, -1)
        self.z, self.best, self.stamp = np.zeros(n, np.uint8), np.zeros(n, np.uint8), np.zeros(n, int)
        self.slope = np.bincount(model.factors, (model.weights * (sizes == 1))[owner], n).astype(float)
        self.chain, self.random, self.record = np.zeros(LONGEST + 1, int), 2 * seed + 1, INFINITY
        for row in range(m):
            self.note(row)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def uniform(self) -> float:
        """Return a random number strictly between 0 and 1."""
        self.random = self.random * MULTIPLIER + 1  # Knuth's linear congruential generator
        return ((self.random >> 11) + 0.5) / 9007199254740992.0

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def excess(self, row: Int, activity: float) -> float:
        """Return by how much this activity would violate the row, beyond the tolerance."""
        return max(max(self.lower[row] - activity, activity - self.upper[row]) - TOLERANCE, 0.0)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def note(self, row: Int) -> cython.void:
        """Add the row to the list of broken rows, or remove it, as its present activity requires."""
        is_broken: cython.bint = self.excess(row, self.activity[row]) > 0
        if is_broken and self.place[row] < 0:
            self.broken[self.count], self.place[row] = row, self.count
            self.count += 1
        elif not is_broken and self.place[row] >= 0:
            self.count -= 1
            self.broken[self.place[row]] = self.broken[self.count]
            self.place[self.broken[self.count]] = self.place[row]
            self.place[row] = -1

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def change(self, j: Int) -> float:
        """Return how much flipping variable j would add to the objective."""
        return -self.slope[j] if self.z[j] else self.slope[j]

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def flip(self, j: Int) -> cython.void:
        """Flip variable j, and update the objective, the slopes and the rows."""
        self.value += self.change(j)
        self.z[j] = not self.z[j]
        way: Int = 1 if self.z[j] else -1
        k: Int
        i: Int
        for k in range(self.first_monomial[j], self.first_monomial[j + 1]):
            m: Int = self.monomials[k]
            others: Int = self.zeros[m] - self.z[j]  # zero factors beside j
            self.zeros[m] -= way
            self.zero_sum[m] -= way * j
            if others == 1:
                self.slope[self.zero_sum[m] - (0 if self.z[j] else j)] += way * self.weights[m]
            elif others == 0:
                for i in range(self.start[m], self.start[m + 1]):
                    if self.factors[i] != j:
                        self.slope[self.factors[i]] += way * self.weights[m]
        for k in range(self.first_row[j], self.first_row[j + 1]):
            self.activity[self.rows[k]] += way * self.column_value[k]
            self.note(self.rows[k])
        self.effort += (
            4 + self.first_monomial[j + 1] - self.first_monomial[j] + self.first_row[j + 1] - self.first_row[j]
        )

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def mender(self, row: Int, price: float, noise: float) -> Int:
        """Return the variable outside this chain whose flip lessens the row's excess at the least cost, or −1."""
        needed: float = 1.0 if self.activity[row] < self.lower[row] else -1.0
        best: Int = -1
        least: float = INFINITY
        k: Int
        i: Int
        for k in range(self.row_start[row], self.row_start[row + 1]):
            j: Int = self.row_index[k]
            way: float = -1.0 if self.z[j] else 1.0
            if self.stamp[j] == self.move or way * needed * self.row_value[k] <= 0:
                continue
            cost: float = self.change(j) + noise * self.uniform()
            for i in range(self.first_row[j], self.first_row[j + 1]):
                other: Int = self.rows[i]
                after: float = self.excess(other, self.activity[other] + way * self.column_value[i])
                cost += price * self.penalty[other] * (after - self.excess(other, self.activity[other]))
            self.effort += 2 + self.first_row[j + 1] - self.first_row[j]
            if cost < least:
                best, least = j, cost
        self.effort += self.row_start[row + 1] - self.row_start[row]
        return best

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def keep_if_best(self) -> cython.void:
        if not self.count and self.value < self.record - 1e-9:
            self.record = self.value
            self.best[:] = self.z

    def begin_at(self, z: Array) -> None:
        """Move to the point z, and forget the best value of earlier runs."""
        for j in np.flatnonzero(z != np.asarray(self.z)):
            self.flip(j)
        self.record = INFINITY
        self.keep_if_best()

    @property
    def best_point(self) -> Array:
        return np.array(self.best, float)

    @property
    def typical_change(self) -> float:
        """This is the mean size of the objective's change over the flips of the free variables, or 1 if that is 0."""
        return float(np.abs(np.asarray(self.slope)[np.asarray(self.free)]).mean()) or 1.0

    def mend(self, effort: Int, price: float) -> bool:
        """Flip variables until no row is broken or the effort is spent, and return whether all rows hold.

        The weight of a row grows while it stays broken.
        """
        stop: Int = self.effort + effort
        with cython.nogil:
            while self.count and self.effort < stop:
                row: Int = self.broken[cython.cast(Int, self.uniform() * self.count)]
                self.move += self.uniform() < 0.3  # the last few flips are not undone at once
                self.penalty[row] += 0.3
                j: Int = self.mender(row, price, price)
                if j >= 0:
                    self.stamp[j] = self.move
                    self.flip(j)
            self.penalty[:] = 1.0
            self.keep_if_best()
        return not self.count

    def anneal(self, effort: Int, hot: float, cold: float, price: float) -> None:
        """Make Metropolis moves between feasible points, cooling geometrically from `hot` to `cold`.

        `price` is the cost of a unit of violation, by which the flips that mend a row are compared.
        """
        began: Int = self.effort
        temperature: float = hot
        moves: Int = 0
        with cython.nogil:
            while self.effort < began + effort:
                if moves % 64 == 0:
                    temperature = hot * (cold / hot) ** ((self.effort - began) / cython.cast(cython.double, effort))
                self.move, moves, self.effort = self.move + 1, moves + 1, self.effort + 8
                j: Int = self.free[cython.cast(Int, self.uniform() * self.free.shape[0])]
                limit: float = self.value - temperature * log(self.uniform())
                if self.first_row[j] == self.first_row[j + 1] and self.value + self.change(j) > limit:
                    continue
                length: Int = 0
                while j >= 0:
                    self.flip(j)
                    self.chain[length], self.stamp[j], length, j = j, self.move, length + 1, -1
                    if self.count and length < LONGEST and self.uniform() < 0.93:
                        j = self.mender(
                            self.broken[cython.cast(Int, self.uniform() * self.count)], price, 4 * temperature
                        )
                if self.count or self.value > limit:
                    while length:
                        length -= 1
                        self.flip(self.chain[length])
                else:
                    self.keep_if_best()
