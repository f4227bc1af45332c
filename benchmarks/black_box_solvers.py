"""The solvers of the comparison. Each sees a problem only through a Trial, and has the same starts."""

import itertools
import math
import random
import time
import warnings
from contextlib import suppress
from unittest.mock import patch

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from octagon_cli.blackbox.basins import Basins
from octagon_cli.blackbox.search import SimulationSearch
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Problem, Row
from octagon_cli.search.driver import Place, search
from octagon_cli.settings import Settings
from octagon_cli.state.events import Note
from octagon_cli.state.exchange import Exchange

TOLERANCE = 1e-4  # of feasibility, over max(1, |side|), the same for all


class Over(BaseException):
    """The budget is spent, or the answer is right."""


class Trial:
    """Counts the runs at new points. The answer is the best run that was feasible as measured."""

    def __init__(self, case, seed, noise, budget, to_the_end=False):
        self.to_the_end = to_the_end
        self.case, self.seed, self.noise, self.budget = case, seed, noise, budget
        self.starts, self.runs, self.best = case.starts(seed), {}, math.inf
        self.rows = len(case.outputs(next(case.starts(seed)))) - 1
        self.answers = []  # the number of runs at each change of the answer, and whether it is right

    @property
    def over(self):
        return len(self.runs) >= self.budget or (not self.to_the_end and self.solved_at is not None)

    @property
    def solved_at(self):
        """The number of runs since which the answer has been right."""
        right = list(itertools.takewhile(lambda answer: answer[1], reversed(self.answers)))
        return right[-1][0] if right else None

    def _is_right(self, true):
        """By the values without noise. With noise a row may be missed by three of its deviations."""
        gap = (true[0] - self.case.best) / abs(self.case.best)
        sides = self.case.right_sides(self.rows)
        true = true - np.append(0, 3 * self.noise * np.abs(sides))
        return bool(gap <= (0.01 if self.noise else 1e-3) and self.case.violation(true) <= 1.01 * TOLERANCE)

    def __call__(self, x):
        """The outputs at the nearest point of the box with whole integers. None for a failure."""
        x = np.clip(x, self.case.lower, self.case.upper)
        x = tuple((np.where(self.case.integer, np.round(x), x) + 0.0).tolist())
        if x not in self.runs:
            if self.over:
                raise Over
            y = true = self.case.outputs(x)
            if true is not None and self.noise:
                draw = random.Random(repr((self.seed, x)))
                y = true * [1 + self.noise * draw.gauss(0, 1) for _ in true]
            self.runs[x] = y
            if y is not None and y[0] < self.best and self.case.violation(y) <= TOLERANCE:
                self.best = y[0]
                self.answers.append((len(self.runs), self._is_right(true)))
        return self.runs[x]


def as_problem(trial):
    """The whole problem in one Python function that autograd cannot trace."""
    case, graph, n = trial.case, Graph(), len(trial.case.lower)

    def black_box(*x):
        y = trial([float(value) for value in x])
        return [math.nan] * (trial.rows + 1) if y is None else y

    simulation = Simulation.from_callable("black_box", black_box, outputs=trial.rows + 1)
    inputs = [graph.variable(k) for k in range(n)]
    objective, *bodies = (graph.flat(graph.call(simulation, inputs, k)) for k in range(trial.rows + 1))
    rows = tuple(
        Row(f"c{k}", body, side if k >= trial.rows - case.equalities else -math.inf, side)
        for k, (body, side) in enumerate(zip(bodies, case.right_sides(trial.rows).tolist()))
    )
    box, names = np.array([case.lower, case.upper], float), tuple(f"x{k}" for k in range(n))
    return Problem(case.name, graph, names, *box, case.integer, next(trial.starts), rows, objective)


def octagon(trial, folder):
    """One searcher, in this process. Its attempt to trace the function counts toward its budget."""

    def hear(message):
        if isinstance(message, Note) and "failure" in message.text:
            raise RuntimeError(message.text)

    problem = as_problem(trial)
    settings = Settings(max_evaluations=trial.budget, seed=trial.seed, feasibility_tolerance=TOLERANCE, time_limit=600)
    with suppress(Over):
        search(problem, settings, hear, time.monotonic(), Place(folder, Exchange(1, len(problem.names)), 0, 0))


def octagon_without_trees(trial, folder):
    """New runs are chosen by their distance from the others alone, and no tree MIO is solved."""
    with (
        patch.object(Basins, "verdicts", lambda self, U, scores, candidates: np.zeros(len(candidates))),
        patch.object(SimulationSearch, "_try_mio", lambda self: False),
    ):
        octagon(trial, folder)


def _restarted(trial, method, options):
    """In the unit box. Integers are rounded inside the function; after a free run, they are held for a second one."""
    case, n = trial.case, len(trial.case.lower)
    lower, span, sides = np.array(case.lower), np.subtract(case.upper, case.lower), case.right_sides(trial.rows)
    split = 1 + trial.rows - case.equalities

    def local(start, free):
        def point(v):
            u = start.copy()
            u[free] = v
            return u

        def values(v):
            y = trial(lower + span * point(v))  # both methods take NaN as a very large value
            return np.full(trial.rows + 1, np.nan) if y is None else y - np.append(0, sides)

        rows = [NonlinearConstraint(lambda v: values(v)[1:split], -np.inf, 0)] * (split > 1)
        rows += [NonlinearConstraint(lambda v: values(v)[split:], 0, 0)] * bool(case.equalities)
        bounds = [(0, 1)] * int(free.sum())
        with suppress(np.linalg.LinAlgError):
            found = minimize(
                lambda v: values(v)[0], start[free], method=method, bounds=bounds, constraints=rows, options=options
            )
            return point(found.x)
        return start

    with suppress(Over), warnings.catch_warnings(action="ignore"):
        while not trial.over:
            end = local((next(trial.starts) - lower) / span, np.ones(n, bool))
            if case.integers:
                local(end, ~case.integer)


def cobyqa(trial, folder):
    _restarted(trial, "COBYQA", {"initial_tr_radius": 0.2, "final_tr_radius": 1e-6, "maxfev": trial.budget})


def cobyla(trial, folder):
    _restarted(trial, "COBYLA", {"rhobeg": 0.2, "tol": 1e-6, "maxiter": trial.budget})


def _nomad(trial, options):
    """Rows go to the progressive barrier; an equality as |h| ≤ the tolerance."""
    import PyNomad

    case, sides = trial.case, trial.case.right_sides(trial.rows)
    equal = np.arange(trial.rows) >= trial.rows - case.equalities

    def black_box(point):
        try:
            y = trial([point.get_coord(k) for k in range(point.size())])
        except Over:
            y = None
        if y is None:
            return 0
        rows = (y[1:] - sides) / np.maximum(1, np.abs(sides))
        rows = np.where(equal, np.abs(rows), rows) - 0.99 * TOLERANCE
        point.setBBO(" ".join(map(repr, [float(y[0]), *rows.tolist()])).encode())
        return 1

    while not trial.over:
        parameters = [
            f"BB_OUTPUT_TYPE OBJ{' PB' * trial.rows}",
            f"BB_INPUT_TYPE ( {' '.join('I' if whole else 'R' for whole in case.integer)} )",
            f"MAX_BB_EVAL {trial.budget - len(trial.runs)}",
            f"SEED {trial.seed + 1}",
            "DISPLAY_DEGREE 0",
            *options,
        ]
        bounds = ([float(v) for v in side] for side in (case.lower, case.upper))
        PyNomad.optimize(black_box, next(trial.starts).tolist(), *bounds, parameters)


def nomad(trial, folder):
    """Without its quadratic models, which take most of its time."""
    _nomad(trial, ["QUAD_MODEL_SEARCH no", "DIRECTION_TYPE ORTHO N+1 NEG", "EVAL_QUEUE_SORT DIR_LAST_SUCCESS"])


def nomad_default(trial, folder):
    _nomad(trial, [])
