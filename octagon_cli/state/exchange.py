"""Share memory among the processes of one solve: each searcher's best point and activity, and who has the threads."""

import mmap
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import OctagonError
from octagon_cli.processes import policy

LONGEST_LOAN = 3.0  # seconds, in case the borrower has crashed


class Activity(NamedTuple):
    """An activity is a stage or the run of a simulation, and the time on the monotonic clock at which it began."""

    name: str
    since: float


def _shared_memory(size: int, folder: str | None, exists: bool) -> mmap.mmap:
    """Map memory that begins as zeros. Forks share it, and so does any process that names the same folder."""
    if folder is None:
        return mmap.mmap(-1, size)
    if sys.platform == "win32":
        return mmap.mmap(-1, size, tagname=os.path.basename(folder))
    try:
        with open(os.path.join(folder, "exchange"), "r+b" if exists else "w+b") as file:
            if not exists:
                file.write(bytes(size))  # a hole in a file on a full disk would kill the process that touches it
                file.flush()
            return mmap.mmap(file.fileno(), size)
    except OSError as error:
        raise OctagonError(f"cannot write to {folder}: {error.strerror}; set TMPDIR") from None


class Exchange:
    """The exchange has a line of shared memory for each searcher. Pickled, it opens the same memory elsewhere.

    Each searcher writes only its own line. There is no lock: a torn point does no harm, as its reader checks it.
    """

    def __init__(self, searchers: int, variables: int, folder: str | None = None, exists: bool = False) -> None:
        if not exists and not policy.keeps_children():  # only forks will use it
            folder = None
        self.searchers, self._arguments = searchers, (searchers, variables, folder)
        line = [("value", float), ("since", float), ("activity", "S96"), ("point", float, variables * (searchers > 1))]
        layout = np.dtype([("lent_until", float), ("ended", float), ("lines", line, searchers)])
        self._shared = np.frombuffer(_shared_memory(layout.itemsize, folder, exists), layout)[0]
        lines = self._shared["lines"].reshape(searchers)
        self._values, self._since, self._activities, self._points = (lines[name] for name, *_ in line)
        if not exists:
            self._values[:], self._since[:], self._activities[:] = np.inf, time.monotonic(), b"its start"

    def __reduce__(self) -> tuple[Any, ...]:
        return Exchange, (*self._arguments, True)

    def post(self, searcher: int, value: float, x: Array) -> None:
        """Publish the searcher's point, if it is better than the last that it posted and there is another searcher."""
        if self.searchers > 1 and value < self._values[searcher]:
            self._points[searcher], self._values[searcher] = x, value

    def better_than(self, value: float) -> Array | None:
        """Return a copy of the best posted point if it is below the value, and otherwise None."""
        k = int(self._values.argmin())
        return self._points[k].copy() if self._values[k] < value else None

    def begin(self, searcher: int, activity: str) -> None:
        """Record what the searcher begins to do, so that a crash or a hang can be put down to it."""
        self._activities[searcher], self._since[searcher] = activity.encode(errors="replace"), time.monotonic()

    def activity(self, searcher: int) -> Activity:
        """Return what the searcher began last."""
        return Activity(self._activities[searcher].decode(errors="ignore"), float(self._since[searcher]))

    def end(self) -> None:
        """Tell the searchers that the solve is over."""
        self._shared["ended"] = 1.0

    @property
    def ended(self) -> bool:
        return bool(self._shared["ended"])

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Borrow the other searchers' threads within this context. Each of them rests from the end of its round."""
        self._shared["lent_until"] = time.monotonic() + LONGEST_LOAN
        try:
            yield
        finally:
            self._shared["lent_until"] = time.monotonic() + 0.02  # the next loan may follow at once

    def rest_while_lent(self) -> None:
        """Sleep for as long as another searcher has borrowed the threads."""
        while time.monotonic() < self._shared["lent_until"]:
            time.sleep(0.005)
