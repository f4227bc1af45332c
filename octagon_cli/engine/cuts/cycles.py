"""Separate the odd-cycle inequalities of the Boolean quadric polytope (Barahona and Mahjoub, 1986; Padberg, 1989).

The graph has a vertex for each factor in [0, 1], and an edge for each product w = x·y. The edge's value x + y − 2·w
tells whether its ends differ. Vertex 0 is the constant 0, and is joined to all others. Around a cycle, an even number
of edges differ. That is multilinear in the factors, so it holds for continuous ones too.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY
from cython.cimports.octagon_cli.engine.account import Account
from cython.cimports.octagon_cli.kernel_types import Int, Reals
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import Array
from octagon_cli.model.program import CODES
from octagon_cli.relax.factorable import Form

VIOLATED = cython.declare(cython.double, 0.05)  # the least violation of a cut, whose side is 1
EDGE = cython.declare(cython.double, 0.004)  # added to each edge's length, so that short cycles are preferred
FROM_ONE_VERTEX = cython.declare(Int, 4)  # the most cuts from one search
TABLE = cython.declare(Int, 8191)  # the size of the hash table of a round's cuts


def _products(form: Form) -> Array:
    """Return the columns (x, y, w) of each product of two variables in [0, 1] that lies on a cycle of such products."""
    layout, (column, _, _, slots) = form.layout, form.columns
    if form.box is None or not len(form.terms.slots):  # as in each MIO of a neighbourhood
        return np.zeros((0, 3), int)
    unit = np.zeros(len(column), bool)
    unit[slots] = (form.box[0, slots] >= 0) & (form.box[1, slots] == 1) & (layout.code[slots] == CODES["var"])
    own = slots[layout.code[slots] == CODES["mul"]]
    x, y = layout.args[layout.start[own]], layout.args[layout.start[own] + 1]
    edges = column[np.column_stack([x, y, own])[unit[x] & unit[y] & (x != y)]]
    for _ in range(20):  # vertices of degree 1 are peeled off
        degrees = np.bincount(edges[:, :2].ravel(), minlength=len(slots))
        edges = edges[(degrees[edges[:, :2]] > 1).all(axis=1)]
    return np.asarray(edges)


class OddCycles:
    """This finds shortest odd cycles by Dijkstra's method. State 2·v + p is vertex v, after a path of parity p.

    An edge keeps the parity at the length of its value, or changes it at 1 less that. A cycle below 1 is violated.
    """

    def __init__(self, form: Form) -> None:
        self.account, products = Account("odd cycles"), _products(form)
        factors = np.unique(products[:, :2])
        ends = np.searchsorted(factors, products[:, :2]) + 1
        ends = np.vstack([ends, np.column_stack([0 * factors, 1 + np.arange(len(factors))])])
        self.vertices, self.edges = len(factors) + 1, len(ends)
        self.vertex_column = np.append(-1, factors)
        self.edge_column = np.append(products[:, 2], np.full(len(factors), -1))
        self.tail, self.head = ends.T.copy()
        order = np.argsort(ends.ravel(), kind="stable")
        self.first = np.searchsorted(ends.ravel()[order], np.arange(self.vertices + 1))
        self.incident, self.neighbour = order // 2, ends.ravel()[order ^ 1]
        self.value, self.distance = np.zeros(self.edges + 1), np.full(2 * self.vertices, np.inf)
        self.previous, self.through, self.reached, self.stamp, self.heap, self.place = np.full(
            (6, 2 * self.vertices), -1
        )
        self.dense, self.weights = np.zeros((2, len(form.cost) + 1))
        self.columns, self.listed = np.zeros(len(form.cost) + 1, np.intc), np.zeros(len(form.cost) + 1, np.uint8)
        self.table = np.zeros(TABLE, int)
        self.active: bool = False
        self.effort: int = 0
        self.source: int = 0
        self.stamps: int = 0
        self.count: int = 0
        self.waiting: int = 0
        self.length: int = 0
        self.key: int = 0
        self.side: float = 0.0

    @property
    def applies(self) -> bool:
        return self.edges > 0

    def sift_up(self, state: Int, at: Int) -> None:
        """Put a state at its place in the heap, which is `at` or above."""
        while at and self.distance[self.heap[(at - 1) // 2]] > self.distance[state]:
            self.heap[at] = self.heap[(at - 1) // 2]
            self.place[self.heap[at]], at = at, (at - 1) // 2
        self.heap[at], self.place[state] = state, at

    def pop(self) -> Int:
        """Take the nearest state from the heap."""
        nearest: Int = self.heap[0]
        at: Int = 0
        self.waiting -= 1
        while 2 * at + 1 < self.waiting:
            child: Int = 2 * at + 1
            child += child + 1 < self.waiting and self.distance[self.heap[child + 1]] < self.distance[self.heap[child]]
            self.heap[at] = self.heap[child]
            self.place[self.heap[at]], at = at, child
        self.sift_up(self.heap[self.waiting], at)
        self.place[nearest] = -1
        return nearest

    def reach(self, state: Int, distance: float, previous: Int, edge: Int) -> None:
        """Record a shorter path to a state."""
        if self.distance[state] == INFINITY:
            self.reached[self.count], self.count = state, self.count + 1
            self.place[state], self.waiting = self.waiting, self.waiting + 1
        self.distance[state], self.previous[state], self.through[state] = distance, previous, edge
        self.sift_up(state, self.place[state])

    def add(self, column: Int, weight: float) -> None:
        """Add a term to the cut that is being made. The column −1 is the constant 0."""
        if column >= 0:
            if not self.listed[column]:
                self.columns[self.length], self.listed[column], self.length = column, True, self.length + 1
            self.dense[column] += weight

    def add_edge(self, edge: Int, odd: Int) -> None:
        """Add an edge's value to the cut, or 1 less that if it changes the parity."""
        sign: float = 1.0 - 2 * odd
        self.add(self.vertex_column[self.tail[edge]], sign)
        self.add(self.vertex_column[self.head[edge]], sign)
        self.add(self.edge_column[edge], -2 * sign)
        self.side, self.key = self.side - odd, self.key + (2 * edge + odd + 1) * (2 * edge + odd + 1) * 40503 % 1000003

    def cut(self, one: Int, other: Int, edge: Int, odd: Int, rows: Rows) -> cython.bint:
        """Append the cut of the odd cycle that the edge closes between the paths to two states, unless it is known."""
        state: Int = one
        k: Int
        self.length, self.side, self.key, self.stamps = 0, 1.0, 0, self.stamps + 1
        self.add_edge(edge, odd)
        while state >= 0:
            self.stamp[state], state = self.stamps, self.previous[state]
        fork: Int = other
        while self.stamp[fork] != self.stamps:
            fork = self.previous[fork]
        for k in range(2):
            state = other if k else one
            while state != fork:
                self.add_edge(self.through[state], (state ^ self.previous[state]) & 1)
                state = self.previous[state]
        for k in range(self.length):
            self.weights[k], self.dense[self.columns[k]] = self.dense[self.columns[k]] / 2, 0.0
            self.listed[self.columns[k]] = False
        self.effort += 10 * self.length
        if self.table[self.key % TABLE] == self.key:
            return False
        self.table[self.key % TABLE] = self.key
        rows.push(
            self.length, cython.address(self.columns[0]), cython.address(self.weights[0]), self.side / 2, INFINITY
        )
        return True

    def search(self, source: Int, rows: Rows) -> None:
        """Append cuts of violated cycles through a vertex. Each is two paths shorter than ½, and one edge."""
        found: Int = 0
        k: Int
        odd: Int
        self.count = self.waiting = 0
        self.reach(2 * source, 0.0, -1, -1)
        while self.waiting and found < FROM_ONE_VERTEX:
            state: Int = self.pop()
            self.effort += 20 + 4 * (self.first[state // 2 + 1] - self.first[state // 2])
            for k in range(self.first[state // 2], self.first[state // 2 + 1]):
                edge: Int = self.incident[k]
                for odd in range(2):
                    distance: float = self.distance[state] + EDGE + (1 - self.value[edge] if odd else self.value[edge])
                    reached: Int = 2 * self.neighbour[k] + ((state ^ odd) & 1)
                    closes: cython.bint = distance + self.distance[reached ^ 1] < 1 - VIOLATED
                    if closes and self.place[reached ^ 1] < 0 and found < FROM_ONE_VERTEX:
                        found += self.cut(state, reached ^ 1, edge, odd, rows)
                    # A cycle through the constant has chords, so only its triangles are wanted.
                    if distance < min(self.distance[reached], 0.5) and (self.neighbour[k] or state == 2 * source):
                        self.reach(reached, distance, state, edge)
        for k in range(self.count):
            self.distance[self.reached[k]], self.place[self.reached[k]] = INFINITY, -1

    def is_fractional(self, vertex: Int) -> cython.bint:
        """Tell whether any edge at the vertex has a fractional value."""
        k: Int
        for k in range(self.first[vertex], self.first[vertex + 1]):
            if VIOLATED < self.value[self.incident[k]] < 1 - VIOLATED:
                return True
        return False

    def separate(self, x: Reals, rows: Rows, most: Int, effort: float) -> Int:
        """Append about `most` cuts that the columns x violate, within that effort, and return their number."""
        before: Int = rows.count
        stop: float = self.effort + effort
        k: Int
        self.account.start()
        for k in range(self.edges):
            value: float = x[self.vertex_column[self.head[k]]]
            if self.tail[k]:
                value += x[self.vertex_column[self.tail[k]]] - 2 * x[self.edge_column[k]]
            self.value[k] = min(max(value, 0.0), 1.0)
        self.table[:] = 0
        self.effort += 3 * self.edges + TABLE // 8
        for _ in range(self.vertices - 1):
            self.source = self.source % (self.vertices - 1) + 1  # each call goes on where the last one ended
            if self.is_fractional(self.source):
                self.search(self.source, rows)
            if rows.count - before >= most or self.effort > stop:
                break
        self.account.stop(rows.count - before)
        return rows.count - before
