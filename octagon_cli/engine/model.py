"""Define what the engine searches: a form, and the disjunctions on its slots. It comes from a model or from a MIO."""

from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.problem import Problem
from octagon_cli.model.program import CODES, Layout
from octagon_cli.model.rows import Rows, Sparse
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.granularity import Granularity, granularity_of_sum
from octagon_cli.presolve.interval_form import ZERO, point
from octagon_cli.presolve.propagation import INTEGRALITY
from octagon_cli.presolve.sweeps import Sweeps
from octagon_cli.relax.factorable import Columns, Factorable, Form, Terms

NO_SLOTS, NO_VALUES, NO_ENTRIES = np.zeros(0, int), np.zeros(0), np.zeros(1, int)
NO_TERMS = Terms(NO_SLOTS, NO_SLOTS, NO_SLOTS, NO_ENTRIES, NO_SLOTS, 0, NO_ENTRIES, NO_SLOTS, np.zeros(0, np.uint8))
ROOM = 1e-9  # share by which propagation widens the rows of a MIO


class Semicontinuous(NamedTuple):
    """Each of these slots is 0, or else lies between its two ends."""

    slots: Array = NO_SLOTS
    lower: Array = NO_VALUES
    upper: Array = NO_VALUES


class OrderedSets(NamedTuple):
    """Set s has the members from start[s] up to start[s + 1]. One of its numbered alternatives holds.

    A member is 0 unless that alternative lies between its `first` and its `last`.
    """

    start: Array = NO_ENTRIES
    members: Array = NO_SLOTS
    first: Array = NO_SLOTS
    last: Array = NO_SLOTS
    zero: float = 0.0  # a point breaks no set by members that are no larger than this


class Thresholds(NamedTuple):
    """Slot s has the values from start[s] up to start[s + 1]. Above each, an ensemble of that input may jump."""

    start: Array
    values: Array = NO_VALUES


class Model(NamedTuple):
    form: Form
    thresholds: Thresholds
    semicontinuous: Semicontinuous = Semicontinuous()
    sets: OrderedSets = OrderedSets()

    @property
    def longest_split(self) -> int:
        """This is the most bound changes that one branching makes in a child."""
        return 2 * int(np.diff(self.sets.start).max(initial=1))


def _thresholds(tape: Tape) -> Thresholds:
    found: dict[int, Array] = {}
    for call in tape.call_slots.tolist():
        for slot, own in zip(tape.args_of(call).tolist(), tape.function(call).thresholds):
            found[slot] = np.union1d(found.get(slot, NO_VALUES), own)
    counts = np.zeros(len(tape.nodes) + 1, int)
    counts[[slot + 1 for slot in found]] = [len(own) for own in found.values()]
    return Thresholds(np.cumsum(counts), np.concatenate([NO_VALUES, *(found[slot] for slot in sorted(found))]))


def nonlinear_model(problem: Problem, form: Factorable) -> Model:
    """Return the model of a standard form's problem, given its factorable form."""
    semi = np.array(problem.semicontinuous, int)
    entries = [(k, place + 1 - sos.order, place) for sos in problem.sos for place, k in enumerate(sos.members)]
    members, first, last = np.array(entries, int).reshape(-1, 3).T.copy()
    start = np.cumsum([0, *(len(sos.members) for sos in problem.sos)])
    ends = np.array([problem.lower[semi], problem.upper[semi]])
    rounded = np.ceil(ends[0] - INTEGRALITY), np.floor(ends[1] + INTEGRALITY)  # as propagation will
    return Model(
        form,
        _thresholds(form.tape),
        Semicontinuous(form.variables[semi], *np.where(form.integral[form.variables[semi]], rounded, ends)),
        OrderedSets(start, form.variables[members], first, last),
    )


def propagated(
    A: Sparse, lower: Array, upper: Array, integer: Array, cost: Array
) -> tuple[Layout, Array, Array | None]:
    """Lay out a MIO as a tape of its variables, its rows and its objective.

    Return the layout, the mask of its integral slots, and the box that propagation leaves, or None if that is empty.
    """
    n, m, used = len(lower), len(A.lower), np.flatnonzero(cost)
    code = np.repeat([CODES["var"], CODES["sum"]], [n, m + 1])
    start = np.concatenate([np.zeros(n, int), A.start, [len(A.index) + len(used)]])
    layout = Layout(code, start, np.append(A.index, used), np.append(A.value, cost[used]), np.zeros(len(code)))
    sweeps = Sweeps(layout, np.append(integer, np.zeros(m + 1, bool)), {})
    sweeps.set_rows((code == CODES["sum"]) & (np.arange(len(code)) < n + m))
    # Propagation is exact, and would find rows inconsistent that are so only by the rounding of whatever built them.
    room = ROOM * (1 + np.minimum(np.abs(A.lower), np.abs(A.upper)).clip(0, 1e9))
    wanted = np.array([np.hstack([lower, A.lower - room, -np.inf]), np.hstack([upper, A.upper + room, np.inf])])
    box = np.repeat([[-np.inf], [np.inf]], len(code), axis=1)
    return layout, sweeps.integral_slots, box if sweeps.propagate(box, wanted, 3, True) else None


def linear_model(A: Sparse, lower: Array, upper: Array, integer: Array, cost: Array) -> Model:
    """Return the model of a MIO."""
    n, m, (layout, integral, box) = len(lower), len(A.lower), propagated(A, lower, upper, integer, cost)
    size, variables, rows = n + m + 1, np.arange(n), Rows(m, len(A.index))
    rows.add_sparse(*A)
    used = np.flatnonzero(cost)
    terms = ((point(float(cost[k])), (float(lower[k]), float(upper[k]))) for k in used)
    form = Form(
        layout=layout,
        kernels={},
        integral=integral,
        box=box,
        columns=Columns(np.append(variables, np.full(m + 1, -1)), np.ones(size), np.zeros(size), variables),
        terms=NO_TERMS,
        rows=rows,
        cost=cost,
        constant=0.0,
        objective=n + m,
        granularity=Granularity() if box is None or not integer[used].all() else granularity_of_sum(terms, ZERO),
        variables=variables,
        integers=np.flatnonzero(integer),
        held=NO_SLOTS,
        nonconvex=np.zeros(0, bool),
    )
    return Model(form, Thresholds(np.zeros(size + 1, int)))
