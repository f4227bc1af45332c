"""State a model for the search in the space of its variables, and tell whether that search suits it."""

from dataclasses import dataclass

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.propagation import Propagator
from octagon_cli.presolve.standard import UNBOUNDED, Standard
from octagon_cli.presolve.sweeps import Sweeps
from octagon_cli.relax.columns import BOTH, OVER, UNDER

SURE = 0.1  # the share of the feasibility tolerance within which a point is worth a check


@dataclass(frozen=True, eq=False)
class BoxModel:
    """A box model is a tape with the intervals of its root box. It minimises slots[0], with signs·slots ≤ sides."""

    tape: Tape
    sweeps: Sweeps
    box: Array
    variables: Array  # the indices of those that are on the tape
    split: Array  # their slots, and then those of other expressions at which an ensemble has thresholds
    slots: Array
    signs: Array
    sides: Array


def suits_box_search(standard: Standard) -> bool:
    """Tell whether the model has few bounded variables and few rows, and trained models or many operators."""
    problem, functions, graph = standard.problem, standard.functions, standard.problem.graph
    free = standard.lower < standard.upper
    if standard.switched.any() or len(problem.rows) > tuning.MOST_BOX_ROWS or not free.any():
        return False
    if np.abs([standard.lower, standard.upper])[:, problem.tape.variables].max(initial=0.0) >= UNBOUNDED:
        return False
    if not functions:
        operators = np.count_nonzero(problem.tape.layout.code >= 0)
        return bool(free.sum() <= tuning.MOST_BOX_VARIABLES and operators >= tuning.FEWEST_BOX_OPERATORS * free.sum())
    free[graph.variables_of(*problem.calls)] = False
    bounded = all(f.has_kernel or (f.image and f.image[0] == f.image[1]) for f in functions)
    return bool(bounded and free.sum() <= tuning.MOST_BOX_VARIABLES and len(problem.tape.variables))


def _needed_sides(tape: Tape, slots: Array, signs: Array) -> Array:
    """Return the sides of each slot that the rows need. Only sums pass on a single side."""
    layout, needed = tape.layout, np.zeros(len(tape.nodes), int)
    np.bitwise_or.at(needed, slots, np.where(signs > 0, UNDER, OVER))
    for slot in range(len(needed) - 1, -1, -1):
        own, weights = needed[slot], layout.weights[layout.start[slot] : layout.start[slot + 1]]
        turned = (0, OVER, UNDER, BOTH)[own]
        needed[tape.args_of(slot)] |= np.where(weights > 0, own, np.where(weights < 0, turned, BOTH))
    return needed


def box_model(standard: Standard, tolerance: float) -> BoxModel | None:
    """Return the box model of a standard form, or None if intervals leave no point."""
    problem, graph = standard.problem, standard.problem.graph
    propagator = Propagator(graph, [row.body for row in problem.rows], standard.integral, [standard.exact_objective])
    tape, (least, most) = propagator.tape, problem.row_bounds
    if (box := propagator.tighten(standard.lower, standard.upper, least, most)) is None:
        return None
    rows = [(tape.roots[-1], 1.0, np.inf)]
    for sign, sides in ((1.0, most), (-1.0, -least)):
        wider = sides + SURE * tolerance * np.maximum(1.0, np.abs(sides))
        rows += [(slot, sign, side) for slot, side in zip(propagator.roots, wider) if np.isfinite(side)]
    # A fixed step keeps its argument on one side of 0, and a split keeps an ensemble's on one side of a threshold.
    fixed = [s for s in range(len(tape.nodes)) if tape.op_of(s) == "step" and box.low[s] == box.high[s]]
    rows += [(tape.args_of(s)[0], -1.0 if box.low[s] else 1.0, 0.0) for s in fixed]
    stepped = [s for s in tape.call_slots.tolist() if tape.function(s).thresholds]
    inner = sorted({a for s in stepped for a in tape.args_of(s).tolist() if tape.op_of(a) not in ("var", "const")})
    rows += [(slot, sign, np.inf) for slot in inner for sign in (1.0, -1.0)]
    slots, signs, sides = (np.array(column) for column in zip(*rows))
    if propagator.sweeps.kernels:
        needed = _needed_sides(tape, slots, signs)
        for slot, kernel in propagator.sweeps.kernels.items():
            kernel.sides = needed[slot]
    split = np.array([*tape.variable_slots, *inner], int)
    return BoxModel(tape, propagator.sweeps, box.ends, tape.variables, split, slots, signs, sides)
