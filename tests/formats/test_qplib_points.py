"""Points of a .qplib model, in QPLIB's numbering and in ours."""

import pytest
from running import octagon, strict_json

from octagon_cli.errors import InputError
from octagon_cli.formats.points import read_point
from octagon_cli.reading import read_model


def qplib(folder, costs="3|1 1|2 10|3 100", types="0", lower="0", names="0"):
    """Four variables up to 9, with the objective x1 + 10·x2 + 100·x3 unless `costs` gives another."""
    text = f"m|LGB|minimize|4|0|{costs}|0|1e30|0|{lower}|9|0|0|{types}|0|0|0|0|{names}|0|"
    (folder / "m.qplib").write_text(text.replace("|", "\n"))
    return folder / "m.qplib"


def point(model, lines):
    (path := model.with_name("m.sol")).write_text(lines.replace("|", "\n") + "\n")
    return list(read_point(path, read_model(model)).values())


@pytest.mark.parametrize(
    ("lines", "details", "expected"),
    [
        ("objvar 21|x2 1|x3 2", {}, [1, 2, 0, 0]),
        ("x2 1|x3 2|objvar 21", {}, [1, 2, 0, 0]),
        ("OBJVAR 1|X2 1|X5 7", {}, [1, 0, 0, 7]),
        ("x5 7", {}, [0, 0, 0, 7]),
        ("objvar 21|b2 1|i3 2", {"types": "2|1 2|2 1"}, [1, 2, 0, 0]),
        ("b2 1", {"types": "1|1 2"}, [1, 0, 0, 0]),
        ("objvar 5|x2 1|x5 2", {}, [1, 0, 0, 2]),  # only one numbering has an x5
        # objvar is the last variable, one in the middle, or a variable of the .qplib file too.
        ("x2 1|x3 2|objvar 210", {}, [0, 1, 2, 0]),
        ("objvar 21|b1 1|x2 2", {"types": "1|1 2"}, [1, 2, 0, 0]),
        ("x1 1|objvar 321|x3 2|x4 3", {}, [1, 2, 3, 0]),
        ("objvar 6|x2 1|x4 2", {"costs": "1|1 1"}, [6, 1, 0, 2]),
        # Our own names.
        ("x2 1|x3 2", {}, [0, 1, 2, 0]),
        ("x2 1|x3 2", {"types": "1|2 2"}, [0, 1, 2, 0]),
        ("objective value: 10|x2 1 (obj:10)", {}, [0, 1, 0, 0]),
        ("objvar 10|x2 1", {"types": "1|2 2"}, [0, 1, 0, 0]),
        ("objvar 3|x2 1", {"names": "1|1 flow"}, [0, 1, 0, 0]),
        ("objvar 0", {}, [0, 0, 0, 0]),
    ],
)
def test_the_numbering_is_told_from_the_file(tmp_path, lines, details, expected):
    assert point(qplib(tmp_path, **details), lines) == expected


@pytest.mark.parametrize(
    ("lines", "details", "message"),
    [
        ("x2 1|objvar 55", {}, "m.sol:2: no numbering"),
        ("x2 1", {"costs": "0", "lower": "1|1 1"}, "m.sol:1: .* only if x2 is x1"),
        ("objvar 1|x6 1", {}, "m.sol:2: 'x6' is no variable"),
        ("objvar 1|x2 1|x2 1", {}, "m.sol:3: "),
        ("objvar 1|x2 nan", {}, "m.sol:2: "),
    ],
)
def test_what_stays_unclear_is_refused(tmp_path, lines, details, message):
    with pytest.raises(InputError, match=message):
        point(qplib(tmp_path, **details), lines)


def test_other_formats_go_by_name(tmp_path):
    (tmp_path / "m.lp").write_text("min\n x1 + 10 x2\nst\nend\n")
    assert point(tmp_path / "m.lp", "objvar 1|x2 1") == [0, 1]


def test_each_command_reads_both_numberings(tmp_path):
    model = qplib(tmp_path, lower="1|1 2")
    (tmp_path / "theirs.sol").write_text("objvar 2\nx2 2\n")
    points = "--start", "theirs.sol", "--witness", "theirs.sol", "--json", "ours.json", "--sol", "ours.sol"
    assert octagon("solve", model, *points, cwd=tmp_path).returncode == 0
    for name in ("theirs.sol", "ours.json", "ours.sol"):
        verdict = strict_json(octagon("check", model, name, "--json", "-", cwd=tmp_path).stdout)
        assert (verdict["feasible"], verdict["objective"]) == (True, pytest.approx(2))
