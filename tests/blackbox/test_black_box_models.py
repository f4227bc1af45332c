"""Whole solves over simulations and tables."""

import csv
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import octagon_cli
from octagon_cli.model.check import check
from octagon_cli.reading import read_model

ROOT = Path(__file__).resolve().parents[2]
CASES, AIRFOIL = ROOT / "minlplib_cases", ROOT.parent / "shared/samples/airfoil.csv"
SMALL = ["demo", "synthes1", "pool1", "st_e01", "st_e02", "st_e03", "speed_reducer"]
hide = runpy.run_path(str(ROOT / "benchmarks/hiding.py"))["hide"]


@pytest.mark.parametrize("name", SMALL)
def test_hiding_keeps_the_objective_and_leaves_no_formula(name):
    original = read_model(CASES / f"{name}.nl")
    hidden, restore = hide(original)
    x = np.clip(np.random.default_rng(0).uniform(0.5, 1, len(hidden.names)), hidden.lower, hidden.upper)
    assert check(hidden, x).objective == pytest.approx(check(original, restore(x)).objective)
    assert set(hidden.graph.op) <= {"var", "const", "sum", "call"}
    (simulation,), call = hidden.functions, hidden.calls[0]
    simulation.jacobian(x[hidden.graph.variables_of(call)])
    assert simulation.traced is False


@pytest.mark.parametrize("name", SMALL)
def test_hidden_models_reach_their_best_known_values(name):
    with open(CASES / "best_known.csv", newline="") as file:
        best = next(float(row["best"]) for row in csv.DictReader(file) if row["name"] == name)
    original = read_model(CASES / f"{name}.nl")
    hidden, restore = hide(original)
    result = octagon_cli.solve(hidden, max_evaluations=300)
    point = check(original, restore(np.array([result.variables[name] for name in hidden.names])))
    assert point.violation <= 1e-6 and point.objective == pytest.approx(best, rel=1e-4)
    assert result.status == "feasible" and result.functions[0]["evaluations"] <= 300


@pytest.mark.skipif(not AIRFOIL.exists(), reason="needs the airfoil table")
@pytest.mark.parametrize("learner", ["tree", "boosted", "network"])
def test_the_least_drag_is_near_the_tables_best_row(tmp_path, learner):
    (tmp_path / "airfoil.toml").write_text(f"""
        [variables]
        reynolds = {{}}
        thickness = {{ lower = 0.12 }}
        mach = {{ lower = 0.7 }}
        lift = {{ lower = 0.5 }}
        [functions.drag]
        data = {json.dumps(str(AIRFOIL))}
        inputs = ["reynolds", "thickness", "mach", "lift"]
        output = "drag"
        learner = "{learner}"
        [objective]
        minimize = "drag(reynolds, thickness, mach, lift)"
    """)
    assert octagon_cli.solve(tmp_path / "airfoil.toml").objective == pytest.approx(0.00545, rel=0.1)


def test_a_yes_no_simulation_is_followed_to_its_boundary():
    clears = runpy.run_path(str(ROOT / "examples/launch/flight.py"))["clears"]
    result = octagon_cli.solve(ROOT / "examples/launch/study.toml", max_evaluations=500)
    assert clears(**result.variables)
    assert not any(clears(0.98 * result.objective, degrees) for degrees in range(10, 81))
