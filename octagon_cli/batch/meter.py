"""Show the progress of a batch: a line for each model, and on a terminal a bar below them."""

import sys
from collections.abc import Iterable, Iterator

from octagon_cli.batch.rows import Row
from octagon_cli.batch.scoring import outcome
from octagon_cli.report.streams import is_terminal, printable, say


def _line(row: Row, done: int, total: int) -> str:
    remark = row.cause or {"yes": "best known", "no": "short of the best known"}.get(row.reached, "")
    return f"{done:>{len(str(total))}}/{total} {row.name:<24} {outcome(row):<26} {row.time:7.2f} s  {remark}".rstrip()


def _with_bar(rows: Iterable[Row | None], done: int, total: int) -> Iterator[Row | None]:
    """Pass the rows on, and print each above a progress bar."""
    from rich import progress
    from rich.console import Console
    from rich.text import Text

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    # No thread refreshes the bar, and no stream is replaced: this process may fork.
    with progress.Progress(
        *columns,
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        for row in rows:
            if row:
                done += 1
                bar.console.print(Text(printable(_line(row, done, total)), "red" if row.failed else ""))
            bar.update(task, completed=done, refresh=True)
            yield row


def metered(rows: Iterable[Row | None], done: int, total: int) -> Iterator[Row | None]:
    """Pass the rows on, and print a line for each. A None only refreshes the clock of the progress bar."""
    if is_terminal(sys.stderr):
        yield from _with_bar(rows, done, total)
        return
    for count, row in enumerate(filter(None, rows), done + 1):
        say(printable(_line(row, count, total)))
        yield row
