"""Take logarithms of the monomials of positive factors, which makes each a sum, and find logarithmic means in them.

The identity log w = Σ exponent·log factor has one term for each factor, and monomials share those. It is exact on
the convex side wherever a row or the cutoff bounds w.
"""

from collections.abc import Iterator
from fractions import Fraction

from octagon_cli.model.graph import Graph
from octagon_cli.presolve.convexity import exponent_of, family
from octagon_cli.presolve.interval_form import MINUS_ONE, ONE, ZERO, Enclosures, IntervalForm, Range, over, point, times

MULTIPLICATIVE = ("mul", "div", "sqr", "sqrt", "power")
HELD_UP = 2.0  # a single product counts if rows keep it above this many times the product of the lower bounds
MOST_MONOMIALS = 300
MOST_OPERATORS = 60  # in one monomial
SMALLEST = 1e-8  # the logarithm of a monomial that can be smaller is too steep to help


Exponents = dict[int, int | Fraction]  # of a product, by base; they are exact


def _ratio_under_logarithm(graph: Graph, node: int) -> tuple[int, int] | None:
    """Return a and b if the node is log(a/b) or log a − log b."""
    op, args = graph.op[node], graph.args[node]
    if op == "log" and graph.op[args[0]] == "div":
        return graph.args[args[0]][0], graph.args[args[0]][1]
    if op == "sum" and graph.data[node] in (((1, -1), 0), ((-1, 1), 0)) and all(graph.op[a] == "log" for a in args):
        a, b = args if graph.data[node][0][0] > 0 else args[::-1]
        return graph.args[a][0], graph.args[b][0]
    return None


def _multiple_of_difference(graph: Graph, node: int, a: int, b: int) -> Range | None:
    """Return the k for which the node is exactly k·(a − b), or None if there is none."""
    own, difference = IntervalForm.of(graph, node), IntervalForm.of(graph, a).add(IntervalForm.of(graph, b), MINUS_ONE)
    first = next((term for term, weight in own.weights.items() if weight != ZERO), -1)
    if (weight := difference.weights.get(first, ZERO))[0] * weight[1] <= 0:
        return None
    k = over(own.weights[first], weight)
    rest = own.add(difference, times(k, MINUS_ONE))
    return k if k[0] == k[1] and all(part == ZERO for part in (rest.constant, *rest.weights.values())) else None


def logarithmic_mean(graph: Graph, exponents: Exponents, ranges: Enclosures) -> tuple[Exponents, Range] | None:
    """Return the monomial with k·(a − b)/log(a/b), or its reciprocal, as one factor, and the constant that this leaves.

    Return None if it has no such pair of factors.
    """
    for logarithm, c in exponents.items():
        ratio = _ratio_under_logarithm(graph, logarithm) if abs(c) == 1 else None
        if not ratio or any(ranges[arg][0] < 0 or graph.flat(arg) != arg for arg in ratio):
            continue
        for base, p in exponents.items():
            if p == -c and (k := _multiple_of_difference(graph, base, *ratio)):
                mean = graph.apply("logmean", *sorted(ratio))
                merged = exponents | {logarithm: 0, base: 0, mean: exponents.get(mean, 0) + p}
                return merged, k if p > 0 else over(ONE, k)
    return None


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
            stack.append((args[0], times(p, point(exponent_of(graph, node)))))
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
        helps = len(exponents.weights) > 1 and (count > 1 or (held_up and node in stated))
        if helps and flat and not family(graph, node, ranges):
            form = IntervalForm((graph.apply("log", factor), p) for factor, p in exponents.weights.items())
            form.add_term(graph.apply("log", node), MINUS_ONE)
            yield form
