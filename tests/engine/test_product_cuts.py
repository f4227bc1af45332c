"""Odd cycles and RLT cuts lose no point, in the root or below it, and each closes a root that stays open without."""

import math
import os
from fractions import Fraction

import numpy as np
import pytest
from quadratic_models import largest_cut, max_cut, random_qcqp
from relax.test_rounding import exact_values
from stating import model

from octagon_cli import tuning
from octagon_cli.engine.cuts.table import SEPARATORS
from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.presolve.standard import standard_form
from octagon_cli.relax import reformulation
from octagon_cli.state.budget import Budget
from octagon_cli.state.witness import Witness

pytestmark = pytest.mark.usefixtures("quiet_numpy")

MODELS = int(os.environ.get("OCTAGON_FUZZ", 84))
OTHERS = [*SEPARATORS, "probing", "OBBT"]


@pytest.fixture(autouse=True)
def only_by_separation(monkeypatch):
    monkeypatch.setattr(reformulation, "row_products", lambda *_: [])
    monkeypatch.setattr(tuning, "WORTH_PRODUCT_CUTS", -1.0)


def solved_root(problem, without):
    root = Root(standard_form(problem)[0], Budget(), None, without)
    list(root.solve(lambda: math.inf, 0.1, lambda: True))
    return root


def test_the_cuts_of_a_root_hold_in_exact_arithmetic():
    counts = np.zeros(2, int)
    for seed in range(MODELS):
        problem, points = random_qcqp(seed)
        root = solved_root(problem, [*OTHERS, "reduced costs"])
        counts += root.relaxation.cycles.account.results, root.relaxation.rlt.account.results
        nodes = [root.form.tape.nodes[slot] for slot in root.form.columns.slots]
        for _, x in points[:: 1 + len(points) // 12]:
            values = exact_values(problem.graph, nodes, x)
            columns = [Fraction(*values[node].as_integer_ratio()) for node in nodes]
            for weights, low, high in root.cuts:
                assert low <= sum(Fraction(w) * columns[k] for k, w in weights.items()) <= high, seed
    assert counts.min() > MODELS / 4


def test_no_cut_in_the_tree_cuts_off_a_witness():
    for seed in range(MODELS):
        problem, points = random_qcqp(seed)
        standard, (value, x) = standard_form(problem)[0], points[len(points) // 3]
        root = Root(standard, budget := Budget(), Witness(problem, standard, x), OTHERS)
        cutoff = float(value + abs(value) / 100 + 1e-9)
        search = TreeSearch(root, budget, lambda cutoff=cutoff: cutoff, lambda *_: None)
        search.run(0.02)
        assert search.bound <= points[0][0] + 1e-9 * abs(points[0][0]), seed


def test_odd_cycles_close_the_root_of_a_planar_cut():
    rng, vertices = np.random.default_rng(0), np.arange(16).reshape(4, 4)
    pairs = [*zip(vertices[:, :-1].flat, vertices[:, 1:].flat), *zip(vertices[:-1].flat, vertices[1:].flat)]
    edges = {pair: int(rng.choice([-7, -5, 4, 6])) for pair in pairs}
    problem, least = max_cut(edges, 16), -largest_cut(edges, 16)
    assert solved_root(problem, OTHERS).bound == pytest.approx(least, abs=1e-6)
    assert solved_root(problem, [*OTHERS, "odd cycles"]).bound < least - 4


def test_an_rlt_cut_closes_the_root_of_a_shared_capacity():
    """(1 − a − b − c)·y ≥ 0 bounds the sum of the products by y."""
    problem = model("min 3*y - 3*a*y - 3*b*y - 2*c*y", ["a + b + c <= 1"], **dict.fromkeys("abcy", (0, 1)))
    assert solved_root(problem, OTHERS).bound == pytest.approx(0, abs=1e-6)
    assert solved_root(problem, [*OTHERS, "RLT cuts"]).bound < -1
