"""What a searching process tells its supervisor, beside the events of `progress`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from octagon_cli.model.check import Checked
from octagon_cli.progress import Round, Stage
from octagon_cli.result import StopReason
from octagon_cli.state.budget import Budget
from octagon_cli.state.point import Point


@dataclass(frozen=True)
class Found:
    """A point worth keeping: the best or the least violated so far, or a local optimum."""

    point: Checked
    source: str
    before_repair: float | None
    repaired: bool = False  # a repair ended here


@dataclass(frozen=True)
class Proven:
    bound: float  # on the minimised objective; NaN withdraws every bound of the run
    source: str
    unit: float = 1.0  # the gap is closed over max(this, |objective|)


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(frozen=True)
class Facts:
    """Fields of the Result. Later ones replace earlier ones."""

    fields: dict[str, Any]


@dataclass(frozen=True)
class Finished:
    reason: StopReason


class Events:
    """The one line on which everything leaves a search, as soon as it is known."""

    def __init__(self, send: Callable[[object], None], budget: Budget, sense: int) -> None:
        self.send, self._budget, self._sense = send, budget, sense
        self.objective_unit = 1.0  # of the values that the search works with

    def own_sense(self, value: float) -> float | None:
        return self._sense * self.objective_unit * value + 0.0 if math.isfinite(value) else None

    def note(self, text: str) -> None:
        self.send(Note(text))

    def announce(self, text: str) -> None:
        self.send(Stage(self._budget.elapsed, text))

    def tell(self, **fields: Any) -> None:
        self.send(Facts(fields))

    def log(
        self, kind: str, point: Point | None = None, mio: float = math.inf, trees: int = 0, leaves: int = 0
    ) -> None:
        repaired, violation = (self.own_sense(point.value), point.violation) if point else (None, None)
        self.send(Round(self._budget.elapsed, kind, trees, leaves, self.own_sense(mio), repaired, violation))
