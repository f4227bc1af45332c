"""Stored trees and stored kernels."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from octagon_cli.trees import compiling
from octagon_cli.trees.storage import TreeCache, from_json, to_json
from octagon_cli.trees.training import Training, train_ort
from octagon_cli.trees.tree import predict

X = np.linspace(0, 1, 40)[:, None]
Y = X[:, 0] ** 2
TRAINING = Training(max_depth=2, tree_restarts=1)
LEAF = {"weights": [1.0], "intercept": 0.0, "below": 0.0, "above": 0.0, "samples": 3}


def modules_after_training(folder):
    script = f"""
import sys, pathlib, numpy as np
from octagon_cli.trees.compiling import is_compiled
from octagon_cli.trees.storage import TreeCache, Training
assert is_compiled()
X = np.linspace(0, 1, 40)[:, None]
TreeCache(pathlib.Path({str(folder)!r})).train("ort", X, X[:, 0] ** 2, Training())
print(*sys.modules)"""
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()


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


def test_loading_kernels_skips_scipy_linalg_and_a_hit_skips_numba(tmp_path):
    compiling.compile_kernels()
    miss, hit = modules_after_training(tmp_path), modules_after_training(tmp_path)
    assert "numba" in miss and "scipy.linalg" not in miss
    assert "numba" not in hit


@pytest.mark.parametrize("home", ["home", "blocked"])
def test_kernels_are_kept_elsewhere_if_the_install_folder_cannot_be_written(tmp_path, monkeypatch, home):
    (tmp_path / "workspace.py").touch()
    for blocked in ("__pycache__", "blocked"):
        (tmp_path / blocked).touch()  # a file in the folder's place stops root too
    monkeypatch.setattr(compiling, "_PACKAGE", tmp_path)
    monkeypatch.setattr(compiling.tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / home))
    folder = compiling._cache_folder.__wrapped__()
    assert folder.parent == tmp_path / ("home/octagon" if home == "home" else f"octagon-{os.getuid()}")
