"""Corners, Latin hypercubes and secant points."""

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

from octagon_cli.sampling.design import corners, design, optimal_latin_hypercube, snap
from octagon_cli.sampling.secant import secant_points


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("p, limit, count", [(3, 20, 8), (6, 20, 20), (100, 30, 30), (2, 0, 0)])
def test_corners_are_distinct_and_capped(rng, p, limit, count):
    U = corners(p, limit, rng)
    assert U.shape == (count, p) and len({tuple(u) for u in U}) == count and np.isin(U, [0, 1]).all()


@pytest.mark.parametrize("n, p", [(0, 2), (1, 3), (3, 2), (40, 1), (600, 4)])
def test_a_latin_hypercube_has_one_point_in_each_slice(rng, n, p):
    U = optimal_latin_hypercube(n, p, rng)
    assert U.shape == (n, p) and (np.sort(np.floor(U * n), axis=0) == np.arange(n)[:, None]).all()


@pytest.mark.parametrize("n, p", [(60, 2), (600, 4)])
def test_the_optimised_hypercube_is_better_spread_than_random_ones(rng, n, p):
    plain = [rng.permuted(np.tile(np.arange(n), (p, 1)), axis=1).T / n for _ in range(10)]
    assert (pdist(optimal_latin_hypercube(n, p, rng)) ** -4).sum() < min((pdist(U) ** -4).sum() for U in plain)


def test_snap_makes_each_whole_value_equally_likely():
    U = np.tile((np.arange(400)[:, None] + 0.5) / 400, 2)
    box = np.array([1.5, 0]), np.array([5.0, 1]), np.array([True, False])
    snapped = snap(U, *box)
    values, counts = np.unique(1.5 + 3.5 * snapped[:, 0], return_counts=True)
    assert values == pytest.approx([2, 3, 4, 5]) and counts.tolist() == [100] * 4
    assert (snapped[:, 1] == U[:, 1]).all() and (snap(snapped, *box) == snapped).all()


def test_a_design_has_corners_whole_integers_and_no_repeats(rng):
    U = design(np.array([0.0, 2, -3]), np.array([1.0, 2, 3]), np.array([False, False, True]), 50, rng)
    assert len(np.unique(U, axis=0)) == len(U) == 50
    assert (U[:, 1] == 0).all() and U[:, 2] * 6 == pytest.approx(np.round(U[:, 2] * 6))
    assert {(0, 0, 0), (0, 0, 1), (1, 0, 0), (1, 0, 1)} <= {tuple(u) for u in U}


def test_a_small_box_of_integers_is_listed_in_full(rng):
    U = design(np.zeros(2), np.array([4.0, 2]), np.ones(2, bool), 15, rng)
    assert sorted(map(tuple, U * [4, 2])) == [(a, b) for a in range(5) for b in range(3)]
    assert design(np.ones(2), np.ones(2), np.zeros(2, bool), 15, rng).tolist() == [[0, 0]]


def test_secants_of_an_affine_function_are_roots_one_for_each_mixed_pair(rng):
    U = rng.random((700, 3))
    g = U @ [1, -2, 0.5] + 0.1
    new = secant_points(U, g)
    assert new @ [1, -2, 0.5] + 0.1 == pytest.approx(0, abs=1e-12)
    assert len(new) == (g[cKDTree(U).query(U[g < 0], 5)[1]] >= 0).sum() > 0


@pytest.mark.parametrize("undefined", [np.nan, -np.inf])
def test_an_undefined_point_gives_the_midpoint(undefined):
    assert secant_points(np.array([[0.0], [1.0]]), np.array([undefined, 3])).tolist() == [[0.5]]


@pytest.mark.parametrize("value", [1.0, -1.0, np.nan])
def test_one_class_gives_no_secant_points(rng, value):
    assert secant_points(rng.random((9, 2)), np.full(9, value)).shape == (0, 2)
