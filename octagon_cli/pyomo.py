"""Importing this module makes Pyomo's `SolverFactory("octagon")` solve in this process, with no files."""

import math
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from pyomo.common.collections import Bunch
from pyomo.core import Block, Suffix
from pyomo.core.base.block import BlockData, SubclassOf
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import Solution, SolutionStatus, SolverFactory, SolverResults, SolverStatus, TerminationCondition
from pyomo.solvers.plugins.solvers.ASL import ASL

from octagon_cli import __version__
from octagon_cli.errors import InputError
from octagon_cli.formats.pyomo.components import refuse_unsupported
from octagon_cli.formats.pyomo.reader import from_pyomo
from octagon_cli.model.function import Function
from octagon_cli.model.problem import Problem
from octagon_cli.report.answer import message
from octagon_cli.report.log import Log
from octagon_cli.result import Result, Status, StopReason
from octagon_cli.settings import OPTIONS, Settings
from octagon_cli.supervise.supervisor import supervise

__all__: list[str] = []

PROVEN = {
    Status.OPTIMAL: TerminationCondition.optimal,
    Status.INFEASIBLE: TerminationCondition.infeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
}
CUT_SHORT = {
    StopReason.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    StopReason.EVALUATION_LIMIT: TerminationCondition.maxEvaluations,
    StopReason.INTERRUPTED: TerminationCondition.userInterrupt,
    StopReason.FAILED: TerminationCondition.internalSolverError,
}


def _simulation(name: str, callback: Callable[..., Any]) -> Function:
    from octagon_cli.functions.simulation import Simulation

    return Simulation.from_callable(name, callback)


def _results(problem: Problem, result: Result) -> SolverResults:
    found, results = result.objective is not None, SolverResults()
    otherwise = TerminationCondition.feasible if found else TerminationCondition.noSolution
    condition = PROVEN.get(result.status) or CUT_SHORT.get(result.stop_reason, otherwise)
    status = TerminationCondition.to_solver_status(condition)
    if found and status == SolverStatus.error:  # Pyomo loads no point under an error
        status = SolverStatus.aborted
    elif not found and status == SolverStatus.ok:
        status = SolverStatus.warning
    results.solver.name, results.solver.message = "octagon", message(result)
    results.solver.status, results.solver.termination_condition = status, condition
    results.solver.wallclock_time, results.solver.gap = result.time, result.gap

    primal = problem.sense * math.inf if result.objective is None else result.objective
    dual = -problem.sense * math.inf if result.dual_bound is None else result.dual_bound
    results.problem.lower_bound, results.problem.upper_bound = (primal, dual) if problem.maximize else (dual, primal)
    results.problem.name, results.problem.sense = problem.name, "maximize" if problem.maximize else "minimize"
    results.problem.number_of_variables = len(problem.names)
    results.problem.number_of_constraints = len(problem.rows)
    return results


def _solution(result: Result) -> Solution:
    """For `model.solutions.load_from`, which finds the variables by name."""
    solution = Solution()
    solution._cuid = False
    solution.gap = result.gap
    solution.status = SolutionStatus.optimal if result.status is Status.OPTIMAL else SolutionStatus.feasible
    for name, value in result.variables.items():
        solution.variable[name] = {"Value": value}
    return solution


def _imports(model: Any) -> list[Any]:
    """The suffixes that a solve fills, on all blocks. octagon gives no duals, so any there are an earlier solve's."""
    suffixes = model.component_objects(Suffix, descend_into=SubclassOf(Block))
    return [suffix for suffix in suffixes if suffix.active and suffix.import_enabled()]


@SolverFactory.register("asl", doc=SolverFactory.doc("asl"))
class _ThroughFiles(ASL):
    """Pyomo's own interface, unchanged for other solvers. It clears only the top block's suffixes, and not always."""

    def solve(self, *args: Any, **keywords: Any) -> Any:
        if Path(self.options.solver or "").stem != "octagon" or not (args and isinstance(args[0], BlockData)):
            return super().solve(*args, **keywords)
        refuse_unsupported(args[0])
        imports = _imports(args[0])
        for suffix in imports:
            if suffix.local_name == "bestbound":  # the one suffix that the .sol can fill
                suffix.clear_all_values()
        results = super().solve(*args, **keywords)
        for suffix in imports:
            if suffix.local_name != "bestbound":
                suffix.clear_all_values()
        return results


@SolverFactory.register("octagon", doc="octagon, a global MINLP solver by hyperplane decision trees")
class _Solver:
    """`options` holds settings by name. After a solve, `result` is octagon's full Result."""

    name = "octagon"

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self.options = Bunch(**(options or {}))
        self.result: Result | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")[:3]))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
        warmstart: bool = True,
        symbolic_solver_labels: bool = True,
        keepfiles: bool = False,
        **settings: Any,
    ) -> SolverResults:
        """`warmstart`, `symbolic_solver_labels` and `keepfiles` change nothing: values and names are always used."""
        began, self.result = time.monotonic(), None
        chosen = {**self.options, **(options or {}), **settings}
        if timelimit is not None:
            chosen["time_limit"] = timelimit
        if unknown := sorted(chosen.keys() - OPTIONS.keys()):
            raise InputError(f"there is no setting {unknown[0]!r}; the settings are {', '.join(OPTIONS)}")
        problem, variables = from_pyomo(model, _simulation)
        self.result = result = supervise(problem, Settings(**chosen), Log() if tee else None, began)
        results = _results(problem, result)
        for suffix in _imports(model):
            suffix.clear_all_values()
        if load_solutions:
            StaleFlagManager.mark_all_as_stale()
            if hasattr(model, "solutions"):
                model.solutions.clear(clear_symbol_maps=False)
        if result.objective is not None and load_solutions:
            for name, variable in zip(problem.names, variables):
                variable.set_value(result.variables[name], skip_validation=True)  # within tolerance of its bounds
            StaleFlagManager.mark_all_as_stale(delayed=True)
        elif result.objective is not None:
            results.solution.insert(_solution(result))
        return results
