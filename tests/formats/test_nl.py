import math
import struct

import numpy as np
import pytest

from octagon_cli.errors import InputError
from octagon_cli.formats.nl import expressions
from octagon_cli.formats.nl.reader import parse_nl
from octagon_cli.model.problem import SOS

HEADER = "g3 1 1 0\n3 2 2 1 0\n1 1\n0 0\n2 2 2\n0 0 {} 1\n1 0 1 0 0\n3 1\n0 0\n1 0 0 0 0\n"
# A record is a letter and its fields. Tuples keep the types that the binary encoding needs.
RECORDS = [
    ("S", 0, 2, "sosno"), ("", 0, -1), ("", 2, -1), ("S", 4, 2, "ref"), ("", 0, 2.5), ("", 2, 1.5),
    ("V", 3, 1, 0), ("", 0, 2.0), ("o", 2), ("v", 0), ("v", 1),
    ("C", 0), ("o", 54), ("", 3), ("v", 3), ("s", 2), ("o", 77), ("v", 3), ("C", 1), ("l", 7),
    ("O", 0, 1), ("o", 64), ("", 2), ("n", -1.0), ("n", 1.0), ("n", 3.0), ("v", 0), ("O", 1, 0), ("n", 0.0),
    ("d", 1), ("", 0, 1.0), ("x", 1), ("", 1, 0.5),
    ("r",), ("0", -1.0, 90.0), ("4", 8.0), ("b",), ("3",), ("1", 4.0), ("2", -3.0), ("k", 2), ("", 1), ("", 2),
    ("J", 0, 2), ("", 0, 0.0), ("", 1, 10.0), ("J", 1, 1), ("", 2, 1.0), ("G", 0, 1), ("", 2, 0.25),
]  # fmt: skip
TEXT = HEADER.format(0) + "".join(
    letter + " " * letter.isdigit() + " ".join(map(str, fields)) + "\n" for letter, *fields in RECORDS
)


def binary(order):
    data = b"b" + HEADER.format(1 if order == "<" else 2)[1:].encode()
    for letter, *fields in RECORDS:
        data += letter.encode()
        for field in fields:
            if isinstance(field, str):
                data += struct.pack(f"{order}i", len(field)) + field.encode()
            else:
                data += struct.pack(order + ("d" if isinstance(field, float) else "h" if letter == "s" else "i"), field)
    return data


def read(text, stub=None):
    return parse_nl(text if isinstance(text, bytes) else text.encode(), "m", "m.nl", stub)


def with_objective(expression, n=3):
    header = f"g3 1 1 0\n{n} 0 1 0 0\n0 1\n0 0\n0 {n} 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
    return header + "O0 0\n" + "\n".join(expression.split()) + "\nb\n" + "3\n" * n


@pytest.mark.parametrize("data", [TEXT.encode(), binary("<"), binary(">")], ids=["text", "little", "big"])
def test_every_segment(data):
    problem = read(data)
    assert problem.names == ("x0", "x1", "x2")
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-math.inf, -math.inf, 0], [math.inf, 4, 1])
    assert problem.integer.tolist() == [False, True, True]
    np.testing.assert_array_equal(problem.start, [np.nan, 0.5, np.nan])
    assert [(row.lower, row.upper) for row in problem.rows] == [(-1, 90), (8, 8)]
    assert problem.maximize and problem.sos == (SOS("sos0", 2, (2, 0)),)
    assert problem.tape.at(np.array([2.0, 3, 1])).tolist() == [10 + 2 + 100 + 30, 7 + 1, -1 + 3 + 0.25]


def test_integers_are_the_last_of_each_block():
    text = with_objective("n0", 10).replace("0 10 0", "4 6 2").replace("0 0 0 1\n0 0 0 0 0", "0 0 0 1\n1 1 1 1 1")
    assert np.flatnonzero(read(text).integer).tolist() == [1, 3, 5, 8, 9]


X, Y, Z = 0.6, -2.5, 7.0
UNARY = {13: math.floor, 14: math.ceil, 15: abs, 37: math.tanh, 38: math.tan, 39: math.sqrt, 40: math.sinh}
UNARY |= {41: math.sin, 42: math.log10, 43: math.log, 44: math.exp, 45: math.cosh, 46: math.cos, 47: math.atanh}
UNARY |= {49: math.atan, 50: math.asinh, 51: math.asin, 53: math.acos}
BINARY = {0: 4.5, 1: 9.5, 2: -17.5, 3: -2.8, 4: 2, 5: Z**Y, 6: 9.5, 48: math.atan2(Z, Y), 55: -2}
BINARY |= {20: 1, 21: 1, 22: 0, 23: 0, 24: 0, 28: 1, 29: 1, 30: 1, 73: 1}
TWO_TRUE = "o59 3 o22 v1 v0 o22 v0 v2 o24 v0 v1"
EXPRESSIONS = {f"o{code} v0": f(X) for code, f in UNARY.items()} | {f"o{k} v2 v1": v for k, v in BINARY.items()}
EXPRESSIONS |= {f"o{code} n1 {TWO_TRUE}": v for code, v in {62: 1, 63: 0, 66: 0, 67: 0, 68: 1, 69: 1}.items()}
EXPRESSIONS |= {
    "o16 v0": -X, "o52 v2": math.acosh(Z), "o34 v0": 0, "o56 o3 v2 n3 n2": 2.3, "o57 v1 n0": -3, "o58 v1 n0": -2,
    "o11 3 v0 v1 v2": Y, "o12 3 v0 v1 v2": Z, "o54 1 v0": X, "o54 0": 0, "o60 3 n7 v0 v2": 1, "o70 2 v0 n0": 0,
    "o71 2 v0 n0": 1, "o74 3 v0 v1 v2": 1, "o75 2 v0 v1": 0, "o35 o28 v1 n0 o39 v1 v2": Z, "o72 v0 n0 n1": 0,
    "o76 v1 n3": Y**3, "o78 n2 v2": 128,
}  # fmt: skip


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_opcode(expression):
    assert read(with_objective(expression)).tape.at(np.array([X, Y, Z]))[0] == pytest.approx(EXPRESSIONS[expression])


def test_no_objective_is_zero():
    problem = read(with_objective("").replace("3 0 1 0 0", "3 0 0 0 0").replace("O0 0\n", ""))
    assert problem.graph.value_of(problem.objective) == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("g3 1 1 0", "Variables x;", ":1: not an .nl file"),
        ("g3 1 1 0", "z3 1 1 0", "variant"),
        ("g3 1 1 0", "g3 1", "lacks its 3 options"),
        ("3 2 2 1 0", "3000000000 2 2 1 0", ":2: .* over the limit"),
        ("3 2 2 1 0", "3000000 2 2 1 0", "too short"),
        ("3 2 2 1 0", "3 2 2 1 0 1", "0 logical constraints where its header claims 1"),
        ("3 2 2 1 0", "3 two 2", "needs at least 3 counts"),
        ("\n1 1\n", "\n1 1 1 0\n", "0 complementary constraints where its header claims 1"),
        ("4 8.0", "5 1 4", "complementarity is out of range"),
        ("1 0 1 0 0", "2 0 1 0 0", ":7: the counts"),
        ("\n3 1\n", "\n4 1\n", "3 Jacobian entries where its header claims 4"),
        ("C1\nl7\n", "", "1 constraints where its header claims 2"),
        ("C1", "L0", "L0 is out of range"),
        ("C1", "C0", "repeats"),
        ("C1", "C2", ":29: .* out of range"),
        ("C1", "F0 0 2 gamma\nC1", "imported function 'gamma'"),
        ("l7", "h3:abc", "strings"),
        ("l7", "o65", "strings"),
        ("l7", "o99", "no operator o99"),
        ("l7", "nnan", "not finite"),
        ("l7", "o12\n0", "at least 1"),
        ("v1", "v3", "before it is defined"),
        ("v1", "v-1", "out of range"),
        ("1 10.0", "3 10.0", "index 3"),
        ("1 10.0", "1 ten", "in place of an integer, a number"),
        ("1 4.0\n", "", "one more bound"),
        ("2 -3.0", "2 inf", "no number lies"),
        ("k2", "k1", "segment k"),
        ("v1", "v2", ":5: v2 is nonlinear in a constraint"),
        ("v1", "v" + "9" * 30, "v9{30} is out of range"),
        ("S0 2 sosno", "S1 2 sosno\n0 1\n1 1\nS0 2 other", "'sosno' is supported on variables only"),
        ("S0 2 sosno", "S0 2 sos", ":11: the suffix 'sos' states sets that no constraint enforces"),
        ("S4 2 ref", "S4 2 sosno", "'sosno' is given twice"),
        ("S0 2 sosno\n0 -1\n2 -1\nS4 2 ref", "S0 3 sosno\n0 -1\n1 -1\n2 -1\nS4 2 other", "order is open"),
        ("C1", "S2 1 objweight\n1 3\nC1", "'objweight' combines objectives"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(InputError, match=message):
        read(TEXT.replace(old, new, 1))


@pytest.mark.parametrize(("counts", "right"), [("1 3 0", True), ("1 2 0", False), ("2 3 0", False), ("0 3 0", True)])
def test_counts_that_move_an_integer_are_refused(counts, right):
    text = with_objective("o2 v1 v2").replace("0 3 0\n0 0 0 1\n0 0 0 0 0", f"{counts}\n0 0 0 1\n0 0 0 0 1")
    if right:
        assert read(text).integer.tolist() == [False, False, True]
    else:
        with pytest.raises(InputError, match=r":5: v[12] is nonlinear in an objective"):
            read(text)


def test_counts_do_not_matter_without_nonlinear_integers():
    assert not read(with_objective("o2 v1 v2").replace("0 3 0", "0 1 0")).integer.any()


def test_an_unknown_arithmetic_is_refused():
    with pytest.raises(InputError, match=":6: the arithmetic of kind 4"):
        read(binary("<").replace(b"0 0 1 1", b"0 0 4 1"))


@pytest.mark.parametrize(
    "word", ["0.1", "-.3", "5.", "123456.789012345", "0.1234567890123456", "9007199254740993", "1e-7"]
)
def test_numbers_are_rounded_as_python_does(word):
    problem = read(with_objective(f"n{word}"))
    assert problem.graph.value_of(problem.objective) == float(word)


def test_every_cut_is_refused():
    for data in (TEXT.encode()[: -len(".25\n")], binary("<")):  # a shorter last number is still a number
        for size in range(len(data)):
            with pytest.raises(InputError, match=r"^m\.nl:"):
                read(data[:size])


def test_names_come_from_col_and_row(tmp_path):
    (tmp_path / "m.COL").write_text("a\nb['x y']\nc\n")
    (tmp_path / "m.row").write_text("first\nsecond\ncost\nother")
    problem = read(TEXT, tmp_path / "m")
    assert (problem.names, [row.name for row in problem.rows]) == (("a", "b['x y']", "c"), ["first", "second"])


@pytest.mark.parametrize(("names", "message"), [("a\nb\n", "stale"), ("", "stale"), ("a\nb\na\n", "m.col:3: ")])
def test_bad_col_is_refused(tmp_path, names, message):
    (tmp_path / "m.col").write_text(names)
    with pytest.raises(InputError, match=message):
        read(TEXT, tmp_path / "m")


def test_a_sum_nested_100000_deep():
    n = 100_000
    problem = read(with_objective("o0 " * (n - 1) + " ".join(f"v{k % 1000}" for k in range(n)), 1000))
    assert problem.tape.at(np.ones(1000))[0] == n


def test_nesting_has_a_limit(monkeypatch):
    monkeypatch.setattr(expressions, "MAX_DEPTH", 50)
    with pytest.raises(InputError, match="limit of 50"):
        read(with_objective("o16 " * 60 + "v0"))
