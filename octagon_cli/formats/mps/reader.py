"""Read an MPS file, free or fixed, into a Problem."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial

from octagon_cli.errors import InputError
from octagon_cli.formats.builder import IGNORED, INFINITE, OBJECTIVE, Builder, numbered_lines
from octagon_cli.formats.text import excerpt
from octagon_cli.model.problem import Problem

_FIXED = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_SENSES = {word + end: word == "MAX" for word in ("MIN", "MAX") for end in ("", "IMIZE", "IMISE")}
_UNSUPPORTED = {"CSECTION", "GENCONS", "PWLOBJ", "PWLNAM", "PWLCON", "SCENARIOS", "SETS"}
_WITH_VALUE, _WITHOUT_VALUE = ("LO", "UP", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV", "SC", "SI")


def parse_mps(text: str, name: str, place: str) -> Problem:
    """Return the model that the text of an MPS file states.

    Fields are first split at blanks. Only if that fails are they read from the fixed columns, within which a name may
    hold blanks. If both fail, the error is that of the attempt which got further.
    """
    failures = []
    for split in (str.split, _fixed_fields):
        builder = Builder(place, text)
        try:
            _Reader(builder, split).read(text)
            return builder.problem(name)
        except InputError as error:
            failures.append((builder.line, str(error)))
    raise InputError(max(failures, key=lambda failure: failure[0])[1])


def _fixed_fields(line: str) -> list[str]:
    """Split a line by the columns of fixed MPS, or at blanks if it does not fit them."""
    fields = _FIXED.fullmatch(line.rstrip().ljust(61))
    return [field.strip() for field in fields.groups() if field.strip()] if fields else line.split()


class _Reader:
    """The reader passes each line to the method of its section, which states it to a builder."""

    def __init__(self, builder: Builder, split: Callable[[str], list[str]]) -> None:
        self._builder, self._split, self._indent = builder, split, 0
        self._rows: dict[str, int] = {}
        self._kinds: list[str] = []
        self._objective: str | None = None  # the name of the objective's row
        self._vectors: dict[str, str] = {}  # the name that the lines of RHS, RANGES and BOUNDS begin with
        self._right: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self._marked = False  # between INTORG and INTEND
        self._bounded: set[int] = set()
        self._has_lower: set[int] = set()
        self._sets: list[tuple[int, str, int, list[tuple[float, int]]]] = []  # line, name, order and members
        self._quadratic_row, self._pairs = OBJECTIVE, set[tuple[int, int]]()
        self._sections: dict[str, Callable[[list[str]], None]] = {
            "NAME": self._outside,
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "USERCUTS": partial(self._row, kept=False),  # they cut off no solution
            "COLUMNS": self._column,
            "RHS": partial(self._sides, "RHS"),
            "RANGES": partial(self._sides, "RANGES"),
            "BOUNDS": self._bound,
            "SOS": self._set,
            "QUADOBJ": self._triangle,
            "QSECTION": self._triangle,
            "QMATRIX": partial(self._square, 0.5),
            "QCMATRIX": partial(self._square, 1.0),
            "INDICATORS": self._indicator,
            "ENDATA": lambda _: None,  # MIPLIB has files with remarks here. A section that follows is still read.
        }

    def read(self, text: str) -> None:
        """Read every line, and complete the model at the end. The file must end with ENDATA."""
        builder, section = self._builder, ""
        for builder.line, line in numbered_lines(text):
            if line.startswith("*SENSE:") and section in ("", "NAME"):  # PuLP's only word on it; OBJSENSE overrides it
                self._sense([line[7:].strip()])
            if line.startswith("*") or not (fields := self._split(line)):
                continue
            self._indent, word = len(line) - len(line.lstrip()), fields[0].upper()
            # A heading stands alone or at the margin. There, a longer line may be data of a vector named RHS.
            heading = len(fields) == 1 or (not self._indent and (len(fields) == 2 or word != "RHS"))
            if word in _UNSUPPORTED and heading:
                raise builder.error(f"the section {word} is not supported", "state it with rows, indicators or SOS")
            if (word == "NAME" and not section) or (word in self._sections and word != "NAME" and heading):
                section = word
                self._begin(section, line.strip()[len(word) :].strip())
            else:
                self._sections[section or "NAME"](fields)
        if section != "ENDATA":
            raise builder.cut_off("ENDATA")
        self._finish()

    def _begin(self, section: str, argument: str) -> None:
        """Start a section. `argument` is the rest of its heading, such as the row of a QCMATRIX."""
        if section.startswith("OBJ") and argument:
            self._sections[section]([argument])
        elif section.startswith("Q"):
            self._quadratic_row = self._index(argument) if argument or section == "QCMATRIX" else OBJECTIVE
            self._pairs.clear()

    def _outside(self, fields: list[str]) -> None:
        """Refuse a line of data that stands in no section."""
        cause = f"found {excerpt(fields[0])} outside the sections of an MPS file"
        raise self._builder.error(cause, "check the file, or name its --format")

    def _need(self, fields: list[str], counts: tuple[int, ...], wanted: str) -> None:
        """Refuse a line whose number of fields is not among `counts`."""
        if len(fields) not in counts:
            raise self._builder.error(f"found {excerpt(' '.join(fields))} in place of {wanted}")

    def _index(self, row: str) -> int:
        if row not in self._rows:
            raise self._builder.error(f"there is no row {excerpt(row)}", "list it under ROWS")
        return self._rows[row]

    def _sense(self, fields: list[str]) -> None:
        if (word := " ".join(fields).upper()) not in _SENSES:
            raise self._builder.error(f"found {excerpt(word)} in place of MIN or MAX")
        self._builder.maximize = _SENSES[word]

    def _objective_name(self, fields: list[str]) -> None:
        if self._rows:
            raise self._builder.error("OBJNAME comes after the rows", "move it before ROWS")
        self._objective = " ".join(fields)

    def _without_comment(self, fields: list[str], position: int) -> list[str]:
        """Drop the fields from `position` on if a $ in place of a row's name begins a comment there."""
        comment = len(fields) > position and fields[position][0] == "$" and fields[position] not in self._rows
        return fields[:position] if comment else fields

    def _row(self, fields: list[str], kept: bool = True) -> None:
        """Read a line of ROWS. The first N row is the objective unless OBJNAME names one; other N rows are ignored."""
        fields, builder = self._without_comment(fields, 2), self._builder
        if len(fields) == 6 and fields[0] == "N":
            raise builder.error("objectives with priorities and weights are not supported", "state one objective")
        self._need(fields, (2,), "a row's type and name")
        kind, name = fields[0].upper(), fields[1]
        if kind not in ("N", "E", "L", "G"):
            raise builder.error(f"found {excerpt(fields[0])} in place of N, E, L or G")
        if name in self._rows:
            raise builder.error(f"the row {excerpt(name)} is listed twice", "rename one")
        if kind == "N" and self._objective in (None, name):
            self._objective, self._rows[name] = name, OBJECTIVE
        elif kind == "N" or not kept:
            self._rows[name] = IGNORED
        else:
            self._rows[name] = builder.row(name)
            self._kinds.append(kind)

    def _entries(self, fields: list[str]) -> Iterator[tuple[int, str]]:
        """Yield the row's index and the value's text for each pair of fields."""
        for k in range(0, len(fields), 2):
            yield self._index(fields[k]), fields[k + 1]

    def _column(self, fields: list[str]) -> None:
        """Read a line of COLUMNS: a variable's coefficients, or a marker that begins or ends the integers."""
        fields, builder = self._without_comment(fields, 3), self._builder
        if len(fields) > 2 and fields[-2].strip("'\"").upper() == "MARKER" and fields[-2] not in self._rows:
            if (marker := fields[-1].strip("'\"").upper()) not in ("INTORG", "INTEND"):
                raise builder.error(f"the marker {excerpt(marker)} is not supported", "state sets in a section SOS")
            self._marked = marker == "INTORG"
            return
        self._need(fields, (3, 5), "a variable, then rows with their coefficients")
        k = builder.column(fields[0])
        if self._marked:
            builder.integer.add(k)
        for row, word in self._entries(fields[1:]):
            builder.add(row, builder.finite(word), builder.nodes[k])

    def _check_vector(self, section: str, name: str) -> None:
        """Refuse a second named vector in RHS, RANGES or BOUNDS."""
        if self._vectors.setdefault(section, name) != name:
            cause = f"{section} has the vectors {excerpt(self._vectors[section])} and {excerpt(name)}"
            raise self._builder.error(cause, "keep one, or give all its lines one name")

    def _sides(self, section: str, fields: list[str]) -> None:
        """Read a line of RHS or RANGES, which may leave out the vector's name."""
        fields, builder = self._without_comment(fields, 3), self._builder
        self._need(fields, (2, 3, 4, 5), "rows with their values")
        for row, word in self._entries(fields[len(fields) % 2 :]):
            self._right[section][row] = builder.finite(word) if row == OBJECTIVE else builder.number(word)
            if row >= 0:
                self._limits(row)  # so that an error names this line
        if len(fields) % 2:
            self._check_vector(section, fields[0])

    def _limits(self, row: int) -> tuple[float, float]:
        """Return the lower and upper side of a row, from its type, its right side and its range."""
        kind, side, width = self._kinds[row], self._right["RHS"].get(row, 0.0), self._right["RANGES"].get(row)
        if width is None:
            width = 0.0 if kind == "E" else math.inf
        downwards = kind == "L" or (kind == "E" and width < 0)
        if abs(width) >= INFINITE:
            return self._builder.limits(*((-math.inf, side) if downwards else (side, math.inf)))
        return self._builder.limits(*((side - abs(width), side) if downwards else (side, side + abs(width))))

    def _bound(self, fields: list[str]) -> None:
        """Read a line of BOUNDS. A negative upper bound makes the lower one −∞, unless that has been stated."""
        builder, (kind, *rest) = self._builder, fields
        if (kind := kind.upper()) not in _WITH_VALUE + _WITHOUT_VALUE:
            raise builder.error(f"there is no bound of the type {excerpt(kind)}")
        self._need(fields, (3, 4) if kind in _WITH_VALUE else (2, 3, 4), "a bound's type, vector, variable and value")
        ends_in_value = kind in _WITH_VALUE or (rest[0] in builder.columns and rest[-1] not in builder.columns)
        value = builder.number(rest.pop()) if len(rest) == 3 or ends_in_value else None
        if len(rest) == 2:
            self._check_vector("BOUNDS", rest[0])
        k = builder.column(rest[-1])  # Pyomo leaves out of COLUMNS what has no linear term
        lower = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf}.get(kind)
        upper = value if kind in ("UP", "UI", "FX", "SC", "SI") else math.inf if kind in ("FR", "PL") else None
        if lower is not None:
            self._has_lower.add(k)
        elif kind in ("UP", "UI") and (value or 0) < 0 and k not in self._has_lower:
            lower = -math.inf
        builder.bound(k, lower, upper)
        self._bounded.add(k)
        if kind in ("LI", "UI", "SI", "BV"):
            (builder.binary if kind == "BV" else builder.integer).add(k)
        if kind in ("SC", "SI"):
            builder.semicontinuous.add(k)

    def _set(self, fields: list[str]) -> None:
        """Read a line of SOS.

        `S1 [SOS] [name]` begins a set. A member is `[set] variable weight` or `variable:weight`.
        """
        builder = self._builder
        if fields[0].upper() in ("S1", "S2") and (self._indent < 2 or len(fields) == 1 or self._is_heading(fields)):
            names = fields[2:] if len(fields) > 2 and fields[1] == "SOS" else fields[1:]
            self._sets.append((builder.line, "".join(names[:1]), int(fields[0][1]), []))
            return
        if ":" in fields[-1]:
            fields = fields[-1].rsplit(":", 1)
        self._need(fields, (2, 3) if self._sets else (), "S1, S2, or a member with its weight")
        self._sets[-1][3].append((builder.number(fields[-1]), builder.column(fields[-2])))

    def _is_heading(self, fields: list[str]) -> bool:
        """Tell whether an indented line that begins with S1 or S2 starts a set.

        That word may also name a variable or the current set.
        """
        return fields[0] not in self._builder.columns and fields[1] not in self._builder.columns

    def _entry(self, fields: list[str]) -> tuple[int, int, float]:
        """Parse a line of a quadratic section into two variables and a coefficient."""
        self._need(fields, (3,), "two variables and a coefficient")
        return self._builder.column(fields[0]), self._builder.column(fields[1]), self._builder.finite(fields[2])

    def _square(self, factor: float, fields: list[str]) -> None:
        """Read an entry of the full matrix Q in factor·xᵀQx."""
        j, k, value = self._entry(fields)
        self._builder.add(self._quadratic_row, factor * value, self._builder.product(j, k))

    def _triangle(self, fields: list[str]) -> None:
        """Read an entry of one triangle of Q in ½xᵀQx. It stands for its mirror image too."""
        j, k, value = self._entry(fields)
        if j != k and (k, j) in self._pairs:
            raise self._builder.error("this section lists both triangles", "keep one, or call it QMATRIX")
        self._pairs.add((j, k))
        self._builder.add(self._quadratic_row, value / 2 if j == k else value, self._builder.product(j, k))

    def _indicator(self, fields: list[str]) -> None:
        self._need(fields, (4,) if fields[0].upper() == "IF" else (), "IF, a row, a variable and 0 or 1")
        if (row := self._index(fields[1])) < 0:
            raise self._builder.error(f"{excerpt(fields[1])} is no constraint", "name a row of the type E, L or G")
        self._builder.add_indicator(row, self._builder.column(fields[2]), self._builder.number(fields[3]))

    def _finish(self) -> None:
        """State the sides, the objective's constant and the sets. An integer with no line in BOUNDS is binary."""
        builder = self._builder
        if self._objective is not None and self._rows.get(self._objective) != OBJECTIVE:
            raise builder.error(f"OBJNAME names {excerpt(self._objective)}, which is no row of the type N")
        for row in range(len(self._kinds)):
            builder.row_lower[row], builder.row_upper[row] = self._limits(row)
        builder.add_constant(OBJECTIVE, -self._right["RHS"].get(OBJECTIVE, 0.0))
        builder.binary |= builder.integer - self._bounded
        for builder.line, name, order, members in self._sets:
            builder.add_sos(name, order, members)
