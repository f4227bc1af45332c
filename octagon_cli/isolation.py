"""Run code in a forked process, so that its crash or hang costs one call and not the run."""

import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from octagon_cli import tracebacks


class WorkerLost(Exception):
    """The worker crashed, raised or did not answer in time."""


def fork(body: Callable[[Connection], None]) -> tuple[int, Connection]:
    """Run `body` in a child, and return its pid and a pipe to it.

    The child's output goes nowhere, since CBC and Ipopt print from C.
    """
    ours, theirs = Pipe()
    pid = os.fork()
    if pid:
        theirs.close()
        return pid, ours
    try:
        ours.close()
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGINT, lambda *_: None)  # the parent decides what Ctrl-C means
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        null = os.open(os.devnull, os.O_RDWR)
        for descriptor in (0, 1, 2):
            os.dup2(null, descriptor)
        body(theirs)
    except (EOFError, ConnectionError):
        pass  # the parent has closed the pipe, which is how a worker's life ends
    except Exception:
        tracebacks.show()
    finally:
        os._exit(0)


def kill(pid: int) -> None:
    """Kill a child process and reap it. One that is gone already is no error."""
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


class Worker:
    """A worker serves calls to a function, in a process that starts at the first call and again after each loss."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._child: tuple[int, Connection] | None = None

    def _serve(self, pipe: Connection) -> None:
        """Answer each call in the child with a pair of the result and None, or of None and an error's text."""
        while True:
            arguments = pipe.recv()
            try:
                pipe.send((self._function(*arguments), None))
            except Exception as error:
                tracebacks.show()
                pipe.send((None, f"{type(error).__name__}: {error}"))

    def call(self, deadline: float, *arguments: Any) -> Any:
        """Call the function in the worker, and return its answer.

        Raise WorkerLost if it crashes, raises, or has not answered by the deadline on the monotonic clock.
        """
        self._child = self._child or fork(self._serve)
        pipe = self._child[1]
        try:
            pipe.send(arguments)
            answer, error = (
                pipe.recv() if pipe.poll(min(deadline - time.monotonic(), 1e6)) else (None, "no answer in time")
            )
        except (EOFError, OSError):
            answer, error = None, "a crash"
        if error:
            self.close()
            raise WorkerLost(error.splitlines()[0])
        return answer

    def close(self) -> None:
        """Kill the worker's process, if it has one. A later call starts another."""
        if self._child:
            kill(self._child[0])
            self._child[1].close()
            self._child = None
