"""Remove the comments that dollar lines switch on: to the end of a line, within lines, and in the margins."""

import re
from collections.abc import Callable, Iterator

from octagon_cli.errors import InputError

_OPTION = re.compile(
    r"\s*+(?:(?P<switch>(?:on|off)(?:eolcom|inline|nestcom|margin))|eolcom\s+(?P<end>\S\S?)"
    r"|inlinecom\s+(?P<opening>\S\S?)\s+(?P<closing>\S\S?)|comment\s+(?P<mark>\S)"
    r"|(?P<side>mincol|maxcol)\s+(?P<column>[0-9]{1,9}))(?!\S)",
    re.IGNORECASE,
)
_ANY_OPTION = re.compile(r"\$.*?(?:eolcom|inline|nestcom|margin|comment\s|mincol|maxcol)", re.IGNORECASE)
_DOLLAR = re.compile(r"(?:\$|[ \t]*+\$\$)[ \t]*+(\w*)")
_FREE_TEXT = "title", "stitle", "hidden", "remark", "label", "if"
_WORD = re.compile(r"\s*+\S+")

Fault = Callable[[int, str, str], InputError]  # makes an error from an offset, a cause and a remedy


def without_comments(text: str, fault: Fault) -> str:
    """Return the text without the comments that dollar options define, or those options. Lines keep their numbers."""
    dollar_lines = re.findall(r"\$.*", text) if "$" in text else ()
    if not any(map(_ANY_OPTION.match, dollar_lines)):
        return text
    return "\n".join(_Comments().lines(text, fault))


class _Comments:
    """This scanner tracks the comment options in force as it goes through a file."""

    def __init__(self) -> None:
        self._on = {"eolcom": False, "inline": False, "nestcom": False, "margin": False}
        self._marks = {"end": "!!", "opening": "/*", "closing": "*/", "mark": "*"}
        self._columns: dict[str, int | None] = {"mincol": 1, "maxcol": None}
        self._depth = 0  # how many inline comments are open
        self._events = self._pattern()

    def lines(self, text: str, fault: Fault) -> Iterator[str]:
        """Yield each line without its comments. Blocks from $ontext to $offtext are passed on unchanged."""
        offset, opened, in_block = 0, 0, False
        for line in text.split("\n"):
            dollar = None if self._depth else _DOLLAR.match(line)
            command, opened = dollar[1].lower() if dollar else "", opened if self._depth else offset
            if in_block or command == "ontext":
                in_block = command != "offtext"
                yield line
            elif dollar:
                yield line if command in _FREE_TEXT else self._options(line[dollar.start(1) :])
            elif line.startswith(self._marks["mark"]) and not self._depth:
                yield ""
            else:
                yield " " + self._code(line)  # the blank keeps what is left out of the first column
            offset += len(line) + 1
        if self._depth:
            raise fault(opened, "this comment never ends", f"close it with {self._marks['closing']!r}")

    def _options(self, line: str) -> str:
        """Apply the comment options of a dollar line, and return a dollar line of its other options, if it has any."""
        position, others = 0, []
        while word := _WORD.match(line, position):
            if self._on["eolcom"] and word[0].lstrip().startswith(self._marks["end"]):
                break
            if not (option := _OPTION.match(line, position)):
                others.append(word[0].strip())
            elif switch := (option["switch"] or "").lower():
                self._on[switch.removeprefix("on").removeprefix("off")] = switch.startswith("on")
            elif option["side"]:
                self._columns[option["side"].lower()], self._on["margin"] = max(1, int(option["column"])), True
            else:
                self._marks |= {key: option[key] for key in self._marks if option[key]}
                self._on["eolcom"] |= bool(option["end"])
                self._on["inline"] |= bool(option["opening"])
            position = (option or word).end()
        self._events = self._pattern()
        return "$" + " ".join(others) if others else ""

    def _pattern(self) -> re.Pattern[str]:
        """Compile a pattern for the comment marks in force and for quoted strings, within which a mark is text."""
        marks = [(key, self._marks[key]) for key, on in (("opening", "inline"), ("end", "eolcom")) if self._on[on]]
        groups = [f"(?P<{key}>{re.escape(mark)})" for key, mark in sorted(marks, key=lambda pair: -len(pair[1]))]
        return re.compile("|".join([*groups, "'[^']*'", '"[^"]*"']))

    def _code(self, line: str) -> str:
        """Return the part of a line that is within the margins and outside comments."""
        if self._on["margin"]:
            line = line[(self._columns["mincol"] or 1) - 1 : self._columns["maxcol"]]
        kept, position = [], 0
        while position < len(line):
            if self._depth:
                position = self._skip(line, position)
                continue
            event = self._events.search(line, position)
            if event is None or event.lastgroup == "end":
                kept.append(line[position : event.start() if event else None])
                break
            self._depth = int(event.lastgroup == "opening")
            kept.append(line[position : event.start()] + (" " if self._depth else event[0]))
            position = event.end()
        return "".join(kept)

    def _skip(self, line: str, position: int) -> int:
        """Skip to the end of the next mark within an inline comment, or of the line, and return that position."""
        closing = self._marks["closing"]
        marks = [closing, self._marks["opening"]] if self._on["nestcom"] else [closing]
        if (mark := re.compile("|".join(map(re.escape, marks))).search(line, position)) is None:
            return len(line)
        self._depth += -1 if mark[0] == closing else 1
        return mark.end()
