"""Prove a bound with the tree MIO: the root's rows and cuts, the integers, and trees with proven bands.

Each answer gets cuts where a term is convex, and a split of its leaf where it is not. With no tree this is outer
approximation. The engine searches each MIO, with a tree of its own.
"""

import math

import numpy as np

from octagon_cli import tuning
from octagon_cli.approximate.bands import ProvenTree
from octagon_cli.arrays import Array
from octagon_cli.engine.relaxation import middle
from octagon_cli.mio.discrete import add_switches
from octagon_cli.mio.disjunctions import Embedding, add_regression
from octagon_cli.mio.products import EXPANDED, add_expanded_product
from octagon_cli.model.linear import Mio
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.rows import Rows
from octagon_cli.prove.interface import ProverContext
from octagon_cli.prove.mio_search import MioSearch
from octagon_cli.relax.columns import OVER, UNDER
from octagon_cli.state import work
from octagon_cli.state.bound import allowed_gap
from octagon_cli.trees.tree import polyhedra

INSIDE = 1e-2  # the share of the way from an answer at a jump back to the best point
WIDEST = 1e7  # limits a term's input, since a big M of a wider one would drown in the LP's tolerance
ALLOWANCE = 0.02  # share of the allowed gap that is taken off the bound, for the rounding of the formulations


class TreeMio:
    """This prover solves a MIO that relaxes the model, and refines it at each answer."""

    name = "tree MIO"
    divisible, slice, threads, progress, price = False, tuning.SLICE, 1, 0.0, None

    def __init__(self, context: ProverContext) -> None:
        self._root, self._budget, self._events = context.root, context.budget, context.events
        self._incumbents, self._repair = context.incumbents, context.repair
        self._problem, self._settings = context.standard.problem, context.settings
        self._model, self._separator, self._watch = self._root.form, self._root.relaxation.terms, self._root.watch
        self._cuts, self._known = Rows(), set[bytes]()
        self._trees: dict[int, ProvenTree] = {}  # by term
        self._stuck, self._touched = not context.solves_mios, math.inf
        self._calls = [slot for slot in self._model.tape.call_slots.tolist() if self._model.columns.column[slot] >= 0]
        self._stuck |= not all(self._model.tape.function(slot).has_mio for slot in self._calls)
        self.delay = tuning.CALL_MIO_DELAY if self._calls else tuning.MIO_DELAY
        self.bound, self._least_gap = -math.inf, allowed_gap(self._settings) / 20
        self._search: MioSearch | None = None
        self._gap = self._allowance = self._patience = 0.0  # of the present MIO

    @property
    def ready(self) -> bool:
        """This tells whether a MIO is worth solving: the root has a bound, enough open integers and no huge input.

        A model with calls needs only that the MIO can state them.
        """
        root, model = self._root, self._model
        if self._stuck or not root.open or root.cuts is None:
            return False
        low, high = root.box
        if self._calls:
            trained = [model.tape.args_of(slot) for slot in self._calls if model.tape.function(slot).has_kernel]
            return all((high - low)[args].max() < WIDEST for args in trained)
        inputs = model.terms.inputs[model.columns.column[model.terms.inputs] >= 0]
        return bool(
            root.bound > -math.inf
            and (low < high)[model.integers].sum() >= tuning.FEWEST_INTEGERS
            and (high - low)[inputs].max(initial=0) < WIDEST
        )

    def _keep(self, cuts: Rows) -> int:
        """Add to the pool those cuts that it does not hold yet, and return their number."""
        if self._watch:
            self._watch.witness.check_rows("an envelope or a tangent", self._watch.columns, cuts)
        start, index, value, lower, upper = cuts.arrays()
        rounded, first = value.astype(np.float32), start.tolist()
        keys = [
            index[a:b].tobytes() + rounded[a:b].tobytes() + side.tobytes()
            for a, b, side in zip(first, first[1:], np.where(lower > -np.inf, lower, upper).astype(np.float32))
        ]
        new = {key: i for i, key in enumerate(keys) if key not in self._known}
        self._known.update(new)
        self._cuts.extend(cuts, list(new.values()))
        return len(new)

    def _touch(self, box: Array, point: Array) -> int:
        """Pool the cuts that are tightest at a point, and return how many are new."""
        cuts = Rows()
        self._separator.touch(cuts, np.clip(np.where(np.isnan(point), middle(box), point), *box), box)
        return self._keep(cuts)

    def _first_cuts(self, box: Array) -> None:
        """Pool the operators' planes near the corners of their boxes, and the cuts at the middle of the root's box."""
        cuts = Rows()
        self._separator.corners(cuts, box)
        self._keep(cuts)
        self._touch(box, middle(box))

    def _variable(self, mio: Mio, box: Array, slot: int) -> int:
        """Return the slot's column, or add a variable for the slot if it is only an affine function of a column."""
        column, scale, shift = (part[slot].item() for part in self._model.columns[:3])
        if (scale, shift) == (1, 0):
            return int(column)
        variable = mio.variable(*box[:, slot])
        if column >= 0:  # else it is a constant
            mio.row({variable: 1.0, column: -scale}, shift, shift)
        return variable

    def _term(self, t: int) -> tuple[int, str, Array, tuple[bool, bool]]:
        """Return term t's slot, its operator, its arguments, and whether w ≥ f and w ≤ f are needed."""
        tape, terms = self._model.tape, self._model.terms
        slot, needed = int(terms.slots[t]), int(terms.needed[t])
        return slot, tape.op_of(slot), tape.args_of(slot), (bool(needed & UNDER), bool(needed & OVER))

    def _small_factor(self, box: Array, op: str, args: Array) -> int | None:
        """Return the position of a product's factor that is an integer of few values, or None if there is none."""
        widths = np.where(self._model.integral[args], np.ptp(box[:, args], axis=0), np.inf)
        return int(widths.argmin()) if op == "mul" and widths.min() <= EXPANDED else None

    def _mio(self, box: Array) -> Mio:
        """Build the MIO on the root's box from the rows, the cut pool, trained models, small products and trees."""
        model, integer = self._model, np.zeros(len(self._model.cost), bool)
        integer[model.columns.column[model.integers]] = True
        cost = {k: float(model.cost[k]) for k in np.flatnonzero(model.cost).tolist()}
        lower, upper = box[:, model.columns.slots]
        mio = Mio(lower, upper, integer, model.rows.take(), cost, model.constant)
        mio.rows.extend(self._cuts)
        add_switches(mio, self._problem)
        for slot in self._calls:
            from octagon_cli.learned.embedding import embed

            inputs = [self._variable(mio, box, arg) for arg in model.tape.args_of(slot)]
            embed(mio, model.tape.function(slot), inputs, model.columns.column[slot], self._settings.formulation, 0.0)
        bits: dict[int, list[int]] = {}
        for t in np.flatnonzero(model.nonconvex).tolist():
            slot, op, args, sides = self._term(t)
            output, tree = int(model.columns.column[slot]), self._trees.get(t)
            if (k := self._small_factor(box, op, args)) is not None and (np.ptp(box[:, args], axis=0) > 0).all():
                integer_factor, other = self._variable(mio, box, args[k]), self._variable(mio, box, args[1 - k])
                add_expanded_product(mio, output, integer_factor, other, sides, bits)
            elif tree and len(tree.leaves) > 1:
                inputs = [self._variable(mio, box, a) for a in args[tree.moving]]
                place = Embedding(mio, inputs, tree.lower, tree.upper, self._settings.formulation)
                add_regression(place, polyhedra(tree.tree), {output: 1.0}, 0.0, sides)
                if self._watch:
                    self._watch.check_band(tree.tree, args[tree.moving], tree.lower, tree.upper, slot, sides)
        self._budget.spend(work.building(len(mio.rows), len(self._trees)))
        return mio

    def _refine(self, box: Array, x: Array) -> int:
        """Add cuts and split leaves at an answer of the MIO, and return how many of both there were."""
        model, cuts = self._model, Rows()
        point = self._separator.slot_values(x[: len(model.cost)], box)
        self._separator.separate(cuts, point, box)
        errors = self._separator.errors(point, box) / np.maximum(1, np.abs(point[model.terms.slots]))
        errors, splits = errors * model.nonconvex, 0
        for t in np.argsort(-errors)[
            : min(tuning.PROVEN_SPLITS, np.count_nonzero(errors > max(1e-7, 0.02 * errors.max(initial=0))))
        ].tolist():
            _, op, args, sides = self._term(t)
            if op != "call" and self._small_factor(box, op, args) is None and np.ptp(box[:, args], axis=0).any():
                if t not in self._trees:
                    self._trees[t] = ProvenTree(OPERATORS[op], box[:, args].T.copy(), model.integral[args], sides)
                splits += self._trees[t].split(point[args])
        return splits + self._keep(cuts)

    def _renew_patience(self) -> None:
        """Set the work after which the present MIO is refined, even if it is not solved."""
        self._patience = tuning.MIO_WORK + self._budget.work / 4

    def _begin(self) -> MioSearch:
        """Build the next MIO, with the root's new cuts and those at a new incumbent, and return its search."""
        box, incumbents, cuts = self._root.box, self._incumbents, self._root.cuts
        assert cuts is not None
        if not len(self._cuts):
            self._first_cuts(box)
        self._keep(cuts)
        if incumbents.incumbent and incumbents.value < self._touched:
            self._touched = incumbents.value
            self._touch(box, self._model.at(incumbents.incumbent.x))
        cutoff, bound = incumbents.cutoff, max(self.bound, self._root.bound)
        size = max(1.0, abs(cutoff if cutoff < math.inf else bound if bound > -math.inf else 0.0))
        self._gap = max(min(0.1 * (cutoff - bound) / size, 0.01), self._least_gap)  # early answers are cut off anyway
        self._allowance = ALLOWANCE * allowed_gap(self._settings) * size
        self._renew_patience()
        safe = len(self._model.rows) + len(self._cuts), len(self._model.cost)
        return MioSearch(self._mio(box), safe, lambda: incumbents.cutoff + 2 * self._allowance, self._gap, self._budget)

    def _use(self, x: Array, value: float) -> bool:
        """Repair an answer of the MIO and refine there, and tell whether the next MIO would differ."""
        box, incumbents, cutoff = self._root.box, self._incumbents, self._incumbents.cutoff
        point = self._repair(x, "proven tree MIO" if self._trees else "cut MIO")
        if self._calls and incumbents.incumbent:  # the answer may lie on a jump, and the best point just inside it
            answer, best = x[: len(point.x)], incumbents.incumbent.x
            incumbents.offer(answer + INSIDE * (best - answer), "cut MIO")
        news = self._refine(box, x) + (point.violation < math.inf and self._touch(box, self._model.at(point.x)))
        leaves = sum(len(tree.leaves) for tree in self._trees.values())
        self._events.log("proof", point, value, len(self._trees), leaves)
        return bool(news or incumbents.cutoff < cutoff)

    def step(self) -> None:
        """Search the MIO for one slice of work. Once it is solved, or has taken long, refine it at its answer."""
        before = self._budget.work
        search = self._search = self._search or self._begin()
        search.tree.run(self.slice)
        self.bound = max(self.bound, min(search.tree.bound - self._allowance, self._incumbents.cutoff))
        if self._watch:
            self._watch.witness.check_bound(self.name, self.bound)
        self._patience -= self._budget.work - before
        if search.tree.finished:
            changed = search.x is not None and self._use(search.x, search.value)
            self._search, self._stuck = None, not changed and (search.x is None or self._gap == self._least_gap)
        elif self._patience < 0 and search.x is not None:
            self._renew_patience()
            # The MIO of a trained model is exact, so its tree is worth keeping.
            self._search = None if self._use(search.x, search.value) and not self._calls else search
