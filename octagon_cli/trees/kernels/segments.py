"""In one variable the best regression tree is found exactly, by dynamic programming over the sorted points."""

from octagon_cli.arrays import Array
from octagon_cli.trees.kernels.basics import kernel, sort
from octagon_cli.trees.kernels.scans import GAIN
from octagon_cli.trees.workspace import BUCKET, CROSSING, LEAST, MARGIN, ORDER, QUEUE, SLOT, START, Workspace

_NEVER = 1e300


@kernel
def piece_losses(samples: Array, order: Array, end: int, losses: Array) -> None:
    """For each start, the squared error Syy − Sxy²/Sxx of a line through the sorted points start to end − 1."""
    last = samples[order[end - 1]]
    sx, sy, sxx, sxy, syy = 0.0, 0.0, 0.0, 0.0, 0.0
    for start in range(end - 1, -1, -1):
        x, y = samples[order[start], 1] - last[1], samples[order[start], 2] - last[2]
        sx, sy, sxx, sxy, syy = sx + x, sy + y, sxx + x * x, sxy + x * y, syy + y * y
        share = 1.0 / (end - start)
        xx, xy, yy = sxx - sx * sx * share, sxy - sx * sy * share, syy - sy * sy * share
        losses[start] = yy - xy * xy / xx if xx > 1e-24 else yy


@kernel
def segment(w: Workspace, tree: Array) -> None:
    """least[k, end] = min over start of least[k − 1, start] + loss(start, end), then a balanced tree of the cuts."""
    s, least, starts = w.state[0], w.pieces[LEAST], w.pieces[START]
    x, order, losses, n = w.reals[CROSSING], w.indices[ORDER], w.reals[MARGIN], len(w.samples)
    for i in range(n):
        x[i] = -1.0 if w.samples[i, 1] < -1.0 else 1.0 if w.samples[i, 1] > 1.0 else w.samples[i, 1]
    sort(x, n, order, w.indices[BUCKET])
    for end in range(1, n + 1):
        can_cut = end == n or x[order[end]] - x[order[end - 1]] > 1e-11
        piece_losses(w.samples, order, end, losses)
        least[0, end] = _NEVER
        for k in range(1, len(least)):
            best, where = _NEVER, 0
            for start in range(end - s.minbucket + 1 if can_cut else 0):
                if least[k - 1, start] + losses[start] < best:
                    best, where = least[k - 1, start] + losses[start], start
            least[k, 0], least[k, end], starts[k, end] = _NEVER, best, where
    count = 1
    for k in range(2, len(least)):
        if least[k, n] + (k - count) * (s.complexity + GAIN) < least[count, n]:
            count = k
    cuts, first, last = w.indices[BUCKET], w.indices[SLOT], w.indices[QUEUE]
    cuts[count], first[1], last[1] = n, 0, count
    for k in range(count, 0, -1):
        cuts[k - 1] = int(starts[k, cuts[k]])
    for node in range(1, len(tree) // 2):
        if last[node] - first[node] > 1:
            middle = (first[node] + last[node]) // 2
            tree[node, 0] = -0.5 * (x[order[cuts[middle] - 1]] + x[order[cuts[middle]]])
            tree[node, 1] = tree[node, 2] = 1.0
            first[2 * node], last[2 * node] = first[node], middle
            first[2 * node + 1], last[2 * node + 1] = middle, last[node]
