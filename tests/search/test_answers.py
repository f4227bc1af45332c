"""Kinds of model on which solvers go wrong, each with an answer worked out by hand."""

import math

import numpy as np
import pytest
from stating import FREE, INF, feasible_values, grid, model, random_model

from octagon_cli import InputError, Settings, solve
from octagon_cli.model.problem import SOS

UNIT = (0, 1)
SQUARES = "min sqr(a - 1) + sqr(b - 2) + sqr(c - 3)"
THREE = {"a": (0, 5), "b": (0, 5), "c": (0, 5)}

KINDS = {
    "maximise": (model("max x*y", ["x + 2*y <= 4"], x=(0, 9), y=(0, 9)), 2),
    "constant objective": (model("min 7", ["x*y == 1"], x=(-1, 1), y=(-1, 1)), 7),
    "no constraints": (model("min sqr(1 - x) + 100*sqr(y - sqr(x))", x=FREE, y=FREE), 0),
    "all fixed": (model("min x*y + min(x, y, 1)", ["x <= y"], x=(2, 2), y=(3, 3)), 7),
    "all integer": (model("min sqr(x*y - 91) + x", integer="xy", x=(2, 30), y=(2, 30)), 4),
    "linear": (model("max 3*x + 2*y", ["x + y <= 4.5", "x <= 2.5"], "x", x=(0, INF), y=(0, INF)), 11),
    "start outside": (model("min -sqr(x)", start={"x": 99}, x=(-3, 2)), -9),
    "sliver": (model("min x", ["sqrt(1e-8 - sqr(x - 0.7)) >= 0"], x=(0, 100)), 0.6999),
    "sliver of two": (model("max x + y", ["log(1e-4 - sqr(x - y) - sqr(x + y - 3)) >= -99"], x=FREE, y=FREE), 3.01),
    "pole inside": (model("min sqr(x) + 1/sqr(x) + 0.1*sqr(x + 1)", x=(-4, 4)), 2),
    "pole at a bound": (model("min x + 4/x", x=(0, INF)), 4),
    "far optimum": (model("min sqr(x - 3e6) + sqr(y + 0.5) + 1", x=FREE, y=FREE), 1),
    "far and nonconvex": (model("min x + y", ["x*y == 1e10"], x=(0, INF), y=(0, INF)), 2e5),
    "tiny cost": (model("min -1e-9*x + sqr(y)", x=(0, 1e9), y=(1, 2)), 0),
    "wide weights": (model("max x", ["1e-9*x + 1e9*sqr(y) <= 3"], x=(0, 1e12), y=(-1, 1)), 3e9),
    "huge costs": (model("min 1e20*sqr(x) - 1e17*x", x=(0, 1e-3)), -2.5e13),
    "sos without bounds": (
        model(
            "max x + y", ["x - y <= 500", "y - x <= 300"], more={"sos": (SOS("s", 1, (0, 1)),)}, x=(0, INF), y=(0, INF)
        ),
        500,
    ),
    "many minima": (model("min sqr(x) + sqr(y) - 10*cos(6*x) - 10*cos(6*y)", x=(-5, 4), y=(-3, 5)), -20),
    "kinks": (model("min abs(x - 1) + 2*abs(x + y) - abs(y)", x=(-3, 3), y=(-3, 3)), -1),
    "floor": (model("min sqr(x - 3.6) - floor(x)", x=(0, 10)), -3.84),
    "ceil": (model("min 2*ceil(x) - 3*x", x=(0.2, 4.5)), -4),
    "if": (model("min ifthen(x >= 2, log(x - 1) - 1, sqr(x))", x=(-3, 9)), -1),
    "semicontinuous": (model("min sqr(x - 0.9)", more={"semicontinuous": (0,)}, x=(2, 5)), 0.81),
    "sos1": (model(SQUARES, more={"sos": (SOS("s", 1, (0, 1, 2)),)}, **THREE), 5),
    "sos2": (model(SQUARES, more={"sos": (SOS("s", 2, (1, 0, 2)),)}, **THREE), 4),
}


@pytest.mark.parametrize("extra_starts", [None, 0])
@pytest.mark.parametrize("kind", KINDS)
def test_known_answers(kind, extra_starts):
    problem, best = KINDS[kind]
    result = solve(problem, extra_starts=extra_starts)
    assert result.status in ("optimal", "feasible")
    assert result.objective == pytest.approx(best, rel=2e-5, abs=2e-5)
    assert result.dual_bound is None or problem.sense * (result.dual_bound - best) <= 1e-5 * max(1, abs(best))
    assert result.incumbents[-1].objective == result.objective


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_convex_model_ends_optimal_with_a_bound(solver):
    rows = ["sqr(x) + sqr(n) <= 10", "exp(x) <= 20"]
    result = solve(model("max x + 1.5*n", rows, "n", x=FREE, n=(0, INF)), mip_solver=solver)
    assert (result.status, result.stop_reason) == ("optimal", "proven")
    assert result.objective == pytest.approx(5.5, abs=1e-4)
    assert 5.5 - 1e-6 <= result.dual_bound <= 5.5 + 1e-4


def test_a_linear_model_ends_on_its_vertex():
    result = solve(model("min x + 2*y", ["x + y >= 3"], x=(0, 2), y=(0, 5)))
    assert (result.status, result.variables) == ("optimal", {"x": 2, "y": 1})


def test_curvature_that_only_the_rows_imply_proves_nothing():
    rows = ["power(sqr(x) - 1, 3) >= 0", "power(sqr(x) - 1, 3) <= y"]
    result = solve(model("min y + sqr(x + 0.2)", rows, x=(-2, 2), y=(-9, 9)))
    assert result.objective == pytest.approx(0.64, abs=0.02)
    assert result.dual_bound is None or result.dual_bound <= 0.64


def test_a_provisional_box_is_reported_and_proves_nothing():
    result = solve(model("min sin(x) + sin(1.5*x)", x=FREE))
    assert (result.status, result.dual_bound is None or result.dual_bound <= -2) == ("feasible", True)
    assert result.provisional == ("x",)


def test_a_ray_proves_unbounded():
    result = solve(model("min y - z", ["y >= sin(x)", "z <= w + sqr(x)"], x=UNIT, y=FREE, z=FREE, w=(0, INF)))
    assert (result.status, result.dual_bound) == ("unbounded", None)


def test_an_unbounded_integer_model_gets_a_point():
    result = solve(model("max x + y", ["2*x - 3*y == 1"], "xy", x=FREE, y=FREE), effort=0.1)
    assert result.status in ("unbounded", "feasible")
    assert 2 * result.variables["x"] - 3 * result.variables["y"] == 1


def test_no_ray_no_claim():
    assert solve(model("min -sqr(x)", x=FREE), time_limit=5).status == "feasible"


@pytest.mark.parametrize(
    ("rows", "conflict"),
    [
        (["x*y <= 3", "x + y == 5", "z <= 1", "x + y >= 10"], {"r1", "r3"}),
        (["z <= x", "sqr(z) >= 200"], {"r1", "z >= 0", "z <= 9"}),
        (["sqr(x) + sqr(y) <= 1", "z >= y", "x + y >= 1.5"], {"r0", "r2"}),
        (["x >= y", "2*n == 3"], {"r1"}),
    ],
)
def test_infeasible_names_a_small_conflict(rows, conflict):
    result = solve(model("min x*z", rows, "n", x=FREE, y=FREE, z=(0, 9), n=(0, 9)))
    assert (result.status, result.objective, set(result.conflict)) == ("infeasible", None, conflict)


def test_no_solution_names_the_violated_rows():
    result = solve(model("min x", ["x <= 9", "sin(x) + sin(x + 2) >= 1.5"], x=FREE), effort=0.2)
    assert (result.status, result.objective) == ("no_solution", None)
    assert result.max_violation >= (1.5 - 2 * math.cos(1)) / 1.5 - 1e-9
    assert any("r1" in note for note in result.notes)


def test_several_distinct_solutions_come_best_first():
    result = solve(model("min sqr(sqr(x) - 4) + x", x=(-3, 3)), solutions=2, effort=3)
    assert [round(s.variables["x"]) for s in result.solutions] == [-2, 2]


def test_a_feasible_start_is_an_incumbent():
    result = solve(KINDS["maximise"][0], start={"x": 1, "y": 1}, extra_starts=0)
    assert (result.incumbents[0].source, result.incumbents[0].objective) == ("start", 1)
    assert result.objective == pytest.approx(2, rel=1e-5) and result.incumbents[-1].source != "start"


def test_one_seed_gives_one_answer():
    first, second = (solve(KINDS["many minima"][0], seed=5, effort=0.5) for _ in range(2))
    assert (first.variables, first.nodes) == (second.variables, second.nodes)


@pytest.mark.parametrize("threads", [2, 3])
def test_several_threads_reach_the_same_proof(threads):
    result = solve(KINDS["many minima"][0], threads=threads)
    assert (result.status, result.stop_reason, result.objective) == ("optimal", "proven", pytest.approx(-20, rel=2e-5))


def test_finding_the_same_point_again_earns_no_credit():
    result = solve(model("min sin(x) + sin(y) + x*y/50", ["exp(x) + y >= 1"], x=(3, 6), y=(3, 6)), solutions=2)
    assert result.incumbents[-1].source == result.solutions[0].source == "branch and bound"


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="time_limit"):
        Settings(time_limit=-1)
    with pytest.raises(InputError, match="no setting 'speed'"):
        solve(KINDS["linear"][0], speed=3)


@pytest.mark.parametrize("seed", range(100, 140))
def test_claims_hold_against_brute_force(seed):
    mixed = seed % 2
    problem = random_model(seed, integer="yz" if mixed else "xyz")
    _, values = feasible_values(problem, grid(1201 if mixed else 7, 7, 7))
    result = solve(problem, seed=seed, effort=0.3, mip_solver="cbc" if seed % 4 < 2 else "highs")
    assert result.stop_reason != "failed"
    if not len(values):
        assert mixed or result.status in ("infeasible", "no_solution")
        return
    best = (problem.sense * values).min()
    slack = 2e-5 * max(1, abs(best))
    assert result.status in ("optimal", "feasible")
    assert problem.tape.at(np.array(list(result.variables.values())))[-1] == result.objective
    assert result.status != "optimal" or problem.sense * result.objective <= best + slack
    assert result.dual_bound is None or problem.sense * result.dual_bound <= best + slack
