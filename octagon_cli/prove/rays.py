"""Prove that a model with a feasible point is unbounded."""

import math
from itertools import compress

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.engine.lp.persistent import PersistentLp
from octagon_cli.engine.lp.verified import enclose_solution
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.interval_form import ZERO, IntervalForm, Range, plus, point, times
from octagon_cli.presolve.standard import Standard
from octagon_cli.result import Status
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events

TIGHT = 1e-7  # share of its terms within which a row's slope along the LP's ray is meant to be 0
FLAT = 1e-11  # share of its terms within which the objective's slope may be the rounding of decimal data
NAMED = 5  # most variables in the note


def _slope(weights: dict[int, Range], box: Array) -> Range:
    """Enclose the slope of a linear function along every direction in the box."""
    total = ZERO
    for k, weight in weights.items():
        total = plus(total, times(weight, (box[0, k], box[1, k])))
    return total


def _exact_ray(cone: Rows, guess: Array) -> Array | None:
    """Return a box that holds a direction which satisfies every row of the cone exactly, or None."""
    equations, tight, slack = Rows(), [], []
    for weights, low, high in cone:
        moving = {k: w for k, w in weights.items() if guess[k]}
        terms = [w * guess[k] for k, w in moving.items()]
        if abs(math.fsum(terms)) <= TIGHT * sum(map(abs, terms)):
            equations.add(moving, 0.0, 0.0)
            tight.append((moving, low, high))
        else:
            slack.append((moving, low, high))
    box, solved = enclose_solution(equations, guess)
    for weights, low, high in [*compress(tight, solved == 0), *slack]:
        slope = _slope({k: point(w) for k, w in weights.items()}, box)
        if not low <= slope[0] <= slope[1] <= high:
            return None
    return box


def prove_unbounded(standard: Standard, budget: Budget, events: Events) -> bool:
    """Look for a ray of variables that occur only linearly along which the objective falls, and report it if found.

    The LP solver's tolerance proves nothing, so its ray is only a guess for an exact one.
    """
    problem, graph = standard.problem, standard.problem.graph
    objective = IntervalForm.of(graph, standard.exact_objective).weights
    free = ~(standard.nonlinear | standard.switched)
    free[graph.variables_of(*(node for node, w in objective.items() if graph.op[node] != "var" and w != ZERO))] = False
    lower, upper = -1.0 * (free & np.isinf(standard.lower)), 1.0 * (free & np.isinf(standard.upper))
    cost = {graph.data[node]: w for node, w in objective.items() if graph.op[node] == "var" and free[graph.data[node]]}
    if not any((lower[k] and low > 0) or (upper[k] and high < 0) for k, (low, high) in cost.items()):
        return False
    cone, costs = Rows(), np.zeros(len(lower))
    costs[list(cost)] = [low for low, _ in cost.values()]
    for body, row in zip(standard.bodies, problem.rows):
        weights = {graph.data[n]: w for n, w in body.weights.items() if graph.op[n] == "var" and free[graph.data[n]]}
        cone.add(weights, *(end if math.isinf(end) else 0.0 for end in (row.lower, row.upper)))
    guess = PersistentLp(cone, costs, budget).solve(np.array([lower, upper])).x
    box = None if guess is None else _exact_ray(cone, np.clip(guess, lower, upper))
    if box is None or ((box[0] < 0) & (lower == 0) | (box[1] > 0) & (upper == 0)).any():
        return False
    if not _slope(cost, box)[1] < -FLAT * sum(abs(low * box[0, k]) for k, (low, _) in cost.items()):
        return False
    moved = [problem.names[k] for k in np.flatnonzero(box.any(axis=0))]
    more = f" and {len(moved) - NAMED} more" if len(moved) > NAMED else ""
    events.note(f"The objective improves without limit along a ray that moves {', '.join(moved[:NAMED])}{more}.")
    events.tell(status=Status.UNBOUNDED)
    return True
