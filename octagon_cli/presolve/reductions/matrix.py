"""Hold a model by rows and by columns while it is reduced.

Every change is exact, or else moves a bound or a side outwards by its rounding. A change that would round a weight is
not made. The rows and the bounds that are left imply all that was removed, so no reduction rests on a derived bound.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.problem import Problem
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.interval_form import WHOLE_LINE, ZERO, IntervalForm, Range, minus, over, plus, point, times
from octagon_cli.presolve.objective import substituted
from octagon_cli.presolve.postsolve import Definitions, Move
from octagon_cli.presolve.propagation import INTEGRALITY, Box

FAR = 1e6  # a value or a shift beyond this would cost the other terms of a row their digits
MOST_GAIN = 1e3  # the most by which the way back may magnify the error of a variable
# Rows that are dependent as written in decimals, such as shares that sum to 1, leave a tiny weight in doubles. It would
# cut off the points that satisfy them to the last place.
MOST_CANCELLATION = 1e3  # the most by which a weight may fall below the numbers that it was summed from, over all steps
COSTS = -1  # stands for the objective among the numbers of the rows

_Change = tuple[dict[int, float], float]  # new weights of a row, and its new constant


@dataclass
class OpenRow:
    """This row states that constant + Σ weight·node lies between the two sides."""

    weights: dict[int, float]
    constant: float
    sides: Range
    linear: bool
    changed: bool = False

    @property
    def is_equation(self) -> bool:
        return self.sides[0] == self.sides[1]

    @property
    def room(self) -> Range:
        """This is the interval in which Σ weight·node must lie, rounded outwards."""
        return minus(self.sides, point(self.constant))


def exactly(interval: Range) -> float | None:
    """Return the interval's one number, or None if rounding has left more than one."""
    return interval[0] if interval[0] == interval[1] and math.isfinite(interval[0]) else None


def intersection(a: Range, b: Range) -> Range | None:
    """Return the numbers that lie in both intervals, or None if there are none."""
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return (low, high) if low <= high and low < math.inf and high > -math.inf else None


class Matrix:
    """The matrix has the model's flat rows, and for each variable's node its bounds, its cost and its rows.

    A `pinned` variable also occurs inside a nonlinear term or a logical row, so it stays. A `switched` one is
    semicontinuous or in an SOS, and keeps its bounds too.
    """

    def __init__(self, problem: Problem, exact_objective: int, switched: Array, box: Box) -> None:
        """The box holds every feasible point. Its fixed variables and its integers' bounds become part of the model."""
        self.problem, self.graph, self._exact = problem, problem.graph, exact_objective
        graph, nodes = self.graph, [problem.graph.variable(k) for k in range(len(problem.names))]
        self.switched = {nodes[k] for k in np.flatnonzero(switched).tolist()}
        self.integers = {nodes[k] for k in np.flatnonzero(problem.integer).tolist()}
        taken = (problem.integer | (box.lower == box.upper)) & ~switched
        ends = np.where(taken, (box.lower, box.upper), (problem.lower, problem.upper)).tolist()
        self.bounds: dict[int, Range] = dict(zip(nodes, zip(*ends)))
        self.costs = {node: w for node, w in IntervalForm.of(graph, exact_objective).weights.items() if w != ZERO}
        self.rows: dict[int, OpenRow] = {}
        self.columns: dict[int, set[int]] = defaultdict(set)
        self._closed: set[int] = set()  # the rows that are left as they are
        for i, row in enumerate(problem.rows):
            self._read(i, row.body, (row.lower, row.upper), row.disjunctive)
        in_rows = [problem.rows[i].body for i in self._closed]
        in_rows += [
            node for row in self.rows.values() if not row.linear for node in row.weights if node not in self.bounds
        ]
        self.pinned_by_rows = self.switched | {nodes[k] for k in graph.variables_of(*in_rows)}
        curved = graph.nonlinear_variables([exact_objective, problem.objective])
        self.pinned = self.pinned_by_rows | {nodes[k] for k in curved}
        self.moves: list[Move] = []
        self._gains: dict[int, float] = {}  # the largest slope of an eliminated variable in each one that is left
        self._cancellation: dict[tuple[int, int], float] = {}  # of each weight so far, by row and node
        self.counts = Counter[str]()  # how often each reduction was made
        self._definitions: list[tuple[int, OpenRow, Range]] = []  # each eliminated variable, its equation and bounds

    def _read(self, i: int, body: int, sides: Range, disjunctive: bool) -> None:
        weights, constant = self.graph.affine(body)
        if disjunctive or self.graph.flat(body) != body or math.isnan(constant) or not intersection(sides, sides):
            self._closed.add(i)
            return
        variables = [node for node in weights if node in self.bounds]
        self.rows[i] = OpenRow(weights, constant, sides, len(variables) == len(weights))
        for node in variables:
            self.columns[node].add(i)

    def linear_rows(self) -> Iterator[tuple[int, OpenRow]]:
        """Yield each linear row with its number. Rows may be removed meanwhile."""
        for i, row in list(self.rows.items()):
            if row.linear and i in self.rows:
                yield i, row

    def range_of(self, node: int) -> Range:
        """Return the bounds of a variable, or none for a switched one, whose bounds may leave out 0."""
        return WHOLE_LINE if node in self.switched else self.bounds[node]

    def activity(self, weights: Mapping[int, float], without: int = -1) -> Range:
        """Return the range of Σ weight·variable within the bounds, leaving one variable out."""
        total = ZERO
        for node, weight in weights.items():
            if node != without:
                total = plus(total, times(point(weight), self.range_of(node)))
                if total == WHOLE_LINE:
                    break
        return total

    def narrowed(self, node: int, allowed: Range) -> Range | None:
        """Return a variable's bounds within the allowed interval, or None if they are empty or must not change.

        An empty interval is left to the provers, since the model may be feasible within the tolerance.
        """
        bounds = None if node in self.switched else intersection(self.bounds[node], allowed)
        if bounds and node in self.integers:  # as propagation rounds, and only where no tolerance is at stake
            rounded = np.ceil(bounds[0] - INTEGRALITY).item() + 0.0, np.floor(bounds[1] + INTEGRALITY).item()
            return intersection(rounded, rounded) if bounds[0] <= rounded[0] and rounded[1] <= bounds[1] else None
        return bounds

    def remove_row(self, i: int) -> None:
        for node in self.rows.pop(i).weights:
            if node in self.bounds:
                self.columns[node].remove(i)

    def allows(self, i: int, changes: Mapping[int, float], constant: float) -> bool:
        """Tell whether the changed row still holds or has a term. A tiny conflict of constants would go unnoticed."""
        row = self.rows[i]
        keeps_term = any(changes.values()) or any(node not in changes for node in row.weights)
        return keeps_term or row.sides[0] <= constant <= row.sides[1]

    def restate(self, i: int, changes: Mapping[int, float], constant: float) -> None:
        """Give a row new weights of some variables, of which 0 removes one, and a new constant."""
        row = self.rows[i]
        row.constant, row.changed = constant, True
        for node, weight in changes.items():
            if weight:
                row.weights[node] = weight
                self.columns[node].add(i)
            elif row.weights.pop(node, 0):
                self.columns[node].remove(i)

    def eliminate(self, node: int, equation: OpenRow) -> None:
        """Record that the equation defines a variable which no row has any more, and fix that variable at 0."""
        self._definitions.append((node, replace(equation, weights=dict(equation.weights)), self.bounds[node]))
        self.bounds[node] = ZERO

    def _cancelled(self, entry: tuple[int, int], pivot: tuple[int, int], old: float, new: float) -> float:
        """Return by how much a weight magnifies the data's rounding, once a pivot has changed it from old to new."""
        (j, other), (i, node) = entry, pivot
        own, *inherited = (self._cancellation.get(each, 1.0) for each in (entry, pivot, (j, node), (i, other)))
        return max(1.0, own * abs(old / new), max(inherited) * abs((new - old) / new)) if new else 1.0

    def _substituted_row(self, j: int, node: int, ratios: Mapping[int, float], shift: float) -> _Change | None:
        """Return what changes in row j if the variable is shift + Σ ratio·other, or None if that is not safe."""
        row, changes = self.rows[j], {node: 0.0}
        weight = point(row.weights[node])
        for other, ratio in ratios.items():
            new = exactly(plus(point(row.weights.get(other, 0.0)), times(weight, point(ratio))))
            if new is None:
                return None
            changes[other] = new
        constant = exactly(plus(point(row.constant), times(weight, point(shift))))
        return (changes, constant) if constant is not None and self.allows(j, changes, constant) else None

    def substitute(self, node: int, i: int) -> bool:
        """Replace a variable everywhere by what equation i makes it, and return True, unless a number would suffer.

        The caller sees to the variable's bounds.
        """
        equation, gain, ratios = self.rows[i], self._gains.get(node, 1.0), dict[int, float]()
        pivot = point(equation.weights[node])
        if (shift := exactly(over(equation.room, pivot))) is None or abs(shift) > FAR:
            return False
        for other in equation.weights.keys() - {node}:
            ratio = exactly(over(point(-equation.weights[other]), pivot))
            if ratio is None or gain * abs(ratio) > MOST_GAIN:
                return False
            ratios[other] = ratio
        cost = self.costs.get(node)
        costs = {k: plus(self.costs.get(k, ZERO), times(cost, point(r))) for k, r in ratios.items()} if cost else {}
        if None in map(exactly, costs.values()):
            return False
        restated: dict[int, _Change] = {}
        for j in self.columns[node] - {i}:
            if (change := self._substituted_row(j, node, ratios, shift)) is None:
                return False
            restated[j] = change
        sums = {(COSTS, k): (self.costs.get(k, ZERO)[0], new) for k, (new, _) in costs.items()}
        for j, (weights, _) in restated.items():
            sums |= {(j, k): (self.rows[j].weights.get(k, 0.0), weights[k]) for k in ratios}
        cancellation = {entry: self._cancelled(entry, (i, node), *ends) for entry, ends in sums.items()}
        if max(cancellation.values(), default=1.0) > MOST_CANCELLATION:
            return False
        self._cancellation |= cancellation
        for j, change in restated.items():
            self.restate(j, *change)
        self.costs.pop(node, None)
        self.costs |= costs
        self._gains |= {k: max(self._gains.get(k, 1.0), gain * abs(ratio)) for k, ratio in ratios.items()}
        self.remove_row(i)
        self.eliminate(node, OpenRow({node: 1.0} | {k: -ratio for k, ratio in ratios.items()}, 0.0, point(shift), True))
        return True

    def _images(self) -> dict[int, int]:
        """Return each eliminated variable as a nested node of the variables that are left. No weight is rounded."""
        graph, images = self.graph, dict[int, int]()
        for node, equation, _ in reversed(self._definitions):
            terms = [(-w, images.get(other, other)) for other, w in equation.weights.items() if other != node]
            rest = graph.sum([(1.0, graph.sum(terms, -equation.constant))], equation.sides[0])
            pivot = equation.weights[node]
            images[node] = graph.scale(pivot, rest) if abs(pivot) == 1 else graph.quotient(rest, pivot)
        return images

    def result(self) -> tuple[Problem, int, tuple[Definitions, ...]]:
        """Return the reduced problem, its exact objective, and the definitions of the eliminated variables."""
        problem, graph, images, rows = self.problem, self.graph, self._images(), []
        for i, stated in enumerate(problem.rows):
            if (row := self.rows.get(i)) and row.changed:
                body = graph.combine(row.weights, row.constant)
                rows.append(replace(stated, body=body, lower=row.sides[0], upper=row.sides[1]))
            elif row or i in self._closed:
                rows.append(stated)
        lower, upper = np.array(list(self.bounds.values())).reshape(-1, 2).T.copy()
        integer = np.array([node in self.integers and node not in images for node in self.bounds], bool)
        objective = graph.flat(substituted(graph, problem.objective, images))
        reduced = replace(problem, rows=tuple(rows), lower=lower, upper=upper, integer=integer, objective=objective)
        if not images:
            return reduced, self._exact, ()
        nodes, _, bounds = zip(*self._definitions)
        tape = Tape(graph, [images[node] for node in nodes])
        definitions = Definitions([graph.data[node] for node in nodes], tape, *np.array(bounds).T)
        return reduced, substituted(graph, self._exact, images), (definitions,)
