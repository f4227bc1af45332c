import numpy as np
import pytest
from stating import FREE, INF, feasible_values, grid, model, random_model

from octagon_cli.engine.lp.bounds import tighten_by_lp
from octagon_cli.mio.backend import Backend, Limits
from octagon_cli.mio.relaxation import relaxation
from octagon_cli.mio.tangents import Tangents
from octagon_cli.presolve.lifting import lift
from octagon_cli.presolve.standard import standard_form
from octagon_cli.search.inspection import inspect_model
from octagon_cli.state.budget import Budget

POSITIVE = (0.5, 4)


@pytest.fixture
def backend(tmp_path):
    backend = Backend("highs", str(tmp_path), Budget())
    yield backend
    backend.close()


def test_a_chain_of_objective_variables_is_substituted_and_restored():
    problem = model("max z", ["z + 2*w == 1", "w >= sqr(x)"], x=(-1, 2), z=FREE, w=FREE)
    standard, _ = standard_form(problem)
    assert standard.problem.rows == ()
    assert standard.restore(np.array([2.0, 0, 0])) == pytest.approx([2, -7, 4])
    assert standard.problem.tape.at(np.array([2.0, 0, 0])) == pytest.approx([7])


def test_the_bounds_of_a_substituted_variable_become_a_row():
    standard, _ = standard_form(model("min z", ["z == sqr(x)"], x=(0, 9), z=(4, INF)))
    assert standard.lower[0] == pytest.approx(2)


def test_linear_programs_find_bounds_that_intervals_cannot():
    rows = ["x + y <= 4", "x - y <= 2", "y - x <= 2", "x + y >= 0"]
    standard, _ = standard_form(model("min x*y", rows, x=FREE, y=FREE))
    assert standard.unbounded.all()
    standard = tighten_by_lp(standard, Budget(), standard.unbounded, 1.0)
    assert (*standard.lower, *standard.upper) == pytest.approx((-1, -1, 3, 3), abs=1e-5)


def test_a_branch_that_is_not_taken_bounds_nothing():
    standard, _ = standard_form(model("min ifthen(x >= 1, log(x), x)", x=(-5, 5)))
    assert standard.lower[0] == -5


@pytest.mark.parametrize(
    ("objective", "convex"),
    [
        ("min sqr(x) + x*y + sqr(y)", True),
        ("min sqr(x) + 3*x*y + sqr(y)", False),
        ("max sqrt(x*y)", True),
        ("min sqrt(x*y)", False),
        ("min 1/(x*y)", True),
        ("min sqr(x)/y", True),
        ("min x/y", False),
        ("min sqrt(sqr(x - y) + sqr(y) + 1)", True),
        ("min log(exp(x) + exp(2*y))", True),
        ("min exp(sqr(x) + abs(y - 1))", True),
        ("min exp(-sqr(x))", False),
        ("min x*log(x) - log(y)", True),
        ("max min(x, sqrt(y))", True),
        ("min sqr(sqr(x) - 2)", False),
    ],
)
def test_convexity(objective, convex):
    assert inspect_model(model(objective, x=POSITIVE, y=POSITIVE)).convex == convex


def test_an_equality_that_binds_on_one_side_is_convex():
    rows = ["c == sqr(x)", "c + y <= 3"]
    assert inspect_model(model("min c - x - y", rows, x=(-2, 2), y=(0, 5), c=(0, INF))).convex
    assert not inspect_model(model("min -9*c - x - y", rows, x=(-2, 2), y=(0, 5), c=(0, INF))).convex


@pytest.mark.parametrize("seed", range(60))
def test_presolve_and_the_relaxation_keep_every_feasible_point(seed, backend):
    problem = random_model(seed, integer=("z",))
    X, values = feasible_values(problem, grid(25, 25, 7))
    standard, consistent = standard_form(problem)
    if not len(X):
        return
    lifted = lift(standard)
    low, high = lifted.tighten(standard.lower, standard.upper)
    assert consistent
    tangents = Tangents(lifted.terms, low, high, 10)
    tangents.add(lifted.at(X[0]))
    mio = relaxation(lifted, low, high, tangents.latest(), lifted.at(X[0]), 5)
    for x, value in zip(X[:: 1 + len(X) // 40], values[:: 1 + len(X) // 40]):
        w = lifted.at(x)
        assert ((low - 1e-9 <= w) & (w <= high + 1e-9)).all()
        assert sum(c * w[k] for k, c in lifted.cost.items()) + lifted.constant == pytest.approx(problem.sense * value)
        for weights, least, most in mio.rows:
            assert (
                max(weights, default=0) >= len(w)
                or least - 1e-7 <= sum(c * w[k] for k, c in weights.items()) <= most + 1e-7
            )
    assert backend.solve(mio, Limits()).bound <= (problem.sense * values).min() + 1e-6
