"""Ship a job with its files to a machine that shares no disk with ours, and solve it there."""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from octagon_cli.batch.jobs import Job
from octagon_cli.batch.pool import run_here
from octagon_cli.batch.rows import Row


@dataclass(frozen=True)
class Task:
    """A task is a job together with the contents of its input files."""

    job: Job
    files: dict[str, bytes]  # the model, its .col and .row files and its start, by their paths on the client


@dataclass(frozen=True)
class Reply:
    """A reply is what a worker sends back: the job's row and the contents of its output files."""

    row: Row
    files: dict[str, str]  # the outputs, by their paths on the client


def pack(job: Job) -> Task:
    """Read the job's model, its start and any .col and .row files beside the model into a task."""
    model, endings = Path(job.path), (".col", ".row", ".col.gz", ".row.gz")
    names = {f"{job.name}{ending}".lower() for ending in endings}
    beside = [str(model.with_name(name)) for name in os.listdir(model.parent) if name.lower() in names]
    return Task(job, {path: Path(path).read_bytes() for path in filter(None, [job.path, job.start, *beside])})


def _solve_in(folder: str, task: Task) -> Reply:
    """Unpack the task's files into a folder, solve it there, and restate the reply in the client's paths."""

    def moved(path: str | None, place: str = "") -> str | None:
        return path and os.path.join(folder, place + os.path.basename(path))

    job = task.job
    for path, content in task.files.items():
        Path(folder, os.path.basename(path)).write_bytes(content)
    settings = replace(job.settings, write_lp=moved(job.settings.write_lp, "out-"), evaluation_log=None)
    here = replace(
        job, path=moved(job.path) or "", settings=settings, start=moved(job.start), json=moved(job.json, "out-")
    )
    (row,) = filter(None, run_here([here], 1, lambda: False))
    outputs = [(job.json, here.json), (job.settings.write_lp, settings.write_lp)]
    files = {home: Path(path).read_text("utf-8") for home, path in outputs if home and path and os.path.exists(path)}
    return Reply(replace(row, file=job.path, cause=row.cause.replace(here.path, job.path)), files)


def solve_on_worker(task: Task) -> Reply:
    """Solve a task for Dask, in a process of its own as on the client's machine."""
    with tempfile.TemporaryDirectory(prefix="octagon-") as folder:
        return _solve_in(folder, task)
