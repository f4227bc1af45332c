"""Running the installed command as a user does, and small models with known answers."""

import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "minlplib_cases"
BIN = Path(sys.executable).parent
ENVIRONMENT = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "env": ENVIRONMENT}


def command(words, patch=""):
    """`patch` is Python that runs first, to stand in for a fault or for the network. Only a fork sees it."""
    forking = "import os; os.environ['OCTAGON_START_METHOD'] = 'fork'"
    script = f"{forking}\n{patch}\nfrom octagon_cli.commands.entry import main\nmain()"
    return [*([sys.executable, "-c", script] if patch else [BIN / "octagon"]), *map(str, words)]


def octagon(*words, patch="", **details):
    done = subprocess.run(command(words, patch), **PIPES | {"timeout": 300} | details)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def started(*words, patch="", **details):
    return subprocess.Popen(command(words, patch), **PIPES | details)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def csv_rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def linear_model(path, demand=3.0, sense="minimizing"):
    """x + 2y with x + y ≥ demand, x in [0, 2], y in [0, 5]. For a demand from 2 to 7 the least is 2·demand − 2."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(
        "Variables x, y, objvar;\nEquations cost, need;\n"
        f"cost.. objvar =E= x + 2*y;\nneed.. x + y =G= {demand};\n"
        f"x.lo = 0; x.up = 2; y.lo = 0; y.up = 5;\nModel m / all /;\nSolve m using NLP {sense} objvar;\n"
    )
    return path
