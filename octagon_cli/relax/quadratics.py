"""Restate quadratic rows as sums of squares with a bounded rounding error, completed squares and second-order cones."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.problem import Row
from octagon_cli.presolve.interval_form import (
    MINUS_ONE,
    NEGLIGIBLE,
    ONE,
    ZERO,
    Enclosures,
    IntervalForm,
    Range,
    magnitude,
    minus,
    plus,
    point,
    relaxed_row,
    times,
)
from octagon_cli.presolve.quadratic import Squares

# With a parabola's vertex beyond this, the completed square is large on a box near 0, and cancels digits.
FARTHEST = 1e4
CANCELLING = 1e9  # a constant this large, added by completing a square, cancels digits
FAR_BOX = 100  # a box is far from 0 at this many times its width
RATIONAL = 8  # most variables of a block whose error is computed in exact arithmetic
WIDE = 1e3  # the size of a square's argument from which a variable's error is bounded by the squares, not by its range
LARGEST_SHARE = 1e-6  # the most by which the squares' weights may change, relatively, to cover an error


def _residual(squares: Squares, number: Callable[[Any], Any], kind: Any) -> Array:
    """Return the matrix of the block less that of its squares and its affine rest, computed in the given numbers."""
    convert = np.vectorize(number, [kind])
    d, U, R = convert(squares.weights), convert(squares.vectors), squares.block.matrix(number, kind)
    R -= U.T @ (d[:, None] * U)
    R[-1, :] -= convert(squares.rest) / 2
    R[:, -1] -= convert(squares.rest) / 2
    return R


def _residual_sizes(squares: Squares) -> Iterable[Array]:
    """Yield bounds on the size of each entry of the residual: a quick one, and then an exact one for a small block."""
    d, U = np.abs(squares.weights), np.abs(squares.vectors)
    terms = squares.block.matrix(abs) + U.T @ (d[:, None] * U)
    terms[-1, :] += np.abs(squares.rest)
    terms[:, -1] += np.abs(squares.rest)
    rounding = float(np.finfo(np.longdouble).eps) * (squares.block.overlap + len(d) + 4)
    yield np.abs(_residual(squares, np.longdouble, np.longdouble)).astype(float) + rounding * terms
    if len(squares.block.variables) <= RATIONAL:
        yield np.abs(_residual(squares, Fraction, object)).astype(float)


def _quadratic_form(E: Array, z: Array) -> float:
    """Return an upper bound on zᵀ·E·z for E ≥ 0 and z ≥ 0, with 0·∞ = 0."""
    z = np.minimum(z, 1e150)
    return 1.001 * float(z @ E @ z) if not (E[z == 1e150][:, z > 0]).any() else math.inf


def _relative_error(squares: Squares, E: Array, sizes: Array) -> tuple[float, float]:
    """Return (δ, ε) with zᵀ·E·z ≤ δ·Σ |weight|·square + ε, where z = |(x, 1)| ≤ sizes. Both are ∞ if none is found.

    The squares' arguments s = U·(x, 1) determine the wide variables, by an approximate inverse P of their columns.
    With y those variables in units of their columns' norms, y = P·(s − the other columns' part) + (I − P·U)·y.
    """
    U = squares.vectors * np.sqrt(np.abs(squares.weights))[:, None]
    norms = np.linalg.norm(U, axis=0)
    wide = np.append(sizes[:-1] * norms[:-1] > WIDE, False)
    if not wide.any() or np.ptp(np.sign(squares.weights)) or not np.isfinite(sizes[~wide]).all():
        return math.inf, math.inf
    columns = U[:, wide] / norms[wide]
    P = np.linalg.pinv(columns)
    if np.abs(P).max() > 1e8 or np.abs(np.eye(len(P)) - P @ columns).sum(axis=1).max() > 0.1:
        return math.inf, math.inf
    # z ≤ a·‖s‖ + b, and so zᵀ·E·z ≤ 2·aᵀ·E·a·‖s‖² + 2·bᵀ·E·b.
    a, b = np.zeros(len(sizes)), np.where(wide, 0.0, sizes)
    a[wide] = 1.2 * np.linalg.norm(P, axis=1).max() / norms[wide]
    b[wide] = 1.2 * (np.abs(P) @ (np.abs(U[:, ~wide]) @ sizes[~wide])).max() / norms[wide]
    return 2 * _quadratic_form(E, a), 2 * _quadratic_form(E, b)


def enclosed(graph: Graph, squares: Squares, ranges: Enclosures) -> IntervalForm | None:
    """Return the squares as a form that holds the block's exact value, or None if their error could matter."""
    sizes = np.array([*(magnitude(ranges[node]) for node in squares.block.variables), 1.0])
    allowed = NEGLIGIBLE * max(1.0, min(map(abs, squares.block.weights.values())))
    for E in _residual_sizes(squares):
        share, error = 0.0, _quadratic_form(E, sizes)
        if error > allowed:
            share, error = _relative_error(squares, E, sizes)
        if error <= allowed and share <= LARGEST_SHARE:
            form = IntervalForm(zip(squares.block.variables, map(point, squares.rest.tolist())))
            form.constant = plus(point(float(squares.rest[-1])), (-error, error))
            for weight, node in squares.terms(graph):
                form.add_term(node, times(point(weight), plus(ONE, (-share, share))))
            return form
    return None


def centred(graph: Graph, form: IntervalForm, ranges: Enclosures) -> IntervalForm:
    """Restate each product of variables about the centre of its box, where that box is narrow and far from 0.

    x·y = (x − p)·(y − q) + q·x + p·y − p·q. The large parts cancel against the form's other terms, if the model
    multiplied a square out, and the LP is left with numbers that it can resolve.
    """

    def centre(x: int) -> float:
        low, high = ranges[x]
        return float(round((low + high) / 2)) if FAR_BOX * max(high - low, 1.0) < abs(low) < 1e15 else 0.0

    result = IntervalForm((), form.constant)
    for node, weight in form.weights.items():
        args = graph.args[node]
        if graph.op[node] in ("mul", "sqr") and all(graph.op[x] == "var" for x in args) and any(map(centre, args)):
            x, y, p, q = args[0], args[-1], centre(args[0]), centre(args[-1])
            node = graph.apply("mul", graph.scale(1.0, x, -p), graph.scale(1.0, y, -q))
            result.add(IntervalForm([(x, point(q))], times(point(-p), point(q))), weight)
            result.add_term(y, times(weight, point(p)))
        result.add_term(node, weight)
    return result


def _is_worth_completing(a: float, b: float, x: Range) -> bool:
    """Tell whether to complete the square of a·x² + b·x.

    A far vertex makes the square's argument large on the box, unless the variable is as large there.
    """
    vertex = -b / a / 2
    distance = max(x[0] - vertex, vertex - x[1], 0.0)
    return (abs(vertex) < FARTHEST and abs(b * b / a) < CANCELLING) or distance <= max(x[0], -x[1], 0.0)


def complete_squares(graph: Graph, form: IntervalForm, wanted: Iterable[int], ranges: Enclosures) -> None:
    """Restate a·x² + b·x in the form as a·s² + e·s − (a·h + e)·h, whose interval is exact.

    Here s = x + h with h = b/2a as rounded, and e = b − 2·a·h is what that rounding leaves.
    """
    for node in wanted:
        (x,), a = graph.args[node], form.weights[node]
        b = form.weights.get(x, ZERO)
        if a[0] * a[1] <= 0 or b[0] * b[1] <= 0 or not _is_worth_completing(a[0], b[0], ranges[x]):
            continue
        h = b[0] / a[0] / 2
        if not 0 < abs(h) < 1e15:
            continue
        s, e = graph.scale(1.0, x, h), minus(b, times(a, point(2 * h)))
        constant, left = times(plus(times(a, point(h)), e), point(-h)), times(e, ranges[s])
        share, nearest = 1e-10, max(ranges[s][0], -ranges[s][1], 0.0)
        # |e·s| ≤ δ·|a|·s² + e²/(4·δ·|a|). That loses more than the range of e·s does where the vertex is far.
        if magnitude(left) > max(NEGLIGIBLE / 100, share * abs(a[0]) * nearest * nearest):
            a, most = times(a, (1 - 2 * share, 1 + 2 * share)), magnitude(e) * magnitude(e) / (3 * share * abs(a[0]))
            left = -most, most
        del form.weights[node], form.weights[x]
        form.add(IntervalForm([(graph.apply("sqr", s), a)], plus(constant, left)))


def _sign(ranges: Enclosures, node: int) -> int:
    low, high = ranges[node]
    return 1 if low >= 0 else -1 if high <= 0 else 0


def as_cone(graph: Graph, row: Row, ranges: Enclosures) -> Row | None:
    """Return the row as a cone ‖u‖ ≤ t, or None. It must state ‖u‖² ≤ t² or ‖u‖² ≤ x·y, with factors of known signs."""
    if math.isinf(row.lower) == math.isinf(row.upper):
        return None
    sign, side = (1.0, row.upper) if math.isinf(row.lower) else (-1.0, -row.lower)
    weights, constant = graph.affine(row.body)
    squares = {node: sign * w for node, w in weights.items() if graph.op[node] == "sqr" and sign * w > 0}
    others = [node for node in weights if node not in squares]
    if len(others) != 1 or graph.op[others[0]] not in ("sqr", "mul") or graph.flat(row.body) != row.body:
        return None
    x, y, c = graph.args[others[0]][0], graph.args[others[0]][-1], -sign * weights[others[0]]
    p, q, constant = _sign(ranges, x), _sign(ranges, y), minus(point(sign * constant), point(side))[0]
    if constant < 0 or c * p * q <= 0 or not (squares or (constant and x != y)):
        return None
    # |c|·|x|·|y| ≤ half²·((|x| + |y|)² − (|x| − |y|)²), with the root rounded up.
    half = OPERATORS["sqrt"].enclosure([point(abs(c))])[1] / 2
    terms = [(w, node) for node, w in squares.items()]
    if x != y:
        difference = IntervalForm.of(graph, x, point(p)).add(IntervalForm.of(graph, y, point(-q))).exact_node(graph)
        if difference is None or graph.op[difference] == "const":
            return None
        terms.append((times(point(half), point(half))[0], graph.apply("sqr", difference)))
    inner = IntervalForm.of(graph, graph.sum(terms, constant)).exact_node(graph)
    if inner is None:
        return None
    body = IntervalForm.of(graph, graph.sum([(half * p, x), (half * q, y)]), MINUS_ONE)
    body.add_term(graph.apply("sqrt", inner), ONE)
    return relaxed_row(graph, Row(row.name, row.body, -math.inf, 0.0), body, ranges, (True, False))
