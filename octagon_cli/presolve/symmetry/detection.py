"""Draw a model as a coloured graph, each of whose automorphisms permutes the variables to the same model."""

import math
import sys
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.presolve.standard import Standard

EVEN = ("sqr", "abs", "cos", "cosh")
MOST_FACTORS = 20  # nested products are merged up to this many factors
REFINEMENTS = 12


class SymmetryGraph:
    """The first vertices are the variables. Equal expressions share a vertex, whose colour includes its height.

    The arguments of one kind, such as the summands of one weight, hang on a vertex of their own.
    """

    def __init__(self, standard: Standard) -> None:
        problem, graph = standard.problem, standard.problem.graph
        self._graph, self._palette = graph, dict[Hashable, int]()
        self._known: dict[Hashable, int] = {}
        self._heights, self._colours, self._edges = list[int](), list[int](), list[tuple[int, int]]()
        nodes = graph.below([standard.exact_objective, *(row.body for row in problem.rows)])
        used = {graph.data[node] for node in nodes if graph.op[node] == "var"}
        for k, kind in enumerate(zip(problem.lower.tolist(), problem.upper.tolist(), problem.integer.tolist())):
            self._add(kind if k in used and standard.lower[k] < standard.upper[k] else k, ())
        self._vertices: dict[int, int] = {}  # of the nodes
        self._factors: dict[int, list[int]] = {}  # of the products
        for node in nodes:
            self._vertices[node] = self._expression(node)
        kept = {*range(len(problem.lower)), self._vertex("objective", [(0, self._vertices[standard.exact_objective])])}
        for row in problem.rows:
            sides = (1.0, row.upper), (-1.0, -row.lower)
            kept.update(self._sum(row.body, sign, side) for sign, side in sides if side < math.inf)
        # What nothing uses is left out, such as the x·y that x·y·z was written with.
        for child, parent in reversed(self._edges):
            if parent in kept:
                kept.add(child)
        vertices, edges = np.array(sorted(kept)), [edge for edge in self._edges if edge[1] in kept]
        self.colours = np.array(self._colours)[vertices]
        self.edges = np.searchsorted(vertices, np.array(edges, int).reshape(-1, 2))

    def _add(self, colour: Hashable, children: Iterable[int]) -> int:
        vertex, height = len(self._colours), 0
        for child in children:
            self._edges.append((child, vertex))
            height = max(height, self._heights[child] + 1)
        self._heights.append(height)
        self._colours.append(self._palette.setdefault((colour, height), len(self._palette)))
        return vertex

    def _shared(self, colour: Hashable, children: Iterable[int]) -> int:
        """Return the one vertex with this colour and this set of children."""
        key = colour, tuple(sorted(children))
        if key not in self._known:
            self._known[key] = self._add(*key)
        return self._known[key]

    def _vertex(self, operation: Hashable, arguments: Iterable[tuple[float, int]]) -> int:
        """Return the vertex of an operation on labelled arguments. Those with one label may change places."""
        groups = defaultdict[tuple[float, int], list[int]](list)
        for (label, vertex), count in Counter(arguments).items():
            groups[label, count].append(vertex)
        if len(groups) == 1:
            ((kind, own),) = groups.items()
            return self._shared(("operation", operation, kind), own)
        return self._shared(("operation", operation), [self._shared(("group", k), own) for k, own in groups.items()])

    def _sum(self, node: int, sign: float, side: float | None = None) -> int:
        """Return the vertex of sign·node, or that of the row sign·node ≤ side."""
        graph, is_sum = self._graph, self._graph.op[node] == "sum"
        (weights, constant), args = (graph.data[node], graph.args[node]) if is_sum else (((1.0,), 0.0), (node,))
        terms = [(sign * weight, self._vertices[arg]) for weight, arg in zip(weights, args)]
        return self._vertex(("sum", sign * constant, side), terms)

    def _expression(self, node: int) -> int:
        op, args = self._graph.op[node], self._graph.args[node]
        if op in ("var", "const"):
            return int(self._graph.data[node]) if op == "var" else self._shared(("const", self._graph.data[node]), ())
        if op == "sum":
            return self._sum(node, 1.0)
        if op in EVEN and self._graph.op[args[0]] == "sum":  # so (x − y)² is (y − x)²
            return self._vertex(("even", op), [(0, self._sum(args[0], sign)) for sign in (1.0, -1.0)])
        vertices = [self._vertices[arg] for arg in args]
        if op == "mul":
            factors = [factor for arg in args for factor in self._factors.get(arg, (self._vertices[arg],))]
            vertices = self._factors[node] = factors if len(factors) <= MOST_FACTORS else vertices
        return self._vertex(op, [(0 if op in ("mul", "max") else k, vertex) for k, vertex in enumerate(vertices)])

    def alike(self, variables: int) -> int:
        """Return how many of the variables some rounds of colour refinement leave like an earlier one.

        No more generators than that are needed, and so 0 means that there is no symmetry.
        """
        colours, (a, b), rng = self.colours, self.edges.T, np.random.default_rng(0)
        for _ in range(REFINEMENTS):
            if len(np.unique(colours[:variables])) == variables:
                break
            own, seen = rng.integers(2**24, size=(2, colours.max() + 1))[:, colours]
            hashes = own + np.bincount(a, seen[b], len(own)) + np.bincount(b, seen[a], len(own))  # exact
            colours = np.unique(hashes, return_inverse=True)[1]
        return variables - len(np.unique(colours[:variables]))

    def generators(self, fixed: list[int]) -> Array:
        """Return permutations of the vertices that generate the automorphisms which move none of the fixed ones.

        Each has been checked to be such an automorphism.
        """
        colours, size = self.colours.copy(), len(self.colours)
        colours[fixed] = colours.max() + 1 + np.arange(len(fixed))
        found = _igraph().Graph(size, self.edges.tolist()).automorphism_group(sh="fl", color=colours.tolist())
        edges = np.sort(self.edges @ [size, 1])
        checked = [
            image
            for image in map(np.array, found)
            if np.array_equal(np.sort(image), np.arange(size))
            and np.array_equal(colours[image], colours)
            and np.array_equal(np.sort(image[self.edges] @ [size, 1]), edges)
        ]
        return np.array(checked, int).reshape(-1, size)


def _igraph() -> Any:
    """Import igraph, whose bliss finds the automorphisms, without the plotting libraries that take a second."""
    hidden = [name for name in ("matplotlib", "plotly") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import igraph
    finally:
        for name in hidden:
            del sys.modules[name]
    return igraph
