"""Prove that a model is infeasible, and find a small infeasible subset of its rows and bounds.

The subset is shrunk by the deletion filter of Chinneck and Dravnieks (1991).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.model.problem import Problem, Row
from octagon_cli.presolve.scaling import scaled
from octagon_cli.presolve.standard import standard_form
from octagon_cli.presolve.widening import with_wider_rows
from octagon_cli.prove.box_model import suits_box_search
from octagon_cli.prove.input_splitting import Boxes
from octagon_cli.result import Status
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events

SHRINKING = 3.0  # the most work that is spent on making an infeasible subset smaller
Member = tuple[str, int]  # a row, or a variable's lower or upper bound


def _part(problem: Problem, members: Sequence[Member]) -> Problem:
    """Return the problem with only these rows and bounds.

    The objective stays as a free row, since it must be defined.
    """
    bounds = {"lower": np.full(len(problem.names), -math.inf), "upper": np.full(len(problem.names), math.inf)}
    rows = [Row("", problem.objective, -math.inf, math.inf)]
    for kind, k in members:
        if kind == "row":
            rows.append(problem.rows[k])
        else:
            bounds[kind][k] = getattr(problem, kind)[k]
    objective = problem.graph.constant(0)
    return replace(problem, rows=tuple(rows), objective=objective, lower=bounds["lower"], upper=bounds["upper"])


def _is_empty(problem: Problem, budget: Budget, work: float) -> bool:
    """Tell whether branch and bound shows, within that much work, that the problem has no point."""
    standard, consistent = standard_form(problem)
    if not consistent:
        return True
    if standard.functions and suits_box_search(standard):
        boxes, points = Boxes(standard, 0.0, budget), list[Array]()
        while not (boxes.finished or points) and boxes.work < work and budget.left > 0:
            boxes.run(work / 20, lambda: math.inf, points.append)
        return boxes.finished and boxes.bound == math.inf
    standard, errors = standard if standard.functions else scaled(standard)[0], [math.inf]

    def visit(_: Array, error: float) -> None:
        errors.append(error)

    search = TreeSearch(Root(standard, budget, None), budget, lambda: math.inf, visit)
    search.run(work, lambda: errors[-1] < 1e-9 and not standard.switched.any())
    return search.finished and search.bound == math.inf


def _shrink(
    members: list[Member], conflicts: Callable[[list[Member]], bool], keep_on: Callable[[], bool]
) -> list[Member]:
    """Return the members that a deletion filter leaves.

    It drops blocks of members while the rest is still infeasible, and halves the blocks down to one.
    """
    size = len(members)
    while size > 1:
        size, first = (size + 1) // 2, 0
        while first < len(members) and keep_on():
            rest = members[:first] + members[first + size :]
            members, first = (rest, first) if conflicts(rest) else (members, first + size)
    return members


def _name(problem: Problem, member: Member) -> str:
    kind, k = member
    if kind == "row":
        return problem.rows[k].name
    return f"{problem.names[k]} {'>=' if kind == 'lower' else '<='} {getattr(problem, kind)[k]:.10g}"


def prove_infeasible(problem: Problem, tolerance: float, budget: Budget, events: Events, work: float) -> bool:
    """Try to prove the problem infeasible even with its rows widened by the tolerance, and return whether that worked.

    A proof is reported with rows and bounds that cannot hold together.
    """
    members = [("row", i) for i in range(len(problem.rows))]
    members += [
        (kind, int(k)) for kind in ("lower", "upper") for k in np.flatnonzero(np.isfinite(getattr(problem, kind)))
    ]
    began, wider = budget.work, with_wider_rows(problem, tolerance)
    with budget.stage("prove"):
        if not _is_empty(_part(wider, members), budget, work):
            return False
        events.tell(status=Status.INFEASIBLE, conflict=tuple(_name(problem, member) for member in members))
        events.announce("Infeasible; looking for a small conflict")
        each, stop, reserve = 0.03 + 2 * (budget.work - began), budget.work + SHRINKING, 0.2 * budget.left
        members = _shrink(
            members,
            lambda rest: _is_empty(_part(wider, rest), budget, each),
            lambda: budget.work < stop and budget.left > reserve,
        )
    events.tell(conflict=tuple(_name(problem, member) for member in members))
    return True
