"""Draw each imported model along each of its inputs, with the others held at the answer."""

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.function import Prediction
from octagon_cli.model.printing import formula
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.propagation import Propagator
from octagon_cli.presolve.standard import outer_bounds, provisional
from octagon_cli.report.charts import Axis, step_chart
from octagon_cli.report.html import paragraph, section
from octagon_cli.result import Result

POINTS = 400  # along one slice
MOST_MODELS, MOST_SLICES = 6, 12


def _padded(label: str, values: Array) -> Axis:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = max(0.04 * (high - low), 1e-6 * max(1.0, abs(low)))
    return Axis(label, low - margin, high + margin)


def _section(problem: Problem, prediction: Prediction, x: Array) -> list[str]:
    """Return the section of one use of a model, or nothing if its inputs need a simulation or a table."""
    (model, args), graph = prediction, problem.graph
    propagator = Propagator(graph, args, problem.integer)
    tape, roots = propagator.tape, propagator.roots
    if not all(tape.function(slot).has_kernel for slot in tape.call_slots):
        return []
    at, box = tape.at(x), propagator.enclose(*outer_bounds(problem))
    lower, upper = provisional(box.low[roots], box.high[roots], at, 1.0)
    moving, charts = np.flatnonzero(lower < upper), []
    for k in moving[:MOST_SLICES].tolist():
        values = np.linspace(lower[k], upper[k], POINTS)
        values = np.union1d(np.round(values) if propagator.sweeps.integral_slots[roots[k]] else values, at[k])
        X = np.tile(at, (len(values), 1))
        X[:, k] = values
        y = model.predict(X)[:, 0]
        if (defined := np.isfinite(y)).any():
            curve, answer = list(zip(values[defined], y[defined])), (at[k], y[values == at[k]][0])
            axes = _padded(formula(graph, args[k], problem.names), values[defined]), _padded(model.name, y)
            charts.append(step_chart({model.name: curve}, *axes, mark=answer))
    shown = f" The first {MOST_SLICES} inputs are shown." * (len(moving) > MOST_SLICES)
    words = f"Each chart moves one input and shows the first output. The dot is the answer; no row is kept.{shown}"
    return [section(f"Slices of {model.name}", paragraph(words) + "".join(charts))] if charts else []


def slice_sections(problem: Problem, result: Result) -> list[str]:
    """Return a section for each use of an imported model, if the result has a feasible point."""
    if result.objective is None:
        return []
    x = np.array([result.variables[name] for name in problem.names], float)
    distinct = {(id(each.model), *each.args): each for each in problem.predictions}
    return [part for each in list(distinct.values())[:MOST_MODELS] for part in _section(problem, each, x)]
