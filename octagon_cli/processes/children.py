"""Hand a job to a child process: to one that waits since an earlier job of that role, or else to a new one."""

import atexit
import copyreg
import io
import os
import pickle
import threading
import time
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from octagon_cli.errors import OctagonError
from octagon_cli.processes import child, policy, system
from octagon_cli.processes.child import Job, Surroundings

START_PATIENCE = 120.0  # seconds in which a child must have begun its job
POLL = 0.1
LONG_JOB, LARGE = 1.0, 400 * 2**20  # after a job of so many seconds, a child that holds so many bytes is not kept

Reducers = Mapping[type, Callable[[Any], Any]]  # for each type, what takes the place of its `__reduce__`


class ChildLost(OctagonError):
    """A child process could not start, crashed, raised an error or did not answer in time."""


class Child:
    """This is the parent's handle on a child process. One that leads a group is killed with all its descendants."""

    def __init__(self, role: str, leads_group: bool, inherited: Job | None = None) -> None:
        """Spawn a child, or fork one that begins with the `inherited` job."""
        self.role, self._sending = role, threading.Lock()
        self.loading = False  # whether it waits as a spare that may not have begun its first job
        self._began, parent = time.monotonic(), os.getpid()
        try:
            self.pipe, theirs = system.pipe()
            _all.add(self)
            with theirs:
                if inherited:
                    self._process: Any = system.Fork(
                        lambda: child.serve(theirs, parent, leads_group, inherited), leads_group
                    )
                elif python := system.interpreter():
                    self._process = system.spawn(python, theirs, leads_group)
                else:
                    raise ChildLost("there is no Python to start a process with; set sys.executable to one")
        except OSError as error:
            raise ChildLost(f"no process could be started: {error.strerror}") from None
        self.pid: int = self._process.pid
        self._group = system.Group(self.pid) if leads_group else None

    def exit_code(self) -> int | None:
        """Return the process's exit code, or None while it runs."""
        return self._process.poll()

    def send(self, message: object) -> None:
        """Send a message, from any thread. It is no error if the child is gone, which the next read will show."""
        with self._sending, suppress(OSError):
            self.pipe.send(message)

    def await_job(self, cancelled: Callable[[], bool] = lambda: False) -> bool:
        """Wait until the child has begun its job, and return False if that is cancelled first.

        Raise ChildLost, with the child killed, if it cannot begin.
        """
        deadline, cause = time.monotonic() + START_PATIENCE, "it did not start in time"
        try:
            while time.monotonic() < deadline:
                if self.pipe.poll(POLL):
                    if (cause := self.pipe.recv()) is None:
                        self._began = time.monotonic()
                        return True
                    break
                if cancelled():
                    return False
                if self.exit_code() is not None and not self.pipe.poll():
                    raise EOFError
        except (EOFError, OSError):
            cause = system.ending(self.kill())
        self.kill()
        raise ChildLost(cause)

    def kill(self) -> int:
        """End the process, and return its exit code."""
        if self._group:
            self._group.kill()
            self._group = None
        self._process.kill()
        code: int = self._process.wait()
        with self._sending:
            self.pipe.close()
        return code

    def release(self) -> None:
        """Keep the child, whose job is done, for the next job of its role. Kill it if it is not worth keeping."""
        if self.role and policy.keeps_children() and not (time.monotonic() - self._began > LONG_JOB and self._large()):
            _idle.setdefault(self.role, []).append(self)
        else:
            self.kill()

    def _large(self) -> bool:
        import psutil

        with suppress(psutil.Error):
            return bool(psutil.Process(self.pid).memory_info().rss > LARGE)
        return True

    def disown(self) -> None:
        """Let go of the child in a fork of its parent, where it is no child."""
        self.pipe.close()
        if hasattr(self, "_process"):
            self._process.returncode = 0
        self._group, self._sending = None, threading.Lock()


_idle: dict[str, list[Child]] = {}  # `append` and `pop` are atomic, so threads need no lock that a fork could inherit
_all: weakref.WeakSet[Child] = weakref.WeakSet()


def _waiting(role: str) -> Child | None:
    """Take a living child of this role from those that wait."""
    with suppress(IndexError):
        while (found := _idle.get(role, []).pop()).exit_code() is not None:
            found.kill()
        return found
    return None


def _pickled(job: Job, reducers: Reducers) -> bytes:
    pickler = pickle.Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {**copyreg.dispatch_table, **reducers}
    pickler.dump(job)
    return stream.getvalue()


def start(job: Job, role: str = "", leads_group: bool = False, reducers: Reducers | None = None) -> Child:
    """Give a job to a child, and return that. Call `await_job` next. A child with no role serves this job only."""
    found = _waiting(role) if policy.keeps_children() else None
    if found and found.loading:
        found.await_job()
        found.loading = False
    if not found and policy.forks():
        return Child(role, leads_group, job)
    message = Surroundings.here(), _pickled(job, reducers or {})
    found = found or Child(role, leads_group)
    found.send(message)
    return found


def start_spare(job: Job, role: str, leads_group: bool) -> None:
    """Spawn a child for a role that has none waiting, without waiting for it. Its job should only load modules."""
    if not (policy.forks() or _idle.get(role)):
        with suppress(ChildLost):
            (spare := start(job, role, leads_group)).loading = True
            spare.release()


def end_idle_children() -> None:
    """Kill every child that waits for a job."""
    for role in list(_idle):
        while found := _waiting(role):
            found.kill()


def _disown_all() -> None:
    for each in list(_all):
        each.disown()
    _all.clear()
    _idle.clear()


atexit.register(end_idle_children)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
