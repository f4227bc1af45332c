"""The convex hull of a table's rows."""

import numpy as np

from octagon_cli.arrays import Array

TOLERANCE = 1e-6  # of each input's range
_QHULL_INPUTS = 5  # beyond this, finding the vertices costs more than it saves


def hull_points(U: Array) -> Array:
    """Rows of U with the same hull: the vertices, where they are cheap to find."""
    from scipy.spatial import ConvexHull, QhullError

    U = np.unique(U, axis=0)
    varied = U[:, np.ptp(U, axis=0) > 0]
    if varied.shape[1] <= 1:
        return U[[0, -1]]
    try:
        return U[ConvexHull(varied).vertices] if varied.shape[1] <= _QHULL_INPUTS else U
    except QhullError:  # the rows lie in a plane
        return U


def in_hull(points: Array, U: Array) -> Array:
    """For each row u, whether some λ ≥ 0 with Σ λ = 1 has λ·points = u."""
    from scipy.optimize import nnls

    A = np.vstack([points.T, np.ones(len(points))])
    return np.array([nnls(A, np.append(u, 1.0), maxiter=30 * sum(A.shape))[1] <= TOLERANCE for u in U], bool)
