"""A bound that is rounded up to the objective's next value passes no value that the objective takes."""

import math
from itertools import combinations

import numpy as np
import pytest
from quadratic_models import at_least, stated
from stating import model

from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.presolve.granularity import granularity
from octagon_cli.presolve.standard import standard_form
from octagon_cli.state.budget import Budget


def test_no_value_is_passed_by_a_rounded_bound_or_lost_to_a_lowered_cutoff():
    found = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        unit, shift = rng.choice([1, 4, 0.1, 0.07, 1 / 3, 1e-3, 1e9]), int(rng.choice([0, 0, -5, 10**6]))
        objective = {key: unit * rng.integers(-9, 10) for key in [(0,), (1,), (2,), (0, 1), (2, 2)]}
        objective[(0,)] *= rng.choice([1, 1, 1 + 1e-15, 1 + 1e-9, 1 + 1e-5])
        objective[()] = rng.choice([0, math.pi, -1e12])
        problem, points = stated(objective, [], [[shift, shift + 1, shift + 2]] * 3, range(3))
        grid = granularity(standard_form(problem)[0])
        found += grid.step > 0
        for value, _ in points:
            for distance in (0.0, 1e-7, 0.5, 0.999999):
                assert grid.rounded_up(-at_least(-value) - distance * grid.step) <= value, seed
                assert grid.pruning_bound(math.nextafter(at_least(value), math.inf) + distance * grid.step) >= value, (
                    seed
                )
    assert found > 80


@pytest.mark.parametrize(
    ("objective", "step"),
    [
        ("4*i + 6*j", 2),
        ("0.1*i + 0.25*i*j + 7.77", 0.05),
        ("3*floor(x)", 3),
        ("i + x", 0),
        ("1e305*i + 0.0001*j", 0),
        ("i + sqrt(j)", 0),
    ],
)
def test_the_step(objective, step):
    problem = model(f"min {objective}", integer="ij", i=(0, 9), j=(0, 9), x=(0, 9))
    assert granularity(standard_form(problem)[0]).step == pytest.approx(step)


def test_a_root_closes_once_its_bound_passes_the_last_value_below_the_cutoff():
    """Two of three binaries must be 1, and the LP's bound is 0.45."""
    rows = [f"{p} + {q} >= 1" for p, q in combinations("abc", 2)]
    problem = model("min 0.3*(a + b + c)", rows, "abc", **dict.fromkeys("abc", (0, 1)))
    root = Root(standard_form(problem)[0], budget := Budget(), None, ["probing"])
    search = TreeSearch(root, budget, lambda: 0.5999, lambda *_: None)
    search.run(1.0)
    assert (search.bound, search.nodes) == (0.5999, 1) and not any(a.calls for a in root.accounts)
