"""Bound a quadratic form on the cube by its least eigenvalue. The eigenvalue solver is checked, and not trusted."""

import math

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.presolve.interval_form import ULP


def least_on_cube(S: Array, trace: float) -> float:
    """Return a lower bound on zᵀ·S·z for |z| ≤ 1 and ‖z‖² ≤ trace: about the trace times the least eigenvalue, or 0.

    With the Cholesky factor L of S − σ·I and its residual R, zᵀ·S·z = σ·‖z‖² + ‖Lᵀ·z‖² + zᵀ·R·z.
    """
    n, size = len(S), float(np.abs(S).sum())
    if not size < 1e100:
        return -math.inf
    try:
        shift = min(float(np.linalg.eigvalsh(S)[0]), 0.0) - 10 * ULP * size - 1e-200
        shifted = S - shift * np.eye(n)
        L = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return -math.inf
    residual, sums = float(np.abs(shifted - L @ L.T).sum()), np.abs(L).sum(axis=0)
    rounding = (n + 3) * ULP * float(sums @ sums) + 2 * ULP * size
    bound = 1.001 * -(residual + rounding) + shift * trace * (1 + 4 * ULP)
    return bound if bound == bound else -math.inf


class Face:
    """This is the subspace E·z ≈ 0, in which every feasible z has |E·z| ≤ slack. `basis` is orthonormal."""

    def __init__(self, E: Array, slack: Array, trace: float) -> None:
        """The trace is a bound on ‖z‖²."""
        self._E, self._slack, self._trace = E, slack, trace
        left, values, right = np.linalg.svd(E, full_matrices=len(E) < E.shape[1])
        rank = int(np.count_nonzero(values > 1e-6 * values.max(initial=0.0)))
        self.basis = np.ascontiguousarray(right[rank:].T)
        self._inverse = (left[:, :rank] / values[:rank]) @ right[:rank]  # the pseudo-inverse of Eᵀ

    def least(self, S: Array) -> float:
        """Return a lower bound on zᵀ·S·z for the z of the cube that lie in the subspace.

        There S may be changed by Eᵀ·W + Wᵀ·E for any W. The W that is taken leaves the projection of S.
        """
        if not len(self._E):
            return least_on_cube(S, self._trace)
        W = self._inverse @ S
        W = (W + W @ self.basis @ self.basis.T) / 2
        change, sizes = self._E.T @ W, np.abs(W).sum(axis=1)
        rounding = ULP * ((len(W) + 3) * np.abs(self._E).sum(axis=1) @ sizes + np.abs(S).sum())
        return least_on_cube(S - (change + change.T), self._trace) - 2.002 * float(self._slack @ sizes + rounding)
