"""Compute with affine forms whose coefficients are intervals, so that a restated row's rounding error is known.

An exact operation leaves an interval of one number. `relaxed_row` and `underestimate` turn a form back into a node,
and move the row's sides or the objective's constant outwards by what the intervals leave open.
"""

import heapq
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import cython
from cython.cimports.octagon_cli.kernel_types import Interval
from cython.cimports.octagon_cli.model import intervals as iv

from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.problem import Row

Range = tuple[float, float]
ZERO, ONE, MINUS_ONE, WHOLE_LINE = (0.0, 0.0), (1.0, 1.0), (-1.0, -1.0), (-math.inf, math.inf)
ULP = math.ulp(1.0)  # twice the relative error of one arithmetic operation
NEGLIGIBLE = 1e-7  # the error that a restated row may have; beyond it, a proof could not close its gap


def point(value: float) -> Range:
    """Return the interval that holds just this number."""
    return value, value


@cython.ccall
def plus(a: Range, b: Range) -> Range:
    """Return a + b, rounded outwards."""
    result: Interval = iv.add(Interval(a[0], a[1]), Interval(b[0], b[1]))
    return result.low, result.high


@cython.ccall
def times(a: Range, b: Range) -> Range:
    """Return a·b, rounded outwards."""
    result: Interval = iv.product(Interval(a[0], a[1]), Interval(b[0], b[1]))
    return result.low, result.high


@cython.ccall
def over(a: Range, b: Range) -> Range:
    """Return a/b, rounded outwards."""
    result: Interval = iv.quotient(Interval(a[0], a[1]), Interval(b[0], b[1]), Interval(-math.inf, math.inf))
    return result.low, result.high


def minus(a: Range, b: Range) -> Range:
    """Return a − b, rounded outwards."""
    return plus(a, (-b[1], -b[0]))


def magnitude(a: Range) -> float:
    """Return the largest absolute value in the interval."""
    return max(-a[0], a[1])


def sum_up(values: list[float]) -> float:
    """Return the least double that is not below the exact sum. Large terms may cancel at no loss."""
    total = math.fsum(values)
    return math.nextafter(total, math.inf) if math.fsum([*values, -total]) > 0 else total


class Enclosures(dict[int, Range]):
    """This maps each node to its interval. Looking up a node that was made later computes that from its arguments."""

    def __init__(self, graph: Graph, known: Mapping[int, Range]) -> None:
        super().__init__(known)
        self._graph = graph

    def __missing__(self, node: int) -> Range:
        op, data, args = self._graph.op[node], self._graph.data[node], self._graph.args[node]
        if op in OPERATORS:
            low, high = OPERATORS[op].enclosure([self[arg] for arg in args])
            return (low, high) if low <= high else WHOLE_LINE
        if op != "sum":
            return point(data) if op == "const" and not math.isnan(data) else WHOLE_LINE
        total = point(data[1])
        for weight, arg in zip(data[0], args):
            total = plus(total, times(point(weight), self[arg]))
        return total


class IntervalForm:
    """An interval form is constant + Σ weight·node, with intervals as its coefficients.

    At each point, some numbers within the intervals give the function's exact value.
    """

    def __init__(self, weights: Iterable[tuple[int, Range]] = (), constant: Range = ZERO) -> None:
        self.weights, self.constant = dict(weights), constant

    @staticmethod
    def of(graph: Graph, root: int, factor: Range = ONE) -> "IntervalForm":
        """Return the form of factor·root, with every nested sum and constant divisor opened."""
        form, heap = IntervalForm([(root, factor)]), [-root]
        while heap:  # highest node first, so that a shared sum is opened once
            node = -heapq.heappop(heap)
            op, args, data = graph.op[node], graph.args[node], graph.data[node]
            if op == "sum":
                parts, constant = list(map(point, data[0])), data[1]
            elif op == "const" and not math.isnan(data):
                parts, constant = [], data
            elif op == "div" and not graph.is_partial(node):
                parts, constant = [over(ONE, point(graph.data[args[1]]))], 0.0
            else:
                continue
            weight = form.weights.pop(node)
            form.constant = plus(form.constant, times(weight, point(constant)))
            for part, arg in zip(parts, args):
                if arg not in form.weights and graph.op[arg] in ("sum", "const", "div"):
                    heapq.heappush(heap, -arg)
                form.add_term(arg, times(weight, part))
        return form

    def add_term(self, node: int, weight: Range) -> None:
        """Add weight·node to this form."""
        self.weights[node] = plus(self.weights[node], weight) if node in self.weights else weight

    def add(self, other: "IntervalForm", factor: Range = ONE) -> "IntervalForm":
        """Add factor·other to this form, and return this form."""
        for node, weight in other.weights.items():
            self.add_term(node, times(factor, weight))
        self.constant = plus(self.constant, times(factor, other.constant))
        return self

    def scaled(self, factor: Range) -> "IntervalForm":
        """Return factor times this form, as a new form."""
        return IntervalForm().add(self, factor)

    def exact_node(self, graph: Graph) -> int | None:
        """Return the flat node that equals this form, or None if a coefficient is not exact."""
        if any(low != high for low, high in (self.constant, *self.weights.values())):
            return None
        return graph.combine({node: low for node, (low, _) in self.weights.items()}, self.constant[0])

    def rounded(self, ranges: Enclosures, direction: int = 0) -> tuple[dict[int, float], Range]:
        """Choose a number for each weight. Also return the range of the exact sum less the sum with those numbers.

        With the direction 1 the weight of a node of known sign is rounded so that the sum falls, and with −1 so that
        it rises. That side of the error is then 0, even where the node has no bound.
        """
        weights, error = {}, ZERO
        for node, (low, high) in self.weights.items():
            weights[node] = low
            if low != high:
                least, most = ranges[node]
                way = direction * (1 if least >= 0 else -1 if most <= 0 else 0)
                if low <= 0 <= high and math.isfinite(most - least):
                    weights[node] = 0.0
                elif way <= 0:
                    weights[node] = high if way else (low + high) / 2
                error = plus(error, times(minus((low, high), point(weights[node])), (least, most)))
        return weights, error


def _allowed_error(weights: Mapping[int, float]) -> float:
    """Return the error that a restated row with these weights may have.

    A row whose weights are all large has been multiplied through, and its error may be as much larger.
    """
    return NEGLIGIBLE * max(1.0, min([abs(weight) for weight in weights.values() if weight], default=1.0))


def relaxed_row(graph: Graph, row: Row, body: IntervalForm, ranges: Enclosures, sides: tuple[bool, bool]) -> Row | None:
    """State the row with the given form as its body, so that it keeps every point that lies within the ranges.

    `sides` tells whether its upper and its lower side can bind. Returns None if such a side would move too far.
    """
    weights, error = body.rounded(ranges, sides[0] - sides[1])
    errors = [size for size, binds in zip((-error[0], error[1]), sides) if binds]
    if not math.isfinite(sum(body.constant) + sum(weights.values())) or max(errors, default=0) > _allowed_error(
        weights
    ):
        return None
    constant = plus(body.constant, error)
    lower, upper = minus((row.lower, row.upper), constant)
    cancels = min(abs(lower), abs(upper)) < 1e-3 * abs(constant[0])
    if constant[0] == constant[1] and not cancels:
        return replace(row, body=graph.combine(weights, constant[0]))
    return replace(row, body=graph.combine(weights), lower=lower, upper=upper)


def underestimate(graph: Graph, form: IntervalForm, ranges: Enclosures) -> int | None:
    """Return a flat node that is nowhere above the form within the ranges, or None if it would lie too far below."""
    weights, error = form.rounded(ranges, 1)
    if not math.isfinite(form.constant[0] + sum(weights.values())) or -error[0] > _allowed_error(weights):
        return None
    return graph.combine(weights, plus(form.constant, error)[0])
