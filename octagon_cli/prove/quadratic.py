"""Run the two provers of a quadratic model: its Lagrangian at the best point, and semidefinite branch and bound."""

import math
from typing import TYPE_CHECKING

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.engine.lp.bounds import is_consistent
from octagon_cli.presolve.standard import Standard
from octagon_cli.prove.interface import ProverContext
from octagon_cli.prove.semidefinite.program import Program, is_quadratic, on_cube
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.state.point import Point

if TYPE_CHECKING:
    from octagon_cli.prove.semidefinite.search import SemidefiniteSearch


def _program(standard: Standard, box: Array, budget: Budget) -> Program | None:
    """Return the model on a box of its variables, or None if it is no bounded QCQP."""
    if not is_quadratic(standard):
        return None
    budget.spend(work.reducing(standard.problem.tape.size))
    program = on_cube(standard, *box)
    return program if program and program.size > 1 else None


class Lagrangian:
    """This prover takes the multipliers of each new best point of a continuous QCQP. It works on the root's box."""

    name = "Lagrangian duality"
    delay, divisible, slice, threads, price, progress = tuning.LAGRANGIAN_DELAY, False, tuning.SLICE, 1, 1.0, 0.0

    def __init__(self, context: ProverContext) -> None:
        self._root, self._budget, self._incumbents = context.root, context.budget, context.incumbents
        self._suits, self.bound = not context.standard.choices.any(), -math.inf
        self._tried: Point | None = None

    @property
    def ready(self) -> bool:
        best = self._incumbents.incumbent
        return bool(self._suits and self._root.open and best and (not self._tried or best.improves_on(self._tried)))

    def step(self) -> None:
        """Bound the model by its Lagrangian at the best point."""
        root, best = self._root, self._incumbents.incumbent
        program = _program(root.standard, root.box[:, root.form.variables], self._budget)
        self._tried, self._suits = best, program is not None
        if not (best and program):
            return
        from octagon_cli.prove.semidefinite.lagrangian import lagrangian_bound
        from octagon_cli.repair.duals import duals_at

        self._budget.spend(work.reformulation(root.standard.problem.tape.size))
        if duals := duals_at(root.standard.problem, best.x, checked=False):
            bound, blocks = lagrangian_bound(program, duals.rows, program.to_cube(best.x))
            self._budget.spend(sum(4 * work.eigenvalues(size) for size in blocks))
            self.bound = max(self.bound, min(bound, self._incumbents.cutoff))


def _is_small(standard: Standard) -> bool:
    free = np.count_nonzero(standard.lower < standard.upper)
    fits = free <= tuning.MOST_SEMIDEFINITE_VARIABLES and len(standard.problem.rows) <= tuning.MOST_SEMIDEFINITE_ROWS
    return bool(fits and not standard.switched.any())


def has_dense_objective(standard: Standard) -> bool:
    """Tell whether the model is a small bounded QP with many products, which LPs bound slowly and badly."""
    free = standard.lower < standard.upper
    if len(standard.bodies[-1].weights) < max(tuning.DENSE_OBJECTIVE * free.sum(), tuning.FEWEST_DENSE_TERMS):
        return False
    return _is_small(standard) and not (standard.curved.any() or standard.unbounded.any()) and is_quadratic(standard)


class Semidefinite:
    """This prover searches a small QCQP. It gives way for good once another prover has the better bound.

    Unless the objective is dense, it waits for a point, and works on the root's box.
    """

    name = "semidefinite relaxation"
    divisible, slice, threads = False, tuning.SLICE, 1

    def __init__(self, context: ProverContext) -> None:
        self._context, self._incumbents = context, context.incumbents
        # A model with no exact point would make any point optimal. Its root has the widened form.
        self._dense = has_dense_objective(context.standard) and is_consistent(context.standard, context.budget)
        self._suits, self.bound, self.progress = context.branches and _is_small(context.standard), -math.inf, 0.0
        self.delay = 0.0 if self._dense else tuning.SEMIDEFINITE_DELAY
        self.price: float | None = tuning.FAVOURED if self._dense else 1.0
        self._search: SemidefiniteSearch | None = None

    @property
    def ready(self) -> bool:
        return bool(self._suits and (self._dense or (self._incumbents.incumbent and self._context.root.open)))

    def _visit(self, x: Array) -> None:
        self._incumbents.offer(x, self.name, rough=True)

    def _new_search(self) -> "SemidefiniteSearch | None":
        context, standard = self._context, self._context.standard
        tight = standard.tighten(standard.lower, standard.upper) or standard  # ordering rows may fix variables
        box = np.array([tight.lower, tight.upper])
        if not self._dense:
            standard, box = context.root.standard, context.root.box[:, context.root.form.variables]
        if not (program := _program(standard, box, context.budget)):
            return None
        from octagon_cli.prove.semidefinite.search import SemidefiniteSearch

        return SemidefiniteSearch(standard, program, box, context.budget, lambda: self._incumbents.cutoff, self._visit)

    def step(self) -> None:
        """Search for one slice of work."""
        search = self._search = self._search or self._new_search()
        self._suits = search is not None
        if search:
            search.run(self.slice)
            self._context.count_nodes(self, search.nodes)
            # A claim that there is no point at all is left to branch and bound.
            self.bound = search.bound if search.bound < math.inf else self.bound
            self.price = None if search.nodes else self.price
            self._suits = not search.finished and not (search.nodes and self.bound < self._context.bound.value)
            self.progress = search.closed if self._suits else 0.0
