"""The semidefinite search and the Lagrangian never pass the optimum, and close gaps that the LP leaves open."""

import math
import os
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from quadratic_models import largest_cut, max_cut, random_qcqp, text
from stating import model

from octagon_cli import solve, tuning
from octagon_cli.engine.root import Root
from octagon_cli.presolve.standard import standard_form
from octagon_cli.prove.semidefinite.lagrangian import lagrangian_bound
from octagon_cli.prove.semidefinite.polyhedron import Polyhedron
from octagon_cli.prove.semidefinite.program import is_quadratic, on_cube
from octagon_cli.prove.semidefinite.search import SemidefiniteSearch
from octagon_cli.prove.semidefinite.spectrum import Face
from octagon_cli.repair.duals import duals_at
from octagon_cli.state.budget import Budget

pytestmark = pytest.mark.usefixtures("quiet_numpy")

MODELS = int(os.environ.get("OCTAGON_FUZZ", 42))


def program_of(problem):
    standard = standard_form(problem)[0]
    return standard, on_cube(standard, standard.lower, standard.upper) if is_quadratic(standard) else None


def searched(problem, cutoff, work):
    standard, program = program_of(problem)
    box = np.array([standard.lower, standard.upper])
    search = SemidefiniteSearch(standard, program, box, Budget(), lambda: cutoff, lambda _: None)
    search.run(work)
    return search


def root_bound(problem):
    root = Root(standard_form(problem)[0], Budget(), None, ["odd cycles"])
    list(root.solve(lambda: math.inf, 0.1, lambda: True))
    return root.bound


def test_the_search_keeps_the_best_point_of_a_random_model_and_nearly_reaches_it():
    sharp = 0
    for seed in range(MODELS):
        problem, ((least, _), *_) = random_qcqp(seed)
        if (program := program_of(problem)[1]) and program.size > 1:
            bound = searched(problem, float(least) + 0.01 * abs(float(least)) + 1e-7, 0.08).bound
            assert bound <= least, seed
            sharp += bound >= least - 1e-3 * abs(least)
    assert sharp > MODELS / 2


def test_any_multipliers_give_a_lagrangian_bound():
    for seed in range(MODELS):
        (problem, ((least, x), *_)), rng = random_qcqp(seed), np.random.default_rng(seed)
        standard, program = program_of(problem)
        for size in (0.0, 1e-9, 1.0, 1e9) if program and program.size > 1 else ():
            multipliers = size * rng.normal(size=len(standard.problem.rows))
            assert lagrangian_bound(program, multipliers, program.to_cube(x))[0] <= least, seed


@pytest.mark.parametrize("size", [1e-12, 1.0, 1e12])
def test_the_bound_on_a_face_holds_in_exact_arithmetic_where_the_form_cancels(size):
    """S is semidefinite on the face only, and 0 at one of its corners, up to the rounding of its entries."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        z, E = np.append(1, rng.choice([-1, 1], 4)), rng.integers(-3, 4, (2, 5)).astype(float)
        E[:, 0] -= E @ z
        B, W = rng.normal(size=(3, 5)), 1e6 * rng.normal(size=(2, 5))
        B[:, 0] -= B @ z
        S = size * (B.T @ B + E.T @ W + W.T @ E)
        corners = [c for c in product([1], *[[-1, 0, 1]] * 4) if not (E @ c).any()]
        least = min(sum(Fraction(S[i, j]) * c[i] * c[j] for i in range(5) for j in range(5)) for c in corners)
        assert least - 1e-4 * size <= Face(E, np.zeros(2), 5.0).least(S) <= least


def test_equations_with_no_solution_end_the_search():
    rows = ["a + b + c == 1", "a - b == 0.5", "b - c == 0.25", "a + 2*c == 0.75", "a + b - c == 0.1"]
    problem = model("min a*b - c*c", rows, **dict.fromkeys("abc", (-9, 9)))
    standard = standard_form(problem)[0]
    box = np.array([problem.lower, problem.upper])
    search = SemidefiniteSearch(standard, on_cube(standard, *box), box, Budget(), lambda: 0.0, lambda _: None)
    search.run(1.0)
    assert search.finished and search.bound == 0


def test_the_root_proves_a_dense_cut():
    rng = np.random.default_rng(0)
    edges = {pair: int(rng.integers(-9, 10)) for pair in combinations(range(16), 2)}
    problem, least = max_cut(edges, 16), -largest_cut(edges, 16)
    search = searched(problem, least - 1e-3, 1.0)
    assert search.finished and search.nodes == 1 and root_bound(problem) < least - 20


def test_a_dense_assignment_is_proven_by_the_semidefinite_relaxation():
    """Each item goes to one of three groups, and the optimum is found by trying every partition."""
    rng, n = np.random.default_rng(1), 14
    costs = {pair: int(rng.integers(1, 20)) for pair in combinations(range(n), 2)}
    weights = {
        (3 * i + k, 3 * j + m): w * (1 + 2 * (k == m))
        for (i, j), w in costs.items()
        for k in range(3)
        for m in range(3)
    }
    names = [f"x{k}" for k in range(3 * n)]
    rows = [f"x{3 * i} + x{3 * i + 1} + x{3 * i + 2} == 1" for i in range(n)]
    result = solve(
        model(f"min {text(weights)}", rows, names, **dict.fromkeys(names, (0, 1))), time_limit=120, threads=1
    )
    groups = np.indices((1,) + (3,) * (n - 1), np.int8).reshape(n, -1)
    least = sum(w * (1 + 2 * (groups[i] == groups[j])).astype(np.int16) for (i, j), w in costs.items()).min()
    assert (result.status, result.objective, result.bound_source) == ("optimal", least, "semidefinite relaxation")


@pytest.mark.parametrize("rows", [["a >= 100.000005", "a - b <= 0"], ["a - b >= 0.0000004", "b - a >= 0.0000004"]])
def test_a_dense_model_with_no_exact_point_is_not_optimal_at_its_first_point(rows):
    rng, names = np.random.default_rng(0), [f"x{k}" for k in range(36)]
    objective = f"min {text({pair: rng.integers(-50, 51) for pair in combinations(range(36), 2)})}"
    box = dict.fromkeys(names, (0, 1))
    least = solve(model(objective, **box), time_limit=120, threads=1).objective
    result = solve(model(objective, rows, a=(0, 200), b=(0, 100), **box), time_limit=120, threads=1)
    assert result.objective == pytest.approx(least, rel=1e-4) and result.dual_bound <= least + 1e-3


def test_long_ranged_rows_are_not_multiplied_out():
    rng, names = np.random.default_rng(0), [f"x{k}" for k in range(200)]
    bodies = [text({(k,): rng.integers(1, 9) for k in range(200)}) for _ in range(40)]
    rows = [f"{body} {side}" for body in bodies for side in ("<= 600", ">= 300")]
    program = program_of(model("min x0*x1", rows, names, **dict.fromkeys(names, (0, 1))))[1]
    assert Polyhedron(program).rows.entries < 500_000


def sphere_model(n):
    """The least of an indefinite quadratic form on the unit sphere is its least eigenvalue."""
    Q = np.random.default_rng(2).integers(-9, 10, (n, n))
    weights = {(i, j): Q[i, j] for i in range(n) for j in range(n)}
    row = " + ".join(f"sqr(x{k})" for k in range(n))
    values, vectors = np.linalg.eigh((Q + Q.T) / 2)
    return (
        model(f"min {text(weights)}", [f"{row} == 1"], **{f"x{k}": (-2, 2) for k in range(n)}),
        values[0],
        vectors[:, 0],
    )


def test_the_lagrangian_proves_the_least_eigenvalue():
    problem, least, x = sphere_model(12)
    standard, program = program_of(problem)
    bound = lagrangian_bound(program, duals_at(standard.problem, x, checked=False).rows, program.to_cube(x))[0]
    assert least - 1e-6 < bound < least + 1e-12 and root_bound(problem) < least - 1


def test_a_solve_names_the_lagrangian(fork_patch):
    fork_patch.setattr(tuning, "MOST_SEMIDEFINITE_VARIABLES", 0)
    problem, least, _ = sphere_model(20)
    result = solve(problem, time_limit=120, threads=1)
    assert (result.status, result.bound_source) == ("optimal", "Lagrangian duality")
    assert result.objective == pytest.approx(least, rel=1e-5)
