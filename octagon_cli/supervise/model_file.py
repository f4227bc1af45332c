"""Read one model file and solve it. The time limit and signals hold while it is being read, too."""

from __future__ import annotations

import _thread
import signal
import threading
import time
from types import FrameType
from typing import TYPE_CHECKING

from octagon_cli.progress import Progress
from octagon_cli.result import Result, Status, StopReason
from octagon_cli.settings import Settings

if TYPE_CHECKING:
    from octagon_cli.model.problem import Problem

LEAST_READING_TIME = 0.7  # so that even with no time to search, a small file is checked
TICK = 0.1
HAS_TIMER = hasattr(signal, "setitimer")  # Windows has none, so there a thread raises a signal that is otherwise unused
ALARM = signal.SIGALRM if HAS_TIMER else signal.SIGABRT
SIGNALS = (ALARM, signal.SIGINT, signal.SIGTERM)

_ticking = threading.Event()


class _Stopped(BaseException):
    """A signal or the time limit has ended the run. This is no Exception, so no reader takes it for a bad file."""


def _tick() -> None:
    while _ticking.is_set():
        _thread.interrupt_main(ALARM)
        time.sleep(TICK)


def _set_ticking(on: bool) -> None:
    """Start or stop an alarm that goes off at every tick."""
    if HAS_TIMER:
        signal.setitimer(signal.ITIMER_REAL, TICK * on, TICK * on)
    elif on:
        _ticking.set()
        threading.Thread(target=_tick, daemon=True).start()
    else:
        _ticking.clear()


def _ignore_signals() -> None:
    """Stop the timer, and ignore alarms, Ctrl-C and SIGTERM from now on."""
    _set_ticking(False)
    for number in SIGNALS:
        signal.signal(number, lambda *_: None)  # not SIG_IGN, under which Python warns of one that is still pending


def _stop_on_signals(deadline: float) -> None:
    """Arrange for _Stopped to be raised at the deadline, on Ctrl-C and on SIGTERM.

    The timer ticks all the while, because Python handles a signal only once a blocked read is woken.
    """

    def handle(number: int, _: FrameType | None) -> None:
        if number != ALARM or time.monotonic() >= deadline:
            _ignore_signals()
            raise _Stopped(StopReason.TIME_LIMIT if number == ALARM else StopReason.INTERRUPTED)

    for number in SIGNALS:
        signal.signal(number, handle)
    _set_ticking(True)


def _read(path: str, format: str | None, start: str | None) -> Problem:
    from octagon_cli.reading import read_model

    problem = read_model(path, format)
    if start is None:
        return problem
    from octagon_cli.formats.points import read_point

    return problem.starting_at(read_point(start, problem))


def solve_file(
    path: str,
    settings: Settings,
    began: float,
    *,
    format: str | None = None,
    start: str | None = None,
    progress: Progress | None = None,
) -> tuple[Problem | None, Result]:
    """Read and solve a model, and return the problem and the result. The problem is None if reading was cut short.

    This is for a process that has nothing else to do: it returns with signals ignored, so that the result can be saved.
    """
    problem = None
    try:
        _stop_on_signals(max(began + settings.time_limit, time.monotonic() + LEAST_READING_TIME))
        problem = _read(path, format, start)
        _set_ticking(False)
        from octagon_cli.supervise.supervisor import supervise

        return problem, supervise(problem, settings, progress, began, (signal.SIGINT, signal.SIGTERM))
    except _Stopped as stopped:
        note = "The run ended before the search began." if problem else "The run ended while the model was being read."
        return problem, Result(Status.NO_SOLUTION, stopped.args[0], time=time.monotonic() - began, notes=(note,))
    finally:
        _ignore_signals()


def exit_code(result: Result) -> int:
    """Return 0 if the result has a feasible point, 3 if the run failed without one, and 1 otherwise."""
    if result.objective is not None:
        return 0
    return 3 if result.stop_reason is StopReason.FAILED else 1


class Interruption:
    """Within this context Ctrl-C and SIGTERM are only noted. Calling it tells whether one has come."""

    def __enter__(self) -> Interruption:
        self.seen = False
        self.before = {number: signal.signal(number, self._note) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self.before.items():
            signal.signal(number, handler)

    def _note(self, *_: object) -> None:
        self.seen = True

    def __call__(self) -> bool:
        return self.seen
