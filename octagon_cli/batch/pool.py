"""Run jobs on this machine, each in a process forked from this one, which has done the imports for all."""

import multiprocessing
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from multiprocessing.connection import wait
from typing import cast

from octagon_cli.batch import child
from octagon_cli.batch.jobs import Job
from octagon_cli.batch.rows import Row
from octagon_cli.result import Status, StopReason

WARM = ("octagon_cli.supervise.supervisor", "octagon_cli.repair.descent", "casadi", "mip", "scipy.sparse")
TICK = 0.1  # seconds between looks at the clock and the memory
OVERRUN_FACTOR = 1.05  # a model has hung once it has run for this multiple of its time limit, plus OVERRUN
OVERRUN = 3.0  # seconds that a model may need to stop, however short its time limit
LAST_WORDS = 1.5  # seconds from SIGTERM to SIGKILL, in which a model reports its best point


def _megabytes(pid: int) -> float:
    """Return the memory that a process and its descendants use.

    A page that several share is counted once, where the system can tell.
    """
    import psutil

    total = 0
    with suppress(psutil.Error):
        for process in [top := psutil.Process(pid), *top.children(recursive=True)]:
            with suppress(psutil.Error):
                memory = process.memory_full_info()
                total += getattr(memory, "pss", memory.uss)
    return total / 2**20


class _Running:
    """This is the parent's handle on the process that solves one job."""

    def __init__(self, job: Job) -> None:
        context = multiprocessing.get_context("fork")
        self.job, self.began, self.cause = job, time.monotonic(), ""
        self.kill_at: float | None = None
        self.answer, sender = context.Pipe(duplex=False)
        self.process = context.Process(target=child.main, args=(job, self.began, sender))
        self.process.start()
        self.pid = cast(int, self.process.pid)
        sender.close()

    def stop(self, cause: str = "") -> None:
        """Send SIGTERM, and set the time for SIGKILL. A `cause` marks the model as failed, and not just interrupted."""
        if self.kill_at is None:
            self.cause, self.kill_at = cause, time.monotonic() + LAST_WORDS
            self.process.terminate()

    def close(self) -> None:
        """Kill the process and every process left in its group."""
        self.process.kill()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self.process.join()
        self.answer.close()

    def _row_without_answer(self) -> Row:
        """Make the row of a process that ended without sending one."""
        self.process.join(TICK)
        seconds, code = time.monotonic() - self.began, self.process.exitcode or 0
        if self.kill_at is not None and not self.cause:
            return Row(self.job.name, self.job.path, Status.NO_SOLUTION, StopReason.INTERRUPTED, time=round(seconds, 3))
        crash = f"crashed: {signal.strsignal(-code)}" if code < 0 else f"crashed with exit code {code}"
        return self.job.failure(self.cause or crash, seconds)

    def poll(self) -> Row | None:
        """Return the model's row if it is done. Otherwise enforce its time and memory limits, and return None."""
        alive, now, limit = self.process.is_alive(), time.monotonic(), self.job.memory_limit
        if self.answer.poll():
            try:
                row: Row = self.answer.recv()
            except (EOFError, OSError):
                return self._row_without_answer()
            return replace(row, cause=self.cause or row.cause)
        if not alive or (self.kill_at is not None and now > self.kill_at):
            return self._row_without_answer()
        if now - self.began > OVERRUN_FACTOR * self.job.settings.time_limit + OVERRUN:
            self.stop("hung: still running after the time limit")
        elif limit is not None and _megabytes(self.pid) > limit:
            self.stop(f"used more than the memory limit of {limit:g} MB")
        return None


def warm_up() -> None:
    """Load once, and outside every time limit, what each model's process would load for itself."""
    for module in WARM:
        import_module(module)


def run_here(jobs: Sequence[Job], width: int, interrupted: Callable[[], bool]) -> Iterator[Row | None]:
    """Run the jobs, `width` at a time. Yield each row as it finishes, and None now and then in between."""
    waiting, running = deque(jobs), list[_Running]()
    try:
        while running or (waiting and not interrupted()):
            while waiting and len(running) < width and not interrupted():
                running.append(_Running(waiting.popleft()))
            wait([model.answer for model in running], TICK)
            for model in running.copy():
                if interrupted():
                    model.stop()
                if row := model.poll():
                    running.remove(model)
                    model.close()
                    yield row
            yield None
    finally:
        for model in running:
            model.close()
