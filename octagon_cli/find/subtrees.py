"""Branch and bound on the integers of a small box, with the cuts of the provers' relaxation."""

import math

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.find.rounds import Rounds
from octagon_cli.presolve.standard import Standard
from octagon_cli.prove.bounding import middle
from octagon_cli.prove.branching import Branching
from octagon_cli.prove.node import Node
from octagon_cli.prove.root import Root
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.state.point import GAIN, Point

SOURCE = "branching neighbourhood"
MOST_REPAIRS = 3  # in one box


class Subtrees:
    """It has a root of its own, which no cutoff has tightened. It proves nothing."""

    def __init__(self, standard: Standard, rounds: Rounds, budget: Budget) -> None:
        root = Root(standard, budget, None)
        self._rounds, self._budget, self._model, self._bounding = rounds, budget, root.model, root.bounding
        self._root = node = root.node
        if node:
            self._bounding.probe(node, tuning.NEAR_WORK)
            self._bounding.touch(node, middle(node.box))
            self._bounding.relax(node, math.inf, tuning.NEAR_WORK)
            node.start = self._bounding.save()
            self._branching = Branching(standard.problem, self._model, self._bounding, budget, node.box)

    def _within(self, lower: Array, upper: Array, point: Point) -> list[Node]:
        if not self._root:
            return []
        node, box = self._root.child(()), self._root.box.copy()
        box[:, self._model.variables] = lower, upper
        node.start, node.point = self._root.start, self._model.at(point.x)
        return [node] if node.open() and node.intersect(SOURCE, box) else []

    def search(self, lower: Array, upper: Array, point: Point, allowed: float) -> tuple[Point | None, bool]:
        """Depth first, for a point better than the given one. Also whether the box was searched to its end."""
        stack, stop, points = self._within(lower, upper, point), self._budget.work + allowed, list[Point]()
        while stack and self._budget.work < stop and len(points) < MOST_REPAIRS:
            best, node = min([point, *points]), stack.pop()
            cutoff = best.value - 10 * GAIN * max(1.0, abs(best.value)) if best.feasible else math.inf
            self._budget.spend(work.NODE)
            relaxed = self._bounding.relax(node, cutoff) if self._bounding.load(node, cutoff) else None
            self._branching.learn(node, cutoff if relaxed else math.inf)
            if not (relaxed and relaxed.solved):
                continue
            start, x = self._bounding.save(), relaxed.point[self._model.variables]
            if not relaxed.fractional.size and not self._rounds.has_tried(x):
                before = self._budget.work
                points.append(self._rounds.repair(x, SOURCE))
                stop += self._budget.work - before
            for child in reversed(self._branching.split_integers(node, relaxed, cutoff)):
                child.start, child.point = start, relaxed.point
                stack.append(child)
        return min(points, default=None), not stack
