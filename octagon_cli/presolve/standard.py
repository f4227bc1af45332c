"""The standard form: a minimised objective, rows, and the tightest bounds that follow from them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Affine
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.objective import Restore, substitute_objective
from octagon_cli.presolve.propagation import Box, Propagator

UNBOUNDED = 1e12  # a bound of this size or more gives no box to sample in


@dataclass(frozen=True, eq=False)
class Standard:
    """`problem` minimises, has the original's variables, and holds the way back in `restore`."""

    original: Problem
    problem: Problem
    restore: Restore
    propagator: Propagator  # of the rows, then the objective
    lower: Array  # proven for every feasible point; 0 lies within a semicontinuous variable's
    upper: Array

    def tighten(self, lower: Array, upper: Array, passes: int = 8) -> Box | None:
        least, most = self.problem.row_bounds
        return self.propagator.tighten(lower, upper, np.append(least, -math.inf), np.append(most, math.inf), passes)

    @cached_property
    def bodies(self) -> list[Affine]:
        """The rows, then the objective."""
        problem = self.problem
        return [problem.graph.affine(node) for node in (*(row.body for row in problem.rows), problem.objective)]

    def is_linear(self, body: Affine) -> bool:
        return all(self.problem.graph.op[node] == "var" for node in body.weights)

    @cached_property
    def nonlinear(self) -> Array:
        """Whether each variable occurs inside a nonlinear expression."""
        graph, mask = self.problem.graph, np.zeros(len(self.lower), bool)
        mask[graph.variables_of(*(n for body in self.bodies for n in body.weights if graph.op[n] != "var"))] = True
        return mask

    @cached_property
    def switched(self) -> Array:
        """Whether each variable is semicontinuous or in an SOS. The MIO needs bounds to switch those off."""
        mask = np.zeros(len(self.lower), bool)
        mask[[*self.problem.semicontinuous, *(k for sos in self.problem.sos for k in sos.members)]] = True
        return mask

    @property
    def choices(self) -> Array:
        """Whether each variable is a discrete choice that is still open."""
        return (self.problem.integer | self.switched) & (self.lower < self.upper)

    @property
    def unbounded(self) -> Array:
        """The variables that need a box, and have none."""
        return (self.nonlinear | self.switched) & (np.maximum(-self.lower, self.upper) >= UNBOUNDED)

    @property
    def start(self) -> Array:
        """The file's start, with 0 where it gives none, moved into the bounds."""
        return np.clip(np.nan_to_num(self.problem.start), self.lower, self.upper)


def outer_bounds(problem: Problem) -> tuple[Array, Array]:
    """The stated bounds, with a semicontinuous variable's widened to hold 0."""
    lower, upper, semi = problem.lower.copy(), problem.upper.copy(), list(problem.semicontinuous)
    empty = lower[semi] > upper[semi]
    lower[semi] = np.where(empty, 0, np.minimum(lower[semi], 0))
    upper[semi] = np.where(empty, 0, np.maximum(upper[semi], 0))
    return lower, upper


def _tidy(bounds: Array, stated: Standard) -> Array:
    """Take the outward rounding off derived bounds that are short decimals, since answers often lie on them."""
    with np.errstate(invalid="ignore", over="ignore"):
        short = np.round(bounds, 6)
        near = np.abs(short - bounds) <= 1e-11 * np.abs(bounds)
    return np.clip(np.where(near, short, bounds), stated.lower, stated.upper)


def standard_form(original: Problem) -> tuple[Standard, bool]:
    """The standard form, and whether intervals found the rows consistent. If not, it keeps the stated bounds."""
    problem, restore = substitute_objective(original)
    graph = problem.graph
    problem = replace(problem, objective=graph.flat(graph.scale(problem.sense, problem.objective)), maximize=False)
    propagator = Propagator(graph, [*(row.body for row in problem.rows), problem.objective], problem.integer)
    standard = Standard(original, problem, restore, propagator, *outer_bounds(problem))
    box = standard.tighten(standard.lower, standard.upper, passes=20)
    return (
        (replace(standard, lower=_tidy(box.lower, standard), upper=_tidy(box.upper, standard)), True)
        if box
        else (standard, False)
    )


def provisional(lower: Array, upper: Array, centre: Array, reach: float) -> tuple[Array, Array]:
    """Give each open side a bound, reach·max(1, |centre|) from the centre. Such a box supports no proof."""
    centre = np.clip(np.nan_to_num(centre), lower, upper)
    radius = reach * np.maximum(1.0, np.abs(centre))
    return np.where(lower > -UNBOUNDED, lower, np.maximum(lower, centre - radius)), np.where(
        upper < UNBOUNDED, upper, np.minimum(upper, centre + radius)
    )
