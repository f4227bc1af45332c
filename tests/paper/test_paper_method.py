import csv
from pathlib import Path

import mip
import pytest
from stating import FREE, model

from octagon_cli import solve
from octagon_cli.mio.backend import Answer, Backend
from octagon_cli.paper import leaf_search

CASES = Path(__file__).parents[2] / "minlplib_cases"
BEST = {row["name"]: float(row["best"]) for row in csv.DictReader((CASES / "best_known.csv").read_text().splitlines())}


@pytest.mark.parametrize(("solver", "formulation"), [("highs", "big-m"), ("cbc", "hull")])
@pytest.mark.parametrize("name", ["demo", "synthes1", "pool1", "st_e01", "st_e02", "st_e03", "speed_reducer"])
def test_the_papers_small_models(name, solver, formulation):
    result = solve(CASES / f"{name}.nl", method="paper", mip_solver=solver, formulation=formulation, threads=2)
    assert (result.status, result.stop_reason) == ("feasible", "completed")
    assert result.objective == pytest.approx(BEST[name], rel=1e-4)


def test_the_kept_lp_is_the_one_that_was_solved(tmp_path):
    result = solve(CASES / "st_e01.nl", method="paper", write_lp=tmp_path / "kept.lp")
    again = mip.Model(solver_name="cbc")
    again.read(str(tmp_path / "kept.lp"))
    again.optimize()
    assert again.objective_value == pytest.approx(result.before_repair, abs=1e-5)


def test_a_constraint_with_no_feasible_sample_is_left_to_the_descent():
    result = solve(model("min x", ["sqr(x - y) + sqr(x + y - 1) <= 1e-6"], x=FREE, y=FREE), method="paper")
    assert result.objective == pytest.approx(0.5, abs=1e-3)


def test_an_infeasible_mio_is_retried_with_slack():
    rows = ["sqr(x) + sqr(y) <= 2", "sqr(x - 2) + sqr(y - 2) <= 2.0001", "exp(x) - exp(y) == 0", "x*y == 1"]
    result = solve(model("min x", rows, x=(-3, 3), y=(-3, 3)), method="paper")
    assert "The trees left no point, so they were allowed to be broken at a cost." in result.notes
    assert result.objective == pytest.approx(1, abs=1e-3)


def test_stored_trees_are_used_again(tmp_path):
    first = solve(CASES / "demo.nl", method="paper", tree_cache=tmp_path)
    stored = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    second = solve(CASES / "demo.nl", method="paper", tree_cache=tmp_path)
    assert len(stored) == 2
    assert {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()} == stored
    assert first.variables == second.variables


def test_a_mio_that_is_not_finished_is_searched_by_its_leaves(fork_patch):
    real, calls = Backend.solve, []

    def giving_up_once(self, mio, limits):
        calls.append(mio)
        return Answer("limit") if len(calls) == 1 else real(self, mio, limits)

    fork_patch.setattr(Backend, "solve", giving_up_once)
    fork_patch.setattr(leaf_search, "STARTS", 2)
    result = solve(model("min x + 2*y", ["sqr(x) + sqr(y) >= 4"], x=(0, 3), y=(0, 3)), method="paper", max_depth=3)
    assert (result.objective, result.incumbents[-1].source) == (pytest.approx(2, abs=1e-3), "tree MIO")
