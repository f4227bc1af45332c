"""Compute the bound of one node, by rounds of the LP, propagation (FBBT) and cuts."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows
from octagon_cli.prove.node import Node
from octagon_cli.prove.probing import probe
from octagon_cli.relax.bounds import extremes
from octagon_cli.relax.cuts import cut_table
from octagon_cli.relax.duality import reduced_cost_box
from octagon_cli.relax.factorable import Factorable
from octagon_cli.relax.lp import PersistentLp, Solution, WarmStart, unit_of
from octagon_cli.relax.separation import Separator
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.tuning import CUT_GAIN, IDLE_ROUNDS, ROOT_CUT_GAIN

FRACTIONAL = 1e-6  # a value further than this from an integer is fractional
MOST_ROUNDS = 200  # of cuts, at one node
# Where a round of cuts removes much of the terms' error, cuts do what branching would and keep the node in one piece.
USEFUL_DEPTH, FULL_DEPTH = 0.3, 0.9  # shares of the worst error that the deepest cut removes
FULL_DEPTH_ROUNDS = 20  # further idle rounds that are allowed while cuts remove nearly all of the error
ASSUMED_GAP = 0.3  # share of max(1, |bound|) that stands for the gap while there is no cutoff


class Fate(Enum):
    """A fate says what a step of branch and bound has made of a node."""

    OPEN = auto()  # it may hold a point below the cutoff, and the work on it goes on
    PRUNED = auto()  # it holds no point below the cutoff
    BRANCHED = auto()  # its children hold all its points
    TOO_SMALL = auto()  # it can be neither pruned nor split, so its bound limits that of the whole search


class Relaxed(NamedTuple):
    """This is the answer of a node's LP, with what branching needs to know of it."""

    point: Array  # the value of each slot
    weights: Array  # how much the bound depends on each column
    errors: Array  # how far the point breaks each term
    worst: float  # the largest relative error of a term
    fractional: Array  # the slots of the integers whose values are fractional
    solved: bool = True  # if not, the point is only the middle of the box


def middle(box: Array) -> Array:
    """Return the middle of a box, after cutting each wide or unbounded interval down to its part near 0."""
    near = np.clip(0.0, *box)
    return np.asarray(np.clip(box, near - 10 - np.abs(near), near + 10 + np.abs(near)).mean(axis=0))


def _round_paid(node: Node, before: float, cutoff: float) -> bool:
    """Tell whether a round of cuts, which raised the node's bound from `before`, closed enough of its gap."""
    gap = cutoff - node.bound if cutoff < math.inf else ASSUMED_GAP * max(1.0, abs(node.bound))
    return node.bound - before > (CUT_GAIN if node.depth else ROOT_CUT_GAIN) * gap


def _patience(node: Node, relaxed: Relaxed, deepest: float) -> int:
    """Return how many rounds of cuts in a row may fail to pay before the node is left to branching.

    `deepest` is the most relative error that one of the last cuts removes. Below the root, a fractional integer is
    branched on at the first idle round.
    """
    integral = not relaxed.fractional.size
    cuts_remove_much_error = integral and deepest > USEFUL_DEPTH * relaxed.worst
    cuts_remove_nearly_all = integral and deepest > FULL_DEPTH * relaxed.worst
    rounds = IDLE_ROUNDS if not node.depth or cuts_remove_much_error else 0
    return rounds + FULL_DEPTH_ROUNDS if cuts_remove_nearly_all else rounds


class Bounding:
    """This bounds nodes. It owns the LP, which holds the cuts of one node at a time."""

    def __init__(self, model: Factorable, separator: Separator, budget: Budget) -> None:
        self._model, self._budget, self._slots = model, budget, model.columns.slots
        self._lp, self._separator = PersistentLp(model.rows, model.cost, budget), separator
        self._implied_bounds = Rows()
        self._cuts = cut_table(model, self._separator, self._implied_bounds)
        self._integral_objective = bool(model.integral[model.objective])
        self._loaded: WarmStart | None = None
        self._visits = model.sweeps.visits

    def _charge_propagation(self) -> None:
        visits, self._visits = self._visits, self._model.sweeps.visits
        self._budget.spend(work.VISIT * (self._visits - visits))

    def separate(self, node: Node, point: Array, rows: Rows | None = None) -> int:
        """Add the cuts that a point violates, to the LP or to other rows, and return their number."""
        rows = self._lp.rows if rows is None else rows
        before = len(rows)
        for name, separate in self._cuts.items():
            first = len(rows)
            separate(rows, point, node.box)
            node.added(name, rows, first)
        self._budget.spend(work.separation(len(self._model.terms.slots), len(self._implied_bounds)))
        return len(rows) - before

    def touch(self, node: Node, point: Array, rows: Rows | None = None) -> None:
        """Add the cuts that are tightest at a point, violated or not: to the LP, or to other rows."""
        rows = self._lp.rows if rows is None else rows
        first, point = len(rows), np.clip(np.where(np.isnan(point), middle(node.box), point), *node.box)
        self._separator.envelopes(rows, point, node.box, True)
        self._separator.tangents(rows, point, node.box, True)
        node.added("an envelope or a tangent", rows, first)

    def _raise(self, node: Node, step: str, bound: float) -> None:
        """Raise the node's bound, rounded up if the objective is integral. `step` names the reason for the witness."""
        if self._integral_objective and math.isfinite(bound):
            bound = max(bound, math.ceil(bound - 1e-6 - 1e-9 * abs(bound)))
        node.raise_bound(step, bound)

    def _below(self, node: Node, cutoff: float) -> bool:
        """Propagate the cutoff through the node's box, and tell whether a point below it may be left."""
        alive = node.bound < cutoff and node.cut_off(self._model.objective, cutoff)
        if alive:
            node.raise_bound("propagation", float(node.box[0, self._model.objective]))
        self._charge_propagation()
        return alive and node.bound < cutoff

    def _solve(self, node: Node, iterations: int = 0) -> Solution:
        """Solve the LP on the node's box, and raise the node's bound to the LP's safe one."""
        solution = self._lp.solve(node.box.take(self._slots, axis=1), iterations)
        self._raise(node, "the bound from the duals", solution.bound + self._model.constant)
        return solution

    def is_consistent(self, node: Node) -> bool:
        """Tell whether the LP solver finds no infeasibility on the node's box, however small. This proves nothing."""
        return bool(self._lp.is_consistent(node.box.take(self._slots, axis=1)))

    def first_bound(self, node: Node) -> float:
        """Solve the LP of the linear rows, with no cut and no cutoff, and return the node's bound."""
        self._solve(node)
        return node.bound

    def load(self, node: Node, cutoff: float) -> Fate:
        """Propagate the node's branching and the cutoff, and load its cuts and basis into the LP.

        Return PRUNED if propagation leaves no point below the cutoff, and else OPEN.
        """
        self._visits = self._model.sweeps.visits
        if not (node.open() and self._below(node, cutoff)):
            return Fate.PRUNED
        if node.start and node.start is not self._loaded:
            self._lp.restore(node.start)
        self._loaded = None
        if node.point is not None:
            self.separate(node, np.clip(node.point, *node.box))
        return Fate.OPEN

    def save(self) -> WarmStart:
        """Drop old cuts, and return the LP's cuts and basis as a warm start."""
        self._lp.drop_cuts()
        self._loaded = self._lp.save()
        return self._loaded

    def _unsolved(self, node: Node) -> Relaxed:
        """Return the middle of the box as a stand-in for an answer that the LP solver did not give."""
        point = middle(node.box)
        return Relaxed(
            point, np.zeros(len(self._slots)), *self._separator.errors(point, node.box)[:2], self._slots[:0], False
        )

    def relax(self, node: Node, cutoff: float, allowed: float = math.inf) -> Relaxed | None:
        """Solve the loaded node's LP, and add rounds of cuts while they pay and the allowed work lasts.

        Return the last answer, or None if the node holds no point below the cutoff.
        """
        model, idle, stop, relaxed = self._model, 0, self._budget.work + allowed, None
        for count in range(MOST_ROUNDS):
            before, solution = node.bound, self._solve(node)
            if node.bound >= cutoff:
                return None
            if solution.x is None or solution.weights is None:
                return relaxed or self._unsolved(node)
            point = self._separator.slot_values(solution.x, node.box)
            room = node.box[1, model.objective] - solution.bound - model.constant
            wanted = (
                reduced_cost_box(node.box, self._slots, solution.reduced, max(room, 0.0)) if room < math.inf else None
            )
            if wanted is not None and not (node.intersect("reduced costs", wanted) and self._below(node, cutoff)):
                return None
            inside = point if wanted is None else np.clip(point, *node.box)
            first = len(self._lp.rows)
            moved = self.separate(node, inside) or (wanted is not None and np.abs(inside - point).max() > 1e-6)
            errors, worst, deepest = self._separator.errors(point, node.box)
            values = inside[model.integers]
            fractional = model.integers[np.abs(values - np.round(values)) > FRACTIONAL]
            relaxed = Relaxed(inside, solution.weights, errors, worst, fractional)
            # Below the root, the first round's gain is that of the branching, and earns a fractional node no more cuts.
            gained_by_branching = not count and fractional.size and node.depth
            idle = 0 if _round_paid(node, before, cutoff) and not gained_by_branching else idle + 1
            if not moved or idle > _patience(node, relaxed, deepest) or self._budget.work > stop:
                break
            if count % 5 == 4 and first > len(model.rows):
                self._lp.drop_cuts(5)
        return relaxed

    def estimate(self, children: list[Node], cutoff: float, iterations: int, point: Array | None = None) -> None:
        """Raise each child's bound by one short LP, for strong branching.

        Cuts are added at the point, if one is given.
        """
        start = self._loaded or self.save()
        for child in children:
            if not (child.open() and self._below(child, cutoff)):
                child.bound = max(child.bound, cutoff)
                continue
            if point is not None:
                self.separate(child, np.clip(point, *child.box))
            self._solve(child, iterations)
            self._lp.restore(start, same_cuts=True)

    def probe(self, node: Node, allowed: float) -> Fate:
        """Probe the node's binaries until the allowed work is spent. Return PRUNED if it is empty, and else OPEN."""
        stop = self._budget.work + allowed
        for alive in probe(node, self._model, self._separator, self._implied_bounds):
            self._charge_propagation()
            self._budget.spend(work.NODE + 2 * work.VISIT * node.box.shape[1])
            if not alive:
                return Fate.PRUNED
            if self._budget.work > stop:
                break
        return Fate.OPEN

    def tighten(self, node: Node, cutoff: float, columns: Array, point: Array, allowed: float) -> Iterator[None]:
        """Tighten these columns by OBBT, with the cutoff as a row.

        Yield after each LP, so that the caller can pause.
        """
        model, lp, start = self._model, self._lp, self.save()
        most = node.box[1, model.objective] - model.constant
        if most < 1e12 and model.cost.any():
            unit, used = unit_of(model.cost), np.flatnonzero(model.cost)
            lp.rows.add_block(
                used[None], model.cost[used] / unit, upper=(most + 1e-12 * (1 + abs(model.constant))) / unit
            )
        ends = node.box.take(self._slots, axis=1)
        began = self._budget.work
        for column, low, high in extremes(lp, ends, columns, point[self._slots]):
            margin = 1e-9 * (1 + min(abs(low), abs(high), 1e20))  # an LP on the very edge is hard to solve
            alive = node.impose("tightening by LP", self._slots[column], low - margin, high + margin)
            if not (alive and self._below(node, cutoff)):
                node.bound = max(node.bound, cutoff)
            ends[:], allowed = node.box.take(self._slots, axis=1), allowed - (self._budget.work - began)
            if node.bound >= cutoff or allowed < 0:
                break
            yield
            began = self._budget.work
        lp.set_cost(model.cost)
        lp.restore(start, same_cuts=True)
        self._loaded = None
