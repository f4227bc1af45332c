"""Run the search in the space of the variables as a prover."""

import math
from collections.abc import Callable

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.presolve.standard import Standard
from octagon_cli.prove.box_model import box_model, suits_box_search
from octagon_cli.prove.box_search import BoxSearch
from octagon_cli.prove.interface import ProverContext
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

MOST_BOXES = 2000  # between two looks at the clock


class Boxes:
    """This class runs a box search in slices of work, and hands its points to `visit` as whole points."""

    def __init__(self, standard: Standard, tolerance: float, budget: Budget) -> None:
        self._model, self._budget, self._start = box_model(standard, tolerance), budget, standard.start
        self.search = self._model and BoxSearch(self._model, tuning.NODE_MEMORY)
        self.work = 0.0

    @property
    def finished(self) -> bool:
        return not self.search or self.search.finished

    @property
    def bound(self) -> float:
        return self.search.bound if self.search else math.inf

    def whole(self, values: Array) -> Array:
        """Return the point that has these values of the variables on the tape."""
        assert self._model
        x = self._start.copy()
        x[self._model.variables] = values
        return x

    def run(self, allowed: float, cutoff: Callable[[], float], visit: Callable[[Array], object]) -> None:
        """Search until the allowed work or the time is spent, or no box is left."""
        model, search, stop = self._model, self.search, self.work + allowed
        while model and search and not search.finished and self.work < stop and self._budget.left > 0:
            each = self.work / search.nodes if search.nodes else math.inf
            point = search.run(1 + int(min((stop - self.work) / each, search.nodes, MOST_BOXES)), cutoff())
            operations = sum(kernel.operations for kernel in model.sweeps.kernels.values())
            done = work.boxes(search.nodes, model.sweeps.visits, search.sweeps_made * model.tape.size, operations)
            self._budget.spend(done - self.work)
            self.work = done
            if point is not None:
                before = self._budget.work
                visit(self.whole(point))
                stop -= self._budget.work - before


class InputSplitting:
    """This prover splits only the variables, and bounds each trained model or long formula as a whole."""

    name = "input splitting"
    delay, divisible, slice, threads, price = 0.0, False, tuning.SLICE, 1, None

    def __init__(self, context: ProverContext) -> None:
        self._incumbents, self._budget, self._count_nodes = context.incumbents, context.budget, context.count_nodes
        self._repair, self._constrained = context.repair, bool(context.standard.problem.rows)
        self._repairing, self.bound = 0.0, -math.inf
        self.ready, self._boxes = context.branches and suits_box_search(context.standard), None
        if self.ready:
            self._boxes = Boxes(context.root.standard, context.settings.feasibility_tolerance, context.budget)

    @property
    def progress(self) -> float:
        return self._boxes.search.closed if self._boxes and self._boxes.search else 0.0

    def _visit(self, x: Array) -> None:
        self._incumbents.offer(x, self.name, rough=True)

    def step(self) -> None:
        """Search for one slice of work. In a model with rows, the last LP's point is then repaired, now and then."""
        boxes, budget = self._boxes, self._budget
        assert boxes
        boxes.run(self.slice, lambda: self._incumbents.cutoff, self._visit)
        self.bound = min(boxes.bound, self._incumbents.cutoff) if boxes.search else math.inf
        self.ready = not boxes.finished
        if boxes.search:
            self._count_nodes(self, boxes.search.nodes)
            if self._constrained and not boxes.finished and self._repairing <= tuning.BOX_REPAIR_SHARE * boxes.work:
                before = budget.work
                self._repair(boxes.whole(boxes.search.relaxed_point), self.name)
                self._repairing += budget.work - before
