"""Trees as disjunctions, in the paper's two formulations.

A tree splits the unit cube u = (x − lower)/(upper − lower) of some of the MIO's variables x.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.linear import Mio, gather
from octagon_cli.trees.tree import Polyhedron, Tree, polyhedra

TINY = 1e-9  # solvers drop smaller coefficients


@dataclass(frozen=True)
class Embedding:
    """Where and how a tree enters a MIO."""

    mio: Mio
    inputs: Sequence[int]
    lower: Array
    upper: Array
    formulation: str = "hull"
    slack: int | None = None  # a variable ≥ 0 that loosens every split of a classifier, in the unit cube


def _unit_variables(place: Embedding, copies: int) -> list[list[int]]:
    """Copies y_l ≥ 0 with x = lower + (upper − lower)·Σ y_l."""
    mio = place.mio
    y = [[mio.variable(0.0, 1.0) for _ in place.inputs] for _ in range(copies)]
    for k, (x, low, high) in enumerate(zip(place.inputs, place.lower.tolist(), place.upper.tolist())):
        mio.row({x: 1.0} | {copy[k]: low - high for copy in y}, low, low)
    return y


def dot(weights: Array, variables: Sequence[int]) -> dict[int, float]:
    return {v: w for v, w in zip(variables, weights.tolist()) if abs(w) > TINY}


def _choose(place: Embedding, parts: Sequence[Polyhedron]) -> tuple[list[int], list[list[int]]]:
    """Hold x in one of the polyhedra. Returns each one's binary z_l, and the unit point that its planes see."""
    mio, hull = place.mio, place.formulation == "hull"
    z = [mio.binary() for _ in parts] if len(parts) > 1 else [mio.variable(1.0, 1.0)]
    mio.row(dict.fromkeys(z, 1.0), 1.0, 1.0)
    y = _unit_variables(place, len(parts)) if hull else _unit_variables(place, 1) * len(parts)
    loosened = {} if place.slack is None else {place.slack: -1.0}
    for part, z_l, y_l in zip(parts, z, y):
        if hull:
            for v in y_l:
                mio.row({v: 1.0, z_l: -1.0}, upper=0.0)
        for alpha, beta in zip(part.A, part.b.tolist()):
            M = float(np.maximum(alpha, 0).sum()) - beta  # max of α·u − β over the cube
            if M > 0 and hull:  # α·y_l ≤ β·z_l
                mio.row(dot(alpha, y_l) | {z_l: -beta} | loosened, upper=0.0)
            elif M > 0:  # α·u ≤ β + M·(1 − z_l)
                mio.row(dot(alpha, y_l) | {z_l: M} | loosened, upper=beta + M)
    return z, y


def add_inequality(place: Embedding, tree: Tree, feasible: bool = True) -> None:
    """x lies in a leaf of that class. A tree with one class only says nothing."""
    parts = polyhedra(tree)
    chosen = [part for part in parts if part.leaf.feasible == feasible]
    if 0 < len(chosen) < len(parts):
        _choose(place, chosen)


def add_equality(place: Embedding, tree: Tree) -> None:
    """x lies on a face between a feasible and an infeasible leaf."""
    add_inequality(place, tree, True)
    add_inequality(place, tree, False)


def add_regression(
    place: Embedding,
    parts: Sequence[Polyhedron],
    output: dict[int, float],
    offset: float = 0.0,
    sides: tuple[bool, bool] = (True, True),
    band: float = 1.0,
) -> list[int]:
    """With w = Σ output + offset and x in leaf l: plane_l − band·below_l ≤ w (first side) ≤ plane_l + band·above_l.

    Returns the leaves' binaries.
    """
    z, y = _choose(place, parts)
    for sign, wanted in zip((1.0, -1.0), sides):
        if not wanted:
            continue
        # sign·w ≥ weights_l·u + intercept_l
        w = {v: sign * c for v, c in output.items()}
        weights = [sign * part.leaf.weights for part in parts]
        intercepts = [sign * p.leaf.intercept - band * (p.leaf.below if sign > 0 else p.leaf.above) for p in parts]
        if place.formulation == "hull":
            terms = [item for a, y_l in zip(weights, y) for item in dot(-a, y_l).items()]
            terms += [(z_l, -c) for z_l, c in zip(z, intercepts)]
            place.mio.row(gather([*w.items(), *terms]), -sign * offset, math.inf)
            continue
        W, C = np.array(weights), np.array(intercepts)
        for a, c, z_l, u in zip(weights, intercepts, z, y):
            M = float((np.maximum(a - W, 0).sum(axis=1) + c - C).max())  # how far this plane can top another
            place.mio.row(w | dot(-a, u) | {z_l: -M}, c - M - sign * offset, math.inf)
    return z
