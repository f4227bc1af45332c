"""Loosen a model by the feasibility tolerance."""

from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.problem import Problem
from octagon_cli.model.tolerances import ROUNDING, SWALLOWED, scale_of
from octagon_cli.presolve.propagation import Propagator
from octagon_cli.presolve.standard import outer_bounds


def _changes(problem: Problem) -> Array:
    """Return the most by which each row can change over the box, or the sum of its weights if that is tiny."""
    graph, bodies = problem.graph, [row.body for row in problem.rows]
    propagator = Propagator(graph, bodies, problem.integer)
    box = propagator.enclose(*outer_bounds(problem))
    weights = np.array([sum(map(abs, graph.affine(body).weights.values())) for body in bodies])
    with np.errstate(invalid="ignore"):
        ranges = box.high[propagator.roots] - box.low[propagator.roots]
    return np.where(weights < SWALLOWED, np.fmin(ranges, weights), ranges)


def with_wider_rows(problem: Problem, tolerance: float) -> Problem:
    """Widen each row by the tolerance, over its right side, or over its change where that is far less.

    The right side of a row with integer terms may hold a big M, and so gives no scale.
    """
    sides = np.array(problem.row_bounds)
    usual = np.maximum(1.0, np.abs(sides))
    usual[:, problem.integer_terms.rows] = 1.0
    # A margin below the last place of a large side would round away.
    below, above = np.fmax(tolerance * scale_of(usual, _changes(problem)), ROUNDING * np.abs(sides))
    ends = zip((sides[0] - below).tolist(), (sides[1] + above).tolist())
    return replace(
        problem, rows=tuple(replace(row, lower=low, upper=high) for row, (low, high) in zip(problem.rows, ends))
    )


def widened(problem: Problem, tolerance: float) -> Problem:
    """Return the problem with its rows and the bounds of its continuous variables widened by the tolerance.

    The rows of an objective variable stay as they are, so that none is turned into a range.
    """
    graph = problem.graph
    costly = {node for node in graph.affine(problem.objective).weights if graph.op[node] == "var"}
    pairs = zip(problem.rows, with_wider_rows(problem, tolerance).rows)
    rows = tuple(row if len(costly) == 1 and costly & set(graph.args[row.body]) else wider for row, wider in pairs)
    margin = tolerance * ~problem.integer * scale_of(np.ones(len(problem.names)), problem.upper - problem.lower)
    return replace(problem, rows=rows, lower=problem.lower - margin, upper=problem.upper + margin)
