"""The expression DAG. A node is an index; equal expressions get the same one, and arguments precede their users."""

import heapq
import math
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from octagon_cli.model.function import Function
from octagon_cli.model.operators import OPERATORS


class Affine(NamedTuple):
    """constant + Σ weight·node, over nodes that are neither sums nor constants."""

    weights: dict[int, float]
    constant: float


class Graph:
    """Node n is op[n] applied to args[n].

    Beside the operators of the table there are four kinds, told apart by what data[n] holds: "const" (the value),
    "var" (the variable's index), "sum" (the weights and a constant) and "call" (the function and which output).
    A constant that is undefined, such as log(0), is NaN.
    """

    def __init__(self) -> None:
        self.op: list[str] = []
        self.args: list[tuple[int, ...]] = []
        self.data: list[Any] = []
        self._index: dict[tuple[str, tuple[int, ...], Any], int] = {}
        self._flat: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.op)

    def _node(self, op: str, args: tuple[int, ...], data: Any = None) -> int:
        node = self._index.setdefault((op, args, data), len(self.op))
        if node == len(self.op):
            self.op.append(op)
            self.args.append(args)
            self.data.append(data)
        return node

    def constant(self, value: float) -> int:
        return self._node("const", (), float(value) + 0.0 if math.isfinite(value) else math.nan)

    def variable(self, index: int) -> int:
        return self._node("var", (), index)

    def call(self, function: Function, args: Sequence[int], output: int = 0) -> int:
        return self._node("call", tuple(map(self.flat, args)), (function, output))

    def value_of(self, node: int) -> float | None:
        """The value of a constant node."""
        return self.data[node] if self.op[node] == "const" else None

    def sum(self, terms: Iterable[tuple[float, int]], constant: float = 0.0) -> int:
        """constant + Σ weight·node. Sums inside stay nested, so this costs no more than its own terms."""
        weights, args = [], []
        for weight, node in terms:
            if self.op[node] == "const":
                constant += weight * self.data[node]
            elif weight:
                weights.append(float(weight))
                args.append(node)
        if not args or not math.isfinite(constant):
            return self.constant(constant)
        if not all(map(math.isfinite, weights)):
            return self.constant(math.nan)
        if weights == [1.0] and not constant:
            return args[0]
        return self._node("sum", tuple(args), (tuple(weights), float(constant)))

    def add(self, a: int, b: int) -> int:
        return self.sum([(1.0, a), (1.0, b)])

    def subtract(self, a: int, b: int) -> int:
        return self.sum([(1.0, a), (-1.0, b)])

    def scale(self, weight: float, a: int, constant: float = 0.0) -> int:
        return self.sum([(weight, a)], constant)

    def apply(self, op: str, *args: int) -> int:
        """An operator of the table. Constants are folded, and constant factors move outside products."""
        operator = OPERATORS[op]
        if operator.continuous:  # a step keeps its argument as written: x/49 and x·(1/49) round differently
            args = tuple(map(self.flat, args))
        elif operator.arity == 1:
            args = (self._with_quotients(args[0]),)
        values = [self.value_of(a) for a in args]
        if None not in values:
            with np.errstate(all="ignore"):
                return self.constant(operator.at(*values))
        if op == "mul":
            return self._product(*args)
        if op in ("pow", "power"):
            return self._power(*args)
        if op == "div" and values[0] is not None:
            return self.scale(values[0], self._power(args[1], self.constant(-1)))
        if op == "signpower" and not (values[1] or 0) > 0:
            sign = self.subtract(self.apply("step", args[0]), self.apply("step", self.scale(-1, args[0])))
            return self.apply("mul", sign, self.apply("pow", self.apply("abs", args[0]), args[1]))
        if op == "if" and values[0] is not None:
            return args[0] if math.isnan(values[0]) else args[1 if values[0] else 2]
        return self._node(op, args)

    def _with_quotients(self, node: int) -> int:
        """The same sum, with c·x⁻¹ as c/x again: 49·49⁻¹ rounds to just below 1."""

        def quotient(term: int) -> int:
            c, power = self.factor(term)
            if c != 1 and self.op[power] == "power" and self.data[self.args[power][1]] == -1:
                return self._node("div", (self.constant(c), self.args[power][0]))
            return term

        node = quotient(node)
        if self.op[node] != "sum":
            return node
        return self.sum(zip(self.data[node][0], map(quotient, self.args[node])), self.data[node][1])

    def factor(self, node: int) -> tuple[float, int]:
        if self.op[node] == "sum" and len(self.args[node]) == 1 and not self.data[node][1]:
            return self.data[node][0][0], self.args[node][0]
        return 1.0, node

    def _product(self, a: int, b: int) -> int:
        for first, second in ((a, b), (b, a)):
            if self.op[first] == "const":
                value = self.data[first]
                return first if math.isnan(value) else self.scale(value, second)
        (p, a), (q, b) = self.factor(a), self.factor(b)
        return self.scale(p * q, self._node("sqr", (a,)) if a == b else self._node("mul", (min(a, b), max(a, b))))

    def _power(self, a: int, b: int) -> int:
        base, c = self.value_of(a), self.value_of(b)
        if c is None:
            if base is not None and base > 0:
                return self.apply("exp", self.scale(math.log(base), b))
            return self._node("pow", (a, b))
        if c == 0 or math.isnan(c):
            return b if c else self.constant(1)
        if c in (2, 0.5):
            return self._node("sqr" if c == 2 else "sqrt", (a,))
        return a if c == 1 else self._node("power", (a, b))

    def affine(self, root: int) -> Affine:
        """Open every nested sum below the root. A sum shared by many is opened once, after all its users."""
        pending, heap = {root: 1.0}, [-root]
        weights, constant = {}, 0.0
        while heap:
            node = -heapq.heappop(heap)
            weight, op, args = pending.pop(node), self.op[node], self.args[node]
            if op == "sum":
                inner, offset = self.data[node]
            elif op == "div" and self.value_of(args[1]):
                inner, offset = (1 / self.data[args[1]],), 0.0
            elif op == "const":
                inner, offset = (), self.data[node]
            else:
                if weight:
                    weights[node] = weight
                continue
            constant += weight * offset
            for factor, arg in zip(inner, args):
                if arg not in pending:
                    pending[arg] = 0.0
                    heapq.heappush(heap, -arg)
                pending[arg] += weight * factor
        return Affine(dict(reversed(weights.items())), constant)

    def combine(self, weights: Mapping[int, float], constant: float = 0.0) -> int:
        """The node of an affine form."""
        return self.sum(((weights[node], node) for node in sorted(weights)), constant)

    def flat(self, node: int) -> int:
        """The same expression, with no sum directly inside a sum."""
        if self.op[node] not in ("sum", "div"):
            return node
        if node not in self._flat:
            flat = node if self._is_flat_sum(node) else self.combine(*self.affine(node))
            self._flat[node] = self._flat[flat] = flat
        return self._flat[node]

    def _is_flat_sum(self, node: int) -> bool:
        previous = -1
        for arg in self.args[node]:
            if arg <= previous or self.op[arg] in ("sum", "div"):
                return False
            previous = arg
        return self.op[node] == "sum"

    def below(self, roots: Iterable[int], stop: Container[int] = ()) -> list[int]:
        """The nodes that the roots reach, arguments first. Nothing is visited through a node in `stop`."""
        seen = set(roots)
        stack = list(seen)
        while stack:
            node = stack.pop()
            if node not in stop:
                for arg in self.args[node]:
                    if arg not in seen:
                        seen.add(arg)
                        stack.append(arg)
        return sorted(seen)

    def variables_of(self, *roots: int) -> list[int]:
        return sorted(self.data[node] for node in self.below(roots) if self.op[node] == "var")

    def copy_from(self, source: "Graph", roots: Sequence[int], replaced: Mapping[int, int]) -> list[int]:
        """State the roots of `source` in this graph. `replaced` maps some of its nodes to nodes of this one."""
        image = dict(replaced)
        for node in source.below(roots, replaced):
            if node in image:
                continue
            op, data, args = source.op[node], source.data[node], [image[a] for a in source.args[node]]
            if op == "sum":
                image[node] = self.sum(zip(data[0], args), data[1])
            elif op == "call":
                image[node] = self.call(data[0], args, data[1])
            else:
                image[node] = self.apply(op, *args) if args else self._node(op, (), data)
        return [image[root] for root in roots]
