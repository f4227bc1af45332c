"""Drive one search from the problem to the reason for stopping: presolve, choose the method, alternate, finish."""

import math
import os
import sys
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from octagon_cli import tracebacks, tuning
from octagon_cli.blackbox.evaluator import BudgetSpent
from octagon_cli.errors import InputError, OctagonError
from octagon_cli.model.problem import Problem
from octagon_cli.paper.algorithm import single_pass
from octagon_cli.paper.context import PaperContext
from octagon_cli.prove.interface import ProverContext
from octagon_cli.repair.repairer import Repairer
from octagon_cli.result import StopReason
from octagon_cli.search.alternation import Alternation
from octagon_cli.search.context import Place, SearchContext
from octagon_cli.search.finders import Finders
from octagon_cli.search.functions import prepare_functions
from octagon_cli.search.presolved import Presolved
from octagon_cli.search.provers import Provers
from octagon_cli.settings import Settings
from octagon_cli.state.bound import Bound
from octagon_cli.state.budget import Budget, OutOfTime
from octagon_cli.state.events import Events, Finished, Proven
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.witness import WitnessLost


def _paper(context: SearchContext, presolved: Presolved, incumbents: Incumbents) -> StopReason:
    """Run the paper's single pass, which is `--method paper`."""
    incumbents.offer(presolved.standard.start, "start")
    return single_pass(
        PaperContext(
            standard=presolved.standard,
            settings=context.settings,
            incumbents=incumbents,
            backend=context.backend,
            kept=context.kept,
            budget=context.budget,
            events=context.events,
            rng=context.rng,
            proves_infeasible=partial(context.proves_infeasible, tuning.TRIAL_WORK),
        )
    )


def _simulations(context: SearchContext, presolved: Presolved, incumbents: Incumbents) -> StopReason:
    """Run the derivative-free search of a model with simulations, in which the finders get some of the runs."""
    from octagon_cli.blackbox.repair import SimulationRepair
    from octagon_cli.blackbox.search import SimulationSearch

    standard, budget, rng = presolved.standard, context.budget, context.rng
    repair = SimulationRepair(standard, incumbents, budget, rng)
    finders = Finders(context, standard, incumbents, repair)
    simulations = SimulationSearch(standard, context.settings, incumbents, repair, finders, budget, context.events, rng)
    return simulations.run(context.report)


def _find_and_prove(context: SearchContext, presolved: Presolved, incumbents: Incumbents) -> StopReason:
    """Run the default method: finders push the best value down and provers push the bound up, until the two meet."""
    standard, settings, events, role = presolved.standard, context.settings, context.events, context.role
    incumbents.offer(standard.start, "start", rough=bool(np.isnan(context.problem.start).all()))  # a start of our own
    repair = Repairer(standard, settings, incumbents, context.backend, context.budget, context.rng, events.failure)
    bound, finders, provers = Bound(events, presolved.witness), None, None
    if settings.goal != "bound" or context.problem.calls:
        finders = Finders(context, standard, incumbents, repair)
    if role.share:
        prover_context = ProverContext(
            standard=presolved.for_provers,
            settings=settings,
            budget=context.budget,
            events=events,
            incumbents=incumbents,
            bound=bound,
            repair=repair.repair,
            witness=presolved.witness,
            branches=role.branches,
            solves_mios=role.solves_mios,
            widened=None if presolved.witness else presolved.widened,
        )
        borrows_threads = context.place.exchange.searchers > 1 and role.branches
        # A MIO that is to be written must be built before a proof can make it needless.
        provers = Provers(prover_context, context.place.exchange if borrows_threads else None, context.kept.missing)
    try:
        return Alternation(context, finders, provers).run(standard, incumbents, bound)
    finally:
        if provers:
            provers.announce_accounts()


def _solve(context: SearchContext) -> StopReason:
    """Presolve the model, and hand it to the method that suits it and the settings."""
    problem, settings, budget, events = context.problem, context.settings, context.budget, context.events
    events.announce("Standard form")
    presolved = Presolved(context)
    # A simulation or a table is a free column to branch and bound, which can only refute the rest of its model.
    has_free_calls = not all(function.has_kernel for function in problem.functions)
    if (not presolved.consistent or has_free_calls) and context.proves_infeasible(tuning.TRIAL_WORK / 5):
        return StopReason.PROVEN
    standard = presolved.standard
    prepare_functions(problem, standard, context.evaluator, settings.seed, budget, events)
    incumbents = Incumbents(problem, standard, settings, budget, events, context.function_reports.at_new_best)
    method = _paper if settings.method == "paper" else _simulations if standard.simulated else _find_and_prove
    return method(context, presolved, incumbents)


def _run(context: SearchContext) -> StopReason:
    """Solve until a proof, a stall or a limit, and finish the reports."""
    try:
        with np.errstate(all="ignore"), closing(context.evaluator):
            reason = _solve(context)
    except OutOfTime:
        reason = StopReason.TIME_LIMIT
    except BudgetSpent:
        reason = StopReason.EVALUATION_LIMIT
    if context.kept.missing:
        context.events.note(f"No trees were needed, so {context.settings.write_lp} was not written.")
    context.evaluator.raise_if_all_failed()
    context.report()
    return reason


def _end_at_kernel_failure(events: Events, send: Callable[[object], None], failure: Any) -> None:
    """End the searcher if a kernel that cannot raise has failed, as for want of memory. Else it would go on wrongly."""
    if "octagon_cli." in f"{failure.object if isinstance(failure.object, str) else ''} {failure.err_msg}":
        try:
            events.failure(f"Our own failure in a kernel: {failure.exc_value!r}.")
            send(Finished(StopReason.FAILED))
        finally:  # the report may fail for the same reason
            os._exit(1)


def search(problem: Problem, settings: Settings, send: Callable[[object], None], began: float, place: Place) -> None:
    """Run one searcher. It sends each point, bound and note as soon as it has it, and last of all why it stopped."""
    budget = Budget(settings.time_limit, began, lambda stage: place.exchange.begin(place.rank, f"the stage '{stage}'"))
    events = Events(send, budget, problem.sense)
    sys.unraisablehook = partial(_end_at_kernel_failure, events, send)
    try:
        reason = _run(SearchContext(problem, settings, budget, events, place))
    except InputError as error:
        send(InputError(str(error)))
        return
    except Exception as error:
        tracebacks.show()
        frame = error.__traceback__
        while frame and frame.tb_next:
            frame = frame.tb_next
        where = f" in {frame.tb_frame.f_code.co_name}, line {frame.tb_lineno}" if frame else ""
        events.failure(str(error) if isinstance(error, OctagonError) else f"Our own failure{where}: {error!r}.")
        if isinstance(error, WitnessLost):
            send(Proven(math.nan, ""))
        reason = StopReason.FAILED
    send(Finished(reason))
