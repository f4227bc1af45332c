"""Build the HTML page of a batch, with its performance profile (Dolan and Moré, 2002)."""

import math
from collections.abc import Sequence

from octagon_cli.batch.rows import Row
from octagon_cli.batch.scoring import Comparison, reaches
from octagon_cli.batch.summary import Summary
from octagon_cli.report.charts import Axis, step_chart
from octagon_cli.report.html import page, paragraph, section, table_section
from octagon_cli.report.tables import Table, number

SHORTEST = 0.01  # seconds; below this, ratios of times are noise
Times = dict[str, list[float]]


def _target(runs: Sequence[Row]) -> float | None:
    """Return the value that counts as solving a model: the best known one, or else the best that these runs found."""
    known = [row.best_known for row in runs if row.best_known is not None]
    found = [row.objective for row in runs if row.objective is not None]
    return known[0] if known else (max if any(row.sense == "max" for row in runs) else min)(found, default=None)


def solving_times(comparisons: Sequence[Comparison]) -> Times:
    """Return, for this run and the baseline, the time at which each model reached its target, or ∞ if it did not."""
    both = [(c.row, c.old) for c in comparisons if c.old]
    models: Sequence[Sequence[Row]] = both or [(c.row,) for c in comparisons]
    times: Times = {"this run": [], "baseline": []} if both else {"this run": []}
    for runs in models:
        target = _target(runs)
        for row, series in zip(runs, times.values()):
            solved = target is not None and reaches(row, target)
            series.append(
                max(SHORTEST, row.time if row.time_to_best is None else row.time_to_best) if solved else math.inf
            )
    return times


def ratios(times: Times) -> Times:
    """Return the performance ratios: each time divided by the least that any run needed for that model."""
    least = [min(model) for model in zip(*times.values())]
    return {name: [t / best if t < math.inf else t for t, best in zip(series, least)] for name, series in times.items()}


def _distribution(values: Times, label: str, first: float) -> str:
    """Chart each run's percentage of models at or below a value, on a logarithmic axis that starts at `first`."""
    last = 2 * max([first, *(v for series in values.values() for v in series if v < math.inf)])
    curves = {
        name: [(first, 0.0), *((v, 100 * k / len(series)) for k, v in enumerate(sorted(series), 1) if v < math.inf)]
        for name, series in values.items()
    }
    return step_chart(curves, Axis(label, first, last, logarithmic=True), Axis("models solved, %", 0, 100))


def batch_page(summary: Summary) -> str:
    """Return the HTML page with the batch's totals, its performance profile and its tables."""
    times = solving_times(summary.comparisons)
    charts = paragraph("A model is solved on reaching its best known value or, if it has none, the best of these runs.")
    if len(times) > 1:
        charts += _distribution(ratios(times), "time over that of the faster run", 1)
    quickest = min([1.0, *(t for series in times.values() for t in series)])
    charts += _distribution(times, "seconds", 10 ** math.floor(math.log10(quickest)))
    rows = [
        (r.name, r.status, r.stop_reason, number(r.objective), number(r.best_known), r.reached, f"{r.time:.2f}")
        for r in summary.rows
    ]
    models = Table("Models", rows, ("model", "status", "stopped", "objective", "best known", "reached", "s"), "<<<>><>")
    totals, *details = map(table_section, [*summary.tables(), models])
    return page(
        "octagon batch", f"{summary.planned} models", [totals, section("Performance profile", charts), *details]
    )
