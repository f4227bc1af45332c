"""The step of the search of simulations, against known answers. SLSQP can report success without having moved."""

import itertools

import numpy as np
import pytest
from stating import model

from octagon_cli.blackbox import surrogate as projection
from octagon_cli.blackbox.formulas import Formulas
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.blackbox.subproblem import Region, Subproblem
from octagon_cli.learned.table import in_hull
from octagon_cli.presolve.standard import standard_form

PENALTIES = [3.0, 1e2, 1e3, 1e4, 3e4, 1e5, 1e6, 1e8]
SIZES = [1e-6, 1e-2, 1.0, 37.0, 1e6]
pytestmark = pytest.mark.usefixtures("quiet_numpy")


def stated(objective, rows, **bounds):
    standard, _ = standard_form(model(objective, rows, functions=[Simulation.from_callable("f", abs)], **bounds))
    return standard, Formulas(standard)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("size", SIZES)
def test_a_variable_goes_to_the_row_that_holds_it(penalty, size):
    """The least z with z ≥ f is f, whether the start is above it or below."""
    standard, formulas = stated("min f(x) + z", ["z >= f(x)"], x=(0, 1), z=(-9 * size, 9 * size))
    for level, start in itertools.product(np.linspace(-8, 8, 9) + 1 / 3, np.linspace(-9, 9, 11)):
        stand_in = [lambda _, level=level: (np.array([level * size]), np.zeros((1, 1)))]
        problem = Subproblem(standard, formulas, stand_in, np.array([0.5, start * size]), np.array([1, 18 * size]))
        step = problem.solve(Region(np.array([0.5, -9 * size]), np.array([0.5, 9 * size])), penalty=penalty)
        assert step.x[1] / size == pytest.approx(level, abs=1e-5), (level, start)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("radius", [1e-4, 0.2, 1.0])
def test_a_step_ends_where_the_row_meets_the_ball(penalty, radius):
    """The least x + y with x ≥ c·r, in the ball of radius r, has y = −r·√(1 − c²). For c > 1 it is at (r, 0)."""
    standard, formulas = stated("min x + y", ["f(x) >= 0"], x=(-2, 2), y=(-2, 2))
    for c in [-0.6, -0.1, 0.0, 0.3, 0.7, *[1.5, 20.0] * (penalty >= 1e4)]:
        stand_in = [lambda z, c=c: (z - c * radius, np.ones((1, 1)))]
        problem = Subproblem(standard, formulas, stand_in, np.zeros(2), np.ones(2))
        step = problem.solve(Region(np.full(2, -radius), np.full(2, radius), radius, np.ones(2, bool)), None, penalty)
        assert step.x / radius == pytest.approx([min(c, 1), -np.sqrt(max(1 - c * c, 0))], abs=2e-3), c


def stuck(A, b, **_):
    return np.zeros(A.shape[1]), 0.0


def exhausted(*_, **__):
    raise RuntimeError("Maximum number of iterations reached.")


@pytest.mark.parametrize("fault", [stuck, exhausted])
def test_the_hull_does_not_rest_on_the_word_of_nnls(fault, monkeypatch):
    monkeypatch.setattr("scipy.optimize.nnls", fault)
    corners = np.array([[0.0, 0], [1, 0], [0, 1]])
    assert in_hull(corners, np.array([[0.2, 0.3], [0.5, 0.5], [0.6, 0.6]])).tolist() == [True, True, False]


def test_a_projection_that_misses_the_polyhedron_is_none(monkeypatch):
    monkeypatch.setattr(projection, "nnls", stuck)
    assert projection.project(np.eye(2), np.zeros(2), np.ones(2)) is None
