"""Hold what all stages of one searcher share."""

from functools import partial
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np

from octagon_cli import tuning
from octagon_cli.blackbox.evaluator import Evaluator
from octagon_cli.mio.backend import Backend
from octagon_cli.mio.kept import KeptMio
from octagon_cli.model.problem import Problem
from octagon_cli.prove.infeasible_subset import prove_infeasible
from octagon_cli.search.functions import FunctionReports
from octagon_cli.settings import Settings
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events
from octagon_cli.state.exchange import Exchange


class Place(NamedTuple):
    """A place tells one searcher from the others of the same solve, and holds what they share."""

    folder: str  # for temporary files
    exchange: Exchange
    rank: int  # the searcher's index, which gives its role
    stream: int  # selects its random numbers; a searcher that replaces a crashed one gets a new stream
    caller: Connection | None = None  # the pipe to the process in which the caller's own functions run


class SearchContext:
    """This context holds the original model, the settings, and the services that one searcher's stages use."""

    def __init__(self, problem: Problem, settings: Settings, budget: Budget, events: Events, place: Place) -> None:
        self.problem, self.settings, self.budget, self.events, self.place = problem, settings, budget, events, place
        self.rng = np.random.default_rng([settings.seed, place.stream])
        self.backend = Backend(settings.mip_solver, place.folder, budget, events.failure)
        self.kept = KeptMio(None if place.stream else settings.write_lp, events.note)
        self.evaluator = Evaluator(settings, place.caller, partial(place.exchange.begin, place.rank))
        self.function_reports = FunctionReports(problem, events)

    @property
    def role(self) -> tuning.Role:
        """The role says what this searcher does towards a proof. It depends on the rank and the number of searchers."""
        if self.place.exchange.searchers == 1:
            return tuning.ALONE
        return tuning.ROLES[min(self.place.rank, len(tuning.ROLES) - 1)]

    def proves_infeasible(self, work: float) -> bool:
        """Spend that much work on proving the model infeasible. Report the proof and return True if one is found."""
        return prove_infeasible(self.problem, self.settings.feasibility_tolerance, self.budget, self.events, work)

    def report(self) -> None:
        """Send the times by stage and the reports of simulations and tables, so that a sudden end loses neither."""
        self.events.tell(stage_times=self.budget.stage_times())
        self.function_reports.send()
