"""Make the dual reductions, which cut off feasible points but keep for each of them one that is no worse.

Each function yields once for each variable that it restricts, and records how such a point is found.
"""

import math
from collections.abc import Iterator

from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.presolve.convexity import curvature_and_slope
from octagon_cli.presolve.interval_form import ZERO, Enclosures, point
from octagon_cli.presolve.postsolve import Move
from octagon_cli.presolve.reductions.matrix import FAR, Matrix

LARGEST_TERM = 200  # most nodes of a term whose curvature is examined


def _is_locked(matrix: Matrix, node: int, upwards: bool) -> bool:
    """Tell whether moving the variable that way can break a row."""
    rows = (matrix.rows[i] for i in matrix.columns[node])
    return any(math.isfinite(row.sides[(row.weights[node] > 0) == upwards]) for row in rows)


def dual_fixing(matrix: Matrix) -> Iterator[None]:
    """Fix each variable at a bound if neither its cost nor a row stands in the way."""
    for node, (low, high) in matrix.bounds.items():
        cost = matrix.costs.get(node, ZERO)
        if low == high or node in matrix.pinned or (cost == ZERO and not matrix.columns[node]):
            continue
        for upwards, end, gains in ((False, low, cost[0] >= 0), (True, high, cost[1] <= 0)):
            if gains and abs(end) <= FAR and not _is_locked(matrix, node, upwards):
                matrix.bounds[node] = point(end)
                matrix.moves.append(Move(matrix.graph.data[node], (end,)))
                yield
                break


def _curvature_along(graph: Graph, nodes: list[int], variable: int, ranges: Enclosures) -> int | None:
    """Return 0 if the last of the nodes is affine in the variable, else the sign of its curvature, or None if unknown.

    The nodes are all those of one term, arguments first. No operator with a domain may depend on the variable.
    """
    moving = {variable}
    for node in nodes:
        if count := sum(arg in moving for arg in graph.args[node]):
            moving.add(node)
            if graph.op[node] == "sum" or (graph.op[node] == "mul" and count == 1):
                continue
            if node != nodes[-1] or graph.is_partial(node) or not OPERATORS[graph.op[node]].smooth:
                return None
            return curvature_and_slope(graph, node, ranges)[0] or None
    return 0


def concave_variables(matrix: Matrix) -> Iterator[None]:
    """Make a variable integer if it is in no row, the objective is concave in it, and its bounds are n and n + 1.

    A concave function of one variable is least at an end.
    """
    graph, terms = matrix.graph, dict[int, list[list[int]]]()  # the nodes of each term of a candidate
    for node, (low, high) in matrix.bounds.items():
        free = node not in matrix.pinned_by_rows and node not in matrix.integers and not matrix.columns[node]
        if free and node in matrix.pinned and high - low == 1 and low % 1 == 0 == high % 1:
            terms[node] = []
    for term in matrix.costs if terms else ():
        nodes = graph.below([term])
        for node in terms.keys() & nodes:
            terms[node].append(nodes)
    ranges = Enclosures(graph, {node: ends for node, ends in matrix.bounds.items() if node not in matrix.switched})

    def is_concave(variable: int, nodes: list[int]) -> bool:
        if len(nodes) > LARGEST_TERM:
            return False
        for node in nodes:  # arguments first, so that no look-up recurses
            ranges[node] = ranges[node]
        curvature = _curvature_along(graph, nodes, variable, ranges)
        return curvature is not None and all(curvature * weight <= 0 for weight in matrix.costs[nodes[-1]])

    for node, own in terms.items():
        if own and all(is_concave(node, nodes) for nodes in own):
            matrix.integers.add(node)
            matrix.moves.append(Move(graph.data[node], matrix.bounds[node]))
            yield
