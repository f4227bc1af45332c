"""Find points by differential evolution, where a whole population is cheap to evaluate.

The parameters adapt as in SHADE (Tanabe and Fukunaga, 2013). A less violated point beats a more violated one, whatever
its objective.
"""

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.find.interface import FinderContext
from octagon_cli.presolve.standard import UNBOUNDED, Standard
from octagon_cli.state import work

MEMORY = 6  # generations whose successful parameters are remembered
ELITE = 0.15  # the share of the population towards which the others move
CONVERGED = 1e-7  # the spread of the values, over max(1, |best|), at which a population is spent
GAIN = 1e-9
MOST_VARIABLES, LARGEST_POPULATION = 200, 1000
IDLE_POPULATIONS = 1  # the finder retires after so many with no gain, and one more for every two variables
GENERATIONS = 10  # in one round of the finder


def can_evolve(standard: Standard) -> bool:
    """Tell whether the model is a box of few variables with no equality, which no random point would meet."""
    least, most = standard.problem.row_bounds
    bounded = np.abs([standard.lower, standard.upper]).max(initial=0.0) < UNBOUNDED
    few = 0 < np.count_nonzero(standard.lower < standard.upper) <= MOST_VARIABLES
    return bool(bounded and few and not standard.switched.any() and not (least == most).any())


def merits(standard: Standard, X: Array) -> Array:
    """Return the total violation and the objective at each row of X, as two rows. Both are ∞ where undefined."""
    values, (least, most) = standard.problem.tape.values(X), standard.problem.row_bounds
    nearest = np.clip(values[:, :-1], least, most)
    violation = (np.abs(values[:, :-1] - nearest) / np.maximum(1.0, np.abs(nearest))).sum(axis=1)
    return np.where(np.isfinite(values).all(axis=1), [violation, values[:, -1]], np.inf)


class Population:
    """A population is one run of differential evolution. Each later run of a search has half as many members more."""

    def __init__(self, standard: Standard, rng: Random, run: int) -> None:
        self._standard, self._rng, n = standard, rng, len(standard.lower)
        self.size = int(min((10 + 4 * min(n, 30)) * 1.5 ** min(run, 20), LARGEST_POPULATION))
        self._low, self._high = standard.lower - standard.integer / 2, standard.upper + standard.integer / 2
        strata = rng.permuted(np.tile(np.arange(self.size), (n, 1)), axis=1).T  # a Latin hypercube
        self._X = self._low + (strata + rng.random(strata.shape)) / self.size * (self._high - self._low)
        self._merits = merits(standard, self._points(self._X))
        # Runs begin in turn with many and with few variables crossed over. Few suit a separable function.
        self._scales, self._rates = np.full(MEMORY, 0.5), np.full(MEMORY, (0.2, 0.8)[run % 2])
        self.generations = self._idle = 0

    def _points(self, X: Array) -> Array:
        standard = self._standard
        return np.clip(np.where(standard.integer, np.round(X), X), standard.lower, standard.upper)

    @property
    def _order(self) -> Array:
        return np.lexsort(self._merits[::-1])

    @property
    def best(self) -> Array:
        return self._points(self._X[self._order[0]])

    @property
    def merit(self) -> tuple[float, float]:
        """These are the violation and the objective of the best member."""
        violation, value = self._merits[:, self._order[0]].tolist()
        return violation, value

    @property
    def spent(self) -> bool:
        """This is true once the members have the same value, or the best has long stayed the same."""
        spread = np.ptp(self._merits, axis=1).sum()
        return bool(spread <= CONVERGED * max(1.0, abs(self.merit[1])) or self._idle > 40 + 10 * self._X.shape[1])

    def _trials(self, scale: Array, rate: Array) -> Array:
        """Return a trial for each member, by current-to-pbest/1 with binomial crossover."""
        X, rng, size = self._X, self._rng, self.size
        elite = self._order[rng.integers(max(2, int(ELITE * size)), size=size)]
        first = rng.integers(size, size=size)
        second = (first + rng.integers(1, size, size=size)) % size
        mutant = X + scale[:, None] * (X[elite] - X + X[first] - X[second])
        on_bound = np.clip(mutant, self._low, self._high)  # half of those that leave the box stay on its face
        mutant = np.where((mutant == on_bound) | (rng.random((size, 1)) < 0.5), on_bound, (on_bound + X) / 2)
        crossed = rng.random(X.shape) < rate[:, None]
        crossed[np.arange(size), rng.integers(X.shape[1], size=size)] = True
        return np.where(crossed, mutant, X)

    def evolve(self) -> None:
        """Run one generation."""
        rng, before, recalled = self._rng, self.merit, self._rng.integers(MEMORY, size=self.size)
        scale = np.clip(np.abs(self._scales[recalled] + 0.1 * rng.standard_cauchy(self.size)), 0.05, 1.0)
        rate = np.clip(self._rates[recalled] + 0.1 * rng.standard_normal(self.size), 0.0, 1.0)
        trials = self._trials(scale, rate)
        new, old = merits(self._standard, self._points(trials)), self._merits
        gains = np.nan_to_num(np.where(new[0] == old[0], old[1] - new[1], old[0] - new[0]), posinf=1.0, neginf=-1.0)
        if (weights := np.maximum(gains, 0.0)).any():
            slot, weights = self.generations % MEMORY, weights / weights.max()
            self._scales[slot], self._rates[slot] = (
                weights @ scale**2 / (weights @ scale),
                weights @ rate / weights.sum(),
            )
        self._X[gains >= 0], self._merits[:, gains >= 0] = trials[gains >= 0], new[:, gains >= 0]
        gained = self.merit < (before[0], before[1] - GAIN * max(1.0, abs(before[1])))
        self.generations, self._idle = self.generations + 1, 0 if gained else self._idle + 1


class Evolution:
    """This finder evolves populations over a model with trained models, whose kernels evaluate them quickly."""

    ready, delay = True, 0.0

    def __init__(self, context: FinderContext) -> None:
        self._standard, self._rng, self._budget = context.standard, context.rng, context.budget
        self._incumbents, self._rounds, functions = context.incumbents, context.rounds, context.standard.functions
        trained = any(f.has_kernel for f in functions) and not context.standard.simulated
        self.weight = 4.0 if trained and can_evolve(context.standard) else 0.0
        self._population: Population | None = None
        self._runs, self._idle, self._cutoff = 0, 0, np.inf
        self._patience = (IDLE_POPULATIONS + len(context.standard.lower) / 2) * context.settings.effort

    def step(self) -> None:
        """Run some generations, and offer the best member. It is repaired when its population is spent, if it leads."""
        with self._budget.stage("evolve"):
            before = sum(function.operations for function in self._standard.functions)
            population = self._population = self._population or Population(self._standard, self._rng, self._runs)
            for _ in range(GENERATIONS):
                population.evolve()
            operations = sum(function.operations for function in self._standard.functions) - before
            self._budget.spend(
                work.evolution(GENERATIONS, population.size * self._standard.problem.tape.size, operations)
            )
            point = self._incumbents.offer(population.best, "evolution")
        if population.spent:
            self._population, self._runs = None, self._runs + 1
            gained = not self._incumbents.incumbent or self._incumbents.value < self._cutoff
            self._cutoff, self._idle = self._incumbents.cutoff, 0 if gained else self._idle + 1
            self.ready = self._idle < self._patience
            if point is self._incumbents.best and self._standard.problem.rows:
                self._rounds.repair(point.x, "evolution")
