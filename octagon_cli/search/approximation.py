"""The MIO of one box: the relaxation, and a tree for each term that it leaves open."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.functions.ledger import Ledger
from octagon_cli.mio.disjunctions import Embedding, add_inequality, add_regression
from octagon_cli.mio.relaxation import is_fixed, open_terms, relaxation
from octagon_cli.mio.tangents import Tangents, by_form, planes
from octagon_cli.model.linear import Mio
from octagon_cli.model.printing import formula
from octagon_cli.presolve.lifting import Lifted
from octagon_cli.presolve.standard import provisional
from octagon_cli.presolve.terms import Term
from octagon_cli.result import TreeReport
from octagon_cli.search.learning import Learned, Learner, UnitFunction
from octagon_cli.search.run import Run
from octagon_cli.search.simulated import Runs
from octagon_cli.trees.training import accuracy, one_minus_r2
from octagon_cli.trees.tree import polyhedra

REPORTED = 200  # trees in a Result
MOST_TERMS = 2000
DEEPEST = 3  # before refinement


@dataclass(frozen=True)
class Workshop:
    """What all the approximations of one search are made from."""

    run: Run
    ledger: Ledger
    lifted: Lifted
    tangents: Tangents
    learner: Learner


class Approximation:
    def __init__(
        self, shop: Workshop, box: tuple[Array, Array], centre: Array, leaves: int, linearised: Collection[Term] = ()
    ) -> None:
        """Train trees with about that many leaves in all. `linearised` terms get their tangent at the centre."""
        self._shop, self._centre, self.linearised = shop, centre, linearised
        self.open = open_terms(shop.lifted, *box)
        # Too many terms would make even the LP slow. The MIO then holds a random part, and the repair the rest.
        self._ignored: set[Term] = set()
        if len(self.open) > MOST_TERMS:
            kept = set(shop.run.rng.choice(len(shop.lifted.terms), MOST_TERMS // 3, replace=False).tolist())
            self._ignored = {t for k, t in enumerate(shop.lifted.terms) if k not in kept and not t.form.call}
            self.open = [term for term in self.open if term not in self._ignored]
        learned = [term for term in self.open if term not in linearised]
        inputs = np.zeros(len(centre), bool)
        inputs[[k for term in learned for k in term.inputs]] = True
        low, high = np.where(inputs, provisional(*box, centre, 10.0), box)  # open sides are left only by poles
        whole = shop.lifted.whole
        self.low, self.high = np.where(whole, (np.ceil(low), np.floor(high)), (low, high))
        self.trees: dict[Term, Learned] = {}
        with shop.run.stage("train"):
            self._learn([term for term in learned if not term.is_table], leaves)

    def _learn(self, terms: list[Term], leaves: int) -> None:
        shop, moving = self._shop, ~is_fixed(self.low, self.high)
        runs = Runs(shop.run, shop.learner, shop.ledger)
        depth = min(math.log2(1 + leaves / max(1, len(terms))), DEEPEST)
        for term in terms:
            columns = list(term.inputs)
            function = UnitFunction(
                term.form.tape, self.low[columns], self.high[columns], np.flatnonzero(moving[columns])
            )
            if not function.moving.size:
                value = float(function(np.empty((1, 0)))[0])
                if math.isfinite(value):
                    self.low[term.output] = self.high[term.output] = value
                continue
            source = runs if term.form.call else shop.learner
            learned = source.learn(term, function, shop.lifted.whole[columns], int(depth + shop.run.rng.random()))
            if learned:
                self.trees[term] = learned

    @property
    def leaves(self) -> int:
        return sum(len(polyhedra(learned.tree)) for learned in self.trees.values())

    def mio(self, band: float = 1.0, spread: int = 6, cuts: int | None = 15) -> Mio:
        """`band` scales every leaf's band: at 1 the MIO is nearly a relaxation, at 0 it holds the planes themselves.

        Each convex term gets `spread` tangents across the box, and its latest `cuts`, or all.
        """
        shop, formulation = self._shop, self._shop.run.settings.formulation
        mio = relaxation(
            shop.lifted, self.low, self.high, shop.tangents.latest(cuts), self._centre, spread, self._ignored
        )
        for term, learned in self.trees.items():
            function = learned.function
            columns = [term.inputs[k] for k in function.moving]
            place = Embedding(mio, columns, self.low[columns], self.high[columns], formulation)
            add_regression(place, polyhedra(learned.tree), {term.output: 1.0}, 0.0, term.tree_sides, band)
            if learned.domain:
                add_inequality(place, learned.domain)
        for term, weights, side in planes([term for term in self.open if term in self.linearised], self._centre):
            mio.row(weights, side if term.tree_sides[0] else -math.inf, side if term.tree_sides[1] else math.inf)
        for term in self.open:
            if term.is_table:
                _add_table(mio, term, formulation)
        shop.run.work += 1e-5 * len(mio.rows) + 2e-5 * len(shop.lifted.terms)
        return mio

    def refine(self, answer: Array, most: int) -> int:
        """Split the leaves in which the answer is furthest from its terms. Returns how many."""
        shop, errors = self._shop, []
        for form, group, inputs in by_form(term for term in self.trees if not term.form.call):
            for term, value in zip(group, form.tape.values(answer[inputs])[:, 0].tolist()):
                error = value - answer[term.output]
                if term.tree_sides[not error > 0] and abs(error) > 1e-6 * max(1.0, abs(value)):
                    errors.append((abs(error) / (np.ptp(self.trees[term].y) or 1.0), term))
        worst = [term for _, term in sorted(errors, key=lambda entry: -entry[0])[:most]]
        with shop.run.stage("train"):
            for term in worst:
                learned, columns = self.trees[term], list(term.inputs)
                u = np.clip(learned.function.unit(answer[columns]), 0, 1)
                self.trees[term] = shop.learner.split(learned, u, shop.lifted.whole[columns])
        return len(worst)

    def reports(self) -> tuple[TreeReport, ...]:
        problem, nodes, reports = self._shop.run.problem, self._shop.lifted.nodes, []
        for term, learned in list(self.trees.items())[:REPORTED]:
            function, tree, U, y = learned.function, learned.tree, learned.U, learned.y
            columns = [term.inputs[k] for k in function.moving]
            name, *inputs = (formula(problem.graph, nodes[k], problem.names) for k in (term.output, *columns))
            yes_no = bool(term.form.call) and set(y.tolist()) <= {0.0, 1.0}
            kind, score = ("OCT-H", accuracy(tree, U, y > 0.5)) if yes_no else ("ORT-H", one_minus_r2(tree, U, y))
            box, drawn = (self.low[columns], self.high[columns]), None if term.form.call else function
            leaves = len(polyhedra(tree))
            reports.append(
                TreeReport(name, kind, leaves, len(U), score, tuple(inputs), *box, tree, U, y - yes_no / 2, drawn)
            )
        return tuple(reports)


def _add_table(mio: Mio, term: Term, formulation: str) -> None:
    from octagon_cli.functions.table import Table
    from octagon_cli.mio.learners import embed

    graph, table = term.form.graph, term.form.call and term.form.call[0]
    assert isinstance(table, Table)
    inputs = [
        term.inputs[graph.data[arg]] if graph.op[arg] == "var" else mio.variable(graph.data[arg], graph.data[arg])
        for arg in graph.args[term.form.root]
    ]
    embed(mio, table, inputs, term.output, formulation)
