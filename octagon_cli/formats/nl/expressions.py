# cython: boundscheck=True
"""Parse the expressions of an .nl file, which are in prefix order, into nodes."""

from collections.abc import Callable
from typing import Any

import cython
from cython.cimports.octagon_cli.formats.nl.streams import Stream
from cython.cimports.octagon_cli.model.graph import Graph
from cython.cimports.octagon_cli.model.nodes import Terms

from octagon_cli.formats.text import MAX_DEPTH
from octagon_cli.model.composites import BY_OPCODE, Composite, piecewise_linear

_PIECEWISE, _STRING_OPCODES = 64, (61, 65)
_COUNTED = {11, 12, 54, 59, 60, 70, 71, 74, 75}  # the number of operands follows the opcode


@cython.final
@cython.cclass
class _Operator:
    """An operator says how many operands an opcode takes, and how its node is built."""

    code: cython.Py_ssize_t
    count: cython.Py_ssize_t  # the number of operands, or 0 if the file states it
    primitive: Any
    build: Any

    def __init__(self, code: int, entry: Composite) -> None:
        self.code, self.count = code, 0 if code in _COUNTED else entry.most
        self.primitive, self.build = entry.operator, entry.build


_OPERATORS = {code: _Operator(code, entry) for code, entry in BY_OPCODE.items()}


@cython.final
@cython.cclass
class Expressions:
    """This parser reads expressions from a stream. Variable k is node k; `defined` has the defined variables' nodes."""

    _stream: Stream
    _graph: Graph
    _variables: cython.Py_ssize_t
    _defined: dict[int, int]
    _operators: dict[int, _Operator]
    _waiting: list[_Operator]  # the operators whose operands are still being read
    _spans: Terms  # for each waiting operator: how many operands it takes, and where they begin
    _operands: Terms

    def __init__(
        self, stream: Stream, graph: Graph, variables: int, defined: dict[int, int], special: Any = ()
    ) -> None:
        """Set up the operators. The composites in `special` replace the usual ones that have their opcodes."""
        self._operators = _OPERATORS | {entry.nl: _Operator(entry.nl, entry) for entry in special}
        self._stream, self._graph, self._variables, self._defined = stream, graph, variables, defined
        self._waiting, self._spans, self._operands = [], Terms(), Terms()

    def variable(self, index: int) -> int:
        """Return the node of an ordinary or a defined variable."""
        if 0 <= index < self._variables:
            return index
        if index not in self._defined:
            raise self._stream.error(f"the variable v{index} is out of range, or is used before it is defined")
        return self._defined[index]

    def read(self) -> int:
        """Read one expression and return its node. A stack replaces recursion, since nesting may be very deep."""
        stream, spans, operands = self._stream, self._spans, self._operands
        node: cython.Py_ssize_t
        while True:
            letter = stream.token()
            if letter == "n":
                node = self._graph.constant(stream.real)
            elif letter == "v":
                node = stream.index if 0 <= stream.index < self._variables else self.variable(stream.stated())
            else:
                operator: _Operator = self._operators.get(stream.index) or self._special(stream.stated())
                count: cython.double = operator.count or self._count(operator.code)
                if count:
                    self._waiting.append(operator)
                    spans.append(count, operands.size)
                    if spans.size > MAX_DEPTH:
                        raise stream.error(f"nested deeper than the limit of {MAX_DEPTH:,}", "split it")
                    continue
                node = operator.build(self._graph)
            while spans.size:
                operands.append(1.0, node)
                first = spans.keys[spans.size - 1]
                if operands.size - first < spans.weights[spans.size - 1]:
                    break
                node = self._built(self._waiting.pop(), first)
                spans.size, operands.size = spans.size - 1, first
            else:
                return node

    @cython.cfunc
    @cython.exceptval(-1)
    def _built(self, operator: _Operator, first: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Return the node of the operator on the operands from `first` on. The most common ones need no Python call."""
        graph, nodes, end = self._graph, self._operands.keys, self._operands.size
        if operator.code == 0 or operator.code == 54:
            return graph.sum_of(self._operands, first, 0.0)
        if operator.code == 1:
            return graph.subtract(nodes[first], nodes[first + 1])
        if operator.code == 2:
            return graph.times(nodes[first], nodes[first + 1])
        if operator.primitive is not None:
            return graph.operation(operator.primitive, nodes[first], nodes[first + 1] if end > first + 1 else -1)
        return operator.build(graph, *[nodes[k] for k in range(first, end)])

    def _special(self, opcode: int) -> _Operator:
        """Return the operator of a piecewise-linear term. Refuse every other opcode that the table lacks."""
        if opcode == _PIECEWISE:
            return _Operator(opcode, Composite(self._piecewise()))
        if opcode in _STRING_OPCODES:
            raise self._stream.error(f"the operator o{opcode} on strings is not supported", "state it with numbers")
        raise self._stream.error(f"there is no operator o{opcode}")

    def _count(self, opcode: int) -> int:
        """Read and check the number of operands that follows an opcode."""
        count, entry = self._stream.record("i")[0], BY_OPCODE[opcode]
        if not entry.least <= count <= (entry.most or count):
            limit = f"from {entry.least} to {entry.most}" if entry.most else f"at least {entry.least}"
            raise self._stream.error(f"o{opcode} has {count} operands, but takes {limit}", "restate it")
        return min(count, len(self._stream.data))  # no more can follow

    def _piecewise(self) -> Callable[..., int]:
        """Read the alternating slopes and breakpoints of a piecewise-linear term.

        Return a function that builds the term from its operand, which follows them.
        """
        stream, numbers = self._stream, []
        for _ in range(min(2 * max(stream.record("i")[0], 0) - 1, len(stream.data))):
            if stream.token() != "n":
                raise stream.error("a slope or breakpoint of a piecewise-linear term is not a constant")
            numbers.append(stream.real)
        if not numbers or numbers[1::2] != sorted(numbers[1::2]):
            raise stream.error("a piecewise-linear term needs a slope, and breakpoints in rising order")
        return lambda graph, x: piecewise_linear(graph, x, numbers[::2], numbers[1::2])
