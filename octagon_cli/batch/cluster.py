"""Run jobs on a Dask cluster. Dask runs a lost worker's task again, and each future gives one row."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from octagon_cli.batch.jobs import Job
from octagon_cli.batch.pool import TICK
from octagon_cli.batch.rows import Row
from octagon_cli.batch.task import pack, solve_on_worker
from octagon_cli.errors import InputError, OctagonError
from octagon_cli.report.extras import require
from octagon_cli.report.streams import OutputError, save, say

CONNECT_TIMEOUT = 10  # seconds
JOBS_PER_THREAD = 2  # one runs and one is queued, so that no worker waits for us


def connect(address: str, jobs: Sequence[Job]) -> Any:
    """Return a client of the Dask scheduler at this address. Studies are refused, since their files are not shipped."""
    require("cluster", "--scheduler")
    for job in jobs:
        if job.format == "toml" or job.path.lower().endswith((".toml", ".toml.gz")):
            raise InputError(f"{job.path}: a study needs the files it names; use `octagon solve --scheduler` for it")
    from distributed import Client

    logging.disable(logging.ERROR)  # Dask logs tracebacks for what is reported here
    try:
        return Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({error}); start `dask scheduler` there") from None


def _collect(future: Any, job: Job) -> Row:
    """Save the output files of a finished future, and return its row."""
    if future.status == "error":  # such as KilledWorker, once several workers have died under this task
        error = future.exception()
        return job.failure(f"failed on the cluster, {type(error).__name__}: {error}")
    reply = future.result()
    try:
        for path in filter(None, (job.json, job.settings.write_lp)):
            if path in reply.files:
                save(path, reply.files[path])
    except OutputError as error:
        return replace(reply.row, cause=str(error))
    return reply.row


def _rows(client: Any, jobs: Sequence[Job], width: int | None, interrupted: Callable[[], bool]) -> Iterator[Row | None]:
    """Submit the jobs and yield their rows. At most `width` are in flight, or else two for each worker thread."""
    waiting, running, told = deque(jobs), dict[Any, Job](), False
    while (waiting or running) and not interrupted():
        threads = sum(client.nthreads().values())
        if not threads and not told:
            say("The scheduler has no worker; waiting for one.")
        told = not threads
        while waiting and len(running) < (width or JOBS_PER_THREAD * threads):  # only these models are held in memory
            job = waiting.popleft()
            try:
                task = pack(job)
            except OSError as error:
                yield job.failure(f"{error.filename}: {error.strerror}")
            else:
                running[client.submit(solve_on_worker, task, pure=False)] = job
        time.sleep(TICK)
        for future in [future for future in running if future.status in ("finished", "error", "cancelled")]:
            yield _collect(future, running.pop(future))
        yield None


def run_on_cluster(
    client: Any, jobs: Sequence[Job], width: int | None, interrupted: Callable[[], bool]
) -> Iterator[Row | None]:
    """Run the jobs and close the client. Yield each row as it finishes, and None now and then in between."""
    try:
        yield from _rows(client, jobs, width, interrupted)
    except Exception as error:  # a lost scheduler shows as a closed stream, a cancelled future or a closed client
        cause = f"the scheduler was lost ({type(error).__name__})"
        raise OctagonError(f"{cause}; the rows so far are kept, so start it again and add --resume") from None
    finally:
        with suppress(OSError):
            client.close(timeout=1)
