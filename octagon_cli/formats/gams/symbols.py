# cython: boundscheck=True, wraparound=True
"""Keep the symbols that a GAMS file declares and assigns, and parse its expressions."""

import math
import re
from collections.abc import Iterator
from itertools import islice

import cython

from octagon_cli.errors import InputError
from octagon_cli.formats.expressions import COMPARISON, INFIX, NUMBER, OR, FormulaError, Parser, suggestion
from octagon_cli.formats.gams.source import CONVERT, INDEXED, QUOTED, Source, Statement
from octagon_cli.formats.gams.tokens import NAME, TOKEN, normal, split
from octagon_cli.formats.text import MAX_COUNT, excerpt
from octagon_cli.model.composites import BY_GMS_NAME
from octagon_cli.model.graph import Graph

MAX_ELEMENTS = 1_000_000  # in all sets and indexed variables together; a short range can state any number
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


@cython.final
@cython.cclass
class Item:
    """An item is one symbol of a declaration, written `name(domain) description /data/`."""

    name = cython.declare(str, visibility="readonly")
    domain = cython.declare(str, visibility="readonly")  # or None
    data = cython.declare(str, visibility="readonly")  # or None
    start = cython.declare(cython.Py_ssize_t, visibility="readonly")

    def __init__(self, name: str, domain: str | None, data: str | None, start: int) -> None:
        self.name, self.domain, self.data, self.start = name, domain, data, start


@cython.final
@cython.cclass
class Variable:
    """A variable has a kind and numeric attributes. An attribute that was never assigned is NaN."""

    name = cython.declare(str, visibility="readonly")
    start = cython.declare(cython.Py_ssize_t, visibility="readonly")  # the offset of its declaration
    kind = cython.declare(str, visibility="public")
    lower = cython.declare(cython.double, visibility="readonly")
    upper = cython.declare(cython.double, visibility="readonly")
    level = cython.declare(cython.double, visibility="readonly")
    priority = cython.declare(cython.double, visibility="readonly")

    def __init__(self, name: str, start: int) -> None:
        self.name, self.start, self.kind = name, start, "free"
        self.lower = self.upper = self.level = self.priority = math.nan

    def assign(self, attribute: str, number: float) -> None:
        """Set .lo, .up, .fx, .l or .prior. Any other attribute is ignored."""
        if attribute in ("lo", "fx"):
            self.lower = number
        if attribute in ("up", "fx"):
            self.upper = number
        if attribute in ("l", "fx"):
            self.level = number
        if attribute == "prior":
            self.priority = number


def key_of(name: str) -> str:
    """Return a name in lower case. Most names are so already, and then share their string with the key."""
    return name if name.islower() else name.lower()


class Symbols:
    """This is the symbol table of a file. Its keys are in lower case, as GAMS ignores case."""

    def __init__(self, source: Source) -> None:
        self.source, self.graph = source, Graph()
        self.kinds: dict[str, str] = {}  # "variable", "equation", "parameter", "set" or "model"
        self.variables: dict[str, Variable] = {}
        self.members: dict[str, list[str]] = {}  # the keys of each indexed variable's elements
        self.sets: dict[str, list[str]] = {}
        self.labels: dict[str, int] = {}  # elements are ordered as they first appear in the file
        self.elements = 0
        self.nodes = {"pi": self.graph.constant(math.pi), "eps": self.graph.constant(0)}
        self.parser = Parser(self.graph, self.nodes, BY_GMS_NAME, _INFIX, False)

    def items(self, statement: Statement, position: int, kind: str) -> Iterator[Item]:
        """Yield the symbols that a declaration lists from `position` on, and record their kind."""
        text = statement.text.rstrip()
        position = len(text) - len(text[position:].lstrip())
        while position < len(text):
            item, start = _ITEM.match(text, position), statement.start + position
            if item is None:
                found = excerpt(text[position : position + 50].split("\n")[0])
                raise self.source.error(start, f"found {found} in a list of names", "check for a missing ';' or ','")
            name, domain, data = item.groups()
            if (other := self.kinds.setdefault(key_of(name), kind)) != kind:
                raise self.source.error(start, f"{name} is declared as {other} and as {kind}", "rename one")
            if domain is not None and kind != "variable":
                raise self.source.error(start, f"{INDEXED}, as in {name}(...)", CONVERT)
            yield Item(name, domain, data, start)
            position = item.end()

    def declare_set(self, item: Item) -> None:
        """Record the elements of a set, with ranges such as `s1*s9` written out."""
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
        """Declare a variable, or one for each element of its domain. A later declaration may change its kind."""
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
        """Add a scalar variable to the table and the graph, and return its key."""
        if len(self.variables) >= MAX_COUNT:
            raise self.source.error(item.start, f"more than the limit of {MAX_COUNT:,} variables", "give fewer")
        key = key_of(name)
        self.nodes[key] = self.graph.variable(len(self.variables))
        self.variables[key] = Variable(name, item.start)
        return key

    def set_parameter(self, name: str, value: Statement) -> None:
        """Assign a parameter the value of a constant expression, which must be finite."""
        number = self.number(value)
        if not math.isfinite(number):
            raise self.source.error(value.start, f"the parameter {name} is infinite", "give it a finite value")
        self.nodes[name.lower()] = self.graph.constant(number)

    def set_attribute(self, name: str, element: str | None, attribute: str, value: Statement) -> None:
        """Assign an attribute of a variable, of one of its elements, or of all its elements if none is named."""
        key = name.lower() + _plain(element).lower() if element else name.lower()
        if key not in self.variables and key not in self.members:
            raise self.unknown(value.start, "variable", key)
        if attribute not in ("lo", "up", "fx", "l", "m", "prior", "scale", "stage"):
            raise self.source.error(value.start, f"a variable has no attribute .{attribute}", "use .lo, .up, .fx or .l")
        number = self.number(value)
        if math.isinf(number) and attribute in ("fx", "lo" if number > 0 else "up"):
            raise self.source.error(value.start, f"no number meets {name}.{attribute} = {number}", "correct the bound")
        for member in self.members.get(key, [key]):
            self.variables[member].assign(attribute, number)

    def unknown(self, start: int, kind: str, name: str) -> InputError:
        """Return the error for an undeclared name, which suggests a similar name of that kind."""
        remedy = suggestion(name, (key for key, other in self.kinds.items() if other == kind), "declare it first")
        return self.source.error(start, f"unknown {kind} {excerpt(name)}", remedy)

    def number(self, statement: Statement) -> float:
        """Evaluate a constant expression. Refuse one that is undefined or depends on a variable."""
        if _NUMBER.fullmatch(statement.text):
            return float(statement.text)
        tokens = self.tokens(statement)
        value = self.graph.value_of(self.expression(statement, tokens, 0, len(tokens)))
        if value is None or math.isnan(value):
            cause = f"{excerpt(statement.text.strip())} is not a defined number"
            raise self.source.error(statement.start, cause, "assign a constant")
        return value

    def tokens(self, statement: Statement) -> list[str]:
        """Split a statement into tokens, in lower case and with one spelling for each element of a variable."""
        tokens = split(normal(statement.text))
        return [_plain(token) for token in tokens] if self.members else tokens

    def expression(self, statement: Statement, tokens: list[str], start: int, end: int) -> int:
        """Parse tokens[start:end] of a statement into a node. An error names the line of the token at fault."""
        try:
            return self.parser.parse(tokens, start, end)
        except FormulaError as error:
            found = next(islice(TOKEN.finditer(normal(statement.text)), max(error.position, 0), None), None)
            token, offset = (found[0], statement.start + found.start()) if found else ("", statement.start)
            cause, _, remedy = str(error).rpartition("; ")
            if token in _INDEXED_WORDS or token in self.members or token in self.sets:
                cause, remedy = f"{INDEXED}, as in {token!r}", CONVERT
            elif self.kinds.get(token) == "parameter" and token not in self.nodes:
                cause, remedy = f"the parameter {token} has no value", "assign it one"
            raise self.source.error(offset, cause, remedy) from None


def _plain(token: str) -> str:
    """Remove blanks and use single quotes, so that an element such as x('a') has one spelling."""
    return "".join(token.split()).replace('"', "'") if len(token) > 1 else token
