"""The text of a GAMS file as statements, without its comments and dollar lines."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from octagon_cli.errors import InputError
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
_STATEMENT = re.compile(rf"""[\s;]*+((?:[^;'"]++|{QUOTED}|['"])*+)""")
_SPECIAL_LINE = re.compile(r"^(?:\*|\$|[ \t]++\$\$).*", re.MULTILINE)
_OFFTEXT = re.compile(r"^(?:\$|[ \t]*+\$\$)[ \t]*+offtext.*", re.MULTILINE | re.IGNORECASE)
# Dollar lines that change only the listing, and the conditions that Convert writes, which hold only on a command line.
_INERT = re.compile(
    r"(?:(?:on|off)(?:listing|digit|symxref|symlist|uellist|uelxref|upper|empty|dollar|include)(?: |$))+"
    r"|(?:title|stitle|hidden|remark|eject|label)\b.*|maxcol [0-9]+"
    r"|if not '%gams\.u1%' ?== ?'' \$include '%gams\.u1%'"
    r"|if not set (\w+) \$set \1 (?!r(?:mi|mpec))\w+"
    r"|if set \w+ \$goto \w+"
    r"|if gamsversion [0-9]+ option intvarup ?= ?0 ?;?"
)


class Statement(NamedTuple):
    text: str
    start: int  # its offset in the source


class Source:
    def __init__(self, place: str, text: str) -> None:
        self.place, self.text = place, text
        if "\0" in text or re.match(r"[gb][0-9]( +-?[0-9]+)+\s", text):
            raise self.error(0, "not a GAMS file", "check the file, or name its --format")
        self.text = "".join(self._code())

    def error(self, offset: int, cause: str, remedy: str) -> InputError:
        line = self.text.count("\n", 0, offset) + 1
        return InputError(f"{self.place}:{line}: {cause}; {remedy}")

    def _code(self) -> Iterator[str]:
        """The pieces that are neither comments nor dollar lines. Every line keeps its number."""
        text, position = self.text, 0
        while line := _SPECIAL_LINE.search(text, position):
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
            elif not _INERT.fullmatch(command):
                cause = (
                    f"{excerpt(line[0].strip())} is not supported: a model file runs nothing and reads no other file"
                )
                raise self.error(line.start(), cause, f"remove the line, or {CONVERT}")
        yield text[position:]

    def statements(self) -> Iterator[Statement]:
        for match in _STATEMENT.finditer(self.text):
            start, end = match.span(1)
            for cut in _KEYWORD_LINE.finditer(self.text, start, end):
                first = cut.end() - len(cut[0].lstrip())
                if self.text[start:first].strip().lower() not in _KINDS:
                    yield Statement(self.text[start:first], start)
                    start = first
            if start < end:
                yield Statement(self.text[start:end], start)
