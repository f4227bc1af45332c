"""Run the simulations of a search on the workers, within the cap on evaluations, and log each run."""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from octagon_cli.blackbox.caller import CallerFunction, NotCopied
from octagon_cli.blackbox.evaluation_log import EvaluationLog
from octagon_cli.blackbox.runs import Finished, Request, Run
from octagon_cli.blackbox.workers import Cluster, Pool, run_here
from octagon_cli.errors import InputError
from octagon_cli.settings import Settings, cores

if TYPE_CHECKING:
    from octagon_cli.blackbox.simulation import Simulation

HOPELESS_RUNS = 40  # a search gives up on a simulation that has only failed, once this many runs are spent


class BudgetSpent(Exception):
    """An evaluation was asked for that would pass `max_evaluations`."""


class NotRun(Exception):
    """A new evaluation was asked for within `without_running`."""


class Evaluator:
    """The evaluator gets the runs that the simulations of one search ask for, from the log or from the workers.

    A logged run is entered when the search asks for it, so that a resumed search sees what the first one saw. At the
    first request that the log lacks, the rest of the log is entered too.
    """

    def __init__(
        self, settings: Settings, caller: Connection | None = None, on_activity: Callable[[str], None] = lambda _: None
    ) -> None:
        self.settings, self._caller, self._on_activity = settings, caller, on_activity
        self.spent = 0
        self.reserved = 0  # runs of the cap that are kept back
        self.simulations: list[Simulation] = []
        self._log: EvaluationLog | None = None
        self._logged: dict[str, dict[Request, Run]] = {}  # logged runs that have not been entered yet
        self._pools: dict[Simulation, Pool] = {}
        self._cluster: Cluster | None = None
        self._running = True
        self.recording = True  # whether the simulations keep their runs
        self._quickest: dict[Simulation, float] = {}

    @property
    def quickest(self) -> float:
        """These are the fewest seconds in which one run of each simulation has been made."""
        return sum(self._quickest.values())

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """Have the simulations count their runs without keeping them, within this context."""
        self.recording = False
        try:
            yield
        finally:
            self.recording = True

    def sample(self, simulation: "Simulation", requests: Sequence[Request]) -> list[Run]:
        """Return the runs of many requests, made in one call for each worker. They are neither capped nor logged."""
        self._on_activity(f"a run of the simulation {simulation.name}")
        runs = {id(call[0]): runs for call, runs in self._run(simulation, requests, together=True)}
        self._on_activity("the search over the simulations")
        self.spent += len(requests)
        return [run for request in requests for run in runs.get(id(request), ())]

    @property
    def remaining(self) -> int:
        """This many runs are left under the cap, apart from the reserved ones."""
        return max(0, (self.settings.max_evaluations or sys.maxsize) - self.spent - self.reserved)

    @property
    def workers(self) -> int:
        """This many runs can be made at one time. With a scheduler, the first use connects to it."""
        if self.settings.scheduler is None:
            return cores(self.settings)
        self._cluster = self._cluster or Cluster(str(self.settings.scheduler))
        return self._cluster.size

    @contextmanager
    def without_running(self) -> Iterator[None]:
        """Make every request for a run that has not been entered raise NotRun, within this context."""
        self._running = False
        try:
            yield
        finally:
            self._running = True

    def attach(self, simulations: Iterable["Simulation"]) -> None:
        """Take over all the simulations of a search. They start afresh, but for the log."""
        self.simulations = list(simulations)
        for simulation in self.simulations:
            simulation.restart(self)
        if self.settings.evaluation_log is not None and self.simulations:
            if len({s.name for s in self.simulations}) < len(self.simulations):
                raise InputError("two simulations have one name, so the evaluation log cannot tell them apart")
            self._log = EvaluationLog(self.settings.evaluation_log)
            self._logged = self._log.open({s.name: s.definition() for s in self.simulations})

    def obtain(self, simulation: "Simulation", requests: Sequence[Request]) -> None:
        """Enter the runs of these new and distinct requests, in their order. Past the cap, raise BudgetSpent."""
        if not self._running:
            raise NotRun
        logged = self._logged.get(simulation.name, {})
        runs = {request: logged.pop(request) for request in requests if request in logged}
        new = [request for request in requests if request not in runs]
        if new:
            self.enter_log()
        room, began = max(0, self.remaining - len(runs)), time.monotonic()
        try:
            self._on_activity(activity := f"a run of the simulation {simulation.name}")
            for call, finished in self._run(simulation, new[:room]) if new and room else ():
                self._on_activity(activity)
                runs.update(zip(call, finished))
                if self._log:
                    self._log.append(simulation.name, zip(call, finished))
        finally:
            self._on_activity("the search over the simulations")
            self._enter(simulation, {request: runs[request] for request in requests if request in runs})
        if new:
            seconds = (time.monotonic() - began) / len(new)
            self._quickest[simulation] = min(self._quickest.get(simulation, math.inf), seconds)
        if len(new) > room:
            raise BudgetSpent(f"all {self.settings.max_evaluations} evaluations are spent")

    def _enter(self, simulation: "Simulation", runs: dict[Request, Run]) -> None:
        self.spent += len(runs)
        for request, run in runs.items():
            simulation.enter(request, run)

    def enter_log(self) -> None:
        """Hand all the logged runs that are left to their simulations, and count them as spent."""
        for simulation in self.simulations:
            self._enter(simulation, self._logged.pop(simulation.name, {}))

    def _run(self, simulation: "Simulation", requests: Sequence[Request], together: bool = False) -> Finished:
        """Group the requests into calls, and run them on the cluster, in this process, in workers or in the caller.

        A function of the caller runs there, unless it has come with a copy that the workers can load.
        """
        program, workers = simulation.program, self.workers
        size = -(-len(requests) // workers) if program.vectorised or together else 1
        calls = [requests[k : k + size] for k in range(0, len(requests), size)]
        if self._cluster:
            yield from self._cluster.run(program, calls)
        elif isinstance(program, CallerFunction) and self._caller:
            try:
                if program.copy:
                    yield from self._pool(simulation).run(calls)
            except NotCopied:
                program.copy = None
            if not program.copy:
                yield from program.run_in_caller(self._caller, calls, workers)
        elif workers == 1 and not program.isolated and program.timeout is None:
            yield from run_here(program, calls)
        else:
            yield from self._pool(simulation).run(calls)

    def _pool(self, simulation: "Simulation") -> Pool:
        if simulation not in self._pools:
            self._pools[simulation] = Pool(simulation.program, self.workers)
        return self._pools[simulation]

    def raise_if_all_failed(self) -> None:
        """Raise InputError if some simulation has been run, and has failed every time."""
        for simulation in self.simulations:
            if simulation.failures and simulation.failures == simulation.points:
                raise InputError(
                    f"every run of {simulation.name} failed ({simulation.failures} in all); "
                    f"the first, {simulation.first_failure}"
                )

    def close(self) -> None:
        """Stop the workers. The simulations still know their runs."""
        while self._pools:
            self._pools.popitem()[1].close()
        if self._cluster:
            self._cluster.close()
            self._cluster = None
