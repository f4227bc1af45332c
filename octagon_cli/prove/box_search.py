"""Run branch and bound in the space of the variables alone, with the whole loop compiled.

It suits a model of few variables and many operators, above all one with trained models. On each box, propagation gives
every slot an interval, and the objective and the rows each get one plane. A small LP suggests multipliers for them, and
the least Lagrangian on the box is the bound, whatever the multipliers are.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs, floor, isfinite, ldexp, nextafter
from cython.cimports.libc.string import memcpy
from cython.cimports.octagon_cli.kernel_types import Flags, Int, Ints, Matrix, Reals
from cython.cimports.octagon_cli.prove.box_lp import BoxLp
from cython.cimports.octagon_cli.prove.box_planes import BoxPlanes
from cython.cimports.octagon_cli.prove.box_queue import BoxQueue

from octagon_cli.arrays import Array
from octagon_cli.prove.box_model import BoxModel
from octagon_cli.prove.box_planes import terms_of_one_variable

NARROWEST = cython.declare(cython.double, 1e-10)  # the width, over its size, below which an interval is not halved
FOR_WIDTH = cython.declare(cython.double, 0.01)  # the share of the blame that goes by width, so that every side shrinks
FOR_VIOLATION = cython.declare(cython.double, 0.3)  # the share of the gap that a broken row with no multiplier weighs
PASSES = 2  # of propagation, on each box


@cython.final
@cython.cclass
class BoxSearch:
    """This is a best-first search over boxes of the `split` slots, of which the first n are the variables.

    Row i of the LP states signs[i]·slots[i] ≤ the end of that slot's interval. Row 0 is the objective instead.
    """

    sweeps: Any
    planes: BoxPlanes
    lp: BoxLp
    queue: BoxQueue
    n: Int
    split: Ints
    slots: Ints
    signs: Reals
    sides: Reals  # what a feasible point may reach in each row
    integral: Flags
    root: Matrix
    box: Matrix
    wanted: Matrix
    arrays: tuple[Array, Array]  # `box` and `wanted`
    record: Reals  # the box in hand, as the queue keeps it
    low: cython.p_double
    high: cython.p_double
    table: Matrix  # the plane of each row
    slopes: Reals
    term: Ints  # for each variable, the slot of an operator of it alone, or −1
    relaxed: Reals  # the LP's point
    cutoff: float
    best: float  # the value of the point that was found last
    point: Reals
    found: cython.bint
    shrunk: cython.bint  # whether the box in hand has shrunk much since it was bounded
    undecided = cython.declare(cython.double, visibility="readonly")  # the least bound of the boxes too small to split
    closed = cython.declare(cython.double, visibility="readonly")  # the share of the tree that is done
    nodes = cython.declare(Int, visibility="readonly")
    sweeps_made = cython.declare(Int, visibility="readonly")

    def __init__(self, model: BoxModel, memory: float) -> None:
        self.sweeps, self.n, self.split, self.root = model.sweeps, len(model.variables), model.split, model.box
        self.slots, self.signs, self.sides = model.slots, model.signs, model.sides
        self.integral = model.sweeps.integral_slots.view(np.uint8)
        self.box, self.wanted = self.arrays = model.box.copy(), model.box.copy()
        self.planes = BoxPlanes(model.tape.layout, model.sweeps.kernels, self.arrays[0], model.split)
        self.lp, self.table = BoxLp(self.n, len(model.slots)), np.zeros((len(model.slots), self.n + 1))
        last = {variable: slot for slot, variable in enumerate(terms_of_one_variable(model.tape.layout)[0].tolist())}
        self.term = np.array([last.get(slot, -1) for slot in model.split.tolist()], int)
        self.slopes, self.relaxed, self.point = np.zeros((3, self.n))
        self.record = np.concatenate([[-np.inf, 0.0], model.box[:, model.split].ravel()])
        self.low = cython.address(self.record[2])
        self.high = self.low + self.split.shape[0]
        self.queue, self.undecided = BoxQueue(self.record.shape[0], memory), INFINITY
        self.queue.push(cython.address(self.record[0]))

    @property
    def bound(self) -> float:
        """No exact point below the cutoffs so far lies under this."""
        return min(self.queue.bound, self.undecided)

    @property
    def finished(self) -> bool:
        return not self.queue.count

    @property
    def relaxed_point(self) -> Array:
        """These are the variables' values in the last LP."""
        return np.array(self.relaxed)

    @cython.cfunc
    def propagate(self) -> cython.bint:
        """Give every slot its interval on the box in hand, under the cutoff. Return False if no point is left."""
        objective: Int = self.slots[0]
        k: Int
        memcpy(cython.address(self.box[0, 0]), cython.address(self.root[0, 0]), 16 * self.root.shape[1])
        self.wanted[1, objective] = self.cutoff
        for k in range(self.split.shape[0]):
            self.wanted[0, self.split[k]], self.wanted[1, self.split[k]] = self.low[k], self.high[k]
        self.wanted[1, objective] = min(self.wanted[1, objective], self.cutoff)
        if not self.sweeps.propagate(self.arrays[0], self.arrays[1], PASSES):
            return False
        for k in range(self.split.shape[0]):
            self.low[k], self.high[k] = self.box[0, self.split[k]], self.box[1, self.split[k]]
        self.record[0] = max(self.record[0], self.box[0, objective])
        return self.record[0] < self.cutoff

    @cython.cfunc
    @cython.exceptval(check=False)
    def end(self, i: Int) -> float:
        """Return the most that row i may be on the box, and 0 for the objective."""
        return 0.0 if i == 0 else self.box[1, self.slots[i]] if self.signs[i] > 0 else -self.box[0, self.slots[i]]

    @cython.cfunc
    @cython.exceptval(check=False)
    def sweep(self, slopes: cython.p_double, blames: cython.bint) -> float:
        """Return the intercept of the plane under the seeded adjoints, and write out its slopes."""
        intercept: float = self.planes.backward(blames)
        j: Int
        for j in range(self.n):
            slopes[j], self.planes.adjoint[self.split[j]] = self.planes.adjoint[self.split[j]], 0.0
            intercept = intercept if isfinite(slopes[j]) else -INFINITY
        self.sweeps_made += 1
        return intercept

    @cython.cfunc
    @cython.exceptval(check=False)
    def absorb_slopes(self, bound: float) -> cython.void:
        """Raise the box's bound above the last sweep's, wherever a term of one variable can take up its slope."""
        gain: float = 0.0
        j: Int
        for j in range(self.n):
            if self.term[j] >= 0:
                alone: float = self.slopes[j] * (self.low[j] if self.slopes[j] > 0 else self.high[j])
                together: float = self.planes.absorbing(self.term[j], self.slopes[j])
                gain += together - alone if alone < together < INFINITY else 0.0
        if isfinite(bound + gain):
            self.record[0] = max(self.record[0], bound + gain - 1e-14 * (fabs(bound) + gain))

    @cython.cfunc
    @cython.exceptval(check=False)
    def linearise(self) -> cython.void:
        """Fill the table with the planes at the box's centre. A row that has none gets a plane that always holds."""
        i: Int
        j: Int
        for j in range(self.n):
            self.planes.v[self.split[j]], self.planes.hint[self.split[j]] = (self.low[j] + self.high[j]) / 2, NAN
        if self.planes.has_operators:
            self.planes.forward()
        for i in range(self.slots.shape[0]):
            self.planes.adjoint[self.slots[i]] = self.signs[i]
            intercept: float = self.sweep(cython.address(self.table[i, 0]), False) - self.end(i)
            self.table[i, self.n] = intercept - 2.3e-16 * fabs(intercept)
            if i == 0 and self.planes.has_operators:
                for j in range(self.n):
                    self.slopes[j] = self.table[0, j]
                self.absorb_slopes(self.least(intercept, fabs(intercept)))
            for j in range(0 if isfinite(intercept) else self.n + 1):
                self.table[i, j] = 0.0 if j < self.n else -1.0 if i else -INFINITY

    @cython.cfunc
    @cython.exceptval(check=False)
    def least(self, intercept: float, magnitude: float) -> float:
        """Return the least of slopes·x + intercept on the box, less the rounding of terms of that magnitude."""
        j: Int
        for j in range(self.n):
            term: float = self.slopes[j] * (self.low[j] if self.slopes[j] > 0 else self.high[j])
            intercept, magnitude = intercept + term, magnitude + fabs(term)
        intercept -= 2.3e-16 * (self.n + self.slots.shape[0] + 2) * magnitude
        return intercept if intercept < INFINITY else -INFINITY

    @cython.cfunc
    @cython.exceptval(check=False)
    def lagrangian(self, objective: float) -> float:
        """Set `slopes` to those of objective·plane 0 + Σ yᵢ·plane i, and return its least value on the box."""
        intercept: float = 0.0
        magnitude: float = 0.0
        i: Int
        j: Int
        for j in range(self.n):
            self.slopes[j] = 0.0
        for i in range(self.slots.shape[0]):
            weight: float = self.lp.y[i - 1] if i else objective
            if weight > 0:
                intercept += weight * self.table[i, self.n]
                magnitude += weight * fabs(self.table[i, self.n])
                for j in range(self.n):
                    self.slopes[j] += weight * self.table[i, j]
                    magnitude += weight * fabs(self.table[i, j]) * max(-self.low[j], self.high[j])
        return self.least(intercept, magnitude)

    @cython.cfunc
    @cython.exceptval(check=False)
    def tighten(self, bound: float) -> cython.bint:
        """Take the Lagrangian's bound, and cut off where it passes the cutoff. Return False if that is everywhere."""
        self.record[0] = max(self.record[0], bound)
        if self.record[0] >= self.cutoff:
            return False
        j: Int
        for j in range(self.n):
            reach: float = (self.cutoff - bound) / fabs(self.slopes[j]) * (1 + 1e-12)
            reach += 1e-15 * max(-self.low[j], self.high[j])
            reach = floor(reach) if self.integral[self.split[j]] else reach
            self.shrunk |= reach < (self.high[j] - self.low[j]) * (1.0 if self.integral[self.split[j]] else 0.5)
            if self.slopes[j] > 0 and reach < self.high[j] - self.low[j]:
                self.high[j] = self.low[j] + reach
            elif self.slopes[j] < 0 and reach < self.high[j] - self.low[j]:
                self.low[j] = self.high[j] - reach
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def try_point(self, hinted: cython.bint) -> cython.bint:
        """Evaluate the LP's point, and keep it if it is the best. Return whether it seems feasible.

        If `hinted`, each variable that the Lagrangian does not depend on takes its hint, or else its centre.
        """
        i: Int
        j: Int
        for j in range(self.n):
            slot: Int = self.split[j]
            x: float = self.relaxed[j]
            if hinted and self.slopes[j] == 0:
                x = self.planes.hint[slot] if isfinite(self.planes.hint[slot]) else (self.low[j] + self.high[j]) / 2
            self.planes.v[slot] = min(max(floor(x + 0.5) if self.integral[slot] else x, self.low[j]), self.high[j])
        self.planes.forward()
        self.sweeps_made += 1
        for i in range(1, self.slots.shape[0]):
            if not self.signs[i] * self.planes.v[self.slots[i]] <= self.sides[i]:
                return False
        if self.planes.v[self.slots[0]] < min(self.best, self.cutoff):
            self.best, self.found = self.planes.v[self.slots[0]], True
            for j in range(self.n):
                self.point[j] = self.planes.v[self.split[j]]
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def gap(self) -> float:
        return min(self.cutoff - self.record[0], 1 + fabs(self.record[0])) if isfinite(self.record[0]) else 1.0

    @cython.cfunc
    @cython.exceptval(check=False)
    def blame(self) -> float:
        """Linearise the Lagrangian anew at the last point, which blames the slots, and return its least value.

        A row that the point breaks gets a multiplier if it has none.
        """
        constant: float = 0.0
        magnitude: float = 0.0
        i: Int
        for i in range(self.slots.shape[0]):
            slot: Int = self.slots[i]
            weight: float = self.lp.y[i - 1] if i else 1.0
            excess: float = self.signs[i] * self.planes.v[slot] - self.sides[i]
            if i and not excess <= 0:
                weight = max(weight, FOR_VIOLATION * self.gap() / max(excess, 1e-9) if excess > 0 else 1.0)
            if weight > 0 and isfinite(self.end(i)):
                self.planes.adjoint[slot] += weight * self.signs[i]
                constant -= weight * self.end(i)
                magnitude += weight * (fabs(self.end(i)) + max(-self.box[0, slot], self.box[1, slot])) if i else 0.0
        intercept: float = self.sweep(cython.address(self.slopes[0]), True)
        bound: float = self.least(intercept + constant, magnitude + fabs(intercept))
        self.absorb_slopes(bound)
        return bound

    @cython.cfunc
    @cython.exceptval(check=False)
    def choose(self) -> Int:
        """Return the index of the slot to split, or −1 if every interval is too narrow."""
        total: float = 1e-30
        best: float = 0.0
        chosen: Int = -1
        k: Int
        for k in range(self.split.shape[0]):
            if k < self.n and self.integral[self.split[k]]:
                self.planes.blame[self.split[k]] += self.gap() * fabs(self.relaxed[k] - floor(self.relaxed[k] + 0.5))
            total += self.planes.blame[self.split[k]]
        for k in range(self.split.shape[0]):
            slot: Int = self.split[k]
            width: float = self.high[k] - self.low[k]
            has_place: cython.bint = self.low[k] <= self.planes.place[slot] < self.high[k]
            if has_place or (
                k < self.n and width > NARROWEST * max(-self.low[k], self.high[k], self.planes.full[slot])
            ):
                score: float = self.planes.blame[slot] + FOR_WIDTH * total * min(width / self.planes.full[slot], 1.0)
                if score > best:
                    best, chosen = score, k
        return chosen

    @cython.cfunc
    def branch(self) -> cython.void:
        """Split the box in hand, and queue both halves."""
        k: Int = self.choose()
        if k < 0 and self.shrunk:
            self.queue.push(cython.address(self.record[0]))
            return
        if k < 0:
            self.undecided = min(self.undecided, self.record[0])
            return
        low: float = self.low[k]
        high: float = self.high[k]
        below: float = self.planes.place[self.split[k]]
        above: float = nextafter(below, INFINITY)
        if not low <= below < high:
            below = above = (low + high) / 2
        if self.integral[self.split[k]]:
            below = min(max(floor(below), low), high - 1)
            above = below + 1
        self.record[1] += 1
        self.high[k] = below
        self.queue.push(cython.address(self.record[0]))
        self.low[k], self.high[k] = above, high
        self.queue.push(cython.address(self.record[0]))

    @cython.cfunc
    def is_open(self) -> cython.bint:
        """Bound the box in hand and try its point. Return False if it holds no point below the cutoff."""
        j: Int
        if self.record[0] >= self.cutoff or not self.propagate():
            return False
        self.nodes, self.shrunk = self.nodes + 1, False
        self.linearise()
        consistent: cython.bint = self.lp.solve(self.table, self.slots.shape[0] - 1, self.low, self.high)
        if not consistent:
            if self.lagrangian(0.0) > 0:
                return False
            for j in range(self.slots.shape[0] - 1):
                self.lp.y[j] = 0.0
        for j in range(self.n):
            self.relaxed[j] = (
                self.high[j] if self.lp.t[j] == 1 else self.low[j] + self.lp.t[j] * (self.high[j] - self.low[j])
            )
        if not self.tighten(self.lagrangian(1.0)):
            return False
        free: cython.bint = False
        for j in range(self.n):
            free |= self.slopes[j] == 0 and self.low[j] < self.high[j]
        if not (free and self.try_point(True)):
            self.try_point(False)
        return self.tighten(self.blame())

    def run(self, nodes: Int, cutoff: float) -> Array | None:
        """Search up to so many boxes. Stop at a point below the cutoff that seems feasible, and return it."""
        self.cutoff, self.best, self.found = cutoff, INFINITY, False
        stop: Int = self.nodes + nodes
        while self.queue.count and self.nodes < stop and not self.found:
            self.queue.pop(cython.address(self.record[0]))
            if self.is_open():
                self.branch()
            else:
                self.closed += ldexp(1.0, -cython.cast(cython.int, self.record[1]))
        return np.array(self.point) if self.found else None
