"""Batches: rows, faults, resuming, regressions, and a real Dask cluster on loopback."""

import json
import math
import os
import shutil
import signal
import subprocess
from contextlib import ExitStack
from dataclasses import replace
from xml.etree import ElementTree

import psutil
import pytest
from running import BIN, CASES, ENVIRONMENT, csv_rows, linear_model, octagon, started, wait_until

from octagon_cli.batch.profile import ratios, solving_times
from octagon_cli.batch.rows import Row, earlier_rows, read_rows, write_rows
from octagon_cli.batch.scoring import Comparison, compare
from octagon_cli.batch.summary import Summary
from octagon_cli.errors import InputError
from octagon_cli.formats.reference import read_reference

# Models with these names misbehave inside their own process.
FAULTS = """
import os, signal, time
from octagon_cli.batch import child, pool
solve, pool.OVERRUN, pool.LAST_WORDS = child.solve_job, 0.5, 0.1
def faulty(job, began):
    if job.name == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if job.name == "hang":
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if job.name == "slow":
        open("pid", "w").write(f"{os.getpid()}\\n")
    held = b"x" * (500 * 2**20 if job.name == "greedy" else 0)
    time.sleep(600 if job.name in ("hang", "greedy", "slow") else 0)
    return solve(job, began)
child.solve_job = faulty
"""
GOOD = Row("m", "a/m.nl", "feasible", "stalled", "min", objective=10.0, time=2.0, time_to_best=1.0)


def by_name(path):
    rows = csv_rows(path)
    assert len({row["name"] for row in rows}) == len(rows)
    return {row["name"]: row for row in rows}


def test_a_folder_against_a_reference_and_then_a_baseline(tmp_path):
    linear_model(tmp_path / "in" / "a.gms", 3)
    linear_model(tmp_path / "in" / "b.GMS", 4, "maximizing")
    (tmp_path / "in" / "study.toml").write_text("never read")
    (tmp_path / "best.solu").write_text("=opt= a 4\n=best= b 13\n")
    words = "batch", "in", "in/a.gms", "--jobs", 2, "--reference", "best.solu"
    done = octagon(*words, "--out", "old.csv", "--json", "points", cwd=tmp_path)
    rows = by_name(tmp_path / "old.csv")
    assert done.returncode == 0 and "1 of 2" in done.stdout
    assert {name: (round(float(r["objective"]), 4), r["reached"]) for name, r in rows.items()} == {
        "a": (4, "yes"),
        "b": (12, "no"),
    }
    assert json.loads((tmp_path / "points" / "b.json").read_text())["objective"] == pytest.approx(12)

    before, refused = (tmp_path / "old.csv").read_text(), octagon(*words, "--out", "old.csv", cwd=tmp_path)
    assert refused.returncode == 2 and "--resume" in refused.stderr and (tmp_path / "old.csv").read_text() == before

    linear_model(tmp_path / "in" / "a.gms", 5)
    outputs = "--junit", "j.xml", "--report", "r.html", "--start", "points"
    done = octagon(*words, "--out", "new.csv", "--baseline", "old.csv", *outputs, cwd=tmp_path)
    suite = ElementTree.parse(tmp_path / "j.xml").find("testsuite")
    assert done.returncode == 1 and "Worse than the baseline" in done.stdout
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("2", "1", "0")
    assert (tmp_path / "r.html").read_text().count("<svg") == 2


@pytest.mark.parametrize(
    ("name", "limit", "cause"),
    [("crash", [], "crashed"), ("hang", ["--time-limit", 0], "hung"), ("greedy", ["--memory-limit", 400], "memory")],
)
def test_a_fault_costs_one_row(tmp_path, name, limit, cause):
    linear_model(tmp_path / f"{name}.gms")
    (tmp_path / "torn.nl").write_text("g3 1 1 0\n")
    done = octagon("batch", ".", "--out", "r.csv", *limit, patch=FAULTS, cwd=tmp_path)
    rows = by_name(tmp_path / "r.csv")
    assert done.returncode == 1
    assert cause in rows[name]["cause"] and rows[name]["status"] == rows["torn"]["status"] == "error"
    assert name == "hang" or "torn.nl" in rows["torn"]["cause"]


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_resume_after_a_signal(tmp_path, number):
    for name in ("a", "slow", "z"):
        linear_model(tmp_path / f"{name}.gms")
    out, pid = tmp_path / "r.csv", tmp_path / "pid"
    with started("batch", ".", "--out", out, patch=FAULTS, cwd=tmp_path) as run:
        wait_until(lambda: pid.exists() and pid.read_text())
        first = by_name(out)["a"]
        run.send_signal(number)
        assert number == signal.SIGKILL or (run.wait() == 1 and "--resume" in run.stdout.read())
    wait_until(lambda: is_gone(int(pid.read_text())))
    with out.open("a") as file:
        file.write("z,z.gms,opti")
    assert octagon("batch", ".", "--out", out, "--resume", cwd=tmp_path).returncode == 0
    rows = by_name(out)
    assert rows["a"] == first and [row["status"] for row in rows.values()] == ["optimal"] * 3


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@x", " =x", "'x", "1e5", "007"])
def test_a_name_is_no_formula_in_a_spreadsheet(tmp_path, name):
    row = replace(GOOD, name=name, objective=-1.5)
    write_rows(str(tmp_path / "r.csv"), [row])
    assert [(r["name"], r["objective"]) for r in csv_rows(tmp_path / "r.csv")] == [("'" + name, "-1.5")]
    assert read_rows(str(tmp_path / "r.csv")) == [row]


def test_a_name_stays_text_in_xml():
    summary = Summary([Comparison(Row('<a b="&">\x01', "f", cause="]]><x>"), None)], 1, False)
    case = ElementTree.fromstring(summary.junit()).find("testsuite/testcase")
    assert (case.get("name"), case.find("error").get("message")) == ('<a b="&">\\x01', "]]><x>")


def test_resume_refuses_a_file_that_is_not_ours(tmp_path):
    path = tmp_path / "r.csv"
    write_rows(str(path), [GOOD])
    for text in (path.read_text().replace(",1,,\n", ",2,,\n"), "my,own\n1,2\n", "a note"):
        path.write_text(text)
        with pytest.raises(InputError, match=r"r\.csv:\d"):
            earlier_rows(str(path), resume=True, overwrite=False)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"objective": 10.0005, "time": 99.0}, 0),
        ({"objective": 10.01}, -1),
        ({"objective": 10.01, "sense": "max"}, 1),
        ({"objective": None, "status": "no_solution"}, -1),
        ({"status": "optimal"}, 1),
        ({"cause": "crashed"}, -1),
    ],
)
def test_better_and_worse(changes, expected):
    old, new = replace(GOOD, sense=changes.get("sense", "min")), replace(GOOD, file="elsewhere/m.gms", **changes)
    assert (compare([new], [old])[0].change, compare([old], [new])[0].change) == (expected, -expected)


def test_performance_ratios():
    pairs = [Comparison(replace(GOOD, time_to_best=3.0), GOOD), Comparison(GOOD, replace(GOOD, objective=11.0))]
    assert ratios(solving_times(pairs)) == {"this run": [3, 1], "baseline": [1, math.inf]}


@pytest.mark.parametrize(
    ("words", "package"),
    [
        (["batch", CASES, "--out", "r.csv", "--scheduler", "tcp://127.0.0.1:8786"], "'dask[distributed]'"),
        (["minlplib", "list"], "coramin"),
    ],
)
def test_a_missing_extra_names_its_install_command(tmp_path, words, package):
    done = octagon(*words, patch="import sys; sys.modules.update(distributed=None, coramin=None)", cwd=tmp_path)
    assert done.returncode == 2 and f"pip install {package}" in done.stderr
    assert not os.listdir(tmp_path)


def _dask(stack, folder, *words):
    folder.mkdir()
    details = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": ENVIRONMENT | {"TMPDIR": str(folder)}}
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    process = stack.enter_context(subprocess.Popen([BIN / "dask", *words, *local], cwd=folder, **details))
    stack.callback(process.kill)
    return process


def test_a_cluster_loses_and_doubles_no_row_when_a_worker_is_killed(tmp_path):
    home, contact = tmp_path / "home", tmp_path / "scheduler.json"
    for k in range(4):
        linear_model(home / f"m{k}.gms", demand=3 + k)
    for ending in ("nl", "col", "row"):
        shutil.copy(CASES / f"st_e01.{ending}", home)
    with ExitStack() as stack:
        _dask(stack, tmp_path / "s", "scheduler", "--port", "0", "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        doomed = _dask(stack, tmp_path / "w1", "worker", address, "--nthreads", "1", "--no-nanny")
        words = "batch", ".", "--out", "r.csv", "--json", "points", "--scheduler", address, "--method", "paper"
        run = stack.enter_context(started(*words, cwd=home))  # the paths are relative, so no worker can open them
        stack.callback(run.kill)
        wait_until(lambda: (home / "r.csv").exists() and csv_rows(home / "r.csv"))
        _dask(stack, tmp_path / "w2", "worker", address, "--nthreads", "1", "--no-nanny")
        wait_until(psutil.Process(doomed.pid).children)
        doomed.kill()
        errors = run.communicate(timeout=300)[1]
    rows = by_name(home / "r.csv")
    assert run.returncode == 0 and "Traceback" not in errors, errors
    assert [float(rows[f"m{k}"]["objective"]) for k in range(4)] == pytest.approx([4, 6, 8, 10]) and len(rows) == 5
    names = json.loads((home / "points" / "st_e01.json").read_text())["variables"]
    assert list(names) == (CASES / "st_e01.col").read_text().split()


def test_a_reference_may_name_a_model_of_any_format_by_its_file(tmp_path):
    (tmp_path / "best.csv").write_text("name,best\na.mps,1\nb.lp.gz,2\nc.1,3\n")
    assert read_reference(tmp_path / "best.csv") == {"a": 1, "b": 2, "c.1": 3}
