"""Keep the open boxes of a search in a binary heap, the least bound first."""

import cython
import numpy as np
from cython.cimports.libc.string import memcpy
from cython.cimports.octagon_cli.kernel_types import Int

DEPTH_FIRST = cython.declare(
    cython.double, -1e300
)  # keys below this belong to boxes that came when the memory was full


class BoxQueue:
    """A record is a box's bound, its depth and its ends. Beyond `most` boxes, the deepest new one goes first.

    The first `count` of `places` are the heap's records, and the others are free.
    """

    def __init__(self, width: int, memory: float) -> None:
        self.width, self.most = width, int(memory / (16 * (width + 2)))
        self.count = 0
        self.records, self.keys, self.places = np.empty((64, width)), np.empty(64), np.arange(64)

    @property
    def bound(self) -> float:
        """This is the least bound of a box, or ∞ if there is none."""
        if self.count and self.keys[0] > DEPTH_FIRST:
            return self.keys[0]
        return float(np.asarray(self.records)[np.asarray(self.places)[: self.count], 0].min(initial=np.inf))

    def push(self, record: cython.p_double) -> None:
        k: Int = self.count
        if k == self.keys.shape[0]:
            more = k if k < self.most else 4096
            self.records = np.concatenate([self.records, np.empty((more, self.width))])
            self.keys, self.places = np.append(self.keys, np.empty(more)), np.append(self.places, k + np.arange(more))
        key: float = record[0] if k < self.most else DEPTH_FIRST * (1 + record[1])
        place: Int = self.places[k]
        memcpy(cython.address(self.records[place, 0]), record, 8 * self.width)
        while k and self.keys[(k - 1) // 2] >= key:  # of equal bounds, the newer goes first
            self.keys[k], self.places[k] = self.keys[(k - 1) // 2], self.places[(k - 1) // 2]
            k = (k - 1) // 2
        self.keys[k], self.places[k], self.count = key, place, self.count + 1

    def pop(self, record: cython.p_double) -> None:
        first: Int = self.places[0]
        memcpy(record, cython.address(self.records[first, 0]), 8 * self.width)
        self.count -= 1
        key: float = self.keys[self.count]
        place: Int = self.places[self.count]
        k: Int = 0
        while 2 * k + 1 < self.count:
            child: Int = 2 * k + 1
            if child + 1 < self.count and self.keys[child + 1] < self.keys[child]:
                child += 1
            if self.keys[child] > key:
                break
            self.keys[k], self.places[k], k = self.keys[child], self.places[child], child
        self.keys[k], self.places[k] = key, place
        self.places[self.count] = first
