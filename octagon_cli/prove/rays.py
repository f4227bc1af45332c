"""The proof that a model with a feasible point is unbounded."""

import math

import numpy as np

from octagon_cli.model.rows import Rows
from octagon_cli.presolve.standard import Standard
from octagon_cli.relax.lp import PersistentLp
from octagon_cli.result import Status
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events


def prove_unbounded(standard: Standard, budget: Budget, events: Events) -> bool:
    """Is there a ray of variables that occur only linearly, along which the objective falls?"""
    problem, graph = standard.problem, standard.problem.graph
    free = ~(standard.nonlinear | standard.switched)
    lower, upper = -1.0 * (free & np.isinf(standard.lower)), 1.0 * (free & np.isinf(standard.upper))
    *rows, cost = (
        {graph.data[n]: w for n, w in body.weights.items() if graph.op[n] == "var" and free[graph.data[n]]}
        for body in standard.bodies
    )
    if not any(lower[k] if w > 0 else upper[k] for k, w in cost.items()):
        return False
    cone, costs = Rows(), np.zeros(len(lower))
    costs[list(cost)] = list(cost.values())
    for weights, row in zip(rows, problem.rows):
        cone.add(weights, *(end if math.isinf(end) else 0.0 for end in (row.lower, row.upper)))
    ray = PersistentLp(cone, costs, budget).solve(np.array([lower, upper])).x
    if ray is None:
        return False
    ray = np.clip(ray, lower, upper)

    def slope(weights: dict[int, float]) -> float:
        """Along the ray, relative to its terms: the solver's absolute tolerance proves nothing."""
        terms = [w * ray[k] for k, w in weights.items()]
        return math.fsum(terms) / (sum(map(abs, terms)) or 1.0)

    if slope(cost) > -1e-6 or not all(low - 1e-15 <= slope(w) <= high + 1e-15 for w, low, high in cone):
        return False
    names = ", ".join(problem.names[k] for k in np.flatnonzero(ray)[:5])
    events.note(f"The objective improves without limit along a ray that moves {names}.")
    events.tell(status=Status.UNBOUNDED)
    return True
