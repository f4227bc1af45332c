"""Step 1, the standard form: each nonlinear row as g(x) ≥ 0 or g(x) = 0, on a bounded box."""

import math
from dataclasses import dataclass

import numpy as np

from octagon_cli.approximate.learning import UnitFunction
from octagon_cli.arrays import Array
from octagon_cli.model.graph import Affine
from octagon_cli.presolve.standard import UNBOUNDED, Standard, provisional
from octagon_cli.presolve.terms import Forms

Box = tuple[Array, Array]  # the lower and the upper bounds
REACH = 10.0  # of the provisional box
FEW = 3  # linear variables of a row that an OCT-H still takes as inputs


@dataclass(frozen=True)
class Constraint:
    """g(x) + linear·x ≥ 0, or = 0. The objective is such a row on an extra variable f*."""

    name: str
    variables: list[int]  # of g
    g: UnitFunction
    linear: dict[int, float]  # if there is any, the row is separable and g is regressed
    equality: bool


def sampling_box(standard: Standard) -> Box:
    """Return the variables' bounds, with a provisional box about the start for each sampled one that has none."""
    boxed = provisional(standard.lower, standard.upper, standard.start, REACH)
    lower, upper = np.where(standard.unbounded, boxed, (standard.lower, standard.upper))
    lower, upper = np.where(standard.integer, (np.ceil(lower), np.floor(upper)), (lower, upper))
    return lower, upper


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
