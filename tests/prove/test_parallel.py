"""Branch and bound on several threads loses no point, even when a copy of the search dies."""

import os

import numpy as np
import pytest
from random_models import random_case
from stating import model

from octagon_cli import tuning
from octagon_cli.presolve.standard import standard_form
from octagon_cli.prove.root import Root
from octagon_cli.prove.tree_search import TreeSearch
from octagon_cli.state.budget import Budget

pytestmark = pytest.mark.usefixtures("quiet_numpy")


@pytest.fixture
def rounds(fork_patch):
    """Short ones, from the first open nodes on. The list has an entry for each."""
    fork_patch.setattr(tuning, "FEWEST_SHARED_NODES", 1)
    fork_patch.setattr(tuning, "PARALLEL_ROUND_WORK", (0.004, 0.004))
    seen, original = [], TreeSearch._in_parallel
    fork_patch.setattr(TreeSearch, "_in_parallel", lambda search: (seen.append(1), original(search)))
    return seen


def searching(problem, cutoff, threads):
    standard, budget = standard_form(problem)[0], Budget()
    search = TreeSearch(standard.problem, Root(standard, budget, None), budget, lambda: cutoff, lambda *_: None)
    search.threads = threads
    return search


def partition(seed):
    """A nonconvex split of weights into two halves, and its least value by enumeration."""
    weights = np.random.default_rng(seed).uniform(1, 9, 11).round(3)
    names = [f"b{k}" for k in range(len(weights))]
    total = " + ".join(f"{w}*{name}" for w, name in zip(weights, names))
    bounds = dict.fromkeys(names, (0, 1)) | {"x": (-30, 30)}
    problem = model("min x*x + sin(3*x)/9", [f"{total} - x == {weights.sum() / 2}"], names, **bounds)
    x = (np.arange(2**11)[:, None] >> np.arange(11) & 1) @ weights - weights.sum() / 2
    return problem, (x * x + np.sin(3 * x) / 9).min()


@pytest.mark.parametrize("threads", [2, 3])
@pytest.mark.parametrize("dies", [False, True])
def test_the_bound_rises_to_the_optimum_and_never_past_it(rounds, fork_patch, threads, dies):
    if dies:
        fork_patch.setattr(TreeSearch, "_as_copy", lambda *_: os._exit(1))
    for seed in range(3):
        problem, best = partition(seed)
        search = searching(problem, best + 1e-3, threads)
        while not search.finished:
            search.run(1e-9)
            assert search.bound <= best + 1e-7
        assert search.bound == pytest.approx(best, abs=1e-5) and search.closed == pytest.approx(1)
    assert len(rounds) > 3


def test_no_bound_passes_a_point_of_a_random_model(rounds):
    for seed in range(60):
        problem, X, values, _ = random_case(seed)
        if len(X):
            size = max(1, abs(values.min()))
            search = searching(problem, values.min() + 1e-3 * size, 2)
            search.run(0.05)
            assert search.bound <= values.min() + 1e-6 * size, seed
    assert len(rounds) > 10
