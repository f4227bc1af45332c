"""Build the factorable form: linear rows over columns, and terms that tie one column to a few others.

Every node of the reformulation has a slot, and so an interval. The first columns are the variables.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.linear import gather
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.program import Layout
from octagon_cli.model.rows import Rows
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.convexity import Ranges, is_norm
from octagon_cli.presolve.granularity import Granularity, granularity
from octagon_cli.presolve.propagation import Propagator
from octagon_cli.presolve.standard import Standard
from octagon_cli.relax.columns import BOTH, OVER, UNDER, Convex, convex_terms, spread_sides
from octagon_cli.relax.reformulation import reformulate

SPREAD = 1e8  # a row with a weight this large, and this many times another, is left to propagation
FAR = 1e6  # a column with no bound within this on one side or the other is as good as free


class Columns(NamedTuple):
    """This maps slots to the LP's columns: a slot's value is scale·x[column] + shift.

    Its column is −1 if it has none.
    """

    column: Array
    scale: Array
    shift: Array
    slots: Array  # the slot of each column


class Terms(NamedTuple):
    """Term t is slots[t] as a function of inputs[start[t] : start[t + 1]]."""

    slots: Array
    sides: Array  # the sides on which each term is cut
    needed: Array  # the sides on which each term must hold in the end
    start: Array
    inputs: Array
    elementary: int  # so many terms are one operator; the others are convex on their side
    first_inner: Array
    inner: Array  # from first_inner[t] on, the slots between a convex term's inputs and its value
    is_norm: Array


@dataclass(frozen=True, eq=False)
class Form:
    """A form is a model in arrays: the layout of a tape with its box, an LP, and the nonlinear terms."""

    layout: Layout
    kernels: dict[int, Any]  # of the trained models, by slot
    integral: Array  # whether each slot takes integral values only
    box: Array | None  # bounds on the slots; None if intervals leave no point
    columns: Columns
    terms: Terms
    rows: Rows
    cost: Array
    constant: float
    objective: int  # the objective's slot
    granularity: Granularity
    variables: Array  # the variables' slots
    integers: Array  # the slots of the integer variables and the steps
    held: Array  # the sides of each term on which it is convex
    nonconvex: Array  # whether a term needs branching on a continuous input


@dataclass(frozen=True, eq=False)
class Factorable(Form):
    """The factorable form is the model as the provers relax it, with the tape of its reformulation."""

    tape: Tape

    def at(self, x: Array) -> Array:
        """Return the value of every slot at a point of the variables."""
        return np.ascontiguousarray(self.tape.forward(x[None])[:, 0])


def _shares_column(graph: Graph, node: int, ranges: Ranges) -> bool:
    """Tell whether a sum can use the column of its one argument.

    A cut multiplies the weight by a slope. That product is rounded towards the safe side, which a free column lacks.
    """
    (weight, *others), (low, high) = graph.data[node][0], ranges[graph.args[node][0]]
    return not others and abs(weight) < SPREAD and (abs(math.frexp(weight)[0]) == 0.5 or min(-low, high) < FAR)


def _columns(graph: Graph, tape: Tape, variables: Array, lifted: list[int], ranges: Ranges) -> Columns:
    """Give columns to the variables and the lifted nodes.

    A sum of one node shares that node's column, unless it is a summand itself: the rows then stay exact.
    """
    size, summands = (
        len(tape.nodes),
        {arg for node in tape.nodes if _is_linear(graph, node) for arg in graph.args[node]},
    )
    column, scale, shift, slots = [-1] * size, [1.0] * size, [0.0] * size, variables.tolist()
    for k, slot in enumerate(slots):
        column[slot] = k
    for node in lifted:
        slot, op = tape.slot[node], graph.op[node]
        if op == "const":
            scale[slot], shift[slot] = 0.0, graph.data[node]
        elif op == "sum" and node not in summands and _shares_column(graph, node, ranges):
            column[slot], ((scale[slot],), shift[slot]) = column[tape.slot[graph.args[node][0]]], graph.data[node]
        elif op != "var":
            column[slot] = len(slots)
            slots.append(slot)
    return Columns(np.array(column, int), np.array(scale), np.array(shift), np.array(slots, int))


def _is_linear(graph: Graph, node: int) -> bool:
    """Tell whether the node is a sum, or a quotient with a constant divisor. A row then defines its column."""
    return graph.op[node] == "sum" or (graph.op[node] == "div" and not graph.is_partial(node))


def _terms(tape: Tape, sides: dict[int, int], needed: dict[int, int], convex: dict[int, Convex]) -> Terms:
    """List the terms: first the single operators and trained models, then the convex terms that span several."""
    graph, entries = tape.graph, []
    for node in sorted(sides):
        rest = sides[node] & ~convex[node].side if node in convex else sides[node]
        trained = graph.op[node] == "call" and graph.data[node][0].has_kernel
        if rest and (trained or (graph.op[node] in OPERATORS and not _is_linear(graph, node))):
            entries.append((node, sides[node], graph.args[node]))
    elementary = len(entries)
    entries += [
        (node, term.side, tuple(term.inputs)) for node, term in convex.items() if sides.get(node, 0) & term.side
    ]
    between: list[list[int]] = [[] for _ in range(elementary)]
    for node, _, inputs in entries[elementary:]:
        between.append(
            [inner for inner in graph.below([node], set(inputs)) if inner not in inputs and graph.args[inner]]
        )
    return Terms(
        tape.slots([node for node, _, _ in entries]),
        np.array([cut for _, cut, _ in entries], int),
        np.array([cut & needed.get(node, 0) for node, cut, _ in entries], int),
        np.cumsum([0, *(len(inputs) for _, _, inputs in entries)]),
        tape.slots([node for _, _, inputs in entries for node in inputs]),
        elementary,
        np.cumsum([0, *map(len, between)]),
        tape.slots([node for nodes in between for node in nodes]),
        np.array([is_norm(graph, node) for node, _, _ in entries], np.uint8),
    )


def _convexity(tape: Tape, terms: Terms, ranges: Ranges, integral: Array) -> tuple[Array, Array]:
    """Return the sides of each term that tangents hold, and the mask of the terms that need spatial branching.

    A term needs none if tangents hold the sides that it needs, or if it is exact once its binary argument is integral.
    """
    graph, held, mask = tape.graph, terms.sides.copy(), np.zeros(len(terms.slots), bool)
    for t, (slot, needed) in enumerate(zip(terms.slots[: terms.elementary].tolist(), terms.needed.tolist())):
        op, args = graph.op[tape.nodes[slot]], graph.args[tape.nodes[slot]]
        free = [arg for arg in args if ranges[arg][0] < ranges[arg][1]]
        binary = any(integral[tape.slot[arg]] and ranges[arg][1] - ranges[arg][0] <= 1 for arg in free)
        sides = UNDER if op == "max" else 0
        if len(free) <= 1 and op == "mul":
            sides = BOTH
        elif free == [args[0]] and op not in ("max", "call"):
            sides = (0, UNDER, OVER)[OPERATORS[op].curvature(*ranges[args[0]], *(ranges[arg][0] for arg in args[1:2]))]
        exact = binary and op != "call" and (op == "mul" or len(free) == 1)
        held[t], mask[t] = sides, bool(needed & ~sides and free and not exact)
    return held, mask


class _Linear:
    """This collects the LP's rows, by stating sums over the columns."""

    def __init__(self, tape: Tape, columns: Columns) -> None:
        self._graph, self._slot, self._column = tape.graph, tape.slot, columns.column.tolist()
        self.rows = Rows()

    def form(self, node: int) -> tuple[dict[int, float], float]:
        """Return the node's weights by column, and its constant. No summand shares a column, so none is rounded."""
        graph = self._graph
        (weights, constant), args = (
            (graph.data[node], graph.args[node]) if graph.op[node] == "sum" else (((1.0,), 0.0), (node,))
        )
        terms = [(self._column[self._slot[arg]], w, arg) for w, arg in zip(weights, args)]
        fixed = [w * graph.data[arg] for column, w, arg in terms if column < 0]
        return gather((column, w) for column, w, _ in terms if column >= 0), constant + sum(fixed)

    def add(self, node: int, lower: float, upper: float) -> None:
        """State lower ≤ node ≤ upper."""
        self._add(*self.form(node), lower, upper)

    def define(self, node: int, column: int) -> None:
        """State that the column equals a sum, or a quotient with a constant divisor."""
        graph, args = self._graph, self._graph.args[node]
        if graph.op[node] == "sum":
            weights, constant = self.form(node)
            self._add(weights | {column: -1.0}, constant, 0.0, 0.0)
        elif (numerator := self._column[self._slot[args[0]]]) >= 0:
            self._add({numerator: 1.0, column: -graph.data[args[1]]}, 0.0, 0.0, 0.0)

    def _add(self, weights: dict[int, float], constant: float, lower: float, upper: float) -> None:
        """Add a row, scaled by a power of 2, unless its weights are too far apart.

        A row of a single column is left out too, since its bounds are in the box.
        """
        sizes = [abs(w) for w in weights.values() if w]
        if len(sizes) > 1 and max(sizes) < SPREAD * max(1.0, min(sizes)) and math.isfinite(constant):
            unit = 2.0 ** round(math.log2(min(max(1.0, max(sizes) / 1e4), max(sizes))))
            self.rows.add(
                {k: w / unit for k, w in weights.items()}, (lower - constant) / unit, (upper - constant) / unit
            )


@lru_cache(maxsize=1)  # the provers and a finder each ask for it
def factorable_form(standard: Standard) -> Factorable:
    """Reformulate the standard form, and return it as a factorable form."""
    graph, model = standard.problem.graph, reformulate(standard)
    variables = [graph.variable(k) for k in range(len(standard.lower))]
    stated = [(row.body, row.lower, row.upper) for row in (*model.rows, *model.identities)]
    every = stated + [(row.body, row.lower, row.upper) for row in model.propagated]
    propagator = Propagator(graph, [node for node, _, _ in every], standard.integral, [model.objective, *variables])
    tape, free = propagator.tape, propagator.enclose(standard.lower, standard.upper)
    least, most = np.reshape([ends for _, *ends in every], (-1, 2)).T
    box = propagator.tighten(standard.lower, standard.upper, least, most, 20)
    ranges, free_ranges = propagator.ranges(box or free), propagator.ranges(free)

    convex = convex_terms(graph, tape.nodes, ranges)
    roots = [(row.body, UNDER * upper + OVER * lower) for row, (upper, lower) in zip(model.rows, model.sides)]
    roots.append((model.objective, UNDER))
    needed = spread_sides(graph, tape.nodes, roots, ranges, free_ranges, convex)
    # An identity is of no use for a quotient that is inside a convex term, or is one.
    relaxed = {node for node in needed if node not in convex or needed[node] & ~convex[node].side}
    identities = [
        row.body
        for row in model.identities
        if all(n in relaxed for n in graph.below([row.body], needed) if graph.op[n] == "div")
    ]
    sides = spread_sides(graph, tape.nodes, roots + [(node, BOTH) for node in identities], ranges, free_ranges, convex)
    terms = _terms(tape, sides, needed, convex)
    used = {arg for node in sides for arg in graph.args[node]} | {tape.nodes[slot] for slot in terms.inputs.tolist()}
    lifted = [node for node in sorted(sides) if graph.op[node] != "sum" or node in used]
    slots = tape.slots(variables)
    columns = _columns(graph, tape, slots, lifted, ranges)

    linear = _Linear(tape, columns)
    for node, lower, upper in stated:
        if node in sides and node not in used and (free_ranges[node][0] < lower or free_ranges[node][1] > upper):
            linear.add(node, lower, upper)
    for column, slot in enumerate(columns.slots.tolist()):
        if _is_linear(graph, tape.nodes[slot]):
            linear.define(tape.nodes[slot], column)
    weights, constant = linear.form(model.objective)
    cost = np.zeros(len(columns.slots))
    cost[list(weights)] = list(weights.values())
    steps = [node for node in lifted if graph.op[node] in OPERATORS and OPERATORS[graph.op[node]].jumps]
    integers = np.append(slots[standard.problem.integer], tape.slots(steps))
    held, nonconvex = _convexity(tape, terms, ranges, propagator.sweeps.integral_slots)
    return Factorable(
        layout=tape.layout,
        kernels=propagator.sweeps.kernels,
        integral=propagator.sweeps.integral_slots,
        box=box.ends if box else None,
        columns=columns,
        terms=terms,
        rows=linear.rows,
        cost=cost,
        constant=constant,
        objective=tape.slot[model.objective],
        granularity=granularity(standard),
        variables=slots,
        integers=integers,
        held=held,
        nonconvex=nonconvex,
        tape=tape,
    )
