"""Writing .sol files, and reading points and best known values."""

import gzip
import random
import struct
from dataclasses import replace
from pathlib import Path

import pytest
from formats.test_reading import VARIANTS, mutated
from pyomo.opt import ReaderFactory, TerminationCondition

from octagon_cli.errors import InputError
from octagon_cli.formats.points import read_point
from octagon_cli.formats.reference import read_reference
from octagon_cli.formats.sol import sol_text
from octagon_cli.reading import read_model

PROBLEM = read_model(Path(__file__).parents[2] / "minlplib_cases" / "st_e01.nl")
POINT = {"x[1]": 6.0, "x[2]": 2 / 3}
SOL = sol_text(PROBLEM, "réglé", 0, list(POINT.values()), -7.5)
POINTS = {
    "ours": SOL,
    "vbtol": sol_text(replace(PROBLEM, nl_options=("3", "1", "3", "0", "1e-5")), "done", 0, [6, 2 / 3], None),
    "duals": f"other solver\n\nOptions\n3\n1\n1\n0\n1\n1\n2\n2\n-0.25\n6\n{2 / 3}\n",
    "no options": f"other solver\n\n-0.25\n6\n{2 / 3}\nobjno 0 0\n",
    "scip": f"solution status: optimal\nobjective value: -6.7\nx[2]  {2 / 3} (obj:-1)\nx[1]  6 (obj:-1)\n",
    "minlplib": f"X[1] 6\nx[2] {2 / 3}\nobjvar -6.7\n",
    "json": f'{{"format_version": 1,\n"variables": {{"x[1]": 6, "x[2]": {2 / 3}}}}}\n',
}
REFERENCES = {
    "solu": "=opt= a 1.5\n=bestdual= b -9\n=best=  bé -2e3\n=inf= c\n",
    "instancedata": "name;formats;dualbound;primalbound\na;{'gms', 'nl'};1;1.5\nbé;{'nl'};-9;-2000\nc;;inf;\n",
    "csv": 'best,name\n1.5,a.nl\n-2000,"bé"\n',
    "no header": "a,1.5\nbé,-2000\n",
    "spreadsheet": "Best values\n\nInstance;Best known\na;1,5\n;\nbé;-2000\n",
}


def saved(folder, content):
    (folder / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "file"


def binary_sol(order):
    options = b"Options" + struct.pack(f"{order}8i", 3, 1, 1, 0, 1, 1, 2, 2)
    records = b"binary", b"done", b"", options, struct.pack(f"{order}d", -1), struct.pack(f"{order}2d", 6, 2 / 3)
    return b"".join(struct.pack(f"{order}i{len(r)}si", len(r), r, len(r)) for r in records)


def test_pyomo_reads_our_sol(tmp_path):
    text = sol_text(PROBLEM, "stopped\n\nOptions were ignored", 402, [6, 2 / 3], -7.5)
    results = ReaderFactory("sol")(str(saved(tmp_path, text)), suffixes=["bestbound"])
    assert results.solver.termination_condition == TerminationCondition.maxIterations
    assert [entry["Value"] for entry in results.solution(0).variable.values()] == [6, 2 / 3]
    assert results.solution(0).objective["o0"]["bestbound"] == -7.5


def test_sol_without_a_point():
    assert sol_text(PROBLEM, "none", 472, None, None) == "none\n\nOptions\n3\n1\n1\n0\n1\n0\n2\n0\nobjno 0 472\n"


@pytest.mark.parametrize("kind", POINTS)
def test_point_in_every_encoding(tmp_path, kind):
    for encode in (str.encode, *VARIANTS.values()):
        assert read_point(saved(tmp_path, encode(POINTS[kind])), PROBLEM) == POINT


@pytest.mark.parametrize("order", "<>")
def test_binary_sol(tmp_path, order):
    assert read_point(saved(tmp_path, binary_sol(order)), PROBLEM) == POINT


def test_names_and_values_leave_out_zeros(tmp_path):
    assert read_point(saved(tmp_path, "x[2] 4"), PROBLEM) == {"x[1]": 0, "x[2]": 4}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no point"),
        (sol_text(PROBLEM, "none", 472, None, None), "no point"),
        ("solution status: infeasible\nno solution available\n", "no point"),
        ('{"format_version": 1, "variables": {}}', "no point"),
        (SOL[: SOL.index("0.66")], "cut off"),
        (binary_sol("<")[:-6], "cut off"),
        (SOL.replace("6.0", "six"), ":12: found 'six'"),
        ("done\n\nOptions\n0\n1\n0\n1\n1\n5\n", "has 1 values, but st_e01 has 2"),
        ("x[1] 1\nx[3] 2", ":2: 'x.3.' is no variable"),
        ("x[1] nan", "finite"),
        ("x[1] 1\nx[1] 2", "one finite number"),
        ("Dear reader", "not a name and a value"),
        ('{"format_version": 2, "variables": {"x[1]": 1}}', "upgrade"),
        ('{"variables": {"x[1]": 1}}', "not a result"),
        ('{"format_version": 1, "variables": {"x[1]": null}}', "finite"),
        ('{"format_version": 1,\n"vari', ":2: the JSON is cut off"),
    ],
)
def test_bad_points(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_point(saved(tmp_path, content), PROBLEM)


@pytest.mark.parametrize("kind", REFERENCES)
def test_reference_in_every_encoding(tmp_path, kind):
    for name, encode in VARIANTS.items():
        if name != "tabs" or kind == "solu":
            assert read_reference(saved(tmp_path, encode(REFERENCES[kind]))) == {"a": 1.5, "bé": -2000}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no columns"),
        ("a,b,c\n1,2,3\n", "no columns"),
        ("name,best\n", "no best known value"),
        ("name,best\na,one\n", ":2: the value is 'one', not a number"),
        ("name;best\na;1.234\n", "decimals or thousands"),
        ("name,best\na,1,5\n", ":2: needs 2 cells"),
        ("name,best\na,1\na,2\n", ":3: 'a' has two"),
        ("=opt= a 1\n=best= b", ":2: found"),
        (gzip.compress(b"=opt= a 1\n", mtime=0)[:-3], "cut off"),
    ],
    ids=range(9),
)
def test_bad_references(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_reference(saved(tmp_path, content))


def test_a_mutant_gives_numbers_or_one_line(tmp_path):
    generator = random.Random(0)
    files = [(text.encode(), read_reference) for text in REFERENCES.values()]
    files += [(data, lambda p: read_point(p, PROBLEM)) for data in [*map(str.encode, POINTS.values()), binary_sol("<")]]
    for data, read in files * 100:
        path = saved(tmp_path, mutated(data, generator))
        try:
            assert all(abs(value) < float("inf") for value in read(path).values())
        except InputError as error:
            assert str(error).startswith(f"{path}:") and "; " in str(error) and str(error).isprintable()
