"""OSiL and QPLIB files."""

import math

import numpy as np
import pytest

from octagon_cli.errors import InputError
from octagon_cli.formats.osil import parse_osil
from octagon_cli.formats.qplib.reader import parse_qplib
from octagon_cli.model.problem import SOS

INF = math.inf
BY_ROWS = """<start><el mult="3" incr="2">0</el></start>
<colIdx><el>0</el><el>1</el><el mult="2" incr="1">1</el></colIdx>"""
BY_COLUMNS = (
    "<start><el>0</el><el>1</el><el>3</el><el>4</el></start><rowIdx><el mult='2'>0</el><el mult='2'>1</el></rowIdx>"
)
FORMULA = '<times><ln><variable idx="1" coef="2"/></ln><number value="3"/></times>'
OSIL = f"""<?xml version="1.0" encoding="UTF-8"?>
<osil xmlns="os.optimizationservices.org">
<instanceHeader><name>Débit à régler</name></instanceHeader>
<instanceData>
<variables numberOfVariables="3">
<var name="coût" lb="-INF" init="0.5"/><var name="y" type="J" lb="2" ub="9"/><var type="B"/>
</variables>
<objectives><obj maxOrMin="max" constant="5" numberOfObjCoef="1"><coef idx="2">-7</coef></obj>
<obj><coef idx="0">1</coef></obj></objectives>
<constraints numberOfConstraints="2"><con name="cap" ub="8" constant="1"/><con lb="1" ub="1"/></constraints>
<linearConstraintCoefficients numberOfValues="4">
{BY_ROWS}
<value><el mult="4" incr=".5">1</el></value>
</linearConstraintCoefficients>
<quadraticCoefficients><qTerm idx="-1" idxOne="0" idxTwo="1" coef="4"/><qTerm idx="-2" idxOne="0" idxTwo="0"/>
<qTerm idx="0" idxOne="0" idxTwo="0"/></quadraticCoefficients>
<nonlinearExpressions><nl idx="1">{FORMULA}</nl></nonlinearExpressions>
<specialOrderedSets><sos type="1" numberOfVar="2"><var idx="1"/><var idx="0"/></sos></specialOrderedSets>
</instanceData>
</osil>
"""
QPLIB = """! Débit à régler
demo
QGQ
maximize
3 # variables
2 # constraints
2 # quadratic terms of the objective
1 1 4.0
2 1 6.0
1.0
1
3 -7.0
5.0 # constant
1
2 3 2 -2.0
2
1 1 1.0
1 2 1.5
1.0E+10 # infinity
-1.0E+10
1
2 1.0
8.0
0
0.0 # bounds
1
1 -1.0E+11
1.0E+10
1
2 9.0
0 # types
2
2 1
3 2
0.0 # start
1
1 0.5
0.0
0
0.0
0
1 # names
1 coût
1
1 cap
"""
X = np.array([2.0, 3, 1])


def osil(old="", new=""):
    assert old in OSIL
    return parse_osil(OSIL.replace(old, new), "m", "m")


@pytest.mark.parametrize("matrix", [BY_ROWS, BY_COLUMNS])
def test_every_element(matrix):
    problem = osil(BY_ROWS, matrix)
    assert problem.names == ("coût", "y", "x2") and problem.maximize and problem.start[0] == 0.5
    assert list(zip(problem.lower, problem.upper, problem.integer)) == [(-INF, INF, 0), (2, 9, 1), (0, 1, 1)]
    assert [(row.name, row.lower, row.upper) for row in problem.rows] == [("cap", -INF, 8), ("c1", 1, 1)]
    assert problem.tape.at(X) == pytest.approx([1 + 2 + 4.5 + 4, 6 + 2.5 + 3 * math.log(6), 5 - 7 + 24])
    assert (problem.semicontinuous, problem.sos) == ((1,), (SOS("sos0", 1, (1, 0)),))


@pytest.mark.parametrize(
    ("tag", "operands", "value"),
    [
        *[(tag, "01", value) for tag, value in {"minus": -1, "divide": 2 / 3, "power": 8, "signpower": 8}.items()],
        *[
            (tag, "0", value)
            for tag, value in {"square": 4, "negate": -2, "erf": math.erf(2), "log10": 0.30103}.items()
        ],
        ("log", "01", math.log2(3)),
        ("arctan", "0", math.atan(2)),
        ("product", "011", 18),
        ("min", "012", 1),
        ("if", "201", 2),
        ("PI", "", math.pi),
    ],
)
def test_operators(tag, operands, value):
    inner = "".join(f'<variable idx="{k}"/>' for k in operands)
    assert osil(FORMULA, f"<{tag}>{inner}</{tag}>").tape.at(X)[1] == pytest.approx(8.5 + value)


def test_deep_nesting():
    problem = osil(FORMULA, "<negate>" * 20_001 + '<variable idx="0"/>' + "</negate>" * 20_001)
    assert problem.tape.at(X)[1] == 6.5


@pytest.mark.parametrize("definition", ['"8"', 'SYSTEM "{}"'])
def test_no_entity_is_expanded(tmp_path, definition):
    (tmp_path / "value").write_text("8")
    doctype = f"<!DOCTYPE osil [<!ENTITY side {definition.format(tmp_path / 'value')}>]>\n<osil "
    with pytest.raises(InputError, match="m:2: a DOCTYPE"):
        parse_osil(OSIL.replace("<osil ", doctype).replace(">-7<", ">&side;<"), "m", "m")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</osil>", "", "cut off"),
        ("<osil ", "<osrl ", "not an OSiL file"),
        (">-7<", ">&side;<", ":8: .*undefined entity"),
        ("ln>", "gammaFn>", ":18: the element 'gammaFn'"),
        ("specialOrderedSets>", "cones>", "'cones' is not supported"),
        ('numberOfVariables="3"', 'numberOfVariables="4"', "has 3 entries, but claims '4'"),
        ('type="B"', 'type="S"', "type 'S'"),
        ('idxTwo="1"', 'idxTwo="3"', "from 0 to 2"),
        ('mult="4"', 'mult="4000000000"', "whole number"),
        ('mult="4"', 'mult="3"', "do not fit"),
        ('<number value="3"/>', "", "<times> cannot take 1"),
        (' value="3"', "", "lacks the attribute value"),
    ],
)
def test_osil_refusals(old, new, message):
    with pytest.raises(InputError, match=message):
        osil(old, new)


def test_every_part_of_qplib():
    problem = parse_qplib(QPLIB, "m", "m")
    assert problem.names == ("coût", "x2", "x3") and problem.maximize and problem.start.tolist() == [0.5, 0, 0]
    assert list(zip(problem.lower, problem.upper, problem.integer)) == [(-INF, INF, 0), (0, 9, 1), (0, 1, 1)]
    assert [(row.name, row.lower, row.upper) for row in problem.rows] == [("cap", -INF, 8), ("c2", 1, 8)]
    assert problem.tape.at(X).tolist() == [6.5, -3, 8 + 18 + 2 + 3 - 7 + 5]


@pytest.mark.parametrize("ending", ["", " 0"])
def test_the_type_leaves_parts_out(ending):
    problem = parse_qplib(f"m LBN minimize 2 3.0 0 1.0 1e20 0 0 0 0 0{ending}".replace(" ", "\n"), "m", "m")
    assert problem.integer.all() and problem.upper.tolist() == [1, 1] and problem.tape.at(X[:2]).tolist() == [16]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 cap\n", "", "cut off"),
        ("1 cap\n", "1 cap\n2 more\n", "after the last part"),
        ("QGQ", "QXQ", ":3: 'QXQ' is no type"),
        ("QGQ", "QGL", ":15: "),
        ("2 1 6.0", "4 1 6.0", ":9: .*from 1 to 3"),
        ("3 # var", "30000000000 # var", ":5: "),
        ("1 coût", "1 x2", "two variables are named 'x2'"),
    ],
)
def test_qplib_refusals(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_qplib(QPLIB.replace(old, new), "m", "m")
