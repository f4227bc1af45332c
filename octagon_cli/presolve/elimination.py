"""Build the reduced space: a variable that an equality defines gives way to its expression, and its bounds to a row."""

import math
from collections import Counter
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.postsolve import Definitions, Restore
from octagon_cli.presolve.standard import Standard

DEEPEST = 4  # the longest chain of definitions, since a long one amplifies every step
PIVOT = 0.05  # an eliminated variable's weight is at least this share of the largest in its row


class Reduced(NamedTuple):
    """A reduced model has a tape, the sides of its rows, and the way back to the eliminated variables."""

    tape: Tape  # the rows, then the objective
    least: Array
    most: Array
    restore: Restore

    @staticmethod
    def whole(standard: Standard) -> "Reduced":
        """Return the model in its full space, with no variable eliminated."""
        return Reduced(standard.propagator.tape, *standard.problem.row_bounds, Restore(()))


def _pivots(standard: Standard) -> dict[int, tuple[int, list[int]]]:
    """Return for each variable to eliminate its row, and the other variables of that row. Short rows choose first."""
    problem, graph = standard.problem, standard.problem.graph
    used = [graph.variables_of(row.body) for row in problem.rows]
    uses, above, pivots = Counter(k for row in used for k in row), Counter[int](), dict[int, tuple[int, list[int]]]()

    def layers(variables: set[int]) -> list[set[int]]:
        """Return a list of sets: the variables, those that define them, and so on."""
        below = {j for k in variables if k in pivots for j in pivots[k][1]}
        return [variables, *layers(below)] if below else [variables]

    for i in sorted((i for i, row in enumerate(problem.rows) if row.lower == row.upper), key=lambda i: len(used[i])):
        weights = standard.bodies[i].weights
        inside = set(graph.variables_of(*(node for node in weights if graph.op[node] != "var")))
        floor = PIVOT * max(map(abs, weights.values()), default=0.0)
        linear = [graph.data[node] for node, w in weights.items() if graph.op[node] == "var" and abs(w) >= floor]
        for k in sorted(linear, key=uses.__getitem__)[:4]:
            if k in inside or k in pivots or problem.integer[k] or standard.lower[k] == standard.upper[k]:
                continue
            others = [j for j in used[i] if j != k]
            below = layers(set(others))
            if above[k] + len(below) <= DEEPEST and not any(k in layer for layer in below):
                pivots[k] = i, others
                for depth, layer in enumerate(below, above[k] + 1):
                    for j in layer:
                        above[j] = max(above[j], depth)
                break
    return pivots


def reduced_space(standard: Standard) -> Reduced | None:
    """Return the model without the variables that equalities define, or None if those are few, or all."""
    problem, source, graph = standard.problem, standard.problem.graph, Graph()
    pivots, image = _pivots(standard), dict[int, int]()
    if not 0.1 < len(pivots) / len(standard.propagator.tape.variables) < 1:
        return None
    order = TopologicalSorter({k: others for k, (_, others) in pivots.items()}).static_order()
    defined = [k for k in order if k in pivots]
    for k in defined:
        node, i = source.variable(k), pivots[k][0]
        weights, constant = standard.bodies[i]
        terms = graph.copy_from(source, [other for other in weights if other != node], image)
        factors = [-w / weights[node] for other, w in weights.items() if other != node]
        image[node] = graph.sum(zip(factors, terms), (problem.rows[i].lower - constant) / weights[node])
    gone = {i for i, _ in pivots.values()}
    kept = [row for i, row in enumerate(problem.rows) if i not in gone]
    *bodies, objective = graph.copy_from(source, [*(row.body for row in kept), problem.objective], image)
    bounded = [k for k in defined if math.isfinite(problem.lower[k]) or math.isfinite(problem.upper[k])]
    return Reduced(
        Tape(graph, [*bodies, *(image[source.variable(k)] for k in bounded), objective]),
        np.append([row.lower for row in kept], problem.lower[bounded]),
        np.append([row.upper for row in kept], problem.upper[bounded]),
        Restore((Definitions(defined, Tape(graph, list(image.values()))),)),
    )
