"""Find points of a polynomial of binaries under linear rows, by simulated annealing."""

from bisect import insort
from functools import cached_property

import numpy as np

from octagon_cli import tuning
from octagon_cli.find.flips import Flips
from octagon_cli.find.interface import SharedState
from octagon_cli.find.polynomial import binary_model, is_binary, movable
from octagon_cli.state import work

RUN_GROWTH = 0.02  # each run gets this much more work than the last, so that easy models get a point early
WARM_STARTS = 0.4  # share of the runs that begin at the best point
WARM_TEMPERATURE = 0.4  # factor on the temperature of a run from the best point, so that it keeps most of that point


class LocalSearch:
    """This finder makes one annealing run in each turn, at temperatures that follow the runs that did best."""

    delay = -0.04  # about half a second before any other finder

    def __init__(self, context: SharedState) -> None:
        self._standard, self._rng, self._budget = context.standard, context.rng, context.budget
        self._incumbents, self._events = context.incumbents, context.events
        self.weight = tuning.LOCAL_SEARCH_WEIGHT * is_binary(context.standard)
        self._movable = movable(context.standard)
        self._rounds = 0
        self._runs: list[tuple[float, int, float]] = []  # from random points: the value, −number and heat, best first

    @cached_property
    def _flips(self) -> Flips | None:
        """This is the annealing kernel, or None if the objective cannot be expanded into a polynomial."""
        model = binary_model(self._standard)
        return model and Flips(model, len(self._standard.lower), int(self._rng.integers(2**62)))

    @property
    def ready(self) -> bool:
        return not self._rounds or self._flips is not None

    def _first_temperature(self) -> float:
        """Draw a first temperature, relative to a typical flip. It is mostly near that of one of the best runs."""
        if len(self._runs) < 4 or self._rng.random() < 0.3:
            return float(np.exp(self._rng.uniform(*np.log(tuning.HEAT))))
        return self._runs[self._rng.integers(3)][2] * float(np.exp(self._rng.normal(0, 0.3)))

    def step(self) -> None:
        """Anneal once, from the best point or a random one, and offer the result. Later runs are longer."""
        self._rounds += 1
        flips, standard, rng, best = self._flips, self._standard, self._rng, self._incumbents.incumbent
        if flips is None:
            return
        before, effort = flips.effort, int(min(RUN_GROWTH * self._rounds, tuning.LOCAL_SEARCH_WORK) / work.FLIP)
        warm = best is not None and rng.random() < WARM_STARTS
        z = best.x - standard.lower > 0.5 if best and warm else rng.random(len(standard.lower)) < rng.random()
        flips.begin_at(z & self._movable)
        if flips.mend(effort, flips.typical_change):
            size, heat = flips.typical_change, self._first_temperature()
            hot = size * heat * (WARM_TEMPERATURE if warm else 1.0)
            flips.anneal(effort, hot, hot / tuning.COOLING, size * 10 ** rng.uniform(-0.5, 0.6))
            if not warm:
                insort(self._runs, (flips.record, -self._rounds, heat))
        self._budget.spend(work.FLIP * (flips.effort - before))
        point = (
            self._incumbents.offer(
                np.where(self._movable, standard.lower + flips.best_point, standard.start), "local search"
            )
            if flips.record < np.inf
            else None
        )
        self._events.log("flips", point)
