"""Match the names in QPLIB's solution files with the variables of a .qplib file, which has no names.

The solutions belong to the library's GAMS models. There a name is a letter for the type (x, b or i) and a number, and
the objective `objvar` takes up one number too: mostly the first, but not in every model. Zeros are left out.
"""

import math
import re
from typing import NamedTuple, TypeAlias

import numpy as np

from octagon_cli.errors import InputError
from octagon_cli.formats.qplib.reader import NumberedProblem
from octagon_cli.model.check import check
from octagon_cli.model.problem import Problem

Entry: TypeAlias = tuple[str, str, float]  # the place in the file, a name and a value

_NAME = re.compile(r"([xbi])([1-9][0-9]{0,8})")
_TOLERANCE = 1e-5  # for the objective and the rows; it only has to tell one numbering from another


class _Fit(NamedTuple):
    """A fit lists what speaks for a numbering, with the strongest evidence first, so that fits compare as tuples."""

    gives_objective: bool
    types_agree: bool
    feasible: bool


def _fit(problem: Problem, point: dict[int, tuple[str, float]], objective: float) -> _Fit:
    """Evaluate the point that one numbering gives, and return how well it fits the model and the stated objective."""
    x = np.zeros(len(problem.names))
    x[list(point)] = [value for _, value in point.values()]
    checked = check(problem, x)
    return _Fit(
        math.isclose(checked.objective, objective, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE * 1e-4),
        all((letter != "x") == problem.integer[k] for k, (letter, _) in point.items()),
        checked.violation <= _TOLERANCE,
    )


def renumbered(entries: list[Entry], problem: Problem) -> list[Entry]:
    """Return the entries under the model's own names if they are a solution of QPLIB's, and otherwise as they are."""
    stated = [k for k, (_, name, _) in enumerate(entries) if name.lower() == "objvar"]
    listed = [entry for entry in entries if entry[1].lower() != "objvar"]
    if not isinstance(problem, NumberedProblem) or not listed or not all(math.isfinite(e[2]) for e in entries):
        return entries
    names = [match for _, name, _ in listed if (match := _NAME.fullmatch(name.lower()))]
    numbers, n = [int(name[2]) for name in names], len(problem.names)
    if len(set(numbers)) < len(listed) or max(numbers) > n + 1:
        return entries
    objective = entries[stated[0]][2] if stated else 0.0

    # A numbering is given by the number of objvar; the variables above it move down by one.
    in_place = [numbers[stated[0] - 1] + 1] if stated and stated[0] else []
    points = [
        {number - 1 - (number > own): (name[1], value) for number, name, (*_, value) in zip(numbers, names, listed)}
        for own in (*in_place, 1, n + 1)
        if own not in numbers and own <= n + 1
    ]
    unmoved = points[-1] if max(numbers) <= n else None
    # In a few models the objective is a variable of the .qplib file too, and then nothing moves.
    variables = problem.graph.variables_of(problem.objective)
    if stated and unmoved and len(variables) == 1 and variables[0] not in unmoved:
        points.append(unmoved | {variables[0]: ("x", objective)})
    points = [point for k, point in enumerate(points) if point not in points[:k]]
    if not points:
        return entries
    fits = [_fit(problem, point, objective) for point in points]
    best = max(fits)
    if not stated and unmoved and all(name[1] == "x" for name in names):
        # These are our own names. QPLIB's file would look the same only if its objective were 0, and so left out.
        if not fits[-1].feasible and any(map(all, fits)):
            cause = f"the point is feasible only if {listed[0][1]} is x{numbers[0] - 1}, as QPLIB counts"
            raise InputError(f"{listed[0][0]}: {cause}; begin with 'objvar 0' if so, and else give x1 a line")
        return entries
    if stated and not best.gives_objective and sum(fit.types_agree == best.types_agree for fit in fits) > 1:
        cause = f"no numbering of the variables gives {problem.name} the objective {objective:.10g}"
        remedy = "correct objvar, or check the point against QPLIB's .gms or .lp file, which has its names"
        raise InputError(f"{entries[stated[0]][0]}: {cause}; {remedy}")
    return [(listed[0][0], problem.names[k], value) for k, (_, value) in points[fits.index(best)].items()]
