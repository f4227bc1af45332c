"""A model loosened by the tolerance."""

from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.problem import Problem
from octagon_cli.model.tolerances import scale_of
from octagon_cli.presolve.propagation import Propagator
from octagon_cli.presolve.standard import outer_bounds


def _changes(problem: Problem) -> Array:
    """Return the most by which each row can change over the box."""
    graph, bodies = problem.graph, [row.body for row in problem.rows]
    propagator = Propagator(graph, bodies, problem.integer)
    box = propagator.enclose(*outer_bounds(problem))
    with np.errstate(invalid="ignore"):
        return np.asarray(box.high[propagator.roots] - box.low[propagator.roots])


def with_wider_rows(problem: Problem, tolerance: float) -> Problem:
    """Widen each row by the tolerance, on the scale that the check of a point gives it at most.

    The right side of a row with integer terms may hold a big M, and so gives no scale.
    """
    sides = np.array(problem.row_bounds)
    usual = np.maximum(1.0, np.abs(sides))
    usual[:, problem.integer_terms.rows] = 1.0
    below, above = tolerance * scale_of(usual, _changes(problem))
    ends = zip((sides[0] - below).tolist(), (sides[1] + above).tolist())
    return replace(
        problem, rows=tuple(replace(row, lower=low, upper=high) for row, (low, high) in zip(problem.rows, ends))
    )


def widened(problem: Problem, tolerance: float) -> Problem:
    """The bounds of continuous variables too. No objective variable's row is turned into a range."""
    graph = problem.graph
    costly = {node for node in graph.affine(problem.objective).weights if graph.op[node] == "var"}
    pairs = zip(problem.rows, with_wider_rows(problem, tolerance).rows)
    rows = tuple(row if len(costly) == 1 and costly & set(graph.args[row.body]) else wider for row, wider in pairs)
    margin = tolerance * ~problem.integer * scale_of(np.ones(len(problem.names)), problem.upper - problem.lower)
    return replace(problem, rows=rows, lower=problem.lower - margin, upper=problem.upper + margin)
