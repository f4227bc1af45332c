"""The HTML page of one result."""

from collections.abc import Sequence

from octagon_cli.report.charts import Axis, step_chart
from octagon_cli.report.extras import missing
from octagon_cli.report.html import page, paragraph, section, table_section, text
from octagon_cli.report.sections import fit, headline, result_tables
from octagon_cli.report.tables import Table, number
from octagon_cli.report.tree_drawing import tree_html
from octagon_cli.result import Result, StopReason, TreeReport

OPEN_TREES, MOST_PLOTS = 6, 24


def _history(result: Result) -> list[str]:
    if not result.incumbents:
        return []
    curves = {"best point": [(i.time, i.objective) for i in result.incumbents]}
    if result.dual_bound is not None:
        curves["final bound"] = [(0.0, result.dual_bound)]
    values = [value for curve in curves.values() for _, value in curve]
    low, high = min(values), max(values)
    margin = max(0.06 * high - 0.06 * low, 1e-4 * max(1, abs(low)))
    seconds = Axis("seconds", 0, 1.02 * max(result.time, result.incumbents[-1].time, 0.01))
    rows = [(f"{i.time:.2f} s", number(i.objective), i.source) for i in result.incumbents]
    return [
        section("Objective over time", step_chart(curves, seconds, Axis("objective", low - margin, high + margin))),
        table_section(Table("Improvements", rows, ("time", "objective", "source"), ">><")),
    ]


def _plots(trees: Sequence[TreeReport], hurried: bool) -> tuple[dict[int, str], str]:
    """The plots by the trees' places, and why some are left out."""
    wanted = [k for k, tree in enumerate(trees) if len(tree.inputs) in (1, 2)]
    if not wanted:
        return {}, ""
    if hurried:
        return {}, "The run was interrupted, so no time was spent on plots."
    if remedy := missing("plots"):
        return {}, f"Plots of the samples and leaves need {remedy}"
    from octagon_cli.report.plots import plot_html

    remark = f"The first {MOST_PLOTS} trees of one or two inputs are plotted." if len(wanted) > MOST_PLOTS else ""
    return {k: plot_html(trees[k]) for k in wanted[:MOST_PLOTS]}, remark


def _trees(result: Result) -> list[str]:
    if not result.trees:
        return []
    plots, remark = _plots(result.trees, result.stop_reason is StopReason.INTERRUPTED)
    parts = [paragraph(remark)] if remark else []
    for k, tree in enumerate(result.trees):
        facts = f"{tree.kind}, {tree.leaves} leaves, {tree.samples} samples, {fit(tree)}"
        parts.append(
            f"<details{' open' if k < OPEN_TREES else ''}><summary>{text(tree.name)} <small>{text(facts)}</small>"
            f'</summary><div class="figure">{plots.get(k, "")}{tree_html(tree)}</div></details>'
        )
    return [section("Each tree", "\n".join(parts))]


def result_page(name: str, result: Result, tolerance: float) -> str:
    overview, *tables = map(table_section, result_tables("Result", result, tolerance))
    return page(name, headline(result), [overview, *_history(result), *tables, *_trees(result)])
