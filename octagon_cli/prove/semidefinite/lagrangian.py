"""Bound a QCQP by its Lagrangian at the multipliers of the best point.

If that function is convex, the point minimises it and so is optimal. This is the case wherever the semidefinite
relaxation is exact, as it often is for power flow, and always for one quadratic row.
"""

import math

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from octagon_cli.arrays import Array
from octagon_cli.presolve.interval_form import ULP, sum_up
from octagon_cli.prove.semidefinite.program import Program
from octagon_cli.prove.semidefinite.spectrum import least_on_cube
from octagon_cli.state import work

LARGEST_BLOCK = 700  # the most variables of a block whose eigenvalues are computed
MOST_WORK = 0.2  # for the eigenvalues of all blocks, which cannot be paused
AT_BOUND = 0.99  # an entry of y beyond this in size may have a multiplier


def _lagrangian(program: Program, multipliers: Array) -> tuple[csr_array, list[float]]:
    """Return the symmetric matrix of f − Σ multiplier·row, and the terms that make it a lower bound on f."""
    sides = np.where(multipliers > 0, program.lower, program.upper)
    used = np.flatnonzero((multipliers != 0) & np.isfinite(sides))
    forms = [(1.0, program.objective), *((-float(multipliers[k]), program.rows[k]) for k in used)]
    entries = [(i, j, factor * w / 2) for factor, form in forms for (i, j), w in form.weights.items()]
    i, j, halves = np.array(entries).reshape(-1, 3).T
    half = coo_array((halves, (i.astype(int), j.astype(int))), (program.size,) * 2).tocsr()
    constants = multipliers[used] * sides[used]
    rounding = ULP * (2 * (len(forms) + 3) * np.abs(halves).sum() + np.abs(constants).sum()) + 1e-200
    return half + half.T, [*constants.tolist(), -program.objective.error, -rounding]


def _block_bound(H: Array, g: Array, y: Array) -> float:
    """Return a lower bound on yᵀ·H·y + 2·g·y over the cube, which is sharp if it is convex and least at the given y."""
    # A bound's multiplier ν enters as ν·(y² − 1), which makes the point stationary and adds curvature.
    nu = np.maximum(-(H @ y + g) * y * (np.abs(y) > AT_BOUND), 0.0)
    S = np.zeros((len(y) + 1,) * 2)
    S[1:, 1:], S[0, 1:], S[1:, 0] = H + np.diag(nu), g, g
    S[0, 0] = -(y @ S[1:, 1:] @ y + 2 * g @ y)
    rounding = (len(y) + 3) * ULP * (np.abs(S.diagonal()).sum() + np.abs(nu).sum())
    return float(least_on_cube(S, len(S)) - 2 * rounding - S[0, 0] - nu.sum())


def lagrangian_bound(program: Program, multipliers: Array, y: Array) -> tuple[float, list[int]]:
    """Return the bound from any multipliers and any point y, with the sizes of the Lagrangian's independent blocks.

    A multiplier is positive where it holds its row's lower side.
    """
    S, terms = _lagrangian(program, multipliers)
    H, g = S[1:, 1:], S[[0], 1:].toarray()[0]
    labels = connected_components(H, directed=False)[1]
    order, sizes, diagonal = np.argsort(labels, kind="stable"), np.bincount(labels), H.diagonal()
    if sizes.max(initial=0) > LARGEST_BLOCK or sum(map(work.eigenvalues, sizes.tolist())) > MOST_WORK:
        return -math.inf, []
    terms.append(float(S[0, 0]))
    for block in np.split(order, np.cumsum(sizes)[:-1]):
        own = H[block][:, block].toarray() if len(block) > 1 else np.diag(diagonal[block])
        terms.append(_block_bound(own, g[block], y[block]))
    bound = -sum_up([-term for term in terms]) if np.abs(terms).max() < 1e100 else -math.inf
    return bound, sizes.tolist()
