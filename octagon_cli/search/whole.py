"""Rounds on the whole box. Each refines the trees and the cuts where the last answer lay."""

import math

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.backend import Answer
from octagon_cli.mio.relaxation import open_terms, well_scaled
from octagon_cli.presolve.standard import provisional
from octagon_cli.search.approximation import Approximation
from octagon_cli.search.proofs import prove_infeasible
from octagon_cli.search.rounds import Rounds

LEAVES = 24  # of all the first trees together
WORK = 0.2  # later trees are sized toward a MIO of this much work
SPLITS = 8  # most leaves split in a round
ROUNDS = 8  # after which new trees are trained
REACHES = (10.0, 1.0, 100.0, 3.0, 1e4)  # of the provisional box, in turn


class Infeasible(Exception):
    """Proven, and reported."""


class WholeBox:
    def __init__(self, rounds: Rounds) -> None:
        self._rounds, self._shop, self._run = rounds, rounds.shop, rounds.shop.run
        self._approximation: Approximation | None = None
        self._age = self._generation = 0
        self._leaves = float(LEAVES)
        self._nodes, self._share = 100, 0.1
        self._proof_tried = self._was_unbounded = self.exhausted = self.settled = False

    def _no_point(self) -> None:
        if not self._run.incumbent and not self._proof_tried:
            self._proof_tried = True
            if prove_infeasible(self._run):
                raise Infeasible

    def _provisional_box(self, box: tuple[Array, Array]) -> tuple[Array, Array]:
        """Close the open sides about the best point. A later box is wider or narrower, and follows that point."""
        run, n = self._run, len(self._run.standard.lower)
        centre = run.best.x if run.best else run.standard.start
        for reach in REACHES[self._generation % len(REACHES)] * 100.0 ** np.arange(4):
            lower, upper = np.where(
                run.standard.unbounded | self._was_unbounded,
                provisional(box[0][:n], box[1][:n], centre, reach),
                (box[0][:n], box[1][:n]),
            )
            if closed := self._shop.lifted.tighten(lower, upper):
                return closed
        return box

    def _solve(self, approximation: Approximation, cutoff: float, exact: bool) -> tuple[Answer, bool]:
        """The answer, and whether its bound holds for the model."""
        rounds, run = self._rounds, self._run
        mio = approximation.mio(spread=8, cuts=None)
        if not exact:
            rounds.cut_off_tried(mio)
        gap = run.settings.gap / 10 if exact else 5e-3
        nodes = self._nodes * (10 if exact else 1)  # with no tree to refine, nodes are all that can help
        limits = rounds.limits(nodes, self._share, cutoff=cutoff, gap=gap, thorough=nodes > 5000)
        answer = run.solve(mio, limits, keep=True)
        if answer.outcome == "limit" and (exact or answer.x is None):
            self._nodes, self._share = min(3 * self._nodes, 10**8), min(1.5 * self._share, 1.0)
        if answer.outcome == "infeasible":
            self._no_point()
        self._was_unbounded |= answer.outcome == "unbounded"  # linear variables then get a provisional box too
        if answer.x is None and not run.incumbent and not (exact and answer.outcome == "unbounded"):
            return rounds.softened(mio, limits), False
        return answer, exact and not approximation.open and well_scaled(mio, self._shop.lifted.rows)

    def _cut_round(self, box: tuple[Array, Array]) -> None:
        """With no term left open the MIO is a relaxation, and its bound is a proof."""
        rounds, run, cutoff = self._rounds, self._run, self._run.cutoff
        approximation = Approximation(self._shop, box, rounds.centre(run.best), 0)
        answer, valid = self._solve(approximation, cutoff, exact=True)
        if boxed := answer.outcome == "unbounded":
            self._generation += 1
            approximation = Approximation(self._shop, self._provisional_box(box), rounds.centre(run.best), 0)
            answer, valid = self._solve(approximation, math.inf, exact=False)
        if valid and min(answer.bound, cutoff) < math.inf:
            run.prove(min(answer.bound, cutoff))
        point = rounds.finish("cuts", approximation, answer, "table MIO" if approximation.open else "cut MIO")
        # Tables are held a margin away from their jumps, so their MIO ends the search without proving anything.
        reached = point is not None and point.feasible and min(answer.bound, cutoff) >= run.cutoff
        self.exhausted = not boxed and run.incumbent is not None and (answer.outcome == "infeasible" or reached)
        self.settled = self.exhausted and bool(approximation.open)

    def _tree_round(self, box: tuple[Array, Array]) -> None:
        rounds, run = self._rounds, self._run
        if self._approximation is None:
            self._shop.learner.permute()
            self._approximation = Approximation(
                self._shop, self._provisional_box(box), rounds.centre(run.best), round(self._leaves)
            )
            self._age, self._generation = 0, self._generation + 1
        approximation, first = self._approximation, self._generation == 1
        # The first round of new trees ignores the cutoff, and so always gives a start.
        answer, _ = self._solve(approximation, run.cutoff if self._age else math.inf, exact=False)
        if first and not self._age:
            run.tell(trees=approximation.reports())
        if not self._age:
            self._leaves = min(max(4.0, self._leaves * (0.6 if answer.work > WORK else 1.4)), 5 * LEAVES)
        rounds.finish("trees", approximation, answer, "tree MIO")
        self._age += 1
        refined = answer.x is not None and (approximation.refine(answer.x, SPLITS) or bool(rounds.tried))
        if (
            not refined
            or self._age >= ROUNDS
            or answer.work > 3 * WORK
            or answer.outcome == "limit"
            or rounds.repairer.simulated
        ):
            self._approximation = None

    def step(self) -> None:
        run, lifted = self._run, self._shop.lifted
        box = lifted.tighten(run.standard.lower, run.standard.upper, run.cutoff)
        if box is None and run.incumbent:
            run.prove(run.cutoff)
        elif box is None:
            self._no_point()
            self.exhausted = True
        elif any(not term.is_table for term in open_terms(lifted, *box)):
            self._tree_round(box)
        else:
            self._cut_round(box)
