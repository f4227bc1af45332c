"""Call a function in a child process, so that its crash or hang costs one call and not the run."""

import os
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from octagon_cli import tracebacks
from octagon_cli.processes.children import Child, ChildLost, start
from octagon_cli.processes.system import ending


def _serve(function: Callable[..., Any], pipe: Connection) -> None:
    """Answer each call with a pair of the result and None, or of None and an error's text, until None comes."""
    while (arguments := pipe.recv()) is not None:
        try:
            pipe.send((function(*arguments), None))
        except Exception as error:
            tracebacks.show()
            pipe.send((None, f"{type(error).__name__}: {error}"))


class Worker:
    """A worker serves calls to a function that pickles. It gets a process at the first call, and after each loss."""

    def __init__(self, function: Callable[..., Any], role: str, leads_group: bool = False) -> None:
        self._start = partial(start, partial(_serve, function), role, leads_group)
        self._child: Child | None = None

    def call(self, seconds: float, *arguments: Any) -> Any:
        """Call the function in the worker, and return its answer.

        Raise ChildLost if it crashes, raises, or has not answered in so many seconds. Its start is not timed.
        """
        child, self._child = self._child, None
        if child is None:
            (child := self._start()).await_job()
        try:
            child.send(arguments)
            answer, error = child.pipe.recv() if child.pipe.poll(min(seconds, 1e6)) else (None, "no answer in time")
        except (EOFError, OSError):
            answer, error = None, f"a crash: {ending(child.kill())}"
        if error:
            child.kill()
            raise ChildLost(error.splitlines()[0])
        self._child = child
        _open.add(self)
        return answer

    def close(self) -> None:
        """Give up the worker's process, if it has one. A later call gets another."""
        _open.discard(self)
        if self._child:
            self._child.send(None)
            self._child.release()
            self._child = None


_open: set[Worker] = set()


def close_workers() -> None:
    """Close every worker of this process, as at the end of a search."""
    while _open:
        _open.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_open.clear)
