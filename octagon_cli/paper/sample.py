"""Step 2: sample each constraint in its box, and evaluate it there."""

import math

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.paper.constraints import Constraint
from octagon_cli.paper.context import PaperContext
from octagon_cli.sampling.design import design, distinct
from octagon_cli.sampling.secant import secant_points


def _sample(constraint: Constraint, integers: Array, samples: int, rng: Random) -> tuple[Array, Array]:
    """Take the corners and an optimal Latin hypercube, and then secant points near the constraint's boundary."""
    g, integer = constraint.g, integers[constraint.variables]
    U = design(g.lower, g.upper, integer, math.ceil(samples * math.sqrt(max(1, len(integer)))), rng)
    if not constraint.linear:
        roots = secant_points(U, g(U))
        integral = np.round(roots * (g.upper - g.lower)) / np.maximum(g.upper - g.lower, 1)
        U = distinct(np.vstack([U, np.where(integer, integral, roots)]))
    return U, g(U)


def sample(context: PaperContext, constraints: list[Constraint]) -> list[tuple[Array, Array]]:
    """Return for each constraint its sample points in the unit cube, and its values there."""
    context.events.announce(f"Sampling {len(constraints)} nonlinear functions")
    with context.budget.stage("sample"):
        return [_sample(each, context.standard.integer, context.settings.samples, context.rng) for each in constraints]
