"""Send a result everywhere it was asked for. One place that fails does not stop the others."""

import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from octagon_cli.report.documents import result_json
from octagon_cli.report.sections import headline, result_tables
from octagon_cli.report.streams import OutputError, emit, is_standard_output, is_terminal, printable, save, say
from octagon_cli.report.tables import Table, plain
from octagon_cli.result import Result
from octagon_cli.settings import Settings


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
    try:
        yield
    except OutputError as error:
        faults.append(str(error))


def deliver(
    name: str, result: Result, settings: Settings, json: str | None, html: str | None, everything: bool, quiet: bool
) -> None:
    """The JSON goes first: it is quick, and scripts wait for it. Raises OutputError at the end if a part failed."""
    faults: list[str] = []
    tolerance, summary = settings.feasibility_tolerance, f"{printable(name)}: {headline(result)}"
    if json:
        with _noting(faults):
            save(json, result_json(result))
    if html:
        from octagon_cli.report.result_page import result_page

        with _noting(faults):
            save(html, result_page(name, result, tolerance))
    for number in (signal.SIGINT, signal.SIGTERM):  # the files are safe, and a pipe may block for ever
        signal.signal(number, signal.SIG_DFL)
    taken = is_standard_output(json) or is_standard_output(html)
    with _noting(faults):
        if quiet and not taken:
            emit(summary + "\n")
        elif not taken:
            show(result_tables(name, result, tolerance), everything)
    if faults or (taken and not quiet):
        say(summary)
    if faults:
        raise OutputError("; ".join(faults))
