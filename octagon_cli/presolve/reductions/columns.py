"""Take variables out of the rows. Each function yields once for each variable that it takes out."""

import math
from collections.abc import Iterator

from octagon_cli.presolve.interval_form import WHOLE_LINE, ZERO, minus, over, plus, point, times
from octagon_cli.presolve.reductions.matrix import FAR, Matrix, OpenRow, exactly

PIVOT = 0.01  # an eliminated variable's weight is at least this share of the largest in its equation
LONGEST = 12  # most variables in an equation that is substituted into other rows
MOST_ROWS = 100  # of a variable that is substituted


def fixed_columns(matrix: Matrix) -> Iterator[None]:
    """Move the terms of each fixed variable into the rows' constants, wherever that rounds nothing."""
    for node, rows in list(matrix.columns.items()):
        value, before = exactly(matrix.bounds[node]), len(rows)
        if value is None or node in matrix.switched:
            continue
        for i in list(rows):
            term = times(point(matrix.rows[i].weights[node]), point(value))
            constant = exactly(plus(point(matrix.rows[i].constant), term))
            if constant is not None and matrix.allows(i, {node: 0.0}, constant):
                matrix.restate(i, {node: 0.0}, constant)
        if before and not rows:
            yield


def _integral_weight(matrix: Matrix, equation: OpenRow) -> float | None:
    """Return the size of weight with which the equation makes an integer integral by itself, if there is one."""
    if not equation.weights or not equation.weights.keys() <= matrix.integers:
        return None
    least = min(map(abs, equation.weights.values()))
    numbers = (*equation.weights.values(), equation.sides[0], equation.constant)
    return None if any(math.fmod(number, least) for number in numbers) else least


def _pivots(matrix: Matrix, equation: OpenRow) -> list[int]:
    """Return the variables that the equation may define: the continuous first, then by their rows and their weights."""
    floor, found = PIVOT * max(map(abs, equation.weights.values()), default=0.0), []
    integral_weight = _integral_weight(matrix, equation)
    for node, weight in equation.weights.items():
        if node in matrix.bounds and node not in matrix.pinned and abs(weight) >= floor:
            integer, (low, high), rows = node in matrix.integers, matrix.bounds[node], len(matrix.columns[node])
            if low < high and rows <= MOST_ROWS and (not integer or abs(weight) == integral_weight):
                found.append((integer, rows, -abs(weight), node))
    return [node for *_, node in sorted(found)]


def singleton_columns(matrix: Matrix) -> Iterator[None]:
    """Remove each slack: a continuous variable of one equation, with no cost. Its bounds become the row's sides."""
    for i, row in list(matrix.rows.items()):
        for node in _pivots(matrix, row) if row.is_equation else ():
            if node in matrix.integers or len(matrix.columns[node]) > 1 or matrix.costs.get(node, ZERO) != ZERO:
                continue
            sides = minus(row.sides, times(point(row.weights[node]), matrix.bounds[node]))
            keeps_domain = row.linear or sides != WHOLE_LINE  # a free row would not be evaluated
            if keeps_domain and all(abs(side) <= FAR or math.isinf(side) for side in sides):
                matrix.eliminate(node, row)
                matrix.restate(i, {node: 0.0}, row.constant)
                row.sides = sides
                yield
                break


def doubleton_equations(matrix: Matrix) -> Iterator[None]:
    """Substitute one variable of each equation a·x + b·y = c by the other, which inherits its bounds."""
    for i, row in matrix.linear_rows():
        for node in _pivots(matrix, row) if row.is_equation and len(row.weights) == 2 else ():
            (other,) = row.weights.keys() - {node}
            rest = minus(row.room, times(point(row.weights[node]), matrix.bounds[node]))
            bounds = matrix.narrowed(other, over(rest, point(row.weights[other])))
            if bounds and matrix.substitute(node, i):
                matrix.bounds[other] = bounds
                yield
                break


def implied_free_columns(matrix: Matrix) -> Iterator[None]:
    """Substitute each continuous variable whose equation keeps it within its bounds, unless the rows would grow."""
    for i, row in matrix.linear_rows():
        for node in _pivots(matrix, row)[:LONGEST] if row.is_equation and len(row.weights) > 2 else ():
            length, others = len(row.weights), len(matrix.columns[node]) - 1
            if node in matrix.integers or (others and (length > LONGEST or others * (length - 2) > length)):
                continue
            (low, high), rest = matrix.bounds[node], matrix.activity(row.weights, without=node)
            least, most = over(minus(row.room, rest), point(row.weights[node]))
            if low <= least and most <= high and matrix.substitute(node, i):
                yield
                break
