"""Find points with the MIO of the whole box. Each round refines the trees and cuts where the last answer lay."""

import math

import numpy as np

from octagon_cli import tuning
from octagon_cli.approximate.approximation import Approximation
from octagon_cli.arrays import Array
from octagon_cli.find.interface import FinderContext, NothingLeft
from octagon_cli.mio.backend import Answer
from octagon_cli.mio.relaxation import open_terms
from octagon_cli.presolve.standard import provisional
from octagon_cli.presolve.terms import Term

Ends = tuple[Array, Array]


class WholeBox:
    """This finder solves the tree MIO of the whole box, or an outer approximation if no term needs a tree."""

    def __init__(self, context: FinderContext) -> None:
        self._standard, self._lifted, self._gap = context.standard, context.lifted, context.settings.gap
        self._rounds, self._approximator, self._kept = context.rounds, context.approximator, context.kept
        self._incumbents, self._events = context.incumbents, context.events
        self._simulated = context.standard.simulated
        self.weight = 1.0 if context.standard.functions else 0.6
        self._approximation: Approximation | None = None
        self._age = self._generation = 0
        self._leaves = float(tuning.FIRST_LEAVES)
        self._nodes, self._share = 100, 0.05
        self._was_unbounded, self.ready = False, True

    @property
    def delay(self) -> float:
        """This finder goes first if its MIO is to be written. Once a point is known, it mostly waits for others."""
        if self._kept.missing:
            return -1.0
        needed = self._standard.functions or not self._incumbents.incumbent
        return 0.0 if needed else tuning.WHOLE_BOX_DELAY

    def _approximate(self, box: Ends, leaves: float, terms: list[Term] | None = None) -> Approximation:
        terms = open_terms(self._lifted, *box) if terms is None else terms
        return self._approximator.approximate(box, terms, self._rounds.centre(self._incumbents.best), round(leaves))

    def _provisional_box(self, box: Ends) -> Ends:
        """Return the box with its open sides closed about the best point. Each generation takes another width."""
        standard, best, n = self._standard, self._incumbents.best, len(self._standard.lower)
        centre = best.x if best else standard.start
        for reach in tuning.REACHES[self._generation % len(tuning.REACHES)] * 100.0 ** np.arange(4):
            lower, upper = np.where(
                standard.unbounded | self._was_unbounded,
                provisional(box[0][:n], box[1][:n], centre, reach),
                (box[0][:n], box[1][:n]),
            )
            if closed := self._lifted.tighten(lower, upper):
                return closed
        return box

    def _solve(self, approximation: Approximation, cutoff: float, exact: bool) -> Answer:
        """Solve the approximation's MIO, and raise the limits for later rounds if they prove too tight.

        `exact` says that no tree approximates a term. While no point is known, a MIO without an answer is solved again
        with slack.
        """
        rounds, mio = self._rounds, approximation.mio(spread=8, cuts=None)
        if not exact:
            rounds.cut_off_tried(mio)
        nodes = self._nodes * (10 if exact else 1)  # with no tree to refine, nodes are all that can help
        share = self._share * (1 if self._incumbents.incumbent else 2)  # a first point is worth more
        limits = rounds.limits(
            nodes, share, cutoff=cutoff, gap=self._gap / 10 if exact else 5e-3, thorough=nodes > 5000
        )
        self._kept.write(mio)
        answer = rounds.solve(mio, limits)
        if answer.outcome == "limit" and (exact or answer.x is None):
            self._nodes, self._share = min(3 * self._nodes, 10**8), min(1.5 * self._share, 1.0)
        self._was_unbounded |= answer.outcome == "unbounded"  # linear variables then get a provisional box too
        needs_box = exact and answer.outcome == "unbounded"  # slack would not help; the caller closes the box instead
        if answer.x is None and not self._incumbents.incumbent and not needs_box:
            soft = rounds.softened(mio, limits)
            return Answer("limit", soft.x, soft.objective, work=soft.work)
        return answer

    def _cut_round(self, box: Ends, tables: list[Term]) -> None:
        """Run one round of outer approximation, for a box in which no term needs a tree.

        The finder retires once the MIO holds no better point.
        """
        cutoff, approximation = self._incumbents.cutoff, self._approximate(box, 0, tables)
        answer = self._solve(approximation, cutoff, exact=True)
        if boxed := answer.outcome == "unbounded":
            self._generation += 1
            approximation = self._approximate(self._provisional_box(box), 0)
            answer = self._solve(approximation, math.inf, exact=False)
        point = self._rounds.finish("cuts", approximation, answer, "table MIO" if tables else "cut MIO")
        reached = point is not None and point.feasible and min(answer.bound, cutoff) >= self._incumbents.cutoff
        exhausted = not boxed and self._incumbents.value < math.inf and (answer.outcome == "infeasible" or reached)
        self.ready = not exhausted
        if exhausted and tables:  # they are held a margin away from their jumps, so this proves nothing
            raise NothingLeft

    def _tree_round(self, box: Ends) -> None:
        """Solve the tree MIO, repair its answer and refine the trees. Drop trees that are old, dear or exhausted."""
        if self._approximation is None:
            self._approximator.permute()
            self._approximation = self._approximate(self._provisional_box(box), self._leaves)
            self._age, self._generation = 0, self._generation + 1
        approximation = self._approximation
        if self._generation == 1 and not self._age:
            self._events.tell(trees=approximation.reports())
        # The first round of new trees ignores the cutoff, and so always gives a start.
        answer = self._solve(approximation, self._incumbents.cutoff if self._age else math.inf, exact=False)
        if not self._age:
            factor = 0.6 if answer.work > tuning.TREE_MIO_WORK else 1.4
            self._leaves = min(max(4.0, self._leaves * factor), 5 * tuning.FIRST_LEAVES)
        self._rounds.finish("trees", approximation, answer, "tree MIO")
        self._age += 1
        refined = answer.x is not None and (approximation.refine(answer.x, tuning.SPLITS) or bool(self._rounds.tried))
        dear = answer.work > 3 * tuning.TREE_MIO_WORK or answer.outcome == "limit"
        if not refined or dear or self._age >= tuning.REFINEMENTS or self._simulated:
            self._approximation = None

    def step(self) -> None:
        """Tighten the box with the cutoff, and run one round on it."""
        box = self._lifted.tighten(self._standard.lower, self._standard.upper, self._incumbents.cutoff)
        if box is None:
            self.ready = False
            return
        terms = open_terms(self._lifted, *box)
        if all(term.has_mio for term in terms):
            self._cut_round(box, terms)
        else:
            self._tree_round(box)
