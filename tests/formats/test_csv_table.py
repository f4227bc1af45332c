"""A table gives the clean file's rows however it was saved, or a message with the cause."""

import gzip
import random

import pytest

from octagon_cli.errors import InputError
from octagon_cli.formats.csv.table import read_table

CLEAN = "tip speed,site,drag\n1200.5,Zürich,0.25\n980,Köln,-1.5e-3\n70,Oslo,\n15,Oslo,2\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, content):
    (folder / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(folder / "t.csv", ["tip speed"], "drag")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(GERMAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),
        GERMAN.replace(";", "\t"),
        GERMAN.replace("1200", "1.200"),
        CLEAN.replace("1200.5", '"1,200.5"'),
        CLEAN.replace("0.25", '"0,25"').replace("1200.5", '"1200,5"').replace("-1.5e-3", '"−0,0015"'),
        CLEAN.replace("\n", " \r\n").strip(),
        CLEAN.replace("\n", ",,\n\n,,\n"),
        CLEAN.replace("tip speed,site,drag", " Tip_Speed , Site, DRAG"),
        CLEAN.replace("drag\n", "drag\nm/s,,N\n"),
        CLEAN.replace("Oslo,\n", "Oslo,N/A\n# a remark\n"),
        CLEAN.replace("Köln", '"Köln,\nRhein"').replace(",\nRhein", "\nRhein"),
        "sep=;\nTunnel runs, drag\n\n" + GERMAN,
    ],
)
def test_variants_give_the_clean_rows(tmp_path, content):
    records = read(tmp_path, content)
    assert (records.X.tolist(), records.y.tolist(), records.dropped) == ([[1200.5], [980], [15]], [0.25, -0.0015, 2], 1)


def test_yes_and_no(tmp_path):
    records = read(tmp_path, "tip speed,drag\n1,Yes\n\n2,no\n3,TRUE\n4,false\n")
    assert records.yes_no and records.y.tolist() == [1, 0, 1, 0] and records.lines.tolist() == [2, 4, 5, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        ("tip speed,drag\n", "fewer than 2 rows"),
        (CLEAN.replace("drag", "drags"), ":1: there is no column 'drag'; did you mean 'drags'"),
        (CLEAN.replace("site", "drag"), "2 columns are named"),
        (CLEAN.replace("0.25", "0,25"), ":2: has 4 cells"),
        (CLEAN[:-4], ":5: has 2 cells"),
        (CLEAN.replace("Köln", '"Köln'), ":3: a quotation mark"),
        (CLEAN.replace("980", "fast"), ":3: tip speed is 'fast', not a number"),
        (CLEAN.replace("0.25", "yes"), ":2: drag is 'yes', unlike"),
        (CLEAN + "Total,,3\n", ":6: 'Total' begins a summary"),
        (GERMAN.replace("0,25", "0.25"), "one decimal mark"),
        ("tip speed;drag\n1.200;1\n900;2\n", ":2: .* may mark decimals or thousands"),
        ("tip speed\tdrag\n1,200\t1\n900\t2\n", ":2: .* may mark decimals or thousands"),
    ],
)
def test_doubtful_files_are_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_mutations_give_rows_or_one_line(tmp_path):
    chance = random.Random(0)
    for _ in range(500):
        text = list(chance.choice([CLEAN, GERMAN]))
        for _ in range(3):
            text[chance.randrange(len(text))] = chance.choice(["", *'\n\0",;\t#.e-9 '])
        try:
            assert len(read(tmp_path, "".join(text)).y) >= 2
        except InputError as error:
            assert "t.csv" in str(error) and "\n" not in str(error)
