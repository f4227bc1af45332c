"""Count the calls, the results and the seconds of one part of the engine."""

import cython
from cython.cimports.cpython.time import perf_counter
from cython.cimports.octagon_cli.kernel_types import Int


class Account:
    """An account belongs to one separator, propagator or branching rule of one thread. No decision depends on it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.calls: int = 0
        self.results: int = 0
        self.seconds: cython.double = 0.0

    def start(self) -> None:
        self.began = perf_counter()

    def stop(self, results: Int) -> None:
        """End a call that gave that many cuts, bound changes or splits."""
        self.calls, self.results = self.calls + 1, self.results + results
        self.seconds += perf_counter() - self.began
