"""Draw samples inside one leaf of a tree, which is a polytope in the unit cube."""

from functools import lru_cache
from itertools import combinations

import numpy as np

from octagon_cli.arrays import Array, Random

MOST_DIMENSIONS = 3  # a polytope's vertices are listed only up to this dimension


@lru_cache(maxsize=256)
def _subsets(rows: int, p: int) -> Array:
    return np.array(list(combinations(range(rows), p)))


def vertices(A: Array, b: Array) -> Array:
    """Return the vertices of A·u ≤ b within the unit cube: the points where p planes meet that satisfy the rest."""
    p = A.shape[1]
    A, b = np.vstack([A, np.eye(p), -np.eye(p)]), np.concatenate([b, np.ones(p), np.zeros(p)])
    subsets = _subsets(len(b), p)
    subsets = subsets[np.abs(np.linalg.det(A[subsets])) > 1e-10]
    V = np.linalg.solve(A[subsets], b[subsets][..., None])[..., 0]
    return np.clip(V[(V @ A.T <= b + 1e-12).all(axis=1)], 0, 1)


def inside(A: Array, b: Array, near: Array, n: int, rng: Random) -> Array:
    """Return about n points of A·u ≤ b, with its vertices, where functions stray furthest from a plane.

    Above MOST_DIMENSIONS no vertices are listed, and the points are drawn about `near` instead.
    """
    p = A.shape[1]
    if p > MOST_DIMENSIONS:
        U = np.clip(near + rng.normal(size=(8 * n, p)) * rng.random((8 * n, 1)) ** 2, 0, 1)
        return np.asarray(U[(U @ A.T <= b).all(axis=1)][:n])
    V = vertices(A, b)
    if not len(V):
        return V
    if p == 1:
        return np.linspace(V.min(axis=0), V.max(axis=0), n)
    return np.vstack([V, rng.dirichlet(np.full(len(V), 0.5), n) @ V])
