"""The AMPL protocol through the real Pyomo, and the solver that runs in Pyomo's own process."""

import math
import random
import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.opt import ReaderFactory
from running import BIN, CASES, ENVIRONMENT, octagon

import octagon_cli.pyomo  # noqa: F401
from octagon_cli import InputError, Result, Status, __version__
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.commands.ampl import keywords
from octagon_cli.formats.pyomo.reader import from_pyomo
from octagon_cli.model.check import check
from octagon_cli.reading import read_model
from octagon_cli.report.answer import answer_text
from octagon_cli.result import StopReason


def model_that_is(status):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 6))
    m.y = pyo.Var(bounds=(0, None if status == "unbounded" else 4))
    rows = {"feasible": m.x * m.y <= 4, "infeasible": m.x + m.y >= 11, "unbounded": m.x <= m.y}
    m.row = pyo.Constraint(expr=rows.get(status, 2 * m.x + m.y <= 8))
    m.total = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("name", ["asl:octagon", "octagon"])
@pytest.mark.parametrize(
    ("status", "best"), [("optimal", 6), ("feasible", 20 / 3), ("infeasible", None), ("unbounded", None)]
)
def test_pyomo_through_each_status(name, status, best):
    m, through_files = model_that_is(status), name != "octagon"
    solver = pyo.SolverFactory(name, **({"executable": str(BIN / "octagon")} if through_files else {}))
    assert solver.available() and solver.version()[:3] == tuple(map(int, __version__.split(".")))
    results = solver.solve(m, options={"time_limit": 100, "method": "paper" if status == "feasible" else "auto"})
    assert results.solver.termination_condition == ("optimal" if through_files and best else status)
    assert pyo.check_optimal_termination(results) == (status == "optimal")
    assert best is None or pyo.value(m.total) == pytest.approx(best, abs=1e-3)
    assert through_files or solver.result.status == status


@pytest.mark.parametrize(
    ("found", "reason", "code", "condition"),
    [
        (True, "time_limit", 402, "maxIterations"),
        (True, "interrupted", 401, "maxIterations"),
        (True, "failed", 400, "maxIterations"),
        (False, "time_limit", 472, "maxIterations"),
        (False, "stalled", 470, "maxIterations"),
        (False, "failed", 500, "internalSolverError"),
    ],
)
def test_a_run_that_is_cut_short_claims_nothing(tmp_path, found, reason, code, condition):
    problem = read_model(CASES / "st_e01.nl")
    status, point = Status.FEASIBLE if found else Status.NO_SOLUTION, dict.fromkeys(problem.names, 1.0)
    result = Result(status, StopReason(reason), -2.0 if found else None, variables=point, notes=("Options\n\nmore",))
    (tmp_path / "m.sol").write_text(text := answer_text(problem, result))
    results = ReaderFactory("sol")(str(tmp_path / "m.sol"))
    assert (results.solver.id, results.solver.termination_condition) == (code, condition)
    assert ("1.0" in text.split("\n")) == found
    assert ("time limit, feasible solution" in text) == (code == 402)


@pytest.mark.parametrize(
    ("environment", "words"),
    [
        ("", ["time_limit=5.0", "seed=2.0", 'tree_cache="a b"']),  # JuMP
        ("TIME_LIMIT 5 seed = 2\n tree_cache='a b'", []),  # AMPL
        ('time_limit=5 seed=2 tree_cache="a b"', ["time_limit=5", "seed=2", "tree_cache=a b"]),  # Pyomo
        ("seed=9 time_limit=5", ["seed", "2", "tree-cache=a b"]),
    ],
)
def test_the_forms_of_keywords(environment, words):
    assert keywords(environment, words) == {"time_limit": 5, "seed": 2, "tree_cache": "a b"}


@pytest.mark.parametrize("word", ["speed=1", "seed=x", "seed", "gap=2", "method=best"])
def test_a_bad_keyword_is_refused(word):
    with pytest.raises(InputError, match=word.partition("=")[0]):
        keywords("", [word])


def test_ampl_passes_a_bare_stub_and_no_point_still_exits_0(tmp_path):
    shutil.copy(CASES / "oos.nl", tmp_path / "at 1.5.nl")
    done = octagon(tmp_path / "at 1.5", "-AMPL", env=ENVIRONMENT | {"octagon_options": "time_limit 0 outlev 0"})
    assert (done.returncode, done.stderr) == (0, "")
    assert "objno 0 472" in (tmp_path / "at 1.5.sol").read_text()


def test_translated_expressions_evaluate_as_pyomo_does():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0.1, 0.9))
    m.held, m.p = pyo.Var(initialize=3), pyo.Param(initialize=2.5, mutable=True)
    m.held.fix()
    x, y, z = m.x.values()
    m.shared = pyo.Expression(expr=x * y - z / m.p)
    names = "log log10 sin cos tan asin acos atan sinh cosh tanh asinh atanh exp sqrt ceil floor"
    bodies = [getattr(pyo, name)(x) for name in names.split()]
    bodies += [pyo.acosh(1 + x), abs(m.shared), -(m.shared**m.held), x**y, 2**z, 1 / x, m.p**2 * x + 3 * y - 1]
    tests = [x <= y, x > 0.5, x == y, pyo.inequality(0.3, z, 0.6), m.held >= 2]
    bodies += [pyo.Expr_if(test, x, m.shared) for test in tests]
    m.block = pyo.Block()
    m.block.rows = pyo.Constraint(range(len(bodies)), rule=lambda _, k: bodies[k] <= 1)
    m.off = pyo.Constraint(expr=x >= 5)
    m.off.deactivate()
    problem, variables = from_pyomo(m, Simulation.from_callable)
    rng = random.Random(0)
    for _ in range(20):
        for variable in variables:
            variable.value = rng.uniform(0.1, 0.9)
        rows = check(problem, np.array([v.value for v in variables])).rows
        assert rows.tolist() == pytest.approx([pyo.value(body) for body in bodies])


def test_a_deep_expression_needs_no_recursion():
    m = model_that_is("optimal")
    body, expected = m.x, 1.0
    for _ in range(3000):
        body, expected = pyo.sin(body), math.sin(expected)
    m.total.expr = body
    assert check(from_pyomo(m, Simulation.from_callable)[0], np.ones(2)).objective == pytest.approx(expected)


def test_sos_integers_and_loading_later():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), within=pyo.Integers, bounds=(0, 2.5))
    m.one = pyo.SOSConstraint(var=m.x, sos=2, weights={0: 1, 1: 3, 2: 2})
    m.gain = pyo.Objective(expr=3 * m.x[0] + 2 * m.x[1] + m.x[2], sense=pyo.maximize)
    results = pyo.SolverFactory("octagon").solve(m, load_solutions=False)
    assert m.x[0].value is None and results.problem.lower_bound == pytest.approx(8)
    m.solutions.load_from(results)
    assert [v.value for v in m.x.values()] == pytest.approx([2, 0, 2])


def test_an_external_function_is_a_simulation():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3))
    m.f = pyo.ExternalFunction(lambda a, b: math.exp(a) * b)
    m.row = pyo.Constraint(expr=m.f(m.x, 2) <= 10)
    m.far = pyo.Objective(expr=m.x, sense=pyo.maximize)
    solver = pyo.SolverFactory("octagon")
    solver.solve(m, max_evaluations=300)
    assert m.x.value == pytest.approx(math.log(5), abs=1e-3) and len(solver.result.functions) == 1


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (lambda m: Disjunction(expr=[[m.x <= 1], [m.x >= 2]]), "Disjunct"),
        (lambda m: pyo.LogicalConstraint(expr=pyo.lnot(m.b)), "LogicalConstraint"),
        (lambda m: pyo.Objective(expr=m.x), "2 active objectives"),
        (lambda m: pyo.Constraint(expr=m.gaps <= 2), "gaps"),
        (lambda m: pyo.Constraint(expr=m.p * m.x <= 2), "part: .*p"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(part, cause):
    m = model_that_is("optimal")
    m.b, m.gaps, m.p = pyo.BooleanVar(), pyo.Var(within=pyo.Set(initialize=[1, 2, 7])), pyo.Param(mutable=True)
    m.part = part(m)
    with pytest.raises(InputError, match=cause):
        pyo.SolverFactory("octagon").solve(m)
