"""Whatever goes wrong after a point was found, the point is reported and nothing stays behind."""

import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest
from running import CASES, command, octagon
from stating import model

from octagon_cli import solve, tuning
from octagon_cli.approximate import learning
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.prove.branch_and_bound import BranchAndBound
from octagon_cli.repair import ipopt

HILLS = model("min sin(5*x) + x*y", ["sqr(x) + sqr(y) >= 1"], start={"x": 1, "y": 1}, x=(-2, 2), y=(-2, 2))


def hang(*_):
    time.sleep(600)


def crash(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def running(processes):
    """Those that do not end by themselves."""
    for _ in range(100):
        alive = [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]
        if not alive:
            break
        time.sleep(0.05)
    return alive


@pytest.mark.parametrize(("failure", "reason"), [(hang, "time_limit"), (crash, "failed"), (lambda *_: 1 / 0, "failed")])
def test_the_incumbent_survives_a_failure_in_training(failure, reason, fork_patch, tmp_path):
    fork_patch.setattr(tempfile, "tempdir", str(tmp_path))
    fork_patch.setattr(learning.Learner, "learn", failure)
    fork_patch.setattr(tuning, "HEAD_START", -1.0)  # or a proof would come before any tree
    before = set(psutil.Process().children())
    result = solve(HILLS, time_limit=2 if failure is hang else 60)
    assert (result.status, result.stop_reason) == ("feasible", reason)
    assert not list(tmp_path.iterdir())
    assert set(psutil.Process().children()) <= before


def test_the_finders_go_on_when_a_prover_fails(fork_patch):
    fork_patch.setattr(BranchAndBound, "step", lambda *_: 1 / 0)
    result = solve(model("min x + 2*y", ["x*y == 2"], x=(0.1, 9), y=(0.1, 9)), effort=0.1)
    assert (result.status, result.objective) == ("feasible", pytest.approx(4)) and "A prover failed" in result.notes[0]


def test_the_descent_repairs_when_ipopt_crashes(fork_patch):
    fork_patch.setattr(ipopt._Program, "solve", crash)
    result = solve(model("min x + 2*y", ["x*y == 2"], x=(0.1, 9), y=(0.1, 9)))
    assert result.objective == pytest.approx(4, abs=1e-3)
    assert any("Ipopt failed" in note for note in result.notes)


@pytest.mark.parametrize(
    ("failure", "words"), [(hang, "The time ran out in"), (crash, "A searching process crashed in")]
)
def test_a_stage_that_hangs_or_crashes_is_named_and_time_is_not_blamed(failure, words, fork_patch):
    fork_patch.setattr(BranchAndBound, "step", failure)
    result = solve(model("min x", ["x*y == 2"], x=(-9, 9), y=(-9, 9)), time_limit=2, goal="bound")
    assert result.status == "no_solution" and result.notes[0].startswith(f"{words} the stage 'prove'")
    assert "--time-limit" not in " ".join(result.notes)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_a_cap_on_memory_is_named(tmp_path):
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))"
    fault = "import octagon_cli.search.driver as d; d._solve = lambda _: bytes(2**32)"
    done = octagon("solve", CASES / "st_e03.nl", patch=f"{fault}\n{cap}")
    assert done.returncode == 3 and "Memory is capped at 2048 MB" in done.stdout and "--time-limit" not in done.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_solve_needs_no_standard_stream(tmp_path):
    words = shlex.join(map(str, command(["solve", CASES / "st_e01.nl", "--quiet", "--json", tmp_path / "r.json"])))
    subprocess.run(f"{words} <&- 2>&- >/dev/null", shell=True, check=True)
    assert json.loads((tmp_path / "r.json").read_text())["status"] == "optimal"


def test_a_hung_simulation_ends_at_the_limit():
    f = Simulation.from_callable("f", lambda x: x if x == 1 else hang())
    result = solve(model("min f(x)", functions=[f], start={"x": 1}, x=(0, 2)), time_limit=2)
    assert (result.objective, result.stop_reason) == (1, "time_limit")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_process(number, tmp_path):
    case, out, scratch = (
        Path(__file__).parents[2] / "minlplib_cases/pointpack08.nl",
        tmp_path / "out.json",
        tmp_path / "tmp",
    )
    scratch.mkdir()
    words = [
        Path(sys.executable).with_name("octagon"),
        "solve",
        case,
        "--goal",
        "point",
        "--effort",
        "inf",
        "--verbose",
        "--threads",
        "2",
        "--json",
        out,
    ]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(words, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, env=environment) as run:
        next(line for line in run.stderr if " leaves" in line)
        children = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(number)
        run.communicate()
    assert len(children) >= 2
    assert not running(children)
    if number != signal.SIGKILL:
        result = json.loads(out.read_text())
        assert (run.returncode, result["status"], result["stop_reason"]) == (0, "feasible", "interrupted")
        assert not list(scratch.iterdir())
