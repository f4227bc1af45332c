"""Dynamic programming finds the least value of a polynomial of binaries, and its bound never passes that."""

import os
from itertools import combinations

import numpy as np
import pytest
from quadratic_models import exact, max_cut, stated
from stating import model

from octagon_cli import solve
from octagon_cli.presolve.multilinear import multilinear
from octagon_cli.presolve.standard import standard_form
from octagon_cli.prove import elimination

MODELS = int(os.environ.get("OCTAGON_FUZZ", 40))


def minimised(problem):
    polynomial = multilinear(standard_form(problem)[0])
    steps = elimination.minimise(polynomial, elimination.plan(polynomial))
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


@pytest.mark.parametrize("widest", [20, 2])
def test_the_bound_and_the_point_are_those_of_trying_every_point(widest, monkeypatch):
    """Narrow tables make it enumerate variables. Weights are large or tiny, and some variables are far from 0."""
    monkeypatch.setattr(elimination, "WIDEST_TABLE", widest)
    for seed in range(MODELS):
        rng = np.random.default_rng(seed)
        lower = (rng.choice([0, -1, 300], 7) * (seed % 3 == 0)).tolist()
        keys = [tuple(rng.integers(7, size=rng.integers(1, 5)).tolist()) for _ in range(14)]
        objective = {key: rng.normal() * 10.0 ** (rng.choice([0, 9, -9]) * (seed % 2)) for key in keys}
        problem, ((least, _), *_) = stated(objective, [], [[low, low + 1] for low in lower], range(7))
        bound, z = minimised(problem)
        slack = 1e-11 * float(exact({key: abs(w) for key, w in objective.items()}, [abs(low) + 1 for low in lower]))
        assert least - slack <= bound <= least, seed
        assert exact(objective, [low + z.get(k, 0) for k, low in enumerate(lower)]) <= least + slack, seed


def test_a_complete_graph_has_no_plan():
    problem = max_cut(dict.fromkeys(combinations(range(40), 2), 1), 40)
    assert elimination.plan(multilinear(standard_form(problem)[0])) is None


def test_variables_are_enumerated_where_many_tables_would_wait():
    """Each leaf has its own 19 of 22 hubs, and so leaves a table of its own until the hubs are eliminated."""
    hubs = list(combinations(range(22), 19))[:200]
    problem = max_cut({(hub, 22 + leaf): 1 for leaf, own in enumerate(hubs) for hub in own}, 222)
    order = elimination.plan(multilinear(standard_form(problem)[0]))
    assert sum(2 ** len(scope) for scope in set(map(tuple, order.scopes.values()))) < 2 * elimination.MOST_WAITING


def test_a_long_chain_of_short_products_is_proven():
    """Each product of four neighbouring spins can be made −1 in turn, by its last spin."""
    names = [f"b{k}" for k in range(120)]
    terms = ["*".join(f"(2*{name} - 1)" for name in names[k : k + 4]) for k in range(117)]
    result = solve(model(f"min {' + '.join(terms)}", (), names, **dict.fromkeys(names, (0, 1))), threads=1)
    assert (result.status, result.objective, result.bound_source) == ("optimal", -117, "dynamic programming")
