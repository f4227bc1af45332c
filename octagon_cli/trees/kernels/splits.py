"""The best hyperplane for one node, from several starts."""

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.trees.kernels.basics import add_moments, clear, copy, fit_plane, inlined, kernel, side, uniform
from octagon_cli.trees.kernels.scans import GAIN, perturb, scan, tally
from octagon_cli.trees.workspace import (
    CHOSEN,
    FACTOR,
    HELD,
    LEFT,
    MOVED,
    OTHER,
    PLANE,
    REGRESSION,
    RIGHT,
    SCALE,
    TRIAL,
    Workspace,
)

OFFSET, FAR = np.int64(0), np.bool_(True)  # not literals, for which numba would compile `scan` again


@kernel
def offer(vectors: Array, loss: float, best: float) -> float:
    """Choose the trial hyperplane if it beats the chosen one."""
    if loss < best - GAIN:
        copy(vectors[TRIAL], vectors[CHOSEN])
        return loss
    return best


@kernel
def fit_hinge(w: Workspace, best: float) -> float:
    """From the held split into two leaves, split again and again where their planes cross."""
    h, other = w.vectors[TRIAL], w.vectors[OTHER]
    previous = 1e300
    for _ in range(5):
        fit_plane(w.moments[HELD, 0], w.reals[FACTOR], h)
        fit_plane(w.moments[HELD, 1], w.reals[FACTOR], other)
        for j in range(len(h) - 1):
            h[j] -= other[j]
        loss = tally(w, h)
        best = offer(w.vectors, loss, best)
        if loss > 0.97 * previous:
            break
        previous = loss
    return best


@kernel
def fit_margin(w: Workspace, h: Array, two_leaves: bool) -> None:
    """A wide-margin hyperplane that sends each point to the child that classifies it rightly.

    Newton's method on the squared hinge loss: least squares on the points inside the margin, with halved steps.
    """
    s, held, moments = w.state[0], w.moments[HELD], w.moments[MOVED, 0]
    row, accepted = w.vectors[OTHER], w.vectors[PLANE]
    q, ridge, least = len(h) - 1, 1e-10, 1e300
    clear(h)
    for _ in range(30):
        clear(moments)
        loss = 0.0
        for k in range(s.points):
            feasible = w.local[k, q] > 0.5
            left, right = False, True
            if not two_leaves:
                a, b = w.indices[LEFT, k], w.indices[RIGHT, k]
                left = held[a, 1] * s.feasible_weight > (held[a, 0] - held[a, 1]) * s.infeasible_weight
                right = held[b, 1] * s.feasible_weight > (held[b, 0] - held[b, 1]) * s.infeasible_weight
            wanted = 1.0 if right == feasible else -1.0
            shortfall = 1.0 - wanted * side(h, w.local[k])
            if left != right and shortfall > 0.0:
                weight = s.feasible_weight if feasible else s.infeasible_weight
                copy(w.local[k], row)
                row[q] = wanted
                add_moments(moments, row, weight)
                loss += weight * shortfall * shortfall
        for j in range(1, q):
            moments[j * (j + 3) // 2] += ridge
            loss += ridge * h[j] * h[j]
        if loss > 1.001 * least:
            for j in range(q):
                h[j] = 0.5 * (h[j] + accepted[j])
        elif loss > 0.999 * least:
            break
        else:
            least = loss
            copy(h, accepted)
            fit_plane(moments, w.reals[FACTOR], h)


@inlined
def try_axes(w: Workspace, best: float) -> float:
    """Offer the best split along each axis, or along eight of them."""
    h = w.vectors[TRIAL]
    p = len(h) - 2
    first = int(uniform(w.state) * p)
    for turn in range(p if p < 8 else 8):
        j = 1 + (first + turn) % p
        if w.vectors[SCALE, j] > 0.0:
            clear(h)
            h[j] = 1.0
            best = offer(w.vectors, scan(w, h, OFFSET, tally(w, h), FAR), best)
    return best


@inlined
def try_random(w: Workspace, best: float) -> float:
    """Offer what a random hyperplane through two points' midpoint leads to."""
    s, h = w.state[0], w.vectors[TRIAL]
    a, b = int(uniform(w.state) * s.points), int(uniform(w.state) * s.points)
    h[0] = 0.0
    for j in range(1, len(h) - 1):
        h[j] = uniform(w.state) - 0.5 if w.vectors[SCALE, j] > 0.0 else 0.0
        h[0] -= h[j] * 0.5 * (w.local[a, j] + w.local[b, j])
    loss = tally(w, h)
    if s.criterion == REGRESSION:
        return fit_hinge(w, offer(w.vectors, loss, best))
    return offer(w.vectors, scan(w, h, OFFSET, loss, FAR), best)


@inlined
def choose_split(w: Workspace, loss: float, is_leaf: bool) -> float:
    """Improve the chosen hyperplane, which is held and has this loss. Returns the new loss."""
    s, h, chosen = w.state[0], w.vectors[TRIAL], w.vectors[CHOSEN]
    p, two_leaves, best = len(h) - 2, s.leaves == 2, loss
    if s.criterion != REGRESSION:
        fit_margin(w, h, two_leaves)
        best = offer(w.vectors, tally(w, h), best + (0.0 if is_leaf else 2.0 * GAIN))  # the wider margin wins a tie
    for way in range(0 if is_leaf else 2):
        clear(h)
        h[0] = 2.0 * way - 1.0
        best = offer(w.vectors, tally(w, h), best)
    if best < 2.0 * s.complexity + GAIN:
        return best
    if is_leaf or (two_leaves and s.criterion != REGRESSION):  # deeper subtrees are fitted to the present split
        best = try_axes(w, best)
        if s.criterion == REGRESSION and p > 1:
            tally(w, chosen)
            best = fit_hinge(w, best)
        for _ in range(s.hyperplane_restarts if p > 1 else 0):
            best = try_random(w, best)
    if is_leaf and (p == 1 or s.criterion == REGRESSION):  # already exact, or left to the local search
        return best
    copy(chosen, h)
    return offer(w.vectors, perturb(w, h, 1 + (s.criterion != REGRESSION) * 3), best)
