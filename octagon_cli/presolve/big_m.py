"""Strengthen big-M rows, which integers switch on and off, and keep their large weights from costing digits."""

import math
from collections.abc import Container
from dataclasses import replace

from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Row
from octagon_cli.presolve.convexity import Ranges
from octagon_cli.presolve.interval_form import point, sum_up, times

BIG = 1e6  # a weight this many times the others of its row drowns their digits


def tighten_coefficients(graph: Graph, row: Row, ranges: Ranges, binaries: Container[int], least: float = 0.0) -> Row:
    """Return the row with each binary's weight cut to the most by which the row can be broken.

    The ranges must follow from the variables' bounds alone, and those bounds must stay in the model.

    Weights below `least` are left as they are.
    """
    if graph.op[row.body] != "sum" or math.isinf(row.lower) == math.isinf(row.upper):
        return row
    sign, side = (1.0, row.upper) if math.isinf(row.lower) else (-1.0, -row.lower)
    (weights, constant), args = graph.data[row.body], graph.args[row.body]
    if not any(abs(w) > least and node in binaries for w, node in zip(weights, args)):
        return row
    terms = {node: sign * w for node, w in zip(args, weights)}
    most = [times(point(w), ranges[node])[1] for node, w in terms.items()]
    if not all(abs(end) < 1e100 for end in most):
        return row
    excess = sum_up([*most, sign * constant, -side])
    large = {node: w for node, w in terms.items() if node in binaries and abs(w) > max(1.001 * excess, least)}
    if excess < 1e-6 or not large:
        return row
    side = sum_up([side, -sign * constant, *(part for w in large.values() if w > 0 for part in (-w, excess))])
    terms |= {node: math.copysign(excess, w) for node, w in large.items()}
    return Row(row.name, graph.combine(terms), -math.inf, side)


def isolate(graph: Graph, row: Row, integers: Container[int]) -> Row:
    """Return the row with its big integer terms in a sum of their own.

    That sum cancels exactly before the rest is added.
    """
    if graph.op[row.body] != "sum" or (row.lower != row.upper and math.isfinite(row.upper - row.lower)):
        return row
    (weights, constant), args = graph.data[row.body], graph.args[row.body]
    floor = BIG * max(1.0, min(map(abs, weights)))
    big = {node: w for node, w in zip(args, weights) if node in integers and abs(w) >= floor}
    side = row.upper if math.isinf(row.lower) else row.lower
    if not big or math.isinf(side):
        return row
    if abs(side) > abs(constant):
        inner, row = graph.combine(big, -side), replace(row, lower=row.lower - side, upper=row.upper - side)
    else:
        inner, constant = graph.combine(big, constant), 0.0
    rest = [(w, node) for node, w in zip(args, weights) if node not in big]
    return replace(row, body=graph.sum([(1.0, inner), *rest], constant))
