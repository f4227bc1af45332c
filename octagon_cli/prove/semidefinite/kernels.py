"""Project onto the polyhedron of the semidefinite relaxation, and find its violated triangle inequalities.

A matrix is passed flat. A row has an entry for each of (i, j) and (j, i), so that a projection keeps the symmetry.
"""

import cython
import numpy as np
from cython.cimports.octagon_cli.kernel_types import Int, Matrix, Reals
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import Array


def subtract_rows(rows: Rows, steps: Reals, Y: Reals) -> None:
    """Subtract each row, times its step, from Y."""
    i: Int
    k: Int
    for i in range(rows.count):
        if steps[i] != 0:
            for k in range(rows.starts[i], rows.starts[i + 1]):
                Y[rows.columns[k]] -= steps[i] * rows.weights[k]


def project(rows: Rows, squared_norms: Reals, steps: Reals, Y: Reals, sweeps: Int) -> None:
    """Move Y towards its projection onto the rows, by sweeps of Hildreth's dual coordinate ascent (1957).

    Y moves by −Σ step·row. The steps begin where the last projection left them, and are positive at an upper side.
    """
    i: Int
    k: Int
    subtract_rows(rows, steps, Y)
    for _ in range(sweeps):
        for i in range(rows.count):
            released: float = rows.activity(i, cython.address(Y[0])) + steps[i] * squared_norms[i]
            step: float = (released - min(max(released, rows.least[i]), rows.most[i])) / squared_norms[i]
            if step != steps[i]:
                change: float = step - steps[i]
                steps[i] = step
                for k in range(rows.starts[i], rows.starts[i + 1]):
                    Y[rows.columns[k]] -= change * rows.weights[k]


def violated_triangles(X: Matrix, least: float, most: Int) -> Array:
    """Return up to about `most` of the triangle inequalities that X violates by more than `least`, the worst first.

    Each is a·X[i, j] + b·X[i, k] + a·b·X[j, k] ≥ −1, and is returned as a line (i, j, k, a, b).
    """
    found: Matrix = np.empty((4 * most + 4, 6))
    count: Int = 0
    i: Int
    j: Int
    k: Int
    for i in range(1, X.shape[0]):
        for j in range(i + 1, X.shape[0]):
            for k in range(j + 1, X.shape[0]):
                a: float = 1.0
                plus, minus = X[i, k] + X[j, k], X[i, k] - X[j, k]
                violation: float = abs(plus) - X[i, j] - 1
                if abs(minus) + X[i, j] - 1 > violation:
                    a, plus, violation = -1.0, minus, abs(minus) + X[i, j] - 1
                if violation > least:
                    found[count, 0], found[count, 1], found[count, 2], found[count, 3] = i, j, k, a
                    found[count, 4], found[count, 5], count = -1.0 if plus > 0 else 1.0, violation, count + 1
                    if count == found.shape[0]:
                        table = np.asarray(found)
                        table[:most] = table[np.argsort(-table[:, 5], kind="stable")[:most]]
                        count, least = most, found[most - 1, 5]
    table = np.asarray(found)[:count]
    return table[np.argsort(-table[:, 5], kind="stable")[:most], :5].astype(int)
