"""The table of provers, and how they share their work."""

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from octagon_cli import tracebacks, tuning
from octagon_cli.prove.branch_and_bound import BranchAndBound
from octagon_cli.prove.interface import Prover, ProverContext
from octagon_cli.prove.tree_mio import TreeMio
from octagon_cli.state import work
from octagon_cli.state.exchange import Exchange

PROVERS: Sequence[Callable[[ProverContext], Prover]] = (BranchAndBound, TreeMio)


class Provers:
    """They share their work by how far each has closed the gap."""

    def __init__(self, context: ProverContext, lender: Exchange | None = None) -> None:
        """A proof that is likely borrows the threads of the `lender`'s other searchers."""
        self._lender, self._borrowed = lender, 0.0
        self._context, self._budget, self._events = context, context.budget, context.events
        self._incumbents, self._bound = context.incumbents, context.bound
        self._work: dict[Prover, float] = {}  # of each; they are made at their first turn
        self._history: list[tuple[float, float, float]] = []  # the work, the bound and the progress after each turn
        self._gained_at, self._record, self._logged_at = 0.0, (-math.inf, 0.0), 0.0
        self.work, self._failed = 0.0, False
        self.setup = work.reformulation(context.standard.problem.tape.size)

    @property
    def ready(self) -> bool:
        return not self._failed and (not self._work or any(prover.ready for prover in self._work))

    @property
    def found_nothing(self) -> bool:
        """Whether the model has no point that satisfies it exactly."""
        return any(prover.bound == math.inf for prover in self._work)

    @property
    def waited(self) -> float:
        """The work since the bound or the tree last got anywhere, in units of what makes a stall."""
        if not self.ready:
            return math.inf
        patience = tuning.BOUND_PATIENCE if self._bound.value > -math.inf else tuning.BOUND_PATIENCE / 10
        return (self.work - self._gained_at) / max(patience, 3 * self._gained_at)

    @property
    def _reach(self) -> float:
        """How many times over the work so far fits in the time that is left."""
        return max(self._budget.limit - self._budget.work, 0.0) / (self.work + 1e-3)

    def closes_within(self, optimism: float) -> bool:
        """Whether a proof is in reach with so many times the time that is left.

        The closed share of the tree is taken to grow as it did lately, and the bound with the logarithm of the work.
        """
        if not self._history:
            return False
        _, then, done_then = next(entry for entry in self._history if entry[0] >= self.work / 3)
        (_, now, done), reach = self._history[-1], optimism * self._reach
        return (done - done_then) * reach > 1 - done or (now - then) * math.log(
            1 + reach, 3
        ) > self._incumbents.cutoff - now

    @property
    def on_trial(self) -> bool:
        return self.work < tuning.TRIAL_WORK + 5 * self.setup

    def _claim(self, prover: Prover) -> float:
        """The one whose bound leads gets most of the work. The first has a start on the others."""
        if prover.progress >= 1:
            return 0.0
        gap, lead = self._incumbents.cutoff - prover.bound, self._incumbents.cutoff - self._bound.value
        behind = min(gap / lead, tuning.LEADER) if 0 < lead < math.inf and self._work[prover] else 1.0
        if lead == math.inf and prover.bound < self._bound.value and self._work[prover]:
            behind = 2.0
        if prover is not (first := next(iter(self._work))) and first.progress * tuning.LEADER**2 * self._reach > 1:
            behind = tuning.LEADER  # a tree that is being closed counts for more than a bound that leads
        return self._work[prover] * behind**2 + tuning.MIO_DELAY * (prover is not next(iter(self._work)))

    def _borrows(self, prover: Prover) -> bool:
        due = self._borrowed < tuning.DEALING_SHARE * (self.work - tuning.DEALING_AFTER)
        return due and prover.divisible and self.closes_within(tuning.LIKELY)

    def step(self) -> None:
        """A fault of a prover's own ends the proof, and leaves the time to the finders."""
        try:
            self._step()
        except (ArithmeticError, LookupError, ValueError, MemoryError) as error:
            tracebacks.show()
            self._failed = True
            self._events.note(f"A prover failed ({error!r}); the search went on without a proof.")

    def _step(self) -> None:
        budget, before = self._budget, self._budget.work
        if not self._work:
            with budget.stage("presolve"):
                self._work = {make(self._context): 0.0 for make in PROVERS}
        prover = min((prover for prover in self._work if prover.ready), key=self._claim)
        lender = self._lender if self._borrows(prover) else None
        with budget.stage("prove"), lender.borrowed() if lender else nullcontext():
            prover.step(tuning.SLICE + 0.03 * self.work, lender.searchers if lender else 1)
        self._borrowed += (budget.work - before) * bool(lender)
        budget.spend(work.ROUND)
        if prover.bound < math.inf:
            self._bound.raise_to(prover.bound, prover.name)
        self._work[prover] += budget.work - before
        self.work += budget.work - before
        bound, done = self._bound.value, max(prover.progress for prover in self._work)
        self._history.append((self.work, bound, done))
        gap = min(self._incumbents.value - bound, max(1.0, abs(bound)))
        if bound - self._record[0] > 1e-3 * gap or done - self._record[1] > 1e-3 * (1 - done):
            self._gained_at, self._record = self.work, (bound, done)
        if self.work > self._logged_at or not self.ready:
            self._logged_at = self.work + min(0.5 * self.work, 2.0)
            self._events.log("bound")
