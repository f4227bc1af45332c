"""One search, from the problem to the reason for stopping."""

from contextlib import closing

import numpy as np

from octagon_cli.errors import InputError, OctagonError
from octagon_cli.functions.ledger import BudgetSpent, Ledger
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.standard import standard_form
from octagon_cli.result import StopReason
from octagon_cli.search.anytime import refine_until_stalled
from octagon_cli.search.functions import prepare_functions
from octagon_cli.search.messages import Finished
from octagon_cli.search.paper import single_pass
from octagon_cli.search.proofs import prove_infeasible
from octagon_cli.search.run import Link, OutOfTime, Run
from octagon_cli.settings import Settings


def _solve(run: Run, ledger: Ledger) -> StopReason:
    run.announce("Standard form")
    with run.stage("presolve"):
        run.standard, consistent = standard_form(run.problem)
    if not consistent and prove_infeasible(run):
        return StopReason.PROVEN
    prepare_functions(run, ledger)
    run.judge(run.standard.start, "start")
    return single_pass(run) if run.settings.method == "paper" else refine_until_stalled(run, ledger)


def _until_a_limit(run: Run, ledger: Ledger) -> StopReason:
    try:
        return _solve(run, ledger)
    except OutOfTime:
        return StopReason.TIME_LIMIT
    except BudgetSpent:
        return StopReason.EVALUATION_LIMIT


def search(problem: Problem, settings: Settings, link: Link) -> None:
    """Everything found leaves through the link, as soon as it is found."""
    run, ledger = Run(problem, settings, link), Ledger(settings)
    try:
        with np.errstate(all="ignore"), closing(ledger):
            reason = _until_a_limit(run, ledger)
        if settings.write_lp and not (run.kept or link.stream):
            run.note(f"No MIO was needed, so {settings.write_lp} was not written.")
        ledger.raise_if_all_failed()
        run.account()
    except InputError as error:
        link.send(InputError(str(error)))
        return
    except Exception as error:
        frame = error.__traceback__
        while frame and frame.tb_next:
            frame = frame.tb_next
        place = f" in {frame.tb_frame.f_code.co_name}, line {frame.tb_lineno}" if frame else ""
        run.note(str(error) if isinstance(error, OctagonError) else f"Our own failure{place}: {error!r}.")
        reason = StopReason.FAILED
    link.send(Finished(reason))
