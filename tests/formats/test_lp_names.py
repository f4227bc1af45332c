"""Names of an LP file that hold an operator, and sums that are typed without blanks."""

import numpy as np
import pytest

from octagon_cli.errors import InputError
from octagon_cli.formats.lp.reader import parse_lp

HEADER = "\\ Model m\n\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
SPACED = """Minimize
  2 NAME + 3 y + [ 2 NAME ^2 + 4 y * NAME ] / 2
Subject To
 need: NAME - y
   >= 1
 when: b = 1 -> y + 4 NAME <= 30
Bounds
 -1 <= NAME <= 8
Binaries
 b
Generals
 NAME
End
"""
ODD = ["flow_A-B", "x-1", "e-3", "dev+", "dev-", "a+b", "a*c", "a^2", "a/c", "x[a-b]", "x[[1]]", "x]", "x(a-c", "y-y"]


def names(text):
    return " ".join(parse_lp(text.replace("|", "\n"), "m", "m").names)


@pytest.mark.parametrize("header", [HEADER, ""])
@pytest.mark.parametrize("name", [*ODD, "2nd", "1-2", "a:c", "a<c", "(a,c)", "end-1"])
def test_a_declared_name_is_one_variable(header, name):
    problem = parse_lp(header + SPACED.replace("NAME", name), "m", "m")
    assert problem.names == (name, "y", "b") and problem.integer.tolist() == [True, False, True]
    assert problem.tape.at(np.array([5.0, 7, 1]))[[0, 2]].tolist() == [-2, 10 + 21 + 25 + 70]
    assert (problem.lower[0], problem.upper[0]) == (-1, 8)


@pytest.mark.parametrize("name", [*ODD, "y-1", "2nd", "1-2", "a->c"])
def test_the_header_is_enough(name):
    assert names(f"{HEADER}Minimize|  y + {name}|Subject To| c: y >= 1|Bounds|End") == f"y {name}"


def test_labels_and_members_of_sets():
    text = f"{HEADER}Minimize|  a-1 + a-2|Subject To| a<=b:c: a-1 >= 1|SOS| s-1: S1 :: a-1:1 a-2:2|End"
    problem = parse_lp(text.replace("|", "\n"), "m", "m")
    assert (problem.names, problem.rows[0].name, problem.sos[0].members) == (("a-1", "a-2"), "a<=b:c", (0, 1))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("min| 2 f_A-B + 3 f_A-C|st| f_A-B + f_A-C >= 10|end", "f_A-B f_A-C"),
        ("min| x-1 + x-2|st| c: x-1 - x-2 >= 1|end", "x-1 x-2"),
        ("min| +2 A-B +1 B-A|st| c: +1 A-B + [ +1 B-A^2 ] >= +1|end", "A-B B-A"),
        ("min| x + x-1|st| x-1 >= 1|bounds| x-1 free|end", "x x-1"),
        ("min| dev + dev+|st| dev+ - dev- = 1|end", "dev dev+ dev-"),
        ("min| a-b + c-d|st|binaries| a-b|end", "a-b c-d"),
        (f"{HEADER}min| a-b + x + y|st| added: 2x-y>=1|bounds| x<=4|end", "a-b x y"),
        # Sums.
        ("min| x + y|st| x-y>=1|end", "x y"),
        ("min| x + y|st| x-y >= 1|end", "x y"),
        ("min| x+y|st| x-y >= 1|end", "x y"),
        ("min| x+y|st| x+y >= 1|end", "x y"),
        ("min| x-y|st| x-y>=1|bounds|0<=x<=3|0 <= y<=3|end", "x y"),
        ("min| a + b|st| x-y>=1|end", "a b x y"),
        ("min| x + y|st| x+y-z >= 1| y+z <= 4|end", "x y z"),
        ("min| 2x + y|st| x-z >= 1|end", "x y z"),
        ("min| x+ y|st| x- 2 y >= 1| x+| y <= 3|end", "x y"),
        ("min| x + y|st| c:x-1 >= 0| x-2 y >= 0|end", "x y"),
        ("min| x + [ x^2 + x*y ]/2|st| x + y >= 1|end", "x y"),
    ],
)
def test_without_the_header_the_use_of_the_words_decides(text, expected):
    assert names(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min| x + y|st| x-z >= 1|end", ":4: 'x-z' may be one name or an expression"),
        ("min| x + x-1|st| x >= 1|end", ":2: 'x-1' may be"),
        ("min| 2 a-b|st| a-b >= 1|end", ":2: 'a-b' may be"),
        ("min| a-b + c|st| a+b + c >= 1| a-b <= 3|end", ":2: 'a-b' may be"),
        (f"{HEADER}min| a-b + c|st| a-b<=4|end", ":6: 'a-b<=4' may be"),
        (f"{HEADER}min| x + y|st| x+y >= 1| x-y<=4|end", r":6: 'x\+y' may be"),
        (f"{HEADER}min| 0 y|st| c: 7 + y >= 1|end", ":6: '7' may be the name"),
        (f"{HEADER}min| 0 y|st| c: y - 7 >= 1|end", ":6: '7' may be the name"),
        (f"{HEADER}min| a\\b + y|st|end", ":4: 'a.*b' may be the name"),
        (f"{HEADER}min| y + 2y|st|end", ":4: '2y' may be"),
        # A product or a bound on a sum is a slip, and makes no new variable.
        ("min| x*y + z|st| x*y + z >= 1|end", r":2: .*within \[ \]"),
        ("min| x^2 + x|st|bounds| x^2 <= 4|end", r":2: .*within \[ \]"),
        ("min| x + y|st|bounds| x-y <= 4|end", ":5: "),
    ],
)
def test_what_stays_unclear_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        names(text)
