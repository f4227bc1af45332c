"""What the searchers of one solve share in memory: the best point of each, and who has the threads."""

import mmap
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from octagon_cli.arrays import Array

LONGEST_LOAN = 3.0  # seconds, in case the borrower has crashed


class Exchange:
    """Made before the searchers fork. Each writes its own line. A torn point does no harm, as its reader checks it."""

    def __init__(self, searchers: int, variables: int) -> None:
        self.searchers = searchers
        lines = np.frombuffer(mmap.mmap(-1, 8 * searchers * (1 + variables))).reshape(searchers, -1)
        self._values, self._points = lines[:, 0], lines[:, 1:]
        self._values[:] = np.inf
        self._lent_until = np.frombuffer(mmap.mmap(-1, 8))

    def post(self, searcher: int, value: float, x: Array) -> None:
        if value < self._values[searcher]:
            self._points[searcher], self._values[searcher] = x, value

    def better_than(self, value: float) -> Array | None:
        k = int(self._values.argmin())
        return self._points[k].copy() if self._values[k] < value else None

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """The other searchers rest meanwhile, each from the end of its round."""
        self._lent_until[0] = time.monotonic() + LONGEST_LOAN
        try:
            yield
        finally:
            self._lent_until[0] = time.monotonic() + 0.02  # the next loan may follow at once

    def rest_while_lent(self) -> None:
        while time.monotonic() < self._lent_until[0]:
            time.sleep(0.005)
