"""Kinds of model on which a proof went wrong or is easily missed, each with its value worked out by hand."""

import math

import numpy as np
import pytest
from running import CASES, csv_rows, octagon
from stating import FREE, INF, model

from octagon_cli import solve, tuning
from octagon_cli.engine.cuts import table
from octagon_cli.mio.backend import Answer, Backend
from octagon_cli.model.check import check
from octagon_cli.model.problem import SOS

BINARY = (0, 1)


def switched(M, x=(0, 10)):
    """x ≤ 2.25 or x ≥ 7.5, with the big M in the right side. The nearest to 5.5 is 7.5."""
    return model("min sqr(x - 5.5)", [f"x - {M}*b <= 2.25", f"x - {M}*b >= {7.5 - M!r}"], "b", x=x, b=BINARY)


PROVEN = {
    "zero slope at the edge of a domain": (
        model("max 3*sqrt(x)*sqrt(y) - 5*b", ["x + y <= 8*b"], "b", x=(0, INF), y=(0, INF), b=BINARY),
        7,
    ),
    "a branch not taken": (
        model("min x", ["ifthen(x > 0, log(x) + a + b + c, 3) >= 2"], x=(-4, 4), a=BINARY, b=BINARY, c=BINARY),
        -4,
    ),
    "a branch within a branch": (
        model("min ifthen(x > 0, ifthen(y > 0, 1/x + sqrt(y), y), x - 1)", x=(-1, 1), y=(-3, 1)),
        -3,
    ),
    "an undefined constant in a branch": (
        model("min ifthen(x >= 1, 1/(k - 2), -x)", (), "k", x=(0, 0.5), k=(2, 2)),
        -0.5,
    ),
    "underflow": (model("min x + x**200", x=(1e-3, 2e-3)), 1e-3),
    "underflow in a product": (model("max x", ["x**90*y**90 <= 1"], x=(1e-4, 1e-3), y=(1e-4, 1e-3)), 1e-3),
    "overflow": (model("max x", ["exp(y) >= x"], x=(0, 5), y=(0, 1e4)), 5),
    "cancellation": (model("min x", ["x + y - z >= 0.25"], x=(0, 1), y=(1e15, 1e15), z=(1e15, 1e15)), 0.25),
    **{f"big M of {M:g}": (switched(M), 4) for M in (1e4, 1e7, 1e11, 1e15)},
    **{f"big M of {M:g}, unbounded": (switched(M, FREE), 4) for M in (1e7, 1e15)},
    "undefined at an integer": (model("min log(k) + 1/(k + b)", (), "kb", k=(0, 4), b=BINARY), 0.5),
    "a corner on a jump": (model("max floor(x + 2*y) - 0.25*y", x=(0, 1), y=(0, 3)), 6.25),
    "the edge of a branch": (model("min ifthen(x >= 3, -5, x)", x=(0, 3)), -5),
    "a quotient before a jump": (model("max floor(x/49) - x/1000", x=(0, 49)), 0.951),
    "one factor in two patterns": (model("min abs(log(x))*x*(log(x)*y)", x=(0.1, 2), y=(1, 2)), -8 / math.e**2),
    "an input that is also an inner node": (
        model("min log(exp(x) + exp(exp(x))) - 1.29*exp(x) - 0.08*x + 0.2*sqr(exp(x))", x=(-4, 1)),
        0.220882,
    ),
    "a form about a far point": (
        model(
            "min sqr(x - 11392681.4) + sqr(y - 8940829.8) + 0.57*(x - 11392681.4)*(y - 8940829.8) + 1",
            x=(0, 1e8),
            y=(0, 1e8),
        ),
        1,
    ),
    "a switched product": (
        model(
            "min (5 + sqr(x) - 6*x)*b + (2 + y)*(1 - b)", ["x <= 9*b", "y <= 3*b"], "b", x=(0, 9), y=(0, 3), b=BINARY
        ),
        -4,
    ),
    "a convex monomial": (model("min 1/(x*y*z) + x + y + z", x=(0.1, 5), y=(0.1, 5), z=(0.1, 5)), 4),
    "a quotient of one variable": (model("max 4*x/(1 + x) - x", x=(0, INF)), 1),
    "pooling": (
        model(
            "min 6*a + 16*b + 10*(c + d) - 9*(u + c) - 15*(v + d)",
            [
                "a + b == u + v",
                "3*a + b == p*(u + v)",
                "p*u + 2*c <= 2.5*(u + c)",
                "p*v + 2*d <= 1.5*(v + d)",
                "u + c <= 100",
                "v + d <= 200",
            ],
            **dict.fromkeys("abcduv", (0, INF)),
            p=(1, 3),
        ),
        -400,
    ),
    "a cone": (
        model("min t", ["sqr(x - 3) + sqr(y - 4) <= sqr(t)", "x + y <= 0"], x=FREE, y=FREE, t=(0, INF)),
        7 / math.sqrt(2),
    ),
    "a perspective": (
        model("min (b + 1e-6)*sqr(x/(b + 1e-6)) + 3*b - 4*x", ["x <= 5*b"], "b", x=(0, 5), b=BINARY),
        -1,
    ),
    "what SCIP cannot read": (
        model("min tanh(x - 1) + erf(-x) + max(x, 0.5)/4 + floor(x)/8", x=(0, 0.9)),
        math.tanh(-0.5) + math.erf(-0.5) + 0.125,
    ),
    "a semicontinuous product": (model("min sqr(x*y - 1) + y", more={"semicontinuous": (0,)}, x=(3, 5), y=(1, 2)), 2),
    "an SOS2": (model("max a*c + b*c + a", more={"sos": (SOS("s", 2, (0, 1, 2)),)}, a=(0, 2), b=(0, 1), c=(0, 3)), 3),
}


@pytest.mark.parametrize("goal", ["proof", "bound"])
@pytest.mark.parametrize("kind", PROVEN)
def test_the_known_value_is_proven(kind, goal):
    problem, best = PROVEN[kind]
    if kind == "what SCIP cannot read":
        best = problem.tape.values(np.linspace(0, 0.9, 90_001)[:, None])[:, -1].min()
    result = solve(problem, goal=goal)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=2e-5, abs=2e-5))
    assert problem.sense * (result.dual_bound - best) <= 1e-7 * max(1, abs(best))
    assert result.bound_source and not any("failed" in note for note in result.notes)


@pytest.mark.parametrize("M", [1e7, 1e15])
def test_a_big_m_in_the_right_side_widens_no_tolerance(M):
    assert check(switched(M), np.array([7.4999, 1.0])).violation == pytest.approx(1e-4 / 7.5)
    assert solve(switched(M, (4, 5))).status == "infeasible"


def test_a_gradient_has_no_slope_where_the_chain_rule_gives_none():
    tape = model("min sqrt(x)*sqrt(y)", x=BINARY, y=BINARY).tape
    assert np.isnan(tape.gradients(np.zeros((1, 2)))[1]).all()
    tape = model("min ifthen(x > 1, sqrt(x), 2*x)", x=FREE).tape
    assert tape.gradients(np.zeros((1, 1)))[1] == 2


@pytest.mark.parametrize("integer", ["", "k"])
def test_a_slope_too_small_for_the_solver_bounds_nothing(integer):
    result = solve(model("max log(x) + k", ["x >= k"], integer, x=(1, INF), k=(0, 3)), time_limit=3)
    assert (result.status, result.dual_bound) == ("feasible", None)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize(
    "problem",
    [
        model("max 5*a + 4*b", ["4*a + 3*b <= 6", "x >= y"], "ab", a=BINARY, b=BINARY, x=(3e19, 5e19), y=BINARY),
        model("min sqrt(x) + y", ["mod(k - 2.5, x) <= y - 1"], "k", x=(0, 1), y=(0, 2), k=(-2, 0)),
    ],
    ids=["huge bounds", "divisor near 0"],
)
def test_a_mio_solver_gets_only_numbers_that_it_takes(problem, solver, tmp_path):
    result = solve(problem, mip_solver=solver, write_lp=tmp_path / "mio.lp", time_limit=3, goal="point")
    assert "inf <= v" not in (tmp_path / "mio.lp").read_text().replace("-inf", "")
    assert result.objective is not None and not any("failed" in note for note in result.notes)


def test_a_nonconvex_infeasible_model_is_proven_so():
    rows = ["x*y >= 0.3", "x*z >= 0.3", "y*z >= 0.3", "sin(x) + y + z <= 1.55", "w <= 3"]
    result = solve(model("min x", rows, x=BINARY, y=BINARY, z=BINARY, w=(0, 9)))
    assert result.status == "infeasible" and "r3" in result.conflict and "r4" not in result.conflict


def test_a_function_that_is_defined_nowhere_leaves_no_point():
    assert solve(model("min x", ["atanh(0.5*b + 1) + x >= 0"], "b", x=BINARY, b=BINARY)).status == "infeasible"


def test_a_model_that_is_feasible_only_within_the_tolerance_is_not_called_infeasible():
    assert solve(model("min x", ["x*y >= 1.0000005"], x=BINARY, y=BINARY)).status in ("feasible", "optimal")


def test_no_proof_rests_on_an_infeasibility_below_the_tolerance():
    """The rows force t = 0 against its bound, so no exact point is better than any start."""
    rows = ["x + y + t == 1", "x + y == 1"]
    result = solve(model("min -sqr(x - 0.4)", rows, start={"x": 0, "y": 1}, x=BINARY, y=BINARY, t=(2e-8, 1)))
    assert result.objective == pytest.approx(-0.36, abs=1e-5)


def test_a_nearly_singular_form_is_not_taken_for_convex():
    result = solve(model("min sqr(x - y) - 1e-13*sqr(x) + 1e-7*x", x=(0, 1e7), y=(0, 1e7)), time_limit=2)
    assert result.dual_bound is None or result.dual_bound <= -9 + 1e-6


def test_a_direction_that_is_nearly_a_ray_proves_nothing():
    assert (
        solve(model("max x", ["x <= y", "y - 0.9999999999999*x <= 1"], x=(0, INF), y=(0, INF)), time_limit=1).status
        != "unbounded"
    )


def knapsack_of_roots(n=10):
    """Concave costs on switched amounts: the cheapest way to 25 is found by trying all subsets and vertices."""
    rng = np.random.default_rng(0)
    fixed, rate, most = rng.integers(2, 9, n), rng.integers(2, 6, n), rng.integers(4, 10, n)
    cost = " + ".join(f"{f}*b{k} + {r}*sqrt(x{k})" for k, (f, r) in enumerate(zip(fixed, rate)))
    rows = [f"x{k} <= {m}*b{k}" for k, m in enumerate(most)] + [" + ".join(f"x{k}" for k in range(n)) + " >= 25"]
    bounds = {f"x{k}": (0, 10) for k in range(n)} | {f"b{k}": BINARY for k in range(n)}
    best = math.inf
    for chosen in (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(bool):
        for k in np.flatnonzero(chosen):
            x = most * chosen * 1.0
            x[k] = max(0.0, 25 - (x.sum() - x[k]))
            best = min(best, fixed @ chosen + rate @ np.sqrt(x)) if x[k] <= most[k] else best
    return model(f"min {cost}", rows, [f"b{k}" for k in range(n)], **bounds), best


@pytest.mark.parametrize("formulation", ["hull", "big-m"])
def test_trees_with_proven_bands_close_the_gap(formulation, fork_patch):
    fork_patch.setattr(table, "SEPARATORS", {})
    fork_patch.setattr(tuning, "ALONE", tuning.Role(0.5, branches=False))
    problem, best = knapsack_of_roots()
    result = solve(problem, goal="bound", formulation=formulation)
    assert (result.status, result.bound_source) == ("optimal", "tree MIO")
    assert result.dual_bound <= best + 1e-7 and result.objective == pytest.approx(best, rel=2e-5)


def test_no_answer_of_the_mio_solver_proves_anything(fork_patch):
    fork_patch.setattr(tuning, "ALONE", tuning.Role(0.5, branches=False))
    fork_patch.setattr(Backend, "solve", lambda self, mio, limits: Answer("infeasible", bound=limits.cutoff))
    fork_patch.setattr(table, "SEPARATORS", {})
    problem, best = knapsack_of_roots()
    result = solve(problem, start={name: 4 if "x" in name else 1 for name in problem.names})
    assert result.incumbents[0].objective > best + 1 and result.dual_bound <= best + 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_costs_that_cancel_over_a_wide_range_hide_no_point(seed, fork_patch):
    """Along p = q − b0 the costs leave 5e-8, which is below the LP's dual tolerance, and worth 45 over q's range."""
    fork_patch.setattr(tuning, "ALONE", tuning.Role(0.5, branches=False))
    rng, names = np.random.default_rng(seed), [f"b{k}" for k in range(16)]
    A, X = rng.integers(1, 60, (4, 16)), np.arange(2**16)[:, None] >> np.arange(16) & 1
    gains, room = A.sum(axis=0) // 4 + rng.integers(0, 9, 16), A.sum(axis=1) // 2
    gain, *loads = (" + ".join(f"{w}*{name}" for w, name in zip(row, names)) for row in (gains, *A))
    rows = [*(f"{load} <= {most}" for load, most in zip(loads, room)), "p - q + b0 <= 0", "q + b1 <= 9e8"]
    bounds = dict.fromkeys(names, BINARY) | {"p": (0, INF), "q": (0, INF)}
    result = solve(model(f"min 0.99999995*q - p - ({gain})", rows, names, **bounds), goal="bound", time_limit=3)
    best = (X[:, 0] - X @ gains)[(X @ A.T <= room).all(axis=1)].min() - 45
    assert result.dual_bound <= best + 1e-3


def test_a_wide_gap_ends_the_search_sooner():
    loose, tight = (solve(CASES / "himmel16.nl", gap=gap, goal="bound") for gap in (0.6, 0.3))
    assert loose.status == tight.status == "optimal"
    assert tight.gap <= 0.3 and loose.gap <= 0.6 and loose.nodes < tight.nodes
    assert max(loose.dual_bound, tight.dual_bound) <= -0.8660254


def test_an_open_gap_is_reported_everywhere(tmp_path):
    words = [CASES / "pointpack08.nl", "--goal", "point", "--effort", "0.05"]
    done = octagon("solve", *words)
    assert "dual bound" in done.stdout and "bound by" in done.stdout and " gap " in done.stderr
    octagon("batch", *words, "--out", tmp_path / "out.csv")
    (row,) = csv_rows(tmp_path / "out.csv")
    assert (row["status"], row["stop_reason"], row["bound_source"]) == ("feasible", "stalled", "branch and bound")
    assert float(row["gap"]) == pytest.approx(abs(float(row["objective"]) - float(row["dual_bound"])))
