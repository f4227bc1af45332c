"""Let finders and provers take turns, until the best point meets the bound or both have stalled."""

import math

from octagon_cli import tuning
from octagon_cli.presolve.standard import Standard
from octagon_cli.prove.rays import prove_unbounded
from octagon_cli.result import StopReason
from octagon_cli.search.context import SearchContext
from octagon_cli.search.finders import Finders
from octagon_cli.search.provers import Provers
from octagon_cli.state.bound import Bound, allowed_gap, relative_gap
from octagon_cli.state.budget import OutOfTime
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.scheduler import Scheduler


class Alternation:
    """The alternation shares one searcher's work between its finders and its provers, either of which may be missing.

    Each group's price in the scheduler is the other's share of the work.
    """

    def __init__(self, search: SearchContext, finders: Finders | None, provers: Provers | None) -> None:
        self._search, self._finders, self._provers = search, finders, provers
        self._effort, self._proving = search.settings.effort, search.settings.goal != "point"
        self._found = False  # whether a feasible point is known
        self._trained = any(function.has_kernel for function in search.problem.functions)
        self._scheduler = Scheduler[Finders | Provers](group for group in (finders, provers) if group)

    @property
    def _finding(self) -> bool:
        """This is true while the finders have something to do, and have not stalled."""
        return self._finders is not None and self._finders.ready and self._finders.waited <= self._effort

    @property
    def _stalled(self) -> bool:
        """This is true once neither the point nor the bound is getting anywhere."""
        provers = self._provers
        if not (self._proving and provers and provers.ready):
            return not self._finding
        # With a gap open and time left, the finders are given longer.
        waited = self._finders.waited / tuning.OPEN_GAP_PATIENCE if self._finders else math.inf
        return min(waited, provers.waited) > self._effort

    def _share(self) -> float:
        """Return the provers' share of the work, by whether a proof is in reach and the finders still gain."""
        if not self._proving or self._provers is None:
            return tuning.POINT_SHARE
        provers = self._provers
        if self._trained and self._found:  # splitting a trained model finds better points as well as the finders do
            return max(self._search.role.share, tuning.LIKELY_SHARE)
        if not provers.on_trial and provers.closes_within(tuning.LIKELY):
            return max(self._search.role.share, tuning.LIKELY_SHARE)
        idle = self._finders is not None and self._finders.idle
        in_reach = (
            provers.on_trial or provers.closes_within(tuning.HOPEFUL) or (idle and provers.gap < tuning.SMALL_GAP)
        )
        if not self._finding:
            return tuning.LIKELY_SHARE if in_reach else tuning.STALLED_HOPELESS_SHARE
        if not in_reach:
            return tuning.HOPELESS_SHARE
        gaining = self._finders is not None and self._finders.gaining
        if idle or (self._found and provers.favoured and not gaining):
            return max(self._search.role.share, tuning.LIKELY_SHARE)
        return tuning.GAINING_SHARE if gaining and not provers.on_trial else self._search.role.share

    def _step(self) -> None:
        """Give one turn to the group that is due, and charge it for the work."""
        budget, share = self._search.budget, self._share()
        before = budget.work
        if group := self._scheduler.choose():
            group.step()
            self._scheduler.charge(group, budget.work - before, share if group is self._finders else 1 - share)

    def run(self, standard: Standard, incumbents: Incumbents, bound: Bound) -> StopReason:
        """Take turns until there is a proof or a stall. A proof does not end the search for several solutions.

        A ray is looked for at the first point, and a proof of infeasibility once the provers have found no exact point.
        """
        search, provers, ray_tried, refutation_tried = self._search, self._provers, False, False
        gap, several = allowed_gap(search.settings), search.settings.solutions > 1
        while relative_gap(incumbents.value, bound.value) > gap or (several and self._finding):
            if search.budget.left <= 0 or search.place.exchange.ended:
                raise OutOfTime
            if self._stalled:
                return StopReason.STALLED
            if search.place.rank:
                search.place.exchange.rest_while_lent()
            self._found = incumbents.incumbent is not None
            self._step()
            incumbents.share(search.place.exchange, search.place.rank)
            search.report()
            if incumbents.incumbent and not ray_tried:
                ray_tried = True
                if prove_unbounded(standard, search.budget, search.events):
                    break
            if provers and provers.found_nothing and not incumbents.incumbent and not refutation_tried:
                refutation_tried = True
                if search.proves_infeasible(1 + 10 * provers.work):
                    break
        return StopReason.PROVEN
