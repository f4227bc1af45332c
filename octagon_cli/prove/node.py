"""Define a node of branch and bound, whose methods let the witness watch each change of its box, cuts and bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.sweeps import Sweeps
from octagon_cli.presolve.terms import Sides
from octagon_cli.relax.factorable import Factorable
from octagon_cli.relax.lp import WarmStart
from octagon_cli.state.witness import Witness, WitnessLost
from octagon_cli.trees.tree import Tree, partition

Change = tuple[int, float, float]  # a slot and its new ends


class Watch(NamedTuple):
    """A watch holds the witness, with its value in every slot and column."""

    witness: Witness
    slots: Array
    columns: Array
    rounding: Array  # the rounding error that each slot's value may have


class Origin(NamedTuple):
    """An origin records the branching that made a node, for the pseudocosts."""

    slot: int
    way: int  # 0 down, 1 up
    distance: float
    bound: float  # the parent's bound


@dataclass(eq=False, slots=True)
class Node:
    """A node is a box of the slots, with a bound on the objective in it.

    The lower bound sorts first, then the deeper node.
    """

    sweeps: Sweeps
    box: Array  # shared with its sibling until `open`
    bound: float = -math.inf
    watch: Watch | None = None  # while the witness lies in this node
    depth: int = 0
    changes: Sequence[Change] = ()  # the branching's bound changes, which `open` imposes
    start: WarmStart | None = None
    point: Array | None = None  # the parent's relaxed slots
    origin: Origin | None = None

    def __lt__(self, other: "Node") -> bool:
        return (self.bound, -self.depth) < (other.bound, -other.depth)

    @property
    def bytes(self) -> int:
        """This estimates the node's memory, with half of what it shares with its sibling."""
        return 500 + (3 * self.box.nbytes // 2 + (self.start.bytes if self.start else 0)) // 2

    def child(self, changes: Sequence[Change], origin: Origin | None = None) -> "Node":
        """Return a child with these bound changes, which shares this node's box until it is opened."""
        watch = self.watch
        inside = watch and all(low <= watch.slots[slot] <= high for slot, low, high in changes)
        return Node(
            self.sweeps, self.box, self.bound, watch if inside else None, self.depth + 1, changes, origin=origin
        )

    def divided(self, children: Sequence["Node"]) -> None:
        """Check that the witness, if it lies in this node, lies in one of the children."""
        if self.watch and not any(child.watch for child in children):
            raise WitnessLost("branching", "it lies in no child")

    def _watched(self, step: str, alive: bool) -> bool:
        """Check that the named step has left the witness in the box, and return `alive`."""
        if self.watch:
            self.watch.witness.check_box(step, self.watch.slots, self.box if alive else None, self.watch.rounding)
        return alive

    def open(self) -> bool:
        """Give the node a box of its own, and propagate its bound changes. Return False if no point is left."""
        self.box, changes, self.changes = self.box.copy(), self.changes, ()
        return all(self.impose("propagation", *change) for change in changes)

    def impose(self, step: str, slot: int, low: float, high: float) -> bool:
        """Restrict a slot to [low, high], and propagate. Return False if no point is left."""
        return self._watched(step, self.sweeps.impose(self.box, slot, low, high))

    def intersect(self, step: str, box: Array) -> bool:
        """Intersect the node's box with another, and propagate. Return False if no point is left."""
        return self._watched(step, self.sweeps.propagate(self.box, box))

    def cut_off(self, objective: int, cutoff: float) -> bool:
        """Propagate the cutoff as a bound on the objective's slot. Return False if no point is left.

        The witness is kept whatever its value, since a good incumbent would otherwise hide every fault.
        """
        if self.watch:
            cutoff = max(cutoff, self.watch.witness.value + 1e-7 * max(1.0, abs(self.watch.witness.value)))
        return self.impose("propagation of the cutoff", objective, -math.inf, cutoff)

    def added(self, step: str, rows: Rows, first: int) -> None:
        """Check that the witness satisfies the new cuts, which are the rows from `first` on."""
        if self.watch:
            self.watch.witness.check_rows(step, self.watch.columns, rows, first)

    def banded(self, tree: Tree, inputs: Array, lower: Array, upper: Array, output: int, sides: Sides) -> None:
        """Check that the witness's `output` slot lies in the band of a tree on the unit cube of the `inputs` slots."""
        if self.watch:
            u = (self.watch.slots[inputs] - lower) / (upper - lower)
            leaf = next(leaf for leaf, rows in partition(tree, u[None]) if len(rows))
            band = np.where(sides, (-leaf.below, leaf.above), (-np.inf, np.inf)) + leaf.weights @ u + leaf.intercept
            self.watch.witness.check_box("a proven band", self.watch.slots[[output]], band[:, None])

    def check_bound(self, step: str, bound: float) -> None:
        """Check that a bound from the named step does not cut off the witness."""
        if self.watch:
            self.watch.witness.check_bound(step, bound)

    def raise_bound(self, step: str, bound: float) -> None:
        """Raise the node's bound to the given one if that is higher, after checking it against the witness."""
        self.check_bound(step, bound)
        self.bound = max(self.bound, bound)


def root_node(model: Factorable, witness: Witness | None) -> Node | None:
    """Return the root node, or None if intervals leave no point.

    A witness is first checked against the lifted model.
    """
    watch = None
    if witness:
        slots = witness.on(model.tape)
        watch = Watch(witness, slots, slots[model.columns.slots], witness.rounding(model.tape))
        witness.check_box("lifting", slots, model.box, watch.rounding)
        witness.check_rows("lifting", watch.columns, model.rows)
        witness.check_bound("lifting", float(np.nan_to_num(watch.columns) @ model.cost + model.constant))
    return None if model.box is None else Node(model.sweeps, model.box.copy(), watch=watch)
