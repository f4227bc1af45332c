"""The best point of each searcher of one solve, in shared memory."""

import mmap

import numpy as np

from octagon_cli.arrays import Array


class Exchange:
    """Made before the searchers fork. Each writes its own line. A torn point does no harm, as its reader checks it."""

    def __init__(self, searchers: int, variables: int) -> None:
        self.searchers = searchers
        lines = np.frombuffer(mmap.mmap(-1, 8 * searchers * (1 + variables))).reshape(searchers, -1)
        self._values, self._points = lines[:, 0], lines[:, 1:]
        self._values[:] = np.inf

    def post(self, searcher: int, value: float, x: Array) -> None:
        if value < self._values[searcher]:
            self._points[searcher], self._values[searcher] = x, value

    def better_than(self, value: float) -> Array | None:
        k = int(self._values.argmin())
        return self._points[k].copy() if self._values[k] < value else None
