"""Find the best regression tree in one variable exactly, by dynamic programming over the sorted points."""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.octagon_cli.kernel_types import Int, Matrix
from cython.cimports.octagon_cli.trees.kernels.basics import sort
from cython.cimports.octagon_cli.trees.kernels.scans import GAIN
from cython.cimports.octagon_cli.trees.kernels.workspace import Workspace


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _piece_losses(w: Workspace, end: Int, losses: cython.p_double) -> cython.void:
    """Store, for each start, the squared error Syy − Sxy²/Sxx of a line through the sorted points start to end − 1."""
    last = w.samples + 3 * w.order[end - 1]
    sx, sy, sxx, sxy, syy = 0.0, 0.0, 0.0, 0.0, 0.0
    for start in range(end - 1, -1, -1):
        row = w.samples + 3 * w.order[start]
        x, y = row[1] - last[1], row[2] - last[2]
        sx, sy, sxx, sxy, syy = sx + x, sy + y, sxx + x * x, sxy + x * y, syy + y * y
        share = 1.0 / (end - start)
        xx, xy, yy = sxx - sx * sx * share, sxy - sx * sy * share, syy - sy * sy * share
        losses[start] = yy - xy * xy / xx if xx > 1e-24 else yy


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def segment(w: Workspace, tree: cython.p_double, least: Matrix, starts: Matrix) -> cython.void:
    """Find the best cuts of the sorted points, and write them to `tree` as a balanced tree.

    The recurrence is least[k, end] = min over start of least[k − 1, start] + loss(start, end).
    """
    x, losses, n = w.ranked, w.margin, w.n
    for i in range(n):
        w.crossing[i] = max(-1.0, min(1.0, w.samples[3 * i + 1]))
    sort(w, n)
    for end in range(1, n + 1):
        can_cut: cython.bint = end == n or x[end] - x[end - 1] > 1e-11
        _piece_losses(w, end, losses)
        least[0, end] = INFINITY
        for k in range(1, least.shape[0]):
            best: float = INFINITY
            where = 0
            for start in range(end - w.minbucket + 1 if can_cut else 0):
                if least[k - 1, start] + losses[start] < best:
                    best, where = least[k - 1, start] + losses[start], start
            least[k, 0], least[k, end], starts[k, end] = INFINITY, best, where
    count = 1
    for k in range(2, least.shape[0]):
        if least[k, n] + (k - count) * (w.complexity + GAIN) < least[count, n]:
            count = k
    cuts, first, last = w.bucket, w.settled, w.queue
    cuts[count], first[1], last[1] = n, 0, count
    for k in range(count, 0, -1):
        cuts[k - 1] = cython.cast(Int, starts[k, cuts[k]])
    for node in range(1, w.nodes // 2):
        if last[node] - first[node] > 1:
            middle = (first[node] + last[node]) // 2
            tree[3 * node] = -0.5 * (x[cuts[middle] - 1] + x[cuts[middle]])
            tree[3 * node + 1] = tree[3 * node + 2] = 1.0
            first[2 * node], last[2 * node] = first[node], middle
            first[2 * node + 1], last[2 * node + 1] = middle, last[node]
