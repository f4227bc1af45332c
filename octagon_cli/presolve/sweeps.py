"""This is the kernel of interval propagation (FBBT).

A box has two rows, the low and the high end of every slot of a tape.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor, fma, isinf
from cython.cimports.octagon_cli.kernel_types import Activity, Flags, Int, Interval, Intervals, Matrix
from cython.cimports.octagon_cli.model.intervals import quotient_down, sum_down
from cython.cimports.octagon_cli.model.program import CONSTANT, SUM, VARIABLE, Program
from cython.cimports.octagon_cli.model.rules import Operator
from cython.cimports.octagon_cli.model.trained import TrainedKernel

from octagon_cli.arrays import Array
from octagon_cli.model.program import CODES, Layout

INTEGRALITY = cython.declare(cython.double, 1e-6)  # an integer's bound this close to an integral value is that value
# Ends that cross by more than this share of max(1, size) prove that an interval is empty.
CROSSING = cython.declare(cython.double, 1e-6)
NEWS = cython.declare(cython.double, 0.01)  # a bound that moves by this share of the width is passed on
EXACT_INTEGER = cython.declare(cython.double, 9e15)  # a sum of integers below this is not rounded
FAR = cython.declare(cython.double, 1e17)  # a summand beyond this counts as unbounded, or it would drown the others


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _without_pole(rule: cython.p_void, box: Intervals, k: Int) -> Interval:
    """Return an integer argument's interval, without an end at 0 if the operator is undefined there."""
    given: Interval = box[k]
    if not (-1 + INTEGRALITY < given.low <= 0 or 0 <= given.high < 1 - INTEGRALITY):
        return given
    box[k] = Interval(0, 0)
    w: Interval = cython.cast(Operator, rule).enclose(box)
    if w.low <= w.high:
        return given
    return Interval(1, given.high) if -1 + INTEGRALITY < given.low <= 0 else Interval(given.low, -1)


class Sweeps(Program):
    """Sweeps tighten the intervals of a tape's slots in place. A point is kept only if every slot is defined there."""

    def __init__(self, layout: Layout, integer: Array, kernels: dict[int, TrainedKernel]) -> None:
        """Index each slot's users, and find the integral slots. `integer` marks the slots of integral variables."""
        Program.__init__(self, layout, kernels)
        self.visits: int = 0
        self.is_row = np.zeros(self.size, np.uint8)
        self.trail = None  # if there is one, it gets every change, with `reason` as its reason
        owner = np.repeat(np.arange(self.size), np.diff(layout.start))
        self.users = owner[np.argsort(layout.args, kind="stable")]
        self.first_user = np.append(0, np.cumsum(np.bincount(layout.args, minlength=self.size)))
        self.pending, self.integral = np.zeros(self.size, np.uint8), integer.astype(np.uint8)
        closed: Flags = np.isin(layout.code, [CODES[op] for op in ("mul", "sqr", "abs", "max", "if")]).view(np.uint8)
        slot: Int
        k: Int
        for slot in range(self.size):
            code: Int = self.code[slot]
            if code in (CONSTANT, SUM) or closed[slot]:
                self.integral[slot] = self.constant[slot] == floor(self.constant[slot])
                for k in range(self.start[slot], self.start[slot + 1]):
                    self.integral[slot] &= self.integral[self.args[k]] and (
                        code != SUM or self.weights[k] == floor(self.weights[k])
                    )
            elif code >= 0:
                self.integral[slot] = cython.cast(Operator, self.rule[code]).jumps

    @property
    def integral_slots(self) -> Array:
        """This mask tells which slots take integral values only."""
        return np.asarray(self.integral).view(bool)

    def set_rows(self, mask: Array) -> None:
        """Name the sums whose own intervals nothing reads, so that only their summands need to be tightened."""
        self.is_row = mask.view(np.uint8)

    def announce(self, slot: Int, source: Int) -> None:
        """Mark a slot that has changed, and its users, as pending. The `source` of the change is not marked."""
        k: Int
        for k in range(self.first_user[slot], self.first_user[slot + 1]):
            self.pending[self.users[k]] |= self.users[k] != source
        self.pending[slot] |= slot != source

    def restrict(self, slot: Int, low: float, high: float, source: Int) -> cython.bint:
        """Intersect a slot's interval with [low, high], and return False if nothing is left.

        Ends that cross within the tolerance meet at the one that was there.
        """
        old: Interval = Interval(self.low[slot], self.high[slot])
        if not (low > old.low or high < old.high):
            return True
        if self.integral[slot]:
            low, high = ceil(low - INTEGRALITY), floor(high + INTEGRALITY)
            source = source if source == slot else -1  # the rounding is news to the sum that caused it
        low, high = low if low > old.low else old.low, high if high < old.high else old.high
        if low > high:
            size: float = min(max(1.0, min(fabs(low), fabs(high))), 1e300)
            if self.integral[slot] or low - high > CROSSING * size:
                if self.trail is not None:
                    self.trail.fail(2 * slot if low > old.high else 2 * slot + 1 if high < old.low else -1, self.reason)
                return False
            low = high = min(low, old.high)
        if self.trail is not None and low > old.low:
            self.trail.push(2 * slot, old.low, low, self.reason)
        if self.trail is not None and high < old.high:
            self.trail.push(2 * slot + 1, old.high, high, self.reason)
        self.low[slot], self.high[slot] = low, high
        rise: float = low - old.low if low > old.low else 0.0
        fall: float = old.high - high if high < old.high else 0.0
        width: float = old.high - old.low
        if (
            rise > NEWS * min(width, 10 * max(fabs(low), 1e-3))
            or fall > NEWS * min(width, 10 * max(fabs(high), 1e-3))
            or (self.integral[slot] and rise + fall > 0)
        ):
            self.announce(slot, source)
        return True

    def activity(self, slot: Int, sign: float) -> Activity:
        """Return the minimum activity of sign·sum over the box, with its unbounded summands counted apart.

        The rounding errors are summed too, so that a big M costs no digits of the other terms.
        """
        value: float = 0.0
        rest: float = 0.0
        errors: float = 0.0
        size: float = 0.0
        decimal: float = 0.0
        unbounded: Int = 0
        last: Int = 0
        k: Int
        for k in range(self.start[slot], self.start[slot + 1] + 1):
            term: float = sign * self.constant[slot]
            error: float = 0.0
            if k < self.start[slot + 1]:
                weight: float = sign * self.weights[k]
                end: float = self.low[self.args[k]] if weight > 0 else self.high[self.args[k]]
                if end == 0:
                    continue
                term = weight * end
                if term < -FAR:
                    unbounded, last = unbounded + 1, k
                    continue
                if term > 1e300:
                    term = 1e300
                elif fabs(weight) != 1:
                    error = fma(weight, end, -term) if fabs(term) > 1e-280 else -1e-290
                    decimal += fabs(term) if weight != floor(weight) else 0.0
            total: float = value + term
            part: float = total - value
            lost: float = (value - (total - part)) + (term - part)
            value, rest, errors, size = total, rest + error + lost, errors + fabs(error) + fabs(lost), size + fabs(term)
        if self.first_user[slot] == self.first_user[slot + 1]:
            rest -= 2.3e-16 * decimal  # a row keeps the points that it has with 0.1 as written, and not as a double
        return Activity(value, rest - 1e-10 * errors, size if errors else 0.0, unbounded, last)

    def bound_summands(self, slot: Int, sign: float, least: Activity, most: float) -> cython.bint:
        """Tighten the summands from sign·sum ≤ most, and return False if nothing is left.

        Each summand may rise by the slack that the others leave.
        """
        slack: float = -sum_down(sum_down(least.value, -most), least.rest)
        absorbed: float = 0.0  # how much of a far smaller summand the rounding of the sum can hide
        if self.first_user[slot] < self.first_user[slot + 1]:
            slack += 4e-16 * least.size  # a step above sees the sum as floating point rounds it
            absorbed = 0.0 if self.integral[slot] and fabs(most) < EXACT_INTEGER else 2.3e-16 * fabs(most)
        elif most != floor(most) and self.start[slot + 1] - self.start[slot] > 1:
            slack += 2.3e-16 * fabs(most)  # a row keeps the points that it has with its side as written
        slack, self.reason = slack if least.unbounded else max(slack, 0.0), 2 * slot + (sign < 0)
        k: Int
        for k in range(least.last if least.unbounded else self.start[slot], self.start[slot + 1]):
            arg: Int = self.args[k]
            weight: float = sign * self.weights[k]
            if not least.unbounded and fabs(weight) * (self.high[arg] - self.low[arg]) <= slack:
                continue
            end: float = 0.0 if least.unbounded else -self.low[arg] if weight > 0 else self.high[arg]
            end = sum_down(end, quotient_down(-slack, fabs(weight)))
            # A variable that this would hardly move keeps its exact bound, on which an optimum at a jump lies.
            if fabs(weight * end) < 1e-3 * fabs(most) and (
                self.code[arg] != VARIABLE or absorbed > 1e-9 * fabs(weight)
            ):
                end = sum_down(end, -absorbed / fabs(weight))
            if not self.restrict(arg, -INFINITY if weight > 0 else end, -end if weight > 0 else INFINITY, slot):
                return False
            if least.unbounded:
                break
        return True

    def revise_sum(self, slot: Int, backwards: cython.bint) -> cython.bint:
        """Tighten a sum from its summands and, if `backwards`, them from it. Return False if nothing is left."""
        least: Activity = self.activity(slot, 1.0)
        most: Activity = self.activity(slot, -1.0)
        low: float = -INFINITY if least.unbounded else min(least.value, sum_down(least.value, least.rest))
        high: float = INFINITY if most.unbounded else -min(most.value, sum_down(most.value, most.rest))
        if not self.restrict(slot, low, high, slot):
            return False
        if not backwards:
            return True
        if self.high[slot] < high and least.unbounded < 2:
            if not self.bound_summands(slot, 1.0, least, self.high[slot]):
                return False
            if self.low[slot] > low:  # the summands' ends have moved
                most = self.activity(slot, -1.0)
        return self.low[slot] <= low or most.unbounded > 1 or self.bound_summands(slot, -1.0, most, -self.low[slot])

    def revise_row(self, slot: Int) -> cython.bint:
        """Tighten the summands of a sum whose own interval nothing reads. Return False if nothing is left.

        A quick pass with no care for rounding finds the sides that can tighten anything. Skipping one loses no point.
        """
        least: float = self.constant[slot]
        most: float = least
        widest: float = 0.0
        k: Int
        for k in range(self.start[slot], self.start[slot + 1]):
            one, other = self.weights[k] * self.low[self.args[k]], self.weights[k] * self.high[self.args[k]]
            least, most, widest = least + min(one, other), most + max(one, other), max(widest, fabs(other - one))
        self.visits -= (self.start[slot + 1] - self.start[slot]) * 3 // 4
        for k in range(2):
            sign: float = 1.0 - 2 * k
            side: float = -self.low[slot] if k else self.high[slot]
            if side == INFINITY or INFINITY > side + (most if k else -least) >= widest:
                continue
            activity: Activity = self.activity(slot, sign)
            self.visits += 1 + self.start[slot + 1] - self.start[slot]
            end: float = (
                -INFINITY if activity.unbounded else min(activity.value, sum_down(activity.value, activity.rest))
            )
            if end > side and not self.restrict(slot, -INFINITY if k else end, -end if k else INFINITY, slot):
                return False
            if activity.unbounded < 2 and not self.bound_summands(slot, sign, activity, side):
                return False
            self.reason = 2 * slot
        return True

    def revise_trained(self, slot: Int, kernel: cython.p_void, backwards: cython.bint) -> cython.bint:
        """Tighten a trained model's slot from its inputs and, if `backwards`, them from it, on the needed sides."""
        args: cython.p_Py_ssize_t = cython.address(self.args[self.start[slot]])
        least = cython.declare(cython.double[2])
        way: Int
        k: Int
        cython.cast(TrainedKernel, kernel).load(args, self.low, self.high)
        for way in range(2):
            least[way] = -INFINITY
            if cython.cast(TrainedKernel, kernel).sides >> way & 1:
                cython.cast(TrainedKernel, kernel).require(way)
                least[way] = cython.cast(TrainedKernel, kernel).least[way]
        if not self.restrict(slot, least[0], -least[1], slot):
            return False
        for way in range(2 if backwards else 0):
            if least[way] > -INFINITY:
                cython.cast(TrainedKernel, kernel).narrow(way, -self.low[slot] if way else self.high[slot])
        for k in range(self.start[slot + 1] - self.start[slot] if backwards else 0):
            low: float = cython.cast(TrainedKernel, kernel).low[k]
            if not self.restrict(args[k], low, cython.cast(TrainedKernel, kernel).high[k], -1):
                return False
        return True

    def revise(self, slot: Int, backwards: cython.bint) -> cython.bint:
        """Tighten a slot from its arguments and, if `backwards`, them from it. Return False if nothing is left."""
        box = cython.declare(Interval[3])
        first: Int = self.start[slot]
        self.visits, self.reason = self.visits + 1 + self.start[slot + 1] - first, 2 * slot
        if self.kernel[slot]:
            return self.revise_trained(slot, cython.cast(cython.p_void, self.kernel[slot]), backwards)
        if self.is_row[slot]:
            return self.revise_row(slot)
        if self.code[slot] < 0:
            return self.code[slot] != SUM or self.revise_sum(slot, backwards)
        rule: cython.p_void = self.rule[self.code[slot]]
        self.visits += 6
        self.gather(slot, self.low, self.high, box)
        w: Interval = cython.cast(Operator, rule).enclose(box)
        if not self.restrict(slot, w.low, w.high, slot):
            return False
        binds: cython.bint = self.low[slot] > w.low or self.high[slot] < w.high
        if not (backwards and (binds or cython.cast(Operator, rule).partial)):
            return True
        top: float = box[0].high
        cython.cast(Operator, rule).narrow(Interval(self.low[slot], self.high[slot]), box)
        if cython.cast(Operator, rule).jumps and self.integral[self.args[first]] and self.high[slot] < w.high:
            box[0].high = min(top, ceil(box[0].high) - 1)
        k: Int
        for k in range(self.start[slot + 1] - first):
            if cython.cast(Operator, rule).partial and self.integral[self.args[first + k]]:
                box[k] = _without_pole(rule, box, k)
            if not self.restrict(self.args[first + k], box[k].low, box[k].high, -1):
                return False
        return True

    def sweep(self, passes: Int) -> cython.bint:
        """Revise the pending slots, upwards and downwards in turn. Return False if nothing is left."""
        turn: Int
        k: Int
        for turn in range(2 * passes):
            idle: cython.bint = True
            for k in range(self.size):
                slot: Int = self.size - 1 - k if turn % 2 else k
                if self.pending[slot]:
                    self.pending[slot] = idle = False
                    if not self.revise(slot, True):
                        return False
            if idle:
                break
        return True

    def enclose(self, box: Matrix) -> None:
        """Fill in the box from the variables' ends alone. A slot that is defined nowhere gets the interval (−∞, ∞)."""
        self.low, self.high = cython.address(box[0, 0]), cython.address(box[1, 0])
        slot: Int
        with cython.nogil:
            for slot in range(self.size):
                if self.code[slot] == CONSTANT and self.constant[slot] == self.constant[slot]:
                    box[0, slot] = box[1, slot] = self.constant[slot]
                elif self.code[slot] != VARIABLE:
                    box[0, slot], box[1, slot] = -INFINITY, INFINITY
                    self.revise(slot, False)

    def propagate(self, box: Matrix, wanted: Matrix, passes: Int = 8, everything: cython.bint = False) -> bool:
        """Intersect a box with the wanted one in place, and propagate. Return False if nothing is left.

        Propagation starts from the slots that changed, or from all of them with `everything`.
        """
        self.low, self.high = cython.address(box[0, 0]), cython.address(box[1, 0])
        slot: Int
        alive: cython.bint = True
        with cython.nogil:
            self.pending[:] = everything
            for slot in range(self.size):
                if wanted[0, slot] > box[0, slot] or wanted[1, slot] < box[1, slot]:
                    alive = alive and self.restrict(slot, wanted[0, slot], wanted[1, slot], -1)
                    alive = alive and not (isinf(box[0, slot]) and box[0, slot] == box[1, slot])
                    self.announce(slot, -1)
            alive = alive and self.sweep(passes)
        return bool(alive)

    def impose(self, box: Matrix, slot: Int, low: float, high: float, passes: Int = 8) -> bool:
        """Intersect one slot of a box with [low, high] in place, and propagate. Return False if nothing is left."""
        self.low, self.high = cython.address(box[0, 0]), cython.address(box[1, 0])
        alive: cython.bint = True
        if low > box[0, slot] or high < box[1, slot]:
            with cython.nogil:
                self.pending[:] = False
                self.announce(slot, -1)
                alive = self.restrict(slot, low, high, -1) and self.sweep(passes)
        return alive
