"""Run the two provers of a quadratic model: its Lagrangian at the best point, and semidefinite branch and bound."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.prove.interface import ProverContext
from octagon_cli.prove.semidefinite.program import Program, is_quadratic, on_cube
from octagon_cli.state import work
from octagon_cli.state.point import Point

if TYPE_CHECKING:
    from octagon_cli.prove.semidefinite.search import SemidefiniteSearch


class _QuadraticProver:
    """This is what both provers share. They work on the root's box, so their bounds hold below its cutoff."""

    divisible, slice, threads = False, tuning.SLICE, 1

    def __init__(self, context: ProverContext) -> None:
        self._context, self._root, self._budget = context, context.root, context.budget
        self._incumbents, self._standard = context.incumbents, context.root.standard
        self._suits = self._root.open
        self.bound, self.progress = -math.inf, 0.0

    @cached_property
    def _is_quadratic(self) -> bool:
        return is_quadratic(self._standard)

    def _program(self) -> tuple[Program, Array] | None:
        """Return the model on the root's box, with that box, or None if it is no bounded QCQP."""
        if not self._is_quadratic:
            return None
        box = self._root.box[:, self._root.form.variables]
        self._budget.spend(work.reducing(self._standard.problem.tape.size))
        program = on_cube(self._standard, *box)
        return (program, box) if program and program.size > 1 else None


class Lagrangian(_QuadraticProver):
    """This prover takes the multipliers of each new best point of a continuous QCQP."""

    name, delay, price = "Lagrangian duality", tuning.LAGRANGIAN_DELAY, 1.0
    _tried: Point | None = None

    @property
    def ready(self) -> bool:
        best = self._incumbents.incumbent
        return bool(self._suits and best and (not self._tried or best.improves_on(self._tried)))

    def step(self) -> None:
        """Bound the model by its Lagrangian at the best point."""
        standard, best = self._standard, self._incumbents.incumbent
        self._tried, self._suits = best, not standard.choices.any() and self._is_quadratic
        if not (best and self._suits and (stated := self._program())):
            return
        from octagon_cli.prove.semidefinite.lagrangian import lagrangian_bound
        from octagon_cli.repair.duals import duals_at

        self._budget.spend(work.reformulation(standard.problem.tape.size))
        if duals := duals_at(standard.problem, best.x, checked=False):
            bound, blocks = lagrangian_bound(stated[0], duals.rows, stated[0].to_cube(best.x))
            self._budget.spend(sum(2 * work.eigenvalues(size) for size in blocks))
            self.bound = max(self.bound, min(bound, self._incumbents.cutoff))


class Semidefinite(_QuadraticProver):
    """This prover searches a small QCQP. It gives way for good once branch and bound has the better bound."""

    name = "semidefinite relaxation"

    def __init__(self, context: ProverContext) -> None:
        super().__init__(context)
        standard = self._standard
        binary = 2 * standard.choices.sum() > (standard.lower < standard.upper).sum() and not standard.curved.any()
        self.delay = tuning.BINARY_SEMIDEFINITE_DELAY if binary else tuning.SEMIDEFINITE_DELAY
        self.price: float | None = tuning.FAVOURED if binary else 1.0
        self._search: SemidefiniteSearch | None = None

    @property
    def ready(self) -> bool:
        return bool(self._suits and self._context.branches and self._incumbents.incumbent)

    def _visit(self, x: Array) -> None:
        self._incumbents.offer(x, self.name, rough=True)

    def _new_search(self) -> "SemidefiniteSearch | None":
        standard, variables = self._standard, np.ptp(self._root.box[:, self._root.form.variables], axis=0) > 0
        if standard.switched.any() or np.count_nonzero(variables) > tuning.MOST_SEMIDEFINITE_VARIABLES:
            return None
        if not (stated := self._program()):
            return None
        from octagon_cli.prove.semidefinite.search import SemidefiniteSearch

        return SemidefiniteSearch(standard, *stated, self._budget, lambda: self._incumbents.cutoff, self._visit)

    def step(self) -> None:
        """Search for one slice of work."""
        search = self._search = self._search or self._new_search()
        if search:
            search.run(self.slice)
            self.bound, self.progress = search.bound, search.closed
            self._context.count_nodes(self, search.nodes)
        self._suits = bool(search and not search.finished)
        if search and search.nodes:
            self.price = None
            if self.bound < self._context.bound.value:
                self._suits, self.progress = False, 0.0
