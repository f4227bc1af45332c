import math
import random

import numpy as np
import pytest

from octagon_cli.errors import InputError
from octagon_cli.formats.gams.reader import parse_gms
from octagon_cli.formats.gams.tokens import TOKEN, split
from octagon_cli.model.problem import SOS

INF = math.inf
PLAIN = """Variables x, y, z;
Equations e1, e2;
e1.. z =E= x*y;
e2.. x + y =L= 4;
x.lo = 1;
Model m / all /;
Solve m using NLP minimizing z;
"""
BY_HAND = """$title A model; by hand
$onText
Solve nothing; it's prose
$offText
* Solve m using NLP maximizing x;
SCALARS a 'slope; per unit' / 2 /, b / -1e0 /
Parameter c  the other's cost;
Positive
  Variables Flow "in m3/s, at most", Head   pressure at the inlet
            Cost;
Free Variable cost;
EQUATION Balance 'mass', Limit
   Unused;
c = a*3 + 1;
BALANCE .. COST =e= a*flow
   *head + c + b;
limit.. 4 =g= [flow + {head}];
unused.. flow =n= 0;
a = 5;
option limrow = 0, solprint = off;
flow.UP = +INF; head.fx = c/7; cost.l = eps; flow.m = 1; balance.m = 2; cost.lo = -inf;
Model plant 'all of it' / balance, limit /;
plant.optfile = 1;
solve plant max cost using %NLP%
display cost.l;
"""


def read(text):
    return parse_gms(text, "m", "m.gms")


def bounds(problem):
    return list(zip(problem.lower.tolist(), problem.upper.tolist()))


def test_a_file_written_by_hand():
    problem = read(BY_HAND)
    assert problem.names == ("Flow", "Head", "Cost") and problem.maximize
    assert bounds(problem) == [(0, INF), (1, 1), (-INF, INF)]
    np.testing.assert_array_equal(problem.start, [np.nan, 1, 0])
    assert [(row.name, row.lower, row.upper) for row in problem.rows] == [("Balance", 0, 0), ("Limit", -INF, 4)]
    assert problem.tape.at(np.array([2.0, 3, 100])).tolist() == [100 - 5 * 6 - 7 + 1, 5, 100]


KINDS = """Variables a,b,c,d,e,f; Negative Variable a; Binary Variable b; Integer Variables c, f; Semicont Variable d;
Semiint Variable e; f.prior = inf; f.up = 1.0E+100; {} Model m /all/; Solve m using {} minimizing a;"""


def test_kinds_of_variables():
    problem = read(KINDS.format("", "MINLP"))
    assert bounds(problem) == [(-INF, 0), (0, 1), (0, INF), (1, INF), (1, INF), (0, INF)]
    assert np.flatnonzero(problem.integer).tolist() == [1, 2, 4] and problem.semicontinuous == (3, 4)
    assert read(KINDS.format("option intVarUp = 1;", "MINLP")).upper[2] == 100


def test_a_relaxed_type_drops_what_is_discrete():
    problem = read(KINDS.format("", "RMINLP"))
    assert not problem.integer.any() and not problem.semicontinuous and problem.lower[3] == 0


def test_special_ordered_sets():
    problem = read(
        """Sets s /9*11/, t /b, a/; Variables z, u(s); SOS1 Variables u(s); SOS2 Variable v(t); Equation e;
        e.. z =E= u('10') + 2*V( "a" ); u.up('11') = 3; v.up = 2; Model m /all/; Solve m using MIP minimizing z;"""
    )
    assert problem.names == ("z", "u('9')", "u('10')", "u('11')", "v('b')", "v('a')")
    assert problem.sos == (SOS("u", 1, (1, 2, 3)), SOS("v", 2, (4, 5)))
    assert problem.upper.tolist() == [INF, INF, INF, 3, 2, 2]
    assert problem.tape.at(np.arange(6.0))[0] == -12


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-x**4", -81),
        ("2**x**2", 64),
        ("POWER(y, 3) + y**2", -4),
        ("vcpower(x, 1.5) + cvpower(2, x) + rpower(x, y)", 3**1.5 + 8 + 1 / 9),
        ("signpower(y, 2)", -4),
        ("min(x, y, 0) + max(x, y, 5, 4)", 3),
        ("ifthen(x gt 2 and y <> 0, x, y) + ifthen(x = 1, 1, 0)", 3),
        ("arctan2(y, x)", math.atan2(-2, 3)),
        ("errorf(y)", 0.022750131948),
        ("sigmoid(y) + entropy(x)", 1 / (1 + math.e**2) - 3 * math.log(3)),
        ("centropy(x, 2, 1)", 3 * math.log(4 / 3)),
        ("mod(-7, x) + log10(1000*x/3)", 2),
        ("x\n  **2\n* a comment\n  *y", -18),
    ],
)
def test_expression(expression, expected):
    problem = read(PLAIN.replace("x + y", expression))
    assert problem.tape.at(np.array([3.0, -2, 0]))[1] == pytest.approx(expected)


def test_a_square_system_has_no_objective():
    problem = read(PLAIN.replace("NLP minimizing z;", "CNS"))
    assert problem.graph.value_of(problem.objective) == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x.lo = 1;", "$include other.gms", r":5: '\$include other.gms' is not supported"),
        ("x.lo = 1;", "$call echo hello", r"\$call"),
        ("x.lo = 1;", "  $$batinclude other.gms", r"\$batinclude"),
        ("x.lo = 1;", "$if exist other.gms $include other.gms", "reads no other file"),
        ("x.lo = 1;", "execute 'echo hello';", "no statement of scalar GAMS"),
        ("x.lo = 1;", "$ontext", "never ends"),
        ("x.lo = 1;", "x.lo = 1\ny.lo = 2;", ":6: "),
        ("x.lo = 1;", "x.lo = y;", "not a defined number"),
        ("x.lo = 1;", "x.lo = inf;", "no number meets"),
        ("x.lo = 1;", "x.low = 1;", "no attribute .low"),
        ("x.lo = 1;", "w.lo = 1;", "unknown variable 'w'"),
        ("x.lo = 1;", "e2.m = 1\nx.lo = 1;", "run together"),
        ("x.lo = 1;", "e2.. x =E= 1;", "defined twice"),
        ("x.lo = 1;", "e3.. x =E= 1;", "unknown equation 'e3'"),
        ("x.lo = 1;", "Scalar x /1/;", "declared as variable and as parameter"),
        ("x.lo = 1;", "Set i /1*3/; Variable w(i);", "indexed GAMS"),
        ("x.lo = 1;", "Set i /1*3/; Parameter p(i);", "indexed GAMS"),
        ("x.lo = 1;", "Set i /1*99999999999/;", "limit"),
        ("x.lo = 1;", "loop(i, x.lo = 1);", "indexed GAMS"),
        ("x.lo = 1;", "Table t(i,j);", "indexed GAMS"),
        ("x*y", "sum(i, x)", "indexed GAMS"),
        ("x*y", "x\n + gamma(y)", ":4: unknown function 'gamma'"),
        ("x*y", "x*yy", "unknown name 'yy'; did you mean 'y'"),
        ("x*y;", "x*y", "exactly one of"),
        ("=L=", "=C=", "=C= is not supported"),
        ("e1, e2", "e1, e2, e3", "e3 is never defined"),
        ("/ all /", "/ e1, e2.x /", "complementarity"),
        ("NLP minimizing z", "MCP", "complementarity"),
        ("NLP minimizing z", "NLP", "incomplete"),
        ("minimizing z;", "minimizing z;\nSolve m using NLP maximizing z;", ":8: a second Solve"),
        ("Variables x, y, z;", "g3 1 1 0", "not a GAMS file"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(InputError, match=message):
        read(PLAIN.replace(old, new, 1))


def test_every_cut_is_refused():
    text = PLAIN.replace(" z", " x12").replace("x, y", "x, x1, y")
    for size in range(text.rindex(";")):
        with pytest.raises(InputError, match=r"^m\.gms:\d+: "):
            read(text[:size])


def test_a_sum_of_100000_terms():
    problem = read(PLAIN.replace("x + y", " + ".join(["2*x - y"] * 50_000)))
    assert problem.tape.at(np.array([3.0, 1, 0]))[1] == 250_000


def test_nesting_far_past_pythons_recursion_limit():
    problem = read(PLAIN.replace("x + y", "(y + " * 20_000 + "abs(" * 3000 + "x" + ")" * 23_000))
    assert problem.tape.at(np.array([-3.0, 1, 0]))[1] == 20_003


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x.lo = 1;", "x.lo = 1; option clear = x;", ":5: the option clear"),
        ("x.lo = 1;", "option limrow = 0\nx.lo = 1;", ":5: two statements run together"),
        ("x.lo = 1;", "display x.l\nx.lo = 1;", ":5: two statements run together"),
        ("x.lo = 1;", "e2.rhs = 1;", ":5: an equation has no attribute .rhs"),
        ("x.lo = 1;", "$if not set a $set a b\n$if set a $goto end\nx.lo = 1;\n$label end", ":6: .*goto"),
        ("x.lo = 1;", "Set s /1*3/; SOS1 Variable w(s); w.prior('1') = inf;", "only some members of the set w"),
        ("minimizing z;", "minimizing z;\nloop(i, solve m using NLP maximizing z);", ":8: a second Solve"),
    ],
)
def test_nothing_that_changes_the_model_is_skipped(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_gms(PLAIN.replace(old, new), "m", "m.gms")


def test_the_quick_tokens_are_those_of_the_pattern():
    pieces, generator = [*"xe_é019.+-*/(),<>= \n\xa0'\"~", "=e=", "('a')", "1e5"], random.Random(0)
    for _ in range(20_000):
        text = "".join(generator.choices(pieces, k=8))
        assert split(text) == TOKEN.findall(text)


COMMENTED = """$onEolCom offlisting
Variables x 'a !! b', y, z; !! it's x, y and z;
$eolcom # inlinecom { } # both at once
Equations e; {one; over
* three
$include lines} x.up = 3; # {
$ontext
{ $offtext
$offtext
$onNestCom comment %
% y.up = 1;
e.. z =E= x {a {b} c}
* y;
$offInline offEolCom mincol 4 maxcol 19
01 y.up = sqrt{16}; margin
$offMargin
Model m / all /; Solve m using NLP minimizing z;
"""


def test_comments_that_dollar_lines_switch_on():
    problem = parse_gms(COMMENTED, "m", "m")
    assert problem.upper.tolist() == [3, 4, math.inf]
    assert problem.tape.at(np.array([2.0, 3, 10])).tolist() == [4, 10]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{b}", "{b", "m:12: this comment never ends"),
        ("sqrt", "sqrd", "m:15: unknown function"),
        ("offlisting", "include other.gms", "m:1: .*not supported"),
    ],
)
def test_errors_keep_their_lines_among_comments(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_gms(COMMENTED.replace(old, new), "m", "m")
