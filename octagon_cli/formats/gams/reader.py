# cython: boundscheck=True, wraparound=True
"""Read scalar GAMS, as GAMS Convert and Pyomo write it."""

import math
import re
from typing import Any

import cython
import numpy as np

from octagon_cli.formats.expressions import bounded
from octagon_cli.formats.gams.source import CONVERT, DECLARATION, INDEXED, Source, Statement, unquoted
from octagon_cli.formats.gams.symbols import Item, Symbols, Variable, key_of
from octagon_cli.formats.gams.tokens import ELEMENT, NAME
from octagon_cli.formats.text import excerpt
from octagon_cli.model.problem import SOS, Problem, Row

_ASSIGNMENT = re.compile(rf"({NAME})(?:\.(\w++)\s*+({ELEMENT})?)?\s*+=(?![a-zA-Z]=)")
_DEFINITION = re.compile(rf"({NAME})\s*+\.\.")
_PLAIN_BOUND = re.compile(r"(\w++)\.(lo|up|fx|l) ?= ?(-?[0-9]{1,99}+(?:\.[0-9]++)?)")  # most statements of a file
_IGNORED = re.compile(r"(options?|display)\s", re.IGNORECASE)
_SOLVE = re.compile(r"solve\s", re.IGNORECASE)
_INNER_SOLVE = re.compile(rf"\bsolve\s++{NAME}\s++(?:using|min|max)", re.IGNORECASE)  # as in a loop
_RESET = re.compile(r"\b(clear|kill)\s*+=", re.IGNORECASE)
_SWALLOWED = re.compile(rf"{NAME}\s*+\.\.|{NAME}\.\w++\s*+(?:{ELEMENT})?\s*+=|\bsolve\s", re.IGNORECASE)
_EQUATION_ATTRIBUTES = "l", "m", "lo", "up", "fx", "scale", "stage"  # a Solve takes the bounds from the definition
_RUN_TOGETHER = "two statements run together", "put a ';' between them"
_INDEXED = re.compile(rf"(table|alias)\b|{NAME}(\.\w++)?\s*+[($]", re.IGNORECASE)
_RELATION = re.compile(r"=[a-zA-Z]=")
_SIGNS = {"=e=": "==", "=l=": "<=", "=g=": ">=", "=n=": "=="}
_SENSES = {"minimizing": False, "min": False, "maximizing": True, "max": True}
_RELAXED = ("rminlp", "rmip", "rmiqcp")
_TYPES = ("lp", "nlp", "dnlp", "qcp", "mip", "minlp", "miqcp", "cns", "mpec", *_RELAXED)
_COMPLEMENTARITY = "complementarity is not supported", "state each pair with a binary variable or an SOS1 set"
_BOUNDS = {
    "free": (-math.inf, math.inf),
    "negative": (-math.inf, 0.0),
    "binary": (0.0, 1.0),
    "semicont": (1.0, math.inf),
    "semiint": (1.0, math.inf),
}  # every other kind is 0 or more
_HUGE = 1e100  # Pyomo's bound for an unbounded integer


def parse_gms(text: str, name: str, place: str) -> Problem:
    """Return the model as it stands at the Solve statement. `place` names the file in messages."""
    source = Source(place, text)
    reader, statements = _Reader(source), source.statements()
    for statement in statements:
        if statement.text[0] in "sS" and _SOLVE.match(statement.text):
            for later in statements:
                if _SOLVE.match(later.text) or _INNER_SOLVE.search(unquoted(later.text)):
                    raise source.error(later.start, "a second Solve statement is not supported", "keep one")
            return reader.problem(name, statement)
        reader.read(statement)
    remedy = "it may be cut off; a model ends like 'Solve m using MINLP minimizing z;'"
    raise source.error(len(source.text.rstrip()), "the file has no Solve statement", remedy)


def _position(tokens: list[str], relation: str) -> int:
    """Return the position of the relation among the tokens, or −1. It is nearly always near the end."""
    for k in range(len(tokens) - 1, -1, -1):
        if tokens[k] == relation:
            return k
    return -1


@cython.final
@cython.cclass
class _Reader:
    """The reader applies the statements of a file in turn, and makes the Problem at the Solve statement."""

    source: Any
    symbols: Any
    equations: dict[str, Any]
    definitions: dict[str, tuple[int, int]]  # spans of the source, parsed when parameters have their last values
    models: dict[str, list[str]]
    integer_cap: float

    def __init__(self, source: Source) -> None:
        self.source, self.symbols, self.integer_cap = source, Symbols(source), math.inf
        self.equations, self.definitions, self.models = {}, {}, {}

    def read(self, statement: Statement) -> None:
        """Apply one statement other than Solve. Refuse any that is not scalar GAMS."""
        text: str = statement.text
        start = statement.start
        if (match := _PLAIN_BOUND.fullmatch(text)) and (variable := self.symbols.variables.get(match[1].lower())):
            variable.assign(match[2], float(match[3]))
        elif match := _DEFINITION.match(text):
            self._define(match[1], start + match.end(), start + len(text))
        elif match := _ASSIGNMENT.match(text):
            self._assign(match, Statement(text[match.end() :], start + match.end()))
        elif match := DECLARATION.match(text):
            self._declare(statement, match)
        elif _IGNORED.match(text):
            self._option(statement)
        else:
            found = excerpt(text[:50].split("\n")[0].strip())
            if _INDEXED.match(text):
                raise self.source.error(start, f"{INDEXED}, nor are loops and conditions, as in {found}", CONVERT)
            raise self.source.error(start, f"{found} is no statement of scalar GAMS", f"correct it, or {CONVERT}")

    def _option(self, statement: Statement) -> None:
        """Check an Option or Display statement. Only `intvarup`, the default bound of integers, has an effect."""
        text = unquoted(statement.text)
        if _SWALLOWED.search(text):
            raise self.source.error(statement.start, *_RUN_TOGETHER)
        if reset := _RESET.search(text):
            raise self.source.error(statement.start, f"the option {reset[1]} is not supported", "assign the new values")
        for value in re.findall(r"\b(?:intvarup|pf4)\s*=\s*([0-9])", text, re.IGNORECASE):
            self.integer_cap = 100.0 if value == "1" else math.inf

    def _define(self, name: str, start: int, end: int) -> None:
        """Record where in the source an equation is defined. It is parsed later."""
        key = key_of(name)
        if key not in self.equations:
            raise self.symbols.unknown(start, "equation", name)
        if key in self.definitions:
            raise self.source.error(start, f"the equation {name} is defined twice", "keep one definition")
        self.definitions[key] = start, end

    def _assign(self, match: re.Match[str], value: Statement) -> None:
        """Assign to a parameter or a variable's attribute. Attributes of equations and models are only checked."""
        name, attribute, element = match.groups()
        kind = self.symbols.kinds.get(name.lower())
        if attribute is None and kind != "parameter":
            raise self.symbols.unknown(value.start, "parameter", name)
        if attribute is None:
            self.symbols.set_parameter(name, value)
        elif kind in ("equation", "model"):  # marginals, scales and solver settings
            if "=" in value.text:
                raise self.source.error(value.start, *_RUN_TOGETHER)
            if kind == "equation" and attribute.lower() not in _EQUATION_ATTRIBUTES:
                raise self.source.error(value.start, f"an equation has no attribute .{attribute}", "remove it")
        else:
            self.symbols.set_attribute(name, element, attribute.lower(), value)

    def _declare(self, statement: Statement, head: re.Match[str]) -> None:
        """Declare each symbol that a declaration lists."""
        kind = head[2].lower().replace("scalar", "parameter")
        for item in self.symbols.items(statement, head.end(), kind):
            if kind == "variable":
                self.symbols.declare_variable(item, head[1] and head[1].lower())
            elif kind == "equation":
                self.equations.setdefault(key_of(item.name), item)
            elif kind == "set":
                self.symbols.declare_set(item)
            elif kind == "model":
                self.models[item.name.lower()] = self._listed(item)
            elif item.data is not None:
                self.symbols.set_parameter(item.name, Statement(item.data, item.start))

    def _listed(self, model: Item) -> list[str]:
        """Return the keys of the equations that a Model statement lists, each once."""
        keys: list[str] = []
        for word in (model.data or "").lower().replace(",", " ").split():
            if "." in word:
                raise self.source.error(model.start, *_COMPLEMENTARITY)
            if word != "all" and word not in self.equations and word not in self.models:
                raise self.symbols.unknown(model.start, "equation", word)
            keys += list(self.equations) if word == "all" else self.models.get(word, [word])
        if model.data is None:
            raise self.source.error(model.start, "the model lists no equations", f"write {model.name} /all/")
        return list(dict.fromkeys(keys))

    def _row(self, key: str) -> Row:
        """Parse the definition of an equation into a row."""
        symbols, name = self.symbols, self.equations[key].name
        if key not in self.definitions:
            raise self.source.error(self.equations[key].start, f"the equation {name} is never defined", "define it")
        start, end = self.definitions.pop(key)
        body = Statement(self.source.text[start:end], start)
        relations = [relation.lower() for relation in _RELATION.findall(body.text)]
        if len(relations) == 1 and relations[0] not in _SIGNS:
            raise self.source.error(body.start, f"{relations[0].upper()} is not supported", "use =E=, =L= or =G=")
        tokens = symbols.tokens(body)
        cut = _position(tokens, relations[0]) if len(relations) == 1 else -1
        if cut < 0:
            cause = f"the equation {name} needs exactly one of =E=, =L= and =G="
            raise self.source.error(body.start, cause, "check also for a missing ';'")
        left, right = symbols.expression(body, tokens, 0, cut), symbols.expression(body, tokens, cut + 1, len(tokens))
        node, lower, upper = bounded(symbols.graph, left, _SIGNS[relations[0]], right)
        return Row(name, node, -math.inf, math.inf) if relations[0] == "=n=" else Row(name, node, lower, upper)

    def _solve(self, statement: Statement) -> tuple[str, str, str | None, bool]:
        """Parse a Solve statement into the model, its type, the objective variable, and whether that is maximised."""
        _, model, *words = statement.text.lower().split() + [""]
        clauses = dict(zip(words[::2], words[1::2]))
        kind, sense = clauses.pop("using", "").strip("%"), next(iter(clauses), "")
        if kind in ("mcp", "emp"):
            raise self.source.error(statement.start, *_COMPLEMENTARITY)
        if kind not in _TYPES or len(words) != (3 if kind == "cns" else 5) or (kind != "cns" and sense not in _SENSES):
            remedy = "write it like 'Solve m using MINLP minimizing z;'"
            raise self.source.error(statement.start, "the Solve statement is incomplete or wrong", remedy)
        if model not in self.models:
            raise self.symbols.unknown(statement.start, "model", model)
        objective, variables = clauses.get(sense), self.symbols.variables
        if objective is not None and objective not in variables:
            raise self.symbols.unknown(statement.start, "variable", objective)
        at_the_end = objective and self.source.text[-len(objective) :].lower() == objective
        if at_the_end and any(key != objective and key.startswith(objective or "") for key in variables):
            raise self.source.error(statement.start, "the file may be cut off in the objective's name", "end with ';'")
        return model, kind, objective, _SENSES.get(sense, False)

    def _bounds(self, variable: Variable) -> tuple[float, float]:
        """Return a variable's bounds: those that were assigned, or else the defaults of its kind."""
        lower, upper = _BOUNDS.get(variable.kind, (0.0, math.inf))
        upper = self.integer_cap if variable.kind in ("integer", "semiint") else upper
        lower = lower if math.isnan(variable.lower) else variable.lower
        upper = upper if math.isnan(variable.upper) else variable.upper
        return -math.inf if lower <= -_HUGE else lower, math.inf if upper >= _HUGE else upper

    def _sos(self) -> list[SOS]:
        """Return a special ordered set for each indexed variable. Refuse an indexed variable of any other kind."""
        symbols, sets = self.symbols, []
        for members in filter(None, symbols.members.values()):
            first = symbols.variables[members[0]]
            name = first.name.partition("(")[0]
            if first.kind not in ("sos1", "sos2"):
                raise self.source.error(first.start, f"{INDEXED}, as in the variable {name}", CONVERT)
            indices = tuple(symbols.graph.data[symbols.nodes[key]] for key in members)
            sets.append(SOS(name, int(first.kind[3]), indices))
        return sets

    def problem(self, name: str, solve: Statement) -> Problem:
        """Return the Problem that the Solve statement asks for."""
        model, kind, objective, maximize = self._solve(solve)
        graph, variables, sos = self.symbols.graph, list(self.symbols.variables.values()), self._sos()
        lower, upper = np.array([self._bounds(v) for v in variables], float).reshape(-1, 2).T.copy()
        start = np.array([v.level for v in variables], float)
        # A relaxed model type, or an infinite priority, makes a discrete variable continuous.
        relaxed = np.array([kind in _RELAXED or v.priority == math.inf for v in variables], bool)
        integer = np.array([v.kind in ("binary", "integer", "semiint") for v in variables], bool)
        semi = np.array([v.kind in ("semicont", "semiint") for v in variables], bool)
        for s in sos:
            if 0 < relaxed[list(s.members)].sum() < len(s.members):
                cause = f"an infinite .prior on only some members of the set {s.name} is not supported"
                raise self.source.error(variables[s.members[0]].start, cause, "give it to all or to none")
        lower[semi & relaxed] = lower[semi & relaxed].clip(max=0)
        return Problem(
            name,
            graph,
            tuple(v.name for v in variables),
            lower,
            upper,
            integer & ~relaxed,
            np.where(np.isfinite(start), start, np.nan),
            tuple(map(self._row, self.models[model])),
            graph.constant(0) if objective is None else self.symbols.nodes[objective],
            maximize,
            tuple(s for s in sos if not relaxed[list(s.members)].all()),
            tuple(np.flatnonzero(semi & ~relaxed).tolist()),
        )
