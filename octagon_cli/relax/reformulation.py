"""The model as the provers state it: the same variables and feasible points, in rows that relax better."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from octagon_cli.model.graph import Affine, Graph
from octagon_cli.model.problem import Row
from octagon_cli.presolve.big_m import isolate, tighten_coefficients
from octagon_cli.presolve.convexity import Ranges
from octagon_cli.presolve.propagation import Propagator
from octagon_cli.presolve.quadratic import SMALL, as_squares
from octagon_cli.presolve.sides import binding_bounds
from octagon_cli.presolve.standard import Standard
from octagon_cli.presolve.terms import Sides
from octagon_cli.relax.products import row_products
from octagon_cli.relax.quadratics import as_cone, complete_squares
from octagon_cli.relax.simplification import simplified


@dataclass(frozen=True)
class Reformulation:
    objective: int
    rows: list[Row]
    sides: list[Sides]  # of each row: whether its upper and its lower bound can bind
    identities: list[int]  # nodes that are 0 at every feasible point; they strengthen the LP, and are not enforced
    propagated: list[Row]  # other statements of some rows, for intervals only


def _ranges(standard: Standard, rows: list[Row], objective: int) -> tuple[Ranges, Ranges]:
    """The interval of each node on the variables' box, and at the feasible points."""
    propagator = Propagator(standard.problem.graph, [row.body for row in rows], standard.whole, [objective])
    ends = np.array([[row.lower for row in rows], [row.upper for row in rows]])
    free, box = (
        propagator.enclose(standard.lower, standard.upper),
        propagator.tighten(standard.lower, standard.upper, *ends),
    )
    return propagator.ranges(free), propagator.ranges(box or free)


def _identities_of_operators(graph: Graph, nodes: list[int]) -> list[int]:
    """(a/b)·b = a brings the quotient's own bounds into McCormick's planes."""
    quotients = [node for node in nodes if graph.op[node] == "div" and graph.op[graph.args[node][1]] != "const"]
    return [
        graph.flat(graph.subtract(graph.apply("mul", node, graph.args[node][1]), graph.args[node][0]))
        for node in quotients
    ]


def _kinks(graph: Graph, nodes: list[int]) -> list[Row]:
    """2·max(a, b) ≤ a + b + |a − b| gives the concave side its envelope, and branching the kink a = b."""
    rows = []
    for node in nodes:
        if graph.op[node] == "max":
            a, b = graph.args[node]
            body = graph.sum([(2.0, node), (-1.0, a), (-1.0, b), (-1.0, graph.apply("abs", graph.subtract(a, b)))])
            rows.append(Row("", graph.flat(body), -math.inf, 0.0))
    return rows


class _Quadratics:
    """Convex forms become sums of squares. A small concave or dense one is stated both ways."""

    def __init__(self, graph: Graph, roots: list[int], ranges: Ranges, whole: set[int]) -> None:
        self._graph, self._whole, self._ranges = graph, whole, ranges
        nodes = graph.below(roots)
        users = Counter(arg for node in nodes for arg in graph.args[node])
        self._lone_squares = {
            node
            for node in nodes
            if graph.op[node] == "sqr"
            and (users[node] == 1 or math.isinf(ranges[node][1]))
            and graph.op[graph.args[node][0]] != "sum"
        }
        self.identities: list[int] = []

    def restate(self, body: int, sides: Sides) -> int:
        graph = self._graph
        if graph.op[body] != "sum" or not any(graph.op[arg] in ("mul", "sqr") for arg in graph.args[body]):
            return body
        form = as_squares(
            graph, graph.affine(body), self._whole, densest=0, sign=sides[0] - sides[1], ranges=self._ranges
        )
        other = as_squares(graph, form, self._whole, densest=SMALL, ranges=self._ranges)
        difference = {
            node: form.weights.get(node, 0.0) - other.weights.get(node, 0.0) for node in form.weights | other.weights
        }
        if any(difference.values()):
            self.identities.append(graph.combine(difference, form.constant - other.constant))
        multiplied = {x for node in form.weights if graph.op[node] == "mul" for x in graph.args[node]}
        wanted = {node for node in form.weights if node in self._lone_squares and graph.args[node][0] not in multiplied}
        return graph.combine(*complete_squares(graph, Affine(form.weights, form.constant), wanted))


def reformulate(standard: Standard) -> Reformulation:
    graph = standard.problem.graph
    sides = [(high < math.inf, low > -math.inf) for low, high in binding_bounds(standard)]
    whole, simple = {graph.variable(k) for k in np.flatnonzero(standard.whole).tolist()}, simplified(standard)
    binaries = {
        node for node in whole if (standard.lower[graph.data[node]], standard.upper[graph.data[node]]) == (0, 1)
    }
    rows, roots = list(simple.rows), [*(row.body for row in simple.rows), simple.objective]
    free, ranges = _ranges(standard, rows, roots[-1])
    quadratics, propagated = _Quadratics(graph, roots, ranges, whole), []
    for i, row in enumerate(rows):
        binding = replace(
            row, lower=row.lower if sides[i][1] else -math.inf, upper=row.upper if sides[i][0] else math.inf
        )
        if cone := as_cone(graph, binding, ranges):
            rows[i], sides[i] = cone, (True, False)
            propagated.append(row)
            continue
        tightened = tighten_coefficients(graph, row, free, binaries)
        if tightened is not row:
            sides[i] = any(sides[i]), False
        rows[i] = isolate(graph, replace(tightened, body=quadratics.restate(tightened.body, sides[i])), whole)
    objective = quadratics.restate(roots[-1], (True, False))

    nodes = graph.below([objective, *(row.body for row in rows)])
    identities = [*quadratics.identities, *row_products(graph, rows, nodes, ranges, binaries)]
    kinks = _kinks(graph, nodes)
    identities += _identities_of_operators(graph, nodes)
    return Reformulation(objective, rows + kinks, sides + [(True, False)] * len(kinks), identities, propagated)
