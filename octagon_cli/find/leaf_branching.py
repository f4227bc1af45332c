"""Branch and bound on the leaves of deep trees, with an LP of a few rows for each tree, however many its leaves."""

import heapq
import math
from itertools import count

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.backend import Answer, Outcome
from octagon_cli.mio.disjunctions import Vertices
from octagon_cli.model.linear import Mio
from octagon_cli.relax.lp import PersistentLp, Solution
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

INTEGRALITY = 1e-6
GAP = 2e-5


class LeafBranching:
    """This search enforces that the vertices with weight belong to one leaf in each tree.

    It branches as on a special ordered set, by dividing a tree's leaves into two runs.
    """

    def __init__(self, mio: Mio, trees: list[Vertices], budget: Budget) -> None:
        cost = np.zeros(len(mio.lower))
        cost[list(mio.cost)] = list(mio.cost.values())
        self._lp, self._cost, self._constant = PersistentLp(mio.rows, cost, budget), cost, mio.constant
        self._budget, self._integers = budget, np.flatnonzero(mio.integer)
        self._root = np.array([mio.lower, mio.upper])
        # One entry for each vertex of all the trees
        self._columns = np.concatenate([tree.columns for tree in trees])
        self._points = np.vstack([np.resize(tree.points.T, (2, len(tree.points))).T for tree in trees])
        self._tree = np.repeat(np.arange(len(trees)), [len(tree.columns) for tree in trees])
        self._first = np.searchsorted(self._tree, np.arange(len(trees) + 1))
        news = np.concatenate([np.diff(tree.leaves, prepend=-1) != 0 for tree in trees])
        self._leaf, self._leaf_first = np.cumsum(news) - 1, np.flatnonzero(news)

    def _children(self, box: Array, solution: Solution, room: float) -> list[Array]:
        """Branch on an integer, or else on a tree's leaves, and return the children's boxes with the nearer first.

        The list is empty if the solution is integral and lies in one leaf of each tree. `room` is the distance from the
        node's bound to the cutoff: leaves whose reduced costs exceed it are first removed from the box.
        """
        assert solution.x is not None
        assert solution.reduced is not None
        x, columns, leaf, first = solution.x, self._columns, self._leaf, self._first
        weights, prices = x[columns], np.where(box[1, columns] > 0, np.maximum(solution.reduced[columns], 0), np.inf)
        box[1, columns[np.minimum.reduceat(prices, self._leaf_first)[leaf] > room]] = 0.0
        near, far = box.copy(), box.copy()
        errors = np.abs(x[self._integers] - np.round(x[self._integers]))
        if errors.max(initial=0.0) > INTEGRALITY:
            k = self._integers[errors.argmax()]
            near[1, k], far[0, k] = math.floor(x[k]), math.ceil(x[k])
            return [near, far] if x[k] % 1 < 0.5 else [far, near]
        lowest = np.minimum.reduceat(np.where(weights > INTEGRALITY, leaf, len(leaf)), first[:-1])
        highest = np.maximum.reduceat(np.where(weights > INTEGRALITY, leaf, -1), first[:-1])
        if (lowest >= highest).all():
            return []
        # The reduced cost of the vertex nearest to a tree's point is about what the point really costs more.
        centres = np.add.reduceat(weights[:, None] * self._points, first[:-1])
        distances = ((self._points - centres[self._tree]) ** 2).sum(axis=1) + 10.0 * (box[1, columns] == 0)
        nearest = {t: first[t] + distances[first[t] : first[t + 1]].argmin() for t in np.flatnonzero(lowest < highest)}
        unit = 1e-9 + np.median(prices[prices < np.inf])
        t = max(nearest, key=lambda t: prices[nearest[t]] + unit * math.sqrt(distances[nearest[t]]))
        own, last = self._tree == t, min(max(leaf[nearest[t]], lowest[t]), highest[t] - 1)
        near[1, columns[own & (leaf > last)]] = far[1, columns[own & (leaf <= last)]] = 0.0
        return [near, far] if weights[own & (leaf <= last)].sum() > 0.5 else [far, near]

    def solve(self, cutoff: float, allowed: float) -> Answer:
        """Return the best answer below the cutoff that is found within about the allowed work.

        The search takes the node with the best bound, and plunges from it.
        """
        budget, began, order, best = self._budget, self._budget.work, count(), Answer("limit")
        children: list[Array] = []
        bound = -math.inf
        waiting: list[tuple[float, int, Array]] = [(-math.inf, 0, self._root.copy())]
        while waiting and waiting[0][0] < cutoff and budget.work < began + allowed and budget.left > 0:
            children = [heapq.heappop(waiting)[2]]
            while children and budget.work < began + 3 * allowed:
                budget.spend(work.leaf_branching(len(self._columns)))
                solution = self._lp.solve(children[0])
                if solution.x is None or (value := float(self._cost @ solution.x) + self._constant) >= cutoff:
                    children = children[1:]
                    continue
                for other in children[1:]:
                    heapq.heappush(waiting, (bound, -next(order), other))
                children, bound = self._children(children[0], solution, cutoff - value), value
                if not children:
                    best, cutoff = Answer("limit", solution.x, value), value - GAP * max(1.0, abs(value))
        finished = not children and not (waiting and waiting[0][0] < cutoff)
        outcome: Outcome = "limit" if not finished else "infeasible" if best.x is None else "optimal"
        return Answer(outcome, best.x, best.objective, work=budget.work - began)
