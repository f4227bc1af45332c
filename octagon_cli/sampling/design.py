"""Draw space-filling samples of the unit cube: its corners and an optimal Latin hypercube."""

import numpy as np

from octagon_cli.arrays import Array, Random

_ROUNDS = 12  # rounds of exchanges that spread a Latin hypercube out
_BLOCK = 256  # distances are taken within blocks of this many points


def design(lower: Array, upper: Array, integer: Array, n: int, rng: Random) -> Array:
    """Return at most n distinct unit points for a finite box: corners (a quarter at most), then a Latin hypercube.

    A box of integers with no more than n points is listed in full.
    """
    wide = upper > lower
    p = int(wide.sum())
    counts = (np.floor(upper) - np.ceil(lower) + 1)[wide].clip(1)
    if p == 0:
        return np.zeros((1, len(lower)))
    if np.all(integer[wide]) and np.log(counts).sum() <= np.log(n + 0.5):
        points = (np.indices(counts.astype(int)).reshape(p, -1).T + 0.5) / counts
    else:
        points = corners(p, min(n, max(n // 4, 2)), rng)
        points = np.vstack([points, optimal_latin_hypercube(n - len(points), p, rng)])
    U = np.zeros((len(points), len(lower)))
    U[:, wide] = points
    return distinct(snap(U, lower, upper, integer))


def corners(p: int, limit: int, rng: Random) -> Array:
    """Return all 2ᵖ corners of the unit cube, or `limit` different ones at random if there are more."""
    bits = min(p, 62)
    codes = np.arange(2**p) if 2**p <= limit else rng.choice(2**bits, limit, replace=False)
    chosen = (codes[:, None] >> np.arange(bits)) & 1
    return np.hstack([chosen, rng.integers(2, size=(len(codes), p - bits))]).astype(float)


def optimal_latin_hypercube(n: int, p: int, rng: Random) -> Array:
    """Return one point in each of n slices of all p axes, spread out by exchanges that lower Σ 1/distance⁴."""
    U = (rng.permuted(np.tile(np.arange(n), (p, 1)), axis=1).T + 0.5) / max(n, 1)
    if p > 1 and n > 2:
        for turn in range(_ROUNDS):
            # Slabs across one axis hold most close pairs, and keep the cost linear in n.
            order = np.argsort(U[:, turn % p])
            for rows in np.array_split(order, -(-n // _BLOCK)):
                U[rows] = _exchange(U[rows], (turn + 1) % p, rng)
    return U


def snap(U: Array, lower: Array, upper: Array, integer: Array) -> Array:
    """Move integer coordinates onto integral values. Each value takes an equal share of the unit interval."""
    U = U.copy()
    for j in np.flatnonzero(integer):
        first, width = np.ceil(lower[j]), upper[j] - lower[j]
        count = max(np.floor(upper[j]) - first + 1, 1)
        values = first + np.clip(np.floor(U[:, j] * count), 0, count - 1)
        U[:, j] = np.minimum((values - lower[j]) / width, 1.0) if width > 0 else 0.0
    return U


def distinct(U: Array) -> Array:
    """Return the rows of U without repeats, in their order."""
    first = {row.tobytes(): row for row in U + 0.0}
    return np.array(list(first.values())).reshape(len(first), U.shape[1])


def _exchange(U: Array, j: int, rng: Random) -> Array:
    """Pair the most crowded points with others, and swap coordinate j where that alone lowers the energy."""
    V = U.astype(np.float32)
    squares = (V * V).sum(axis=1)
    distances = squares[:, None] + squares - 2 * np.einsum("ik,kj->ij", V, V.T.copy())
    np.fill_diagonal(distances, np.inf)
    energy = _energy(distances)
    pairs = max(len(U) // 6, 1)
    ranked = np.argsort(-energy * rng.uniform(0.3, 1, len(U)))
    a, b = ranked[:pairs], rng.permutation(ranked[pairs:])[:pairs]
    change = (V[b, j, None] - V[:, j]) ** 2 - (V[a, j, None] - V[:, j]) ** 2
    change[np.arange(pairs), b] = change[np.arange(pairs), a] = 0  # a pair keeps its own distance
    better = _energy(distances[a] + change) + _energy(distances[b] - change) < energy[a] + energy[b]
    a, b = a[better], b[better]
    U[a, j], U[b, j] = U[b, j], U[a, j]
    return U


def _energy(squared_distances: Array) -> Array:
    """Return Σ 1/distance⁴ for each point, which is large where it is crowded."""
    return (1 / np.maximum(squared_distances, 1e-7) ** 2).sum(axis=1)
