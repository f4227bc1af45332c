"""The MINLPLib commands with the real coramin, a catalogue of our own, and the download replaced."""

from urllib.error import URLError

import pytest
from pyomo.common import envvar
from pyomo.common.download import FileDownloader

from octagon_cli.commands.entry import exit_code

COUNTS = """nbinvars nintvars nnlvars nnlbinvars nnlintvars nobjnz nobjnlnz nlincons nquadcons npolynomcons nsignomcons
ngennlcons njacobiannz njacobiannlnz nlaghessiannz nlaghessiandiagnz nsemi nnlsemi nsos1 nsos2"""
HEADER = "name;formats;probtype;convex;nvars;ncons;primalbound;objtype;objcurvature;conscurvature;"
ENTRIES = [
    "tiny;{'gms', 'nl'};NLP;True;2;1;1.5",
    "tidy;{'gms', 'nl'};MBNLP;False;20;30;-2",
    "huge;{'gms'};MBNLP;;9000;10;",
]
CATALOGUE = (
    HEADER + ";".join(COUNTS.split()) + "".join(f"\n{e};linear;linear;unknown" + ";0" * 20 for e in ENTRIES) + "\n"
)


@pytest.fixture(autouse=True)
def asked(monkeypatch, tmp_path):
    """The files that were asked of the library's site."""
    files = []

    def retrieve(_, url):
        files.append(url.partition("minlplib.org/")[2])
        if url.endswith("huge.gms"):
            raise URLError("no route")
        return CATALOGUE.encode() if url.endswith(".csv") else url.encode()

    monkeypatch.setattr(FileDownloader, "retrieve_url", retrieve)
    monkeypatch.setattr(envvar, "PYOMO_CONFIG_DIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "local.csv").write_text(CATALOGUE, encoding="utf-8-sig")
    return files


@pytest.mark.parametrize(
    ("filters", "names"),
    [
        ("", "tiny tidy"),
        ("--format gms", "tiny tidy huge"),
        ("--format gms --type mbnlp --max-rows 10", "huge"),
        ("--format gms --nonconvex", "tidy"),
        ("--convex", "tiny"),
        ("--format gms ti* --min-variables 3", "tidy"),
        ("--max-variables 0", ""),
    ],
)
def test_list(filters, names, asked, capsys):
    assert exit_code(["minlplib", "list", "--catalogue", "local.csv", "-q", *filters.split()]) == 0
    assert (capsys.readouterr().out.split(), asked) == (names.split(), [])


def test_fetch_downloads_each_file_once(asked, tmp_path):
    assert exit_code(["minlplib", "fetch", "tiny"]) == exit_code(["minlplib", "fetch", "--max-variables", "50"]) == 0
    assert asked == ["instancedata.csv", "nl/tiny.nl", "nl/tidy.nl"]
    assert sorted(path.name for path in (tmp_path / "minlplib").iterdir()) == ["instancedata.csv", "tidy.nl", "tiny.nl"]


def test_a_failed_download_leaves_nothing(tmp_path, capsys):
    assert exit_code(["minlplib", "fetch", "huge", "--format", "gms", "--catalogue", "local.csv"]) == 3
    assert "no route" in capsys.readouterr().err and not list((tmp_path / "minlplib").iterdir())


@pytest.mark.parametrize("words", ["fetch", "fetch absent --catalogue local.csv", "list --catalogue other.csv"])
def test_bad_requests_download_nothing(words, asked, tmp_path, capsys):
    (tmp_path / "other.csv").write_text("name,value\ntiny,1\n")
    assert exit_code(["minlplib", *words.split()]) == 2
    assert (capsys.readouterr().err.count("\n"), asked) == (1, [])
