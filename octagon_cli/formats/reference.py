"""Read best known objective values, from MINLPLib's .solu and instancedata.csv or a CSV of names and values."""

import csv
import io
import math
import re
from collections.abc import Iterator

from octagon_cli.errors import InputError
from octagon_cli.formats.csv.numbers import Cell, is_missing, numbers
from octagon_cli.formats.file_names import split_format
from octagon_cli.formats.text import PathLike, excerpt, label, read_text

_WITH_VALUE = ("=opt=", "=best=")
_WITHOUT_VALUE = ("=bestdual=", "=inf=", "=unkn=", "=unbounded=", "=feas=")
_NAME_COLUMNS = ("name", "instance", "model", "problem", "file")
_VALUE_COLUMNS = ("best", "primalbound", "bestknown", "objective", "optimum", "reference", "value")
_INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)


def read_reference(path: PathLike) -> dict[str, float]:
    """Return each model's best known value by its name, in the model's own sense. A model with none is left out."""
    place, text = label(path), read_text(path)
    values: dict[str, float] = {}
    solu = re.search(r"^[ \t]*=[a-z]+=\s", text, re.MULTILINE | re.IGNORECASE)
    for line, name, value in _solu(place, text) if solu else _table(place, text):
        name = split_format(name)[0]
        if math.isfinite(value) and values.setdefault(name, value) != value:
            raise InputError(f"{place}:{line}: {excerpt(name)} has two different values; keep one")
    if not values:
        raise InputError(f"{place}: holds no best known value; give a .solu file, or a CSV of name and best")
    return values


def _number(place: str, word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{place}: {excerpt(word)} is not a number; write it like -1234.5") from None


def _solu(place: str, text: str) -> Iterator[tuple[int, str, float]]:
    """Yield the line number, the name and the value of each `=opt=` and `=best=` line of a .solu file."""
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].split()
        if len(words) == 3 and words[0].lower() in _WITH_VALUE:
            yield number, words[1], _number(f"{place}:{number}", words[2])
        elif words and not (len(words) in (2, 3) and words[0].lower() in _WITHOUT_VALUE):
            raise InputError(f"{place}:{number}: found {excerpt(line)}; write a line like '=best= name 1.5'")


def _rows(place: str, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Split the text at one delimiter, and return each row with its line number, without empty rows and comments."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.replace("\0", "").strip() for cell in row]) for row in reader]
    except csv.Error:
        raise InputError(f"{place}:{reader.line_num}: not a CSV file; give a CSV of name and best") from None
    return [(line, row) for line, row in rows if any(row) and not row[0].startswith("#")]


def _columns(row: list[str]) -> tuple[int, int] | None:
    """Return the columns of the name and the value if this row is a header, and otherwise None."""
    cells = [re.sub(r"[\W_]", "", cell.lower()) for cell in row]
    name, value = ([cells.index(word) for word in words if word in cells] for words in (_NAME_COLUMNS, _VALUE_COLUMNS))
    return (name[0], value[0]) if name and value else None


def _layout(place: str, text: str) -> tuple[str, list[tuple[int, list[str]]], tuple[int, int], int]:
    """Detect a table's delimiter, its rows of data, the columns of the name and the value, and its width."""
    tables = {delimiter: _rows(place, text, delimiter) for delimiter in ";\t|," if delimiter in text}
    for delimiter, rows in tables.items():
        for k, (_, row) in enumerate(rows[:20]):  # a title may stand above the header
            if columns := _columns(row):
                return delimiter, rows[k + 1 :], columns, len(row)
    for delimiter, rows in tables.items():
        if rows and len(rows[0][1]) == 2 and all(rows[0][1]):
            has_header = not re.match(r"[-+−.]*[0-9]", rows[0][1][1])
            return delimiter, rows[has_header:], (0, 1), 2
    raise InputError(f"{place}: has no columns of names and values; head two of its columns 'name' and 'best'")


def _table(place: str, text: str) -> Iterator[tuple[int, str, float]]:
    """Return the line number, the name and the value of each row of a CSV file that has a finite value."""
    delimiter, rows, (name, value), width = _layout(place, text)
    for line, row in rows:
        if len(row) <= max(name, value) or any(row[width:]) or not row[name]:
            cause = f"needs {width} cells between {delimiter!r}, with a name among them"
            raise InputError(f"{place}:{line}: {cause}; correct the row")
    rows = [(line, row) for line, row in rows if not (is_missing(row[value]) or _INFINITE.fullmatch(row[value]))]
    rows = [(line, row) for line, row in rows if _columns(row) is None]  # the header may be repeated
    cells = [Cell(line, "the value", row[value]) for line, row in rows]
    # MINLPLib has decimal points between its semicolons.
    values = numbers(place, cells, "," if "primalbound" in text else delimiter)
    return ((line, row[name], number) for (line, row), number in zip(rows, values))
