"""A result as tables."""

import math
from collections.abc import Sequence
from typing import Any

from octagon_cli.report.tables import Table, number
from octagon_cli.result import Constraint, Result, Status, StopReason, TreeReport

REASONS = {
    StopReason.PROVEN: "proven",
    StopReason.STALLED: "the search stalled",
    StopReason.COMPLETED: "the single pass is complete",
    StopReason.TIME_LIMIT: "time limit",
    StopReason.EVALUATION_LIMIT: "evaluation limit",
    StopReason.INTERRUPTED: "interrupted",
    StopReason.FAILED: "octagon failed",
}


def headline(result: Result) -> str:
    objective = "" if result.objective is None else f", objective {number(result.objective)}"
    if result.dual_bound is not None and result.status is not Status.OPTIMAL:
        objective += f", bound {number(result.dual_bound)}"
    return f"{result.status}{objective} ({REASONS[result.stop_reason]}, {result.time:.2f} s)"


def _overview(name: str, result: Result) -> Table:
    repaired = result.before_repair is not None and result.objective is not None
    rows = [
        ("status", str(result.status)),
        ("stopped", REASONS[result.stop_reason]),
        ("objective after repair" if repaired else "objective", number(result.objective)),
        ("objective before repair", number(result.before_repair)),
        ("dual bound", number(result.dual_bound)),
        ("gap", number(result.gap, 2)),
        (
            "bound by",
            f"{result.bound_source}, {result.nodes} node{'s' * (result.nodes != 1)}" if result.bound_source else "-",
        ),
        ("max violation", number(result.max_violation, 2)),
        (
            "found by",
            f"{result.incumbents[-1].source}, at {result.incumbents[-1].time:.2f} s" if result.incumbents else "-",
        ),
        ("time", f"{result.time:.2f} s"),
    ]
    return Table(name, [row for row in rows if row[1] != "-"], limit=None)


def _bound(row: Constraint) -> str:
    if row.kind == "integrality":
        return "integer"
    if row.lower == row.upper:
        return f"= {number(row.lower)}"
    if math.isinf(row.lower):
        return "free" if math.isinf(row.upper) else f"<= {number(row.upper)}"
    return f">= {number(row.lower)}" if math.isinf(row.upper) else f"[{number(row.lower)}, {number(row.upper)}]"


def feasibility_table(constraints: Sequence[Constraint], tolerance: float) -> Table:
    rows = [
        (c.name if c.kind == "row" else f"{c.name} ({c.kind})", number(c.value), _bound(c), number(c.violation, 2))
        for c in sorted(constraints, key=lambda c: -c.violation)
    ]
    violated = sum(c.violation > tolerance for c in constraints)
    title = f"Feasibility: {violated or 'none'} of {len(rows)} violated by more than {tolerance:g}"
    return Table(title, rows, ("row", "value", "bound", "violation"), "<>>>", alarms=violated)


def fit(tree: TreeReport) -> str:
    return f"accuracy {tree.score:.1%}" if tree.kind == "OCT-H" else f"1-R² {tree.score:.1e}"


def _trees(result: Result) -> Table:
    rows = [(t.name, t.kind, str(t.leaves), str(t.samples), fit(t)) for t in result.trees]
    return Table("Trees", rows, ("function", "kind", "leaves", "samples", "fit"), "<<>><")


def _function(report: dict[str, Any]) -> Table:
    return Table(f"Function {report['name']}", [(sentence,) for sentence in report["summary"]], align="<", limit=None)


def name_list(title: str, names: Sequence[str]) -> Table:
    return Table(title, [(name,) for name in names], align="<")


def result_tables(name: str, result: Result, tolerance: float) -> list[Table]:
    point = "Solution" if result.objective is not None else "Least violated point (not feasible)"
    if result.status is Status.UNBOUNDED:
        point = "A feasible point"
    points = [(str(k), number(s.objective), s.source) for k, s in enumerate(result.solutions, 1)]
    tables = [
        _overview(name, result),
        Table("Notes", [(note,) for note in result.notes], align="<", limit=None),
        name_list("These cannot hold together", result.conflict),
        Table(point, [(n, number(v)) for n, v in result.variables.items()], ("variable", "value"), "<>", limit=20),
        Table("Best distinct points", points if len(points) > 1 else [], ("rank", "objective", "source"), ">><"),
        feasibility_table(result.constraints, tolerance),
        name_list("Without bounds, so sampled in a provisional box", result.provisional),
        *map(_function, result.functions),
        _trees(result),
        Table("Time by stage", [(s, f"{t:.2f} s") for s, t in result.stage_times.items()], align="<>", limit=None),
    ]
    return [table for table in tables if table.rows]
