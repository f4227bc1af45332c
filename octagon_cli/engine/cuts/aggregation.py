"""Separate cuts from single rows, and from short chains of rows that eliminate continuous columns.

With variable bounds substituted, the MIR cuts of flow rows include the flow covers (Marchand and Wolsey, 2001).
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.octagon_cli.engine.cuts.generation import Generation
from cython.cimports.octagon_cli.kernel_types import Int, Ints
from cython.cimports.octagon_cli.model.rows import Rows

TIGHT = cython.declare(cython.double, 1e-6)  # a variable this near to a bound is at it
SLACK = cython.declare(cython.double, 0.3)  # a row that is further from its sides starts no chain
LONGEST_CHAIN = cython.declare(Int, 6)
STEEPEST = cython.declare(cython.double, 1e4)  # the largest factor of a row in a chain


def knapsack_covers(generation: Generation, stated: Int, allowed: float) -> None:
    """Add the lifted cover cuts of the first `stated` rows, within about the allowed work."""
    stop: float = generation.spent + allowed
    i: Int
    for i in range(stated):
        j: Int = generation.n + i
        if generation.distance[j] < SLACK and generation.rows.starts[i + 1] - generation.rows.starts[i] > 2:
            for side in range(2):
                if fabs(generation.x[j] - generation.ends[side, j]) < SLACK:
                    generation.sum.clear(0.0)
                    generation.add(i, 1.0)
                    generation.cover(2.0 * side - 1)
            if generation.spent > stop:
                break


@cython.cfunc
def _extend(generation: Generation, columns: Rows, used: Ints, chain: Int) -> cython.bint:
    """Add to the sum a tight row that eliminates the continuous column furthest from its bounds, if there is one."""
    furthest: float = TIGHT
    best: Int = -1
    factor: float = 0.0
    k: Int
    entry: Int
    for k in range(generation.sum.length):
        j: Int = generation.sum.support[k]
        weight: float = generation.sum.low[j]
        if j >= generation.n or generation.integral[j] or fabs(weight) < 1e-9 or generation.distance[j] <= furthest:
            continue
        shortest: Int = 1 << 30
        for entry in range(columns.starts[j], columns.starts[j + 1]):
            i: Int = columns.columns[entry]
            length: Int = generation.rows.starts[i + 1] - generation.rows.starts[i]
            # Equations go first, then short rows; the chain's number scatters the ties.
            length = 4 * (length + 3 * (generation.ends[0, generation.n + i] < generation.ends[1, generation.n + i]))
            length += (i + chain) % 4
            usable: cython.bint = used[i] != chain and generation.distance[generation.n + i] <= TIGHT
            if usable and length < shortest and 1 / STEEPEST < fabs(weight / columns.weights[entry]) < STEEPEST:
                best, factor, shortest, furthest = i, -weight / columns.weights[entry], length, generation.distance[j]
        generation.sum.effort += (columns.starts[j + 1] - columns.starts[j]) // 4
    if best >= 0:
        used[best] = chain
        generation.add(best, factor)
    return best >= 0


def aggregated_rounding(generation: Generation, stated: Int, allowed: float) -> None:
    """Add the MIR cuts of chains that begin at one of the first `stated` rows, within about the allowed work."""
    columns: Rows = Rows()
    columns.transpose(generation.rows, generation.n)
    used: Ints = np.full(generation.rows.count + 1, -1)
    stop: float = generation.spent + allowed
    order: Ints = np.argsort(np.diff(generation.rows.starts[: stated + 1]), kind="stable")
    k: Int
    for k in range(stated):
        i: Int = order[k]
        if generation.distance[generation.n + i] < SLACK:
            generation.sum.clear(0.0)
            generation.add(i, 1.0)
            used[i] = i
            for _ in range(LONGEST_CHAIN):
                if generation.round(1.0) | generation.round(-1.0) or not _extend(generation, columns, used, i):
                    break
            if generation.spent > stop:
                break
