"""Annealing over binaries, against trying every point."""

import numpy as np
import pytest
from stating import feasible_values, model

from octagon_cli import solve
from octagon_cli.find.flips import Flips
from octagon_cli.find.polynomial import binary_model, is_binary
from octagon_cli.presolve.standard import standard_form

NAMES = [f"b{k}" for k in range(12)]
POINTS = (np.arange(2**12)[:, None] >> np.arange(12) & 1).astype(float)
ROWS = {
    "none": [],
    "assignment": [f"b{k} + b{k + 1} + b{k + 2} == 1" for k in range(0, 12, 3)],
    "cardinality and capacity": [
        " + ".join(NAMES) + " == 5",
        " + ".join(f"{k + 1}*b{k}" for k in range(12)) + " <= 27",
    ],
}


def polynomial(seed, rows):
    rng = np.random.default_rng(seed)
    terms = [f"({rng.normal():.2f})*{'*'.join(rng.choice(NAMES, rng.integers(1, 5)))}" for _ in range(40)]
    return model(f"min {' + '.join(terms)} + sqr(b0 - 2*b5 + 0.5)", rows, NAMES, **dict.fromkeys(NAMES, (0, 1)))


@pytest.mark.parametrize("rows", ROWS)
@pytest.mark.parametrize("seed", range(4))
def test_the_kernel_finds_the_optimum_and_knows_its_value(seed, rows):
    problem = polynomial(seed, ROWS[rows])
    flips = Flips(binary_model(standard_form(problem)[0]), 12, seed)
    assert flips.mend(10**6, 1.0)
    flips.anneal(10**6, 1.0, 0.1, 2.0)
    X, values = feasible_values(problem, flips.best_point[None])
    assert len(X) and values[0] == pytest.approx(feasible_values(problem, POINTS)[1].min())
    assert flips.record == pytest.approx(values[0] - problem.tape.at(np.zeros(12))[-1])


def test_it_applies_to_polynomials_of_binaries_only():
    assert not is_binary(standard_form(model("min a*x", (), "a", a=(0, 1), x=(0, 3)))[0])
    assert binary_model(standard_form(model("min exp(a + b)", (), "ab", a=(0, 1), b=(0, 1)))[0]) is None
    assert solve(model("min exp(a*b) - a - b", (), "ab", a=(0, 1), b=(0, 1))).objective == pytest.approx(0)
