"""Define the messages that a searching process sends to its supervisor, beside the events of `progress`."""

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
    """This message carries a point worth keeping: the best or the least violated so far, or a local optimum."""

    point: Checked
    source: str
    before_repair: float | None
    repaired: bool = False  # a repair ended here


@dataclass(frozen=True)
class Proven:
    """This message carries a new dual bound, and the name of the prover that gave it."""

    bound: float  # on the minimised objective; NaN withdraws every bound of the run
    source: str
    unit: float = 1.0  # the gap is closed over max(this, |objective|)


@dataclass(frozen=True)
class Note:
    """This message carries a remark for the user, which ends up in the Result's notes."""

    text: str
    failure: bool = False  # a stage has failed, so more time may not help


@dataclass(frozen=True)
class Facts:
    """This message sets fields of the Result. Later values replace earlier ones."""

    fields: dict[str, Any]


@dataclass(frozen=True)
class Finished:
    """This is a searcher's last message, which says why it stopped."""

    reason: StopReason


class Events:
    """This is the one channel by which everything leaves a search, as soon as it is known."""

    def __init__(self, send: Callable[[object], None], budget: Budget, sense: int) -> None:
        self.send, self._budget, self._sense = send, budget, sense
        self.objective_unit = 1.0  # times this, the search's objective values are in the model's units

    def own_sense(self, value: float) -> float | None:
        """Return a minimised, scaled objective value in the model's own sense and units, or None if not finite."""
        return self._sense * self.objective_unit * value + 0.0 if math.isfinite(value) else None

    def note(self, text: str) -> None:
        """Add a remark to the result's notes."""
        self.send(Note(text))

    def failure(self, text: str) -> None:
        """Add a remark to the result's notes that a stage has failed."""
        self.send(Note(text, failure=True))

    def announce(self, text: str) -> None:
        """Tell the log that a stage begins."""
        self.send(Stage(self._budget.elapsed, text))

    def tell(self, **fields: Any) -> None:
        """Set these fields of the Result."""
        self.send(Facts(fields))

    def log(
        self, kind: str, point: Point | None = None, mio: float = math.inf, trees: int = 0, leaves: int = 0
    ) -> None:
        """Send the log's row for one round, with its repaired point, its MIO's objective and the size of its trees."""
        repaired, violation = (self.own_sense(point.value), point.violation) if point else (None, None)
        self.send(Round(self._budget.elapsed, kind, trees, leaves, self.own_sense(mio), repaired, violation))
