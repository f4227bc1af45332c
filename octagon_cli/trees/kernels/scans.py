"""The loss of a subtree as its top hyperplane moves, with every leaf refitted at each position."""

from octagon_cli.arrays import Array
from octagon_cli.trees.kernels.basics import add_moments, clear, copy, factorise, kernel, side, sort, uniform
from octagon_cli.trees.workspace import (
    BUCKET,
    CROSSING,
    FACTOR,
    GINI,
    HELD,
    HELD_LOSS,
    LEFT,
    MARGIN,
    MOVED,
    MOVED_LOSS,
    ORDER,
    REGRESSION,
    RIGHT,
    SCALE,
    STALE,
    STEP,
    Workspace,
)

FORBIDDEN = 8.0  # more than any real loss, since a single leaf scores 1
CLEARANCE = 1e-10  # a point closer than this to a hyperplane could change side by rounding
GAIN = 1e-12  # a smaller gain is rounding noise


@kernel
def class_loss(state: Array, count: float, feasible: float) -> float:
    s = state[0]
    if count < s.minbucket:
        return FORBIDDEN if count > 0.0 else 0.0
    a, b = feasible * s.feasible_weight, (count - feasible) * s.infeasible_weight
    return s.complexity + (2.0 * a * b / (a + b) if s.criterion == GINI else a if a < b else b)


@kernel
def plane_loss(state: Array, moments: Array, size: int, factor: Array) -> float:
    if moments[0] < state[0].minbucket:
        return FORBIDDEN if moments[0] > 0.0 else 0.0
    return state[0].complexity + factorise(moments, size, factor)


@kernel
def tally(w: Workspace, h: Array) -> float:
    """Normalise h and hold it: store the margins, and each leaf's moments and loss. Returns the subtree's loss.

    An empty leaf costs nothing, so a hyperplane with all points on one side stands for promoting that child.
    """
    s, held, local = w.state[0], w.moments[HELD], w.local
    size = len(h)
    length = 0.0
    for j in range(1, size - 1):
        length += abs(h[j])
    for j in range(size - 1):
        h[j] /= length if length > 1e-100 else 1.0
    for leaf in range(s.leaves):
        clear(held[leaf])
    total = 0.0
    for k in range(s.points):
        margin = side(h, local[k])
        w.reals[MARGIN, k] = margin
        if abs(margin) < CLEARANCE:
            total = FORBIDDEN
        leaf = w.indices[RIGHT if margin > 0.0 else LEFT, k]
        if s.criterion == REGRESSION:
            add_moments(held[leaf], local[k], 1.0)
        else:
            held[leaf, 0] += 1.0
            held[leaf, 1] += local[k, size - 1]
    for leaf in range(s.leaves):
        if s.criterion == REGRESSION:
            w.reals[HELD_LOSS, leaf] = plane_loss(w.state, held[leaf], size, w.reals[FACTOR])
        else:
            w.reals[HELD_LOSS, leaf] = class_loss(w.state, held[leaf, 0], held[leaf, 1])
        total += w.reals[HELD_LOSS, leaf]
    return total


@kernel
def walk(w: Workspace, first: int, way: int, best: float, far: bool) -> tuple[float, float]:
    """Move the points across the held hyperplane one by one. Returns the least loss below `best`, and where.

    Refitting planes is dear, so in several variables it is done at ever longer strides, and unless `far` is set
    the walk ends once the loss has clearly risen.
    """
    s, moved, local = w.state[0], w.moments[MOVED], w.local
    order, keys, losses, stale = w.indices[ORDER], w.reals[CROSSING], w.reals[MOVED_LOSS], w.indices[STALE]
    m, size = s.points, local.shape[1]
    total, where = 0.0, 0.0
    for leaf in range(s.leaves):
        copy(w.moments[HELD, leaf], moved[leaf])
        losses[leaf], stale[leaf] = w.reals[HELD_LOSS, leaf], 0
        total += losses[leaf]
    due = 0
    for step in range(m - 1 - first if way > 0 else first):
        at = first + way * step
        k = order[at]
        if abs(keys[k]) == 1.0:
            break
        source, target = w.indices[LEFT, k], w.indices[RIGHT, k]
        if w.reals[MARGIN, k] > 0.0:
            source, target = target, source
        for leaf, sign in ((source, -1.0), (target, 1.0)):
            if s.criterion == REGRESSION:
                add_moments(moved[leaf], local[k], sign)
                stale[leaf] = 1
            else:
                moved[leaf, 0] += sign
                moved[leaf, 1] += sign * local[k, size - 1]
                loss = class_loss(w.state, moved[leaf, 0], moved[leaf, 1])
                total += loss - losses[leaf]
                losses[leaf] = loss
        if step < due or abs(keys[order[at + way]] - keys[k]) < 8.0 * CLEARANCE:
            continue
        if s.criterion == REGRESSION:
            for leaf in range(s.leaves):
                if stale[leaf]:
                    loss = plane_loss(w.state, moved[leaf], size, w.reals[FACTOR])
                    total += loss - losses[leaf]
                    losses[leaf], stale[leaf] = loss, 0
            if size > 3:
                due = step + 1 + (m // 12 if far else step // 2)
        if total < best - GAIN:
            best, where = total, 0.5 * (keys[k] + keys[order[at + way]])
        elif s.criterion == REGRESSION and not far and step > 2 and total > 1.1 * best:
            break
    return best, where


@kernel
def scan(w: Workspace, h: Array, j: int, loss: float, far: bool) -> float:
    """Move the held hyperplane h to the best value of its coefficient j, and return the loss there.

    With uᵢ = 1 for the offset and xᵢⱼ − pivot otherwise, point i changes side at the step t = −marginᵢ/uᵢ.
    """
    m, keys = w.state[0].points, w.reals[CROSSING]
    pivot = w.local[int(uniform(w.state) * m), j] if j > 0 else 0.0
    behind = 0
    for k in range(m):
        u, margin = w.local[k, j] - pivot, w.reals[MARGIN, k]
        margin = margin if margin != 0.0 else -1e-300
        keys[k] = (-margin if u > 0.0 else margin) / (abs(margin) + abs(u))  # t/(1 + |t|)
        behind += keys[k] < 0.0
    sort(keys, m, w.indices[ORDER], w.indices[BUCKET])
    best, key = loss, 0.0
    for way in range(-1, 2, 2):
        found, where = walk(w, behind - (way < 0), way, best, far)
        if found < best:
            best, key = found, where
    if best == loss:
        return loss
    copy(h, w.vectors[STEP])
    t = key / (1.0 - abs(key))
    h[j] += t
    h[0] -= t * pivot
    best = tally(w, h)
    if best < loss:
        return best
    copy(w.vectors[STEP], h)
    return tally(w, h)


@kernel
def perturb(w: Workspace, h: Array, rounds: int) -> float:
    """Dunn's coordinate search: scan the offset and the coefficients (eight at most) until a round gains little."""
    p, loss = len(h) - 2, tally(w, h)
    for _ in range(rounds):
        before, first = loss, int(uniform(w.state) * p)
        for turn in range(1 if p == 1 else 1 + p if p < 8 else 9):
            j = 1 + (first + turn) % p if turn > 0 else 0
            if j == 0 or w.vectors[SCALE, j] > 0.0:
                loss = scan(w, h, j, loss, p == 1)
        if p == 1 or loss > 0.99 * before:
            break
    return loss
