"""Check the steps of a proof against a witness: a point known to be feasible, which no step may cut off."""

import math
from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import InputError, OctagonError
from octagon_cli.model.check import check
from octagon_cli.model.problem import Problem
from octagon_cli.model.rows import Rows
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.standard import Standard, outer_bounds

WORST = 1e-4  # the largest violation of a point that is taken as a witness
MARGIN = 1e-6  # a step must miss the witness by this, over max(1, size), to have cut it off


class WitnessLost(OctagonError):
    """This error names the step of a proof that cut off the witness, after which no bound of the run holds."""

    def __init__(self, step: str, how: str) -> None:
        super().__init__(f"The witness was cut off by {step}: {how}. No bound of this run holds.")


def made_exact(problem: Problem, x: Array, place: str) -> tuple[Problem, Array]:
    """Return the model with its right sides moved so that the point satisfies it exactly, and that point.

    The point is first rounded and moved into its bounds. Raise InputError, naming the file `place`, if it is not nearly
    feasible or the model is undefined there.
    """
    if (violation := check(problem, x).violation) > WORST:
        raise InputError(f"{place}: the witness violates the model by {violation:.2g}; give a feasible point")
    x = np.clip(np.where(problem.integer, np.round(x), x), *outer_bounds(problem))
    for k in problem.semicontinuous:
        x[k] = min(0.0, np.clip(x[k], problem.lower[k], problem.upper[k]), key=lambda end: abs(end - x[k]))
    for sos in problem.sos:
        x[sos.outside(x)] = 0.0
    values = problem.tape.at(x)
    if not np.isfinite(values).all():
        raise InputError(f"{place}: the model is undefined at the witness once it is in its bounds; give another point")
    rows = [
        replace(row, lower=v, upper=v)
        if row.lower == row.upper
        else replace(row, lower=min(row.lower, v), upper=max(row.upper, v))
        for row, v in zip(problem.rows, values.tolist())
    ]
    return replace(problem, rows=tuple(rows)), x


class Witness:
    """This is the witness in the standard form's variables. A failed check raises WitnessLost, naming the step."""

    def __init__(self, original: Problem, standard: Standard, x: Array) -> None:
        """Map x into the standard form, which is that of a model that x satisfies exactly, and check presolve."""
        self.x = standard.restore.forward(x / standard.restore.units, standard.problem.tape)
        self.value = float(standard.problem.tape.at(self.x)[-1])
        stated = original.sense * float(original.tape.at(x)[-1]) / standard.objective_unit
        if not self.value <= stated + WORST * max(1.0, abs(stated)):
            raise WitnessLost("presolve", f"its objective {stated:.10g} became {self.value:.10g}")
        self.check_box("presolve", self.x, np.array([standard.lower, standard.upper]))
        self.check_box("presolve", standard.problem.tape.at(self.x)[:-1], np.array(standard.problem.row_bounds))

    def on(self, tape: Tape) -> Array:
        """Return the witness's value in every slot of the tape."""
        return np.ascontiguousarray(tape.forward(self.x[None])[:, 0])

    def rounding(self, tape: Tape) -> Array:
        """Return how far the witness's value in each slot may be off, where large terms of a sum cancel."""
        layout = tape.layout
        terms = np.nan_to_num(np.abs(layout.weights * self.on(tape)[layout.args]))
        return 1e-13 * np.bincount(np.repeat(np.arange(len(tape.nodes)), np.diff(layout.start)), terms, len(tape.nodes))

    def check_box(self, step: str, values: Array, box: Array | None, rounding: Array | float = 0.0) -> None:
        """Check that the witness's values lie in the box. None stands for a box that was found empty."""
        if box is None:
            raise WitnessLost(step, "its box was found empty")
        outside = np.maximum(box[0] - values, values - box[1]) > MARGIN * np.maximum(1, np.abs(values)) + rounding
        for k in np.flatnonzero(outside)[:1]:
            raise WitnessLost(step, f"its value {values[k]:.10g} lies outside [{box[0, k]:.10g}, {box[1, k]:.10g}]")

    def check_rows(self, step: str, columns: Array, rows: Rows, first: int = 0) -> None:
        """Check that the witness's columns satisfy the rows, from number `first` on."""
        if (worst := np.fmax.reduce(rows.violations(columns, first), initial=0.0)) > MARGIN:
            raise WitnessLost(step, f"it violates a row by {worst:.2g}")

    def check_bound(self, step: str, bound: float) -> None:
        """Check that a bound for a region that holds the witness does not lie above the witness's value."""
        if bound > self.value + MARGIN * max(1.0, abs(self.value)):
            how = (
                "its region was found empty"
                if math.isinf(bound)
                else f"the bound {bound:.10g} lies above {self.value:.10g}"
            )
            raise WitnessLost(step, how)
