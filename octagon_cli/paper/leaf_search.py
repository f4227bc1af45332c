"""Search a tree MIO that is too hard to solve at once, by small MIOs of the leaves near a point, from many starts."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.engine.heuristic import solve_small
from octagon_cli.find.related import RelatedVariables
from octagon_cli.mio.backend import Answer, Backend, Limits
from octagon_cli.mio.discrete import add_linear_rows, add_switches, variables_mio
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.standard import Standard
from octagon_cli.state.budget import Budget

HULL_SHARE, LEAF_SHARE = 0.6, 0.5  # shares of the time that is left, for the search of the hulls and of the leaves
WORK = 0.03  # a neighbourhood is sized toward a MIO of this much work, and given up at four times that
PATIENCE = 25  # neighbourhoods without a gain, after which a new start is drawn
STARTS = 40  # starts without a better answer, after which the search ends
NODES = 200  # the node limit of a neighbourhood's MIO

Build = Callable[..., Mio]


class LeafSearch:
    """This is a large neighbourhood search of the tree MIO. Each step frees a few related variables of its point."""

    def __init__(
        self, standard: Standard, lower: Array, upper: Array, backend: Backend, budget: Budget, rng: Random
    ) -> None:
        self._standard, self._lower, self._upper = standard, lower, upper
        self._backend, self._budget, self._rng = backend, budget, rng
        self._related = RelatedVariables(standard, rng)

    def _limits(self, nodes: int, cutoff: float = math.inf) -> Limits:
        return Limits(min(self._budget.left / 10, 10.0), nodes, 1e-4, cutoff, int(self._rng.integers(2**30)))

    def _start(self) -> Array | None:
        """Return a point of the linear rows that is near a random one in the unit box, or None if none is found."""
        standard, lower, upper = self._standard, self._lower, self._upper
        mio = variables_mio(standard, lower, upper)
        add_linear_rows(mio, standard)
        add_switches(mio, standard.problem)
        for k in np.flatnonzero(standard.nonlinear & (lower < upper)).tolist():
            target = self._rng.uniform(lower[k], upper[k])
            mio.row({k: 1.0} | mio.slack(0.0, 0.0, 1 / (upper[k] - lower[k])), target, target)
        limits = replace(self._limits(10 * NODES), gap=0.95, thorough=True)
        quick = solve_small(mio, limits, 10 * WORK, self._budget)
        return (quick if quick and quick.x is not None else self._backend.solve(mio, limits)).x

    def _search(self, build: Build, inputs: list[list[int]], best: Answer, share: float) -> Answer:
        """Improve the best answer by neighbourhoods and new starts, in at most this share of the time that is left."""
        standard, lower, upper, rng = self._standard, self._lower, self._upper, self._rng
        counted = standard.choices if standard.choices.any() else standard.nonlinear
        sizes, radius = dict.fromkeys(self._related.orders, 0.3 * counted.sum()), 0.05
        current, starts, failures, reserve = best, 0, 0, (1 - share) * self._budget.left
        while self._budget.left > reserve and starts < STARTS:
            if current.x is None or failures > PATIENCE:
                current, starts, failures = Answer("limit", self._start()), starts + 1, 0
                continue
            x, order = np.clip(current.x[: len(lower)], lower, upper), str(rng.choice(list(sizes)))
            free = self._related.choose(order, x, counted, round(sizes[order]))
            radii = np.array([radius * rng.uniform(0, 2) * free[variables].any() + 1e-6 for variables in inputs])
            mio = build(*np.where(standard.integer & ~free, np.round(x), (lower, upper)), near=(x, radii))
            value = current.objective
            limits = self._limits(NODES, value - 1e-4 * max(0.01, abs(value)) if value < math.inf else value)
            answer = solve_small(mio, limits, 4 * WORK, self._budget) or self._backend.solve(mio, limits)
            factor = 0.8 if answer.work > WORK else 1.1
            sizes[order], radius = min(max(2.0, sizes[order] * factor), counted.sum()), min(radius * factor, 1.0)
            current, failures = (answer, 0) if answer.objective < limits.cutoff else (current, failures + 1)
            if current.objective < best.objective:
                best, starts = current, 0
        return best

    def run(self, build: Build, inputs: list[list[int]], answer: Answer) -> list[Answer]:
        """Return the best answer found, and then that of the trees' convex hulls if the model has integers.

        `build` takes bounds, and `near` or `hulls`, and states the soft MIO. `inputs` lists the variables of each tree,
        and `answer` is what the MIO solver reached.
        """
        integer, ends, others = self._standard.integer, (self._lower, self._upper), []
        if integer.any():
            hull_mio = build(*ends, hulls=True)

            def hulls(lower: Array, upper: Array, near: object) -> Mio:
                mio = hull_mio.copy()
                np.asarray(mio.lower)[: len(lower)], np.asarray(mio.upper)[: len(upper)] = lower, upper
                return mio

            relaxed = self._search(hulls, [], Answer("limit", answer.x), HULL_SHARE)
            if relaxed.x is not None:
                held = np.where(integer, np.round(relaxed.x[: len(integer)]), ends)
                found = self._backend.solve(build(*held), self._limits(10 * NODES))
                answer, others = min(answer, found, key=lambda answer: answer.objective), [relaxed]
        return [self._search(build, inputs, answer, LEAF_SHARE), *others]
