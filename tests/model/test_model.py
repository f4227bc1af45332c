"""The graph, its tape, the composite functions and the check of a point."""

import math

import numpy as np
import pytest
from stating import FREE, model

from octagon_cli.errors import InputError
from octagon_cli.formats.gams.reader import parse_gms
from octagon_cli.model.check import check, feasibility_report
from octagon_cli.model.composites import BY_NAME, COMPOSITES, piecewise_linear
from octagon_cli.model.graph import Graph
from octagon_cli.model.tape import Tape


def half_away(a, places=0):
    return math.copysign(math.floor(abs(a) * 10**places + 0.5), a) / 10**places


MEANINGS = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "negative": lambda a: -a,
    "sum": lambda a, b, c: a + b + c,
    "constant_exponent": lambda a, b: math.pow(a, b),
    "constant_base": lambda a, b: math.pow(a, b),
    "minimum": lambda a, b, c: min(a, b, c),
    "maximum": lambda a, b, c: max(a, b, c),
    "less": lambda a, b: max(a - b, 0),
    "log10": lambda a: math.log10(a),
    "log2": lambda a: math.log2(a),
    "sigmoid": lambda a: 1 / (1 + math.exp(-a)),
    "erf": lambda a: math.erf(a),
    "centropy": lambda a, b: a * math.log((a + 1e-20) / (b + 1e-20)),
    "sign": lambda a: (a > 0) - (a < 0),
    "ceil": lambda a: math.ceil(a),
    "round": lambda a: half_away(a),
    "trunc": lambda a: math.trunc(a),
    "frac": lambda a: math.modf(a)[0],
    "intdiv": lambda a, b: math.trunc(a / b),
    "rem": lambda a, b: math.fmod(a, b),
    "lt": lambda a, b: a < b,
    "le": lambda a, b: a <= b,
    "eq": lambda a, b: a == b,
    "ge": lambda a, b: a >= b,
    "gt": lambda a, b: a > b,
    "ne": lambda a, b: a != b,
    "not": lambda a: not a,
    "or": lambda a, b: bool(a or b),
    "and": lambda a, b: bool(a and b),
    "iff": lambda a, b: bool(a) == bool(b),
    "xor": lambda a, b: bool(a) != bool(b),
    "implies": lambda a, b: not a or bool(b),
    "all": lambda a, b, c: all([a, b, c]),
    "any": lambda a, b, c: any([a, b, c]),
    "count": lambda a, b, c: np.count_nonzero([a, b, c]),
    "numberof": lambda a, b, c: [b, c].count(a),
    "alldiff": lambda a, b, c: len({a, b, c}) == 3,
    "somesame": lambda a, b, c: len({a, b, c}) < 3,
    "atleast": lambda k, count: count >= k,
    "atmost": lambda k, count: count <= k,
    "exactly": lambda k, count: count == k,
    "not_atleast": lambda k, count: count < k,
    "not_atmost": lambda k, count: count > k,
    "not_exactly": lambda k, count: count != k,
    "ifthen": lambda a, b, c: b if a else c,
    "implies_else": lambda a, b, c: b if a else c,
}


def formula(text, names="xyz"):
    problem = model(f"min {text}", **dict.fromkeys(names, FREE))
    return problem.graph, problem.objective


def value(text, *x):
    graph, node = formula(text)
    return Tape(graph, [node]).at(np.array(x, float))[0]


@pytest.mark.parametrize("name", sorted(set(COMPOSITES) - {"precision"}))
def test_composite_means_what_python_means(name):
    meaning, graph = MEANINGS[name], Graph()
    count = meaning.__code__.co_argcount
    X = np.random.default_rng(0).choice([-7.25, -2.5, -1, 0, 0, 0.5, 1, 2, 3.75], (150, count))
    found = Tape(graph, [BY_NAME[name].build(graph, *map(graph.variable, range(count)))]).values(X)[:, 0]
    for x, result in zip(X.tolist(), found):
        try:
            expected = float(meaning(*x))
        except (ValueError, ZeroDivisionError):
            expected = math.nan
        folded = graph.value_of(graph.flat(BY_NAME[name].build(graph, *map(graph.constant, x))))
        assert [result, folded] == pytest.approx([expected] * 2, nan_ok=True, abs=1e-12), x


@pytest.mark.parametrize(
    ("text", "x", "expected"),
    [
        ("round(x, 2)", -1.23789, -1.24),
        ("round(x, -1)", 15, 20),
        ("trunc(x, 2)", -1.23789, -1.23),
        ("precision(x, 3)", 12345.6, 12300),
        ("precision(x, 2)", -0.004567, -0.0046),
        ("precision(x, 2)", 0, 0),
        ("floor(x/49)", 49, 1),
        ("floor(49/x)", 49, 1),
        ("ceil(-49/x)", 49, -1),
        ("mod(49, x)", 49, 0),
        ("49/x >= 1", 49, 1),
        ("sigmoid(x)", -5000, 0),
        ("ifthen(x > 0, log(x), 7)", -1, 7),
        ("signpower(x, 0.5)", -4, -2),
        ("entropy(x)", 0, 0),
        ("errorf(x)", 0, 0.5),
    ],
)
def test_values_at_the_edges(text, x, expected):
    assert value(text, x) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["log(x - 1)", "1/(x - 1)", "sqrt(-x)", "exp(1000*x)", "1e200*(1e200*x)"])
def test_undefined_is_nan(text):
    assert math.isnan(value(text, 1))


def test_piecewise_linear_is_zero_at_zero():
    graph = Graph()
    node = piecewise_linear(graph, graph.variable(0), [-1, 2, 5], [-1, 3])
    assert Tape(graph, [node]).values(np.array([[-3.0], [-1], [0], [3], [4]]))[:, 0].tolist() == [0, -2, 0, 6, 11]


def test_equal_expressions_are_one_node():
    graph, node = formula("exp(2*x*y + 1) - exp(1 + y*x*2)")
    assert graph.value_of(node) == 0


def test_affine_opens_nested_sums():
    graph, node = formula("2*(x + 3*(y - 1)) - x/4")
    assert graph.affine(node) == ({graph.variable(0): 1.75, graph.variable(1): 6}, -6)


def test_copy_keeps_values_and_rounding():
    source, node = formula("mod(49, x) + sin(x*y)/y + max(x, y, 3)")
    target = Graph()
    copy = target.copy_from(source, [node], {source.variable(1): target.constant(2)})
    assert Tape(target, copy).at(np.array([49.0]))[0] == pytest.approx(math.sin(98) / 2 + 49)


def test_gradient_matches_finite_differences():
    graph, node = formula("x*exp(y/z) + sqr(x*y) - x^y + ifthen(x > 1, log(x - 1), z)*min(x, y) + sin(x*y)")
    tape, X = Tape(graph, [node]), np.random.default_rng(0).uniform(0.5, 2, (50, 3))
    expected = np.hstack([(tape.values(X + h) - tape.values(X - h)) / 2e-7 for h in 1e-7 * np.eye(3)])
    np.testing.assert_allclose(tape.gradients(X)[1], expected, rtol=1e-4, atol=1e-5)


CHECKED = """Set s /1*3/; Variable x; Integer Variable n; Semicont Variable c; SOS2 Variable w(s); Equations big, root;
big.. 100*x =L= 1000; root.. sqrt(x) =G= 0; c.lo = 2; c.up = 5; n.up = 4; Model m /all/; Solve m using MINLP min x;"""


@pytest.mark.parametrize(
    ("x", "violation", "culprit"),
    [
        ([1, 1, 0, 0, 1, 1], 0, None),
        ([11, 1, 3, 0, 0, 0], 0.1, "big"),
        ([-1, 1, 3, 0, 0, 0], math.inf, "root"),
        ([1, 1.25, 3, 0, 0, 0], 0.25, "n"),
        ([1, 6, 3, 0, 0, 0], 0.5, "n"),
        ([1, 1, 0.125, 0, 0, 0], 0.125, "c"),
        ([1, 1, 3, 2, 0, 0.5], 0.5, "w"),
    ],
)
def test_check_measures_each_kind_of_violation(x, violation, culprit):
    problem = parse_gms(CHECKED, "m", "m.gms")
    point = check(problem, np.array(x, float))
    assert point.violation == pytest.approx(violation)
    assert [line.name for line in feasibility_report(problem, point) if line.violation] == [culprit] * bool(culprit)


def test_a_start_must_name_variables():
    problem = parse_gms(CHECKED, "m", "m.gms")
    assert problem.starting_at({"n": 2}).start[1] == 2
    with pytest.raises(InputError, match="nothing"):
        problem.starting_at({"nothing": 2})
