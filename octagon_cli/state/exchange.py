"""Share memory among the searchers of one solve: the best point of each, and whether their threads are lent."""

import mmap
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from octagon_cli.arrays import Array

LONGEST_LOAN = 3.0  # seconds, in case the borrower has crashed


class Exchange:
    """The exchange has a line of shared memory for each searcher's best point, and must be made before they fork.

    Each searcher writes only its own line. There is no lock: a torn point does no harm, as its reader checks it.
    """

    def __init__(self, searchers: int, variables: int) -> None:
        self.searchers = searchers
        lines = np.frombuffer(mmap.mmap(-1, 8 * searchers * (1 + variables))).reshape(searchers, -1)
        self._values, self._points = lines[:, 0], lines[:, 1:]
        self._values[:] = np.inf
        self._lent_until = np.frombuffer(mmap.mmap(-1, 8))

    def post(self, searcher: int, value: float, x: Array) -> None:
        """Publish the searcher's point, if it is better than the last that it posted."""
        if value < self._values[searcher]:
            self._points[searcher], self._values[searcher] = x, value

    def better_than(self, value: float) -> Array | None:
        """Return a copy of the best posted point if it is below the value, and otherwise None."""
        k = int(self._values.argmin())
        return self._points[k].copy() if self._values[k] < value else None

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Borrow the other searchers' threads within this context. Each of them rests from the end of its round."""
        self._lent_until[0] = time.monotonic() + LONGEST_LOAN
        try:
            yield
        finally:
            self._lent_until[0] = time.monotonic() + 0.02  # the next loan may follow at once

    def rest_while_lent(self) -> None:
        """Sleep for as long as another searcher has borrowed the threads."""
        while time.monotonic() < self._lent_until[0]:
            time.sleep(0.005)
