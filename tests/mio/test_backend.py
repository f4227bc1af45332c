import math
import os
import time

import numpy as np
import pytest
from stating import solve_mio

from octagon_cli.mio import backend as module
from octagon_cli.mio.backend import Limits
from octagon_cli.model.linear import Mio


def knapsack(n=12):
    rng = np.random.default_rng(3)
    value, weight = rng.uniform(1, 9, (2, n))
    mio = Mio([0.0] * n, [1.0] * n, [True] * n, cost=dict(enumerate(-value)), constant=100.0)
    mio.row(dict(enumerate(weight)), upper=20.0)
    choices = (np.arange(2**n)[:, None] >> np.arange(n)) & 1
    return mio, 100 - (choices @ value)[choices @ weight <= 20].max()


@pytest.mark.parametrize("solver", ["highs", "cbc"])
class TestBothSolvers:
    def test_integers_and_the_constant_survive_the_file(self, solver):
        mio, best = knapsack()
        answer = solve_mio(mio, solver)
        assert (answer.outcome, answer.objective) == ("optimal", pytest.approx(best))
        assert best - 1e-4 <= answer.bound <= best + 1e-9

    def test_small_weights_free_and_unused_variables_survive(self, solver):
        mio = Mio([-math.inf, 2.0, -5.0], [math.inf, 2.0, -5.0], [False] * 3, cost={0: 1.0})
        mio.row({0: 1e-7, 2: 1e-7}, -3e-7 * 123.456789, 1.0)
        mio.row({}, -1.0, 1.0)
        assert solve_mio(mio, solver).x == pytest.approx([5 - 3 * 123.456789, 2, -5])

    def test_infeasible_and_unbounded(self, solver):
        mio = Mio([0.0], [math.inf], [False], cost={0: -1.0})
        assert solve_mio(mio, solver).outcome == "unbounded"
        mio.row({0: 1.0}, upper=-1.0)
        assert solve_mio(mio, solver).outcome == "infeasible"

    @pytest.mark.parametrize("margin", [-0.5, 0.5])
    def test_a_cutoff_never_lifts_the_bound_past_the_optimum(self, solver, margin):
        mio, best = knapsack()
        answer = solve_mio(mio, solver, Limits(cutoff=best + margin))
        assert best + min(margin, 0) - 1e-4 <= answer.bound <= best + 1e-9

    def test_the_bound_at_a_node_limit_is_valid(self, solver):
        mio, best = knapsack(18)
        assert solve_mio(mio, solver, Limits(nodes=1)).bound <= best + 1e-9


@pytest.mark.parametrize("failure", [lambda: os._exit(11), lambda: time.sleep(600)], ids=["crash", "hang"])
def test_the_other_solver_takes_over(failure, fork_patch):
    real, notes = module._solve_file, []
    fork_patch.setattr(
        module, "_solve_file", lambda p, solver, *a: failure() if solver == "highs" else real(p, solver, *a)
    )
    mio, best = knapsack()
    assert solve_mio(mio, "highs", Limits(seconds=1.0), notes.append).objective == pytest.approx(best)
    assert "went on with cbc" in notes[0]
