"""Build a mixed-integer linear problem (MIO) column by column and row by row."""

import math
from array import array
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows


class Mio:
    """A MIO minimises constant + Σ cost·variable over bounded variables, some of them integer, and linear rows."""

    def __init__(
        self,
        lower: Any = (),
        upper: Any = (),
        integer: Any = False,
        rows: Rows | None = None,
        cost: Mapping[int, float] | None = None,
        constant: float = 0.0,
    ) -> None:
        self.lower, self.upper, self.integer = array("d"), array("d"), array("B")
        self.variables(len(lower), lower, upper, integer)
        self.rows, self.cost, self.constant = Rows() if rows is None else rows, dict(cost or {}), constant

    def variables(self, count: int, lower: Any = 0.0, upper: Any = 1.0, integer: Any = False) -> Array:
        """Add that many variables, and return their indices. Bounds and integrality may be scalars or arrays."""
        for column, values, kind in ((self.lower, lower, "d"), (self.upper, upper, "d"), (self.integer, integer, "B")):
            column.frombytes(np.full(count, values, kind).tobytes())
        return np.arange(len(self.lower) - count, len(self.lower))

    def variable(self, lower: float = -math.inf, upper: float = math.inf, integer: bool = False) -> int:
        """Add one variable, and return its index."""
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.lower) - 1

    def binary(self) -> int:
        """Add a binary variable, and return its index."""
        return self.variable(0.0, 1.0, True)

    def row(self, weights: Mapping[int, float], lower: float = -math.inf, upper: float = math.inf) -> None:
        """Add the row lower ≤ Σ weight·variable ≤ upper."""
        self.rows.add(weights, lower, upper)

    def slack(self, lower: float, upper: float, penalty: float) -> dict[int, float]:
        """Add a penalised slack variable for each finite side, and return their terms for a row with these sides."""
        terms = {self.variable(0.0): sign for sign, bound in ((1.0, lower), (-1.0, upper)) if math.isfinite(bound)}
        self.cost |= dict.fromkeys(terms, penalty)
        return terms

    def copy(self) -> "Mio":
        return Mio(self.lower, self.upper, self.integer, self.rows.take(), self.cost, self.constant)


def gather(terms: Iterable[tuple[int, float]]) -> dict[int, float]:
    """Return the total weight of each variable, from terms in which a variable may occur more than once."""
    weights: dict[int, float] = {}
    for variable, weight in terms:
        weights[variable] = weights.get(variable, 0.0) + weight
    return weights
