"""Translate a Pyomo Complementarity from its two sides, which it keeps through every transformation."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_fixed

from octagon_cli.model.conditions import complementarity
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Row

# mpec.nl and mpec.standard_form leave the condition as nothing but an attribute of a plain constraint.
_MARKS = "_complementarity", "_complementarity_type"


class _Side(NamedTuple):
    """One side of a complementarity is an expression between two bounds, which may be infinite."""

    body: Any
    lower: float
    upper: float

    @property
    def limits(self) -> int:
        """This is the number of the side's bounds that are finite."""
        return math.isfinite(self.lower) + math.isfinite(self.upper)


def stands_for_pair(constraint: Any) -> bool:
    """Tell whether a constraint is what a transformation left in place of a Complementarity."""
    return any(hasattr(constraint, mark) for mark in _MARKS)


def _sides(pair: Any) -> list[_Side]:
    """Return the two sides of a Complementarity. Raise ValueError if a bound is not constant."""
    sides = []
    for argument in pair._args:
        lower, body, *rest = pair._canonical_expression(argument)
        ends = lower, rest[0] if rest else lower
        if not all(end is None or is_fixed(end) for end in ends):
            raise ValueError("a side has a variable bound; give it constant ones")
        sides.append(
            _Side(body, *(no if end is None else pyo.value(end) for end, no in zip(ends, (-math.inf, math.inf))))
        )
    return sides


def pair_row(pair: Any, name: str, graph: Graph, node: Callable[[Any], int]) -> Row:
    """Return the row that states a Complementarity. `node` translates a Pyomo expression.

    The sides are two inequalities, of which one is tight; or a range and an expression; or an equation and an
    expression.
    """
    free, bounded = sorted(_sides(pair), key=lambda side: side.limits)
    if free.limits + bounded.limits != 2:
        raise ValueError("its sides do not have two finite bounds between them; give one to each, or both to one")
    if bounded.lower == bounded.upper:
        return Row(name, node(bounded.body), bounded.lower, bounded.upper)
    if not free.limits:
        return complementarity(graph, node(free.body), Row(name, node(bounded.body), bounded.lower, bounded.upper))
    first, second = (
        graph.scale(1, node(body), -lower) if math.isfinite(lower) else graph.scale(-1, node(body), upper)
        for body, lower, upper in (free, bounded)
    )
    return complementarity(graph, first, Row(name, second, 0.0, math.inf))


def survives_nl(pair: Any) -> bool:
    """Tell whether Pyomo's .nl file would state this Complementarity correctly.

    mpec.nl cannot state a range, and merges a side's bound with its variable's own, which may change either.
    """
    sides = _sides(pair)
    if any(side.limits == 2 for side in sides):
        return any(side.lower == side.upper for side in sides)
    for body, lower, upper in sides:
        if getattr(body, "is_variable_type", bool)():
            below = math.isfinite(lower) and body.lb is not None and body.lb > lower
            if below or (math.isfinite(upper) and body.ub not in (None, upper)):
                return False
    return True
