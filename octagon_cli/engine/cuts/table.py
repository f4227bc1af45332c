"""List the separators of the root, and run one round of them."""

from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.engine.account import Account
from octagon_cli.engine.cuts.aggregation import aggregated_rounding, knapsack_covers
from octagon_cli.engine.cuts.cliques import CliqueTable
from octagon_cli.engine.cuts.generation import Generation
from octagon_cli.engine.cuts.gomory import gomory_cuts
from octagon_cli.engine.lp.persistent import PersistentLp
from octagon_cli.engine.watch import Watch
from octagon_cli.model.rows import Rows
from octagon_cli.state import work


class Round(NamedTuple):
    """This is what a separator is given. It appends to `generation.cuts`, and returns the work that it did itself."""

    generation: Generation
    lp: PersistentLp
    x: Array
    cliques: CliqueTable
    implied: Rows  # the implied bounds that probing found
    allowed: float  # the work that one separator may take


def _implied_bounds(given: Round) -> float:
    given.generation.cuts.extend(given.implied, np.flatnonzero(given.implied.violations(given.x) > 1e-4))
    return work.SIMPLEX_ENTRY * 10 * len(given.implied)


SEPARATORS: dict[str, Callable[[Round], float | None]] = {
    "implied bounds": _implied_bounds,
    "cliques": lambda given: work.CLIQUE_STEP * given.cliques.separate(given.x, given.generation.cuts),
    "knapsack covers": lambda given: knapsack_covers(given.generation, given.lp.fixed, given.allowed),
    "MIR and flow covers": lambda given: aggregated_rounding(given.generation, given.lp.fixed, given.allowed),
    "Gomory cuts": lambda given: gomory_cuts(given.generation, given.lp, given.allowed),
}
DEAR = {"Gomory cuts"}  # these wait until a first tree has shown that the model is hard


class Separators:
    """These are the separators that are switched on, with their accounts and what probing has told them."""

    def __init__(self, integral: Array, watch: Watch | None, without: Container[str]) -> None:
        self._integral, self._watch = integral, watch
        self.accounts = [Account(name) for name in SEPARATORS if name not in without]
        self.cliques, self.implied = CliqueTable(), Rows()

    def separate(self, lp: PersistentLp, ends: Array, x: Array, allowed: float, thorough: bool) -> tuple[Rows, float]:
        """Return cuts that the point x of the root's LP violates, and the work that they took."""
        rows = lp.rows.take()
        rows.extend(self.implied, np.flatnonzero(self.implied.violations(x) > -1e-6))  # as variable bounds
        generation, spent = Generation(rows, ends, self._integral, x), work.CUT_ROUND
        given = Round(generation, lp, x, self.cliques, self.implied, allowed)
        for account in self.accounts:
            if account.name in DEAR and not thorough:
                continue
            first = len(generation.cuts)
            account.start()
            spent += SEPARATORS[account.name](given) or 0.0
            account.stop(len(generation.cuts) - first)
            if self._watch:
                self._watch.check_rows(account.name, generation.cuts, first)
        return generation.cuts, spent + generation.spent
