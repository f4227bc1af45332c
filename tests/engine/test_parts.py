"""Each part of the engine loses no point, alone or with all others, and has a model on which it does its job."""

import math
import os
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from running import octagon
from stating import model

from octagon_cli import read, solve
from octagon_cli.engine.cuts.inequality import tightened_rows
from octagon_cli.engine.cuts.table import SEPARATORS, Separators
from octagon_cli.engine.lp.persistent import PersistentLp
from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.model.problem import SOS
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.standard import standard_form
from octagon_cli.state.budget import Budget
from octagon_cli.state.witness import Witness

pytestmark = pytest.mark.usefixtures("quiet_numpy")

MODELS, BLOCK = int(os.environ.get("OCTAGON_FUZZ", 100)), 50
OPTIONAL = [
    *SEPARATORS,
    *("coefficient tightening", "probing", "conflicts", "reduced costs", "restarts", "OBBT"),
    *("odd cycles", "RLT cuts"),
    *("propagation of disjunctions", "branching on logical rows", "branching at kinks"),
]


def all_but(*parts):
    return [part for part in OPTIONAL if part not in parts]


def linear(weights, names):
    return " + ".join(f"({float(w)!r})*{name}" for w, name in zip(weights, names))


def binaries(count):
    names = [f"b{k}" for k in range(count)]
    return names, dict.fromkeys(names, (0, 1))


def searched(problem, cutoff=math.inf, without=(), witness=None, root_only=False, work=2.0):
    standard, budget = standard_form(problem)[0], Budget()
    root = Root(standard, budget, None if witness is None else Witness(problem, standard, witness), without)
    root.thorough = True
    search = TreeSearch(root, budget, lambda: cutoff, lambda *_: None)
    search.run(work, lambda: root_only and search.nodes > 0)
    return root if root_only else search


def random_minlp(seed):
    """Nine integers, and three continuous variables that they switch on. Rows are scaled, and variables shifted.

    Returns the problem, and its points on a grid with their values. Every number is a short binary fraction, so the
    check of the rows is exact.
    """
    rng = np.random.default_rng(seed)
    steps = [np.arange(size) for size in rng.choice([2, 2, 2, 3], 9)] + [np.arange(3) * 1.5] * 3
    shift = rng.choice([0, 0, 0, -1, -7, 4096], 12) * (seed % 3 == 0)
    X = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 12)
    A = rng.integers(-12, 30, (5, 12)) * (rng.random((5, 12)) < 0.6) / rng.choice([1, 1, 4], (5, 1))
    A = np.vstack([A, np.c_[-rng.choice([3, 8, 1024]) * np.eye(3, 9), np.eye(3)]])
    inside = rng.choice(X[(X @ A[5:].T <= 0).all(axis=1)])
    upper = np.append(A[:5] @ inside + rng.integers(0, 9, 5) / 2, np.zeros(3))
    equation = (np.arange(8) == 0) & (seed % 4 == 0)
    upper[equation] = A[equation] @ inside
    X = X[((X @ A.T <= upper) & (~equation | (X @ A.T == upper))).all(axis=1)] + shift
    names, cost, factors = [f"v{k}" for k in range(12)], rng.integers(-20, 9, 12), 2.0 ** rng.choice([0, 0, -9, 14], 8)
    rows = [
        f"{linear(f * row, names)} {'==' if equal else '<='} {float(f * (side + row @ shift))!r}"
        for row, side, equal, f in zip(A, upper, equation, factors)
    ]
    curved = ["0", f"sqr(v9 - v10 - {shift[9] - shift[10]})", f"(v3 - {shift[3]})*(v11 - {shift[11]})"][seed // 3 % 3]
    bounds = {name: (s + own[0], s + own[-1]) for name, s, own in zip(names, shift, steps)}
    problem = model(f"min {linear(cost, names)} + {curved}", rows, names[:9], **bounds)
    return problem, X, problem.tape.values(X)[:, -1]


@pytest.mark.parametrize("first", range(0, MODELS, BLOCK))
def test_no_part_cuts_off_a_point_of_a_random_model(first):
    """The grid's best point and another are witnesses. With no witness, the bound stays below the best."""
    results = dict.fromkeys([*SEPARATORS, "conflicts"], 0)
    for seed in range(first, first + BLOCK):
        print(seed)
        problem, X, values = random_minlp(seed)
        for without in ((), all_but(OPTIONAL[seed % len(OPTIONAL)])):
            for k in (values.argmin(), values.argsort()[min(5, len(X) - 1)]):
                search = searched(problem, values[k] + 0.01, without, X[k], work=0.012)
                assert search.bound <= values.min() + 1e-6
            assert searched(problem, values.min() + 2, without, work=0.02).bound <= values.min() + 1e-6
            for account in search.accounts:
                results[account.name] = results.get(account.name, 0) + account.results
    assert all(results[name] for name in ("knapsack covers", "MIR and flow covers", "Gomory cuts", "conflicts"))


def decimal_rows(rng):
    """Three rows over four integers and two continuous columns, with large, tiny and cancelling weights.

    Returns the rows, the box, and the points of a grid that satisfy the rows in exact arithmetic. One is on each side.
    """
    base = rng.choice([0, 0, -3, 10**6], 6)
    ends = np.array([base, base + rng.choice([1, 1, 3], 6)], float)
    A = rng.integers(-30, 60, (3, 6)) / 10 * 10.0 ** rng.choice([0, 0, 0, -7, 6], (3, 6))
    A[1] = rng.choice([0, 1]) * -A[0] * (1 + 1e-9) + A[1] * rng.choice([1, 1e-6])
    grid = [[Fraction(v) for v in (np.unique([low, low + 1, high]))] for low, high in ends.T]
    points, exact = np.array(list(product(*grid))), np.array([[Fraction(a) for a in row] for row in A])
    activities = points @ exact.T
    upper = [math.nextafter(float(side), math.inf) for side in activities[rng.integers(len(points))]]
    rows = Rows()
    rows.add_block(np.arange(6), A, upper=upper)
    return rows, ends, points[(activities <= [Fraction(side) for side in upper]).all(axis=1)]


@pytest.mark.parametrize("first", range(0, MODELS, BLOCK))
def test_cuts_and_tightened_rows_hold_in_exact_arithmetic(first):
    integral, count = np.arange(6) < 4, 0
    for seed in range(first, first + BLOCK):
        rng = np.random.default_rng(seed)
        rows, ends, points = decimal_rows(rng)
        derived, lp = tightened_rows(rows, ends, integral)[0], PersistentLp(rows, np.zeros(6))
        for _ in range(4):
            lp.set_cost(rng.normal(size=6))
            if (x := lp.solve(ends).x) is not None:
                cuts = Separators(integral, None, ()).separate(lp, ends, np.clip(x, *ends), 1.0, True)[0]
                derived.extend(cuts)
                lp.rows.extend(cuts)
                count += len(cuts)
        for weights, low, high in derived:
            values = points[:, list(weights)] @ [Fraction(w) for w in weights.values()]
            assert low <= values.min() and values.max() <= high, seed
    assert count > BLOCK / 2


ROOT_CASES = {  # the model, its optimum, and the root's bound without the part
    "implied bounds": (
        model(
            "min 2*a - 3*x + y + z + 2*b - 3*u + v + w",
            ["x + y + z <= 3*a", "u + v + w <= 3*b"],
            "ab",
            **dict.fromkeys("xyzauvwb", (0, 1)),
        ),
        -2,
        -3.9,
    ),
    "cliques": (
        model(
            "min -a - b - c - d",
            [f"{p} + {q} <= 1" for p, q in combinations("abcd", 2)],
            "abcd",
            **dict.fromkeys("abcd", (0, 1)),
        ),
        -1,
        -2,
    ),
    "knapsack covers": (
        model("min -1.5*(a + b + c + d)", ["5*a + 6*b + 7*c + 8*d <= 17"], "abcd", **dict.fromkeys("abcd", (0, 1))),
        -3,
        -4,
    ),
    "MIR and flow covers": (
        model(
            "min 3*a + 3*b + s",
            ["x + y + s >= 7", "x <= 5*a", "y <= 5*b"],
            "ab",
            **dict.fromkeys("xys", (0, 9)),
            **dict.fromkeys("ab", (0, 1)),
        ),
        5,
        4.3,
    ),
    "Gomory cuts": (model("min -1.5*(x + y)", ["3*x + y <= 7", "x + 3*y <= 7"], "xy", x=(0, 9), y=(0, 9)), -4.5, -5),
    "coefficient tightening": (model("min 3*k - x - y", ["x + y <= 9*k"], "k", x=(0, 1), y=(0, 1), k=(0, 5)), 0, -1),
}


def test_every_separator_has_a_case():
    assert set(SEPARATORS) <= set(ROOT_CASES)


@pytest.mark.parametrize("part", ROOT_CASES)
def test_the_part_alone_closes_the_gap_of_a_root(part):
    problem, optimum, off = ROOT_CASES[part]
    needs = ["probing"] if part in ("implied bounds", "cliques") else []
    assert searched(problem, without=all_but(part, *needs), root_only=True).bound == pytest.approx(optimum, abs=1e-6)
    assert searched(problem, without=all_but(*needs), root_only=True).bound <= off


def test_tangents_at_the_best_point_close_a_convex_root_in_one_round():
    names = [f"x{k}" for k in range(30)]
    problem = model(f"min {' + '.join(f'exp({x}) - 2*{x}' for x in names)}", **dict.fromkeys(names, (-9, 9)))
    bounds = []
    for best in (None, np.full(30, math.log(2))):
        root = Root(standard_form(problem)[0], Budget(), None)
        root.best_point = lambda best=best: best
        list(root.solve(lambda: math.inf, 0.0, lambda: True))
        bounds.append(root.bound)
    assert bounds[0] < bounds[1] - 1 and bounds[1] == pytest.approx(60 - 60 * math.log(2), abs=1e-6)


def nodes_to_refute(problem, cutoff, *parts):
    search = searched(problem, cutoff, all_but(*parts))
    assert search.finished and search.bound == cutoff
    return search.nodes


def test_reduced_costs_save_most_nodes_of_a_knapsack():
    rng, (names, bounds), best = np.random.default_rng(0), binaries(20), np.zeros(301)
    weights = rng.integers(10, 60, 20)
    profits = weights + rng.integers(0, 30, 20)
    for weight, profit in zip(weights, profits):  # dynamic programming over the capacity
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    problem = model(f"min {linear(-profits, names)}", [f"{linear(weights, names)} <= 300"], names, **bounds)
    assert 2 * nodes_to_refute(problem, -best[-1] - 0.5, "reduced costs") < nodes_to_refute(problem, -best[-1] - 0.5)


def test_conflicts_save_most_nodes_of_a_formula_with_no_solution():
    rng, (names, bounds) = np.random.default_rng(0), binaries(100)
    clauses = [(rng.choice([-1, 1], 3), rng.choice(names, 3, replace=False)) for _ in range(520)]
    problem = model("min 0*b0", [f"{linear(s, v)} >= {1 - (s < 0).sum()}" for s, v in clauses], names, **bounds)
    assert nodes_to_refute(problem, math.inf, "conflicts") < 0.7 * nodes_to_refute(problem, math.inf)


def test_disjunctions_are_propagated_with_no_branching():
    bounds = {"x": (1, 5), "y": (0, 5), "z": (0, 5), "s": (3, 9)}
    more = {"sos": (SOS("set", 1, (0, 1, 2)),), "semicontinuous": (3,)}
    problem = model("min s - y - z", ["s + y >= 1"], more=more, **bounds)
    assert searched(problem, without=all_but("propagation of disjunctions"), root_only=True).bound == pytest.approx(3)
    assert searched(problem, without=all_but(), root_only=True).bound < -9


@pytest.mark.parametrize("seed", range(20))
def test_sets_and_semicontinuous_variables_get_the_optimum_of_enumeration(seed):
    rng, names = np.random.default_rng(seed), [f"x{k}" for k in range(8)]
    cost, load, order = rng.integers(-9, 3, 8), rng.integers(1, 9, 8), 1 + seed % 2
    more = {"sos": (SOS("one", order, (0, 1, 2, 3)), SOS("two", 1, (3, 4, 5))), "semicontinuous": (6, 7)}
    bounds = dict.fromkeys(names[:6], (-(seed % 3 == 0), 3)) | {"x6": (2, 3), "x7": (-3, -2)}
    problem = model(f"min {linear(cost, names)}", [f"{linear(load, names)} <= 20"], names, more=more, **bounds)
    X = np.array(list(product(*(sorted({0, *range(int(low), high + 1)}) for low, high in bounds.values()))))
    places = np.where(X[:, :4], np.arange(4), np.nan)
    spread = np.nan_to_num(np.fmax.reduce(places, axis=1) - np.fmin.reduce(places, axis=1))
    allowed = (X @ load <= 20) & (spread < order) & (np.count_nonzero(X[:, 3:6], axis=1) <= 1)
    best = X[allowed][(X[allowed] @ cost).argmin()]
    assert searched(problem, witness=best * 1.0).bound == pytest.approx(best @ cost)


def test_twelve_queens_are_placed(tmp_path):
    def alldiff(number, slope):
        return [f"L{number}", "o74", "12", *(line for k in range(12) for line in ("o0", f"v{k}", f"n{slope * k}"))]

    header = ["g3 1 1 0", "12 0 1 0 0 3", "0 1", "0 0", "12 12 12", "0 0 0 1", "0 0 12 0 0", "0 0", "0 0", "0 0 0 0 0"]
    lines = [*header, *alldiff(0, 0), *alldiff(1, 1), *alldiff(2, -1), "O0 0", "n0", "b", *["0 1 12"] * 12]
    (tmp_path / "queens.nl").write_text("\n".join(lines) + "\n")
    placed, budget = [], Budget()

    def visit(x, _):
        if all(len(set(x.round() + slope * np.arange(12))) == 12 for slope in (0, 1, -1)):
            placed.append(x)

    root = Root(standard_form(read(tmp_path / "queens.nl"))[0], budget, None)
    TreeSearch(root, budget, lambda: math.inf, visit).run(10.0, lambda: bool(placed))
    assert placed


def test_a_verbose_log_has_the_accounts(tmp_path):
    (tmp_path / "m.lp").write_text("Maximize\n x + y\nSubject To\n 3 x + y <= 7\n x + 3 y <= 7\nGeneral\n x y\nEnd\n")
    assert "LP: " in octagon("solve", tmp_path / "m.lp", "--verbose").stderr
    assert "LP: " not in octagon("solve", tmp_path / "m.lp").stderr


def test_an_integer_that_a_shifted_square_fixes_is_propagated_back():
    """Only 0 lies in the ball, and each other corner misses it by little."""
    names = [f"k{k}" for k in range(8)]
    ball = " + ".join(f"{k}*{k} - 0.987*{k}" for k in names)
    problem = model(f"min -({' + '.join(names)})", [f"{ball} <= 0"], names, **dict.fromkeys(names, (-1, 1)))
    assert nodes_to_refute(problem, -0.5) > 1


def test_a_knapsack_of_one_row_is_proven():
    bounds = dict.fromkeys("abcd", (0, 1))
    result = solve(model("max 9*a + 11*b + 13*c + 15*d", ["5*a + 6*b + 7*c + 8*d <= 17"], "abcd", **bounds))
    assert (result.status, result.objective, result.notes) == ("optimal", 28, ())


def test_a_tightened_row_keeps_the_point_that_satisfies_it_in_decimals():
    rows = [
        "2278.3*x + 1708.7*y + 0.001*z + 0.001*u + 0.001*v <= 3987000000.003",
        "x + y + z + u + v + w >= 2000002",
        "w + z + u <= 2",
    ]
    bounds = dict.fromkeys("xy", (10**6 - 1, 10**6)) | dict.fromkeys("zuvw", (0, 1))
    problem = model("max 10*z + 9*u + 8*v + 0.5*w + 100*(x - 1e6) + 100*(y - 1e6)", rows, "xyzuv", **bounds)
    assert searched(problem, -15).bound <= -27 + 1e-6


def test_a_semi_integer_whose_bound_is_just_above_an_integer_is_split_no_further():
    bounds = {"s": (0.1 * 3 * 10, 9), "x": (0, 9)}
    search = searched(model("min s + sin(3*x)", ["s + x >= 9.5"], "s", more={"semicontinuous": (0,)}, **bounds), 2.5)
    assert search.bound == pytest.approx(2, abs=1e-4)
