"""Rugged terms and their deep trees, against search on a grid."""

import numpy as np
import pytest
from stating import model

from octagon_cli import solve
from octagon_cli.find.deep_trees import DeepTrees
from octagon_cli.presolve.lifting import lift
from octagon_cli.presolve.standard import standard_form
from octagon_cli.search import driver, finders

pytestmark = pytest.mark.usefixtures("quiet_numpy")


def terms_of(objective, **bounds):
    return lift(standard_form(model(f"min {objective}", **bounds))[0]).terms


@pytest.mark.parametrize(
    ("objective", "bends"),
    [("sin(x) + 0.01*x*x", 6), ("sin(x/10)", 0), ("abs(x - 3)", 0), ("exp(x) - x*x", 0), ("floor(x/4.5)", 7)],
)
def test_bends_are_counted_where_they_are_many(objective, bends):
    assert [term.bends for term in terms_of(objective, x=(0, 20))] == [bends]


def test_a_rugged_function_of_two_variables_is_one_term():
    (term,) = terms_of("x*sin(x + y) + y*cos(x - y)", x=(0, 20), y=(0, 20))
    assert term.inputs == (0, 1) and term.bends > 3
    assert len(terms_of("x*sin(x + y) + y*cos(x - y)", x=(0, 1), y=(0, 1))) > 1
    assert not any(term.bends for term in terms_of("x*sin(x + y)", x=(0, 20), y=(0, np.inf)))


@pytest.fixture
def by_deep_trees(fork_patch):
    fork_patch.setattr(finders, "FINDERS", [DeepTrees])
    fork_patch.setattr(driver, "Provers", lambda *_: None)

    def run(problem):
        result = solve(problem, effort=0.3)
        assert result.incumbents[-1].source == "deep tree MIO"
        return result.objective

    return run


@pytest.mark.parametrize("integer", [(), ("x0", "x3")])
def test_dispatch_with_valve_points_is_as_good_as_dynamic_programming(by_deep_trees, integer):
    rng, grid, names = np.random.default_rng(0), np.arange(0, 100.01, 0.125), [f"x{k}" for k in range(8)]
    least, costs = np.zeros(1), []
    for name, (a, b, c) in zip(names, rng.uniform((1, 20, 0.1), (2, 60, 0.3), (8, 3)).round(3)):
        costs.append(f"{a}*{name} + abs({b}*sin({c}*{name}))")
        cost = np.where((name in integer) & (grid % 1 > 0), np.inf, a * grid + np.abs(b * np.sin(c * grid)))
        least = np.min([np.pad(least + w, (k, 800 - k), constant_values=np.inf) for k, w in enumerate(cost)], axis=0)
    problem = model(
        "min " + " + ".join(costs), [" + ".join(names) + " == 437"], integer, **dict.fromkeys(names, (0, 100))
    )
    assert least[437 * 8] - 8 < by_deep_trees(problem) <= least[437 * 8] + 1e-6


def test_points_on_islands_are_as_good_as_on_a_grid(by_deep_trees):
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 10, 201)] * 2))
    on = np.sin(1.5 * x + np.cos(y)) * np.cos(1.3 * y) >= 0.8
    use, gain = (x + y)[on], (x + 2 * y)[on]
    best = (gain[:, None] + gain)[use[:, None] + use <= 21].max()
    rows = [f"sin(1.5*{a} + cos({b}))*cos(1.3*{b}) >= 0.8" for a, b in ("ab", "cd")]
    problem = model("max a + 2*b + c + 2*d", [*rows, "a + b + c + d <= 21"], **dict.fromkeys("abcd", (0, 10)))
    assert best - 1e-6 <= by_deep_trees(problem) < best + 0.3
