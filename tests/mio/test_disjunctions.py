import numpy as np
import pytest

from octagon_cli.mio.backend import Backend, Limits
from octagon_cli.mio.disjunctions import Embedding, add_equality, add_facets, add_inequality, add_regression
from octagon_cli.model.linear import Mio
from octagon_cli.state.budget import Budget
from octagon_cli.trees.training import Training, train_oct, train_ort
from octagon_cli.trees.tree import partition, polyhedra, predict

LOWER, UPPER = np.array([-2.0, 10.0]), np.array([3.0, 50.0])
U = np.random.default_rng(0).random((400, 2))
RADIUS = np.hypot(*(U - 0.5).T)
TRIALS = np.random.default_rng(1).random((25, 2))

pytestmark = pytest.mark.parametrize("formulation", ["hull", "big-m"])


@pytest.fixture(params=["highs", "cbc"])
def solve(request, tmp_path):
    backend = Backend(request.param, str(tmp_path), Budget())
    yield lambda mio: backend.solve(mio, Limits())
    assert backend.solver == request.param
    backend.close()


def placed(formulation, low, high):
    mio = Mio()
    inputs = [mio.variable(a, b) for a, b in zip(LOWER + low * (UPPER - LOWER), LOWER + high * (UPPER - LOWER))]
    return Embedding(mio, inputs, LOWER, UPPER, formulation)


def test_a_point_satisfies_the_mio_exactly_when_the_tree_accepts_it(formulation, solve):
    tree = train_oct(U, RADIUS > 0.35, Training())
    verdicts = []
    for u in TRIALS:
        place = placed(formulation, u, u)
        add_inequality(place, tree)
        verdicts.append(solve(place.mio).x is not None)
    assert verdicts == list(predict(tree, TRIALS) > 0.5)
    assert 5 < sum(verdicts) < 20


def test_an_equality_lies_between_the_classes(formulation, solve):
    tree = train_oct(U, RADIUS > 0.35, Training())
    for height in (0.3, 0.5, 0.6):
        place = placed(formulation, np.array([0, height]), np.array([1, height]))
        add_equality(place, tree)
        place.mio.cost = {0: 1.0}
        u = (solve(place.mio).x[:2] - LOWER) / (UPPER - LOWER)
        assert list(predict(tree, u + np.array([[-1e-4, 0], [1e-4, 0]]))) == [1, 0]


def test_a_regression_spans_the_band_of_its_leaf(formulation, solve):
    tree = train_ort(U, np.sin(5 * U[:, 0]) * U[:, 1], Training(max_depth=3))
    for u in TRIALS[:6]:
        leaf = next(leaf for leaf, rows in partition(tree, u[None]) if len(rows))
        place = placed(formulation, u, u)
        w = place.mio.variable()
        add_regression(place, polyhedra(tree), {w: 1.0})
        ends = []
        for sign in (1.0, -1.0):
            place.mio.cost = {w: sign}
            ends.append(solve(place.mio).x[w] - predict(tree, u[None])[0])
        assert ends == pytest.approx([-leaf.below, leaf.above], abs=1e-5)


def test_the_facets_of_a_hull_have_the_extremes_of_the_disjunction(formulation, solve):
    tree = train_oct(U, RADIUS < 0.35, Training())
    for cost in np.random.default_rng(0).normal(size=(4, 2)).tolist():
        values = []
        for add in (add_inequality, add_facets):
            place = placed(formulation, 0, 1)
            add(place, tree)
            place.mio.cost = dict(enumerate(cost))
            values.append(solve(place.mio).objective)
        assert values[0] == pytest.approx(values[1], abs=1e-6)
