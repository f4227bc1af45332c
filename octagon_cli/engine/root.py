"""Solve the root of a tree by probing, cuts and OBBT. What this finds holds for every point below the cutoff."""

import math
from collections.abc import Callable, Collection, Generator

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.engine.account import Account
from octagon_cli.engine.cuts.inequality import tightened_rows
from octagon_cli.engine.cuts.table import Separators
from octagon_cli.engine.domain import Domain
from octagon_cli.engine.lp.persistent import PersistentLp
from octagon_cli.engine.model import nonlinear_model
from octagon_cli.engine.obbt import Obbt
from octagon_cli.engine.probing import Probing
from octagon_cli.engine.relaxation import Relaxation, middle
from octagon_cli.engine.watch import Watch
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.standard import Standard
from octagon_cli.relax.factorable import factorable_form
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.state.witness import Witness

Steps = Generator[None, None, bool]  # yields wherever it can be paused, and returns whether the root is still open
OBBT_GAIN = 0.1  # share of the inputs' widths, or of the gap, that a pass of OBBT or cuts must remove to earn another
STALLED_ROUNDS = 3  # rounds of cuts in a row without a gain, after which the root is left to branching


class Root:
    """The root holds the model and the main thread's relaxation. `without` names the parts that are switched off."""

    def __init__(
        self, standard: Standard, budget: Budget, witness: Witness | None, without: Collection[str] = ()
    ) -> None:
        self.form = form = factorable_form(standard)
        self.standard, self.model = standard, nonlinear_model(standard.problem, form)
        self.without, self._budget = without, budget
        budget.spend(work.reformulation(form.tape.size))
        self.watch = Watch(witness, form) if witness else None
        self.open = form.box is not None  # False once it is found to hold no point below the cutoff
        self.bound = -math.inf
        self.cuts: Rows | None = None  # those of the LP, once it has been solved
        box = np.zeros((2, len(form.tape.nodes))) if form.box is None else form.box
        self.relaxation = self.new_relaxation(box, PersistentLp(form.rows, form.cost))
        self._integral = form.integral[form.columns.slots]
        self._separators = Separators(self._integral, self.watch, without)
        self._probing = Probing(form, self.relaxation, self._separators.implied, self._separators.cliques)
        self._obbt = Obbt(form, self.relaxation)
        self.best_point: Callable[[], Array | None] = lambda: None  # the prover sets this to give the incumbent
        self.thorough = False  # whether the dearer separators run too
        self.cuts_paid = False  # whether the last root's cuts closed much of the gap
        self._keeps_long_cuts = False  # whether those of any root did
        self._charged, self._probed = 0.0, self._probing.account.name in without

    def new_relaxation(self, box: Array, lp: PersistentLp) -> Relaxation:
        """Return a relaxation with a domain of its own."""
        return Relaxation(self.form, Domain(self.model, box, self.watch, self.without), lp, self.without)

    def copy_relaxation(self) -> Relaxation:
        """Return a relaxation for another thread, which can resume the nodes of this root's tree."""
        main = self.relaxation
        copy = self.new_relaxation(self.box, PersistentLp(main.lp.rows.take(np.arange(main.lp.fixed)), self.form.cost))
        copy.terms.copy_indicators(main.terms)
        copy.cycles.active, copy.rlt.active = main.cycles.active, main.rlt.active
        copy.pool.add(main.pool.cuts)
        return copy

    @property
    def box(self) -> Array:
        """This box of the slots holds every point below the cutoff."""
        return np.asarray(self.relaxation.domain.root_ends)

    @property
    def accounts(self) -> list[Account]:
        return [self._probing.account, self._obbt.account, *self._separators.accounts]

    @property
    def consistent(self) -> bool:
        """This tells whether neither intervals nor the LP find the root empty.

        If they do, the model may still be feasible within the tolerance.
        """
        return self.open and bool(self.relaxation.lp.is_consistent(self.box[:, self.form.columns.slots]))

    def charge(self) -> None:
        """Charge the budget for the relaxation's work since the last call, and raise if the witness has been lost."""
        self._budget.spend(self.relaxation.spent - self._charged)
        self._charged = self.relaxation.spent
        if self.watch:
            self.watch.raise_if_lost()

    def _probe(self, allowed: float) -> bool:
        """Probe binaries until the allowed work is spent, and tell whether the root is still open."""
        stop, self._probed = self.relaxation.spent + allowed, True
        for alive in self._probing.run():
            if not alive or self.relaxation.spent > stop:
                return bool(alive)
        return True

    def _restate(self, cuts: Array) -> None:
        """Go on with a new LP: the model's rows, tightened on the root's box, and the cuts of these numbers."""
        old, ends = self.relaxation.lp, np.ascontiguousarray(self.box[:, self.form.columns.slots])
        rows, kept = old.rows.take(np.arange(old.fixed)), np.arange(old.fixed)
        if "coefficient tightening" not in self.without:
            rows, kept = tightened_rows(rows, ends, self._integral)
        lp = PersistentLp(rows, self.form.cost)
        lp.rows.extend(old.rows, cuts)
        lp.resume(old, np.append(kept, cuts))
        self.relaxation.replace_lp(lp)
        self._budget.spend(work.restating(rows.entries))
        if self.watch:
            self.watch.check_rows("coefficient tightening", rows)

    def _solve(self, cutoff: float, allowed: float, rounds: int = tuning.MOST_ROUNDS) -> bool:
        """Solve the LP with rounds of the terms' cuts, and tell whether the root is still open."""
        alive = self.relaxation.open_root(cutoff) and self.relaxation.solve_root(allowed, rounds)
        self.bound = self.relaxation.bound
        self.charge()
        return bool(alive)

    def _cut(self, cutoff: Callable[[], float], allowed: float) -> Steps:
        """Add rounds of cuts that follow from integrality, while they raise the bound and the allowed work lasts."""
        relaxation, first, stalled = self.relaxation, self.bound, 0
        for _ in range(tuning.ROOT_CUT_ROUNDS if self._separators.accounts else 0):
            if not (relaxation.fractionals and relaxation.solved and allowed > 0 and stalled < STALLED_ROUNDS):
                break
            before, bound, slots = self._budget.work, self.bound, self.form.columns.slots
            x, ends = relaxation.slot_values[slots], self.box[:, slots]
            cuts, spent = self._separators.separate(relaxation.lp, ends, x, allowed / 10, self.thorough)
            self._budget.spend(spent)
            relaxation.pool.add(cuts)
            if not relaxation.take_from_pool():
                break
            if not self._solve(cutoff(), allowed, 2):
                return False
            relaxation.lp.drop_idle_cuts(3)
            gain = max(tuning.ROOT_CUT_STALL * (self.bound - first), 1e-6 * (1 + abs(bound)))
            stalled, allowed = 0 if self.bound - bound > gain else stalled + 1, allowed - (self._budget.work - before)
            yield
        return True

    def _tighten(self, cutoff: Callable[[], float], allowed: float, visit: Callable[[], bool]) -> Steps:
        """Run passes of OBBT while they pay and the allowed work lasts."""
        inputs, relaxation = self.form.terms.inputs, self.relaxation
        for _ in range(tuning.ROOT_PASSES if relaxation.nonconvex and "OBBT" not in self.without else 0):
            self.cuts = relaxation.lp.cuts()
            yield
            widths, bound, before = np.minimum(np.ptp(self.box[:, inputs], axis=0), 1e20), self.bound, relaxation.spent
            if not self._solve(cutoff(), allowed, 1):
                return False
            for count, _ in enumerate(self._obbt.run(allowed)):
                if count % 16 == 15:
                    self.charge()
                    yield
                    relaxation.take_cutoff(cutoff())
            if not (self._solve(cutoff(), allowed) and visit()):
                return False
            relaxation.lp.drop_idle_cuts(tuning.CUT_AGE)
            allowed -= relaxation.spent - before
            shrunk = np.mean(1 - (np.minimum(np.ptp(self.box[:, inputs], axis=0), 1e20) + 1e-9) / (widths + 1e-9))
            raised_bound = self.bound - bound > OBBT_GAIN * (cutoff() - bound)
            if allowed <= 0 or (shrunk < OBBT_GAIN and not raised_bound):
                break
        return True

    def _try_product_cuts(self, cutoff: Callable[[], float], allowed: float) -> Steps:
        """Switch on odd cycles and RLT cuts in turn, and off again unless they close enough of the gap."""
        relaxation = self.relaxation
        for separator in (relaxation.cycles, relaxation.rlt):
            if separator.active or not separator.applies or separator.account.name in self.without:
                continue
            separator.active = True
            for count in range(tuning.ROOT_CUT_ROUNDS):
                yield
                before, spent = self.bound, relaxation.spent
                if not self._solve(cutoff(), allowed):
                    return False
                gain = (self.bound - before) / max(min(cutoff() - before, 1 + abs(before)), 1e-300)
                separator.active = bool(count or gain > tuning.WORTH_PRODUCT_CUTS)
                cut_short = relaxation.spent - spent > allowed
                if not (cut_short and gain > OBBT_GAIN):
                    break
        return True

    def _touch_best_point(self) -> None:
        """Add the tangents at the best point. With them, the LP proves a convex model's optimum at once."""
        if (x := self.best_point()) is not None and np.isfinite(values := self.form.at(x)).all():
            self.relaxation.touch(np.clip(values, *self.box))

    def _steps(self, cutoff: Callable[[], float], allowed: float, visit: Callable[[], bool]) -> Steps:
        relaxation = self.relaxation
        relaxation.bound = self.bound
        if not relaxation.open_root(cutoff()) or not (self._probed or self._probe(allowed / 3)):
            return False
        if self._integral.any() or self.cuts is not None:
            self._restate(relaxation.lp.global_cuts())
        if self.cuts is None:
            relaxation.touch(middle(self.box))
        self._touch_best_point()
        if not (self._solve(cutoff(), allowed) and visit()):
            return False
        if not (yield from self._try_product_cuts(cutoff, allowed)):
            return False
        if not (yield from self._tighten(cutoff, allowed, visit)):
            return False
        if not self._integral.any():
            return True
        uncut = self.bound
        if not (yield from self._cut(cutoff, allowed)):
            return False
        kept = relaxation.lp.global_cuts()
        self.cuts_paid = self.bound - uncut >= tuning.WORTH_LONG_CUTS * min(cutoff() - uncut, 1 + abs(uncut))
        self._keeps_long_cuts |= self.cuts_paid
        if not self._keeps_long_cuts:
            kept = kept[np.diff(relaxation.lp.rows.arrays().start)[kept] <= tuning.SHORT_CUT]
        self._restate(kept)
        return self._solve(cutoff(), allowed, 2) and visit()

    def solve(self, cutoff: Callable[[], float], allowed: float, visit: Callable[[], bool]) -> Steps:
        """Solve the root, with about the allowed work for each of its stages.

        `visit` is called at each relaxed point, and tells whether the root is still open.
        """
        self.open = yield from self._steps(cutoff, allowed, visit)
        self.cuts = self.relaxation.lp.cuts()
        self.charge()
        return self.open
