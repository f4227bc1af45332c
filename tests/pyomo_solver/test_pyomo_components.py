"""Every part of a Pyomo model is translated or refused by name, and nothing stale survives a solve."""

import pyomo.environ as pyo
import pytest
from pyomo import dae
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port
from running import BIN

import octagon_cli.pyomo  # noqa: F401
from octagon_cli import InputError
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.formats.pyomo.reader import from_pyomo
from octagon_cli.reading import read_model

BOTH = pytest.mark.parametrize("name", ["octagon", "asl:octagon"])


def solver(name):
    return pyo.SolverFactory(name, **({} if name == "octagon" else {"executable": str(BIN / "octagon")}))


def translated(m):
    return from_pyomo(m, Simulation.from_callable)[0]


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-9, 9)), pyo.Var(bounds=(-9, 9))
    m.cost = pyo.Objective(expr=m.x + m.y)
    m.b = pyo.Block()
    return m


def derivative(m):
    m.b.part = dae.ContinuousSet(bounds=(0, 1))
    m.b.v = pyo.Var(m.b.part)
    m.b.dv = dae.DerivativeVar(m.b.v)


def arc(m):
    m.out, m.inlet = Port(initialize={"flow": m.x}), Port(initialize={"flow": m.y})
    m.b.part = Arc(source=m.out, destination=m.inlet)


def disjunction(m):
    m.b.part = Disjunction(expr=[[m.x <= 1], [m.x >= 2]])


def logical(m):
    m.on = pyo.BooleanVar(range(2))
    m.b.part = pyo.LogicalConstraint(expr=m.on[0].implies(m.on[1]))


def test_a_pair_in_standard_form_is_refused_over_files(m):
    m.b.part = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    pyo.TransformationFactory("mpec.standard_form").apply_to(m)
    with pytest.raises(InputError, match=r"b\.part: .*Complementarity"):
        solver("asl:octagon").solve(m)


@pytest.mark.parametrize(
    ("add", "remedy"),
    [
        (derivative, "dae.finite_difference"),
        (arc, "network.expand_arcs"),
        (disjunction, "gdp.bigm"),
        (logical, "core.logical_to_linear"),
    ],
)
def test_the_named_transformation_helps(m, add, remedy):
    add(m)
    with pytest.raises(InputError, match=rf"^b\.part.*{remedy}"):
        translated(m)
    if add is logical:
        pytest.importorskip("sympy")
    pyo.TransformationFactory(remedy).apply_to(m)
    assert translated(m).rows


def test_a_component_of_an_unknown_kind_is_refused_unless_its_block_is_off(m):
    class Novel:
        pass

    m.b.part = pyo.Param(initialize=1)
    m.b.reclassify_component_type(m.b.part, Novel)
    with pytest.raises(InputError, match=r"b\.part: Novel"):
        translated(m)
    m.b.deactivate()
    translated(m)


def test_pyomos_header_agrees_with_its_body(m, tmp_path):
    m.k = pyo.Var(range(4), within=pyo.Integers, bounds=(1, 5))
    m.shared = pyo.Expression(expr=2 * m.k[0] + m.x * m.k[1])
    m.linearly = pyo.Expression(expr=m.k[3] + m.y**2)
    m.rows = pyo.Constraint(range(2), rule=lambda _, k: m.shared ** (k + 2) + m.linearly <= 9)
    m.cost.expr = pyo.exp(m.k[2]) + m.linearly + m.shared
    m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    problem = read_model(tmp_path / "m.nl")
    assert problem.integer.tolist() == [name.startswith("k") for name in problem.names]


def test_piecewise_is_translated(m):
    m.b.part = pyo.Piecewise(m.y, m.x, pw_pts=[-9, 0, 9], f_rule=[1, 0, 3], pw_constr_type="EQ")
    assert len(translated(m).sos) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: setattr(m.x, "domain", pyo.Set(initialize=[0.5, 1.5, 2.5])), "x: its domain has gaps"),
        (lambda m: setattr(m.x, "domain", pyo.RangeSet(0, 8, 2)), "x: its domain has gaps"),
        (lambda m: (m.x.fix(0.5), setattr(m.x, "domain", pyo.Binary)), "x: is an integer"),
        (lambda m: (m.x.fix(3), setattr(m.x, "domain", pyo.RangeSet(0, 8, 2))), "x: is fixed at 3"),
        (lambda m: m.x.setlb(m.p), "^x: "),
        (lambda m: m.rows.add((m.y, m.x, 5)), r"^rows\[1\]: "),
        (lambda m: m.rows.add(m.x <= m.p), r"^rows\[1\]: "),
        (lambda m: m.rows.add(pyo.Expr_if(m.on, m.x, m.y) <= 1), "on: a BooleanVar"),
        (lambda m: (m.on.associate_binary_var(m.w[0]), m.on.fix(True)), "on: is fixed"),
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.w, sos=2, weights={0: 1, 1: 1, 2: 2})), "s: equal"),
        (lambda m: (m.w[0].fix(), m.add_component("s", pyo.SOSConstraint(var=m.w, sos=1))), "no numeric value"),
        (lambda m: m.deactivate(), "deactivated"),
    ],
)
def test_attributes_that_cannot_be_kept_are_refused(m, change, message):
    m.p, m.rows, m.on, m.w = pyo.Param(mutable=True), pyo.ConstraintList(), pyo.BooleanVar(), pyo.Var(range(3))
    change(m)
    with pytest.raises(InputError, match=message) as caught:
        translated(m)
    assert "\n" not in str(caught.value)


@BOTH
@pytest.mark.parametrize("outcome", ["optimal", "infeasible", "unbounded"])
def test_no_imported_value_survives(m, name, outcome):
    m.row = pyo.Constraint(expr=m.x + m.y >= 30 if outcome == "infeasible" else m.x <= m.y)
    m.x.setlb(None if outcome == "unbounded" else -9)
    m.dual, m.b.dual = (pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT) for _ in range(2))
    m.bestbound, m.note = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix()
    m.dual[m.row] = m.b.dual[m.row] = m.note[m.row] = m.bestbound[m.cost] = 7.0
    assert solver(name).solve(m).solver.termination_condition == outcome
    assert (list(m.dual.values()), len(m.b.dual), len(m.note)) == ([0] * (outcome == "optimal"), 0, 1)
    assert list(m.bestbound.values()) == (
        [pytest.approx(-18, rel=1e-5)] if (name, outcome) == ("asl:octagon", "optimal") else []
    )
