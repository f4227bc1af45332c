"""Random numbers, sorting and least squares, in plain loops: numpy's versions are slow to compile and to load."""

from typing import Any

import numpy as np
from numba import njit

from octagon_cli.arrays import Array

# No reference counting and no Python wrapper: both cost compile time, and the first also run time.
OPTIONS: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
kernel: Any = njit(**OPTIONS)
# Numba compiles a kernel's callees again with each caller, so the thin layers of the search are inlined instead.
inlined: Any = njit(inline="always")


@kernel
def uniform(state: Array) -> float:
    """A 64-bit linear congruential generator, of which the top bits are used."""
    state[0].random = state[0].random * 6364136223846793005 + 1442695040888963407
    return ((state[0].random >> 24) & 0xFFFFFFFFFF) / 2.0**40


@kernel
def copy(source: Array, target: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@kernel
def clear(values: Array) -> None:
    for j in range(len(values)):
        values[j] = 0


@kernel
def side(h: Array, row: Array) -> float:
    """h·(1, x) for a row (1, x, y)."""
    total = 0.0
    for j in range(len(row) - 1):
        total += h[j] * row[j]
    return total


@kernel
def sort(keys: Array, m: int, order: Array, bucket: Array) -> None:
    """Order the first m keys, all in [-1, 1]: into m buckets, then by Shell's sort, which has little left to do."""
    clear(bucket[: m + 2])
    for k in range(m):
        bucket[int((keys[k] + 1.0) * 0.5 * m) + 1] += 1
    gap = 1
    for b in range(m + 1):
        while 24 * gap < bucket[b + 1]:
            gap = 3 * gap + 1
        bucket[b + 1] += bucket[b]
    for k in range(m):
        b = int((keys[k] + 1.0) * 0.5 * m)
        order[bucket[b]] = k
        bucket[b] += 1
    while gap > 0:
        for k in range(gap, m):
            point, at = order[k], k
            while at >= gap and keys[order[at - gap]] > keys[point]:
                order[at] = order[at - gap]
                at -= gap
            order[at] = point
        gap //= 3


@kernel
def add_moments(moments: Array, row: Array, weight: float) -> None:
    """Add weight·row·rowᵀ to a packed lower triangle."""
    at = 0
    for a in range(len(row)):
        scaled = weight * row[a]
        for b in range(a + 1):
            moments[np.uintp(at + b)] += scaled * row[np.uintp(b)]  # unsigned: no test for wrapping round
        at += a + 1


@kernel
def factorise(moments: Array, size: int, factor: Array) -> float:
    """LDLᵀ of the moments of (1, x, y), keeping 1/D. Returns the last pivot: the least sum of squared errors.

    A column that depends on earlier ones is left out.
    """
    pivot, row, one = 0.0, np.uintp(0), np.uintp(1)
    for a in range(np.uintp(size)):
        above = np.uintp(0)
        for b in range(a):
            entry = moments[row + b]
            for c in range(b):
                entry -= factor[row + c] * factor[above + c]
            factor[row + b] = entry
            above += b + one
        pivot, above = moments[row + a], np.uintp(0)
        for b in range(a):
            entry = factor[row + b]
            factor[row + b] = entry * factor[above + b]
            pivot -= entry * factor[row + b]
            above += b + one
        factor[row + a] = 1.0 / pivot if pivot > 1e-11 * moments[row + a] + 1e-13 else 0.0
        row += a + one
    return pivot if pivot > 0.0 else 0.0


@kernel
def fit_plane(moments: Array, factor: Array, plane: Array) -> None:
    """The least-squares plane y ≈ plane·(1, x)."""
    q = len(plane) - 1
    factorise(moments, q + 1, factor)
    for a in range(q - 1, -1, -1):
        plane[a] = factor[q * (q + 1) // 2 + a]
        for b in range(a + 1, q):
            plane[a] -= factor[b * (b + 1) // 2 + a] * plane[b]
