"""Check a problem's imported models: their categorical inputs before the search, and their predictions after it."""

from dataclasses import replace

import numpy as np

from octagon_cli.errors import InputError
from octagon_cli.model.problem import Problem
from octagon_cli.model.tape import Tape
from octagon_cli.result import Result, Status, StopReason


def refuse_fractional_categories(problem: Problem) -> None:
    """Raise InputError if a categorical input of an imported model can be anything but an integer."""
    graph = problem.graph
    for model, args in problem.predictions:
        for k in model.categorical:
            terms, constant = graph.affine(args[k])
            integers = all(graph.op[node] == "var" and problem.integer[graph.data[node]] for node in terms)
            if not integers or any(number % 1 for number in (constant, *terms.values())):
                raise InputError(
                    f"input {k} of {model.name}, counted from 0, is categorical; give it an integer variable"
                )


def withdrawn(result: Result, cause: str) -> Result:
    """Return the result as a failure with no proof, since what was solved is not what the user gave."""
    unproven = replace(result, dual_bound=None, gap=None, bound_source=None, bound_history=())
    notes = (*result.notes, f"{cause} Run it as a simulation.")
    return replace(unproven, status=Status.FEASIBLE, stop_reason=StopReason.FAILED, notes=notes)


def confirmed(problem: Problem, result: Result) -> Result:
    """Return the result, or withdraw its proof if a framework's own prediction differs from ours at the answer."""
    if result.objective is None or not problem.predictions:
        return result
    x = np.array([[result.variables[name] for name in problem.names]], float)
    for model, args in problem.predictions:
        tape = Tape(problem.graph, args)
        if all(tape.function(slot).has_kernel for slot in tape.call_slots) and (
            found := model.disagreement(tape.values(x))
        ):
            result = withdrawn(result, f"{model.name} was not restated exactly: at the answer {found}.")
    return result
