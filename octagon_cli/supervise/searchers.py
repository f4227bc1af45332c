"""Manage the processes that search. Each leads a group of processes, which holds its solvers and simulations too."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import TYPE_CHECKING

from octagon_cli.blackbox.caller import CallsWanted
from octagon_cli.model.problem import Problem
from octagon_cli.processes import child, policy
from octagon_cli.processes.children import Child, ChildLost, start, start_spare
from octagon_cli.processes.system import ending
from octagon_cli.processes.worker import close_workers
from octagon_cli.result import StopReason
from octagon_cli.search.context import Place
from octagon_cli.search.driver import search
from octagon_cli.settings import Settings, cores
from octagon_cli.state.events import Finished, Note
from octagon_cli.state.exchange import Activity, Exchange

if TYPE_CHECKING:
    from octagon_cli.supervise.callbacks import Callbacks

ROLE = "search"
RESTARTS = 2  # the most searchers that are started again after a crash, in one solve
WIND_DOWN = 0.05  # seconds for which searchers that are no longer needed may finish their turn, and so be kept


def _search(problem: Problem, settings: Settings, place: Place, pipe: Connection) -> None:
    """Run one searcher as a child's job. The supervisor's first message is the time at which the solve began."""
    child.scratch_folders.add(place.folder)
    search(problem, settings, pipe.send, pipe.recv(), place._replace(caller=pipe))
    close_workers()
    child.scratch_folders.discard(place.folder)


def _load(_: Connection) -> None:
    """Do nothing, as a child's job. Loading this job imports the search."""


class Searchers:
    """This class starts the searchers of one solve, receives their messages, and replaces those that crash."""

    def __init__(self, problem: Problem, settings: Settings, began: float, folder: str) -> None:
        self.problem, self._settings, self.began, self._folder = problem, settings, began, folder
        simulated = any(function.simulation for function in problem.functions)
        self.count = 1 if simulated or settings.method == "paper" else cores(settings)
        self._most = self.count + (0 if simulated else RESTARTS)  # a restart would repeat evaluations
        self._started, self._exchange = 0, Exchange(self.count, len(problem.names), folder)
        self.running: dict[Child, int] = {}  # each searcher's process, and its index
        self._has_spare = False
        self._callbacks: Callbacks | None = None
        if simulated:
            from octagon_cli.supervise import callbacks

            self._callbacks = callbacks.Callbacks(settings)

    def _start(self, index: int) -> Child:
        place = Place(self._folder, self._exchange, index, self._started)
        job = partial(_search, self.problem, self._settings, place)
        process = start(job, ROLE, leads_group=True, reducers=self._callbacks.reducers if self._callbacks else None)
        self.running[process] = index
        self._started += 1
        return process

    def start_all(self, cancelled: Callable[[], bool]) -> None:
        """Start the searchers, or raise ChildLost. In a caller's process, the clock stands still while they load."""
        processes, asked = [self._start(index) for index in range(self.count)], time.monotonic()
        if all(process.await_job(cancelled) for process in processes):
            self.began += (time.monotonic() - asked) * policy.is_guest()
            for process in processes:
                process.send(self.began)

    def _restart(self, index: int) -> bool:
        """Start a searcher in place of one that crashed, and return whether that was allowed and has worked."""
        if self._started >= self._most:
            return False
        try:
            (process := self._start(index)).await_job()
        except ChildLost:
            self.running = {process: k for process, k in self.running.items() if k != index}
            return False
        process.send(self.began)
        return True

    def _received(self, process: Child) -> object:
        """Return the searcher's waiting message, or None if its pipe has closed. Release one that has finished."""
        message = None
        with suppress(EOFError, OSError):
            message = process.pipe.recv()
        if isinstance(message, Finished):
            del self.running[process]
            process.kill() if message.reason is StopReason.FAILED else process.release()
        return message

    def messages(self, timeout: float) -> Iterator[tuple[int, object]]:
        """Wait up to `timeout` seconds, and yield at most one message of each searcher, after that searcher's index.

        A searcher that crashed is replaced, or finishes as failed.
        """
        ready = wait([process.pipe for process in self.running], timeout)
        for process, index in list(self.running.items()):
            if process.pipe in ready:
                message = self._received(process)
            elif process.exit_code() is None or process.pipe.poll():
                continue
            else:  # a program that it started keeps the pipe open
                message = None
            if isinstance(message, CallsWanted) and self._callbacks:
                self._callbacks.begin(message, process.send)
            elif message is not None:
                yield index, message
            else:
                del self.running[process]
                stage, cause = self._exchange.activity(index).name, ending(process.kill())
                yield index, Note(f"A searching process crashed in {stage}: {cause}. What it found is kept.", True)
                if not self._restart(index):
                    yield index, Finished(StopReason.FAILED)

    def prepare_for_time_limit(self) -> None:
        """Have a process ready for the duals and the next solve, since the searchers may have to be killed."""
        if not self._has_spare and not self.problem.calls:
            self._has_spare = True
            start_spare(_load, ROLE, leads_group=True)

    def activities(self) -> list[Activity]:
        """Return what each searcher that still runs is doing."""
        return [self._exchange.activity(index) for index in self.running.values()]

    def wind_down(self) -> None:
        """Ask the searchers that still run to finish, and wait a moment for that if they could serve another solve."""
        self._exchange.end()
        deadline = time.monotonic() + WIND_DOWN
        while self.running and policy.is_guest() and (left := deadline - time.monotonic()) > 0:
            ready = wait([process.pipe for process in self.running], left)
            if any(self._received(process) is None for process in list(self.running) if process.pipe in ready):
                break

    def close(self) -> None:
        """Kill every searcher that is still running."""
        while self.running:
            self.running.popitem()[0].kill()
        if self._callbacks:
            self._callbacks.close()
