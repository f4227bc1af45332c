"""State either-or conditions as rows. The body is the violation itself, which needs no bound and no new variable."""

import math

from octagon_cli.model.composites import BY_NAME
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Row

greatest, least = BY_NAME["maximum"].build, BY_NAME["minimum"].build


def violations(graph: Graph, row: Row) -> list[int]:
    """Return for each finite side of the row a node that is at most 0 where that side holds."""
    sides = (1.0, row.upper), (-1.0, row.lower)
    return [graph.scale(sign, row.body, -sign * side) for sign, side in sides if math.isfinite(side)]


def indicator(graph: Graph, row: Row, binary: int, value: int) -> Row:
    """Return a row that enforces the given one only where the binary node has this value.

    It states min(switch, violation) ≤ 0, where the switch is the binary for the value 1, and 1 − binary for 0.
    """
    if not (sides := violations(graph, row)):
        return row
    switch = binary if value else graph.scale(-1, binary, 1.0)
    return Row(row.name, graph.flat(least(graph, switch, greatest(graph, *sides))), -math.inf, 0.0, disjunctive=True)


def complementarity(graph: Graph, body: int, partner: Row) -> Row:
    """Return a row for: body ≥ 0 where the partner x is at its lower side l, ≤ 0 at its upper side u, else 0.

    That is min(x − l, max(x − u, body)) = 0. The row has the partner's name.
    """
    if partner.upper < math.inf:
        body = greatest(graph, graph.scale(1, partner.body, -partner.upper), body)
    if partner.lower > -math.inf:
        body = least(graph, graph.scale(1, partner.body, -partner.lower), body)
    return Row(partner.name, graph.flat(body), 0.0, 0.0, disjunctive=True)
