"""Reports are made of these tables. The terminal, a pipe and the HTML page all show the same ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from octagon_cli.report.streams import printable

SHORT = 12  # the rows that a table keeps when it is cut


@dataclass(frozen=True)
class Table:
    """A table has a title and rows of text. A terminal or a pipe gets `limit` rows, unless all are asked for."""

    title: str
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    align: str = "<<"  # for each column, < or >
    alarms: int = 0  # so many rows at the top are bad news
    limit: int | None = SHORT
    footer: str = ""

    def cut(self, limit: int | None, remedy: str) -> "Table":
        """Return the first `limit` rows, with a footer that counts the rest. A single extra row is kept instead."""
        if limit is None or len(self.rows) <= limit + 1:
            return self
        return replace(self, rows=self.rows[:limit], footer=f"and {len(self.rows) - limit} more; {remedy}")


def number(value: float | None, digits: int = 10) -> str:
    """Format a number to so many significant digits, with "-" for None and "undefined" for NaN."""
    if value is None:
        return "-"
    return "undefined" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Return a count with its noun in the singular or the plural, as in "3 rows"."""
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def abridged(items: Sequence[str], most: int) -> list[str]:
    """Return the first `most` items, and then how many are left out. A single extra item is kept instead."""
    return list(items) if len(items) <= most + 1 else [*items[:most], f"and {len(items) - most} more"]


def plain(table: Table) -> str:
    """Format a table as aligned columns, with no box or colour."""
    rows = [[printable(cell) for cell in row] for row in ([table.header] if table.header else []) + list(table.rows)]
    widths = [min(60, max(map(len, column))) for column in zip(*rows)]
    lines = ["  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, table.align, widths)).rstrip() for row in rows]
    return "\n  ".join([printable(table.title), *lines, *filter(None, [table.footer])]) + "\n"
