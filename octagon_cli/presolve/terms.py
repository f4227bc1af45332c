"""Define terms: the small functions that are left when every affine part is kept exact."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from octagon_cli.model.function import Function
from octagon_cli.model.graph import Graph
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.convexity import Shape

Sides = tuple[bool, bool]  # whether w ≥ f matters, and whether w ≤ f does


@dataclass(frozen=True, eq=False)
class Form:
    """A form is a function of the inputs 0, 1, and so on. Terms that differ only in their columns share one."""

    graph: Graph
    root: int

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.graph, [self.root])

    @property
    def is_product(self) -> bool:
        """This tells whether the form is the product of two inputs."""
        return self.graph.op[self.root] == "mul" and all(self.graph.op[a] == "var" for a in self.graph.args[self.root])

    @cached_property
    def call(self) -> tuple[Function, int] | None:
        """This is the called function and which of its outputs is used, or None if the form is no call."""
        return self.graph.data[self.root] if self.graph.op[self.root] == "call" else None


class Forms:
    """This makes each distinct form once, in a graph of its own."""

    def __init__(self, source: Graph) -> None:
        self._source, self._graph = source, Graph()
        self._forms: dict[int, Form] = {}

    def of(self, node: int, inputs: Sequence[int]) -> Form:
        """Return the form of a node as a function of the given nodes below it."""
        replaced = {source: self._graph.variable(k) for k, source in enumerate(inputs)}
        root = self._graph.copy_from(self._source, [node], replaced)[0]
        return self._forms.setdefault(root, Form(self._graph, root))


@dataclass(frozen=True, eq=False)
class Term:
    """A term states that the column `output` equals its form, applied to the columns `inputs`."""

    output: int
    inputs: tuple[int, ...]
    form: Form
    shape: Shape
    sides: Sides
    bends: float = 0.0  # changes of curvature along a line through its box, if they make it rugged

    @property
    def has_mio(self) -> bool:
        """This tells whether the term is a table or a trained model that the MIO holds as it is."""
        return self.form.call is not None and self.form.call[0].has_mio

    @property
    def cut_side(self) -> int:
        """This is the side that tangents hold.

        It is 1 if w ≥ f matters and f is convex, −1 if w ≤ f matters and f is concave, and else 0.
        """
        return 1 if self.sides[0] and self.shape.convex else -1 if self.sides[1] and self.shape.concave else 0

    @property
    def tree_sides(self) -> Sides:
        """These are the sides that matter and that tangents do not hold, so that they need a tree."""
        return self.sides[0] and self.cut_side <= 0, self.sides[1] and self.cut_side >= 0


def cores(graph: Graph, nodes: Sequence[int], known: dict[int, int]) -> None:
    """Note for each node the deepest node of which it is a function alone: x − y for exp(−(x − y)²)."""
    for node in nodes:
        if node not in known:
            inner = {known[arg] for arg in graph.args[node] if graph.op[arg] != "const"}
            known[node] = inner.pop() if len(inner) == 1 and graph.op[node] != "call" else node
