"""Hold a tape as flat arrays, and compute its values and gradients in compiled sweeps."""

from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import NAN, isfinite
from cython.cimports.octagon_cli.kernel_types import Flags, Int, Interval, Intervals, Matrix
from cython.cimports.octagon_cli.model.rules import Operator
from cython.cimports.octagon_cli.model.trained import TrainedKernel

from octagon_cli.arrays import Array
from octagon_cli.model.operators import OPERATORS

CODES = {"const": -1, "var": -2, "sum": -3, "call": -4} | {name: k for k, name in enumerate(OPERATORS)}
_SUM, _IF = cython.declare(Int, CODES["sum"]), cython.declare(Int, CODES["if"])


class Layout(NamedTuple):
    """In a tape's layout, slot s applies code[s] to the slots args[start[s] : start[s + 1]], which all precede it."""

    code: Array
    start: Array
    args: Array
    weights: Array  # of a sum's arguments
    constant: Array  # of a sum or a constant


class Program:
    """A program holds a tape's layout in C arrays, and is the base of every kernel that walks a tape."""

    def __init__(self, layout: Layout, kernels: dict[int, TrainedKernel] | None = None) -> None:
        """Lay out a tape. `kernels` has the kernel of each call of a trained model, by its slot."""
        self.code, self.start, self.args, self.weights, self.constant = layout
        self.size = len(layout.code)
        self.kernels, self.kernel = kernels or {}, np.zeros(self.size, int)  # the second has their addresses
        slot: Int
        for slot, kernel in self.kernels.items():
            self.kernel[slot] = cython.cast(Int, cython.cast(cython.p_void, kernel))
        for k, operator in enumerate(OPERATORS.values()):
            self.rule[k] = cython.cast(cython.p_void, operator)  # type: ignore[attr-defined]

    def compute(self, slot: Int, v: cython.p_double) -> float:
        """Return the value of the slot of a sum, an operator or a trained model, given the values v of the slots.

        It is NaN where undefined.
        """
        x = cython.declare(cython.double[3])
        result: float = 0.0
        k: Int
        if self.code[slot] == _SUM:
            for k in range(self.start[slot], self.start[slot + 1]):
                result += self.weights[k] * v[self.args[k]]
            result += self.constant[slot]
        elif self.kernel[slot]:
            kernel = cython.cast(cython.p_void, self.kernel[slot])
            result = cython.cast(TrainedKernel, kernel).at(cython.address(self.args[self.start[slot]]), v)
        else:
            for k in range(self.start[slot], self.start[slot + 1]):
                x[k - self.start[slot]] = v[self.args[k]]
            result = cython.cast(Operator, self.rule[self.code[slot]]).value(x)  # type: ignore[attr-defined]
        return result if isfinite(result) else NAN

    def pull_back(self, slot: Int, v: cython.p_double, adjoint: cython.p_double, reached: cython.p_uchar) -> None:
        """Pass a slot's adjoint on to its arguments, as one step of the reverse sweep.

        0·∞ stays NaN, since no slope is known. Only a branch that is not taken is skipped.
        """
        x = cython.declare(cython.double[3])
        first: Int = self.start[slot]
        count: Int = self.start[slot + 1] - first
        k: Int
        for k in range(count if self.code[slot] >= 0 else 0):
            x[k] = v[self.args[first + k]]
        for k in range(count):
            partial: float = self.weights[first + k]
            if self.code[slot] >= 0:
                partial = cython.cast(Operator, self.rule[self.code[slot]]).derivative(x, k)  # type: ignore[attr-defined]
            if partial != 0 or self.code[slot] != _IF:
                adjoint[self.args[first + k]] += adjoint[slot] * partial
                reached[self.args[first + k]] = True

    def gather(self, slot: Int, low: cython.p_double, high: cython.p_double, box: Intervals) -> None:
        """Copy the intervals of an operator's arguments into `box`."""
        k: Int
        for k in range(self.start[slot], self.start[slot + 1]):
            box[k - self.start[slot]] = Interval(low[self.args[k]], high[self.args[k]])

    def evaluate(self, V: Matrix, first: Int, stop: Int) -> None:
        """Compute the slots from `first` up to `stop` in each row of V. Variables and calls are left as they are."""
        i: Int
        slot: Int
        with cython.nogil:
            for i in range(V.shape[0]):
                for slot in range(first, stop):
                    if self.code[slot] >= 0 or self.code[slot] == _SUM:
                        V[i, slot] = self.compute(slot, cython.address(V[i, 0]))
                    elif self.start[slot] == self.start[slot + 1] and self.constant[slot] != 0:
                        V[i, slot] = self.constant[slot]

    def differentiate(self, V: Matrix, root: Int) -> Array:
        """Return the derivative of the root slot by every slot, for each row of values. That through a call is NaN."""
        A: Matrix = np.zeros((V.shape[0], self.size))
        reached: Flags = np.zeros(self.size, np.uint8)
        i: Int
        slot: Int
        with cython.nogil:
            for i in range(V.shape[0]):
                A[i, root], reached[root] = 1.0, True
                for slot in range(root, -1, -1):
                    if reached[slot]:
                        self.pull_back(
                            slot, cython.address(V[i, 0]), cython.address(A[i, 0]), cython.address(reached[0])
                        )
                        reached[slot] = False
        return np.asarray(A)
