"""Stored trees."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from octagon_cli.trees.storage import TreeCache, from_json, to_json
from octagon_cli.trees.training import Training, train_ort
from octagon_cli.trees.tree import predict

X = np.linspace(0, 1, 40)[:, None]
Y = X[:, 0] ** 2
TRAINING = Training(max_depth=2, tree_restarts=1)
LEAF = {"weights": [1.0], "intercept": 0.0, "below": 0.0, "above": 0.0, "samples": 3}


def test_json_keeps_every_digit():
    tree = train_ort(X, Y, TRAINING)
    copy = from_json(json.loads(json.dumps(to_json(tree))))
    assert to_json(copy) == to_json(tree) and (predict(copy, X) == predict(tree, X)).all()


@pytest.mark.parametrize(
    "root",
    [
        None,
        {},
        LEAF | {"intercept": float("nan")},
        LEAF | {"below": -1},
        LEAF | {"weights": ["1"]},
        {"alpha": [1, 2], "beta": 0, "left": LEAF, "right": LEAF},
    ],
)
def test_a_damaged_tree_is_refused(root):
    with pytest.raises(ValueError, match="damaged tree"):
        from_json({"format_version": 1, "root": root})


def test_only_the_same_kind_samples_and_settings_hit(tmp_path):
    cache = TreeCache(tmp_path / "new")
    assert to_json(cache.train("ort", X, Y, TRAINING)) == to_json(cache.train("ort", X, Y, TRAINING))
    cache.train("oct", X, Y, TRAINING)
    cache.train("ort", X + 1, Y, TRAINING)
    cache.train("ort", X, Y + 1, TRAINING)
    cache.train("ort", X, Y, replace(TRAINING, seed=1))
    assert (cache.hits, cache.misses) == (1, 5)


@pytest.mark.parametrize("text", ["", "[1", "[]", json.dumps({"format_version": 99, "root": LEAF})])
def test_a_bad_entry_is_trained_again(tmp_path, text):
    cache = TreeCache(tmp_path)
    expected = to_json(cache.train("ort", X, Y, TRAINING))
    (entry,) = tmp_path.iterdir()
    entry.write_text(text)
    assert to_json(cache.train("ort", X, Y, TRAINING)) == expected == json.loads(entry.read_text())


def test_without_a_usable_folder_it_only_trains(tmp_path):
    (tmp_path / "file").touch()
    for cache in (TreeCache(None), TreeCache(tmp_path / "file")):
        cache.train("ort", X, Y, TRAINING)
        cache.train("ort", X, Y, TRAINING)
        assert (cache.hits, cache.misses) == (0, 2)


def test_parallel_runs_share_a_folder(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        trees = list(pool.map(lambda _: to_json(TreeCache(tmp_path).train("ort", X, Y, TRAINING)), range(16)))
    (entry,) = tmp_path.iterdir()
    assert trees == [json.loads(entry.read_text())] * 16
