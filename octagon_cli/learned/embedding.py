"""State a trained model exactly in a MIO, or a table's learned model with its trust region."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import InputError
from octagon_cli.learned.ensemble.mio import add_ensemble
from octagon_cli.learned.ensemble.model import Ensemble
from octagon_cli.learned.interface import MARGIN, THRESHOLD
from octagon_cli.learned.network.mio import add_network
from octagon_cli.learned.network.model import Network
from octagon_cli.learned.table import Table
from octagon_cli.learned.tree.mio import add_tree
from octagon_cli.learned.tree.model import HyperplaneTree
from octagon_cli.learned.variables import Layer, Score
from octagon_cli.model.function import Function
from octagon_cli.model.linear import Mio

# For each kind of model, the function that adds its rows, given its inputs, a tree's formulation and the margin.
STATEMENTS: dict[type, Callable[[Mio, Layer, Any, str, float], Score]] = {
    HyperplaneTree: lambda mio, u, model, formulation, margin: add_tree(mio, u, model.tree, formulation, margin),
    Ensemble: lambda mio, u, model, _, margin: add_ensemble(mio, u, model, margin),
    Network: lambda mio, u, model, _, margin: add_network(mio, u, model, margin),
}


def embed(
    mio: Mio, function: Function, inputs: Sequence[int], output: int, formulation: str, margin: float = MARGIN
) -> None:
    """Add rows for output = function(inputs), with the inputs a margin away from every jump.

    With a margin of 0 the rows are a relaxation: a point at a jump may have the value of either side.
    """
    if isinstance(function, Table):
        _embed_table(mio, function, inputs, output, formulation, margin)
        return
    u = Layer(list(inputs), np.array([mio.lower[x] for x in inputs]), np.array([mio.upper[x] for x in inputs]))
    if not np.isfinite([u.lower, u.upper]).all():
        raise InputError(f"{function.name} has an unbounded input; bound the variables in its inputs")
    score = STATEMENTS[type(function)](mio, u, function, formulation, margin)
    mio.row({output: 1.0, score.variable: -1.0}, 0.0, 0.0)


def _embed_table(mio: Mio, table: Table, inputs: Sequence[int], output: int, formulation: str, margin: float) -> None:
    """Add the rows of a table's model and of its trust region, all in its unit inputs u."""
    u = _unit_inputs(mio, table, inputs)
    if table.trust == "hull":
        _add_hull(mio, u, table.hull)
    score = STATEMENTS[type(table.model)](mio, u, table.model, formulation, margin)
    if table.records.yes_no:
        _add_answer(mio, score, output, margin)
        return
    shift = table.offset / table.scale  # in units of the score, so that the solver's tolerance is relative to the data
    mio.row({output: 1 / table.scale, score.variable: -1.0}, shift, shift)
    low, high = (table.offset + table.scale * end for end in (score.low, score.high))
    mio.lower[output] = low if mio.lower[output] == -np.inf and low <= mio.upper[output] else mio.lower[output]
    mio.upper[output] = high if mio.upper[output] == np.inf and high >= mio.lower[output] else mio.upper[output]


def _unit_inputs(mio: Mio, table: Table, inputs: Sequence[int]) -> Layer:
    """Add and return the variables u = (inputs − lower) / span, within the data's box unless trust is "none"."""
    lower = table.unit(np.array([mio.lower[x] for x in inputs], float))
    upper = table.unit(np.array([mio.upper[x] for x in inputs], float))
    if table.trust != "none":
        lower, upper = np.clip([lower, upper], 0.0, table.unit(table.upper))
    elif not np.isfinite([lower, upper]).all():
        raise InputError(f'{table.name} has trust = "none" and an unbounded input; bound the variables in its inputs')
    u = Layer([mio.variable(low, high) for low, high in zip(lower.tolist(), upper.tolist())], lower, upper)
    for x, v, low, span in zip(inputs, u.variables, table.lower.tolist(), table.span.tolist()):
        size = min(span, 1.0)
        mio.row({x: 1 / size, v: -span / size}, low / size, low / size)
    return u


def _add_hull(mio: Mio, u: Layer, points: Array) -> None:
    """Keep u in the convex hull of the points: u = Σ λ_i·point_i, with λ ≥ 0 and Σ λ = 1."""
    shares = Layer([mio.variable(0.0, 1.0) for _ in points], np.zeros(len(points)), np.ones(len(points)))
    mio.row(dict.fromkeys(shares.variables, 1.0), 1.0, 1.0)
    for v, column in zip(u.variables, points.T):
        mio.row(shares.dot(column) | {v: -1.0}, 0.0, 0.0)


def _add_answer(mio: Mio, score: Score, output: int, margin: float) -> None:
    """Add rows that make the output 1 with the score a margin above the threshold, or 0 with it a margin below."""
    yes, margin = mio.binary(), margin * max(1.0, score.high - score.low)
    mio.row({output: 1.0, yes: -1.0}, 0.0, 0.0)
    mio.row({score.variable: 1.0, yes: score.low - THRESHOLD - margin}, lower=score.low)
    mio.row({score.variable: 1.0, yes: THRESHOLD - margin - score.high}, upper=THRESHOLD - margin)
