"""Find sides of rows that cannot bind: the box implies them, or the row defines a variable that is pushed one way."""

import math
from collections import defaultdict

from octagon_cli.presolve.standard import Standard

LONGEST = 300  # a row of more terms is not summed for each of its variables, which would take quadratic time


def binding_bounds(standard: Standard) -> list[tuple[float, float]]:
    """Return the rows' bounds, with each side that cannot bind made infinite.

    Dropping a side relaxes the problem, so dual bounds stay valid.
    """
    problem, graph = standard.problem, standard.problem.graph
    bounds = [(row.lower, row.upper) for row in problem.rows] + [(-math.inf, 0.0)]  # the objective acts as a ≤ row
    uses = defaultdict(list)
    for i, body in enumerate(standard.bodies):
        for node, weight in body.weights.items():
            k = graph.data[node]
            if graph.op[node] == "var" and not (standard.nonlinear[k] or problem.integer[k] or standard.switched[k]):
                uses[node].append((i, weight))
    free = standard.propagator.enclose(standard.lower, standard.upper)
    slot = standard.propagator.tape.slot
    for i, root in enumerate(standard.propagator.roots[:-1].tolist()):
        low, high = bounds[i]
        if low < high and not standard.is_linear(standard.bodies[i]):
            bounds[i] = -math.inf if free.low[root] >= low else low, math.inf if free.high[root] <= high else high

    def stops_first(node: int, i: int, weight: float, way: int) -> bool:
        """Tell whether row i stops the variable, moving that way, before its own bound does."""
        bound = (problem.upper if way > 0 else problem.lower)[graph.data[node]]
        if math.isinf(bound):
            return True
        body, reach = standard.bodies[i], 0.0
        if len(body.weights) > LONGEST:
            return False
        for other, w in body.weights.items():
            if other != node:
                reach -= w / weight * (free.high if way * w * weight < 0 else free.low)[slot[other]]
        return bool(way * (reach + (bounds[i][0] - body.constant) / weight - bound) <= 1e-9)

    pending = list(uses)
    while pending:
        node = pending.pop()
        equalities = [(i, w) for i, w in uses[node] if bounds[i][0] == bounds[i][1]]
        if len(equalities) != 1:
            continue
        i, weight = equalities[0]
        others = [(bounds[j], w) for j, w in uses[node] if j != i]
        for way in (-1, 1):
            unopposed = all(math.isinf(ends[way * w > 0]) for ends, w in others)
            if others and unopposed and stops_first(node, i, weight, way):
                bounds[i] = (-math.inf, bounds[i][1]) if way * weight > 0 else (bounds[i][0], math.inf)
                pending += [other for other in standard.bodies[i].weights if other in uses]
                break
    return bounds[:-1]
