"""Whole constraints, their samples and their trees."""

import math
from dataclasses import dataclass

import numpy as np

from octagon_cli.approximate.learning import UnitFunction
from octagon_cli.arrays import Array, Random
from octagon_cli.model.graph import Affine
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.standard import UNBOUNDED, Standard
from octagon_cli.presolve.terms import Forms
from octagon_cli.result import TreeReport
from octagon_cli.sampling.design import design, distinct
from octagon_cli.sampling.secant import secant_points
from octagon_cli.settings import Settings
from octagon_cli.trees.storage import TreeCache
from octagon_cli.trees.training import Training, accuracy, one_minus_r2, tighten
from octagon_cli.trees.tree import polyhedra

FEW = 3  # linear variables of a row that an OCT-H still takes as inputs


@dataclass(frozen=True)
class Constraint:
    """g(x) + linear·x ≥ 0, or = 0. The objective is such a row on an extra variable f*."""

    name: str
    variables: list[int]  # of g
    g: UnitFunction
    linear: dict[int, float]  # if there is any, the row is separable and g is regressed
    equality: bool


def _classifies(choice: str, affine: list[int], widths: Array) -> bool:
    """Whether an OCT-H learns a separable row whole, as in the paper's benchmarks. It samples the linear part too."""
    return bool((widths[affine] < UNBOUNDED).all()) and (choice == "oct" or (choice == "auto" and len(affine) <= FEW))


def state_constraints(standard: Standard, separable: str, lower: Array, upper: Array) -> list[Constraint]:
    graph, forms = standard.problem.graph, Forms(standard.problem.graph)
    ends: list[tuple[str, float, float, dict[int, float]]]
    ends = [(row.name, row.lower, row.upper, {}) for row in standard.problem.rows]
    ends.append(("objective", -math.inf, 0.0, {len(lower): -1.0}))

    def stated(
        name: str, body: Affine, sign: float, side: float, extra: dict[int, float], equality: bool
    ) -> Constraint:
        variables = graph.variables_of(*(node for node in body.weights if graph.op[node] != "var"))
        affine = sorted({graph.data[node] for node in body.weights if graph.op[node] == "var"} - set(variables))
        if not extra and _classifies(separable, affine, upper - lower):
            variables, affine = sorted(variables + affine), []
        inputs, apart = [graph.variable(k) for k in variables], {graph.variable(k) for k in affine}
        g = graph.combine(
            {n: sign * w for n, w in body.weights.items() if n not in apart}, sign * (body.constant - side)
        )
        linear = {graph.data[node]: sign * body.weights[node] for node in sorted(apart)}
        function = UnitFunction(forms.of(g, inputs).tape, lower[variables], upper[variables], np.arange(len(inputs)))
        return Constraint(name, variables, function, linear | {k: sign * w for k, w in extra.items()}, equality)

    return [
        stated(name, body, sign, side, extra, low == high)
        for (name, low, high, extra), body in zip(ends, standard.bodies)
        for sign, side in ([(1.0, low)] if low == high else [(1.0, low), (-1.0, high)])
        if math.isfinite(side) and not standard.is_linear(body)
    ]


def sample(constraint: Constraint, integers: Array, samples: int, rng: Random) -> tuple[Array, Array]:
    """Corners and an optimal Latin hypercube, then secant points near the boundary."""
    g, integer = constraint.g, integers[constraint.variables]
    U = design(g.lower, g.upper, integer, math.ceil(samples * math.sqrt(max(1, len(integer)))), rng)
    if not constraint.linear:
        roots = secant_points(U, g(U))
        whole = np.round(roots * (g.upper - g.lower)) / np.maximum(g.upper - g.lower, 1)
        U = distinct(np.vstack([U, np.where(integer, whole, roots)]))
    return U, g(U)


def train(
    problem: Problem,
    settings: Settings,
    cache: TreeCache,
    constraint: Constraint,
    samples: tuple[Array, Array],
    seed: int,
) -> TreeReport:
    (U, y), g = samples, constraint.g
    regress = bool(constraint.linear) and bool(np.isfinite(y).any())
    minbucket = settings.ort_minbucket if regress else settings.oct_minbucket
    training = Training(
        settings.max_depth, settings.complexity, minbucket, settings.tree_restarts, settings.hyperplane_restarts, seed
    )
    if regress:
        U, y = U[np.isfinite(y)], y[np.isfinite(y)]
        tree = cache.train("ort", U, -y, training)
        score, y = one_minus_r2(tree, U, -y), -y
        tree = tree if constraint.equality else tighten(tree, U, y)
    else:
        tree = cache.train("oct", U, y >= 0, training)
        score = accuracy(tree, U, y >= 0)
    names, kind = tuple(problem.names[k] for k in constraint.variables), "ORT-H" if regress else "OCT-H"
    function = None if problem.calls or regress else g
    leaves = len(polyhedra(tree))
    return TreeReport(constraint.name, kind, leaves, len(U), score, names, g.lower, g.upper, tree, U, y, function)
