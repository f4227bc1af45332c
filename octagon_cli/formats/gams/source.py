# cython: boundscheck=True, wraparound=True
"""Split the text of a GAMS file into statements, without its comments and dollar lines."""

import re
from collections.abc import Iterator

import cython
from cython.cimports.cpython.unicode import PyUnicode_READ_CHAR

from octagon_cli.errors import InputError
from octagon_cli.formats.gams.comments import without_comments
from octagon_cli.formats.text import excerpt

CONVERT = "write the model in scalar form with GAMS Convert"
INDEXED = "indexed GAMS is not supported"
QUOTED = r"""'[^'\n]*'|"[^"\n]*\""""
_KINDS = ("free", "positive", "nonnegative", "negative", "binary", "integer", "semicont", "semiint", "sos1", "sos2")
DECLARATION = re.compile(
    rf"(?:({'|'.join(_KINDS)})\s+)?(variable|equation|scalar|parameter|set|model)s?(?![\w.])", re.IGNORECASE
)
# The semicolon may be left out before a keyword that begins a line.
_KEYWORD_LINE = re.compile(
    rf"\n[ \t]*+(?:{DECLARATION.pattern}|(?:solve|options?|display|table|alias)\s)", re.IGNORECASE
)
_QUOTED = re.compile(QUOTED)
_SPECIAL_LINE = re.compile(r"(?:\*|\$|[ \t]++\$\$).*")
_BEFORE_SPECIAL_LINE = re.compile(r"\n(?=\*|\$|[ \t]++\$\$)")  # much faster to find than ^
_OFFTEXT = re.compile(r"^(?:\$|[ \t]*+\$\$)[ \t]*+offtext.*", re.MULTILINE | re.IGNORECASE)
# Dollar lines that change only the listing, and the conditions that Convert writes, which hold only on a command line.
_INERT = re.compile(
    r"(?:(?:on|off)(?:listing|digit|symxref|symlist|uellist|uelxref|upper|empty|dollar|include)(?: |$))+"
    r"|(?:title|stitle|hidden|remark|eject|label)\b.*"
    r"|if not '%gams\.u1%' ?== ?'' \$include '%gams\.u1%'"
    r"|if not set (\w+) \$set \1 (?!r(?:mi|mpec))\w+"
    r"|if set (\w+) \$goto \w+"
    r"|if gamsversion [0-9]+ option intvarup ?= ?0 ?;?"
)


@cython.final
@cython.cclass
class Statement:
    """A statement, or a part of one, is a piece of text that knows where in the source it starts."""

    text = cython.declare(str, visibility="readonly")
    start = cython.declare(cython.Py_ssize_t, visibility="readonly")  # its offset in the source

    def __init__(self, text: str, start: int) -> None:
        self.text, self.start = text, start


def unquoted(text: str) -> str:
    """Return the text with every quoted string emptied."""
    return _QUOTED.sub("''", text)


def _special_line(text: str, position: int) -> re.Match[str] | None:
    """Find the next comment line or dollar line from `position` on."""
    if position == 0 and (first := _SPECIAL_LINE.match(text)):
        return first
    before = _BEFORE_SPECIAL_LINE.search(text, position)
    return before and _SPECIAL_LINE.match(text, before.end())


@cython.cfunc
@cython.exceptval(-1)
def _scan(text: str, k: cython.Py_ssize_t, cuts: list[int]) -> cython.Py_ssize_t:
    """Return the end of the statement at k. Add to `cuts` the line ends in it that a keyword may follow."""
    size = len(text)
    while k < size:
        c = PyUnicode_READ_CHAR(text, k)
        if c == ";":
            break
        if c == "\n":
            first = k + 1
            while first < size and text[first] in " \t":
                first += 1
            if first + 1 < size and text[first].isalpha() and text[first + 1].isalpha():
                cuts.append(k)
        elif c in "'\"" and (quoted := _QUOTED.match(text, k)):
            k = quoted.end() - 1
        k += 1
    return k


class Source:
    """A source is the text of a GAMS file with its comments and dollar lines blanked out."""

    def __init__(self, place: str, text: str) -> None:
        self.place, self.text = place, text
        if "\0" in text or re.match(r"[gb][0-9]( +-?[0-9]+)+\s", text):
            raise self.error(0, "not a GAMS file", "check the file, or name its --format")
        self.text = without_comments(text, self.error)
        self.text = "".join(self._code())

    def error(self, offset: int, cause: str, remedy: str) -> InputError:
        """Return an error that names the file and the line of this offset."""
        line = self.text.count("\n", 0, offset) + 1
        return InputError(f"{self.place}:{line}: {cause}; {remedy}")

    def _code(self) -> Iterator[str]:
        """Yield the pieces that are neither comments nor dollar lines. Every line keeps its number."""
        text, position, defined = self.text, 0, set()
        while line := _special_line(text, position):
            yield text[position : line.start()]
            position = line.end()
            if line[0][0] == "*":
                continue
            command = " ".join(line[0].lstrip(" \t$").lower().split())
            if command.startswith("ontext"):
                end = _OFFTEXT.search(text, position)
                if end is None:
                    raise self.error(position, "this $ontext block never ends", "add $offtext")
                yield "\n" * text.count("\n", position, end.end())
                position = end.end()
            elif (inert := _INERT.fullmatch(command)) and (inert[2] is None or inert[2] not in defined):
                defined.add(inert[1])
            else:
                cause = (
                    f"{excerpt(line[0].strip())} is not supported: a model file runs nothing and reads no other file"
                )
                raise self.error(line.start(), cause, f"remove the line, or {CONVERT}")
        yield text[position:]

    def statements(self) -> Iterator[Statement]:
        """Yield the statements. Each ends at a semicolon, or before a keyword that begins a line."""
        text: str = self.text
        end: cython.Py_ssize_t = 0
        while end < len(text):
            start: cython.Py_ssize_t = end
            while start < len(text) and (text[start] == ";" or text[start].isspace()):
                start += 1
            cuts: list[int] = []
            end, taken = _scan(text, start, cuts), start
            for position in cuts:
                if position >= taken and (cut := _KEYWORD_LINE.match(text, position, end)):
                    first, taken = cut.end() - len(cut[0].lstrip()), cut.end()
                    if text[start:first].strip().lower() not in _KINDS:
                        yield Statement(text[start:first], start)
                        start = first
            if start < end:
                yield Statement(text[start:end], start)
