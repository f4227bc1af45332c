"""The convex hull of a table's rows."""

from contextlib import suppress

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
    A = np.vstack([points.T, np.ones(len(points))])
    return np.array([_is_combination(A, np.append(u, 1.0)) for u in U], bool)


def _is_combination(A: Array, b: Array) -> bool:
    """Whether some λ ≥ 0 has A·λ = b. Either answer rests on the λ itself, not on what the solver says of it."""
    from scipy.optimize import lsq_linear, nnls

    with suppress(RuntimeError):  # its limit of iterations
        residual = b - A @ np.maximum(nnls(A, b, maxiter=30 * sum(A.shape))[0], 0.0)
        if (distance := np.linalg.norm(residual)) <= TOLERANCE:
            return True
        if residual @ b - (residual @ A).max() > TOLERANCE * distance:  # a plane separates b from the columns
            return False
    weights = np.maximum(lsq_linear(A, b, (0.0, np.inf), method="bvls", tol=1e-14).x, 0.0)
    return bool(np.linalg.norm(b - A @ weights) <= TOLERANCE)
