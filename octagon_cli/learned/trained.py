"""Define what the kinds of trained model have in common as functions of the DAG."""

from functools import cached_property
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.function import Function


class Trained(Function):
    """A trained function has one output. Its kernel gives its values, its slopes and its bounds."""

    simulation, has_kernel = False, True
    name = "model"

    @property
    def description(self) -> str:
        """This phrase says what kind of model it is, and how large."""
        raise NotImplementedError

    @cached_property
    def _kernel(self) -> Any:
        return self.kernel()

    @property
    def operations(self) -> float:
        return float(self._kernel.operations)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    def score(self, U: Array) -> Array:
        """Return the output at each row of U."""
        return np.asarray(self._kernel.values(U))

    def gradient(self, u: Array) -> Array:
        """Return the derivative at one point, which is the slope of the plane on a box of that point alone."""
        return np.asarray(self._kernel.relaxation(u, u).slopes)

    def values(self, X: Array) -> Array:
        return self.score(X)[:, None]

    def jacobian(self, x: Array) -> Array:
        return self.gradient(x)[None]

    def report(self, points: list[Array]) -> dict[str, Any]:
        summary = f"{self.name} is {self.description}. What is found and proven holds for the trained model only."
        return {"name": self.name, "kind": "trained", "summary": [summary]}
