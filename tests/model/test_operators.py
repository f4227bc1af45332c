"""Each claim in the table of operators, against finite differences and exact values from 1e-300 to 1e300."""

import itertools
import math
import os

import mpmath as mp
import numpy as np
import pytest

from octagon_cli.approximate.bands import ProvenTree
from octagon_cli.model.operators import OPERATORS
from octagon_cli.trees.tree import partition

pytestmark = pytest.mark.usefixtures("quiet_numpy")
mp.mp.prec = 200

BOXES = int(os.environ.get("OCTAGON_FUZZ", 120))
EXPONENTS = {"power": [-3, -2, -1, -0.5, 0.3, 1.5, 3, 4, 100], "signpower": [0.5, 1, 2, 2.7]}
EXPONENTS["exponential"] = [0.35, 2, 10]
CASES = [(name, c) for name in OPERATORS for c in EXPONENTS.get(name, [None])]
UNARY = [(name, c) for name, c in CASES if c is not None or OPERATORS[name].arity == 1]
EXACT = {
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "sqr": lambda a: a * a,
    "pow": lambda a, b: a**b if abs(b) < 1e6 else mp.nan,
    "power": lambda a, c: a**c,
    "signpower": lambda a, c: mp.sign(a) * abs(a) ** c,
    "exponential": lambda a, c: c ** max(min(a, 1e6), -1e6),
    "log10": lambda a: mp.log(a, 10),
    "log2": lambda a: mp.log(a, 2),
    "defined": lambda a: 0 * a,
    "entropy": lambda a: -a * mp.log(a) if a else a,
    "errorf": lambda a: mp.ncdf(max(min(a, 1e4), -1e4)),
    "logmean": lambda a, b: mp.nan if min(a, b) < 0 else min(a, b) if a == b or not a * b else (a - b) / mp.log(a / b),
    "abs": abs,
    "max": max,
    "step": lambda a: mp.mpf(a >= 0),
    "if": lambda t, a, b: a if t else b,
    **{
        name: lambda a, name=name: getattr(mp, name)(max(min(a, 1e6), -1e6)) for name in ("exp", "sinh", "cosh", "tanh")
    },
}


def exact(name, x):
    """None where the operator has no real value."""
    try:
        value = (EXACT.get(name) or getattr(mp, name))(*map(mp.mpf, x))
    except ZeroDivisionError:
        return None
    return value if isinstance(value, mp.mpf) and mp.isfinite(value) else None


def number(random, extreme):
    if random.random() < 0.25:
        return float(random.choice([0, 0, 1, -1, 2, -2, math.pi / 2]))
    return float(random.choice([-1, 1]) * 10 ** random.uniform(*((-300, 300) if extreme else (-2, 1.2))))


def interval(random, extreme):
    low, high = sorted(number(random, extreme) for _ in range(2))
    kind = random.random()
    if kind < 0.2:
        return low, low + abs(low) * 10 ** random.uniform(-17, -1)
    return -math.inf if kind > 0.92 else low, math.inf if 0.85 < kind < 0.95 else high


def boxes(name, c, seed):
    """Boxes, each with its corners and other points in it: domain edges, whole numbers and neighbours of the ends."""
    random = np.random.default_rng(seed)
    for k in range(BOXES):
        box = [interval(random, k % 3 == 0) for _ in range(OPERATORS[name].arity)]
        if c is not None:
            box[1] = c, c
        if name == "if":
            box[0] = tuple(sorted(map(float, random.integers(0, 2, 2))))
        ends = [(max(low, min(-1e12, high)), min(high, max(1e12, low))) for low, high in box]
        points = list(itertools.product(*ends))
        for _ in range(10):
            near = [
                random.choice(
                    [
                        number(random, False),
                        number(random, k % 3 == 0),
                        a + (b - a) * random.random(),
                        np.nextafter(b, a),
                    ]
                )
                for a, b in ends
            ]
            points.append(tuple(np.clip(near, *np.transpose(ends)).tolist()))
        points = [(float(round(x[0])), *x[1:]) for x in points] if name == "if" else points
        yield box, [(x, value) for x in dict.fromkeys(points) if (value := exact(name, x)) is not None], random


@pytest.mark.parametrize(("name", "c"), CASES)
def test_derivative_matches_finite_differences(name, c):
    operator, random, h = OPERATORS[name], np.random.default_rng(0), 1e-6
    args = random.uniform(-3, 3, (operator.arity, 300))
    free = range(operator.arity) if c is None else [0]
    if c is not None:
        args[1] = c
    if name == "if":
        args[0], free = args[0] > 0, [1, 2]
    for k in free:
        step = h * np.eye(operator.arity)[k][:, None]
        expected = (operator.values(*(args + step))[0] - operator.values(*(args - step))[0]) / (2 * h)
        defined = np.abs(expected) < 1e6  # and not at a pole
        assert defined.sum() > 50
        np.testing.assert_allclose(operator.values(*args)[1 + k][defined], expected[defined], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(("name", "c"), CASES)
def test_intervals_enclose_exact_values_forwards_and_backwards(name, c):
    operator, seen = OPERATORS[name], 0
    for box, points, random in boxes(name, c, 1):
        low, high = operator.enclosure(box)
        for x, value in points:
            rounded = operator.at(*x)
            assert low <= value <= high, (box, x)
            assert low <= rounded <= high or not math.isfinite(rounded), (box, x)
            if abs(value) < 1e308:
                below, above = random.choice([0, 0, 1e-9, 0.5, np.inf], 2)
                w = float(value) - below, float(value) + above
                w = (
                    np.nextafter(w[0], -np.inf) if w[0] > value else w[0],
                    np.nextafter(w[1], np.inf) if w[1] < value else w[1],
                )
                least, most = operator.narrowed(*w, box).T
                assert ((least <= x) & (x <= most)).all(), (box, x, w)
                seen += 1
    assert seen > BOXES / 2


@pytest.mark.parametrize(("name", "c"), CASES)
def test_planes_hold_on_their_box(name, c):
    """Both the envelope's own slopes and arbitrary ones."""
    operator, seen = OPERATORS[name], 0
    for box, points, random in boxes(name, c, 2):
        for (at, _), side in itertools.product(points[::3], (1, -1)):
            given = (
                None
                if random.random() < 0.7
                else [number(random, False) * (c is None or not k) for k in range(len(at))]
            )
            slopes, intercept = operator.plane(box, at, side, given)
            assert not math.isnan(intercept), (box, at, side, given)
            for x, value in points if intercept > -math.inf else ():
                with mp.workprec(2500):
                    assert side * value - mp.fdot(slopes.tolist(), x) >= intercept, (box, at, side, given, x)
                seen += 1
    assert seen > BOXES


@pytest.mark.parametrize(("name", "c"), CASES)
def test_planes_close_in_quadratically(name, c):
    operator, random = OPERATORS[name], np.random.default_rng(3)
    for x in random.uniform(0.1, 0.9, (10, operator.arity)) + (name == "acosh"):
        box = x[:, None] + 1e-4 * np.array([-1, 2])
        for k, fixed in ((1, c), (0, 1.0 if name == "if" else None)):
            if fixed is not None:
                x[k] = box[k] = fixed
        for side in (1, -1):
            slopes, intercept = operator.plane(box, x, side)
            error = side * operator.at(*x) - max(slopes @ x + intercept, min(side * np.array(operator.enclosure(box))))
            assert error <= 1e-4 * max(1e-2, np.abs(operator.values(*x)[1:]).max()) / 10, (x, side)


@pytest.mark.parametrize(("name", "c"), [case for case in CASES if case[0] != "if"])
def test_proven_bands_hold_in_every_leaf(name, c):
    operator, random = OPERATORS[name], np.random.default_rng(4)
    box = np.array([[1.0, 3.0] if name == "acosh" else [-0.9, 0.95], [c or 0.5, c or 2.0]][: operator.arity])
    box[0, 0] = 0.1 if name in ("pow", "log", "log10", "log2", "logmean") or (c or 0) < 0 else box[0, 0]
    tree = ProvenTree(operator, box, np.zeros(len(box), bool), (True, True))
    X = random.uniform(*box.T, (400, len(box)))
    assert sum(tree.split(x) for x in X[:12]) > 0
    U, values = (X[:, tree.moving] - tree.lower) / (tree.upper - tree.lower), operator.values(*X.T)[0]
    for leaf, rows in partition(tree.tree, U):
        errors = values[rows] - U[rows] @ leaf.weights - leaf.intercept
        assert not ((errors < -leaf.below) | (errors > leaf.above)).any()


@pytest.mark.parametrize(("name", "c"), UNARY)
def test_curvature_and_slope_hold_on_samples(name, c):
    operator, extra, random = OPERATORS[name], [] if c is None else [float(c)], np.random.default_rng(3)
    for low, high in (interval(random, False) for _ in range(150)):
        high = max(high, low + 1e-3)  # or the samples would not be evenly spaced
        y = operator.values(np.linspace(max(low, -40), min(high, 40), 41), *extra)[0]
        y = np.where(np.isfinite(y), y, np.nan)
        margin = 1e-9 * (1 + np.abs(y))
        assert not (operator.slope(low, high, *extra) * np.diff(y) < -margin[1:]).any(), (low, high)
        assert not (operator.curvature(low, high, *extra) * np.diff(y, 2) < -margin[1:-1]).any(), (low, high)
