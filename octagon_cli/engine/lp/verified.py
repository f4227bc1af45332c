"""Prove that sparse linear equations have an exact solution near an approximate one, by elimination in intervals.

There may be more unknowns than equations. Each equation gets one unknown as its pivot, and the rest keep their values.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.octagon_cli.kernel_types import Flags, Int, Interval, Ints, Matrix, Reals
from cython.cimports.octagon_cli.model.intervals import add, negative, product, quotient, scale
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import Array

# A pivot's term is at least this share of its equation's largest, or it would have to change by much of its size.
SINGLETON_PIVOT = cython.declare(cython.double, 1e-4)
LEAST_PIVOT = cython.declare(cython.double, 1e-10)
LARGEST_NUCLEUS = cython.declare(Int, 400_000)  # the most entries of the dense part that is still solved


@cython.cfunc
@cython.exceptval(check=False)
def _over(a: Interval, b: Interval) -> Interval:
    return quotient(a, b, Interval(-INFINITY, INFINITY))


@cython.cfunc
@cython.exceptval(check=False)
def _is_zero(a: Interval) -> cython.bint:
    return a.low == 0 and a.high == 0


@cython.final
@cython.cclass
class _Elimination:
    """This solves equations in intervals: singletons by substitution, and the nucleus as a dense matrix."""

    equations: Rows
    guess: Reals
    box: Matrix
    solved: Flags
    order: Ints  # the equations that were taken as singletons
    pivots: Ints  # the entry of each one's pivot
    singletons: Int
    uses: Ints  # for each unknown, the number of equations left that hold it

    def __init__(self, equations: Rows, guess: Reals) -> None:
        self.equations, self.guess, self.box = equations, guess, np.array([guess, guess])
        self.solved, self.uses = np.zeros(equations.count, np.uint8), np.zeros(guess.shape[0], int)
        self.order, self.pivots = np.empty(equations.count, int), np.empty(equations.count, int)

    @cython.cfunc
    @cython.exceptval(check=False)
    def value(self, unknown: Int) -> Interval:
        return Interval(self.box[0, unknown], self.box[1, unknown])

    @cython.cfunc
    @cython.exceptval(check=False)
    def largest_term(self, e: Int) -> float:
        """Return the size of the largest term of equation e at the guess."""
        rows: Rows = self.equations
        largest: float = 0.0
        k: Int
        for k in range(rows.starts[e], rows.starts[e + 1]):
            largest = max(largest, fabs(rows.weights[k] * self.guess[rows.columns[k]]))
        return largest

    @cython.cfunc
    @cython.exceptval(check=False)
    def take_singletons(self) -> cython.void:
        """Set aside each equation with an unknown that no other one has. It is solved after them, with no fill."""
        rows: Rows = self.equations
        owners: Ints = np.zeros(self.guess.shape[0], int)  # the sum of an unknown's equations names its only one
        stack: Ints = np.empty(rows.count + self.guess.shape[0], int)
        size: Int = rows.count
        e: Int
        k: Int
        for e in range(rows.count):
            stack[e] = e
            for k in range(rows.starts[e], rows.starts[e + 1]):
                self.uses[rows.columns[k]] += 1
                owners[rows.columns[k]] += e
        while size:
            size -= 1
            e = stack[size]
            best: float = INFINITY if self.solved[e] else SINGLETON_PIVOT * self.largest_term(e)
            pivot: Int = -1
            for k in range(rows.starts[e], rows.starts[e + 1]):
                if self.uses[rows.columns[k]] == 1 and fabs(rows.weights[k] * self.guess[rows.columns[k]]) > best:
                    best, pivot = fabs(rows.weights[k] * self.guess[rows.columns[k]]), k
            if pivot < 0:
                continue
            self.solved[e], self.order[self.singletons], self.pivots[self.singletons] = True, e, pivot
            self.singletons += 1
            for k in range(rows.starts[e], rows.starts[e + 1]):
                self.uses[rows.columns[k]] -= 1
                owners[rows.columns[k]] -= e
                if self.uses[rows.columns[k]] == 1:
                    stack[size], size = owners[rows.columns[k]], size + 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def solve_singletons(self) -> cython.void:
        """Enclose the pivots of the equations that were set aside, by back substitution."""
        rows: Rows = self.equations
        turn: Int
        k: Int
        for turn in range(self.singletons - 1, -1, -1):
            e: Int = self.order[turn]
            pivot: Int = self.pivots[turn]
            rest: Interval = Interval(rows.least[e], rows.least[e])
            for k in range(rows.starts[e], rows.starts[e + 1]):
                if k != pivot:
                    rest = add(rest, scale(self.value(rows.columns[k]), -rows.weights[k]))
            rest = _over(rest, Interval(rows.weights[pivot], rows.weights[pivot]))
            self.box[0, rows.columns[pivot]], self.box[1, rows.columns[pivot]] = rest.low, rest.high

    @cython.cfunc
    @cython.exceptval(check=False)
    def solve_nucleus(self) -> cython.void:
        """Solve the equations that are left by dense Gaussian elimination, with each pivot the largest term."""
        rows: Rows = self.equations
        left: Ints = np.flatnonzero(np.asarray(self.solved) == 0)
        unknowns: Ints = np.flatnonzero(self.uses)
        count: Int = left.shape[0]
        width: Int = unknowns.shape[0]  # the right sides follow as one more column
        if count * width > LARGEST_NUCLEUS:
            return
        table: Matrix = np.zeros((count, 2 * width + 2))
        A: cython.pointer[Interval] = cython.cast(cython.pointer[Interval], cython.address(table[0, 0]))
        pivots: Ints = np.full(count, -1)
        filled: Ints = np.empty(width + 1, int)
        i: Int
        j: Int
        k: Int
        for j in range(width):
            self.uses[unknowns[j]] = j  # from here on, its place in the table
        for i in range(count):
            A[i * (width + 1) + width] = Interval(rows.least[left[i]], rows.least[left[i]])
            for k in range(rows.starts[left[i]], rows.starts[left[i] + 1]):
                A[i * (width + 1) + self.uses[rows.columns[k]]] = Interval(rows.weights[k], rows.weights[k])
        for i in range(count):
            row: cython.pointer[Interval] = A + i * (width + 1)
            best: float = LEAST_PIVOT * self.largest_term(left[i])
            entries: Int = 0
            for j in range(width + 1):
                if not _is_zero(row[j]):
                    filled[entries], entries = j, entries + 1
                    if j < width and max(row[j].low, -row[j].high) * fabs(self.guess[unknowns[j]]) > best:
                        best, pivots[i] = max(row[j].low, -row[j].high) * fabs(self.guess[unknowns[j]]), j
            self.solved[left[i]] = pivots[i] >= 0 or not entries  # 0 = 0 follows from the equations before it
            for k in range(i + 1, count if pivots[i] >= 0 else 0):
                other: cython.pointer[Interval] = A + k * (width + 1)
                if not _is_zero(other[pivots[i]]):
                    factor: Interval = negative(_over(other[pivots[i]], row[pivots[i]]))
                    for j in range(entries):
                        other[filled[j]] = add(other[filled[j]], product(factor, row[filled[j]]))
                    other[pivots[i]] = Interval(0, 0)
        for i in range(count - 1, -1, -1):
            if pivots[i] >= 0:
                row = A + i * (width + 1)
                rest: Interval = row[width]
                for j in range(width):
                    if j != pivots[i] and not _is_zero(row[j]):
                        rest = add(rest, negative(product(row[j], self.value(unknowns[j]))))
                rest = _over(rest, row[pivots[i]])
                self.box[0, unknowns[pivots[i]]], self.box[1, unknowns[pivots[i]]] = rest.low, rest.high


def enclose_solution(equations: Rows, guess: Reals) -> tuple[Array, Array]:
    """Return a box about the guess, and which equations are solved: one point of the box satisfies all those exactly.

    An equation is a row with its lower side as the right side. An unknown that is 0 in the guess stays 0.
    """
    elimination: _Elimination = _Elimination(equations, guess)
    elimination.take_singletons()
    if elimination.singletons < equations.count:
        elimination.solve_nucleus()
    elimination.solve_singletons()
    return np.asarray(elimination.box), np.asarray(elimination.solved)
