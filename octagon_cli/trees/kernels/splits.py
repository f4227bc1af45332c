"""Search for the best hyperplane of one node, from several starts."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.trees.kernels.basics import add_moments, clear, copy, fit_plane, pick, uniform
from cython.cimports.octagon_cli.trees.kernels.scans import GAIN, measure, perturb, scan, tally
from cython.cimports.octagon_cli.trees.kernels.workspace import REGRESSION, Workspace


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _offer(w: Workspace, loss: float, best: float) -> float:
    """Choose the trial hyperplane if it beats the chosen one, and return the loss of the winner."""
    if loss < best - GAIN:
        copy(w.trial, w.chosen, w.size)
        return loss
    return best


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _fit_hinge(w: Workspace, best: float) -> float:
    """Split again and again where the planes of the held split's two leaves cross, and return the best loss."""
    h, previous = w.trial, 1e300
    for _ in range(5):
        fit_plane(w.held, w.size, w.factor, h)
        fit_plane(w.held + w.triangle, w.size, w.factor, w.other)
        for j in range(w.size - 1):
            h[j] -= w.other[j]
        loss = tally(w, h)
        best = _offer(w, loss, best)
        if loss > 0.97 * previous:
            break
        previous = loss
    return best


@cython.cfunc
@cython.exceptval(check=False)
@cython.inline
@cython.nogil
def _says_feasible(w: Workspace, leaf: Int) -> cython.bint:
    count, feasible = w.held[2 * leaf], w.held[2 * leaf + 1]
    return feasible * w.feasible_weight > (count - feasible) * w.infeasible_weight


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _fit_margin(w: Workspace, h: cython.p_double, two_leaves: cython.bint) -> cython.void:
    """Fit to h a wide-margin hyperplane that sends each point to the child that classifies it rightly.

    This is Newton's method on the squared hinge loss: least squares on the points inside the margin, with halved steps.
    """
    size, moments, accepted = w.size, w.moved, w.plane
    q, ridge, least = size - 1, 1e-10, 1e300
    feasible, wanted, inside = w.columns + q * w.n, w.crossing, w.order  # wanted: a side as ±1, or 0 for either
    says = w.stale
    for leaf in range(w.leaves):
        says[leaf] = leaf if two_leaves else _says_feasible(w, leaf)
    for k in range(w.points):
        wanted[k] = (says[w.exits[2 * k + 1]] - says[w.exits[2 * k]]) * (2.0 * feasible[k] - 1.0)
    clear(h, size)
    for _ in range(30):
        measure(w, h)
        count: Int = 0
        for k in range(w.points):
            inside[count] = k
            count += wanted[k] * w.margin[k] < fabs(wanted[k])
        clear(moments, w.triangle)
        loss = 0.0
        for at in range(count):
            k = inside[at]
            shortfall = 1.0 - wanted[k] * w.margin[k]
            weight = feasible[k] * w.feasible_weight + (1.0 - feasible[k]) * w.infeasible_weight
            row = w.local + k * size
            row[q] = wanted[k]
            add_moments(moments, row, size, weight)
            row[q] = feasible[k]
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
            copy(h, accepted, size)
            fit_plane(moments, size, w.factor, h)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _try_axes(w: Workspace, best: float) -> float:
    """Offer the best split along each axis, or along eight of them, and return the best loss."""
    h, p = w.trial, w.size - 2
    first = pick(w, p)
    for turn in range(min(p, 8)):
        j = 1 + (first + turn) % p
        if w.scale[j] > 0.0:
            clear(h, w.size)
            h[j] = 1.0
            best = _offer(w, scan(w, h, 0, tally(w, h), True), best)
    return best


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _try_random(w: Workspace, best: float) -> float:
    """Improve a random hyperplane through the midpoint of two points, offer it, and return the best loss."""
    h = w.trial
    a = w.local + pick(w, w.points) * w.size
    b = w.local + pick(w, w.points) * w.size
    h[0] = 0.0
    for j in range(1, w.size - 1):
        h[j] = uniform(w) - 0.5 if w.scale[j] > 0.0 else 0.0
        h[0] -= h[j] * 0.5 * (a[j] + b[j])
    loss = tally(w, h)
    if w.criterion == REGRESSION:
        return _fit_hinge(w, _offer(w, loss, best))
    return _offer(w, scan(w, h, 0, loss, True), best)


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def choose_split(w: Workspace, loss: float, is_leaf: cython.bint) -> float:
    """Improve the chosen hyperplane, which is held and has this loss, and return the new loss."""
    h, p, best = w.trial, w.size - 2, loss
    two_leaves: cython.bint = w.leaves == 2
    regression: cython.bint = w.criterion == REGRESSION
    if not regression:
        _fit_margin(w, h, two_leaves)
        best = _offer(w, tally(w, h), best + (0.0 if is_leaf else 2.0 * GAIN))  # the wider margin wins a tie
    for way in range(0 if is_leaf else 2):
        clear(h, w.size)
        h[0] = 2.0 * way - 1.0
        best = _offer(w, tally(w, h), best)
    if best < 2.0 * w.complexity + GAIN:
        return best
    if is_leaf or (two_leaves and not regression):  # deeper subtrees are fitted to the present split
        best = _try_axes(w, best)
        if regression and p > 1:
            tally(w, w.chosen)
            best = _fit_hinge(w, best)
        for _ in range(w.hyperplane_restarts if p > 1 else 0):
            best = _try_random(w, best)
    if is_leaf and (p == 1 or regression):  # already exact, or left to the local search
        return best
    copy(w.chosen, h, w.size)
    return _offer(w, perturb(w, h, 1 if regression else 4), best)
