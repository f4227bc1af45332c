"""Map points between the model and its standard form."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.tape import Tape


class Definitions(NamedTuple):
    """The tape computes these substituted variables from the others. What rounding leaves out of bounds is clipped."""

    variables: list[int]
    tape: Tape
    lower: Array | float = -math.inf
    upper: Array | float = math.inf


class Move(NamedTuple):
    """A dual reduction cuts off points. Each stays feasible and gets no worse if this variable takes the best value."""

    variable: int
    values: tuple[float, ...]


@dataclass(frozen=True)
class Restore:
    """Calling this takes a point back to the model's own units, and fills in its substituted variables."""

    passes: tuple[Definitions, ...]
    units: Array | float = 1.0
    moves: tuple[Move, ...] = ()

    def __call__(self, x: Array) -> Array:
        x = x * self.units
        for variables, tape, lower, upper in reversed(self.passes):
            x[variables] = np.clip(tape.at(x), lower, upper)
        return x

    @property
    def variables(self) -> list[int]:
        """These are the indices of the substituted variables."""
        return [k for definitions in self.passes for k in definitions.variables]

    def forward(self, x: Array, tape: Tape) -> Array:
        """Return the point of the standard form that stands for x, which is already in the form's units.

        The last root of the tape is the form's objective.
        """
        x, units = x.copy(), np.broadcast_to(self.units, x.shape)
        x[self.variables] = 0.0
        for k, values in self.moves:
            if len(values) == 1 or x[k] * units[k] in values:
                x[k] = min(values, key=lambda value: abs(value - x[k] * units[k])) / units[k]
            else:
                trials = np.tile(x, (len(values), 1))
                trials[:, k] = np.divide(values, units[k])
                x = trials[tape.values(trials)[:, -1].argmin()]
        return x
