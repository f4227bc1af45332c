"""Prove a model of independent components with a tree for each, since one tree for all multiplies their sizes."""

import math
from dataclasses import replace

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.presolve.components import Component, components
from octagon_cli.presolve.interval_form import sum_up
from octagon_cli.prove.branch_and_bound import BranchAndBound
from octagon_cli.prove.interface import ProverContext
from octagon_cli.state import work
from octagon_cli.state.point import Point


class _ComponentSearch(BranchAndBound):
    """This is branch and bound on one component. The incumbent supplies the other variables of each relaxed point."""

    def __init__(self, context: ProverContext, component: Component, margin: float) -> None:
        """The cutoff lies by the margin below the best value of the component."""
        self._tape, self.own, self._margin = component.standard.problem.tape, component.own, margin
        self._best, self._value = component.standard.start, math.inf
        self._seen: Point | None = None
        own_context = replace(context, standard=component.standard, witness=None, widened=None)
        self.consistent = own_context.root.consistent
        super().__init__(own_context)

    def _take_incumbent(self) -> None:
        """Keep a new incumbent if it is the best so far in this component."""
        if (incumbent := self._incumbents.incumbent) and incumbent is not self._seen:
            self._seen = incumbent
            if (value := float(self._tape.at(incumbent.x)[-1])) < self._value:
                self._best, self._value = incumbent.x, value

    def _cutoff(self) -> float:
        self._take_incumbent()
        return self._value - self._margin

    def best_values(self) -> Array:
        """Return the best values that any incumbent has had for this component's variables."""
        self._take_incumbent()
        return self._best[self.own]

    def _visit(self, x: Array, error: float) -> None:
        if incumbent := self._incumbents.incumbent:
            super()._visit(np.where(self.own, x[: len(self.own)], incumbent.x), error)


class Components:
    """This prover sums the bounds of the components. It begins once a point is known, if one tree has not sufficed."""

    name = BranchAndBound.name
    divisible, slice, threads, delay = False, tuning.SLICE, 1, tuning.COMPONENTS_DELAY
    price = 1 / tuning.LEADER**2  # where there are components, their trees are never the larger

    def __init__(self, context: ProverContext) -> None:
        self._context, self._incumbents = context, context.incumbents
        self._searches: list[_ComponentSearch] = []
        self._waiting: list[Component] | None = None if context.branches and not context.standard.problem.calls else []
        self._turn = 0

    @property
    def _count(self) -> int:
        return len(self._searches) + len(self._waiting or ())

    @property
    def ready(self) -> bool:
        left = self._waiting is None or self._waiting or any(search.ready for search in self._searches)
        return bool(left and self._incumbents.incumbent)

    @property
    def bound(self) -> float:
        bounds = [search.bound for search in self._searches]
        return (
            -sum_up([-b for b in bounds]) if bounds and not self._waiting and np.isfinite(bounds).all() else -math.inf
        )

    @property
    def progress(self) -> float:
        return sum(search.progress if search.ready else 1.0 for search in self._searches) / max(1, self._count)

    def _offer_best_parts(self) -> None:
        """Offer the point that has each component at its best."""
        if incumbent := self._incumbents.incumbent:
            x = incumbent.x.copy()
            for search in self._searches:
                x[search.own] = search.best_values()
            if (x != incumbent.x).any():
                self._incumbents.offer(x, self.name)

    def step(self) -> None:
        """Find the components, or set up the next one, or give the next open one a share of the turn."""
        standard = self._context.standard
        if self._waiting is None:
            self._waiting = components(standard)
            self._context.budget.spend(work.reducing(standard.problem.tape.size))
        elif self._waiting:
            # Half of the allowed gap is kept back, since a better point may have a smaller one.
            margin = (self._incumbents.value - self._incumbents.cutoff) / (2 * self._count)
            self._searches.append(_ComponentSearch(self._context, self._waiting.pop(), margin))
            if not self._searches[-1].consistent:  # with no exact point, any value would pass for its optimum
                self._waiting, self._searches = [], []
        else:
            searches = [search for search in self._searches if search.ready]
            search, self._turn = searches[self._turn % len(searches)], self._turn + 1
            search.slice = self.slice
            search.step()
            self._offer_best_parts()
