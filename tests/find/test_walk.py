"""The walk of the neighbourhoods."""

import numpy as np

from octagon_cli import tuning
from octagon_cli.find.walk import Walk
from octagon_cli.state.point import Point


def at(value, *x):
    return Point(np.array(x, float), value, 0.0, True, 0.0)


def test_a_walk_descends_then_leaves_and_holds_what_it_changed(monkeypatch):
    monkeypatch.setattr(tuning, "WALK_HEATS", {0.0: 1.0})
    walk, best = Walk(np.array([True, True, False]), [], np.random.default_rng(0)), at(5.0, 0, 0, 0)
    walk.follow(best)
    while not walk.stuck:
        assert not walk.move(at(6.0, 0, 1, 0), walk.threshold(), False, 1.0)
        assert walk.point is best
    walk.move(at(9.0, 1, 0, 1), walk.threshold(), True, 1.0)
    assert (walk.point.value, walk.tabu, walk.stuck) == (9.0, [0], 0)
    assert walk.move(at(7.0, 1, 1, 0), walk.threshold(), False, 1.0)
    for _ in range(tuning.TABU_PATIENCE):
        walk.move(None, walk.threshold(), False, 1.0)
    assert (walk.point.value, walk.tabu) == (7.0, [])
    walk.follow(at(4.0, 1, 1, 1))
    assert walk.point.value == 4.0


def test_a_warm_walk_accepts_a_worse_point(monkeypatch):
    monkeypatch.setattr(tuning, "WALK_HEATS", {0.0: 1e-9, 1.0: 1.0})
    walk = Walk(np.array([True]), [], np.random.default_rng(0))
    walk.follow(at(5.0, 0))
    values = set()
    for _ in range(60):
        walk.move(at(6.0, 1), walk.threshold(), False, 1.0)
        values.add(walk.point.value)
    assert values == {5.0, 6.0}
