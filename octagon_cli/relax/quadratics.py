"""Quadratic rows: completed squares, and second-order cones."""

import math
from collections.abc import Container

from octagon_cli.model.graph import Affine, Graph
from octagon_cli.model.problem import Row
from octagon_cli.presolve.convexity import WHOLE_LINE, Ranges
from octagon_cli.presolve.quadratic import CANCELLING

FARTHEST = 1e4  # vertex of a parabola; beyond it the completed square cancels too many digits


def complete_squares(graph: Graph, form: Affine, wanted: Container[int]) -> Affine:
    """a·x² + b·x = a·(x + b/2a)² − b²/4a, whose interval is exact."""
    weights, constant = dict(form.weights), form.constant
    for node, a in form.weights.items():
        if (
            node in wanted
            and a
            and (b := weights.get(x := graph.args[node][0]))
            and abs(b / a) < 2 * FARTHEST
            and abs(b * b / a) < CANCELLING
        ):
            del weights[node], weights[x]
            square = graph.apply("sqr", graph.scale(1.0, x, b / a / 2))
            weights[square], constant = weights.get(square, 0.0) + a, constant - b * b / a / 4
    return Affine(weights, constant)


def _sign(ranges: Ranges, node: int) -> int:
    low, high = ranges.get(node, WHOLE_LINE)
    return 1 if low >= 0 else -1 if high <= 0 else 0


def as_cone(graph: Graph, row: Row, ranges: Ranges) -> Row | None:
    """The row ‖u‖ ≤ t, if it states ‖u‖² ≤ t² or ‖u‖² ≤ x·y with factors of known signs."""
    if math.isinf(row.lower) == math.isinf(row.upper):
        return None
    sign, side = (1.0, row.upper) if math.isinf(row.lower) else (-1.0, -row.lower)
    weights, constant = graph.affine(row.body)
    squares = {node: sign * w for node, w in weights.items() if graph.op[node] == "sqr" and sign * w > 0}
    others, constant = [node for node in weights if node not in squares], sign * constant - side
    if len(others) != 1 or graph.op[others[0]] not in ("sqr", "mul") or constant < 0 or not (squares or constant):
        return None
    x, y, c = graph.args[others[0]][0], graph.args[others[0]][-1], -sign * weights[others[0]]
    p, q = _sign(ranges, x), _sign(ranges, y)
    if c * p * q <= 0 or (x == y and not squares):
        return None
    half = math.sqrt(abs(c)) / 2  # |c|·|x|·|y| = half²·((|x| + |y|)² − (|x| − |y|)²)
    terms = [(w, node) for node, w in squares.items()]
    if x != y:
        terms.append((half * half, graph.apply("sqr", graph.sum([(p, x), (-q, y)]))))
    norm = graph.apply("sqrt", graph.sum(terms, constant))
    return Row(row.name, graph.flat(graph.sum([(1.0, norm), (-half * p, x), (-half * q, y)])), -math.inf, 0.0)
