"""Random models, written by Pyomo as .nl and as .gms, evaluate as Pyomo evaluates them."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest

from octagon_cli.reading import read_model

UNARY = [
    *(pyo.sin, pyo.cos, pyo.atan, pyo.tanh, abs, lambda a: -a, lambda a: a**2, lambda a: pyo.sin(a) ** 3),
    *(lambda a, f=f: f(1.5 + abs(a)) for f in (pyo.log, pyo.log10, pyo.sqrt, lambda b: b**-0.7)),
    *(lambda a, f=f: f(0.9 * pyo.sin(a)) for f in (pyo.exp, pyo.tan, pyo.asin, pyo.acos, pyo.sinh, pyo.cosh)),
    *(lambda a, f=f: f(a + 0.123) for f in (pyo.floor, pyo.ceil)),
    lambda a: 2.5 ** pyo.cos(a),
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a - 3 * b,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b**2),
    lambda a, b: (2 + pyo.sin(a)) ** pyo.cos(b),
]
NL_ONLY = [
    lambda a, b: pyo.Expr_if(a <= 0.321, a, b),
    lambda a, b: pyo.Expr_if(pyo.inequality(-0.456, a, 0.789), b, 2),
    lambda a, b: pyo.asinh(a) + pyo.acosh(2 + b**2) + pyo.atanh(pyo.sin(a) / 2),
]


def random_model(generator, binary):
    m = pyo.ConcreteModel()
    kinds = generator.choices([pyo.Reals, pyo.Reals, pyo.Integers, pyo.Binary], k=6)
    m.x = pyo.Var(range(6), domain=lambda _, k: kinds[k])
    for x in m.x.values():
        x.bounds = generator.choice([(None, None), (-4, None), (None, 5), (-3, 3)])
        x.value = generator.uniform(-2, 2) if x.is_continuous() else generator.randint(0, 1)
    leaves = list(m.x.values())

    def expression(depth):
        if depth == 0:
            return generator.uniform(-2, 2) * generator.choice(leaves) + generator.choice([0, 1.25])
        if generator.random() < 0.5:
            return generator.choice(UNARY)(expression(depth - 1))
        return generator.choice(binary)(expression(depth - 1), expression(generator.randrange(depth)))

    m.named = pyo.Expression(expr=expression(2) + m.x[0])
    leaves.append(m.named)
    m.rows = pyo.ConstraintList()
    for depth in range(5):
        body, side = expression(depth), generator.uniform(-5, 5)
        m.rows.add(generator.choice([body <= side, body >= side, body == side]))
    m.goal = pyo.Objective(expr=expression(3) + 7, sense=generator.choice([pyo.minimize, pyo.maximize]))
    return m


@pytest.mark.parametrize("format", ["nl", "gms"])
@pytest.mark.parametrize("seed", range(40))
def test_model_evaluates_as_in_pyomo(tmp_path, format, seed):
    m, path = random_model(random.Random(seed), BINARY + NL_ONLY * (format == "nl")), tmp_path / f"m.{format}"
    m.write(str(path), io_options={"symbolic_solver_labels": True})
    problem = read_model(path)
    variables = {k: m.x[int(name[2])] for k, name in enumerate(problem.names) if name != "GAMS_OBJECTIVE"}
    x = np.full(len(problem.names), pyo.value(m.goal), float)  # the value of GAMS_OBJECTIVE
    for k, variable in variables.items():
        x[k] = variable.value
        lower, upper = variable.bounds
        assert (problem.lower[k], problem.upper[k]) == (-np.inf if lower is None else lower, upper or np.inf)
        assert (problem.integer[k], problem.start[k]) == (variable.is_integer(), variable.value)
    values, (lower, upper) = problem.tape.at(x), problem.row_bounds
    expected = [-row.slack() for row in m.rows.values()] + [0] * (format == "gms")
    assert sorted(np.maximum(lower - values[:-1], values[:-1] - upper)) == pytest.approx(sorted(expected), abs=1e-9)
    assert (values[-1], problem.maximize) == (pytest.approx(pyo.value(m.goal)), m.goal.sense == pyo.maximize)
