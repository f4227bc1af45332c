# cython: boundscheck=True, wraparound=True
"""Parse the tokens of an infix expression into a node, by operator precedence, for GAMS and for study formulas."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import accumulate, islice, repeat
from typing import Any, TypeAlias

import cython
from cython.cimports.libc.math import isinf
from cython.cimports.octagon_cli.model.graph import Graph
from cython.cimports.octagon_cli.model.nodes import Terms

from octagon_cli.errors import InputError
from octagon_cli.formats.text import MAX_DEPTH, excerpt
from octagon_cli.model.composites import BY_NAME, Composite

UserFunction: TypeAlias = Callable[[list[int], int | str | None], int]  # (arguments, chosen output) to a node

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
    """An expression is not valid. The message names no file; `position` is the index of the token at fault."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


def _too_deep(position: int) -> FormulaError:
    return FormulaError(f"nested deeper than the limit of {MAX_DEPTH:,}; split the expression", position)


def suggestion(name: str, known: Iterable[str], otherwise: str) -> str:
    """Return the remedy for an unknown name: the closest known name as a question, or `otherwise` if none is close."""
    from difflib import get_close_matches

    spelled = {other.lower(): other for other in islice(known, 5000)}
    nearest = get_close_matches(name[:100].lower(), spelled, 1)
    return f"did you mean {excerpt(spelled[nearest[0]])}?" if nearest else otherwise


@cython.final
@cython.cclass
class _ShortNames:
    """This hash table caches the nodes of variables whose names fit in 8 bytes.

    It is one array, since a large dictionary misses the CPU's cache at each step.
    """

    table: Any  # pairs of a packed name and its node, probed linearly
    slots: cython.p_ulonglong
    room: cython.ulonglong

    @cython.cfunc
    @cython.exceptval(-2)
    def node(self, token: str, names: dict[str, int], graph: Graph) -> cython.Py_ssize_t:
        """Return the node of a name, or −1 if the name is unknown."""
        key: cython.ulonglong = 0
        for c in token:
            if key >> 56 or not "!" <= c <= "~":
                return names.get(token, -1)
            key = key << 8 | ord(c)
        if self.room < cython.cast(cython.ulonglong, 3 * len(names) // 2 + 1):
            self.room = 2 * len(names) + 1
            self.table = bytearray(16 * self.room)
            self.slots = cython.cast(cython.p_ulonglong, cython.cast(cython.p_char, self.table))
        slot: cython.ulonglong = (key * cython.cast(cython.ulonglong, 0x9E3779B97F4A7C15) >> 32) * self.room >> 32
        while self.slots[2 * slot] and self.slots[2 * slot] != key:
            slot = slot + 1 if slot + 1 < self.room else 0
        if self.slots[2 * slot]:
            return self.slots[2 * slot + 1]
        node: cython.Py_ssize_t = names.get(token, -1)
        if node >= 0 and not graph.is_constant(node):  # a parameter can be assigned again
            self.slots[2 * slot], self.slots[2 * slot + 1] = key, node
        return node


@dataclass(frozen=True)
class Parser:
    """A parser holds the names, functions and operators of one language, and the graph that gets the nodes."""

    graph: Any
    names: Mapping[str, int]  # variables and constants
    built_in: Mapping[str, Composite]
    infix: dict[str, tuple[int, str]]
    powers_from_right: bool  # whether a**b**c is a**(b**c)
    functions: Mapping[str, UserFunction] = field(default_factory=dict)
    short_names: Any = field(default_factory=_ShortNames)

    def parse(self, tokens: list[str], start: int, end: int) -> int:
        """Return the node of the expression tokens[start:end]."""
        if end - start > MAX_DEPTH:  # a quick look, so that nothing is built before the refusal
            depths = accumulate(map(_NESTING.get, islice(tokens, start, end), repeat(0)))
            if max(depths) > MAX_DEPTH:
                raise _too_deep(start)
        return _Pass(self, tokens, end).run(start)


@cython.cfunc
@cython.exceptval(check=False)
def _short_decimal(token: str) -> float:
    """Return the value of a decimal of up to 15 characters, or −1 for any other token.

    The digits and their power of 10 are exact, so their quotient is correctly rounded.
    """
    digits, scale, point = 0.0, 1.0, False
    if len(token) > 15 or token == ".":
        return -1
    for c in token:
        if "0" <= c <= "9":
            digits = 10 * digits + (ord(c) - ord("0"))
            scale *= 10 if point else 1
        elif c == "." and not point:
            point = True
        else:
            return -1
    return digits / scale


@cython.final
@cython.cclass
class _Operand:
    """An operand is weight·node, or a sum that can still grow. A number is a multiple of the node of 1."""

    weight: cython.double
    node: cython.Py_ssize_t
    terms: Terms


@cython.final
@cython.cclass
class _Pass:
    """A pass parses one expression by the shunting-yard algorithm, with a stack each of operands and operators."""

    parser: Any
    names: Any
    short_names: _ShortNames
    functions: Any
    built_in: Any
    max_depth: cython.Py_ssize_t
    graph: Graph
    tokens: list[str]
    end: cython.Py_ssize_t
    one: cython.Py_ssize_t
    operands: list[_Operand]
    operators: list[tuple[int, str]]
    brackets: list[tuple[int, int]]  # the position of the function's name or −1, and of its operands

    def __init__(self, parser: Parser, tokens: list[str], end: int) -> None:
        self.parser, self.graph, self.tokens, self.end = parser, parser.graph, tokens, end
        self.names, self.functions, self.built_in = parser.names, parser.functions, parser.built_in
        self.short_names, self.one, self.max_depth = parser.short_names, self.graph.constant(1), MAX_DEPTH
        self.operands, self.operators, self.brackets = [], [_OPEN], []

    @cython.cfunc
    def _push(self, weight: cython.double, node: cython.Py_ssize_t) -> None:
        operand: _Operand = _Operand.__new__(_Operand)
        operand.weight, operand.node = weight, node
        self.operands.append(operand)

    def run(self, k: cython.Py_ssize_t) -> int:
        """Parse from token k to the end, and return the expression's node."""
        tokens, end, operators = self.tokens, self.end, self.operators
        infix: dict[str, tuple[int, str]] = self.parser.infix
        while True:
            k = self._operand(k)
            while k < end and tokens[k] == ")":
                k = self._close(k)
            if k == end:
                break
            operator = infix.get(tokens[k])
            if operator is None:
                self._comma(k)
            else:
                if self._level() >= cython.cast(cython.Py_ssize_t, operator[0]):
                    self._make_way(operator, k)
                operators.append(operator)
            k += 1
        if self.brackets:
            raise FormulaError("a '(' is never closed; add the ')'", end - 1)
        self._reduce(OR)
        return self._node(self.operands[0])

    @cython.cfunc
    @cython.exceptval(-1)
    def _level(self) -> cython.Py_ssize_t:
        """Return the precedence of the operator on top of the stack."""
        return self.operators[-1][0]

    @cython.cfunc
    @cython.exceptval(-1)
    def _operand(self, first: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Read signs, opening brackets and one number or name. Return the position after them."""
        tokens, k = self.tokens, first
        while k < self.end:
            token: str = tokens[k]
            if len(self.operators) > self.max_depth:
                raise _too_deep(k)
            c, called = token[0], k + 1 < self.end and tokens[k + 1] == "("
            if c in "0123456789.":
                self._push(self._number(k), self.one)
                return k + 1
            if not called and (k == first or token not in _PREFIX) and (node := self._named(token)) >= 0:
                self._push(1.0, node)
                return k + 1
            if token in _PREFIX:
                self.operators.append(_PREFIX[token])
            elif token == "(":
                self._open(-1)
            elif token == "+":
                pass
            elif called and (c.isalpha() or c == "_"):
                self._open(k)
                k += 1
            elif token in self.names:
                self._push(1.0, self.names[token])
                return k + 1
            else:
                raise self._unknown(k)
            k += 1
        raise FormulaError("the expression ends where a number or a name should follow; complete it", k - 1)

    @cython.cfunc
    @cython.exceptval(-2)
    def _named(self, token: str) -> cython.Py_ssize_t:
        """Return the node of a name, or −1 if the name is unknown."""
        if type(self.names) is dict:
            return self.short_names.node(token, self.names, self.graph)
        return self.names.get(token, -1)

    @cython.cfunc
    @cython.exceptval(-1)
    def _number(self, k: cython.Py_ssize_t) -> float:
        if (value := _short_decimal(self.tokens[k])) >= 0:
            return value
        try:
            value = float(self.tokens[k])
        except ValueError:
            raise self._unknown(k) from None
        if isinf(value):
            raise FormulaError(f"the number {excerpt(self.tokens[k])} is too large; stay below 1e308", k)
        return value

    def _unknown(self, k: int) -> FormulaError:
        """Return the error for token k, which stands where an operand should and is none."""
        token = self.tokens[k]
        if token in self.functions or token in self.built_in:
            return FormulaError(f"{token} is a function; write {token}(...) with its arguments", k)
        if not (token[0].isalpha() or token[0] in "_'\"") or token in self.parser.infix:
            return FormulaError(f"found {excerpt(token)} where a number or a name should be; correct the expression", k)
        name = token.strip("'\"") if token[0] in "'\"" else token
        return FormulaError(f"unknown name {excerpt(name)}; {suggestion(name, self.names, 'declare it')}", k)

    @cython.cfunc
    def _open(self, name_at: cython.Py_ssize_t) -> None:
        """Open a bracket. `name_at` is the position of the function that it calls, or −1 if it only groups."""
        name = self.tokens[name_at]
        if name_at >= 0 and name not in self.built_in and name not in self.functions:
            remedy = suggestion(name, [*self.functions, *self.built_in], "state it with the supported functions")
            if name in self.names:
                remedy = "to multiply, put a '*' before the bracket"
            raise FormulaError(f"unknown function {excerpt(name)}; {remedy}", name_at)
        self.operators.append(_OPEN)
        self.brackets.append((name_at, len(self.operands)))

    def _comma(self, k: int) -> None:
        """Finish an argument of a call at token k. Any token but a comma within a call is an error."""
        if self.tokens[k] != "," or not self.brackets or self.brackets[-1][0] < 0:
            found = excerpt(self.tokens[k])
            raise FormulaError(f"found {found} where an operator should be; correct the expression", k)
        self._reduce(OR)

    @cython.cfunc
    @cython.exceptval(-1)
    def _close(self, k: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Close the bracket at token k, and apply its function if it has one. Return the position to go on from."""
        if not self.brackets:
            raise FormulaError("a ')' closes nothing; remove it or add its '('", k)
        self._reduce(OR)
        self.operators.pop()
        name_at, first = self.brackets.pop()
        if name_at < 0:
            return k + 1
        name, args = self.tokens[name_at], [self._node(operand) for operand in self.operands[first:]]
        del self.operands[first:]
        if name in self.functions:
            output = _output(self.tokens[k + 1]) if k + 1 < self.end else None
            self._push(1.0, self.functions[name](args, output))
            return k + (1 if output is None else 2)
        entry = self.built_in[name]
        if not entry.least <= len(args) <= (entry.most or len(args)):
            wanted = entry.least if entry.least == entry.most else f"{entry.least} to {entry.most}"
            raise FormulaError(f"{name} takes {wanted} argument(s), not {len(args)}; correct the call", name_at)
        self._push_call(entry, args)
        return k + 1

    @cython.cfunc
    def _push_call(self, entry: Any, args: list[int]) -> None:
        if entry.operator is None:
            self._push(1.0, entry.build(self.graph, *args))
        else:
            self._push(1.0, self.graph.operation(entry.operator, args[0], args[1] if len(args) > 1 else -1))

    @cython.cfunc
    def _make_way(self, operator: tuple[int, str], k: cython.Py_ssize_t) -> None:
        """Apply the stacked operators that bind before a new one."""
        precedence, name = operator
        if name == "add" or name == "mul":  # spares the most common ones the look-ups below
            self._reduce(precedence)
        elif precedence == COMPARISON:
            self._reduce(SUM)
            if self._level() == COMPARISON:
                raise FormulaError("comparisons cannot be chained here; join them with 'and'", k)
        elif precedence != POWER or not self.parser.powers_from_right:
            self._reduce(precedence)

    @cython.cfunc
    def _reduce(self, precedence: cython.Py_ssize_t) -> None:
        """Apply the stacked operators for as long as they bind at least as tightly as `precedence`."""
        operands = self.operands
        a: _Operand
        b: _Operand
        while self._level() >= precedence:
            name: str = self.operators.pop()[1]
            b = operands.pop()
            if name == "negative":
                self._close_sum(b)
                self._push(-b.weight, b.node)
            elif name == "mul":
                self._multiply(operands[-1], b)
            elif name == "add" or name == "subtract":
                self._close_sum(b)
                a = operands[-1]
                if a.terms is None:
                    a.terms = Terms()
                    a.terms.append(a.weight, a.node)
                a.terms.append(b.weight if name == "add" else -b.weight, b.node)
            else:
                args = [] if name == "not" else [self._node(operands.pop())]
                self._push_call(BY_NAME[name], [*args, self._node(b)])

    @cython.cfunc
    def _close_sum(self, operand: _Operand) -> None:
        """Turn an operand that is a growing sum into a single node."""
        if operand.terms is not None:
            operand.weight, operand.node, operand.terms = 1.0, self.graph.sum_of(operand.terms, 0, 0.0), None

    @cython.cfunc
    def _multiply(self, a: _Operand, b: _Operand) -> None:
        """Multiply `a` by `b` in place. Weights are merged, unless that may round and the graph is kept as written."""
        self._close_sum(b)
        self._close_sum(a)
        exact = (a.node == self.one or b.node == self.one) and (abs(a.weight) == 1 or abs(b.weight) == 1)
        if self.graph.as_written and not exact:
            a.weight, a.node = 1.0, self.graph.times(self._node(a), self._node(b))
            return
        a.weight *= b.weight
        if a.node == self.one:
            a.node = b.node
        elif b.node != self.one:
            a.node = self.graph.operation("mul", a.node, b.node)

    @cython.cfunc
    @cython.exceptval(-1)
    def _node(self, operand: _Operand) -> cython.Py_ssize_t:
        self._close_sum(operand)
        return operand.node if operand.weight == 1 else self.graph.scale(operand.weight, operand.node)


def _output(token: str) -> int | str | None:
    """Return the output that `[0]` or `.name` after a call chooses, or None for any other token."""
    if token[0] == "[" and len(token) > 2:
        return int(token[1:-1])
    return token[1:] if token[0] == "." and token[1:].isidentifier() else None


def bounded(graph: Graph, left: int, sign: str, right: int) -> tuple[int, float, float]:
    """Return (body, lower, upper) of `left sign right`.

    A constant side stays the bound, since it scales the violation.
    """
    below, above = sign != ">=", sign != "<="
    if graph.op[right] != "const" and graph.op[left] == "const":
        left, right, below, above = right, left, above, below
    bound = graph.value_of(right)
    if bound is None or math.isnan(bound):
        left, bound = graph.subtract(left, right), 0.0
    return graph.flat(left), bound if above else -math.inf, bound if below else math.inf
