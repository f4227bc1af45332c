"""Each reduction keeps the optimum, alone or with all others, and has a model on which it does its job."""

import json
import os
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from running import octagon
from stating import FREE, INF, model

from octagon_cli import solve
from octagon_cli.model.check import check
from octagon_cli.model.problem import SOS
from octagon_cli.presolve.components import components
from octagon_cli.presolve.reductions.table import PRIMAL, REDUCTIONS
from octagon_cli.presolve.standard import standard_form
from octagon_cli.prove.components import Components
from octagon_cli.search import portfolio
from octagon_cli.state.witness import Witness

pytestmark = pytest.mark.usefixtures("quiet_numpy")

MODELS, BLOCK = int(os.environ.get("OCTAGON_FUZZ", 200)), 100
UNIT = (0, 1)

CASES = {  # the model, the open variables and the rows that are left, and the optimum
    "fixed columns": (model("min x + y", ["x + 2*y >= 5"], x=(0, 9), y=(1, 1)), 1, 1, 4),
    "singleton rows": (model("min sqr(x)", ["4*x >= 2"], x=FREE), 1, 0, 0.25),
    "redundant rows": (model("min -x*y", ["x + y <= 2"], x=UNIT, y=UNIT), 2, 0, -1),
    "dual fixing": (model("min x + sqr(y - 3)", ["x + exp(y) <= 99"], x=(1, 5), y=(0, 4)), 1, 1, 1),
    "doubleton equations": (
        model("min sqr(y) - z", ["x + 2*y == 4", "x + z <= 3"], x=(0, 2), y=(0, 9), z=(0, 9)),
        *(2, 1, 0),
    ),
    "implied free columns": (
        model("min sqr(y - 2) + sqr(z - 2)", ["x == y + z", "x <= 2"], x=(0, INF), y=(0, 9), z=(0, 9)),
        *(2, 1, 2),
    ),
    "singleton columns": (model("min -x - y", ["x*x + y*y + s == 2"], x=(0, 2), y=(0, 2), s=(0, INF)), 2, 1, -2),
    "duplicate rows": (model("min x + y", ["x*y >= 1", "-2*x*y <= -8"], x=(0, 9), y=(0, 9)), 2, 1, 4),
    "dominated rows": (model("min -a*b - c", ["a + b <= 1", "a + b + c <= 1"], a=UNIT, b=UNIT, c=UNIT), 3, 1, -1),
    "concave variables": (model("min x*y - sqr(x - 0.25) + sqr(y)", x=UNIT, y=(-1, 1)), 2, 0, -0.8125),
}


@pytest.mark.parametrize("name", REDUCTIONS)
def test_the_reduction_does_its_job_and_the_answer_is_the_model_s(name):
    problem, variables, rows, optimum = CASES[name]
    standard = standard_form(problem, [name])[0]
    assert standard.reductions == {name: 1}
    assert (np.count_nonzero(standard.lower < standard.upper), len(standard.problem.rows)) == (variables, rows)
    result = solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, abs=1e-5)
    assert check(problem, np.array(list(result.variables.values()))).violation <= 1e-6


def random_model(seed):
    """Seven variables on a grid, in short rows of every kind that a reduction looks for, and a point that fits them.

    Variables are shifted and rows are scaled. Each number is a short binary fraction, so the grid is checked exactly.
    """
    rng, names = np.random.default_rng(seed), [f"v{k}" for k in range(7)]
    shift, widths = rng.choice([0, 0, 0, -2, 4096], 7), rng.choice([0, 1, 1, 1, 2, 3], 7)
    X = np.array(list(product(*(np.arange(w + 1) + s for w, s in zip(widths, shift)))), float)
    inside, rows, a = rng.choice(X), [], np.eye(7)[0]
    for _ in range(rng.integers(1, 6)):
        fresh = rng.choice([-2, -1, -1, 0.5, 1, 1, 3], 7) * (rng.permutation(7) < rng.integers(1, 4))
        a = [fresh, fresh, fresh, a * rng.choice([-1, 2]), a + np.eye(7)[rng.integers(7)]][rng.integers(5)]
        factor, curved = 2.0 ** rng.choice([0, 0, 0, -20, 20]), rng.random() < 0.15
        body = " + ".join(f"({float(factor * w)!r})*{name}" for w, name in zip(a, names))
        side = a @ inside + curved * (inside[0] - shift[0]) ** 2
        sense, slack = [("==", 0), ("<=", rng.integers(3)), (">=", -rng.integers(3))][rng.integers(3)]
        rows.append(f"{body} + {curved * factor}*sqr(v0 - {shift[0]}) {sense} {float(factor * (side + slack))!r}")
    cost = " + ".join(f"({c})*{name}" for c, name in zip(rng.choice([-2, -1, 0, 0, 0.5, 3], 7), names))
    curve = rng.choice(["0", f"-sqr(v1 - {shift[1]} - 0.25)", f"(v1 - {shift[1]})*(v2 - {shift[2]})", "sqr(v1 - v2)"])
    bounds = {name: (s, s + w) for name, s, w in zip(names, shift, widths)}
    more = {"sos": (SOS("set", 1, (5, 6)),)} if seed % 7 == 0 and not inside[5] * inside[6] else {}
    integer = [name for name in names if rng.random() < 0.4]
    problem = model(f"{rng.choice(['min', 'max'])} {cost} + {curve}", rows, integer, more=more, **bounds)
    values, (least, most) = problem.tape.values(X), problem.row_bounds
    feasible = ((least <= values[:, :-1]) & (values[:, :-1] <= most)).all(axis=1) & (
        (X[:, 5] * X[:, 6] == 0) | (not more)
    )
    return problem, X[feasible], problem.sense * values[feasible, -1]


def assert_way_back_holds(problem, standard, rng):
    """Each point of the reduced model, on a finer grid, stands for one of the model with the same value."""
    steps = np.where(standard.integer, 1.0, 0.5)
    lower, upper = standard.problem.lower, standard.problem.upper
    X = np.ceil(rng.uniform(lower - steps, upper, (200, 7)) / steps) * steps
    values, (least, most) = standard.problem.tape.values(X), standard.problem.row_bounds
    fits = ((least <= values[:, :-1]) & (values[:, :-1] <= most)).all(axis=1) & ((lower <= X) & (X <= upper)).all(
        axis=1
    )
    fits &= (X[:, 5] * X[:, 6] == 0) | (not problem.sos)
    for x, value in zip(X[fits][:5], values[fits, -1]):
        checked = check(problem, standard.restore(x))
        assert checked.violation <= 1e-9 and problem.sense * checked.objective == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("first", range(0, MODELS, BLOCK))
def test_each_point_of_a_random_model_maps_to_one_that_is_no_worse_and_back(first):
    made = set()
    for seed in range(first, first + BLOCK):
        print(seed)
        (problem, X, values), rng = random_model(seed), np.random.default_rng(seed)
        for names in (REDUCTIONS, PRIMAL, *([name] for name in REDUCTIONS)):
            standard, consistent = standard_form(problem, names)
            assert consistent
            made |= standard.reductions.keys()
            for k in {values.argmin(), *rng.integers(len(X), size=2)} if standard.reductions else ():
                witness = Witness(problem, standard, X[k])
                assert witness.value <= values[k] + 1e-9 and not (witness.x % 1)[standard.integer].any()
                assert check(problem, standard.restore(witness.x)).violation <= 1e-9
            if standard.reductions:
                assert_way_back_holds(problem, standard, rng)
    assert len(made) >= len(REDUCTIONS) - 1


@pytest.mark.parametrize("seed", range(20))
def test_the_solve_of_a_random_model_is_as_good_as_its_grid(seed):
    problem, _, values = random_model(seed)
    result = solve(problem)
    assert result.status == "optimal" and problem.sense * result.dual_bound <= values.min() + 1e-7


def exact_activity(graph, node, x):
    weights, constant = graph.affine(node)
    return Fraction(constant) + sum(Fraction(w) * x[graph.data[term]] for term, w in weights.items())


@pytest.mark.parametrize("first", range(0, MODELS, BLOCK))
def test_a_rational_point_of_rows_with_large_tiny_and_cancelling_weights_is_kept_exactly(first):
    """Each equation defines one more variable, whose value is then no double. The inequalities are tight."""
    numbers, count = [1, -1, 1, -1, 2, 0.1, 0.3, -3, 1 + 2**-52, 1e-9, 1e12], 0
    for seed in range(first, first + BLOCK):
        rng, names = np.random.default_rng(seed), [f"v{k}" for k in range(7)]
        x, rows = [Fraction(rng.choice([0.1, -7, 1e6, 1e-8])) for _ in range(3)], []
        for k in range(3, 12):
            weights = {j: float(rng.choice(numbers)) for j in rng.choice(len(x), rng.integers(1, 3), replace=False)}
            rest, body = (
                sum(Fraction(w) * x[j] for j, w in weights.items()),
                [f"({w!r})*v{j}" for j, w in weights.items()],
            )
            if k < 7:
                pivot, side = float(rng.choice(numbers)), float(rng.choice([0, 0, 1, 0.7]))
                x.append((Fraction(side) - rest) / Fraction(pivot))
                rows.append(f"{' + '.join(body)} + ({pivot!r})*v{k} == {side!r}")
            else:
                rows.append(f"{' + '.join(body)} <= {float(np.nextafter(float(rest), INF))!r}")
        near = [(np.nextafter(float(v), -INF), np.nextafter(float(v), INF)) for v in x]
        bounds = [[(low, INF), (-INF, high), FREE, (low - 1, high)][rng.integers(4)] for low, high in near]
        standard = standard_form(model("min v0*v1", rows, **dict(zip(names, bounds))), PRIMAL)[0]
        reduced, count = standard.problem, count + len(standard.restore.variables)
        x = [0 if k in standard.restore.variables else value for k, value in enumerate(x)]
        assert all(low <= v <= high for low, v, high in zip(reduced.lower.tolist(), x, reduced.upper.tolist())), seed
        assert all(row.lower <= exact_activity(reduced.graph, row.body, x) <= row.upper for row in reduced.rows), seed
    assert count > BLOCK


@pytest.mark.parametrize("shares", [(0.1, 0.2, 0.7), (0.05, 0.35, 0.6), (0.99, 0.0098, 0.0001994, 5.97e-7, 3e-9)])
def test_shares_that_sum_to_one_in_decimals_let_the_whole_flow_pass(shares):
    names = "abcde"[: len(shares)]
    rows = [*(f"{name} == {share}*f" for name, share in zip(names, shares)), f"{' + '.join(names)} == f"]
    result = solve(model("max f", rows, f=(0, 100), **dict.fromkeys(names, (0, INF))))
    assert (result.status, result.objective) == ("optimal", pytest.approx(100))


def test_costs_that_cancel_in_decimals_make_no_ray():
    problem = model("min a + b + c - f", ["a == 0.1*f", "b == 0.2*f", "c == 0.7*f"], **dict.fromkeys("abcf", (0, INF)))
    assert solve(problem, goal="point", effort=0.1).status != "unbounded"


def test_a_chain_of_substitutions_keeps_its_digits():
    rows, bounds = [f"x{k + 1} == 0.5*x{k} + 1" for k in range(60)], {f"x{k + 1}": FREE for k in range(60)}
    result = solve(model("max x0", rows, x0=(2.5, 4.7), **bounds))
    assert (result.status, result.objective) == ("optimal", pytest.approx(4.7))


def test_a_cost_that_cancels_under_a_pivot_of_three_is_exactly_zero():
    rows = ["3*x + 3*y == 6", "x + z*z - w <= 5", "y + w + z >= 8"]
    result = solve(model("min x + y + sin(z)", rows, x=FREE, y=FREE, w=FREE, z=(-2, 2)))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))


def test_a_slack_without_bounds_leaves_its_row_for_the_domain():
    result = solve(model("min x", ["log(x - 1) + s == 0", "x*x >= 4"], x=(-9, 9), s=FREE))
    assert (result.status, result.objective) == ("optimal", pytest.approx(2, abs=1e-5))


def test_several_solutions_keep_the_points_that_dual_fixing_cuts_off():
    problem = model("min sqr(x*x - 1)", ["x*x + s <= 9"], start={"x": 1, "s": 3}, x=(-2, 2), s=(0, 5))
    assert solve(problem, solutions=2).variables["s"] == 3
    assert solve(problem).variables["s"] == 0


def test_inspect_tells_what_was_removed(tmp_path):
    (tmp_path / "m.lp").write_text("Maximize\n x + y + z\nSubject To\n x - 2 y = 0\n x + z <= 7\n 2 z <= 9\nEnd\n")
    assert "doubleton equations" in octagon("inspect", tmp_path / "m.lp").stdout
    found = json.loads(octagon("inspect", tmp_path / "m.lp", "--json", "-").stdout)
    assert found["reductions"]["singleton rows"] == 1 and found["presolved"]["rows"] <= 1


def blocks(count, seed=0):
    """So many rugged models of two variables side by side, and the sum of their least values on a grid."""
    rng, terms, rows, bounds, total = np.random.default_rng(seed), [], [], {}, 0.0
    x, y = np.meshgrid(*[np.linspace(-3, 3, 601)] * 2)
    for k, (a, b, c) in enumerate(rng.uniform(1, 3, (count, 3)).round(2)):
        terms.append(f"sin({a}*x{k}*y{k}) + x{k}*y{k}/9 + sqr(x{k} - y{k})*cos({b}*x{k})/9")
        rows.append(f"x{k}*x{k} + y{k} <= {c}")
        bounds |= {f"x{k}": (-3, 3), f"y{k}": (-3, 3)}
        total += (np.sin(a * x * y) + x * y / 9 + (x - y) ** 2 * np.cos(b * x) / 9)[x * x + y <= c].min()
    return model(f"min {' + '.join(terms)} + 7", rows, **bounds), total + 7


@pytest.mark.parametrize("seed", range(3))
def test_components_are_proven_each_by_itself(seed):
    problem, on_grid = blocks(20, seed)
    result = solve(problem, time_limit=120)
    assert result.status == "optimal" and on_grid - 0.3 < result.dual_bound <= on_grid


def test_one_tree_does_not_prove_the_components(fork_patch):
    fork_patch.setattr(portfolio, "PROVERS", [each for each in portfolio.PROVERS if each is not Components])
    assert solve(blocks(20)[0], effort=0.05, time_limit=3).status == "feasible"


def test_a_fixed_variable_joins_no_components_and_an_sos_does():
    objective, bounds = "min sin(a*c) + sin(b*c) + sin(d) + 0.1*c", dict.fromkeys("abd", (0, 9)) | {"c": (2, 2)}
    parts = components(standard_form(model(objective, **bounds))[0])
    x = np.array([1.0, 2, 3, 2])
    total = sum(part.standard.problem.tape.at(x)[-1] for part in parts)
    assert len(parts) == 3 and total == pytest.approx(np.sin([2, 4, 3]).sum() + 0.2)
    joined = model(objective, more={"sos": (SOS("set", 1, (0, 1)),)}, **bounds)
    assert [part.own.tolist() for part in components(standard_form(joined)[0])][0] == [True, True, False, False]
