"""Proofs that a model is infeasible, with a small conflict, or unbounded."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from octagon_cli.mio.backend import Limits
from octagon_cli.mio.relaxation import relaxation, well_scaled
from octagon_cli.mio.tangents import Tangents
from octagon_cli.model.linear import Mio
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.lifting import lift
from octagon_cli.presolve.standard import standard_form
from octagon_cli.result import Status
from octagon_cli.search.run import Run

CUT_ROUNDS = 20
SHRINKING = 5.0  # most seconds spent on making a conflict smaller
Member = tuple[str, int]  # a row, or a variable's lower or upper bound


def _part(run: Run, members: Sequence[Member]) -> Problem:
    """The problem with only these rows and bounds, the rows widened by the tolerance."""
    problem, tolerance, n = run.problem, run.settings.feasibility_tolerance, len(run.problem.names)
    bounds, rows = {"lower": np.full(n, -math.inf), "upper": np.full(n, math.inf)}, []
    for kind, k in members:
        if kind == "row":
            row = problem.rows[k]
            below, above = (tolerance * max(1.0, abs(end)) for end in (row.lower, row.upper))
            rows.append(replace(row, lower=row.lower - below, upper=row.upper + above))
        else:
            bounds[kind][k] = getattr(problem, kind)[k]
    objective = problem.graph.constant(0)
    return replace(problem, rows=tuple(rows), objective=objective, lower=bounds["lower"], upper=bounds["upper"])


def _is_empty(run: Run, problem: Problem) -> bool:
    """Whether intervals, or the relaxation with rounds of cuts, leave no point."""
    standard, consistent = standard_form(problem)
    if not consistent:
        return True
    lifted = lift(standard)
    box = lifted.tighten(standard.lower, standard.upper)
    if box is None:
        return True
    tangents = Tangents(lifted.terms, *box, most=CUT_ROUNDS)
    for _ in range(CUT_ROUNDS):
        mio = relaxation(lifted, *box, tangents.latest(), np.zeros(len(box[0])), spread=5)
        answer = run.solve(mio, Limits(seconds=run.left / 4))
        if answer.x is None or not tangents.separate(answer.x, 1e-6):
            return answer.outcome == "infeasible" and well_scaled(mio, lifted.rows)
    return False


def _shrink(
    members: list[Member], conflicts: Callable[[list[Member]], bool], keep_on: Callable[[], bool]
) -> list[Member]:
    """A deletion filter: drop blocks of members while the rest still conflicts, halving the blocks down to one."""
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


def prove_infeasible(run: Run) -> bool:
    """Try for a proof, and report it with rows and bounds that cannot hold together."""
    problem = run.problem
    members = [("row", i) for i in range(len(problem.rows))]
    members += [
        (kind, int(k)) for kind in ("lower", "upper") for k in np.flatnonzero(np.isfinite(getattr(problem, kind)))
    ]
    if not _is_empty(run, _part(run, members)):
        return False
    run.tell(status=Status.INFEASIBLE, conflict=tuple(_name(problem, member) for member in members))
    run.announce("Infeasible; looking for a small conflict")
    stop = time.monotonic() + min(SHRINKING, 0.8 * run.left)
    members = _shrink(members, lambda rest: _is_empty(run, _part(run, rest)), lambda: time.monotonic() < stop)
    run.tell(conflict=tuple(_name(problem, member) for member in members))
    return True


def prove_unbounded(run: Run) -> bool:
    """Given a feasible point: is there a ray of variables that occur only linearly, along which the objective falls?"""
    standard, graph = run.standard, run.problem.graph
    free = ~(standard.nonlinear | standard.switched)
    lower, upper = -1.0 * (free & np.isinf(standard.lower)), 1.0 * (free & np.isinf(standard.upper))
    *rows, cost = (
        {graph.data[n]: w for n, w in body.weights.items() if graph.op[n] == "var" and free[graph.data[n]]}
        for body in standard.bodies
    )
    if not any(lower[k] if w > 0 else upper[k] for k, w in cost.items()):
        return False
    lp = Mio(lower.tolist(), upper.tolist(), [False] * len(lower), cost=cost)
    for weights, row in zip(rows, standard.problem.rows):
        lp.row(weights, *(end if math.isinf(end) else 0.0 for end in (row.lower, row.upper)))
    ray = run.solve(lp, Limits(seconds=run.left / 4)).x
    if ray is None:
        return False
    ray = np.clip(ray, lower, upper)

    def slope(weights: dict[int, float]) -> float:
        """Along the ray, relative to its terms: the solver's absolute tolerance proves nothing."""
        terms = [w * ray[k] for k, w in weights.items()]
        return math.fsum(terms) / (sum(map(abs, terms)) or 1.0)

    if slope(cost) > -1e-6 or not all(low - 1e-13 <= slope(dict(w)) <= high + 1e-13 for w, low, high in lp.rows):
        return False
    names = ", ".join(run.problem.names[k] for k in np.flatnonzero(ray)[:5])
    run.note(f"The objective improves without limit along a ray that moves {names}.")
    run.tell(status=Status.UNBOUNDED)
    return True
