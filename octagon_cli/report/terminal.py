"""Render tables for a terminal, through rich. Every cell is a Text, so that no name is read as markup."""

from collections.abc import Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from octagon_cli.report.streams import printable
from octagon_cli.report.tables import Table

VERDICTS = {"optimal": "green", "feasible": "green", "no_solution": "red", "infeasible": "red", "unbounded": "yellow"}


def _grid(table: Table) -> RichTable:
    lines = box.SIMPLE_HEAD if table.header else None
    grid = RichTable(box=lines, show_header=bool(table.header), show_edge=False, pad_edge=False, header_style="dim")
    for name, align in zip(table.header or [""] * len(table.align), table.align):
        grid.add_column(Text(name), justify="right" if align == ">" else "left", overflow="fold")
    for k, row in enumerate(table.rows):
        style = "red" if k < table.alarms else "bold " + VERDICTS.get(row[-1], "") if row[0] == "status" else None
        grid.add_row(*(Text(printable(cell)) for cell in row), style=style)
    return grid


def rendered(tables: Sequence[Table], stream: TextIO) -> str:
    """Return the tables as text, with the colours and the width that suit the stream."""
    console = Console(file=stream)
    with console.capture() as capture:
        for table in tables:
            console.print(Text("\n" + printable(table.title), "bold cyan"))
            console.print(Padding(_grid(table), (0, 0, 0, 2), expand=False))
            if table.footer:
                console.print(Text("  " + table.footer, "dim"))
    return capture.get()
