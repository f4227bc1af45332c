"""Evaluate a point on the original model. Nothing else may call a point feasible."""

import math
from dataclasses import dataclass

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.problem import SOS, Problem
from octagon_cli.result import Constraint


@dataclass(frozen=True, eq=False)
class Checked:
    x: Array
    objective: float  # in the model's own sense; NaN where undefined
    violation: float  # the worst; ∞ where a row or the objective is undefined
    rows: Array  # the value of each row
    errors: Array  # the violation of each row


def excess(value: Array, lower: Array, upper: Array, moved: Array | float = 0.0) -> Array:
    """How far each value + moved lies outside its bounds, over max(1, |that bound|), or |bound − moved| if less."""
    with np.errstate(invalid="ignore", over="ignore"):
        nearest = np.where(value < lower - moved, lower, upper)
        distance = np.maximum(np.maximum(lower - moved - value, value - (upper - moved)), 0.0)
        error = distance / np.maximum(1, np.minimum(np.abs(nearest), np.abs(nearest - moved)))
    return np.where(np.isnan(error) | np.isinf(value), np.inf, error)


def _bound_excess(problem: Problem, x: Array) -> Array:
    errors, semi = excess(x, problem.lower, problem.upper), list(problem.semicontinuous)
    errors[semi] = np.fmin(errors[semi], np.abs(x[semi]))
    return errors


def _fraction(problem: Problem, x: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.where(problem.integer & np.isfinite(x), np.abs(x - np.round(x)), 0.0)


def _sos_excess(sos: SOS, x: Array) -> float:
    return float(np.abs(x[sos.outside(x)]).max(initial=0.0))


def check(problem: Problem, x: Array) -> Checked:
    """A row's integer terms count as part of its right side, so that a big M there widens no tolerance."""
    slots = problem.tape.forward(x[None])[:, 0]
    values = slots[problem.tape.roots]
    rows, objective = values[:-1], float(values[-1])
    rest, moved = problem.integer_terms.split(slots, rows)
    errors = [excess(rest, *problem.row_bounds, moved), _bound_excess(problem, x), _fraction(problem, x)]
    worst = max([float(e.max(initial=0.0)) for e in errors] + [_sos_excess(sos, x) for sos in problem.sos])
    return Checked(x, objective, worst if math.isfinite(objective) else math.inf, rows, errors[0])


def feasibility_report(problem: Problem, point: Checked) -> tuple[Constraint, ...]:
    """Every row, then each bound, integrality and SOS that is violated."""
    x, errors = point.x, point.errors.tolist()
    lines = [Constraint(r.name, v, r.lower, r.upper, e) for r, v, e in zip(problem.rows, point.rows.tolist(), errors)]
    for kind, sizes in (("bound", _bound_excess(problem, x)), ("integrality", _fraction(problem, x))):
        for k in np.flatnonzero(sizes):
            value, lower, upper, size = map(float, (x[k], problem.lower[k], problem.upper[k], sizes[k]))
            lines.append(Constraint(problem.names[k], value, lower, upper, size, kind))
    for sos in problem.sos:
        if error := _sos_excess(sos, x):
            lines.append(Constraint(sos.name, error, 0.0, 0.0, error, "sos"))
    return tuple(lines)
