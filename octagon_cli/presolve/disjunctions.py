"""Restate either-or rows: one row for each part that must hold, and a linear one where binaries choose.

A condition is a node that must be at most 0. Then max(a, b) is a and b, and min(a, b) is a or b.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from octagon_cli.model.conditions import least, violations
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Problem, Row
from octagon_cli.presolve.convexity import Ranges

LARGEST_M = 1e6  # beyond it, an integer's tolerance would switch a row off


def _parts(graph: Graph, condition: int, sign: int) -> list[int]:
    """Split a condition into the conditions of which all must hold (sign 1), or any one (sign −1)."""
    found, stack = {}, [graph.flat(condition)]
    while stack:
        if (node := stack.pop()) in found:
            continue
        weights, constant = graph.affine(node)
        (term, weight), *others = weights.items() or [(node, 0.0)]
        found[node] = bool(others) or graph.op[term] != "max" or weight * sign < 0
        if not found[node]:
            stack += [graph.flat(graph.scale(weight, arg, constant)) for arg in graph.args[term][::-1]]
    return [node for node, is_part in found.items() if is_part]


def _at_most_zero(graph: Graph, name: str, condition: int, disjunctive: bool = False) -> Row:
    weights, constant = graph.affine(condition)
    return Row(name, graph.combine(weights), -math.inf, 0.0 - constant, disjunctive)


def split_conditions(problem: Problem) -> Problem:
    """Return the problem with each disjunctive row split into the parts that must all hold.

    Each row that stays disjunctive is then one `or`, with an upper side only.
    """
    graph, rows = problem.graph, list[Row]()
    for row in problem.rows:
        if not row.disjunctive:
            rows.append(row)
            continue
        for side in violations(graph, row):
            for part in _parts(graph, side, 1):
                rows.append(_at_most_zero(graph, row.name, part, len(_parts(graph, part, -1)) > 1))
    return replace(problem, rows=tuple(rows))


def _literal(problem: Problem, condition: int) -> int | None:
    """Return the node b or 1 − b of a binary b, if the condition holds just where that is 1. Otherwise return None."""
    graph = problem.graph
    weights, constant = graph.affine(condition)
    (node, weight), *others = weights.items() or [(condition, 0.0)]
    if others or graph.op[node] != "var" or (constant <= 0) == (weight + constant <= 0):
        return None
    k = graph.data[node]
    if not (problem.integer[k] and problem.lower[k] >= 0 and problem.upper[k] <= 1):
        return None
    return node if constant > 0 else graph.scale(-1, node, 1.0)


def _switched(problem: Problem, row: Row, ranges: Ranges) -> Iterator[Row]:
    """Yield the rows that replace a disjunctive one.

    "Some literal is 1, or g ≤ 0" becomes g ≤ M·Σ literals, where g ≤ M is proven.
    """
    graph = problem.graph
    cases = {case: _literal(problem, case) for case in _parts(graph, graph.scale(1, row.body, -row.upper), -1)}
    others = [case for case, literal in cases.items() if literal is None]
    count = graph.sum([(1.0, literal) for literal in cases.values() if literal is not None])
    if not others:
        yield _at_most_zero(graph, row.name, graph.scale(-1, count, 1.0))
    elif len(others) > 1:
        yield row
    else:
        for part in _parts(graph, others[0], 1):
            weights, constant = graph.affine(part)
            terms = [constant, *(weight * ranges[node][weight > 0] for node, weight in weights.items())]
            most = sum(terms) + 1e-12 * sum(map(abs, terms))
            if most <= LARGEST_M:
                yield _at_most_zero(graph, row.name, graph.sum([(1.0, part), (-max(most, 0.0), count)]))
            else:
                yield _at_most_zero(graph, row.name, least(graph, part, graph.scale(-1, count, 1.0)), True)


def linearise_switches(problem: Problem, ranges: Ranges) -> Problem:
    """Return the problem with big-M rows in place of the disjunctions in which binaries choose.

    The ranges must follow from the variables' bounds alone, and those bounds must stay in the model.
    """
    rows = (new for row in problem.rows for new in (_switched(problem, row, ranges) if row.disjunctive else [row]))
    return replace(problem, rows=tuple(rows))
