"""The search of simulations: its models, and what it makes of few runs, noise, failures and a log."""

import json
import math
import random
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import octagon_cli
from octagon_cli.blackbox.local_model import LocalModel, priors
from octagon_cli.blackbox.surrogate import SHARE, project, separating_plane

BENCHMARKS = Path(__file__).resolve().parents[2] / "benchmarks"
CASES = runpy.run_path(str(BENCHMARKS / "black_box_problems.py"))["CASES"]
SQUARE = "x = { lower = -3, upper = 3, start = -2.5 }\ny = { lower = -3, upper = 3, start = 2 }"
DISC = "[float(v) for v in ((x - 2) ** 2 + (y - 2) ** 2, x * x + y * y)]"  # 2 at (1, 1), with the second at most 2


def solve(folder, code, objective, *rows, variables=SQUARE, **options):
    """The result, and the lines of the evaluation log."""
    (folder / "sim.py").write_text(f"import math, random\n{code}\n")
    constraints = "\n".join(f'c{k} = "{row}"' for k, row in enumerate(rows))
    (folder / "study.toml").write_text(
        f'[variables]\n{variables}\n[functions.f]\npython = "sim.py:f"\n'
        f'[objective]\nminimize = "{objective}"\n[constraints]\n{constraints}'
    )
    result = octagon_cli.solve(folder / "study.toml", evaluation_log=folder / "log", **options)
    return result, [json.loads(line) for line in (folder / "log").read_text().splitlines()[1:]]


def fitted(function, count, noisy=False):
    U = np.vstack([np.zeros(3), np.random.default_rng(0).uniform(-0.2, 0.2, (count, 3))])
    Y = np.array([[function(u)] for u in U])
    return LocalModel(U, Y, np.zeros(3), np.ones(3), 0.2, priors(0.2, noisy), np.full(1, np.inf))


def quadratic(u):
    return u[0] - 2 * u[1] + 3 * u[0] * u[2] + 5 * u[1] ** 2


def test_a_model_recovers_a_quadratic():
    value, slopes = fitted(quadratic, 14)(np.array([0.3, -0.1, 0.2]))
    assert_allclose([value[0], *slopes[0]], [0.73, 1.6, -3, 0.9], atol=1e-4)


def test_a_model_takes_logarithms_where_they_fit():
    model = fitted(lambda u: -2 * math.exp(10 * quadratic(u)), 20)
    value, slopes = model(np.array([0.1, 0.0, 0.0]))
    assert_allclose([value[0], slopes[0, 0]], [-2 * math.e, -20 * math.e], rtol=1e-3)


@pytest.mark.parametrize("deviation", [0.0, 0.01])
def test_a_model_measures_noise(deviation):
    draw = random.Random(0)
    model = fitted(lambda u: quadratic(u) + draw.gauss(0, deviation), 80, noisy=True)
    assert model.noise[0] == pytest.approx(deviation, rel=0.3, abs=1e-6)


def test_a_plane_separates_the_near_runs():
    U = np.array([[0, 0], [0, 1], [1, 0], [1, 1], [-9, 0.0]])
    a, b = separating_plane(U, np.array([False, False, True, True, True]))
    assert_allclose([*a, b], [1, 0, SHARE], atol=1e-3)
    assert separating_plane(U, np.zeros(5, bool)) is None


def test_projection_onto_a_polyhedron():
    A = np.array([[1.0, 1], [-1, 0]])
    assert_allclose(project(A, np.array([1.0, 0]), np.array([0.0, 3])), [0, 1], atol=1e-9)
    assert project(np.array([[1.0], [-1]]), np.array([-1.0, -1]), np.zeros(1)) is None


@pytest.mark.parametrize("name", ["g06", "g10", "hs71", "pressure_vessel", "yuan", "welded_beam_failing"])
def test_twenty_simplex_gradients_reach_the_optimum(name, tmp_path):
    solvers, case = runpy.run_path(str(BENCHMARKS / "black_box_solvers.py")), CASES[name]
    trial = solvers["Trial"](case, 10, 0.0, 20 * (len(case.lower) + 1))
    solvers["octagon"](trial, str(tmp_path))
    assert trial.best == pytest.approx(case.best, rel=1e-3)


@pytest.mark.parametrize("deviation", [0, 1e-6, 1e-3])
def test_noise_is_reported_and_the_best_run_is_the_answer(tmp_path, deviation):
    noise = f"random.Random(repr((x, y, v))).gauss(1, {deviation})"
    code = f"def f(x, y): return [v * {noise} for v in {DISC}]"
    result, runs = solve(tmp_path, code, "f(x, y)[0]", "f(x, y)[1] <= 2", max_evaluations=50)
    outputs, (report,) = [run["outputs"] for run in runs if "outputs" in run], result.functions
    assert result.objective == min(cost for cost, load in outputs if load <= 2 + 2e-6)
    assert result.objective == pytest.approx(2, abs=1e-4 + 10 * deviation)
    assert len(runs) == 50 and report["gradients"] is None
    assert len(report["noise"]) == 2 * bool(deviation)
    assert all(0 < entry["deviation"] < 10 * deviation and entry["runs"] >= 3 for entry in report["noise"])
    assert any("repeats met every row" in note for note in result.notes) == bool(deviation)


@pytest.mark.parametrize("rest", ["math.sqrt(y)", "(y - 0.5) ** 2"])
def test_an_infinite_slope_at_a_bound_is_not_noise(tmp_path, rest):
    variables = "x = { lower = 0, upper = 1, start = 0 }\ny = { lower = 0, upper = 1, start = 0 }"
    result, _ = solve(
        tmp_path, f"def f(x, y): return 1 + math.sqrt(x) + {rest}", "f(x, y)", variables=variables, max_evaluations=120
    )
    assert result.objective == pytest.approx(1) and not result.functions[0]["noise"] and not result.notes


def test_autograd_still_gives_gradients(tmp_path):
    code = "def f(x, y): return (x - 2) ** 2 + (y - 2) ** 2, x * x + y * y"
    result, _ = solve(tmp_path, code, "f(x, y)[0]", "f(x, y)[1] <= 2", max_evaluations=40)
    assert result.objective == pytest.approx(2, abs=1e-5) and result.functions[0]["gradients"] == "autograd"


def test_a_logged_run_is_a_candidate(tmp_path):
    study = "def f(x, y): return -5.0 if x == 0.125 else math.hypot(x, y)", "f(x, y) + z", "z >= f(x, y)"
    variables = SQUARE + "\nz = { lower = -9, upper = 9 }"
    solve(tmp_path, *study, variables=variables, max_evaluations=3)
    with (tmp_path / "log").open("a") as log:
        log.write('{"function": "f", "inputs": [0.125, 1.0], "outputs": [-5.0]}\n')
    result, runs = solve(tmp_path, *study, variables=variables, max_evaluations=4)
    assert result.objective == pytest.approx(-10) and len(runs) == 4
    assert result.incumbents[-1].source == "evaluation log"


def test_runs_keep_to_the_known_rows(tmp_path):
    code = "def f(x, y): return math.cosh(x - 2) + math.cosh(y - 2)"
    result, runs = solve(tmp_path, code, "f(x, y)", "x + y == 2", max_evaluations=25)
    assert_allclose([sum(run["inputs"]) for run in runs], 2, atol=1e-6)
    assert result.objective == pytest.approx(2 * math.cosh(1))


def test_arguments_may_be_formulas_and_calls(tmp_path):
    result, _ = solve(tmp_path, "def f(a): return math.cosh(a - 1)", "f(f(x) - y) + y^2", max_evaluations=80)
    assert result.objective == pytest.approx(1, abs=1e-4)


def test_a_start_that_fails_is_left(tmp_path):
    code = "def f(x, y): return math.sqrt(x + y - 2) * 0 + (x - 2) ** 2 + (y - 2) ** 2"
    result, _ = solve(tmp_path, code, "f(x, y)", max_evaluations=60)
    assert result.objective < 1e-4 and result.functions[0]["failures"]


def test_batches_keep_the_workers_busy(fork_patch, tmp_path):
    from octagon_cli.blackbox.evaluator import Evaluator
    from octagon_cli.blackbox.workers import run_here

    sizes, solvers = [], runpy.run_path(str(BENCHMARKS / "black_box_solvers.py"))

    def run(_, simulation, requests):
        sizes.append(len(requests))
        return run_here(simulation.program, [[request] for request in requests])

    fork_patch.setattr(Evaluator, "workers", 4)
    fork_patch.setattr(Evaluator, "_run", run)
    trial = solvers["Trial"](CASES["g09"], 10, 0.0, 400)
    solvers["octagon"](trial, str(tmp_path))
    assert trial.solved_at and np.mean(sizes) > 3.5
