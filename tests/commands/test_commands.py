"""solve, check and inspect, as scripts see them."""

import gzip
import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import pytest
from running import CASES, ENVIRONMENT, ROOT, linear_model, octagon, started, strict_json

from octagon_cli.commands.entry import exit_code
from octagon_cli.commands.options import flag_name
from octagon_cli.commands.reference import options_page
from octagon_cli.settings import OPTIONS

CONTRACT = {"format_version", "status", "stop_reason", "objective", "dual_bound", "variables", "max_violation"}


@pytest.fixture
def model(tmp_path):
    return linear_model(tmp_path / "plan.gms")


def test_json_on_standard_output_is_all_that_it_holds(model):
    done = octagon("solve", model, "--json", "-")
    result = strict_json(done.stdout)
    assert done.returncode == 0
    assert CONTRACT | {"constraints", "time", "incumbents"} <= result.keys()
    assert (result["format_version"], result["status"]) == (1, "optimal")
    assert result["variables"] == pytest.approx({"x": 2, "y": 1, "objvar": 4})
    assert result["constraints"][1]["upper"] is None
    assert result["incumbents"][-1].keys() == {"time", "objective", "source"}


def test_a_nonconvex_solve_is_reported_checked_and_reused(tmp_path):
    model, point, page = CASES / "st_e01.nl", tmp_path / "point.json", tmp_path / "page.html"
    done = octagon("solve", model, "--method", "paper", "--json", point, "--report", page)
    assert done.returncode == 0
    assert strict_json(point.read_text())["objective"] == pytest.approx(-20 / 3, abs=1e-3)
    assert all(title in done.stdout for title in ("Solution", "Feasibility", "Trees", "Time by stage"))
    assert "\x1b" not in done.stdout + done.stderr
    assert 'class="tree"' in page.read_text()
    assert octagon("check", model, point).returncode == 0


def test_an_infeasible_model_exits_1(tmp_path):
    done = octagon("solve", linear_model(tmp_path / "m.gms", demand=9), "--quiet")
    assert (done.returncode, done.stderr) == (1, "")
    assert done.stdout.startswith("m: infeasible") and done.stdout.count("\n") == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["solve", "absent.nl"], "absent.nl"),
        (["solve", "plan.gms", "--time-limit", "nan"], "--time-limit"),
        (["solve", "plan.gms", "--seed", "1.5"], "whole number"),
        (["solve", "plan.gms", "--tim", "1"], "--tim"),
        (["solve", "plan.gms", "--json", "nowhere/out.json"], "does not exist"),
        (["solve", "plan.gms", "--write-lp", "."], "is a folder"),
        (["solve", "plan.gms", "--json", "plan.gms"], "overwritten"),
        (["solve", "plan.gms", "--start", "absent.json"], "absent.json"),
        (["check", "plan.gms", "plan.gms"], "plan.gms:1"),
        (["slove"], "slove"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(model, words, cause):
    done = octagon(*words, cwd=model.parent)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_our_own_failure_exits_3(model):
    done = octagon("solve", model, patch="import octagon_cli.reading as r; r.read_model = lambda *_: 1 / 0")
    assert done.returncode == 3
    assert "internal error, ZeroDivisionError" in done.stderr


def test_standard_input(model):
    done = octagon("solve", "-", "--format", "gms", "-q", input=model.read_text())
    assert done.stdout.startswith("stdin: optimal, objective ")


def test_the_time_limit_holds_while_the_model_is_read():
    with started("solve", "-", "--format", "gms", "--time-limit", 0.1, "--json", "-", stdin=subprocess.PIPE) as run:
        result = strict_json(run.stdout.read())
    assert (run.returncode, result["status"], result["stop_reason"]) == (1, "no_solution", "time_limit")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_the_model_is_read_still_gives_every_file(tmp_path, number):
    words = "solve", "-", "--format", "gms", "--json", "-", "--report", tmp_path / "r.html"
    with started(*words, stdin=subprocess.PIPE) as run:
        run.stdin.write("* a comment\n" * 100_000)  # more than a pipe holds, so this returns once reading has begun
        run.stdin.flush()
        run.send_signal(number)
        result = strict_json(run.stdout.read())
        with suppress(BrokenPipeError):
            run.stdin.close()
    assert (run.returncode, result["stop_reason"]) == (1, "interrupted")
    assert "interrupted" in (tmp_path / "r.html").read_text()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_loses_no_other_output(model, tmp_path):
    done = octagon("solve", model, "--json", "/dev/full", "--report", tmp_path / "r.html")
    assert done.returncode == 3
    assert "/dev/full: could not be written (No space left on device)" in done.stderr
    assert "optimal" in done.stdout and "optimal" in (tmp_path / "r.html").read_text()


def test_with_a_closed_pipe_the_result_goes_to_standard_error(model, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = octagon("solve", model, "--json", tmp_path / "r.json", stdout=writer)
    os.close(writer)
    assert done.returncode == 3
    assert "optimal, objective" in done.stderr and "Broken pipe" in done.stderr
    assert strict_json((tmp_path / "r.json").read_text())["objective"] == pytest.approx(4)


def test_check_reports_the_worst_row_first(model, tmp_path):
    (tmp_path / "p.sol").write_text("x 1\ny 0.5\nobjvar 2\n")
    done = octagon("check", model, tmp_path / "p.sol", "--json", tmp_path / "v.json")
    verdict = strict_json((tmp_path / "v.json").read_text())
    assert (done.returncode, verdict["feasible"], verdict["max_violation"]) == (1, False, 0.5)
    assert done.stdout.index("need") < done.stdout.index("cost")


@pytest.mark.parametrize(("variables", "coloured"), [({}, True), ({"NO_COLOR": "1"}, False)])
def test_a_terminal_has_colour_unless_it_is_refused(model, tmp_path, variables, coloured):
    (tmp_path / "p.sol").write_text("x 1\n")
    screen, terminal = pty.openpty()
    octagon("check", model, tmp_path / "p.sol", stdout=terminal, env={"TERM": "xterm"} | variables)
    shown = os.read(screen, 2**16).decode()
    os.close(screen)
    os.close(terminal)
    assert "need" in shown
    assert ("\x1b[31m" in shown) == coloured


def test_inspect(tmp_path):
    packed = tmp_path / "reducer.nl.gz"
    packed.write_bytes(gzip.compress((CASES / "speed_reducer.nl").read_bytes()))
    done = octagon("inspect", packed, "--json", tmp_path / "i.json")
    found = strict_json((tmp_path / "i.json").read_text())
    assert (done.returncode, found["convex"], found["missing"]) == (0, False, [])
    assert found["trees"][0].keys() == {"formula", "inputs", "terms"}
    assert "Operators" in done.stdout and "not proven" in done.stdout


@pytest.mark.parametrize("name", ["solve", "batch"])
def test_help_has_every_setting_and_the_everyday_ones_first(name, capsys):
    assert exit_code([name, "--help"]) == 0
    text = capsys.readouterr().out
    assert all(flag_name(setting) in text for setting in OPTIONS)
    assert text.index("Everyday:") < text.index("--time-limit") < text.index("Output:") < text.index("--max-depth")


@pytest.mark.parametrize("words", ["--help", "solve --help", "-v", "-="])
def test_help_and_version_import_nothing_heavy(words):
    script = (
        f"import sys; from octagon_cli.commands.entry import exit_code; exit_code({words.split()}); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "rich", "pyomo"} & set(loaded.splitlines()[-1].split())


def test_shell_completion():
    asked = {"_OCTAGON_COMPLETE": "bash_complete", "COMP_WORDS": "octagon solve --time-l", "COMP_CWORD": "2"}
    assert octagon(env=ENVIRONMENT | asked).stdout == "plain,--time-limit\n"


def test_the_options_page_is_in_step():
    assert (ROOT / "docs" / "options.md").read_text("utf-8") == options_page(), "run `make docs`"
