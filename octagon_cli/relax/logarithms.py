"""Take logarithms of the monomials of positive factors, which makes each of them a sum.

The identity log w = Σ exponent·log factor has one term for each factor, and monomials share those. It is exact on
the convex side wherever a row or the cutoff bounds w.
"""

from collections.abc import Iterator

from octagon_cli.model.graph import Graph
from octagon_cli.presolve.convexity import family
from octagon_cli.presolve.interval_form import MINUS_ONE, ONE, Enclosures, IntervalForm, point, times

MULTIPLICATIVE = ("mul", "div", "sqr", "sqrt", "power")
HELD_UP = 2.0  # a single product counts if rows keep it above this many times the product of the lower bounds
MOST_MONOMIALS = 300
MOST_OPERATORS = 60  # in one monomial
SMALLEST = 1e-8  # the logarithm of a monomial that can be smaller is too steep to help


def _opens(graph: Graph, node: int, ranges: Enclosures) -> bool:
    """Tell whether the node is a product, a quotient or a power of arguments that are not negative."""
    op, args = graph.op[node], graph.args[node]
    bases = args if op in ("mul", "div") else args[:1]
    return op in MULTIPLICATIVE and all(graph.op[arg] != "const" and ranges[arg][0] >= 0 for arg in bases)


def _exponents(graph: Graph, root: int, ranges: Enclosures) -> tuple[IntervalForm, int]:
    """Return the exponent of each factor of a monomial, and the number of its operators."""
    exponents, stack, count = IntervalForm(), [(root, ONE)], 0
    while stack:
        node, p = stack.pop()
        op, args = graph.op[node], graph.args[node]
        if count == MOST_OPERATORS or not _opens(graph, node, ranges):
            exponents.add_term(node, p)
            continue
        count += 1
        if op in ("mul", "div"):
            stack += [(args[0], p), (args[1], p if op == "mul" else times(p, MINUS_ONE))]
        else:
            stack.append(
                (args[0], times(p, point(2.0 if op == "sqr" else 0.5 if op == "sqrt" else graph.data[args[1]])))
            )
    return exponents, count


def logarithms(graph: Graph, nodes: list[int], cones: list[int], ranges: Enclosures) -> Iterator[IntervalForm]:
    """Yield Σ exponent·log factor − log w for each largest monomial w that tangents do not hold.

    `cones` has the terms of the rows that were restated as cones, which are exact for a single product.
    """
    stated, nodes = set(nodes), graph.below([*nodes, *cones]) if cones else nodes
    monomials = [node for node in nodes if graph.op[node] in MULTIPLICATIVE and _opens(graph, node, ranges)]
    opened = set(monomials)
    outer = {arg for node in nodes if node not in opened for arg in graph.args[node]}
    inner = {arg for node in monomials for arg in graph.args[node]} - outer
    # Where a monomial is positive, none of its factors is 0.
    for node in [node for node in monomials if node not in inner and ranges[node][0] >= SMALLEST][:MOST_MONOMIALS]:
        (exponents, count), args = _exponents(graph, node, ranges), graph.args[node]
        held_up = graph.op[node] == "mul" and ranges[node][0] > HELD_UP * ranges[args[0]][0] * ranges[args[1]][0]
        flat = all(graph.flat(factor) == factor for factor in exponents.weights)  # else `apply` would round them
        if (
            (count > 1 or (held_up and node in stated))
            and flat
            and len(exponents.weights) > 1
            and not family(graph, node, ranges)
        ):
            form = IntervalForm((graph.apply("log", factor), p) for factor, p in exponents.weights.items())
            form.add_term(graph.apply("log", node), MINUS_ONE)
            yield form
