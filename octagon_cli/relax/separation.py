"""Separate cuts for the terms, in a compiled kernel. A cut is valid on the box for which it was made.

Operators get planes of their envelopes, such as McCormick's, and convex terms get the tangents of outer approximation.
An indicator turns a plane into a perspective cut (Frangioni and Gentile, 2006).
"""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor, frexp, isfinite, ldexp
from cython.cimports.octagon_cli.kernel_types import Int, Interval, Intervals, Matrix, Reals
from cython.cimports.octagon_cli.model import intervals as iv
from cython.cimports.octagon_cli.model.program import SUM, Program
from cython.cimports.octagon_cli.model.rows import Rows
from cython.cimports.octagon_cli.model.rules import Operator
from cython.cimports.octagon_cli.model.trained import TrainedKernel

from octagon_cli.arrays import Array
from octagon_cli.relax.factorable import Form

STEEPEST = cython.declare(cython.double, 1e8)  # the LP solver cannot follow planes with a steeper slope
FAINTEST = cython.declare(cython.double, 1e-9)  # a weight below this share of its cut's largest is removed
VIOLATED = cython.declare(cython.double, 1e-8)  # the least violation of a cut that the LP solver acts on
USEFUL = cython.declare(cython.double, 0.02)  # the least share of its term's error that a cut must remove
# Where a plane is too steep, as at a pole, its point moves by these shares towards the middle of the box.
RETREAT = cython.declare(Reals, np.array([0, 1e-7, 1e-5, 1e-3, 0.03, 0.5, 0.9, 0.99, 0.999, 1 - 1e-4, 1 - 1e-6]))


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _towards_middle(x: float, low: float, high: float, share: float) -> float:
    """Return x moved by that share towards the middle of the interval's part near 0, and clipped to the interval."""
    middle: float = min(max(0.0, low), high)
    middle = (max(low, middle - 2 - fabs(middle)) + min(high, middle + 2 + fabs(middle))) / 2
    return min(max(x + share * (middle - x), low), high)


class TermSeparator(Program):
    """A separator makes the cuts of a model's terms. After a call, `depths` has the violation of each term's cut."""

    def __init__(self, model: Form) -> None:
        layout, terms = model.layout, model.terms
        Program.__init__(self, layout, model.kernels)
        self.column, self.scale, self.shift, self.column_slots = model.columns
        self.slots, self.sides, self.needed, self.first_input, self.inputs, self.elementary = terms[:6]
        self.first_inner, self.inner, self.is_norm = terms.first_inner, terms.inner, terms.is_norm
        self.integral = model.integral.view(np.uint8)
        self.indicator, self.off = np.full(len(terms.slots), -1), np.zeros((len(terms.slots), 2))
        self.values, self.depths = layout.constant.copy(), np.zeros(len(terms.slots))
        self.at_point, self.adjoint = np.repeat(layout.constant[:, None], 2, axis=1), np.zeros((self.size, 2))
        longest = 3 + np.diff(terms.start).max(initial=0)
        self.cut_columns, self.cut_weights = np.zeros(longest, np.intc), np.zeros(longest)
        self.highest, self.held, self.due = np.zeros(longest), model.held, np.zeros(len(terms.slots), int)
        self.wanted, self.needed_errors = np.zeros((2, len(terms.slots)))
        self.is_argument = np.bincount(layout.args, minlength=self.size).astype(bool).view(np.uint8)
        self.attempts: int = 0
        self.measured: int = 0

    def set_indicator(self, term: Int, slot: Int, state: float, argument: float) -> None:
        """Record that the term's argument has that value at each feasible point where the binary has that state."""
        self.indicator[term], self.off[term, 0], self.off[term, 1] = slot, state, argument

    def copy_indicators(self, other: TermSeparator) -> None:
        """Take over the indicators that another separator of the same model has been given."""
        self.indicator[:], self.off[:, :] = other.indicator, other.off

    def fill_slots(self, x: Reals, box: Matrix, v: Reals) -> None:
        """Write the slots' values at a point of the LP into v, clipped to the box.

        An argument with no column follows from its own arguments. A row's value is left out.
        """
        slot: Int
        for slot in range(self.size):
            value: float = self.constant[slot]
            if self.column[slot] >= 0:
                value = self.scale[slot] * x[self.column[slot]] + self.shift[slot]
            elif self.is_argument[slot] and (self.code[slot] >= 0 or self.code[slot] == SUM):
                value = self.compute(slot, cython.address(v[0]))
            v[slot] = min(max(value, box[0, slot]), box[1, slot])

    def slot_values(self, x: Reals, box: Matrix) -> Array:
        """Return the slots' values at a point of the LP, as `fill_slots` gives them."""
        v: Reals = np.empty(self.size)
        self.fill_slots(x, box, v)
        return np.asarray(v)

    def begin(self, side: float) -> None:
        """Begin a cut Σ weight·slot ≥ side. It must hold for some weights within the intervals that `term` gets."""
        self.length, self.side, self.size_of_side = 0, side, fabs(side)

    def term(self, slot: Int, low: float, high: float) -> None:
        """Add a slot to the cut that is being made, with a weight that lies in [low, high]."""
        weight: Interval = Interval(low, high)
        constant: float = iv.scale(weight, self.shift[slot]).high
        self.side, self.size_of_side = self.side - constant, self.size_of_side + fabs(constant)
        k: Int = 0
        if self.column[slot] >= 0 and not (low == 0 and high == 0):
            while k < self.length and self.cut_columns[k] != self.column[slot]:
                k += 1
            if k == self.length:
                self.cut_columns[k], self.length = self.column[slot], k + 1
                self.cut_weights[k] = self.highest[k] = 0.0
            weight = iv.add(iv.scale(weight, self.scale[slot]), Interval(self.cut_weights[k], self.highest[k]))
            self.cut_weights[k], self.highest[k] = weight.low, weight.high

    def choose_weights(self, box: Matrix) -> None:
        """Take an end of each weight's interval, and lower the side by the most that this can lose on the box."""
        k: Int
        for k in range(self.length):
            width: float = 1.001 * (self.highest[k] - self.cut_weights[k])
            if width != 0:
                slot: Int = self.column_slots[self.cut_columns[k]]
                loss: float = width * max(0.0, min(-box[0, slot], box[1, slot]))
                self.cut_weights[k] = self.highest[k] if -box[0, slot] <= box[1, slot] else self.cut_weights[k]
                self.side, self.size_of_side = self.side - loss, self.size_of_side + loss

    def finish(self, rows: Rows, v: Reals, box: Matrix, wanted: float) -> float:
        """Add the cut if its violation exceeds `wanted`, or always if that is negative.

        Return the violation, or 0 if the cut is not violated enough, or −∞ if it is numerically unusable.
        """
        self.choose_weights(box)
        largest: float = 0.0
        k: Int
        for k in range(self.length):
            slot: Int = self.column_slots[self.cut_columns[k]]
            if not isfinite(self.cut_weights[k]):
                return -INFINITY
            if box[0, slot] < box[1, slot]:
                largest = max(largest, fabs(self.cut_weights[k]))
        activity: float = 0.0
        kept: Int = 0
        for k in range(self.length):
            slot = self.column_slots[self.cut_columns[k]]
            weight: float = self.cut_weights[k]
            # The first column is the term's own. It stays though fixed, since its weight in the duals steers branching.
            fixed: cython.bint = box[0, slot] == box[1, slot] and (k > 0 or fabs(weight) > 1e3 * largest)
            if weight != 0 and (fabs(weight) < FAINTEST * largest or fixed):
                most: float = weight * box[1 if weight > 0 else 0, slot]
                self.side, self.size_of_side, self.cut_weights[k] = (
                    self.side - most,
                    self.size_of_side + fabs(most),
                    0.0,
                )
            else:
                activity, kept = activity + weight * v[slot], kept + 1
        self.side -= 1e-14 * self.size_of_side
        if not (largest < STEEPEST and fabs(self.side) < 1e13):
            return -INFINITY
        if largest == 0:  # all its columns are fixed
            return 0.0
        exponent = cython.declare(cython.int)
        frexp(min(max(1.0, largest / 1e3), largest), cython.address(exponent))
        unit: float = ldexp(1.0, exponent - 1)
        violation: float = self.side - activity
        if wanted >= 0 and violation <= max(wanted, VIOLATED * unit + 1e-13 * fabs(activity)):
            return 0.0
        for k in range(self.length):
            self.cut_weights[k] /= unit
        columns, weights = cython.address(self.cut_columns[0]), cython.address(self.cut_weights[0])
        rows.push(self.length, columns, weights, self.side / unit, INFINITY)
        return max(violation, 0.0)

    def plane(self, t: Int, side: float, v: Reals, box: Matrix, share: float) -> None:
        """Begin the cut side·w ≥ g·x + intercept of an operator."""
        ends = cython.declare(Interval[3])
        x = cython.declare(cython.double[3])
        g = cython.declare(cython.double[3])
        slot: Int = self.slots[t]
        first: Int = self.start[slot]
        count: Int = self.start[slot + 1] - first
        rule: cython.p_void = self.rule[self.code[slot]]
        self.gather(slot, cython.address(box[0, 0]), cython.address(box[1, 0]), ends)
        switch: Int = self.indicator[t]
        on: float = fabs(v[switch] - self.off[t, 0]) if switch >= 0 else 1.0
        k: Int
        for k in range(count):
            x[k] = v[self.args[first + k]]
            if k == 0 and 1e-6 < on < 1:  # the perspective touches the function here
                x[0] = self.off[t, 1] + (x[0] - self.off[t, 1]) / on
            x[k] = _towards_middle(x[k], ends[k].low, ends[k].high, share)
        univariate: cython.bint = count == 1 or (count == 2 and ends[1].low == ends[1].high)
        cython.cast(Operator, rule).choose_slopes(ends, x, side, g)
        intercept: float = -INFINITY
        if (
            univariate
            and self.integral[self.args[first]]
            and ends[0].low < ends[0].high
            and not cython.cast(Operator, rule).jumps
        ):
            intercept = self.between_integers(rule, ends, x, side, g)
        elif isfinite(g[0] + g[count - 1]):
            intercept = cython.cast(Operator, rule).least(ends, x, side, g)
        self.begin(intercept)
        if not intercept > -INFINITY:
            return
        self.term(slot, side, side)
        for k in range(count):
            self.term(self.args[first + k], -g[k], -g[k])
        if switch >= 0 and on < 1:  # where it is off, the plane may rise to the function's value
            ends[0] = Interval(self.off[t, 1], self.off[t, 1])
            x[0] = self.off[t, 1]
            rise: float = cython.cast(Operator, rule).least(ends, x, side, g) - intercept
            if 0 < rise < INFINITY:
                self.side += 0.0 if self.off[t, 0] else rise
                self.size_of_side += rise
                rise = -rise if self.off[t, 0] else rise
                self.term(switch, rise, rise)

    def trained_plane(self, slot: Int, way: Int, box: Matrix) -> None:
        """Begin the cut side·w ≥ slopes·x + intercept of a trained model, which depends on the box alone."""
        kernel: cython.p_void = cython.cast(cython.p_void, self.kernel[slot])
        args: cython.p_Py_ssize_t = cython.address(self.args[self.start[slot]])
        cython.cast(TrainedKernel, kernel).load(args, cython.address(box[0, 0]), cython.address(box[1, 0]))
        cython.cast(TrainedKernel, kernel).require(way)
        self.begin(cython.cast(TrainedKernel, kernel).intercept[way])
        self.term(slot, 1.0 - 2 * way, 1.0 - 2 * way)
        k: Int
        for k in range(cython.cast(TrainedKernel, kernel).n):
            self.term(
                args[k],
                -cython.cast(TrainedKernel, kernel).slopes[way, k],
                -cython.cast(TrainedKernel, kernel).slopes[way, k],
            )

    def between_integers(
        self, rule: cython.p_void, ends: cython.pointer[Interval], x: cython.p_double, side: float, g: cython.p_double
    ) -> float:
        """Return the intercept for an integer argument, which need not hold in the gap between the integers about x.

        The chord across that gap may replace the slope in g.
        """
        argument: Interval = ends[0]
        left: float = min(floor(x[0]), argument.high - 1)
        x[0] = left
        chord: float = -side * cython.cast(Operator, rule).value(x)
        before: float = side * cython.cast(Operator, rule).derivative(x, 0)
        x[0] = left + 1
        chord += side * cython.cast(Operator, rule).value(x)
        if isfinite(chord) and (
            argument.high - argument.low == 1 or before <= g[0] <= side * cython.cast(Operator, rule).derivative(x, 0)
        ):
            g[0] = chord
        if not isfinite(g[0]):
            return -INFINITY
        ends[0].low = left + 1
        intercept: float = cython.cast(Operator, rule).least(ends, x, side, g)
        ends[0], x[0] = Interval(argument.low, left), left
        return min(intercept, cython.cast(Operator, rule).least(ends, x, side, g))

    def convex_value(self, t: Int, v: Reals, box: Matrix) -> float:
        """Return the value of convex term t at its inputs' values in v, clipped to the box."""
        k: Int
        for k in range(self.first_input[t], self.first_input[t + 1]):
            slot: Int = self.inputs[k]
            self.values[slot] = min(max(v[slot], box[0, slot]), box[1, slot])
        for k in range(self.first_inner[t], self.first_inner[t + 1]):
            slot = self.inner[k]
            self.values[slot] = self.compute(slot, cython.address(self.values[0]))
        return self.values[self.slots[t]]

    def enclose_gradient(self, t: Int, v: Reals, box: Matrix, share: float) -> None:
        """Fill `at_point` and `adjoint` with intervals for a convex term's slots and for its derivatives by them."""
        ends = cython.declare(Interval[3])
        at: Intervals = cython.cast(Intervals, cython.address(self.at_point[0, 0]))
        adjoint: Intervals = cython.cast(Intervals, cython.address(self.adjoint[0, 0]))
        k: Int
        j: Int
        for k in range(self.first_input[t], self.first_input[t + 1]):
            slot: Int = self.inputs[k]
            x: float = _towards_middle(v[slot], box[0, slot], box[1, slot], share)
            at[slot], adjoint[slot] = Interval(x, x), Interval(0, 0)
        for k in range(self.first_inner[t], self.first_inner[t + 1]):
            slot = self.inner[k]
            at[slot], adjoint[slot] = Interval(self.constant[slot], self.constant[slot]), Interval(0, 0)
            for j in range(self.start[slot], self.start[slot + 1]):
                if self.code[slot] == SUM:
                    at[slot] = iv.add(at[slot], iv.scale(at[self.args[j]], self.weights[j]))
                else:
                    ends[j - self.start[slot]] = at[self.args[j]]
            if self.code[slot] != SUM:
                at[slot] = cython.cast(Operator, self.rule[self.code[slot]]).enclose(ends)
            if not (at[slot].low <= at[slot].high and isfinite(at[slot].high - at[slot].low)):
                at[self.slots[t]] = Interval(-INFINITY, INFINITY)
                return
        adjoint[self.slots[t]] = Interval(1, 1)
        for k in range(self.first_inner[t + 1] - 1, self.first_inner[t] - 1, -1):
            slot = self.inner[k]
            for j in range(self.start[slot], self.start[slot + 1] if self.code[slot] != SUM else 0):
                ends[j - self.start[slot]] = at[self.args[j]]
            for j in range(self.start[slot], self.start[slot + 1]):
                partial: Interval = Interval(self.weights[j], self.weights[j])
                if self.code[slot] != SUM:
                    rule: cython.p_void = self.rule[self.code[slot]]
                    partial = cython.cast(Operator, rule).enclose_derivative(ends, j - self.start[slot])
                if not (partial.low <= partial.high and isfinite(partial.high - partial.low)):  # 0·∞ is no slope
                    at[self.slots[t]] = Interval(-INFINITY, INFINITY)
                    return
                adjoint[self.args[j]] = iv.add(adjoint[self.args[j]], iv.product(adjoint[slot], partial))

    def tangent(self, t: Int, side: float, v: Reals, box: Matrix, share: float) -> None:
        """Begin the cut side·w ≥ side·(f + ∇f·(x − point)) of a convex term, with f and ∇f as intervals."""
        self.enclose_gradient(t, v, box, share)
        own: Int = self.slots[t]
        self.begin(iv.scale(Interval(self.at_point[own, 0], self.at_point[own, 1]), side).low)
        self.term(own, side, side)
        k: Int
        for k in range(self.first_input[t], self.first_input[t + 1]):
            slot: Int = self.inputs[k]
            slope: Interval = iv.scale(Interval(self.adjoint[slot, 0], self.adjoint[slot, 1]), -side)
            constant: float = iv.scale(slope, self.at_point[slot, 0]).low
            self.side, self.size_of_side = iv.sum_down(self.side, constant), self.size_of_side + fabs(constant)
            if self.is_norm[t]:  # any slope that is nearer to 0 holds too, which spares free inputs a bound
                slope.low = slope.high = min(max(0.0, slope.low), slope.high)
            self.term(slot, slope.low, slope.high)

    def error(self, t: Int, v: Reals, box: Matrix) -> float:
        """Return f − w for term t, where w is the value of its own slot in v. It is NaN where f is undefined."""
        if t >= self.elementary:
            return self.convex_value(t, v, box) - v[self.slots[t]]
        return self.compute(self.slots[t], cython.address(v[0])) - v[self.slots[t]]

    def cut(self, t: Int, way: Int, rows: Rows, v: Reals, box: Matrix, wanted: float) -> cython.bint:
        """Add the cut for one side of term t if its violation exceeds `wanted`, and tell whether it did."""
        before: Int = rows.count
        k: Int
        for k in range(RETREAT.shape[0]):
            if self.kernel[self.slots[t]]:
                self.trained_plane(self.slots[t], way, box)
            elif t < self.elementary:
                self.plane(t, 1.0 - 2 * way, v, box, RETREAT[k])
            else:
                self.tangent(t, 1.0 - 2 * way, v, box, RETREAT[k])
            depth: float = self.finish(rows, v, box, wanted)
            self.attempts += 1
            if depth >= 0:
                self.depths[t] = max(self.depths[t], depth)
                break
        return rows.count > before

    def measure(self, v: Reals, box: Matrix) -> None:
        """Note each term's error at the point v, and the sides on which a cut may be violated there."""
        t: Int
        for t in range(self.slots.shape[0]):
            error: float = self.error(t, v, box)
            switched: cython.bint = self.indicator[t] >= 0 and 1e-6 < v[self.indicator[t]] < 1 - 1e-6
            first: Int = self.first_input[t]
            stepped: cython.bint = self.integral[self.inputs[first]] and self.first_input[t + 1] - first == 1
            stepped &= box[0, self.inputs[first]] < v[self.inputs[first]] < box[1, self.inputs[first]]
            violated: Int = 3 if switched or stepped else (not error <= VIOLATED) + 2 * (not -error <= VIOLATED)
            self.depths[t], self.due[t] = 0.0, self.sides[t] & violated
            self.wanted[t] = USEFUL * fabs(error) if error == error else 0.0
        self.measured += self.slots.shape[0]

    def separate_globally(self, rows: Rows, v: Reals, box: Matrix, root: Matrix) -> None:
        """Add those cuts at the measured point that are as strong on the root's box as on the node's."""
        t: Int
        way: Int
        k: Int
        for t in range(self.slots.shape[0]):
            if self.due[t]:
                unchanged: cython.bint = True
                for k in range(self.first_input[t], self.first_input[t + 1]):
                    slot: Int = self.inputs[k]
                    unchanged &= box[0, slot] == root[0, slot] and box[1, slot] == root[1, slot]
                for way in range(2):
                    if (self.due[t] & (3 if unchanged else self.held[t])) >> way & 1:
                        self.due[t] ^= self.cut(t, way, rows, v, root, self.wanted[t]) << way

    def separate_locally(self, rows: Rows, v: Reals, box: Matrix) -> None:
        """Add the cuts at the measured point that are still due, on the node's box."""
        t: Int
        way: Int
        for t in range(self.slots.shape[0]):
            for way in range(2 if self.due[t] else 0):
                if self.due[t] >> way & 1:
                    self.cut(t, way, rows, v, box, self.wanted[t])

    def separate(self, rows: Rows, v: Reals, box: Matrix) -> None:
        """Add the planes of the operators and the tangents of the convex terms that cut off the point v."""
        self.measure(v, box)
        self.separate_locally(rows, v, box)

    def touch(self, rows: Rows, v: Reals, box: Matrix, first: Int = 0, stop: Int = -1) -> None:
        """Add the cuts that are tightest at v, violated or not, of all terms or of those from `first` up to `stop`."""
        t: Int
        way: Int
        for t in range(first, self.slots.shape[0] if stop < 0 else stop):
            for way in range(2):
                if self.sides[t] >> way & 1:
                    self.cut(t, way, rows, v, box, -1.0)

    def corners(self, rows: Rows, box: Matrix) -> None:
        """Add every operator's planes near the corners of its box, which for a product are all of McCormick's."""
        v: Reals = np.clip(0.0, box[0], box[1])
        t: Int
        corner: Int
        k: Int
        for t in range(self.elementary):
            for corner in range(
                0 if self.kernel[self.slots[t]] else 1 << (self.first_input[t + 1] - self.first_input[t])
            ):
                for k in range(self.first_input[t], self.first_input[t + 1]):
                    slot: Int = self.inputs[k]
                    share: float = 0.99 if corner >> (k - self.first_input[t]) & 1 else 0.01
                    v[slot] = box[0, slot] + share * (box[1, slot] - box[0, slot])
                self.touch(rows, v, box, t, t + 1)

    def find_errors(self, v: Reals, box: Matrix) -> None:
        """Set `needed_errors` to how far v breaks each term on a side that is needed, with two maxima over the terms.

        `worst` is the largest relative error. `deepest` is the most of it that one of the last cuts removes.
        """
        t: Int
        self.worst = self.deepest = 0.0
        for t in range(self.slots.shape[0]):
            self.needed_errors[t] = 0.0
            if self.needed[t]:
                error: float = self.error(t, v, box)
                size: float = max(1.0, fabs(v[self.slots[t]]))
                if error != error:
                    self.needed_errors[t] = size
                elif self.needed[t] & (1 if error > 0 else 2):
                    self.needed_errors[t] = fabs(error)
                self.worst = max(self.worst, self.needed_errors[t] / size)
                self.deepest = max(self.deepest, min(self.depths[t], self.needed_errors[t]) / size)
        self.measured += self.slots.shape[0]

    def errors(self, v: Reals, box: Matrix) -> Array:
        """Return how far v breaks each term on a side that is needed."""
        self.find_errors(v, box)
        return np.array(self.needed_errors)
