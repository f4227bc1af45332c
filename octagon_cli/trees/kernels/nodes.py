"""Book-keeping on a tree: which points reach a node, where they go next, and removing dead branches."""

from octagon_cli.arrays import Array
from octagon_cli.trees.kernels.basics import clear, copy, kernel, side
from octagon_cli.trees.workspace import CENTRE, LEFT, OWNER, RIGHT, ROW, SCALE, SLOT, Workspace


@kernel
def descend(tree: Array, node: int, row: Array) -> int:
    """The leaf that a point reaches from this node."""
    while tree[node, -1] > 0.0:
        node = 2 * node + (side(tree[node], row) > 0.0)
    return node


@kernel
def is_under(node: int, ancestor: int) -> bool:
    while node > ancestor:
        node >>= 1
    return node == ancestor


@kernel
def gather(w: Workspace, node: int) -> int:
    """Copy the points that reach a node into its own frame, which keeps small regions well conditioned."""
    samples, local, rows = w.samples, w.local, w.indices[ROW]
    m = 0
    for i in range(len(samples)):
        rows[m] = i
        m += is_under(w.indices[OWNER, i], node)
    w.state[0].points = m
    last = samples.shape[1] - 1
    for j in range(1, last):
        low, high = 1.0, -1.0
        for k in range(m):
            value = samples[rows[k], j]
            low = value if value < low else low
            high = value if value > high else high
        centre = 0.5 * (low + high)
        scale = 2.0 / (high - low) if high - low > 1e-12 else 0.0
        for k in range(m):
            local[k, j] = (samples[rows[k], j] - centre) * scale
        w.vectors[CENTRE, j], w.vectors[SCALE, j] = centre, scale
    for k in range(m):
        local[k, last] = samples[rows[k], last]
    return m


@kernel
def to_local(vectors: Array, h: Array, local: Array) -> None:
    local[0] = h[0]
    for j in range(1, len(h) - 1):
        local[0] += h[j] * vectors[CENTRE, j]
        local[j] = h[j] / vectors[SCALE, j] if vectors[SCALE, j] > 0.0 else 0.0


@kernel
def to_global(vectors: Array, local: Array, h: Array) -> None:
    h[0] = local[0]
    for j in range(1, len(h) - 1):
        h[j] = local[j] * vectors[SCALE, j]
        h[0] -= h[j] * vectors[CENTRE, j]


@kernel
def route_both_ways(w: Workspace, tree: Array, node: int) -> None:
    """For each gathered point, number the leaf that it would reach through either child."""
    slot = w.indices[SLOT]
    clear(slot[: len(tree)])
    leaves = 0
    for k in range(w.state[0].points):
        for way in range(2):
            leaf = descend(tree, 2 * node + way, w.samples[w.indices[ROW, k]])
            if slot[leaf] == 0:
                leaves += 1
                slot[leaf] = leaves
            w.indices[RIGHT if way else LEFT, k] = slot[leaf] - 1
    w.state[0].leaves = leaves


@kernel
def promote(tree: Array, child: int) -> None:
    """Put a subtree in the place of its parent."""
    source, target, width = child, child >> 1, 1
    while target < len(tree):
        for k in range(width):
            if source < len(tree):
                copy(tree[source + k], tree[target + k])
            else:
                tree[target + k, -1] = 0.0
        source, target, width = 2 * source, 2 * target, 2 * width


@kernel
def reassign(w: Workspace, tree: Array, node: int) -> None:
    """Send the gathered points down from a changed node, and remove the splits that no longer divide any."""
    count, changed = w.indices[SLOT], True
    while changed:
        changed = False
        clear(count[: len(tree)])
        for k in range(w.state[0].points):
            i = w.indices[ROW, k]
            w.indices[OWNER, i] = descend(tree, node, w.samples[i])
            count[w.indices[OWNER, i]] += 1
        for parent in range(len(tree) // 2 - 1, node - 1, -1):
            left, right = count[2 * parent], count[2 * parent + 1]
            count[parent] += left + right
            if left + right > 0 and left * right == 0:
                promote(tree, 2 * parent + (left == 0))
                changed = True
