"""Models of pyomo.kernel."""

import numpy as np
import pyomo.kernel as pmo
import pytest

from octagon_cli import InputError
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.formats.pyomo.reader import from_pyomo


def translated(m):
    return from_pyomo(m, Simulation.from_callable)


@pytest.fixture
def m():
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(lb=-1, ub=5, value=k + 1) for k in range(3))
    m.cost = pmo.objective(m.x[0], sense=pmo.maximize)
    return m


def test_every_kind_has_pyomos_value(m):
    m.k = pmo.variable(domain=pmo.Binary, value=1)
    m.fixed = pmo.variable(value=7, fixed=True)
    m.p, m.f = pmo.parameter(2.5), pmo.functional_value(lambda: 4)
    m.e, m.d = pmo.expression(m.p * pmo.exp(m.x[1])), pmo.data_expression(m.p + 1)
    m.parts = pmo.block_dict({"a": pmo.block(), "off": pmo.block()})
    m.parts["a"].row = pmo.constraint(body=m.e * m.d + m.f * m.k + m.fixed, lb=m.p, ub=90)
    m.parts["off"].row = pmo.constraint(m.x[0] >= 9)
    m.parts["off"].deactivate()
    m.line = pmo.linear_constraint(variables=m.x, coefficients=[1, m.p, 3], rhs=4)
    m.matrix = pmo.matrix_constraint(np.array([[1.0, 2, 0], [0, 1, 1]]), ub=np.array([3.0, 4]), x=list(m.x))
    m.cone = pmo.conic.quadratic(m.x[2], [m.x[0], m.x[1]])
    m.set = pmo.sos2(m.x, weights=[3, 1, m.p])
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    problem, variables = translated(m)
    rows = list(m.components(pmo.constraint))
    assert problem.maximize and len(rows) == 5
    assert [(row.name, row.upper) for row in problem.rows] == [(row.name, row.ub) for row in rows]
    assert problem.tape.at(problem.start) == pytest.approx([*(row() for row in rows), 1])
    assert problem.integer.tolist() == [variable is m.k for variable in variables]
    assert [problem.names[k] for k in problem.sos[0].members] == ["x[1]", "x[2]", "x[0]"]


class Novel(pmo.constraint):
    pass


Novel._ctype = Novel


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda m: pmo.constraint(m.x[0] <= pmo.variable()), "part: one of its variables is on no block"),
        (lambda m: pmo.objective(m.x[1]), "2 active objectives"),
        (lambda m: Novel(m.x[0] <= 1), "part: Novel"),
        (lambda m: pmo.constraint(m.x[0] * pmo.parameter() <= 1), "part: .*no numeric value"),
    ],
)
def test_refusals(m, part, message):
    m.part = part(m)
    with pytest.raises(InputError, match=message):
        translated(m)
