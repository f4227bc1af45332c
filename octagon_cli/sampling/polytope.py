"""Samples inside one leaf of a tree."""

from functools import lru_cache
from itertools import combinations

import numpy as np

from octagon_cli.arrays import Array, Random

MOST_DIMENSIONS = 3  # for which the vertices are listed


@lru_cache(maxsize=256)
def _subsets(rows: int, p: int) -> Array:
    return np.array(list(combinations(range(rows), p)))


def vertices(A: Array, b: Array) -> Array:
    """The vertices of A·u ≤ b within the unit cube: the points where p planes meet that satisfy the rest."""
    p = A.shape[1]
    A, b = np.vstack([A, np.eye(p), -np.eye(p)]), np.concatenate([b, np.ones(p), np.zeros(p)])
    subsets = _subsets(len(b), p)
    subsets = subsets[np.abs(np.linalg.det(A[subsets])) > 1e-10]
    V = np.linalg.solve(A[subsets], b[subsets][..., None])[..., 0]
    return np.clip(V[(V @ A.T <= b + 1e-12).all(axis=1)], 0, 1)


def inside(A: Array, b: Array, near: Array, n: int, rng: Random) -> Array:
    """About n points of the polytope, with its vertices, where functions stray furthest from a plane."""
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
