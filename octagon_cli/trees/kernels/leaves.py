"""Fit the planes of a regression tree's leaves."""

import cython
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.trees.kernels.basics import add_moments, clear, copy, fit_plane, side
from cython.cimports.octagon_cli.trees.kernels.nodes import descend, gather, is_split, is_under, to_global
from cython.cimports.octagon_cli.trees.kernels.workspace import Workspace


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _fit_leaf(w: Workspace, node: Int, plane: cython.p_double) -> cython.void:
    """Fit the least-squares plane of the points that reach a node. Taking off one y first makes a constant exact."""
    size, m = w.size, gather(w, node)
    level = w.local[size - 1]
    clear(w.held, w.triangle)
    for k in range(m):
        w.local[k * size + size - 1] -= level
        add_moments(w.held, w.local + k * size, size, 1.0)
    fit_plane(w.held, size, w.factor, w.plane)
    to_global(w, w.plane, plane)
    plane[0] += level


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def remove_plane(w: Workspace) -> cython.bint:
    """Replace y by its residual from one plane, scaled so that a single leaf's loss is 1.

    Return False if y is affine, so that nothing is left to learn.
    """
    size, total = w.size, 0.0
    for i in range(w.n):
        w.owner[i] = 1
    _fit_leaf(w, 1, w.trial)
    for i in range(w.n):
        row = w.samples + i * size
        w.target[i] = row[size - 1]
        row[size - 1] -= side(w.trial, row, size)
        total += row[size - 1] * row[size - 1]
    if total < 1e-26 * w.n:
        return False
    for i in range(w.n):
        w.samples[i * size + size - 1] /= sqrt(total)
    return True


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _move_to_kink(w: Workspace, tree: cython.p_double, node: Int) -> cython.void:
    """Put a split where the planes on its two sides cross, if no point changes side by that."""
    size, owner, h = w.size, w.owner, w.other
    split = tree + node * size
    left, right, low, high = 0, 0, -1e300, 1e300
    for i in range(w.n):
        if is_under(owner[i], node):
            margin = side(split, w.samples + i * size, size)
            if low < margin <= 0.0:
                left, low = owner[i], margin
            elif 0.0 < margin < high:
                right, high = owner[i], margin
    along, length = 0.0, 0.0
    for j in range(size - 1):
        h[j] = tree[right * size + j] - tree[left * size + j]
        if j > 0:
            along += h[j] * split[j]
            length += fabs(h[j])
    if length < 1e-100:
        return
    for j in range(size - 1):
        h[j] /= length if along > 0.0 else -length
    low, high, room = -1e300, 1e300, 1e-11
    for i in range(w.n):
        if is_under(owner[i], node):
            margin = side(h, w.samples + i * size, size)
            if is_under(owner[i], 2 * node):
                low = max(low, margin)
            else:
                high = min(high, margin)
    if low < room and high > -room and high - low > 4.0 * room:
        h[0] -= low + room if low > -room else high - room if high < room else 0.0
        copy(h, split, size - 1)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def fit_leaves(w: Workspace, tree: cython.p_double) -> cython.void:
    """Put y back, and write each leaf's plane into its row of the tree."""
    size = w.size
    for i in range(w.n):
        w.owner[i] = descend(tree, size, 1, w.samples + i * size)
        w.samples[i * size + size - 1] = w.target[i]
    for node in range(w.nodes - 1, 0, -1):
        if is_split(tree, size, node):
            _move_to_kink(w, tree, node)
        elif node == 1 or is_split(tree, size, node >> 1):
            _fit_leaf(w, node, tree + node * size)
