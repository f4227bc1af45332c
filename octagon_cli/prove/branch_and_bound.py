"""Run spatial branch and bound as a prover. Its relaxed points go to the repair."""

import math
from collections import defaultdict

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.engine.search import TreeSearch
from octagon_cli.prove.box_model import suits_box_search
from octagon_cli.prove.interface import ProverContext

FAR = 1e13  # no local solver gets anywhere from a point beyond this
EXACT = 1e-10  # error of the terms at which a polish has nothing to add
PATIENT_FAILURES = 4  # repairs in a row without a gain, after which the repair's share of the work has fallen by √2
REPEATED_SHARE = 0.3  # factor on that share for integers that were repaired before, which seldom lead anywhere new


class BranchAndBound:
    """This prover runs the tree search in slices of work, and decides which of its relaxed points are repaired."""

    name = "branch and bound"
    slice, threads, price = tuning.SLICE, 1, None

    def __init__(self, context: ProverContext) -> None:
        self._budget, self._count_nodes, self._incumbents = context.budget, context.count_nodes, context.incumbents
        self._repair, problem = context.repair, context.standard.problem
        context.root.best_point = self._best_point
        self._search = TreeSearch(context.root, context.budget, self._cutoff, self._visit)
        # Input splitting does the same far faster for a trained model, and no split bounds a table.
        outdone = bool(context.root.form.kernels) and suits_box_search(context.standard)
        blind = any(not (function.has_kernel or function.image == (0, 0)) for function in problem.functions)
        self._integer, self._branches = problem.integer, context.branches and not (outdone or blind)
        self.delay = tuning.TRAINED_MIO_DELAY if outdone else 0.0
        self._restore = context.standard.restore if context.witness else None
        self._repaired: set[bytes] = set()
        self._repairing = self._work = self._began = 0.0
        self._failures = 0

    @property
    def ready(self) -> bool:
        """This tells whether there is work left. A prover that may not branch has none after the root."""
        return not self._search.finished and (self._branches or not self._search.nodes)

    @property
    def bound(self) -> float:
        return self._search.bound

    @property
    def progress(self) -> float:
        return self._search.closed

    @property
    def divisible(self) -> bool:
        """This tells whether enough nodes are open for parallel tree search."""
        return self._search.waiting >= 2 * tuning.FEWEST_SHARED_NODES

    @property
    def accounts(self) -> list[str]:
        """These lines say how often each part of the engine was called, with what yield, and for how long."""
        totals: dict[str, Array] = defaultdict(lambda: np.zeros(3))
        for account in self._search.accounts:
            totals[account.name] += account.calls, account.results, account.seconds
        used = ((name, *total) for name, total in totals.items() if total[0])
        return [
            f"{name}: {calls:.0f} calls, {results:.0f} results, {time:.3f} s" for name, calls, results, time in used
        ]

    def _cutoff(self) -> float:
        return self._incumbents.cutoff

    def _best_point(self) -> Array | None:
        return incumbent.x if (incumbent := self._incumbents.incumbent) else None

    def _repair_share(self, assignment: bytes) -> float:
        """Return the share of this prover's work up to which a point with these integers is still repaired."""
        share = tuning.REPAIR_SHARE / math.sqrt(1 + self._failures / PATIENT_FAILURES)
        return share * REPEATED_SHARE if assignment in self._repaired else share

    def _visit(self, x: Array, error: float) -> None:
        """Offer a relaxed point with integral integers as an incumbent, and repair it if that seems worth the work."""
        incumbents, before, value = self._incumbents, self._budget.work, self._incumbents.value
        if self._restore:  # the finders' form may keep a variable that the witness's form has eliminated
            x = self._restore(x) / self._restore.units
        if (
            error < tuning.NEARLY_EXACT
            and incumbents.offer(x, self.name, rough=True).feasible
            and (error < EXACT or incumbents.value == value)
        ):
            return
        if abs(x).max(initial=0.0) > FAR:
            return
        assignment = (x[self._integer].round() + 0.0).tobytes()
        affordable = self._repairing <= self._repair_share(assignment) * (self._work + before - self._began)
        if incumbents.value < value or affordable:
            self._repaired.add(assignment)
            self._repair(x, self.name)
            gained = incumbents.cutoff < value and incumbents.value < value - 1e-6 * abs(incumbents.value)
            self._failures = 0 if gained else self._failures + 1
            self._repairing += self._budget.work - before

    def step(self) -> None:
        """Search the tree for one slice of work, and report the number of nodes."""
        self._began, self._search.threads = self._budget.work, self.threads
        self._search.run(self.slice, lambda: not self.ready)
        self._work += self._budget.work - self._began
        self._count_nodes(self, self._search.nodes)
