"""A function with no formula: a simulation, or a model learned from a table."""

from abc import ABC, abstractmethod
from typing import Any

from octagon_cli.arrays import Array


class Function(ABC):
    """The DAG's "call" nodes hold one of these. Making one runs nothing."""

    name: str
    simulation: bool  # runs cost something, and are counted; else it was learned from data
    domain: tuple[Array, Array] | None = None  # bounds on the inputs, outside which it is known to have no value

    @abstractmethod
    def values(self, X: Array) -> Array:
        """Outputs at each row of X, shape (points, outputs). NaN where there is none."""

    @abstractmethod
    def jacobian(self, x: Array) -> Array:
        """Derivatives at one point, shape (outputs, inputs)."""

    @abstractmethod
    def report(self, points: list[Array]) -> dict[str, Any]:
        """Plain data for the result, given the inputs that the function has at the answer. Runs nothing."""
