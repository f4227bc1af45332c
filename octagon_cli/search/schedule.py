"""Finders and provers take turns, by a share of the work that follows who is getting anywhere."""

import math

from octagon_cli import tuning
from octagon_cli.search.finders import Finders
from octagon_cli.search.provers import Provers
from octagon_cli.settings import Settings
from octagon_cli.state.budget import Budget


class Schedule:
    def __init__(
        self,
        finders: Finders | None,
        provers: Provers | None,
        settings: Settings,
        budget: Budget,
        role: tuning.Role,
        mio_first: bool,
    ) -> None:
        """`mio_first` lets a finder build the MIO that is asked for, before a proof can make it needless."""
        self._finders, self._provers, self._budget, self._role = finders, provers, budget, role
        self._effort, self._proving, self._several = settings.effort, settings.goal != "point", settings.solutions > 1
        self._credit = (
            -1e-9 if mio_first else tuning.HEAD_START - (provers.setup if provers else 0.0)
        )  # the work that is owed to the provers

    @property
    def _finding(self) -> bool:
        return self._finders is not None and self._finders.ready and self._finders.waited <= self._effort

    @property
    def wants_more_points(self) -> bool:
        """A proof does not end the search for several solutions."""
        return self._several and self._finding

    @property
    def stalled(self) -> bool:
        """Whether neither the point nor the bound is getting anywhere."""
        provers = self._provers
        if not (self._proving and provers and provers.ready):
            return not self._finding
        # With a gap open and time left, the finders are given longer.
        waited = self._finders.waited / tuning.OPEN_GAP_PATIENCE if self._finders else math.inf
        return min(waited, provers.waited) > self._effort

    def _share(self) -> float:
        """The provers' share of the work."""
        if not self._proving or self._provers is None:
            return tuning.POINT_SHARE
        provers = self._provers
        if not provers.on_trial and provers.closes_within(tuning.LIKELY):
            return max(self._role.share, tuning.LIKELY_SHARE)
        hopeful = provers.on_trial or provers.closes_within(tuning.HOPEFUL)
        if not self._finding:
            return tuning.LIKELY_SHARE if hopeful else tuning.STALLED_HOPELESS_SHARE
        if not hopeful:
            return tuning.HOPELESS_SHARE
        return (
            tuning.GAINING_SHARE
            if self._finders and self._finders.gaining and not provers.on_trial
            else self._role.share
        )

    def step(self) -> None:
        finders, provers, share, before = self._finders, self._provers, self._share(), self._budget.work
        if provers and provers.ready and (self._credit > 0 or not (finders and finders.ready)):
            provers.step()
            self._credit -= (self._budget.work - before) * (1 - share)
        elif finders:
            finders.step()
            self._credit += (self._budget.work - before) * share
