"""Build the HTML page of one result."""

from collections.abc import Sequence

from octagon_cli.report.charts import Axis, step_chart
from octagon_cli.report.extras import missing
from octagon_cli.report.html import page, paragraph, section, table_section, text
from octagon_cli.report.sections import TREE_KINDS, fit, headline, result_tables
from octagon_cli.report.sources import source_words
from octagon_cli.report.tables import Table, counted, number
from octagon_cli.report.tree_drawing import tree_html
from octagon_cli.result import Result, StopReason, TreeReport

OPEN_TREES, MOST_PLOTS = 6, 24
FAR = 3.0  # a chart leaves out values further from the end of their curve than this times the final values' size


def _in_view(curve: Sequence[tuple[float, float]], finals: Sequence[float]) -> list[tuple[float, float]]:
    """Return a curve without the early values that lie so far out that they would flatten the rest."""
    reach = FAR * max(1.0, *map(abs, finals))
    return [(time, value) for time, value in curve if abs(value - curve[-1][1]) <= reach]


def _chart(result: Result) -> list[str]:
    """Return the section that charts the best value and the bound over time, or nothing if there is neither."""
    histories = {
        "best value": [(i.time, i.objective) for i in result.incumbents],
        "bound": [(step.time, step.bound) for step in result.bound_history],
    }
    finals = [curve[-1][1] for curve in histories.values() if curve]
    if not finals:
        return []
    curves = {name: _in_view(curve, finals) for name, curve in histories.items() if curve}
    times, values = zip(*(point for curve in curves.values() for point in curve))
    low, high = min(values), max(values)
    margin = max(0.06 * high - 0.06 * low, 1e-4 * max(1, abs(low)))
    seconds = Axis("seconds", 0, 1.02 * max(result.time, *times, 0.01))
    chart = step_chart(curves, seconds, Axis("objective", low - margin, high + margin))
    cut = len(times) < sum(map(len, histories.values()))
    return [section("Best value and bound", chart + cut * paragraph("Early values far off the scale are left out."))]


def _improvements(result: Result) -> list[str]:
    """Return the section that lists the incumbents, or nothing if there are none."""
    rows = [(f"{i.time:.2f} s", number(i.objective), source_words(i.source)) for i in result.incumbents]
    return [table_section(Table("Improvements", rows, ("time", "objective", "source"), ">><"))] if rows else []


def _plots(trees: Sequence[TreeReport], hurried: bool) -> tuple[dict[int, str], str]:
    """Return the plots by the index of their tree, and a remark on why any are left out."""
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
    """Return the section that draws each tree, or nothing if there are none."""
    if not result.trees:
        return []
    plots, remark = _plots(result.trees, result.stop_reason is StopReason.INTERRUPTED)
    parts = [paragraph(remark)] if remark else []
    for k, tree in enumerate(result.trees):
        size = f"{counted(tree.leaves, 'leaf', 'leaves')}, {counted(tree.samples, 'sample')}"
        facts = f"{TREE_KINDS[tree.kind]}, {size}, {fit(tree)}"
        parts.append(
            f"<details{' open' if k < OPEN_TREES else ''}><summary>{text(tree.name)} <small>{text(facts)}</small>"
            f'</summary><div class="figure">{plots.get(k, "")}{tree_html(tree)}</div></details>'
        )
    return [section("Each tree", "\n".join(parts))]


def result_page(name: str, result: Result, tolerance: float, slices: Sequence[str] = ()) -> str:
    """Return the HTML page of a result: the answer, the slices, its history, the other tables, and then the trees."""
    *tables, answer = result_tables("Result", result, tolerance)
    tables.sort(key=lambda table: table.title != "Notes")
    parts = [table_section(answer), *slices, *_chart(result), *_improvements(result), *map(table_section, tables)]
    return page(name, headline(result), [*parts, *_trees(result)])
