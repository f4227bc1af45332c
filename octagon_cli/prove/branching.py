"""Split a node: on an integer, a switched variable, or an input of the terms that are furthest from their value.

Candidates are compared by reliability branching (Achterberg, Koch and Martin, 2005).
"""

import math
from itertools import compress

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.model.problem import Problem
from octagon_cli.model.program import CODES
from octagon_cli.prove.bounding import Bounding, Fate, Relaxed
from octagon_cli.prove.node import Change, Node, Origin
from octagon_cli.prove.scores import Scores
from octagon_cli.relax.factorable import Factorable
from octagon_cli.state.budget import Budget

FARTHEST = 1e12  # an unbounded interval that begins beyond this is not split
LEAST_GAIN = 1e-6  # share of 1 + |bound| that each child is credited with, so that one idle child zeroes no product
UP_FIRST = 0.3  # fractional part above which the up child goes first; it is below ½ since rounding up decides more
NONE = np.empty(0)
LEAST_CHILD = 0.1  # share of an interval that each child gets at least, unless the split is at 0


class Pseudocosts:
    """A pseudocost is the mean rise of the bound for each unit by which a branch moved a slot, down or up."""

    def __init__(self, size: int) -> None:
        self._total, self.count = np.zeros((2, size)), np.zeros((2, size))
        self._all, self._seen = 1e-9, 1e-9

    def learn(self, origin: Origin, bound: float) -> None:
        """Record the bound that a child reached after the branching that made it."""
        if math.isfinite(gain := bound - origin.bound):
            rate = max(gain, 0.0) / origin.distance
            self._total[origin.way, origin.slot] += rate
            self.count[origin.way, origin.slot] += 1
            self._all, self._seen = self._all + rate, self._seen + 1

    def rates(self, slots: Array) -> Array:
        """Return the slots' pseudocosts, in a row for down and one for up. An untried one gets the mean of all."""
        count = self.count[:, slots]
        return np.where(count > 0, self._total[:, slots] / np.maximum(count, 1), self._all / self._seen)


def _turning_at_zero(model: Factorable) -> Array:
    """Return the mask of the slots that are arguments of an operator with a pole, a kink or an inflection at 0."""
    layout, mask = model.tape.layout, np.zeros(len(model.tape.nodes), bool)
    for op, k in (("abs", 0), ("power", 0), ("signpower", 0), ("div", 1), ("pow", 0), ("atan2", 0), ("atan2", 1)):
        mask[layout.args[layout.start[:-1][layout.code == CODES[op]] + k]] = True
    return mask


class Branching:
    """This chooses how to split each node, and keeps separate pseudocosts for integral and for continuous slots."""

    def __init__(self, problem: Problem, model: Factorable, bounding: Bounding, budget: Budget, root: Array) -> None:
        self._problem, self._model, self._bounding, self._budget = problem, model, bounding, budget
        self._scores, self._turning = Scores(model, root), _turning_at_zero(model)
        self._integral, self._costs = model.integral, Pseudocosts(len(self._turning))
        self._spatial_costs = Pseudocosts(len(self._turning))
        self._thresholds, tape = dict[int, Array](), model.tape
        for call in tape.call_slots.tolist():
            for slot, own in zip(tape.args_of(call).tolist(), tape.function(call).thresholds):
                self._thresholds[slot] = np.union1d(self._thresholds.get(slot, NONE), own)
        self.strong_work = 0.0

    def learn(self, node: Node, cutoff: float) -> None:
        """Update the pseudocosts from the node's bound, once for the branching that made it."""
        if node.origin:
            costs = self._costs if self._integral[node.origin.slot] else self._spatial_costs
            costs.learn(node.origin, min(node.bound, cutoff))
            node.origin = None

    def _switched(self, point: Array) -> list[list[Change]] | None:
        """Return the two cases of the first semicontinuous variable or SOS that the point breaks, if any."""
        problem, slots = self._problem, self._model.variables
        for k in problem.semicontinuous:
            x, on = point[slots[k]], (problem.lower[k], problem.upper[k])
            if x != 0 and not on[0] <= x <= on[1]:
                return [[(slots[k], 0.0, 0.0)], [(slots[k], *on)]]
        for sos in problem.sos:
            members = slots[list(sos.members)]
            nonzero = np.flatnonzero(point[members])
            if len(nonzero) and nonzero[-1] - nonzero[0] >= sos.order:
                split = (nonzero[0] + nonzero[-1]) // 2  # an SOS2 may use this member in both cases
                return [
                    [(slot, 0.0, 0.0) for slot in off]
                    for off in (members[split + 1 :], members[: split + 2 - sos.order])
                ]
        return None

    def _thresholds_in(self, box: Array, slot: int) -> Array:
        """Return the thresholds within a slot's interval, above which some ensemble of that input may jump."""
        every = self._thresholds.get(slot, NONE)
        return every[(box[0, slot] <= every) & (every < box[1, slot])] if every.size else every

    def _halves(self, node: Node, slot: int, value: float, distance: float = 0.0) -> list[Node]:
        """Return the down and the up child of a split of the slot at a value.

        `distance` is the move for which the pseudocosts credit the gain. Without it, the slot is integral, the value is
        fractional, and each child's move is that of rounding. With it, an ensemble's input is split at a threshold.
        """
        below = above = value
        if distance and (inside := self._thresholds_in(node.box, slot)).size:
            value = below = float(inside[np.abs(inside - value).argmin()])
            above = math.nextafter(below, math.inf)
        if self._integral[slot]:
            below = min(max(math.floor(value), node.box[0, slot]), node.box[1, slot] - 1)
            above = below + 1
        learns = not (distance and self._integral[slot])
        origins = [
            Origin(slot, way, distance or abs(end - value), node.bound) if learns else None
            for way, end in enumerate((below, above))
        ]
        return [node.child([(slot, -math.inf, below)], origins[0]), node.child([(slot, above, math.inf)], origins[1])]

    def _strongest(
        self, node: Node, options: list[list[Node]], expected: list[float], cutoff: float, point: Array | None
    ) -> list[Node]:
        """Return the option whose children score best, by reliability branching.

        An option whose expected score is NaN is tried by strong branching, until several in a row are no better.
        """
        best, record, since, before = options[0], -1.0, 0, self._budget.work
        floor = LEAST_GAIN * (1 + abs(node.bound))
        for children, score in zip(options, expected):
            if math.isnan(score):
                self._bounding.estimate(children, cutoff, tuning.STRONG_ITERATIONS, point)
                for child in children:
                    self.learn(child, cutoff)
                score = math.prod(max(child.bound - node.bound, floor) for child in children)
                since += 1
                if max(child.bound for child in children) >= cutoff:
                    best = children
                    break
            if score > record:
                best, record, since = children, score, 0
            if since >= tuning.LOOKAHEAD:
                break
        self.strong_work += self._budget.work - before
        return best

    def _on_integer(self, node: Node, relaxed: Relaxed, cutoff: float, strong: bool) -> list[Node]:
        """Return the children of a split on the fractional integer that promises the most."""
        slots, values = relaxed.fractional, relaxed.point[relaxed.fractional]
        share = values % 1
        floor = LEAST_GAIN * (1 + abs(node.bound)) if node.bound > -math.inf else 0.0
        scores = np.maximum(self._costs.rates(slots) * (share, 1 - share), floor).prod(axis=0)
        tie_break = 1 + 1e-3 * share * (1 - share)  # a tie goes to the most fractional
        order = np.argsort(-scores * tie_break, kind="stable")
        order = order[: tuning.CANDIDATES if strong else 1]
        unreliable = self._costs.count[:, slots[order]].min(axis=0) < tuning.RELIABLE
        if len(order) == 1 or not unreliable.any():
            return self._halves(node, slots[order[0]], values[order[0]])
        options = [self._halves(node, slots[k], values[k]) for k in order]
        return self._strongest(node, options, np.where(unreliable, math.nan, scores[order]).tolist(), cutoff, None)

    def _place(self, slot: int, box: Array, value: float) -> float:
        """Return the point at which to split a slot.

        It is 0 if an operator turns there, well inside the interval. Otherwise it lies between the relaxed value and
        the middle of the interval, or of the part of a wide interval that is of the value's size.
        """
        low, high = box[:, slot].tolist()
        if self._turning[slot] and min(-low, high) > 0.01 * min(high - low, 1.0):
            return 0.0
        if high - low > tuning.WIDE * (1 + abs(value)) or math.isinf(high - low):
            near = min(max(0.0, low), high)
            reach = 10 * (1 + abs(near))
            value = min(max(value, near - 10 * reach), near + 10 * reach)
            low, high = max(low, value - reach - abs(value)), min(high, value + reach + abs(value))
        place = value + tuning.MIDPOINT_PULL * ((low + high) / 2 - value)
        return float(min(max(place, low + LEAST_CHILD * (high - low)), high - LEAST_CHILD * (high - low)))

    def _spatial(self, node: Node, relaxed: Relaxed, cutoff: float, strong: bool) -> list[Node] | None:
        """Return the children of a split on the slot that best explains the terms' errors, or None if no slot does."""
        box, point = node.box, relaxed.point
        gap = cutoff - node.bound if math.isfinite(cutoff - node.bound) else 1.0
        scores = self._scores.of(box, point, relaxed.errors, relaxed.weights, gap, tuning.AUXILIARY)
        scores[self._model.integers] *= tuning.INTEGER_FIRST
        if node.bound == -math.inf:  # only a bounded box is sure to have a bound
            scores[np.isinf(box[1] - box[0])] *= 1e6
        scores[((box[0] > FARTHEST) | (box[1] < -FARTHEST)) & np.isinf(box[1] - box[0])] = 0.0
        slots = np.flatnonzero(scores > tuning.CONTENDER * scores.max())
        if not slots.size:
            return None
        distances = scores[slots] * gap
        rates = self._spatial_costs.rates(slots)
        expected = (np.maximum(rates, 0.05 * rates.mean() + 1e-12) ** tuning.PSEUDOCOST_POWER * distances).prod(axis=0)
        order = np.argsort(-expected, kind="stable")[: tuning.SPATIAL_CANDIDATES if strong else 1]
        unreliable = (self._spatial_costs.count[:, slots[order]].min(axis=0) < tuning.SPATIAL_RELIABLE).any()
        options = [
            self._halves(node, slots[k], self._place(slots[k], box, point[slots[k]]), max(distances[k], 1e-30))
            for k in (order if unreliable else order[:1])
        ]
        if len(options) == 1:
            return options[0]
        return self._strongest(node, options, [math.nan] * len(options), cutoff, point)

    def _widest(self, node: Node, point: Array) -> list[Node] | None:
        """Split the relatively widest integer, or else input of a term. Return None if all are too narrow.

        This is the last resort, where the LP shows no error and yet gives no feasible point.
        """
        model, (low, high) = self._model, node.box
        for slots in (model.integers, np.intersect1d(model.terms.inputs, model.columns.slots)):
            size = np.maximum(1e-3, np.minimum(np.abs(low[slots]), np.abs(high[slots])))
            widths = np.where(size < FARTHEST, (high[slots] - low[slots]) / size, 0.0)
            if widths.max(initial=0.0) > 1e-8:
                slot = int(slots[widths.argmax()])
                halves = self._halves(node, slot, self._place(slot, node.box, point[slot]), 1.0)
                return [node.child(half.changes) for half in halves]  # which teach the pseudocosts nothing
        return None

    def split(self, node: Node, relaxed: Relaxed, cutoff: float, strong: bool) -> tuple[Fate, list[Node]]:
        """Return BRANCHED and the node's children, the more promising first, or TOO_SMALL and no children."""
        strong &= node.bound > -math.inf and relaxed.solved
        if relaxed.fractional.size:
            children = self._on_integer(node, relaxed, cutoff, strong)
            changes = children[0].changes  # none once strong branching has opened it
            up = not changes or relaxed.point[changes[0][0]] % 1 > UP_FIRST
            return Fate.BRANCHED, sorted(children[:: -1 if up else 1], key=lambda child: child.bound >= cutoff)
        if cases := self._switched(relaxed.point):
            # Propagation forgives a miss within its tolerance, and would leave such a case open with the same point.
            meets = [all(low <= node.box[1, k] and node.box[0, k] <= high for k, low, high in case) for case in cases]
            return Fate.BRANCHED, [node.child(case) for case in compress(cases, meets)]
        halves = self._spatial(node, relaxed, cutoff, strong) if relaxed.worst > 1e-9 else None
        halves = halves or self._widest(node, relaxed.point)
        if not halves:
            return Fate.TOO_SMALL, []
        return Fate.BRANCHED, sorted(halves, key=lambda child: child.bound)
