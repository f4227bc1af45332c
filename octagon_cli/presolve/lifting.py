"""Lift subexpressions into columns of their own, until the problem is linear rows and small terms.

Each column stands for a node of the DAG, and the first columns are the variables. So a point gives every
column its value, and interval propagation gives every column its box.
"""

import math
from collections import ChainMap, defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Affine
from octagon_cli.model.linear import gather
from octagon_cli.model.printing import formula
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.convexity import Shape, family, shape_of
from octagon_cli.presolve.propagation import Box, Propagator
from octagon_cli.presolve.quadratic import as_squares
from octagon_cli.presolve.ruggedness import Ruggedness
from octagon_cli.presolve.sides import binding_bounds
from octagon_cli.presolve.standard import Standard
from octagon_cli.presolve.terms import Forms, Sides, Term, cores

MOST_INPUTS = 3


@dataclass(frozen=True, eq=False)
class Lifted:
    """A lifted problem has linear rows and a linear cost, and terms that tie a column to a few others."""

    standard: Standard
    nodes: list[int]  # the node of each column
    rows: Rows  # the problem's rows, then those that define affine columns
    cost: dict[int, float]
    constant: float
    terms: list[Term]

    @cached_property
    def propagator(self) -> Propagator:
        """This propagates over the rows and the objective, and gives every column's node an interval too."""
        problem = self.standard.problem
        roots = [*(row.body for row in problem.rows), problem.objective]
        return Propagator(problem.graph, roots, self.standard.integral, self.nodes)

    @cached_property
    def _slots(self) -> Array:
        return self.propagator.tape.slots(self.nodes)

    @cached_property
    def integral(self) -> Array:
        """This mask tells which columns take integral values only."""
        return self.propagator.sweeps.integral_slots[self._slots]

    def at(self, x: Array) -> Array:
        """Return the value of each column at a point of the variables."""
        return self.propagator.tape.forward(x[None])[self._slots, 0]

    def formula(self, column: int) -> str:
        """Return a short formula that names the column in reports."""
        problem = self.standard.problem
        return formula(problem.graph, self.nodes[column], problem.names)

    def tighten(self, lower: Array, upper: Array, cutoff: float = math.inf) -> tuple[Array, Array] | None:
        """Return the columns' bounds by FBBT from the variables' bounds and the cutoff, or None if they are empty."""
        least, most = self.standard.problem.row_bounds
        box = self.propagator.tighten(lower, upper, np.append(least, -math.inf), np.append(most, cutoff))
        return self._columns(box) if box else None

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """These bounds on the columns hold at every feasible point."""
        bounds = self.standard.lower, self.standard.upper
        return self.tighten(*bounds) or self._columns(self.propagator.enclose(*bounds))

    def _columns(self, box: Box) -> tuple[Array, Array]:
        return box.low[self._slots], box.high[self._slots]


class _Lifter:
    """The lifter gives nodes their columns, and defines each column as a sum of others or as a term."""

    def __init__(self, standard: Standard) -> None:
        problem, tape = standard.problem, standard.propagator.tape
        self.graph = graph = problem.graph
        self.nodes = [graph.variable(k) for k in range(len(problem.names))]
        self.columns = {node: k for k, node in enumerate(self.nodes)}
        propagator, bounds = standard.propagator, (standard.lower, standard.upper)
        free = propagator.enclose(*bounds)
        self.ranges, self.free_ranges = propagator.ranges(standard.tighten(*bounds, 2) or free), propagator.ranges(free)
        self.core: dict[int, int] = {}
        cores(graph, tape.nodes, self.core)
        self.integral = set(compress(self.nodes, standard.integral)) | set(
            compress(tape.nodes, propagator.sweeps.integral_slots)
        )
        self.rugged = Ruggedness(graph, tape.nodes, *bounds)
        self.sides: dict[int, Sides] = {}
        self.sums: dict[int, Affine] = {}
        self.terms: dict[int, tuple[list[int], Shape]] = {}
        self.pending: list[int] = []

    def column(self, node: int, sides: Sides) -> int:
        """Return the node's column, making it if need be.

        Its definition is visited anew when more of its sides come to matter.
        """
        if node not in self.columns:
            self.columns[node] = len(self.nodes)
            self.nodes.append(node)
        known = self.sides.get(node, (False, False))
        joined = known[0] or sides[0], known[1] or sides[1]
        if self.graph.op[node] != "var" and (node not in self.sides or joined != known):
            self.sides[node] = joined
            self.pending.append(node)
        return self.columns[node]

    def atoms(self, form: Affine) -> Affine:
        """Return the form with quadratic parts as squares, and the functions of one variable as one summand."""
        weights, constant = as_squares(self.graph, form, self.integral)
        weights = self.rugged.merged(weights)
        cores(self.graph, self.graph.below(weights, self.core), self.core)
        atoms, alike = {}, defaultdict(dict)  # type: ignore[var-annotated]
        for node, weight in weights.items():
            if weight and (self.core[node] == node or node in self.rugged.bends):
                atoms[node] = weight
            elif weight:
                alike[self.core[node]][node] = weight
        for core, group in alike.items():
            if len(group) == 1 or self.graph.op[core] != "var":
                atoms |= group
            else:
                merged = self.graph.combine(group)
                self.core[merged], atoms[merged] = core, 1.0
        return Affine(atoms, constant)

    def linear(self, atoms: dict[int, float], sides: Sides) -> dict[int, float]:
        """Return the weights of a sum by column. A negative weight swaps the sides that matter of its summand."""
        return gather((self.column(n, sides if w > 0 else (sides[1], sides[0])), w) for n, w in atoms.items())

    def _inputs(self, node: int) -> list[int]:
        """Choose the nodes that are the inputs of a term."""
        graph, core = self.graph, self.core[node]
        if graph.op[node] == "call":
            return list(dict.fromkeys(arg for arg in graph.args[node] if graph.op[arg] != "const"))
        if node in self.rugged.bends:
            return self.rugged.inputs(node)
        if graph.op[core] == "var":
            return [core]
        if found := family(graph, node, self.ranges):
            shape, inputs = found
            if self.sides[node] == (shape.convex, shape.concave) and len(set(inputs)) > 1:
                return list(dict.fromkeys(inputs))
        if core != node:
            return [core]
        if graph.op[node] == "if":  # one tree follows the jump better than one for each of its parts
            below = graph.below([node])
            variables = [n for n in below if graph.op[n] == "var"]
            if len(variables) <= MOST_INPUTS and all(graph.op[n] != "call" for n in below):
                return variables
        return list(dict.fromkeys(arg for arg in graph.args[node] if graph.op[arg] != "const"))

    def _slope(self, node: int, inputs: list[int], k: int) -> int:
        """Return 1 if the term rises with input k, −1 if it falls, and 0 if neither is known."""
        shape, op, args = self.terms[node][1], self.graph.op[node], self.graph.args[node]
        if shape.rising or shape.falling:
            return 1 if shape.rising else -1
        if op not in ("mul", "div") or list(args) != inputs:
            return 0
        low, high = self.ranges.get(inputs[1 - k], (-math.inf, math.inf))
        sign = 1 if low >= 0 else -1 if high <= 0 else 0
        if op == "div" and k == 1:
            low, high = self.ranges.get(inputs[1], (-math.inf, math.inf))
            return -sign if low >= 0 or high <= 0 else 0
        return sign

    def define(self, node: int) -> None:
        """Define the node's column as a sum or as a term, and give columns to the nodes that this needs."""
        graph, sides = self.graph, self.sides[node]
        opens = graph.op[node] == "sum" or (graph.op[node] == "div" and graph.value_of(graph.args[node][1]))
        if opens and node not in self.terms and node not in self.rugged.bends:
            if node not in self.sums:
                self.sums[node] = self.atoms(graph.affine(node))
            if node not in self.sums[node][0]:
                self.linear(self.sums[node][0], sides)
                return
            del self.sums[node]  # a merged function of one variable
        if node not in self.terms:
            inputs = self._inputs(node)
            # Cuts are taken anywhere in the inputs' box, so what the rows imply for the nodes between must not count.
            ranges = ChainMap({k: self.ranges[k] for k in inputs if k in self.ranges}, self.free_ranges)
            self.terms[node] = inputs, shape_of(graph, node, set(inputs), ranges)
        inputs = self.terms[node][0]
        for k, inner in enumerate(inputs):
            slope = self._slope(node, inputs, k)
            self.column(inner, sides if slope > 0 else (sides[1], sides[0]) if slope else (True, True))


def lift(standard: Standard) -> Lifted:
    """Return the standard form as linear rows and small terms."""
    lifter, rows = _Lifter(standard), Rows()
    for body, (lower, upper) in zip(standard.bodies, binding_bounds(standard)):
        atoms, constant = body if standard.is_linear(body) else lifter.atoms(body)
        rows.add(lifter.linear(atoms, (upper < math.inf, lower > -math.inf)), lower - constant, upper - constant)
    objective = lifter.atoms(standard.bodies[-1])
    cost = lifter.linear(objective.weights, (True, False))
    while lifter.pending:
        lifter.define(lifter.pending.pop())
    columns, forms = lifter.columns, Forms(lifter.graph)
    for node, (atoms, constant) in lifter.sums.items():
        rows.add({columns[node]: 1.0} | {columns[n]: -w for n, w in atoms.items()}, constant, constant)
    terms = [
        Term(
            columns[node],
            tuple(columns[n] for n in inputs),
            forms.of(node, inputs),
            shape,
            lifter.sides[node],
            lifter.rugged.bends.get(node, 0.0),
        )
        for node, (inputs, shape) in lifter.terms.items()
    ]
    return Lifted(standard, lifter.nodes, rows, cost, objective.constant, terms)
