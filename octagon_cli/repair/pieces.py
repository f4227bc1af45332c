"""Make kinks and steps fit for a smooth solver: each is held on the piece where the start lies, as integers are."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.function import Function
from octagon_cli.model.tape import Step, Tape

MARGIN = 1e-8  # the distance kept from a jump, so that rounding cannot cross it


@dataclass(frozen=True)
class Piece:
    """This rule splits a nonsmooth operator into smooth pieces, and `number(*args)` tells on which a point lies.

    On the piece numbered p, the operator equals value(p, *args) while edge(p, *args) lies within `limits`.
    """

    number: Callable[..., Array]
    value: Callable[..., Any]
    edge: Callable[..., Any]
    limits: tuple[float, float] = (0.0, np.inf)
    kink: bool = False  # piece −p then meets piece p at the edge, and number 0 stands for the operator itself


def _sign(a: Array) -> Array:
    return np.where(a >= 0, 1.0, -1.0)


def _magnitude(p: Any, a: Any) -> Any:
    """Return the piece p·a of |a| for p = ±1, and |a| itself for p = 0."""
    return p * a + (1 - p * p) * a.fabs()


PIECES = {
    "abs": Piece(_sign, _magnitude, lambda p, a: p * a, kink=True),
    "max": Piece(
        lambda a, b: _sign(a - b),
        lambda p, a, b: (a + b + _magnitude(p, a - b)) / 2,
        lambda p, a, b: p * (a - b),
        kink=True,
    ),
    "step": Piece(_sign, lambda p, a: (1 + p) / 2, lambda p, a: p * a, (MARGIN, np.inf)),
    "floor": Piece(np.floor, lambda p, a: p, lambda p, a: a - p, (MARGIN, 1 - MARGIN)),
}


@dataclass(frozen=True)
class Held:
    """These are the numbers of the held pieces and the bounds on their edges, in the order of the tape's steps."""

    numbers: Array
    least: Array
    most: Array
    kinks: Array  # for each edge, the index of its number if it is a kink, else −1

    def loosened(self) -> "Held":
        """Return a copy that leaves the kinks as they are, and holds only the jumps."""
        numbers, kink = self.numbers.copy(), self.kinks >= 0
        numbers[self.kinks[kink]] = 0.0
        return Held(numbers, np.where(kink, -np.inf, self.least), self.most, np.full(len(kink), -1))


def held_steps(tape: Tape) -> list[Step]:
    """Return the tape's steps that are held on a piece: its nonsmooth operators and its calls."""
    return [step for step in tape.steps if step.op in PIECES or step.op == "call"]


def _cell(function: Function, inputs: Array) -> tuple[Array, Array]:
    """Return the box about the inputs, with a margin, in which the function is known to keep its value."""
    least, most = inputs.copy(), inputs.copy()
    for k, thresholds in enumerate(function.thresholds):
        ends, cell = np.concatenate([[-np.inf], thresholds, [np.inf]]), np.searchsorted(thresholds, inputs[k])
        margin = MARGIN * max(1.0, abs(inputs[k]))
        least[k], most[k] = min(ends[cell] + margin, inputs[k]), max(ends[cell + 1] - margin, inputs[k])
    return least, most


def hold(tape: Tape, x: Array, low: Array, high: Array) -> Held:
    """Return the pieces on which x lies, given the slots' intervals.

    A ReLU is held like any kink, an ensemble in its cell, and a table at its point.
    """
    steps = held_steps(tape)
    V = np.nan_to_num(tape.forward(x[None])[:, 0]) if steps else x
    numbers: list[float] = []
    least: list[float] = []
    most: list[float] = []
    kinks: list[int] = []
    for step in steps:
        limits: tuple[Any, Any]
        moves: Any = high[step.args] - low[step.args] > MARGIN
        if step.op == "call" and step.data[0].size:
            number, limits, kink = _sign(step.data[0].kinks(V[step.args])), PIECES["max"].limits, True
            moves = np.full(len(number), moves.any())
        elif step.op == "call":
            number, limits, kink = V[step.slots], _cell(step.data[0], V[step.args]), False
        else:
            piece, moves = PIECES[step.op], moves.any(axis=0)
            number, limits, kink = piece.number(*V[step.args]), piece.limits, piece.kink
            if step.op in ("floor", "step"):  # the edge belongs to the piece above it, which may have nothing else
                top = piece.edge(number, high[step.args[0]])
                only_edge_left = (top >= 0) & (top < 2 * MARGIN) & ((step.op == "floor") | (number > 0))
                limits = np.where(only_edge_left, -MARGIN, limits[0]), limits[1]
        least.extend(np.where(moves, limits[0], -np.inf))
        most.extend(np.where(moves, limits[1], np.inf))
        kinks.extend(np.where(moves & kink, len(numbers) + np.arange(len(moves)), -1))
        numbers.extend(number)
    return Held(np.array(numbers), np.array(least), np.array(most), np.array(kinks, int))
