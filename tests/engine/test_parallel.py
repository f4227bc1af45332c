"""The order of the nodes, on one thread or several, loses no point."""

import threading

import numpy as np
import pytest
from stating import model

from octagon_cli import solve, tuning
from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.presolve import trail
from octagon_cli.presolve.standard import standard_form
from octagon_cli.state.budget import Budget, OutOfTime

pytestmark = pytest.mark.usefixtures("quiet_numpy")


def searching(problem, cutoff, threads, visit=lambda *_: None):
    standard, budget = standard_form(problem)[0], Budget()
    search = TreeSearch(Root(standard, budget, None), budget, lambda: cutoff, visit)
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


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_the_bound_rises_to_the_optimum_and_never_past_it(threads):
    helped = 0
    for seed in range(3):
        problem, best = partition(seed)
        search = searching(problem, best + 1e-3, threads)
        while not search.finished:
            search.run(2e-3)
            assert search.bound <= best + 1e-7
        assert search.bound == pytest.approx(best, abs=1e-5) and search.closed == pytest.approx(1)
        helped += sum(account.calls > 0 for account in search.accounts if account.name == "LP") > 1
    assert (helped > 0) == (threads > 1)


def test_points_are_visited_on_the_caller_s_thread_and_its_error_ends_the_helpers():
    problem, _ = partition(0)
    before, seen = threading.active_count(), []

    def visit(*_):
        seen.append(threading.current_thread())
        if len(seen) == 60:
            raise OutOfTime

    with pytest.raises(OutOfTime):
        searching(problem, 1e3, 3, visit).run(10)
    assert set(seen) == {threading.current_thread()} and threading.active_count() == before


def test_one_thread_repeats_itself():
    problem, best = partition(1)
    first, second = (searching(problem, best + 1e-3, 1) for _ in range(2))
    first.run(0.02)
    second.run(0.02)
    assert (first.nodes, first.bound) == (second.nodes, second.bound) and first.nodes > 20


def test_the_search_goes_depth_first_when_memory_is_short(monkeypatch):
    most = []
    for memory in (1e9, 0.0):
        monkeypatch.setattr(tuning, "NODE_MEMORY", memory)
        monkeypatch.setattr(tuning, "PROVING", tuning.PROVING._replace(most_backtracks=0))
        search, waiting = searching(partition(0)[0], 5.0, 1), []
        while not search.finished and search.nodes < 3000:
            search.run(1e-4)
            waiting.append(search.waiting)
        most.append(max(waiting))
    assert most[1] < most[0] / 3


def test_a_kernel_that_cannot_grow_ends_the_search_with_no_proof(fork_patch):
    def no_memory(*_):
        raise MemoryError

    fork_patch.setattr(trail, "grown", no_memory)
    result = solve(partition(0)[0], time_limit=10)
    assert result.status != "optimal" and any("MemoryError" in note for note in result.notes)
