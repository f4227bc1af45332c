"""These records say what is asked of a simulation's program, and what comes back."""

import math
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, ...]


class Request(NamedTuple):
    """A request asks for one evaluation at x. With `trace`, autograd differentiates by those inputs."""

    x: Point
    trace: tuple[int, ...] = ()


class Run(NamedTuple):
    """A run holds the outputs of one evaluation, or the reason why there are none.

    A yes/no answer is a bool. The run of a trace holds a Jacobian instead, with one row for each output.
    """

    outputs: Sequence[float] = ()
    error: str = ""
    jacobian: Sequence[Sequence[float]] = ()


Call: TypeAlias = Sequence[Request]
Finished: TypeAlias = Iterator[tuple[Call, list[Run]]]


class Program:
    """A program is the code behind a simulation. It can be pickled, and making one runs nothing."""

    traceable: ClassVar[bool] = False
    isolated: ClassVar[bool] = False  # whether it always runs in a process of its own
    vectorised = False
    timeout: float | None = None  # the seconds allowed for one call; enforced by the worker pool

    def definition(self) -> str:
        """Return a text that tells this program from others in an evaluation log."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Do the work that is needed before the first call, which no timeout covers."""

    def run(self, requests: Sequence[Request]) -> list[Run]:
        """Make one call, and return a run for each request. Only a Python function gets several.

        Raise InputError if the program cannot start at all.
        """
        raise NotImplementedError


def finite(value: float) -> float:
    """Return the value, or NaN if it is infinite."""
    return value if math.isfinite(value) else math.nan


def one_line(text: str) -> str:
    """Return the text on one line, cut off after 300 characters."""
    line = " ".join(text.split())
    return line if len(line) <= 300 else line[:300] + "..."


def describe(error: BaseException) -> str:
    """Return an exception's type and message on one line."""
    return one_line(f"{type(error).__name__}: {error}".removesuffix(": "))
