"""Learned tables, and their exact statement in a MIO."""

import math

import numpy as np
import pytest
from scipy.spatial import Delaunay
from stating import solve_mio

from octagon_cli.errors import InputError
from octagon_cli.formats.csv.table import Records
from octagon_cli.learned.embedding import embed
from octagon_cli.learned.learners import LEARNERS
from octagon_cli.learned.table import Table
from octagon_cli.model.linear import Mio

X = np.random.default_rng(0).uniform([100, -0.01], [300, 0.01], (120, 2))
WAVE = 50 + 10 * np.sin(X[:, 0] / 40) + 5e4 * X[:, 1] ** 2


def table(y, learner="linear", trust="hull", X=X):
    records = Records("runs.csv", "abc"[: X.shape[1]], "y", X, y * 1.0, np.arange(len(X)) + 2, y.dtype == bool, 4)
    return Table("f", records, learner, trust)


def optimum(f, cost, lower=(-math.inf,) * 2, upper=(math.inf,) * 2, formulation="hull"):
    """The inputs and the output at the least cost·(inputs, output)."""
    mio = Mio()
    inputs, output = [mio.variable(*bounds) for bounds in zip(lower, upper)], mio.variable()
    mio.cost = dict(enumerate(cost))
    embed(mio, f, inputs, output, formulation)
    x = solve_mio(mio).x
    return None if x is None else (x[inputs], x[output])


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("y", [WAVE, np.median(WAVE) < WAVE], ids=["numeric", "yes-no"])
def test_the_mio_equals_the_prediction_and_beats_every_sample(learner, y):
    f = table(y, learner)
    points = np.random.default_rng(1).uniform(f.lower, f.upper, (500, 2))
    samples = np.hstack([points, f.values(points)])
    for cost, formulation in (([0.001, 5, 1], "hull"), ([-0.001, 5, -1], "big-m")):
        x, value = optimum(f, cost, formulation=formulation)
        assert value == pytest.approx(f.values(x[None])[0, 0], abs=1e-5)
        assert np.dot(cost, [*x, value]) <= np.nanmin(samples @ cost) + 1e-3


@pytest.mark.parametrize("learner", ["tree", "boosted", "network"])
def test_without_trust_the_mio_is_exact_beyond_the_data(learner):
    f = table(WAVE, learner, "none")
    x, value = optimum(f, [0, 0, 1], (350, -0.03), (400, 0.03))
    assert x[0] >= 350 - 1e-6 and value == pytest.approx(f.values(x[None])[0, 0], abs=1e-5)
    with pytest.raises(InputError, match="unbounded input"):
        optimum(f, [0, 0, 1])


def test_an_integer_midway_between_rows_is_not_lost_in_a_margin():
    odd = np.repeat([1.0, 3.0], 10)[:, None]
    f = table(odd[:, 0] ** 2, "boosted", X=odd)
    assert optimum(f, [0, 1], [2], [2])[1] == pytest.approx(f.values(np.array([[2.0]]))[0, 0])


def test_values_exist_only_in_the_trust_region():
    points = np.random.default_rng(2).uniform([80, -0.012], [320, 0.012], (400, 2))
    in_box = ((X.min(axis=0) <= points) & (points <= X.max(axis=0))).all(axis=1)
    in_hull = Delaunay(X * [1, 1e4]).find_simplex(points * [1, 1e4]) >= 0
    for trust, inside in (("hull", in_hull), ("box", in_box), ("none", True)):
        assert (np.isfinite(table(WAVE, trust=trust).values(points)[:, 0]) == inside).all()
    assert optimum(table(WAVE, trust="box"), [0, 0, 1], (310, -1), (320, 1)) is None


def test_rows_in_a_plane_and_a_constant_column_have_a_hull():
    t = np.linspace(0, 1, 12)
    f = table(3 * t, X=np.column_stack([t, 2 * t, np.full(12, 7.0)]))
    np.testing.assert_allclose(
        f.values(np.array([[0.5, 1, 7], [0.5, 1.1, 7], [0.5, 1, 8]]))[:, 0], [1.5, np.nan, np.nan]
    )


@pytest.mark.parametrize("learner", ["tree", "network", "linear"])
def test_the_jacobian_agrees_with_differences(learner):
    f, x, h = table(WAVE, learner), np.array([210, 0.002]), np.array([1e-5, 1e-9])
    np.testing.assert_allclose(f.jacobian(x)[0], (f.values(x + np.diag(h)) - f.values(x[None]))[:, 0] / h, rtol=1e-4)


def test_auto_takes_the_least_held_out_error():
    assert table(X @ [1, 1e4], "auto").fit().learner == "linear"
    assert table(WAVE, "auto").fit().error < 0.3 * table(WAVE, "linear").fit().error


@pytest.mark.parametrize("y", [np.array([1.0, 2, 4]), np.ones(3), np.array([True, False, True])])
def test_three_rows_are_enough_for_every_learner(y):
    assert np.isfinite(table(y, "auto", X=X[:3]).values(X[:3])).all()


def test_the_report_gives_the_held_out_error_and_the_nearest_rows():
    f = table(X @ [1, 1e4] + np.random.default_rng(3).normal(0, 2, len(X)))
    f.fit()
    report = f.report([X[5]])
    assert report["held_out_error"] == pytest.approx(2, rel=0.25)
    assert (report["nearest_rows"][0][0]["line"], report["dropped_rows"]) == (7, 4)
    assert any("learned model only" in sentence for sentence in report["summary"])
