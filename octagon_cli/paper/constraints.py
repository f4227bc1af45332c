"""Step 1: state each nonlinear row in the standard form g(x) ≥ 0 or g(x) = 0, on a bounded box."""

import math
from dataclasses import dataclass

import numpy as np

from octagon_cli.approximate.learning import UnitFunction
from octagon_cli.arrays import Array
from octagon_cli.model.graph import Affine
from octagon_cli.presolve.standard import UNBOUNDED, Standard, provisional
from octagon_cli.presolve.terms import Forms

Box = tuple[Array, Array]  # the lower and the upper bounds
REACH = 10.0  # an open side gets a provisional bound this many times max(1, |start|) from the start
FEW = 3  # an OCT-H takes a row's linear variables as inputs if there are at most this many


@dataclass(frozen=True)
class Constraint:
    """A constraint is g(x) + linear·x ≥ 0, or = 0. The objective is such a row on an extra variable f*."""

    name: str
    variables: list[int]  # the variables that are g's inputs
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
    """Return whether an OCT-H learns all of a separable row, as in the paper's benchmarks.

    Its linear part is then sampled too, so those variables must be bounded.
    """
    return bool((widths[affine] < UNBOUNDED).all()) and (choice == "oct" or (choice == "auto" and len(affine) <= FEW))


def state_constraints(standard: Standard, separable: str, lower: Array, upper: Array) -> list[Constraint]:
    """Return a constraint for each nonlinear equality, and for each finite side of the other nonlinear rows.

    A nonlinear objective f comes last, as f* − f(x) ≥ 0. `separable` is the choice of `--separable`.
    """
    graph, forms = standard.problem.graph, Forms(standard.problem.graph)
    ends: list[tuple[str, float, float, dict[int, float]]]
    ends = [(row.name, row.lower, row.upper, {}) for row in standard.problem.rows]
    ends.append(("objective", -math.inf, 0.0, {len(lower): -1.0}))

    def stated(
        name: str, body: Affine, sign: float, side: float, extra: dict[int, float], equality: bool
    ) -> Constraint:
        """Return sign·(body − side + extra·x) ≥ 0, or = 0, split into g and a linear part."""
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
