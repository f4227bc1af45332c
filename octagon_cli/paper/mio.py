"""Step 4: state the constraints' trees as a MIO, with all their leaves or only those near a point."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.discrete import add_linear_rows, add_switches, variables_mio
from octagon_cli.mio.disjunctions import Embedding, Select, add_equality, add_facets, add_inequality, add_regression
from octagon_cli.model.linear import Mio
from octagon_cli.paper.constraints import Constraint
from octagon_cli.presolve.standard import Standard
from octagon_cli.result import TreeReport
from octagon_cli.trees.tree import Polyhedron, polyhedra

SLACK_PENALTY = 1e4  # breaking a tree costs this many times the objective's range, for each unit of slack


def _near(u: Array, radius: float, parts: Sequence[Polyhedron]) -> list[Polyhedron]:
    """Return the leaf nearest to a unit point, and those that are no more than the radius further."""
    distances = [max(0.0, float((part.A @ u - part.b).max(initial=0.0))) for part in parts]
    return [part for part, distance in zip(parts, distances) if distance <= min(distances) + radius]


def tree_mio(
    standard: Standard,
    formulation: str,
    lower: Array,
    upper: Array,
    learned: Sequence[tuple[Constraint, TreeReport]],
    soft: bool,
    near: tuple[Array, Array] | None = None,
    hulls: bool = False,
) -> Mio:
    """Return the MIO of the model's linear rows and the disjunctions of the learned trees, within these bounds.

    If `soft`, each constraint's tree may be broken at a cost. `near` is a point, and for each tree a radius about it;
    the leaves beyond that radius are left out. With `hulls`, each tree is relaxed to the convex hull of its leaves.
    """
    graph, objective = standard.problem.graph, standard.bodies[-1]
    mio = variables_mio(standard, lower, upper)
    add_linear_rows(mio, standard)
    if standard.is_linear(objective):
        mio.cost = {graph.data[node]: weight for node, weight in objective.weights.items()}
        mio.constant = objective.constant
        objective_range = sum(abs(w) * min(upper[k] - lower[k], 1e3) for k, w in mio.cost.items())
    else:
        mio.cost, objective_range = {mio.variable(): 1.0}, float(np.ptp(np.nan_to_num(learned[-1][1].values)))
    add_switches(mio, standard.problem)
    own = len(mio.lower)
    penalty = min(SLACK_PENALTY * max(1.0, objective_range), 1e12)
    for k, (constraint, report) in enumerate(learned):
        select: Select = (
            partial(_near, np.nan_to_num(constraint.g.unit(near[0][constraint.variables])), near[1][k])
            if near
            else list
        )
        breakable, regressed = soft and constraint.name != "objective", report.kind == "ORT-H"
        slack = next(iter(mio.slack(0.0, math.inf, penalty))) if breakable and not regressed else None
        place = Embedding(mio, constraint.variables, report.lower, report.upper, formulation, slack, select)
        if regressed:  # linear·x ≥ −g(x), which the tree holds
            spread = float(np.ptp(report.values)) or 1.0
            slacks = mio.slack(0.0, 0.0 if constraint.equality else math.inf, penalty / spread) if breakable else {}
            add_regression(
                place, select(polyhedra(report.tree)), constraint.linear | slacks, 0.0, (True, constraint.equality), 0
            )
        elif constraint.equality or not (hulls and add_facets(place, report.tree)):
            (add_equality if constraint.equality else add_inequality)(place, report.tree)
    if hulls:
        np.asarray(mio.integer)[own:] = False
    return mio
