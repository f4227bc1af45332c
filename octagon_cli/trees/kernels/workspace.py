"""Allocate the memory of one training run. workspace.pxd says what each part holds."""

import cython
import numpy as np
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Matrix, Reals

from octagon_cli.arrays import Array


@cython.cclass
class Workspace:
    """The workspace holds the samples, the tree and all scratch arrays of one training run.

    Node k has children 2k and 2k + 1, and the root is 1. A hyperplane h sends x left when h·(1, x) ≤ 0. A tree is a
    table with a row for each node: the hyperplane, then 1 at a split and 0 at a leaf.
    """

    def __init__(self, X: Array, y: Array, depth: Int) -> None:
        n: Int = len(X)
        size: Int = X.shape[1] + 2
        nodes: Int = 2 << depth
        leaves: Int = min(nodes // 2, n) + 1
        self.n, self.size, self.nodes, self.triangle = n, size, nodes, size * (size + 1) // 2
        self.arrays = [np.ones((n, size))]
        self.arrays[0][:, 1:-1], self.arrays[0][:, -1] = X, y
        rows: Matrix = self.arrays[0]
        self.samples = cython.address(rows[0, 0])

        self.tree = self.reals(nodes * size)
        self.local, self.columns = self.reals(n * size), self.reals(n * size)
        for k in range(n):
            self.local[k * size] = self.columns[k] = 1.0
        self.target, self.margin = self.reals(n), self.reals(n)
        self.crossing, self.ranked = self.reals(n), self.reals(n)
        self.held, self.moved = self.reals(leaves * self.triangle), self.reals(leaves * self.triangle)
        self.held_loss, self.moved_loss, self.stale = self.reals(leaves), self.reals(leaves), self.integers(leaves)
        self.centre, self.scale, self.factor = self.reals(size), self.reals(size), self.reals(self.triangle)
        self.chosen, self.trial, self.saved = self.reals(size), self.reals(size), self.reals(size)
        self.plane, self.other = self.reals(size), self.reals(size)
        self.owner, self.rows, self.exits = self.integers(n), self.integers(n), self.integers(2 * n)
        self.order, self.bucket = self.integers(n), self.integers(3 * n + 1)
        self.settled, self.queue, self.slot = self.integers(nodes), self.integers(nodes), self.integers(nodes)

    @cython.cfunc
    @cython.exceptval(check=True)
    def reals(self, count: Int) -> cython.p_double:
        """Return a pointer to that many zeroed doubles, which live as long as the workspace."""
        self.arrays.append(np.zeros(count))
        view: Reals = self.arrays[len(self.arrays) - 1]
        return cython.address(view[0])

    @cython.cfunc
    @cython.exceptval(check=True)
    def integers(self, count: Int) -> cython.p_Py_ssize_t:
        """Return a pointer to that many zeroed integers, which live as long as the workspace."""
        self.arrays.append(np.zeros(count, int))
        view: Ints = self.arrays[len(self.arrays) - 1]
        return cython.address(view[0])
