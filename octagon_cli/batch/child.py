"""Solve one model of a batch, in the process that was started for it."""

import os
import signal
import threading
import time
from contextlib import suppress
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

STOP = "stop"  # the one message that the batch sends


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


def _await_stop(pipe: Connection) -> None:
    """Raise SIGTERM in this process once the batch asks it to stop, or has ended. Windows can send no such signal."""
    with suppress(EOFError, OSError):
        pipe.recv()
    signal.raise_signal(signal.SIGTERM)


def main(job: Job, pipe: Connection) -> None:
    """Solve the job, send its row through the pipe, and end the process."""
    began = time.monotonic()
    threading.Thread(target=_await_stop, args=(pipe,), daemon=True).start()
    pipe.send(solve_job(job, began))
    os._exit(0)
