"""The nearest point of a polyhedron."""

import numpy as np
from scipy.optimize import nnls

from octagon_cli.arrays import Array


def project(A: Array, b: Array, u: Array) -> Array | None:
    """The point of A·v ≤ b that is nearest to u, or None: Lawson and Hanson's least distance programming."""
    excess = A @ u - b
    if (excess <= 0).all():
        return u
    E, target = np.vstack([-A.T, excess]), np.append(np.zeros(len(u)), 1.0)
    try:
        residual = E @ nnls(E, target, maxiter=30 * len(b))[0] - target
    except RuntimeError:
        return None
    if not residual[-1] < -1e-9:
        return None
    v = u - residual[:-1] / residual[-1]
    return v if (A @ v - b).max() <= 1e-6 * max(1.0, excess.max()) else None  # nnls can stop short, and not say so
