"""The public API has two functions, which read a model and solve it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from octagon_cli.model.problem import Problem
from octagon_cli.reading import read_model
from octagon_cli.report.log import Log, print_line
from octagon_cli.result import Result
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
