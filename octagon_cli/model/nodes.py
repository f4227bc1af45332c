# cython: annotation_typing=False, boundscheck=True
"""Store a graph in flat arrays with a hash table, at a fraction of the memory of tuples and a dictionary."""

import math
from collections.abc import Iterator
from typing import Any

import cython
from cython.cimports.libc.math import isnan
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memcpy, memset


def _resized(block: Any, size: int) -> Any:
    moved = realloc(block, size)
    if not moved:
        raise MemoryError
    return moved


def _bits(value: float) -> int:
    """Return the bits of a double as an integer, for hashing."""
    bits = 0
    value += 0.0  # −0 equals 0
    memcpy(cython.address(bits), cython.address(value), 8)
    return bits


def _mixed(code: int, word: int) -> int:
    """Return the hash code with one more word mixed in."""
    code = (code ^ word) * cython.cast(cython.ulonglong, 0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio
    return code ^ (code >> 32)


class Terms:
    """Terms are pairs of a weight and a node: a list through `append`, or a heap through `push` and `pop`."""

    keys: Any
    weights: Any
    size: int
    room: int

    def __dealloc__(self) -> None:
        free(self.keys)
        free(self.weights)

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[tuple[float, int]]:
        return iter([(self.weights[k], self.keys[k]) for k in range(self.size)])

    def append(self, weight: float, key: int) -> int:
        if self.size == self.room:
            self.keys = cython.cast(cython.p_Py_ssize_t, _resized(self.keys, 8 * (2 * self.room + 16)))
            self.weights = cython.cast(cython.p_double, _resized(self.weights, 8 * (2 * self.room + 16)))
            self.room = 2 * self.room + 16
        self.keys[self.size], self.weights[self.size] = key, weight
        self.size += 1
        return 0

    def push(self, weight: float, node: int, turn: int) -> int:
        """Add a term to the heap. The highest node is on top, and among equal nodes the entry with the lowest turn."""
        k, key = self.size, (node << 32) + ((1 << 30) - turn) + (1 << 30)
        self.append(weight, key)
        while k and self.keys[(k - 1) >> 1] < key:
            self.keys[k], self.weights[k] = self.keys[(k - 1) >> 1], self.weights[(k - 1) >> 1]
            k = (k - 1) >> 1
        self.keys[k], self.weights[k] = key, weight
        return 0

    def top(self) -> int:
        """Return the highest node in the heap."""
        return self.keys[0] >> 32

    def pop(self) -> float:
        """Remove every entry of the top node, and return the sum of their weights, added in turn."""
        node, total = self.top(), 0.0
        while self.size and self.top() == node:
            total += self.weights[0]
            self.size -= 1
            self._sift_down(self.keys[self.size], self.weights[self.size])
        return total

    def _sift_down(self, key: int, weight: float) -> None:
        k, child = 0, 1
        while child < self.size:
            child += child + 1 < self.size and self.keys[child + 1] > self.keys[child]
            if self.keys[child] <= key:
                break
            self.keys[k], self.weights[k] = self.keys[child], self.weights[child]
            k, child = child, 2 * child + 1
        self.keys[k], self.weights[k] = key, weight


class Nodes:
    """Node n has the arguments edges[first[n]:first[n + 1]], a weight beside each, and the number values[n].

    A node is made by `begin`, `stage` for each argument, and `close`. Only `kind` checks that a node exists.
    """

    values: Any  # a constant, a sum's constant, a variable's index, or a position in `calls`
    first: Any
    flat: Any  # the flat form of each node, or −1 until it is known
    hashes: Any
    edges: Any
    weights: Any
    slots: Any  # 2·room nodes or −1, probed linearly
    size: int
    room: int
    end: int  # where the staged edges end
    edge_room: int

    def __cinit__(self) -> None:
        self.op: list[str] = []
        self.calls: list[Any] = []
        self.call_numbers: dict[Any, int] = {}
        self._grow()
        self.first[0] = 0

    def __dealloc__(self) -> None:
        free(self.values)
        free(self.first)
        free(self.flat)
        free(self.hashes)
        free(self.edges)
        free(self.weights)
        free(self.slots)

    def _grow(self) -> int:
        room = 2 * self.room if self.room else 64
        if room > 1 << 30:  # a node is a C int
            raise MemoryError
        self.values = cython.cast(cython.p_double, _resized(self.values, 8 * room))
        self.first = cython.cast(cython.p_uint, _resized(self.first, 4 * (room + 1)))
        self.flat = cython.cast(cython.p_int, _resized(self.flat, 4 * room))
        self.hashes = cython.cast(cython.p_uint, _resized(self.hashes, 4 * room))
        self.slots = cython.cast(cython.p_int, _resized(self.slots, 8 * room))
        self.room = room
        memset(self.slots, -1, 8 * room)
        for node in range(self.size):
            slot = self.hashes[node] & (2 * room - 1)
            while self.slots[slot] >= 0:
                slot = (slot + 1) & (2 * room - 1)
            self.slots[slot] = node
        return 0

    def kind(self, node: int) -> str:
        """Return the node's operator, or raise IndexError if there is no such node."""
        if not 0 <= node < self.size:
            raise IndexError(f"the graph has no node {node}")
        return self.op[node]

    def count(self, node: int) -> int:
        """Return the number of the node's arguments."""
        return self.first[node + 1] - self.first[node]

    def arg(self, node: int, k: int) -> int:
        return self.edges[self.first[node] + k]

    def weight(self, node: int, k: int) -> float:
        return self.weights[self.first[node] + k]

    def begin(self) -> None:
        """Start a new node, and discard any arguments that were staged before."""
        self.end = self.first[self.size]

    def stage(self, weight: float, node: int) -> int:
        """Add an argument, with its weight, to the node that is being made."""
        self.kind(node)
        if self.end == self.edge_room:
            if self.end > 1 << 30:  # `first` holds C ints
                raise MemoryError
            self.edges = cython.cast(cython.p_int, _resized(self.edges, 4 * (2 * self.end + 64)))
            self.weights = cython.cast(cython.p_double, _resized(self.weights, 8 * (2 * self.end + 64)))
            self.edge_room = 2 * self.end + 64
        self.edges[self.end], self.weights[self.end] = node, weight
        self.end += 1
        return 0

    def _hash(self, op: str, value: float) -> int:
        code = _mixed(hash(op), _bits(value))
        for k in range(self.first[self.size], self.end):
            code = _mixed(_mixed(code, self.edges[k]), _bits(self.weights[k]))
        return _mixed(code, 0)

    def _is_staged(self, node: int, op: str, value: float) -> bool:
        """Tell whether an existing node equals the one that is being made."""
        start = self.first[self.size]
        if self.count(node) != self.end - start or self.op[node] != op:
            return False
        for k in range(self.end - start):
            if self.arg(node, k) != self.edges[start + k] or self.weight(node, k) != self.weights[start + k]:
                return False
        return self.values[node] == value or (isnan(value) and isnan(self.values[node]))

    def close(self, op: str, value: float) -> int:
        """Return the node with the staged arguments: an equal one if there is one, and else a new one."""
        if self.size == self.room:
            self._grow()
        code, mask = self._hash(op, value), 2 * self.room - 1
        slot = code & mask
        while self.slots[slot] >= 0:
            if self.hashes[self.slots[slot]] == code and self._is_staged(self.slots[slot], op, value):
                return self.slots[slot]
            slot = (slot + 1) & mask
        node = self.size
        self.op.append(op)
        self.slots[slot], self.hashes[node], self.values[node], self.flat[node] = node, code, value, -1
        self.size += 1
        self.first[self.size] = self.end
        return node

    def args(self, node: int) -> tuple[int, ...]:
        return tuple([self.arg(node, k) for k in range(self.count(node))])

    def data(self, node: int) -> Any:
        """Return what `Graph.data` holds for the node, which is None for an operator."""
        op, value = self.kind(node), self.values[node]
        if op == "sum":
            return tuple([self.weight(node, k) for k in range(self.count(node))]), value
        if op == "const":
            return math.nan if isnan(value) else value
        if op == "var":
            return cython.cast(cython.Py_ssize_t, value)
        return self.calls[cython.cast(cython.Py_ssize_t, value)] if op == "call" else None


class Column:
    """A column shows the arguments or the data of all nodes as a list. Each entry is made on first use, and kept."""

    def __init__(self, nodes: Nodes, of_args: bool) -> None:
        self._nodes, self._of_args = nodes, of_args
        self._made: list[Any] = []

    def __len__(self) -> int:
        return self._nodes.size

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> Any:
        node = cython.cast(cython.Py_ssize_t, index)
        if not 0 <= node < len(self._made):
            node += self._nodes.size if node < 0 else 0
            self._nodes.kind(node)
            self._made += [None] * (node + 1 - len(self._made))
        made = self._made[node]
        if made is None:
            made = self._made[node] = self._nodes.args(node) if self._of_args else self._nodes.data(node)
        return made
