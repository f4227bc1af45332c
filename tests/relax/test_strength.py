"""Each restatement, cut and reduction has a small model on which switching it off weakens the proof.

Other tests show that these steps lose no point, which a step that did nothing would pass as well. Every model here
minimises, and the searches are limited by work, which is counted and not timed.
"""

import math
import sys
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest
from stating import FREE, INF, model

from octagon_cli import solve, tuning
from octagon_cli.engine.cuts.table import SEPARATORS
from octagon_cli.engine.lp import duality
from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.model.problem import Problem
from octagon_cli.presolve import scaling, standard
from octagon_cli.presolve.interval_form import IntervalForm
from octagon_cli.relax import factorable, reformulation
from octagon_cli.relax.simplification import Simplifier
from octagon_cli.state.budget import Budget

pytestmark = pytest.mark.usefixtures("quiet_numpy")

WORK = 1.0  # far more than any of these searches needs
WITHOUT = ()  # the parts of the engine that are off, beside the cuts for integers, which have tests of their own


def box(names, low, high):
    return dict.fromkeys(names, (low, high))


def returning(value):
    return lambda *_: value


def unchanged(_graph, stated, *_):
    """Stand in for a function that restates a row or a form."""
    return stated


def as_written(simplifier, op, a, b):
    """Stand in for the restatement of a product or a quotient."""
    return IntervalForm.of(simplifier._graph, simplifier._graph.apply(op, a, b))


def without(*parts):
    """Return the switch that turns off these parts of the engine."""
    return sys.modules[__name__], "WITHOUT", parts


def unmended(equations, duals):
    """Stand in for the interval elimination: leave the duals as they are, and prove no reduced cost to be 0."""
    return np.array([duals, duals]), np.zeros(len(equations), np.uint8)


# A switch holds the arguments of `monkeypatch.setattr` that turn a step off. One method restates all monomials, so
# each model under that switch has only one of its patterns.
NO_MONOMIALS = Simplifier, "_monomial", as_written
NO_CONVEX_TERMS = factorable, "convex_terms", returning({})
NO_CONES = reformulation, "as_cone", returning(None)
NO_RLT = reformulation, "row_products", returning([])
NO_BIG_M_FOR_PROVERS = reformulation, "tighten_coefficients", unchanged


class Case(NamedTuple):
    """The root's bound meets the optimum, unless `on` gives a lower one. After the switch it is at most `off`."""

    switch: tuple[object, str, object]
    problem: Problem
    optimum: float
    off: float
    on: float | None = None


def switched_total(big_m):
    rows = [f"x + y + z <= {big_m}*a + {big_m}*b"]
    return model("min 3*a + 3*b - x - y - z", rows, "ab", **box("xyz", 0, 1), **box("ab", 0, 1))


RESTATEMENTS = {
    "repeated factors": Case(NO_MONOMIALS, model("min x*y*x - 2*x + y", x=(-3, 3), y=(1, 2)), optimum=0, off=-5),
    "signed power": Case(NO_MONOMIALS, model("min x*abs(x) - 2*x", x=(-1, 3)), optimum=-1, off=-2),
    "entropy": Case(
        NO_MONOMIALS,
        model("min 5 - x*log(x) - y*log(y)", ["x + y == 5"], **box("xy", 1, 4)),
        optimum=5 - 4 * math.log(4),
        off=-0.8,
    ),
    "convex monomial by logarithms": Case(
        NO_MONOMIALS,
        model("min a**(-1)*b**(-1)*c**(-1)*d**(-1) + a + b + c + d", **box("abcd", 0.01, 100)),
        optimum=5,
        off=4,
    ),
    "distribution": Case(
        (Simplifier, "_distributes", returning(False)),
        model("min x*(y + z) - x*y - x*z + x", **box("xyz", 0, 2)),
        optimum=0,
        off=-1,
    ),
    "a product that several rows share": Case(
        (Simplifier, "_distributes", returning(False)),
        model("min (2*x + 1)*y - (2*x + 3)*y + 2*y", x=(0, 2), y=(0, 2)),
        optimum=0,
        off=-1,
    ),
    "logarithm of a monomial": Case(
        (reformulation, "logarithms", returning(())),
        model("min x + y + z", ["x*y*z**2 >= 4"], **box("xyz", 0.1, 10)),
        optimum=4,
        off=3.5,
    ),
    "logarithm of a product that a row holds up": Case(
        (reformulation, "logarithms", returning(())),
        model("min x + 4*y", ["x*y == 1"], **box("xy", 0, 10)),
        optimum=4,
        off=3.9,
    ),
    "logarithmic mean": Case(
        NO_MONOMIALS,
        model("min 900*log(x/y)/(x - y) + (2*y - 2*x)/(log(x) - log(y)) + 1.5*x + 1.5*y", **box("xy", 5, 80)),
        optimum=60,
        on=59,
        off=-INF,
    ),
    "quotient of one variable": Case(
        (Simplifier, "_quotient", lambda simplifier, a, b: as_written(simplifier, "div", a, b)),
        model("min x - 4*x/(x + 1)", x=(0, 9)),
        optimum=-1,
        off=-4,
    ),
    "switched product": Case(
        (Simplifier, "_switched", returning(None)),
        model(
            "min a*exp(x) + b*exp(y) + c*exp(z)",
            ["x <= 4*a", "y <= 4*b", "z <= 4*c", "x + y + z >= 3"],
            "abc",
            **box("xyz", 0, 4),
            **box("abc", 0, 1),
        ),
        optimum=3 * math.e,
        off=4,
    ),
    "sum of squares": Case(
        (reformulation, "blocks_as_squares", returning(())),
        model("min x*x + x*y + y*y - 3*y", **box("xy", -5, 5)),
        optimum=-3,
        off=-10,
    ),
    "a concave form keeps its products beside its squares": Case(
        (reformulation._Quadratics, "_replaces", returning(True)),
        model("min x + 2*y - x*x - x*y - y*y", **box("xy", 0, 1)),
        optimum=0,
        off=-0.25,
    ),
    "a dense form gets squares beside its products": Case(
        (reformulation, "SMALL", 0),
        model("min " + " + ".join(f"{a}*{b}" for a, b in combinations("abcdef", 2)), **box("abcdef", -1, 1)),
        optimum=-3,
        on=-9,
        off=-14,
    ),
    "completed squares": Case(
        (reformulation, "complete_squares", returning(None)),
        model("min x*x - 2000*x + y*y - 2000*y", ["x + y <= 1990"], x=FREE, y=FREE),
        optimum=2 * (5**2 - 1000**2),
        off=-3e6,
    ),
    "cone": Case(
        NO_CONES, model("min t - 0.6*x - 0.8*y", ["x*x + y*y <= t*t"], **box("xy", -5, 5), t=(0, 10)), optimum=0, off=-1
    ),
    "rotated cone": Case(
        NO_CONES, model("min x + y - 2*u", ["u*u <= x*y"], u=(-5, 5), **box("xy", 0, 10)), optimum=0, off=-2
    ),
    "centred far product": Case(
        (reformulation, "centred", unchanged),
        model("min x*y - 1e7*x - 1e7*y + 1e14", **box("xy", 1e7 - 1, 1e7 + 2)),
        optimum=-2,
        off=-100,
    ),
    "kink of a maximum": Case(
        (reformulation, "_kinks", returning(())),
        model("min 0.5*x + 0.5*y - max(x, y)", ["x - y <= 1", "y - x <= 1"], **box("xy", 0, 10)),
        optimum=-0.5,
        on=-1.5,
        off=-4,
    ),
    "identity of a quotient": Case(
        (reformulation, "_identities_of_quotients", returning(())),
        model("min x - 2*y", ["x/y >= 2"], x=(0, 10), y=(1, 5)),
        optimum=0,
        off=-2,
    ),
    "RLT of an equality": Case(
        NO_RLT, model("min y - a*y - b*y - c*y", ["a + b + c == 1"], **box("abc", 0, 1), y=(0, 10)), optimum=0, off=-3
    ),
    "RLT of an inequality": Case(
        NO_RLT, model("min y - a*y - b*y - c*y", ["a + b + c <= 1"], **box("abc", 0, 1), y=(0, 10)), optimum=0, off=-3
    ),
    "tails of a polynomial": Case(
        (reformulation, "tail_rows", returning(())),
        model("min x**4 + y**4 - 4*x*y", x=FREE, y=FREE),
        optimum=-2,
        on=-4,
        off=-INF,
    ),
    "big M": Case(NO_BIG_M_FOR_PROVERS, switched_total(1000), optimum=0, off=-2.9),
    "scaled variables": Case(
        (scaling, "_variable_exponents", lambda form: np.zeros(len(form.lower), int)),
        model("min 1e18*x*x + 1e18*y*y", ["x + y >= 2e-9"], **box("xy", 0, 5e-9)),
        optimum=2,
        off=1,
    ),
}

CONVEX_TERMS = {
    "CES function": Case(
        NO_CONVEX_TERMS,
        model("min x + y + 1 - 4*(x**(-1) + y**(-1))**(-1)", **box("xy", 0.1, 10)),
        optimum=1,
        off=0,
    ),
    "p-norm": Case(
        NO_CONVEX_TERMS,
        model("min 2*(x**4 + y**4)**0.25 - x - y", **box("xy", 1, 10)),
        optimum=2 * 2**0.25 - 2,
        off=0,
    ),
    "norm": Case(
        NO_CONVEX_TERMS, model("min sqrt(x*x + y*y) - 0.6*x - 0.8*y", **box("xy", -3, 3)), optimum=0, off=-0.5
    ),
    "log-sum-exp": Case(
        NO_CONVEX_TERMS,
        model("min log(exp(x) + exp(y)) - 0.5*x - 0.5*y", **box("xy", -3, 3)),
        optimum=math.log(2),
        off=-1,
    ),
    "square over a variable": Case(
        NO_CONVEX_TERMS, model("min x*x/y + y - 2*x", x=(-5, 5), y=(0.5, 5)), optimum=0, off=-1
    ),
    "concave monomial": Case(NO_CONVEX_TERMS, model("min x + y - 2*sqrt(x*y)", **box("xy", 0.5, 5)), optimum=0, off=-1),
    "perspective function": Case(
        NO_CONVEX_TERMS, model("min t*exp(x/t) - x - t", x=(-2, 2), t=(1, 4)), optimum=0, off=-1
    ),
}

ENGINE = {
    "envelope": Case(
        without("envelopes and tangents"), model("min exp(x) - x + exp(y) - y", **box("xy", -1, 4)), optimum=2, off=1
    ),
    "tangent": Case(
        without("envelopes and tangents"),
        model("min sqrt(x*x + y*y + 1) - 0.6*x", **box("xy", -1, 4)),
        optimum=0.8,
        off=0.4,
    ),
    "perspective cut": Case(
        without("probing"),
        model(
            "min x*x + y*y + 4*a + 4*b",
            ["x <= 9*a", "y <= 9*b", "x + y >= 2"],
            "ab",
            **box("xy", 0, 9),
            **box("ab", 0, 1),
        ),
        optimum=8,
        off=7,
    ),
    "probing": Case(
        without("probing"),
        model("min x", ["x + y >= 2*a", "x + z >= 2 - 2*a", "y + a <= 1", "z <= a"], "a", x=(0, 5), **box("yza", 0, 1)),
        optimum=2,
        off=1,
    ),
    "OBBT": Case(
        (tuning, "ROOT_PASSES", 0),
        model("min -x*x - y*y", ["x + y <= 2", "x + y >= -2", "x - y <= 2", "x - y >= -2"], **box("xy", -10, 10)),
        optimum=-4,
        on=-8,
        off=-100,
    ),
    "mended duals": Case(
        (duality, "enclose_solution", unmended),
        model(
            "min x + y + z",
            ["0.3*x + 0.1*y + 0.1*z >= 1", "0.1*x + 0.3*y + 0.1*z >= 1", "0.1*x + 0.1*y + 0.3*z >= 1"],
            **box("xyz", *FREE),
        ),
        optimum=6,
        off=-INF,
    ),
}

CASES = RESTATEMENTS | CONVEX_TERMS | ENGINE


def tree_search(problem):
    """Return the root of the presolved problem, and a search from it that has not begun and repairs no point."""
    form, budget = scaling.scaled(standard.standard_form(problem)[0])[0], Budget()
    root = Root(form, budget, None, (*WITHOUT, *SEPARATORS, "coefficient tightening", "RLT cuts"))
    return root, TreeSearch(root, budget, returning(INF), returning(None))


def root_bound(problem):
    """Return the bound after probing, cuts and OBBT at the root, with no cutoff."""
    root, search = tree_search(problem)
    search.run(WORK, lambda: search.nodes > 0)
    assert search.nodes == 1
    return root.bound


@pytest.mark.parametrize("step", CASES)
def test_the_root_bound_falls_without_the_step(step, monkeypatch):
    switch, problem, optimum, off, on = CASES[step]
    assert (optimum if on is None else on) - 1e-4 <= root_bound(problem) <= optimum + 1e-9
    monkeypatch.setattr(*switch)
    assert root_bound(problem) <= off


def test_the_standard_form_tightens_a_huge_m_by_itself(monkeypatch):
    """It does so for the finders. The provers would tighten the row again, so that is off throughout."""
    monkeypatch.setattr(*NO_BIG_M_FOR_PROVERS)
    assert root_bound(switched_total(1e7)) == pytest.approx(0, abs=1e-6)
    monkeypatch.setattr(standard, "tighten_coefficients", unchanged)
    assert root_bound(switched_total(1e7)) <= -2.9


# The root's bound does not show the scaling of rows or of the objective, since the LP scales both for itself. These
# two solves end by themselves at once, so their time limit never binds.


def test_a_tiny_row_is_refuted_only_when_it_is_scaled(fork_patch):
    problem = model("min x", ["1e-9*x >= 2e-9"], x=(0, 1))
    assert solve(problem, effort=0.01).status == "infeasible"
    fork_patch.setattr(scaling, "SMALL_ROW", 0.0)
    assert solve(problem, effort=0.01).status == "no_solution"


def test_a_tiny_objective_is_minimised_only_when_it_is_scaled(fork_patch):
    problem = model("min 1e-12*(sin(3*x) + 0.1*sqr(x - 3.6652))", x=(-5, 5))
    assert 1e12 * solve(problem).objective == pytest.approx(-1, abs=1e-4)
    fork_patch.setattr(scaling, "SMALL_OBJECTIVE", 0.0)
    assert 1e12 * solve(problem).objective > 0
