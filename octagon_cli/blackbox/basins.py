"""Choose where to look next. Trees fitted to the runs choose new runs, and the best lone run starts a local search."""

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.blackbox.archive import Archive, Sample
from octagon_cli.model.check import excess
from octagon_cli.presolve.standard import Standard, provisional
from octagon_cli.repair.holding import held_bounds
from octagon_cli.sampling.design import snap
from octagon_cli.state.budget import Budget
from octagon_cli.trees.training import Training, train_oct, train_ort
from octagon_cli.trees.tree import predict

CANDIDATES = 300  # points that the trees judge in a round
MOST_RUNS = 400  # the trees are fitted to at most this many runs
CELL = 0.04  # the side of a grid cell in the unit box; the runs in one cell count as one
FAILED = 2.0  # the score of a failed run; the others score from 0 to 1
VIOLATION_WEIGHT = 1.5  # in a run's score, the rank of its violation counts this many times that of its objective
ISOLATION_WEIGHT = 1.5  # for a start, the rank of its distance from better runs counts this many times its score's
DISTANCE_WEIGHTS = (0.3, 0.6, 1.0, 2.0)  # used in turn, to weigh distance from all runs against the trees' verdict


def _ranks(values: Array) -> Array:
    """Return the rank of each value on a scale from 0 to 1. Equal values share the lowest."""
    return np.searchsorted(np.sort(values), values) / max(len(values) - 1, 1)


def _distances(A: Array, B: Array) -> Array:
    return np.sqrt(np.maximum((A * A).sum(axis=1)[:, None] + (B * B).sum(axis=1) - 2 * A @ B.T, 0.0))


class Basins:
    """This is the global part of the search: it explores the box, and picks the starts of local searches."""

    def __init__(self, standard: Standard, archive: Archive, budget: Budget, rng: Random) -> None:
        self._standard, self._archive, self._budget, self._rng = standard, archive, budget, rng
        self._open = standard.lower < standard.upper
        self._seen = (archive.formulas.inputs | standard.choices) & self._open  # the variables that tell basins apart
        self._fresh: list[Sample] = []  # runs from which no search has started
        self._turn = 0
        self._box = standard.lower, standard.upper

    def _unit(self, X: Array) -> Array:
        """Return the points in the unit box, in only the variables that tell basins apart."""
        lower, upper = self._box
        return np.asarray((X - lower)[:, self._seen] / (upper - lower)[self._seen])

    def _scores(self, samples: list[Sample]) -> Array:
        """Score the samples from 0 (best) to 1, by the ranks of the objective and the violation. A failure gets 2."""
        V, failed = np.array([s.values for s in samples]), np.array([s.failed for s in samples])
        scores = np.full(len(samples), FAILED)
        if not failed.all():
            errors = excess(V[~failed, :-1], *self._standard.problem.row_bounds)
            errors = np.where(errors > 1e-6, errors, 0.0)
            violation = (errors / (errors.mean(axis=0) + 1e-300)).sum(axis=1)
            scores[~failed] = _ranks(_ranks(V[~failed, -1]) + VIOLATION_WEIGHT * _ranks(violation))
        return scores

    def _thinned(self) -> list[Sample]:
        """Return the best run of each grid cell, for at most MOST_RUNS cells, since a local search leaves a crowd."""
        ranked = sorted(self._archive.samples, key=lambda sample: sample.point.rank)
        cells = np.floor(self._unit(np.array([sample.x for sample in ranked])) / CELL)
        kept = np.unique(cells, axis=0, return_index=True)[1]
        return [ranked[k] for k in self._rng.permutation(kept)[:MOST_RUNS]]

    def _candidates(self) -> Array:
        """Draw points across the box, and copies of the best point with some variables drawn anew or all moved."""
        rng, (lower, upper), n = self._rng, self._box, len(self._open)
        X = lower + snap(rng.random((CANDIDATES, n)), lower, upper, self._standard.integer) * (upper - lower)
        best, quarter = self._archive.best.x, CANDIDATES // 4
        X[:quarter] = np.where(rng.random((quarter, n)) < max(0.25, 1 / n), X[:quarter], best)
        X[-quarter:] = best + rng.uniform(0.1, 0.5, (quarter, 1)) * (X[-quarter:] - best)
        return np.where(self._standard.integer, np.round(X), X)

    def verdicts(self, U: Array, scores: Array, candidates: Array) -> Array:
        """Return the score that an ORT-H gives each candidate, and 2 more where an OCT-H expects a failure.

        Both trees are trained on the runs at the unit points U, which have these scores.
        """
        ran, seed = scores < FAILED, int(self._rng.integers(2**30))
        depth = int(np.clip(np.log2(max(ran.sum(), 1) / (U.shape[1] + 2)), 0, 4))
        verdicts = np.zeros(len(candidates))
        with self._budget.stage("train"):
            if ran.sum() > U.shape[1] + 1:
                training = Training(depth, 0.01, 2 * (U.shape[1] + 1) / max(ran.sum(), 4 * len(U.T) + 4), 2, 1, seed)
                verdicts += np.clip(predict(train_ort(U[ran], scores[ran], training), candidates), 0, 1)
            if ran.any() and not ran.all():
                verdicts += 2 * predict(train_oct(U, ~ran, Training(3, 0.02, 0.01, 2, 1, seed)), candidates)
        return verdicts

    def explore(self, count: int) -> None:
        """Run up to `count` points that the trees rate well, and that lie far from all runs."""
        standard, archive = self._standard, self._archive
        self._box = provisional(standard.lower, standard.upper, archive.best.x, (3.0, 1.0, 10.0, 100.0)[self._turn % 4])
        samples, X = self._thinned(), self._candidates()
        U, C = self._unit(np.array([sample.x for sample in samples])), self._unit(X)
        verdicts, distance = self.verdicts(U, self._scores(samples), C), _distances(C, U).min(axis=1)
        points: list[Array] = []
        for _ in range(3 * count):
            weight = DISTANCE_WEIGHTS[len(points) % len(DISTANCE_WEIGHTS)]
            k = int(np.where(distance > 1e-6, verdicts - weight * distance / distance.max(), np.inf).argmin())
            distance = np.minimum(distance, np.linalg.norm(C - C[k], axis=1))
            if (x := archive.onto_known_rows(X[k], *held_bounds(standard, X[k]))) is not None:
                points.append(x)
            if len(points) == count:
                break
        before, self._turn = len(archive.samples), self._turn + 1
        archive.run(points, "tree sample")
        self._fresh += [sample for sample in archive.samples[before:] if not sample.failed]

    def start(self) -> Sample | None:
        """Take the unused run that is likeliest to lie in a new basin: a good one, far from every better run.

        Return None if a search has started from every run of `explore` that succeeded.
        """
        if not self._fresh:
            return None
        samples = self._fresh + self._thinned()
        U, scores, count = self._unit(np.array([s.x for s in samples])), self._scores(samples), len(self._fresh)
        D = _distances(U[:count], U)
        apart = np.where((scores < scores[:count, None]) & (D > 1e-6), D, np.sqrt(U.shape[1])).min(axis=1)
        return self._fresh.pop(int((_ranks(scores[:count]) - ISOLATION_WEIGHT * _ranks(apart)).argmin()))
