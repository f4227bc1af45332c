"""Define the subsolver that gives the provers their turns, and judges their progress."""

import math
from contextlib import nullcontext

from octagon_cli import tracebacks, tuning
from octagon_cli.prove.branch_and_bound import BranchAndBound
from octagon_cli.prove.interface import Prover, ProverContext
from octagon_cli.search.portfolio import Portfolio
from octagon_cli.state import work
from octagon_cli.state.bound import relative_gap
from octagon_cli.state.exchange import Exchange
from octagon_cli.state.scheduler import Scheduler

SLICE_GROWTH = 0.03  # a turn grows by this share of the provers' work so far
TRAILING_PRICE = 4.0  # the price of the prover with the weaker bound, while there is no point and so no gap
LEAST_GAIN = 1e-3  # share of the gap, or of the open tree, that counts as progress


class Provers:
    """This subsolver stands for all provers. A prover's price follows how far its bound trails."""

    def __init__(self, context: ProverContext, lender: Exchange | None = None, waits: bool = False) -> None:
        """A proof that is likely borrows the threads of the `lender`'s other searchers.

        The provers have a head start on the finders, less their set-up. If `waits` is set, a finder goes first.
        """
        self._lender, self._borrowed = lender, 0.0
        self._budget, self._events = context.budget, context.events
        self._incumbents, self._bound = context.incumbents, context.bound
        self._portfolio = Portfolio(context)
        self._history: list[tuple[float, float, float]] = []  # the work, the bound and the progress after each turn
        self._gained_at, self._record, self._logged_at = 0.0, (-math.inf, 0.0), 0.0
        self.work, self._failed = 0.0, False
        head_start = tuning.HEAD_START if context.standard.nonlinear.any() else tuning.LINEAR_HEAD_START
        self.delay = 1e-9 if waits or self._portfolio.specialist else self._portfolio.setup - head_start

    @property
    def _scheduler(self) -> Scheduler[Prover]:
        return self._portfolio.scheduler

    @property
    def ready(self) -> bool:
        return not self._failed and (not self._portfolio.complete or self._scheduler.choose() is not None)

    @property
    def found_nothing(self) -> bool:
        """This is true once a prover has shown that no point satisfies the model exactly."""
        return any(prover.bound == math.inf for prover in self._scheduler.subsolvers)

    @property
    def waited(self) -> float:
        """This is the work since the bound or the tree last made progress, in units of what makes a stall."""
        if not self.ready:
            return math.inf
        patience = tuning.BOUND_PATIENCE if self._bound.value > -math.inf else tuning.BOUND_PATIENCE / 10
        return (self.work - self._gained_at) / max(patience, 3 * self._gained_at)

    @property
    def _reach(self) -> float:
        """This is how many times over the work so far fits in the time that is left."""
        return max(self._budget.limit - self._budget.work, 0.0) / (self.work + 1e-3)

    def closes_within(self, optimism: float) -> bool:
        """Return whether a proof is projected within `optimism` times the time that is left.

        The closed share of the tree is taken to grow as it did lately, and the bound with the logarithm of the work.
        """
        if not self._history:
            return False
        _, then, done_then = next(entry for entry in self._history if entry[0] >= self.work / 3)
        (_, now, done), reach = self._history[-1], optimism * self._reach
        tree_closes = (done - done_then) * reach > 1 - done
        bound_closes = (now - then) * math.log(1 + reach, 3) > self._incumbents.cutoff - now
        return tree_closes or bound_closes

    @property
    def on_trial(self) -> bool:
        """This is true while the provers have worked too little for their progress to be judged."""
        return self.work < (tuning.LONG_TRIAL_WORK if self.favoured else tuning.TRIAL_WORK) + 5 * self._portfolio.setup

    @property
    def gap(self) -> float:
        return relative_gap(self._incumbents.value, self._bound.value)

    @property
    def favoured(self) -> bool:
        """This is true while a prover that suits the model is at work, and has yet to show its bound."""
        return any(prover.ready and prover.price == tuning.FAVOURED for prover in self._scheduler.subsolvers)

    def _price(self, prover: Prover) -> float:
        """Return the square of how many times wider the prover's own gap is than the best, which is LEADER at most."""
        if prover.price is not None:
            return prover.price
        first, cutoff = self._scheduler.subsolvers[0], self._incumbents.cutoff
        tree_is_closing = first.progress * tuning.LEADER**2 * self._reach > 1
        if prover is not first and tree_is_closing:  # that counts for more than a bound that leads
            return tuning.LEADER**2
        if 0 < (best_gap := cutoff - self._bound.value) < math.inf:
            return min(max((cutoff - prover.bound) / best_gap, 1.0), tuning.LEADER) ** 2
        return TRAILING_PRICE if prover.bound < self._bound.value else 1.0

    def _borrows(self, prover: Prover) -> bool:
        """Return whether this turn is a parallel tree search, on threads borrowed from the other searchers."""
        due = self._borrowed < tuning.PARALLEL_SHARE * (self.work - tuning.PARALLEL_AFTER)
        return due and prover.divisible and self.closes_within(tuning.LIKELY)

    def step(self) -> None:
        """Give one prover a turn. A fault of a prover's own ends the proof, and leaves the time to the finders."""
        try:
            self._step()
        except (ArithmeticError, LookupError, ValueError, MemoryError) as error:
            tracebacks.show()
            self._failed = True
            self._events.failure(f"A prover failed ({error!r}); the search went on without a proof.")

    def _step(self) -> None:
        budget, before = self._budget, self._budget.work
        with budget.stage("presolve"):
            if self._portfolio.update(self.work):
                self._history.clear()
        if (prover := self._scheduler.choose()) is None:
            return
        lender = self._lender if self._borrows(prover) else None
        prover.slice, prover.threads = tuning.SLICE + SLICE_GROWTH * self.work, lender.searchers if lender else 1
        with budget.stage("prove"), lender.borrowed() if lender else nullcontext():
            prover.step()
        self._borrowed += (budget.work - before) * bool(lender)
        budget.spend(work.ROUND)
        if prover.bound < math.inf:
            self._bound.raise_to(prover.bound, prover.name)
        self.work += budget.work - before
        self._scheduler.charge(prover, budget.work - before, self._price(prover))
        self._record_progress()

    def announce_accounts(self) -> None:
        """Tell the log what each part of the engine has cost and given."""
        for prover in self._scheduler.subsolvers:
            for line in prover.accounts if isinstance(prover, BranchAndBound) else ():
                self._events.announce(line)

    def _record_progress(self) -> None:
        """Note the bound and the closed share of the tree after a turn, and log them now and then."""
        bound, done = self._bound.value, max(prover.progress for prover in self._scheduler.subsolvers)
        self._history.append((self.work, bound, done))
        gap = min(self._incumbents.value - bound, max(1.0, abs(bound)))
        if bound - self._record[0] > LEAST_GAIN * gap or done - self._record[1] > LEAST_GAIN * (1 - done):
            self._gained_at, self._record = self.work, (bound, done)
        if self.work > self._logged_at or not self.ready:
            self._logged_at = self.work + min(0.5 * self.work, 2.0)
            self._events.log("bound")
