"""Tighten bounds by interval propagation (FBBT) over a tape: forwards from the variables, backwards from the rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.sweeps import Sweeps

INTEGRALITY = 1e-6  # an integer's bound this close to an integral value is that value


@dataclass(frozen=True, eq=False)
class Box:
    """A box holds bounds on the variables, and on every slot of the tape."""

    lower: Array
    upper: Array
    ends: Array  # two rows, low and high

    @property
    def low(self) -> Array:
        return self.ends[0]

    @property
    def high(self) -> Array:
        return self.ends[1]


class Propagator:
    """A propagator tightens boxes, keeping every point at which all nodes are defined and the roots are within bounds.

    So a node in a branch of an if-then-else must have been guarded: see `branches.py`.
    """

    def __init__(self, graph: Graph, roots: Sequence[int], integer: Array, watched: Sequence[int] = ()) -> None:
        """Lay out the roots and the `watched` nodes.

        Those get intervals too, and must be defined wherever the roots are.
        """
        self.tape = tape = Tape(graph, [*roots, *watched])
        self.roots, self._integer = tape.roots[: len(roots)], np.flatnonzero(integer)
        integral = np.zeros(len(tape.nodes), bool)
        integral[tape.variable_slots] = integer[tape.variables]
        self.sweeps = Sweeps(tape.layout, integral, tape.kernels())
        self._domains = np.repeat([[-np.inf], [np.inf]], len(tape.nodes), axis=1)
        for slot in tape.call_slots.tolist():
            self._domains[:, slot] = tape.function(slot).image or (-np.inf, np.inf)
            if domain := tape.function(slot).domain:
                np.maximum.at(self._domains[0], tape.args_of(slot), domain[0])
                np.minimum.at(self._domains[1], tape.args_of(slot), domain[1])

    def enclose(self, lower: Array, upper: Array) -> Box:
        """Return the box with each slot's interval computed from the variables' bounds alone."""
        ends, slots, variables = np.empty(self._domains.shape), self.tape.variable_slots, self.tape.variables
        ends[0, slots], ends[1, slots] = lower[variables], upper[variables]
        self.sweeps.enclose(ends)
        return Box(lower, upper, ends)

    def ranges(self, box: Box) -> dict[int, tuple[float, float]]:
        """Return the interval of each node in the box."""
        return dict(zip(self.tape.nodes, zip(*box.ends.tolist())))

    def tighten(self, lower: Array, upper: Array, least: Array, most: Array, passes: int = 8) -> Box | None:
        """Return the box that FBBT leaves with the roots in [least, most], or None if it leaves no point."""
        lower, upper, integer = lower.copy(), upper.copy(), self._integer
        lower[integer], upper[integer] = np.ceil(lower[integer] - INTEGRALITY), np.floor(upper[integer] + INTEGRALITY)
        if ((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            return None
        box, wanted = self.enclose(lower, upper), self._domains.copy()
        np.maximum.at(wanted[0], self.roots, least)
        np.minimum.at(wanted[1], self.roots, most)
        if not self.sweeps.propagate(box.ends, wanted, passes, True):
            return None
        lower[self.tape.variables], upper[self.tape.variables] = box.ends[:, self.tape.variable_slots] + 0.0
        return box
