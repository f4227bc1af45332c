"""Print the progress of a solve in 80 columns: the model, then a row for news and one every few seconds."""

import math
import textwrap
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace

from octagon_cli import __version__
from octagon_cli.progress import Began, Event, Round, Stage, Standing
from octagon_cli.report.sources import source_words
from octagon_cli.report.streams import OutputError, emit, printable, say
from octagon_cli.report.tables import counted, number
from octagon_cli.settings import Settings

WIDTH = 80
COLUMNS = {"time": ">7", "nodes": ">8", "best": ">14", "bound": ">14", "gap": ">8", "new point from": "<"}
HEADER_EVERY = 40
PROMPT_ROWS = 8  # so many rows of news are printed at once; later news waits for a pause
PAUSE, SILENCE = 1.0, 5.0  # seconds between rows, at least and at most. Both grow in a long run.
PAUSE_DIVISOR, SILENCE_DIVISOR = 20, 5  # each wait is at least the elapsed time over its divisor
CLOSER = 0.5  # a bound is news once it has cut the gap to this share


def _line(*cells: object) -> str:
    return " ".join(f"{cell:{form}}" for cell, form in zip(cells, COLUMNS.values())).rstrip()[:WIDTH]


def _value(value: float | None) -> str:
    """Format a value to fit its column of 14 characters."""
    return number(value, 8) if len(number(value, 8)) <= 14 else number(value, 7)


def _round_words(row: Round) -> str:
    """Describe a round by its trees and its values, leaving out those that it lacks."""
    parts = [f"{counted(row.trees, 'tree')} with {counted(row.leaves, 'leaf', 'leaves')}"] if row.trees else []
    values = {
        "estimate": number(row.mio, 6),
        "repaired": number(row.repaired, 6),
        "violation": number(row.violation, 2),
    }
    return ", ".join(parts + [f"{what} {value}" for what, value in values.items() if value != "-"])


def print_line(line: str, _style: str = "") -> None:
    """Print a line of the log on standard output. A log that can no longer be written does not end the solve."""
    with suppress(OutputError):
        emit(line + "\n")


class Log:
    """The log is a progress callback. It prints in the supervisor, since a searcher has no output."""

    def __init__(self, detailed: bool = False, write: Callable[[str, str], None] = say) -> None:
        """Start a log. `detailed` adds each stage and round, and `write` takes a line and its style."""
        self._detailed, self._write = detailed, write
        self._rows, self._shown = 0, Standing(0.0)

    def __call__(self, event: Event) -> None:
        match event:
            case Began(problem):
                from octagon_cli.report.outline import outline

                self._write(f"octagon {__version__}", "bold")
                for text in outline(problem):
                    self._prose(text)
            case Standing() if self._is_due(event):
                self._row(event)
            case Stage() if self._detailed:
                self._prose(f"{event.time:6.2f}s {event.text}", "dim")
            case Round() if self._detailed and (words := _round_words(event)):
                self._prose(f"{event.time:6.2f}s {event.kind}: {words}", "dim")

    def _prose(self, text: str, style: str = "") -> None:
        for line in textwrap.wrap(printable(text), WIDTH, subsequent_indent=" " * 8):
            self._write(line, style)

    def _has_new_point(self, now: Standing) -> bool:
        return (_value(now.best), now.source) != (_value(self._shown.best), self._shown.source)

    def _is_due(self, now: Standing) -> bool:
        """Tell whether a standing gets a row: news soon, anything else after a silence, and the last if it differs."""
        shown, waited = self._shown, now.time - self._shown.time
        if now.last:
            return replace(now, time=shown.time, last=False) != shown
        gap_has_shrunk = (now.gap or 0.0) < CLOSER * (shown.gap or -math.inf)
        first_bound = shown.bound is None and now.bound is not None
        if self._has_new_point(now) or gap_has_shrunk or first_bound:
            return self._rows < PROMPT_ROWS or waited >= max(PAUSE, now.time / PAUSE_DIVISOR)
        return waited >= max(SILENCE, now.time / SILENCE_DIVISOR)

    def _row(self, now: Standing) -> None:
        if self._rows % HEADER_EVERY == 0:
            self._write(_line(*COLUMNS), "bold")
        source = source_words(now.source) if self._has_new_point(now) else ""
        time = f"{now.time:.{2 if now.time < 100 else 0}f}s"
        line = _line(time, now.nodes, _value(now.best), _value(now.bound), number(now.gap, 2), source)
        self._write(line, "green" if source else "")
        self._rows, self._shown = self._rows + 1, now


def show_settings(settings: Settings) -> None:
    """Print every setting that has a value on standard error."""
    say("Settings", "bold")
    for name, value in asdict(settings).items():
        if value is not None:
            say(f"  {name:<23}{value}", "dim")
