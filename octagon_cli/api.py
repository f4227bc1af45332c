"""These are the public functions, which read or state a model and solve it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from octagon_cli.model.problem import Problem
from octagon_cli.reading import read_model
from octagon_cli.report.log import Log, print_line
from octagon_cli.result import Result, Status
from octagon_cli.settings import Settings, refuse_unknown
from octagon_cli.supervise.supervisor import supervise


def read(path: str | os.PathLike[str], *, format: str | None = None) -> Problem:
    """Read a model for `solve`. The format follows from the extension unless given."""
    return read_model(path, format)


def solve(
    model: Problem | str | os.PathLike[str],
    settings: Settings | None = None,
    *,
    start: Mapping[str, float] | None = None,
    log: bool = False,
    **options: Any,
) -> Result:
    """Solve a model or a model file. Keywords override `settings`; `start` overrides the model's starting values.

    With `log`, the progress is printed on standard output.
    """
    refuse_unknown(options)
    chosen = replace(settings or Settings(), **options)
    problem = model if isinstance(model, Problem) else read(model)
    return supervise(problem.starting_at(start or {}), chosen, Log(write=print_line) if log else None)


def predictor(model: Any, *, output: str | None = None, label: Any = None, hull: Any = None) -> Callable[..., Any]:
    """Return a fitted model, or a saved one, as a function of numbers, traced values or Pyomo expressions.

    `output` is a regressor's "value" or "deviation", or a classifier's "probability", "margin" or "class", and `label`
    chooses the class. With rows as its `hull`, the function is defined in their convex hull only.
    """
    from octagon_cli.learned.predictor import Predictor

    return Predictor(model, output, label, hull)


def minimize(
    fun: Any,
    bounds: Any,
    args: Any = (),
    *,
    x0: Any = None,
    constraints: Any = (),
    integrality: Any = None,
    log: bool = False,
    **options: Any,
) -> Any:
    """Minimise a function of a vector, or a fitted model, with the arguments of SciPy's global optimisers.

    Other keywords are settings. The answer is SciPy's OptimizeResult, with the Result as `.result`.
    """
    from scipy.optimize import OptimizeResult

    from octagon_cli.callables import problem_of
    from octagon_cli.report.answer import message

    refuse_unknown(options)
    settings = Settings(**options)
    stated = problem_of(fun, bounds, args, x0, constraints, integrality)
    result = stated.confirmed(solve(stated.problem, settings, log=log))
    return OptimizeResult(
        x=np.array([result.variables.get(name, np.nan) for name in stated.problem.names]),
        fun=np.nan if result.objective is None else result.objective,
        success=result.status in (Status.OPTIMAL, Status.FEASIBLE),
        message=message(result),
        nfev=sum(report.get("evaluations", 0) for report in result.functions),
        maxcv=result.max_violation,
        result=result,
    )
