"""Duals against the change of the optimum, and their way into the JSON, the .sol and Pyomo."""

import math
import os
import time
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from formats.test_conditions import logical
from pyomo.opt import ReaderFactory
from running import BIN, CASES, linear_model, octagon, strict_json

import octagon_cli.pyomo  # noqa: F401
from octagon_cli import read, solve
from octagon_cli.formats.pyomo.reader import from_pyomo
from octagon_cli.model.tape import Tape
from octagon_cli.repair.duals import duals_at
from octagon_cli.repair.slopes import jacobian
from octagon_cli.report.answer import answer_text
from octagon_cli.supervise import duals as supervised

STEP = 1e-3


def plant(sign):
    """Each kind of row holds at the optimum, a and b are at bounds, and `cost` is substituted by the presolve."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.z, m.w, m.cost = (pyo.Var(bounds=b) for b in [(0.1, 9)] * 4 + [(None, None)])
    m.a, m.b, m.n = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 3), within=pyo.Integers)
    total = m.x**2 + 2 * m.y**2 - 3 * m.z + pyo.exp(m.w) + 7 * m.a - m.b + (m.n - 1.7) ** 2
    m.define = pyo.Constraint(expr=m.cost - total == 0)
    m.least = pyo.Constraint(expr=m.x + m.y + m.a >= 5)
    m.most = pyo.Constraint(expr=m.z**2 - m.n <= 2)
    m.range = pyo.Constraint(expr=(4, m.w + m.b, 8))
    m.idle = pyo.Constraint(expr=m.x + m.z <= 15)
    m.goal = pyo.Objective(expr=sign * m.cost, sense=pyo.minimize if sign > 0 else pyo.maximize)
    return m


@pytest.mark.parametrize("sign", [1, -1])
def test_duals_are_the_slopes_of_the_optimum(sign):
    problem = from_pyomo(plant(sign), None)[0]
    result = solve(problem)

    def slope(moved):
        return (solve(moved, start=result.variables).objective - result.objective) / STEP

    for k, row in enumerate(problem.rows):
        rows = [*problem.rows]
        rows[k] = replace(row, lower=row.lower + STEP, upper=row.upper + STEP)
        assert result.constraints[k].dual == pytest.approx(
            slope(replace(problem, rows=tuple(rows))), rel=2e-3, abs=1e-4
        )
    for name in "ab":
        step = STEP * (np.array(problem.names) == name)
        moved = replace(problem, lower=problem.lower + step, upper=problem.upper + step)
        assert result.reduced_costs[name] == pytest.approx(slope(moved), rel=2e-3, abs=1e-3)
    assert [row.dual != 0 for row in result.constraints] == [True, True, True, True, False]
    assert result.reduced_costs["x"] == 0


@pytest.mark.parametrize("name", ["speed_reducer", "himmel16", "oos"])
def test_the_sparse_jacobian_is_that_of_one_sweep_for_each_row(name):
    problem = read(CASES / f"{name}.nl")
    x = np.clip(np.random.default_rng(0).uniform(1, 2, len(problem.names)), problem.lower, problem.upper)
    root, variable, slope = jacobian(problem.tape, problem.tape.forward(x[None])[:, 0])
    dense = np.zeros((len(problem.rows) + 1, len(x)))
    dense[root, variable] = slope
    bodies = [*(row.body for row in problem.rows), problem.objective]
    np.testing.assert_allclose(dense, [Tape(problem.graph, [b]).gradients(x[None])[1][0] for b in bodies], atol=1e-12)


def at(objective, row, x, n=1):
    """The duals of min objective(x, n) over row(x, n) ≥ 1, where n is an integer."""
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(bounds=(0, 5)), pyo.Var(within=pyo.Integers)
    m.goal, m.row = pyo.Objective(expr=objective(m.x, m.n)), pyo.Constraint(expr=row(m.x, m.n) >= 1)
    problem = from_pyomo(m, None)[0]
    return duals_at(problem, np.array([{"x": x, "n": n}[name] for name in problem.names], float))


@pytest.mark.parametrize(
    ("objective", "row", "x"),
    [
        (lambda x, n: x, lambda x, n: x, 1.001),  # not stationary
        (lambda x, n: x + 1e6, lambda x, n: x, 2),
        (lambda x, n: -x, lambda x, n: x, 1),  # the multiplier would have the wrong sign
        (lambda x, n: abs(x - 1), lambda x, n: x, 1),
        (lambda x, n: x, lambda x, n: pyo.floor(x), 1),
        (lambda x, n: pyo.Expr_if(x >= 1, x, 7), lambda x, n: x, 1),
        (lambda x, n: pyo.sqrt(x), lambda x, n: x + 2, 0),  # an infinite slope
        (lambda x, n: x, lambda x, n: 1 - (x - 1) ** 2, 1),  # the row's gradient vanishes
    ],
)
def test_where_there_are_no_duals_none_are_given(objective, row, x):
    assert at(objective, row, x) is None


def test_a_kink_does_no_harm_where_nothing_rests_on_it():
    assert at(lambda x, n: 3 * abs(x - 0.5), lambda x, n: x, 1).rows == pytest.approx([3])
    assert at(lambda x, n: (x - 2) ** 2, lambda x, n: abs(x - 2) + 4, 2).rows == [0]
    assert at(lambda x, n: pyo.Expr_if(x >= 3, pyo.log(x - 2), 2 * x), lambda x, n: x, 1).rows == pytest.approx([2])
    held = at(lambda x, n: 2 * x + abs(n - 1), lambda x, n: x, 1)
    assert held.rows == pytest.approx([2]) and np.isnan(held.variables).sum() == 1


@pytest.mark.parametrize("fault", [lambda *_: os._exit(1), lambda *_: time.sleep(600)], ids=["crash", "hang"])
def test_a_fault_in_the_duals_costs_nothing_else(tmp_path, fork_patch, fault):
    fork_patch.setattr(supervised, "duals_at", fault)
    fork_patch.setattr(supervised, "USUAL", (0.0, 0.0))
    result = solve(linear_model(tmp_path / "m.gms"))
    assert (result.status, result.objective, result.reduced_costs) == ("optimal", pytest.approx(4), None)
    assert "The duals were not computed" in result.notes[-1]


@pytest.mark.parametrize(("cost", "holds"), [("v0", False), ("o16 v0", True)])
def test_a_logical_constraint_has_no_dual_and_no_place_in_the_sol(cost, holds):
    problem = logical(["o20 o23 v0 n1 o28 v0 n9"], ["0 0 5"], cost)  # x ≤ 1 or x ≥ 9
    result = solve(problem)
    assert result.objective == pytest.approx(-holds, abs=1e-5) and (result.reduced_costs is None) == holds
    assert "Options\n3\n1\n1\n0\n0\n0\n1\n1\n" in answer_text(problem, result)


def test_the_json_and_the_sol_hold_them(tmp_path):
    model, sol = linear_model(tmp_path / "m.gms"), tmp_path / "m.sol"
    result = strict_json(octagon("solve", model, "--json", "-", "--sol", sol).stdout)
    assert [row["dual"] for row in result["constraints"]] == pytest.approx([1, 2])
    assert result["reduced_costs"] == pytest.approx({"x": -1, "y": 0, "objvar": 0})
    solution = ReaderFactory("sol")(str(sol), suffixes=["dual", "rc"]).solution(0)
    assert solution.constraint["c1"]["Dual"] == pytest.approx(2)
    assert solution.variable["v0"] == pytest.approx({"Value": 2, "rc": -1})
    assert octagon("check", model, sol).returncode == 0


@pytest.mark.parametrize("way", ["direct", "later", "files"])
@pytest.mark.parametrize("sign", [1, -1])
def test_pyomo_gets_ipopts_signs(way, sign):
    m = plant(sign)
    m.dual, m.rc, m.ipopt_zL_out, m.ipopt_zU_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(4))
    if way == "files":
        pyo.SolverFactory("asl:octagon", executable=str(BIN / "octagon")).solve(m)
    elif way == "later":
        m.solutions.load_from(pyo.SolverFactory("octagon").solve(m, load_solutions=False))
    else:
        pyo.SolverFactory("octagon").solve(m)
    # a = 1, so x + y = 4 with x = 2y, and the row's dual is 2x. Also w = 1 and b = 3.
    assert (m.dual[m.least], m.dual[m.range]) == pytest.approx((sign * 16 / 3, sign * math.e), rel=1e-4)
    low, high = sign * (7 - 16 / 3), sign * (-1 - math.e)
    found = [suffix[v] for suffix in (m.rc, m.ipopt_zL_out, m.ipopt_zU_out) for v in (m.a, m.b)]
    assert found == pytest.approx([low, high, low, 0, 0, high], rel=1e-4)


@pytest.mark.parametrize("later", [False, True])
def test_a_kernel_model_gets_them_too(later):
    m = pmo.block()
    m.x, m.dual = pmo.variable(lb=0), pmo.suffix(direction=pmo.suffix.IMPORT)
    m.row, m.goal = pmo.constraint(m.x >= 2), pmo.objective(m.x**2)
    results = pyo.SolverFactory("octagon").solve(m, load_solutions=not later)
    if later:
        m.load_solution(results.solution(0))
    assert (m.x.value, m.dual[m.row]) == pytest.approx((2, 4))
