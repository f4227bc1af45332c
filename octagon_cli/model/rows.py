"""Store sparse linear rows, lower ≤ A·x ≤ upper, in arrays that grow."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.octagon_cli.kernel_types import Indices, Int, Ints, Matrix, Reals

from octagon_cli.arrays import Array, grown


class Sparse(NamedTuple):
    """These are rows in compressed sparse row form: row i has the entries from start[i] up to start[i + 1]."""

    start: Array
    index: Array  # type: ignore[assignment]
    value: Array
    lower: Array
    upper: Array

    @property
    def row(self) -> Array:
        """This array holds the row of each entry."""
        return np.repeat(np.arange(len(self.lower)), np.diff(self.start))

    def by_column(self, columns: int) -> tuple[Array, Array, Array]:
        """Return the matrix by columns: the start of each column's entries, and their rows and weights."""
        order = np.argsort(self.index, kind="stable")
        return np.append(0, np.cumsum(np.bincount(self.index, minlength=columns))), self.row[order], self.value[order]

    def greatest(self) -> Array:
        """Return the largest absolute weight of each row."""
        size = np.zeros(len(self.lower))
        np.maximum.at(size, self.row, np.abs(self.value))
        return size


class Rows:
    """This is a growing list of sparse rows with their lower and upper sides. No row holds a weight of 0."""

    def __init__(self, rows: Int = 15, entries: Int = 63) -> None:
        self.starts, self.columns = np.zeros(rows + 2, np.intc), np.empty(entries + 1, np.intc)
        self.weights, self.least, self.most = np.empty(entries + 1), np.empty(rows + 1), np.empty(rows + 1)
        self.count: int = 0

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[tuple[dict[int, float], float, float]]:
        for i in range(self.count):
            weights = {self.columns[k]: self.weights[k] for k in range(self.starts[i], self.starts[i + 1])}
            yield weights, self.least[i], self.most[i]

    @property
    def entries(self) -> int:
        return self.starts[self.count]

    def grow(self, rows: Int, entries: Int) -> None:
        """Replace the arrays that have no room for that many rows and entries by ones twice as long."""
        with cython.gil:
            if rows >= self.least.shape[0]:
                self.starts = grown(self.starts, 2 * rows + 2)
                self.least, self.most = grown(self.least, 2 * rows), grown(self.most, 2 * rows)
            if entries >= self.weights.shape[0]:
                self.columns, self.weights = grown(self.columns, 2 * entries), grown(self.weights, 2 * entries)

    def reserve(self, rows: Int, entries: Int) -> None:
        """Make room for that many more rows and entries."""
        if self.count + rows >= self.least.shape[0] or self.starts[self.count] + entries >= self.weights.shape[0]:
            self.grow(self.count + rows, self.starts[self.count] + entries)

    def push(self, size: Int, columns: cython.p_int, weights: cython.p_double, lower: float, upper: float) -> None:
        """Append a row that is given as C arrays. Weights of 0 are left out."""
        self.reserve(1, size)
        at: Int = self.starts[self.count]
        k: Int
        for k in range(size):
            self.columns[at], self.weights[at] = columns[k], weights[k]
            at += weights[k] != 0
        self.least[self.count], self.most[self.count] = lower, upper
        self.count += 1
        self.starts[self.count] = at

    def copy_row(self, source: Rows, i: Int) -> None:
        """Append row i of other rows."""
        k: Int = source.starts[i]
        columns, weights = cython.address(source.columns[k]), cython.address(source.weights[k])
        self.push(source.starts[i + 1] - k, columns, weights, source.least[i], source.most[i])

    def negate(self, i: Int) -> None:
        """Multiply row i by −1."""
        k: Int
        for k in range(self.starts[i], self.starts[i + 1]):
            self.weights[k] = -self.weights[k]
        self.least[i], self.most[i] = -self.most[i], -self.least[i]

    def activity(self, i: Int, x: cython.p_double) -> float:
        """Return the value of row i at a point."""
        total: float = 0.0
        k: Int
        for k in range(self.starts[i], self.starts[i + 1]):
            total += self.weights[k] * x[self.columns[k]]
        return total

    def transpose(self, source: Rows, columns: Int) -> None:
        """Replace these rows by the columns of other rows. The sides are left undefined."""
        entries: Int = source.starts[source.count]
        i: Int
        k: Int
        self.count = 0
        self.reserve(columns + 1, entries)
        starts = cython.address(self.starts[0])
        for i in range(columns + 2):
            starts[i] = 0
        for k in range(entries):
            starts[source.columns[k] + 2] += 1
        for i in range(columns):
            starts[i + 2] += starts[i + 1]
        for i in range(source.count):
            for k in range(source.starts[i], source.starts[i + 1]):
                at: Int = starts[source.columns[k] + 1]
                self.columns[at], self.weights[at], starts[source.columns[k] + 1] = i, source.weights[k], at + 1
        self.count = columns

    def add(self, weights: Mapping[int, float], lower: float = -math.inf, upper: float = math.inf) -> None:
        """Append the row lower ≤ Σ weight·column ≤ upper."""
        self.push(0, cython.NULL, cython.NULL, lower, upper)
        self.reserve(0, len(weights))
        for column, weight in weights.items():
            at: Int = self.starts[self.count]
            self.columns[at], self.weights[at] = column, weight
            self.starts[self.count] += self.weights[at] != 0

    def add_block(self, columns: Any, weights: Any, lower: Any = -math.inf, upper: Any = math.inf) -> None:
        """Append a row for each line of the matrices `columns` and `weights`. Any of the four may be broadcast."""
        shape = np.broadcast_shapes(np.shape(columns), np.shape(weights))
        index, value, ends = np.empty(shape, np.intc), np.empty(shape), np.empty((2, shape[0]))
        index[:], value[:], ends[0], ends[1] = columns, weights, lower, upper
        flat: Indices = index.ravel()
        W: Matrix = value
        sides: Matrix = ends
        i: Int
        for i in range(W.shape[0]):
            self.push(
                W.shape[1], cython.address(flat[i * W.shape[1]]), cython.address(W[i, 0]), sides[0, i], sides[1, i]
            )

    def add_sparse(self, start: Any, index: Any, value: Any, lower: Any, upper: Any) -> None:
        """Append rows that are given in compressed sparse row form."""
        first: Ints = np.ascontiguousarray(start, int)
        columns: Indices = np.ascontiguousarray(index, np.intc)
        weights: Reals = np.ascontiguousarray(value, float)
        sides: Matrix = np.array([lower, upper], float)
        i: Int
        for i in range(sides.shape[1]):
            k: Int = first[i]
            self.push(
                first[i + 1] - k, cython.address(columns[k]), cython.address(weights[k]), sides[0, i], sides[1, i]
            )

    def extend(self, other: Any, chosen: Any = None) -> None:
        """Append all rows of another `Rows`, or those with the chosen indices."""
        source: Rows = other
        picked: Ints = np.arange(source.count) if chosen is None else np.ascontiguousarray(chosen, int)
        j: Int
        for j in range(picked.shape[0]):
            self.copy_row(source, picked[j])

    def take(self, chosen: Any = None) -> Any:
        """Return a copy of all rows, or of those with the chosen indices."""
        count: Int = self.count if chosen is None else len(chosen)
        copy: Rows = Rows(count, self.starts[self.count] if chosen is None else 3 * count)
        copy.extend(self, chosen)
        return copy

    def remove(self, dropped: cython.p_uchar) -> None:
        """Remove the rows for which the mask is set. The others keep their order."""
        count: Int = self.count
        end: Int = 0
        i: Int
        self.count = 0
        for i in range(count):
            k: Int = end
            end = self.starts[i + 1]
            if not dropped[i]:
                columns, weights = cython.address(self.columns[k]), cython.address(self.weights[k])
                self.push(end - k, columns, weights, self.least[i], self.most[i])

    def truncate(self, count: Int) -> None:
        """Keep only the first `count` rows."""
        self.count = min(self.count, count)

    def arrays(self) -> Sparse:
        """Return the rows as views of their arrays, which are valid until the rows change."""
        m, entries = self.count, self.starts[self.count]
        index, value = np.asarray(self.columns)[:entries], np.asarray(self.weights)[:entries]
        return Sparse(
            np.asarray(self.starts)[: m + 1], index, value, np.asarray(self.least)[:m], np.asarray(self.most)[:m]
        )

    def violations(self, x: Reals, first: Int = 0) -> Array:
        """Return how far x lies outside each row from `first` on, over max(1, the size of the row's largest term)."""
        result: Reals = np.zeros(self.count - first)
        i: Int
        k: Int
        for i in range(first, self.count):
            total: float = 0.0
            size: float = 1.0
            for k in range(self.starts[i], self.starts[i + 1]):
                total += self.weights[k] * x[self.columns[k]]
                size = max(size, fabs(self.weights[k] * x[self.columns[k]]))
            result[i - first] = max(self.least[i] - total, total - self.most[i]) / size
        return np.asarray(result)
