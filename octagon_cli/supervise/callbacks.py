"""Run the caller's own functions in the caller, for a searcher in another process.

They run on threads of their own, so that the supervisor keeps the time limit even if one never returns.
"""

import contextvars
import ctypes
import site
import sys
import sysconfig
import threading
from collections.abc import Callable
from queue import SimpleQueue
from types import ModuleType
from typing import Any

from octagon_cli.blackbox.caller import CallerFunction, CallsWanted
from octagon_cli.blackbox.python import PythonCallable
from octagon_cli.blackbox.runs import Call, Run, describe
from octagon_cli.processes.children import Reducers
from octagon_cli.settings import Settings, cores

_copying = threading.Lock()  # cloudpickle's list of modules to copy belongs to the whole process


class _Abandoned(BaseException):
    """This is raised in a function that is still running when its solve ends."""


def _own_modules() -> list[ModuleType]:
    """Return the imported Python modules that are not installed, and so are the user's own."""
    places = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    installed = (*places, *site.getsitepackages(), site.getusersitepackages())
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and name.partition(".")[0] != "octagon_cli"
        if (file := vars(module).get("__file__") or "").endswith(".py") and not file.startswith(installed)
    ]


def _copy(program: PythonCallable) -> bytes | None:
    """Return the pickled program, or None if it does not pickle.

    The user's own modules go by value. Importing them again would lose every global that was set since.
    """
    import cloudpickle

    with _copying:
        known = cloudpickle.list_registry_pickle_by_value()
        added = [module for module in _own_modules() if module.__name__ not in known]
        try:
            for module in added:
                cloudpickle.register_pickle_by_value(module)
            return bytes(cloudpickle.dumps(program))
        except Exception:
            return None
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)


class Callbacks:
    """This class keeps the caller's functions of one solve, and makes the calls that the searcher asks for."""

    def __init__(self, settings: Settings) -> None:
        self._in_parallel = cores(settings) > 1 or settings.scheduler is not None
        self._programs: list[PythonCallable] = []
        self._waiting: SimpleQueue[tuple[PythonCallable, int, Call, Callable[[object], None]] | None] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._busy: set[int] = set()  # the threads that are inside a function
        self._closed = False
        self.reducers: Reducers = {PythonCallable: self._stand_in}

    def _stand_in(self, program: PythonCallable) -> tuple[Any, ...]:
        """Keep a function here, and tell pickle to send a CallerFunction in its place."""
        self._programs.append(program)
        copy = _copy(program) if self._in_parallel or program.timeout else None
        details = len(self._programs) - 1, program.definition(), program.vectorised, program.timeout, copy
        return CallerFunction, details

    def begin(self, wanted: CallsWanted, answer: Callable[[object], None]) -> None:
        """Start the calls, and return at once. Each is answered as it finishes."""
        for index, call in enumerate(wanted.calls):
            self._waiting.put((self._programs[wanted.function], index, call, answer))
        while len(self._threads) < min(wanted.at_once, len(wanted.calls)):
            thread = threading.Thread(target=contextvars.copy_context().run, args=(self._work,), daemon=True)
            self._threads.append(thread)
            thread.start()

    def _work(self) -> None:
        """Make one call after another, until the solve ends."""
        try:
            while (task := self._waiting.get()) and not self._closed:
                program, index, call, answer = task
                self._busy.add(threading.get_ident())
                try:
                    runs = program.run(call)
                except BaseException as error:
                    runs = [Run(error=describe(error))] * len(call)
                self._busy.discard(threading.get_ident())
                if not self._closed:
                    answer((index, runs))
        except _Abandoned:
            pass

    def close(self) -> None:
        """End the threads. A function that is still running is stopped as soon as it executes Python again."""
        self._closed = True
        for ident in list(self._busy):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(ident), ctypes.py_object(_Abandoned))
        for _ in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join(0.02)
