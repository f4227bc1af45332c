"""Provide random numbers, sorting and least squares for the other kernels."""

import cython
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.trees.kernels.workspace import Workspace


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def uniform(w: Workspace) -> float:
    """Return a random number in [0, 1), from the top 40 bits of a 64-bit linear congruential generator."""
    w.random = w.random * cython.cast(cython.ulonglong, 6364136223846793005) + cython.cast(
        cython.ulonglong, 1442695040888963407
    )
    return (w.random >> 24) / 2.0**40


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def pick(w: Workspace, count: Int) -> Int:
    """Return a random integer from 0 to count − 1."""
    return cython.cast(Int, uniform(w) * count)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def sort(w: Workspace, m: Int) -> cython.void:
    """Sort the first m crossings, all in [-1, 1], into `ranked`, with their indices in `order`.

    They go into 3m buckets first, which leaves Shell's sort little to do.
    """
    keys, ranked, order, bucket = w.crossing, w.ranked, w.order, w.bucket
    half = 1.5 * m
    for b in range(3 * m + 1):
        bucket[b] = 0
    fullest: Int = 0
    for k in range(m):
        b = cython.cast(Int, (keys[k] + 1.0) * half)
        bucket[b] += 1
        fullest = max(fullest, bucket[b])
    gap, start = 1, 0
    while 24 * gap < fullest:
        gap = 3 * gap + 1
    for b in range(3 * m + 1):
        bucket[b], start = start, start + bucket[b]
    for k in range(m):
        b = cython.cast(Int, (keys[k] + 1.0) * half)
        at = bucket[b]
        order[at], ranked[at], bucket[b] = k, keys[k], at + 1
    while gap > 0:
        for k in range(gap, m):
            if ranked[k - gap] <= ranked[k]:
                continue
            point, key, at = order[k], ranked[k], k
            while at >= gap and ranked[at - gap] > key:
                order[at], ranked[at] = order[at - gap], ranked[at - gap]
                at -= gap
            order[at], ranked[at] = point, key
        gap //= 3


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def add_moments(moments: cython.p_double, row: cython.p_double, size: Int, weight: float) -> cython.void:
    """Add weight·row·rowᵀ to a packed lower triangle."""
    for a in range(size):
        scaled = weight * row[a]
        for b in range(a + 1):
            moments[b] += scaled * row[b]
        moments += a + 1


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def factorise(moments: cython.p_double, size: Int, factor: cython.p_double) -> float:
    """Factorise the moments of (1, x, y) as LDLᵀ, and return the last pivot: the least sum of squared errors.

    The factor keeps 1/D. A column that depends on earlier ones is left out.
    """
    pivot, row = 0.0, 0
    for a in range(size):
        above = 0
        for b in range(a):
            entry = moments[row + b]
            for c in range(b):
                entry -= factor[row + c] * factor[above + c]
            factor[row + b] = entry
            above += b + 1
        pivot, above = moments[row + a], 0
        for b in range(a):
            entry = factor[row + b]
            factor[row + b] = entry * factor[above + b]
            pivot -= entry * factor[row + b]
            above += b + 1
        factor[row + a] = 1.0 / pivot if pivot > 1e-11 * moments[row + a] + 1e-13 else 0.0
        row += a + 1
    return pivot if pivot > 0.0 else 0.0


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def fit_plane(moments: cython.p_double, size: Int, factor: cython.p_double, plane: cython.p_double) -> cython.void:
    """Write the least-squares plane y ≈ plane·(1, x) of these moments to `plane`."""
    q = size - 1
    factorise(moments, size, factor)
    for a in range(q - 1, -1, -1):
        plane[a] = factor[q * (q + 1) // 2 + a]
        for b in range(a + 1, q):
            plane[a] -= factor[b * (b + 1) // 2 + a] * plane[b]
