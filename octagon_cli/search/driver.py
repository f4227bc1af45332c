"""One search, from the problem to the reason for stopping."""

import math
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from octagon_cli import tracebacks, tuning
from octagon_cli.approximate.approximation import Approximator
from octagon_cli.approximate.learning import Learner
from octagon_cli.approximate.lifts import lift_for_trees
from octagon_cli.errors import InputError, OctagonError
from octagon_cli.find.interface import FinderContext
from octagon_cli.find.rounds import Rounds
from octagon_cli.formats.points import read_point
from octagon_cli.functions.evaluator import BudgetSpent, Evaluator
from octagon_cli.mio.backend import Backend
from octagon_cli.mio.kept import KeptMio
from octagon_cli.mio.tangents import Tangents
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.scaling import Units, scaled
from octagon_cli.presolve.standard import Standard, standard_form
from octagon_cli.presolve.widening import widened
from octagon_cli.prove.conflicts import prove_infeasible
from octagon_cli.prove.interface import ProverContext
from octagon_cli.prove.rays import prove_unbounded
from octagon_cli.relax.bounds import tighten_by_lp
from octagon_cli.repair.repairer import Repairer
from octagon_cli.result import StopReason
from octagon_cli.search.finders import Finders
from octagon_cli.search.functions import FunctionReports, prepare_functions
from octagon_cli.search.paper import single_pass as paper
from octagon_cli.search.provers import Provers
from octagon_cli.search.schedule import Schedule
from octagon_cli.settings import Settings
from octagon_cli.state.bound import Bound, allowed_gap, relative_gap
from octagon_cli.state.budget import Budget, OutOfTime
from octagon_cli.state.events import Events, Finished, Proven
from octagon_cli.state.exchange import Exchange
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.witness import Witness, WitnessLost, made_exact


class Place(NamedTuple):
    """Of one searcher among those of a solve."""

    folder: str  # for temporary files
    exchange: Exchange
    rank: int  # which gives its role
    stream: int  # of random numbers; a searcher that replaces a crashed one gets a new stream


class _Search:
    def __init__(self, problem: Problem, settings: Settings, budget: Budget, events: Events, place: Place) -> None:
        self._problem, self._settings, self._budget, self._events = problem, settings, budget, events
        folder, self._exchange, self._rank, self._stream = place
        self._rng = np.random.default_rng([settings.seed, self._stream])
        self._backend = Backend(settings.mip_solver, folder, budget, events.note)
        self._kept = KeptMio(None if self._stream else settings.write_lp, events.note)
        self._evaluator, self._reports = Evaluator(settings), FunctionReports(problem, events)
        self._units: Units | None = None  # every standard form of the search has those of the first

    def _infeasible(self, work: float) -> bool:
        return prove_infeasible(self._problem, self._settings.feasibility_tolerance, self._budget, self._events, work)

    def _presolve(self, problem: Problem) -> tuple[Standard, bool]:
        with self._budget.stage("presolve"):
            standard, consistent = standard_form(problem)
            if self._settings.method == "paper":
                return tighten_by_lp(standard, self._budget, standard.nonlinear, paper.LP_WORK), consistent
            if not problem.calls:
                standard, self._units = scaled(standard, self._units)
                self._events.objective_unit = standard.objective_unit
            return tighten_by_lp(standard, self._budget, standard.unbounded, tuning.LP_WORK), consistent

    def _widened(self) -> Standard:
        return self._presolve(widened(self._problem, self._settings.feasibility_tolerance / 10))[0]

    def _with_witness(self, standard: Standard) -> tuple[Standard, Witness | None]:
        """The provers' standard form. With a witness it is that of the model which the witness satisfies exactly."""
        problem, path = self._problem, self._settings.witness
        if path is None or problem.calls:
            return standard, None
        values = read_point(path, problem)
        if missing := [name for name in problem.names if name not in values]:
            raise InputError(f"{path}: the witness has no value for {missing[0]}; give a whole point")
        exact, x = made_exact(problem, np.array([values[name] for name in problem.names], float), str(path))
        standard, consistent = self._presolve(exact)
        if not consistent:
            raise WitnessLost("presolve", "the model was found infeasible")
        return standard, Witness(exact, standard, x)

    def _finder_context(self, standard: Standard, incumbents: Incumbents, repairer: Repairer) -> FinderContext:
        settings, budget, events, rng = self._settings, self._budget, self._events, self._rng
        with budget.stage("presolve"):
            lifted, terms = lift_for_trees(standard)
        events.tell(provisional=standard.unbounded_names if terms else ())
        events.announce(f"Terms: {len(lifted.terms)}, of which {terms} need trees")
        tangents = Tangents(lifted.terms, *lifted.box, most=8 if terms else 150)
        learner = Learner(settings, budget, rng, self._stream)
        approximator = Approximator(lifted, tangents, learner, self._evaluator, budget, rng, settings.formulation)
        rounds = Rounds(lifted, tangents, repairer, self._backend, incumbents, budget, events, rng, dives=terms > 0)
        return FinderContext(
            standard, lifted, terms, settings, rng, budget, events, incumbents, approximator, rounds, self._kept
        )

    def _alternate(
        self, standard: Standard, incumbents: Incumbents, bound: Bound, schedule: Schedule, provers: Provers | None
    ) -> StopReason:
        budget, ray_tried, refuted = self._budget, False, False
        while relative_gap(incumbents.value, bound.value) > allowed_gap(self._settings) or schedule.wants_more_points:
            if budget.left <= 0:
                raise OutOfTime
            if schedule.stalled:
                return StopReason.STALLED
            if self._rank:
                self._exchange.rest_while_lent()
            schedule.step()
            incumbents.share(self._exchange, self._rank)
            self._account()
            if incumbents.incumbent and not ray_tried:
                ray_tried = True
                if prove_unbounded(standard, budget, self._events):
                    break
            if provers and provers.found_nothing and not incumbents.incumbent and not refuted:
                refuted = True
                if self._infeasible(1 + 10 * provers.work):
                    break
        return StopReason.PROVEN

    def _simulate(self, standard: Standard, incumbents: Incumbents) -> StopReason:
        from octagon_cli.search.simulations import SimulationSearch

        settings, budget, events, rng = self._settings, self._budget, self._events, self._rng
        repairer = Repairer(standard, settings, incumbents, self._backend, budget, rng, events.note)
        finders = Finders(partial(self._finder_context, standard, incumbents, repairer))
        search = SimulationSearch(standard, settings, incumbents, repairer.sparing, finders, budget, events, rng)
        return search.run(self._account)

    def _solve(self) -> StopReason:
        problem, settings, budget, events = self._problem, self._settings, self._budget, self._events
        events.announce("Standard form")
        standard, consistent = self._presolve(problem)
        proven, witness = self._with_witness(standard)
        # A simulation or a table is a free column to the provers, so they can only refute the rest of its model.
        if (not consistent or problem.calls) and self._infeasible(tuning.TRIAL_WORK / 5):
            return StopReason.PROVEN
        prepare_functions(problem, standard, self._evaluator, settings.seed, budget, events)
        incumbents = Incumbents(problem, standard, settings, budget, events, self._reports.at_new_best)
        if settings.method != "paper" and standard.simulated:
            return self._simulate(standard, incumbents)
        incumbents.offer(standard.start, "start")
        if settings.method == "paper":
            refute = partial(self._infeasible, tuning.TRIAL_WORK)
            return paper.single_pass(
                standard, settings, incumbents, self._backend, self._kept, budget, events, self._rng, refute
            )
        repairer = Repairer(standard, settings, incumbents, self._backend, budget, self._rng, events.note)
        bound, finders, provers = Bound(events, witness), None, None
        if settings.goal != "bound" or problem.calls:
            finders = Finders(partial(self._finder_context, standard, incumbents, repairer))
        role = tuning.ALONE if self._exchange.searchers == 1 else tuning.ROLES[min(self._rank, len(tuning.ROLES) - 1)]
        if role.share and not problem.calls:
            parts = proven, settings, budget, events, incumbents, bound, self._backend, repairer.repair, witness
            context = ProverContext(*parts, role.branches, role.solves_mios, None if witness else self._widened)
            borrows = self._exchange.searchers > 1 and role.branches and not witness
            provers = Provers(context, self._exchange if borrows else None)
        schedule = Schedule(finders, provers, settings, budget, role, self._kept.missing)
        return self._alternate(standard, incumbents, bound, schedule, provers)

    def _account(self) -> None:
        self._events.tell(stage_times=self._budget.stage_times())
        self._reports.send()

    def run(self) -> StopReason:
        try:
            with np.errstate(all="ignore"), closing(self._evaluator):
                reason = self._solve()
        except OutOfTime:
            reason = StopReason.TIME_LIMIT
        except BudgetSpent:
            reason = StopReason.EVALUATION_LIMIT
        if self._kept.missing:
            self._events.note(f"No trees were needed, so {self._settings.write_lp} was not written.")
        self._evaluator.raise_if_all_failed()
        self._account()
        return reason


def search(problem: Problem, settings: Settings, send: Callable[[object], None], began: float, place: Place) -> None:
    """Everything found is sent as soon as it is found."""
    budget = Budget(settings.time_limit, began)
    events = Events(send, budget, problem.sense)
    try:
        reason = _Search(problem, settings, budget, events, place).run()
    except InputError as error:
        send(InputError(str(error)))
        return
    except Exception as error:
        tracebacks.show()
        frame = error.__traceback__
        while frame and frame.tb_next:
            frame = frame.tb_next
        where = f" in {frame.tb_frame.f_code.co_name}, line {frame.tb_lineno}" if frame else ""
        events.note(str(error) if isinstance(error, OctagonError) else f"Our own failure{where}: {error!r}.")
        if isinstance(error, WitnessLost):
            send(Proven(math.nan, ""))
        reason = StopReason.FAILED
    send(Finished(reason))
