"""Train optimal classification (OCT-H) and regression (ORT-H) trees with hyperplane splits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.trees.kernels.search import train
from octagon_cli.trees.tree import Leaf, Split, Tree, graft, partition, predict

Kind: TypeAlias = Literal["oct", "ort"]

MAX_DEPTH = 12  # the kernels keep a row for every possible node
_PASSES = 6
_EXACT_STEPS = 2e8  # beyond this, one variable gets local search too


@dataclass(frozen=True)
class Training:
    """These are the settings of one training run.

    A tree minimises its error over that of a single leaf, plus `complexity` for each split.
    """

    max_depth: int = 5
    complexity: float = 1e-6
    minbucket: float = 0.01  # the least fraction of the samples in a leaf
    tree_restarts: int = 10
    hyperplane_restarts: int = 5
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.max_depth <= MAX_DEPTH:
            raise ValueError(f"max_depth must be between 0 and {MAX_DEPTH}")
        if not (self.complexity >= 0 and 0 <= self.minbucket <= 1 and self.hyperplane_restarts >= 0):
            raise ValueError("complexity and hyperplane_restarts must be 0 or more, and minbucket between 0 and 1")


def train_oct(X: Array, feasible: Array, training: Training) -> Tree:
    """Train an OCT-H in which the two classes weigh the same."""
    return _classify(*_checked(X, feasible), training, _PASSES)


def train_ort(X: Array, y: Array, training: Training) -> Tree:
    """Train an ORT-H, in which each leaf has its least-squares plane and the band that holds its samples.

    Few restarts ask for speed, so they get few passes of local search too.
    """
    return _regress(*_checked(X, y), training, min(_PASSES, 1 + max(training.tree_restarts, 1)))


def greedy_start(kind: Kind, X: Array, y: Array, training: Training) -> Tree:
    """Return the best of the greedy trees from which local search would start."""
    return (_classify if kind == "oct" else _regress)(*_checked(X, y), training, 0)


def tighten(tree: Tree, X: Array, y: Array) -> Tree:
    """Return the tree with, in each leaf, the plane under its samples that is closest to them on average."""
    return graft(tree, {leaf: _lower_leaf(leaf, X[rows], y[rows]) for leaf, rows in partition(tree, X) if len(rows)})


def accuracy(tree: Tree, X: Array, feasible: Array) -> float:
    """Return the share of the samples that the tree classifies rightly."""
    return float(np.mean((predict(tree, X) > 0.5) == feasible))


def one_minus_r2(tree: Tree, X: Array, y: Array) -> float:
    """Return 1 − R²: the tree's squared error over that of the mean or, for a constant y, over that of zero."""
    size = np.abs(y).max() or 1.0
    spread = np.var(y / size) if y.max() > y.min() else 1.0
    return float(np.mean((predict(tree, X) / size - y / size) ** 2) / spread)


def _checked(X: Array, y: Array) -> tuple[Array, Array]:
    """Return the samples as float arrays. Raise ValueError if they are empty, misshapen or not finite."""
    X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
    if X.ndim != 2 or y.shape != (len(X),) or len(X) == 0:
        raise ValueError("training needs X of shape (n, p) and n values, with n at least 1")
    if not (np.isfinite(X).all() and np.isfinite(y).all()):
        raise ValueError("training needs finite samples")
    return X, y


def _classify(X: Array, y: Array, training: Training, passes: int) -> Tree:
    n, p = X.shape
    feasible = y != 0
    count = int(feasible.sum())
    if count in (0, n):
        return Leaf(np.zeros(p), float(count > 0), samples=n)

    def leaf(node: int, rows: Array) -> Leaf:
        inside = int(feasible[rows].sum())
        return Leaf(np.zeros(p), float(inside * (n - count) >= (len(rows) - inside) * count), samples=len(rows))

    return _assemble(_search(X, feasible, training, passes, (1 / count, 1 / (n - count))), X, leaf, 1, np.arange(n))


def _regress(X: Array, y: Array, training: Training, passes: int) -> Tree:
    size = float(np.abs(y).max()) or 1.0
    table = _search(X, y / size, training, passes, None)

    def leaf(node: int, rows: Array) -> Leaf:
        weights, intercept = table[node, 1:-1] * size, float(table[node, 0]) * size
        errors = y[rows] - (X[rows] @ weights + intercept)
        return Leaf(weights, intercept, abs(float(errors.min(initial=0))), float(errors.max(initial=0)), len(rows))

    return _assemble(table, X, leaf, 1, np.arange(len(X)))


def _search(X: Array, y: Array, training: Training, passes: int, class_weights: tuple[float, float] | None) -> Array:
    """Run the kernels on X scaled to [-1, 1], and return their table of nodes in the units of X."""
    n, p = X.shape
    low, high = X.min(axis=0), X.max(axis=0)
    centre, radius = 0.5 * low + 0.5 * high, 0.5 * high - 0.5 * low
    radius[radius <= 1e-14 * np.abs(centre) + 1e-150] = np.inf  # a constant column
    minbucket = max(math.ceil(training.minbucket * n - 1e-9), 1 if class_weights else p + 1)
    pieces = min(2**training.max_depth, n // minbucket)
    exact = p == 1 and passes > 0 and not class_weights and n * n * pieces <= _EXACT_STEPS
    table = train(
        (X - centre) / radius,
        y,
        class_weights=class_weights,
        depth=max(training.max_depth, 1),
        minbucket=minbucket,
        complexity=min(training.complexity, 1.0),
        tree_restarts=max(training.tree_restarts, 1) if training.max_depth and p else 0,
        hyperplane_restarts=training.hyperplane_restarts,
        passes=passes,
        pieces=pieces if exact else 0,
        seed=training.seed % 2**63,
    )
    table[:, 1:-1] /= radius
    table[:, 0] -= table[:, 1:-1] @ centre
    return table


def _assemble(table: Array, X: Array, leaf: Callable[[int, Array], Leaf], node: int, rows: Array) -> Tree:
    """Build the subtree at a node of the kernels' table, with each alpha scaled to a largest entry of 1."""
    if not table[node, -1]:
        return leaf(node, rows)
    size = max(map(abs, table[node, 1:-1].tolist()))
    alpha, beta = table[node, 1:-1] / size, -float(table[node, 0]) / size
    left = X[rows] @ alpha <= beta
    return Split(
        alpha,
        beta,
        _assemble(table, X, leaf, 2 * node, rows[left]),
        _assemble(table, X, leaf, 2 * node + 1, rows[~left]),
    )


def _lower_leaf(leaf: Leaf, X: Array, y: Array) -> Leaf:
    """Return the leaf with the plane that is highest at the samples' mean, subject to plane(xᵢ) ≤ yᵢ.

    That is an LP, which is solved in the scaled residuals.
    """
    from scipy.optimize import linprog

    weights = leaf.weights
    errors = y - X @ weights - leaf.intercept
    size, radius = np.ptp(errors), np.ptp(X, axis=0)
    if size > 1e-13 * np.abs(y).max():
        radius = np.where(radius > 0, radius, np.inf)
        A = np.column_stack([np.ones(len(X)), (X - X.mean(axis=0)) / radius])
        bounds = [(None, None), *[(None, None) if np.isfinite(r) else (0, 0) for r in radius]]
        answer = linprog(-np.eye(A.shape[1])[0], A_ub=A, b_ub=(errors - errors.min()) / size, bounds=bounds)
        if answer.success:
            weights = weights + size * answer.x[1:] / radius
    heights = y - X @ weights
    return replace(
        leaf, weights=weights, intercept=float(heights.min()), below=0.0, above=float(np.ptp(heights)), samples=len(X)
    )
