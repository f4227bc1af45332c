"""State a model's discrete parts in a MIO: integers, SOS, semicontinuous variables, and cuts on assignments."""

import math

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.linear import Mio
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.standard import Standard


def variables_mio(standard: Standard, lower: Array, upper: Array) -> Mio:
    """Return a MIO with these bounds and no rows, whose first variables are the problem's."""
    integer = np.zeros(len(lower), bool)
    integer[: len(standard.lower)] = standard.integer
    return Mio(lower, upper, integer & (lower < upper))


def add_linear_rows(mio: Mio, standard: Standard) -> None:
    """Add the model's linear rows to the MIO."""
    problem = standard.problem
    for row, body in zip(problem.rows, standard.bodies):
        if standard.is_linear(body):
            weights = {problem.graph.data[node]: weight for node, weight in body.weights.items()}
            mio.row(weights, row.lower - body.constant, row.upper - body.constant)


def _switch(mio: Mio, k: int, binaries: list[int], lower: float, upper: float) -> None:
    """Add the rows lower·Σ z ≤ x_k ≤ upper·Σ z. An infinite side cannot be switched, and is left out."""
    if math.isfinite(lower):
        mio.row({k: 1.0} | dict.fromkeys(binaries, -lower), lower=0.0)
    if math.isfinite(upper):
        mio.row({k: 1.0} | dict.fromkeys(binaries, -upper), upper=0.0)


def add_switches(mio: Mio, problem: Problem) -> None:
    """Add the binaries and rows that state the problem's semicontinuous variables and special ordered sets."""
    for k in problem.semicontinuous:
        _switch(mio, k, [mio.binary()], max(mio.lower[k], problem.lower[k]), min(mio.upper[k], problem.upper[k]))
    for sos in problem.sos:
        if len(sos.members) > sos.order:
            runs = [mio.binary() for _ in range(len(sos.members) - sos.order + 1)]  # which neighbours may be nonzero
            mio.row(dict.fromkeys(runs, 1.0), 1.0, 1.0)
            for j, k in enumerate(sos.members):
                _switch(mio, k, runs[max(0, j - sos.order + 1) : j + 1], mio.lower[k], mio.upper[k])


def cut_off(mio: Mio, standard: Standard, x: Array) -> None:
    """Add a no-good cut, which excludes the integer assignment of x and no other.

    Nothing is added if x lies outside the box, or strictly inside a range that is too wide for a big M.
    """
    integers = np.flatnonzero(standard.integer)
    moves: dict[int, float] = {}
    least, inner = 1.0, []
    for k, value in zip(integers.tolist(), np.round(x[integers]).tolist()):
        low, high = mio.lower[k], mio.upper[k]
        if not low <= value <= high or (low < value < high and high - low > 1e4):
            return  # outside the box already, or too wide for a big-M
        if low < value < high:
            inner.append((k, value, low, high))
        elif low < high:
            moves[k] = 1.0 if value == low else -1.0
            least += moves[k] * value
    for k, value, low, high in inner:
        up, down = mio.binary(), mio.binary()
        mio.row({k: 1.0, up: low - value - 1}, lower=low)
        mio.row({k: 1.0, down: high - value + 1}, upper=high)
        moves |= {up: 1.0, down: 1.0}
    if moves:
        mio.row(moves, lower=least)


def _at_bounds(mio: Mio, standard: Standard, x: Array) -> tuple[list[int], list[int]]:
    """Return the free integers that lie at their upper bound in x, and those that lie at their lower."""
    free = [k for k in np.flatnonzero(standard.integer).tolist() if mio.upper[k] > mio.lower[k]]
    return [k for k in free if x[k] == mio.upper[k]], [k for k in free if x[k] == mio.lower[k]]


def keep_near(mio: Mio, standard: Standard, x: Array, moves: int) -> None:
    """Add a local branching row, by which the integers that lie at a bound in x move by at most `moves` in all."""
    up, down = _at_bounds(mio, standard, x)
    mio.row(dict.fromkeys(up, -1.0) | dict.fromkeys(down, 1.0), upper=moves + float(x[down].sum() - x[up].sum()))


def keep_away(mio: Mio, standard: Standard, x: Array, share: float) -> None:
    """Add a row that makes this share of the free integers at one bound in x move off it.

    It takes those at their upper bound or those at their lower, whichever are fewer but not none.
    """
    up, down = _at_bounds(mio, standard, x)
    chosen, sign = (up, -1.0) if 0 < len(up) <= len(down) or not down else (down, 1.0)
    if chosen:
        mio.row(dict.fromkeys(chosen, sign), lower=sign * float(x[chosen].sum()) + math.ceil(share * len(chosen)))
