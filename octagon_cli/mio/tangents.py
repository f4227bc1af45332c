"""Build the outer approximation of terms on their convex side. Each tangent cut is valid on the whole proven box."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.terms import Form, Term

Cut = tuple[dict[int, float], float, float]
STEEPEST = 1e7  # solvers mistreat steeper planes
FLATTEST = 2e-9  # solvers drop smaller weights, which could make a cut invalid


def by_form(terms: Iterable[Term]) -> Iterator[tuple[Form, list[Term], Array]]:
    """Group the terms by form, and yield each form with its terms and their input columns, one term to a row."""
    groups = defaultdict(list)
    for term in terms:
        groups[term.form].append(term)
    for form, group in groups.items():
        yield form, group, np.array([term.inputs for term in group], int)


def _tangents(form: Form, X: Array) -> tuple[Array, Array, Array]:
    """Return the weights, right side and usability of the tangent w − ∇f·v = f − ∇f·x at each row x of X."""
    f, G = form.tape.gradients(X)
    with np.errstate(invalid="ignore", over="ignore"):
        sides = f - (G * X).sum(axis=1)
        usable = (np.abs(G).max(axis=1, initial=0) < STEEPEST * np.maximum(1, np.abs(f) / 1e4)) & (np.abs(sides) < 1e13)
    return -G, sides, usable


def planes(terms: Iterable[Term], point: Array) -> Iterator[tuple[Term, dict[int, float], float]]:
    """Yield each term that has a usable tangent at the point, with that tangent's weights and right side."""
    for form, group, inputs in by_form(terms):
        weights, sides, usable = _tangents(form, point[inputs])
        for term, gradient, side, good in zip(group, weights.tolist(), sides.tolist(), usable):
            if good:
                yield term, {term.output: 1.0} | dict(zip(term.inputs, gradient)), side


def tangent_cuts(terms: Iterable[Term], point: Array) -> Iterator[tuple[Term, Cut]]:
    """Yield each term with its tangent cut at the point, unless a solver would drop one of the weights."""
    for term, weights, side in planes(terms, point):
        if not any(0 < abs(weight) < FLATTEST for weight in weights.values()):
            yield term, (weights, side, np.inf) if term.cut_side > 0 else (weights, -np.inf, side)


def add_spread_cuts(mio: Mio, terms: list[Term], low: Array, high: Array, count: int) -> None:
    """Add each term's tangent cuts at `count` points across a finite box.

    The points are spaced geometrically in a positive range of moderate ratio, and otherwise evenly.
    """
    j, turn = (
        np.arange(count)[:, None],
        np.arange(len(low)),
    )  # so that terms of several inputs see more than the diagonal
    share = np.clip((j + turn * (j % 2) * 2) % count / max(count - 1, 1), 1e-3, 1 - 1e-3)
    with np.errstate(all="ignore"):
        points = np.where((low > 0) & (low > 1e-3 * high), low * (high / low) ** share, low + share * (high - low))
    for form, group, inputs in by_form(terms):
        weights, sides, usable = _tangents(form, points[:, inputs].reshape(-1, inputs.shape[1]))
        usable &= ~((weights != 0) & (np.abs(weights) < FLATTEST)).any(axis=1)
        columns = np.tile(np.column_stack([[term.output for term in group], inputs]), (count, 1))
        sign = np.tile([term.cut_side for term in group], count)
        weights = np.column_stack([sign, sign[:, None] * weights])
        mio.rows.add_block(columns[usable], weights[usable], (sign * sides)[usable])


class Tangents:
    """This is the pool of tangent cuts at points that the search has met. It keeps the latest few of each term."""

    def __init__(self, terms: list[Term], lower: Array, upper: Array, most: int) -> None:
        self.terms, self._lower, self._upper, self._most = [t for t in terms if t.cut_side], lower, upper, most
        self._cuts: dict[Term, dict[tuple[str, ...], Cut]] = {term: {} for term in self.terms}

    def latest(self, count: int | None = None) -> dict[Term, list[Cut]]:
        """Return the latest `count` cuts of each term, or all of them."""
        return {term: list(pool.values())[-(count or 0) :] for term, pool in self._cuts.items()}

    def add(self, point: Array, terms: list[Term] | None = None) -> int:
        """Add cuts at the point, or just inside the box where the slope there is infinite. Return how many are new."""
        waiting, new = dict.fromkeys(self.terms if terms is None else terms), 0
        point = np.clip(point, self._lower, self._upper)
        inwards = (
            np.clip(point + 1, self._lower, self._upper) + np.clip(point - 1, self._lower, self._upper) - 2 * point
        )
        for nudge in (0.0, 1e-6, 1e-3, 0.1):
            for term, cut in tangent_cuts(list(waiting), point + nudge * inwards):
                del waiting[term]
                pool, key = self._cuts[term], tuple(f"{w:.6g}" for w in cut[0].values())
                new += pool.pop(key, None) is None
                pool[key] = cut
                if len(pool) > self._most:
                    del pool[next(iter(pool))]
        return new

    def separate(self, answer: Array, tolerance: float = 1e-8) -> int:
        """Cut off a MIO's answer wherever it lies on the wrong side of a term, and return how many cuts are new."""
        broken = []
        for form, group, inputs in by_form(self.terms):
            f = form.tape.values(np.clip(answer[inputs], self._lower[inputs], self._upper[inputs]))[:, 0]
            for term, value in zip(group, f.tolist()):
                if not term.cut_side * (value - answer[term.output]) <= tolerance * max(1.0, abs(value)):
                    broken.append(term)
        return self.add(answer[: len(self._lower)], broken)
