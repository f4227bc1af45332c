"""Prove a bound with the tree MIO: the root's rows and cuts, the integers, and trees with proven bands.

Each answer gets cuts where a term is convex, and a split of its leaf where it is not. With no tree this is outer
approximation. The MIO solver's own cuts make it the stronger prover where the integers are the hard part.
"""

import math

import numpy as np

from octagon_cli import tuning
from octagon_cli.approximate.bands import ProvenTree
from octagon_cli.arrays import Array
from octagon_cli.engine.relaxation import middle
from octagon_cli.mio.backend import Limits
from octagon_cli.mio.discrete import add_switches
from octagon_cli.mio.disjunctions import Embedding, add_regression
from octagon_cli.mio.products import EXPANDED, add_expanded_product
from octagon_cli.mio.scaling import magnified, within_tolerances
from octagon_cli.model.linear import Mio
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.rows import Rows
from octagon_cli.prove.interface import ProverContext
from octagon_cli.relax.columns import OVER, UNDER
from octagon_cli.state import work
from octagon_cli.state.bound import allowed_gap
from octagon_cli.trees.tree import polyhedra

INSIDE = 1e-2  # the share of the way from an answer at a jump back to the best point
WIDEST = 1e7  # limits a term's input, and any finite range; over wider ones the solver's tolerances hide a slope


class TreeMio:
    """This prover solves a MIO that relaxes the model, and refines it at each answer."""

    name = "tree MIO"
    divisible, slice, threads = False, tuning.SLICE, 1  # a turn is one MIO, however long that takes

    def __init__(self, context: ProverContext) -> None:
        self._root, self._budget, self._events = context.root, context.budget, context.events
        self._incumbents, self._backend, self._repair = context.incumbents, context.backend, context.repair
        self._problem, self._settings = context.standard.problem, context.settings
        self._model, self._separator, self._watch = self._root.form, self._root.relaxation.terms, self._root.watch
        self._cuts, self._known = Rows(), set[bytes]()
        self._trees: dict[int, ProvenTree] = {}  # by term
        self._nodes, self._stuck, self._touched = tuning.FIRST_MIO_NODES, not context.solves_mios, math.inf
        self._calls = [slot for slot in self._model.tape.call_slots.tolist() if self._model.columns.column[slot] >= 0]
        self._stuck |= not all(self._model.tape.function(slot).has_mio for slot in self._calls)
        self.bound = self._claimed = -math.inf  # the second is the last solve's, which nothing has confirmed yet
        self._solves, self._repeated = 0, False  # whether the next MIO is the last one again

    @property
    def progress(self) -> float:
        """This is 1 while a bound that closes the gap waits to be confirmed, and else 0."""
        return float(self._claimed >= self._incumbents.cutoff)

    @property
    def delay(self) -> float:
        """This prover starts after branch and bound, but confirms at once a bound that would close the gap."""
        return -math.inf if self.progress else tuning.CALL_MIO_DELAY if self._calls else tuning.MIO_DELAY

    @property
    def _believed(self) -> bool:
        """This tells whether the MIO solver's bound counts.

        CBC, which also takes over if HiGHS fails, calls wrong answers optimal too often for a proof.
        """
        return self._backend.solver == "highs"

    @property
    def ready(self) -> bool:
        """This tells whether a MIO is worth solving: the root has a bound, enough open integers and no huge input.

        A model with calls needs only that the MIO can state them.
        """
        root, model = self._root, self._model
        if self._stuck or not self._believed or not root.open or root.cuts is None:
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

    def step(self) -> None:
        """Solve one MIO, raise the bound as far as two solves agree, and repair and refine at the answer."""
        box, root_bound, incumbents, cuts = self._root.box, self._root.bound, self._incumbents, self._root.cuts
        assert cuts is not None
        if not len(self._cuts):
            self._first_cuts(box)
        self._keep(cuts)
        if incumbents.incumbent and incumbents.value < self._touched:
            self._touched = incumbents.value
            self._touch(box, self._model.at(incumbents.incumbent.x))
        scaled, cutoff = within_tolerances(self._mio(box), WIDEST), incumbents.cutoff
        if scaled is None:
            self._stuck = True
            return
        size = max(1.0, abs(cutoff if cutoff < math.inf else root_bound))
        mio, factor, hidden = magnified(scaled[0], allowed_gap(self._settings) * size / 50)
        left = (
            (cutoff - max(self._claimed, self.bound, root_bound)) / max(1.0, abs(cutoff)) if cutoff < math.inf else 1.0
        )
        gap = max(min(0.1 * left, 0.01), allowed_gap(self._settings) / 20)  # early answers are cut off anyway
        # Seconds are a backstop: the solver's root can take far longer than its nodes.
        seconds = min(0.7 * self._budget.left, tuning.MIO_SECONDS + self._budget.work)
        if self._model.nonconvex.any() and self._claimed - root_bound < 0.1 * (cutoff - root_bound) < math.inf:
            seconds *= tuning.UNTRIED_SHARE
        seed = (self._settings.seed + self._solves) % 2**30
        thorough = self._nodes >= tuning.THOROUGH_NODES
        limits = Limits(
            seconds, self._nodes, gap, factor * (cutoff + 2 * hidden), seed, thorough, self._solves % 2 == 0
        )
        answer = self._backend.solve(mio, limits)
        bound = min(answer.bound / factor - hidden, cutoff)
        if not self._believed or math.isnan(bound):
            return
        # HiGHS now and then cuts off the optimum, and its presolve can do so whatever the seed. A bound counts once two
        # solves in a row have given it, one of them without presolve.
        confirmed, self._claimed = min(self._claimed, bound), bound
        if self._watch:
            self._watch.witness.check_bound(self.name, confirmed)
        self.bound, self._solves = max(self.bound, confirmed), self._solves + 1
        point, news = None, 0
        if answer.x is not None:
            point = self._repair(answer.x * scaled[1], "proven tree MIO" if self._trees else "cut MIO")
            if self._calls and incumbents.incumbent:  # the answer may lie on a jump, and the best point just inside it
                x, best = (answer.x * scaled[1])[: len(point.x)], incumbents.incumbent.x
                incumbents.offer(x + INSIDE * (best - x), "cut MIO")
            news = self._refine(box, answer.x * scaled[1]) + (incumbents.cutoff < cutoff)
            news += point.violation < math.inf and self._touch(box, self._model.at(point.x))
        if answer.outcome == "limit":
            self._nodes = min(self._nodes * (2 if news else 5), 10**8)
        self._stuck = not news and answer.outcome != "limit" and self._repeated
        self._repeated = not news
        leaves = sum(len(tree.leaves) for tree in self._trees.values())
        self._events.log("proof", point, answer.objective / factor, len(self._trees), leaves)
