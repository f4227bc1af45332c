"""Scale the variables, the rows and the objective of a badly scaled model by powers of 2, which rounds nothing.

Every stage has absolute tolerances that suit numbers near 1. A model whose numbers are within a few orders of that is
left as it is. No row is scaled down, since the check of a point would not grant it a wider tolerance.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.magnitudes import FAR, estimated_exponents, faintest_weights
from octagon_cli.model.problem import Problem, Row
from octagon_cli.model.tolerances import scale_of
from octagon_cli.presolve.convexity import Ranges
from octagon_cli.presolve.interval_form import magnitude
from octagon_cli.presolve.standard import Standard, outer_bounds

SMALL_ROW, SMALL_OBJECTIVE = 2.0**-10, 2.0**-7  # sizes below which they are scaled up to 1
NARROW = 10  # a variable whose bounds are less than 2^−10 apart is scaled up
LARGEST_UNIT = 60  # bounds the exponent of a variable's unit
CANCELLED = 1e-9  # a change below this share of the terms may be their rounding
HUGE = 1e240  # times 2^LARGEST_EXPONENT, this is still finite
PLAIN = 7  # a sum inside a function keeps its unit while its largest weight is within 2^±7
LARGEST_EXPONENT = 200  # bounds the exponent of any node's unit, so that no weight overflows


class Units(NamedTuple):
    """Variable k is 2^variables[k] times its scaled twin, and the objective 2^objective times its own."""

    variables: Array
    objective: int


def _is_huge(bounds: Array) -> Array:
    """Tell which bounds or sides are finite, but might overflow if they were scaled."""
    return np.asarray(np.isfinite(bounds) & (np.abs(bounds) > HUGE))


def _variable_exponents(standard: Standard) -> Array:
    """Return the even power of 2 that suits each variable as its unit. It is 0 unless the variable is far from size 1.

    A variable is scaled down only as far as some weight of it is small. A far optimum, as of (x − 10⁶)², is no reason:
    the digits that decide it are the low ones.
    """
    tape, (lower, upper) = standard.propagator.tape, outer_bounds(standard.problem)
    with np.errstate(all="ignore"):
        widths = upper - lower
        most = np.log2(np.maximum(widths, 1e-6 * np.maximum(-lower, upper)))  # the scaled values stay below 10⁶
    estimates = np.fmin(estimated_exponents(tape, widths, standard.integer, standard.problem.row_bounds), most)
    justified = estimates < -FAR
    if (estimates > FAR).any():
        justified[tape.variables] |= (estimates[tape.variables] > FAR) & (
            faintest_weights(tape)[tape.variable_slots] < -FAR
        )
    exponents = np.where(justified, estimates, np.where(most < -NARROW, most, 0.0))
    exponents[standard.integer | ~(widths > 0) | _is_huge(lower) | _is_huge(upper)] = 0.0
    return np.asarray(2 * np.round(np.clip(exponents, -LARGEST_UNIT, LARGEST_UNIT) / 2), int)


def _times(graph: Graph, node: int, exponent: int) -> int:
    """Return 2^exponent·node. A sum keeps its summands, so it stays as flat or as nested as it was."""
    factor = math.ldexp(1.0, exponent)
    if graph.op[node] != "sum" or not exponent:
        return graph.scale(factor, node)
    weights, constant = graph.data[node]
    return graph.sum([(factor * w, arg) for w, arg in zip(weights, graph.args[node])], factor * constant)


class _Substitution:
    """This restates nodes in the scaled variables. Each node is 2^exponent times its image, a function of those."""

    def __init__(self, graph: Graph, roots: list[int], variables: Array) -> None:
        self._graph, self._changed = graph, dict[int, tuple[int, int]]()
        for node in graph.below(roots) if variables.any() else ():
            if graph.op[node] == "var" and (exponent := int(variables[graph.data[node]])):
                self._changed[node] = node, exponent
            elif any(arg in self._changed for arg in graph.args[node]):
                self._changed[node] = self._sum(node) if graph.op[node] == "sum" else self._operator(node)

    def _of(self, node: int) -> tuple[int, int]:
        """Return the node's image and its exponent."""
        return self._changed.get(node, (node, 0))

    def in_unit(self, node: int, unit: int = 0) -> int:
        """Return node / 2^unit as a function of the scaled variables."""
        image, exponent = self._of(node)
        return _times(self._graph, image, exponent - unit)

    def _sum(self, node: int) -> tuple[int, int]:
        """Return the image and the exponent of a sum, whose unit follows its largest weight if that is far from 1."""
        graph = self._graph
        (weights, constant), parts = graph.data[node], map(self._of, graph.args[node])
        terms = [(math.ldexp(w, exponent), image) for w, (image, exponent) in zip(weights, parts)]
        largest = math.frexp(max(abs(w) for w, _ in terms))[1]
        unit = 2 * (largest // 2) if PLAIN < abs(largest) < LARGEST_EXPONENT else 0  # even, for a root of it
        return _times(graph, graph.sum(terms, constant), -unit), unit

    def _operator(self, node: int) -> tuple[int, int]:
        """Return the image and the exponent of an operator's node.

        A homogeneous operator passes its arguments' units on to its value. Any other takes them in the unit 1.
        """
        graph, op, args = self._graph, self._graph.op[node], self._graph.args[node]
        units = [self._of(arg)[1] for arg in args]
        degree = graph.data[args[1]] if op in ("power", "signpower") else {"sqr": 2, "sqrt": 0.5, "abs": 1}.get(op)
        own: float = 0
        if op in ("mul", "div"):
            own = units[0] + units[1] if op == "mul" else units[0] - units[1]
        elif op in ("max", "if"):
            own = max([unit for unit, arg in zip(units[-2:], args[-2:]) if graph.op[arg] != "const"], default=0)
            units[-2:] = own, own
        elif degree is not None and degree * 64 % 1 == 0:
            own = degree * units[0]
        if not own or own % 1 or abs(own) > LARGEST_EXPONENT:
            own, units = 0, units if op in ("mul", "div") and not own else [0] * len(args)
        images = [self.in_unit(arg, unit) for arg, unit in zip(args, units)]
        return graph.with_arguments(node, images), int(own)


def _size(graph: Graph, node: int, ranges: Ranges) -> float:
    """Return the size of a row's or an objective's terms, with each node taken as at most 1."""
    return sum(abs(w) * min(1.0, magnitude(ranges[term])) for term, w in graph.affine(node).weights.items())


def _row_size(graph: Graph, row: Row, ranges: Ranges) -> float:
    """Return the size by which a row is scaled.

    Small weights with a side that is not small mean large values, unless the row can hardly change.
    """
    constant, (low, high) = graph.affine(row.body).constant, ranges[row.body]
    side = min(abs(row.lower - constant), abs(row.upper - constant))
    return max(_size(graph, row.body, ranges), min(side, high - low))


def _objective_size(problem: Problem, ranges: Ranges) -> float:
    """Return the size by which the objective is scaled.

    The terms of a multiplied-out polynomial may cancel, and then its change between a few points of the box counts.
    """
    graph, size = problem.graph, _size(problem.graph, problem.objective, ranges)
    ops = {graph.op[node] for node in graph.below([problem.objective])}
    if ops - {"var", "const", "sum"} not in ({"mul"}, {"sqr"}, {"mul", "sqr"}):
        return size
    x = np.clip(0.0, problem.lower, problem.upper)
    change = np.ptp(problem.tape.values(np.vstack([x, problem.tolerances.nearby(x)]))[:, -1])
    return float(scale_of(np.array(size), change)) if change > CANCELLED * size else size


def _exponent_below(size: float, threshold: float) -> int:
    """Return the rounded log₂ of a positive size below the threshold, and 0 for any other size."""
    return max(round(math.log2(size)), -LARGEST_EXPONENT) if 0 < size < threshold else 0


def _with_scaled_variables(standard: Standard, exponents: Array) -> Standard:
    problem, units = standard.problem, 2.0**exponents
    roots = [*(row.body for row in problem.rows), problem.objective, standard.exact_objective]
    *bodies, objective, exact = map(_Substitution(problem.graph, roots, exponents).in_unit, roots)
    problem = replace(
        problem,
        rows=tuple(replace(row, body=body) for row, body in zip(problem.rows, bodies)),
        objective=objective,
        **{name: getattr(problem, name) / units for name in ("lower", "upper", "start")},
    )
    return replace(
        standard.restated(problem),
        restore=replace(standard.restore, units=units),
        lower=standard.lower / units,
        upper=standard.upper / units,
        exact_objective=exact,
    )


def scaled(standard: Standard, given: Units | None = None) -> tuple[Standard, Units]:
    """Return the standard form in units that suit its numbers, or in the given ones, and those units."""
    graph, tape = standard.problem.graph, standard.propagator.tape
    exponents = given.variables if given else _variable_exponents(standard)
    if not given:  # the argument of a step must be rounded as before
        exponents[graph.variables_of(*(node for node in tape.nodes if graph.is_step(node)))] = 0
    standard = _with_scaled_variables(standard, exponents) if exponents.any() else standard
    problem, ranges = standard.problem, standard.propagator.ranges(standard.enclose(*outer_bounds(standard.problem)))
    rows, huge = list(problem.rows), np.logical_or(*map(_is_huge, problem.row_bounds))
    for i, row in enumerate(rows):
        if not huge[i] and (exponent := _exponent_below(_row_size(graph, row, ranges), SMALL_ROW)):
            factor, body = 2.0**-exponent, _times(graph, row.body, -exponent)
            rows[i] = replace(row, body=body, lower=factor * row.lower, upper=factor * row.upper)
    unit = given.objective if given else _exponent_below(_objective_size(problem, ranges), SMALL_OBJECTIVE)
    if unit or rows != list(problem.rows):
        objective, exact = (_times(graph, node, -unit) for node in (problem.objective, standard.exact_objective))
        standard = standard.restated(replace(problem, rows=tuple(rows), objective=objective))
        standard = replace(standard, exact_objective=exact, objective_unit=2.0**unit)
    return standard, Units(exponents, unit)
