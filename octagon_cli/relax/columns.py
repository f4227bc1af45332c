"""Decide which nodes get a column of the LP, and on which sides each must be held to its definition."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.presolve.convexity import Ranges, curvature_and_slope, family

UNDER, OVER, BOTH = 1, 2, 3  # w ≥ f matters, w ≤ f does, or both


class Convex(NamedTuple):
    """A convex term is a function of several nodes that tangents hold on one side."""

    side: int
    inputs: list[int]
    slope: int  # 1 if it rises in every input, −1 if it falls in every input, else 0


def _turned(sides: int, slope: float) -> int:
    """Return the sides that matter of an argument, given the node's sides and its slope in that argument."""
    return sides if slope > 0 else (0, OVER, UNDER, BOTH)[sides] if slope < 0 else BOTH * bool(sides)


def _sign(low: float, high: float) -> int:
    return 1 if low >= 0 else -1 if high <= 0 else 0


def _slopes(graph: Graph, node: int, ranges: Ranges) -> Iterator[float]:
    """Yield for each argument a number that is positive if the node rises with it, negative if it falls, and else 0."""
    op, args = graph.op[node], graph.args[node]
    if op == "sum":
        yield from graph.data[node][0]
    elif op in ("mul", "div"):
        first, second = (_sign(*ranges[arg]) for arg in args)
        yield from (second, first if op == "mul" else -first * abs(second))
    elif op in ("max", "if", "logmean"):
        yield from (0, 1, 1)[-len(args) :]
    elif op != "call":
        yield curvature_and_slope(graph, node, ranges)[1]
        yield from [0] * (len(args) - 1)
    else:
        yield from [0] * len(args)


def convex_terms(graph: Graph, nodes: Iterable[int], ranges: Ranges) -> dict[int, Convex]:
    """Return the side and the inputs of each node that spans several operators and is convex or concave."""
    found = {}
    for node in nodes:
        args = graph.args[node]
        if graph.op[node] not in ("mul", "div", "sqr", "sqrt", "log", "power") or all(
            graph.op[a] in ("var", "const") for a in args
        ):
            continue
        if known := family(graph, node, ranges):
            shape, inputs = known[0], list(dict.fromkeys(known[1]))
            if shape.convex != shape.concave and not set(inputs) >= {a for a in args if graph.op[a] != "const"}:
                found[node] = Convex(UNDER if shape.convex else OVER, inputs, shape.rising - shape.falling)
    return found


def spread_sides(
    graph: Graph,
    nodes: list[int],
    roots: Iterable[tuple[int, int]],
    ranges: Ranges,
    free: Ranges,
    convex: dict[int, Convex],
) -> dict[int, int]:
    """Return the sides that matter of every node that the roots need.

    A term that tangents hold needs its inputs, and nothing between.
    """
    sides: dict[int, int] = {}
    for root, wanted in roots:
        sides[root] = sides.get(root, 0) | wanted
    for node in reversed(nodes):
        if node not in sides or not graph.args[node]:
            continue
        own, term = sides[node], convex.get(node)
        below = [(arg, _turned(own & term.side, term.slope)) for arg in term.inputs] if term else []
        if not term or own & ~term.side:
            below += [(arg, _turned(own, slope)) for arg, slope in zip(graph.args[node], _slopes(graph, node, ranges))]
        restricts = graph.op[node] in OPERATORS and OPERATORS[graph.op[node]].partial  # its domain acts as a row
        for arg, wanted in below:
            sides[arg] = sides.get(arg, 0) | (BOTH if restricts and free[arg][0] < 0 else wanted)
    return sides
