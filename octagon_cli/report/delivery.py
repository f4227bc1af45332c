"""Send a report everywhere it was asked for. One place that fails does not stop the others."""

from __future__ import annotations

import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from octagon_cli.report.documents import result_json
from octagon_cli.report.sections import headline, result_tables
from octagon_cli.report.streams import OutputError, emit, is_standard_output, is_terminal, printable, save, say
from octagon_cli.report.tables import Table, plain
from octagon_cli.result import Result
from octagon_cli.settings import Settings

if TYPE_CHECKING:
    from octagon_cli.model.problem import Problem


class Paths(NamedTuple):
    """These are the files to which a result goes, with None for each that was not asked for."""

    json: str | None
    sol: str | None
    html: str | None


def show(tables: Sequence[Table], everything: bool = False) -> None:
    """Print tables on standard output."""
    shown = [table.cut(None if everything else table.limit, "--all shows them") for table in tables if table.rows]
    if is_terminal(sys.stdout):
        from octagon_cli.report.terminal import rendered

        emit(rendered(shown, sys.stdout))
    else:
        emit("\n".join(map(plain, shown)))


@contextmanager
def _noting(faults: list[str]) -> Iterator[None]:
    """Add the message of an OutputError to `faults`, and go on."""
    try:
        yield
    except OutputError as error:
        faults.append(str(error))


def deliver(
    files: Sequence[tuple[str | None, Callable[[], str]]],
    tables: Callable[[], Sequence[Table]],
    summary: str,
    everything: bool,
    quiet: bool,
) -> None:
    """Write each file that has a path, then show the tables. Raise OutputError at the end if a part failed.

    With `quiet`, the one-line summary replaces the tables. They are also left out if a file goes to standard output.
    """
    faults: list[str] = []
    for path, text in files:
        if path is not None:
            with _noting(faults):
                save(path, text())
    for number in (signal.SIGINT, signal.SIGTERM):  # the files are safe, and a pipe may block for ever
        signal.signal(number, signal.SIG_DFL)
    stdout_has_file = any(is_standard_output(path) for path, _ in files)
    display_faults: list[str] = []
    with _noting(display_faults):
        if quiet and not stdout_has_file:
            emit(printable(summary) + "\n")
        elif not stdout_has_file:
            show(tables(), everything)
    if display_faults or (stdout_has_file and (faults or not quiet)):
        say(printable(summary))
    if faults or display_faults:
        raise OutputError("; ".join(faults + display_faults))


def deliver_result(
    name: str, problem: Problem | None, result: Result, settings: Settings, paths: Paths, everything: bool, quiet: bool
) -> None:
    """Write a result to the files that were asked for, and print it.

    The JSON goes first: it is quick, and scripts wait for it. A model that was not read to its end has no .sol.
    """
    from octagon_cli.report.answer import answer_text
    from octagon_cli.report.outline import in_declared_order

    def shown() -> Result:
        return replace(result, variables=in_declared_order(problem, result.variables)) if problem else result

    def answer() -> str:
        if problem is None:
            raise OutputError(f"{paths.sol}: was not written, as the run ended before the model was read")
        return answer_text(problem, result)

    def page() -> str:
        from octagon_cli.report.result_page import result_page
        from octagon_cli.report.slices import slice_sections

        slices = slice_sections(problem, result) if problem else []
        return result_page(name, shown(), settings.feasibility_tolerance, slices)

    def tables() -> list[Table]:
        return result_tables(name, shown(), settings.feasibility_tolerance)

    files = [(paths.json, lambda: result_json(result)), (paths.sol, answer), (paths.html, page)]
    deliver(files, tables, f"{name}: {headline(result)}", everything, quiet)
