"""Compute the loss of a subtree as its top hyperplane moves, with every leaf refitted at each position."""

import cython
from cython.cimports.libc.math import copysign, fabs
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.trees.kernels.basics import add_moments, clear, copy, factorise, pick, sort
from cython.cimports.octagon_cli.trees.kernels.scans import Stop
from cython.cimports.octagon_cli.trees.kernels.workspace import GINI, REGRESSION, Workspace

FORBIDDEN = cython.declare(cython.double, 8.0)  # more than any real loss, since a single leaf scores 1
CLEARANCE = cython.declare(cython.double, 1e-10)  # a point closer to a hyperplane could change side by rounding
GAIN = 1e-12  # a smaller gain is rounding noise


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
@cython.nogil
def _class_loss(w: Workspace, count: float, feasible: float) -> float:
    """Return a classification leaf's weighted error or Gini impurity, plus the price of a leaf."""
    if count < w.minbucket:
        return FORBIDDEN if count > 0.0 else 0.0
    a, b = feasible * w.feasible_weight, (count - feasible) * w.infeasible_weight
    return w.complexity + (2.0 * a * b / (a + b) if w.criterion == GINI else min(a, b))


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _plane_loss(w: Workspace, moments: cython.p_double) -> float:
    """Return a regression leaf's least squared error, plus the price of a leaf."""
    if moments[0] < w.minbucket:
        return FORBIDDEN if moments[0] > 0.0 else 0.0
    return w.complexity + factorise(moments, w.size, w.factor)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def measure(w: Workspace, h: cython.p_double) -> cython.void:
    """Store each point's margin h·(1, x), a column at a time, which vectorises."""
    m, margin, offset = w.points, w.margin, h[0]
    for k in range(m):
        margin[k] = offset
    for j in range(1, w.size - 1):
        column, slope = w.columns + j * w.n, h[j]
        if slope != 0.0:
            for k in range(m):
                margin[k] += slope * column[k]


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _count_classes(w: Workspace) -> cython.void:
    """Count the points and the feasible points of each leaf, which are its moments in a classification."""
    held, margin, feasible = w.held, w.margin, w.columns + (w.size - 1) * w.n
    if w.leaves == 2:  # the sums stay in registers
        right: Int = 0
        inside: Int = 0
        right_inside: Int = 0
        for k in range(w.points):
            goes_right: Int = margin[k] > 0.0
            label = cython.cast(Int, feasible[k])
            right, inside, right_inside = right + goes_right, inside + label, right_inside + (goes_right & label)
        held[0], held[1], held[2], held[3] = w.points - right, inside - right_inside, right, right_inside
        return
    clear(held, 2 * w.leaves)
    for k in range(w.points):
        leaf: Int = w.exits[2 * k + (margin[k] > 0.0)]
        held[2 * leaf] += 1.0
        held[2 * leaf + 1] += feasible[k]


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def tally(w: Workspace, h: cython.p_double) -> float:
    """Normalise h, make it the held hyperplane, and return the subtree's loss.

    Holding it stores the margins, and each leaf's moments and loss. An empty leaf costs nothing, so a hyperplane with
    all points on one side stands for promoting that child.
    """
    m, size, margin, exits = w.points, w.size, w.margin, w.exits
    length = 0.0
    for j in range(1, size - 1):
        length += fabs(h[j])
    for j in range(size - 1):
        h[j] /= length if length > 1e-100 else 1.0
    measure(w, h)
    total: float = 0.0
    for k in range(m):
        if fabs(margin[k]) < CLEARANCE:
            total = FORBIDDEN
            break
    if w.criterion == REGRESSION:
        clear(w.held, w.leaves * w.triangle)
        for k in range(m):
            add_moments(w.held + exits[2 * k + (margin[k] > 0.0)] * w.triangle, w.local + k * size, size, 1.0)
        for leaf in range(w.leaves):
            w.held_loss[leaf] = _plane_loss(w, w.held + leaf * w.triangle)
    else:
        _count_classes(w)
        for leaf in range(w.leaves):
            w.held_loss[leaf] = _class_loss(w, w.held[2 * leaf], w.held[2 * leaf + 1])
    for leaf in range(w.leaves):
        total += w.held_loss[leaf]
    return total


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _start_walk(w: Workspace, moments: Int) -> float:
    """Copy the held moments and losses to those that a walk changes, and return the total loss."""
    copy(w.held, w.moved, w.leaves * moments)
    total = 0.0
    for leaf in range(w.leaves):
        w.moved_loss[leaf], w.stale[leaf] = w.held_loss[leaf], 0
        total += w.held_loss[leaf]
    return total


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _walk_classes(w: Workspace, first: Int, way: Int, best: Stop) -> Stop:
    """Move the points across the held hyperplane one by one, and return the best stop, which may be `best` itself."""
    keys, moved, losses, feasible = w.ranked, w.moved, w.moved_loss, w.columns + (w.size - 1) * w.n
    total = _start_walk(w, 2)
    for step in range(w.points - 1 - first if way > 0 else first):
        at = first + way * step
        if fabs(keys[at]) == 1.0:
            break
        k = w.order[at]
        right: Int = w.margin[k] > 0.0
        for turn in range(2):
            leaf, sign = w.exits[2 * k + (right ^ turn)], 2.0 * turn - 1.0
            count, inside = moved[2 * leaf] + sign, moved[2 * leaf + 1] + sign * feasible[k]
            loss = _class_loss(w, count, inside)
            total += loss - losses[leaf]
            moved[2 * leaf], moved[2 * leaf + 1], losses[leaf] = count, inside, loss
        if total < best.loss - GAIN and fabs(keys[at + way] - keys[at]) >= 8.0 * CLEARANCE:
            best = Stop(total, 0.5 * (keys[at] + keys[at + way]))
    return best


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _walk_two_classes(w: Workspace, first: Int, way: Int, best: Stop) -> Stop:
    """Walk as `_walk_classes` does, between two leaves. Most walks are such, and need only the left one's moments."""
    keys, feasible = w.ranked, w.columns + (w.size - 1) * w.n
    count, inside, all_count, all_inside = w.held[0], w.held[1], w.held[0] + w.held[2], w.held[1] + w.held[3]
    for step in range(w.points - 1 - first if way > 0 else first):
        at = first + way * step
        if fabs(keys[at]) == 1.0:
            break
        k = w.order[at]
        sign = copysign(1.0, w.margin[k] - 1e-300)
        count, inside = count + sign, inside + sign * feasible[k]
        total = _class_loss(w, count, inside) + _class_loss(w, all_count - count, all_inside - inside)
        if total < best.loss - GAIN and fabs(keys[at + way] - keys[at]) >= 8.0 * CLEARANCE:
            best = Stop(total, 0.5 * (keys[at] + keys[at + way]))
    return best


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _walk_planes(w: Workspace, first: Int, way: Int, best: Stop, far: cython.bint) -> Stop:
    """Move the points of a regression across the held hyperplane, and return the best stop, which may be `best`.

    Refitting planes is dear, so in several variables it is done at ever longer strides, and unless `far` is set the
    walk ends once the loss has clearly risen.
    """
    m, size, keys, losses, stale = w.points, w.size, w.ranked, w.moved_loss, w.stale
    total, due = _start_walk(w, w.triangle), 0
    for step in range(m - 1 - first if way > 0 else first):
        at = first + way * step
        if fabs(keys[at]) == 1.0:
            break
        k = w.order[at]
        right: Int = w.margin[k] > 0.0
        for turn in range(2):
            leaf = w.exits[2 * k + (right ^ turn)]
            add_moments(w.moved + leaf * w.triangle, w.local + k * size, size, 2.0 * turn - 1.0)
            stale[leaf] = 1
        if step < due or fabs(keys[at + way] - keys[at]) < 8.0 * CLEARANCE:
            continue
        for leaf in range(w.leaves):
            if stale[leaf]:
                loss = _plane_loss(w, w.moved + leaf * w.triangle)
                total += loss - losses[leaf]
                losses[leaf], stale[leaf] = loss, 0
        if size > 3:
            due = step + 1 + (m // 12 if far else step // 2)
        if total < best.loss - GAIN:
            best = Stop(total, 0.5 * (keys[at] + keys[at + way]))
        elif not far and step > 2 and total > 1.1 * best.loss:
            break
    return best


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def scan(w: Workspace, h: cython.p_double, j: Int, loss: float, far: cython.bint) -> float:
    """Move the held hyperplane h to the best value of its coefficient j, and return the loss there.

    With uᵢ = 1 for the offset and xᵢⱼ − pivot otherwise, point i changes side at the step t = −marginᵢ/uᵢ.
    """
    m, keys, margins, column = w.points, w.crossing, w.margin, w.columns + j * w.n
    pivot = column[pick(w, m)] if j > 0 else 0.0
    for k in range(m):
        minus_u, margin = pivot - column[k], margins[k] - 1e-300  # a point on the hyperplane is on its left
        keys[k] = copysign(1.0, minus_u) * margin / (fabs(margin) + fabs(minus_u))  # t/(1 + |t|)
    behind: Int = 0
    for k in range(m):
        behind += keys[k] < 0.0
    sort(w, m)
    best: Stop = Stop(loss, 0.0)
    if w.criterion == REGRESSION:
        best = _walk_planes(w, behind, 1, _walk_planes(w, behind - 1, -1, best, far), far)
    elif w.leaves == 2:
        best = _walk_two_classes(w, behind, 1, _walk_two_classes(w, behind - 1, -1, best))
    else:
        best = _walk_classes(w, behind, 1, _walk_classes(w, behind - 1, -1, best))
    if best.loss == loss:
        return loss
    copy(h, w.saved, w.size)
    t = best.key / (1.0 - fabs(best.key))
    h[j] += t
    h[0] -= t * pivot
    reached = tally(w, h)
    if reached < loss:
        return reached
    copy(w.saved, h, w.size)
    return tally(w, h)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def perturb(w: Workspace, h: cython.p_double, rounds: Int) -> float:
    """Improve h by Dunn's coordinate search, and return its loss.

    Each round scans the offset and up to eight coefficients. The search ends when a round gains little.
    """
    p, loss = w.size - 2, tally(w, h)
    for _ in range(rounds):
        before, first = loss, pick(w, p)
        for turn in range(1 if p == 1 else 1 + min(p, 8)):
            j = 1 + (first + turn) % p if turn > 0 else 0
            if j == 0 or w.scale[j] > 0.0:
                loss = scan(w, h, j, loss, p == 1)
        if p == 1 or loss > 0.99 * before:
            break
    return loss
