"""Define what finders and provers need from a local solver."""

import math
from typing import Protocol

from octagon_cli.arrays import Array
from octagon_cli.presolve.propagation import Box
from octagon_cli.state.point import Point


class Repair(Protocol):
    """A repair turns an approximate answer into a checked point. Formulas and simulations each have their own."""

    def repair(self, x: Array, source: str, mio: float = math.inf) -> Point:
        """Return the best point reached from x with its discrete choices held, and offer it under the source's name.

        `mio` is the objective that an approximation gave x.
        """

    def rounded(self, x: Array, dives: bool, box: Box | None = None) -> tuple[Array, Array | None]:
        """Relax the integers within the box and round them anew, by a dive or at once.

        Returns the rounded point, and the relaxation's optimum if one was computed.
        """
