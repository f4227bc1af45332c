"""Read an LP file, as CPLEX, Gurobi, SCIP, HiGHS and Pyomo write it, into a Problem."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from octagon_cli.formats.builder import OBJECTIVE, Builder
from octagon_cli.formats.lp.names import whole_words
from octagon_cli.formats.lp.tokens import Tokens
from octagon_cli.model.problem import Problem

_INFINITY = "inf", "infinity"


class _Sum(NamedTuple):
    terms: list[tuple[float, int]]  # weights and nodes
    constant: float


def parse_lp(text: str, name: str, place: str) -> Problem:
    """Return the model that the text of an LP file states. `place` names the file in messages."""
    builder = Builder(place, text)
    _Reader(Tokens(text, builder, whole_words(text, builder)), builder).read()
    return builder.problem(name)


def _sides(relation: str, value: float) -> tuple[float | None, float | None]:
    """Return the lower and upper side that `… relation value` states, with None for a side that it leaves open."""
    return None if "<" in relation else value, None if ">" in relation else value


class _Reader:
    """This recursive-descent parser passes the statements of an LP file to a builder."""

    def __init__(self, tokens: Tokens, builder: Builder) -> None:
        self._tokens, self._builder = tokens, builder

    def read(self) -> None:
        """Read the objective, and then each section up to End."""
        tokens, builder = self._tokens, self._builder
        if tokens.kind != "section" or tokens.word not in ("minimize", "maximize"):
            raise tokens.unexpected("Minimize or Maximize", "give an LP file in CPLEX's format, or name its --format")
        builder.maximize = tokens.take() == "maximize"
        self._label()
        self._add(OBJECTIVE, objective := self._sum())
        builder.add_constant(OBJECTIVE, objective.constant)
        statements: dict[str, Callable[[], object]] = {
            "rows": self._row,
            "cuts": self._relation,  # they cut off no solution, so they are dropped
            "bounds": self._bound,
            "integers": partial(self._declare, builder.integer),
            "binaries": partial(self._declare, builder.binary),
            "semicontinuous": partial(self._declare, builder.semicontinuous),
            "sets": self._sets,
        }
        while (section := tokens.expect("section", "a sign or a section" if tokens.in_section else "End")) != "end":
            if section not in statements:
                raise builder.error("this is a second objective", "state one")
            while tokens.in_section:
                statements[section]()
        if tokens.kind != "nothing":
            raise tokens.unexpected("the end of the file", "remove what follows End")

    def _label(self) -> str:
        """Take a label and return it without its colon, or return "" if none comes next."""
        return self._tokens.take().rstrip(":").rstrip() if self._tokens.kind == "label" else ""

    def _column(self) -> int:
        """Take a variable's name, and return its index."""
        return self._builder.column(self._tokens.expect("name", "a variable"))

    def _sign(self) -> float:
        """Take any number of signs, and return their product."""
        sign = 1.0
        while self._tokens.kind == "sign":
            sign = -sign if self._tokens.take() == "-" else sign
        return sign

    def _is_number(self) -> bool:
        return self._tokens.kind == "number" or self._tokens.word.lower() in _INFINITY

    def _value(self) -> float:
        """Take a signed number, which may be infinite."""
        sign = self._sign()
        if not self._is_number():
            raise self._tokens.unexpected("a number")
        return sign * float(self._tokens.take())

    def _quadratic(self, factor: float) -> list[tuple[float, int]]:
        """Read `[ a x^2 + b x*y ]` with any divisor that follows, and return its terms times `factor`."""
        tokens, builder = self._tokens, self._builder
        terms: list[tuple[float, int]] = []
        tokens.take()
        while tokens.word != "]":
            if terms and tokens.kind != "sign":
                raise tokens.unexpected("a sign or ']'")
            weight = self._sign() * (builder.finite(tokens.take()) if tokens.kind == "number" else 1.0)
            j = self._column()
            if tokens.kind != "name" and tokens.word not in ("*", "^"):  # older versions of SCIP leave out the *
                raise tokens.unexpected("'*' or '^'", "keep only products and squares within [ ]")
            k = self._column() if tokens.kind == "name" or tokens.take() == "*" else None
            if k is None and self._value() != 2:
                raise builder.error("an LP file has no power but 2", "write the model as .nl or .gms")
            terms.append((weight, builder.product(j, j if k is None else k)))
        tokens.take()
        if tokens.word == "/":
            tokens.take()
            if self._value() != 2:
                raise builder.error("[ ] can be divided only by 2")
            factor /= 2
        return [(factor * weight, node) for weight, node in terms]

    def _sum(self, may_be_side: bool = False) -> _Sum:
        """Read a sum of terms. With `may_be_side`, a leading number that ends its line is the entire sum."""
        tokens, builder, constant = self._tokens, self._builder, 0.0
        terms: list[tuple[float, int]] = []
        more = tokens.kind in ("sign", "number", "name") or tokens.word == "["
        while more:
            weight, numbered = self._sign(), self._is_number()
            if numbered:
                weight *= float(tokens.take())
                if may_be_side and not terms and (tokens.begins_line or not tokens.in_section):
                    return _Sum(terms, constant + weight)
            if math.isinf(weight) and (terms or tokens.kind != "relation"):
                raise builder.error("a coefficient is infinite")
            if tokens.word == "[":
                terms += self._quadratic(weight)
            elif tokens.kind == "name" or not numbered:
                terms.append((weight, builder.nodes[self._column()]))
            else:
                constant += weight
            if tokens.word in ("*", "^"):
                raise tokens.unexpected("a sign", "write 2 x for a multiple, and put products and squares within [ ]")
            more = tokens.kind == "sign"
        return _Sum(terms, constant)

    def _add(self, row: int, body: _Sum) -> None:
        for weight, node in body.terms:
            self._builder.add(row, weight, node)

    def _comparison(self) -> tuple[_Sum, float, float]:
        """Read `sum ≤ a` or `a ≤ sum ≤ b`, with any relation, and return the sum and its lower and upper side.

        The sum's constant has been moved over to the sides.
        """
        tokens, lower, upper = self._tokens, None, None
        body, relation = self._sum(), tokens.expect("relation", "a sign, <=, >= or =")
        if not body.terms:
            if not tokens.in_section or tokens.kind == "label":
                raise tokens.unexpected("a number")
            left, body = body.constant, self._sum(may_be_side=True)
            if body.terms or tokens.kind == "relation":
                upper, lower = _sides(relation, left)
                relation = tokens.take() if tokens.kind == "relation" else ""
            else:  # a row with no variables
                (lower, upper), body, relation = _sides(relation, body.constant), _Sum([], left), ""
        if relation:
            low, high = _sides(relation, self._value())
            if None not in (lower, low) or None not in (upper, high):
                raise self._builder.error("the two relations of a range do not point the same way")
            lower, upper = lower if low is None else low, upper if high is None else high
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if not math.isfinite(body.constant):
            raise self._builder.error("a constant is infinite")
        return body, lower - body.constant, upper - body.constant

    def _relation(self) -> tuple[str, tuple[int, float] | None, _Sum, float, float]:
        """Read a constraint, and return its name, any indicator with its value, its body and its two sides."""
        tokens, builder, name, switch = self._tokens, self._builder, self._label(), None
        body, lower, upper = self._comparison()
        if tokens.kind == "arrow":
            if tokens.take() != "->":
                raise builder.error("an equivalence is not supported", "state each direction with ->")
            (weight, node), *others = body.terms or [(0.0, 0)]
            if others or weight != 1 or lower != upper or builder.graph.op[node] != "var":
                raise builder.error("the left of -> is no test of one variable", "write it as b = 1 or b = 0")
            switch = builder.graph.data[node], lower
            body, lower, upper = self._comparison()
        if tokens.in_section and not tokens.begins_line and tokens.kind != "label":
            raise tokens.unexpected("the end of the line", "keep variables on the left, and one number on the right")
        return name, switch, body, lower, upper

    def _row(self) -> None:
        name, switch, body, lower, upper = self._relation()
        self._add(row := self._builder.row(name, lower, upper), body)
        if switch:
            self._builder.add_indicator(row, *switch)

    def _bound(self) -> None:
        """Read one statement of the Bounds section: `a ≤ x`, `x ≤ b`, `a ≤ x ≤ b`, `x = a` or `x free`."""
        tokens, builder = self._tokens, self._builder
        if tokens.kind == "sign" or self._is_number():
            value = self._value()
            upper, lower = _sides(tokens.expect("relation", "<=, >= or ="), value)
            builder.bound(k := self._column(), lower, upper)
            if tokens.kind != "relation":
                return
        else:
            k = self._column()
            if tokens.word.lower() == "free":
                tokens.take()
                builder.bound(k, -math.inf, math.inf)
                return
        builder.bound(k, *_sides(tokens.expect("relation", "<=, >=, = or free"), self._value()))

    def _declare(self, kind: set[int]) -> None:
        """Take a variable, and add it to the integer, binary or semicontinuous ones."""
        kind.add(self._column())

    def _sets(self) -> None:
        """Read special ordered sets, each written `name: S1:: x:1 y:2`.

        Only what follows a label tells a member from the name of the next set.
        """
        tokens, builder = self._tokens, self._builder
        label = self._label()
        while label or tokens.in_section:
            name, order, line, members = label, int(tokens.expect("order", "S1:: or S2::")[1]), builder.line, []
            while (label := self._label()) and tokens.kind != "order":
                members.append((self._value(), builder.column(label)))
            builder.line = line
            builder.add_sos(name, order, members)
