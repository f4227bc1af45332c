"""Separate clique cuts: of literals that exclude each other in pairs, at most one is true.

Literal 2·column + state says that the binary column has that state.
"""

from collections import defaultdict

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows

MOST_STARTS = 100  # fractional literals from which a clique is grown, in one round
LONGEST = 200  # a clique is not extended beyond this


class CliqueTable:
    """The table is the conflict graph, with the neighbours of each literal as the bits of an integer."""

    def __init__(self) -> None:
        self._neighbours: dict[int, int] = defaultdict(int)

    def __len__(self) -> int:
        return len(self._neighbours)

    def exclude(self, literal: int, others: list[int]) -> None:
        """Record that none of the others is true while the literal is."""
        bit, bits = 1 << literal, 0
        for other in others:
            self._neighbours[other] |= bit
            bits |= 1 << other
        self._neighbours[literal] |= bits

    def _grown(self, clique: list[int], candidates: int) -> list[int]:
        """Return the clique extended by candidates, each of which is a neighbour of all its literals."""
        while candidates and len(clique) < LONGEST:
            clique.append(candidates.bit_length() - 1)
            candidates &= self._neighbours[clique[-1]]
        return clique

    def separate(self, x: Array, cuts: Rows) -> int:
        """Append the cuts of cliques that are grown greedily by their values at x, and return the number of steps."""
        literals = np.fromiter(self._neighbours, int, len(self._neighbours))
        values = np.where(literals % 2, x[literals // 2], 1 - x[literals // 2])
        order = np.argsort(-values, kind="stable")
        ranked = [(k, v) for k, v in zip(literals[order].tolist(), values[order].tolist()) if 1e-6 < v < 1 - 1e-6]
        covered, steps = set[int](), len(literals)
        for first, total in ranked[:MOST_STARTS]:
            if first in covered:
                continue
            clique, candidates, steps = [first], self._neighbours[first], steps + len(ranked)
            for literal, value in ranked:
                if candidates >> literal & 1:
                    clique.append(literal)
                    total, candidates = total + value, candidates & self._neighbours[literal]
            if total > 1.01:
                covered.update(clique)
                clique = self._grown(clique, candidates)
                weights = {literal // 2: 2.0 * (literal % 2) - 1 for literal in clique}
                cuts.add(weights, upper=1 - sum(weight < 0 for weight in weights.values()))
        return steps
