# cython: annotation_typing=False, boundscheck=True
"""Build the expression DAG.

A node is an index; equal expressions get the same one, and arguments precede their users.
"""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

import cython
from cython.cimports.libc.math import isfinite, isnan
from cython.cimports.octagon_cli.model.nodes import Column, Nodes, Terms

from octagon_cli.model.function import Function
from octagon_cli.model.operators import OPERATORS

STEPS = frozenset([name for name, operator in OPERATORS.items() if operator.jumps])
AS_WRITTEN = ContextVar("as_written", default=False)  # the mode in which a new graph begins


class Affine(NamedTuple):
    """An affine form is constant + Σ weight·node, over nodes that are neither sums nor constants."""

    weights: dict[int, float]
    constant: float


class Graph:
    """A graph is a DAG of expressions, in which node n is op[n] applied to args[n].

    Beside the operators of the table there are four kinds, told apart by what data[n] holds: "const" (the value),
    "var" (the variable's index), "sum" (the weights and a constant) and "call" (the function and which output).
    A constant that is undefined, such as log(0), is NaN. A term that cancels leaves its domain, as a "defined" node.

    Nodes are normalised as they are made: arguments are flattened, and constant factors move outside products. While
    `as_written` is set they are not, so that each operation is rounded as the model's author would see it.
    """

    def __init__(self) -> None:
        self._nodes, self.as_written = Nodes(), AS_WRITTEN.get()
        self.op: list[str] = self._nodes.op
        self.args: Sequence[tuple[int, ...]] = Column(self._nodes, True)
        self.data: Sequence[Any] = Column(self._nodes, False)

    def __len__(self) -> int:
        return self._nodes.size

    def __reduce__(self) -> tuple[Any, ...]:
        nodes, state = self._nodes, []
        for node in range(nodes.size):
            terms = [(nodes.weight(node, k), nodes.arg(node, k)) for k in range(nodes.count(node))]
            state.append((nodes.op[node], terms, nodes.values[node]))
        return Graph, (), (state, nodes.calls)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        nodes = self._nodes
        for op, terms, value in state[0]:
            nodes.begin()
            for weight, arg in terms:
                nodes.stage(weight, arg)
            nodes.close(op, value)
        nodes.calls, nodes.call_numbers = list(state[1]), {call: k for k, call in enumerate(state[1])}

    def _node(self, op: str, args: tuple[int, ...], value: float = 0.0) -> int:
        self._nodes.begin()
        for arg in args:
            self._nodes.stage(1.0, arg)
        return self._nodes.close(op, value)

    def _plain(self, op: str, a: int, b: int) -> int:
        """Return the node op(a, b), or op(a) if b is −1, with nothing normalised."""
        self._nodes.begin()
        self._nodes.stage(1.0, a)
        if b >= 0:
            self._nodes.stage(1.0, b)
        return self._nodes.close(op, 0.0)

    def constant(self, value: float) -> int:
        """Return the node of a constant. A value that is not finite becomes NaN, which means undefined."""
        return self._node("const", (), value + 0.0 if isfinite(value) else math.nan)

    def variable(self, index: int) -> int:
        """Return the node of the variable with this index."""
        return self._node("var", (), index)

    def call(self, function: Function, args: Sequence[int], output: int = 0) -> int:
        """Return the node for one output of a function with no formula, applied to these nodes."""
        nodes = self._nodes
        number = nodes.call_numbers.setdefault((function, output), len(nodes.calls))
        if number == len(nodes.calls):
            nodes.calls.append((function, output))
        as_written = self.as_written and function.thresholds
        return self._node("call", tuple(args if as_written else map(self.flat, args)), number)

    def is_step(self, node: int) -> bool:
        """Tell whether the node can jump as an argument passes some value, so that the argument's rounding matters."""
        op = self.op[node]
        return op in STEPS or (op == "call" and bool(self.data[node][0].thresholds))

    def is_constant(self, node: int) -> bool:
        return self._nodes.kind(node) == "const"

    def value_of(self, node: int) -> float | None:
        """Return the value of a constant node, or None for any other node."""
        return self._nodes.data(node) if self.is_constant(node) else None

    def sum(self, terms: Iterable[tuple[float, int]], constant: float = 0.0) -> int:
        """Return the node constant + Σ weight·node. Sums inside stay nested, so this costs only its own terms."""
        if isinstance(terms, Terms):
            listed = terms
        else:  # first, since an iterator may make nodes of its own
            listed = Terms()
            for weight, node in terms:
                listed.append(weight, node)
        return self.sum_of(listed, 0, constant)

    def sum_of(self, terms: Terms, start: int, constant: float) -> int:
        """Return the node constant + Σ terms[start:]. This is `sum` for compiled callers."""
        if self.as_written and terms.size - start > 2:
            listed = [(terms.weights[k], terms.keys[k]) for k in range(start, terms.size)]
            return self._sum_in_order([*listed, (constant, self.constant(1))])
        self._nodes.begin()
        for k in range(start, terms.size):
            constant = self._stage(terms.weights[k], terms.keys[k], constant)
        return self._close_sum(constant)

    def _sum_in_order(self, terms: list[tuple[float, int]]) -> int:
        """Make a sum that a tape adds up from left to right. A tape adds a node's first term and its constant last."""
        run: list[tuple[float, int]] = []
        constant = 0.0
        for weight, node in terms:
            if self.is_constant(node):
                constant += weight * self._nodes.values[node]
            else:
                run.append((weight, node))
            if run and constant != 0:
                run, constant = [(1.0, self._sum_as_listed([run[len(run) - 1], *run[: len(run) - 1]], constant))], 0.0
        return self._sum_as_listed(run[len(run) - 1 :] + run[: len(run) - 1], constant)

    def _sum_as_listed(self, terms: list[tuple[float, int]], constant: float) -> int:
        """Make a sum whose terms are stored in the given order."""
        self._nodes.begin()
        for weight, node in terms:
            constant = self._stage(weight, node, constant)
        return self._close_sum(constant)

    def _stage(self, weight: float, node: int, constant: float) -> float:
        """Add a term to the sum that is being made, and return the sum's constant, which absorbs a constant term."""
        if self._nodes.kind(node) == "const":
            return constant + weight * self._nodes.values[node]
        if weight != 0:
            self._nodes.stage(weight, node)
        return constant

    def is_partial(self, node: int) -> bool:
        """Tell whether the node's own operation is undefined at some values of its arguments."""
        op = self.op[node]
        if op in ("power", "div") and (c := self.value_of(self.args[node][1])):
            return bool(c != c or (op == "power" and (c < 0 or c % 1 != 0)))
        return bool(isnan(self._nodes.values[node]) if op == "const" else op in OPERATORS and OPERATORS[op].partial)

    def _close_sum(self, constant: float) -> int:
        """Return the node of the staged terms plus the constant. A trivial sum gives a constant, or its one term."""
        nodes = self._nodes
        start = nodes.first[nodes.size]
        if nodes.end == start or not isfinite(constant):
            return self.constant(constant)
        for k in range(start, nodes.end):
            if not isfinite(nodes.weights[k]):
                return self.constant(math.nan)
        if nodes.end == start + 1 and nodes.weights[start] == 1 and constant == 0:
            return nodes.edges[start]
        return nodes.close("sum", constant)

    def _pair(self, a: int, weight: float, b: int) -> int:
        """Return the node a + weight·b."""
        self._nodes.begin()
        constant = self._stage(1.0, a, 0.0)
        return self._close_sum(self._stage(weight, b, constant))

    def add(self, a: int, b: int) -> int:
        return self._pair(a, 1.0, b)

    def subtract(self, a: int, b: int) -> int:
        return self._pair(a, -1.0, b)

    def scale(self, weight: float, a: int, constant: float = 0.0) -> int:
        """Return the node weight·a + constant."""
        self._nodes.begin()
        return self._close_sum(self._stage(weight, a, constant))

    def times(self, a: int, b: int) -> int:
        """Return the node a·b. A constant factor leaves the other as it is, which is quick and keeps its rounding."""
        if self.is_constant(a) and not isnan(self._nodes.values[a]):
            return self.scale(self._nodes.values[a], b)
        if self.is_constant(b) and not isnan(self._nodes.values[b]):
            return self.scale(self._nodes.values[b], a)
        return self.operation("mul", a, b)

    def operation(self, op: str, a: int, b: int) -> int:
        """Return the node op(a, b), or op(a) if b is −1.

        This is `apply` for compiled callers, and takes the common cases directly.
        """
        if not self.as_written and op != "signpower" and (op == "mul" or OPERATORS[op].continuous):
            a = self.flat(a)
            b = self.flat(b) if b >= 0 else b
            if not self.is_constant(a):
                if op == "mul":
                    return self._product(a, b)
                return self._power(a, b) if op == "pow" or op == "power" else self._plain(op, a, b)
        return self.apply(op, a, b) if b >= 0 else self.apply(op, a)

    def apply(self, op: str, *args: int) -> int:
        """Return the node that applies an operator of the table to the arguments.

        Constants are folded, and constant factors move outside products.
        """
        operator = OPERATORS[op]
        if operator.continuous and not self.as_written:
            args = tuple([self.flat(a) for a in args])
        values = [self.value_of(a) for a in args]
        if None not in values:
            return self.constant(operator.at(*values))
        if op == "mul":
            return self._product(args[0], args[1])
        if op in ("pow", "power"):
            return self._power(args[0], args[1])
        if op == "div" and values[0] is not None and not self.as_written:
            return self.scale(values[0], self._power(args[1], self.constant(-1)))
        if op == "signpower" and not (values[1] or 0) > 0:
            sign = self.subtract(self.apply("step", args[0]), self.apply("step", self.scale(-1, args[0])))
            return self.apply("mul", sign, self.apply("pow", self.apply("abs", args[0]), args[1]))
        if op == "if" and values[0] is not None:
            return args[0] if math.isnan(values[0]) else args[1 if values[0] else 2]
        return self._node(op, args)

    def _is_multiple(self, node: int) -> bool:
        nodes = self._nodes
        return nodes.kind(node) == "sum" and nodes.count(node) == 1 and nodes.values[node] == 0

    def factor(self, node: int) -> tuple[float, int]:
        """Split a node into a constant factor and the node that it multiplies. The factor is 1 if there is none."""
        if self._is_multiple(node):
            return self._nodes.weight(node, 0), self._nodes.arg(node, 0)
        return 1.0, node

    def _product(self, a: int, b: int) -> int:
        nodes = self._nodes
        if nodes.kind(a) == "const":
            return a if isnan(nodes.values[a]) else self.scale(nodes.values[a], b)
        if nodes.kind(b) == "const":
            return self._product(b, a)
        p, q = 1.0, 1.0
        if not self.as_written:
            p, a = self.factor(a)
            q, b = self.factor(b)
        return self.scale(p * q, self._plain("sqr", a, -1) if a == b else self._plain("mul", min(a, b), max(a, b)))

    def _power(self, a: int, b: int) -> int:
        """Return the node a^b, with a more special operator if the base or the exponent is a constant."""
        if not self.is_constant(b):
            base = self.value_of(a)
            if base is not None and base > 0:
                return a if base == 1 else self._plain("exponential", b, a)
            return self._plain("pow", a, b)
        c = self._nodes.values[b]
        if c == 0 or isnan(c):
            return b if c != 0 else self.constant(1)
        if c in (2, 0.5):
            return self._plain("sqr" if c == 2 else "sqrt", a, -1)
        return a if c == 1 else self._plain("power", a, b)

    def _divides_by_constant(self, node: int) -> bool:
        nodes = self._nodes
        if nodes.kind(node) != "div":
            return False
        return nodes.kind(nodes.arg(node, 1)) == "const" and nodes.values[nodes.arg(node, 1)] != 0

    def _open(self, root: int, leaves: Terms) -> float:
        """Append the terms of the root's affine form to `leaves`, highest node first, and return its constant."""
        nodes, pending, constant, turn = self._nodes, Terms(), 0.0, cython.cast(cython.Py_ssize_t, 0)
        nodes.kind(root)
        pending.push(1.0, root, turn)
        while pending.size:
            node = pending.top()
            weight, op = pending.pop(), nodes.kind(node)
            if op == "sum" or op == "const":
                constant += weight * nodes.values[node]
                for k in range(nodes.count(node)):
                    turn += 1
                    pending.push(weight * nodes.weight(node, k), nodes.arg(node, k), turn)
            elif self._divides_by_constant(node):
                constant += weight * 0.0  # undefined if the weight has overflowed
                turn += 1
                pending.push(weight * (1 / nodes.values[nodes.arg(node, 1)]), nodes.arg(node, 0), turn)
            else:
                leaves.append(weight, node)
        return constant

    def _from_leaves(self, leaves: Terms, constant: float) -> int:
        """Return the flat node of terms that are listed highest node first. A cancelled term leaves its domain."""
        cancelled = []
        self._nodes.begin()
        for k in range(leaves.size - 1, -1, -1):
            constant = self._stage(leaves.weights[k], leaves.keys[k], constant)
            if leaves.weights[k] == 0 and self._nodes.kind(leaves.keys[k]) != "var":
                cancelled.append(leaves.keys[k])
        node = self._close_sum(constant)
        return self._with_domains(node, cancelled) if cancelled else node

    def _with_domains(self, node: int, cancelled: list[int]) -> int:
        """Make a flat node with the given one's value, which is undefined wherever a cancelled term is.

        A simulation that cancels is not kept, since it would be run for nothing.
        """
        domains = set()
        for term in cancelled:
            below = self.below([term])
            if any(map(self.is_partial, below)) and "call" not in [self.op[n] for n in below]:
                domains.add(term if self.op[term] == "defined" else self._plain("defined", term, -1))
        return self.flat(self.sum([(1.0, n) for n in [node, *sorted(domains)]])) if domains else node

    def affine(self, root: int) -> Affine:
        """Return the root's affine form, with every nested sum opened.

        A sum shared by many is opened once, after all its users.
        """
        leaves = Terms()
        constant = self._open(root, leaves)
        order = range(leaves.size - 1, -1, -1)
        return Affine({leaves.keys[k]: leaves.weights[k] for k in order if leaves.weights[k] != 0}, constant)

    def combine(self, weights: Mapping[int, float], constant: float = 0.0) -> int:
        """Return the node constant + Σ weight·node, with its terms sorted by node."""
        return self.sum([(weights[node], node) for node in sorted(weights)], constant)

    def flat(self, node: int) -> int:
        """Return the node of the same expression with no sum directly inside a sum."""
        nodes = self._nodes
        if nodes.kind(node) not in ("sum", "div"):
            return node
        if nodes.flat[node] < 0:
            flat = node
            if not self._is_flat_sum(node):
                leaves = Terms()
                flat = self._from_leaves(leaves, self._open(node, leaves))
            nodes.flat[node] = nodes.flat[flat] = flat
        return nodes.flat[node]

    def flat_sum(self, root: int, terms: Terms, start: int, end: int) -> int:
        """Return the flat node of root + Σ terms[start:end]. The nodes of those terms must not be sums."""
        if not 0 <= start <= end <= terms.size:
            raise IndexError("the terms are out of range")
        leaves, pending = Terms(), Terms()
        constant = self._open(root, leaves)
        if start < end:
            for k in range(leaves.size):
                pending.push(leaves.weights[k], leaves.keys[k], 0)
            for k in range(start, end):
                pending.push(terms.weights[k], terms.keys[k], 1 + k - start)
            leaves.size = 0
        while pending.size:
            node = pending.top()
            leaves.append(pending.pop(), node)
        return self._from_leaves(leaves, constant)

    def _is_flat_sum(self, node: int) -> bool:
        nodes = self._nodes
        for k in range(nodes.count(node)):
            arg = nodes.arg(node, k)
            if (k and arg <= nodes.arg(node, k - 1)) or nodes.kind(arg) in ("sum", "div"):
                return False
        return nodes.kind(node) == "sum"

    def nonlinear_variables(self, roots: Iterable[int]) -> list[int]:
        """Return the indices of the variables that the roots reach through anything but sums and constant divisors."""
        nodes, found = self._nodes, []
        reached = bytearray(nodes.size)  # 1 linearly, 2 nonlinearly
        for root in roots:
            reached[root] = 1
        for node in range(nodes.size - 1, -1, -1):
            if reached[node]:
                way = reached[node] if nodes.kind(node) == "sum" or self._divides_by_constant(node) else 2
                for k in range(nodes.count(node)):
                    reached[nodes.arg(node, k)] |= way
                if reached[node] & 2 and nodes.kind(node) == "var":
                    found.append(nodes.data(node))
        return sorted(found)

    def below(self, roots: Iterable[int], stop: Container[int] = ()) -> list[int]:
        """Return the roots and all nodes that they reach, arguments first.

        Nothing is visited through a node in `stop`.
        """
        nodes, seen = self._nodes, set(roots)
        stack = list(seen)
        while stack:
            node = stack.pop()
            nodes.kind(node)
            if node not in stop:
                for k in range(nodes.count(node)):
                    arg = nodes.arg(node, k)
                    if arg not in seen:
                        seen.add(arg)
                        stack.append(arg)
        return sorted(seen)

    def variables_of(self, *roots: int) -> list[int]:
        """Return the sorted indices of the variables that occur below the roots."""
        return sorted(self.data[node] for node in self.below(roots) if self.op[node] == "var")

    def quotient(self, node: int, divisor: float) -> int:
        """Make node/divisor with the node left as it is, so that no weight of it is rounded."""
        return self._plain("div", node, self.constant(divisor))

    def with_arguments(self, node: int, args: Sequence[int]) -> int:
        """Make the node's operation on other arguments. Nothing is normalised, so it is rounded as before."""
        nodes = self._nodes
        op, ordered = nodes.kind(node), sorted(args) if nodes.kind(node) == "mul" else args
        nodes.begin()
        for k in range(nodes.count(node)):
            nodes.stage(nodes.weight(node, k), ordered[k])
        return nodes.close(op, nodes.values[node])

    def copy_from(self, source: "Graph", roots: Sequence[int], replaced: Mapping[int, int]) -> list[int]:
        """Copy the roots of `source` into this graph, and return the copies.

        The argument of a step is copied as it is written.

        `replaced` maps some nodes of `source` to the nodes of this graph that take their place.
        """
        image, mode = dict(replaced), self.as_written
        nodes = [node for node in source.below(roots, replaced) if node not in image]
        stepped = set(source.below([node for node in nodes if source.is_step(node)], replaced))
        for node in nodes:
            op, data, args = source.op[node], source.data[node], [image[a] for a in source.args[node]]
            self.as_written = mode or node in stepped
            if op == "sum":
                image[node] = self._sum_as_listed(list(zip(data[0], args)), data[1])
            elif op == "call":
                image[node] = self.call(data[0], args, data[1])
            else:
                image[node] = self.apply(op, *args) if args else self._node(op, (), data)
        self.as_written = mode
        return [image[root] for root in roots]
