"""Train a tree by local search over whole trees (Dunn, 2018), restarted from random greedy trees."""

import cython
import numpy as np
from cython.cimports.octagon_cli.kernel_types import Int, Matrix
from cython.cimports.octagon_cli.trees.kernels.basics import clear, copy, pick
from cython.cimports.octagon_cli.trees.kernels.leaves import fit_leaves, remove_plane
from cython.cimports.octagon_cli.trees.kernels.nodes import (
    gather,
    is_split,
    is_under,
    reassign,
    route_both_ways,
    to_global,
    to_local,
)
from cython.cimports.octagon_cli.trees.kernels.scans import GAIN, tally
from cython.cimports.octagon_cli.trees.kernels.segments import segment
from cython.cimports.octagon_cli.trees.kernels.splits import choose_split
from cython.cimports.octagon_cli.trees.kernels.workspace import ERROR, GINI, REGRESSION, Workspace

from octagon_cli.arrays import Array


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _hold(w: Workspace, node: Int) -> float:
    """Gather a node's points, hold its present split, and return the subtree's loss. At a leaf, all points go left."""
    gather(w, node)
    route_both_ways(w, node)
    if is_split(w.tree, w.size, node):
        to_local(w, w.tree + node * w.size, w.chosen)
    else:
        clear(w.chosen, w.size)
        w.chosen[0] = -1.0
    return tally(w, w.chosen)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _visit(w: Workspace, node: Int) -> cython.void:
    """Move a node's split with its subtrees kept, promote one of them, or split a leaf: whichever gains most."""
    is_leaf: cython.bint = not is_split(w.tree, w.size, node)
    w.settled[node] = 1
    if node > 1 and not is_split(w.tree, w.size, node >> 1):
        return
    before = _hold(w, node)
    if is_leaf and (w.points < 2 * w.minbucket or before < 2.0 * w.complexity + GAIN):
        return
    after = choose_split(w, before, is_leaf)
    if is_leaf and after >= before:
        return
    to_global(w, w.chosen, w.tree + node * w.size)
    w.tree[node * w.size + w.size - 1] = 1.0
    reassign(w, node)
    if after < before - GAIN:
        for other in range(1, w.nodes // 2):
            if other != node and (is_under(other, node) or is_under(node, other)):
                w.settled[other] = 0


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _grow(w: Workspace) -> cython.void:
    """Start again from one leaf, and split greedily from the top down."""
    for node in range(w.nodes):
        w.tree[node * w.size + w.size - 1] = 0.0
    for i in range(w.n):
        w.owner[i] = 1
    for node in range(1, w.nodes // 2):
        _visit(w, node)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _improve(w: Workspace, passes: Int) -> float:
    """Visit the nodes in random order until a whole pass gains under 2%, and return the tree's loss."""
    queue, inner = w.queue, w.nodes // 2
    for node in range(inner):
        w.settled[node] = 0
    loss = _hold(w, 1)
    for _ in range(passes):
        for node in range(1, inner):
            other = 1 + pick(w, node)
            queue[node] = queue[other]
            queue[other] = node
        for turn in range(1, inner):
            if not w.settled[queue[turn]]:
                _visit(w, queue[turn])
        before, loss = loss, _hold(w, 1)
        if loss > 0.98 * before:
            break
    return loss


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _restart(w: Workspace, best: cython.p_double, restarts: Int, passes: Int, seed: cython.ulonglong) -> cython.void:
    """Grow and improve a tree for each restart, and leave the best of them in `best`."""
    criterion, least = w.criterion, 1e300
    for restart in range(restarts):
        w.random = (seed * 1000003 + restart + 1) * cython.cast(cython.ulonglong, 2685821657736338717)
        w.criterion = GINI if criterion == ERROR else criterion
        _grow(w)
        w.criterion = criterion
        loss = _improve(w, passes)
        if loss < least - GAIN:
            least = loss
            copy(w.tree, best, w.nodes * w.size)
        if least < 2.0 * w.complexity + GAIN:  # one split and no error cannot be beaten
            break


def train(
    X: Array,
    y: Array,
    *,
    class_weights: tuple[float, float] | None,
    depth: Int,
    minbucket: Int,
    complexity: float,
    tree_restarts: Int,
    hyperplane_restarts: Int,
    passes: Int,
    pieces: Int,
    seed: cython.ulonglong,
) -> Array:
    """Return the table of the best tree found for X in [-1, 1]. Without class weights it is a regression tree.

    With no passes the start stays greedy. If `pieces` is positive, the search is exact, for that many leaves at most.
    """
    w: Workspace = Workspace(X, y, depth)
    w.criterion = ERROR if class_weights else REGRESSION
    w.feasible_weight, w.infeasible_weight = class_weights or (0.0, 0.0)
    w.minbucket, w.complexity, w.hyperplane_restarts = minbucket, complexity, hyperplane_restarts
    table: Matrix = np.zeros((w.nodes, w.size))
    least: Matrix = np.zeros((pieces + 1, w.n + 1))
    starts: Matrix = np.zeros((pieces + 1, w.n + 1))
    best: cython.p_double = cython.address(table[0, 0])
    with cython.nogil:
        if w.criterion != REGRESSION or remove_plane(w):
            if pieces and tree_restarts:
                segment(w, best, least, starts)
            else:
                _restart(w, best, tree_restarts, passes, seed)
        if w.criterion == REGRESSION:
            fit_leaves(w, best)
    return np.asarray(table)
