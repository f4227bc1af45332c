"""Keep the dual bound: no point that satisfies the model exactly has a lower minimised objective."""

import math

from octagon_cli.settings import Settings
from octagon_cli.state.events import Events, Proven
from octagon_cli.state.witness import Witness

SMALLEST_GAP = 1e-9  # outward rounding keeps a bound this far from the optimum
CONTRADICTION = 1e-4  # a point that uses the tolerance may lie below the bound, but by no more than this


def allowed_gap(settings: Settings) -> float:
    """Return the gap that counts as closed. It is the user's, unless that is smaller than rounding lets a bound get."""
    return max(settings.gap, SMALLEST_GAP)


def relative_gap(value: float, bound: float) -> float:
    """Return the gap from a feasible value down to a bound, over max(1, |value|).

    It is ∞ if either is missing, or if the value shows the bound to be wrong.
    """
    gap = (value - bound) / max(1.0, abs(value))
    return max(gap, 0.0) if gap > -CONTRADICTION else math.inf


class Bound:
    """This is the best bound that one searcher has proven. It only rises."""

    def __init__(self, events: Events, witness: Witness | None) -> None:
        self._events, self._witness = events, witness
        self.value = -math.inf

    def raise_to(self, value: float, source: str) -> None:
        """Take the value as the bound if it is higher, after checking it against any witness, and report it."""
        if value > self.value:
            if self._witness:
                self._witness.check_bound(source, value)
            self.value = value
            unit = self._events.objective_unit
            self._events.send(Proven(value * unit, source, unit))
