"""The persistent LP against SciPy's, and its bound under wrong duals."""

import numpy as np
import pytest
from scipy.optimize import linprog

from octagon_cli.model.rows import Rows
from octagon_cli.relax.duality import DualBound
from octagon_cli.relax.lp import PersistentLp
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
    lp, saved, outcomes = PersistentLp(rows, cost, Budget()), [], set()
    for turn in range(30):
        lp.rows.extend(random_lp(rng, 2)[0])
        box = np.sort(rng.uniform(*ends, (2, 8)), axis=0) if turn % 2 else ends
        expected = optimum(lp.rows, cost, box)
        assert expected - 1e-7 <= lp.solve(box).bound <= expected + 1e-12
        outcomes.add(expected == np.inf)
        lp.drop_cuts(2)
        saved.append(lp.save())
        if turn % 4 == 3:
            lp.restore(saved[rng.integers(len(saved))])
    assert outcomes == {False, True}


@pytest.mark.parametrize("seed", range(20))
def test_any_duals_give_a_bound(seed):
    rng = np.random.default_rng(seed)
    rows, cost, ends = random_lp(rng)
    for scale in (0, 1e-3, 1, 1e9):
        y = scale * rng.normal(size=len(rows))
        assert -np.inf < DualBound(rows, 8).least(cost, y, ends, np.zeros(8))[0] <= optimum(rows, cost, ends)


def test_a_slope_below_the_dual_tolerance_is_not_taken_for_none():
    rows = Rows()
    rows.add({0: 1.0, 1: -1e-10}, upper=5.0)
    ends = np.array([[-np.inf, 0.0], [np.inf, np.inf]])
    assert PersistentLp(rows, np.array([-1.0, 0.0]), Budget()).solve(ends).bound == -np.inf
