"""State trees as disjunctions, in the paper's two formulations: the convex hull and the big M.

A tree splits the unit cube u = (x − lower)/(upper − lower) of some of the MIO's variables x.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.linear import Mio
from octagon_cli.sampling.polytope import MOST_DIMENSIONS, vertices
from octagon_cli.trees.tree import Polyhedron, Tree, polyhedra

Select = Callable[[Sequence[Polyhedron]], list[Polyhedron]]
TINY = 1e-9  # solvers drop smaller coefficients


@dataclass(frozen=True)
class Embedding:
    """An embedding says where and how a tree enters a MIO: on which columns, in which box and in which formulation."""

    mio: Mio
    inputs: Sequence[int]
    lower: Array
    upper: Array
    formulation: str = "hull"
    slack: int | None = None  # a variable ≥ 0 that loosens every split of a classifier, in the unit cube
    select: Select = list  # which of a classifier's leaves enter


def dot(weights: Array, variables: Sequence[int]) -> dict[int, float]:
    """Return the coefficients of weights·variables as a row, without those that a solver would drop."""
    return {v: w for v, w in zip(variables, weights.tolist()) if abs(w) > TINY}


def _significant(weights: Array) -> Array:
    return np.where(np.abs(weights) > TINY, weights, 0.0)


def _choose(place: Embedding, parts: Sequence[Polyhedron]) -> tuple[Array, Array]:
    """Hold x in one of the polyhedra, and return each one's binary z_l and the unit point y_l that its planes see.

    The hull has a copy y_l ≥ 0 for each, and x = lower + (upper − lower)·Σ y_l. With a big M they share one.
    """
    mio, rows, hull, p = place.mio, place.mio.rows, place.formulation == "hull", len(place.inputs)
    z = mio.variables(len(parts), float(len(parts) == 1), 1.0, len(parts) > 1)
    rows.add_block(z[None], 1.0, 1.0, 1.0)
    y = mio.variables(p * (len(parts) if hull else 1)).reshape(-1, p) if p else np.empty((1, 0), int)
    weights = np.ones((p, 1 + len(y)))
    weights[:, 1:] = (place.lower - place.upper)[:, None]
    rows.add_block(np.column_stack([np.array(place.inputs, int), y.T]), weights, place.lower, place.lower)
    y = np.broadcast_to(y, (len(parts), p))
    if hull:
        rows.add_block(np.column_stack([y.ravel(), z.repeat(p)]), [1.0, -1.0], upper=0.0)
    A, b = np.vstack([part.A for part in parts]), np.concatenate([part.b for part in parts])
    M = np.maximum(A, 0).sum(axis=1) - b  # max of α·u − β over the cube
    leaf = np.repeat(np.arange(len(parts)), [len(part.b) for part in parts])
    # α·y_l ≤ β·z_l, or α·u ≤ β + M·(1 − z_l)
    columns = np.column_stack([y[leaf], z[leaf], np.full(len(b), place.slack or 0)])
    weights = np.column_stack(
        [_significant(A), -b if hull else M, np.full(len(b), 0.0 if place.slack is None else -1.0)]
    )
    rows.add_block(columns[M > 0], weights[M > 0], upper=0.0 if hull else (b + M)[M > 0])
    return z, y


def add_inequality(place: Embedding, tree: Tree, feasible: bool = True) -> None:
    """Hold x in a leaf of the given class. A tree with one class only says nothing, and adds no row."""
    parts = polyhedra(tree)
    chosen = [part for part in parts if part.leaf.feasible == feasible]
    if 0 < len(chosen) < len(parts):
        _choose(place, place.select(chosen))


def add_facets(place: Embedding, tree: Tree) -> bool:
    """Hold x in the convex hull of the feasible leaves, stated by its facets.

    Return False, and add nothing, if the facets cannot be listed.
    """
    from scipy.spatial import ConvexHull, QhullError

    feasible = [part for part in polyhedra(tree) if part.leaf.feasible]
    if not (feasible and 2 <= len(place.inputs) <= MOST_DIMENSIONS and (place.lower < place.upper).all()):
        return False
    try:
        facets = ConvexHull(np.vstack([vertices(part.A, part.b) for part in feasible])).equations
    except (QhullError, ValueError):  # a flat hull
        return False
    A = facets[:, :-1] / (place.upper - place.lower)
    weights = np.column_stack([_significant(A), np.full(len(A), 0.0 if place.slack is None else -1.0)])
    place.mio.rows.add_block([*place.inputs, place.slack or 0], weights, upper=A @ place.lower - facets[:, -1])
    return True


def add_equality(place: Embedding, tree: Tree) -> None:
    """Hold x on a face between a feasible and an infeasible leaf, by holding it in one of each."""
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
    """Hold x in one leaf and w = Σ output + offset within that leaf's band, and return the leaves' binaries.

    In leaf l, plane_l − band·below_l ≤ w ≤ plane_l + band·above_l. `sides` says which of the two are stated.
    """
    z, y = _choose(place, parts)
    for sign, wanted in zip((1.0, -1.0), sides):
        if not wanted:
            continue
        # sign·w ≥ weights_l·u + intercept_l
        columns, w = list(output), sign * np.array(list(output.values()))
        W = _significant(sign * np.array([part.leaf.weights for part in parts]))
        C = np.array([sign * p.leaf.intercept - band * (p.leaf.below if sign > 0 else p.leaf.above) for p in parts])
        if place.formulation == "hull":
            weights = np.concatenate([w, -W.ravel(), -C])
            place.mio.rows.add_block(np.concatenate([columns, y.ravel(), z])[None], weights, -sign * offset)
            continue
        M = (np.maximum(W[:, None] - W, 0).sum(axis=2) + C[:, None] - C).max(axis=1)  # how far a plane can top another
        weights = np.column_stack([np.tile(w, (len(z), 1)), -W, -M])
        place.mio.rows.add_block(np.column_stack([np.tile(columns, (len(z), 1)), y, z]), weights, C - M - sign * offset)
    return list(z.tolist())


class Vertices(NamedTuple):
    """The vertices are the samples that span the hulls of a tree's leaves."""

    columns: Array  # their weights λ in the MIO
    points: Array  # in the unit cube
    leaves: Array  # the number of each one's leaf, rising


def add_hulls(
    place: Embedding, leaves: Mapping[int, tuple[Array, Array]], output: int, sides: tuple[bool, bool]
) -> Vertices:
    """State each leaf as the hull of some samples (u_v, y_v), with no binaries, and return those vertices.

    The rows are u = Σ λ_v·u_v, and the output is held by Σ λ_v·y_v on the given sides. The solver must see to it that
    all λ lies in one leaf.
    """
    rows, (U, y) = place.mio.rows, map(np.concatenate, zip(*leaves.values()))
    columns = place.mio.variables(len(U))
    rows.add_block(columns[None], 1.0, 1.0, 1.0)
    for k, (low, high) in enumerate(zip(place.lower, place.upper)):
        weights = np.append(1.0, _significant((low - high) * U[:, k]))
        rows.add_block(np.append(place.inputs[k], columns)[None], weights, low, low)
    ends = np.where(sides, 0.0, (-np.inf, np.inf))
    rows.add_block(np.append(output, columns)[None], np.append(1.0, -_significant(y)), *ends)
    return Vertices(columns, U, np.repeat(list(leaves), [len(y) for _, y in leaves.values()]))
