"""The memory that one training run hands to the kernels."""

from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array

REGRESSION, GINI, ERROR = 0, 1, 2  # how a leaf's loss is measured

STATE = np.dtype(
    [
        ("criterion", np.int64),
        ("minbucket", np.int64),
        ("tree_restarts", np.int64),
        ("hyperplane_restarts", np.int64),
        ("passes", np.int64),  # most passes of local search; 0 keeps the greedy start
        ("seed", np.int64),
        ("complexity", np.float64),
        ("feasible_weight", np.float64),
        ("infeasible_weight", np.float64),
        ("random", np.int64),  # the generator's state
        ("points", np.int64),  # how many points reach the node being visited
        ("leaves", np.int64),  # how many leaves lie under it
    ]
)


class Workspace(NamedTuple):
    """Node k has children 2k and 2k + 1, and the root is 1. A hyperplane h sends x left when h·(1, x) ≤ 0.

    A tree is a table with a row for each node: the hyperplane, then 1 at a split and 0 at a leaf.
    """

    state: Array  # one STATE record
    samples: Array  # rows (1, x, y)
    local: Array  # the rows that reach the visited node, with x scaled to [-1, 1]
    trees: Array  # two trees: CURRENT and BEST
    vectors: Array  # hyperplanes and other short vectors, named below
    moments: Array  # sums over each leaf's points, a row for each leaf, in layers HELD and MOVED
    reals: Array  # a row of numbers for each point or leaf, named below
    indices: Array  # the same for integers
    pieces: Array  # the tables LEAST and START of the exact search in one variable; empty for local search


CURRENT, BEST = range(2)
LEAST, START = range(2)
HELD, MOVED = range(2)
CENTRE, SCALE, CHOSEN, TRIAL, STEP, PLANE, OTHER = range(7)
MARGIN, CROSSING, HELD_LOSS, MOVED_LOSS, FACTOR, TARGET = range(6)
OWNER, ROW, LEFT, RIGHT, ORDER, BUCKET, SLOT, STALE, SETTLED, QUEUE = range(10)


def allocate(n: int, p: int, depth: int, pieces: int = 0) -> Workspace:
    nodes = 2 ** (depth + 1)
    triangle = (p + 2) * (p + 3) // 2
    return Workspace(
        state=np.zeros(1, STATE),
        samples=np.ones((n, p + 2)),
        local=np.ones((n, p + 2)),
        trees=np.zeros((2, nodes, p + 2)),
        vectors=np.zeros((7, p + 2)),
        moments=np.zeros((2, min(nodes // 2, n) + 1, triangle)),
        reals=np.zeros((6, max(n + 1, triangle))),
        indices=np.zeros((10, max(n + 2, nodes)), np.int64),
        pieces=np.zeros((2, pieces + 1 if pieces else 0, n + 1)),
    )
