"""Best known objective values: MINLPLib's .solu and instancedata.csv, or a CSV of names and values."""

import csv
import io
import math
import re
from collections.abc import Iterator

from octagon_cli.errors import InputError
from octagon_cli.formats.text import PathLike, excerpt, label, read_text

_WITH_VALUE = ("=opt=", "=best=")
_WITHOUT_VALUE = ("=bestdual=", "=inf=", "=unkn=", "=unbounded=", "=feas=")
_NAME_COLUMNS = ("name", "instance", "model", "problem", "file")
_VALUE_COLUMNS = ("best", "primalbound", "bestknown", "objective", "optimum", "reference", "value")
_MISSING = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null")


def read_reference(path: PathLike) -> dict[str, float]:
    """By the model's name, in its own sense. A model with no known value is left out."""
    place, text = label(path), read_text(path)
    values: dict[str, float] = {}
    solu = re.search(r"^[ \t]*=[a-z]+=\s", text, re.MULTILINE | re.IGNORECASE)
    for line, name, word in _solu(place, text) if solu else _table(place, text):
        name = re.sub(r"\.(nl|gms|toml)(\.gz)?$", "", name, flags=re.IGNORECASE)
        value = _number(f"{place}:{line}", word)
        if math.isfinite(value) and values.setdefault(name, value) != value:
            raise InputError(f"{place}:{line}: {excerpt(name)} has two different values; keep one")
    if not values:
        raise InputError(f"{place}: holds no best known value; give a .solu file, or a CSV of name and best")
    return values


def _number(place: str, word: str) -> float:
    try:
        return math.nan if word.lower() in _MISSING else float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise InputError(f"{place}: {excerpt(word)} is not a number; write it like -1234.5") from None


def _solu(place: str, text: str) -> Iterator[tuple[int, str, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].split()
        if len(words) == 3 and words[0].lower() in _WITH_VALUE:
            yield number, words[1], words[2]
        elif words and not (len(words) in (2, 3) and words[0].lower() in _WITHOUT_VALUE):
            raise InputError(f"{place}:{number}: found {excerpt(line)}; write a line like '=best= name 1.5'")


def _rows(place: str, text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error:
        raise InputError(f"{place}:{reader.line_num}: not a CSV file; give a CSV of name and best") from None
    return [(line, row) for line, row in rows if any(row) and not row[0].startswith("#")]


def _columns(row: list[str]) -> tuple[int, int] | None:
    """Those of the name and the value, if this row is a header."""
    cells = [re.sub(r"[\W_]", "", cell.lower()) for cell in row]
    name, value = ([cells.index(word) for word in words if word in cells] for words in (_NAME_COLUMNS, _VALUE_COLUMNS))
    return (name[0], value[0]) if name and value else None


def _layout(place: str, text: str) -> tuple[str, list[tuple[int, list[str]]], tuple[int, int], int]:
    """The delimiter, the rows of data, the columns of the name and the value, and the number of columns."""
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


def _table(place: str, text: str) -> Iterator[tuple[int, str, str]]:
    delimiter, rows, (name, value), width = _layout(place, text)
    # 1,234 alone is ambiguous; a comma is decimal where some value shows it and none has a point.
    words = [row[value] for _, row in rows if len(row) > value]
    commas = any(re.search(r",(?![0-9]{3}$)|(?<![0-9])0,|[0-9]{4},", word) for word in words)
    commas = commas and not any("." in word or word.count(",") > 1 for word in words)
    for line, row in rows:
        if len(row) <= max(name, value) or any(row[width:]) or not row[name]:
            raise InputError(
                f"{place}:{line}: needs {width} cells, with a name, between {delimiter!r}; correct the row"
            )
        if _columns(row) is None:
            yield line, row[name], row[value].replace(",", ".") if commas else row[value]
