"""Lay out a result as tables."""

import math
from collections.abc import Sequence
from typing import Any

from octagon_cli.report.sources import source_words
from octagon_cli.report.tables import Table, counted, number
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
TREE_KINDS = {"OCT-H": "classification", "ORT-H": "regression"}


def headline(result: Result) -> str:
    """Return a result on one line: its status, objective and bound, and why and when the run stopped."""
    objective = "" if result.objective is None else f", objective {number(result.objective)}"
    if result.dual_bound is not None and result.status is not Status.OPTIMAL:
        objective += f", bound {number(result.dual_bound)}"
    return f"{result.status}{objective} ({REASONS[result.stop_reason]}, {result.time:.2f} s)"


def answer_table(name: str, result: Result) -> Table:
    """Return the table of the status, objective, bound, gap, time and stop reason, without those that are unknown."""
    rows = [
        ("status", str(result.status)),
        ("objective", number(result.objective)),
        ("dual bound", number(result.dual_bound)),
        ("gap", number(result.gap, 2)),
        ("time", f"{result.time:.2f} s"),
        ("stopped", REASONS[result.stop_reason]),
    ]
    return Table(name, [row for row in rows if row[1] != "-"], limit=None)


def _search(result: Result) -> Table:
    """Return the table that says where the best point and the bound came from."""
    rows = [("found by", f"{source_words(i.source)}, at {i.time:.2f} s") for i in result.incumbents[-1:]]
    if result.before_repair is not None:
        rows.append(("objective before repair", number(result.before_repair)))
    if result.max_violation is not None:
        rows.append(("max violation", number(result.max_violation, 2)))
    if result.bound_source:
        rows.append(("bound by", f"{source_words(result.bound_source)}, {counted(result.nodes, 'node')}"))
    return Table("Search", rows, limit=None)


def _bound(row: Constraint) -> str:
    """Word what a constraint requires, as in "<= 3" or "integer"."""
    if row.kind == "integrality":
        return "integer"
    if row.lower == row.upper:
        return f"= {number(row.lower)}"
    if math.isinf(row.lower):
        return "free" if math.isinf(row.upper) else f"<= {number(row.upper)}"
    return f">= {number(row.lower)}" if math.isinf(row.upper) else f"[{number(row.lower)}, {number(row.upper)}]"


def _row(row: Constraint) -> tuple[str, ...]:
    name = row.name if row.kind == "row" else f"{row.name} ({row.kind})"
    return name, number(row.value), _bound(row), number(row.violation, 2), number(row.dual, 5)


def feasibility_table(constraints: Sequence[Constraint], tolerance: float) -> Table:
    """Return the table of the constraints, the most violated first. Those beyond the tolerance are alarms."""
    header = ("row", "value", "bound", "violation", "dual")[: 4 + any(c.dual is not None for c in constraints)]
    rows = [_row(c)[: len(header)] for c in sorted(constraints, key=lambda c: -c.violation)]
    violated = sum(c.violation > tolerance and c.kind == "row" for c in constraints)
    others = sum(c.violation > tolerance for c in constraints) - violated
    total = counted(sum(c.kind == "row" for c in constraints), "row")
    more = f" and {counted(others, 'other condition')}" if others else ""
    title = f"Feasibility: {violated} of {total}{more} violated by more than {tolerance:g}"
    return Table(title, rows, header, "<>>>>"[: len(header)], violated + others)


def fit(tree: TreeReport) -> str:
    """Word how well a tree fits its samples: by accuracy for an OCT-H, and by 1 − R² for an ORT-H."""
    return f"accuracy {tree.score:.1%}" if tree.kind == "OCT-H" else f"1-R² {tree.score:.1e}"


def _trees(result: Result) -> Table:
    rows = [(t.name, TREE_KINDS[t.kind], str(t.leaves), str(t.samples), fit(t)) for t in result.trees]
    return Table("Trees", rows, ("function", "kind", "leaves", "samples", "fit"), "<<>><")


def _function(report: dict[str, Any]) -> Table:
    return Table(f"Function {report['name']}", [(sentence,) for sentence in report["summary"]], align="<", limit=None)


def name_list(title: str, names: Sequence[str]) -> Table:
    """Return a table with one column of names."""
    return Table(title, [(name,) for name in names], align="<")


def result_tables(name: str, result: Result, tolerance: float) -> list[Table]:
    """Return all tables of a result that have rows. The answer comes last, where a terminal leaves it in view."""
    point = "Solution" if result.objective is not None else "Least violated point (not feasible)"
    if result.status is Status.UNBOUNDED:
        point = "A feasible point"
    points = [(str(k), number(s.objective), source_words(s.source)) for k, s in enumerate(result.solutions, 1)]
    tables = [
        Table(point, [(n, number(v)) for n, v in result.variables.items()], ("variable", "value"), "<>", limit=20),
        Table("Best distinct points", points if len(points) > 1 else [], ("rank", "objective", "source"), ">><"),
        feasibility_table(result.constraints, tolerance),
        name_list("Without bounds, so sampled in a provisional box", result.provisional),
        *map(_function, result.functions),
        _trees(result),
        Table("Time by stage", [(s, f"{t:.2f} s") for s, t in result.stage_times.items()], align="<>", limit=None),
        _search(result),
        name_list("These cannot hold together", result.conflict),
        Table("Notes", [(note,) for note in result.notes], align="<", limit=None),
        answer_table(name, result),
    ]
    return [table for table in tables if table.rows]
