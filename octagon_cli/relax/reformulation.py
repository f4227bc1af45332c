"""Restate the model for the provers: the same variables, in rows that relax better.

Every feasible point is kept, and its objective is no higher. A restated row is widened by its rounding error.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from octagon_cli.model.graph import Affine, Graph
from octagon_cli.model.problem import Row
from octagon_cli.presolve.big_m import isolate, tighten_coefficients
from octagon_cli.presolve.convexity import Ranges
from octagon_cli.presolve.interval_form import (
    MINUS_ONE,
    NEGLIGIBLE,
    ONE,
    ZERO,
    Enclosures,
    IntervalForm,
    magnitude,
    minus,
    over,
    plus,
    point,
    relaxed_row,
    underestimate,
)
from octagon_cli.presolve.propagation import Propagator
from octagon_cli.presolve.quadratic import Squares, blocks_as_squares
from octagon_cli.presolve.sides import binding_bounds
from octagon_cli.presolve.standard import Standard
from octagon_cli.presolve.terms import Sides
from octagon_cli.relax.logarithms import logarithms
from octagon_cli.relax.products import row_products
from octagon_cli.relax.quadratics import as_cone, centred, complete_squares, enclosed
from octagon_cli.relax.simplification import simplified
from octagon_cli.relax.tails import tail_rows

SMALL = 40  # the most squares of a block that a prover can afford to state both ways


@dataclass(frozen=True)
class Reformulation:
    """A reformulation holds the restated objective and rows, and the redundant rows that strengthen them."""

    objective: int
    rows: list[Row]
    sides: list[Sides]  # of each row: whether its upper and its lower bound can bind
    identities: list[Row]  # they hold at every feasible point, and strengthen the LP without being enforced
    propagated: list[Row]  # other statements of some rows, for intervals only


def _ranges(standard: Standard, rows: list[Row], objective: int) -> tuple[Ranges, Enclosures]:
    """Return two intervals for each node: that on the variables' box, and that at the feasible points."""
    propagator = Propagator(standard.problem.graph, [row.body for row in rows], standard.integral, [objective])
    ends = np.array([[row.lower for row in rows], [row.upper for row in rows]])
    free, box = (
        propagator.enclose(standard.lower, standard.upper),
        propagator.tighten(standard.lower, standard.upper, *ends),
    )
    return propagator.ranges(free), Enclosures(standard.problem.graph, propagator.ranges(box or free))


def _identities_of_quotients(graph: Graph, nodes: list[int]) -> Iterator[IntervalForm]:
    """Yield (a/b)·b − a for each quotient. That identity brings the quotient's own bounds into McCormick's planes."""
    for node in nodes:
        if graph.op[node] == "div":
            a, b = graph.args[node]
            if graph.op[b] != "const" and graph.flat(b) == b:
                yield IntervalForm.of(graph, graph.subtract(graph.apply("mul", node, b), a))


def _kinks(graph: Graph, nodes: list[int], ranges: Enclosures) -> Iterator[Row]:
    """Yield the row 2·max(a, b) ≤ a + b + |a − b| for each maximum.

    It gives the concave side its envelope, and lets branching split at the kink a = b.
    """
    for node in nodes:
        if graph.op[node] == "max":
            a, b = graph.args[node]
            if graph.op[b] == "const" and magnitude(ranges[a]) < 1e6:  # the chord is its envelope
                continue
            difference = IntervalForm.of(graph, a).add(IntervalForm.of(graph, b), MINUS_ONE)
            weights, error = difference.rounded(ranges)
            rounded = graph.combine(weights, difference.constant[0])
            most = magnitude(minus(plus(difference.constant, error), point(difference.constant[0])))
            if most <= NEGLIGIBLE:
                body = IntervalForm.of(graph, node, point(2.0))
                for part in (a, b, graph.apply("abs", rounded)):
                    body.add(IntervalForm.of(graph, part), MINUS_ONE)
                if row := relaxed_row(graph, Row("", node, -math.inf, most), body, ranges, (True, False)):
                    yield row


class _Quadratics:
    """This restates convex quadratic forms as sums of squares. A small concave or dense one is stated both ways."""

    def __init__(self, graph: Graph, roots: list[int], ranges: Enclosures, integral: set[int]) -> None:
        self._graph, self._integral, self._ranges = graph, integral, ranges
        nodes = graph.below(roots)
        users = Counter(arg for node in nodes for arg in graph.args[node])
        self._lone_squares = {
            node
            for node in nodes
            if graph.op[node] == "sqr"
            and (users[node] == 1 or math.isinf(ranges[node][1]))
            and graph.op[graph.args[node][0]] != "sum"
        }
        self.identities: list[IntervalForm] = []

    def _replaces(self, squares: Squares, sides: Sides) -> bool:
        """Tell whether the squares take the block's place. If not, they are stated beside it."""
        if np.ptp(np.sign(squares.weights)):
            return False
        has_products = any(self._graph.op[atom] == "mul" for atom in squares.block.weights)
        return (sides[0] - sides[1]) * squares.weights[0] > 0 or not (
            has_products and 1 < len(squares.weights) <= SMALL
        )

    def restated(self, body: int, sides: Sides) -> IntervalForm | None:
        """Return the body with its quadratic part as squares, or None if it has no such part."""
        graph = self._graph
        if graph.op[body] != "sum" or not any(graph.op[arg] in ("mul", "sqr") for arg in graph.args[body]):
            return None
        form, identity = centred(graph, IntervalForm.of(graph, body), self._ranges), IntervalForm()
        exact = Affine({node: low for node, (low, high) in form.weights.items() if low == high != 0}, 0.0)
        for squares in blocks_as_squares(graph, exact, self._integral, SMALL):
            if new := enclosed(graph, squares, self._ranges):
                old = IntervalForm((atom, point(w)) for atom, w in squares.block.weights.items())
                (form if self._replaces(squares, sides) else identity).add(old, MINUS_ONE).add(new)
        if identity.weights:
            self.identities.append(identity)
        present = [node for node, weight in form.weights.items() if weight != ZERO]
        multiplied = {x for node in present if graph.op[node] == "mul" for x in graph.args[node]}
        wanted = [node for node in present if node in self._lone_squares and graph.args[node][0] not in multiplied]
        complete_squares(graph, form, wanted, self._ranges)
        return form


def _numerator_and_divisor(graph: Graph, objective: int) -> tuple[int, float]:
    """Split off the constant that a substitution divided the objective by, as a divisor between 1 and 2.

    Dividing each weight would round it, and towards a missing bound no rounding can be made up for.
    """
    factor, node = 1.0, objective
    while abs(math.frexp(graph.factor(node)[0])[0]) == 0.5 and graph.factor(node)[1] != node:
        factor, node = factor * graph.factor(node)[0], graph.factor(node)[1]
    if graph.op[node] != "div" or graph.is_partial(node):
        return objective, 1.0
    numerator, divisor = graph.args[node][0], graph.data[graph.args[node][1]]
    mantissa = 2 * abs(math.frexp(divisor)[0])
    return graph.scale(factor * (mantissa / divisor), numerator), mantissa


def _divided(graph: Graph, node: int, divisor: float, ranges: Enclosures) -> int:
    """Return a node that is at most node/divisor: a flat one, or the quotient itself if that would lose too much."""
    if divisor == 1:
        return node
    flat = underestimate(graph, IntervalForm.of(graph, node, over(ONE, point(divisor))), ranges)
    return graph.quotient(node, divisor) if flat is None else flat


def reformulate(standard: Standard) -> Reformulation:
    """Restate the standard form's products, cones, big Ms and quadratic forms, and add RLT and other identities."""
    graph = standard.problem.graph
    sides = [(high < math.inf, low > -math.inf) for low, high in binding_bounds(standard)]
    numerator, divisor = _numerator_and_divisor(graph, standard.exact_objective)
    integral = {graph.variable(k) for k in np.flatnonzero(standard.integral).tolist()}
    simple = simplified(standard, numerator, sides)
    binaries = {
        node for node in integral if (standard.lower[graph.data[node]], standard.upper[graph.data[node]]) == (0, 1)
    }
    rows, objective, cones = list(simple.rows), simple.objective, list[int]()
    free, ranges = _ranges(standard, rows, objective)
    quadratics, propagated = _Quadratics(graph, [*(row.body for row in rows), objective], ranges, integral), []
    for i, row in enumerate(rows):
        binding = replace(
            row, lower=row.lower if sides[i][1] else -math.inf, upper=row.upper if sides[i][0] else math.inf
        )
        if cone := as_cone(graph, binding, ranges):
            rows[i], sides[i] = cone, (True, False)
            propagated.append(row)
            cones += graph.affine(row.body).weights
            continue
        tightened = tighten_coefficients(graph, row, free, binaries)
        if tightened is not row:
            sides[i] = any(sides[i]), False
        form = quadratics.restated(tightened.body, sides[i])
        rows[i] = isolate(
            graph, (form and relaxed_row(graph, tightened, form, ranges, sides[i])) or tightened, integral
        )
    form = quadratics.restated(objective, (True, False))
    if form and (lowered := underestimate(graph, form, ranges)) is not None:
        objective = lowered
    numerator, objective = objective, _divided(graph, objective, divisor, ranges)
    cut_off = numerator if graph.op[objective] == "div" else objective  # a node that the cutoff bounds
    propagated += tail_rows(graph, [*rows, Row("", cut_off, -math.inf, 0.0)], ranges)  # as the cutoff bounds it

    nodes = graph.below([objective, *(row.body for row in rows)])
    forms = [*quadratics.identities, *row_products(graph, rows, nodes, ranges, binaries)]
    kinks = list(_kinks(graph, nodes, ranges))
    forms += _identities_of_quotients(graph, nodes)
    forms += logarithms(graph, nodes, cones, ranges)
    zero = Row("", objective, 0.0, 0.0)
    identities = [stated for each in forms if (stated := relaxed_row(graph, zero, each, ranges, (True, True)))]
    return Reformulation(objective, rows + kinks, sides + [(True, False)] * len(kinks), identities, propagated)
