"""Models with large, tiny or cancelling numbers, each with its answer worked out by hand or by enumeration."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from stating import FREE, INF, model

from octagon_cli import read, solve
from octagon_cli.formats.pyomo.reader import from_pyomo
from octagon_cli.model.check import check
from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.problem import SOS, Problem, Row
from octagon_cli.presolve.scaling import scaled
from octagon_cli.presolve.standard import standard_form

POSITIVE, UNIT, FAR = (0, INF), (0, 1), (200_000, 200_005)
TINY, FORM = (0, 5e-9), 5 * 200_003**2 - 200_003 * 200_001 + 7 * 200_001**2
ONE_OF_TWO = {"sos": (SOS("s", 1, (0, 1)),)}

PROVEN = {
    "an equality with a large concave form": (
        model("min 3*a + 5*b", ["7e9*a*a - 2e9*a*b + 3e9*b*b == 63e9"], "ab", a=(0, 6), b=(0, 6)),
        9,
    ),
    "an equality of far integers": (
        model("min a - b", [f"5*a*a - a*b + 7*b*b == {FORM}"], "ab", a=FAR, b=FAR),
        2,
    ),
    "a decimal weight of a large integer": (
        model("min a + b", ["0.1*a - 0.3*b == 0", "b >= 3e11"], "ab", a=(0, 1e13), b=(0, 1e13)),
        12e11,
    ),
    "a power under a floor": (model("max k", ["floor(5**k) <= 124"], "k", k=(0, 9)), 2),
    "a large power in an equality": (model("min k", ["10**k == 1e13"], "k", k=(0, 20)), 13),
    "log10 under a floor": (model("max n", ["floor(log10(n)) <= 2"], "n", n=(1, 9000)), 999),
    "log2 under a ceiling": (model("max n - 536870900", ["ceil(log2(n)) <= 29"], "n", n=(1, 1e9)), 12),
    "a quotient in a product under a floor": (model("max n", ["floor(k*(n/49)) <= 0"], "nk", n=(0, 99), k=(1, 2)), 48),
    "roots that cancel between rows": (
        model("min u - v - x", ["u == sqrt(7 - x)", "v == sqrt(7 - x)"], u=FREE, v=FREE, x=POSITIVE),
        -7,
    ),
    "roots that cancel in one sum": (model("min sqrt(7 - x - y) - sqrt(7 - x - y) - x", x=POSITIVE, y=(2, INF)), -5),
    "roots of two variables that cancel between rows": (
        model(
            "min u - v - x", ["u == sqrt(y - x)", "v == sqrt(y - x)", "2*y <= x + 5"], u=FREE, v=FREE, x=FREE, y=FREE
        ),
        -5,
    ),
    "a root with the factor 0, which is dropped": (model("min 0*sqrt(7 - x) - x", x=(0, 9)), -9),
    "a circle that is multiplied out": (
        model("min x + y - 6000", ["x*x - 6000*x + y*y - 6000*y >= -17999996"], x=(3000, 3009), y=(3000, 3009)),
        2,
    ),
    "a shifted row": (model("min x + 2*y - 3e6", ["x + y >= 2000001.5"], x=(1e6, 1e6 + 4), y=(1e6, 1e6 + 4)), 1.5),
    "a row of tiny exponentials": (
        model("min z", ["exp(a) + exp(b) <= exp(z)", "a + b >= -40"], a=(-30, -9), b=(-30, -9), z=(-45, 0)),
        math.log(2) - 20,
    ),
    "a tiny row": (model("min x + y", ["1e-9*x*y >= 4e-9"], x=(0, 9), y=(0, 9)), 4),
    "tiny variables": (model("max 1e18*x*y", ["x + y <= 6e-9"], x=TINY, y=TINY), 9),
    "tiny variables in an SOS": (
        model("max 1e9*x + 2e9*y", more=ONE_OF_TWO, x=TINY, y=TINY),
        10,
    ),
    "a semicontinuous variable that a row magnifies": (
        model("min x", ["1e8*x >= 5"], more={"semicontinuous": (0,)}, x=(1, 10)),
        1,
    ),
    "an SOS member that a row magnifies": (
        model("max x + 1e8*y", ["1e8*y <= 0.5"], more=ONE_OF_TWO, x=UNIT, y=UNIT),
        1,
    ),
    "SOS members that only rows keep tiny": (
        model("max 1e7*x + 1e7*y", ["1e7*x <= 2", "1e7*y <= 3"], more=ONE_OF_TWO, x=POSITIVE, y=POSITIVE),
        3,
    ),
    "a semicontinuous variable with a tiny threshold": (
        model("min 1e7*x", ["1e7*x >= 1"], more={"semicontinuous": (0,)}, x=(5e-7, INF)),
        5,
    ),
    "a semicontinuous variable under a logarithm": (
        model("min x", ["log(x) >= -20"], more={"semicontinuous": (0,)}, x=(5, 10)),
        5,
    ),
    "a large row of the objective": (
        model("min z", ["z == 1.3e12*x + 0.9e12*y", "7*x >= 1", "3*y >= 1"], z=FREE, x=UNIT, y=UNIT),
        1.3e12 / 7 + 0.3e12,
    ),
    "a large row of integers and the objective": (
        model("min z", ["3*z == 1.1e15*k - 1.1e15*n + 1e8*k"], "kn", z=FREE, k=(3, 9), n=(0, 3)),
        1e8,
    ),
    "a large equality with no right side": (
        model("min x + y", ["3e11*x - 7e11*y == 0", "x*y >= 21"], x=(0, 9), y=(0, 9)),
        10,
    ),
    "an LP with a wide row": (
        model("min x + y + 1e11*w", ["x + 3*y + 1e10*w >= 5", "3*x + y + 1e10*w >= 7"], x=(0, 9), y=(0, 9), w=UNIT),
        3,
    ),
    "a skewed hyperbola": (model("min 1e-9*x + 1e7*y", ["x*y >= 400"], x=POSITIVE, y=POSITIVE), 4),
    "a free quartic": (model("min x**4 - 8*x**2", x=FREE), -16),
    "a free product of roots": (model("min x*(x - 1)*(x - 2)*(x - 3)", x=FREE), -1),
    "a cubic with one bound": (model("min x**3 - 6*x**2", x=(-1, INF)), -32),
    "a free polynomial of two variables": (model("min x**4 + y**4 - 4*x*y", x=FREE, y=FREE), -2),
    "a free polynomial in a row": (model("max x", ["x**4 - 5*x**2 + 4 <= 0"], x=FREE), 2),
    "a free form with a divided objective": (
        model("min z", ["3*z == 5*x*x + 2*x*y + 10*y*y - 14*x"], z=FREE, x=FREE, y=FREE),
        -10 / 3,
    ),
    "a free singular form": (model("min x*x - 2*x*y + y*y + 2*(x - y)", x=FREE, y=FREE), -1),
    "constant branches": (
        model("min n*ifthen(d/n >= 8, 4, 1) + sqr(n - 3)", ["d >= 30"], "n", d=(0, 40), n=(1, 6)),
        5,
    ),
}


@pytest.mark.parametrize("kind", PROVEN)
def test_the_known_value_is_proven(kind):
    problem, best = PROVEN[kind]
    result = solve(problem, time_limit=20)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=2e-5, abs=2e-5))
    assert problem.sense * (result.dual_bound - best) <= 1e-7 * max(1, abs(best))
    assert not any("fail" in note for note in result.notes)


@pytest.mark.parametrize(
    "problem",
    [
        model("min x", ["1e-9*x >= 2e-9"], x=UNIT),
        model("min x", ["1e-9*x - 1e-9*y >= 1e-9", "y >= x"], x=FREE, y=FREE),
        model("min x", ["x + y >= 2000003"], x=(1e6, 1e6 + 1.25), y=(1e6, 1e6 + 1.25)),
    ],
    ids=["tiny row", "tiny row of free variables", "large right side"],
)
def test_the_tolerance_swallows_no_infeasibility(problem):
    assert solve(problem, time_limit=20).status == "infeasible"


def test_a_tiny_objective_is_solved_to_its_own_size():
    losses, weights = (4e-7, 9e-7, 2e-7), (2, 3, 1)
    averted = " + ".join(f"{loss}*(1 - 0.4**k{j})" for j, loss in enumerate(losses))
    problem = model(f"max {averted}", ["2*k0 + 3*k1 + k2 <= 11"], ["k0", "k1", "k2"], k0=(0, 4), k1=(0, 4), k2=(0, 4))
    grid = [k for k in itertools.product(range(5), repeat=3) if np.dot(k, weights) <= 11]
    best = max(np.dot(losses, 1 - 0.4 ** np.array(k)) for k in grid)
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-9))
    assert best <= result.dual_bound <= best * (1 + 1e-4) and result.incumbents[-1].objective == result.objective


def test_a_gap_as_large_as_the_optimum_gets_a_note():
    result = solve(model("min 0.1**k*0.3**n", ["2*k + n <= 13"], "kn", k=(0, 9), n=(0, 9)))
    best = min(0.1**k * 0.3**n for k in range(10) for n in range(10) if 2 * k + n <= 13)
    assert result.dual_bound <= best and any("small beside the gap" in note for note in result.notes)


def test_an_asymptote_gets_no_bound_above_it():
    result = solve(model("min sqrt(sqr(x) + 400) - x", x=POSITIVE), time_limit=2)
    assert result.dual_bound is None or result.dual_bound <= 0


@pytest.mark.parametrize(("weight", "unbounded"), [("1", True), ("0.9999999999999999", False)])
def test_a_ray_must_be_exact(weight, unbounded):
    rows = ["x <= y", f"y - {weight}*x <= 1", "0.3*w == 0.7*x + 0.1*y"]
    result = solve(model("max x", rows, x=POSITIVE, y=POSITIVE, w=FREE), time_limit=1)
    assert (result.status == "unbounded") == unbounded


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("large", [1, 1e6, 1e9])
def test_duals_are_right_beside_a_large_term_or_are_not_given(scale, large):
    rows = ["x + y >= 4", "y - x >= 0", f"w >= {large}"]
    result = solve(model(f"min {scale}*(50*w + 2*x + 5*y)", rows, w=POSITIVE, x=(0, 9), y=(0, 9)))
    duals = [row.dual for row in result.constraints]
    assert duals == pytest.approx([3.5 * scale, 1.5 * scale, 50 * scale], rel=1e-6) or (large > 1e6 and None in duals)


def test_a_violation_is_measured_over_the_rows_change_where_the_right_side_would_swallow_it():
    circle = model("min x", ["x*x - 6000*x >= -8999999"], x=(3000, 3009))
    assert check(circle, np.array([3000.0])).violation > 0.1
    assert check(model("min x", ["1e-9*x >= 3e-9"], x=(0, 9)), np.array([2.0])).violation > 0.1
    assert check(model("min x", x=TINY), np.array([9e-9])).violation > 0.1
    assert check(model("min x", ["x >= 3e6"], x=POSITIVE), np.array([3e6 - 1])).violation == pytest.approx(1 / 3e6)
    assert check(model("min x", ["x*x <= 0"], x=FREE), np.array([1e-4])).violation == pytest.approx(1e-8)


def test_no_point_is_feasible_for_its_size_alone():
    assert check(model("min x", ["x - y >= 1", "x <= y"], x=FREE, y=FREE), np.array([1e17, 1e17])).violation == 1


def test_a_variable_in_a_nonlinear_objective_takes_up_no_rounding():
    problem = model("min sqr(t)", ["t == 1e16*a - 1e16*b + 4"], "ab", t=FREE, a=(1, 3), b=(1, 3))
    assert check(problem, np.array([0.0, 1, 1])).violation > 0.1


@pytest.mark.parametrize(
    ("objective", "row", "best"),
    [
        ("max a", "ifthen(1e17 + a > 1e17, 1, 0) <= 0", 8),
        ("max a", "ceil(1e6 + 1e-12*a) <= 1e6", 58),
        ("min a", "ceil(1 + exp(-a)) <= 1", 37),
    ],
)
def test_a_summand_that_a_step_cannot_see_is_not_cut_off(objective, row, best):
    problem = model(objective, [row], "a", a=(0, 1000))
    assert check(problem, np.array([float(best)])).violation == 0
    assert problem.sense * (solve(problem, time_limit=5, effort=0.1).dual_bound - best) <= 0


STEPPED = {
    "floor(49*(x/49))": lambda x: math.floor(49 * (x / 49)),
    "floor(0.1*x*0.7*100)": lambda x: math.floor(0.1 * x * 0.7 * 100),
    "floor(sqrt(x/49))": lambda x: math.floor(math.sqrt(x / 49)),
    "floor(max(x/49, 0)*x)": lambda x: math.floor(max(x / 49, 0) * x),
    "floor(49/x*x)": lambda x: math.floor(49 / x * x),
    "floor(0.1 + 0.1*x + 0.7*x + 0.9 + 0.2*x)": lambda x: math.floor(0.1 + 0.1 * x + 0.7 * x + 0.9 + 0.2 * x),
    "floor(3**(x/10))": lambda x: math.floor(3 ** (x / 10)),
    "ceil(log10(x*x*x))": lambda x: math.ceil(math.log10(x * x * x)),
    "ifthen(x > 7, floor(sqrt((x - 7)/49)), 0)": lambda x: math.floor(math.sqrt((x - 7) / 49)) if x > 7 else 0,
}


@pytest.mark.parametrize("text", STEPPED)
def test_a_step_sees_its_argument_as_python_computes_it(text, tmp_path):
    path, X = tmp_path / "m.gms", np.arange(1.0, 251)
    path.write_text(f"Variables x, z; Equation e; e.. z =E= {text}; Model m /all/; Solve m using DNLP minimizing z;")
    standard = standard_form(read(path))[0]
    values = standard.problem.tape.values(np.column_stack([X, 0 * X]))[:, -1]
    assert values.tolist() == [STEPPED[text](x) for x in X.tolist()]


def test_a_step_of_a_pyomo_model_does_too():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.goal = pyo.Objective(expr=pyo.floor(2**m.x) + pyo.floor(pyo.sqrt(m.x**2 / 49)) + pyo.floor(pyo.log10(10**m.x)))
    problem, variables = from_pyomo(m, None)
    for m.x.value in range(1, 15):
        assert problem.tape.at(np.array([float(m.x.value)]))[-1] == pyo.value(m.goal)
    assert variables == [m.x]


@pytest.mark.parametrize("name", OPERATORS)
def test_every_operator_is_solved_with_any_of_its_arguments_constant(name):
    """The tests of the table call each operator alone. Only a solve passes it through presolve and the relaxation."""
    arity = OPERATORS[name].arity
    for constant in itertools.product((False, True), repeat=arity):
        if name in ("power", "signpower", "exponential") and not constant[1]:
            continue
        graph = Graph()
        x = [graph.variable(k) for k in range(3)]
        args = [graph.constant(1.5 + k) if fixed else x[k] for k, fixed in enumerate(constant)]
        args[0] = graph.apply("step", graph.scale(1, args[0], -1.0)) if name == "if" else args[0]
        term = graph.apply("mul", x[2], graph.apply(name, *args))
        box = np.full(3, 0.5), np.full(3, 2.0), np.array([False, False, True]), np.full(3, np.nan)
        row = Row("r", graph.flat(graph.sum([(1.0, term), (1.0, x[0])])), -9.0, 99.0)
        result = solve(Problem("m", graph, ("x", "y", "z"), *box, (row,), graph.flat(term)), solutions=2, effort=0.05)
        assert result.stop_reason != "failed" and not any("fail" in note for note in result.notes), constant


def test_only_a_badly_scaled_model_is_scaled():
    def units(problem):
        return scaled(standard_form(problem)[0])[0].restore.units

    assert units(model("min sqr(x - 3e6) + y", ["x <= 1e9*b", "y >= 1e-3*x"], "b", x=POSITIVE, y=POSITIVE, b=UNIT)) == 1
    assert np.log10(units(PROVEN["a skewed hyperbola"][0])) == pytest.approx([9, -7], abs=1.5)


def test_a_scaled_model_keeps_its_start_and_its_witness(tmp_path):
    problem, witness = PROVEN["tiny variables"][0], tmp_path / "point.sol"
    witness.write_text("x 2e-9\ny 4e-9\n")
    result = solve(problem, start={"x": 1e-9, "y": 2e-9}, witness=witness)
    assert (result.status, result.incumbents[0].objective) == ("optimal", pytest.approx(2))
    assert result.variables == pytest.approx({"x": 3e-9, "y": 3e-9}, rel=1e-2)


def test_a_row_that_is_off_by_less_than_its_last_place_is_not_proven_infeasible():
    problem = model("min a + c", ["1e12 - sqr(a/(c/1e-6)/a) >= 1e12"], "ac", a=(0, 1), c=(-3, -3))
    assert check(problem, np.array([1.0, -3.0])).violation == 0
    assert solve(problem, time_limit=5).status != "infeasible"


def test_a_tiny_variable_with_no_bound_does_not_widen_a_multiplied_out_row():
    """The row is (x − 1e5)² + (1e7·y)² ≤ 4."""
    problem = model("max y", ["x*x - 2e5*x + 1e14*y*y <= -9999999996"], x=(99997, 100003), y=POSITIVE)
    assert check(problem, np.array([1e5, 2e-7])).violation <= 1e-6
    assert check(problem, np.array([1e5, 3e-7])).violation > 0.01


@pytest.mark.parametrize("centre", [1e3, -1e5, 1e6])
@pytest.mark.parametrize("radius", [1, 10])
def test_a_multiplied_out_circle_of_free_variables_keeps_out_its_inside(centre, radius):
    row = f"x*x - ({2 * centre})*x + y*y - ({2 * centre})*y >= {radius**2 - 2 * centre**2}"
    problem = model("min x", [row], x=FREE, y=FREE)
    assert check(problem, np.array([centre + radius, centre])).violation <= 1e-6
    assert check(problem, np.array([centre + 0.99 * radius, centre])).violation > 1e-4


@pytest.mark.parametrize("row", ["x + y <= 2e7", "x*y <= 1e14"])
def test_a_row_of_large_values_keeps_its_relative_tolerance(row):
    problem = model("min x", [row], x=POSITIVE, y=POSITIVE)
    assert check(problem, np.array([1e7 + 1, 1e7])).violation <= 1e-6


def test_a_far_and_a_tiny_free_variable_together_do_not_widen_a_row():
    """The row is (x − 1e5)² + (1e7·y)² ≤ 4."""
    problem = model("max y", ["x*x - 2e5*x + 1e14*y*y <= -9999999996"], x=FREE, y=FREE)
    assert check(problem, np.array([1e5, 2e-7])).violation <= 1e-6
    assert check(problem, np.array([1e5, 3e-7])).violation > 0.01


@pytest.mark.parametrize("box", [FREE, (-7e-4, np.inf)])
def test_a_tiny_variable_with_a_missing_bound_does_not_widen_a_tiny_row(box):
    """The row is y/2.5e-4 + z ≤ −1."""
    problem = model("min z*z + sqr(4000*y)", ["4e-4*y + 1e-7*z <= -1e-7"], y=box, z=(-3, np.inf))
    assert check(problem, np.zeros(2)).violation > 0.01
    assert solve(problem, time_limit=5).objective == pytest.approx(0.5, rel=1e-4)


def test_a_tiny_objective_is_found_so_when_it_is_multiplied_out():
    """The objective is 1e-8·(1 − 8·(k − 1e5)² − b)."""
    problem = model("min -8e-8*k*k + 0.016*k - 1e-8*b - 799.99999999", [], "kb", k=(1e5, 1e5 + 1), b=UNIT)
    result = solve(problem, time_limit=5)
    assert result.variables == {"k": 1e5 + 1, "b": 1}


def test_an_unrepaired_point_is_not_kept_for_the_width_of_a_far_row():
    """The default start breaks the row by 1, which is within 1e-6 of its side."""
    problem = model("max x + y", ["x + y <= 1999999"], x=(1e6 - 1, 1e6 + 1), y=(1e6, np.inf))
    assert check(problem, standard_form(problem)[0].start).violation <= 1e-6
    assert solve(problem).objective == pytest.approx(1999999, abs=0.01)


def test_a_note_names_a_row_that_holds_only_by_its_large_side():
    problem = model("max x + y", ["x + y <= 1999999"], x=POSITIVE, y=POSITIVE, start={"x": 1e6, "y": 1e6})
    result = solve(problem, time_limit=5)
    assert f"The row {problem.rows[0].name} is off by 1," in result.notes[-1]


def test_a_definition_takes_no_side_from_a_cost_that_is_only_rounding():
    """The exact cost of t is −1.9e-17, so there is no least value."""
    rows = ["5*a - t == 0", "11*b - t == 0", "10*c - t == 0", "t >= 0"]
    problem = model("min a + b + c - 0.39090909090909093*t + sqr(y)", rows, a=FREE, b=FREE, c=FREE, t=FREE, y=UNIT)
    assert solve(problem, time_limit=2, effort=0.1).dual_bound is None


def test_a_definition_sees_a_term_that_cancels_only_by_rounding():
    rows = ["a - 1e17*sqr(t) == 0", "b + 1e17*sqr(t) == 0", "c + sqr(t) == 0", "t >= 0"]
    result = solve(model("min a + b + c + t", rows, c=FREE, a=FREE, b=FREE, t=(-np.inf, 10)), time_limit=2, effort=0.1)
    assert result.dual_bound is None or result.dual_bound <= -90


def test_a_variable_of_two_rows_takes_up_no_rounding_though_one_row_is_the_objective():
    rows = ["z + x >= 0", "z + 1e16*a - 1e16*b >= 3"]
    problem = model("min z + x", rows, "ab", z=FREE, x=UNIT, a=(1, 2), b=(1, 2))
    assert check(problem, np.array([0, 0, 1, 1.0])).violation > 0.1


@pytest.mark.parametrize(
    "row", ["exp(-sqr(x + 90)) >= 1e-7", "1e-7*floor(x/5) + 1e-7*floor(y/5) >= 1e-7", "1e7 + max(x - 5, 0) >= 10000004"]
)
def test_a_tiny_or_swallowed_row_that_is_flat_nearby_is_broken(row):
    assert check(model("min x + y", [row], x=(-100, 100), y=(0, 100)), np.array([2.0, 0.0])).violation > 0.1


def test_scaling_keeps_a_huge_bound_finite():
    problem = model("max x", ["1e12*x - y >= 1", "1e12*x + y >= 2"], x=(0, 1e300), y=UNIT)
    assert solve(problem, time_limit=2, effort=0.1).status != "unbounded"


def test_a_decimal_multiple_of_a_product_of_free_variables_is_bounded():
    result = solve(
        model("min 0.001*x*(x - 130.69) + 0.003*y*(y + 7.7)", ["x + y <= 99"], x=FREE, y=FREE), time_limit=20
    )
    best = -0.001 * 130.69**2 / 4 - 0.003 * 7.7**2 / 4
    assert result.status == "optimal" and best - 1e-4 < result.dual_bound <= best + 1e-9


def test_a_square_with_a_far_vertex_is_proven():
    result = solve(model("min 0.3*x*x + 5000*x", x=UNIT), time_limit=20)
    assert result.status == "optimal" and -1e-5 <= result.dual_bound <= 0
