"""Compute a plane in the variables that lies under a weighted sum of a tape's slots on a box.

One reverse sweep replaces each operator and each trained model by a plane of its own. This is McCormick's relaxation in
the space of the variables alone (Mitsos, Chachuat and Barton, 2009), linearised at a point.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs, isfinite
from cython.cimports.octagon_cli.kernel_types import Int, Interval
from cython.cimports.octagon_cli.model.program import CALL, CONSTANT, SUM, VARIABLE, Program
from cython.cimports.octagon_cli.model.rules import Operator
from cython.cimports.octagon_cli.model.trained import TrainedKernel

from octagon_cli.arrays import Array
from octagon_cli.model.program import CODES, Layout

_ABS = cython.declare(Int, CODES["abs"])
STEEPEST = cython.declare(cython.double, 1e12)  # a steeper plane loses more to rounding than it gains


def terms_of_one_variable(layout: Layout) -> tuple[Array, Array]:
    """Return for each operator whose one argument is a·x + b the slot of that variable x, or −1; and the rows a, b."""
    variable, affine, counts = np.full(len(layout.code), -1), np.zeros((len(layout.code), 2)), np.diff(layout.start)
    for slot in np.flatnonzero(layout.code >= 0).tolist():
        arg, *others = layout.args[layout.start[slot] : layout.start[slot + 1]].tolist()
        a, b = 1.0, 0.0
        if layout.code[arg] == CODES["sum"] and counts[arg] == 1:
            a, b, arg = layout.weights[layout.start[arg]], layout.constant[arg], layout.args[layout.start[arg]]
        if layout.code[arg] == CODES["var"] and len(others) < 2 and (layout.code[others] == CODES["const"]).all():
            variable[slot], affine[slot] = arg, (a, b)
    return variable, affine


class BoxPlanes(Program):
    """`box` has each slot's interval, `v` its value at a point, and `adjoint` its weight in the sum that is bounded.

    A sweep can also `blame` the slots: it passes each plane's error at the point down to the slots that can be split.
    A trained model may name the `place` of such a split, and a `hint` at a good value.
    """

    def __init__(self, layout: Layout, kernels: dict[int, TrainedKernel], box: Array, splittable: Array) -> None:
        Program.__init__(self, layout, kernels)
        self.box, self.v, self.full = box, layout.constant.copy(), np.clip(box[1] - box[0], 1e-30, 1e30)
        self.adjoint, self.blame, self.place, self.hint, self.loudest = np.zeros((5, self.size))
        self.keeps_blame = np.isin(np.arange(self.size), splittable).view(np.uint8)
        self.total = self.magnitude = 0.0  # of the intercept, and of all terms that went into the plane
        self.variable, self.affine = terms_of_one_variable(layout)
        self.lines = np.zeros((self.size, 3))  # each operator's last weight, and its plane's first slope and intercept
        self.has_operators = (layout.code >= 0).any()
        # An adjoint is a sum over its slot's users, and the intercept one over the slots.
        self.rounding = 2.3e-16 * (4 + self.size + np.bincount(layout.args, minlength=1).max())

    def forward(self) -> None:
        """Compute every slot's value from the variables'. A call that has no kernel is constant where it is defined."""
        slot: Int
        for slot in range(self.size):
            if self.code[slot] == CALL and not self.kernel[slot]:
                self.v[slot] = self.box[0, slot]
            elif self.code[slot] != VARIABLE and self.code[slot] != CONSTANT:
                self.v[slot] = self.compute(slot, cython.address(self.v[0]))

    def pass_on(self, arg: Int, weight: float) -> None:
        if weight != 0:
            self.adjoint[arg] += weight
            self.magnitude += fabs(weight) * max(-self.box[0, arg], self.box[1, arg])

    def through_operator(self, slot: Int, weight: float) -> float:
        """Pass an operator's adjoint on by its plane at the point, and return that plane's value there, times the side.

        The end of the slot's own interval serves as the plane where it is higher.
        """
        ends = cython.declare(Interval[3])
        x = cython.declare(cython.double[3])
        g = cython.declare(cython.double[3])
        side: float = 1.0 if weight > 0 else -1.0
        first: Int = self.start[slot]
        count: Int = self.start[slot + 1] - first
        k: Int
        self.gather(slot, cython.address(self.box[0, 0]), cython.address(self.box[1, 0]), ends)
        for k in range(count):
            x[k] = min(ends[k].high, self.v[self.args[first + k]])
            x[k] = x[k] if x[k] >= ends[k].low else ends[k].low
        cython.cast(Operator, self.rule[self.code[slot]]).choose_slopes(ends, x, side, g)
        steepness: float = 0.0
        height: float = 0.0
        for k in range(count):
            steepness, height = steepness + fabs(g[k]), height + g[k] * x[k]
        intercept: float = -INFINITY
        if steepness < STEEPEST:
            intercept = cython.cast(Operator, self.rule[self.code[slot]]).least(ends, x, side, g)
        end: float = self.box[0, slot] if weight > 0 else -self.box[1, slot]
        if not (isfinite(intercept) and intercept + height >= end - 1e-9 * (1 + fabs(end))):
            intercept, height, count = end, 0.0, 0
        self.total, self.magnitude = self.total + fabs(weight) * intercept, self.magnitude + fabs(weight * intercept)
        for k in range(count):
            self.pass_on(self.args[first + k], fabs(weight) * g[k])
        self.lines[slot, 0], self.lines[slot, 1] = weight, g[0] if count else 0.0
        self.lines[slot, 2] = intercept + g[1] * x[1] if count == 2 else intercept
        return intercept + height

    def through_call(self, slot: Int, weight: float) -> float:
        """Pass a trained model's adjoint on by its plane, and return the plane's value at the point, times the side."""
        way: Int = weight < 0
        args: cython.p_Py_ssize_t = cython.address(self.args[self.start[slot]])
        intercept: float = -self.box[1, slot] if way else self.box[0, slot]
        height: float = 0.0
        k: Int
        if self.kernel[slot]:
            kernel: TrainedKernel = cython.cast(TrainedKernel, cython.cast(cython.p_void, self.kernel[slot]))
            kernel.load(args, cython.address(self.box[0, 0]), cython.address(self.box[1, 0]))
            kernel.require(way)
            intercept = kernel.intercept[way]
            for k in range(kernel.n):
                self.pass_on(args[k], fabs(weight) * kernel.slopes[way, k])
                height += kernel.slopes[way, k] * self.v[args[k]]
                if self.hint[args[k]] != self.hint[args[k]]:
                    self.hint[args[k]] = kernel.hints[way, k]
        self.total, self.magnitude = self.total + fabs(weight) * intercept, self.magnitude + fabs(weight * intercept)
        return intercept + height

    def share(self, slot: Int, k: Int, way: Int) -> float:
        """Return how much argument k has to do with a slot's error. With a way of −1, no trained model is asked."""
        arg: Int = self.args[self.start[slot] + k]
        width: float = min(self.box[1, arg] - self.box[0, arg], 1e30)
        if way >= 0:
            return cython.cast(TrainedKernel, cython.cast(cython.p_void, self.kernel[slot])).shares[way, k]
        return fabs(self.weights[self.start[slot] + k]) * width if self.code[slot] == SUM else width / self.full[arg]

    def pass_blame(self, slot: Int, way: Int) -> None:
        """Share out a slot's blame among its arguments."""
        count: Int = self.start[slot + 1] - self.start[slot]
        total: float = 0.0
        k: Int
        for k in range(count):
            total += self.share(slot, k, way)
        if not total > 0:
            if way >= 0:
                self.pass_blame(slot, -1)
            return
        for k in range(count):
            arg: Int = self.args[self.start[slot] + k]
            part: float = self.blame[slot] * self.share(slot, k, way) / total
            self.blame[arg] += part
            if way >= 0 and part > self.loudest[arg]:
                kernel: TrainedKernel = cython.cast(TrainedKernel, cython.cast(cython.p_void, self.kernel[slot]))
                if isfinite(kernel.places[way, k]):
                    self.place[arg], self.loudest[arg] = kernel.places[way, k], part
        arg = self.args[self.start[slot]]
        variable: Int = self.variable[slot]
        if (
            self.code[slot] == _ABS
            and variable >= 0
            and self.box[0, arg] < 0 < self.box[1, arg]
            and not self.loudest[variable]
        ):
            self.place[variable] = -self.affine[slot, 1] / self.affine[slot, 0]  # on each side of the kink it is exact
        self.blame[slot] = 0.0

    def backward(self, blames: cython.bint) -> float:
        """Sweep the adjoints down to the variables, where they are the plane's slopes, and return its intercept."""
        slot: Int
        k: Int
        self.total = self.magnitude = 0.0
        for slot in range(self.size if blames else 0):
            self.blame[slot], self.loudest[slot], self.place[slot] = 0.0, 0.0, NAN
        for slot in range(self.size - 1, -1, -1):
            weight: float = self.adjoint[slot]
            code: Int = self.code[slot]
            if code == VARIABLE:
                continue
            self.adjoint[slot] = self.lines[slot, 0] = 0.0
            if code in (SUM, CONSTANT) and weight != 0:
                self.total += weight * self.constant[slot]
                self.magnitude += fabs(weight * self.constant[slot])
                for k in range(self.start[slot], self.start[slot + 1]):
                    self.pass_on(self.args[k], weight * self.weights[k])
            elif weight != 0:
                height: float = self.through_call(slot, weight) if code == CALL else self.through_operator(slot, weight)
                error: float = weight * self.v[slot] - fabs(weight) * height
                if blames:  # an undefined value or a missing bound counts as a large error
                    self.blame[slot] += max(error, 0.0) if isfinite(error) else 1e3 * fabs(weight)
            if blames and self.blame[slot] > 0 and not (self.keeps_blame[slot] and isfinite(self.place[slot])):
                asks: cython.bint = code == CALL and self.kernel[slot] != 0 and weight != 0
                self.pass_blame(slot, (1 if weight < 0 else 0) if asks else -1)
        total: float = self.total - self.rounding * self.magnitude
        return total if total < INFINITY else -INFINITY

    def absorbing(self, slot: Int, slope: float) -> float:
        """Return what the last sweep's intercept gains if a term of one variable takes up all of that variable's slope.

        The term and the slope are then minimised together and exactly, where one tangent of a convex term is loose.
        """
        ends = cython.declare(Interval[3])
        x = cython.declare(cython.double[3])
        g = cython.declare(cython.double[3])
        weight: float = fabs(self.lines[slot, 0])
        turn: float = -slope / (weight * self.affine[slot, 0])
        g[0], g[1] = self.lines[slot, 1] + turn, 0.0
        if not (weight > 0 and fabs(g[0]) < STEEPEST):
            return -INFINITY
        self.gather(slot, cython.address(self.box[0, 0]), cython.address(self.box[1, 0]), ends)
        x[0], x[1] = (
            (ends[0].low + ends[0].high) / 2,
            ends[1].low if self.start[slot + 1] - self.start[slot] > 1 else 0.0,
        )
        side: float = 1.0 if self.lines[slot, 0] > 0 else -1.0
        intercept: float = cython.cast(Operator, self.rule[self.code[slot]]).least(ends, x, side, g)
        reach: float = max(-ends[0].low, ends[0].high) + fabs(self.affine[slot, 1])
        size: float = fabs(intercept) + fabs(self.lines[slot, 2]) + (fabs(g[0]) + fabs(turn)) * reach
        return weight * (intercept - self.lines[slot, 2] + turn * self.affine[slot, 1] - 2e-15 * size)
