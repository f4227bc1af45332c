"""Tokens of an infix expression to a node, by operator precedence. It serves GAMS equations and study formulas."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, islice, repeat
from typing import Any, TypeAlias

from octagon_cli.errors import InputError
from octagon_cli.formats.text import MAX_DEPTH, excerpt
from octagon_cli.model.composites import BY_NAME, Composite
from octagon_cli.model.graph import Graph

UserFunction: TypeAlias = Callable[[list[int], int | str | None], int]  # of the arguments and the chosen output
Term: TypeAlias = tuple[float, int]  # weight·node. A number is a multiple of the node of 1.
Operand: TypeAlias = Term | list[Term]  # a list is a sum that can still grow

NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?"
BRACKET, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, POWER = range(9)  # how tightly each binds
# A token's precedence, and its name in the table of functions.
INFIX = {
    "+": (SUM, "add"),
    "-": (SUM, "subtract"),
    "*": (PRODUCT, "mul"),
    "/": (PRODUCT, "div"),
    "**": (POWER, "pow"),
    "<": (COMPARISON, "lt"),
    "<=": (COMPARISON, "le"),
    ">=": (COMPARISON, "ge"),
    ">": (COMPARISON, "gt"),
    "and": (AND, "and"),
    "or": (OR, "or"),
    "xor": (OR, "xor"),
}
_PREFIX = {"-": (SIGN, "negative"), "not": (NOT, "not")}
_OPEN = (BRACKET, "(")
_NESTING = {"(": 1, ")": -1}


class FormulaError(InputError):
    """A bad expression. The message names no file; `position` is the index of the token at fault."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


def _too_deep(position: int) -> FormulaError:
    return FormulaError(f"nested deeper than the limit of {MAX_DEPTH:,}; split the expression", position)


def suggestion(name: str, known: Iterable[str], otherwise: str) -> str:
    """The remedy for an unknown name."""
    from difflib import get_close_matches

    spelled = {other.lower(): other for other in islice(known, 5000)}
    nearest = get_close_matches(name[:100].lower(), spelled, 1)
    return f"did you mean {excerpt(spelled[nearest[0]])}?" if nearest else otherwise


@dataclass(frozen=True)
class Parser:
    graph: Graph
    names: Mapping[str, int]  # variables and constants
    built_in: Mapping[str, Composite]
    infix: Mapping[str, tuple[int, str]]
    powers_from_right: bool  # whether a**b**c is a**(b**c)
    functions: Mapping[str, UserFunction] = field(default_factory=dict)

    def parse(self, tokens: Sequence[str], start: int, end: int) -> int:
        """The node of tokens[start:end]."""
        if end - start > MAX_DEPTH:  # a quick look, so that nothing is built before the refusal
            depths = accumulate(map(_NESTING.get, islice(tokens, start, end), repeat(0)))
            if max(depths) > MAX_DEPTH:
                raise _too_deep(start)
        return _Pass(self, tokens, end).run(start)


class _Pass:
    """The stacks of one expression."""

    def __init__(self, parser: Parser, tokens: Sequence[str], end: int) -> None:
        self.parser, self.graph, self.tokens, self.end = parser, parser.graph, tokens, end
        self.one = self.graph.constant(1)
        self.operands: list[Any] = []  # each an Operand
        self.operators = [_OPEN]
        self.brackets: list[tuple[int, int]] = []  # the position of the function's name or −1, and of its operands

    def run(self, k: int) -> int:
        tokens, end, names, infix = self.tokens, self.end, self.parser.names, self.parser.infix
        operands, operators = self.operands, self.operators
        while True:
            if k < end and (node := names.get(tokens[k])) is not None and (k + 1 == end or tokens[k + 1] != "("):
                operands.append((1.0, node))
                k += 1
            else:
                k = self._operand(k)
            while k < end and tokens[k] == ")":
                k = self._close(k)
            if k == end:
                break
            operator = infix.get(tokens[k])
            if operator is None:
                self._comma(k)
            else:
                if operators[-1][0] >= operator[0]:
                    self._make_way(operator[0], k)
                operators.append(operator)
            k += 1
        if self.brackets:
            raise FormulaError("a '(' is never closed; add the ')'", end - 1)
        self._reduce(OR)
        return self._node(operands[0])

    def _operand(self, first: int) -> int:
        """Read signs, opening brackets and one number or name. Returns the position after them."""
        tokens, k = self.tokens, first
        while k < self.end:
            token = tokens[k]
            if len(self.operators) > MAX_DEPTH:
                raise _too_deep(k)
            if token[0] in "0123456789.":
                self.operands.append((self._number(k), self.one))
                return k + 1
            if token in _PREFIX:
                self.operators.append(_PREFIX[token])
            elif token == "(":
                self._open(-1)
            elif token == "+":
                pass
            elif k + 1 < self.end and tokens[k + 1] == "(" and (token[0].isalpha() or token[0] == "_"):
                self._open(k)
                k += 1
            elif token in self.parser.names:
                self.operands.append((1.0, self.parser.names[token]))
                return k + 1
            else:
                raise self._unknown(k)
            k += 1
        raise FormulaError("the expression ends where a number or a name should follow; complete it", k - 1)

    def _number(self, k: int) -> float:
        try:
            value = float(self.tokens[k])
        except ValueError:
            raise self._unknown(k) from None
        if value == math.inf:
            raise FormulaError(f"the number {excerpt(self.tokens[k])} is too large; stay below 1e308", k)
        return value

    def _unknown(self, k: int) -> FormulaError:
        token = self.tokens[k]
        if token in self.parser.functions or token in self.parser.built_in:
            return FormulaError(f"{token} is a function; write {token}(...) with its arguments", k)
        if not (token[0].isalpha() or token[0] in "_'\"") or token in self.parser.infix:
            return FormulaError(f"found {excerpt(token)} where a number or a name should be; correct the expression", k)
        name = token.strip("'\"") if token[0] in "'\"" else token
        return FormulaError(f"unknown name {excerpt(name)}; {suggestion(name, self.parser.names, 'declare it')}", k)

    def _open(self, name_at: int) -> None:
        parser, name = self.parser, self.tokens[name_at]
        if name_at >= 0 and name not in parser.functions and name not in parser.built_in:
            remedy = suggestion(name, [*parser.functions, *parser.built_in], "state it with the supported functions")
            if name in parser.names:
                remedy = "to multiply, put a '*' before the bracket"
            raise FormulaError(f"unknown function {excerpt(name)}; {remedy}", name_at)
        self.operators.append(_OPEN)
        self.brackets.append((name_at, len(self.operands)))

    def _comma(self, k: int) -> None:
        if self.tokens[k] != "," or not self.brackets or self.brackets[-1][0] < 0:
            found = excerpt(self.tokens[k])
            raise FormulaError(f"found {found} where an operator should be; correct the expression", k)
        self._reduce(OR)

    def _close(self, k: int) -> int:
        if not self.brackets:
            raise FormulaError("a ')' closes nothing; remove it or add its '('", k)
        self._reduce(OR)
        self.operators.pop()
        name_at, first = self.brackets.pop()
        if name_at < 0:
            return k + 1
        name, args = self.tokens[name_at], [self._node(operand) for operand in self.operands[first:]]
        if name in self.parser.functions:
            output = _output(self.tokens[k + 1]) if k + 1 < self.end else None
            self.operands[first:] = [(1.0, self.parser.functions[name](args, output))]
            return k + (1 if output is None else 2)
        entry = self.parser.built_in[name]
        if not entry.least <= len(args) <= (entry.most or len(args)):
            wanted = entry.least if entry.least == entry.most else f"{entry.least} to {entry.most}"
            raise FormulaError(f"{name} takes {wanted} argument(s), not {len(args)}; correct the call", name_at)
        self.operands[first:] = [(1.0, entry.build(self.graph, *args))]
        return k + 1

    def _make_way(self, precedence: int, k: int) -> None:
        """Finish the operators that bind before a new one."""
        if precedence == COMPARISON:
            self._reduce(SUM)
            if self.operators[-1][0] == COMPARISON:
                raise FormulaError("comparisons cannot be chained here; join them with 'and'", k)
        elif precedence != POWER or not self.parser.powers_from_right:
            self._reduce(precedence)

    def _reduce(self, precedence: int) -> None:
        operands, operators = self.operands, self.operators
        while operators[-1][0] >= precedence:
            level, name = operators.pop()
            b = operands.pop()
            if level in (SUM, SIGN) or name == "mul":
                weight, node = b if type(b) is tuple else (1.0, self.graph.sum(b))
                if level == SIGN:
                    operands.append((-weight, node))
                elif level == PRODUCT:
                    operands[-1] = self._product(operands[-1], weight, node)
                elif type(operands[-1]) is list:
                    operands[-1].append((weight if name == "add" else -weight, node))
                else:
                    operands[-1] = [operands[-1], (weight if name == "add" else -weight, node)]
            else:
                args = [b] if level == NOT else [operands.pop(), b]
                operands.append((1.0, BY_NAME[name].build(self.graph, *map(self._node, args))))

    def _product(self, a: Operand, weight: float, node: int) -> Term:
        factor, other = a if isinstance(a, tuple) else (1.0, self.graph.sum(a))
        if other == self.one:
            return factor * weight, node
        return factor * weight, other if node == self.one else self.graph.apply("mul", other, node)

    def _node(self, operand: Operand) -> int:
        if isinstance(operand, list):
            return self.graph.sum(operand)
        return operand[1] if operand[0] == 1 else self.graph.sum([operand])


def _output(token: str) -> int | str | None:
    """What `[0]` or `.name` after a call chooses."""
    if token[0] == "[" and len(token) > 2:
        return int(token[1:-1])
    return token[1:] if token[0] == "." and token[1:].isidentifier() else None


def bounded(graph: Graph, left: int, sign: str, right: int) -> tuple[int, float, float]:
    """(body, lower, upper) of `left sign right`. A constant side stays the bound, since it scales the violation."""
    below, above = sign != ">=", sign != "<="
    if graph.op[right] != "const" and graph.op[left] == "const":
        left, right, below, above = right, left, above, below
    bound = graph.value_of(right)
    if bound is None or math.isnan(bound):
        left, bound = graph.subtract(left, right), 0.0
    return graph.flat(left), bound if above else -math.inf, bound if below else math.inf
