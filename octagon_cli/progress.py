"""These events leave a running solve through its one callback."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from octagon_cli.model.problem import Problem


@dataclass(frozen=True)
class Began:
    """The solve of this problem has begun."""

    problem: Problem


@dataclass(frozen=True)
class Stage:
    """A stage has begun, or a fallback was taken."""

    time: float
    text: str


@dataclass(frozen=True)
class Round:
    """A round has ended. Values are in the model's own sense, and None where there is none."""

    time: float
    kind: str
    trees: int
    leaves: int
    mio: float | None
    repaired: float | None
    violation: float | None
    best: float | None = None
    source: str = ""  # the stage that found the best point
    bound: float | None = None
    gap: float | None = None


@dataclass(frozen=True)
class Standing:
    """A standing is the joint progress of all searchers.

    It is sent after news, several times a second, and at the end.
    """

    time: float
    nodes: int = 0
    best: float | None = None
    source: str = ""  # the stage that found the best point
    bound: float | None = None
    gap: float | None = None
    last: bool = False


Event: TypeAlias = Began | Stage | Round | Standing
Progress: TypeAlias = Callable[[Event], None]
