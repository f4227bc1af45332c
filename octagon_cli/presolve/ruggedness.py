"""Find the rugged functions: those of one or two variables with many kinks, steps or basins. Each is one term."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.tape import Tape

RUGGED = 3  # a function is rugged from this many bends along a line through the box
# Without one of these operators, bends are few.
TURNING = frozenset(("sin", "cos", "tan", "floor", "abs", "max", "if", "step", "exp", "exponential"))
# The ends of lines through the unit square
LINES = np.array([[(0.0, 0.13), (1.0, 0.71)], [(0.29, 0.0), (0.83, 1.0)], [(0.0, 0.9), (1.0, 0.2)]])
POINTS = 200  # samples on each line


def bends(tape: Tape, lower: Array, upper: Array) -> float:
    """Return how often the function's curvature changes its sign along a line through the box, on average."""
    lines = LINES if len(lower) == 2 else LINES[:1, :, :1]
    U = np.linspace(lines[:, 0], lines[:, 1], POINTS, axis=1).reshape(-1, len(lower))
    values, count = tape.values(lower + U * (upper - lower))[:, 0].reshape(len(lines), POINTS), 0
    for line in values:
        second = np.diff(line[np.isfinite(line)], 2)
        signs = np.sign(second[np.abs(second) > 1e-9 * np.abs(line[np.isfinite(line)]).max(initial=0.0)])
        count += int(np.count_nonzero(np.diff(signs)))
    return count / len(lines)


class Ruggedness:
    """This finds the rugged functions among a model's summands, and records their bends."""

    def __init__(self, graph: Graph, nodes: list[int], lower: Array, upper: Array) -> None:
        """Note the variables of the `nodes`, which are all those of the model, each after its arguments."""
        self._graph, self._lower, self._upper = graph, lower, upper
        self._variables: dict[int, frozenset[int]] = {}  # of the nodes with at most two, all bounded, and no call
        self._turning: set[int] = set()
        self.bends: dict[int, float] = {}  # of each rugged function that was found
        if not TURNING.isdisjoint(graph.op[node] for node in nodes):
            for node in nodes:
                self._note(node)

    def _note(self, node: int) -> None:
        """Record the node's variables if it may be rugged, and whether an operator of TURNING is in it."""
        op, args = self._graph.op[node], self._graph.args[node]
        if op == "var":
            if 0 < self._upper[self._graph.data[node]] - self._lower[self._graph.data[node]] < 1e9:
                self._variables[node] = frozenset([node])
        elif op != "call" and all(arg in self._variables for arg in args):
            variables = frozenset[int]().union(*(self._variables[arg] for arg in args))
            if len(variables) <= 2:
                self._variables[node] = variables
                if op in TURNING or not self._turning.isdisjoint(args):
                    self._turning.add(node)

    def inputs(self, node: int) -> list[int]:
        """Return the nodes of the one or two variables on which the node depends."""
        return sorted(self._variables[node])

    def _is_rugged(self, node: int) -> bool:
        self._note(node)
        graph, own = self._graph, Graph()
        inputs = self.inputs(node)
        root = own.copy_from(graph, [node], {source: own.variable(k) for k, source in enumerate(inputs)})
        indices = [graph.data[k] for k in inputs]
        if (count := bends(Tape(own, root), self._lower[indices], self._upper[indices])) >= RUGGED:
            self.bends[node] = count
        return count >= RUGGED

    def merged(self, atoms: Mapping[int, float]) -> dict[int, float]:
        """Return the summands, with those of the same one or two variables merged into one if their sum is rugged."""
        groups, kept = defaultdict[frozenset[int], dict[int, float]](dict), dict(atoms)
        for node, weight in atoms.items():
            if node in self._variables and self._graph.op[node] != "var":
                groups[self._variables[node]][node] = weight
        for group in groups.values():
            if not self._turning.isdisjoint(group):
                node = next(iter(group)) if len(group) == 1 else self._graph.combine(group)
                if self._is_rugged(node) and len(group) > 1:
                    kept = {other: weight for other, weight in kept.items() if other not in group} | {node: 1.0}
        return kept
