"""Score the slots for spatial branching, by passing the terms' errors down to their inputs."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.octagon_cli.kernel_types import Int, Matrix, Reals
from cython.cimports.octagon_cli.model.program import SUM, Program

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.relax.factorable import Form

NARROWEST = cython.declare(cython.double, 1e-9)  # width, over max(1e-3, size), that is still split
AUXILIARY = cython.declare(cython.double, tuning.AUXILIARY)
UNEXPLAINED = cython.declare(cython.double, tuning.UNEXPLAINED)


class Scores(Program):
    """This kernel scores each slot by how much of the terms' errors a split of it may remove."""

    def __init__(self, model: Form, root: Array) -> None:
        Program.__init__(self, model.layout)
        self.column, self.slots = model.columns.column, model.terms.slots
        self.first_input, self.inputs = model.terms.start, model.terms.inputs
        self.full, self.score = np.clip(root[1] - root[0], 1e-30, 1e6), np.zeros(self.size)

    def width(self, box: Matrix, slot: Int) -> float:
        """Return the slot's width, capped at 1e9, or 0 if it is too narrow to split."""
        width: float = box[1, slot] - box[0, slot]
        return min(width, 1e9) if width > NARROWEST * max(1e-3, min(fabs(box[0, slot]), fabs(box[1, slot]))) else 0.0

    def part(self, box: Matrix, parent: Int, k: Int) -> float:
        """Return how much the argument at entry k has to do with its parent's width."""
        width: float = self.width(box, self.args[k])
        return fabs(self.weights[k]) * width if self.code[parent] == SUM else width / self.full[self.args[k]]

    def fill(self, box: Matrix, point: Reals, errors: Reals, weights: cython.p_double, gap: float) -> None:
        """Compute `score`.

        Each term has a share of all relative errors, and a share of the errors as the duals weigh them. The first
        matters where the LP is degenerate, as in a packing. The second counts only as far as it explains the gap.
        """
        score = cython.address(self.score[0])
        weighted: float = 1e-300 + UNEXPLAINED * gap
        plain: float = 1e-300
        t: Int
        k: Int
        for k in range(self.size):
            score[k] = 0.0
        for t in range(self.slots.shape[0]):
            weighted += errors[t] * weights[self.column[self.slots[t]]]
            plain += errors[t] / max(1.0, fabs(point[self.slots[t]]))
        for t in range(self.slots.shape[0]):
            if errors[t] > 0:
                share: float = errors[t] * weights[self.column[self.slots[t]]] / weighted
                share += errors[t] / max(1.0, fabs(point[self.slots[t]])) / plain
                total: float = 1e-300
                for k in range(self.first_input[t], self.first_input[t + 1]):
                    total = max(total, self.width(box, self.inputs[k]) / self.full[self.inputs[k]])
                for k in range(self.first_input[t], self.first_input[t + 1]):
                    score[self.inputs[k]] += share * self.width(box, self.inputs[k]) / self.full[self.inputs[k]] / total
        slot: Int
        for slot in range(self.size - 1, -1, -1):
            if score[slot] > 0 and self.start[slot] < self.start[slot + 1]:
                total = 1e-300
                for k in range(self.start[slot], self.start[slot + 1]):
                    total += self.part(box, slot, k)
                for k in range(self.start[slot], self.start[slot + 1]):
                    score[self.args[k]] += score[slot] * self.part(box, slot, k) / total
                score[slot] *= AUXILIARY
