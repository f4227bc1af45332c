"""Keep the deep tree of a rugged term as a list of leaves, each of which is the convex hull of its own samples."""

from typing import NamedTuple

import numpy as np

from octagon_cli.approximate.learning import Learned, Learner
from octagon_cli.arrays import Array
from octagon_cli.trees.tree import Polyhedron, polyhedra

ACCURATE = 1e-6  # band, over the term's range, below which a leaf is not split
# Slopes by which a leaf's plane is tilted, in bands per width, for one and for two inputs.
TILTS = {1: np.array([[0.0], [2], [-2]]), 2: np.array([[0.0, 0], [2, 0], [-2, 0], [0, 2], [0, -2]])}
# Tilts so steep that they pick the samples at a leaf's corners.
STEEP = {1: np.array([[1e4], [-1e4]]), 2: 1e4 * np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])}


class Piece(NamedTuple):
    """A piece is one leaf of a deep tree, with the few samples that stand for it in the MIO."""

    part: Polyhedron
    U: Array  # the samples that span its hull
    y: Array
    band: float  # the width of the band about the leaf's plane that holds all its samples


class DeepTree:
    """A deep tree approximates a term of one or two inputs by `pieces`, which are split where answers fall."""

    def __init__(self, learned: Learned, learner: Learner, integral: Array, low: float, high: float) -> None:
        """Only leaves with samples between the term's own bounds `low` and `high` are kept."""
        self.learned, self._learner, self._integral, self._ends = learned, learner, integral, (low, high)
        self._range = float(np.ptp(learned.y)) or 1.0
        self._signs = [sign for sign, wanted in zip((1.0, -1.0), learned.term.tree_sides) if wanted]
        self.pieces = self._pieces(polyhedra(learned.tree))

    def _piece(self, part: Polyhedron) -> Piece | None:
        """Sample a leaf and return its piece, or None if no sample is within the term's bounds.

        The piece keeps the samples that lie furthest below or above the leaf's plane, as that is tilted in each
        direction.
        """
        U, y = self._learner.resample(self.learned.function, part, self._integral, 2)
        (low, high), (under, over), p = self._ends, self.learned.term.tree_sides, U.shape[1]
        if not len(U) or (under and y.min() > high) or (over and y.max() < low):
            return None
        if not (under and over):  # beyond that bound the one side leaves nothing to choose
            kept = y <= high if under else y >= low
            U, y = U[kept], y[kept]
        rest = y - U @ part.leaf.weights
        band = float(np.ptp(rest))
        tilted = (U / (np.ptp(U, axis=0) + 1e-12)) @ np.vstack([TILTS[p], STEEP[p]]).T
        rest = (rest / (band + ACCURATE * self._range))[:, None]
        chosen = np.unique([(sign * rest + tilted).argmin(axis=0) for sign in self._signs])
        return Piece(part, U[chosen], y[chosen], band)

    def _pieces(self, parts: list[Polyhedron]) -> list[Piece]:
        return [piece for piece in map(self._piece, parts) if piece]

    def split(self, number: int) -> None:
        """Resample a leaf, and put the leaves of a subtree in its place, unless it is accurate or tiny already."""
        part, U, _, band = piece = self.pieces[number]
        if band > ACCURATE * self._range and np.ptp(U, axis=0).max() > ACCURATE:
            depth = U.shape[1]
            U, y = self._learner.resample(self.learned.function, part, self._integral, depth)
            below = polyhedra(self._learner.regress(U, y, depth)) if len(U) > 1 else []
            parts = [Polyhedron(np.vstack([part.A, p.A]), np.append(part.b, p.b), p.leaf) for p in below]
            self.pieces[number : number + 1] = self._pieces(parts) or [piece]

    def optimistic_samples(self, number: int, share: float) -> tuple[Array, Array]:
        """Return a leaf's samples, with their values moved by that share of its band to the side that helps.

        The shift allows for better points that lie between the samples.
        """
        _, U, y, band = self.pieces[number]
        return U, y - share * band * sum(self._signs)

    def leaf_at(self, point: Array) -> int:
        """Return the number of the leaf that holds a point of the lifted columns, and add the point to its samples."""
        term = self.learned.term
        u, w = self.learned.function.unit(point[list(term.inputs)]), point[term.output]
        number = int(np.argmin([(piece.part.A @ u - piece.part.b).max(initial=-1.0) for piece in self.pieces]))
        piece = self.pieces[number]
        if np.isfinite(w) and np.abs(piece.U - u).max(axis=1).min() > 1e-9:
            self.pieces[number] = piece._replace(U=np.vstack([piece.U, u]), y=np.append(piece.y, w))
        return number
