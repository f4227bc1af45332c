"""Each finder has a model on which the other finders, given the same work, end at a clearly worse point.

Every model here minimises. No prover runs, and the limit is work, which is counted and not timed.
"""

from collections.abc import Callable
from contextlib import closing
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest
from stating import model

from octagon_cli.find.deep_trees import DeepTrees
from octagon_cli.find.evolution import Evolution
from octagon_cli.find.hopping import BasinHopping
from octagon_cli.find.local_search import LocalSearch
from octagon_cli.find.neighbourhoods import Neighbourhoods
from octagon_cli.find.starts import ExtraStarts
from octagon_cli.find.tree_mio import WholeBox
from octagon_cli.learned.radial.model import Expansion
from octagon_cli.model.problem import Problem
from octagon_cli.repair.repairer import Repairer
from octagon_cli.search import finders
from octagon_cli.search.context import Place, SearchContext
from octagon_cli.search.presolved import Presolved
from octagon_cli.settings import Settings
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events
from octagon_cli.state.exchange import Exchange
from octagon_cli.state.incumbents import Incumbents

pytestmark = pytest.mark.usefixtures("quiet_numpy")


def named(letter, count):
    return [f"{letter}{k}" for k in range(count)]


def planted_triples(terms=200):
    """Return a sum of products of three signs, and its optimum: hidden signs make every term −1 at once."""
    rng, names = np.random.default_rng(0), named("x", 40)
    hidden, signs = rng.choice([-1, 1], 40), [f"(2*{name} - 1)" for name in names]
    triples = [rng.choice(40, 3, replace=False) for _ in range(terms)]
    objective = " + ".join(f"({-hidden[triple].prod()})*{'*'.join(signs[k] for k in triple)}" for triple in triples)
    return model(f"min {objective}", (), names, **dict.fromkeys(names, (0, 1))), -terms


def spread_points():
    """Return the spreading of ten points in the unit square, and minus the square of their best least distance."""
    rows = [f"sqr(x{i} - x{j}) + sqr(y{i} - y{j}) - d >= 0" for i, j in combinations(range(10), 2)]
    return model("min -d", rows, d=(0, 2), **dict.fromkeys(named("x", 10) + named("y", 10), (0, 1))), -(0.42127954**2)


def integer_chain():
    """Return a convex model of wide integers whose continuous optimum is integral, and that optimum."""
    names, hidden = named("n", 60), np.random.default_rng(0).integers(-40, 40, 60)
    links = [f"sqr({a} - {b} + ({step}))" for a, b, step in zip(names, names[1:], np.diff(hidden))]
    return model(f"min sqr(n0 - ({hidden[0]})) + {' + '.join(links)}", (), names, **dict.fromkeys(names, (-50, 50))), 0


def valve_points():
    """Return a dispatch of eight units with rugged costs, and its least value on a grid, by dynamic programming."""
    names, grid, least, costs = named("x", 8), np.arange(0, 100.01, 0.125), np.zeros(1), []
    for name, (a, b, c) in zip(names, np.random.default_rng(0).uniform((1, 20, 0.1), (2, 60, 0.3), (8, 3)).round(3)):
        costs.append(f"{a}*{name} + abs({b}*sin({c}*{name}))")
        before, least = least, np.full(len(least) + len(grid) - 1, np.inf)
        for k, cost in enumerate(a * grid + np.abs(b * np.sin(c * grid))):
            least[k : k + len(before)] = np.minimum(least[k : k + len(before)], before + cost)
    problem = model(f"min {' + '.join(costs)}", [f"{' + '.join(names)} == 437"], **dict.fromkeys(names, (0, 100)))
    return problem, least[437 * 8]


def linear_program():
    """Return a model with no nonlinear term to start from and no integer to free, and its optimum."""
    return model("min -x - y", ["x + 2*y <= 4", "2*x + y <= 5"], x=(0, 9), y=(0, 9)), -3


def lot_sizing(periods=30):
    """Return a production plan with set-up, storage and concave costs, and the best value by Wagner and Whitin's rule.

    The rule makes each lot the demand of some whole periods. It is exact unless the cap of 40 on a lot binds.
    """
    rng, least = np.random.default_rng(0), [3.0 * periods]
    demand, setup = rng.integers(1, 10, periods), rng.integers(10, 30, periods)
    for end in range(1, periods + 1):
        lots = [(k, demand[k:end]) for k in range(end) if demand[k:end].sum() <= 40]
        least.append(
            min(least[k] + setup[k] + lot @ np.arange(len(lot)) + 3 * (lot.sum() + 1) ** 0.5 - 3 for k, lot in lots)
        )
    costs = [f"{setup[k]}*b{k} + s{k} + 3*sqrt(x{k} + 1)" for k in range(periods)]
    rows = [f"{f's{k - 1}' if k else 0} + x{k} - s{k} == {demand[k]}" for k in range(periods)]
    rows += [f"x{k} <= 40*b{k}" for k in range(periods)]
    bounds = dict.fromkeys(named("b", periods), (0, 1)) | dict.fromkeys(
        named("x", periods) + named("s", periods), (0, 40)
    )
    return model(f"min {' + '.join(costs)}", rows, named("b", periods), **bounds), least[-1]


def trained_hills():
    """Return a kernel expansion of many narrow hills and hollows in six inputs, and its value in the deepest hollow."""
    rng = np.random.default_rng(0)
    f = Expansion(0, points := rng.uniform(0, 6, (60, 6)), rng.normal(size=60))
    f.name = "f"
    return model(f"min f({', '.join(named('x', 6))})", functions=[f], **dict.fromkeys(named("x", 6), (0, 6))), f.score(
        points
    ).min()


class Case(NamedTuple):
    """Within the work, the best point lies at most `on` above the known value. Without the finder, at least `off`."""

    make: Callable[[], tuple[Problem, float]]  # the model and its known value
    work: float
    on: float
    off: float
    absent: tuple[type, ...] = ()  # finders that are off in both runs
    seeds: int = 1  # the worst of so many runs counts, where one run may be lucky


CASES = {
    LocalSearch: Case(planted_triples, work=0.4, on=1e-6, off=40),
    ExtraStarts: Case(integer_chain, work=0.15, on=1e-6, off=10),
    # On models this small, the extra starts find the best basin as soon as hopping does.
    BasinHopping: Case(spread_points, work=0.3, on=1e-5, off=0.02, absent=(ExtraStarts,), seeds=4),
    DeepTrees: Case(valve_points, work=0.3, on=1e-6, off=2),
    WholeBox: Case(linear_program, work=0.1, on=1e-6, off=2),
    Neighbourhoods: Case(lot_sizing, work=0.5, on=50, off=100),
    Evolution: Case(trained_hills, work=0.3, on=1e-3, off=1),
}


def best_value(problem, work, goal, folder, seed=0):
    """Run the table of finders until the work is spent or the value reaches the goal, and return the best value."""
    settings, budget = Settings(seed=seed), Budget()
    events = Events(lambda _: None, budget, problem.sense)
    search = SearchContext(problem, settings, budget, events, Place(str(folder), Exchange(1, len(problem.names)), 0, 0))
    standard = Presolved(search).standard
    incumbents = Incumbents(problem, standard, settings, budget, events, search.function_reports.at_new_best)
    incumbents.offer(standard.start, "start")
    repair = Repairer(standard, settings, incumbents, search.backend, budget, search.rng, events.note)
    group = finders.Finders(search, standard, incumbents, repair)
    with closing(search.backend):
        while group.ready and budget.work < work and incumbents.value > goal:
            group.step()
    return incumbents.value


@pytest.mark.parametrize("finder", finders.FINDERS, ids=lambda finder: finder.__name__)
def test_the_point_is_worse_without_the_finder(finder, monkeypatch, tmp_path):
    make, work, on, off, absent, seeds = CASES[finder]
    problem, known = make()
    monkeypatch.setattr(finders, "FINDERS", [each for each in finders.FINDERS if each not in absent])
    assert all(best_value(problem, work, known + on, tmp_path, seed) <= known + on for seed in range(seeds))
    monkeypatch.setattr(finders, "FINDERS", [each for each in finders.FINDERS if each is not finder])
    assert any(best_value(problem, work, known + on, tmp_path, seed) >= known + off for seed in range(seeds))
