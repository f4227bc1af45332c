"""List the provers, and make each when it is due: a specialist first, and the tree searches anew after symmetry."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from octagon_cli import tuning
from octagon_cli.prove.branch_and_bound import BranchAndBound
from octagon_cli.prove.components import Components
from octagon_cli.prove.elimination import Elimination, is_unconstrained_binary
from octagon_cli.prove.input_splitting import InputSplitting
from octagon_cli.prove.interface import Prover, ProverContext
from octagon_cli.prove.quadratic import Lagrangian, Semidefinite, has_dense_objective
from octagon_cli.prove.tree_mio import TreeMio
from octagon_cli.state import work
from octagon_cli.state.scheduler import Scheduler

Kind = Callable[[ProverContext], Prover]
PROVERS: Sequence[Kind] = (BranchAndBound, TreeMio, InputSplitting, Components, Elimination, Lagrangian, Semidefinite)
TREE_SEARCHES = (BranchAndBound, TreeMio, Semidefinite)  # these gain from rows that break a symmetry


def _specialist(context: ProverContext) -> Kind | None:
    """Return the prover that goes before branch and bound on this model, if any does."""
    if not context.branches:
        return None
    if is_unconstrained_binary(context.standard):
        return Elimination
    return Semidefinite if has_dense_objective(context.standard) else None


class Portfolio:
    """The portfolio's scheduler holds the provers that have been made. It is `complete` once all of them have."""

    def __init__(self, context: ProverContext) -> None:
        self._context = self._ordered = context  # the second has the rows that break a symmetry
        self._may_be_symmetric = context.branches and not context.witness  # those rows would cut off a witness
        self.scheduler: Scheduler[Prover] = Scheduler(())
        self.specialist, self.complete = _specialist(context), False
        self.setup = work.reformulation(context.standard.problem.tape.size)

    def _make(self, kind: Kind) -> Prover:
        made = next((prover for prover in self.scheduler.subsolvers if type(prover) is kind), None)
        return made or kind(self._ordered if kind in TREE_SEARCHES else self._context)

    def _break_symmetry(self) -> bool:
        """If the model is symmetric, begin the tree searches anew on a form with ordering rows, and return True."""
        from octagon_cli.presolve.symmetry.ordering import without_symmetry

        self._may_be_symmetric, context = False, self._context
        ordered, effort = without_symmetry(context.standard)
        context.budget.spend(work.symmetry(context.standard.problem.tape.size, effort))
        if ordered:
            count = len(ordered.problem.rows) - len(context.standard.problem.rows)
            context.events.announce(f"Symmetry: {count} ordering rows")
            self._ordered = replace(context, standard=ordered)
            for prover in self.scheduler.subsolvers:
                if isinstance(prover, TREE_SEARCHES):
                    self.scheduler.exchange(prover, type(prover)(self._ordered))
        return ordered is not None

    def update(self, spent: float) -> bool:
        """Make the provers that are due after that much work, and tell whether the tree searches have begun anew.

        A specialist needs no reformulation, and so works alone for a few times what that would cost. Symmetry is
        looked for once a proof has shown that it takes time.
        """
        provers = self.scheduler.subsolvers
        if self.specialist and not provers:
            if self._may_be_symmetric and self.specialist in TREE_SEARCHES:
                self._break_symmetry()
            self.scheduler = Scheduler([self._make(self.specialist)])
        elif not self.complete:
            if not (provers and provers[0].ready and spent < tuning.SPECIALIST_WORK + 4 * self.setup):
                self.scheduler, self.complete = Scheduler([self._make(kind) for kind in PROVERS]), True
        elif self._may_be_symmetric and spent > tuning.SYMMETRY_DELAY + 2 * self.setup:
            self._may_be_symmetric = False
            return max(prover.progress for prover in provers) < tuning.SYMMETRY_CLOSED and self._break_symmetry()
        return False
