"""Events that leave a running solve through its one callback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Stage:
    """A stage has begun, or a fallback was taken."""

    time: float
    text: str


@dataclass(frozen=True)
class Round:
    """One row of the log. Values are in the model's own sense, and None where there is none."""

    time: float
    kind: str
    trees: int
    leaves: int
    mio: float | None
    repaired: float | None
    violation: float | None
    best: float | None = None
    source: str = ""  # of the best point
    bound: float | None = None
    gap: float | None = None


Progress: TypeAlias = Callable[[Stage | Round], None]
