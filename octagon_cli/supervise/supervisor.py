"""Run the search in child processes, and hold what they find.

The time limit, Ctrl-C and a crash in any stage then all end the same way: the children are killed, and the
best point is already here. With several threads the children share their best points, and their bounds meet here.
"""

import signal
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from octagon_cli.errors import InputError
from octagon_cli.files import check_writable
from octagon_cli.model.problem import Problem
from octagon_cli.processes.children import ChildLost
from octagon_cli.progress import Began, Progress, Round, Stage
from octagon_cli.result import Result, StopReason
from octagon_cli.settings import Settings
from octagon_cli.state.events import Facts, Finished, Found, Note, Proven
from octagon_cli.supervise.duals import with_duals
from octagon_cli.supervise.outcome import Outcome
from octagon_cli.supervise.predictions import confirmed, refuse_fractional_categories
from octagon_cli.supervise.searchers import Searchers

GRACE = 0.15  # seconds past the limit, for a point that is on its way
POLL = 0.1
SPARE_AHEAD = 1.0  # seconds before the limit at which a spare process begins to load


@contextmanager
def _interruptions(wanted: Sequence[int]) -> Iterator[list[int]]:
    """Collect signals instead of dying of them."""
    caught: list[int] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    # A handler that was set from C could not be put back.
    numbers = [number for number in wanted if in_main_thread and signal.getsignal(number) is not None]
    before = [signal.signal(number, lambda number, _: caught.append(number)) for number in numbers]
    try:
        yield caught
    finally:
        for number, handler in zip(numbers, before):
            signal.signal(number, handler)


def _watch(
    searchers: Searchers, outcome: Outcome, limit: float, caught: list[int], progress: Progress | None
) -> StopReason:
    """Take messages until the searchers are done, there is a proof, or the run must end, and return the reason."""
    try:
        searchers.start_all(lambda: bool(caught))
    except ChildLost as loss:
        outcome.take(Note(f"The searching process did not start ({loss}).", failure=True), 0, 0.0)
        return StopReason.FAILED
    began, stop, reasons = searchers.began, searchers.began + limit + GRACE, set()
    if progress:
        progress(Began(searchers.problem))
    while searchers.running:
        if caught or (left := stop - time.monotonic()) <= 0:
            return StopReason.INTERRUPTED if caught else StopReason.TIME_LIMIT
        if left < min(SPARE_AHEAD, 0.7 * limit):
            searchers.prepare_for_time_limit()
        for index, message in searchers.messages(min(left, POLL)):
            match message:
                case InputError():
                    raise message
                case Round() if progress:
                    progress(outcome.with_best(message))
                case Stage() if progress and index == 0:
                    progress(message)
                case Finished(StopReason.PROVEN):
                    return StopReason.PROVEN
                case Finished(reason):
                    reasons.add(reason)
                case Found() | Proven() | Note() | Facts():
                    outcome.take(message, index, time.monotonic() - began)
                    if searchers.count > 1 and isinstance(message, Found | Proven) and outcome.complete:
                        return StopReason.PROVEN
        if progress:
            progress(outcome.standing(time.monotonic() - began))
    return StopReason.TIME_LIMIT if StopReason.TIME_LIMIT in reasons else min(reasons, key=list(StopReason).index)


def supervise(
    problem: Problem,
    settings: Settings,
    progress: Progress | None = None,
    began: float | None = None,
    signals: Sequence[int] = (signal.SIGINT,),
) -> Result:
    """Solve the problem in child processes, and return the result.

    Times count from `began`, on the monotonic clock. Each of the `signals` ends the search.
    """
    began = time.monotonic() if began is None else began
    if settings.write_lp:
        check_writable(settings.write_lp)
    refuse_fractional_categories(problem)
    outcome = Outcome(problem, settings)
    scratch = tempfile.TemporaryDirectory(prefix="octagon-", ignore_cleanup_errors=True)
    with _interruptions(signals) as caught, scratch as folder:
        with closing(Searchers(problem, settings, began, folder)) as searchers:
            reason, began = _watch(searchers, outcome, settings.time_limit, caught, progress), searchers.began
            for activity in searchers.activities() if reason is StopReason.TIME_LIMIT else ():
                outcome.cut_short(activity.name, time.monotonic() - activity.since)
            if reason is StopReason.PROVEN:
                searchers.wind_down()
        if progress:
            progress(outcome.standing(time.monotonic() - began, last=True))
        result = confirmed(problem, outcome.result(reason, time.monotonic() - began))
        return with_duals(problem, result, settings.time_limit)
