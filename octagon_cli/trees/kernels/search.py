"""Local search over whole trees (Dunn, 2018), restarted from random greedy trees."""

from octagon_cli.arrays import Array
from octagon_cli.trees.kernels.basics import clear, copy, inlined, kernel, uniform
from octagon_cli.trees.kernels.leaves import fit_leaves, remove_plane
from octagon_cli.trees.kernels.nodes import (
    descend,
    gather,
    is_under,
    reassign,
    route_both_ways,
    to_global,
    to_local,
)
from octagon_cli.trees.kernels.scans import GAIN, tally
from octagon_cli.trees.kernels.segments import segment
from octagon_cli.trees.kernels.splits import choose_split
from octagon_cli.trees.workspace import (
    BEST,
    CHOSEN,
    CURRENT,
    ERROR,
    GINI,
    OWNER,
    QUEUE,
    REGRESSION,
    SETTLED,
    Workspace,
)


@kernel
def hold(w: Workspace, node: int) -> float:
    """Gather a node's points and choose its present split, at a leaf 'all left'. Returns the subtree's loss."""
    tree, h = w.trees[CURRENT], w.vectors[CHOSEN]
    gather(w, node)
    route_both_ways(w, tree, node)
    if tree[node, -1] > 0.0:
        to_local(w.vectors, tree[node], h)
    else:
        clear(h)
        h[0] = -1.0
    return tally(w, h)


@kernel
def visit(w: Workspace, node: int) -> None:
    """Move a node's split with its subtrees kept, promote one of them, or split a leaf: whichever gains most."""
    tree, s, settled = w.trees[CURRENT], w.state[0], w.indices[SETTLED]
    is_leaf = tree[node, -1] == 0.0
    settled[node] = 1
    if node > 1 and tree[node >> 1, -1] == 0.0:
        return
    before = hold(w, node)
    if is_leaf and (s.points < 2 * s.minbucket or before < 2.0 * s.complexity + GAIN):
        return
    after = choose_split(w, before, is_leaf)
    if is_leaf and after >= before:
        return
    to_global(w.vectors, w.vectors[CHOSEN], tree[node])
    tree[node, -1] = 1.0
    reassign(w, tree, node)
    if after < before - GAIN:
        for other in range(1, len(tree) // 2):
            if other != node and (is_under(other, node) or is_under(node, other)):
                settled[other] = 0


@inlined
def grow(w: Workspace, root: int) -> None:
    """Start again from one leaf, and split greedily from the top down."""
    tree = w.trees[CURRENT]
    for node in range(len(tree)):
        tree[node, -1] = 0.0
    for i in range(len(w.samples)):
        w.indices[OWNER, i] = root
    for node in range(1, len(tree) // 2):
        visit(w, node)


@inlined
def improve(w: Workspace, root: int) -> float:
    """Visit the nodes in random order until a whole pass gains under 2%. Returns the tree's loss."""
    queue, inner = w.indices[QUEUE], w.trees.shape[1] // 2
    clear(w.indices[SETTLED])
    loss = hold(w, root)
    for _ in range(w.state[0].passes):
        for node in range(1, inner):
            other = 1 + int(uniform(w.state) * node)
            queue[node] = queue[other]
            queue[other] = node
        for turn in range(1, inner):
            if not w.indices[SETTLED, queue[turn]]:
                visit(w, queue[turn])
        before, loss = loss, hold(w, root)
        if loss > 0.98 * before:
            break
    return loss


def train(
    state: Array,
    samples: Array,
    local: Array,
    trees: Array,
    vectors: Array,
    moments: Array,
    reals: Array,
    indices: Array,
    pieces: Array,
) -> None:
    """The only entry point: leaves the best of all restarts in trees[BEST]. compiling.py compiles it."""
    w = Workspace(state, samples, local, trees, vectors, moments, reals, indices, pieces)
    s, owner = state[0], indices[OWNER]
    root = len(state)  # 1, but not a literal, for which numba would compile each callee again
    regression, least = s.criterion == REGRESSION, 1e300
    for i in range(len(samples)):
        owner[i] = root
    if regression and not remove_plane(w, root):
        s.tree_restarts = 0
    if s.tree_restarts > 0 and pieces.shape[1] > 0:
        segment(w, trees[BEST])
        s.tree_restarts = 0
    for restart in range(s.tree_restarts):
        s.random = (s.seed * 1000003 + restart + 1) * 2685821657736338717
        s.criterion = REGRESSION if regression else GINI
        grow(w, root)
        s.criterion = REGRESSION if regression else ERROR
        loss = improve(w, root)
        if loss < least - GAIN:
            least = loss
            for node in range(trees.shape[1]):
                copy(trees[CURRENT, node], trees[BEST, node])
        if least < 2.0 * s.complexity + GAIN:  # one split and no error cannot be beaten
            break
    if regression:
        for i in range(len(samples)):
            owner[i] = descend(trees[BEST], root, samples[i])
        fit_leaves(w, trees[BEST])
