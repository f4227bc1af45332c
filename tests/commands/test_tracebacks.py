"""With --verbose a failure of our own shows its traceback, in whichever process it arises. Without, it has one line."""

import subprocess

import pytest
from running import CASES, PIPES, command

MODEL = CASES / "st_e01.nl"
FAULT = "def fault(*_, **__): raise {}('planted')\nfrom octagon_cli.errors import OctagonError\n"
READER = "import octagon_cli.reading as m; m.read_model = fault"
SEARCH = "import octagon_cli.search.driver as m; m._solve = fault"
PLACES = {
    "reader": ("KeyError", READER, ["solve", MODEL], 3),
    "known failure": ("OctagonError", READER, ["solve", MODEL], 3),
    "inspect": ("KeyError", READER, ["inspect", MODEL], 3),
    "check": ("KeyError", READER, ["check", MODEL, MODEL], 3),
    "search": ("TypeError", SEARCH, ["solve", MODEL], 3),
    "prover": ("KeyError", "import octagon_cli.search.provers as m; m.Provers._step = fault", ["solve", MODEL], 0),
    "worker": ("TypeError", "import octagon_cli.supervise.duals as m; m.duals_at = fault", ["solve", MODEL], 0),
    "batch": ("TypeError", SEARCH, ["batch", MODEL, "--out", "out.csv"], 1),
    "batch reader": ("TypeError", READER, ["batch", MODEL, "--out", "out.csv"], 1),
}


def run(folder, words, patch=""):
    return subprocess.run(command(words, patch), **PIPES, cwd=folder, timeout=300)


@pytest.mark.parametrize("verbose", [False, True])
@pytest.mark.parametrize("place", PLACES)
def test_only_verbose_shows_where(tmp_path, place, verbose):
    kind, patch, words, code = PLACES[place]
    quick = ["--effort", 0.05] * (words[0] == "solve")
    done = run(tmp_path, [*words, *quick, *["--verbose"] * verbose], FAULT.format(kind) + patch)
    assert done.returncode == code and "planted" in done.stdout + done.stderr
    assert ("Traceback" in done.stderr, ", in fault" in done.stderr) == (verbose, verbose)
    assert "Traceback" not in done.stdout


def test_a_searcher_that_dies_of_an_exception_shows_it(tmp_path):
    patch = FAULT.format("TypeError") + "import octagon_cli.supervise.searchers as m; m.search = fault"
    assert ", in fault" in run(tmp_path, ["solve", MODEL, "--verbose"], patch).stderr


@pytest.mark.parametrize(("model", "code"), [(MODEL, 0), ("absent.nl", 2)])
def test_success_and_bad_input_show_none(tmp_path, model, code):
    done = run(tmp_path, ["solve", model, "--verbose", "--threads", 2])
    assert done.returncode == code and "Traceback" not in done.stderr
