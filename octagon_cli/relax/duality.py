"""Bounds that hold for any duals, so that a wrong answer of the LP solver costs time and never a proof."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, isfinite
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Matrix, Reals
from cython.cimports.octagon_cli.model.rows import Rows

from octagon_cli.arrays import Array

ULP = cython.declare(cython.double, 1.2e-16)
FAR = cython.declare(cython.double, 1e9)  # a bound beyond this is no better than none
# The one assumption: towards such a bound, a reduced cost that has cancelled to this share of its terms is 0.
CANCELLED = cython.declare(cython.double, 1e-11)
NOISE = cython.declare(cython.double, 1e-9)  # duals that add less to an unbounded column are dropped


@cython.cfunc
def _reduce(rows: Rows, cost: Reals, y: Reals, out: Matrix) -> float:
    """Fill in c − Aᵀy, the sizes of its terms and their count. Returns the rows' part of the Lagrangian."""
    total: cython.longdouble = 0.0
    size: float = 0.0
    i: Int
    k: Int
    for k in range(cost.shape[0]):
        out[0, k], out[1, k], out[2, k] = cost[k], fabs(cost[k]), 2.0
    for i in range(rows.count):
        part: float = y[i] * (rows.least[i] if y[i] > 0 else rows.most[i])
        if y[i] == 0 or not isfinite(part):
            y[i] = 0.0
            continue
        total, size = total + part, size + fabs(part)
        for k in range(rows.starts[i], rows.starts[i + 1]):
            out[0, rows.columns[k]] -= y[i] * rows.weights[k]
            out[1, rows.columns[k]] += fabs(y[i] * rows.weights[k])
            out[2, rows.columns[k]] += 1
    return total - 100 * ULP * size


def lagrangian(rows: Rows, cost: Reals, y: Reals, ends: Matrix, x: Reals, out: Matrix) -> float:
    """The least of c·x − y·(A·x − side) over the columns' box, rounded down.

    Leaves in `out` the reduced costs with which the bound rises, and the sizes of their terms.
    """
    i: Int
    k: Int
    for _ in range(4):
        total: cython.longdouble = _reduce(rows, cost, y, out)
        blocked: cython.bint = False
        for k in range(cost.shape[0]):
            r: float = out[0, k]
            error: float = ULP * out[2, k] * out[1, k]
            end: float = ends[0 if r > 0 else 1, k]
            out[2, k] = 0.0
            if out[1, k] == 0:
                continue
            if fabs(r) <= error:  # its sign is not known
                end = ends[0, k] if fabs(ends[0, k]) > fabs(ends[1, k]) else ends[1, k]
                r, error = 0.0, 2 * error
            if fabs(end - x[k]) > FAR and fabs(r) <= CANCELLED * out[1, k]:
                total += r * x[k] - error * fabs(x[k])
                r = 0.0
            elif fabs(end) > FAR and fabs(r) < NOISE and fabs(r * end) > 1e-7:
                out[2, k], blocked = 1.0, True
                total += r * end - error * fabs(end)
            else:
                total += r * end - (error + 100 * ULP * fabs(r)) * fabs(end)
            out[0, k] = r - error if r > 0 else r + error if r < 0 else 0.0
        dropped: cython.bint = False
        for i in range(rows.count if blocked else 0):
            for k in range(rows.starts[i], rows.starts[i + 1]):
                if out[2, rows.columns[k]] and 0 < fabs(y[i] * rows.weights[k]) < NOISE:
                    y[i], dropped = 0.0, True
        if not dropped:
            break
    return total if total == total else -INFINITY


def reduced_cost_box(box: Matrix, slots: Ints, reduced: Reals, room: float) -> Array | None:
    """The box in which the Lagrangian rises by no more than `room`, if that is much smaller on some side."""
    wanted: Matrix = box
    found: cython.bint = False
    k: Int
    for k in range(slots.shape[0]):
        slot: Int = slots[k]
        if fabs(reduced[k]) > 1e-9 and room < 0.8 * fabs(reduced[k]) * (box[1, slot] - box[0, slot]):
            if not found:
                wanted, found = box.copy(), True
            end: float = box[0 if reduced[k] > 0 else 1, slot]
            reach: float = room / fabs(reduced[k]) * (1 + 1e-12) + 1e-12 * fabs(end)
            wanted[1 if reduced[k] > 0 else 0, slot] = end + reach if reduced[k] > 0 else end - reach
    return np.asarray(wanted) if found else None
