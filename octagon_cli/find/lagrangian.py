"""This is the compiled kernel of basin hopping: an augmented Lagrangian, minimised in a box by projected L-BFGS."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, copysign, fabs, floor, isfinite, sqrt
from cython.cimports.octagon_cli.kernel_types import Flags, Int, Ints, Matrix, Reals
from cython.cimports.octagon_cli.model.program import SUM, Program

from octagon_cli.arrays import Array
from octagon_cli.model.program import CODES
from octagon_cli.model.tape import Tape

MEMORY = cython.declare(Int, 6)  # pairs that L-BFGS keeps
SQR, MUL = cython.declare(Int, CODES["sqr"]), cython.declare(Int, CODES["mul"])


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _dot(a: cython.p_double, b: cython.p_double, n: Int) -> float:
    even: float = a[n - 1] * b[n - 1] if n % 2 else 0.0
    odd: float = 0.0
    k: Int
    for k in range(0, n - 1, 2):  # two sums, which the processor overlaps
        even, odd = even + a[k] * b[k], odd + a[k + 1] * b[k + 1]
    return even + odd


@cython.cfunc
@cython.exceptval(check=False)
@cython.nogil
def _add(a: cython.p_double, factor: float, b: cython.p_double, n: Int) -> cython.void:
    """Add factor·b to a, in place."""
    k: Int
    for k in range(n):
        a[k] += factor * b[k]


@cython.final
@cython.cclass
class Lagrangian(Program):
    """This class minimises the augmented Lagrangian of a tape, over its variables, each in its own unit.

    The function is w₀·f + Σ ρ/2·dist(wᵢ·gᵢ + λᵢ/ρ, wᵢ·[least, most])² − λᵢ²/2ρ. The tape's roots are the rows g, then
    the objective f. An integer with the fraction t adds μ·t·(1 − t).
    """

    n: Int
    m: Int
    inner: Ints  # the slots that are computed
    slots: Ints  # the slot of each variable
    roots: Ints
    least: Reals
    most: Reals
    units: Reals
    weight: Reals  # the scale factor w of each root
    multipliers: Reals
    updated: Reals  # the next multipliers, by the last evaluation
    integers: Ints  # the positions of the integers among the variables
    rho: float
    mu: float
    fractional: float  # the largest t·(1 − t) of an integer, at the last evaluation
    v: Reals
    adjoint: Reals
    reached: Flags
    steps: Matrix
    changes: Matrix  # the gradient's change over each of the `steps`
    room: Matrix
    violation = cython.declare(cython.double, visibility="readonly")  # the largest weighted violation of a row
    functions = cython.declare(Int, visibility="readonly")  # how many slots are neither sums nor products
    evaluations = cython.declare(Int, visibility="readonly")

    def __init__(self, tape: Tape, least: Array, most: Array, integer: Array) -> None:
        Program.__init__(self, tape.layout)
        self.slots, self.roots, self.least, self.most = tape.variable_slots, tape.roots, least, most
        self.inner = np.flatnonzero((tape.layout.code >= 0) | (tape.layout.code == SUM))
        self.functions = np.count_nonzero(~np.isin(tape.layout.code[self.inner], (SUM, SQR, MUL)))
        self.integers = np.flatnonzero(integer[tape.variables])
        self.n, self.m = len(tape.variables), len(least)
        self.v, self.adjoint = np.array(tape.layout.constant), np.zeros(self.size)
        self.reached = np.zeros(self.size, np.uint8)
        self.multipliers, self.updated = np.zeros(self.m + 1), np.zeros(self.m + 1)
        self.steps, self.changes = np.zeros((MEMORY, self.n)), np.zeros((MEMORY, self.n))
        self.room = np.zeros((4, self.n))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def forward(self, u: cython.p_double) -> cython.void:
        """Evaluate every slot of the tape at the scaled point u."""
        v: cython.p_double = cython.address(self.v[0])
        j: Int
        k: Int
        for k in range(self.n):
            v[self.slots[k]] = u[k] * self.units[k]
        for j in range(self.inner.shape[0]):
            slot: Int = self.inner[j]
            first: Int = self.start[slot]
            if self.code[slot] == SUM:
                total: float = self.constant[slot]
                for k in range(first, self.start[slot + 1]):
                    total += self.weights[k] * v[self.args[k]]
                v[slot] = total
            elif self.code[slot] == SQR or self.code[slot] == MUL:
                v[slot] = v[self.args[first]] * v[self.args[self.start[slot + 1] - 1]]
            else:
                v[slot] = self.compute(slot, v)
        self.evaluations += 1

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def value(self, u: cython.p_double) -> float:
        """Return the function's value at u, or ∞ if it is undefined. Store the next multipliers and the violation."""
        self.forward(u)
        total: float = self.weight[self.m] * self.v[self.roots[self.m]]
        worst: float = 0.0
        i: Int
        for i in range(self.m):
            g: float = self.v[self.roots[i]]
            w: float = self.weight[i]
            above: float = self.multipliers[i] + self.rho * w * (g - self.most[i])
            below: float = self.multipliers[i] + self.rho * w * (g - self.least[i])
            self.updated[i] = above if above > 0 else below if below < 0 else 0.0 * g
            total += (self.updated[i] ** 2 - self.multipliers[i] ** 2) * (0.5 / self.rho)
            worst = max(worst, w * max(g - self.most[i], self.least[i] - g))
        self.updated[self.m], self.violation, self.fractional = 1.0, worst, 0.0
        for i in range(self.integers.shape[0]):
            g = self.v[self.slots[self.integers[i]]]
            w = (g - floor(g)) * (1 - g + floor(g))
            total, self.fractional = total + self.mu * w, max(self.fractional, w)
        return total if isfinite(total) else INFINITY

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def gradient(self, out: cython.p_double) -> cython.void:
        """Write the gradient at the last evaluated point to `out`, by a reverse sweep.

        It is that of Σ updated·weight·root and the integers' penalty, so rows that hold cost nothing.
        """
        v: cython.p_double = cython.address(self.v[0])
        adjoint: cython.p_double = cython.address(self.adjoint[0])
        j: Int
        k: Int
        for k in range(self.m + 1):
            adjoint[self.roots[k]] += self.updated[k] * self.weight[k]
        for j in range(self.inner.shape[0] - 1, -1, -1):
            slot: Int = self.inner[j]
            a: float = adjoint[slot]
            if a == 0:
                continue
            if self.code[slot] == SUM:
                for k in range(self.start[slot], self.start[slot + 1]):
                    adjoint[self.args[k]] += a * self.weights[k]
            elif self.code[slot] == SQR or self.code[slot] == MUL:
                left: Int = self.args[self.start[slot]]
                right: Int = self.args[self.start[slot + 1] - 1]
                adjoint[left] += a * v[right]
                adjoint[right] += a * v[left]
            else:
                self.pull_back(slot, v, adjoint, cython.address(self.reached[0]))
            adjoint[slot] = 0.0
        for k in range(self.n):
            a = adjoint[self.slots[k]] * self.units[k]
            out[k], adjoint[self.slots[k]] = a if isfinite(a) else 0.0, 0.0
        for j in range(self.integers.shape[0]):
            k = self.integers[j]
            a = v[self.slots[k]] - floor(v[self.slots[k]] + 0.5)
            out[k] += self.mu * self.units[k] * (copysign(1.0, a) - 2 * a) * (a != 0)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def minimise(self, u: Reals, low: Reals, high: Reals, tolerance: float, stop: Int) -> float:
        """Move u by projected L-BFGS until the projected gradient is within the tolerance, and return the value.

        Variables that press on a bound are held. It also ends when the count of evaluations reaches `stop`, or the line
        search fails.
        """
        n: Int = self.n
        g: cython.p_double = cython.address(self.room[0, 0])
        projected: cython.p_double = cython.address(self.room[1, 0])
        d: cython.p_double = cython.address(self.room[2, 0])
        trial: cython.p_double = cython.address(self.room[3, 0])
        alpha = cython.declare(cython.double[16])
        curvature = cython.declare(cython.double[16])
        count: Int = 0
        gamma: float = 1 / self.rho
        j: Int
        k: Int
        f: float = self.value(cython.address(u[0]))
        self.gradient(g)
        while self.evaluations < stop and f < INFINITY:
            for k in range(n):
                projected[k] = 0.0 if (u[k] <= low[k] and g[k] >= 0) or (u[k] >= high[k] and g[k] <= 0) else g[k]
                d[k] = -projected[k]
            if _dot(d, d, n) < tolerance**2:
                break
            for j in range(count - 1, max(count - MEMORY, 0) - 1, -1):
                k = j % MEMORY
                alpha[k] = _dot(cython.address(self.steps[k, 0]), d, n) / curvature[k]
                _add(d, -alpha[k], cython.address(self.changes[k, 0]), n)
            for k in range(n):
                d[k] *= gamma
            for j in range(max(count - MEMORY, 0), count):
                k = j % MEMORY
                beta: float = _dot(cython.address(self.changes[k, 0]), d, n) / curvature[k]
                _add(d, alpha[k] - beta, cython.address(self.steps[k, 0]), n)
            length: float = 1e-300
            for k in range(n):
                d[k] = d[k] if projected[k] != 0 or low[k] < u[k] < high[k] else 0.0
                length = max(length, fabs(d[k]))
            length = min(1.0, 0.5 / length)
            after: float = INFINITY
            for _ in range(12):
                slope: float = 0.0
                for k in range(n):
                    trial[k] = min(max(u[k] + length * d[k], low[k]), high[k])
                    slope += g[k] * (trial[k] - u[k])
                after = self.value(trial) if slope < 0 else INFINITY
                if after < f + 1e-4 * slope:
                    break
                length *= max(0.1, -0.5 * slope / (after - f - slope))  # the least of a parabola
                after = INFINITY
            if after == INFINITY:
                if not count:
                    break
                count = 0
                continue
            self.gradient(d)
            s: cython.p_double = cython.address(self.steps[count % MEMORY, 0])
            y: cython.p_double = cython.address(self.changes[count % MEMORY, 0])
            for k in range(n):
                s[k], y[k] = trial[k] - u[k], d[k] - g[k] if trial[k] != u[k] else 0.0
                u[k], g[k] = trial[k], d[k]
            f, curvature[count % MEMORY] = after, _dot(s, y, n)
            if curvature[count % MEMORY] > 1e-10 * sqrt(_dot(s, s, n) * _dot(y, y, n)):
                gamma, count = curvature[count % MEMORY] / _dot(y, y, n), count + 1
            else:
                gamma, count = 3 * gamma, 0
        return self.value(cython.address(u[0]))

    def rescale(self, units: Array, weights: Array) -> None:
        """Set the unit of each variable and the weight of each root."""
        self.units, self.weight = units, weights

    def solve(
        self, x: Array, lower: Array, upper: Array, rho: float, mu: float, cutoff: float, evaluations: Int
    ) -> tuple[Array, float]:
        """Run the method of multipliers from x, and return the point and an estimate of its objective.

        It ends when the rows nearly hold, the estimate passes the cutoff, or the evaluations are spent. `violation`
        then tells how nearly the rows hold.
        """
        units = np.asarray(self.units)
        u: Reals = np.clip(x, lower, upper) / units
        low: Reals = lower / units
        high: Reals = upper / units
        stop: Int = self.evaluations + evaluations
        before: float = INFINITY
        tolerance: float = 1e-2
        estimate: float = INFINITY
        self.rho, self.mu, self.multipliers[:] = rho, mu, 0.0
        with cython.nogil:
            while self.evaluations < stop:
                share: Int = self.evaluations + evaluations // 6
                estimate = self.minimise(u, low, high, tolerance, min(stop, share)) / self.weight[self.m]
                done: cython.bint = self.violation < 1e-5 and self.fractional < 1e-4
                if not estimate < INFINITY or (tolerance < 2e-3 and (estimate > cutoff or done)):
                    break
                self.mu *= 3.0 if self.fractional > 1e-4 else 1.0
                self.multipliers[:] = self.updated
                self.rho *= 4.0 if self.violation > max(0.25 * before, 1e-5) else 1.0
                before, tolerance = self.violation, max(0.3 * tolerance, 3e-4)
                if self.rho > 1e6 * rho or self.mu > 1e9:
                    break
        return np.asarray(u) * units, estimate
