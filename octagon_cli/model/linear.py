"""A mixed-integer linear problem under construction. It always minimises."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass
class Mio:
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    integer: list[bool] = field(default_factory=list)
    rows: list[tuple[Mapping[int, float], float, float]] = field(default_factory=list)
    cost: dict[int, float] = field(default_factory=dict)
    constant: float = 0.0

    def variable(self, lower: float = -math.inf, upper: float = math.inf, integer: bool = False) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.lower) - 1

    def binary(self) -> int:
        return self.variable(0.0, 1.0, True)

    def row(self, weights: Mapping[int, float], lower: float = -math.inf, upper: float = math.inf) -> None:
        """lower ≤ Σ weight·variable ≤ upper."""
        self.rows.append((weights, lower, upper))

    def slack(self, lower: float, upper: float, penalty: float) -> dict[int, float]:
        """Terms that let a row with these bounds be broken, at a cost."""
        terms = {self.variable(0.0): sign for sign, bound in ((1.0, lower), (-1.0, upper)) if math.isfinite(bound)}
        self.cost |= dict.fromkeys(terms, penalty)
        return terms

    def copy(self) -> "Mio":
        return Mio(self.lower[:], self.upper[:], self.integer[:], self.rows[:], dict(self.cost), self.constant)


def gather(terms: Iterable[tuple[int, float]]) -> dict[int, float]:
    """Weights by variable, where a variable may occur more than once."""
    weights: dict[int, float] = {}
    for variable, weight in terms:
        weights[variable] = weights.get(variable, 0.0) + weight
    return weights
