"""Make the reports of `octagon inspect` and `octagon check`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from octagon_cli.errors import InputError
from octagon_cli.formats.points import read_point
from octagon_cli.model.check import check, feasibility_report
from octagon_cli.model.problem import Problem
from octagon_cli.report.delivery import deliver
from octagon_cli.report.documents import json_text
from octagon_cli.report.sections import feasibility_table, name_list
from octagon_cli.report.tables import Table, abridged, counted, number
from octagon_cli.result import Constraint

if TYPE_CHECKING:
    from octagon_cli.search.inspection import Inspection


@dataclass(frozen=True)
class Verdict:
    """A verdict is what `octagon check` finds out about a point."""

    feasible: bool
    objective: float
    max_violation: float
    constraints: tuple[Constraint, ...]


def judge_point(problem: Problem, path: str, tolerance: float) -> Verdict:
    """Read a point from a file and evaluate the model there. The file must give every variable a value."""
    values = read_point(path, problem)
    if absent := [name for name in problem.names if name not in values]:
        names = ", ".join(abridged(absent, 3))
        raise InputError(f"{path}: has no value for {names}; give a point with every variable of {problem.name}")
    point = check(problem, np.array([values[name] for name in problem.names], float))
    return Verdict(point.violation <= tolerance, point.objective, point.violation, feasibility_report(problem, point))


def deliver_verdict(
    name: str, verdict: Verdict, tolerance: float, json: str | None, everything: bool, quiet: bool
) -> None:
    """Print the verdict on a point, and write it as JSON if a path is given."""
    word, objective = "feasible" if verdict.feasible else "not feasible", number(verdict.objective)
    rows = [("status", word), ("objective", objective), ("max violation", number(verdict.max_violation, 2))]
    tables = [Table(name, rows), feasibility_table(verdict.constraints, tolerance)]
    summary = f"{name}: {word}, objective {objective}"
    deliver([(json, lambda: json_text(vars(verdict)))], lambda: tables, summary, everything, quiet)


def _inspection_tables(name: str, found: Inspection) -> list[Table]:
    sizes = [(what.replace("_", " "), str(count)) for what, count in found.sizes.items()]
    structure = [
        ("convex", "yes, proven" if found.convex else "not proven"),
        ("objective variable", f"{found.objective_variable}, substituted" if found.objective_variable else "none"),
        ("terms that need trees", str(sum(terms for *_, terms in found.trees))),
        ("trees to train for them", str(len(found.trees))),
        ("terms with tangent cuts", str(found.cuts)),
        ("terms made exact by integers", str(found.exact)),
    ]
    reductions = [(name, str(count)) for name, count in found.reductions.items()]
    left = [(what.replace("_", " "), str(count)) for what, count in found.presolved.items()]
    operators = [(op, str(count)) for op, count in sorted(found.operators.items(), key=lambda item: -item[1])]
    derived = [(variable, number(low), number(high)) for variable, low, high in found.derived]
    trees = [(formula, str(inputs), str(terms)) for formula, inputs, terms in found.trees]
    return [
        Table(name, sizes, align="<>", limit=None),
        Table("Structure", structure),
        name_list("Infeasible: these cannot hold together", found.conflict),
        Table("Reductions of presolve", reductions, align="<>", limit=None),
        Table("Left after presolve", left, align="<>", limit=None),
        Table("Operators", operators, align="<>", limit=None),
        Table("Derived bounds", derived, ("variable", "lower", "upper"), "<>>"),
        name_list("Missing bounds: these get a provisional box", found.missing),
        Table("Trees", trees, ("function", "inputs", "terms"), "<>>"),
    ]


def deliver_inspection(name: str, found: Inspection, json: str | None, everything: bool) -> None:
    """Print what was found in a model, and write it as JSON if a path is given."""
    content = vars(found) | {
        "derived": [dict(zip(("name", "lower", "upper"), entry)) for entry in found.derived],
        "trees": [dict(zip(("formula", "inputs", "terms"), entry)) for entry in found.trees],
    }
    summary = (
        f"{name}: {'convex' if found.convex else 'not proven convex'}, {counted(len(found.trees), 'tree')} to train"
    )
    deliver([(json, lambda: json_text(content))], lambda: _inspection_tables(name, found), summary, everything, False)
