"""Bound a polynomial of unbounded variables by its leading terms, which intervals alone cannot: x⁴ − 3·x² is ∞ − ∞.

Let c·|x|^d be the highest power of each such variable alone. Young's inequality bounds every monomial of lower weighted
degree by a small share of those powers and a constant. What is left is polynomial ≥ Σ (c/2)·|x|^d − K, and from that
row an upper bound on the polynomial, such as the cutoff, propagates to the variables.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Row
from octagon_cli.presolve.interval_form import ONE, ZERO, Enclosures, Range, magnitude, plus, point, sum_up, times

Monomial = tuple[int, ...]  # the nodes of its variables, sorted, each as often as its exponent
Polynomial = dict[Monomial, Range]  # in the unbounded variables; all else lies within the coefficients
UNBOUNDED = 1e9
MOST_MONOMIALS, HIGHEST_DEGREE = 300, 40
ROUNDING = 1e-9  # share that is given up for the arithmetic of the constants


class _TooLarge(Exception):
    """The expansion has too many monomials, or too high a degree."""


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    """Multiply two polynomials, or raise _TooLarge."""
    if len(a) * len(b) > 10 * MOST_MONOMIALS or max(map(len, a)) + max(map(len, b)) > HIGHEST_DEGREE:
        raise _TooLarge
    result: Polynomial = {}
    for p, c in a.items():
        for q, d in b.items():
            monomial = tuple(sorted(p + q))
            result[monomial] = plus(result.get(monomial, ZERO), times(c, d))
    return result


def _expanded(graph: Graph, root: int, ranges: Enclosures) -> Polynomial:
    """Multiply the root out. A summand of several variables that intervals can bound is left as its interval."""
    known: dict[int, Polynomial] = {}
    for node in graph.below([root]):
        op, args = graph.op[node], graph.args[node]
        exponent = 2 if op == "sqr" else graph.data[args[1]] if op == "power" else 0
        result: Polynomial = {(): ranges[node]}
        if magnitude(ranges[node]) < UNBOUNDED:
            pass
        elif op == "var":
            result = {(node,): ONE}
        elif op == "abs" and len(known[args[0]]) <= 2:
            result = _product(known[args[0]], {(): (-1.0, 1.0)})
        elif op == "mul":
            result = _product(known[args[0]], known[args[1]])
        elif 0 < exponent <= HIGHEST_DEGREE and exponent % 1 == 0:
            result = {(): ONE}
            for _ in range(int(exponent)):
                result = _product(result, known[args[0]])
        elif op == "sum":
            result = {(): point(graph.data[node][1])}
            for weight, arg in zip(graph.data[node][0], args):
                several = len({x for monomial in known[arg] for x in monomial}) > 1
                as_interval = node == root and several and min(map(abs, ranges[arg])) < UNBOUNDED
                for monomial, c in {(): ranges[arg]}.items() if as_interval else known[arg].items():
                    result[monomial] = plus(result.get(monomial, ZERO), times(point(weight), c))
        if len(result) > MOST_MONOMIALS:
            raise _TooLarge
        known[node] = result
    return known[root]


def _is_nonnegative(monomial: Monomial, c: Range, ranges: Enclosures) -> bool:
    for x, exponent in Counter(monomial).items():
        c = times(c, ranges[x]) if exponent % 2 else c
    return c[0] >= 0


def _leading_terms(polynomial: Polynomial, ranges: Enclosures) -> Iterator[tuple[int, int, int, float]]:
    """Yield each variable whose highest power rises in its tails: with the degree d, a sign s, and c in c·s·x^d."""
    degrees: dict[int, int] = {}
    for monomial in polynomial:
        if monomial and monomial[0] == monomial[-1]:
            degrees[monomial[0]] = max(degrees.get(monomial[0], 0), len(monomial))
    for x, degree in degrees.items():
        low, high = ranges[x]
        sign = 1 if degree % 2 == 0 or low > -UNBOUNDED else -1 if high < UNBOUNDED else 0
        c = times(polynomial[(x,) * degree], point(sign))
        if c[0] > 0 and (c[1] < math.inf or degree % 2 == 0):
            yield x, degree, sign, c[0]


def _minorant(graph: Graph, polynomial: Polynomial, ranges: Enclosures) -> tuple[list[tuple[float, int]], float] | None:
    """Return the terms (c/2)·s·x^d and the constant K of the module's inequality, or None if there is none."""
    leading = {x: rest for x, *rest in _leading_terms(polynomial, ranges)}
    budget, constants, lower_order = {x: c for x, (_, _, c) in leading.items()}, [-polynomial.get((), ZERO)[0]], []
    for monomial, c in polynomial.items():
        exponents = Counter(monomial)
        if len(exponents) == 1 and (x := monomial[0]) in leading and len(monomial) == leading[x][0]:
            degree, sign, _ = leading[x]  # an odd power is below |x|^d on the side where x is bounded
            reach = max(0.0, -sign * ranges[x][sign < 0]) if degree % 2 else 0.0
            constants.append(3 * magnitude(c) * reach**degree if reach else 0.0)
        elif monomial and not _is_nonnegative(monomial, c, ranges):
            if not exponents.keys() <= leading.keys():
                return None
            shares = {x: Fraction(exponent, int(leading[x][0])) for x, exponent in exponents.items()}
            if sum(shares.values()) > 1:
                return None
            if sum(shares.values()) < 1:
                lower_order.append((magnitude(c), shares))
                continue
            for x, share in shares.items():  # Π |x|^(θ·d) ≤ Σ θ·|x|^d
                budget[x] -= magnitude(c) * float(share)
    if not leading or any(not budget[x] > 1e-3 * c for x, (_, _, c) in leading.items()):
        return None
    for size, shares in lower_order:  # size·Π |x|^(θ·d) ≤ Σ ε·|x|^d + θ₀·(size / Π (ε/θ)^θ)^(1/θ₀)
        rest = float(1 - sum(shares.values()))
        mean = math.prod((budget[x] / 2 / len(lower_order) / float(s)) ** float(s) for x, s in shares.items())
        constants.append(rest * (size / mean) ** (1 / rest) * (1 + ROUNDING))
    terms = [
        (sign * budget[x] / 2 * (1 - ROUNDING), graph.apply("pow", x, graph.constant(degree)))
        for x, (degree, sign, _) in leading.items()
    ]
    return (terms, sum_up(constants)) if math.isfinite(sum(constants)) else None


def tail_rows(graph: Graph, rows: Sequence[Row], ranges: Enclosures) -> Iterator[Row]:
    """Yield the inequality for each finite side of a row whose body is such a polynomial, of degree 3 or more."""
    if not any(graph.op[node] == "var" and magnitude(ends) >= UNBOUNDED for node, ends in ranges.items()):
        return
    for row in rows:
        terms = graph.args[row.body] if graph.op[row.body] == "sum" else (row.body,)
        if not any(
            graph.op[term] in ("mul", "sqr", "power") and magnitude(ranges[term]) >= UNBOUNDED for term in terms
        ):
            continue
        try:
            polynomial = _expanded(graph, row.body, ranges)
            for sign, side in ((1.0, row.upper), (-1.0, -row.lower)) if max(map(len, polynomial)) > 2 else ():
                signed = {monomial: times(point(sign), c) for monomial, c in polynomial.items()}
                if side < math.inf and (found := _minorant(graph, signed, ranges)):
                    yield Row("", graph.sum([*found[0], (-sign, row.body)]), -math.inf, found[1])
        except (_TooLarge, OverflowError, ZeroDivisionError):
            continue
