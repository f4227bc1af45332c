"""LP and MPS files: typed by hand in each dialect, and written by Pyomo, SCIP, HiGHS and ourselves."""

import ctypes
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.version import version_info

from octagon_cli import solve
from octagon_cli.errors import InputError
from octagon_cli.formats.lp.reader import parse_lp
from octagon_cli.formats.lp.writer import lp_text
from octagon_cli.formats.mps.reader import parse_mps
from octagon_cli.mio.highs import library
from octagon_cli.model.check import check
from octagon_cli.model.linear import Mio
from octagon_cli.reading import read_model

INF = math.inf
LP = r"""\ Débit à régler
Maximize
 profit: 3 x - 2y + coût + 5 + [ 4 x^2 - 6 x * y ] / 2
Subject To
 cap: x + 2 y + 1 <= 9
 band: -1 <= x - k <= 4
 ball: k + [ x ^ 2 + 3 x * y ]
   >= 2
 when: b = 1 -> x + y = 3
Bounds
 x free
 -inf <= y <= 4
 2 <= coût <= 7
 k <= 1e30
Generals
 k
Binaries
 b
Semi-Continuous
 coût
SOS
 pick: S2:: y:2 k:3 x:1
End
"""
MPS = """* Débit à régler
NAME          demo
OBJSENSE
    MAX
ROWS
 N  profit
 L  cap
 E  band
 G  ball
 E  when
 N  spare
COLUMNS
    x         profit               3   cap                  1
    x         band                 1   when                 1
    y         profit              -2   cap                  2
    y         when                 1   spare                9
    coût      profit               1
    M1        'MARKER'                 'INTORG'
    k         band                -1   ball                 1
    b         profit               0
    M2        'MARKER'                 'INTEND'
RHS
    RHS       profit              -5   cap                  8
    RHS       band                 4   ball                 2
    RHS       when                 3
RANGES
    RNG       band                -5
BOUNDS
 FR BND       x
 MI BND       y
 UP BND       y                    4
 LO BND       coût                 2
 SC BND       coût                 7
 PL BND       k
SOS
 S2 pick
    y         2
    k         3
    x         1
QUADOBJ
    x         x                    4
    x         y                   -3
QCMATRIX      ball
    x         x                    1
    x         y                  1.5
    y         x                  1.5
INDICATORS
 IF when      b                    1
ENDATA
"""
TEXTS = {"lp": (parse_lp, LP), "mps": (parse_mps, MPS)}


def changed(format, old="", new=""):
    parse, text = TEXTS[format]
    assert old in text
    return parse(text.replace(old, new), "m", "m")


def test_text_after_endata_is_ignored_and_a_section_there_is_read():
    assert facts(changed("mps", "ENDATA\n", "ENDATA\nIMPORTANCES\nb   2\n")) == facts(changed("mps"))
    assert facts(changed("mps", "INDICATORS\n", "ENDATA\nINDICATORS\n")) == facts(changed("mps"))


def facts(problem):
    x = np.array([2.0, 3, 5, 7, 1])
    bounds = list(zip(problem.lower, problem.upper)), [(row.lower, row.upper) for row in problem.rows]
    sets = [(sos.order, sos.members) for sos in problem.sos]
    return (
        problem.maximize,
        problem.tape.at(x).tolist(),
        *bounds,
        problem.integer.tolist(),
        problem.semicontinuous,
        sets,
    )


EXPECTED = (
    True,
    [8, -5, 7 + 4 + 18, 1, 6 - 6 + 5 + 5 + 8 - 18],
    [(-INF, INF), (-INF, 4), (2, 7), (0, INF), (0, 1)],
    [(-INF, 8), (-1, 4), (2, INF), (-INF, 0)],
    [False, False, False, True, True],
    (2,),
    [(2, (0, 1, 3))],
)


@pytest.mark.parametrize(
    ("format", "old", "new"),
    [
        ("lp", "", ""),
        ("lp", "Maximize\n profit:", "MAX"),
        ("lp", "Subject To\n cap: ", "s.t. 1-st :\n"),
        ("lp", "[ 4 x^2 - 6 x * y ] / 2", "[4x^2-6x*y]/2"),
        ("lp", "+ [ 4 x^2 - 6 x * y ] / 2", "- [ -2 x * x + 3 y x ]"),
        ("lp", "-1 <= x - k <= 4", "4 >= x - k => -1"),
        ("lp", "<= 9\n band:", "< +9e0 band:"),
        ("lp", " when:", "User Cuts\n x <= 0\nLazy Constraints\n"),
        ("lp", " -inf <= y <= 4", " y >= -Infinity\n 4 >= y"),
        ("lp", "pick: S2:: y:2 k:3", "S2 :: y : 2\n k:3"),
        ("lp", "pick: S2::", "pick:S2::"),
        *(("lp", "coût", name) for name in ("gen", "end", "e1", "z[-1,a]", "z(a-b)", "z#1@2.a/b")),
        ("mps", "", ""),
        ("mps", "coût ", "a b c"),
        ("mps", "    RHS   ", " " * 10),
        ("mps", " BND", "    "),
        ("mps", "\n    ", "\n"),
        ("mps", "OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        ("mps", "OBJSENSE\n    MAX", "*SENSE:Maximize"),
        ("mps", "ROWS", "*SENSE:Minimize\nROWS"),
        ("mps", " SC BND       coût                 7", " UP BND coût 7\n SC BND coût"),
        ("mps", "ROWS\n N  profit", "OBJNAME\n profit\nROWS\n N  other $ a remark\n N  profit"),
        ("mps", " E  when\n", "LAZYCONS\n E  when\nUSERCUTS\n L  cut\n"),
        ("mps", "cap                  8", "cap 0.8D1"),
        ("mps", " S2 pick\n    y         2", " S2 SOS pick 1\n    pick y 2"),
        ("mps", "    k         3", "    k:3"),
        ("mps", "QUADOBJ", "QSECTION profit"),
        ("mps", "QUADOBJ", "QMATRIX\n y x -3"),
        ("mps", " PL BND       k", " LI BND k 0\n BV BND b 1"),
    ],
)
def test_each_dialect_states_the_same_model(format, old, new):
    assert facts(changed(format, old, new)) == EXPECTED


@pytest.mark.parametrize(
    ("kind", "width", "sides"), [("E", 5, (4, 9)), ("L", -5, (-1, 4)), ("G", -5, (4, 9)), ("G", 1e30, (4, INF))]
)
def test_ranges(kind, width, sides):
    text = MPS.replace(" E  band", f" {kind}  band").replace("band                -5", f"band {width}")
    assert facts(parse_mps(text, "m", "m"))[3][1] == sides


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [
        (" UP BND k -2", (-INF, -2)),
        (" LO BND k 0\n UP BND k -2", (0, -2)),
        (" LO BND k 1", (1, INF)),
        (" FX BND k 3", (3, 3)),
        (" LI BND k -10E20\n UI BND k 10E20", (-INF, INF)),
        ("", (0, 1)),
    ],
)
def test_bounds_of_a_marked_integer(lines, bounds):
    assert facts(changed("mps", " PL BND       k", lines))[2][3] == bounds


@pytest.mark.parametrize("ending", ["bounds\nbin free", "generals\nbin\nx"])
def test_a_variable_that_looks_like_a_heading(ending):
    with pytest.raises(InputError, match=":6: 'bin' may be a section or a variable"):
        parse_lp(f"min\nx + bin\nst\nx + bin >= -9\n{ending}\nend", "m", "m")


def test_rows_without_variables():
    problem = parse_lp("min\nst\n a: >= -1\n 0 >= 2\n - x >= -3\n b: 2 <= x\nend", "m", "m")
    assert [(row.lower, row.upper) for row in problem.rows] == [(-1, INF), (2, INF), (-3, INF), (2, INF)]
    assert problem.tape.at(np.array([5.0])).tolist() == [0, 0, -5, 5, 0]


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("lp", "End\n", "", "without End"),
        ("lp", "End\n", "End\n x <= 1\n", ":24: .*follows End"),
        ("lp", "Maximize\n profit:", "max:", ":2: .*CPLEX's format"),
        ("lp", "<= 9", "<= 9 k", ":5: .*variables on the left"),
        ("lp", "<= 9", "<= 9,5", ":5: "),
        ("lp", "<= 9", ">= 1e30", ":5: no number lies"),
        ("lp", "- 2y", "- 2 x * y", r":3: .*within \[ \]"),
        ("lp", "- 2y", "y", ":3: found 'y'"),
        ("lp", "- 2y", "- 1e999 y", ":3: .*infinite"),
        ("lp", "x^2", "x^3", ":3: .*no power but 2"),
        ("lp", "x - k <= 4", "x - k >= 4", ":6: .*same way"),
        ("lp", "b = 1 ->", "k = 1 ->", ":9: the indicator 'k' is not binary"),
        ("lp", "b = 1 ->", "b = 2 ->", ":9: .*0 or 1"),
        ("lp", "b = 1 ->", "b >= 1 ->", ":9: .*no test"),
        ("lp", "->", "<->", "equivalence"),
        ("lp", "Generals", "General Constraints", ":15: the section 'General Constraints'"),
        ("lp", "Bounds", "Minimize", "second objective"),
        ("lp", "Binaries\n b", " Binaries b", ":17: 'Binaries' may be a section or a variable"),
        ("lp", "k:3", "k:2", ":22: equal weights"),
        ("lp", "k:3", "y:3", "twice"),
        ("mps", "ENDATA\n", "", "without ENDATA"),
        ("mps", "NAME ", "Minimize ", ":2: .*outside"),
        ("mps", " L  cap\n", "", ":12: there is no row 'cap'"),
        ("mps", " L  cap", " L  band", "twice"),
        ("mps", " N  profit", " N  profit 2 1 0 0", "one objective"),
        ("mps", "1.5", "1,5", "in place of a number"),
        ("mps", "RHS       when", "RHS2      when", ":25: RHS has the vectors"),
        ("mps", "INTEND", "SOSEND", "marker 'SOSEND'"),
        ("mps", " PL ", " XX ", "type 'XX'"),
        ("mps", "INDICATORS", "GENCONS", "section GENCONS"),
        ("mps", "QUADOBJ", "QUADOBJ\n y x -3", "both triangles"),
        ("mps", "IF when", "IF spare", "no constraint"),
    ],
)
def test_refusals(format, old, new, message):
    with pytest.raises(InputError, match=message):
        changed(format, old, new)


def assert_states(path, names, objective, holds):
    """At whole points, the file has this objective and this feasible set."""
    problem, outcomes = read_model(path), set()
    for point in np.random.default_rng(0).integers(-1, 4, (400, len(names))).tolist():
        values = dict(zip(names, point)) | {"ONE_VAR_CONSTANT": 1}
        checked = check(problem, np.array([values[name] for name in problem.names], float))
        assert (checked.objective, checked.violation == 0) == (pytest.approx(objective(*point)), holds(*point)), point
        outcomes.add(holds(*point))
    assert problem.maximize and outcomes == {False, True}
    return problem


def curved(x, y, k):
    return x * x + 3 * x * y - 2 * k + 5


@pytest.mark.parametrize("format", TEXTS)
def test_what_pyomo_writes(tmp_path, format):
    if format == "mps" and version_info < (6, 9, 5):
        pytest.skip("this Pyomo may list both triangles under QUADOBJ, which is refused")
    m = pyo.ConcreteModel()
    m.x, m.y, m.k = pyo.Var(bounds=(None, 2)), pyo.Var(bounds=(0, None)), pyo.Var(within=pyo.Integers)
    m.gain = pyo.Objective(expr=curved(m.x, m.y, m.k), sense=pyo.maximize)
    m.band = pyo.Constraint(expr=(1, m.x * m.k + m.y**2 + m.k, 6))
    m.pick = pyo.SOSConstraint(rule=lambda m: [m.x, m.y], sos=1)
    m.write(str(path := tmp_path / f"m.{format}"), io_options={"symbolic_solver_labels": True})
    problem = assert_states(
        path, "xyk", curved, lambda x, y, k: x <= 2 and y >= 0 and 1 <= x * k + y * y + k <= 6 and x * y == 0
    )
    assert problem.integer.tolist() == [name == "k" for name in problem.names]


@pytest.mark.parametrize("format", TEXTS)
def test_what_scip_writes(tmp_path, format):
    m = pytest.importorskip("pyscipopt").Model()
    x, y, k, b = m.addVar("x[1]", lb=None), m.addVar("y", ub=2), m.addVar("k", "I"), m.addVar("b", "B")
    m.addCons(1 <= (x + y + k <= 4), "band")
    m.addCons(curved(x, y, k) <= 8, "ball")
    m.addConsIndicator(x + y <= 1, b, name="on")
    m.addConsIndicator(k - y >= 1, b, activeone=False, name="off")
    m.addConsSOS2([x, k, y], name="pick")
    m.setObjective(x + 2 * y + 5, "maximize")
    m.writeProblem(str(path := tmp_path / f"m.{format}"))

    def holds(x, y, k, b):
        rows = 1 <= x + y + k <= 4 and curved(x, y, k) <= 8 and (x + y <= 1 if b else k - y >= 1)
        return rows and 0 <= y <= 2 and k >= 0 and b in (0, 1) and x * y == 0

    assert_states(path, ["x[1]", "y", "k", "b"], lambda x, y, *_: x + 2 * y + 5, holds)


@pytest.mark.parametrize("format", TEXTS)
def test_what_highs_writes(tmp_path, format):
    (tmp_path / "in.lp").write_text(
        "max\n - 2 k + 5 + [ 2 x^2 + 6 x * y ] / 2\nst\n x + y + k >= 1\n 0 x >= -1\n"
        "bounds\n -inf <= x <= 2\n y >= 2\ngeneral\n k y\nsemi\n y\nend\n"
    )
    highs = library()
    handle, path = ctypes.c_void_p(highs.Highs_create()), tmp_path / f"m.{format}"
    highs.Highs_readModel(handle, bytes(tmp_path / "in.lp"))
    highs.Highs_writeModel(handle, bytes(path))
    highs.Highs_destroy(handle)
    assert_states(path, "xyk", curved, lambda x, y, k: x + y + k >= 1 and x <= 2 and k >= 0 and (y == 0 or y >= 2))


def test_what_we_write(tmp_path):
    mio = Mio(np.array([-INF, 0.0]), np.array([2.5, 9.0]), np.array([False, True]))
    mio.row({0: 1.0, 1: 2.0}, 1.0, 7.25)
    mio.cost = {0: -1.0, 1: -1.5}
    (tmp_path / "m.lp").write_text(lp_text(mio))
    assert solve(tmp_path / "m.lp").objective == pytest.approx(-5.75)
