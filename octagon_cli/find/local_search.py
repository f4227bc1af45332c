"""Simulated annealing and tabu search, for a polynomial of binaries under linear rows."""

from functools import cached_property

import numpy as np

from octagon_cli import tuning
from octagon_cli.find.flips import Flips
from octagon_cli.find.interface import FinderContext
from octagon_cli.find.polynomial import binary_model, is_binary
from octagon_cli.state import work


class LocalSearch:
    delay = -1e-6

    def __init__(self, context: FinderContext) -> None:
        self._standard, self._rng, self._budget = context.standard, context.rng, context.budget
        self._incumbents, self._events = context.incumbents, context.events
        self.weight = tuning.LOCAL_SEARCH_WEIGHT * is_binary(context.standard)
        self._rounds, self._heat = 0, 0.3  # the first temperature, over the typical change of a flip

    @cached_property
    def _flips(self) -> Flips | None:
        model = binary_model(self._standard)
        return model and Flips(model, len(self._standard.lower), int(self._rng.integers(2**62)))

    @property
    def exhausted(self) -> bool:
        return bool(self._rounds) and self._flips is None

    def step(self) -> None:
        """One run, from the best point or a random one. Runs get longer, and start at a heat that moves."""
        self._rounds += 1
        flips, standard, rng, best = self._flips, self._standard, self._rng, self._incumbents.incumbent
        if flips is None:
            return
        before, effort = flips.effort, int(min(0.01 * self._rounds, tuning.LOCAL_SEARCH_WORK) / work.FLIP)
        warm = best is not None and rng.random() < 0.4
        z = best.x - standard.lower > 0.5 if best and warm else rng.random(len(standard.lower)) < rng.random()
        flips.begin_at(z & (standard.lower < standard.upper))
        size = flips.typical_change
        if not len(standard.curved) and self._rounds % 2:
            flips.tabu(effort, int(4 + len(z) * rng.uniform(0.02, 0.2)))
        elif flips.mend(effort, size):
            size, price = flips.typical_change, 10 ** rng.uniform(-0.5, 0.7)
            accepted = flips.anneal(effort // 20, self._heat * size, self._heat * size, price * size)
            self._heat = float(np.clip(self._heat * (0.6 if accepted > 0.15 else 1.5), 1e-4, 3.0))
            hot = self._heat * size * (rng.uniform(0.15, 0.6) if warm else 1.0)
            flips.anneal(effort, hot, self._heat * size / 20, price * size)
        self._budget.spend(work.FLIP * (flips.effort - before))
        point = self._incumbents.offer(standard.lower + flips.best_point, "local search") if flips.record < np.inf else None
        self._events.log("flips", point)
