"""Choose the variables that a neighbourhood sets free. Variables that share rows must move together."""

from collections.abc import Callable, Iterator

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.presolve.standard import Standard


class RelatedVariables:
    """This class knows which variables share a row, and offers several `orders` in which to free groups of them."""

    def __init__(self, standard: Standard, rng: Random) -> None:
        self._rng = rng
        graph, self._n = standard.problem.graph, len(standard.lower)
        self._movable = standard.lower < standard.upper
        self._integer = standard.integer | standard.switched
        rows = [graph.variables_of(row.body) for row in standard.problem.rows]
        rows += [list(sos.members) for sos in standard.problem.sos]
        self._rows = [kept for row in rows if len(kept := [k for k in row if self._movable[k]]) > 1]
        integer = self._integer.tolist()
        self._of_integers = [all(integer[k] for k in row) for row in self._rows]
        self._rows_of: list[list[int]] = [[] for _ in range(self._n)]
        for i, row in enumerate(self._rows):
            for k in row:
                self._rows_of[k].append(i)
        self.orders: dict[str, Callable[[Array], Iterator[list[int]]]] = {
            "hubs": self._hubs,
            "rows": self._random_rows,
            "walk": self._walk,
            "active": self._active,
        }

    def _shuffled(self, mask: Array) -> list[int]:
        return list(self._rng.permutation(np.flatnonzero(mask & self._movable)).tolist())

    def _around(self, k: int, only_integers: bool = False) -> list[int]:
        """Return the variables of the rows that hold variable k. `only_integers` skips rows with continuous ones."""
        return [j for i in self._rows_of[k] if self._of_integers[i] or not only_integers for j in self._rows[i]]

    def _hubs(self, x: Array) -> Iterator[list[int]]:
        """Yield a continuous variable with all that share a row with it, such as one unit of a layout or network."""
        for k in self._shuffled(~self._integer):
            near = self._around(k)
            if self._integer[near].any() or not self._integer.any():
                yield near

    def _random_rows(self, x: Array) -> Iterator[list[int]]:
        for i in self._rng.permutation(len(self._rows)).tolist():
            yield self._rows[i]

    def _walk(self, x: Array) -> Iterator[list[int]]:
        """Yield the rows of a connected region, which grows through short rows first."""
        seen: set[int] = set()
        reached: set[int] = set()  # variables
        for first in self._shuffled(self._movable):
            frontier = list(self._rows_of[first])
            while frontier:
                picks = self._rng.integers(len(frontier), size=2).tolist()
                i = frontier.pop(min(picks, key=lambda j: len(self._rows[frontier[j]])))
                if i not in seen:
                    seen.add(i)
                    new = [k for k in self._rows[i] if k not in reached]
                    reached.update(new)
                    frontier += [j for k in new for j in self._rows_of[k] if j not in seen]
                    yield self._rows[i]

    def _active(self, x: Array) -> Iterator[list[int]]:
        """Yield each nonzero integer with the integers that could take its place, as in an assignment."""
        for k in self._shuffled(self._integer & (x != 0)):
            yield [k, *self._around(k, only_integers=True)]

    def choose(self, order: str, x: Array, counted: Array, count: int) -> Array:
        """Return a mask of variables to free, taken in that order, of which about `count` are `counted` ones."""
        counted = counted & self._movable
        if count >= counted.sum():
            return self._movable.copy()
        chosen, counts, total, free = set[int](), counted.tolist(), 0, np.zeros(self._n, bool)
        for group in self.orders[order](x):
            new = [k for k in dict.fromkeys(group) if k not in chosen]
            if sum(counts[k] for k in new) > 2 * count + 4:
                new = self._rng.permutation(new)[: 2 * count + 4].tolist()
            chosen.update(new)
            total += sum(counts[k] for k in new)
            if total >= count:
                break
        free[list(chosen)] = True
        free[self._shuffled(counted & ~free)[: max(0, count - total)]] = True
        return free
