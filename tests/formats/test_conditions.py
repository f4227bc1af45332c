"""Logical constraints, complementarity and indicators: the check is honest, and the optimum is that of enumeration."""

import itertools
import math
import operator
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements
from running import BIN
from scipy.optimize import linprog

import octagon_cli.pyomo  # noqa: F401
from octagon_cli import InputError, solve
from octagon_cli.formats.lp.reader import parse_lp
from octagon_cli.formats.nl.reader import parse_nl
from octagon_cli.formats.pyomo.reader import from_pyomo
from octagon_cli.model.check import check
from octagon_cli.presolve.standard import standard_form

RELATIONS = {22: operator.lt, 23: operator.le, 24: operator.eq, 28: operator.ge, 29: operator.gt, 30: operator.ne}
CONNECTIVES = {
    "o20": (2, lambda a, b: a or b),
    "o21": (2, lambda a, b: a and b),
    "o34": (1, operator.not_),
    "o73": (2, operator.eq),
    "o72": (3, lambda a, b, c: b if a else c),
    "o70 3": (3, lambda *tests: all(tests)),
    "o71 3": (3, lambda *tests: any(tests)),
    "o62 n2 o59 3": (3, lambda *tests: sum(tests) >= 2),
    "o63 n1 o59 3": (3, lambda *tests: sum(tests) <= 1),
}


def logical_text(tests, bounds, objective="n0", integers=0):
    n = len(bounds)
    header = (
        f"g3 1 1 0\n{n} 0 1 0 0 {len(tests)}\n0 1\n0 0\n0 {n} 0\n0 0 0 1\n0 0 0 0 {integers}\n0 0\n0 0\n0 0 0 0 0\n"
    )
    segments = "".join(f"L{k} {test} " for k, test in enumerate(tests)).replace(" ", "\n")
    return header + segments + "O0 0\n" + objective.replace(" ", "\n") + "\nb\n" + "".join(f"{b}\n" for b in bounds)


def logical(*details, **more):
    return parse_nl(logical_text(*details, **more).encode(), "m", "m")


def random_test(rng, depth):
    """Its prefix form, and its truth at a point."""
    if not depth or rng.random() < 0.2:
        code, (j, k), w, c = (
            rng.choice(list(RELATIONS)),
            rng.sample(range(3), 2),
            rng.choice([0, 1, -2]),
            rng.randint(-3, 3) / 2,
        )
        return f"o{code} o0 v{j} o2 n{w} v{k} n{c}", lambda x: RELATIONS[code](x[j] + w * x[k], c)
    prefix, (count, combine) = rng.choice(list(CONNECTIVES.items()))
    texts, truths = zip(*(random_test(rng, depth - 1) for _ in range(count)))
    return " ".join([prefix, *texts]), lambda x: combine(*(truth(x) for truth in truths))


GRID = np.array(list(itertools.product(range(-2, 3), range(-2, 3), range(2))), float)
BOX = ["0 -2 2", "0 -2 2", "0 0 1"]


@pytest.mark.parametrize("integers", [0, 1, 3])
def test_a_logical_row_holds_just_where_it_is_true(integers):
    for seed in range(60):
        text, truth = random_test(random.Random(seed), seed % 4)
        problem, true = logical([text], BOX, integers=integers), [bool(truth(x)) for x in GRID]
        assert [check(problem, x).violation <= 1e-6 for x in GRID] == true, text
        standard, consistent = standard_form(problem)
        rows = standard.problem.tape.values(GRID)[:, :-1] <= standard.problem.row_bounds[1] + 1e-9
        within = ((GRID >= standard.lower) & (GRID <= standard.upper)).all(axis=1)
        assert (rows.all(axis=1) & within & consistent).tolist() == true, text


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_under_logic_is_that_of_enumeration(seed):
    rng = random.Random(seed)
    texts, truths = zip(*(random_test(rng, 2) for _ in range(2)))
    result = solve(logical(texts, BOX, "o54 3 o2 v0 v1 v1 o2 n-0.5 v2", 3), threads=1)
    values = [x[0] * x[1] + x[1] - x[2] / 2 for x in GRID if all(truth(x) for truth in truths)]
    assert (result.status, result.objective) == (("optimal", min(values)) if values else ("infeasible", None))


def test_a_closed_comparison_has_the_tolerance_and_a_strict_one_has_none():
    either = logical(["o20 o24 v0 n1 o29 v0 n3"], ["3"])
    assert [check(either, np.array([x])).violation <= 1e-6 for x in (1 + 1e-7, 1.01, 3, 3 + 1e-9)] == [1, 0, 0, 1]


@pytest.mark.parametrize("test", ["o20 o23 v0 n-1 o28 o43 v0 n1", "o72 o29 v0 n-1 o28 o43 v0 n1 n1"])
def test_what_is_not_evaluated_may_be_undefined(test):
    """x ≤ −1 or log x ≥ 1."""
    result = solve(logical([test], ["0 -9 9"], "o5 v0 n2"), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1, abs=1e-5))


def test_a_far_case_of_unbounded_variables_is_not_lost():
    """(x ≤ 1 or x ≥ 1e8) and x ≥ 2; and an indicator that is off where its row fails by 1e8."""
    result = solve(logical(["o20 o23 v0 n1 o28 v0 n1e8", "o28 v0 n2"], ["3"], "v0"), threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1e8))
    text = "min\n x - b\nst\n b = 1 -> x - y <= 0\n x - 2 y >= 1e8\nbin\n b\nend"
    result = solve(parse_lp(text, "m", "m"), threads=1)
    assert (result.status, result.variables["b"], result.objective) == ("optimal", 0, pytest.approx(1e8))


@pytest.mark.parametrize("seed", range(4))
def test_indicators_against_enumeration(seed):
    rng, upper = np.random.default_rng(seed), [None, 20][seed % 2]
    A, sides, cost = rng.integers(-4, 5, (6, 3)), rng.integers(-9, 3, 6), rng.integers(1, 5, 3)

    def terms(weights):
        return " ".join(f"{w:+} x{k}" for k, w in enumerate(weights))

    rows = "".join(f" b{i // 2} = {i % 2} -> {terms(A[i])} <= {sides[i]}\n" for i in range(6))
    bounds = "".join(f" x{k} <= {upper or 'inf'}\n" for k in range(3))
    result = solve(parse_lp(f"min\n {terms(cost)}\nst\n{rows}bounds\n{bounds}bin\n b0 b1 b2\nend", "m", "m"), threads=1)
    cases = (np.array(b) + [0, 2, 4] for b in itertools.product((0, 1), repeat=3))
    values = [lp.fun for on in cases if (lp := linprog(cost, A[on], sides[on], bounds=(0, upper))).success]
    best = ("optimal", pytest.approx(min(values), abs=1e-4)) if values else ("infeasible", None)
    assert (result.status, result.objective) == best


PAIRS = {
    "lower, lower": (lambda x, y: (x + y >= 1, y >= -1), lambda x, y: min(x + y - 1, y + 1) == 0),
    "lower, upper": (lambda x, y: (x >= 1, y <= 2), lambda x, y: min(x - 1, 2 - y) == 0),
    "upper, upper": (lambda x, y: (x <= y, x * y <= 2), lambda x, y: min(y - x, 2 - x * y) == 0),
    "equation": (lambda x, y: (x + y == 1, y), lambda x, y: x + y == 1),
    "range": (
        lambda x, y: (pyo.inequality(-1, x, 2), y - 1),
        lambda x, y: (x == -1 and y >= 1) or (x == 2 and y <= 1) or (-1 <= x <= 2 and y == 1),
    ),
    "within a bound": (lambda x, y: (x >= 0, y >= -5), lambda x, y: x == 0),
}


def paired(kind):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-3, 3)), pyo.Var(bounds=(-3, 3))
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y - 3) ** 2 - m.x)
    m.pair = Complementarity(expr=complements(*PAIRS[kind][0](m.x, m.y)))
    return m


@pytest.mark.parametrize("kind", PAIRS)
def test_a_pair_holds_just_where_it_is_true(kind):
    problem, points = from_pyomo(paired(kind), None)[0], list(itertools.product(range(-3, 4), repeat=2))
    assert [check(problem, np.array(x, float)).violation == 0 for x in points] == [PAIRS[kind][1](*x) for x in points]


def over_files():
    return pyo.SolverFactory("asl:octagon", executable=str(BIN / "octagon"))


@pytest.mark.parametrize(
    ("kind", "how", "best"),
    [
        ("lower, lower", "", 11.875),
        ("lower, lower", "file", 11.875),
        ("lower, upper", "mpec.nl", -2),
        ("lower, upper", "mpec.standard_form", -2),
        ("upper, upper", "file", 2 * (3 - 2**0.5) ** 2 - 2**0.5),
        ("range", "", 3),
        ("within a bound", "mpec.nl", 9),
    ],
)
def test_a_pair_gives_its_optimum(kind, how, best):
    m = paired(kind)
    if how.startswith("mpec"):
        pyo.TransformationFactory(how).apply_to(m)
    solver = over_files() if how == "file" else pyo.SolverFactory("octagon")
    assert solver.solve(m, options={"threads": 1}).solver.termination_condition == "optimal"
    assert pyo.value(m.cost) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("kind", ["lower, upper", "range", "within a bound"])
def test_a_pair_that_pyomo_would_write_wrongly_is_refused(kind):
    with pytest.raises(InputError, match="pair: Pyomo's .nl file would misstate"):
        over_files().solve(paired(kind))


def test_a_complementary_row_of_an_nl_file_with_both_bounds():
    header = "g3 1 1 0\n2 1 0 0 0\n0 0 1 0 1 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n1 0\n0 0\n0 0 0 0 0\n"
    problem = parse_nl(f"{header}C0\nn-1\nr\n5 3 1\nb\n0 -1 2\n3\nJ0 1\n1 1\n".encode(), "m", "m")
    for x in itertools.product(range(-3, 4), repeat=2):
        assert (check(problem, np.array(x, float)).violation == 0) == PAIRS["range"][1](*x)
    assert check(problem, np.array([0.5, math.inf])).violation > 0
