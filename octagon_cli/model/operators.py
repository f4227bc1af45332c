"""The table of operators. Adding one is a single entry here; `composites.py` has those that are built from others."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model import intervals as iv

INF = math.inf


@dataclass(frozen=True)
class Operator:
    arity: int
    value: Callable[..., Array]  # NaN or ±∞ where undefined
    derivative: Callable[..., Sequence[Any]]  # the partial derivatives
    interval: Callable[..., iv.Interval]
    inverse: Callable[..., list[iv.Interval]] | None = None  # intervals of the first arguments, given the result's
    # Of a function of one argument on [low, high], given also its constant exponent if it has one:
    curvature: Callable[..., int] = lambda *_: 0  # 1 convex, −1 concave, 0 neither
    slope: Callable[..., int] = lambda *_: 0  # 1 rising, −1 falling, 0 neither
    casadi: str | Callable[..., Any] = (
        ""  # its name in CasADi if that is another, or a function of (casadi, *arguments)
    )
    nl: int | None = None  # opcode
    gms: tuple[str, ...] = ()
    smooth: bool = True
    continuous: bool = True


def _always(sign: int) -> Callable[..., int]:
    return lambda *_: sign


def _side(low: float, high: float, *_: float) -> int:
    """The sign that the argument keeps."""
    return 1 if low >= 0 else -1 if high <= 0 else 0


def _other_side(low: float, high: float) -> int:
    return -_side(low, high)


def _power_curvature(low: float, high: float, c: float) -> int:
    if c % 1 or low >= 0:
        return -1 if 0 < c < 1 else 1
    if c % 2 == 0:
        return int(c > 0 or high <= 0)
    return -1 if high <= 0 else 0


def _power_slope(low: float, high: float, c: float) -> int:
    rising = 1 if c > 0 else -1
    if c % 1 or low >= 0 or (c % 2 == 1 and (c > 0 or high <= 0)):
        return rising
    return -rising if high <= 0 else 0


def _wave(interval: Callable[[iv.Interval], iv.Interval], sign: int) -> Callable[[float, float], int]:
    """The sign that ±sin or ±cos keeps on an interval."""

    def rule(low: float, high: float) -> int:
        if not high - low <= math.pi:
            return 0
        least, most = interval((np.array(low), np.array(high)))
        return sign * _side(float(least) + 1e-11, float(most) - 1e-11)

    return rule


def _entropy(a: Array) -> Array:
    return np.where(a == 0, 0.0, -a * np.log(a))


def _normal_cdf(a: Array) -> Array:
    return np.vectorize(math.erfc, otypes=[float])(-a / math.sqrt(2)) / 2


def _step(a: Array) -> Array:
    return np.heaviside(a, 1.0)


def _rising(
    f: iv.Map,
    derivative: iv.Map,
    inverse: iv.Map,
    curvature: Callable[..., int],
    domain: tuple[float, float] = (-INF, INF),
    image: tuple[float, float] = (-INF, INF),
    **names: Any,
) -> Operator:
    forward, backward = iv.monotone(f, *domain), iv.inverted(inverse, *image)
    return Operator(1, f, lambda a: [derivative(a)], forward, backward, curvature, _always(1), **names)


CONVEX, CONCAVE, QUARTER = _always(1), _always(-1), (-math.pi / 2, math.pi / 2)

# fmt: off
OPERATORS: dict[str, Operator] = {
    "mul": Operator(2, np.multiply, lambda a, b: [b, a], iv.product,
                    lambda w, a, b: [iv.factor(w, b), iv.factor(w, a)], casadi=lambda _, a, b: a * b, nl=2),
    "div": Operator(2, np.divide, lambda a, b: [1 / b, -a / b**2], iv.quotient,
                    lambda w, a, b: [iv.product(w, b), iv.factor(a, w)], casadi=lambda _, a, b: a / b, nl=3),
    "sqr": Operator(1, np.square, lambda a: [2 * a], iv.even(np.square), iv.even_inverted(np.sqrt), CONVEX, _side,
                    casadi=lambda _, a: a**2, nl=77, gms=("sqr",)),
    # The graph turns "pow" into "power" when the exponent is a constant.
    "pow": Operator(2, lambda a, b: np.power(a, b) + 0 * (a + b), lambda a, b: [b * a ** (b - 1), a**b * np.log(a)],
                    iv.general_power, casadi="power", nl=5, gms=("power", "rpower", "vcpower", "cvpower")),
    "power": Operator(2, np.power, lambda a, c: [c * a ** (c - 1), 0], iv.power, iv.power_inverted,
                      _power_curvature, _power_slope),
    "signpower": Operator(2, iv.signed_power, lambda a, c: [c * np.abs(a) ** (c - 1), 0],
                          lambda a, c: (iv.signed_power(a[0], c[0]), iv.signed_power(a[1], c[0])),
                          lambda w, a, c: [(iv.signed_power(w[0], 1 / c[0]), iv.signed_power(w[1], 1 / c[0]))],
                          lambda low, high, c: _side(low, high) * (1 if c > 1 else -1), _always(1),
                          casadi=lambda ca, a, c: ca.sign(a) * (ca.fabs(a) + 1e-30) ** c, gms=("signpower",)),
    "sqrt": _rising(np.sqrt, lambda a: 0.5 / np.sqrt(a), np.square, CONCAVE, (0, INF), (0, INF),
                    casadi=lambda ca, a: ca.sqrt(a + 1e-20), nl=39, gms=("sqrt",)),  # a finite slope at 0
    "exp": _rising(np.exp, np.exp, np.log, CONVEX, image=(0, INF), nl=44, gms=("exp",)),
    "log": _rising(np.log, np.reciprocal, np.exp, CONCAVE, (0, INF), nl=43, gms=("log",)),
    "entropy": Operator(1, _entropy, lambda a: [-np.log(a) - 1], iv.peaked(_entropy, 0, 1 / math.e), None, CONCAVE,
                        casadi=lambda ca, a: -a * ca.log(a + 1e-30), gms=("entropy",)),
    "errorf": Operator(1, _normal_cdf, lambda a: [np.exp(-a * a / 2) / math.sqrt(2 * math.pi)],
                       iv.monotone(_normal_cdf), None, _other_side, _always(1),
                       casadi=lambda ca, a: (1 + ca.erf(a / math.sqrt(2))) / 2, gms=("errorf",)),
    "sin": Operator(1, np.sin, lambda a: [np.cos(a)], iv.sine, None, _wave(iv.sine, -1), _wave(iv.cosine, 1),
                    nl=41, gms=("sin",)),
    "cos": Operator(1, np.cos, lambda a: [-np.sin(a)], iv.cosine, None, _wave(iv.cosine, -1), _wave(iv.sine, -1),
                    nl=46, gms=("cos",)),
    "tan": Operator(1, np.tan, lambda a: [1 / np.cos(a) ** 2], iv.tangent, nl=38, gms=("tan",)),
    "asin": _rising(np.arcsin, lambda a: 1 / np.sqrt(1 - a * a), np.sin, _side, (-1, 1), QUARTER,
                    nl=51, gms=("arcsin",)),
    "acos": Operator(1, np.arccos, lambda a: [-1 / np.sqrt(1 - a * a)], iv.monotone(np.arccos, -1, 1),
                     iv.inverted(np.cos, 0, math.pi), _other_side, _always(-1), nl=53, gms=("arccos",)),
    "atan": Operator(1, np.arctan, lambda a: [1 / (1 + a * a)], iv.monotone(np.arctan), None, _other_side, _always(1),
                     nl=49, gms=("arctan",)),
    "atan2": Operator(2, np.arctan2, lambda y, x: [x / (x * x + y * y), -y / (x * x + y * y)],
                      lambda y, x: (np.full_like(y[0], -math.pi), np.full_like(y[0], math.pi)),
                      nl=48, gms=("arctan2",)),
    "sinh": _rising(np.sinh, np.cosh, np.arcsinh, _side, nl=40, gms=("sinh",)),
    "cosh": Operator(1, np.cosh, lambda a: [np.sinh(a)], iv.even(np.cosh), iv.even_inverted(np.arccosh, 1),
                     CONVEX, _side, nl=45, gms=("cosh",)),
    "tanh": _rising(np.tanh, lambda a: 1 - np.tanh(a) ** 2, np.arctanh, _other_side, image=(-1, 1),
                    nl=37, gms=("tanh",)),
    "asinh": _rising(np.arcsinh, lambda a: 1 / np.sqrt(a * a + 1), np.sinh, _other_side, nl=50),
    "acosh": _rising(np.arccosh, lambda a: 1 / np.sqrt(a * a - 1), np.cosh, CONCAVE, (1, INF), (0, INF), nl=52),
    "atanh": _rising(np.arctanh, lambda a: 1 / (1 - a * a), np.tanh, _side, (-1, 1), nl=47),
    "abs": Operator(1, np.abs, lambda a: [np.sign(a)], iv.magnitude, iv.even_inverted(np.abs), CONVEX, _side,
                    casadi="fabs", nl=15, gms=("abs",), smooth=False),
    "max": Operator(2, np.maximum, lambda a, b: [1.0 * (a >= b), 1.0 * (a < b)],
                    lambda a, b: (np.maximum(a[0], b[0]), np.maximum(a[1], b[1])),
                    lambda w, a, b: [(np.where(b[1] < w[0], w[0], -INF), w[1]),
                                     (np.where(a[1] < w[0], w[0], -INF), w[1])], casadi="fmax", smooth=False),
    "floor": Operator(1, np.floor, lambda a: [0], iv.monotone(np.floor),
                      lambda w, a: [(np.ceil(w[0] - 1e-6), np.floor(w[1] + 1e-6) + 1)], slope=_always(1),
                      nl=13, gms=("floor",), smooth=False, continuous=False),
    # step(a) is 1 where a ≥ 0, else 0. Every comparison is built from it.
    "step": Operator(1, _step, lambda a: [0], iv.monotone(_step),
                     lambda w, a: [(np.where(w[0] > 1e-6, 0, -INF), np.where(w[1] < 1 - 1e-6, 0, INF))],
                     slope=_always(1), casadi=lambda _, a: a >= 0, smooth=False, continuous=False),
    # The test is 0 or 1. The branch not taken may be undefined.
    "if": Operator(3, lambda t, a, b: np.where(t != 0, a, b) + 0 * t,
                   lambda t, a, b: [0, 1.0 * (t != 0), 1.0 * (t == 0)],
                   iv.choice, casadi="if_else", smooth=False, continuous=False),
}
# fmt: on
