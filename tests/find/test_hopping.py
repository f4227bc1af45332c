"""The augmented Lagrangian, the reduced space and basin hopping, against known answers."""

import math
from itertools import combinations

import numpy as np
import pytest
from stating import model

from octagon_cli import solve
from octagon_cli.find.hopping import BasinHopping
from octagon_cli.find.lagrangian import Lagrangian
from octagon_cli.presolve.elimination import DEEPEST, Reduced, reduced_space
from octagon_cli.presolve.standard import standard_form
from octagon_cli.search import driver, finders


def descend(problem, x, mu=0.0):
    standard = standard_form(problem)[0]
    tape, least, most, _ = Reduced.whole(standard)
    lagrangian, order = Lagrangian(tape, least, most, standard.integer), tape.variables
    lagrangian.rescale(np.ones(len(order)), np.ones(len(tape.roots)))
    x = np.array(x, float)
    x[order], estimate = lagrangian.solve(
        x[order], standard.lower[order], standard.upper[order], 10.0, mu, math.inf, 5000
    )
    return x, estimate, lagrangian


HS71 = model(
    "min a*d*(a + b + c) + c", ["a*b*c*d >= 25", "a*a + b*b + c*c + d*d == 40"], **dict.fromkeys("abcd", (1, 5))
)


def test_it_solves_hock_and_schittkowskis_problem_71():
    x, estimate, lagrangian = descend(HS71, [1, 5, 5, 1])
    assert estimate == pytest.approx(17.0140173, abs=1e-4) and lagrangian.violation < 1e-4
    assert x == pytest.approx([1, 4.743, 3.82115, 1.379408], abs=1e-2)


def test_it_backs_away_from_undefined_points():
    x, estimate, _ = descend(model("min x*x - 2*log(x - y)", x=(-5, 5), y=(0, 5)), [4, 3.9])
    assert x == pytest.approx([1, 0], abs=1e-2) and estimate == pytest.approx(1, abs=1e-4)


def test_the_penalty_makes_integers_whole():
    problem = model("min sqr(n - 2.3) + sqr(x - n)", (), "n", n=(0, 5), x=(0, 5))
    assert descend(problem, [4.5, 0], mu=0.01)[0] == pytest.approx([2, 2], abs=1e-2)


@pytest.mark.parametrize("seed", range(10))
def test_the_reduced_space_holds_the_same_model(seed):
    rng, names = np.random.default_rng(seed), [f"x{k}" for k in range(12)]
    rows = ["{} - 2*{} + {}*{} == 1".format(*rng.choice(names, 4, replace=False)) for _ in range(8)]
    standard = standard_form(model("min sqr(x0) + x1*x2", rows, **dict.fromkeys(names, (-50, 50))))[0]
    tape, least, most, restore = reduced_space(standard)
    x = restore(rng.uniform(-1, 1, 12))
    whole, part, count = standard.problem.tape.at(x), tape.at(x), len(restore.variables)
    errors = whole[:-1] - standard.problem.row_bounds[0]
    assert np.count_nonzero(np.abs(errors) < 1e-9) == count
    assert errors[np.abs(errors) > 1e-9] == pytest.approx((part[:-1] - least)[: 8 - count])
    assert part[8 - count :] == pytest.approx([*x[restore.variables], whole[-1]])
    assert (most[8 - count :] == 50).all() and not set(restore.variables) & set(tape.variables)


def test_a_long_chain_of_definitions_is_broken():
    rows = [f"x{k + 1} - 4*x{k}*(1 - x{k}) == 0" for k in range(30)]
    standard = standard_form(model("min x30", rows, **{f"x{k}": (0, 1) for k in range(31)}))[0]
    assert 30 / (DEEPEST + 1) <= len(reduced_space(standard).tape.variables) < 15


def test_hopping_alone_spreads_six_points_in_a_square(fork_patch):
    fork_patch.setattr(finders, "FINDERS", [BasinHopping])
    fork_patch.setattr(driver, "Provers", lambda *_: None)
    rows = [f"sqr(x{i} - x{j}) + sqr(y{i} - y{j}) - d >= 0" for i, j in combinations(range(6), 2)]
    result = solve(model("max d", rows, d=(0, 2), **{f"{c}{k}": (0, 1) for c in "xy" for k in range(6)}), goal="point")
    assert result.objective == pytest.approx(13 / 36, abs=1e-5) and result.incumbents[-1].source == "basin hopping"
