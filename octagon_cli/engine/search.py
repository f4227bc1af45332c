"""Drive branch and cut: solve the root, search its tree on one thread or several, and restart when that pays."""

import math
import threading
from collections.abc import Callable, Iterator

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.engine.account import Account
from octagon_cli.engine.branching.pseudocosts import Pseudocosts
from octagon_cli.engine.node_queue import NodeQueue
from octagon_cli.engine.relaxation import Relaxation
from octagon_cli.engine.root import Root
from octagon_cli.engine.worker import Worker
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

Visit = Callable[[Array, float], None]
RESTART_GAP = 0.5  # a restart needs a cutoff that leaves less than this share of the root's gap
RESTART_FIXED = 0.2  # or else the root must have lost this share of its open integers
RESTART_CLOSED = 0.5  # a tree of which this share is done is finished rather than restarted
FAR_BETTER = 0.5  # a cutoff that falls by this share of its size may close the nodes that were given up
LONGEST_RUN = 0.02  # the work between two looks at the clock


class TreeSearch:
    """A tree search is branch and cut that can be paused and resumed.

    `cutoff` tells below which value points are wanted. `visit` gets each relaxed point whose integers are integral,
    with the worst relative error of its terms. Both are called on the caller's thread only.
    """

    def __init__(self, root: Root, budget: Budget, cutoff: Callable[[], float], visit: Visit) -> None:
        self._root, self._budget, self._given_cutoff, self._visit = root, budget, cutoff, visit
        self._costs, self._queue = Pseudocosts(root.form.integral), NodeQueue(tuning.NODE_MEMORY)
        self._main = self._worker(root.relaxation, self._visit_now)
        self._helpers: list[Worker] = []
        self._retired: list[Account] = []
        self._deferred: list[tuple[Array, float]] = []  # the helpers' points
        self._uncut = -math.inf if root.open else math.inf  # the root's bound before any cutoff
        self._at_root, self._work, self._stop, self._helped = True, 0.0, 0.0, 0
        self._steps = self._search()
        self.threads = 1  # how many it may use now
        self._ended, self._roots, self._last_cutoff = False, 0, math.inf

    def _cutoff(self) -> float:
        """Return the cutoff, lowered to just above the next value that the objective can take."""
        return self._root.form.granularity.pruning_bound(self._given_cutoff())

    def _worker(self, relaxation: Relaxation, visit: Visit) -> Worker:
        return Worker(self._root.model, relaxation, self._queue, self._costs, visit, tuning.PROVING, self._root.without)

    @property
    def bound(self) -> float:
        """This is the proven bound.

        It is ∞ if the model has no exact point, which says nothing of a point that is feasible within the tolerance.
        """
        nodes = min(self._queue.bound, self._main.bound)
        least = math.inf if not self._root.open else self._root.bound if self._at_root else nodes
        below = self._root.form.granularity.rounded_up(least) if least < self._cutoff() else math.inf
        return float(max(min(below, self._given_cutoff()), self._uncut))

    @property
    def finished(self) -> bool:
        """This is true while the tree has ended, and no other is worth growing.

        Another is if this one gave nodes up, and a far better point has been found since.
        """
        gave_up = self._ended and self._root.open and self._queue.bound < self._cutoff()
        far_better = self._last_cutoff - self._cutoff() > FAR_BETTER * max(1.0, abs(self._cutoff()))
        return self._ended and not (gave_up and far_better)

    @property
    def nodes(self) -> int:
        return int(self._roots + self._helped + sum(worker.nodes for worker in (self._main, *self._helpers)))

    @property
    def closed(self) -> float:
        """This is the share of the tree that is done."""
        return 0.0 if self._at_root else float(sum(worker.closed for worker in (self._main, *self._helpers)))

    @property
    def waiting(self) -> int:
        """This is the number of open nodes in the queue."""
        return len(self._queue)

    @property
    def accounts(self) -> list[Account]:
        """These are the accounts of every part, for each thread that it ran on."""
        return [*self._root.accounts, *self._retired, *(a for w in (self._main, *self._helpers) for a in w.accounts)]

    def run(self, allowed: float, done: Callable[[], bool] = lambda: False) -> None:
        """Go on searching until the allowed work or the time is spent, the tree is finished, or `done` says so."""
        self._stop = self._budget.work + allowed
        while not self.finished and self._budget.work < self._stop and self._budget.left > 0 and not done():
            before = self._budget.work
            if self._ended:
                self._discard_tree()
                self._steps = self._search()
            self._ended, self._last_cutoff = next(self._steps, True) is True, self._root.relaxation.cutoff
            self._work += self._budget.work - before

    def _visit_now(self, x: Array, error: float) -> None:
        """Visit a point of the main thread. A gain pauses the search, so that the caller learns of it at once."""
        self._root.charge()
        before = self._budget.work
        self._visit(x, error)
        self._budget.spend(work.VISITED_POINT)
        cutoff = self._cutoff()
        self._queue.paused |= cutoff < self._queue.cutoff or self._budget.work > max(self._stop, before + 1e-4)
        self._queue.cutoff = cutoff

    def _visit_later(self, x: Array, error: float) -> None:
        """Keep a helper's point for the main thread. One that may be feasible as it is ends the round."""
        self._deferred.append((x, error))
        self._queue.paused |= error < tuning.NEARLY_EXACT

    def _visit_root(self) -> bool:
        if self._cutoff() == math.inf:
            self._uncut = self._root.bound
        self._queue.cutoff = self._cutoff()
        return bool(self._main.visit_root())

    def _run_in_parallel(self, allowed: float) -> None:
        """Search on all threads until the main one has spent that much work. Helpers then give back their nodes."""
        while len(self._helpers) < self.threads - 1:
            self._helpers.append(self._worker(self._root.copy_relaxation(), self._visit_later))
        threads = [
            threading.Thread(target=helper.run, args=(math.inf,)) for helper in self._helpers[: self.threads - 1]
        ]
        try:
            for thread in threads:
                thread.start()
            self._main.run(allowed)
        finally:
            self._queue.paused = True
            for thread in threads:
                if thread.is_alive():
                    thread.join()
            for helper in self._helpers:
                helper.hand_back()
        deferred, self._deferred = sorted(self._deferred, key=lambda visited: visited[1]), []
        for rank, (x, error) in enumerate(deferred):
            if not rank or error < tuning.NEARLY_EXACT:
                self._visit(x, error)

    def _run_workers(self) -> None:
        """Search the tree for a short while."""
        allowed, nodes, queue = min(self._stop - self._budget.work, LONGEST_RUN), self._main.nodes, self._queue
        shared = self.threads > 1 and not self._root.form.kernels  # a trained model's kernel has a state
        queue.cutoff, queue.paused, queue.threads = self._cutoff(), False, self.threads if shared else 1
        if shared and len(queue) >= self.threads:
            self._run_in_parallel(allowed)
        else:
            self._main.run(allowed / 10 if shared else allowed)
        self._budget.spend(work.NODE * (self._main.nodes - nodes + 1))
        self._root.charge()

    def _open_integers(self) -> int:
        return int(np.count_nonzero(np.ptp(self._root.box[:, self._root.form.integers], axis=0)))

    def _should_restart(self, cutoff: float, began: float, integers: int) -> bool:
        """Tell whether to begin the tree anew, given the cutoff, the work and the open integers at its beginning.

        A first or a much better cutoff tightens the root further, which is worth the loss of a young tree.
        """
        if self.closed > RESTART_CLOSED or "restarts" in self._root.without:
            return False
        hard = self._work - began > max(tuning.HARD_WORK, began) and self.closed < tuning.HARD_CLOSED
        if hard and integers and (not self._root.thorough or self._root.cuts_paid):
            self._root.thorough = True
            return True
        if self._work - began > tuning.RESTART_WORK:
            return False
        first_cutoff = cutoff == math.inf > self._cutoff()
        much_better = self._cutoff() - self._root.bound < RESTART_GAP * (cutoff - self._root.bound)
        tightens = self._root.relaxation.nonconvex and (first_cutoff or much_better)
        return bool(tightens or self._open_integers() < (1 - RESTART_FIXED) * integers)

    def _discard_tree(self) -> None:
        """Drop the open nodes and the helpers, whose LPs have the rows of the old root."""
        self._main.hand_back()
        self._queue.clear()
        self._helped += sum(helper.nodes for helper in self._helpers)
        self._retired += [account for helper in self._helpers for account in helper.accounts]
        self._helpers, self._at_root = [], True

    def _search(self) -> Iterator[None]:
        """Solve the root and search its tree, yielding wherever the search can be paused."""
        root, main = self._root, self._main
        if root.open and not self._roots:
            self._uncut = root.bound = root.relaxation.first_bound()
        while root.open:
            allowed = tuning.ROOT_WORK + 0.2 * self._work
            alive = yield from root.solve(self._cutoff, allowed, self._visit_root)
            self._roots += 1
            if not alive:
                self._uncut = math.inf if self._cutoff() == math.inf else self._uncut
                break
            cutoff, began, integers = root.relaxation.cutoff, self._work, self._open_integers()
            self._at_root = False
            main.begin_tree()
            while main.busy or self._queue:
                yield
                if self._should_restart(cutoff, began, integers):
                    break
                self._run_workers()
            else:
                break
            self._discard_tree()
        root.charge()
