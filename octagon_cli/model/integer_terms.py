"""The terms of each row that depend on integers alone."""

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.program import CODES
from octagon_cli.model.tape import Tape


class IntegerTerms:
    def __init__(self, tape: Tape, roots: Array, integer: Array) -> None:
        layout, sizes = tape.layout, np.diff(tape.layout.start)
        owner, continuous = np.repeat(np.arange(len(sizes)), sizes), np.zeros(len(sizes), bool)
        continuous[tape.variable_slots] = ~integer[tape.variables]
        for slot, arg in zip(owner.tolist(), layout.args.tolist()) if integer.any() else ():
            if continuous[arg]:
                continuous[slot] = True
        has_one = np.bincount(owner, ~continuous[layout.args], len(sizes)) > 0
        self.rows = np.flatnonzero((has_one & (layout.code == CODES["sum"]) & integer.any())[roots])
        sums = roots[self.rows]
        self._owner = np.repeat(np.arange(len(sums)), sizes[sums])
        entries = np.arange(len(self._owner)) + (layout.start[sums + 1] - np.cumsum(sizes[sums]))[self._owner]
        self._args, self._weights, self._constants = (
            layout.args[entries],
            layout.weights[entries],
            layout.constant[sums],
        )
        self._owner = 2 * self._owner + ~continuous[self._args]

    def split(self, slots: Array, values: Array) -> tuple[Array, Array | float]:
        """Each row's value as two parts that are summed apart: the rest, and the integer terms with the constant."""
        if not self.rows.size:
            return values, 0.0
        with np.errstate(invalid="ignore", over="ignore"):
            parts = np.bincount(self._owner, self._weights * slots[self._args], 2 * len(self.rows))
        rest, moved = values.copy(), np.zeros(len(values))
        rest[self.rows], moved[self.rows] = parts[::2], parts[1::2] + self._constants
        return rest, moved
