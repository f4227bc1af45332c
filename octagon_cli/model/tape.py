"""Part of a DAG laid out for numpy: all nodes of one depth and one operator are computed in one call."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS


@dataclass(frozen=True)
class Step:
    """slots = op(args). An operator's args have one row for each argument, and a call's one entry."""

    op: str
    slots: Array
    args: Array
    data: Any = None


@dataclass(frozen=True)
class Sums:
    """The data of a "sum" step, whose args are those of all its sums in a row."""

    weights: Array
    constants: Array
    starts: Array
    owner: Array  # for each argument, the sum that it belongs to


class Tape:
    """Values and gradients of some roots. Each node below them has a slot."""

    def __init__(self, graph: Graph, roots: Sequence[int]) -> None:
        self.nodes = graph.below(roots)
        self.slot = {node: k for k, node in enumerate(self.nodes)}
        self.roots = self.slots(roots)
        depth: dict[int, int] = {}
        groups: dict[tuple[int, str], list[int]] = defaultdict(list)
        for node in self.nodes:
            args = graph.args[node]
            depth[node] = 1 + max([depth[a] for a in args]) if args else 0
            groups[depth[node], graph.op[node]].append(node)
        variables, constants = groups.pop((0, "var"), []), groups.pop((0, "const"), [])
        self.variable_slots, self.constant_slots = self.slots(variables), self.slots(constants)
        self.variables = np.array([graph.data[n] for n in variables], int)
        self.constants = np.array([graph.data[n] for n in constants], float)
        self.steps = [step for key in sorted(groups) for step in self._steps(graph, key[1], groups[key])]

    def slots(self, nodes: Sequence[int]) -> Array:
        return np.array([self.slot[node] for node in nodes], int)

    def _steps(self, graph: Graph, op: str, nodes: list[int]) -> list[Step]:
        if op == "call":
            return [Step(op, self.slots([n]), self.slots(graph.args[n]), graph.data[n]) for n in nodes]
        args = self.slots([a for n in nodes for a in graph.args[n]])
        if op != "sum":
            return [Step(op, self.slots(nodes), args.reshape(len(nodes), -1).T)]
        sizes = np.array([len(graph.args[n]) for n in nodes])
        weights = np.array([w for n in nodes for w in graph.data[n][0]])
        constants = np.array([graph.data[n][1] for n in nodes])
        sums = Sums(weights, constants, np.cumsum(sizes) - sizes, np.repeat(np.arange(len(nodes)), sizes))
        return [Step(op, self.slots(nodes), args, sums)]

    def forward(self, X: Array) -> Array:
        """The value in every slot, shape (slots, points), for one point in each row of X. NaN where undefined."""
        V = np.empty((len(self.nodes), len(X)))
        V[self.variable_slots] = X.T[self.variables]
        V[self.constant_slots] = self.constants[:, None]
        with np.errstate(all="ignore"):
            for step in self.steps:
                A = V[step.args]
                if step.op == "sum":
                    sums = step.data
                    value = np.add.reduceat(A * sums.weights[:, None], sums.starts) + sums.constants[:, None]
                elif step.op == "call":
                    value, defined = np.full(len(X), np.nan), np.isfinite(A).all(axis=0)
                    if defined.any():
                        value[defined] = step.data[0].values(A.T[defined])[:, step.data[1]]
                else:
                    value = OPERATORS[step.op].value(*A)
                V[step.slots] = np.where(np.isinf(value), np.nan, value)
        return V

    def values(self, X: Array) -> Array:
        """The roots, shape (points, roots)."""
        return self.forward(X)[self.roots].T

    def at(self, x: Array) -> Array:
        return self.values(x[None])[0]

    def gradients(self, X: Array) -> tuple[Array, Array]:
        """Values and gradients of the first root at each row of X, by one reverse sweep."""
        V = self.forward(X)
        adjoint = np.zeros_like(V)
        adjoint[self.roots[0]] = 1.0
        with np.errstate(all="ignore"):
            for step in reversed(self.steps):
                seed = adjoint[step.slots]
                if step.op == "sum":
                    np.add.at(adjoint, step.args, seed[step.data.owner] * step.data.weights[:, None])
                elif step.op == "call":
                    function, output = step.data
                    partials = np.array([function.jacobian(x)[output] for x in V[step.args].T]).T
                    np.add.at(adjoint, step.args, seed * partials)
                else:
                    for args, partial in zip(step.args, OPERATORS[step.op].derivative(*V[step.args])):
                        np.add.at(adjoint, args, np.where(seed == 0, 0.0, seed * partial))
        G = np.zeros(X.shape)
        G[:, self.variables] = adjoint[self.variable_slots].T
        return V[self.roots[0]], G
