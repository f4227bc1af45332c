"""The persistent LP against SciPy's, and its bound under wrong duals."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, milp

from octagon_cli.engine.lp.duality import DualBound
from octagon_cli.engine.lp.persistent import PersistentLp
from octagon_cli.mio import highs
from octagon_cli.model.rows import Rows
from octagon_cli.state.budget import Budget


def random_lp(rng, m=6, n=8):
    A, rows = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.6), Rows()
    rows.add_block(np.arange(n), A, upper=rng.uniform(0, 2, m))
    return rows, rng.normal(size=n), np.array([-rng.uniform(0, 3, n), rng.uniform(0, 3, n)])


def optimum(rows, cost, ends):
    A, dense = rows.arrays(), np.zeros((len(rows), len(cost)))
    dense[A.row, A.index] = A.value
    answer = linprog(cost, dense, A.upper, bounds=ends.T)
    return answer.fun if answer.success else np.inf


@pytest.mark.parametrize("seed", range(10))
def test_changes_in_place_give_the_answer_of_a_fresh_solve(seed):
    rng = np.random.default_rng(seed)
    rows, cost, ends = random_lp(rng)
    lp, outcomes = PersistentLp(rows, cost, Budget()), set()
    for turn in range(30):
        lp.rows.extend(random_lp(rng, 2)[0])
        box = np.sort(rng.uniform(*ends, (2, 8)), axis=0) if turn % 2 else ends
        expected = optimum(lp.rows, cost, box)
        assert expected - 1e-7 <= lp.solve(box).bound <= expected + 1e-12
        outcomes.add(expected == np.inf)
        lp.drop_idle_cuts(2)
        if turn % 4 == 3:
            lp.set_cost(cost := rng.normal(size=8))
    assert outcomes == {False, True} and lp.fallbacks == 0


def awkward_lp(rng):
    """Sparse and degenerate, with equations, ranges, dependent rows, missing bounds, and columns of many sizes."""
    m, n = rng.integers(1, 70, 2)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.choice([0.08, 0.3])) * 1.0
    A[rng.integers(m)] = A[rng.integers(m)] + A[rng.integers(m)]
    x, kind = rng.integers(0, 3, n) * 1.0, rng.integers(4, size=m)
    lower = np.where(kind == 0, -np.inf, A @ x - (kind > 1) * rng.integers(0, 2, m)) + 9 * (rng.random(m) < 0.01)
    upper = np.maximum(np.where(kind == 3, np.inf, A @ x + (kind != 1) * rng.integers(0, 2, m)), lower)
    ends = np.where(rng.random((2, n)) < rng.choice([0, 0.1]), [[-np.inf], [np.inf]], [[0.0], [3.0]])
    cost = rng.integers(-2, 3, n) * 1.0
    known = milp(cost, constraints=LinearConstraint(A, lower, upper), bounds=ends, options={"presolve": False})
    units, rows = 10.0 ** (rng.integers(-3, 4, n) * rng.integers(2)), Rows()
    rows.add_block(np.arange(n), A * units, lower, upper)
    return rows, cost * units, ends / units, {0: known.fun, 2: np.inf, 3: -np.inf}.get(known.status)


def test_awkward_lps_get_the_value_of_highs_from_our_own_simplex_method():
    values, sharp, fallbacks = [], 0, 0
    for seed in range(400):
        rows, cost, ends, value = awkward_lp(np.random.default_rng(seed))
        if value is not None:
            lp = PersistentLp(rows, cost)
            solution, fallbacks = lp.solve(ends), fallbacks + lp.fallbacks
            assert solution.bound <= value + 1e-9, seed
            assert not np.isfinite(value) or cost @ solution.x == pytest.approx(value, abs=1e-6), seed
            values.append(value)
            sharp += solution.bound >= value - 1e-6
    assert np.inf in values and -np.inf in values
    assert sharp > 0.95 * len(values) and fallbacks < 0.02 * len(values)


def test_a_large_lp_is_finished_by_highs_and_then_stays_warm():
    n, rows = 8000, Rows()
    rows.add_block(np.c_[np.arange(n), (np.arange(n) + 1) % n], 1.0, lower=1.0)
    lp, ends = PersistentLp(rows, np.ones(n)), np.repeat([[0.0], [1.0]], n, axis=1)
    assert lp.solve(ends).bound == pytest.approx(n / 2) and lp.fallbacks == 1
    assert lp.solve(ends).bound == pytest.approx(n / 2) and lp.fallbacks == 1


@pytest.mark.parametrize("seed", range(20))
def test_any_duals_give_a_bound(seed):
    rng = np.random.default_rng(seed)
    rows, cost, ends = random_lp(rng)
    for scale in (0, 1e-3, 1, 1e9):
        y = scale * rng.normal(size=len(rows))
        assert -np.inf < DualBound(rows, 8).least(cost, y, ends, np.zeros(8)) <= optimum(rows, cost, ends)


def test_a_slope_below_the_dual_tolerance_is_not_taken_for_none():
    rows = Rows()
    rows.add({0: 1.0, 1: -1e-10}, upper=5.0)
    ends = np.array([[-np.inf, 0.0], [np.inf, np.inf]])
    assert PersistentLp(rows, np.array([-1.0, 0.0]), Budget()).solve(ends).bound == -np.inf


def test_a_failure_of_highs_gives_no_false_bound(monkeypatch):
    def broken():
        raise OSError("the library cannot be loaded")

    monkeypatch.setattr(highs, "library", broken)
    n, rows = 8000, Rows()
    rows.add_block(np.c_[np.arange(n), (np.arange(n) + 1) % n], 1.0, upper=1.0)
    assert PersistentLp(rows, -np.ones(n)).solve(np.repeat([[0.0], [1.0]], n, axis=1)).bound <= -n / 2
