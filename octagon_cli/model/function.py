"""Define the interfaces of a function with no formula, such as a simulation, and of an imported trained model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from octagon_cli.arrays import Array

if TYPE_CHECKING:
    from octagon_cli.model.graph import Graph
    from octagon_cli.model.trained import TrainedKernel


class Function(ABC):
    """A function with no formula is held by the DAG's "call" nodes. Making one runs nothing."""

    name: str
    simulation: bool  # runs cost something, and are counted; else it was learned from data
    domain: tuple[Array, Array] | None = None  # bounds on the inputs, outside which it is known to have no value
    has_kernel = False  # it has bounds and planes on a box
    has_mio = False  # a MIO can state it exactly
    size = 0  # the operations of `symbolic`, or 0 if a local solver must hold its value
    thresholds: tuple[Array, ...] = ()  # if it is piecewise constant, each input's t at which it may jump above t

    @property
    def image(self) -> tuple[float, float] | None:
        """These are bounds on its value, where no kernel gives better ones."""
        return None

    @property
    def operations(self) -> float:
        """This counts the arithmetic that `values` has done so far, where that is known."""
        return 0.0

    @abstractmethod
    def values(self, X: Array) -> Array:
        """Return the outputs at each row of X, in the shape (points, outputs). An output with no value is NaN."""

    @abstractmethod
    def jacobian(self, x: Array) -> Array:
        """Return the derivatives at one point, in the shape (outputs, inputs)."""

    @abstractmethod
    def report(self, points: list[Array]) -> dict[str, Any]:
        """Return plain data for the result, given the inputs that the function has at the answer. Nothing is run."""

    def kernel(self) -> "TrainedKernel":
        """Return a new kernel, if `has_kernel`. Each call node needs its own, since a kernel remembers its last box."""
        raise NotImplementedError

    def symbolic(self, ca: Any, x: Any, positive_part: Callable[[Any], Any]) -> Any:
        """Return the function of CasADi's vector x, if it has a `size`. Each kink is one call of `positive_part`."""
        raise NotImplementedError

    @property
    def unfolds(self) -> bool:
        """This tells whether branch and bound does better on its `formula` than on its kernel."""
        return False

    def formula(self, graph: "Graph", args: list[int], sizes: Array) -> tuple[int, float]:
        """Return a node for its value, and how far the two can differ where no input exceeds its size."""
        raise NotImplementedError

    def kinks(self, x: Array) -> Array:
        """Return the argument of each of those calls at one point."""
        return np.empty(0)


class Imported(ABC):
    """This is a model that another framework has trained, restated as nodes."""

    name: str
    categorical: Collection[int]  # the inputs that must be integers

    @abstractmethod
    def nodes(self, graph: "Graph", args: list[int]) -> list[int]:
        """Return the nodes of its outputs at these inputs."""

    @abstractmethod
    def predict(self, X: Array) -> Array:
        """Return its outputs at each row of X, in the shape (points, outputs)."""

    @abstractmethod
    def disagreement(self, X: Array) -> str:
        """Say how the framework's own prediction differs from ours at some row of X, or return "" if it does not."""


class Prediction(NamedTuple):
    """A prediction is one use of an imported model in a problem, with the nodes of its inputs."""

    model: Imported
    args: list[int]


class ImportedOutput(NamedTuple):
    """This is one output of an imported model, as a function of numbers that a modelling tool can hold."""

    model: Imported
    output: int

    def __call__(self, *x: float) -> float:
        return float(self.model.predict(np.array([x], float))[0, self.output])
