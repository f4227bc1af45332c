"""Reading study files."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

from octagon_cli.errors import InputError
from octagon_cli.reading import read_model

ROOT = Path(__file__).parents[2]
STUDY = """[variables]
x = { lower = 0, upper = 2, start = 1 }
n = { lower = 1, upper = 9, integer = true }

[functions.beam]
python = "sim.py:beam"
outputs = ["stress", "safe"]

[functions.drag]
data = "runs.csv"
inputs = ["speed"]
output = "drag"
learner = "linear"

[objective]
maximize = "drag(x) + 3*n^2"

[constraints]
strong = "beam(x, n).stress <= 120"
safe = "beam(x, n)[1]"
"""


def read(folder, content=STUDY):
    (folder / "sim.py").write_text(
        "open(__file__ + '.ran', 'w').close()\ndef beam(x, n): return {'safe': x < n, 'stress': 10 * x * n}"
    )
    (folder / "runs.csv").write_text("speed,drag\n0,1\n1,3\n2,5\n")
    (folder / "s.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_model(folder / "s.toml")


@pytest.mark.parametrize(
    "content", [STUDY, ("# é\n" + STUDY).encode("cp1252"), STUDY.replace("\n", "\r\n").encode("utf-16")]
)
def test_a_study_runs_nothing_until_it_is_evaluated(tmp_path, content):
    problem = read(tmp_path, content)
    assert (problem.names, problem.upper.tolist(), problem.integer.tolist()) == (("x", "n"), [2, 9], [False, True])
    assert problem.maximize and [(r.lower, r.upper) for r in problem.rows] == [(-math.inf, 120), (1, math.inf)]
    assert not (tmp_path / "sim.py.ran").exists()
    np.testing.assert_allclose(problem.tape.at(np.array([1.5, 2])), [30, 1, 16])
    assert (tmp_path / "sim.py.ran").exists()
    assert [f.report([])["evaluations"] for f in problem.functions if f.simulation] == [1]


def test_a_study_extends_its_base_by_name(tmp_path):
    (tmp_path / "m.gms").write_text(
        "Variables a, z; Equations e; e.. z =E= a*a; a.lo = 1; a.up = 5;"
        "Model m / all /; Solve m using NLP minimizing z;"
    )
    problem = read(tmp_path, 'base = "m.gms"\n[variables]\na = { upper = 3 }\nb = {}\n[constraints]\nc = "a + b == 4"')
    assert (problem.names, problem.lower[0], problem.upper[0]) == (("a", "z", "b"), 1, 3)
    assert problem.tape.at(np.array([2.0, 4, 7])).tolist() == [0, 9, 4]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[variables]", "version = 2\n[variables]", ":1: version: is 2"),
        ("[variables]", 'base = "s.toml"\n[variables]', ":1: base: is not a model file"),
        ("[constraints]", "[constraint]", ":18: .*did you mean 'constraints'"),
        ("upper = 9", "uper = 9", ":3: variables.n.uper: .*did you mean 'upper'"),
        ("upper = 9", 'upper = "9"', ":3: .*a number"),
        ("upper = 9", "upper = nan", ":3: .*a number"),
        ("upper = 9", "upper = 0", ":3: .*no value lies between"),
        ("upper = 9,", "upper = 9", ":3: is not TOML"),
        ("sim.py:beam", "sim.py", ":6: .*a file and a function"),
        ("sim.py:beam", "other.py:beam", ":6: .*there is no file"),
        ('learner = "linear"', 'learner = "forest"', ":13: .*one of"),
        ('learner = "linear"', "timeout = 3", ":13: .*does not go with data"),
        ('learner = "linear"', 'command = ["a"]', ":9: .*exactly one of"),
        ("drag(x)", "drag(x, n)", ":16: .*given 2 inputs"),
        ("3*n^2", "__import__('os')", ":16: objective.maximize"),
        (".stress", ".stres", ":19: .*did you mean 'stress'"),
        (".stress", "", ":19: .*choose one"),
        ("[1]", "[2]", r":20: .*no output \[2\]"),
    ],
)
def test_faults_name_their_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match="s.toml" + message):
        read(tmp_path, STUDY.replace(old, new))


def test_mutations_give_a_problem_or_one_line(tmp_path):
    chance = random.Random(0)
    for _ in range(400):
        text, k = STUDY, chance.randrange(len(STUDY))
        text = (
            text[:k]
            + chance.choice(["", "\\n", "\\u0000", *'\n"[]{}=.,(1#'])
            + text[k + chance.choice([0, 1, 5, 999]) :]
        )
        try:
            assert read(tmp_path, text).names
        except InputError as error:
            assert str(tmp_path) in str(error) and "\n" not in str(error)


def test_the_beam_example_agrees_with_its_formulas():
    values = read_model(ROOT / "examples/beam/study.toml").tape.at(np.array([20.0, 80]))
    np.testing.assert_allclose(values, [1.2e7 / (20 * 80**2), 8e12 / (210000 * 20 * 80**3), 0, 1600])
