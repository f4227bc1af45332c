"""Restated rows, cuts and mended duals against exact arithmetic. No tolerance is allowed here."""

import math
import os
from dataclasses import replace
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from disguised_models import plain_case, random_disguise, stated
from model.test_operators import exact
from stating import FREE, INF, model

from octagon_cli.engine.lp.duality import DualBound
from octagon_cli.engine.lp.persistent import PersistentLp
from octagon_cli.engine.lp.verified import enclose_solution
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.scaling import scaled
from octagon_cli.presolve.standard import standard_form
from octagon_cli.relax.factorable import factorable_form
from octagon_cli.relax.reformulation import reformulate
from octagon_cli.relax.separation import TermSeparator
from octagon_cli.state.budget import Budget

pytestmark = pytest.mark.usefixtures("quiet_numpy")

MODELS, BLOCK = int(os.environ.get("OCTAGON_FUZZ", 300)), 50
SLIVER = mp.mpf(2) ** -700  # share of its terms by which a sum of irrational numbers may miss an identity


def exact_values(graph, roots, x):
    """Each node below the roots at 800 bits, or None if one is undefined."""
    values = {}
    for node in graph.below(roots):
        op, data, args = graph.op[node], graph.data[node], [values[arg] for arg in graph.args[node]]
        if op == "sum":
            values[node] = mp.fdot(data[0], args) + data[1]
        else:
            values[node] = mp.mpf(x[data] if op == "var" else data) if not args else exact(op, args)
        if values[node] is None:
            return None
    return values


def outwards(value):
    near = float(value)
    return near if near <= value else math.nextafter(near, -INF), near if near >= value else math.nextafter(near, INF)


def made_tight(problem, x, skipped=()):
    """The model with each finite side moved to the point's exact value, so that no row has any slack there."""
    values, rows = exact_values(problem.graph, [row.body for row in problem.rows], x), []
    for row in problem.rows:
        low, high = outwards(values[row.body])
        tight = replace(row, lower=low if row.lower > -INF else -INF, upper=high if row.upper < INF else INF)
        rows.append(row if set(skipped) & set(problem.graph.variables_of(row.body)) else tight)
    return replace(problem, rows=tuple(rows))


def assert_rows_hold(rows, columns):
    for weights, low, high in rows:
        terms = [w * columns[k] for k, w in weights.items()]
        sliver = SLIVER * mp.fsum(terms, absolute=True)
        assert low - sliver <= mp.fsum(terms) <= high + sliver, (weights, low, high)


def assert_relaxation_keeps(problem, x, objective, rng):
    """The point satisfies the problem exactly. So it must satisfy the restated rows, the box and every cut."""
    standard, consistent = standard_form(problem)
    assert consistent
    standard, graph = scaled(standard)[0], problem.graph
    x = np.where(np.isin(np.arange(len(x)), standard.restore.variables), 0.0, x) / standard.restore.units
    restated, form = reformulate(standard), factorable_form(standard)
    values = exact_values(graph, [*form.tape.nodes, *(row.body for row in restated.identities)], x)
    for row in (*restated.rows, *restated.identities, *restated.propagated):
        sliver = SLIVER * max(map(abs, values.values()))
        assert row.lower - sliver <= values[row.body] <= row.upper + sliver
    assert values[restated.objective] * standard.objective_unit <= objective + SLIVER * max(map(abs, values.values()))
    slots = [values[node] for node in form.tape.nodes]
    assert all(low - SLIVER <= value <= high + SLIVER for value, low, high in zip(slots, *form.box.tolist()))
    cuts, separator, at = Rows(), TermSeparator(form), np.array(slots, float)
    for spread in (0, 1e-9, 1e-3, 1):
        near = np.clip(at * (1 + spread * rng.normal(size=len(at))), *form.box)
        separator.touch(cuts, near, form.box)
    assert_rows_hold(cuts, [slots[slot] for slot in form.columns.slots])
    return len(cuts)


@pytest.mark.parametrize("first", range(0, MODELS, BLOCK))
@mp.workprec(800)
def test_a_disguised_model_loses_no_point_to_rounding(first):
    cuts = 0
    for seed in range(first, first + BLOCK):
        print(seed)
        rng = np.random.default_rng(seed)
        plain = plain_case(rng)
        problem, _ = stated(plain, disguise := random_disguise(rng, plain))
        point = dict(zip(plain.bounds, plain.X[rng.integers(len(plain.X))]))
        for name, (low, high) in plain.bounds.items():  # far out, an error of the weights is no longer small
            far = name not in plain.integer and rng.random() < 0.5
            point[name] = np.clip(point[name] * 10 ** rng.uniform(0, 12), low, high) if far else point[name]
        x = [point.get(v, 0) * disguise.scales.get(v, 1) + disguise.shifts.get(v, 0) for v in problem.names]
        x, defined = np.clip(x, problem.lower, problem.upper), [k for k, v in enumerate(problem.names) if v == "value"]
        problem, graph = made_tight(problem, x, defined), problem.graph
        objective = exact_values(graph, [problem.objective], x)[problem.objective]
        for row in problem.rows if defined else ():
            if weight := graph.affine(row.body).weights.get(graph.variable(defined[0])):
                objective = (row.lower - exact_values(graph, [row.body], x)[row.body]) / weight
        cuts += assert_relaxation_keeps(problem, x, problem.sense * objective, rng)
    assert cuts > 5 * BLOCK


FAR_OUT = {
    "a norm": model("min sqrt(sqr(0.3*x + 0.1) + 0.7*sqr(y))", x=FREE, y=FREE),
    "a kink with a weight": model("min sqrt(1 + sqr(0.3*x)) + abs(0.7*y - 0.1)", x=(0, INF), y=FREE),
    "a log-sum-exp": model("min log(exp(1e-9*x) + exp(1e-9*y))", x=(0, INF), y=(0, INF)),
    "a geometric mean": model("max x**0.1*y**0.9", x=(0, INF), y=(0, INF)),
    "a p-norm": model("min (0.3*x**4 + y**4 + 0.1)**0.25", x=(0, INF), y=(0, INF)),
    "a CES function": model("max (0.3*x**(-0.5) + 0.7*x**(-0.25)*y**(-0.25))**(-2)", x=(1e-9, INF), y=(1e-9, INF)),
    "a power mean": model("max sqr(0.3*sqrt(x) + sqrt(y + 0.1) + 1e-9)", x=(0, INF), y=(0, INF)),
    "a monomial": model("min x**1.7*y**0.3/(x + 0.1)", x=(1e-3, 1e13), y=(1e-3, 1e13)),
    "a logarithmic mean": model("min 0.3*log((x + 1)/y)/(x + 1 - y)", x=(0, 1e13), y=(1e-9, 1e13)),
    "a square over a variable": model("min sqr(x)/(y + 1)", x=(0, INF), y=(0, INF)),
    "a cone": model("min x", ["sqr(y) + 1 <= 3*x*y"], x=(0, INF), y=(0, INF)),
    "a singular form": model("min 9*x*x - 6*x*y + y*y", x=FREE, y=FREE),
    "a polynomial": model("min 0.1*x**6 - 2.1*x**4 + x*y - 4*y*y + 0.3*y**4 - x**3*y**2/9", x=FREE, y=FREE),
    "an odd polynomial": model("min 0.1*x**5 - 7*x**4 + x*y + y**4", x=(-3, INF), y=FREE),
}


@pytest.mark.parametrize("kind", FAR_OUT)
@mp.workprec(800)
def test_no_point_is_lost_far_out_in_an_open_box(kind):
    rng, problem = np.random.default_rng(0), FAR_OUT[kind]
    for _ in range(25):
        x = np.maximum(rng.choice([-1, 1, 1], 2) * 10 ** (rng.uniform(-1, 13) + rng.uniform(-1, 1, 2)), problem.lower)
        objective = exact_values(problem.graph, [problem.objective], x)[problem.objective]
        assert_relaxation_keeps(made_tight(problem, x), x, problem.sense * objective, rng)


def solved_exactly(A, b):
    """Gauss-Jordan in rational numbers, for a square system."""
    table = [[*map(Fraction, row), Fraction(side)] for row, side in zip(A.tolist(), b.tolist())]
    for k in range(len(table)):
        table[k:] = sorted(table[k:], key=lambda row: not row[k])
        table = [
            row if i == k else [a - row[k] / table[k][k] * p for a, p in zip(row, table[k])]
            for i, row in enumerate(table)
        ]
    return [row[-1] / row[k] for k, row in enumerate(table)]


@pytest.mark.parametrize("seed", range(40))
def test_an_enclosure_holds_the_rational_solution(seed):
    rng, n = np.random.default_rng(seed), 2 + seed % 9
    A = (rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.3) + np.eye(n)[rng.permutation(n)]) * 10 ** rng.uniform(
        -9, 9, n
    )
    guess = rng.uniform(0.5, 2, n) / np.abs(A).max(axis=0)
    equations = Rows()
    equations.add_block(np.arange(n), A, A @ guess, A @ guess)
    box, solved = enclose_solution(equations, guess)
    assert solved.all() and (box[1] - box[0] <= 1e-9 * guess).all()
    assert all(low <= value <= high for value, low, high in zip(solved_exactly(A, A @ guess), *box.tolist()))


@pytest.mark.parametrize("seed", range(40))
def test_mended_duals_bound_an_lp_of_free_columns(seed):
    """The rows meet in one vertex, which the cost makes optimal. Its value is known in rational numbers."""
    rng, n = np.random.default_rng(seed), 2 + seed % 7
    A, b, rows = rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.5) + np.eye(n), rng.normal(size=n), Rows()
    cost = rng.uniform(0.1, 1, n) @ A
    rows.add_block(np.arange(n), A, lower=b)
    best = sum(Fraction(c) * x for c, x in zip(cost.tolist(), solved_exactly(A, b)))
    bound = PersistentLp(rows, cost, Budget()).solve(np.repeat([[-INF], [INF]], n, axis=1)).bound
    assert best - Fraction(1, 10**8) <= bound <= best


@pytest.mark.parametrize("slope", [1e-10, 1e-13, 2.3e-16])
def test_a_reduced_cost_that_nearly_cancels_is_not_zero(slope):
    """min (1 − slope)·y − x over x ≤ y has no bound, however small the slope."""
    rows, ends = Rows(), np.array([[0.0, 0.0], [INF, INF]])
    rows.add({0: -1.0, 1: 1.0}, lower=0.0)
    assert DualBound(rows, 2).least(np.array([-1, 1 - slope]), np.ones(1), ends, np.zeros(2)) == -INF
    assert DualBound(rows, 2).least(np.array([-1.0, 1.0]), np.ones(1), ends, np.zeros(2)) == 0
