"""Substitute variables that only define the objective, as GAMS's `objvar` does."""

import math
from collections import Counter
from dataclasses import dataclass, replace

from octagon_cli.arrays import Array
from octagon_cli.model.problem import Problem, Row
from octagon_cli.model.tape import Tape

PASSES = 5  # a chain of definitions is followed this far


@dataclass(frozen=True)
class Restore:
    """Fills in the substituted variables of a point."""

    passes: tuple[tuple[list[int], Tape], ...]

    def __call__(self, x: Array) -> Array:
        x = x.copy()
        for variables, tape in reversed(self.passes):
            x[variables] = tape.at(x)
        return x

    @property
    def variables(self) -> list[int]:
        return [k for variables, _ in self.passes for k in variables]


def _binding_side(problem: Problem, k: int, cost: float, weight: float, row: Row) -> float | None:
    """The bound of the row that defines variable k at every optimum, if there is one."""
    if row.lower == row.upper:
        return row.lower
    side, other = (row.lower, row.upper) if cost * weight > 0 else (row.upper, row.lower)
    free = math.isinf(problem.lower[k] if cost > 0 else problem.upper[k])
    return side if free and math.isfinite(side) and math.isinf(other) else None


def _definitions(problem: Problem, bounded: bool) -> dict[int, tuple[int, int]]:
    """For each row that defines a variable of the objective: that variable's node, and what it equals."""
    graph = problem.graph
    objective, bodies = graph.affine(problem.objective), [graph.affine(row.body) for row in problem.rows]
    nonlinear = (node for form in (objective, *bodies) for node in form.weights if graph.op[node] != "var")
    barred = {*graph.variables_of(*nonlinear), *problem.semicontinuous, *(k for s in problem.sos for k in s.members)}
    uses = Counter(node for body in bodies for node in body.weights)
    found = {}
    for i, (row, body) in enumerate(zip(problem.rows, bodies)):
        for node, weight in body.weights.items():
            if graph.op[node] != "var" or uses[node] > 1 or node not in objective.weights:
                continue
            k = graph.data[node]
            free = math.isinf(problem.lower[k]) and math.isinf(problem.upper[k])
            side = _binding_side(problem, k, problem.sense * objective.weights[node], weight, row)
            if side is not None and k not in barred and not problem.integer[k] and (free or bounded):
                rest = {other: -w / weight for other, w in body.weights.items() if other != node}
                found[i] = node, graph.combine(rest, (side - body.constant) / weight)
                break
    return found


def substitute_objective(problem: Problem) -> tuple[Problem, Restore]:
    """The problem with those variables fixed at 0 and unused, and the way back. Their bounds become rows."""
    graph, passes = problem.graph, []
    for _ in range(PASSES):
        objective = graph.affine(problem.objective)
        if not any(graph.op[node] == "var" for node in objective.weights):
            break
        found = _definitions(problem, bounded=len(objective.weights) == 1)
        if not found:
            break
        rows, lower, upper = (
            [r for i, r in enumerate(problem.rows) if i not in found],
            problem.lower.copy(),
            problem.upper.copy(),
        )
        image = dict(found.values())
        for i, (node, expression) in found.items():
            k = graph.data[node]
            if math.isfinite(lower[k]) or math.isfinite(upper[k]):
                name = f"{problem.rows[i].name} with the bounds of {problem.names[k]}"
                rows.append(Row(name, expression, float(lower[k]), float(upper[k])))
            lower[k] = upper[k] = 0.0
        body = graph.flat(graph.sum([(w, image.get(n, n)) for n, w in objective.weights.items()], objective.constant))
        passes.append(([graph.data[node] for node in image], Tape(graph, list(image.values()))))
        problem = replace(problem, rows=tuple(rows), objective=body, lower=lower, upper=upper)
    return problem, Restore(tuple(passes))
