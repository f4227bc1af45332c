"""Search simulations that take microseconds. Fitting a model for each run would cost a thousand times the run."""

import math
from collections.abc import Callable

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.blackbox.archive import Archive
from octagon_cli.find.evolution import Population, merits
from octagon_cli.presolve.standard import Standard
from octagon_cli.state.budget import Budget, OutOfTime
from octagon_cli.state.incumbents import Incumbents

QUICK = 2e-3  # a simulation is cheap if a run, with its way there and back, can take less than so many seconds
IDLE_POPULATIONS = 4  # so many in a row with no gain end the search, times the effort
OFFER_EVERY = 10  # generations
STEP = 1.5e-8  # of a forward difference, as a share of the variable's size


class CheapSearch:
    """This runs differential evolution with restarts, and a quasi-Newton polish where there are no rows.

    Its runs are counted, but not kept. A point that leads is run once more, through the archive.
    """

    def __init__(
        self, standard: Standard, archive: Archive, incumbents: Incumbents, budget: Budget, rng: Random
    ) -> None:
        self._standard, self._archive, self._incumbents = standard, archive, incumbents
        self._budget, self._rng, self._free = budget, rng, ~standard.integer & (standard.lower < standard.upper)
        self._offered = math.inf, math.inf

    def _offer(self, x: Array, merit: tuple[float, float], source: str) -> None:
        if merit < self._offered:
            self._offered = merit
            self._archive.run([x], source)

    def _polish(self, x: Array) -> None:
        """Descend from x by L-BFGS-B. Each gradient is one batch of forward differences."""
        standard, free = self._standard, self._free
        if standard.problem.rows or not free.any():
            return
        from scipy.optimize import minimize

        lower, upper, visited = standard.lower[free], standard.upper[free], [(math.inf, x)]

        def with_gradient(z: Array) -> tuple[float, Array]:
            X, step = np.tile(x, (1 + len(z), 1)), STEP * np.maximum(np.abs(z), np.minimum(upper - lower, 1.0))
            step = np.where(z + step > upper, -step, step)
            X[:, free] = np.clip(z + np.vstack([0 * z, np.diag(step)]), lower, upper)
            values = merits(standard, X)[1]
            visited.append((values[0], X[0].copy()))
            if self._budget.left <= 0 or not np.isfinite(values).all():
                raise StopIteration
            return values[0], (values[1:] - values[0]) / step

        try:
            with self._archive.evaluator.unrecorded():
                options = {"ftol": 1e-14, "gtol": 1e-9, "maxfun": 100 + 20 * len(lower)}
                minimize(
                    with_gradient, x[free], jac=True, method="L-BFGS-B", bounds=[*zip(lower, upper)], options=options
                )
        except StopIteration:
            pass
        value, best = min(visited, key=lambda entry: entry[0])
        self._offer(best, (0.0 if value < math.inf else math.inf, value), "quasi-Newton")

    def _evolve(self, run: int, account: Callable[[], None]) -> None:
        """Evolve one population until it is spent. Its best member is polished after 10, 20, 40… generations."""
        with self._archive.evaluator.unrecorded():
            population = Population(self._standard, self._rng, run)
        while True:
            with self._archive.evaluator.unrecorded():
                population.evolve()
            spent, (rounds, rest) = population.spent, divmod(population.generations, OFFER_EVERY)
            if spent or not rest or self._budget.left < 0.1:
                self._offer(population.best, population.merit, "evolution")
                account()
            if self._budget.left <= 0:
                raise OutOfTime
            if spent or (not rest and rounds.bit_count() == 1):
                self._polish(population.best)
            if spent:
                return

    def run(self, effort: float, account: Callable[[], None]) -> None:
        """Search until several populations in a row have found nothing better."""
        run = idle = 0
        while idle < IDLE_POPULATIONS * effort:
            before = self._incumbents.best
            with self._budget.stage("evolve"):
                self._evolve(run, account)
            gained = before and self._incumbents.best and self._incumbents.best.improves_on(before)
            run, idle = run + 1, 0 if gained else idle + 1
