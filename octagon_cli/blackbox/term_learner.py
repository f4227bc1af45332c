"""Learn a simulation's term from the runs made so far, and a few new ones."""

import numpy as np

from octagon_cli.approximate.learning import Learned, Learner, UnitFunction
from octagon_cli.arrays import Array, Random
from octagon_cli.blackbox.evaluator import HOPELESS_RUNS, Evaluator
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.presolve.terms import Term
from octagon_cli.sampling.design import design
from octagon_cli.sampling.secant import secant_points
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.trees.tree import partition

MOST_SAMPLES = 250  # at most this many earlier runs are used for one term
CANDIDATES = 6  # this many candidate points are drawn for each one that is run


def _known(term: Term, function: UnitFunction) -> Array:
    """Return the inputs of earlier runs in the term's box, but for near duplicates, such as probes of a derivative."""
    assert term.form.call and isinstance(term.form.call[0], Simulation)
    graph, (runs, _) = term.form.graph, term.form.call[0].history()
    if not len(runs):
        return np.empty((0, len(function.lower)))
    X, usable = np.empty((len(runs), len(function.lower))), np.ones(len(runs), bool)
    args = list(enumerate(graph.args[term.form.root]))
    for j, arg in args:
        if graph.op[arg] == "var":
            X[:, graph.data[arg]] = runs[:, j]
    for j, arg in args:
        usable &= runs[:, j] == (X[:, graph.data[arg]] if graph.op[arg] == "var" else graph.data[arg])
    X = X[usable & ((function.lower <= X) & (function.upper >= X)).all(axis=1)]
    _, first = np.unique(np.round(200 * function.unit(X)), axis=0, return_index=True)
    return X[np.sort(first)]


class SimulationLearner:
    """This learner trains the trees of simulated terms for one round. All outputs of a call share their samples."""

    def __init__(self, learner: Learner, evaluator: Evaluator, budget: Budget, rng: Random) -> None:
        self._learner, self._evaluator, self._budget, self._rng = learner, evaluator, budget, rng
        self._samples: dict[tuple[object, ...], Array] = {}

    def _values(self, function: UnitFunction, X: Array) -> Array:
        self._budget.spend(work.RUN * len(X))
        return function.tape.values(X)[:, 0]

    def _placed(self, function: UnitFunction, U: Array, integral: Array) -> Array:
        """Map unit points into the term's box, and round their integers."""
        X = function.points(U)
        return np.where(integral, np.round(X), X)

    def _unsure(self, function: UnitFunction, X: Array, U: Array, count: int) -> Array:
        """Return the `count` candidates of U that lie far from every run in X, and in leaves with a wide band."""
        known, y = function.unit(X), self._values(function, X)
        doubt = np.sqrt(((U[:, None] - known[None]) ** 2).sum(axis=2)).min(axis=1)
        if np.isfinite(y).sum() > 2:
            for leaf, rows in partition(self._learner.regress(known[np.isfinite(y)], y[np.isfinite(y)], 2), U):
                doubt[rows] *= 0.1 + (leaf.below + leaf.above) / (np.nanmax(y) - np.nanmin(y) or 1.0)
        return U[np.argsort(-doubt)[:count]]

    def _sample(self, term: Term, function: UnitFunction, integral: Array) -> Array:
        """Return the points to learn from: earlier runs in the box, and a few new ones where least is known."""
        rng, p, moving = self._rng, len(function.moving), function.moving
        X = _known(term, function)
        X = X[np.sort(rng.permutation(len(X))[:MOST_SAMPLES])]
        wanted = max(6 * (p + 1) - len(X), p + 1)  # enough for six planes in all, and always for one more
        affordable = max(2, self._evaluator.remaining // 8)  # one term must not use up the cap
        count = min(wanted, affordable)
        U = design(
            function.lower[moving], function.upper[moving], integral[moving], count * (CANDIDATES if len(X) else 1), rng
        )
        U = self._unsure(function, X, U, count) if len(X) else U
        return np.vstack([X, self._placed(function, U, integral)])

    def learn(self, term: Term, function: UnitFunction, integral: Array, depth: int) -> Learned | None:
        """Sample a simulated term, and return its tree: an ORT-H for a number, or an OCT-H for a yes/no output."""
        assert term.form.call
        simulation, output = term.form.call
        assert isinstance(simulation, Simulation)
        key = (simulation, term.form.graph.args[term.form.root], term.inputs)
        with self._budget.stage("sample"):
            if key not in self._samples:
                self._samples[key] = self._sample(term, function, integral)
            X = self._samples[key]
            y = self._values(function, X)
        if simulation.points >= HOPELESS_RUNS:
            self._evaluator.raise_if_all_failed()
        if simulation.yes_no is None or not simulation.yes_no[output]:
            return self._learner.fit(term, function, function.unit(X), y, min(depth, len(X) // (5 * X.shape[1] + 5)))
        for _ in range(2):  # sample again between each yes and a neighbouring no
            between = secant_points(function.unit(X), np.where(y > 0.5, 1.0, -1.0))
            X = np.vstack([X, self._placed(function, self._rng.permutation(between)[: 3 * X.shape[1]], integral)])
            y = self._values(function, X)
        U, yes = function.unit(X), y > 0.5
        return Learned(term, function, self._learner.classify(U, yes, 4), U, 1.0 * yes)
