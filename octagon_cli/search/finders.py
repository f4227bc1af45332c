"""The table of finders, and how they share their work."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

from octagon_cli import tuning
from octagon_cli.find.deep_trees import DeepTrees
from octagon_cli.find.hopping import BasinHopping
from octagon_cli.find.interface import Finder, FinderContext, NothingLeft
from octagon_cli.find.local_search import LocalSearch
from octagon_cli.find.neighbourhoods import Neighbourhoods
from octagon_cli.find.starts import ExtraStarts
from octagon_cli.find.tree_mio import WholeBox
from octagon_cli.state import work
from octagon_cli.state.shares import Share

FINDERS: Sequence[Callable[[FinderContext], Finder]] = (
    LocalSearch,
    ExtraStarts,
    BasinHopping,
    DeepTrees,
    WholeBox,
    Neighbourhoods,
)


class Finders:
    """They share their work by what each has cost and gained. They are made at their first turn."""

    def __init__(self, make_context: Callable[[], FinderContext]) -> None:
        self._make_context = make_context
        self.work, self._gained_at, self._idle, self._nothing_left = 0.0, 0.0, 0, False

    @cached_property
    def _context(self) -> FinderContext:
        return self._make_context()

    @cached_property
    def _shares(self) -> dict[Finder, Share]:
        finders = [make(self._context) for make in FINDERS]
        return {finder: Share(finder.weight) for finder in finders if finder.weight}

    @property
    def ready(self) -> bool:
        return not self.work or (not self._nothing_left and any(not finder.exhausted for finder in self._shares))

    @property
    def gaining(self) -> bool:
        return self.ready and self.work < 1.25 * self._gained_at

    @property
    def waited(self) -> float:
        """The work since the last gain, in units of what makes a stall. A first point is worth a longer wait."""
        if not self.work or not self.ready:
            return math.inf if self.work else 0.0
        standard, incumbents = self._context.standard, self._context.incumbents
        wait = (
            0.8 + 0.07 * self._context.tree_terms + 0.4 * int(standard.choices.sum()) + 3.0 * bool(standard.functions)
        )
        patience = min(wait, 60.0) * (1 if incumbents.incumbent else 10)
        return min((self.work - self._gained_at) / max(patience, self._gained_at), self._idle / tuning.STALL_ROUNDS)

    def step(self) -> None:
        budget, incumbents = self._context.budget, self._context.incumbents
        before, best = budget.work, incumbents.best
        budget.spend(work.ROUND)
        ready = {finder: share for finder, share in self._shares.items() if not finder.exhausted}
        if ready:
            finder, share = min(ready.items(), key=lambda entry: entry[1].claim + entry[0].delay)
            try:
                finder.step()
            except NothingLeft:
                self._nothing_left = True
            gained = bool(incumbents.best and best and incumbents.best.improves_on(best))
            share.charge(budget.work - before, gained and share.claim + finder.delay > 0)
            self._idle = 0 if gained else self._idle + 1
        self.work += budget.work - before
        self._gained_at = self._gained_at if self._idle else self.work
