"""What a report is made of. The terminal, a pipe and the HTML page all show the same tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from octagon_cli.report.streams import printable

SHORT = 12  # rows of a table that is cut


@dataclass(frozen=True)
class Table:
    title: str
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    align: str = "<<"  # for each column, < or >
    alarms: int = 0  # so many rows at the top are bad news
    limit: int | None = SHORT
    footer: str = ""

    def cut(self, limit: int | None, remedy: str) -> "Table":
        if limit is None or len(self.rows) <= limit + 1:
            return self
        return replace(self, rows=self.rows[:limit], footer=f"and {len(self.rows) - limit} more; {remedy}")


def number(value: float | None, digits: int = 10) -> str:
    if value is None:
        return "-"
    return "undefined" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def abridged(items: Sequence[str], most: int) -> list[str]:
    """The first `most` items, and then how many are left out."""
    return list(items) if len(items) <= most + 1 else [*items[:most], f"and {len(items) - most} more"]


def plain(table: Table) -> str:
    """Aligned columns, with no box or colour."""
    rows = [[printable(cell) for cell in row] for row in ([table.header] if table.header else []) + list(table.rows)]
    widths = [min(60, max(map(len, column))) for column in zip(*rows)]
    lines = ["  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, table.align, widths)).rstrip() for row in rows]
    return "\n  ".join([printable(table.title), *lines, *filter(None, [table.footer])]) + "\n"
