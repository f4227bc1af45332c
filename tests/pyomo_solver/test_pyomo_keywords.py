"""The habits that Pyomo's other solvers allow."""

import json
import subprocess

import pyomo.environ as pyo
import pytest
from running import BIN, ENVIRONMENT

import octagon_cli.pyomo
from octagon_cli import InputError, Result, Settings, Status
from octagon_cli.result import StopReason

MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 5))
model.row = pyo.Constraint(expr=model.x >= 2)
model.cost = pyo.Objective(expr=3 * model.x)
"""


def model():
    exec(MODEL, names := {})
    return names["model"]


def test_options_come_in_every_form_and_only_the_solvers_own_stay(monkeypatch):
    seen, nothing = [], Result(Status.NO_SOLUTION, StopReason.STALLED)
    monkeypatch.setattr(octagon_cli.pyomo, "supervise", lambda _, settings, *rest: seen.append(settings) or nothing)
    solver = pyo.SolverFactory("octagon", options={"seed": "3"})
    solver.set_options("time_limit=5 tree_cache='a b'")
    solver.solve(model(), options={"gap": "1e-3", "effort": 2}, options_string="effort=inf", warmstart=True)
    solver.solve(model(), options="seed=4", timelimit=7)
    assert seen == [
        Settings(seed=3, time_limit=5, tree_cache="a b", gap=1e-3, effort=float("inf")),
        Settings(seed=4, time_limit=7, tree_cache="a b"),
    ]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"options_string": "seed"}, "name=value"),
        ({"options_string": "seed='1"}, "quote"),
        ({"options": {"seed": "x"}}, "whole number"),
        ({"max_iter": 5}, "no setting 'max_iter'"),
        ({"logfile": "."}, "another logfile"),
    ],
)
def test_a_bad_keyword_is_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        pyo.SolverFactory("octagon").solve(model(), **keywords)


def test_the_log_the_timing_and_suffixes_that_are_asked_for(tmp_path, capsys):
    keywords = {"tee": True, "logfile": tmp_path / "log", "report_timing": True, "suffixes": ["dual"]}
    results = pyo.SolverFactory("octagon").solve(model(), load_solutions=False, **keywords)
    shown, log = capsys.readouterr().out, (tmp_path / "log").read_text()
    assert shown.startswith(log) and "1 variable, 1 row" in log and log.split()[-2:] == ["stopped", "proven"]
    assert "seconds required for solver" in shown
    assert results.solution(0).constraint["row"]["Dual"] == pytest.approx(3)


@pytest.mark.parametrize("first_line", ["", "import octagon_cli.pyomo"], ids=["through files", "in process"])
def test_pyomos_own_command(tmp_path, first_line):
    (tmp_path / "plan.py").write_text(first_line + MODEL)
    words = "solve --solver=octagon --solver-options=time_limit=100 --solver-suffix=dual --json plan.py"
    subprocess.run([BIN / "pyomo", *words.split()], cwd=tmp_path, env=ENVIRONMENT, check=True, capture_output=True)
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert solution["Variable"]["x"]["Value"] == pytest.approx(2)
    assert solution["Constraint"]["row"]["Dual"] == pytest.approx(3)
