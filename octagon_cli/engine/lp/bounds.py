"""Tighten bounds by minimising and maximising a column over an LP (OBBT). It is the paper's variable outer-bounding."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.engine.lp.persistent import PersistentLp
from octagon_cli.mio.discrete import add_linear_rows
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.standard import Standard
from octagon_cli.state.budget import Budget

TOUCHED = 0.02  # an answer within this share of the width from a bound shows that it cannot move much


def extremes(
    lp: PersistentLp, ends: Array, columns: Array, x: Array | None = None
) -> Iterator[tuple[int, float, float]]:
    """Yield, for each LP solved, a column and bounds that hold for it. The caller may tighten `ends` in between.

    The columns are taken in their order, open sides first. The LP's cost is left changed.
    """
    wanted = np.zeros(ends.shape, bool)
    wanted[:, columns] = ends[0, columns] < ends[1, columns]
    sides = [(side, k) for k in columns.tolist() for side in (0, 1)]
    for side, k in sorted(sides, key=lambda at: math.isfinite(ends[at])):
        if x is not None:
            wanted &= ~(np.abs(x - ends) <= TOUCHED * np.minimum(ends[1] - ends[0], 1 + np.abs(x)))
            x = None
        if wanted[side, k]:
            cost = np.zeros(ends.shape[1])
            cost[k] = 1 - 2 * side
            lp.set_cost(cost)
            bound, x, *_ = lp.solve(ends)
            yield (k, -math.inf, -bound) if side else (k, bound, math.inf)


def is_consistent(standard: Standard, budget: Budget) -> bool:
    """Tell whether neither FBBT nor the LP of the linear rows finds any infeasibility, however small."""
    if (box := standard.tighten(standard.lower, standard.upper, 20)) is None:
        return False
    linear = Mio(box.lower, box.upper)
    add_linear_rows(linear, standard)
    lp = PersistentLp(linear.rows, np.zeros(len(box.lower)), budget)
    return not len(linear.rows) or bool(lp.is_consistent(np.array([box.lower, box.upper])))


def tighten_by_lp(standard: Standard, budget: Budget, wanted: Array, work: float) -> Standard:
    """Return the form with the wanted variables tightened by OBBT over the linear rows, within that much work."""
    if not wanted.any():
        return standard
    linear = Mio(standard.lower, standard.upper)
    add_linear_rows(linear, standard)
    ends, stop = np.array([standard.lower, standard.upper]), budget.work + work
    columns = np.unique(linear.rows.arrays().index)
    with np.errstate(invalid="ignore"):
        for k, low, high in extremes(
            PersistentLp(linear.rows, 0 * wanted + 0.0, budget), ends, columns[wanted[columns]]
        ):
            if low > ends[1, k] or high < ends[0, k]:  # infeasible, which is for a prover to say
                return standard
            ends[:, k] = max(ends[0, k], low), min(ends[1, k], high)
            if budget.work > stop:
                break
    box = standard.tighten(*ends)
    return replace(standard, lower=box.lower, upper=box.upper) if box else standard
