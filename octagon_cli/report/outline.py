"""Describe a model in a few words, and put its variables in the order in which they were declared."""

import re
from collections.abc import Mapping

from octagon_cli.model.problem import Problem
from octagon_cli.model.sizes import is_nonlinear, sizes
from octagon_cli.report.tables import counted


def _with_parts(whole: str, parts: Mapping[str, int]) -> str:
    """Append the counts that are not zero, as in "5 variables (2 binary)"."""
    listed = ", ".join(f"{count} {what}" for what, count in parts.items() if count)
    return f"{whole} ({listed})" if listed else whole


def outline(problem: Problem) -> list[str]:
    """Return two lines that describe a model: its kind, and then its size."""
    n = sizes(problem)
    kind = "nonlinear" if n["nonlinear_rows"] or is_nonlinear(problem, problem.objective) else "linear"
    discrete = n["integers"] or n["semicontinuous"] or n["sos"]
    goal = "maximise" if problem.maximize else "minimise"
    goal = "no objective" if problem.graph.op[problem.objective] == "const" else goal
    simulations = sum(function.simulation for function in problem.functions)
    trained = sum(function.has_kernel for function in problem.functions)
    tables = len(problem.functions) - simulations - trained
    others = {"SOS set": n["sos"], "simulation": simulations, "table": tables, "trained model": trained}
    variables = {"integer": n["integers"], "of them binary": n["binaries"], "semicontinuous": n["semicontinuous"]}
    if n["binaries"] == n["integers"]:
        variables = {"binary": n["binaries"], "semicontinuous": n["semicontinuous"]}
    parts = [
        _with_parts(counted(n["variables"], "variable"), variables),
        _with_parts(counted(n["rows"], "row"), {"nonlinear": n["nonlinear_rows"]}),
        *(counted(count, noun) for noun, count in others.items() if count),
    ]
    return [f"{problem.name}: {'mixed-integer ' if discrete else ''}{kind}, {goal}", ", ".join(parts)]


def in_declared_order(problem: Problem, values: Mapping[str, float]) -> dict[str, float]:
    """Return the values with the variables of one name together, ordered by their indices.

    An .nl file has its variables sorted by type, which scatters them. Other models keep their order.
    """
    if not problem.nl_options:
        return dict(values)
    families: dict[str, int] = {}

    def place(name: str) -> tuple[int, list[tuple[int, str]]]:
        family = families.setdefault(re.split(r"[\[(0-9]", name, maxsplit=1)[0], len(families))
        return family, [(len(digits), digits) for digits in re.findall("[0-9]+", name)]

    return {name: values[name] for name in sorted(values, key=place)}
