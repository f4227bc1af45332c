"""Tell whether a word of an LP file such as `flow_A-B` is one name or a difference.

CPLEX's format needs no blanks, and allows no operator in a name. Gurobi parts all tokens by blanks, and writes a name
as it is. The comment at the head of Gurobi's files settles the dialect; without it, the use of the words must.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

from octagon_cli.formats.builder import Builder, numbered_lines
from octagon_cli.formats.expressions import NUMBER
from octagon_cli.formats.lp.tokens import HEADING, LISTS, NAME, TOKEN
from octagon_cli.formats.text import excerpt

_GUROBI = re.compile(r"\\\s*LP\s+format\s+-\s+for\s+model\s+browsing", re.IGNORECASE)
_RELATION = r"[<>]=?|=[<>=]?"
_VALUE = rf"[-+]?(?:{NUMBER}|(?i:inf(?:inity)?))"
# The words that both dialects read alike.
_PLAIN = re.compile(rf"{_VALUE}|{NAME}|[^\s:<>=]*+::?|[-+*\[]|{_RELATION}|<?->|\^2?|\]?/2?|\]|(?i:semi-continuous)")
_NOT_PLAIN = re.compile(rf"\\[^\n]*+|(?<!\S)(?!(?:{_PLAIN.pattern})(?![^\s\\]))(\S)")  # or a comment, to skip it
# A number as a term of its own before the end of a sum, or a backslash within a word; or a comment, to skip it.
_UNREADABLE = re.compile(
    rf"\\[^\n]*+|(?P<number>(?<=\s[-+] ){NUMBER}(?=\s++(?:[-+]\s++[^\s\[]|[<>=]))|(?<=: ){NUMBER}(?=\s++[-+]\s))"
    r"|(?<!\S)(?P<backslash>[^\s\\]++\\\S++)"
)
# The words that can stand before a variable in a sum, and after it.
_BEFORE = re.compile(rf"|[-+*\[]|->|{_VALUE}|\S*:|{_RELATION}")
_AFTER = re.compile(rf"[-+*]|[-+]{NUMBER}|\^2?|\](?:/2?)?|{_RELATION}")
_BESIDE_BOUND = re.compile(rf"|{_RELATION}|(?i:free)")
_SIGN = re.compile(rf"[-+](?:{NUMBER})?")
_NAME = re.compile(NAME)
_OBJECTIVES = "minimize", "maximize"


@dataclass
class _Word:
    """This records how a file uses one word that CPLEX's rules split into several tokens."""

    line: int  # where it is first used
    parts: list[str]  # the names among those tokens
    terms: int = 0  # how often it stands where a sum has a variable
    declared: bool = False  # it stands where no sum can, or is no sum
    misplaced: bool = False  # it stands where no name can


def _lines(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Yield the number, the section and the words of each line that has any, without headings and comments."""
    section, margin = "", None
    for number, line in numbered_lines(text):
        line = line.partition("\\")[0]
        if heading := HEADING.match(line):
            margin = len(heading[1]) if margin is None else margin
            if len(heading[1]) <= margin or not line[heading.end() :].strip():
                section, line = heading.lastgroup or "", line[heading.end() :]
        if words := line.split():
            yield number, section, words


class _Usage:
    """This survey records where each word of a file stands, as evidence of whether it is a name."""

    def __init__(self, text: str) -> None:
        self.words: dict[str, _Word] = {}
        self.alone: set[str] = set()  # the plain names that stand between blanks
        self.labels: set[str] = set()  # the labels that hold a colon or a relation
        self.spaced = False  # some sign between two terms has a blank before it
        self.repeats = False  # split by CPLEX's rules, some word would put a variable twice on one line of a sum
        self._quadratic, last = False, ""
        for (number, section, words), (_, following, later) in pairwise(chain(_lines(text), [(0, "", [""])])):
            if section in ("bounds", *LISTS):
                self._declarations(number, section, words)
            elif section in ("rows", "cuts", *_OBJECTIVES):
                goes_on = following == section
                self._sum(number, [last, *words, later[0] if goes_on else ""], section in _OBJECTIVES)
                last = words[-1] if goes_on else ""

    def _record(self, word: str, line: int) -> _Word | None:
        """Return the record of a word, which is made at its first use, or None if both dialects read the word alike."""
        if word in self.alone or _PLAIN.fullmatch(word):
            if _NAME.fullmatch(word):
                self.alone.add(word)
            return None
        if word not in self.words:
            self.words[word] = _Word(line, [token[0] for token in TOKEN.finditer(word) if token.lastgroup == "name"])
        return self.words[word]

    def _declarations(self, line: int, section: str, words: list[str]) -> None:
        """Record the words of a line of bounds, or of a list of variables."""
        for before, word, after in zip(["", *words], words, [*words[1:], ""]):
            if use := self._record(word, line):
                bounded = _BESIDE_BOUND.fullmatch(before) and _BESIDE_BOUND.fullmatch(after) and len(words) > 1
                use.declared |= section in LISTS or bool(bounded and not re.search("[<>=]", word))
                use.misplaced |= not (section in LISTS or bounded)

    def _sum(self, line: int, words: list[str], may_end: bool) -> None:
        """Record the words of a line of the objective or the rows.

        `words` are those of the line, between the last of the line before and the first of the next. With `may_end`,
        the sum needs no relation after it.
        """
        parts: list[str] = []
        for before, word, after in zip(words, words[1:], words[2:]):
            self._quadratic = word == "[" or (self._quadratic and word[0] != "]")
            if word[0] in "+-" and _SIGN.fullmatch(word):
                self.spaced |= bool(before) and before[-1] not in ":<>=" and (len(word) == 1 or after != "")
                continue
            if self._quadratic and "*" not in (before, after) and not after.startswith("^"):
                if word.endswith("^2") and len(word) > 2:
                    word = word[:-2]
                elif "*" in word:
                    continue
            if word.endswith(":") and not _PLAIN.fullmatch(word):
                self.labels.add(word)
            elif use := self._record(word, line):
                fits = _BEFORE.fullmatch(before) and (_AFTER.fullmatch(after) or (may_end and not after))
                use.terms, use.misplaced = use.terms + bool(fits), use.misplaced or not fits
                use.declared |= bool(fits) and word[-1] in "+-" and not re.fullmatch(_VALUE, after)  # as in dev- >= 1
                parts += use.parts
        if parts and not self._quadratic:
            parts += [word for word in words[1:-1] if word in self.alone]
            self.repeats |= len(set(parts)) < len(parts) and not {"[", "]", "->"} & set(words)

    def is_sum(self, word: str) -> bool:
        """Tell whether every part of the word is a variable elsewhere."""
        return bool(parts := self.words[word].parts) and self.alone.issuperset(parts)


def _begins_as_name(word: str) -> bool:
    return bool(_NAME.match(word)) and not re.search("[:<>=]", word)


def _unclear(word: str, usage: _Usage, builder: Builder) -> Exception:
    """Return the error for a word that may be either a name or an expression."""
    builder.line = usage.words[word].line
    remedy = "put blanks around every operator, or write the model as .mps if a name holds one"
    return builder.error(f"{excerpt(word)} may be one name or an expression", remedy)


def _in_spaced_file(usage: _Usage, builder: Builder, names: set[str]) -> set[str]:
    """Check the names of a file in Gurobi's dialect against any lines that were added without blanks."""
    typed = [word for word in usage.words if word not in names]
    for word in typed:
        operands = len(usage.words[word].parts) + bool(re.search(r"\w[-+][0-9]", word))  # a number counts, as in x-1
        if operands > 1 and not usage.is_sum(word):
            raise _unclear(word, usage, builder)
    for word, use in usage.words.items():
        if word in names and not use.declared and typed and usage.is_sum(word):
            raise _unclear(word, usage, builder)
    return names


def _without_declarations(usage: _Usage, builder: Builder, doubtful: list[str]) -> set[str]:
    """Return the names that hold operators, for a file that neither says who wrote it nor declares such a name."""
    words, typed = usage.words, usage.words.keys() - doubtful
    if any(re.search(r"[^-+<>=:][-+]", word) for word in typed) or any(re.search("[*^]", word) for word in doubtful):
        return set()  # as in 2x+y or x-y>=1, where signs need no blanks; or a product, which the reader refuses
    uses = Counter(part for word in words.values() for part in set(word.parts))
    alone = usage.alone.union(*(words[word].parts for word in typed if len(words[word].parts) == 1))  # as in 2x
    if not usage.spaced:
        # Sums are the rule here, unless nothing shows that a hyphen ever parts two variables.
        if all("+" not in word for word in doubtful) and not any(n > 1 or p in alone for p, n in uses.items()):
            raise _unclear(doubtful[0], usage, builder)
        return set()
    if not any(alone.intersection(words[word].parts) for word in doubtful):
        differ_in_signs_only = len({word.replace("+", "-") for word in doubtful}) < len(doubtful)
        if typed or differ_in_signs_only or all(words[word].terms == 1 for word in doubtful):
            raise _unclear(doubtful[0], usage, builder)
        return set(doubtful)
    for word in doubtful:
        parts = words[word].parts
        known = alone.intersection(parts) and all(part in alone or uses[part] > 1 for part in parts)
        if not typed and (usage.repeats or not known):
            raise _unclear(word, usage, builder)
    return set()


def _refuse_unreadable(text: str, builder: Builder) -> None:
    """Refuse names that look like a constant or the start of a comment.

    Gurobi writes them, and cannot read them back.
    """
    for match in _UNREADABLE.finditer(text):
        if word := match["number"] or match["backslash"]:
            builder.line = text.count("\n", 0, match.start()) + 1
            cause = f"{excerpt(word)} may be the name of a variable, since Gurobi wrote this file"
            raise builder.error(cause, "write the model as .mps, or delete Gurobi's comment at the top if it is none")


def whole_words(text: str, builder: Builder) -> set[str]:
    """Return the words that are one name or label, though they hold an operator.

    Raise InputError if that is unclear.
    """
    if by_gurobi := _GUROBI.search(text, 0, 10_000):
        _refuse_unreadable(text, builder)
    if not any(match[1] for match in _NOT_PLAIN.finditer(text)):
        return set()
    usage = _Usage(text)
    placed = {word: use for word, use in usage.words.items() if not use.misplaced}
    # A bound on x-y or x^2 is a slip if x and y are variables, unless the rows have x-y as a term too.
    declared = {
        word
        for word, use in placed.items()
        if use.declared and (not usage.is_sum(word) or (use.terms and not re.search("[*^]", word)))
    }
    if by_gurobi:
        names = {word for word, use in placed.items() if use.declared or (use.terms and not usage.is_sum(word))}
        names |= {word for word in placed if _begins_as_name(word)}
        if len(placed) == len(usage.words) and (others := [word for word in placed if word not in names]):
            raise _unclear(others[0], usage, builder)  # as 2x beside x, and nothing else shows a line typed by hand
        return _in_spaced_file(usage, builder, names) | usage.labels
    doubtful = [word for word, use in placed.items() if use.terms and _begins_as_name(word)]
    if declared:
        names = {word for word in doubtful if not (re.search("[*^]", word) and usage.is_sum(word))}
        return _in_spaced_file(usage, builder, declared | names) | usage.labels
    return _without_declarations(usage, builder, doubtful) if doubtful else set()
