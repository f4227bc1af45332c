"""Substitute variables that only define the objective, as GAMS's `objvar` does."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from octagon_cli.model.graph import Affine, Graph
from octagon_cli.model.problem import Problem, Row
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.interval_form import ZERO, IntervalForm, Range, minus, point, times
from octagon_cli.presolve.postsolve import Definitions, Restore

PASSES = 5  # a chain of definitions is followed this far


def _binding_side(problem: Problem, k: int, cost: Range, weight: float, row: Row) -> float | None:
    """Return the side at which the row defines variable k at every optimum, or None if there is no such side.

    `cost` holds the variable's exact weight in the minimised objective.
    """
    if row.lower == row.upper:
        return row.lower
    if cost[0] <= 0 <= cost[1]:
        return None
    side, other = (row.lower, row.upper) if (cost[0] > 0) == (weight > 0) else (row.upper, row.lower)
    free = math.isinf(problem.lower[k] if cost[0] > 0 else problem.upper[k])
    return side if free and math.isfinite(side) and math.isinf(other) else None


class _Definition(NamedTuple):
    """A definition is the row that determines a variable: weight·variable + rest = side."""

    variable: int  # its node
    weight: float
    rest: Affine
    side: float

    def rounded(self, graph: Graph) -> int:
        """Return the variable's expression as a flat node."""
        weights = {node: -w / self.weight for node, w in self.rest.weights.items()}
        return graph.combine(weights, (self.side - self.rest.constant) / self.weight)

    def exact(self, graph: Graph) -> int:
        """Return the variable's expression as a nested node, in which nothing has been rounded."""
        return graph.quotient(graph.scale(-1.0, graph.combine(*self.rest), self.side), self.weight)


def _definitions(problem: Problem, exact: int, bounded: bool) -> dict[int, _Definition]:
    """Find the rows that define a variable of the objective, by their index.

    The `exact` objective may have terms and signs that rounding has taken from the problem's own.
    """
    graph = problem.graph
    costs = {n: w for n, w in IntervalForm.of(graph, exact, point(problem.sense)).weights.items() if w != ZERO}
    objective, bodies = graph.affine(problem.objective), [graph.affine(row.body) for row in problem.rows]
    terms = [*costs, *(node for form in (objective, *bodies) for node in form.weights)]
    nonlinear = (node for node in terms if graph.op[node] != "var")
    barred = {*graph.variables_of(*nonlinear), *problem.semicontinuous, *(k for s in problem.sos for k in s.members)}
    uses = Counter(node for body in bodies for node in body.weights)
    found = {}
    for i, (row, body) in enumerate(zip(problem.rows, bodies)):
        for node, weight in body.weights.items():
            if graph.op[node] != "var" or uses[node] > 1 or node not in objective.weights:
                continue
            k = graph.data[node]
            free = math.isinf(problem.lower[k]) and math.isinf(problem.upper[k])
            side = _binding_side(problem, k, costs.get(node, ZERO), weight, row)
            if side is not None and k not in barred and not problem.integer[k] and (free or bounded):
                rest = {other: w for other, w in body.weights.items() if other != node}
                found[i] = _Definition(node, weight, Affine(rest, body.constant), side)
                break
    return found


def substituted(graph: Graph, root: int, replaced: dict[int, int]) -> int:
    """Return the root with some nodes replaced, and with nothing flattened or rounded."""
    image = dict(replaced)
    for node in graph.below([root]):
        if any(arg in image for arg in graph.args[node]):
            image[node] = graph.with_arguments(node, [image.get(arg, arg) for arg in graph.args[node]])
    return image.get(root, root)


def substitute_objective(problem: Problem) -> tuple[Problem, Restore, int]:
    """Return the problem with those variables fixed at 0 and unused, the way back, and the exact objective.

    The variables' bounds become rows. The problem's objective is flat, and so rounded; the exact one is nested.
    """
    graph, passes, exact = problem.graph, [], problem.objective
    for _ in range(PASSES):
        objective = graph.affine(problem.objective)
        if not any(graph.op[node] == "var" for node in objective.weights):
            break
        found = _definitions(problem, exact, bounded=len(objective.weights) == 1)
        if not found:
            break
        rows, lower, upper = (
            [r for i, r in enumerate(problem.rows) if i not in found],
            problem.lower.copy(),
            problem.upper.copy(),
        )
        for i, (node, weight, rest, side) in found.items():
            k = graph.data[node]
            if math.isfinite(lower[k]) or math.isfinite(upper[k]):
                name = f"{problem.rows[i].name} with the bounds of {problem.names[k]}"
                sides = minus(point(side), times(point(weight), (float(lower[k]), float(upper[k]))))
                rows.append(Row(name, graph.combine(*rest), *sides))
            lower[k] = upper[k] = 0.0
        image = {definition.variable: definition.rounded(graph) for definition in found.values()}
        exact = substituted(graph, exact, {d.variable: d.exact(graph) for d in found.values()})
        body = graph.flat(graph.sum([(w, image.get(n, n)) for n, w in objective.weights.items()], objective.constant))
        passes.append(Definitions([graph.data[node] for node in image], Tape(graph, list(image.values()))))
        problem = replace(problem, rows=tuple(rows), objective=body, lower=lower, upper=upper)
    if passes and (domains := [(1.0, n) for n in graph.affine(problem.objective).weights if graph.op[n] == "defined"]):
        exact = graph.sum([(1.0, exact), *domains])  # the terms will cancel again, and their domain must stay
    return problem, Restore(tuple(passes)), exact
