"""The engine on small MIOs, where it claims nothing, against HiGHS."""

import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from octagon_cli.engine import heuristic
from octagon_cli.mio.backend import Limits
from octagon_cli.model.linear import Mio
from octagon_cli.state.budget import Budget


def random_mio(seed):
    """With equalities, ranges, big Ms, fixed and unbounded variables. Most have a point."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 22), rng.integers(1, 18)
    integer = rng.random(n) < rng.choice([0.0, 0.5, 1.0])
    lower = rng.integers(-3, 2, n).astype(float)
    upper = lower + rng.choice([0, 1, 1, 1, 4, 9], n)
    x = np.where(integer, rng.integers(lower, upper + 1), rng.uniform(lower, upper))
    cost = np.round(rng.normal(size=n), rng.choice([0, 1, 9])) * (rng.random(n) < 0.8)
    upper[(rng.random(n) < 0.15) & (cost >= 0) & ~integer] = np.inf
    A = np.round(rng.normal(size=(m, n)) * 3) * (rng.random((m, n)) < 0.35)
    A[:, integer] *= rng.choice([1, 1, 1, 50], (m, integer.sum()))
    kind, level = rng.integers(5, size=m), A @ x + (seed % 7 == 0) * rng.integers(3, size=m)
    least = np.where(kind < 2, -np.inf, level - (kind != 2) * rng.uniform(0, 3, m))
    most = np.where(kind == 3, np.inf, level + (kind != 2) * rng.uniform(0, 3, m))
    mio = Mio(lower, upper, integer, cost=dict(enumerate(cost.tolist())), constant=2.5)
    for row, low, high in zip(A.tolist(), least, most):
        mio.row(dict(enumerate(row)), low, high)
    rows = LinearConstraint(A, least, most)
    known = milp(cost, integrality=integer, bounds=Bounds(lower, upper), constraints=rows, options={"mip_rel_gap": 0})
    holds = known.success and np.min(rows.residual(known.x)) > -1e-4  # the HiGHS of an old SciPy may break a row
    return mio, rows, known.fun + 2.5 if holds else math.inf


def solved(mio, allowed=5.0, **limits):
    with np.errstate(all="ignore"):
        return heuristic.solve_small(mio, Limits(**limits), allowed, Budget(100))


def test_random_mios_get_a_point_as_good_as_that_of_highs():
    outcomes = set()
    for seed in range(300):
        mio, rows, best = random_mio(seed)
        answer = solved(mio)
        outcomes.add(answer.outcome)
        assert answer.objective <= best + 1e-4, seed  # HiGHS misses a point now and then
        if answer.x is not None:
            x, integer = answer.x, np.array(mio.integer, bool)
            assert min(part.min() for part in (*rows.residual(x), x - mio.lower, mio.upper - x)) > -1e-4, seed
            assert answer.objective == pytest.approx(x @ list(mio.cost.values()) + mio.constant), seed
            assert x[integer] == pytest.approx(x[integer].round(), abs=1e-5), seed
    assert outcomes == {"optimal", "infeasible"}


def test_a_cutoff_keeps_the_optimum_only_if_it_lies_above():
    for seed in range(1, 70):
        mio, _, best = random_mio(seed)
        if best < math.inf:
            assert solved(mio, cutoff=best + 1e-3).objective == pytest.approx(best, abs=1e-4), seed
            assert solved(mio, cutoff=best - 1e-3).outcome == "infeasible", seed


def test_an_unfinished_search_claims_nothing():
    mio = Mio(np.zeros(40), np.ones(40), True)
    for row in np.random.default_rng(0).integers(100, size=(5, 40)):  # a market split problem
        mio.row(dict(enumerate(row.tolist())), row.sum() // 2, row.sum() // 2)
    answer = solved(mio, allowed=1e-3)
    assert (answer.outcome, answer.x, answer.bound) == ("limit", None, -math.inf)
    assert answer.work < 3e-3


def test_a_large_mio_is_handed_back():
    n = heuristic.LARGEST + 1
    mio = Mio(np.zeros(n), np.ones(n), cost=dict.fromkeys(range(n), 1.0))
    for k in range(n):
        mio.row({k: 1.0, (k + 1) % n: 1.0}, lower=0.5)
    assert solved(mio) is None
