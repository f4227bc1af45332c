"""Compute the sparse Jacobian of a tape at one point, without CasADi. An entry is NaN where there is no slope."""

from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.program import CODES, Layout, Program
from octagon_cli.model.tape import Tape

NEAR = 1e-6  # share of max(1, |argument|) within which a point lies on a kink or a jump


class Entries(NamedTuple):
    """These are the entries of a sparse Jacobian: each is the slope of one root of the tape by one variable."""

    root: Array
    variable: Array
    slope: Array


def _on_edge(layout: Layout, values: Array) -> Array:
    """Return for each slot whether it is an operator at its kink or jump."""
    found = np.zeros(len(values), bool)
    for op in ("abs", "step", "max", "floor"):
        slots = np.flatnonzero(layout.code == CODES[op])
        a = values[layout.args[layout.start[slots]]]
        edge = values[layout.args[layout.start[slots] + 1]] if op == "max" else np.round(a) if op == "floor" else 0.0
        found[slots] = np.abs(a - edge) <= NEAR * np.maximum(1, np.abs(a))
    return found


def _partials(layout: Layout, values: Array) -> Array:
    """Return the derivative of each slot by each of its arguments.

    One reverse sweep gives them all, on a program that sums the slots and gives each its own copy of its arguments.
    """
    count, size = len(layout.args), len(values)
    apart = Layout(
        np.concatenate([np.full(count, CODES["var"]), layout.code, [CODES["sum"]]]),
        np.concatenate([np.zeros(count, int), layout.start, [count + size]]),
        np.arange(count + size),
        np.append(layout.weights, np.ones(size)),
        np.zeros(count + size + 1),
    )
    partials = Program(apart).differentiate(np.concatenate([values[layout.args], values, [0]])[None], count + size)
    return np.where(np.repeat(_on_edge(layout, values), np.diff(layout.start)), np.nan, partials[0, :count])


def _merged(root: Array, slot: Array, slope: Array, size: int) -> tuple[Array, Array, Array]:
    """Add up the slopes of entries that have the same root and slot."""
    keys, places = np.unique(root * size + slot, return_inverse=True)
    return keys // size, keys % size, np.bincount(places, slope, len(keys))


def jacobian(tape: Tape, values: Array) -> Entries:
    """Return the Jacobian of the tape's roots, given the values of all slots.

    By the chain rule, each pass replaces an entry's slot by its arguments, until only variables are left.
    """
    layout, size = tape.layout, len(values)
    partials, arity = _partials(layout, values), np.diff(layout.start)
    # A branch that is not taken may be undefined. The test of a choice stays, as it may be about to jump.
    choices = layout.start[:-1][layout.code == CODES["if"]]
    taken = np.ones(len(partials), bool)
    taken[choices + 1], taken[choices + 2] = partials[choices + 1] != 0, partials[choices + 2] != 0
    variable = np.full(size, -1)
    variable[tape.variable_slots] = tape.variables
    root, slot, slope = np.arange(len(tape.roots)), tape.roots, np.ones(len(tape.roots))
    arrived = []
    while len(slot):
        done, count = variable[slot] >= 0, arity[slot]
        arrived.append((root[done], slot[done], slope[done]))
        owner = np.repeat(np.arange(len(slot)), count)
        arg = np.arange(len(owner)) + (layout.start[slot] - np.cumsum(count) + count)[owner]
        owner, arg = owner[taken[arg]], arg[taken[arg]]
        root, slot, slope = _merged(root[owner], layout.args[arg], slope[owner] * partials[arg], size)
    roots, slots, slopes = map(np.concatenate, zip(*arrived))
    root, slot, slope = _merged(roots, slots, slopes, size)
    return Entries(root, variable[slot], np.where(np.isfinite(slope), slope, np.nan))
