"""A model loosened by the tolerance."""

from dataclasses import replace

from octagon_cli.model.problem import Problem


def with_wider_rows(problem: Problem, tolerance: float) -> Problem:
    """The right side of a row with integer terms may hold a big M, and so gives no scale."""
    switched, rows = set(problem.integer_terms.rows.tolist()), []
    for k, row in enumerate(problem.rows):
        below, above = (tolerance * (1.0 if k in switched else max(1.0, abs(end))) for end in (row.lower, row.upper))
        rows.append(replace(row, lower=row.lower - below, upper=row.upper + above))
    return replace(problem, rows=tuple(rows))


def widened(problem: Problem, tolerance: float) -> Problem:
    """The bounds of continuous variables too. No objective variable's row is turned into a range."""
    graph = problem.graph
    costly = {node for node in graph.affine(problem.objective).weights if graph.op[node] == "var"}
    pairs = zip(problem.rows, with_wider_rows(problem, tolerance).rows)
    rows = tuple(row if len(costly) == 1 and costly & set(graph.args[row.body]) else wider for row, wider in pairs)
    margin = tolerance * ~problem.integer
    return replace(problem, rows=rows, lower=problem.lower - margin, upper=problem.upper + margin)
