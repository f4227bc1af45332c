"""Run jobs on this machine, each in a process of its own."""

import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from multiprocessing.connection import wait

from octagon_cli.batch import child
from octagon_cli.batch.jobs import Job
from octagon_cli.batch.rows import Row
from octagon_cli.processes import policy
from octagon_cli.processes.children import start
from octagon_cli.result import Status, StopReason

WARM = ("octagon_cli.supervise.supervisor", "octagon_cli.repair.descent", "casadi", "mip", "scipy.sparse")
TICK = 0.1  # seconds between looks at the clock and the memory
OVERRUN_FACTOR = 1.05  # a model has hung once it has run for this multiple of its time limit, plus OVERRUN
OVERRUN = 3.0  # seconds that a model may need to stop, however short its time limit
LAST_WORDS = 1.5  # seconds from the request to stop to the kill, in which a model reports its best point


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
        self.process = start(partial(child.main, job), leads_group=True)
        self.process.await_job()
        self.job, self.began, self.cause, self.answer = job, time.monotonic(), "", self.process.pipe
        self.kill_at: float | None = None

    def stop(self, cause: str = "") -> None:
        """Ask the model to stop, and set the time to kill it. A `cause` marks it as failed, not just interrupted."""
        if self.kill_at is None:
            self.cause, self.kill_at = cause, time.monotonic() + LAST_WORDS
            self.process.send(child.STOP)

    def close(self) -> None:
        """Kill the process and every process left in its group."""
        self.process.kill()

    def _row_without_answer(self) -> Row:
        """Make the row of a process that ended without sending one."""
        seconds, code = time.monotonic() - self.began, self.process.kill()
        if self.kill_at is not None and not self.cause:
            return Row(self.job.name, self.job.path, Status.NO_SOLUTION, StopReason.INTERRUPTED, time=round(seconds, 3))
        crash = f"crashed: {signal.strsignal(-code)}" if code < 0 else f"crashed with exit code {code}"
        return self.job.failure(self.cause or crash, seconds)

    def poll(self) -> Row | None:
        """Return the model's row if it is done. Otherwise enforce its time and memory limits, and return None."""
        alive, now, limit = self.process.exit_code() is None, time.monotonic(), self.job.memory_limit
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
        elif limit is not None and _megabytes(self.process.pid) > limit:
            self.stop(f"used more than the memory limit of {limit:g} MB")
        return None


def warm_up() -> None:
    """Load once, and outside every time limit, what each model's forked process would load for itself."""
    for module in WARM if policy.forks() else ():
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
