"""Prove curvature from the DAG, by composition rules and by the known convex families of several variables."""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.presolve.interval_form import WHOLE_LINE

Ranges = Mapping[int, tuple[float, float]]  # the interval of each node
MONOMIAL_NODES = 200  # larger products are not searched for a pattern
# Exponents such as 0.1 and 0.9 miss the sum 1 by rounding. A degree that is off by δ changes a monomial by the share
# δ·|log x| at most, which is within the error that intervals allow the C library.
DEGREE_ROUNDING = 5e-16


class Shape(NamedTuple):
    """A shape is what is proven of a function.

    An affine one is convex and concave, and a constant rises and falls too.
    """

    convex: bool = False
    concave: bool = False
    rising: bool = False  # in every input
    falling: bool = False

    def times(self, weight: float) -> "Shape":
        """Return the shape of the function times a nonzero weight."""
        return self if weight > 0 else Shape(self.concave, self.convex, self.falling, self.rising)

    @property
    def affine(self) -> bool:
        return self.convex and self.concave


INPUT, CONSTANT = Shape(True, True, True, False), Shape(True, True, True, True)


def curvature_and_slope(graph: Graph, node: int, ranges: Ranges) -> tuple[int, int]:
    """Return the signs of f″ and f′ on the range of an operator's first argument, with 0 for one that is not proven.

    Both are 0 unless that is its only argument, or the second of two is a constant.
    """
    operator, (first, *others) = OPERATORS[graph.op[node]], graph.args[node]
    constant = graph.value_of(others[0]) if others else 0.0
    if constant is None or len(others) > 1:
        return 0, 0
    low, high = ranges.get(first, WHOLE_LINE)
    return operator.curvature(low, high, constant), operator.slope(low, high, constant)


def _composed(curvature: int, slope: int, inner: Shape) -> Shape:
    """Return the shape of f(inner), given the signs of f″ and f′.

    It is convex if f is, and inner is affine, or convex under a rising f, or concave under a falling one.
    """
    seen = inner.times(slope) if slope else Shape(inner.affine, inner.affine)
    return Shape(curvature > 0 and seen.convex, curvature < 0 and seen.concave, seen.rising, seen.falling)


def exponent_of(graph: Graph, node: int) -> float:
    """Return the constant exponent of a square, a square root or a power."""
    op = graph.op[node]
    return 2.0 if op == "sqr" else 0.5 if op == "sqrt" else float(graph.data[graph.args[node][1]])


def monomial(graph: Graph, root: int, ranges: Ranges, inputs: Container[int] = ()) -> dict[int, float] | None:
    """Return the exponents of root = c·Π factor^exponent with c > 0, or None unless every factor is 0 or more."""
    exponents: dict[int, float] = {}
    stack = [(root, 1.0)]
    for _ in range(MONOMIAL_NODES):
        if not stack:
            return exponents if all(ranges.get(node, WHOLE_LINE)[0] >= 0 for node in exponents) else None
        node, p = stack.pop()
        op, args = "var" if node in inputs else graph.op[node], graph.args[node]
        if op in ("mul", "div"):
            stack += [(args[0], p), (args[1], p if op == "mul" else -p)]
        elif op in ("sqr", "sqrt", "power"):
            stack.append((args[0], p * exponent_of(graph, node)))
        elif op == "sum" and len(args) == 1 and graph.data[node][0][0] > 0 and not graph.data[node][1]:
            stack.append((args[0], p))
        elif op != "const" or not graph.data[node] > 0:
            exponents[node] = exponents.get(node, 0.0) + p
    return None


def _monomial_shape(exponents: list[float]) -> Shape:
    """Return the shape of a monomial with these exponents, whose factors are 0 or more."""
    positive, total = sum(p > 0 for p in exponents), math.fsum(exponents)
    convex = positive == 0 or (positive == 1 and total >= 1 - DEGREE_ROUNDING)
    concave = positive == len(exponents) and total <= 1 + DEGREE_ROUNDING
    return Shape(convex, concave, positive == len(exponents), positive == 0)


def is_norm(graph: Graph, node: int) -> bool:
    """Tell whether the node is √(c + Σ weight·square), with no negative number among c and the weights."""
    if graph.op[node] != "sqrt" or graph.op[total := graph.args[node][0]] != "sum":
        return False
    weights, constant = graph.data[total]
    return constant >= 0 and min(weights) > 0 and all(graph.op[part] == "sqr" for part in graph.args[total])


def _power_mean(graph: Graph, node: int, ranges: Ranges, inputs: Container[int]) -> tuple[Shape, list[int]] | None:
    """Return the shape and the inputs of (c + Σ weight·monomial)^s with c ≥ 0 and weights > 0, if it is a power mean.

    It is the mean of order 1/s of the g = monomial^s, and rises in each. That mean is convex from order 1 on, as a
    p-norm is, and concave up to order 1, as a CES production function is. So is the node, if each g has that shape.
    """
    s, args = exponent_of(graph, node), graph.args[node]
    if graph.op[args[0]] != "sum" or args[0] in inputs or len(graph.args[args[0]]) > MONOMIAL_NODES:
        return None
    (weights, constant), parts = graph.data[args[0]], graph.args[args[0]]
    monomials = [exponents for part in parts if (exponents := monomial(graph, part, ranges, inputs))]
    if constant < 0 or min(weights) <= 0 or len(monomials) < len(parts) or len(parts) + bool(constant) < 2:
        return None
    factors = {factor for exponents in monomials for factor in exponents}
    shapes = [_monomial_shape([s * p for p in exponents.values()]) for exponents in monomials]
    convex, concave, rising, falling = map(all, zip(*shapes))
    shape = Shape(convex and 0 < s < 1, concave and not 0 < s < 1, rising, falling)
    # A factor of one monomial must not be a node that another one is computed through.
    apart = all(monomial(graph, part, ranges, factors) == exponents for part, exponents in zip(parts, monomials))
    linear = factors == set(parts)  # a power of a plain sum is one operator, with an envelope of its own
    return (shape, sorted(factors)) if (shape.convex or shape.concave) and apart and not linear else None


def family(graph: Graph, node: int, ranges: Ranges, inputs: Container[int] = ()) -> tuple[Shape, list[int]] | None:
    """Return the node's shape and inputs if it belongs to a known convex or concave family, and else None.

    No input is also a node between the inputs and the result: as a function of that node, it has another shape.

    The families are norms, power means, log-sum-exp, x·log x, x²/y, convex or concave monomials, and perspectives.
    """
    op, args = graph.op[node], graph.args[node]
    if op in ("sqrt", "log") and graph.op[args[0]] == "sum" and args[0] not in inputs:
        (weights, constant), parts = graph.data[args[0]], graph.args[args[0]]
        inner = "sqr" if op == "sqrt" else "exp"
        if constant >= 0 and min(weights) > 0 and all(graph.op[p] == inner and p not in inputs for p in parts):
            below = [graph.args[part][0] for part in parts]
            return (Shape(convex=True, rising=op == "log"), below) if set(below).isdisjoint(parts) else None
    if op in ("sqr", "sqrt", "power") and (mean := _power_mean(graph, node, ranges, inputs)):
        return mean
    if op == "mul" and graph.op[args[1]] == "log" and graph.args[args[1]] == args[:1] and args[1] not in inputs:
        return Shape(convex=True), [args[0]]
    if (
        op == "div"
        and graph.op[args[0]] == "sqr"
        and args[0] not in inputs
        and args[0] != args[1]
        and ranges.get(args[1], WHOLE_LINE)[0] >= 0
    ):
        return Shape(convex=True), [graph.args[args[0]][0], args[1]]
    if op in ("mul", "div", "sqrt", "power") and (exponents := monomial(graph, node, ranges, inputs)):
        shape = _monomial_shape(list(exponents.values()))
        if shape.convex or shape.concave:
            return shape, list(exponents)
    return perspective(graph, node, ranges) if op == "mul" and not all(arg in inputs for arg in args) else None


def quotients_by(graph: Graph, root: int, divisor: int) -> set[int]:
    """Return the nearest nodes below the root that are x/divisor or 1/divisor."""
    found, stack = set(), [root]
    for _ in range(MONOMIAL_NODES):
        if stack:
            op, args = graph.op[node := stack.pop()], graph.args[node]
            if (op == "div" and args[1] == divisor) or (
                op == "power" and args[0] == divisor and graph.data[args[1]] == -1
            ):
                found.add(node)
            else:
                stack += args
    return found


def perspective(graph: Graph, node: int, ranges: Ranges) -> tuple[Shape, list[int]] | None:
    """Return the shape and the inputs of a perspective t·f(x/t) with t ≥ 0, or None if the node is not one.

    A perspective is curved as f is. x·log(x/y) is one too.
    """
    for t, f in (graph.args[node], graph.args[node][::-1]) if graph.op[node] == "mul" else ():
        if ranges.get(t, WHOLE_LINE)[0] < 0:
            continue
        ratio = graph.args[f][0] if graph.op[f] == "log" else f
        if ratio != f and graph.op[ratio] == "div" and graph.args[ratio][0] == t:
            return Shape(convex=True), list(graph.args[ratio])
        quotients = quotients_by(graph, f, t)
        numerators = [graph.args[q][0] for q in sorted(quotients) if graph.op[q] == "div"]
        between = graph.below([f], quotients) if quotients else ()
        if quotients and not any(graph.op[n] == "var" or n == t or n in numerators for n in between):
            shape = shape_of(graph, f, quotients, {})
            if shape.convex != shape.concave:
                return Shape(shape.convex, shape.concave), [t, *numerators]
    return None


def _shape(graph: Graph, node: int, shapes: Mapping[int, Shape], ranges: Ranges, inputs: Container[int]) -> Shape:
    """Return the shape of one node, given the shapes of the nodes below it."""
    op, args = graph.op[node], graph.args[node]
    if op == "const":
        return CONSTANT
    if op in ("sum", "max"):
        weights = graph.data[node][0] if op == "sum" else (1, 1)
        shape = Shape(*map(all, zip(*(shapes[arg].times(weight) for arg, weight in zip(args, weights)))))
        return shape if op == "sum" else shape._replace(concave=False)
    if op == "call":
        return Shape()
    if (found := family(graph, node, ranges, inputs)) and all(shapes.get(part, Shape()).affine for part in found[1]):
        direct = all(shapes[part].rising for part in found[1])
        return found[0] if direct else Shape(found[0].convex, found[0].concave)
    return _composed(*curvature_and_slope(graph, node, ranges), shapes[args[0]])


def shape_of(graph: Graph, root: int, inputs: Container[int], ranges: Ranges) -> Shape:
    """Return the shape of the root as a function of some nodes below it, its inputs."""
    shapes: dict[int, Shape] = {}
    for node in graph.below([root], inputs):
        shapes[node] = INPUT if node in inputs else _shape(graph, node, shapes, ranges, inputs)
    return shapes[root]
