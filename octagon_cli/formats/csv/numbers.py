"""Parse the numbers of a table. One decimal mark holds for the whole file, and is never guessed."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from octagon_cli.errors import InputError
from octagon_cli.formats.text import YES_NO, excerpt

_MISSING = {"", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "#div/0!", "#value!", "#num!"}
_GROUPS = " '’\u00a0\u202f\u2009"  # between thousands, beside the mark that is not the decimal one
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}{_GROUPS}][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {mark: str.maketrans(mark, ".", other + _GROUPS) for mark, other in (".,", ",.")}


class Cell(NamedTuple):
    """A cell holds its text, with the line and the column's title that messages name."""

    line: int
    column: str
    text: str


def is_missing(text: str) -> bool:
    """Tell whether a cell's text stands for a missing value."""
    return text.lower() in _MISSING


def _number(text: str, mark: str) -> float | None:
    """Parse a finite number with this decimal mark, or a yes or a no. Return None for anything else."""
    text = text.replace("−", "-")
    if not _PATTERNS[mark].fullmatch(text):
        return YES_NO.get(text.lower())
    value = float(text.translate(_PLAIN[mark]))
    return value if math.isfinite(value) else None


def _error(name: str, cell: Cell, complaint: str) -> InputError:
    return InputError(f"{name}:{cell.line}: {cell.column} is {excerpt(cell.text)}, {complaint}")


def numbers(name: str, cells: Sequence[Cell], delimiter: str) -> list[float]:
    """Return the cells' values, with yes as 1 and no as 0. Refuse mixed or ambiguous decimal marks."""
    point, comma = ([_number(cell.text, mark) for cell in cells] for mark in ".,")
    for cell, a, b in zip(cells, point, comma):
        if a is None and b is None:
            raise _error(name, cell, "not a number; give a plain number, or leave the cell empty")
    if None in point and None in comma:
        first, second = (cells[k] for k in sorted([point.index(None), comma.index(None)]))
        raise _error(name, second, f"but line {first.line} has {excerpt(first.text)}; use one decimal mark throughout")
    if None not in point and None not in comma:
        # Every mark is followed by three digits. Semicolons go with decimal commas, and the rest with points.
        doubtful = "." if delimiter == ";" else ","
        for cell in cells:
            if doubtful in cell.text:
                advice = "save without thousands separators, or with another number of decimals"
                raise _error(name, cell, f"where {doubtful!r} may mark decimals or thousands; {advice}")
    chosen = comma if None in point or (None not in comma and delimiter == ";") else point
    return [float(value) for value in chosen if value is not None]
