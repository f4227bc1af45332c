"""Search a MIO with the engine, so that its bound rests on no other solver."""

import math
from collections.abc import Callable

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.engine.root import Root
from octagon_cli.engine.search import TreeSearch
from octagon_cli.model.graph import Graph
from octagon_cli.model.linear import Mio
from octagon_cli.model.problem import Problem, Row
from octagon_cli.presolve.standard import standard_form
from octagon_cli.state.budget import Budget

ROUNDING = 1e-13  # share of its terms by which a formulation's row or bound, computed in floating point, may be off


def _as_problem(mio: Mio, safe_rows: int, safe_columns: int) -> Problem:
    """Return the MIO as a problem. Rows and bounds beyond the first safe ones are widened, unless they are integral."""
    graph, A, (lower, upper) = Graph(), mio.rows.arrays(), np.array([mio.lower, mio.upper])
    size, count = np.maximum(*np.nan_to_num(np.abs([lower, upper]), posinf=0.0)), len(A.lower)
    sides = np.nan_to_num([A.lower, A.upper], posinf=0.0, neginf=0.0)
    rounded = (np.bincount(A.row, A.value % 1 != 0, count) > 0) | (sides % 1).any(axis=0)
    room = ROUNDING * (np.bincount(A.row, np.abs(A.value) * size[A.index], count) + np.abs(sides).max(axis=0))
    room *= rounded & (np.arange(count) >= safe_rows)
    margin = ROUNDING * size * (np.arange(len(size)) >= safe_columns) * (size % 1 != 0)
    nodes = [graph.variable(k) for k in range(len(size))]
    rows = [
        Row("", graph.combine({nodes[k]: w for k, w in weights.items()}), low - wider, high + wider)
        for (weights, low, high), wider in zip(mio.rows, room.tolist())
    ]
    return Problem(
        name="MIO",
        graph=graph,
        names=tuple(map(str, nodes)),
        lower=lower - margin,
        upper=upper + margin,
        integer=np.array(mio.integer, bool),
        start=np.full(len(size), math.nan),
        rows=tuple(rows),
        objective=graph.combine({nodes[k]: w for k, w in mio.cost.items()}, mio.constant),
    )


class MioSearch:
    """This is branch and cut on one MIO, which can be paused. `x` is its best answer, and `value` that one's cost."""

    def __init__(
        self, mio: Mio, safe: tuple[int, int], cutoff: Callable[[], float], gap: float, budget: Budget
    ) -> None:
        """`safe` counts the first rows and columns, whose rounding is accounted for. The gap is relative."""
        self._problem = _as_problem(mio, *safe)
        self._standard, self._cutoff, self._gap = standard_form(self._problem)[0], cutoff, gap
        self.x: Array | None = None
        self.value = math.inf
        self.tree = TreeSearch(Root(self._standard, budget, None), budget, self._own_cutoff, self._visit)

    def _own_cutoff(self) -> float:
        below = self.value - self._gap * max(1.0, abs(self.value)) if self.x is not None else math.inf
        return min(self._cutoff(), below)

    def _visit(self, x: Array, _: float) -> None:
        x = self._standard.restore(x)
        if (value := float(self._problem.tape.at(x)[-1])) < self.value:
            self.x, self.value = x, value
