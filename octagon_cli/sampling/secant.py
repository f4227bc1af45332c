"""Draw samples near a constraint's boundary, by secants between nearest neighbours (the paper's Algorithm 1)."""

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.sampling.design import distinct

_BLOCK = 256  # neighbours are found for this many points at a time


def secant_points(U: Array, g: Array) -> Array:
    """Estimate a root of g between each infeasible point and each feasible one of its p + 1 nearest neighbours.

    A point is feasible where g ≥ 0, so not where g is NaN. Where either value is not finite, the midpoint is taken.
    """
    feasible = g >= 0
    if feasible.all() or not feasible.any():
        return np.empty((0, U.shape[1]))
    centres = np.flatnonzero(~feasible)
    neighbours = _nearest(U, centres, min(U.shape[1] + 1, len(U) - 1))
    row, column = np.nonzero(feasible[neighbours])
    i, j = centres[row], neighbours[row, column]
    with np.errstate(all="ignore"):
        share = np.where(np.isfinite(g[i]) & np.isfinite(g[j]), 1 / (1 - g[i] / g[j]), 0.5)  # gⱼ/(gⱼ − gᵢ)
    return distinct((U[j] + share[:, None] * (U[i] - U[j]))[g[j] > 0])  # where gⱼ = 0 the root is already a sample


def _nearest(U: Array, centres: Array, k: int) -> Array:
    """Return the indices of each centre's k nearest other points.

    At these sizes brute force takes less time than importing a k-d tree.
    """
    squares = (U * U).sum(axis=1)
    found = []
    for start in range(0, len(centres), _BLOCK):
        rows = centres[start : start + _BLOCK]
        distances = squares - 2 * U[rows] @ U.T
        distances[np.arange(len(rows)), rows] = np.inf
        found.append(np.sort(np.argpartition(distances, k - 1, axis=1)[:, :k], axis=1))
    return np.vstack(found)
