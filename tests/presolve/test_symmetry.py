"""Ordering rows keep a best point, are found where a model is symmetric, and are not found where it only seems so."""

import os
from itertools import combinations, product

import numpy as np
import pytest
from quadratic_models import max_cut, stated, text
from running import octagon
from stating import model

from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.presolve.standard import standard_form
from octagon_cli.presolve.symmetry.ordering import without_symmetry
from octagon_cli.state.budget import Budget

pytestmark = pytest.mark.usefixtures("quiet_numpy")

MODELS = int(os.environ.get("OCTAGON_FUZZ", 60))


def ordering_rows(problem):
    """Return the pairs (leader, follower)."""
    standard = standard_form(problem)[0]
    ordered, graph = without_symmetry(standard)[0], problem.graph
    bodies = (
        [graph.affine(row.body).weights for row in ordered.problem.rows[len(standard.problem.rows) :]]
        if ordered
        else []
    )
    return [[graph.data[node] for node in sorted(weights, key=weights.get, reverse=True)] for weights in bodies]


def symmetric_model(seed):
    """Terms and rows are repeated under a random group. In some models one weight is then moved by its last digit."""
    rng, n = np.random.default_rng(seed), 6
    group, generators = [tuple(range(n))], [rng.permutation(n), np.array([1, 0, 3, 2, 4, 5])][: 1 + (seed % 4 == 0)]
    for member in group:
        group += {tuple(g[list(member)].tolist()) for g in generators} - set(group)

    def drawn(terms):
        keys = [rng.integers(n, size=rng.integers(1, 4)).tolist() for _ in range(terms)]
        return [(key, rng.integers(-5, 6) * rng.choice([1, 2.0**30, 2.0**-30])) for key in keys]

    def image(terms, member):
        return {tuple(sorted(member[k] for k in key)): w for key, w in terms}

    objective, row = {}, drawn(2)
    for term in drawn(3):
        for member in group:
            objective |= image([term], member)
    if seed % 5 == 0:
        objective[max(objective)] *= 1 + 2.0**-52
    rows = [(dict(body), "<=", 1) for body in sorted({tuple(image(row, member).items()) for member in group})[:40]]
    return stated(objective, rows, [[-1, 0, 1] if seed % 2 else [0, 1]] * n, range(n))


def test_every_value_of_the_objective_keeps_a_point():
    found = 0
    for seed in range(MODELS):
        problem, points = symmetric_model(seed)
        pairs = ordering_rows(problem)
        assert {value for value, x in points if all(x[a] >= x[b] for a, b in pairs)} == {v for v, _ in points}, seed
        found += bool(pairs)
    assert found > MODELS / 2


UNIT = dict.fromkeys("xyz", (1, 2))


@pytest.mark.parametrize(
    ("problem", "count"),
    [
        (model("min sqr(x - y) + sqr(y - z) + sqr(x - z) - x*y*z", **UNIT), 3),
        (model("min exp(x) + exp(y) + z", ["x - y == 0"], **UNIT), 1),
        (model("min max(x, y) + z", ["x - z <= 0.5", "z - y >= -0.5"], **UNIT), 1),
        (model("min x + y + z*z", ["x + y >= z"], **UNIT), 0),  # no tree branches on x or y
        (model("min x/y + z*z", **UNIT), 0),
        (model("min x**y + z*z", **UNIT), 0),
        (model("min exp(x - y) + z", **UNIT), 0),
        (model("min x*x*y + z", **UNIT), 0),
        (model("min sqr(x - y + 1) + z", **UNIT), 0),
        (model("min x*y + z", ["x - y <= 0.5"], **UNIT), 0),
        (model("min x*y + z", integer="x", **UNIT), 0),
        (model("min x*y", x=(0, 1), y=(0, 2)), 0),
        (model("min floor(x + y) + z", **UNIT), 0),
    ],
)
def test_how_many_rows_a_model_gets(problem, count):
    assert len(ordering_rows(problem)) == count


@pytest.mark.parametrize("change", [0.0, 2.0**-50, 2.0**40])
def test_a_cut_and_nothing_else_gets_one_side_of_a_vertex_fixed(change):
    edges = {(0, 1): 3, (1, 2): 0.5, (0, 2): 2.0**-20, (2, 3): 1}
    weights = {pair: 2 * w for pair, w in edges.items()}
    weights |= {(k,): change * (k == 3) - sum(w for pair, w in edges.items() if k in pair) for k in range(4)}
    problem = model(f"min {text(weights)}", (), ["x0", "x1", "x2", "x3"], **{f"x{k}": (0, 1) for k in range(4)})
    assert ordering_rows(problem) == ([] if change else [[2]])


def test_a_complete_graph_keeps_a_cut_of_every_size():
    """The vertices are permuted as well as complemented."""
    rows, sides = ordering_rows(max_cut(dict.fromkeys(combinations(range(5), 2), 1), 5)), product((0, 1), repeat=5)
    kept = [x for x in sides if all(x[row[0]] >= (x[row[1]] if row[1:] else 1) for row in rows)]
    assert sorted(map(sum, kept)) == [1, 2, 3, 4, 5]


def spread_points(n):
    """Put n points on [0, 1], as far apart as can be."""
    rows = [f"sqr(x{i} - x{j}) >= d" for i, j in combinations(range(n), 2)]
    return model("max d", rows, d=(0, 1), **{f"x{k}": (0, 1) for k in range(n)})


def test_ordering_saves_most_nodes():
    standard, nodes = standard_form(spread_points(6))[0], []
    for form in (standard, without_symmetry(standard)[0]):
        search = TreeSearch(Root(form, budget := Budget(), None), budget, lambda: -1 / 25 - 1e-3, lambda *_: None)
        search.run(1.0)
        nodes.append(search.nodes)
    assert search.finished and 20 * nodes[1] < nodes[0]


def test_a_solve_breaks_the_symmetry_and_says_so(tmp_path):
    names, pairs = [f"x{k}" for k in range(11)], list(combinations(range(11), 2))
    lines = [f"Positive Variables d, {', '.join(names)};", "Variables objvar;"]
    lines += [f"Equations cost, {', '.join(f'e{i}_{j}' for i, j in pairs)};", "cost.. objvar =E= -d;"]
    lines += [f"e{i}_{j}.. sqr(x{i} - x{j}) =G= d;" for i, j in pairs] + [f"{name}.up = 10;" for name in names]
    (tmp_path / "m.gms").write_text("\n".join([*lines, "Model m / all /;", "Solve m using NLP minimizing objvar;\n"]))
    done = octagon("solve", tmp_path / "m.gms", "--threads", 1, "--time-limit", 120, "--verbose")
    assert "55 ordering rows" in done.stdout + done.stderr and "optimal" in done.stdout
