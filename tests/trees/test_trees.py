"""Training: known answers, and numpy's least squares and exhaustive search as independent methods."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from octagon_cli.sampling.design import design
from octagon_cli.trees.storage import to_json
from octagon_cli.trees.training import Training, accuracy, greedy_start, one_minus_r2, tighten, train_oct, train_ort
from octagon_cli.trees.tree import Leaf, partition, polyhedra, predict

QUICK = Training(max_depth=3, tree_restarts=1, hyperplane_restarts=0)
LINE = np.linspace(0, 1, 61)[:, None]
LOWER = np.array([2.6, 0.7, 17, 7.3, 7.3, 2.9, 5])
UPPER = np.array([3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5])


def cube(n, p, seed=0):
    return np.random.default_rng(seed).random((n, p))


def wave(X):
    return np.sin(4 * X[:, 0] + 2 * X[:, 1]) + X[:, 2] ** 2 - 0.3


def assert_bands_hold(tree, X, y):
    for leaf, rows in partition(tree, X):
        errors = y[rows] - (X[rows] @ leaf.weights + leaf.intercept)
        slack = 1e-12 * (np.abs(y[rows]).max() + abs(leaf.intercept))
        assert leaf.samples == len(rows)
        assert errors.min() >= -leaf.below - slack and errors.max() <= leaf.above + slack


@pytest.mark.parametrize("p", [2, 4, 8])
def test_an_oblique_boundary_needs_one_split(p):
    X, unseen = cube(600, p), cube(3000, p, 1)
    alpha = np.random.default_rng(p).normal(size=p)
    tree = train_oct(X, (X - 0.5) @ alpha > 0.1, Training())
    assert len(polyhedra(tree)) == 2
    assert accuracy(tree, X, (X - 0.5) @ alpha > 0.1) == 1
    assert accuracy(tree, unseen, (unseen - 0.5) @ alpha > 0.1) > 0.98


def test_local_search_beats_its_greedy_start():
    X, training = cube(500, 3), Training(max_depth=3, tree_restarts=3)
    y = wave(X)
    start = greedy_start("ort", X, y, training)
    assert one_minus_r2(train_ort(X, y, training), X, y) < 0.9 * one_minus_r2(start, X, y)
    ball = ((X - 0.5) ** 2).sum(axis=1) < 0.24
    start = greedy_start("oct", X, ball, training)
    assert accuracy(train_oct(X, ball, training), X, ball) > accuracy(start, X, ball)


def test_a_rare_class_weighs_as_much_as_the_other():
    X = np.repeat([[0.0], [1.0]], [90, 10], axis=0)
    feasible = np.arange(100) >= 97
    assert predict(train_oct(X, feasible, Training()), np.array([[0.0], [1.0]])).tolist() == [0, 1]


@pytest.mark.parametrize("feasible", [False, True])
def test_one_class_gives_one_leaf(feasible):
    tree = train_oct(cube(20, 2), np.full(20, feasible), Training())
    assert isinstance(tree, Leaf) and tree.feasible == feasible and tree.samples == 20


@pytest.mark.parametrize("weights", [[0, 0, 0], [1, -2, 3], [1e9, 1e-3, 0]])
def test_affine_values_give_one_leaf(weights):
    X = cube(80, 3)
    tree = train_ort(X, X @ weights + 7, Training())
    assert isinstance(tree, Leaf)
    assert tree.weights == pytest.approx(weights, abs=1e-13 * max(weights))


def test_leaves_hold_least_squares_planes_and_respect_the_settings():
    X = cube(400, 3)
    y = wave(X)
    tree = train_ort(X, y, Training(max_depth=4, minbucket=0.08, tree_restarts=2))
    assert_bands_hold(tree, X, y)
    assert max(len(region.b) for region in polyhedra(tree)) <= 4
    for leaf, rows in partition(tree, X):
        assert len(rows) >= 32
        plane = np.linalg.lstsq(np.c_[X[rows], np.ones(len(rows))], y[rows], rcond=None)[0]
        assert [*leaf.weights, leaf.intercept] == pytest.approx(plane, abs=1e-8)


def test_complexity_and_depth_prune():
    X = cube(300, 3)
    sizes = [len(polyhedra(train_ort(X, wave(X), Training(complexity=c, tree_restarts=2)))) for c in (1e-6, 0.02, 1)]
    assert sizes[0] > sizes[1] > sizes[2] == 1
    assert isinstance(train_ort(X, wave(X), Training(max_depth=0)), Leaf)


@pytest.mark.parametrize("kink", [0.123, 0.5, 0.9])
def test_a_kink_is_found_exactly(kink):
    tree = train_ort(LINE, np.abs(LINE[:, 0] - kink), QUICK)
    assert len(polyhedra(tree)) == 2
    assert tree.beta / tree.alpha[0] == pytest.approx(kink, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_three_kinks_or_steps_fit_in_depth_two(seed):
    rng = np.random.default_rng(seed)
    breaks = np.array([0.25, 0.5, 0.75]) + rng.uniform(-0.08, 0.08, 3)
    heights = rng.choice([-1, 1], 3) * rng.uniform(0.5, 2, 3)
    for y in (np.abs(LINE - breaks) @ heights, np.greater(LINE, breaks) @ heights):
        assert predict(train_ort(LINE, y, replace(QUICK, max_depth=2)), LINE) == pytest.approx(y, abs=1e-9)


def test_a_curve_is_cut_as_well_as_by_exhaustive_search():
    X = np.linspace(0, 1, 24)[:, None]
    y = np.exp(4 * X[:, 0])
    error = {(a, b): np.polyfit(X[a:b, 0], y[a:b], 1, full=True)[1].sum() for a in range(23) for b in range(a + 2, 25)}
    cuts = ([0, *inner, 24] for inner in combinations(range(2, 23), 3))
    least = min(sum(error.get(piece, np.inf) for piece in zip(cut, cut[1:])) for cut in cuts)
    found = ((predict(train_ort(X, y, replace(QUICK, max_depth=2)), X) - y) ** 2).sum()
    assert found == pytest.approx(least)


def test_an_oblique_hinge_is_found_exactly():
    X, unseen = cube(150, 3), cube(500, 3, 1)
    tree = train_ort(X, np.abs(X @ [1, -2, 0.7]), replace(QUICK, hyperplane_restarts=1))
    assert len(polyhedra(tree)) == 2
    assert predict(tree, unseen) == pytest.approx(np.abs(unseen @ [1, -2, 0.7]), abs=1e-8)


def test_awkward_samples_give_finite_trees_whose_bands_hold():
    rng = np.random.default_rng(0)
    for trial in range(600):
        n, p = int(rng.choice([1, 2, 5, 30, 150])), int(rng.integers(1, 4))
        U = [rng.random((n, p)), rng.integers(3, size=(n, p)) / 2, 10 ** rng.uniform(-12, 0, (n, p))][trial % 3]
        if trial % 5 == 0:
            U[:, -1] = U[:, 0] if trial % 2 else 0.3
        t = U.sum(axis=1)
        y = [np.exp(60 * t), 1 / (t + 1e-12), rng.normal(size=n), np.floor(3 * t)][trial % 4]
        y = y * 10.0 ** rng.integers(-90, 90)
        X = (U + rng.integers(2)) * 10.0 ** rng.integers(-8, 8, p)
        training = replace(QUICK, hyperplane_restarts=trial % 2, seed=trial)
        tree = train_ort(X, y, training)
        assert_bands_hold(tree, X, y)
        assert one_minus_r2(tree, X, y) <= 1 + 1e-9
        assert all(len(rows) for _, rows in partition(train_oct(X, y > np.median(y), training), X))


def test_a_seed_gives_the_same_tree_on_any_thread():
    X = cube(200, 3)

    def train(seed):
        return to_json(train_ort(X, wave(X), Training(tree_restarts=2, seed=seed)))

    with ThreadPoolExecutor(4) as pool:
        trees = list(pool.map(train, [0, 1] * 4))
    assert trees == [train(0), train(1)] * 4 and trees[0] != trees[1]


def test_tighten_gives_the_highest_plane_under_the_samples():
    y = LINE[:, 0] ** 2
    leaf = tighten(train_ort(LINE, y, Training(max_depth=0)), LINE, y)
    assert leaf.weights[0] * 0.5 + leaf.intercept == pytest.approx(0.25)  # touches at the mean
    X = cube(200, 3)
    tree = tighten(train_ort(X, wave(X), QUICK), X, wave(X))
    assert_bands_hold(tree, X, wave(X))
    for leaf, rows in partition(tree, X):
        assert leaf.below == 0
        assert (wave(X[rows]) - predict(leaf, X[rows]) < 1e-7).sum() >= 4  # a vertex of the LP


def test_the_speed_reducer_reaches_the_papers_figures():
    U = design(LOWER, UPPER, np.arange(7) == 2, 530, np.random.default_rng(0))
    x1, x2, x3, x4, x5, x6, x7 = (LOWER + U * (UPPER - LOWER)).T
    weight = 0.7854 * x1 * x2**2 * (3.3333 * x3**2 + 14.9334 * x3 - 43.0934) - 1.5079 * x1 * (x6**2 + x7**2)
    weight += 7.477 * (x6**3 + x7**3) + 0.7854 * (x4 * x6**2 + x5 * x7**2)
    assert one_minus_r2(train_ort(U, weight, Training()), U, weight) <= 1.4e-5
    g5 = 110 * x6**3 >= np.sqrt((745 * x4 / (x2 * x3)) ** 2 + 16.9e6)
    tree = train_oct(U[:, [1, 2, 3, 5]], g5, Training())
    assert len(polyhedra(tree)) == 2 and accuracy(tree, U[:, [1, 2, 3, 5]], g5) == 1


@pytest.mark.parametrize("y", [[1.0, np.nan], [1.0, np.inf], [1.0]])
def test_bad_samples_are_refused(y):
    with pytest.raises(ValueError, match="training needs"):
        train_ort(cube(2, 1), np.array(y), Training())


def test_many_samples_in_one_variable_still_find_a_step():
    X = cube(6000, 1)
    assert one_minus_r2(train_ort(X, X[:, 0] > 0.3, QUICK), X, 1.0 * (X[:, 0] > 0.3)) < 1e-20
