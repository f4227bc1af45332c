"""Read tables of data, as spreadsheets and people save them."""

import csv
import io
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import InputError
from octagon_cli.formats.csv.numbers import Cell, is_missing, numbers
from octagon_cli.formats.expressions import suggestion
from octagon_cli.formats.text import YES_NO, PathLike, decode, excerpt, label, read_bytes

_DELIMITERS = ",;\t|"
_LISTED = 12  # the most column titles that a message lists
_TITLE_ROWS = 200  # the header is looked for this far down
_SUMMARIES = {"total", "totals", "grandtotal", "subtotal", "sum", "mean", "average"}


@dataclass(frozen=True, eq=False)
class Records:
    """Records are the complete rows of a table, with the inputs in `X` and the output in `y`."""

    source: str
    inputs: Sequence[str]
    output: str
    X: Array
    y: Array
    lines: Array  # each row's line in the file
    yes_no: bool = False  # whether the output is given as yes and no
    dropped: int = 0  # rows with a missing value


class _Header(NamedTuple):
    delimiter: str
    line: int
    cells: list[str]


def read_table(path: PathLike, inputs: Sequence[str], output: str) -> Records:
    """Read the named columns of a CSV file, and return the rows that have a value in each of them."""
    name, wanted, data = label(path), [*inputs, output], read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name}: is a workbook or an archive, not text; save the sheet as CSV")
    lines = decode(data).split("\n")
    header = _find_header(name, lines, wanted)
    columns = [_column(name, header, title) for title in wanted]
    rows = [
        [Cell(line, title, row[k]) for title, k in zip(wanted, columns)] for line, row in _body(name, lines, header)
    ]
    rows = rows[1:] if rows and _holds_units(rows[0]) else rows
    complete = [row for row in rows if not any(is_missing(cell.text) for cell in row)]
    if len(complete) < 2:
        raise InputError(f"{name}:{header.line}: fewer than 2 rows under this header are complete; add data")
    yes_no = [_is_yes_no(name, column) for column in zip(*complete)]
    values = np.reshape(numbers(name, [cell for row in complete for cell in row], header.delimiter), (-1, len(wanted)))
    places = np.array([row[0].line for row in complete])
    return Records(
        name, tuple(inputs), output, values[:, :-1], values[:, -1], places, yes_no[-1], len(rows) - len(complete)
    )


def _key(title: str) -> str:
    """Reduce a title to a key that ignores case, blanks and the characters _, - and #."""
    return "".join(c for c in unicodedata.normalize("NFKC", title).casefold() if not c.isspace() and c not in "_-#")


def _trimmed(cell: str) -> str:
    return cell.replace("\u200b", "").replace("\ufeff", "").strip()


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [_trimmed(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _find_header(name: str, lines: list[str], wanted: Sequence[str]) -> _Header:
    """Return the first line that names the most of the wanted columns, with the delimiter at which it does."""
    keys = set(map(_key, wanted))
    filled = islice(((number, line) for number, line in enumerate(lines, 1) if line.strip()), _TITLE_ROWS)
    headers = [_Header(d, number, _cells(line, d)) for number, line in filled for d in _DELIMITERS]
    if not headers:
        raise InputError(f"{name}: is empty; give a header line and rows of data")
    return max(headers, key=lambda header: (len(keys & set(map(_key, header.cells))), len(header.cells) > 1))


def _column(name: str, header: _Header, title: str) -> int:
    """Return the index of the column with this title. An exact match goes before one that ignores case and spacing."""
    cells, place = header.cells, f"{name}:{header.line}"
    found = [k for k, cell in enumerate(cells) if cell == title]
    found = found or [k for k, cell in enumerate(cells) if _key(cell) == _key(title)]
    if len(found) > 1:
        raise InputError(f"{place}: {len(found)} columns are named {title!r}; rename all but one")
    if not found:
        more = f" and {len(cells) - _LISTED} more" if len(cells) > _LISTED else ""
        present = (
            f"the header has {', '.join(map(excerpt, cells[:_LISTED]))}{more}, split at commas, semicolons or tabs"
        )
        raise InputError(f"{place}: there is no column {title!r}; {suggestion(title, cells, present)}")
    return found[0]


def _is_comment(row: list[str], width: int) -> bool:
    """Tell whether a row is a comment. A row of full width that begins like `#12` or `#N/A` is data."""
    return row[0][:2] == "# " or (row[0][:1] == "#" and len(row) < width)


def _body(name: str, lines: list[str], header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Yield each row of data with its line number. Empty rows, comments and repeats of the header are skipped."""
    text, width = (
        io.StringIO("\n".join(lines[header.line :])),
        max(k + 1 for k, cell in enumerate(header.cells) if cell),
    )
    reader = csv.reader(text, delimiter=header.delimiter, skipinitialspace=True)
    end = header.line
    try:
        for raw in reader:
            line, end, row = end + 1, header.line + reader.line_num, list(map(_trimmed, raw))
            if end > line and any(cell.count(header.delimiter) >= width - 1 for cell in row if "\n" in cell):
                raise InputError(f"{name}:{line}: a quotation mark is not closed; close or delete it")
            if not any(row) or row == header.cells or _is_comment(row, width):
                continue
            if _key(row[0]).rstrip(":") in _SUMMARIES:
                raise InputError(f"{name}:{line}: {row[0]!r} begins a summary, not a row of data; delete that line")
            if len(row) < width or any(row[len(header.cells) :]):
                cause = "it may be cut off" if len(row) < width else "with decimal commas, separate by semicolons"
                raise InputError(
                    f"{name}:{line}: has {len(row)} cells, and the header {width}; correct the row ({cause})"
                )
            yield line, row
    except csv.Error as error:
        raise InputError(f"{name}:{end + 1}: is not CSV ({error}); check its quotation marks") from None


def _holds_units(row: Sequence[Cell]) -> bool:
    """Tell whether a row has text and no value, like the line of units that may follow a header."""
    texts = [cell.text.lower() for cell in row if not is_missing(cell.text)]
    return bool(texts) and not any(text in YES_NO or text.lstrip("+-−.,")[:1].isdigit() for text in texts)


def _is_yes_no(name: str, column: Sequence[Cell]) -> bool:
    """Tell whether a column holds yes and no rather than numbers. Refuse one that mixes them."""
    words = [cell.text.lower() in YES_NO for cell in column]
    if any(words) and not all(words):
        words_are_fewer = 2 * sum(words) < len(words)
        odd = column[words.index(words_are_fewer)]  # the first cell of the rarer kind
        raise InputError(
            f"{name}:{odd.line}: {odd.column} is {excerpt(odd.text)}, unlike its other rows; "
            "give only numbers, or only yes, no, true and false"
        )
    return words[0]
