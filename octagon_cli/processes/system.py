"""Hide how the operating systems differ in starting a process, and in ending it with all its descendants."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import connection
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from octagon_cli import tracebacks

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}  # read once, when a library loads
_BOOTSTRAP = "import sys; sys.path[:] = sys.argv[5:]; from octagon_cli.processes.child import main; main()"


def fill_standard_descriptors() -> list[int]:
    """Open the null device on each of the descriptors 0, 1 and 2 that is closed, and return those."""
    filled = []
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        filled.append(descriptor)
    os.close(descriptor)
    return filled


@contextmanager
def _standard_descriptors_taken() -> Iterator[None]:
    filled = fill_standard_descriptors()
    try:
        yield
    finally:
        for descriptor in filled:
            os.close(descriptor)


def pipe() -> tuple[Connection, Connection]:
    """Return the ends of a two-way pipe that has no address. Neither lands on a closed standard stream."""
    with _standard_descriptors_taken():
        return connection.Pipe()


def inherited_pipe(handle: int) -> Connection:
    """Return the end of a pipe that `spawn` passed to this process. No program that it starts inherits it in turn."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, False)
        return connection.PipeConnection(handle)
    os.set_inheritable(handle, False)
    return Connection(handle)


def interpreter() -> str | None:
    """Return the path of a Python like this one, or None in a frozen or embedding program that has none."""
    if getattr(sys, "frozen", False):
        return None
    if Path(sys.executable or "").name.lower().startswith("python"):
        return sys.executable
    version = f"python{sys.version_info.major}.{sys.version_info.minor}"
    beside = Path(sys.exec_prefix, "bin", version), Path(sys.exec_prefix, "python.exe")
    return next((str(path) for path in beside if path.is_file()), None)


def spawn(python: str, theirs: Connection, leads_group: bool) -> "subprocess.Popen[bytes]":
    """Start a fresh interpreter that serves this end of a pipe. It never imports the caller's main module."""
    handle, environment, errors = theirs.fileno(), ONE_THREAD | dict(os.environ), tracebacks.descriptor()
    details: dict[str, Any]
    if sys.platform == "win32":
        if sys.prefix != sys.base_prefix and python == sys.executable:  # a venv's launcher passes no handle on
            python, environment["__PYVENV_LAUNCHER__"] = sys._base_executable, sys.executable
        os.set_handle_inheritable(handle, True)
        details = {
            "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
            "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW,
        }
    else:
        details = {"pass_fds": [handle], "process_group": 0 if leads_group else None}
    flags = [handle, os.getpid(), leads_group, errors is not None]
    return subprocess.Popen(
        [python, "-c", _BOOTSTRAP, *(str(int(flag)) for flag in flags), *search_path()],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL if errors is None else errors,
        env=environment,
        **details,
    )


def search_path() -> list[str]:
    """Return where a child looks for modules: where this process does, and then where octagon lies."""
    return [
        *(entry for entry in sys.path if isinstance(entry, str)),
        os.path.dirname(os.path.dirname(os.path.dirname(__file__))),
    ]


class Fork:
    """A fork is a copy of this process that runs a function and ends. Its methods mean what `Popen`'s do."""

    def __init__(self, body: Callable[[], None], leads_group: bool) -> None:
        self.returncode: int | None = None
        self.pid = os.fork()
        try:
            if leads_group:  # both sides do this, so that it holds whichever runs first
                with suppress(OSError):
                    os.setpgid(self.pid, 0)
            if not self.pid:
                body()
        finally:
            if not self.pid:
                os._exit(0)

    def _reap(self, flags: int) -> int | None:
        if self.returncode is None:
            try:
                pid, status = os.waitpid(self.pid, flags)
                self.returncode = os.waitstatus_to_exitcode(status) if pid else None
            except ChildProcessError:
                self.returncode = 0
        return self.returncode

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int:
        return self._reap(0) or 0

    def kill(self) -> None:
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)


if sys.platform == "win32":
    import ctypes

    _KILL_ON_CLOSE, _EXTENDED_LIMITS, _ASSIGNABLE = 0x2000, 9, 0x0101

    class Group:
        """A group is a job object with a child and its descendants. At the latest they end with this process."""

        def __init__(self, pid: int) -> None:
            self._kernel = kernel = ctypes.WinDLL("kernel32")
            kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = ctypes.c_void_p
            self._job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
            limits = (ctypes.c_uint32 * 36)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, whose fifth word is LimitFlags
            limits[4] = _KILL_ON_CLOSE
            kernel.SetInformationJobObject(self._job, _EXTENDED_LIMITS, limits, ctypes.sizeof(limits))
            process = ctypes.c_void_p(kernel.OpenProcess(_ASSIGNABLE, False, pid))
            kernel.AssignProcessToJobObject(self._job, process)
            kernel.CloseHandle(process)

        def kill(self) -> None:
            self._kernel.TerminateJobObject(self._job, 1)
            self._kernel.CloseHandle(self._job)

else:

    class Group:
        """A group is the process group that a child leads. It holds the child's descendants, orphaned ones too."""

        def __init__(self, pid: int) -> None:
            self._pid = pid

        def kill(self) -> None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._pid, signal.SIGKILL)


def kill_family(pid: int) -> None:
    """Kill a process that leads no group, and its descendants."""
    import psutil

    family = []
    with suppress(psutil.Error):
        family.append(psutil.Process(pid))
        with suppress(psutil.Error, OSError):
            family[0].suspend()  # so that it starts no more
        family += family[0].children(recursive=True)
    for process in family:
        with suppress(psutil.Error):
            process.kill()


def ending(code: int) -> str:
    """Say how a process ended that has this exit code. A negative one is a signal."""
    return f"it exited with code {code}" if code >= 0 else f"it was killed by signal {-code}"
