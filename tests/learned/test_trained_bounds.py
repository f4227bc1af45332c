"""The bounds and planes of trained models lose no point, on large, tiny and cancelling numbers too, and are tight."""

import os

import numpy as np
import pytest
from stating import solve_mio

from octagon_cli.learned.embedding import embed
from octagon_cli.learned.ensemble.model import Ensemble, Nodes
from octagon_cli.learned.network.kernel import IDENTITY, RELU, TANH
from octagon_cli.learned.network.model import Network, Unit
from octagon_cli.learned.radial.model import Deviation, Expansion, profile
from octagon_cli.model.graph import Graph
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.propagation import Propagator

COUNT = int(os.environ.get("OCTAGON_FUZZ", 0)) or 60
KINDS = 0, 1, 3, 5


def network(rng, n, size=1.0, activations=(RELU, RELU, TANH, IDENTITY)):
    """Units that may skip layers, and some that nearly cancel the one before."""
    units = []
    for i in range(n, n + rng.integers(1, 14)):
        first = int(rng.integers(i))
        unit = Unit(
            rng.choice(activations), first, rng.normal(size=i - first) * size ** rng.integers(-1, 2), rng.normal()
        )
        units.append(units[-1]._replace(bias=units[-1].bias + 1e-9) if units and rng.random() < 0.2 else unit)
    return Network(n, [*units, Unit(IDENTITY, n, size * rng.choice([-1.0, 1.0, 0.3], len(units)), 0.5)])


def ensemble(rng, n, size=1.0):
    def grown(depth):
        inner, every = 2**depth - 1, np.arange(2 ** (depth + 1) - 1)
        feature = np.where(every < inner, rng.integers(n, size=len(every)), -1)
        value = size * rng.normal(size=len(every)) ** 3
        return Nodes(
            feature, rng.normal(size=len(every)).round(1), 2 * every + 1, 2 * every + 2, value.astype(np.float32)
        )

    trees = Nodes.joined([grown(rng.integers(4)) for _ in range(rng.integers(1, 12))])
    return Ensemble(trees, [None] * n, float(np.float32(size)), single=rng.random() < 0.5)


def expansion(rng, n, size=1.0):
    points, alpha = rng.normal(size=(20, n)) * rng.choice([0.3, 1, 5]), size * rng.normal(size=20)
    if rng.random() < 0.5:  # pairs that nearly cancel, as in a process with little noise
        points[10:], alpha[10:] = points[:10] + 1e-3 * rng.normal(size=(10, n)), -alpha[:10]
    return Expansion(rng.choice([*KINDS, 0, 0]), points, alpha)


def deviation(rng, n, size=1.0):
    points, count = rng.normal(size=(12, n)), rng.integers(1, 3)
    kinds, amplitudes, lengths = (
        rng.choice(KINDS, count),
        size * rng.uniform(0.2, 2, count),
        rng.uniform(0.5, 3, (count, n)),
    )
    K = size * (0.1 + 10.0 ** rng.integers(-8, 0) * np.eye(12))
    for kind, amplitude, own in zip(kinds, amplitudes, lengths):
        K = K + amplitude * profile(np, kind, (((points[:, None] - points) / own) ** 2).sum(axis=2))
    return Deviation(
        kinds, amplitudes, lengths, 0.1 * size, amplitudes.sum() + 0.1 * size, points, np.linalg.cholesky(K)
    )


def random_box(rng, f, n):
    """A box of any width, some of whose sides are points, and points in it, many of them on its faces."""
    centre = (
        f.points[0] if hasattr(f, "points") and rng.random() < 0.3 else rng.normal(size=n) * rng.choice([1, 1, 1, 1e4])
    )
    lower = centre - 10.0 ** rng.uniform(-7, 1) * rng.random(n) * (rng.random(n) < 0.9)
    upper = centre + (centre - lower) * rng.choice([0, 1, 2], n)
    return lower, upper, np.clip(lower + rng.uniform(-0.5, 1.5, (300, n)) * (upper - lower), lower, upper)


@pytest.mark.parametrize("make", [network, ensemble, expansion, deviation])
def test_no_point_lies_under_a_bound_or_a_plane(make):
    for seed in range(COUNT):
        rng = np.random.default_rng(seed)
        f = make(rng, n := int(rng.integers(1, 6)), rng.choice([1, 1, 1e-6, 1e6]))
        kernel = f.kernel()
        for _ in range(12):
            lower, upper, X = random_box(rng, f, n)
            for side in (1, -1):
                least, slopes, intercept = kernel.relaxation(lower, upper, side)
                values = side * f.score(X)
                assert least <= values.min(), seed
                assert (
                    X.astype(np.longdouble) @ slopes + intercept <= values + 4e-16 * (abs(X) @ abs(slopes))
                ).all(), seed


@pytest.mark.parametrize("make", [network, expansion, deviation])
def test_a_plane_is_off_by_less_than_the_box_s_width(make):
    errors = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        f, x = make(rng, 3), rng.normal(size=3)
        for side in (1, -1):
            _, slopes, intercept = f.kernel().relaxation(x - 1e-4, x + 1e-4, side)
            errors.append(side * f.score([x])[0] - slopes @ x - intercept)
    assert np.median(errors) < 1e-5


@pytest.mark.parametrize("make", [network, expansion, deviation])
def test_the_gradient_and_the_symbolic_form_agree_with_the_values(make):
    import casadi as ca

    for seed in range(8):
        rng = np.random.default_rng(seed)
        f, x, symbol = make(rng, 3), rng.normal(size=3), ca.SX.sym("x", 3)
        value = ca.Function("f", [symbol], [f.symbolic(ca, symbol, lambda a: ca.fmax(a, 0))])(x)
        assert float(value) == pytest.approx(f.score([x])[0], abs=1e-6)
        if 1 not in getattr(f, "kinds", ()):  # the plane of a deviation leaves out a kernel with no slope
            differences = (f.score(x + 1e-5 * np.eye(3)) - f.score(x - 1e-5 * np.eye(3))) / 2e-5
            assert f.gradient(x) == pytest.approx(differences, rel=1e-3, abs=1e-4)


def test_narrowing_keeps_every_point_of_an_ensemble_below_a_level_and_drops_others():
    shrunk = 0
    for seed in range(3 * COUNT):
        rng, graph = np.random.default_rng(seed), Graph()
        f, X = ensemble(rng, 3, rng.choice([1, 1e-6, 1e6])), rng.normal(size=(400, 3)).round(1)
        X = np.where(rng.random(X.shape) < 0.5, X, np.nextafter(X, np.inf))
        side, call = rng.choice([-1, 1]), graph.call(f, [graph.variable(k) for k in range(3)])
        values = side * f.score(X)
        level = np.sort(values)[rng.integers(8)]
        sides = np.sort([[side * level], [-side * np.inf]], axis=0)
        box = Propagator(graph, [call], np.zeros(3, bool)).tighten(np.full(3, -9.0), np.full(3, 9.0), *sides)
        assert ((box.lower <= X) & (X <= box.upper))[values <= level].all(), seed
        shrunk += (box.upper - box.lower).min() < 18
    assert shrunk > COUNT


@pytest.mark.parametrize(
    "make", [lambda rng, n: network(rng, n, activations=[RELU]), ensemble], ids=["network", "trees"]
)
def test_the_mio_has_the_model_s_value_and_with_no_margin_is_a_relaxation(make):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        f, X = make(rng, 2), np.c_[rng.uniform(-2, 2, 3000), rng.integers(-2, 3, 3000)]
        for margin in (1e-5, 0.0):
            mio = Mio([-2, -2, -np.inf], [2, 2, np.inf], [False, True, False], cost={0: 0.1, 2: 1.0})
            embed(mio, f, [0, 1], 2, "hull", margin)
            answer = solve_mio(mio)
            assert answer.objective <= (0.1 * X[:, 0] + f.score(X)).min() + 1e-6
            if margin:
                assert f.score([[answer.x[0], round(answer.x[1])]])[0] == pytest.approx(answer.x[2], abs=1e-5)


def test_the_mio_of_a_network_keeps_a_repeated_input_and_a_tiny_weight():
    f = Network.of_layers([(np.array([[2.0], [-3.0], [1e-9]]), np.zeros(1))])
    embed(mio := Mio([0, -4e6, -np.inf], [1, 4e6, np.inf]), f, [0, 0, 1], 2, "hull", 0.0)
    assert next(iter(mio.rows))[0] == {0: 1.0, 1: -1e-9, 3: 1.0}
