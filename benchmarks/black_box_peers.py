"""NOMAD and differential evolution on a hidden model, with the linear rows put to use at no cost.

Linear equalities are eliminated where they hold a continuous variable, each start satisfies the linear rows, and a
point that breaks one is turned down without an evaluation. A peer that converges starts again while budget is left.
"""

import math
import time
from dataclasses import replace

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution, milp

from octagon_cli.model.check import check

REACH = 1000.0  # the width given to a variable beyond its one bound, or to each side of 0
FAILED = 1e20


def linear_rows(problem):
    """(A, lower, upper) of the rows with nothing hidden, and the indices of the others."""
    graph, A, sides, others = problem.graph, [], [], []
    for i, row in enumerate(problem.rows):
        form = graph.affine(row.body)
        if any(graph.op[node] != "var" for node in form.weights):
            others.append(i)
            continue
        A.append([form.weights.get(graph.variable(k), 0.0) for k in range(len(problem.names))])
        sides.append((row.lower - form.constant, row.upper - form.constant))
    return (np.reshape(A, (-1, len(problem.names))), *np.reshape(sides, (-1, 2)).T), others


def boxed(problem):
    """The finite box that every solver gets: a missing bound follows from the linear rows, or else from REACH."""
    rows, box = linear_rows(problem)[0], np.array([problem.lower, problem.upper])
    for side, k in np.argwhere(np.isinf(box)):
        cost = (1 - 2 * side) * np.eye(box.shape[1])[k]
        answer = milp(cost, constraints=rows if len(rows[0]) else None, bounds=(problem.lower, problem.upper))
        if answer.success:
            box[side, k] = answer.x[k]
    lower = np.where(np.isinf(box[0]), np.minimum(box[1], 0) - REACH, box[0])
    upper = np.where(np.isinf(box[1]), np.maximum(box[0], 0) + REACH, box[1])
    lower, upper = np.where(problem.integer, [np.ceil(lower - 1e-9), np.floor(upper + 1e-9)], [lower, upper])
    return replace(problem, lower=lower, upper=upper)


class Trial:
    """A peer's view of a problem, in free variables z with x = origin + basis·z. It keeps each better point."""

    def __init__(self, problem, budget, seconds, tolerance, seed):
        self.problem, self.budget, self.tolerance, self.random = problem, budget, tolerance, np.random.default_rng(seed)
        self.deadline, self.simulation = time.monotonic() + seconds, problem.functions[0]
        (A, low, high), self.hidden = linear_rows(problem)
        self.origin, self.basis, free = _eliminate(problem, A[low == high], low[low == high])
        self.lower, self.upper, self.integer = problem.lower[free], problem.upper[free], problem.integer[free]
        A = np.vstack([A, np.eye(len(free))[~free]])  # the bounds of an eliminated variable become rows
        self.linear = A, np.append(low, problem.lower[~free]), np.append(high, problem.upper[~free])
        self.hidden_bounds = [side[self.hidden] for side in problem.row_bounds]
        self.sizes = [int(np.isfinite(sides).sum()) for sides in (self.linear[1:], self.hidden_bounds)]
        self.best, self.records, self.starts = math.inf, [], 0  # a record is (evaluations, x)

    @property
    def over(self):
        return self.simulation.points >= self.budget or time.monotonic() >= self.deadline

    def _excess(self, values, lower, upper):
        """For each finite bound, a number that is 0 or less where it holds within the tolerance."""
        values, bounds = np.append(-values, values), np.append(-lower, upper)
        values, bounds = values[np.isfinite(bounds)], bounds[np.isfinite(bounds)]
        return np.nan_to_num((values - bounds) / np.maximum(1, np.abs(bounds)) - self.tolerance, nan=FAILED)

    def __call__(self, z):
        """The objective to minimise, and the excesses of the linear and of the hidden rows."""
        x = self.origin + self.basis @ np.where(self.integer, np.round(z), z)
        linear = self._excess(self.linear[0] @ x, *self.linear[1:])
        if self.over or (linear > 0).any():
            return FAILED, linear, np.full(self.sizes[1], FAILED)
        point = check(self.problem, x)
        objective = self.problem.sense * point.objective if math.isfinite(point.objective) else FAILED
        if point.violation <= self.tolerance and objective < self.best:
            self.best = objective
            self.records.append((self.simulation.points, x))
        return objective, linear, self._excess(point.rows[self.hidden], *self.hidden_bounds)

    def start(self):
        """The point of the linear rows nearest to the model's start or the centre, and later to a random point."""
        target, n = self.random.uniform(self.lower, self.upper), len(self.lower)
        if not self.starts:
            given = self.problem.start[(self.basis == 1).argmax(axis=0)]
            target = np.clip(np.where(np.isnan(given), (self.lower + self.upper) / 2, given), self.lower, self.upper)
        self.starts += 1
        (A, low, high), unit = self.linear, np.eye(n)
        rows = [(np.hstack([unit, unit]), target, np.inf), (np.hstack([unit, -unit]), -np.inf, target)]
        if len(A):
            rows.append((np.pad(A @ self.basis, ((0, 0), (0, n))), low - A @ self.origin, high - A @ self.origin))
        answer = milp(
            np.append(np.zeros(n), 1 / (self.upper - self.lower)),
            constraints=rows,
            integrality=np.append(self.integer, np.zeros(n)),
            bounds=(np.append(self.lower, np.zeros(n)), np.append(self.upper, np.full(n, np.inf))),
        )
        z = target if answer.x is None else answer.x[:n]
        return np.clip(np.where(self.integer, np.round(z), z), self.lower, self.upper)


def _eliminate(problem, A, b):
    """x = origin + basis·x[free], which holds the fixed variables and each A·x = b that has a continuous one."""
    free = problem.lower < problem.upper
    origin, basis = np.where(free, 0.0, problem.lower), np.diag(free * 1.0)
    for a, side in zip(A, b):
        row = a @ basis
        pivot = np.abs(row * ~problem.integer).argmax()
        if abs(row[pivot]) > 1e-9 and not problem.integer[pivot] and free.sum() > 1:
            origin = origin + basis[:, pivot] * (side - a @ origin) / row[pivot]
            basis = basis - np.outer(basis[:, pivot], row / row[pivot])
            free[pivot] = False
    return origin, basis[:, free], free


def evolution(trial):
    constraints = NonlinearConstraint(lambda z: np.concatenate(trial(z)[1:]), -np.inf, 0) if sum(trial.sizes) else ()
    while not trial.over:
        inset = 1e-12 * (trial.upper - trial.lower)  # SciPy refuses a start that its scaling rounds past a bound
        differential_evolution(
            lambda z: trial(z)[0],
            list(zip(trial.lower, trial.upper)),
            constraints=constraints,
            integrality=trial.integer,
            x0=np.clip(trial.start(), trial.lower + inset, trial.upper - inset),
            tol=1e-6,
            polish=False,
            seed=trial.random,
            callback=lambda *_, **__: trial.over,
        )


def nomad(trial, options=()):
    import PyNomad

    def black_box(point):
        before = trial.simulation.points
        objective, linear, hidden = trial(np.array([point.get_coord(k) for k in range(point.size())]))
        outputs = [objective, *linear.tolist(), *hidden.tolist(), trial.simulation.points - before]
        point.setBBO(" ".join(map(repr, outputs)).encode())
        return int(objective < FAILED and (hidden < FAILED).all())

    while not trial.over:
        parameters = [
            f"BB_OUTPUT_TYPE OBJ{' EB' * trial.sizes[0]}{' PB' * trial.sizes[1]} CNT_EVAL",
            f"BB_INPUT_TYPE ( {' '.join('I' if whole else 'R' for whole in trial.integer)} )",
            f"MAX_BB_EVAL {trial.budget - trial.simulation.points}",
            f"MAX_TIME {max(1, math.ceil(trial.deadline - time.monotonic()))}",
            f"SEED {trial.random.integers(1000)}",
            "DISPLAY_DEGREE 0",
            *options,
        ]
        PyNomad.optimize(black_box, trial.start().tolist(), trial.lower.tolist(), trial.upper.tolist(), parameters)


def nomad_without_models(trial):
    """NOMAD's quadratic models take most of its time. Without them it spends more of its budget under a wall cap."""
    nomad(trial, ["QUAD_MODEL_SEARCH no", "DIRECTION_TYPE ORTHO N+1 NEG", "EVAL_QUEUE_SORT DIR_LAST_SUCCESS"])


PEERS = {"nomad": nomad, "nomad-no-models": nomad_without_models, "de": evolution}
