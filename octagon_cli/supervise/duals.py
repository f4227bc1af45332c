"""Add the duals to a result. They are computed in a worker, so that a crash or a slow LP costs nothing else."""

import time
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from octagon_cli.model.problem import Problem
from octagon_cli.processes.children import ChildLost
from octagon_cli.processes.worker import Worker
from octagon_cli.repair.duals import duals_at
from octagon_cli.result import Result, Status, StopReason
from octagon_cli.supervise.searchers import ROLE

OVERTIME = 0.2  # seconds that are allowed even after the time limit or an interrupt
USUAL = 2.0, 5.0  # least and most seconds while time is left; between them, as long as the search took


def with_duals(problem: Problem, result: Result, time_limit: float) -> Result:
    """Return the result with duals and reduced costs at its point, or with a note if their worker failed.

    A result that is neither feasible nor optimal, or of a model with simulations or tables, is returned as it is.
    """
    if result.status not in (Status.OPTIMAL, Status.FEASIBLE) or problem.calls:
        return result
    began, x = time.monotonic(), np.array([result.variables[name] for name in problem.names], float)
    left = 0.0 if result.stop_reason is StopReason.INTERRUPTED else time_limit - result.time
    allowed = max(OVERTIME, min(left, float(np.clip(result.time, *USUAL))))
    try:
        with closing(Worker(partial(duals_at, problem, x), ROLE, leads_group=True)) as worker:
            duals = worker.call(allowed)
    except ChildLost as loss:
        result, duals = replace(result, notes=(*result.notes, f"The duals were not computed ({loss}).")), None
    if duals is not None:
        rows = [replace(row, dual=dual) for row, dual in zip(result.constraints, duals.rows.tolist())]
        result = replace(
            result,
            constraints=(*rows, *result.constraints[len(rows) :]),
            reduced_costs=dict(zip(problem.names, duals.variables.tolist())),
        )
    return replace(result, time=result.time + time.monotonic() - began)
