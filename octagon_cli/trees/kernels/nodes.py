"""Track which points reach a node and where they go next, and remove dead branches."""

import cython
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.trees.kernels.basics import copy, side
from cython.cimports.octagon_cli.trees.kernels.nodes import is_split
from cython.cimports.octagon_cli.trees.kernels.workspace import Workspace


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def descend(tree: cython.p_double, size: Int, node: Int, row: cython.p_double) -> Int:
    """Return the leaf that a point reaches from this node."""
    while is_split(tree, size, node):
        node = 2 * node + (side(tree + node * size, row, size) > 0.0)
    return node


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def is_under(node: Int, ancestor: Int) -> cython.bint:
    """Return whether the node is the ancestor itself or lies below it."""
    while node > ancestor:
        node >>= 1
    return node == ancestor


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def gather(w: Workspace, node: Int) -> Int:
    """Copy the points that reach a node into its own frame, and return their number.

    The frame scales each input to [-1, 1], which keeps small regions well conditioned.
    """
    size, rows, under = w.size, w.rows, w.slot
    for other in range(w.nodes):
        under[other] = other == node or (other > node and under[other >> 1])
    m = 0
    for i in range(w.n):
        rows[m] = i
        m += under[w.owner[i]]
    w.points = m
    for j in range(1, size):
        column = w.columns + j * w.n
        low, high = 1.0, -1.0
        for k in range(m):
            value = w.samples[rows[k] * size + j]
            column[k], low, high = value, min(low, value), max(high, value)
        centre, scale = 0.0, 1.0
        if j < size - 1:
            centre, scale = 0.5 * (low + high), 2.0 / (high - low) if high - low > 1e-12 else 0.0
        for k in range(m):
            value = (column[k] - centre) * scale
            column[k] = w.local[k * size + j] = value
        w.centre[j], w.scale[j] = centre, scale
    return m


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def to_local(w: Workspace, h: cython.p_double, local: cython.p_double) -> cython.void:
    """Restate the hyperplane h in the frame of the gathered points, and write it to `local`."""
    local[0] = h[0]
    for j in range(1, w.size - 1):
        local[0] += h[j] * w.centre[j]
        local[j] = h[j] / w.scale[j] if w.scale[j] > 0.0 else 0.0


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def to_global(w: Workspace, local: cython.p_double, h: cython.p_double) -> cython.void:
    """Restate a hyperplane of the gathered points' frame in that of all samples, and write it to h."""
    h[0] = local[0]
    for j in range(1, w.size - 1):
        h[j] = local[j] * w.scale[j]
        h[0] -= h[j] * w.centre[j]


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def route_both_ways(w: Workspace, node: Int) -> cython.void:
    """For each gathered point, number the leaf that it would reach through either child."""
    slot, size, leaves = w.slot, w.size, 0
    if not (is_split(w.tree, size, 2 * node) or is_split(w.tree, size, 2 * node + 1)):
        for k in range(w.points):
            w.exits[2 * k], w.exits[2 * k + 1] = 0, 1
        w.leaves = 2
        return
    for other in range(w.nodes):
        slot[other] = 0
    for k in range(w.points):
        for way in range(2):
            leaf = descend(w.tree, size, 2 * node + way, w.samples + w.rows[k] * size)
            if slot[leaf] == 0:
                leaves += 1
                slot[leaf] = leaves
            w.exits[2 * k + way] = slot[leaf] - 1
    w.leaves = leaves


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _promote(w: Workspace, child: Int) -> cython.void:
    """Put a subtree in the place of its parent."""
    source, target, width, size = child, child >> 1, 1, w.size
    while target < w.nodes:
        for k in range(width):
            if source < w.nodes:
                copy(w.tree + (source + k) * size, w.tree + (target + k) * size, size)
            else:
                w.tree[(target + k) * size + size - 1] = 0.0
        source, target, width = 2 * source, 2 * target, 2 * width


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def reassign(w: Workspace, node: Int) -> cython.void:
    """Send the gathered points down from a changed node, and remove the splits that no longer divide any."""
    count = w.slot
    changed: cython.bint = True
    while changed:
        changed = False
        for other in range(w.nodes):
            count[other] = 0
        for k in range(w.points):
            i = w.rows[k]
            w.owner[i] = descend(w.tree, w.size, node, w.samples + i * w.size)
            count[w.owner[i]] += 1
        for parent in range(w.nodes // 2 - 1, node - 1, -1):
            left, right = count[2 * parent], count[2 * parent + 1]
            count[parent] += left + right
            if left + right > 0 and left * right == 0:
                _promote(w, 2 * parent + (left == 0))
                changed = True
