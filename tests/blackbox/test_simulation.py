"""Simulations, their derivatives, and the evaluator that caps and logs their runs."""

import math
import os
import sys
import time
from contextlib import closing

import autograd.numpy as anp
import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from octagon_cli.blackbox.command import Command
from octagon_cli.blackbox.evaluator import BudgetSpent, Evaluator
from octagon_cli.blackbox.python import PythonFile
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.errors import InputError
from octagon_cli.settings import Settings

NAN = math.nan


def column(*values):
    return np.array(values, float)[:, None]


def attached(simulation, **options):
    evaluator = Evaluator(Settings(**options))
    evaluator.attach([simulation])
    return closing(evaluator)


def squares():
    calls = []
    return Simulation.from_callable("f", lambda x: calls.append(x) or x * x), calls


def from_file(folder, source, **options):
    (folder / "sim.py").write_text(source)
    return Simulation("f", PythonFile(folder / "sim.py", "f", **options))


def shell(folder, script, seconds=30.0):
    return Simulation("f", Command(("sh", "-c", script), folder, seconds))


def test_no_point_is_run_twice():
    f, calls = squares()
    assert_array_equal(f.values(column(2, 0.0, 2, -0.0)), column(4, 0, 4, 0))
    f.values(column(3, 2))
    assert calls == [2, 0, 3]
    assert_array_equal(np.hstack(f.history()), [[2, 4], [0, 0], [3, 9]])


def test_failures_are_nan_and_counted_with_the_first_message():
    f = Simulation.from_callable("f", lambda x: sys.exit(3) if x == 2 else math.inf if x == 3 else math.sqrt(x))
    with attached(f) as evaluator:
        assert_array_equal(f.values(column(-1, 2, 3)), column(NAN, NAN, NAN))
        with pytest.raises(InputError, match=r"every run of f failed .* at f\(-1\): ValueError"):
            evaluator.raise_if_all_failed()
        f.values(column(4))
        evaluator.raise_if_all_failed()
    assert (f.report([])["evaluations"], f.report([])["failures"]) == (4, 3)


def test_results_are_as_wide_as_the_formulas_need():
    f = Simulation.from_callable("f", lambda x: (x, x > 1) if x else (x,), outputs=2)
    assert_array_equal(f.values(column(0)), [[NAN, NAN]])
    assert "1 of the 2 outputs" in f.first_failure
    assert_array_equal(f.values(column(1, 2)), [[1, 0], [2, 1]])
    assert f.yes_no.tolist() == [False, True]


def of_columns(a, b):
    return a * b, a > 2, len(a)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_vectorised_function_gets_columns(threads):
    f = Simulation.from_callable("f", of_columns, vectorised=True)
    with attached(f, threads=threads):
        Y = f.values(np.array([[1, 2], [2, 3], [3, 4], [4, 5.0]]))
    assert_array_equal(Y.T, [[2, 6, 12, 20], [0, 0, 1, 1], [4 / threads] * 4])


def test_autograd_is_checked_once_and_then_costs_one_run():
    f = Simulation.from_callable("f", lambda a, b, n: (anp.sin(a) * b * int(n), a + b, a > 0))
    f.held = np.array([False, False, True])
    f.jacobian(np.array([0.5, 1.0, 2.0]))
    before = f.evaluator.spent
    assert_allclose(f.jacobian(np.array([1.0, 3, 2])), [[6 * math.cos(1), 2 * math.sin(1), 0], [1, 1, 0], [0, 0, 0]])
    assert f.traced and f.evaluator.spent - before == 2  # the value, and the trace


@pytest.mark.parametrize("code", [lambda x: math.exp(x), lambda x: x + math.exp(getattr(x, "_value", x)) - x])
def test_differences_replace_a_trace_that_fails_or_is_wrong(code):
    f = Simulation.from_callable("f", code)
    assert_allclose(f.jacobian(np.array([1.0])), [[math.e]], rtol=1e-6)
    assert f.traced is False


def test_differences_stay_in_the_box_and_avoid_failures():
    f = Simulation.from_callable("f", lambda a, b, c: math.exp(a) + (b * b if b <= 2 else NAN) + c)
    f.lower, f.upper = np.array([0, 0, 5.0]), np.array([1, 3, 5.0])
    assert_allclose(f.jacobian(np.array([1, 2, 5.0])), [[math.e, 4, 0]], rtol=1e-5)
    assert ((f.lower <= f.history()[0]) & (f.history()[0] <= f.upper)).all()


def test_differences_suit_a_command_that_prints_six_digits(tmp_path):
    f = shell(tmp_path, "awk '{print exp($1)}'")
    assert_allclose(f.jacobian(np.array([1.0])), [[math.e]], rtol=1e-2)


def test_the_cap_is_hard_and_what_fits_is_run():
    f, calls = squares()
    with attached(f, max_evaluations=3) as evaluator:
        with pytest.raises(BudgetSpent):
            f.values(column(1, 2, 3, 4))
        assert f.values(column(3)) == 9
    assert (calls, evaluator.spent, evaluator.remaining) == ([1, 2, 3], 3, 0)


def test_a_resumed_search_sees_the_same_and_repeats_nothing(tmp_path):
    def search(steps):
        f, calls = squares()
        with attached(f, max_evaluations=9, evaluation_log=tmp_path / "log") as evaluator:
            for _ in range(steps):
                f.values(column(evaluator.remaining + len(f.history()[0]) / 16))
        return calls, evaluator.spent

    first, _ = search(4)
    with open(tmp_path / "log", "a") as file:
        file.write('{"function": "f", "inp')
    second, spent = search(9)
    assert (first + second, spent) == ([9 - k + k / 16 for k in range(9)], 9)
    assert search(9) == ([], 9)


def test_logged_runs_count_toward_the_cap_on_another_path(tmp_path):
    f, calls = squares()
    with attached(f, evaluation_log=tmp_path / "log"):
        f.values(column(1, 2))
    with attached(f, max_evaluations=3, evaluation_log=tmp_path / "log"), pytest.raises(BudgetSpent):
        f.values(column(5, 6))
    assert calls == f.history()[0].ravel().tolist() == [1, 2, 5]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2"),
        ("python", "command", "another definition of f"),
        ("format", "", "not an evaluation log"),
        ('"inputs"', "", "log:2: is not a run"),
    ],
)
def test_a_foreign_log_is_refused_and_left_alone(tmp_path, old, new, message):
    f, log = squares()[0], tmp_path / "log"
    with attached(f, evaluation_log=log):
        f.values(column(1))
    log.write_text(text := log.read_text().replace(old, new) + "torn")
    with pytest.raises(InputError, match=message):
        attached(f, evaluation_log=log)
    assert log.read_text() == text


def test_a_python_file_may_print_die_or_hang(tmp_path, capfd):
    source = """import os, time
def f(x):
    print("noise"); os.write(1, b"noise")
    if x == 1: os._exit(7)
    if x == 2: time.sleep(600)
    return x
"""
    f = from_file(tmp_path, source, timeout=1.0)
    with attached(f, threads=2):
        assert_array_equal(f.values(column(0, 1, 2, 3)), column(0, NAN, NAN, 3))
    assert "exited with code 7" in f.first_failure
    assert capfd.readouterr().out == ""


def own_process(x):
    return os.getpid(), os.getpgrp()


def test_runs_are_parallel_in_our_process_group_and_leave_nothing():
    f = Simulation.from_callable("f", own_process)
    with attached(f, threads=2):
        pids, groups = f.values(column(1, 2)).astype(int).T.tolist()
    assert len({*pids, os.getpid()}) == 3 and groups == [os.getpgrp()] * 2
    assert not any(map(psutil.pid_exists, pids))


@pytest.mark.parametrize(("source", "message"), [("import no_such_module", "cannot be imported"), ("", "no function")])
def test_a_file_that_cannot_be_used_stops_at_once(tmp_path, source, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, source).values(column(1))


def test_a_command_reads_a_line_and_prints_its_outputs_last(tmp_path):
    f = shell(tmp_path, 'read a b; echo "solver 2.1"; echo $((a + 1)) $b; echo 1.5D+02 Yes')
    assert_array_equal(f.values(np.array([[2, 0.1]])), [[3, 0.1, 150, 1]])


@pytest.mark.parametrize(
    ("script", "message"),
    [("echo no licence >&2; exit 4", "code 4: no licence"), ("echo 1,5", "ended with '1,5'"), ("true", "is empty")],
)
def test_a_failed_command_says_why(tmp_path, script, message):
    f = shell(tmp_path, script)
    assert np.isnan(f.values(column(1))).all() and message in f.first_failure


def test_a_missing_command_stops_at_once(tmp_path):
    with pytest.raises(InputError, match="cannot be started"):
        Simulation("f", Command(("./absent",), tmp_path)).values(column(1))


def test_a_timeout_kills_a_commands_descendants(tmp_path):
    f = shell(tmp_path, "sleep 600 & echo $! > pid; wait", seconds=1.0)
    assert np.isnan(f.values(column(1))).all() and "timeout of 1 s" in f.first_failure
    with pytest.raises(psutil.NoSuchProcess):
        for _ in range(500):
            psutil.Process(int((tmp_path / "pid").read_text())).cmdline()  # raises for a zombie too
            time.sleep(0.01)


def test_runs_go_to_a_dask_scheduler():
    distributed = pytest.importorskip("dask.distributed")
    f = Simulation.from_callable("f", lambda x: x / (x - 2) * bool(distributed.get_worker()))
    options = {"n_workers": 1, "processes": False, "dashboard_address": None, "protocol": "inproc://"}
    with distributed.LocalCluster(**options) as cluster, attached(f, scheduler=cluster.scheduler_address):
        assert_array_equal(f.values(column(1, 2, 3)), column(-1, NAN, 3))
