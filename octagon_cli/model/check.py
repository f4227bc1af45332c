"""Evaluate a point on the original model. Nothing else may call a point feasible."""

import math
from dataclasses import dataclass

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.problem import Problem
from octagon_cli.model.tolerances import scale_of
from octagon_cli.result import Constraint

WIDEST_TOLERANCE = 0.1  # the widest that can be set; a point that is further off needs no closer look


@dataclass(frozen=True, eq=False)
class Checked:
    """A checked point holds the values and the violations that the original model has at x."""

    x: Array
    objective: float  # in the model's own sense; NaN where undefined
    violation: float  # the worst of all violations; ∞ where a row or the objective is undefined
    rows: Array  # the value of each row
    errors: Array  # the violation of each row
    distances: Array  # how far each row lies outside its sides, in its own units


def _distance_and_scale(value: Array, lower: Array, upper: Array, moved: Array | float) -> tuple[Array, Array]:
    """Return how far each value + moved lies outside its bounds, and max(1, min(|bound|, |bound − moved|))."""
    with np.errstate(invalid="ignore", over="ignore"):
        nearest = np.where(value < lower - moved, lower, upper)
        distance = np.maximum(np.maximum(lower - moved - value, value - (upper - moved)), 0.0)
        scale = np.fmax(1, np.minimum(np.abs(nearest), np.abs(nearest - moved)))
    undefined = np.isnan(distance) | np.isinf(value) | np.isinf(distance)
    return np.where(undefined, np.inf, distance), np.where(undefined, 1.0, scale)


def excess(value: Array, lower: Array, upper: Array) -> Array:
    """Return how far each value lies outside its bounds, over max(1, |that bound|)."""
    return np.asarray(np.divide(*_distance_and_scale(value, lower, upper, 0.0)))


def _sizes(problem: Problem, x: Array) -> Array:
    """Return the size of each variable's value, over the width of its box if that is tiny."""
    return np.asarray(np.abs(x) / scale_of(np.ones(len(x)), np.maximum(np.abs(problem.lower), np.abs(problem.upper))))


def _bound_excess(problem: Problem, x: Array) -> Array:
    """Return how far each variable lies outside its bounds, over its scale. A semicontinuous one may also be 0."""
    errors, scale = _distance_and_scale(x, problem.lower, problem.upper, 0.0)
    if errors.any():
        with np.errstate(invalid="ignore"):
            width = problem.upper - problem.lower
        errors /= scale_of(scale, np.where(width > 0, np.maximum(width, 0.01 * np.minimum(np.abs(x), 1.0)), 0.0))
    if semi := list(problem.semicontinuous):
        errors[semi] = np.fmin(errors[semi], _sizes(problem, x)[semi])
    return errors


def _fraction(problem: Problem, x: Array) -> Array:
    """Return each integer variable's distance from the nearest integer, and 0 for the other variables."""
    with np.errstate(invalid="ignore"):
        return np.where(problem.integer & np.isfinite(x), np.abs(x - np.round(x)), 0.0)


def _sos_excess(problem: Problem, x: Array) -> list[float]:
    """Return for each SOS the size of its largest member among those that must be 0."""
    sizes = _sizes(problem, x) if problem.sos else x
    return [float(sizes[sos.outside(sizes)].max(initial=0.0)) for sos in problem.sos]


def check(problem: Problem, x: Array) -> Checked:
    """Evaluate the model at the point, and measure each violation.

    A row's integer terms count as part of its right side, so that a big M there widens no tolerance. `tolerances.py`
    has the other cases in which the right side is not the scale.
    """
    slots = problem.tape.forward(x[None])[:, 0]
    values = slots[problem.tape.roots]
    rows, objective = values[:-1], float(values[-1])
    rest, moved = problem.integer_terms.split(slots, rows)
    distance, scale = _distance_and_scale(rest, *problem.row_bounds, moved)
    if distance.any():
        distance = np.where(distance > problem.tolerances.rounding(slots), distance, 0.0)
    errors = distance / scale
    if 0 < errors.max(initial=0.0) <= WIDEST_TOLERANCE:
        errors = distance / scale_of(scale, problem.tolerances.changes(x, rows))
    others = [_bound_excess(problem, x), _fraction(problem, x)]
    worst = max([float(e.max(initial=0.0)) for e in (errors, *others)] + _sos_excess(problem, x))
    worst = worst if math.isfinite(objective) else math.inf
    return Checked(x, objective, worst, rows, errors, distance)


def strict_violation(problem: Problem, point: Checked) -> float:
    """Return the point's worst violation if no row is measured over more than its change within short steps."""
    if not point.distances.any():
        return point.violation
    change = problem.tolerances.changes_over_short_steps(point.x, point.rows)
    return max(point.violation, float((point.distances / np.where(change > 0, change, np.inf)).max()))


def feasibility_report(problem: Problem, point: Checked) -> tuple[Constraint, ...]:
    """Return a line of the report for every row, and then for each bound, integrality and SOS that is violated."""
    x, errors = point.x, point.errors.tolist()
    lines = [Constraint(r.name, v, r.lower, r.upper, e) for r, v, e in zip(problem.rows, point.rows.tolist(), errors)]
    for kind, sizes in (("bound", _bound_excess(problem, x)), ("integrality", _fraction(problem, x))):
        for k in np.flatnonzero(sizes):
            value, lower, upper, size = map(float, (x[k], problem.lower[k], problem.upper[k], sizes[k]))
            lines.append(Constraint(problem.names[k], value, lower, upper, size, kind))
    for sos, error in zip(problem.sos, _sos_excess(problem, x)):
        if error:
            lines.append(Constraint(sos.name, float(np.abs(x[sos.outside(x)]).max()), 0.0, 0.0, error, "sos"))
    return tuple(lines)
