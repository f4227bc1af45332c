"""Live as a child process: run the jobs that the parent sends, one after another, and end when the parent does."""

import os
import pickle
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple, TypeAlias

from octagon_cli import tracebacks
from octagon_cli.processes import policy, system

Job: TypeAlias = Callable[[Connection], None]  # it talks to the parent through the pipe that it is given
WATCH = 0.3  # seconds between two looks at whether the parent lives

scratch_folders: set[str] = set()  # the parent's folders, which this process removes if the parent is killed


class Surroundings(NamedTuple):
    """The surroundings are what a new child would inherit. A child that is used again takes them on before each job."""

    folder: str | None
    environment: dict[str, str]
    path: list[str]

    @classmethod
    def here(cls) -> "Surroundings":
        try:
            folder = os.getcwd()
        except OSError:  # it was deleted
            folder = None
        return cls(folder, {"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ), system.search_path())

    def adopt(self) -> None:
        if self.folder:
            with suppress(OSError):
                os.chdir(self.folder)
        present = dict(os.environ)
        for name in present.keys() - self.environment.keys():
            del os.environ[name]
        os.environ.update(self.environment.items() - present.items())
        sys.path[:] = self.path


def _end_with(parent: int) -> None:
    """Kill this process's whole group once the parent has ended. On Windows the parent's job object does that."""
    while os.getppid() == parent:
        time.sleep(WATCH)
    for folder in list(scratch_folders):
        shutil.rmtree(folder, ignore_errors=True)
    system.Group(os.getpid()).kill()


def _detach() -> None:
    """Leave Ctrl-C to the parent, and send all output nowhere, since CBC and Ipopt print from C."""
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    null = os.open(os.devnull, os.O_RDWR)
    for descriptor in {0, 1, 2} - {null}:
        os.dup2(null, descriptor)


def _received(pipe: Connection) -> Job:
    """Wait for the next job. If it cannot be loaded, tell the parent why, and raise EOFError."""
    os.chdir(os.path.abspath(os.sep))  # Windows deletes no folder in which a process waits
    surroundings, pickled = pipe.recv()
    surroundings.adopt()
    try:
        job: Job = pickle.loads(pickled)
    except Exception as error:
        tracebacks.show()
        pipe.send(f"{type(error).__name__}: {error}")
        raise EOFError from None
    return job


def serve(pipe: Connection, parent: int, leads_group: bool, job: Job | None = None) -> None:
    """Run the given job, and then each that comes through the pipe. The message None says that a job has begun."""
    policy.own_process()
    scratch_folders.clear()
    watcher = threading.Thread(target=_end_with, args=(parent,), daemon=True)
    try:
        _detach()
        if leads_group and sys.platform != "win32":
            watcher.start()
        while True:
            job = job or _received(pipe)
            pipe.send(None)
            job(pipe)
            job = None
    except (EOFError, ConnectionError):  # the parent has ended, or is about to kill this process
        if watcher.is_alive():
            watcher.join(3 * WATCH)
            system.Group(os.getpid()).kill()
    except Exception:
        tracebacks.show()


def main() -> None:
    """Serve as the spawned process that `system.spawn` has described on the command line."""
    handle, parent, leads_group, verbose = map(int, sys.argv[1:5])
    del sys.argv[1:]
    if verbose:
        tracebacks.enable()
    policy.serve_many_jobs()
    serve(system.inherited_pipe(handle), parent, bool(leads_group))
    os._exit(0)
