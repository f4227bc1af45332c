"""Each claim in the table of operators, against finite differences and samples."""

import numpy as np
import pytest

from octagon_cli.model.operators import OPERATORS

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

EXPONENTS = {"power": [-3, -2, -1, -0.5, 0.3, 1.5, 3, 4], "signpower": [0.5, 1, 2, 2.7]}
CASES = [(name, c) for name in OPERATORS for c in EXPONENTS.get(name, [None])]
UNARY = [(name, c) for name, c in CASES if c is not None or OPERATORS[name].arity == 1]


def intervals(random, count):
    """Narrow and wide ones, many of which end at 0, ±1 or ±∞."""
    ends = random.normal(size=(2, count)) * random.choice([0.3, 1, 5], count) + random.choice([0, 0, 2, -2], count)
    special = random.choice([0.0, 0.0, 1.0, -1.0, 2.0], (2, count))
    low, high = np.sort(np.where(random.random((2, count)) < 0.25, special, ends), axis=0)
    return np.where(random.random(count) < 0.1, -np.inf, low), np.where(random.random(count) < 0.1, np.inf, high)


def inside(random, interval):
    low, high = np.maximum(interval[0], -40), np.minimum(interval[1], 40)
    point = low + (high - low) * random.uniform(-0.2, 1.2, len(low))
    return np.clip(np.where(random.random(len(low)) < 0.15, np.round(point), point), low, high)


def arguments(name, c, random, count=4000):
    boxes = [intervals(random, count) for _ in range(OPERATORS[name].arity)]
    if c is not None:
        boxes[1] = np.full(count, float(c)), np.full(count, float(c))
    points = [inside(random, box) for box in boxes]
    if name == "if":
        boxes[0] = tuple(np.sort(random.integers(0, 2, (2, count)), axis=0).astype(float))
        points[0] = np.where(random.random(count) < 0.5, *boxes[0])
    return boxes, points


def outside(value, interval, tolerance=1e-9):
    margin = tolerance * (1 + np.abs(value))
    return (value < interval[0] - margin) | (value > interval[1] + margin)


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
        expected = (operator.value(*(args + step)) - operator.value(*(args - step))) / (2 * h)
        found = np.broadcast_to(operator.derivative(*args)[k], 300)
        defined = np.abs(expected) < 1e6  # and not at a pole
        assert defined.sum() > 50
        np.testing.assert_allclose(found[defined], expected[defined], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(("name", "c"), CASES)
def test_forward_interval_encloses_samples(name, c):
    boxes, points = arguments(name, c, np.random.default_rng(1))
    value = OPERATORS[name].value(*points)
    wrong = outside(value, OPERATORS[name].interval(*boxes)) & np.isfinite(value)
    assert np.isfinite(value).sum() > 500
    assert not wrong.any(), [(low[wrong][0], x[wrong][0], high[wrong][0]) for (low, high), x in zip(boxes, points)]


@pytest.mark.parametrize(("name", "c"), [case for case in CASES if OPERATORS[case[0]].inverse])
def test_backward_interval_keeps_every_sample(name, c):
    random = np.random.default_rng(2)
    boxes, points = arguments(name, c, random)
    value = OPERATORS[name].value(*points)
    below, above = random.choice([0, 0.1, 2, np.inf], (2, len(value)))
    result = value - below, value + above
    for box, x, found in zip(boxes, points, OPERATORS[name].inverse(result, *boxes)):
        wrong = outside(x, found, 1e-6) & np.isfinite(value) & ((name != "tanh") | (np.abs(x) < 10))  # it rounds to 1
        assert not wrong.any(), [part[wrong][0] for part in (*box, x, *result, *found)]


@pytest.mark.parametrize(("name", "c"), UNARY)
def test_curvature_and_slope_hold_on_samples(name, c):
    operator, extra = OPERATORS[name], [] if c is None else [float(c)]
    for low, high in zip(*intervals(np.random.default_rng(3), 150)):
        y = operator.value(np.linspace(max(low, -40), min(high, 40), 41), *extra)
        y = np.where(np.isfinite(y), y, np.nan)
        margin = 1e-9 * (1 + np.abs(y))
        assert not (operator.slope(low, high, *extra) * np.diff(y) < -margin[1:]).any(), (low, high)
        assert not (operator.curvature(low, high, *extra) * np.diff(y, 2) < -margin[1:-1]).any(), (low, high)
