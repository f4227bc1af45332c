"""Define the interface of a function with no formula: a simulation, or a model learned from a table."""

from abc import ABC, abstractmethod
from typing import Any

from octagon_cli.arrays import Array


class Function(ABC):
    """A function with no formula is held by the DAG's "call" nodes. Making one runs nothing."""

    name: str
    simulation: bool  # runs cost something, and are counted; else it was learned from data
    domain: tuple[Array, Array] | None = None  # bounds on the inputs, outside which it is known to have no value

    @abstractmethod
    def values(self, X: Array) -> Array:
        """Return the outputs at each row of X, in the shape (points, outputs). An output with no value is NaN."""

    @abstractmethod
    def jacobian(self, x: Array) -> Array:
        """Return the derivatives at one point, in the shape (outputs, inputs)."""

    @abstractmethod
    def report(self, points: list[Array]) -> dict[str, Any]:
        """Return plain data for the result, given the inputs that the function has at the answer. Nothing is run."""
