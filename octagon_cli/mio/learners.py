"""A table's learned model and its trust region, stated exactly in a MIO. All rows are in the table's unit inputs u."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import InputError
from octagon_cli.functions.models import MARGIN, THRESHOLD, Ensemble, HyperplaneTree, Network
from octagon_cli.functions.table import Table
from octagon_cli.mio.disjunctions import TINY, Embedding, add_regression, dot
from octagon_cli.model.linear import Mio, gather
from octagon_cli.trees.tree import Leaf, Polyhedron, Split, Tree, polyhedra


@dataclass(frozen=True)
class _Layer:
    """Variables of the MIO, with their bounds."""

    variables: list[int]
    lower: Array
    upper: Array

    def image(self, W: Array, b: Array | float) -> tuple[Array, Array]:
        """The range of v·W + b."""
        above, below = np.maximum(W, 0), np.minimum(W, 0)
        return self.lower @ above + self.upper @ below + b, self.upper @ above + self.lower @ below + b

    def dot(self, weights: Array) -> dict[int, float]:
        return dot(weights, self.variables)


class _Score(NamedTuple):
    variable: int
    low: float
    high: float


def embed(mio: Mio, table: Table, inputs: Sequence[int], output: int, formulation: str) -> None:
    """output = table(inputs), with the inputs in the trust region and a margin away from every jump."""
    u = _unit_inputs(mio, table, inputs)
    if table.trust == "hull":
        _add_hull(mio, u, table.hull)
    model = table.model
    if isinstance(model, HyperplaneTree):
        score = _add_tree(mio, u, model.tree, formulation)
    else:
        score = _add_ensemble(mio, u, model) if isinstance(model, Ensemble) else _add_network(mio, u, model)
    if table.records.yes_no:
        _add_answer(mio, score, output)
    else:  # in units of the score, so that the solver's tolerance is relative to the data
        shift = table.offset / table.scale
        mio.row({output: 1 / table.scale, score.variable: -1.0}, shift, shift)


def _unit_inputs(mio: Mio, table: Table, inputs: Sequence[int]) -> _Layer:
    lower = table.unit(np.array([mio.lower[x] for x in inputs], float))
    upper = table.unit(np.array([mio.upper[x] for x in inputs], float))
    if table.trust != "none":
        lower, upper = np.clip([lower, upper], 0.0, table.unit(table.upper))
    elif not np.isfinite([lower, upper]).all():
        raise InputError(f'{table.name} has trust = "none" and an unbounded input; bound the variables in its inputs')
    u = _Layer([mio.variable(low, high) for low, high in zip(lower.tolist(), upper.tolist())], lower, upper)
    for x, v, low, span in zip(inputs, u.variables, table.lower.tolist(), table.span.tolist()):
        size = min(span, 1.0)
        mio.row({x: 1 / size, v: -span / size}, low / size, low / size)
    return u


def _add_hull(mio: Mio, u: _Layer, points: Array) -> None:
    """u = Σ λ_i·point_i, with λ ≥ 0 and Σ λ = 1."""
    shares = _Layer([mio.variable(0.0, 1.0) for _ in points], np.zeros(len(points)), np.ones(len(points)))
    mio.row(dict.fromkeys(shares.variables, 1.0), 1.0, 1.0)
    for v, column in zip(u.variables, points.T):
        mio.row(shares.dot(column) | {v: -1.0}, 0.0, 0.0)


def _score(mio: Mio, low: float, high: float) -> _Score:
    low, high = float(low) - MARGIN, float(high) + MARGIN
    return _Score(mio.variable(low, high), low, high)


def _add_answer(mio: Mio, score: _Score, output: int) -> None:
    """output = 1 with the score a margin above the threshold, or 0 with it a margin below."""
    yes, margin = mio.binary(), MARGIN * max(1.0, score.high - score.low)
    mio.row({output: 1.0, yes: -1.0}, 0.0, 0.0)
    mio.row({score.variable: 1.0, yes: score.low - THRESHOLD - margin}, lower=score.low)
    mio.row({score.variable: 1.0, yes: THRESHOLD - margin - score.high}, upper=THRESHOLD - margin)


def _add_tree(mio: Mio, u: _Layer, tree: Tree, formulation: str) -> _Score:
    """The paper's disjunction, over the cube of u's own bounds."""
    parts, width = [], u.upper - u.lower
    for part in polyhedra(tree):
        leaf = Leaf(part.leaf.weights * width, float(part.leaf.intercept + part.leaf.weights @ u.lower))
        parts.append(Polyhedron(part.A * width, part.b - MARGIN - part.A @ u.lower, leaf))
    # Leaves outside the cube are left out; but with none inside, they all stay to make the MIO infeasible.
    parts = [part for part in parts if (np.minimum(part.A, 0).sum(axis=1) <= part.b).all()] or parts
    low = min(part.leaf.intercept + np.minimum(part.leaf.weights, 0).sum() for part in parts)
    high = max(part.leaf.intercept + np.maximum(part.leaf.weights, 0).sum() for part in parts)
    score = _score(mio, low, high)
    add_regression(Embedding(mio, u.variables, u.lower, u.upper, formulation), parts, {score.variable: 1.0})
    return score


def _add_sides(mio: Mio, u: _Layer, places: set[tuple[int, float]]) -> dict[tuple[int, float], int]:
    """For each (input, β), a binary that is 1 on the left of β. They rise with β, and together bound the input."""
    left = {place: mio.binary() for place in sorted(places)}
    for j, (v, low, high) in enumerate(zip(u.variables, u.lower.tolist(), u.upper.tolist())):
        betas = [beta for k, beta in left if k == j]
        z = [left[j, beta] for beta in betas]
        for first, second in zip(z, z[1:]):
            mio.row({first: 1.0, second: -1.0}, upper=0.0)
        # In cell k, where z_k is the first that is 1: floors_k ≤ u ≤ ceilings_k.
        floors, ceilings = np.array([low, *np.add(betas, MARGIN)]), np.array([*np.subtract(betas, MARGIN), high])
        mio.row({v: 1.0} | dict(zip(z, np.diff(floors).tolist())), lower=float(floors[-1]))
        mio.row({v: 1.0} | dict(zip(z, np.diff(ceilings).tolist())), upper=high)
    return left


def _place(split: Split) -> tuple[int, float]:
    return int(split.alpha.argmax()), split.beta


def _splits(trees: Sequence[Tree]) -> list[Split]:
    found = [tree for tree in trees if isinstance(tree, Split)]
    for split in found:
        found += [child for child in (split.left, split.right) if isinstance(child, Split)]
    return found


def _add_ensemble(mio: Mio, u: _Layer, model: Ensemble) -> _Score:
    """One unit flows down each tree, and at each split only to the side that the shared binary chooses."""
    left = _add_sides(mio, u, set(map(_place, _splits(model.trees))))
    terms, low, high = [], model.offset, model.offset
    for tree in model.trees:
        stack, leaves = [(tree, mio.variable(1.0, 1.0))], []
        while stack:
            node, flow = stack.pop()
            if isinstance(node, Leaf):
                leaves.append((flow, node.intercept))
                continue
            a, b, z = mio.variable(0.0, 1.0), mio.variable(0.0, 1.0), left[_place(node)]
            mio.row({a: 1.0, b: 1.0, flow: -1.0}, 0.0, 0.0)
            mio.row({a: 1.0, z: -1.0}, upper=0.0)
            mio.row({b: 1.0, z: 1.0}, upper=1.0)
            stack += [(node.left, a), (node.right, b)]
        terms += [(flow, -value) for flow, value in leaves if abs(value) > TINY]
        low, high = low + min(value for _, value in leaves), high + max(value for _, value in leaves)
    score = _score(mio, low, high)
    mio.row(gather([(score.variable, 1.0), *terms]), model.offset, model.offset)
    return score


def _add_network(mio: Mio, layer: _Layer, model: Network) -> _Score:
    for W, b in model.layers[:-1]:
        low, high = layer.image(W, b)
        units = [
            _add_relu(mio, layer.dot(-w), *numbers) for w, *numbers in zip(W.T, *np.array([b, low, high]).tolist())
        ]
        layer = _Layer(units, np.maximum(low, 0), np.maximum(high, 0))
    W, b = model.layers[-1]
    low, high = layer.image(W, b)
    score = _score(mio, low[0], high[0])
    mio.row(layer.dot(-W[:, 0]) | {score.variable: 1.0}, float(b[0]), float(b[0]))
    return score


def _add_relu(mio: Mio, negated: dict[int, float], b: float, low: float, high: float) -> int:
    """h = max(0, a), for a = b − Σ negated within [low, high]."""
    h = mio.variable(0.0, max(high, 0.0))
    if high > 0:
        mio.row(negated | {h: 1.0}, b, b if low >= 0 else math.inf)
    if low < 0 < high:
        on = mio.binary()
        mio.row(negated | {h: 1.0, on: -low}, upper=b - low)  # h ≤ a − low·(1 − on)
        mio.row({h: 1.0, on: -high}, upper=0.0)
    return h
