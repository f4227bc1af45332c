"""Manage the processes that search. Each leads a process group, which holds its solvers and simulations too."""

import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from octagon_cli.isolation import fork, kill
from octagon_cli.model.problem import Problem
from octagon_cli.result import StopReason
from octagon_cli.search.context import Place
from octagon_cli.search.driver import search
from octagon_cli.settings import Settings, cores
from octagon_cli.state.events import Finished, Note
from octagon_cli.state.exchange import Exchange

RESTARTS = 2  # the most searchers that are started again after a crash, in one solve


def _end_with(parent: int, folder: str) -> None:
    """Take the whole process group down if the supervisor is killed outright."""
    while os.getppid() == parent:
        time.sleep(0.3)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def _alive(pid: int) -> bool:
    try:
        return os.waitpid(pid, os.WNOHANG)[0] == 0
    except ChildProcessError:
        return False


class Searchers:
    """This class forks the searchers of one solve, receives their messages, and replaces those that crash."""

    def __init__(self, problem: Problem, settings: Settings, began: float, folder: str) -> None:
        self._problem, self._settings, self._began, self._folder = problem, settings, began, folder
        simulated = any(function.simulation for function in problem.functions)
        self.count = 1 if simulated or settings.method == "paper" else cores(settings)
        self._most = self.count + (0 if simulated else RESTARTS)  # a restart would repeat evaluations
        self._started, self._exchange = 0, Exchange(self.count, len(problem.names))
        self.running: dict[Connection, tuple[int, int]] = {}  # pid and index

    def _start(self, index: int) -> None:
        parent, stream = os.getpid(), self._started

        def body(pipe: Connection) -> None:
            os.setpgid(0, 0)
            threading.Thread(target=_end_with, args=(parent, self._folder), daemon=True).start()
            search(
                self._problem,
                self._settings,
                pipe.send,
                self._began,
                Place(self._folder, self._exchange, index, stream),
            )

        pid, pipe = fork(body)
        self.running[pipe] = pid, index
        self._started += 1

    def start_all(self) -> None:
        for index in range(self.count):
            self._start(index)

    def _stop(self, pipe: Connection) -> None:
        """Kill the searcher at this pipe, with its whole process group."""
        pid, _ = self.running.pop(pipe)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
        kill(pid)
        pipe.close()

    def messages(self, timeout: float) -> Iterator[tuple[int, object]]:
        """Wait up to `timeout` seconds, and yield at most one message of each searcher, after that searcher's index.

        A searcher that crashed is replaced, or finishes as failed.
        """
        wait(list(self.running), timeout)
        for pipe, (pid, index) in list(self.running.items()):
            alive, message = _alive(pid), None  # its workers keep the pipe open after its death
            if pipe.poll():
                with suppress(EOFError, OSError):
                    message = pipe.recv()
            elif alive:
                continue
            if message is None or isinstance(message, Finished):
                self._stop(pipe)
            yield index, message or Note("A searching process crashed; what it had found is kept.")
            if message is None and self._started < self._most:
                self._start(index)
            elif message is None:
                yield index, Finished(StopReason.FAILED)

    def close(self) -> None:
        """Kill every searcher that is still running."""
        for pipe in list(self.running):
            self._stop(pipe)
