"""Run the loop of spatial branch and bound."""

import math
from collections.abc import Callable, Generator, Iterator

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.model.problem import Problem
from octagon_cli.prove.bounding import Fate, Relaxed, middle
from octagon_cli.prove.branching import Branching
from octagon_cli.prove.node import Node
from octagon_cli.prove.open_nodes import OpenNodes
from octagon_cli.prove.parallel import Searched, searched_in_parallel
from octagon_cli.prove.root import Root
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

Steps = Generator[None, None, Relaxed | None]  # yields wherever it can be interrupted
ROOT_OBBT_GAIN = 0.1  # share of the inputs' widths, or of the gap, that a pass of OBBT must remove to earn another
OBBT_GAIN = 0.2  # share of a node's gap that OBBT below the root must close to count as having paid
OBBT_MEMORY = 0.98  # factor by which earlier trials of OBBT fade, since what pays changes with the depth
OBBT_CREDIT = 0.02  # success that is credited to every trial, so that OBBT is never given up for good
RESTART_GAP = 0.5  # a restart needs a cutoff that leaves less than this share of the root's gap
RESTART_CLOSED = 0.5  # a tree of which this share is done is finished rather than restarted


class TreeSearch:
    """A tree search is spatial branch and bound that can be paused and resumed.

    `cutoff` tells below which value points are wanted. `visit` gets each relaxed point whose integers are integral,
    with the worst relative error of its terms.
    """

    def __init__(
        self,
        problem: Problem,
        root: Root,
        budget: Budget,
        cutoff: Callable[[], float],
        visit: Callable[[Array, float], None],
    ) -> None:
        self._problem, self._root, self._budget, self._cutoff, self._visit = problem, root, budget, cutoff, visit
        self._model, self._bounding = root.model, root.bounding
        self._open, self._current = OpenNodes(), root.node
        self._branching: Branching | None = None
        self._undecided = math.inf  # the least bound of the nodes that were too small to split
        self._tightening = self._work = 0.0
        self._obbt_paid = self._obbt_tried = 1.0  # fading counts of the nodes at which OBBT paid, and was tried
        self._uncut = -math.inf if root.node else math.inf  # the root's bound before any cutoff
        self._steps = self._search()
        self.threads = 1  # how many it may use now
        self.nodes, self.closed, self.finished = 0, 0.0, False  # `closed` is the share of the tree that is done

    @property
    def bound(self) -> float:
        """This is the proven bound.

        It is ∞ if the model has no exact point, which says nothing of a point that is feasible within the tolerance.
        """
        nodes = min(self._open.bound, self._current.bound if self._current else math.inf, self._undecided)
        return max(min(nodes, self._cutoff()), self._uncut)

    @property
    def waiting(self) -> int:
        """This is the number of open nodes in the queue."""
        return len(self._open)

    def run(self, allowed: float, done: Callable[[], bool] = lambda: False) -> None:
        """Go on searching until the allowed work or the time is spent, the tree is finished, or `done` says so."""
        stop = self._budget.work + allowed
        while not self.finished and self._budget.work < stop and self._budget.left > 0 and not done():
            before = self._budget.work
            self.finished = next(self._steps, True) is True
            self._work += self._budget.work - before

    def _inputs(self, relaxed: Relaxed, most: int) -> Array:
        """Return up to `most` columns on whose bounds the envelopes depend, those of the largest errors first."""
        terms, columns = self._model.terms, self._model.columns
        size = relaxed.errors * (relaxed.weights[columns.column[terms.slots]] + 1e-6) + 1e-30
        size = np.where(self._model.nonconvex, size, 0.0)
        inputs = columns.column[terms.inputs]
        score = np.bincount(inputs[inputs >= 0], np.repeat(size, np.diff(terms.start))[inputs >= 0], len(columns.slots))
        return np.argsort(-score, kind="stable")[: min(most, np.count_nonzero(score > 1e-20 * (most < len(score))))]

    def _tighten(self, node: Node, relaxed: Relaxed, allowed: float, most: int) -> Steps:
        """Run one pass of OBBT on up to `most` columns.

        Return the relaxation after it, or None if the node is pruned.
        """
        yield from self._bounding.tighten(node, self._cutoff(), self._inputs(relaxed, most), relaxed.point, allowed)
        return self._relax(node, allowed) if node.bound < self._cutoff() else None

    def _relax(self, node: Node, allowed: float = math.inf) -> Relaxed | None:
        """Return the node's relaxation, or None if the node is pruned. An answer with integral integers is visited."""
        relaxed = self._bounding.relax(node, self._cutoff(), allowed)
        if not node.depth and self._cutoff() == math.inf:
            self._uncut = node.bound if relaxed else math.inf
        if relaxed and relaxed.solved and not relaxed.fractional.size:
            self._visit(relaxed.point[self._model.variables], relaxed.worst)
        return relaxed if node.bound < self._cutoff() else None

    def _solve_root(self, node: Node, allowed: float) -> Steps:
        """Probe and cut the root, and run passes of OBBT while they pay.

        Return its relaxation, or None if it is pruned.
        """
        node.point = None
        if self._bounding.load(node, self._cutoff()) is Fate.PRUNED:
            return None
        if not node.start:
            if self._bounding.probe(node, allowed / 3) is Fate.PRUNED:
                return None
            self._bounding.touch(node, middle(node.box))
        relaxed, inputs = self._relax(node, allowed), self._model.terms.inputs
        for _ in range(tuning.ROOT_PASSES if self._model.nonconvex.any() else 0):
            if relaxed is None or allowed <= 0:
                break
            node.start = self._bounding.save()
            yield
            widths, bound, before = np.minimum(np.ptp(node.box[:, inputs], axis=0), 1e20), node.bound, self._work
            if self._bounding.load(node, self._cutoff()) is Fate.PRUNED:
                return None
            relaxed = yield from self._tighten(node, relaxed, allowed, len(self._model.cost))
            allowed -= self._work - before
            shrunk = np.mean(1 - (np.minimum(np.ptp(node.box[:, inputs], axis=0), 1e20) + 1e-9) / (widths + 1e-9))
            raised_bound = node.bound - bound > ROOT_OBBT_GAIN * (self._cutoff() - bound)
            if shrunk < ROOT_OBBT_GAIN and not raised_bound:
                break
        node.start = self._bounding.save()
        return relaxed

    def _obbt_is_due(self, relaxed: Relaxed) -> bool:
        """Tell whether a node that needs spatial branching gets OBBT, whose share of the work follows its success."""
        share = tuning.TIGHTENING_SHARE * self._obbt_paid / self._obbt_tried
        needs_spatial_branching = not relaxed.fractional.size and bool(self._model.nonconvex.any())
        return needs_spatial_branching and self._tightening < share * self._work

    def _solve(self, node: Node) -> Steps:
        """Bound a node below the root, with OBBT as often as that pays.

        Return its relaxation, or None if it is pruned.
        """
        assert self._branching
        fate = self._bounding.load(node, self._cutoff())
        relaxed = self._relax(node) if fate is Fate.OPEN else None
        node.bound = node.bound if relaxed else max(node.bound, self._cutoff())
        self._branching.learn(node, self._cutoff())
        if relaxed and self._obbt_is_due(relaxed):
            bound, before = node.bound, self._work
            relaxed = yield from self._tighten(node, relaxed, 0.02 + 0.05 * self._work, tuning.TIGHTENED_COLUMNS)
            paid = relaxed is None or node.bound - bound > OBBT_GAIN * (self._cutoff() - bound)
            self._obbt_paid = OBBT_MEMORY * self._obbt_paid + paid + OBBT_CREDIT
            self._obbt_tried = OBBT_MEMORY * self._obbt_tried + 1
            self._tightening += self._work - before
        return relaxed

    def _ends_plunge(self, node: Node, child: Node, cutoff: float) -> bool:
        """Tell whether the node's first child lies so far above the best open node that it is queued too.

        With no cutoff the gap is infinite, so the plunge goes on towards a first point. It also goes on while the
        memory is full, and wherever the witness lies.
        """
        lowest, very_deep = self._open.bound, node.depth > 10 * len(self._model.variables) + 50
        reach = tuning.PLUNGE * (cutoff - lowest) if cutoff < math.inf or very_deep else math.inf
        return child.bound > lowest + reach and not (self._open.full or child.watch)

    def _branch(self, node: Node, relaxed: Relaxed | None) -> Node | None:
        """Split the node and queue its children. Return the child with which the plunge goes on, if any, unqueued."""
        assert self._branching
        cutoff, strong = self._cutoff(), self._branching.strong_work < tuning.STRONG_SHARE * self._work + 0.02
        start = self._bounding.save() if relaxed else None
        fate, children = self._branching.split(node, relaxed, cutoff, strong) if relaxed else (Fate.PRUNED, [])
        if fate is Fate.TOO_SMALL:
            self._undecided = min(self._undecided, node.bound)
        elif fate is Fate.BRANCHED:
            node.divided(children)
        children = [child for child in children if child.bound < cutoff]
        self.closed += 2.0**-node.depth * (1 - len(children) / 2)
        for child in children:
            child.start, child.point = start, relaxed and relaxed.point
        children.sort(key=lambda child: not child.watch)  # the witness is followed down to its leaf
        for child in children[1:]:
            self._open.push(child)
        if children and self._ends_plunge(node, children[0], cutoff):
            self._open.push(children.pop(0))
            return None
        return children[0] if children else None

    def _next(self) -> Iterator[None]:
        """Bound and split the next node: that of the plunge, or else the first in the queue."""
        node = self._current = self._current or self._open.pop()
        relaxed = None
        if node.bound < self._cutoff():
            self.nodes += 1
            self._budget.spend(work.NODE)
            relaxed = yield from self._solve(node)
        self._current = self._branch(node, relaxed)

    def _explore(self, done: Callable[[], bool] = lambda: False) -> None:
        """Search nodes, each to its end, for the work of one round of parallel tree search."""
        stop = self._budget.work + min(tuning.PARALLEL_ROUND_WORK[0] + 0.1 * self._work, tuning.PARALLEL_ROUND_WORK[1])
        while (self._current or self._open) and self._budget.work < stop and self._budget.left > 0 and not done():
            for _ in self._next():
                pass

    def _as_copy(self, portion: list[Node]) -> Searched:
        """Search a portion of the open nodes in a forked process, and return what became of them.

        The copy leaves the repair to the original, and ends early at what may be a better point.
        """
        answers: list[tuple[Array, float]] = []
        self._visit = lambda x, error: answers.append((x, error))
        self._open, self._current, self.closed, self.nodes = OpenNodes(), None, 0.0, 0
        for node in portion:
            self._open.push(node)
        self._explore(lambda: bool(answers) and answers[-1][1] < tuning.NEARLY_EXACT)
        left = self._open.take(len(self._open)) + ([self._current] if self._current else [])
        return Searched(left, self._undecided, self.closed, self.nodes, tuple(sorted(answers, key=lambda a: a[1])[:2]))

    def _in_parallel(self) -> None:
        """Run one round of parallel tree search, in which the best open nodes go to the threads in turn."""
        best = self._open.take(tuning.MOST_SHARED_NODES * self.threads)
        for node in best[self.threads - 1 :: self.threads]:
            self._open.push(node)
        with searched_in_parallel(
            [best[k :: self.threads] for k in range(self.threads - 1)], self._as_copy
        ) as gathered:
            self._explore()
        for searched in gathered:
            for node in searched.left:
                self._open.push(node)
            self._undecided = min(self._undecided, searched.undecided)
            self.closed, self.nodes = self.closed + searched.closed, self.nodes + searched.nodes
        for searched in gathered:
            for x, error in searched.answers:
                self._visit(x, error)

    def _should_restart(self, root: Node, cutoff: float, began: float) -> bool:
        """Tell whether to begin the tree anew, given the cutoff and the work at which it was begun.

        A first or a much better cutoff lets OBBT tighten the root further, which is worth the loss of a young tree.
        """
        first_cutoff = cutoff == math.inf > self._cutoff()
        much_better = self._cutoff() - root.bound < RESTART_GAP * (cutoff - root.bound)
        young = self._work - began < tuning.RESTART_WORK and self.closed < RESTART_CLOSED
        return (first_cutoff or much_better) and young

    def _search(self) -> Iterator[None]:
        """Solve the root and search its tree, yielding wherever the search can be paused.

        The search restarts from the root if, early in a tree, a better point closes much of the root's gap.
        """
        if self._root.node:
            self._uncut = self._bounding.first_bound(self._root.node)
        while root := self._root.node:
            cutoff, self._current, self._open = self._cutoff(), root, OpenNodes()
            relaxed = yield from self._solve_root(root, tuning.ROOT_WORK + 0.2 * self._work)
            self.nodes, self.closed, self._undecided = self.nodes + 1, 0.0, math.inf
            if relaxed is None:
                self._root.node = None
                break
            self._branching = self._branching or Branching(
                self._problem, self._model, self._bounding, self._budget, root.box
            )
            cutoff, began = self._cutoff(), self._work
            self._current = self._branch(root, relaxed)
            while self._current or self._open:
                yield
                if self._should_restart(root, cutoff, began):
                    break
                if self.threads > 1 and len(self._open) >= tuning.FEWEST_SHARED_NODES * self.threads:
                    self._in_parallel()
                else:
                    yield from self._next()
            else:
                break
        self._current = None
