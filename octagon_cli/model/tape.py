"""Lay out part of a DAG as a tape, which the kernels evaluate and differentiate."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, SupportsIndex

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.function import Function
from octagon_cli.model.graph import Graph
from octagon_cli.model.program import CODES, Layout, Program


@dataclass(frozen=True)
class Step:
    """A step computes slots = op(args) for several nodes at once.

    An operator's args have one row for each argument, and a call's have one entry for each.
    """

    op: str
    slots: Array
    args: Array
    data: Any = None


@dataclass(frozen=True)
class Sums:
    """This is the data of a "sum" step, whose args are those of all its sums, one sum after the other."""

    weights: Array
    constants: Array
    owner: Array  # for each argument, the sum that it belongs to


class Tape:
    """A tape computes the values and gradients of some roots.

    Each node below them has a slot, its place on the tape.
    """

    def __init__(self, graph: Graph, roots: Sequence[int]) -> None:
        self.graph, self.nodes = graph, graph.below(roots)
        self.slot = {node: k for k, node in enumerate(self.nodes)}
        self.roots = self.slots(roots)
        self.layout = self._layout()
        code, self._program = self.layout.code, Program(self.layout)
        self.variable_slots, self.constant_slots, self.call_slots = (
            np.flatnonzero(code == CODES[op]) for op in ("var", "const", "call")
        )
        self.variables = np.array([graph.data[self.nodes[slot]] for slot in self.variable_slots.tolist()], int)
        self.constants = self.layout.constant[self.constant_slots]

    def __reduce__(self) -> tuple[Any, ...]:
        return Tape, (self.graph, [self.nodes[slot] for slot in self.roots])

    def _layout(self) -> Layout:
        graph, start, args, weights, constants = self.graph, [0], list[int](), list[float](), []
        for node in self.nodes:
            op, data, below = graph.op[node], graph.data[node], graph.args[node]
            # A sum's first term is added last. Cached trees are named by values that were rounded in this order.
            args += below[1:] + below[:1] if op == "sum" else below
            start.append(len(args))
            weights += data[0][1:] + data[0][:1] if op == "sum" else [np.nan] * len(below)
            constants.append(data[1] if op == "sum" else data if op == "const" else 0.0)
        code = np.array([CODES[graph.op[node]] for node in self.nodes], int)
        return Layout(
            code, np.array(start, int), self.slots(args), np.array(weights, float), np.array(constants, float)
        )

    def function(self, slot: SupportsIndex) -> Function:
        """Return the function that a call's slot calls."""
        function: Function = self.graph.data[self.nodes[slot]][0]
        return function

    def kernels(self) -> dict[int, Any]:
        """Return a new kernel for each call of a trained model, by its slot."""
        return {s: self.function(s).kernel() for s in self.call_slots.tolist() if self.function(s).has_kernel}

    def slots(self, nodes: Sequence[int]) -> Array:
        """Return the slot of each node."""
        return np.fromiter(map(self.slot.__getitem__, nodes), int, len(nodes))

    def op_of(self, slot: int) -> str:
        return self.graph.op[self.nodes[slot]]

    def args_of(self, slot: int) -> Array:
        """Return the slots of a slot's arguments."""
        return self.layout.args[self.layout.start[slot] : self.layout.start[slot + 1]]

    @property
    def size(self) -> int:
        """This is the number of slots and arguments, which measures what one sweep costs."""
        return len(self.nodes) + len(self.layout.args)

    @cached_property
    def steps(self) -> list[Step]:
        """These steps group the nodes of one depth and one operator, for code that works on vectors."""
        graph, depth, groups = self.graph, dict[int, int](), defaultdict(list)
        for node in self.nodes:
            args = graph.args[node]
            depth[node] = 1 + max([depth[a] for a in args]) if args else 0
            if args or graph.op[node] == "call":
                groups[depth[node], graph.op[node]].append(node)
        return [step for key in sorted(groups) for step in self._steps(key[1], groups[key])]

    def _steps(self, op: str, nodes: list[int]) -> list[Step]:
        graph = self.graph
        if op == "call":
            return [Step(op, self.slots([n]), self.slots(graph.args[n]), graph.data[n]) for n in nodes]
        args = self.slots([a for n in nodes for a in graph.args[n]])
        if op != "sum":
            return [Step(op, self.slots(nodes), args.reshape(len(nodes), -1).T)]
        weights = np.array([w for n in nodes for w in graph.data[n][0]])
        constants = np.array([graph.data[n][1] for n in nodes])
        owner = np.repeat(np.arange(len(nodes)), [len(graph.args[n]) for n in nodes])
        return [Step(op, self.slots(nodes), args, Sums(weights, constants, owner))]

    def forward(self, X: Array) -> Array:
        """Return the value of every slot at each row of X, in the shape (slots, points). It is NaN where undefined."""
        V, done = np.zeros((len(X), len(self.nodes))), 0
        V[:, self.variable_slots] = X[:, self.variables]
        for slot in self.call_slots.tolist():
            self._program.evaluate(V, done, slot)
            (function, output), inputs, done = self.graph.data[self.nodes[slot]], V[:, self.args_of(slot)], slot + 1
            V[:, slot], defined = np.nan, np.isfinite(inputs).all(axis=1)
            if defined.any():
                value = function.values(inputs[defined])[:, output]
                V[defined, slot] = np.where(np.isinf(value), np.nan, value)
        self._program.evaluate(V, done, len(self.nodes))
        return V.T

    def values(self, X: Array) -> Array:
        """Return the values of the roots at each row of X, in the shape (points, roots)."""
        return self.forward(X)[self.roots].T

    def at(self, x: Array) -> Array:
        """Return the values of the roots at one point."""
        return self.values(x[None])[0]

    def gradients(self, X: Array) -> tuple[Array, Array]:
        """Return the first root's values and gradients at each row of X.

        A slope is NaN where the chain rule gives none.
        """
        V, G = self.forward(X).T, np.zeros(X.shape)
        G[:, self.variables] = self._program.differentiate(V, self.roots[0])[:, self.variable_slots]
        return V[:, self.roots[0]], G
