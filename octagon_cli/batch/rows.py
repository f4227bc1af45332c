"""Read and write the results file. It has one line of CSV for each model, appended as the model finishes."""

import csv
import io
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from octagon_cli.errors import InputError
from octagon_cli.files import check_writable
from octagon_cli.formats.text import read_text
from octagon_cli.report.streams import OutputError, printable, save
from octagon_cli.result import Status, StopReason

FORMAT_VERSION = 1
ERROR = "error"  # the status of a model that gave no result
# What a spreadsheet would take for a formula or a number, and the apostrophe that stops it.
NOT_TEXT = re.compile(r"\s*[=+\-@']|[\d.,/:-]+([eE][+-]?\d+)?$")


@dataclass(frozen=True)
class Row:
    """A row holds the outcome of one model. Its fields are columns of the results file."""

    name: str
    file: str
    status: str = ERROR
    stop_reason: str = ""
    sense: str = ""  # min or max
    objective: float | None = None
    best_known: float | None = None
    reached: str = ""  # yes or no, where there is a best known value
    dual_bound: float | None = None
    max_violation: float | None = None
    time: float = 0.0
    time_to_best: float | None = None  # when the objective first came within the tolerance of its last value
    source: str = ""  # the stage that found that point
    cause: str = ""  # why the model failed, if it did
    bound_source: str = ""
    gap: float | None = None  # from the objective to the dual bound

    @property
    def failed(self) -> bool:
        return self.status == ERROR or bool(self.cause)

    @property
    def unfinished(self) -> bool:
        """A model is unfinished if it was interrupted without failing; `--resume` runs it again."""
        return self.stop_reason == StopReason.INTERRUPTED and not self.failed


IS_TEXT = {field.name: field.type is str for field in fields(Row)}
ADDED = ("bound_source", "gap")  # columns that a file may lack; they come last, so that no other one has moved
REQUIRED = [*(name for name in IS_TEXT if name not in ADDED), "format_version"]
HEADER = ",".join([*REQUIRED, *ADDED]) + "\n"


def _line(row: Row) -> str:
    """Format a row as a line of CSV. Text that a spreadsheet would misread gets a leading apostrophe."""
    cells = [printable(value) if IS_TEXT[name] else value for name, value in vars(row).items()]
    cells = [f"'{cell}" if isinstance(cell, str) and NOT_TEXT.match(cell) else cell for cell in cells]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow([*cells[: -len(ADDED)], FORMAT_VERSION, *cells[-len(ADDED) :]])
    return text.getvalue()


def _row(cells: dict[str, str]) -> Row:
    """Parse the cells of one line into a row. Raise ValueError if they are not valid."""
    if cells["format_version"] != str(FORMAT_VERSION):
        raise ValueError(f"format_version is {cells['format_version']!r}, and this octagon reads {FORMAT_VERSION}")
    if cells["status"] not in (*Status, ERROR):
        raise ValueError(f"there is no status {cells['status']!r}")
    values: dict[str, Any] = {
        name: cells[name].removeprefix("'") if text else float(cells[name])
        for name, text in IS_TEXT.items()
        if name in cells and (text or cells[name])
    }
    return Row(**values)


def _parse(text: str, path: str) -> list[Row]:
    reader = csv.DictReader(io.StringIO(text), restval="")
    try:
        if absent := [name for name in REQUIRED if name not in (reader.fieldnames or ())]:
            raise ValueError(f"the column {absent[0]} is missing")
        return [_row(cells) for cells in reader]
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}:{reader.line_num or 1}: {error}; give a file that `octagon batch` wrote") from None


def read_rows(path: str) -> list[Row]:
    """Return the rows of a results file."""
    return _parse(read_text(path), path)


def earlier_rows(path: str, resume: bool, overwrite: bool) -> list[Row]:
    """Return the rows of an existing results file that a resumed batch keeps.

    A last line that a kill cut off is dropped, and so are interrupted models. An existing file is an error unless
    `resume` or `overwrite` is set.
    """
    check_writable(path)
    if overwrite or not os.path.isfile(path):
        return []
    if not resume:
        raise InputError(f"{path}: exists already; add --resume to go on with it, or --overwrite to replace it")
    if not os.path.getsize(path):
        return []
    text = read_text(path)
    if "\n" in text and not text.endswith("\n"):
        earlier_lines, _, last = text.rpartition("\n")
        header, cells = csv.reader([text.partition("\n")[0], last])
        last_is_complete = len(cells) == len(header) and str(FORMAT_VERSION) in cells[-1 - len(ADDED) :]
        text = text if last_is_complete else earlier_lines
    return [row for row in _parse(text, path) if not row.unfinished]


def write_rows(path: str, rows: Iterable[Row]) -> None:
    """Replace the results file with the header and these rows."""
    save(path, HEADER + "".join(map(_line, rows)))


def append_row(path: str, row: Row) -> None:
    """Add one row to the end of the results file."""
    try:
        with Path(path).open("a", encoding="utf-8", newline="") as file:
            file.write(_line(row))
    except OSError as error:
        raise OutputError(f"{path}: could not be written ({error.strerror}); make room, then --resume") from None
