"""The planes of a regression tree's leaves."""

from octagon_cli.arrays import Array
from octagon_cli.trees.kernels.basics import add_moments, clear, copy, fit_plane, inlined, kernel, side
from octagon_cli.trees.kernels.nodes import gather, is_under, to_global
from octagon_cli.trees.workspace import FACTOR, HELD, OTHER, OWNER, PLANE, TARGET, TRIAL, Workspace


@kernel
def fit_leaf(w: Workspace, node: int, plane: Array) -> None:
    """The least-squares plane of the points that reach a node. Taking off one y makes a constant exact."""
    moments, m = w.moments[HELD, 0], gather(w, node)
    level = w.local[0, -1]
    clear(moments)
    for k in range(m):
        w.local[k, -1] -= level
        add_moments(moments, w.local[k], 1.0)
    fit_plane(moments, w.reals[FACTOR], w.vectors[PLANE])
    to_global(w.vectors, w.vectors[PLANE], plane)
    plane[0] += level


@inlined
def remove_plane(w: Workspace, root: int) -> bool:
    """Replace y by its residual from one plane, scaled so that a single leaf's loss is 1. False if y is affine."""
    samples, plane = w.samples, w.vectors[TRIAL]
    fit_leaf(w, root, plane)
    total = 0.0
    for i in range(len(samples)):
        w.reals[TARGET, i] = samples[i, -1]
        samples[i, -1] -= side(plane, samples[i])
        total += samples[i, -1] * samples[i, -1]
    if total < 1e-26 * len(samples):
        return False
    for i in range(len(samples)):
        samples[i, -1] /= total**0.5
    return True


@kernel
def move_to_kink(w: Workspace, tree: Array, node: int) -> None:
    """Put a split where the planes on its two sides cross, if no point changes side by that."""
    samples, owner, h = w.samples, w.indices[OWNER], w.vectors[OTHER]
    left, right, low, high = 0, 0, -1e300, 1e300
    for i in range(len(samples)):
        if is_under(owner[i], node):
            margin = side(tree[node], samples[i])
            if low < margin <= 0.0:
                left, low = owner[i], margin
            elif 0.0 < margin < high:
                right, high = owner[i], margin
    along, length = 0.0, 0.0
    for j in range(len(h) - 1):
        h[j] = tree[right, j] - tree[left, j]
        if j > 0:
            along += h[j] * tree[node, j]
            length += abs(h[j])
    if length < 1e-100:
        return
    for j in range(len(h) - 1):
        h[j] /= length if along > 0.0 else -length
    low, high, room = -1e300, 1e300, 1e-11
    for i in range(len(samples)):
        if is_under(owner[i], node):
            margin = side(h, samples[i])
            if is_under(owner[i], 2 * node):
                low = margin if margin > low else low
            else:
                high = margin if margin < high else high
    if low < room and high > -room and high - low > 4.0 * room:
        h[0] -= low + room if low > -room else high - room if high < room else 0.0
        copy(h[:-1], tree[node])


@inlined
def fit_leaves(w: Workspace, tree: Array) -> None:
    """Put y back, and write each leaf's plane into its row of the tree."""
    for i in range(len(w.samples)):
        w.samples[i, -1] = w.reals[TARGET, i]
    for node in range(len(tree) - 1, 0, -1):
        if tree[node, -1] > 0.0:
            move_to_kink(w, tree, node)
        elif node == 1 or tree[node >> 1, -1] > 0.0:
            fit_leaf(w, node, tree[node])
