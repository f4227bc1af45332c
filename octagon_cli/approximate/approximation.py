"""Build the MIO of one box from the relaxation, and a tree for each term that the relaxation leaves open."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from octagon_cli import tuning
from octagon_cli.approximate.deep_tree import DeepTree
from octagon_cli.approximate.learning import Learned, Learner, UnitFunction
from octagon_cli.arrays import Array, Random
from octagon_cli.mio.disjunctions import Embedding, add_inequality, add_regression
from octagon_cli.mio.relaxation import is_fixed, relaxation
from octagon_cli.mio.tangents import Tangents, by_form, planes
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.lifting import Lifted
from octagon_cli.presolve.standard import provisional
from octagon_cli.presolve.terms import Term
from octagon_cli.result import TreeReport
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.trees.training import accuracy, one_minus_r2
from octagon_cli.trees.tree import polyhedra

REPORTED = 200  # the most trees that a Result describes
DEEPEST_RUGGED = 5  # the greatest depth of a rugged term's first tree; answers split its leaves further


def _rugged_depth(term: Term) -> int:
    """Return the depth that gives a term about two leaves for each bend along each input, up to a limit."""
    return min(math.ceil(len(term.inputs) * math.log2(2 * max(term.bends, 1))), DEEPEST_RUGGED)


class TermLearner(Protocol):
    """A term learner samples one term and trains its tree."""

    def learn(self, term: Term, function: UnitFunction, integral: Array, depth: int) -> Learned | None:
        """Return a tree of about that depth for the function on its box, or None if it has no value there."""


@dataclass(frozen=True)
class Approximator:
    """This class makes the approximations of one search, each for a box of its own."""

    lifted: Lifted
    tangents: Tangents
    learner: Learner
    simulation_learner: Callable[[], TermLearner]  # makes the one for the simulations' terms of a round
    budget: Budget
    rng: Random
    formulation: str

    def deep_trees(self, approximation: "Approximation") -> dict[Term, DeepTree]:
        """Return a deep tree for each learned term of one or two inputs, unless it has no usable leaf."""
        low, high, integral = approximation.low, approximation.high, self.lifted.integral
        trees = {
            term: DeepTree(learned, self.learner, integral[list(term.inputs)], low[term.output], high[term.output])
            for term, learned in approximation.trees.items()
            if len(term.inputs) <= 2
        }
        return {term: tree for term, tree in trees.items() if tree.pieces}

    def permute(self) -> None:
        """Go on with the next member of the ensemble."""
        self.learner.permute()

    def approximate(
        self,
        box: tuple[Array, Array],
        terms: list[Term],
        centre: Array,
        leaves: int,
        linearised: Collection[Term] = (),
        deep: bool = False,
    ) -> "Approximation":
        """Train trees for the box's open terms, with about that many leaves in all, and return the approximation.

        The `linearised` terms get a tangent at the centre instead. With `deep`, a rugged term gets as many leaves as
        its bends ask for.
        """
        ignored, every = set[Term](), self.lifted.terms
        if len(terms) > tuning.MOST_TERMS:
            # Even the LP would be slow, so the MIO holds a random part, and the repair sees the rest.
            kept = set(self.rng.choice(len(every), tuning.MOST_TERMS // 3, replace=False).tolist())
            ignored = {t for k, t in enumerate(every) if k not in kept and not t.form.call}
            terms = [term for term in terms if term not in ignored]
        learned = [term for term in terms if term not in linearised]
        inputs = np.zeros(len(centre), bool)
        inputs[[k for term in learned for k in term.inputs]] = True
        low, high = np.where(inputs, provisional(*box, centre, 10.0), box)  # open sides are left only by poles
        low, high = np.where(self.lifted.integral, (np.ceil(low), np.floor(high)), (low, high))
        with self.budget.stage("train"):
            trees = self._learn([term for term in learned if not term.has_mio], low, high, leaves, deep)
        parts = self.lifted, self.tangents, self.learner, self.budget, self.formulation
        return Approximation(*parts, low, high, centre, terms, linearised, ignored, trees)

    def _learn(self, terms: list[Term], low: Array, high: Array, leaves: int, deep: bool) -> dict[Term, Learned]:
        """Return a tree for each term that can be learned.

        A term whose inputs are fixed gets no tree: its column is fixed in `low` and `high` instead.
        """
        trees, moving = {}, ~is_fixed(low, high)
        runs = self.simulation_learner()
        depth = min(math.log2(1 + leaves / max(1, len(terms))), tuning.DEEPEST)
        for term in terms:
            columns = list(term.inputs)
            function = UnitFunction(term.form.tape, low[columns], high[columns], np.flatnonzero(moving[columns]))
            if not function.moving.size:
                value = float(function(np.empty((1, 0)))[0])
                if math.isfinite(value):
                    low[term.output] = high[term.output] = value
                continue
            source = runs if term.form.call and term.form.call[0].simulation else self.learner
            own = _rugged_depth(term) if deep else 0
            if learned := source.learn(
                term, function, self.lifted.integral[columns], own or int(depth + self.rng.random())
            ):
                trees[term] = learned
        return trees


@dataclass(frozen=True, eq=False)
class Approximation:
    """An approximation holds the trees of one box. It states them as a MIO, and refines them at its answers."""

    _lifted: Lifted
    _tangents: Tangents
    _learner: Learner
    _budget: Budget
    _formulation: str
    low: Array
    high: Array
    _centre: Array
    open: list[Term]
    linearised: Collection[Term]
    _ignored: set[Term]
    trees: dict[Term, Learned]  # `refine` replaces these by trees with more leaves

    @property
    def leaves(self) -> int:
        return sum(len(polyhedra(learned.tree)) for learned in self.trees.values())

    def place(self, mio: Mio, learned: Learned) -> Embedding:
        """Return the embedding that ties a learned tree's inputs to their columns in the MIO."""
        columns = [learned.term.inputs[k] for k in learned.function.moving]
        return Embedding(mio, columns, self.low[columns], self.high[columns], self._formulation)

    def mio(self, band: float = 1.0, spread: int = 6, cuts: int | None = 15, without: Collection[Term] = ()) -> Mio:
        """Build the MIO of the box, leaving out the trees of the terms in `without`.

        `band` scales every leaf's band: at 1 the MIO is nearly a relaxation, and at 0 it holds the planes themselves.
        Each convex term gets `spread` tangents across the box, and its latest `cuts`, or all of them if that is None.
        """
        formulation = self._formulation
        mio = relaxation(
            self._lifted, self.low, self.high, self._tangents.latest(cuts), self._centre, spread, self._ignored
        )
        for term, learned in self.trees.items():
            place = self.place(mio, learned)
            if term not in without:
                add_regression(place, polyhedra(learned.tree), {term.output: 1.0}, 0.0, term.tree_sides, band)
            if learned.domain:
                add_inequality(place, learned.domain)
        for term, weights, side in planes([term for term in self.open if term in self.linearised], self._centre):
            mio.row(weights, side if term.tree_sides[0] else -math.inf, side if term.tree_sides[1] else math.inf)
        for term in self.open:
            if term.has_mio:
                _add_exactly(mio, term, formulation)
        self._budget.spend(work.building(len(mio.rows), len(self._lifted.terms)))
        return mio

    def refine(self, answer: Array, most: int) -> int:
        """Split up to `most` leaves, in which the answer is furthest from its terms, and return how many."""
        errors = []
        for form, group, inputs in by_form(term for term in self.trees if not term.form.call):
            for term, value in zip(group, form.tape.values(answer[inputs])[:, 0].tolist()):
                error = value - answer[term.output]
                if term.tree_sides[not error > 0] and abs(error) > 1e-6 * max(1.0, abs(value)):
                    errors.append((abs(error) / (np.ptp(self.trees[term].y) or 1.0), term))
        worst = [term for _, term in sorted(errors, key=lambda entry: -entry[0])[:most]]
        with self._budget.stage("train"):
            for term in worst:
                learned, columns = self.trees[term], list(term.inputs)
                u = np.clip(learned.function.unit(answer[columns]), 0, 1)
                self.trees[term] = self._learner.split(learned, u, self._lifted.integral[columns])
        return len(worst)

    def reports(self) -> tuple[TreeReport, ...]:
        """Describe the first trees for the result, each with its size, samples and score."""
        reports = []
        for term, learned in list(self.trees.items())[:REPORTED]:
            function, tree, U, y = learned.function, learned.tree, learned.U, learned.y
            columns = [term.inputs[k] for k in function.moving]
            name, *inputs = map(self._lifted.formula, (term.output, *columns))
            yes_no = bool(term.form.call) and set(y.tolist()) <= {0.0, 1.0}
            kind, score = ("OCT-H", accuracy(tree, U, y > 0.5)) if yes_no else ("ORT-H", one_minus_r2(tree, U, y))
            box, drawn = (self.low[columns], self.high[columns]), None if term.form.call else function
            leaves = len(polyhedra(tree))
            reports.append(
                TreeReport(name, kind, leaves, len(U), score, tuple(inputs), *box, tree, U, y - yes_no / 2, drawn)
            )
        return tuple(reports)


def _add_exactly(mio: Mio, term: Term, formulation: str) -> None:
    """Add the exact formulation of a table or a trained model to the MIO."""
    from octagon_cli.learned.embedding import embed

    assert term.form.call
    graph = term.form.graph
    inputs = [
        term.inputs[graph.data[arg]] if graph.op[arg] == "var" else mio.variable(graph.data[arg], graph.data[arg])
        for arg in graph.args[term.form.root]
    ]
    embed(mio, term.form.call[0], inputs, term.output, formulation)
