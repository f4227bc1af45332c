"""Files as they really come: other encodings, other writers, and damage."""

import csv
import gzip
import io
import random
import re
import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from formats.test_lp_and_mps import LP, MPS
from formats.test_osil_and_qplib import OSIL, QPLIB
from running import octagon

from octagon_cli import solve
from octagon_cli.batch.jobs import model_files
from octagon_cli.errors import InputError
from octagon_cli.formats import text
from octagon_cli.formats.file_names import model_format, model_name
from octagon_cli.formats.nl.reader import parse_nl
from octagon_cli.formats.reference import read_reference
from octagon_cli.model.check import check
from octagon_cli.reading import read_model, text_reader

CASES = Path(__file__).parents[2] / "minlplib_cases"
SHARED = Path(__file__).parents[3] / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "samples").is_dir(), reason="needs the MINLPLib files")

GMS = """* Débit à régler
Variables x 'coût', y, z;
Integer Variable y;
Equations e1, e2;
e1.. z =E= sqr(x - 1.5)*y + max(x, 2)/y;
e2.. x + y =L= 4;
x.lo = 1; y.l = 2;
Model m / all /;
Solve m using MINLP minimizing z;
"""
FILES = {"gms": {"gms": GMS}, "nl": {e: (CASES / f"demo.{e}").read_text() for e in ("nl", "col", "row")}}
FILES["nl"] = {extension: content.replace("split", "débit") for extension, content in FILES["nl"].items()}
TEXTS = {"lp": LP, "mps": MPS, "osil": OSIL, "qplib": QPLIB}
FILES |= {format: {format: content} for format, content in TEXTS.items()}
VARIANTS = {
    "crlf": lambda s: s.replace("\n", "\r\n").encode(),
    "cr": lambda s: s.replace("\n", "\r").encode(),
    "bom": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda s: s.encode("utf-16-be"),
    "latin-1": lambda s: s.encode("latin-1"),
    "a stray byte": lambda s: s.encode().replace("à".encode(), b"\xe0"),
    "tabs": lambda s: s.replace(" ", "\t").encode(),
    "trailing blanks": lambda s: (s.replace("\n", " \t\n") + "\n\n").encode(),
    "no final newline": lambda s: s.rstrip().encode(),
    "gzip": lambda s: gzip.compress(s.encode()),
}


def digest(problem):
    x = np.linspace(0.9, 0.1, len(problem.names))
    arrays = problem.lower, problem.upper, problem.integer, problem.start, problem.tape.at(x), *problem.row_bounds
    return repr((problem.names, [row.name for row in problem.rows], problem.maximize, [a.tolist() for a in arrays]))


def written(stub, format, encode=str.encode, rename=str):
    for extension, content in FILES[format].items():
        Path(f"{stub}.{rename(extension)}").write_bytes(encode(content))
    return Path(f"{stub}.{rename(format)}")


@pytest.mark.parametrize("format", FILES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_variant_gives_the_clean_files_model(tmp_path, format, variant):
    clean, other = written(tmp_path / "clean", format), written(tmp_path / "other", format, VARIANTS[variant])
    assert digest(read_model(other)) == digest(read_model(clean))


@pytest.mark.parametrize("format", FILES)
def test_upper_case_packed_and_accented_path(tmp_path, format):
    path = written(tmp_path / "mon modèle.v2", format, VARIANTS["gzip"], lambda extension: f"{extension}.gz".upper())
    assert (model_name(path), model_format(path)) == ("mon modèle.v2", format)
    assert digest(read_model(path)) == digest(read_model(written(tmp_path / "clean", format)))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(GMS.encode("utf-16")))))
    with pytest.raises(InputError, match="standard input: .*--format"):
        read_model("-")
    assert read_model("-", "gms").names == ("x", "y", "z")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.nl", None, "no such file"),
        ("m.nl", b"", "is empty"),
        ("m.gms", b"\xef\xbb\xbf \r\n", "is empty"),
        ("m.txt", b"Minimize", "--format"),
        ("m.mod", b"var x;", "`ampl -og.*m.mod`, then `octagon solve .*m.nl`"),
        ("m.lp.bz2", b"BZh", "`bunzip2 "),
        ("m.lp", GMS.encode(), "in place of Minimize"),
        ("m.mps", b"PK\3\4\0\0\0\0", "not a text file"),
        ("m.nl", GMS.encode(), "not an .nl file"),
        ("m.gms", FILES["nl"]["nl"].encode(), "not a GAMS file"),
        ("m.gms", b"PK\3\4\0\0\0\0", "not a GAMS file"),
        ("m.gms.gz", gzip.compress(GMS.encode(), mtime=0)[:-9], "cut off"),
        ("m.gms", b" " * 5001, "limit"),
        ("m.gms.gz", gzip.compress(b" " * 5001, mtime=0), "limit"),
    ],
    ids=range(14),
)
def test_refusals(tmp_path, monkeypatch, name, content, message):
    monkeypatch.setattr(text, "MAX_BYTES", 5000)
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_model(tmp_path / name)


def quoted_advice(path):
    with pytest.raises(InputError) as caught:
        read_model(path)
    return re.findall("`(.*?)`", str(caught.value))


def test_the_advice_for_a_script_can_be_followed(tmp_path):
    script = tmp_path / "my model.py"
    script.write_text(
        "from pyomo.environ import *\nmodel = ConcreteModel()\nmodel.x = Var()\nmodel.o = Objective(expr=model.x)\n"
    )
    line, command = quoted_advice(script)
    script.write_text(script.read_text() + line)
    runpy.run_path(str(script))
    assert read_model(shlex.split(command)[-1]).names == ("x",)


def test_the_advice_for_a_table_can_be_followed(tmp_path):
    (tmp_path / "runs.csv").write_text("x,y\n" + "".join(f"{k / 30},{k}\n" for k in range(31)))
    *lines, command = quoted_advice(tmp_path / "runs.csv")
    study = Path(shlex.split(command)[-1])
    study.write_text("\n".join(lines))
    assert [function.name for function in read_model(study).functions] == ["f"]


def test_a_model_without_a_command_points_to_solve():
    done = octagon("my model.gms", "--seed", "1")
    assert done.returncode == 2 and "`octagon solve 'my model.gms' --seed 1`" in done.stderr


def test_a_batch_finds_every_model_and_no_study(tmp_path):
    models = ["a.LP", "b.mps.gz", "c.osil", "d.qplib"]
    for name in [*models, "e.toml", "f.csv"]:
        (tmp_path / name).touch()
    assert [Path(path).name for path in model_files([str(tmp_path)])] == models


def mutated(data, generator):
    start = generator.randrange(len(data))
    pieces = [b"", b"-", b"9" * 30, b"1e999", b"nan", b"\n", b"(", b";", b"'", b"\0", b"\xff", b"0", b"7", b"/", b"."]
    piece = generator.choice([*pieces, data[generator.randrange(len(data)) :][:12]])
    return data[:start] + piece + data[start + generator.choice([0, 1, 1, 8]) :]


def seeds():
    from formats.test_conditions import BOX, logical_text, random_test
    from formats.test_gms import BY_HAND, COMMENTED
    from formats.test_nl import TEXT, binary

    logic = logical_text([random_test(random.Random(0), 2)[0], "o20 o23 v0 n0 o28 o43 v0 n1"], BOX, integers=2)
    texts = [("gms", GMS), ("gms", BY_HAND), ("gms", COMMENTED), ("nl", TEXT), ("nl", logic), *TEXTS.items()]
    return [*((format, content.encode()) for format, content in texts), ("nl", binary("<"))]


@pytest.mark.parametrize("seed", range(10))
def test_a_mutant_gives_a_usable_model_or_one_line(seed):
    (format, data), generator, refused = seeds()[seed], random.Random(seed), 0
    for _ in range(800):
        mutant = mutated(data, generator)
        try:
            problem = (
                parse_nl(mutant, "m", "m") if format == "nl" else text_reader(format)(text.decode(mutant), "m", "m")
            )
        except InputError as error:
            assert str(error).startswith("m:") and "; " in str(error) and str(error).isprintable(), mutant
            refused += 1
        else:
            assert check(problem, np.ones(len(problem.names))).violation >= 0, mutant
    assert refused > 300


def test_the_papers_models_are_what_the_script_writes(tmp_path):
    runpy.run_path(str(CASES / "write_models.py"))["write_models"](tmp_path)
    names = sorted(path.stem for path in tmp_path.glob("*.nl"))
    assert names == sorted(read_reference(CASES / "best_known.csv"))
    for name in names:
        assert_same_rows(read_model(CASES / f"{name}.nl"), read_model(tmp_path / f"{name}.nl"))


def assert_same_rows(a, b):
    """Each row of a is as far from its bounds as one of b, at random points. A writer may move terms across."""
    x = np.random.default_rng(0).random((3, len(b.names)))
    low = np.where(np.isfinite(b.lower), b.lower, np.minimum(b.upper - 2, 0.5))
    X = low + x * (np.minimum(b.upper, low + 2) - low)
    column = {name.lower(): k for k, name in enumerate(b.names)}
    order = [column[name.lower()] for name in a.names]
    np.testing.assert_allclose([a.lower, a.upper], [b.lower[order], b.upper[order]], rtol=1e-12)
    assert (a.integer == b.integer[order]).all() and a.maximize == b.maximize
    sides = []
    for problem, points in ((a, X[:, order]), (b, X)):
        values, (lower, upper) = problem.tape.values(points), problem.row_bounds
        outside = np.maximum(lower - values[:, :-1], values[:, :-1] - upper)
        sides.append(dict(zip([row.name.lower() for row in problem.rows], outside.T)) | {"": values[:, -1]})
    assert sides[0].keys() == sides[1].keys()
    np.testing.assert_allclose(list(sides[0].values()), [sides[1][name] for name in sides[0]], rtol=1e-7, atol=1e-6)


@needs_shared
def test_minlplib_models_agree_in_both_formats():
    paths = sorted((SHARED / "minlplib" / "models").glob("*.nl"))
    assert paths
    for path in paths:
        assert_same_rows(read_model(path), read_model(path.with_suffix(".gms")))


@needs_shared
def test_samples_have_their_sizes_or_are_refused_by_name():
    folder, refused = SHARED / "samples", {}
    expected = {row["file"]: row for row in csv.DictReader((folder / "expected.csv").read_text().splitlines())}
    for path in sorted([*folder.glob("*.nl"), *folder.glob("*.gms")]):
        try:
            problem = read_model(path)
        except InputError as error:
            refused[path.name] = str(error)
            continue
        if expected.get(path.name, {}).get("variables"):
            sizes = [int(expected[path.name][key]) for key in ("variables", "integers", "constraints")]
            assert [len(problem.names), problem.integer.sum(), len(problem.rows)] == sizes, path.name
    assert not refused.keys() & expected.keys()
    assert all("its header claims" in why or "imported function" in why for why in refused.values())


@needs_shared
def test_the_samples_of_other_formats_are_read():
    folder = SHARED / "samples" / "formats"
    problems = {path.name: read_model(path) for path in folder.iterdir() if path.suffix != ".csv"}
    for name in ("meanvarxsc.lp", "meanvarxsc.osil", "meanvarx.mps"):
        assert solve(problems[name], threads=1).objective == pytest.approx(14.36923211, rel=1e-5)
