"""Interval propagation over a tape: forwards from the variables, and backwards from the rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.tape import Step, Tape

ROUNDING = 1e-13  # every computed end moves outwards by this much of its size
WHOLE = 1e-6  # an integer's bound this close to a whole number is that number
CROSSING = 1e-6  # ends that cross by more than this share of max(1, size) prove the box empty


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on the variables, and on every slot of the tape."""

    lower: Array
    upper: Array
    low: Array
    high: Array


def _outwards(low: Array, high: Array) -> tuple[Array, Array]:
    """NaN becomes no information, and so does an end that has run off to the wrong infinity."""
    low, high = low - ROUNDING * np.abs(low), high + ROUNDING * np.abs(high)
    return np.where(low < 1e30, low, -np.inf), np.where(high > -1e30, high, np.inf)


def _summands(step: Step, low: Array, high: Array) -> tuple[Array, Array]:
    a, b = step.data.weights * low[step.args], step.data.weights * high[step.args]
    return np.minimum(a, b), np.maximum(a, b)


def _total(step: Step, ends: Array, sign: float) -> Array:
    """The low (sign −1) or high end of each sum."""
    return np.add.reduceat(ends + sign * ROUNDING * np.abs(ends), step.data.starts) + step.data.constants


def _others(step: Step, ends: Array, sign: float) -> Array:
    """For each summand, that end of the rest of its sum."""
    infinite, owner = np.isinf(ends), step.data.owner
    finite = np.where(infinite, 0.0, ends)
    unbounded = np.add.reduceat(infinite.astype(int), step.data.starts)[owner] > infinite
    return np.where(unbounded, sign * np.inf, _total(step, finite, sign)[owner] - finite)


class Propagator:
    """Tightens boxes, keeping every point at which the roots are defined and within their bounds."""

    def __init__(self, graph: Graph, roots: Sequence[int], integer: Array, watched: Sequence[int] = ()) -> None:
        """`watched` nodes get intervals too, but need not be defined."""
        self.tape = Tape(graph, [*roots, *watched])
        self.roots = self.tape.roots[: len(roots)]
        self.integer = integer
        self._whole = self.tape.variable_slots[integer[self.tape.variables]]
        # What is reached only through an if-then-else may be undefined, so nothing follows from it.
        branches = {node for node in self.tape.nodes if graph.op[node] == "if"}
        self._needed = np.zeros(len(self.tape.nodes), bool)
        self._needed[self.tape.slots(graph.below(roots, branches))] = True

    def _forward(self, low: Array, high: Array) -> None:
        for step in self.tape.steps:
            if step.op == "call":
                continue
            if step.op == "sum":
                least, most = _summands(step, low, high)
                a, b = _total(step, least, -1), _total(step, most, 1)
            else:
                a, b = OPERATORS[step.op].interval(*((low[args], high[args]) for args in step.args))
            a, b = _outwards(a, b)
            low[step.slots], high[step.slots] = np.maximum(low[step.slots], a), np.minimum(high[step.slots], b)

    def _backward(self, low: Array, high: Array) -> None:
        for step in reversed(self.tape.steps):
            needed, result = self._needed[step.slots], (low[step.slots], high[step.slots])
            if step.op == "sum":
                owner, weights = step.data.owner, step.data.weights
                least, most = _summands(step, low, high)
                a = (result[0][owner] - _others(step, most, 1)) / weights
                b = (result[1][owner] - _others(step, least, -1)) / weights
                implied = [(step.args, (np.where(weights > 0, a, b), np.where(weights > 0, b, a)))]
                needed = needed[owner]
            elif step.op == "call":
                implied = [(step.args, step.data[0].domain)] if step.data[0].domain else []
                needed = needed.repeat(len(step.args))
            elif inverse := OPERATORS[step.op].inverse:
                implied = list(zip(step.args, inverse(result, *((low[args], high[args]) for args in step.args))))
            else:
                continue
            for args, interval in implied:
                a, b = _outwards(*interval)
                np.maximum.at(low, args[needed], a[needed])
                np.minimum.at(high, args[needed], b[needed])

    def _uncross(self, low: Array, high: Array) -> bool:
        """Swap ends that cross within the tolerance. False if some cross by more."""
        crossed = np.flatnonzero(low > high)
        a, b = low[crossed], high[crossed]
        low[crossed], high[crossed] = b, a
        return not (~(a - b <= CROSSING * np.maximum(1, np.minimum(abs(a), abs(b)))) & self._needed[crossed]).any()

    def enclose(self, lower: Array, upper: Array) -> Box:
        """Intervals from the variables' bounds alone."""
        tape = self.tape
        low, high = np.full(len(tape.nodes), -np.inf), np.full(len(tape.nodes), np.inf)
        low[tape.constant_slots], high[tape.constant_slots] = (
            np.fmax(tape.constants, -np.inf),
            np.fmin(tape.constants, np.inf),
        )
        low[tape.variable_slots], high[tape.variable_slots] = lower[tape.variables], upper[tape.variables]
        with np.errstate(all="ignore"):
            self._forward(low, high)
        return Box(lower, upper, low, high)

    def tighten(self, lower: Array, upper: Array, least: Array, most: Array, passes: int = 8) -> Box | None:
        """The box that is left with the roots in [least, most], or None if nothing is."""
        lower = np.where(self.integer, np.ceil(lower - WHOLE), lower)
        upper = np.where(self.integer, np.floor(upper + WHOLE), upper)
        if ((lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            return None
        box, slots, variables = self.enclose(lower, upper), self.tape.variable_slots, self.tape.variables
        low, high, whole = box.low, box.high, self._whole
        np.maximum.at(low, self.roots, least)
        np.minimum.at(high, self.roots, most)
        with np.errstate(all="ignore"):
            for _ in range(passes):
                before = low[slots], high[slots]
                if not self._uncross(low, high):
                    return None
                self._backward(low, high)
                low[whole], high[whole] = np.ceil(low[whole] - WHOLE), np.floor(high[whole] + WHOLE)
                if not self._uncross(low, high):
                    return None
                self._forward(low, high)
                width = np.minimum(before[1] - before[0], 1e9)
                if not ((low[slots] - before[0] > 0.02 * width) | (before[1] - high[slots] > 0.02 * width)).any():
                    break
            if not self._uncross(low, high):
                return None
        given = lower[variables], upper[variables]
        lower[variables], upper[variables] = np.clip(low[slots], *given), np.clip(high[slots], *given)
        return box
