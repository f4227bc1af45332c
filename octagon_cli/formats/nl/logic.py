"""Restate the logical constraints of an .nl file as rows whose bodies are their violations.

A test is a node that is 0 or 1, and so allows no tolerance. Its violation is at most 0 just where it holds: a − b for
a ≤ b, the least of the parts for `or`, and the greatest for `and`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from octagon_cli.arrays import Array
from octagon_cli.model.composites import BY_NAME, Composite
from octagon_cli.model.conditions import greatest, least
from octagon_cli.model.graph import Affine, Graph
from octagon_cli.model.problem import Row


class _Violations(NamedTuple):
    """These two nodes are at most 0 just where a test is true, and just where it is false."""

    of_true: int
    of_false: int


class Logic:
    """This translator derives the violation of each test from those of its parts, and remembers them."""

    def __init__(self, graph: Graph, integer: Array) -> None:
        self._graph, self._integer = graph, integer
        self._partial = bytearray()  # whether each node may be undefined
        self._violations: dict[int, _Violations] = {}  # for the "step" and "if" nodes that are tests

    def connectives(self) -> list[Composite]:
        """Return versions of `or` and `and` that short-circuit.

        As in AMPL, what follows the operand that decides them may be undefined.
        """
        entries = ((BY_NAME[name], name in ("or", "any")) for name in ("or", "any", "and", "all"))
        return [replace(entry, build=self._lazy(entry, either)) for entry, either in entries]

    def _lazy(self, eager: Composite, either: bool) -> Callable[..., int]:
        """Return a builder of `or` (if `either`) or `and` that nests if-then-else where an operand may be undefined."""

        def build(graph: Graph, *tests: int) -> int:
            if not any(map(self._is_partial, tests[1:])):
                return eager.build(graph, *tests)
            rest, decided = eager.build(graph, tests[-1]), graph.constant(either)
            for test in tests[-2::-1]:
                rest = BY_NAME["ifthen"].build(graph, test, *(decided, rest)[:: 1 if either else -1])
            return rest

        return build

    def _is_partial(self, node: int) -> bool:
        """Tell whether a node may be undefined at some point."""
        graph, partial = self._graph, self._partial
        for new in range(len(partial), node + 1):
            partial.append(graph.is_partial(new) or any(partial[arg] for arg in graph.args[new]))
        return bool(partial[node])

    def row(self, name: str, test: int) -> Row:
        """Return the row `violation ≤ 0` that holds just where the test is true."""
        graph, test = self._graph, BY_NAME["all"].build(self._graph, test)  # 0 or 1, even if a number was given
        for node in graph.below([test], self._violations):
            if node in self._violations:
                continue
            if graph.op[node] == "step":
                self._violations[node] = self._comparison(node)
            elif graph.op[node] == "if" and (choice := self._choice(node)):
                self._violations[node] = choice
        known = self._known(test)
        return Row(
            name, graph.flat(known.of_true if known else graph.scale(-1, test, 1.0)), -math.inf, 0.0, disjunctive=True
        )

    def _known(self, node: int) -> _Violations | None:
        """Return the violations of a constant test, a translated one or its negation, and None for any other node."""
        graph = self._graph
        if (value := graph.value_of(node)) is not None:
            return _Violations(graph.constant(1 - value), node) if value in (0, 1) else None
        if graph.op[node] == "sum" and graph.data[node] == ((-1.0,), 1.0):
            opposite = self._violations.get(graph.args[node][0])
            return opposite and _Violations(opposite.of_false, opposite.of_true)
        return self._violations.get(node)

    def _choice(self, node: int) -> _Violations | None:
        """Return the violations of an if-then-else of three tests, or None if one of its parts is no test."""
        graph, (test, *branches) = self._graph, self._graph.args[node]
        condition, first, second = map(self._known, (test, *branches))
        if not (condition and first and second):
            return None
        if any(map(self._is_partial, branches)):
            return _Violations(*(graph.apply("if", test, a, b) for a, b in zip(first, second)))
        # (not test or first) and (test or second)
        cases = (
            (self._either(condition.of_false, a), self._either(condition.of_true, b)) for a, b in zip(first, second)
        )
        return _Violations(*(self._both(*case) for case in cases))

    def _either(self, *parts: int) -> int:
        return self._joined(least, parts, False)

    def _both(self, *parts: int) -> int:
        return self._joined(greatest, parts, True)

    def _joined(self, join: Callable[..., int], parts: tuple[int, ...], neutral: bool) -> int:
        """Join violations by their least or their greatest.

        A constant part is left out if its truth is `neutral`, and otherwise decides the result.
        """
        graph = self._graph
        values = [graph.value_of(part) for part in parts]
        if any(value is not None and (value <= 0) != neutral for value in values):
            return graph.constant(neutral)
        open_parts = [part for part, value in zip(parts, values) if value is None]
        return join(graph, *open_parts) if open_parts else graph.constant(not neutral)

    def _comparison(self, step: int) -> _Violations:
        """Return the violations of step(s), which tests s ≥ 0."""
        graph, (s,) = self._graph, self._graph.args[step]
        form = graph.affine(s)
        if not math.isfinite(form.constant + sum(form.weights.values())):
            return _Violations(graph.scale(-1, step, 1.0), step)
        if connective := self._connective(form):
            return connective
        if all(weight % 1 == 0 and self._is_integral(node) for node, weight in form.weights.items()):
            s = graph.combine(form.weights, math.floor(form.constant))  # s < 0 is then s ≤ −1
            return _Violations(graph.scale(-1, s), graph.scale(1, s, 1.0))
        return _Violations(graph.scale(-1, s), step)  # no tolerance can be granted to s < 0

    def _is_integral(self, node: int) -> bool:
        op = self._graph.op[node]
        return bool(self._integer[self._graph.data[node]]) if op == "var" else op == "floor" or node in self._violations

    def _connective(self, form: Affine) -> _Violations | None:
        """Return the violations of `form ≥ 0` if it counts tests and needs any one of them, or all of them.

        A count that always or never holds gives constants, and any other form gives None.
        """
        graph, parts, needed = self._graph, [], -form.constant
        for node, weight in form.weights.items():
            inner = graph.args[node][0] if graph.op[node] == "abs" else node  # a test is its own absolute value
            if (known := self._known(inner)) is None:
                return None
            parts.append(known if weight > 0 else _Violations(known.of_false, known.of_true))
            needed -= min(weight, 0)
        sizes = [abs(weight) for weight in form.weights.values()]
        if not 0 < needed <= sum(sizes):
            return _Violations(graph.constant(needed > 0), graph.constant(needed <= 0))
        true, false = zip(*parts)
        if needed <= min(sizes):
            return _Violations(self._either(*true), self._both(*false))
        return _Violations(self._both(*true), self._either(*false)) if needed > sum(sizes) - min(sizes) else None
