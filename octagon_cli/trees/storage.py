"""Store trees as JSON, and cache trained trees in a folder that runs can share."""

import hashlib
import json
import math
import threading
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.files import write_atomically
from octagon_cli.trees.training import Kind, Training, train_oct, train_ort
from octagon_cli.trees.tree import Leaf, Split, Tree

FORMAT_VERSION = 1


def to_json(tree: Tree) -> dict[str, Any]:
    """Return the tree as plain data for JSON, with the format's version."""
    return {"format_version": FORMAT_VERSION, "root": _write_node(tree)}


def from_json(data: Any) -> Tree:
    """Return the tree that `to_json` wrote. Raise ValueError for anything else."""
    if not isinstance(data, dict) or data.get("format_version") != FORMAT_VERSION:
        raise ValueError(f"not a tree of format version {FORMAT_VERSION}")
    try:
        return _read_node(data["root"], None)
    except (KeyError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"damaged tree: {error!r}") from error


class TreeCache:
    """The cache trains a tree only if its folder holds none for the same samples and settings. It is thread-safe."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.hits = 0
        self.misses = 0
        self._lock = threading.Lock()

    def train(self, kind: Kind, X: Array, y: Array, training: Training) -> Tree:
        """Return the stored tree for these samples and settings, or else train one and store it."""
        trainer = {"oct": train_oct, "ort": train_ort}[kind]
        path = None if self.folder is None else self.folder / f"{_key(kind, X, y, training)}.json"
        tree = _load(path, X.shape[1]) if path else None
        with self._lock:
            self.hits += tree is not None
            self.misses += tree is None
        if tree is None:
            tree = trainer(X, y, training)
            if path:
                _store(path, tree)
        return tree


def _key(kind: Kind, X: Array, y: Array, training: Training) -> str:
    """Return a hash of everything that determines the trained tree."""
    digest = hashlib.sha256(repr((kind, X.shape, astuple(training))).encode())
    for values in (X, y):
        digest.update(np.asarray(values, dtype="<f8").tobytes())
    return digest.hexdigest()


def _load(path: Path, p: int) -> Tree | None:
    """Return the stored tree, or None if it is missing, damaged, or not of p inputs."""
    try:
        tree = from_json(json.loads(path.read_bytes()))
    except (OSError, ValueError, RecursionError):
        return None
    return tree if len(tree.weights if isinstance(tree, Leaf) else tree.alpha) == p else None


def _store(path: Path, tree: Tree) -> None:
    """Write the tree to its file. Errors are ignored, since a folder that cannot be written costs only time."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(to_json(tree)))


def _write_node(node: Tree) -> dict[str, Any]:
    if isinstance(node, Leaf):
        numbers = {name: float(getattr(node, name)) for name in ("intercept", "below", "above")}
        return {"weights": node.weights.tolist(), **numbers, "samples": int(node.samples)}
    children = {"left": _write_node(node.left), "right": _write_node(node.right)}
    return {"alpha": node.alpha.tolist(), "beta": float(node.beta), **children}


def _read_node(node: Any, p: int | None) -> Tree:
    """Rebuild and validate a subtree, whose nodes must have p coefficients if p is given."""
    if "alpha" in node:
        alpha = _vector(node["alpha"], p)
        left, right = _read_node(node["left"], len(alpha)), _read_node(node["right"], len(alpha))
        return Split(alpha, _number(node["beta"]), left, right)
    below, above, samples = _number(node["below"]), _number(node["above"]), node["samples"]
    if type(samples) is not int or min(below, above, samples) < 0:
        raise ValueError("damaged tree: a leaf's band and its whole number of samples must be 0 or more")
    return Leaf(_vector(node["weights"], p), _number(node["intercept"]), below, above, samples)


def _vector(values: Any, p: int | None) -> Array:
    if not isinstance(values, list) or p not in (None, len(values)):
        raise ValueError("damaged tree: every node needs one coefficient for each variable")
    return np.array([_number(value) for value in values])


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not math.isfinite(value):
        raise ValueError(f"damaged tree: {value!r} is not a finite number")
    return float(value)
