"""Run the search in child processes, and hold what they find.

The time limit, Ctrl-C and a crash in any stage then all end the same way: the children are killed, and the
best point is already here. With several threads each child searches from a seed of its own.
"""

import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait

from octagon_cli.errors import InputError
from octagon_cli.files import check_writable
from octagon_cli.isolation import fork, kill
from octagon_cli.model.problem import Problem
from octagon_cli.progress import Progress, Round, Stage
from octagon_cli.result import Result, StopReason
from octagon_cli.search.driver import search
from octagon_cli.search.messages import Finished
from octagon_cli.search.outcome import Outcome
from octagon_cli.search.run import Link
from octagon_cli.settings import Settings, cores

GRACE = 0.15  # seconds past the limit, for a point that is on its way
POLL = 0.1
RESTARTS = 2  # of searchers that crashed


@contextmanager
def _interruptions(wanted: Sequence[int]) -> Iterator[list[int]]:
    """Collect signals instead of dying of them."""
    caught: list[int] = []
    numbers = wanted if threading.current_thread() is threading.main_thread() else ()
    before = [signal.signal(number, lambda number, _: caught.append(number)) for number in numbers]
    try:
        yield caught
    finally:
        for number, handler in zip(numbers, before):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _end_with(parent: int, folder: str) -> None:
    """Take the whole process group down if the supervisor is killed outright."""
    while os.getppid() == parent:
        time.sleep(0.3)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


class _Searchers:
    def __init__(self, problem: Problem, settings: Settings, began: float, folder: str) -> None:
        self._problem, self._settings, self._began, self._folder = problem, settings, began, folder
        self.running: dict[Connection, tuple[int, int]] = {}  # pid and index
        self.started = 0

    def start(self, index: int) -> None:
        parent, stream = os.getpid(), self.started

        def body(pipe: Connection) -> None:
            os.setpgid(0, 0)
            threading.Thread(target=_end_with, args=(parent, self._folder), daemon=True).start()
            search(self._problem, self._settings, Link(pipe.send, self._began, self._folder, stream))

        pid, pipe = fork(body)
        self.running[pipe] = pid, index
        self.started += 1

    def stop(self, pipe: Connection) -> None:
        pid, _ = self.running.pop(pipe)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
        kill(pid)
        pipe.close()

    def messages(self, timeout: float) -> Iterator[tuple[Connection, object]]:
        """What has arrived. A searcher that died says None."""
        ready = wait(list(self.running), timeout)
        for pipe, (pid, _) in list(self.running.items()):
            if pipe in ready:
                try:
                    yield pipe, pipe.recv()
                except (EOFError, OSError):
                    yield pipe, None
            elif not _alive(pid) and not pipe.poll():  # its workers keep the pipe open
                yield pipe, None


def _alive(pid: int) -> bool:
    try:
        return os.waitpid(pid, os.WNOHANG)[0] == 0
    except ChildProcessError:
        return False


def supervise(
    problem: Problem,
    settings: Settings,
    progress: Progress | None = None,
    began: float | None = None,
    signals: Sequence[int] = (signal.SIGINT,),
) -> Result:
    """Solve. Times count from `began`, on the monotonic clock. Each of the signals ends the search."""
    began = time.monotonic() if began is None else began
    if settings.write_lp:
        check_writable(settings.write_lp)
    simulated = any(function.simulation for function in problem.functions)
    count = 1 if simulated or settings.method == "paper" else cores(settings)
    outcome, reasons = Outcome(problem, settings), set()
    with (
        _interruptions(signals) as caught,
        tempfile.TemporaryDirectory(prefix="octagon-", ignore_cleanup_errors=True) as folder,
    ):
        searchers = _Searchers(problem, settings, began, folder)
        try:
            for index in range(count):
                searchers.start(index)
            while (
                searchers.running
                and not caught
                and (left := began + settings.time_limit + GRACE - time.monotonic()) > 0
            ):
                for pipe, message in searchers.messages(min(left, POLL)):
                    index = searchers.running[pipe][1]
                    if isinstance(message, InputError):
                        raise message
                    if isinstance(message, Stage | Round):
                        if progress and (index == 0 or isinstance(message, Round)):
                            progress(outcome.with_best(message) if isinstance(message, Round) else message)
                    elif message is None:
                        searchers.stop(pipe)
                        outcome.notes["A searching process crashed; what it had found is kept."] = None
                        if simulated or searchers.started >= count + RESTARTS:  # a restart would repeat evaluations
                            reasons.add(StopReason.FAILED)
                        else:
                            searchers.start(index)
                    elif isinstance(message, Finished):
                        searchers.stop(pipe)
                        reasons.add(message.reason)
                        if message.reason == StopReason.PROVEN and index == 0:
                            outcome.keep_only(0)
                            return outcome.result(message.reason, time.monotonic() - began)
                    else:
                        outcome.take(message, index, time.monotonic() - began)  # type: ignore[arg-type]
            if searchers.running:
                reasons = {StopReason.INTERRUPTED if caught else StopReason.TIME_LIMIT}
        finally:
            for pipe in list(searchers.running):
                searchers.stop(pipe)
        reason = StopReason.TIME_LIMIT if StopReason.TIME_LIMIT in reasons else min(reasons, key=list(StopReason).index)
        return outcome.result(reason, time.monotonic() - began)
