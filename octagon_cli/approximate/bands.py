"""Build regression trees whose bands are proven, so that their disjunction loses no point of an operator's graph."""

from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.trees.tree import Leaf, Split, Tree, graft, partition

EDGE = 0.15  # a split keeps this share of the leaf's width from its ends
PADDING = 2e-9  # added to each band, to cover the weights that a disjunction drops


class ProvenTree:
    """This tree splits the unit cube of an operator's arguments along the axes, so each leaf is a box."""

    def __init__(self, operator: Any, box: Array, integral: Array, sides: tuple[bool, bool]) -> None:
        """`box` has the low and high end of each argument. Arguments that are fixed there are no inputs of the tree."""
        self._operator, self._integral, self._sides = operator, integral, sides
        self.moving = np.flatnonzero(box[:, 0] < box[:, 1])
        self.lower, self.upper = box[self.moving].T
        self._boxes: dict[Leaf, Array] = {}
        self.tree: Tree = self._leaf(box)

    @property
    def leaves(self) -> list[Leaf]:
        return list(self._boxes)

    def _leaf(self, box: Array) -> Leaf:
        """Make and record the leaf of a box. Its band is what the operator's rule proves of f − plane there."""
        centre, operator = box.mean(axis=1), self._operator
        if len(self.moving) == 1:  # the chord
            ends = operator.values(*box)[0]
            slopes = np.zeros(len(box))
            slopes[self.moving] = np.nan_to_num((ends[1] - ends[0]) / np.ptp(box[self.moving]), posinf=0.0, neginf=0.0)
        else:
            slopes = np.nan_to_num(operator.values(*centre)[1:], posinf=0.0, neginf=0.0) * (box[:, 0] < box[:, 1])
        least, most = (side * operator.plane(box, centre, side, side * slopes)[1] for side in (1, -1))
        middle = least if self._sides[0] else most
        offset = float(slopes[self.moving] @ self.lower)
        padding = PADDING + 1e-14 * abs(offset)
        leaf = Leaf(
            slopes[self.moving] * (self.upper - self.lower),
            middle + offset,
            middle - least + padding,
            most - middle + padding,
        )
        self._boxes[leaf] = box
        return leaf

    def split(self, x: Array) -> bool:
        """Split the leaf in which the arguments x lie across its widest side, and return whether that was done.

        The tree stays as it is if the leaf is too narrow, or if a half would have no usable band.
        """
        width = self.upper - self.lower
        u = np.clip((x[self.moving] - self.lower) / width, 0, 1)
        leaf = next(leaf for leaf, rows in partition(self.tree, u[None]) if len(rows))
        box = self._boxes[leaf]
        shares = np.ptp(box[self.moving], axis=1) / width
        axis = int(shares.argmax())
        k, (low, high) = self.moving[axis], box[self.moving[axis]]
        place = float(np.clip(x[k], low + EDGE * (high - low), high - EDGE * (high - low)))
        halves = [box.copy(), box.copy()]
        halves[0][k, 1] = halves[1][k, 0] = place
        if self._integral[k]:  # the band need not hold between two integers
            halves[0][k, 1], halves[1][k, 0], place = np.floor(place), np.floor(place) + 1, np.floor(place) + 0.5
        if shares[axis] < 1e-5:
            return False
        left, right = map(self._leaf, halves)
        bands = [
            (new.intercept, new.below if self._sides[0] else 0.0, new.above if self._sides[1] else 0.0, *new.weights)
            for new in (left, right)
        ]
        if not np.abs(np.nan_to_num(bands, nan=np.inf)).max() < 1e7:
            del self._boxes[left], self._boxes[right]
            return False
        del self._boxes[leaf]
        beta = (place - self.lower[axis]) / width[axis]
        self.tree = graft(self.tree, {leaf: Split(np.eye(len(width))[axis], float(beta), left, right)})
        return True
