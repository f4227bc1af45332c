"""Keep the best point. Every candidate is checked here on the original model."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.check import Checked, check, strict_violation
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.standard import Standard
from octagon_cli.settings import Settings
from octagon_cli.state import work
from octagon_cli.state.bound import allowed_gap
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events, Found
from octagon_cli.state.exchange import Exchange
from octagon_cli.state.point import Point

CUTOFF_SHARE = 0.9  # the cutoff lies this share of the allowed gap below the incumbent, so reaching it closes the gap


class Incumbents:
    """This class holds one searcher's best point, and reports each improvement to the supervisor."""

    def __init__(
        self,
        original: Problem,
        standard: Standard,
        settings: Settings,
        budget: Budget,
        events: Events,
        on_best: Callable[[Array], None] = lambda _: None,
    ) -> None:
        self._original, self._standard, self._settings = original, standard, settings
        self._budget, self._events, self._on_best = budget, events, on_best
        self.best: Point | None = None  # while no point is feasible, the least violated

    @property
    def incumbent(self) -> Point | None:
        """The incumbent is the best feasible point, or None while none is known."""
        return self.best if self.best and self.best.feasible else None

    @property
    def value(self) -> float:
        """This is the incumbent's minimised objective, or ∞ while there is none."""
        return self.best.value if self.best and self.best.feasible else math.inf

    @property
    def cutoff(self) -> float:
        """The cutoff is the value that a point must beat to matter. A bound that reaches it closes the gap."""
        value, margin = self.value, CUTOFF_SHARE * allowed_gap(self._settings)
        return value - margin * max(1.0, abs(value)) if value < math.inf else value

    def _check(self, x: Array) -> Checked:
        self._budget.spend(work.check(self._original.tape.size))
        return check(self._original, self._standard.restore(x))

    def _snapped(self, x: Array) -> Array:
        """Round the integers, and set to 0 each semicontinuous or SOS variable that is off within the tolerance.

        A row could otherwise magnify what is left of such a variable, and gain from a switch that is off.
        """
        problem = self._original
        x = np.where(self._standard.integer, np.round(x), x)
        if problem.semicontinuous or problem.sos:
            own = x * self._standard.restore.units
            nearer_zero = np.abs(own) < np.abs(own - np.clip(own, problem.lower, problem.upper))
            off = [k for k in problem.semicontinuous if nearer_zero[k]]
            off += [k for sos in problem.sos for k in sos.outside(own)]
            x[[k for k in off if abs(own[k]) <= self._settings.feasibility_tolerance]] = 0.0
        return x

    def offer(self, x: Array, source: str | None, mio: float = math.inf, rough: bool = False) -> Point:
        """Check a point, keep it if it is the best, and return it with its verdict.

        `mio` is the objective that an approximation gave it.

        A point without a source is another searcher's, which has reported it. A `rough` point is one that a repair has
        yet to finish. It is not kept if it is feasible only because a large right side widens the tolerance, since it
        could then lie below the optimum by more than the gap.
        """
        standard = self._standard
        x = np.clip(np.nan_to_num(x[: len(standard.lower)]), standard.lower, standard.upper)
        x = self._snapped(x)
        checked = self._check(x)
        feasible = checked.violation <= self._settings.feasibility_tolerance
        total = max(checked.violation, float(checked.errors.sum()))
        value = self._original.sense * checked.objective / standard.objective_unit
        point = Point(x, value, checked.violation, feasible, total)
        strict = strict_violation(self._original, checked) if rough and feasible else 0.0
        if strict > self._settings.feasibility_tolerance:
            return replace(point, violation=strict, feasible=False)
        if self.best is None or point < self.best:
            if source:
                self._events.send(Found(checked, source, self._events.own_sense(mio)))
            self.best = point
            self._on_best(checked.x)
        return point

    def share(self, exchange: Exchange, searcher: int) -> None:
        """Post the incumbent, and take a better one from another searcher."""
        if self.incumbent:
            exchange.post(searcher, self.value, self.incumbent.x)
        if (x := exchange.better_than(self.value)) is not None:
            self.offer(x, None)

    def add_local_optimum(self, point: Point, source: str) -> None:
        """Report a feasible point at which a repair ended, if the user asked for several solutions."""
        if point.feasible and self._settings.solutions > 1:
            self._events.send(Found(self._check(point.x), source, None, repaired=True))
