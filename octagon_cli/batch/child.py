"""Solve one model of a batch, in the process that was forked for it."""

import ctypes
import os
import signal
import sys
import time
from dataclasses import replace
from multiprocessing.connection import Connection

from octagon_cli import tracebacks
from octagon_cli.batch.jobs import Job
from octagon_cli.batch.rows import Row
from octagon_cli.batch.scoring import TOLERANCE, shortfall
from octagon_cli.errors import OctagonError
from octagon_cli.report.documents import result_json
from octagon_cli.report.streams import OutputError, save
from octagon_cli.result import Result, StopReason
from octagon_cli.supervise.model_file import solve_file

PR_SET_PDEATHSIG = 1


def end_with_parent() -> None:
    """On Linux, get SIGTERM when the parent is killed. Elsewhere an orphan ends at its time limit."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)


def _row(job: Job, sense: str, result: Result) -> Row:
    """Condense a result into its row of the results file."""
    last = result.objective
    found = next(
        (i for i in result.incumbents if last is not None and shortfall(i.objective, last, sense) <= TOLERANCE), None
    )
    failed = result.stop_reason is StopReason.FAILED
    return Row(
        job.name,
        job.path,
        str(result.status),
        str(result.stop_reason),
        sense,
        objective=result.objective,
        dual_bound=result.dual_bound,
        bound_source=result.bound_source or "",
        gap=result.gap,
        max_violation=result.max_violation,
        time=round(result.time, 3),
        time_to_best=round(found.time, 3) if found else None,
        source=found.source if found else "",
        cause=(" ".join(result.notes) or "the search failed") if failed else "",
    )


def solve_job(job: Job, began: float) -> Row:
    """Solve a job, save its JSON if that was asked for, and return its row. An error becomes a failed row."""
    try:
        problem, result = solve_file(job.path, job.settings, began, format=job.format, start=job.start)
    except OctagonError as error:
        return job.failure(str(error), time.monotonic() - began)
    except Exception as error:
        tracebacks.show()
        return job.failure(f"internal error, {type(error).__name__}: {error}", time.monotonic() - began)
    row = _row(job, "" if problem is None else "max" if problem.maximize else "min", result)
    try:
        if job.json:
            save(job.json, result_json(result))
    except OutputError as error:
        return replace(row, cause=str(error))
    return row


def main(job: Job, began: float, answer: Connection) -> None:
    """Solve the job silently in a session of its own, send its row through `answer`, and end the process."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    os.setsid()  # only the batch signals this model, and can kill all that it leaves behind
    end_with_parent()
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    answer.send(solve_job(job, began))
    os._exit(0)
