"""Find points with deep trees of rugged terms, on the whole box or with some trees held in the best point's leaf."""

import numpy as np

from octagon_cli import tuning
from octagon_cli.approximate.approximation import Approximation
from octagon_cli.approximate.deep_tree import DeepTree
from octagon_cli.engine.heuristic import solve_with_trees
from octagon_cli.find.interface import FinderContext
from octagon_cli.mio.backend import Answer, Limits
from octagon_cli.mio.disjunctions import add_hulls
from octagon_cli.mio.relaxation import open_terms
from octagon_cli.presolve.standard import provisional
from octagon_cli.presolve.terms import Term
from octagon_cli.state import work
from octagon_cli.state.point import GAIN, Point

GAP = 2e-5  # share by which each answer of one MIO must improve on the last


class DeepTrees:
    """This finder solves the MIO of the deep trees, and splits the leaves in which each answer lies.

    It applies where most of the terms that need trees are rugged.
    """

    delay = 0.0

    def __init__(self, context: FinderContext) -> None:
        self._standard, self._lifted, self._rng = context.standard, context.lifted, context.rng
        self._rounds, self._approximator, self._events = context.rounds, context.approximator, context.events
        self._incumbents, self._budget = context.incumbents, context.budget
        rugged = sum(term.bends > 0 for term in context.lifted.terms)
        applies = context.tree_terms / 2 < rugged <= tuning.MOST_DEEP_TREES and not context.standard.functions
        self.weight, self.ready = tuning.DEEP_WEIGHT * applies, True
        self._approximation: Approximation | None = None
        self._trees: dict[Term, DeepTree] = {}
        self._allowed = tuning.DEEP_WORK
        self._free = 0.4  # the share of the trees that a round near the best point does not hold
        self._idle = self._count = 0

    def _trained(self) -> Approximation:
        """Train the ensemble's next trees on the whole box, with its open sides closed about the best point."""
        standard, best = self._standard, self._incumbents.best
        ends = standard.lower, standard.upper
        closed = np.where(standard.unbounded, provisional(*ends, best.x if best else standard.start, 100.0), ends)
        box = self._lifted.tighten(*closed) or self._lifted.box
        self._approximator.permute()
        terms, centre = open_terms(self._lifted, *box), self._rounds.centre(best)
        return self._approximator.approximate(box, terms, centre, tuning.FIRST_LEAVES, deep=True)

    def _begin_anew(self) -> None:
        """Replace all trees by new ones. Only the first trees of a search are reported."""
        self._approximation, self._idle = self._trained(), 0
        with self._budget.stage("train"):
            self._trees = self._approximator.deep_trees(self._approximation)
        if not self._count:
            self._events.tell(trees=self._approximation.reports())

    def _solve(self, approximation: Approximation, best: Point | None) -> tuple[Answer, dict[DeepTree, int]]:
        """Solve the MIO of the deep trees, and return the answer with the number of its leaf in each tree.

        Most rounds hold some trees in the leaf of the best point. How many adapts to whether the search finishes.
        """
        rng, optimism = self._rng, self._rng.choice(tuning.DEEP_HOPES) * (best is not None)
        mio, near = approximation.mio(without=self._trees), best is not None and rng.random() < tuning.DEEP_NEAR
        stated, centre = {}, self._rounds.centre(best)
        for term, tree in self._trees.items():
            held = tree.leaf_at(centre) if best else 0
            numbers = [held] if near and rng.random() > self._free else range(len(tree.pieces))
            leaves = {k: tree.optimistic_samples(k, optimism * rng.random() * (k != held)) for k in numbers}
            stated[tree] = add_hulls(approximation.place(mio, tree.learned), leaves, term.output, term.tree_sides)
            self._budget.spend(work.LEAF * len(tree.pieces))
        cutoff = best.value - 10 * GAIN * max(1.0, abs(best.value)) if best else np.inf
        allowed = tuning.DEEP_WORK / 4 if near else self._allowed
        answer = solve_with_trees(mio, list(stated.values()), Limits(gap=GAP, cutoff=cutoff), allowed, self._budget)
        if near:
            self._free = min(1.0, self._free * (0.85 if answer.outcome == "limit" else 1.1))
        elif answer.outcome == "limit":
            self._allowed *= 1.5
        if answer.x is None:
            return answer, {}
        return answer, {tree: int(v.leaves[answer.x[v.columns].argmax()]) for tree, v in stated.items()}

    def step(self) -> None:
        """Solve one MIO, split the leaves of its answer and repair it. Retrain after many rounds without a gain."""
        if self._approximation is None or self._idle > tuning.DEEP_PATIENCE:
            self._begin_anew()
        approximation, best = self._approximation, self._incumbents.incumbent
        assert approximation
        self._count, self.ready = self._count + 1, bool(self._trees)
        if not self.ready:
            return
        answer, leaves = self._solve(approximation, best if self._count > 1 else None)
        if answer.x is not None:
            with self._budget.stage("train"):
                for tree, number in leaves.items():
                    tree.split(number)
        point = self._rounds.finish("trees", approximation, answer, "deep tree MIO")
        self._idle = 0 if point and (not best or point.improves_on(best)) else self._idle + 1
