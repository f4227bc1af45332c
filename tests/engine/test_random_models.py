"""No claim contradicts brute force. `make fuzz` runs thousands of these models."""

import os

import casadi  # noqa: F401  (loaded once here, and not by every search)
import numpy as np
import pytest
from random_models import random_case, solved_case

from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.presolve.standard import standard_form
from octagon_cli.state.budget import Budget
from octagon_cli.state.witness import Witness

pytestmark = pytest.mark.usefixtures("quiet_numpy")

MODELS, BLOCK = int(os.environ.get("OCTAGON_FUZZ", 200)), 25


@pytest.mark.parametrize("first", range(0, MODELS, BLOCK))
def test_no_step_cuts_off_a_feasible_point(first):
    """The best point of the grid and another are witnesses in turn, each just below the cutoff."""
    watched = 0
    for seed in range(first, first + BLOCK):
        problem, X, values, _ = random_case(seed)
        standard, consistent = standard_form(problem)
        for k in {values.argmin(), seed % len(X)} if len(X) else ():
            print(seed, X[k])
            assert consistent
            budget, cutoff = Budget(), values[k] + 1e-3 * max(1, abs(values[k]))
            root = Root(standard, budget, Witness(problem, standard, X[k]))
            search = TreeSearch(root, budget, lambda cutoff=cutoff: cutoff, lambda *_: None)
            search.run(0.03)
            assert search.bound <= values[k] + 1e-6 * max(1, abs(values[k]))
            watched += 1
    assert watched > BLOCK / 2


@pytest.mark.parametrize("first", range(10**6, 10**6 + (MODELS if MODELS > 200 else 2 * BLOCK), BLOCK))
def test_solves_agree_with_brute_force_and_end_proven(first):
    cases = {seed: solved_case(seed) for seed in range(first, first + BLOCK)}
    assert not {seed: wrong for seed, (wrong, _) in cases.items() if wrong}
    assert np.mean([proven for _, proven in cases.values() if proven is not None]) > 0.6
