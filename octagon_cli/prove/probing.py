"""Probe binaries: set each to 0 and to 1, and keep what propagation finds in both cases, or in one."""

from collections.abc import Iterator

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows
from octagon_cli.prove.node import Node
from octagon_cli.relax.factorable import Factorable
from octagon_cli.relax.separation import Separator

MOST_POOLED = 20_000  # the most implied bounds in the pool; every round of cuts looks at them all
MOST_IMPLICATIONS = 200  # for one binary, on each side


def _add_implied_bounds(pool: Rows, column: int, ends: Array, cases: Array) -> None:
    """Add implied-bound cuts to the pool, given that the columns lie in cases[b] while the binary `column` is b.

    Each cut holds a column within the end that is interpolated between the two cases.
    """
    for side, sign in ((0, 1.0), (1, -1.0)):
        off, on = cases[:, side]
        jump = on - off
        chosen = np.flatnonzero((np.abs(jump) > 0.05 * (ends[1] - ends[0]) + 1e-4) & (np.abs(off) + np.abs(on) < 1e6))
        chosen = chosen[chosen != column][:MOST_IMPLICATIONS]
        if chosen.size:
            columns = np.column_stack([chosen, np.full(len(chosen), column)])
            weights = sign * np.column_stack([np.ones(len(chosen)), -jump[chosen]])
            pool.add_block(columns, weights, sign * off[chosen] - 1e-15 * np.abs(jump[chosen]))


def probe(node: Node, model: Factorable, separator: Separator, pool: Rows) -> Iterator[bool]:
    """Probe each binary of the node, and yield after each whether any point is left.

    Implied bounds go to the pool, and indicators to the separator.
    """
    terms, slots = model.terms, model.columns.slots
    firsts = terms.inputs[terms.start[: terms.elementary]]
    single = np.diff(terms.start)[: terms.elementary] == 1
    single |= np.isin(terms.inputs[terms.start[1 : terms.elementary + 1] - 1], model.tape.constant_slots)
    for slot in model.integers.tolist():
        if node.box[0, slot] != 0 or node.box[1, slot] != 1:
            continue
        cases = [node.child([(slot, value, value)]) for value in (0.0, 1.0)]
        boxes = [case.box for case in cases if case.open()]
        if len(boxes) == 2:
            first = len(pool)
            if first < MOST_POOLED:
                _add_implied_bounds(pool, model.columns.column[slot], node.box[:, slots], np.array(boxes)[:, :, slots])
            node.added("implied bounds", pool, first)
            for state, box in enumerate(boxes):
                fixed = single & (box[0, firsts] == box[1, firsts]) & (firsts != slot)
                for term in np.flatnonzero(fixed & (boxes[1 - state][0, firsts] < boxes[1 - state][1, firsts])):
                    separator.set_indicator(term, slot, state, box[0, firsts[term]])
        yield bool(boxes) and node.intersect(
            "probing", np.array([np.minimum(boxes[0][0], boxes[-1][0]), np.maximum(boxes[0][1], boxes[-1][1])])
        )
