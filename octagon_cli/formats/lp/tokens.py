"""Split the text of an LP file into sections and tokens."""

import re
from collections.abc import Iterator

from octagon_cli.formats.builder import Builder, numbered_lines
from octagon_cli.formats.expressions import NUMBER
from octagon_cli.formats.text import excerpt

_SECTIONS = {
    "unsupported": r"general\s+constraints?|gencons|pwl(?:obj)?|scenario|m(?:in|ax)\w*\s+multi-objectives",
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"(?:subject\s+to|such\s+that|lazy\s+constraints):?|s\.t\.?|st\.?",
    "cuts": r"user\s+cuts",
    "bounds": r"bounds?",
    "integers": r"gen(?:erals?)?|int(?:egers?)?",
    "binaries": r"bin(?:ary|aries)?",
    "semicontinuous": r"semi(?:s|-continuous)?",
    "sets": r"sos",
    "end": r"end",
}
LISTS = "integers", "binaries", "semicontinuous"  # any word is a variable there
HEADING = re.compile(
    rf"(\s*+)(?:{'|'.join(f'(?P<{kind}>{words})' for kind, words in _SECTIONS.items())})(?!\S)(?!\s*+[:<>=*^])",
    re.IGNORECASE,
)
# Within its brackets a name may hold operators, as x[-1] does.
NAME = r"(?:[^\s0-9.+\-*^<>=:\[\]/])(?:[^\s+\-*^<>=:\[\](]++|\[[^\s\[\]]*+\]|\([^\s()]*+\)|\()*+"
TOKEN = re.compile(
    rf"(?P<order>[sS][12]\s*+::)|(?P<label>(?<!\S)[^\s:<>=]++\s*+:)|(?P<number>{NUMBER})|(?P<name>{NAME})"
    r"|(?P<arrow><?->)|(?P<sign>[-+])|(?P<relation>[<>]=?|=[<>=]?)|(?P<other>\S)"
)
_WORD = re.compile(r"\S+")


class Tokens:
    """This stream of tokens has the current one in `kind` and `word`.

    A heading has the kind "section", and the section as its word.
    """

    def __init__(self, text: str, builder: Builder, whole: set[str]) -> None:
        """Start at the first token. Each word of `whole` is one name or label wherever it stands between blanks."""
        self._builder, self._whole, self._stream = builder, whole, self._tokens(text)
        self.kind, self.word, self._line, self.begins_line = "", "", 1, True
        self.take()

    def _tokens(self, text: str) -> Iterator[tuple[str, str, int]]:
        """Yield the kind, the word and the line of each token, and after the last the kind "nothing" for ever."""
        margin, number, section, indents = None, 1, "", False
        for number, line in numbered_lines(text):
            line = line.partition("\\")[0]
            if heading := HEADING.match(line):
                margin = len(heading[1]) if margin is None else margin
                word, rest = heading[0].strip(), line[heading.end() :]
                # An indented `gen` or `end` may be a variable.
                indented, known = len(heading[1]) > margin, word in self._builder.columns
                if indented:
                    unclear = section in LISTS and bool(rest.strip()) and not known and " " not in word
                else:
                    unclear = section in ("bounds", *LISTS) and known and not indents and heading.lastgroup != "end"
                if unclear:
                    self._builder.line = number
                    cause = f"{excerpt(word)} may be a section or a variable"
                    raise self._builder.error(cause, "indent all lines but the headings, or rename the variable")
                if not indented or " " in word or not (rest.strip() or known):
                    if heading.lastgroup == "unsupported":
                        self._builder.line = number
                        cause = f"the section {excerpt(word)} is not supported"
                        raise self._builder.error(cause, "state it with rows, indicators or SOS, and one objective")
                    yield "section", (section := heading.lastgroup or ""), number
                    line = rest.lstrip()
            indents = indents or bool(line[: (margin or 0) + 1].isspace() and line.strip())
            start = 0
            for spaced in _WORD.finditer(line) if self._whole else ():
                if name := self._whole_part(spaced[0], section):
                    for token in TOKEN.finditer(line, start, spaced.start()):
                        yield token.lastgroup or "", token[0], number
                    yield "label" if name.endswith(":") else "name", name, number
                    start = spaced.start() + len(name)
            for token in TOKEN.finditer(line, start):
                yield token.lastgroup or "", token[0], number
        while True:
            yield "nothing", "", number

    def _whole_part(self, word: str, section: str) -> str:
        """Return the name or label with which the word begins, if the usual rules would split it, and otherwise ""."""
        if section == "sets":
            member = word.rpartition(":")[0]
            return member + ":" if member in self._whole else ""
        return next((name for name in (word, word.removesuffix("^2")) if name in self._whole), "")

    def take(self) -> str:
        """Return the current word and move to the next. The builder's errors then name the returned word's line."""
        word, self._builder.line = self.word, self._line
        self.kind, self.word, line = next(self._stream)
        self.begins_line, self._line = line > self._line, line
        return word

    def expect(self, kind: str, wanted: str) -> str:
        """Take the current word, which must be of this kind. `wanted` describes it in the error."""
        if self.kind != kind:
            raise self.unexpected(wanted)
        return self.take()

    def unexpected(self, wanted: str, *remedy: str) -> Exception:
        """Return the error for finding the current token in place of `wanted`."""
        self._builder.line = self._line
        if self.kind == "nothing":
            return self._builder.cut_off(wanted)
        found = "a new section" if self.kind == "section" else excerpt(self.word)
        return self._builder.error(f"found {found} in place of {wanted}", *remedy)

    @property
    def in_section(self) -> bool:
        """This is true unless the current token is a heading or the end of the file."""
        return self.kind not in ("section", "nothing")
