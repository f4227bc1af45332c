"""Solve a semidefinite relaxation by the alternating direction method of multipliers (ADMM).

The splitting is that of Oliveira, Wolkowicz and Xu (2018): X lies on a face of the semidefinite cone, Y in a
polyhedron, and X = Y. The bound comes from the multipliers at any iteration, so an unfinished solve costs time and
never a proof.
"""

import copy
import math

import numpy as np
from scipy.linalg import lapack

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.interval_form import ULP
from octagon_cli.prove.semidefinite.kernels import project, subtract_rows
from octagon_cli.prove.semidefinite.program import Quadratic
from octagon_cli.prove.semidefinite.spectrum import Face

SINGLE = 2e-5  # the residual down to which eigenvectors are computed in single precision
SWEEPS = 2  # of Hildreth's method in each projection
OVER_RELAXATION = 1.6
PENALTY = 0.7  # the penalty, over the ratio of the norms of the cost and of X
LOW_RANK = 0.15  # below this share of the order, it pays to compute only the eigenvectors that are needed


def _positive_part(W: Array, rank: int) -> Array:
    """Return R such that R·Rᵀ is the semidefinite matrix nearest to W. Its rank is expected near the given one."""
    if not W.size:
        return W
    some, every = lapack.get_lapack_funcs(("syevr", "syevd"), (W,))
    if rank < LOW_RANK * len(W):
        values, vectors, rank, _, _ = some(W.T, range="V", vl=0.0, vu=1e30)
        values[rank:] = 0.0
    else:
        values, vectors, _ = every(W.T)
    positive = np.flatnonzero(values > 0)
    return np.asarray(vectors[:, positive] * np.sqrt(values[positive]))


class Admm:
    """This holds the iterates, and the rows with their multipliers over the penalty. The cuts follow the fixed rows."""

    def __init__(self, objective: Quadratic, rows: Rows, face: Face) -> None:
        """Every face that the solver is given later lies within this one."""
        size, projection = len(face.basis), face.basis @ face.basis.T
        self._cost, self._error = np.zeros((size, size)), objective.error
        for (i, j), weight in objective.weights.items():
            self._cost[i, j] += weight / 2
            self._cost[j, i] += weight / 2
        self._constant, self._cost[0, 0] = float(self._cost[0, 0]), 0.0
        self.X, self._scaled_dual = np.eye(size), np.zeros((size, size))
        self._projected_cost = projection @ self._cost @ projection
        self._cost_norm = max(float(np.linalg.norm(self._projected_cost)), 1e-50)
        self._penalty, self.rank = PENALTY * self._cost_norm / math.sqrt(size), size
        self._fixed, self.rows, self._steps = len(rows), Rows(), np.zeros(0)
        self.residual = math.inf  # ‖X − Y‖ over ‖X‖
        self.replace_idle_cuts(rows)

    def copy(self) -> "Admm":
        """Return a solver that goes on from here on its own."""
        other = copy.copy(self)
        other._steps = self._steps.copy()
        return other

    @property
    def bytes(self) -> int:
        return 2 * self.X.nbytes + 12 * self.rows.entries + 40 * len(self.rows)

    @property
    def estimate(self) -> float:
        """This is the objective at X, which is no bound."""
        return float(np.vdot(self._cost, self.X)) + self._constant

    def replace_idle_cuts(self, cuts: Rows) -> None:
        """Drop the cuts that have no multiplier, and add these."""
        kept = np.flatnonzero((self._steps != 0) | (np.arange(len(self._steps)) < self._fixed))
        self.rows, self._steps = self.rows.take(kept), np.append(self._steps[kept], np.zeros(len(cuts)))
        self.rows.extend(cuts)
        A = self.rows.arrays()
        self._squared_norms = np.bincount(A.row, A.value * A.value, len(self.rows)) + 1e-300

    def iterate(self, face: Face, iterations: int) -> None:
        """Make that many iterations, and then adapt the penalty to the size of X."""
        # Single precision is twice as fast, and is enough until the last digits.
        kind = np.float32 if self.residual > SINGLE else np.float64
        V, X, U, cost = face.basis.astype(kind), self.X, self._scaled_dual, self._projected_cost / self._penalty
        whole = V.shape[0] == V.shape[1]
        for _ in range(iterations):
            Y = X + U - cost
            project(self.rows, self._squared_norms, self._steps, Y.reshape(-1), SWEEPS)
            W = X + OVER_RELAXATION * (Y - X) - U
            rounded = np.nan_to_num(W.clip(-1e15, 1e15).astype(kind), copy=False)
            root = _positive_part(rounded if whole else V.T @ rounded @ V, self.rank)
            root, self.rank = (root if whole else V @ root).astype(float), root.shape[1]
            X = root @ root.T
            U = X - W
        size = max(float(np.linalg.norm(X)), 1.0)
        factor = math.sqrt(PENALTY * self._cost_norm / size / self._penalty)
        self.X, self.residual = X, float(np.linalg.norm(X - Y)) / size
        self._penalty, self._scaled_dual, self._steps = self._penalty * factor, U / factor, self._steps / factor

    def bound(self, face: Face) -> float:
        """Return the least of the Lagrangian over the z of the cube that lie on the face, rounded down."""
        A, multipliers, S = self.rows.arrays(), self._penalty * self._steps, self._cost.copy()
        subtract_rows(self.rows, -multipliers, S.reshape(-1))
        sides = multipliers * np.where(multipliers > 0, A.upper, np.where(multipliers < 0, A.lower, 0.0))
        size = np.abs(self._cost).sum() + np.abs(A.value * multipliers[A.row]).sum() + np.abs(sides).sum()
        least = face.least(S)
        rounding = ULP * ((len(sides) + 4) * size + 4 * abs(least) + 4 * abs(self._constant)) + self._error + 1e-200
        bound = float(self._constant - sides.sum() + least - rounding)
        return bound if bound < math.inf else -math.inf
