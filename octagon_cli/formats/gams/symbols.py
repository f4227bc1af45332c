"""What the declarations and assignments of a GAMS file say, and its expressions."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from octagon_cli.errors import InputError
from octagon_cli.formats.expressions import COMPARISON, INFIX, NUMBER, OR, FormulaError, Parser, suggestion
from octagon_cli.formats.gams.source import CONVERT, INDEXED, QUOTED, Source, Statement
from octagon_cli.formats.text import MAX_COUNT, excerpt
from octagon_cli.model.composites import BY_GMS_NAME
from octagon_cli.model.graph import Graph

NAME = r"[^\W\d]\w*+"
ELEMENT = r"""\(\s*+['"][\w+-]++['"]\s*+\)"""
MAX_ELEMENTS = 1_000_000  # of all sets and indexed variables together; a short range can claim any number
_TOKEN = re.compile(rf"{NAME}(?:{ELEMENT})?|{NUMBER}|\*\*|=[a-z]=|<=>|[<>]=|<>|->|\S")
_INFIX = (
    INFIX
    | {name: (COMPARISON, name) for name in ("lt", "le", "eq", "ne", "ge", "gt")}
    | {"=": (COMPARISON, "eq"), "<>": (COMPARISON, "ne")}
    | {"imp": (OR, "implies"), "->": (OR, "implies"), "eqv": (OR, "iff"), "<=>": (OR, "iff")}
)
_INDEXED_WORDS = {"sum", "prod", "smin", "smax", "ord", "card", "$"}
# name(domain) description /data/
_ITEM = re.compile(
    rf"({NAME})(?:\(([^()]*+)\))?(?:[ \t]*+(?:{QUOTED})|[ \t]++[^,/\n]*+)?(?:\s*+/([^/]*+)/)?[ \t]*+(?:[,\n][\s,]*+|\Z)"
)
_RANGE = re.compile(r"(\w*?)([0-9]{1,18})\s*\*\s*\1([0-9]{1,18})")
_NUMBER = re.compile(rf"\s*+[-+]?(?:{NUMBER}|inf)\s*+", re.IGNORECASE)


class Item(NamedTuple):
    name: str
    domain: str | None
    data: str | None
    start: int


@dataclass
class Variable:
    name: str
    start: int  # of its declaration
    kind: str = "free"
    attributes: dict[str, float] = field(default_factory=dict)


class Symbols:
    """Keys are in lower case, as GAMS ignores case."""

    def __init__(self, source: Source) -> None:
        self.source, self.graph = source, Graph()
        self.kinds: dict[str, str] = {}  # "variable", "equation", "parameter", "set" or "model"
        self.variables: dict[str, Variable] = {}
        self.members: dict[str, list[str]] = {}  # of each indexed variable
        self.sets: dict[str, list[str]] = {}
        self.labels: dict[str, int] = {}  # elements are ordered as they first appear in the file
        self.elements = 0
        self.nodes = {"pi": self.graph.constant(math.pi), "eps": self.graph.constant(0)}
        self.parser = Parser(self.graph, self.nodes, BY_GMS_NAME, _INFIX, False)

    def items(self, statement: Statement, position: int, kind: str) -> Iterator[Item]:
        """The symbols that a declaration lists from `position` on."""
        text = statement.text.rstrip()
        position = len(text) - len(text[position:].lstrip())
        while position < len(text):
            item, start = _ITEM.match(text, position), statement.start + position
            if item is None:
                found = excerpt(text[position : position + 50].split("\n")[0])
                raise self.source.error(start, f"found {found} in a list of names", "check for a missing ';' or ','")
            if (other := self.kinds.setdefault(item[1].lower(), kind)) != kind:
                raise self.source.error(start, f"{item[1]} is declared as {other} and as {kind}", "rename one")
            if item[2] is not None and kind != "variable":
                raise self.source.error(start, f"{INDEXED}, as in {item[1]}(...)", CONVERT)
            yield Item(item[1], item[2], item[3], start)
            position = item.end()

    def declare_set(self, item: Item) -> None:
        elements: list[str] = []
        for part in filter(None, map(str.strip, re.split(r"[,\n]", (item.data or "").lower()))):
            if len(part) < 200 and (ends := _RANGE.fullmatch(part)):
                numbers = range(int(ends[2]), int(ends[3]) + 1)
                self._count_elements(len(numbers), item)
                elements += [f"{ends[1]}{k:0{len(ends[2])}}" for k in numbers]
            elif re.fullmatch(r"[\w+-]+", label := part.strip("'\"")):
                elements.append(label)
            else:
                raise self.source.error(item.start, f"{INDEXED}, as in the set {item.name}", CONVERT)
        for label in elements:
            self.labels.setdefault(label, len(self.labels))
        self.sets[item.name.lower()] = sorted(set(elements), key=self.labels.__getitem__)

    def _count_elements(self, count: int, item: Item) -> None:
        self.elements += count
        if self.elements > MAX_ELEMENTS:
            raise self.source.error(item.start, f"sets have more than the limit of {MAX_ELEMENTS:,} elements", CONVERT)

    def declare_variable(self, item: Item, kind: str | None) -> None:
        key = item.name.lower()
        if item.data is not None:
            raise self.source.error(item.start, f"{item.name} has data between slashes", "assign its .lo, .up and .l")
        if item.domain is not None and key not in self.members:
            elements = self.sets.get(item.domain.strip().lower())
            if elements is None or key in self.variables:
                raise self.source.error(item.start, f"{INDEXED}, as in {item.name}(...)", CONVERT)
            self._count_elements(len(elements), item)
            self.members[key] = [self._add(f"{item.name}('{label}')", item) for label in elements]
        elif key not in self.variables and key not in self.members:
            self._add(item.name, item)
        if kind:
            for member in self.members.get(key, [key]):
                self.variables[member].kind = kind

    def _add(self, name: str, item: Item) -> str:
        if len(self.variables) >= MAX_COUNT:
            raise self.source.error(item.start, f"more than the limit of {MAX_COUNT:,} variables", "give fewer")
        key = name.lower()
        self.nodes[key] = self.graph.variable(len(self.variables))
        self.variables[key] = Variable(name, item.start)
        return key

    def set_parameter(self, name: str, value: Statement) -> None:
        number = self.number(value)
        if not math.isfinite(number):
            raise self.source.error(value.start, f"the parameter {name} is infinite", "give it a finite value")
        self.nodes[name.lower()] = self.graph.constant(number)

    def set_attribute(self, name: str, element: str | None, attribute: str, value: Statement) -> None:
        key = name.lower() + _plain(element or "").lower()
        if key not in self.variables and key not in self.members:
            raise self.unknown(value.start, "variable", key)
        if attribute not in ("lo", "up", "fx", "l", "m", "prior", "scale", "stage"):
            raise self.source.error(value.start, f"a variable has no attribute .{attribute}", "use .lo, .up, .fx or .l")
        number = self.number(value)
        names = ("lo", "up", "l") if attribute == "fx" else (attribute,)
        if ("lo" in names and number == math.inf) or ("up" in names and number == -math.inf):
            raise self.source.error(value.start, f"no number meets {name}.{attribute} = {number}", "correct the bound")
        for member in self.members.get(key, [key]):
            self.variables[member].attributes.update(dict.fromkeys(names, number))

    def unknown(self, start: int, kind: str, name: str) -> InputError:
        remedy = suggestion(name, (key for key, other in self.kinds.items() if other == kind), "declare it first")
        return self.source.error(start, f"unknown {kind} {excerpt(name)}", remedy)

    def number(self, statement: Statement) -> float:
        if _NUMBER.fullmatch(statement.text):
            return float(statement.text)
        tokens = self.tokens(statement)
        value = self.graph.value_of(self.expression(statement, tokens, 0, len(tokens)))
        if value is None or math.isnan(value):
            cause = f"{excerpt(statement.text.strip())} is not a defined number"
            raise self.source.error(statement.start, cause, "assign a constant")
        return value

    def tokens(self, statement: Statement) -> list[str]:
        tokens = _TOKEN.findall(_brackets(statement.text))
        return [_plain(token) for token in tokens] if self.members else tokens

    def expression(self, statement: Statement, tokens: list[str], start: int, end: int) -> int:
        try:
            return self.parser.parse(tokens, start, end)
        except FormulaError as error:
            found = next(islice(_TOKEN.finditer(_brackets(statement.text)), max(error.position, 0), None), None)
            token, offset = (found[0], statement.start + found.start()) if found else ("", statement.start)
            cause, _, remedy = str(error).rpartition("; ")
            if token in _INDEXED_WORDS or token in self.members or token in self.sets:
                cause, remedy = f"{INDEXED}, as in {token!r}", CONVERT
            elif self.kinds.get(token) == "parameter" and token not in self.nodes:
                cause, remedy = f"the parameter {token} has no value", "assign it one"
            raise self.source.error(offset, cause, remedy) from None


def _brackets(text: str) -> str:
    """Lower case, and round brackets for all three kinds."""
    return text.lower().replace("[", "(").replace("]", ")").replace("{", "(").replace("}", ")")


def _plain(token: str) -> str:
    """One spelling of x('a')."""
    return "".join(token.split()).replace('"', "'") if len(token) > 1 else token
