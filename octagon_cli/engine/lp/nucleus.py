"""Hold the nucleus of a basis, which is what its singletons leave, during Gaussian elimination by Markowitz's rule."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.octagon_cli.kernel_types import Int

from octagon_cli.arrays import grown

THRESHOLD = cython.declare(cython.double, 0.1)  # a pivot is at least this share of its column's largest entry
SINGULAR = cython.declare(cython.double, 1e-10)  # a column with no larger entry depends on the others
CLOSED = cython.declare(Int, -1)  # the count of a row or a column that is eliminated


class Nucleus:
    """The nucleus is a sparse matrix whose entries are linked by row and by column.

    The entries of an eliminated row or column stay in the lists, and are skipped.
    """

    def __init__(self, columns: Int) -> None:
        self.row, self.column, self.next_in_row, self.next_in_column = np.zeros((4, 1), int)
        self.row_first, self.row_count, self.rows, self.place = np.zeros((4, 1), int)
        self.column_first, self.column_count, self.columns = np.zeros((3, columns + 1), int)
        self.value = np.zeros(1)
        self.entries: int = 0
        self.merit: float = INFINITY  # of the chosen pivot; less is better
        self.effort: int = 0

    def grow(self, entries: Int, rows: Int) -> None:
        """Make room for that many entries and rows."""
        with cython.gil:
            if entries >= self.value.shape[0]:
                self.row, self.column = grown(self.row, 2 * entries), grown(self.column, 2 * entries)
                self.next_in_row = grown(self.next_in_row, 2 * entries)
                self.next_in_column = grown(self.next_in_column, 2 * entries)
                self.value = grown(self.value, 2 * entries)
            if rows >= self.rows.shape[0]:
                self.row_first, self.row_count, self.rows, self.place = np.zeros((4, 2 * rows), int)

    def clear(self, rows: Int) -> None:
        """Begin an empty matrix, whose rows have numbers below `rows`."""
        if rows >= self.rows.shape[0]:
            self.grow(0, rows)
        self.entries = self.height = self.width = 0

    def open_row(self, i: Int) -> None:
        self.row_first[i], self.row_count[i], self.rows[self.height] = -1, 0, i
        self.height += 1

    def open_column(self, j: Int) -> None:
        self.column_first[j], self.column_count[j], self.columns[self.width] = -1, 0, j
        self.width += 1

    def add(self, i: Int, j: Int, value: float) -> None:
        """Add an entry to an open row and an open column."""
        e: Int = self.entries
        if e >= self.value.shape[0]:
            self.grow(e, 0)
        self.row[e], self.column[e], self.value[e], self.entries = i, j, value, e + 1
        self.next_in_row[e], self.next_in_column[e] = self.row_first[i], self.column_first[j]
        self.row_first[i] = self.column_first[j] = e
        self.row_count[i] += 1
        self.column_count[j] += 1

    def largest(self, j: Int) -> float:
        """Return the size of the largest entry that is left in a column."""
        largest: float = 0.0
        e: Int = self.column_first[j]
        while e >= 0:
            if self.row_count[self.row[e]] != CLOSED:
                largest = max(largest, fabs(self.value[e]))
            e = self.next_in_column[e]
        return largest

    def consider(self, entry: Int, largest: float) -> None:
        """Choose the entry as the pivot if it is stable, and promises less fill than the one that was chosen."""
        size: float = fabs(self.value[entry])
        fill: Int = (self.row_count[self.row[entry]] - 1) * (self.column_count[self.column[entry]] - 1)
        if size >= THRESHOLD * largest and size > SINGULAR and fill - size / largest < self.merit:
            self.chosen, self.merit = entry, fill - size / largest

    def pivot(self) -> Int:
        """Return the next pivot's entry, from the shortest column or the shortest row, or −1 if there is none.

        A column without a usable entry is closed.
        """
        k: Int
        self.chosen, self.merit = -1, INFINITY
        while self.chosen < 0:
            j: Int = -1
            shortest: Int = self.entries + 1
            for k in range(self.width - 1, -1, -1):
                count: Int = self.column_count[self.columns[k]]
                if count == CLOSED:
                    self.width -= 1
                    self.columns[k] = self.columns[self.width]
                elif count < shortest:
                    j, shortest = self.columns[k], count
                    if count <= 1:
                        break
            if j < 0:
                return -1
            largest: float = self.largest(j)
            e: Int = self.column_first[j]
            while e >= 0:
                if self.row_count[self.row[e]] != CLOSED:
                    self.consider(e, largest)
                e = self.next_in_column[e]
            if self.chosen < 0:
                self.column_count[j] = CLOSED
        i: Int = -1
        for k in range(self.height - 1 if self.merit > 0 else -1, -1, -1):
            count = self.row_count[self.rows[k]]
            if count == CLOSED:
                self.height -= 1
                self.rows[k] = self.rows[self.height]
            elif 0 < count <= shortest - (i >= 0):
                i, shortest = self.rows[k], count
        e = self.row_first[i] if i >= 0 else -1
        while e >= 0:
            if self.column_count[self.column[e]] != CLOSED:
                self.consider(e, self.largest(self.column[e]))
            e = self.next_in_row[e]
        self.effort += 30 + self.width
        return self.chosen

    def take_column(self, pivot: Int, rows: cython.p_int, multipliers: cython.p_double) -> Int:
        """Close the pivot's column, write its other entries divided by the pivot, and return their number."""
        size: Int = 0
        e: Int = self.column_first[self.column[pivot]]
        while e >= 0:
            if e != pivot and self.row_count[self.row[e]] != CLOSED:
                rows[size], multipliers[size] = self.row[e], self.value[e] / self.value[pivot]
                self.row_count[self.row[e]] -= 1
                size += self.value[e] != 0
            e = self.next_in_column[e]
        self.column_count[self.column[pivot]] = CLOSED
        return size

    def take_row(self, pivot: Int, columns: cython.p_int, values: cython.p_double) -> Int:
        """Close the pivot's row, write its entries in the open columns, and return their number."""
        size: Int = 0
        e: Int = self.row_first[self.row[pivot]]
        while e >= 0:
            if self.column_count[self.column[e]] != CLOSED:
                columns[size], values[size] = self.column[e], self.value[e]
                self.column_count[self.column[e]] -= 1
                size += self.value[e] != 0
            e = self.next_in_row[e]
        self.row_count[self.row[pivot]] = CLOSED
        return size

    def subtract(self, j: Int, factor: float, size: Int, rows: cython.p_int, multipliers: cython.p_double) -> None:
        """Subtract from column j that many times the multipliers of the pivot's column."""
        k: Int
        for k in range(size):
            self.place[rows[k]] = -1
        e: Int = self.column_first[j]
        while e >= 0:
            self.place[self.row[e]], e = e, self.next_in_column[e]
        for k in range(size):
            if self.place[rows[k]] >= 0:
                self.value[self.place[rows[k]]] -= factor * multipliers[k]
            else:
                self.add(rows[k], j, -factor * multipliers[k])
        self.effort += 4 * size + 2 * self.column_count[j]
