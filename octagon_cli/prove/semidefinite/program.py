"""State a model as a QCQP on the cube [−1, 1]ⁿ. Each function is a quadratic form in z = (1, y)."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.presolve.interval_form import ULP, IntervalForm, Range, magnitude, minus, point
from octagon_cli.presolve.standard import Standard

MOST_ENTRIES = 400_000  # of all forms together
WIDEST = 1e9  # the rounding of a form over a wider box would hide any bound

Linear = dict[int, float]  # weights by the index in z


class Quadratic(NamedTuple):
    """On the cube, a function differs from Σ weights[i, j]·z[i]·z[j] with i ≤ j by no more than the error."""

    weights: dict[tuple[int, int], float]
    error: float

    @property
    def is_linear(self) -> bool:
        return not any(i for i, _ in self.weights)


@dataclass(frozen=True, eq=False)
class Program:
    """The model's variable `variables[k]` is centre + radius·z[k + 1]. All its other variables are fixed or unused."""

    objective: Quadratic
    rows: list[Quadratic]
    lower: Array  # the rows' sides, moved outwards by their errors
    upper: Array
    variables: Array
    centre: Array  # of every variable of the model
    radius: Array
    least: Array  # each entry of z lies between this, which is −1 or 0, and 1
    two_valued: Array  # whether each entry of z is at one of those ends at every feasible point

    @property
    def size(self) -> int:
        """This is the length of z."""
        return len(self.variables) + 1

    def to_cube(self, x: Array) -> Array:
        """Return y at a point of the model."""
        return np.asarray((x - self.centre)[self.variables] / self.radius[self.variables])

    def from_cube(self, y: Array) -> Array:
        """Return the point of the model at y."""
        x = self.centre.copy()
        x[self.variables] += self.radius[self.variables] * y
        return x


def _multiplied_out(terms: Iterable[tuple[float, Linear, Linear]]) -> dict[tuple[int, int], float]:
    """Multiply out Σ weight·(a·z)·(b·z)."""
    weights: dict[tuple[int, int], float] = defaultdict(float)
    for weight, a, b in terms:
        for i, p in a.items():
            for j, q in b.items():
                weights[(i, j) if i < j else (j, i)] += weight * p * q
    return {pair: weight for pair, weight in weights.items() if weight}


def _is_affine(graph: Graph, node: int) -> bool:
    return all(graph.op[part] == "var" for part in IntervalForm.of(graph, node).weights)


def is_quadratic(standard: Standard) -> bool:
    """Tell whether every nonlinear term of the model is a product of two affine functions."""
    graph, terms = standard.problem.graph, {node for body in standard.bodies for node in body.weights}
    terms.update(IntervalForm.of(graph, standard.exact_objective).weights)
    curved = [node for node in terms if graph.op[node] != "var"]
    if not curved or any(graph.op[node] not in ("mul", "sqr") for node in curved):
        return False
    return all(_is_affine(graph, arg) for arg in {arg for node in curved for arg in graph.args[node]})


def _number_and_error(weight: Range) -> tuple[float, float]:
    """Return a number in the interval, and the most by which another one differs from it."""
    return weight[0], magnitude(minus(weight, point(weight[0])))


class _Factor(NamedTuple):
    """On the cube, an affine function is within the error of weights·z, and neither exceeds the size."""

    weights: Linear
    size: float
    error: float


class _Cube:
    """This restates the model's functions over z."""

    def __init__(self, graph: Graph, variables: Array, centre: Array, radius: Array) -> None:
        self._graph, self._index = graph, {k: place + 1 for place, k in enumerate(variables.tolist())}
        self._centre, self._radius = centre.tolist(), radius.tolist()
        self._factors: dict[int, _Factor] = {}
        self.entries = 0

    def _factor(self, node: int) -> _Factor:
        if node not in self._factors:
            form = IntervalForm.of(self._graph, node)
            constant, error = _number_and_error(form.constant)
            weights, size = {0: constant}, abs(constant)
            for variable, interval in form.weights.items():
                k, (weight, doubt) = self._graph.data[variable], _number_and_error(interval)
                reach = abs(self._centre[k]) + self._radius[k]
                weights[0] += weight * self._centre[k]
                if k in self._index:
                    weights[self._index[k]] = weight * self._radius[k]
                size, error = size + abs(weight) * reach, error + doubt * reach
            error += (len(form.weights) + 2) * ULP * size
            self._factors[node] = _Factor({i: w for i, w in weights.items() if w}, size + error, error)
        return self._factors[node]

    def quadratic(self, node: int) -> Quadratic:
        """Return the form of a node, or an empty one with an infinite error once there are too many entries."""
        graph, form, one = self._graph, IntervalForm.of(self._graph, node), _Factor({0: 1.0}, 1.0, 0.0)
        parts = [(form.constant, one, one)]
        for term, interval in form.weights.items():
            factors = [self._factor(arg) for arg in graph.args[term]] or [one, self._factor(term)]
            parts.append((interval, factors[0], factors[-1]))
        terms, error = [], 0.0
        for interval, a, b in parts:
            weight, doubt = _number_and_error(interval)
            terms.append((weight, a.weights, b.weights))
            # An entry is a sum of at most two products from each part, and each product is rounded twice.
            doubt += (len(parts) + 2) * ULP * abs(weight)
            error += doubt * a.size * b.size + abs(weight) * (a.error * b.size + a.size * b.error) + 1e-290
            self.entries += len(a.weights) * len(b.weights)
        return (
            Quadratic(_multiplied_out(terms), 1.001 * error)
            if self.entries <= MOST_ENTRIES
            else Quadratic({}, math.inf)
        )


def _in_long_equations(standard: Standard) -> Array:
    """Return the mask of the variables in linear equations of more than two, such as those of an assignment.

    Such binaries are mostly 0. Measured from there, their products give sparse rows on which ADMM converges far sooner.
    """
    graph, mask = standard.problem.graph, np.zeros(len(standard.lower), bool)
    for row, body in zip(standard.problem.rows, standard.bodies):
        if row.lower == row.upper and len(body.weights) > 2 and standard.is_linear(body):
            mask[[graph.data[node] for node in body.weights]] = True
    return mask


def on_cube(standard: Standard, lower: Array, upper: Array) -> Program | None:
    """Return a quadratic model's program for the points within these bounds, or None if it is too wide or too large."""
    problem, used = standard.problem, np.zeros(len(lower), bool)
    used[problem.graph.variables_of(standard.exact_objective, *(row.body for row in problem.rows))] = True
    lower, upper = np.where(used, lower, standard.start), np.where(used, upper, standard.start)
    if not np.abs([lower, upper])[:, used].max(initial=0.0) < WIDEST:
        return None
    free, integral = lower < upper, standard.integral & (lower % 1 == 0) & (upper % 1 == 0)
    centre = np.where(free, (lower + upper) / 2, lower)
    radius = np.maximum(upper - centre, centre - lower)
    radius = np.where(free & ~integral, np.maximum(radius * (1 + 2 * ULP), 1e-100), radius)
    binary, variables = integral & (upper - lower == 1), np.flatnonzero(free)
    from_zero = binary & _in_long_equations(standard)
    centre[from_zero], radius[from_zero] = lower[from_zero], 1.0
    cube = _Cube(problem.graph, variables, centre, radius)
    objective, rows = cube.quadratic(standard.exact_objective), [cube.quadratic(row.body) for row in problem.rows]
    errors, (least, most) = np.array([row.error for row in rows]), problem.row_bounds
    if not np.isfinite(errors.sum() + objective.error):
        return None
    least, most = np.nextafter(least - errors, -np.inf), np.nextafter(most + errors, np.inf)
    ends, two_valued = np.append(-1.0, from_zero[variables] - 1.0), np.append(True, binary[variables])
    return Program(objective, rows, least, most, variables, centre, radius, ends, two_valued)
