"""Build the standard form: a minimised objective, rows, and the bounds that FBBT derives from them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.function import Function
from octagon_cli.model.graph import Affine
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.problem import Problem
from octagon_cli.model.program import CODES
from octagon_cli.presolve.big_m import BIG, isolate, tighten_coefficients
from octagon_cli.presolve.branches import guard_branches
from octagon_cli.presolve.disjunctions import linearise_switches, split_conditions
from octagon_cli.presolve.objective import substitute_objective
from octagon_cli.presolve.postsolve import Restore
from octagon_cli.presolve.propagation import Box, Propagator
from octagon_cli.presolve.reductions.matrix import Matrix
from octagon_cli.presolve.reductions.table import reduce_model

UNBOUNDED = 1e12  # a bound of this size or more gives no box to sample in
LARGEST_REDUCED = 500_000  # most entries of a tape whose model is reduced, which takes seconds beyond


@dataclass(frozen=True, eq=False)
class Standard:
    """In the standard form, `problem` minimises and has the original's variables. `restore` is the way back."""

    problem: Problem
    restore: Restore
    propagator: Propagator  # of the rows, then the objective
    lower: Array  # proven for every feasible point; a semicontinuous variable's bounds are first widened to hold 0
    upper: Array
    exact_objective: int  # the node of the objective with its substitutions nested, and so not rounded
    objective_unit: float = 1.0  # the original objective, when minimised, is this many times the problem's
    reductions: Mapping[str, int] = field(default_factory=dict)  # how often each was made

    def tighten(self, lower: Array, upper: Array, passes: int = 8) -> Box | None:
        """Return the box that FBBT over the rows leaves of these bounds, or None if it leaves no point."""
        least, most = self.problem.row_bounds
        return self.propagator.tighten(lower, upper, np.append(least, -math.inf), np.append(most, math.inf), passes)

    def restated(self, problem: Problem) -> "Standard":
        """Return this form with another statement of its problem, and a propagator for that."""
        return replace(self, problem=problem, propagator=_propagator(problem))

    def enclose(self, lower: Array, upper: Array) -> Box:
        """Return the box with each slot's interval computed from these bounds alone."""
        return self.propagator.enclose(lower, upper)

    @property
    def integer(self) -> Array:
        return self.problem.integer

    @property
    def functions(self) -> list[Function]:
        return self.problem.functions

    @property
    def simulated(self) -> bool:
        """This tells whether the model calls a simulation."""
        return any(function.simulation for function in self.functions)

    @property
    def discrete(self) -> bool:
        """This tells whether any variable is integer, semicontinuous or in an SOS."""
        return bool(self.integer.any() or self.switched.any())

    @cached_property
    def smooth(self) -> bool:
        """This tells whether the model is free of operators with kinks or jumps."""
        rough = [CODES[name] for name, operator in OPERATORS.items() if not operator.smooth]
        return not np.isin(self.propagator.tape.layout.code, rough).any()

    @cached_property
    def bodies(self) -> list[Affine]:
        """These are the affine forms of the rows, and then of the objective."""
        problem = self.problem
        return [problem.graph.affine(node) for node in (*(row.body for row in problem.rows), problem.objective)]

    def is_linear(self, body: Affine) -> bool:
        """Tell whether every term of the affine form is a variable."""
        return all(self.problem.graph.op[node] == "var" for node in body.weights)

    @cached_property
    def curved(self) -> Array:
        """This mask tells which rows are nonlinear."""
        return np.array([not self.is_linear(body) for body in self.bodies[:-1]], bool)

    @cached_property
    def nonlinear(self) -> Array:
        """This mask tells which variables occur inside a nonlinear expression."""
        graph, mask = self.problem.graph, np.zeros(len(self.lower), bool)
        mask[graph.variables_of(*(n for body in self.bodies for n in body.weights if graph.op[n] != "var"))] = True
        return mask

    @cached_property
    def integral(self) -> Array:
        """This mask marks the integers, and the variables that equal an integral combination of them."""
        graph, integral = self.problem.graph, self.problem.integer.copy()
        for row, body in zip(self.problem.rows, self.bodies) if integral.any() else ():
            if row.lower == row.upper and self.is_linear(body):
                rest = [node for node in body.weights if not integral[graph.data[node]]]
                numbers = (row.lower, body.constant, *body.weights.values())
                if len(rest) == 1 and abs(body.weights[rest[0]]) == 1 and not any(c % 1 for c in numbers):
                    integral[graph.data[rest[0]]] = True
        return integral

    @cached_property
    def switched(self) -> Array:
        """This mask tells which variables are semicontinuous or in an SOS. The MIO needs bounds to switch those off."""
        mask = np.zeros(len(self.lower), bool)
        mask[[*self.problem.semicontinuous, *(k for sos in self.problem.sos for k in sos.members)]] = True
        return mask

    @property
    def choices(self) -> Array:
        """This mask tells which variables are discrete choices that are still open."""
        return (self.problem.integer | self.switched) & (self.lower < self.upper)

    @property
    def unbounded(self) -> Array:
        """This mask tells which variables need a box, being nonlinear or switched, and have none."""
        return (self.nonlinear | self.switched) & (np.maximum(-self.lower, self.upper) >= UNBOUNDED)

    @property
    def unbounded_names(self) -> tuple[str, ...]:
        return tuple(self.problem.names[k] for k in np.flatnonzero(self.unbounded))

    @property
    def start(self) -> Array:
        """This is the file's starting point, with 0 where it gives none, moved into the bounds."""
        x = np.clip(np.nan_to_num(self.problem.start), self.lower, self.upper)
        return self.restore.forward(x, self.problem.tape) if self.restore.moves else x


def outer_bounds(problem: Problem) -> tuple[Array, Array]:
    """Return the stated bounds, with a semicontinuous variable's widened to hold 0."""
    lower, upper, semi = problem.lower.copy(), problem.upper.copy(), list(problem.semicontinuous)
    empty = lower[semi] > upper[semi]
    lower[semi] = np.where(empty, 0, np.minimum(lower[semi], 0))
    upper[semi] = np.where(empty, 0, np.maximum(upper[semi], 0))
    return lower, upper


def _propagator(problem: Problem) -> Propagator:
    return Propagator(problem.graph, [*(row.body for row in problem.rows), problem.objective], problem.integer)


def _with_linear_switches(standard: Standard) -> Standard:
    if not any(row.disjunctive for row in standard.problem.rows):
        return standard
    ranges = standard.propagator.ranges(standard.enclose(standard.lower, standard.upper))
    return standard.restated(linearise_switches(standard.problem, ranges))


def _without_big_m(standard: Standard) -> Standard:
    """Return the form with its huge weights of binaries tightened, and the big integer terms that remain isolated."""
    problem, graph, propagator = standard.problem, standard.problem.graph, standard.propagator
    if not problem.integer.any() or not (np.abs(propagator.tape.layout.weights) >= BIG).any():
        return standard
    ranges = propagator.ranges(propagator.enclose(standard.lower, standard.upper))
    integers = {graph.variable(k) for k in np.flatnonzero(problem.integer).tolist()}
    binaries = {node for node in integers if ranges.get(node) == (0, 1)}
    rows = [isolate(graph, tighten_coefficients(graph, row, ranges, binaries, BIG), integers) for row in problem.rows]
    return standard.restated(replace(problem, rows=tuple(rows)))


def _reduced(standard: Standard, box: Box, names: Collection[str]) -> Standard:
    """Return the form within its box after the named reductions, or without them if they leave FBBT no point."""
    whole = replace(standard, lower=box.lower, upper=box.upper)
    if not names or standard.problem.calls or standard.propagator.tape.size > LARGEST_REDUCED:
        return whole
    matrix = Matrix(standard.problem, standard.exact_objective, standard.switched, box)
    reduce_model(matrix, names)
    if not matrix.counts:
        return whole
    problem, exact, definitions = matrix.result()
    restore = Restore((*standard.restore.passes, *definitions), moves=tuple(matrix.moves))
    stated = outer_bounds(problem)
    lower, upper = np.maximum(stated[0], box.lower), np.minimum(stated[1], box.upper)
    lower[restore.variables] = upper[restore.variables] = 0.0
    reduced = Standard(problem, restore, _propagator(problem), lower, upper, exact, reductions=dict(matrix.counts))
    smaller = reduced.tighten(lower, upper, passes=20)
    return replace(reduced, lower=smaller.lower, upper=smaller.upper) if smaller else whole


def standard_form(original: Problem, reductions: Collection[str] = ()) -> tuple[Standard, bool]:
    """Return the standard form after the named reductions, and whether FBBT found the rows consistent.

    If not, the form keeps the stated bounds.
    """
    problem, restore, exact = substitute_objective(split_conditions(guard_branches(original)))
    graph = problem.graph
    objective, exact = (graph.scale(problem.sense, node) for node in (problem.objective, exact))
    problem = replace(problem, objective=graph.flat(objective), maximize=False)
    standard = Standard(problem, restore, _propagator(problem), *outer_bounds(problem), exact)
    box = standard.tighten(standard.lower, standard.upper, passes=20)
    if box is None:
        return standard, False
    return _without_big_m(_with_linear_switches(_reduced(standard, box, reductions))), True


def provisional(lower: Array, upper: Array, centre: Array, reach: float) -> tuple[Array, Array]:
    """Return a provisional box, in which each open side gets a bound at reach·max(1, |centre|) from the centre.

    Such a box supports no proof.
    """
    centre = np.clip(np.nan_to_num(centre), lower, upper)
    radius = reach * np.maximum(1.0, np.abs(centre))
    return np.where(lower > -UNBOUNDED, lower, np.maximum(lower, centre - radius)), np.where(
        upper < UNBOUNDED, upper, np.minimum(upper, centre + radius)
    )
