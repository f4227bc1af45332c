"""What is asked of a simulation, and what comes back."""

import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, ...]


class Request(NamedTuple):
    """One evaluation. With `trace`, autograd differentiates by those inputs."""

    x: Point
    trace: tuple[int, ...] = ()


class Run(NamedTuple):
    """The outputs (a yes/no answer is a bool), or why there are none. A trace gives one row for each output."""

    outputs: Sequence[float] = ()
    error: str = ""
    jacobian: Sequence[Sequence[float]] = ()


class Program:
    """The code behind a simulation. It can be pickled, and making one runs nothing."""

    traceable: ClassVar[bool] = False
    isolated: ClassVar[bool] = False  # always runs in a process of its own
    vectorised = False
    timeout: float | None = None  # of one call; enforced by the worker pool

    def definition(self) -> str:
        """Tells this program from others in an evaluation log."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Work before the first call, which no timeout covers."""

    def run(self, requests: Sequence[Request]) -> list[Run]:
        """One call; only a vectorised program gets several requests. Raises InputError if it cannot start at all."""
        raise NotImplementedError


def finite(value: float) -> float:
    return value if math.isfinite(value) else math.nan


def one_line(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= 300 else line[:300] + "..."


def describe(error: BaseException) -> str:
    return one_line(f"{type(error).__name__}: {error}".removesuffix(": "))
