"""Let the witness watch the engine, whose compiled loop cannot raise: the first fault is kept, to be raised later."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.terms import Sides
from octagon_cli.relax.factorable import Factorable
from octagon_cli.state.witness import Witness, WitnessLost
from octagon_cli.trees.tree import Tree, partition


class Watch:
    """A watch holds the witness, with its value in every slot and column."""

    def __init__(self, witness: Witness, model: Factorable) -> None:
        """Check the witness against the lifted model."""
        self.witness, self.slots, self._rounding = witness, witness.on(model.tape), witness.rounding(model.tape)
        self.columns = self.slots[model.columns.slots]
        self._lost: WitnessLost | None = None
        witness.check_box("lifting", self.slots, model.box, self._rounding)
        witness.check_rows("lifting", self.columns, model.rows)
        witness.check_bound("lifting", float(np.nan_to_num(self.columns) @ model.cost + model.constant))
        lowered = witness.value - 1e-3 * model.granularity.step  # the witness's own value is rounded
        witness.check_bound("the granularity of the objective", model.granularity.rounded_up(lowered))

    @property
    def least_cutoff(self) -> float:
        """Propagation uses no lower cutoff than this, since a good incumbent would otherwise hide every fault."""
        return self.witness.value + 1e-5 * max(1.0, abs(self.witness.value))

    @contextmanager
    def _keeping(self) -> Iterator[None]:
        try:
            yield
        except WitnessLost as lost:
            self._lost = self._lost or lost

    def check_box(self, step: str, box: Array | None) -> None:
        """Check that the named step has left the witness in the box. None stands for an empty box."""
        with self._keeping():
            self.witness.check_box(step, self.slots, box, self._rounding)

    def check_rows(self, step: str, rows: Rows, first: int = 0) -> None:
        """Check that the witness satisfies the rows from `first` on."""
        with self._keeping():
            self.witness.check_rows(step, self.columns, rows, first)

    def check_bound(self, step: str, bound: float) -> None:
        """Check that a bound of a region that holds the witness does not lie above it."""
        with self._keeping():
            self.witness.check_bound(step, bound)

    def check_conflict(self, keys: Array, bounds: Array) -> None:
        """Check that the witness breaks a literal of a conflict."""
        values = self.slots[keys // 2]
        if np.where(keys % 2, values <= bounds, values >= bounds).all():
            self.lose("conflict analysis", "it satisfies a whole conflict")

    def check_band(self, tree: Tree, inputs: Array, lower: Array, upper: Array, output: int, sides: Sides) -> None:
        """Raise unless the witness's `output` slot lies in the band of a tree on the unit cube of the `inputs`."""
        u = (self.slots[inputs] - lower) / (upper - lower)
        leaf = next(leaf for leaf, rows in partition(tree, u[None]) if len(rows))
        band = np.where(sides, (-leaf.below, leaf.above), (-np.inf, np.inf)) + leaf.weights @ u + leaf.intercept
        self.witness.check_box("a proven band", self.slots[[output]], band[:, None])

    def lose(self, step: str, how: str) -> None:
        """Record that the named step has cut off the witness."""
        self._lost = self._lost or WitnessLost(step, how)

    def raise_if_lost(self) -> None:
        if self._lost:
            raise self._lost
