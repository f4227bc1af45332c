"""Separate cuts for the terms, in a compiled kernel. A cut is valid on the box for which it was made.

Operators get planes of their envelopes, such as McCormick's, and convex terms get the tangents of outer approximation.
An indicator turns a plane into a perspective cut (Frangioni and Gentile, 2006).
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor, frexp, isfinite, ldexp
from cython.cimports.octagon_cli.kernel_types import Flags, Indices, Int, Interval, Intervals, Ints, Matrix, Reals
from cython.cimports.octagon_cli.model import intervals as iv
from cython.cimports.octagon_cli.model.program import SUM, Program
from cython.cimports.octagon_cli.model.rows import Rows
from cython.cimports.octagon_cli.model.rules import Operator
from cython.cimports.octagon_cli.model.trained import TrainedKernel

from octagon_cli.arrays import Array
from octagon_cli.presolve.convexity import is_norm
from octagon_cli.relax.factorable import Factorable

STEEPEST = cython.declare(cython.double, 1e8)  # the LP solver cannot follow planes with a steeper slope
FAINTEST = cython.declare(cython.double, 1e-9)  # a weight below this share of its cut's largest is removed
VIOLATED = cython.declare(cython.double, 1e-8)  # the least violation of a cut that the LP solver acts on
USEFUL = cython.declare(cython.double, 0.02)  # the least share of its term's error that a cut must remove
# Where a plane is too steep, as at a pole, its point moves by these shares towards the middle of the box.
RETREAT = cython.declare(Reals, np.array([0, 1e-7, 1e-5, 1e-3, 0.03, 0.5, 0.9, 0.99, 0.999, 1 - 1e-4, 1 - 1e-6]))


@cython.cfunc
@cython.exceptval(check=False)
def _towards_middle(x: float, low: float, high: float, share: float) -> float:
    """Return x moved by that share towards the middle of the interval's part near 0, and clipped to the interval."""
    middle: float = min(max(0.0, low), high)
    middle = (max(low, middle - 2 - fabs(middle)) + min(high, middle + 2 + fabs(middle))) / 2
    return min(max(x + share * (middle - x), low), high)


@cython.final
@cython.cclass
class Separator(Program):
    """A separator makes the cuts of a model's terms. After a call, `depths` has the violation of each term's cut."""

    column: Ints
    scale: Reals
    shift: Reals
    column_slots: Ints
    slots: Ints
    sides: Ints
    needed: Ints
    first_input: Ints
    inputs: Ints
    elementary: Int
    first_inner: Ints
    inner: Ints  # the slots between a convex term's inputs and its value
    integral: Flags
    indicator: Ints  # a binary slot that fixes a term's argument, or −1
    off: Matrix  # the indicator's value that fixes the argument, and the argument's value then
    values: Reals
    at_point: Matrix  # an interval in each row
    adjoint: Matrix
    is_norm: Flags
    cut_columns: Indices
    cut_weights: Reals  # the low ends of their intervals, until `choose_weights`
    highest: Reals
    length: Int
    side: float
    size_of_side: float
    depths: Reals

    def __init__(self, model: Factorable) -> None:
        tape, terms = model.tape, model.terms
        Program.__init__(self, tape.layout, model.sweeps.kernels)
        self.column, self.scale, self.shift, self.column_slots = model.columns
        self.slots, self.sides, self.needed, self.first_input, self.inputs, self.elementary = terms
        between = [[] for _ in range(terms.elementary)]  # type: ignore[var-annotated]
        for t in range(terms.elementary, len(terms.slots)):
            inputs = {tape.nodes[slot] for slot in terms.inputs[terms.start[t] : terms.start[t + 1]]}
            nodes = tape.graph.below([tape.nodes[terms.slots[t]]], inputs)
            between.append([node for node in nodes if node not in inputs and tape.graph.args[node]])
        self.first_inner = np.cumsum([0, *map(len, between)])
        self.inner = tape.slots([node for nodes in between for node in nodes])
        self.integral = model.integral.view(np.uint8)
        self.indicator, self.off = np.full(len(terms.slots), -1), np.zeros((len(terms.slots), 2))
        self.values, self.depths = tape.layout.constant.copy(), np.zeros(len(terms.slots))
        self.at_point, self.adjoint = np.repeat(tape.layout.constant[:, None], 2, axis=1), np.zeros((self.size, 2))
        self.is_norm = np.array([is_norm(tape.graph, tape.nodes[slot]) for slot in terms.slots.tolist()], np.uint8)
        longest = 3 + np.diff(terms.start).max(initial=0)
        self.cut_columns, self.cut_weights = np.zeros(longest, np.intc), np.zeros(longest)
        self.highest = np.zeros(longest)

    def set_indicator(self, term: Int, slot: Int, state: float, argument: float) -> None:
        """Record that the term's argument has that value at each feasible point where the binary has that state."""
        self.indicator[term], self.off[term, 0], self.off[term, 1] = slot, state, argument

    def slot_values(self, x: Reals, box: Matrix) -> Array:
        """Return the slots' values at a point of the LP, clipped to the box.

        One with no column follows from its arguments.
        """
        v: Reals = np.empty(self.size)
        slot: Int
        for slot in range(self.size):
            value: float = self.constant[slot]
            if self.column[slot] >= 0:
                value = self.scale[slot] * x[self.column[slot]] + self.shift[slot]
            elif self.code[slot] >= 0 or self.code[slot] == -3:
                value = self.compute(slot, cython.address(v[0]))
            v[slot] = min(max(value, box[0, slot]), box[1, slot])
        return np.asarray(v)

    @cython.cfunc
    @cython.exceptval(check=False)
    def begin(self, side: float) -> cython.void:
        """Begin a cut Σ weight·slot ≥ side. It must hold for some weights within the intervals that `term` gets."""
        self.length, self.side, self.size_of_side = 0, side, fabs(side)

    @cython.cfunc
    @cython.exceptval(check=False)
    def term(self, slot: Int, low: float, high: float) -> cython.void:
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def choose_weights(self, box: Matrix) -> cython.void:
        """Take an end of each weight's interval, and lower the side by the most that this can lose on the box."""
        k: Int
        for k in range(self.length):
            width: float = 1.001 * (self.highest[k] - self.cut_weights[k])
            if width != 0:
                slot: Int = self.column_slots[self.cut_columns[k]]
                loss: float = width * max(0.0, min(-box[0, slot], box[1, slot]))
                self.cut_weights[k] = self.highest[k] if -box[0, slot] <= box[1, slot] else self.cut_weights[k]
                self.side, self.size_of_side = self.side - loss, self.size_of_side + loss

    @cython.cfunc
    @cython.exceptval(check=False)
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
            if weight != 0 and (fabs(weight) < FAINTEST * largest or box[0, slot] == box[1, slot]):
                most: float = weight * box[1 if weight > 0 else 0, slot]
                self.side, self.size_of_side, self.cut_weights[k] = (
                    self.side - most,
                    self.size_of_side + fabs(most),
                    0.0,
                )
            else:
                activity, kept = activity + weight * v[slot], kept + 1
        self.side -= 1e-14 * self.size_of_side
        if not (0 < largest < STEEPEST and fabs(self.side) < 1e13):
            return -INFINITY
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def plane(self, t: Int, side: float, v: Reals, box: Matrix, share: float) -> cython.void:
        """Begin the cut side·w ≥ g·x + intercept of an operator."""
        ends = cython.declare(Interval[3])
        x = cython.declare(cython.double[3])
        g = cython.declare(cython.double[3])
        slot: Int = self.slots[t]
        first: Int = self.start[slot]
        count: Int = self.start[slot + 1] - first
        rule: Operator = cython.cast(Operator, self.rule[self.code[slot]])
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
        rule.choose_slopes(ends, x, side, g)
        intercept: float = -INFINITY
        if univariate and self.integral[self.args[first]] and ends[0].low < ends[0].high and not rule.jumps:
            intercept = self.between_integers(rule, ends, x, side, g)
        elif isfinite(g[0] + g[count - 1]):
            intercept = rule.least(ends, x, side, g)
        self.begin(intercept)
        if not intercept > -INFINITY:
            return
        self.term(slot, side, side)
        for k in range(count):
            self.term(self.args[first + k], -g[k], -g[k])
        if switch >= 0 and on < 1:  # where it is off, the plane may rise to the function's value
            ends[0] = Interval(self.off[t, 1], self.off[t, 1])
            x[0] = self.off[t, 1]
            rise: float = rule.least(ends, x, side, g) - intercept
            if 0 < rise < INFINITY:
                self.side += 0.0 if self.off[t, 0] else rise
                self.size_of_side += rise
                rise = -rise if self.off[t, 0] else rise
                self.term(switch, rise, rise)

    @cython.cfunc
    @cython.exceptval(check=False)
    def trained_plane(self, slot: Int, way: Int, box: Matrix) -> cython.void:
        """Begin the cut side·w ≥ slopes·x + intercept of a trained model, which depends on the box alone."""
        kernel: TrainedKernel = cython.cast(TrainedKernel, cython.cast(cython.p_void, self.kernel[slot]))
        args: cython.p_Py_ssize_t = cython.address(self.args[self.start[slot]])
        kernel.load(args, cython.address(box[0, 0]), cython.address(box[1, 0]))
        kernel.require(way)
        self.begin(kernel.intercept[way])
        self.term(slot, 1.0 - 2 * way, 1.0 - 2 * way)
        k: Int
        for k in range(kernel.n):
            self.term(args[k], -kernel.slopes[way, k], -kernel.slopes[way, k])

    @cython.cfunc
    @cython.exceptval(check=False)
    def between_integers(
        self, rule: Operator, ends: cython.pointer[Interval], x: cython.p_double, side: float, g: cython.p_double
    ) -> float:
        """Return the intercept for an integer argument, which need not hold in the gap between the integers about x.

        The chord across that gap may replace the slope in g.
        """
        argument: Interval = ends[0]
        left: float = min(floor(x[0]), argument.high - 1)
        x[0] = left
        chord: float = -side * rule.value(x)
        before: float = side * rule.derivative(x, 0)
        x[0] = left + 1
        chord += side * rule.value(x)
        if isfinite(chord) and (argument.high - argument.low == 1 or before <= g[0] <= side * rule.derivative(x, 0)):
            g[0] = chord
        if not isfinite(g[0]):
            return -INFINITY
        ends[0].low = left + 1
        intercept: float = rule.least(ends, x, side, g)
        ends[0], x[0] = Interval(argument.low, left), left
        return min(intercept, rule.least(ends, x, side, g))

    @cython.cfunc
    @cython.exceptval(check=False)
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def enclose_gradient(self, t: Int, v: Reals, box: Matrix, share: float) -> cython.void:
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
                    rule: Operator = cython.cast(Operator, self.rule[self.code[slot]])
                    partial = rule.enclose_derivative(ends, j - self.start[slot])
                if not (partial.low <= partial.high and isfinite(partial.high - partial.low)):  # 0·∞ is no slope
                    at[self.slots[t]] = Interval(-INFINITY, INFINITY)
                    return
                adjoint[self.args[j]] = iv.add(adjoint[self.args[j]], iv.product(adjoint[slot], partial))

    @cython.cfunc
    @cython.exceptval(check=False)
    def tangent(self, t: Int, side: float, v: Reals, box: Matrix, share: float) -> cython.void:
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

    @cython.cfunc
    @cython.exceptval(check=False)
    def error(self, t: Int, v: Reals, box: Matrix) -> float:
        """Return f − w for term t, where w is the value of its own slot in v. It is NaN where f is undefined."""
        if t >= self.elementary:
            return self.convex_value(t, v, box) - v[self.slots[t]]
        return self.compute(self.slots[t], cython.address(v[0])) - v[self.slots[t]]

    @cython.cfunc
    @cython.exceptval(check=False)
    def separate(self, first: Int, stop: Int, rows: Rows, v: Reals, box: Matrix, always: cython.bint) -> cython.void:
        """Add a cut for each side that v violates, or `always`, of the terms from `first` up to `stop`."""
        t: Int
        way: Int
        k: Int
        for t in range(first, stop):
            error: float = self.error(t, v, box)
            self.depths[t] = 0.0
            switched: cython.bint = self.indicator[t] >= 0 and 1e-6 < v[self.indicator[t]] < 1 - 1e-6
            stepped: cython.bint = (
                self.integral[self.inputs[self.first_input[t]]] and self.first_input[t + 1] - self.first_input[t] == 1
            )
            for way in range(2):
                side: float = 1.0 - 2 * way
                if not self.sides[t] >> way & 1 or (side * error <= VIOLATED and not (always or switched or stepped)):
                    continue
                for k in range(RETREAT.shape[0]):
                    if self.kernel[self.slots[t]]:
                        self.trained_plane(self.slots[t], way, box)
                    elif t < self.elementary:
                        self.plane(t, side, v, box, RETREAT[k])
                    else:
                        self.tangent(t, side, v, box, RETREAT[k])
                    depth: float = self.finish(
                        rows, v, box, -1.0 if always else USEFUL * fabs(error) if error == error else 0.0
                    )
                    if depth >= 0:
                        self.depths[t] = max(self.depths[t], depth)
                        break

    def envelopes(self, rows: Rows, v: Reals, box: Matrix, always: cython.bint = False) -> None:
        """Add the planes of the operators that cut off the point v, or `always` those that touch there."""
        self.separate(0, self.elementary, rows, v, box, always)

    def tangents(self, rows: Rows, v: Reals, box: Matrix, always: cython.bint = False) -> None:
        """Add the tangents of the convex terms that cut off the point v, or `always` those that touch there."""
        self.separate(self.elementary, self.slots.shape[0], rows, v, box, always)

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
                self.separate(t, t + 1, rows, v, box, True)

    def errors(self, v: Reals, box: Matrix) -> tuple[Array, float, float]:
        """Return how far v breaks each term on a side that is needed, and two maxima over the terms.

        The first is the worst relative error. The second is the most relative error that one of the last cuts removes.
        """
        errors: Reals = np.zeros(self.slots.shape[0])
        worst: float = 0.0
        deepest: float = 0.0
        t: Int
        for t in range(self.slots.shape[0]):
            if self.needed[t]:
                error: float = self.error(t, v, box)
                size: float = max(1.0, fabs(v[self.slots[t]]))
                if error != error:
                    errors[t] = size
                elif self.needed[t] & (1 if error > 0 else 2):
                    errors[t] = fabs(error)
                worst, deepest = max(worst, errors[t] / size), max(deepest, min(self.depths[t], errors[t]) / size)
        return np.asarray(errors), worst, deepest
