"""State a result in the terms of the AMPL protocol: a message, a code and a .sol file."""

from octagon_cli import __version__
from octagon_cli.formats.sol import sol_text
from octagon_cli.model.problem import Problem
from octagon_cli.report.sections import REASONS
from octagon_cli.report.streams import printable
from octagon_cli.report.tables import abridged, number
from octagon_cli.result import Result, Status, StopReason

VARIABLE_SUFFIXES = "rc", "ipopt_zL_out", "ipopt_zU_out"
NAMED = 20  # the most members of an infeasible subset that the message names; the Result has them all
PROVEN = {Status.OPTIMAL: 0, Status.INFEASIBLE: 200, Status.UNBOUNDED: 300}
# Without a proof: the code with a feasible point, and without one. A point outlives a failure of ours, since callers
# load nothing under 500. Finding no point is a limit of the search, never "infeasible".
UNPROVEN = {
    StopReason.TIME_LIMIT: (402, 472),
    StopReason.INTERRUPTED: (401, 471),
    StopReason.EVALUATION_LIMIT: (400, 470),
    StopReason.FAILED: (400, 500),
}
UNPROVEN_OTHERWISE = 100, 470  # the search ended by itself; to AMPL, 100 is "solved?"


def code(result: Result) -> int:
    """Return AMPL's solve_result_num for a result."""
    if result.status in PROVEN:
        return PROVEN[result.status]
    with_point, without = UNPROVEN.get(result.stop_reason, UNPROVEN_OTHERWISE)
    return with_point if result.status is Status.FEASIBLE else without


def message(result: Result) -> str:
    """Return the solver's message: the verdict, and a line for each note.

    JuMP looks for the words "time limit, feasible solution".
    """
    reason, objective = REASONS[result.stop_reason], f"objective {number(result.objective)}"
    verdict = {
        Status.OPTIMAL: f"optimal solution; {objective}",
        Status.FEASIBLE: f"{reason}, feasible solution, not proven to be the best; {objective}",
        Status.NO_SOLUTION: f"{reason}, no feasible point found",
        Status.INFEASIBLE: "infeasible problem" + "".join(f"; {part}" for part in abridged(result.conflict, NAMED)),
        Status.UNBOUNDED: "unbounded problem",
    }[result.status]
    if result.dual_bound is not None:
        verdict += f"; bound {number(result.dual_bound)}" + (
            "" if result.gap is None else f", gap {number(result.gap, 2)}"
        )
    return "\n".join(map(printable, [f"octagon {__version__}: {verdict}", *(f"Note: {note}" for note in result.notes)]))


def variable_suffixes(problem: Problem, result: Result) -> dict[str, list[float]]:
    """Return the reduced costs as suffixes: in full, and split as Ipopt does by the bound that is active.

    A variable that has none gets NaN.
    """
    if result.reduced_costs is None:
        return {}
    costs = [result.reduced_costs[name] for name in problem.names]
    lower = [0.0 if problem.sense * cost < 0 else cost for cost in costs]
    upper = [0.0 if problem.sense * cost > 0 else cost for cost in costs]
    return dict(zip(VARIABLE_SUFFIXES, (costs, lower, upper)))


def answer_text(problem: Problem, result: Result) -> str:
    """Return the .sol file of a result. It has values only if a feasible point is known."""
    values = None if result.objective is None else [result.variables[name] for name in problem.names]
    duals = [row.dual for row in result.constraints if row.dual is not None]
    suffixes = variable_suffixes(problem, result)
    return sol_text(problem, message(result), code(result), values, result.dual_bound, duals, suffixes)
