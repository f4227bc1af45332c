"""Track the time that a search has left, and the work that it has done."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class OutOfTime(Exception):
    """This is raised to end a search whose time limit has passed."""

    pass


class Budget:
    """The budget keeps the deadline, the seconds of each stage, and the work, which unlike the clock repeats."""

    def __init__(
        self, limit: float = 1e6, began: float | None = None, on_stage: Callable[[str], None] = lambda _: None
    ) -> None:
        """Start a budget of `limit` seconds, which count from `began` on the monotonic clock."""
        self._on_stage = on_stage
        self.limit, self._began = min(limit, 1e6), time.monotonic() if began is None else began
        self.deadline = self._began + self.limit
        self.work = 0.0  # in the estimated seconds of `work.py`
        self._times: dict[str, float] = defaultdict(float)
        self._stage, self._since = "search", time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def left(self) -> float:
        return self.deadline - time.monotonic()

    def spend(self, work: float) -> None:
        self.work += work

    def _switch(self, stage: str) -> None:
        now = time.monotonic()
        self._times[self._stage] += now - self._since
        self._stage, self._since = stage, now
        self._on_stage(stage)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the time spent inside to this stage alone. Raise OutOfTime on entry if the deadline has passed."""
        if self.left <= 0:
            raise OutOfTime
        outer = self._stage
        self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)

    def stage_times(self) -> dict[str, float]:
        """Return the seconds spent in each stage so far."""
        self._switch(self._stage)
        return dict(self._times)
