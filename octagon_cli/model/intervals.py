"""Interval rules of the operators, on arrays. An interval is a pair (low, high); NaN stands for no information.

Forward rules enclose an operator's values where it is defined. Backward rules take the result's interval
and the arguments' intervals, and enclose the arguments.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from octagon_cli.arrays import Array, box_product

Interval: TypeAlias = tuple[Array, Array]
Map: TypeAlias = Callable[[Array], Array]
INF = np.inf


def monotone(f: Map, low: float = -INF, high: float = INF) -> Callable[[Interval], Interval]:
    """For f rising or falling on its domain [low, high]."""

    def forward(a: Interval) -> Interval:
        ends = f(np.clip(a[0], low, high)), f(np.clip(a[1], low, high))
        return np.minimum(*ends), np.maximum(*ends)

    return forward


def inverted(inverse: Map, low: float = -INF, high: float = INF) -> Callable[[Interval, Interval], list[Interval]]:
    """Backward rule of a monotone operator whose values lie in [low, high]."""
    return lambda w, a: [monotone(inverse, low, high)(w)]


def magnitude(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0.0), np.maximum(-a[0], a[1])


def even(f: Map) -> Callable[[Interval], Interval]:
    return lambda a: monotone(f)(magnitude(a))


def signed(size: Interval, a: Interval) -> Interval:
    """The part of a in which |a| lies within size."""
    gap = size[0] * (1 - 1e-9) - 1e-7  # the rounding of a root must not cut off the end of a on the other side of 0
    return np.where(a[0] > -gap, size[0], -size[1]), np.where(a[1] < gap, -size[0], size[1])


def even_inverted(inverse: Map, low: float = 0.0) -> Callable[[Interval, Interval], list[Interval]]:
    return lambda w, a: [signed(monotone(inverse, low)(w), a)]


def product(a: Interval, b: Interval) -> Interval:
    return box_product(*a, *b)


def reciprocal(a: Interval) -> Interval:
    whole = ((a[0] < 0) & (a[1] > 0)) | ((a[0] == 0) & (a[1] == 0))
    return np.where(whole | (a[1] == 0), -INF, 1 / a[1]), np.where(whole | (a[0] == 0), INF, 1 / a[0])


def quotient(a: Interval, b: Interval) -> Interval:
    return product(a, reciprocal(b))


def factor(w: Interval, b: Interval) -> Interval:
    """The a with a·b in w. Where both w and b may be 0, that is every a."""
    free = (w[0] <= 0) & (w[1] >= 0) & (b[0] <= 0) & (b[1] >= 0)
    low, high = quotient(w, b)
    return np.where(free, -INF, low), np.where(free, INF, high)


def signed_power(a: Array, c: Array) -> Array:
    return np.sign(a) * np.abs(a) ** c


def _select(mask: Array, a: Interval, b: Interval) -> Interval:
    return np.where(mask, a[0], b[0]), np.where(mask, a[1], b[1])


def power(a: Interval, exponent: Interval) -> Interval:
    """a^c for a constant c. Unless c is whole, a ≥ 0."""
    c = np.abs(exponent[0])
    base = _select(c % 2 == 0, magnitude(a), _select(c % 1 == 0, a, (np.maximum(a[0], 0), np.maximum(a[1], 0))))
    rising = signed_power(base[0], c), signed_power(base[1], c)
    return _select(exponent[0] < 0, reciprocal(rising), rising)


def power_inverted(w: Interval, a: Interval, exponent: Interval) -> list[Interval]:
    c = np.abs(exponent[0])
    w = _select(c % 2 == 1, w, (np.maximum(w[0], 0), np.maximum(w[1], 0)))
    w = _select(exponent[0] < 0, reciprocal(w), w)
    root = signed_power(w[0], 1 / c), signed_power(w[1], 1 / c)
    size = np.maximum(root[0], 0), root[1]
    return [_select(c % 2 == 0, signed(size, a), _select(c % 1 == 0, root, size))]


def general_power(a: Interval, b: Interval) -> Interval:
    """a^b = exp(b·log a). A negative a has a value at whole b, of either sign."""
    low, high = monotone(np.exp)(product(b, monotone(np.log, 0)(magnitude(a))))
    return np.where(a[0] < 0, -high, low), high


def sine(a: Interval) -> Interval:
    def reaches(angle: float) -> Array:
        return np.floor((a[1] - angle) / (2 * np.pi) + 1e-9) >= np.ceil((a[0] - angle) / (2 * np.pi) - 1e-9)

    low, high = monotone(np.sin)(a)
    return np.where(reaches(-np.pi / 2), -1.0, low - 1e-12), np.where(reaches(np.pi / 2), 1.0, high + 1e-12)


def cosine(a: Interval) -> Interval:
    return sine((a[0] + np.pi / 2, a[1] + np.pi / 2))


def tangent(a: Interval) -> Interval:
    pole = np.floor(a[1] / np.pi - 0.5 + 1e-9) >= np.ceil(a[0] / np.pi - 0.5 - 1e-9)
    return np.where(pole, -INF, np.tan(a[0])), np.where(pole, INF, np.tan(a[1]))


def peaked(f: Map, low: float, peak: float) -> Callable[[Interval], Interval]:
    """For f defined from `low` on, rising to `peak` and falling after it."""
    return lambda a: (monotone(f, low)(a)[0], f(np.clip(peak, np.maximum(a[0], low), np.maximum(a[1], low))))


def choice(test: Interval, a: Interval, b: Interval) -> Interval:
    either = np.minimum(a[0], b[0]), np.maximum(a[1], b[1])
    return _select((test[0] > 0) | (test[1] < 0), a, _select((test[0] == 0) & (test[1] == 0), b, either))
