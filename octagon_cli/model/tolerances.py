"""Decide what a row's violation is measured against, where its right side gives no fair scale.

A violation is usually measured over max(1, |right side|). That would swallow a row whose terms are all tiny, or one
whose right side is large only because its squares were multiplied out. Such a row is measured over how much it changes
near the point instead. A row with huge terms is allowed their rounding.
"""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.magnitudes import estimated_exponents
from octagon_cli.model.program import CODES
from octagon_cli.model.tape import Tape

SWALLOWED = 1e-3  # a change below this share of the usual scale takes its place
ROUNDING = 4.5e-16  # error allowed in a row's value, as a share of its terms: two units in their last place
# Rounding is allowed up to this share of the row's largest weight, so that no far point passes for its size alone.
LARGEST_ROUNDING = 1e-3
LONG_STEP = 3.0  # with no step above so many units, steps of one unit would tell nothing new
TINY = 4  # a variable whose likely size is below 2^−4 moves by that size, and not by 1
FEW = 100.0  # the units that a variable moves at most, for the strict measure of a violation
SHORT = 0.01  # the share of a step over which a row's slope is measured
GOLDEN = 0.6180339887498949  # its multiples spread evenly modulo 1


class IntegerTerms:
    """This finds the summands of each row that depend on no continuous variable.

    They count as part of its right side.
    """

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
        """Return each row's value as two parts, summed apart: the rest, and the integer terms with the constant."""
        if not self.rows.size:
            return values, 0.0
        with np.errstate(invalid="ignore", over="ignore"):
            parts = np.bincount(self._owner, self._weights * slots[self._args], 2 * len(self.rows))
        rest, moved = values.copy(), np.zeros(len(values))
        rest[self.rows], moved[self.rows] = parts[::2], parts[1::2] + self._constants
        return rest, moved


def scale_of(usual: Array, change: Array) -> Array:
    """Return the scale of a violation, given the usual one and the change nearby. A change of 0 tells nothing."""
    return np.where((change > 0) & (change < SWALLOWED * usual), change, usual)


class _Summands(NamedTuple):
    """These are the terms whose rounding is allowed, and the most rounding that is allowed in each row."""

    row: Array
    slot: Array
    weight: Array
    cap: Array


class Tolerances:
    """This measures the change nearby and the rounding of the rows of a tape, which are all its roots but the last."""

    def __init__(
        self, tape: Tape, lower: Array, upper: Array, integer: Array, sides: tuple[Array, Array], in_sos: list[int]
    ) -> None:
        self._tape, self._lower, self._upper, self._roots = tape, lower, upper, tape.roots[:-1]
        self._integer, self._sides, self._in_sos = integer, sides, in_sos
        self._continuous = ~integer & (lower < upper)
        self._simulated = any(tape.function(s).simulation for s in tape.call_slots.tolist())  # none is run for a scale
        # One move raises every variable, and the others mix the signs, so that no row is flat along all of them.
        phases = np.outer([1, 3, 7], np.arange(1, len(lower) + 1)) * GOLDEN % 1
        self._moves = np.where(phases < 0.5, 0.5 + phases, -phases)
        self._moves[0] = np.abs(self._moves[0])

    @cached_property
    def _sizes(self) -> Array:
        """These are the likely sizes of the tiny variables, and 1 for the others."""
        with np.errstate(invalid="ignore"):
            exponents = estimated_exponents(self._tape, self._upper - self._lower, self._integer, self._sides)
        return np.where(self._continuous & (exponents < -TINY), 2.0**exponents, 1.0)

    def _units(self, x: Array) -> Array:
        """Return each variable's unit at x: its likely size or its value, whichever is larger, and at most 1."""
        return np.asarray(np.clip(np.abs(x), self._sizes, 1.0))

    def steps(self, x: Array) -> Array:
        """Return how far each variable moves to the points that count as nearby.

        That is its unit, or a tenth of its distance from the point of its box that is nearest to 0. It is less in a
        narrow box.
        """
        with np.errstate(invalid="ignore"):
            extent, width = np.abs(x - np.clip(0.0, self._lower, self._upper)), self._upper - self._lower
            step = np.maximum(np.minimum(width, self._units(x)), 0.1 * extent)
        return np.where(width > 0, np.maximum(step, 0.01 * np.minimum(np.abs(x), 1.0)), 0.0)

    def nearby(self, x: Array, share: Array | float = 1.0) -> Array:
        """Return a few points at about that share of the variables' steps from x. A move turns round at a bound."""
        moves = self._moves * (share * self.steps(x))
        return np.where((x + moves < self._lower) | (x + moves > self._upper), x - moves, x + moves)

    def changes(self, x: Array, values: Array) -> Array:
        """Return the most by which each row differs from its value at x, at a few points nearby; 0 if unknown.

        The steps are far too long where a variable is shifted far from 0. Shorter steps then count in two cases.
        """
        if self._simulated:
            return np.zeros(len(self._roots))
        units, step, points = self._units(x), self.steps(x), self.nearby(x)
        change, curved = self._largest_change(points, values), np.zeros(len(values), bool)

        change_within = partial(self._change_within, x, values, step)
        if (step > LONG_STEP * units).any():
            # A row whose slope explains less than half of its change is near the centre of a far square.
            curved = self._largest_change(x + SHORT * (points - x), values) < 0.5 * SHORT * change
        if curved.any():
            by_units = change_within(units)
            change = np.where(curved & (by_units > 0), np.minimum(by_units, change), change)
        if change.max(initial=0.0) * SWALLOWED > 1:
            # Beside a far variable the fit overrates a tiny one, so here no variable moves by more than its value.
            closer = change_within(np.abs(x))
            if curved.any():
                closer = np.where(curved, change_within(np.minimum(np.abs(x), units)), closer)
            change = scale_of(change, np.maximum(closer, 1.0))
        return change if change.all() else np.where(change > 0, change, self._plateau_scales)

    def changes_over_short_steps(self, x: Array, values: Array) -> Array:
        """Return the most by which each row changes if no variable moves by more than FEW units; 0 if unknown."""
        if self._simulated:
            return np.zeros(len(self._roots))
        return self._change_within(x, values, self.steps(x), FEW * self._units(x))

    def _change_within(self, x: Array, values: Array, step: Array, longest: Array) -> Array:
        share = np.divide(longest, step, out=np.ones(len(x)), where=longest < step)
        return self._largest_change(self.nearby(x, share), values)

    def _largest_change(self, points: Array, values: Array) -> Array:
        """Return the most by which each row differs from its given value at any of the points."""
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray(np.fmax.reduce(np.abs(self._tape.values(points)[:, :-1] - values), initial=0.0))

    def _moved_by(self, variables: Array) -> Array:
        """Return which slots depend on any of the marked variables."""
        tape, layout = self._tape, self._tape.layout
        owner, moving = np.repeat(np.arange(len(tape.nodes)), np.diff(layout.start)), [False] * len(tape.nodes)
        for slot in tape.variable_slots[variables[tape.variables]].tolist():
            moving[slot] = True
        for slot, arg in zip(owner.tolist(), layout.args.tolist()):
            moving[slot] |= moving[arg]
        return np.array(moving, bool)

    @cached_property
    def _plateau_scales(self) -> Array:
        """These stand for the change of a row that is flat nearby: 1, or its side if that is less. A constant has 0."""
        sides = np.abs(self._sides)
        least = np.where(sides > 0, sides, 1.0).min(axis=0, initial=1.0)
        return np.where(self._moved_by(self._lower < self._upper)[self._roots], least, 0.0)

    @cached_property
    def _summands(self) -> _Summands:
        tape, layout = self._tape, self._tape.layout
        owner, moving = np.repeat(np.arange(len(tape.nodes)), np.diff(layout.start)), self._moved_by(self._continuous)
        counts = np.where(layout.code == CODES["sum"], np.diff(layout.start), 0)[self._roots]
        row = np.repeat(np.arange(len(counts)), counts)
        entries = np.arange(len(row)) + (layout.start[self._roots] - np.cumsum(counts) + counts)[row]
        slot, weight, largest = layout.args[entries], np.abs(layout.weights[entries]), np.zeros(len(counts))
        np.maximum.at(largest, row, weight * moving[slot])
        objective = tape.roots[-1]
        shared = objective in self._roots or objective in layout.args
        in_linear_objective = (owner == objective) & (layout.code[owner] == CODES["sum"]) & (not shared)
        uses = np.bincount(np.append(layout.args[~in_linear_objective], self._roots), minlength=len(moving))
        free, alone = self._continuous & np.isinf(self._lower) & np.isinf(self._upper), np.zeros(len(moving), bool)
        free[self._in_sos] = False
        alone[tape.variable_slots] = free[tape.variables]
        defining = np.bincount(row, (alone & (uses == 1))[slot], len(counts)) > 0
        defining &= uses[self._roots] == 1  # equal rows share their node
        counted = moving[slot] | defining[row]
        cap = np.where(defining, np.inf, LARGEST_ROUNDING * largest)
        return _Summands(row[counted], slot[counted], weight[counted], cap)

    def rounding(self, slots: Array) -> Array:
        """Return how far each row may be off because its terms have only 53 bits.

        Only the terms that a continuous variable moves count, so that a big M and an equality of integers stay exact.
        All count in a row that defines a free variable of no other row, since that variable can take up any error.
        """
        row, slot, weight, cap = self._summands
        with np.errstate(invalid="ignore", over="ignore"):
            sizes = np.bincount(row, weight * np.abs(slots[slot]), len(cap))
        return np.asarray(np.where(np.isfinite(sizes), np.minimum(ROUNDING * sizes, cap), 0.0))
