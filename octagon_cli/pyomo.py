"""Importing this module makes Pyomo's `SolverFactory("octagon")` take the model from memory, with no files."""

import math
import re
import shlex
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from pyomo.core import Block, Constraint, Suffix, SymbolMap
from pyomo.core.base.block import BlockData, SubclassOf
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import import_suffix_generator
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)
from pyomo.solvers.plugins.solvers.ASL import ASL

from octagon_cli import __version__
from octagon_cli.errors import InputError
from octagon_cli.formats.pyomo.components import active, refuse_unsupported
from octagon_cli.formats.pyomo.reader import from_pyomo
from octagon_cli.model.function import Function
from octagon_cli.model.problem import Problem
from octagon_cli.report.answer import VARIABLE_SUFFIXES, message, variable_suffixes
from octagon_cli.report.log import Log, print_line
from octagon_cli.report.sections import answer_table
from octagon_cli.report.tables import plain
from octagon_cli.result import Result, Status, StopReason
from octagon_cli.settings import OPTIONS, OUTLEV, Settings, refuse_unknown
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
FILLED = "dual", *VARIABLE_SUFFIXES
# Keywords about the files that other solvers need. Values and names are always used.
IGNORED = "warmstart", "symbolic_solver_labels", "file_determinism", "io_options", "skip_trivial_constraints"


def _simulation(name: str, callback: Callable[..., Any]) -> Function:
    """Wrap the callback of an ExternalFunction as a simulation."""
    from octagon_cli.blackbox.simulation import Simulation

    simulation = Simulation.from_callable(name, callback)
    simulation.remedy_for_several = "let the callback return one, and state an ExternalFunction for each entry"
    return simulation


def _results(problem: Problem, result: Result) -> SolverResults:
    """Return Pyomo's results with the status, the bounds and the sizes, but with no solution yet."""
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


def _solution(model: Any, problem: Problem, variables: list[Any], result: Result, wanted: Sequence[str]) -> Solution:
    """Return the point as a Pyomo Solution, with the suffixes that match a pattern in `wanted`.

    Its entries go by name, and `symbol_map` has their components.
    """
    solution, symbols = Solution(), SymbolMap()
    solution._cuid, solution.gap, solution.symbol_map = False, result.gap, symbols
    solution.status = SolutionStatus.optimal if result.status is Status.OPTIMAL else SolutionStatus.feasible
    asked = [name for name in FILLED if any(re.match(pattern, name) for pattern in wanted)]
    suffixes = {name: values for name, values in variable_suffixes(problem, result).items() if name in asked}
    for k, (name, variable) in enumerate(zip(problem.names, variables)):
        if not variable.fixed:
            symbols.addSymbol(variable, name)
            entry = {suffix: values[k] for suffix, values in suffixes.items() if not math.isnan(values[k])}
            solution.variable[name] = {"Value": result.variables[name], **entry}
    duals = {row.name: row.dual for row in result.constraints if row.dual is not None}
    for constraint in active(model, Constraint) if "dual" in asked else ():
        if (name := constraint.name) in duals:
            symbols.addSymbol(constraint, name)
            solution.constraint[name] = {"Dual": duals[name]}
    return solution


def _imports(model: Any, nested: bool = True) -> list[Any]:
    """Return the active import suffixes. Pyomo fills only those of the top block."""
    if isinstance(model, IBlock):
        return list(import_suffix_generator(model, descend_into=nested))
    suffixes = model.component_objects(Suffix, descend_into=nested and SubclassOf(Block))
    return [suffix for suffix in suffixes if suffix.active and suffix.import_enabled()]


def _load(model: Any, solution: Solution) -> None:
    """Store a solution's values and suffixes in the model."""
    suffixes = {suffix.local_name: suffix for suffix in _imports(model, nested=False)}
    for name, entry in [*solution.variable.items(), *solution.constraint.items()]:
        component = solution.symbol_map.bySymbol[name]
        for key, value in entry.items():
            if key == "Value":
                component.set_value(value, skip_validation=True)  # within tolerance of its bounds
            elif (suffix := suffixes.get("dual" if key == "Dual" else key)) is not None:
                suffix[component] = value
    StaleFlagManager.mark_all_as_stale(delayed=True)
    if hasattr(model, "solutions"):  # `pyomo solve` takes its results file from there
        model.solutions.add_solution(solution, None, ignore_invalid_labels=True)


def _pairs(text: str) -> dict[str, str]:
    """Parse a string of `name=value` options, with quotes as in a shell."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(f"the options {text!r} cannot be read ({error}); close each quote") from None
    if bare := [word for word in words if "=" not in word]:
        raise InputError(f"the option {bare[0]!r} has no value; write name=value")
    return {name: value for name, _, value in (word.partition("=") for word in words)}


def _settings(given: Mapping[str, Any]) -> tuple[Settings, int]:
    """Return the settings and the level of the log that these options give.

    None leaves a setting at its default, and text is read as an AMPL keyword is.
    """
    chosen = {name: value for name, value in given.items() if value is not None}
    if "timelimit" in chosen:
        chosen["time_limit"] = chosen.pop("timelimit")
    level = OUTLEV.parsed("outlev", str(chosen.pop("outlev", 1)))
    refuse_unknown(chosen)
    texts = {name: OPTIONS[name].parsed(name, value) for name, value in chosen.items() if isinstance(value, str)}
    return Settings(**chosen | texts), level


def _log_writer(tee: bool, path: str | None) -> Callable[[str, str], None]:
    """Return a function that writes a line of the log to standard output if `tee`, and to the file if there is one.

    A log that can no longer be written does not end the solve.
    """
    try:
        if path:
            Path(path).write_text("")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another logfile") from None

    def write(line: str, _style: str) -> None:
        if tee:
            print_line(line)
        if path:
            with suppress(OSError), open(path, "a", encoding="utf-8") as file:
                file.write(line + "\n")

    return write


@SolverFactory.register("asl", doc=SolverFactory.doc("asl"))
class _ThroughFiles(ASL):
    """This is Pyomo's own .nl interface, with two safeguards for octagon; other solvers see no change.

    It refuses what the file would misstate, and clears stale import suffixes. Pyomo clears only those of the top block,
    and not always.
    """

    def solve(self, *args: Any, **keywords: Any) -> Any:
        """Solve through an .nl file as Pyomo does, with the safeguards if the solver is octagon."""
        if Path(self.options.solver or "").stem != "octagon" or not (args and isinstance(args[0], BlockData)):
            return super().solve(*args, **keywords)
        refuse_unsupported(args[0])
        imports, answered = _imports(args[0]), (*FILLED, "bestbound")
        for suffix in imports:
            if suffix.local_name in answered:
                suffix.clear()
        results = super().solve(*args, **keywords)
        for suffix in imports:
            if suffix.local_name not in answered:  # only now, since the .nl file may need it
                suffix.clear()
        return results


@SolverFactory.register("octagon", doc="octagon, a global MINLP solver by hyperplane decision trees")
class _Solver(OptSolver):
    """This is `SolverFactory("octagon")`. `options` holds settings by name, and `result` the last solve's Result."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**{"type": "octagon"} | keywords)
        self._capabilities.update(
            dict.fromkeys(("linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2"), True)
        )
        self.result: Result | None = None

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")[:3]))

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        """Add options from a mapping, or from a string of `name=value` words."""
        self.options.update(_pairs(options) if isinstance(options, str) else dict(options.items()))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: str | Mapping[str, Any] | None = None,
        options_string: str = "",
        logfile: str | None = None,
        keepfiles: bool = False,
        report_timing: bool = False,
        suffixes: Sequence[str] = (),
        **keywords: Any,
    ) -> SolverResults:
        """Solve a Pyomo model and return Pyomo's results.

        The point is loaded into the model, or with `load_solutions=False` put in the results. The only file that
        `keepfiles` can keep is the log.
        """
        began, self.result = time.monotonic(), None
        given = {**self.options, **(_pairs(options) if isinstance(options, str) else options or {})}
        given |= _pairs(options_string or "") | {name: value for name, value in keywords.items() if name not in IGNORED}
        settings, level = _settings(given if timelimit is None else given | {"timelimit": timelimit})
        problem, variables = from_pyomo(model, _simulation)
        translated, self._log_file = time.monotonic(), logfile
        if keepfiles and not logfile:
            with tempfile.NamedTemporaryFile(suffix=".octagon.log", delete=False) as kept:
                self._log_file = kept.name
            print(f"The log is kept in {kept.name}")
        write = _log_writer(tee, self._log_file)
        log = Log(level > 1, write) if level and (tee or self._log_file) else None
        self.result = result = supervise(problem, settings, log, began)
        write("\n" + plain(answer_table(problem.name, result)).rstrip(), "")
        solved, results = time.monotonic(), _results(problem, result)

        for suffix in _imports(model):  # what is there is an earlier solve's
            suffix.clear()
        if load_solutions:
            StaleFlagManager.mark_all_as_stale()
            if hasattr(model, "solutions"):
                model.solutions.clear(clear_symbol_maps=False)
        if result.objective is not None:
            declared = [re.escape(suffix.local_name) + "$" for suffix in _imports(model, nested=False)]
            solution = _solution(model, problem, variables, result, [*suffixes, *declared])
            if load_solutions:
                _load(model, solution)
            else:
                results.solution.insert(solution)
        times = {"presolve": translated - began, "solver": solved - translated, "postsolve": time.monotonic() - solved}
        for stage, seconds in times.items() if report_timing else ():
            print(f"{seconds:12.2f} seconds required for {stage}")
        return results
