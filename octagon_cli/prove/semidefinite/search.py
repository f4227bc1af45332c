"""Branch and bound with the semidefinite relaxation at each node."""

import heapq
import itertools
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.presolve.granularity import granularity
from octagon_cli.presolve.interval_form import ULP
from octagon_cli.presolve.standard import Standard
from octagon_cli.prove.semidefinite.admm import Admm
from octagon_cli.prove.semidefinite.polyhedron import Polyhedron, factors
from octagon_cli.prove.semidefinite.program import Program
from octagon_cli.prove.semidefinite.spectrum import Face
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

ITERATIONS = 25  # of ADMM, between two rounds of cuts
CUTS = 10  # the most cuts of each kind in a round, for each variable
WINDOW = 3  # rounds over which the bound's progress is judged
ROOT_PATIENCE, PATIENCE = 10, 4  # a node is split once its gap would take more than this many such windows to close
MOST_ROUNDS = 200  # at one node
NARROWEST = 1e-6  # an interval of y that is narrower than this is not split


@dataclass(order=True)
class _Node:
    """An open node has a box of the model's variables, and a solver to go on from."""

    bound: float
    number: int
    depth: int = field(compare=False)
    lower: Array = field(compare=False)
    upper: Array = field(compare=False)
    start: Admm = field(compare=False)


class SemidefiniteSearch:
    """This searches the box best bound first, and can be paused. `visit` gets the relaxed point of each node."""

    def __init__(
        self,
        standard: Standard,
        program: Program,
        box: Array,
        budget: Budget,
        cutoff: Callable[[], float],
        visit: Callable[[Array], object],
    ) -> None:
        self._standard, self._program, self._budget = standard, program, budget
        self._cutoff, self._visit, self._polyhedron = cutoff, visit, Polyhedron(program)
        self._granularity = granularity(standard)
        self._root = Admm(program.objective, self._polyhedron.rows, self._polyhedron.face)
        self._numbers = itertools.count()
        self._queue = [_Node(-math.inf, next(self._numbers), 0, box[0], box[1], self._root)]
        self._given_up = math.inf  # the least bound of the nodes that cannot be split
        self._steps = self._search()
        self.nodes, self.closed, self.finished = 0, 0.0, False

    @property
    def bound(self) -> float:
        """This is the proven bound. The node that is being solved is still the first of the queue."""
        return min(self._cutoff(), self._given_up, *(node.bound for node in self._queue[:3]))

    def run(self, allowed: float) -> None:
        """Go on searching until the allowed work or the time is spent, or the tree is finished."""
        stop = self._budget.work + allowed
        while not self.finished and self._budget.work < stop and self._budget.left > 0:
            self.finished = next(self._steps, True) is True

    def _face_and_bounds(self, node: _Node) -> tuple[Face, csr_array]:
        """Return the face of the equations and the node's fixed variables, and the factors of its other bounds."""
        program, polyhedron = self._program, self._polyhedron
        fixed = (node.lower == node.upper)[program.variables]
        low, high = program.to_cube(node.lower), program.to_cube(node.upper)
        above, below = factors(np.eye(program.size)[1:], low - 4 * ULP * np.abs(low), high + 4 * ULP * np.abs(high))
        above[np.abs(above) < 1e-300] = below[np.abs(below) < 1e-300] = 0.0  # z − 0 is exact, and stays sparse
        slack = np.append(polyhedron.slack, np.full(np.count_nonzero(fixed), 16 * ULP))
        face = Face(np.vstack([polyhedron.equations, above[fixed]]), slack, polyhedron.trace)
        self._budget.spend(2 * work.eigenvalues(program.size))
        return face, csr_array(np.vstack([above[~fixed], below[~fixed]]))

    def _solve(self, node: _Node, solver: Admm) -> Iterator[None]:
        """Raise the node's bound by rounds of ADMM and cuts, while they promise to reach the cutoff."""
        (face, bounds), size, history = self._face_and_bounds(node), self._program.size, list[float]()
        for count in range(MOST_ROUNDS):
            solver.iterate(face, ITERATIONS)
            own = solver.bound(face)
            history.append(max([own, *history[-1:]]))
            node.bound = max(node.bound, self._granularity.rounded_up(own))
            self._budget.spend(work.admm(size, face.basis.shape[1], solver.rows.entries, ITERATIONS))
            yield
            wanted = self._granularity.pruning_bound(self._cutoff())
            if node.bound >= self._cutoff():
                return
            if count >= WINDOW:
                gap = wanted - history[-1] if wanted < math.inf else 0.01 * max(1.0, abs(own))
                gain = history[-1] - history[-1 - WINDOW]
                if not gain * (PATIENCE if node.depth else ROOT_PATIENCE) > gap and solver.estimate < wanted:
                    return
            solver.replace_idle_cuts(self._polyhedron.separate(solver.X, bounds, CUTS * size))

    def _split(self, node: _Node, X: Array) -> tuple[int, float, float] | None:
        """Return the variable with the largest variance under X, with the new upper and lower bound of its children."""
        program, integral = self._program, self._standard.integral
        y, widths = X[0, 1:], program.to_cube(node.upper) - program.to_cube(node.lower)
        scores = (np.nan_to_num(X.diagonal()[1:] - y * y).clip(0) + 1e-9 * widths) * (widths > NARROWEST)
        scores[integral[program.variables]] *= tuning.INTEGER_FIRST
        if not scores.max(initial=0.0) > 0:
            return None
        k = int(program.variables[scores.argmax()])
        low, high, value = node.lower[k], node.upper[k], program.from_cube(np.nan_to_num(y))[k]
        place = float(np.clip(value, low + 0.25 * (high - low), high - 0.25 * (high - low)))
        return (k, math.floor(place), math.floor(place) + 1) if integral[k] else (k, place, place)

    def _children(self, node: _Node, solver: Admm) -> Iterator[_Node]:
        """Yield those children of a solved node in which propagation leaves a point."""
        if (split := self._split(node, solver.X)) is None:
            self._given_up = min(self._given_up, node.bound)
            return
        start = solver if solver.bytes * len(self._queue) < tuning.NODE_MEMORY else self._root
        for way in range(2):
            ends = np.array([node.lower, node.upper])
            ends[1 - way, split[0]] = split[1 + way]
            self._budget.spend(work.tightening(self._standard.propagator.tape.size))
            if ends[0, split[0]] <= ends[1, split[0]] and (box := self._standard.tighten(*ends)):
                yield _Node(node.bound, -next(self._numbers), node.depth + 1, box.lower, box.upper, start)

    def _search(self) -> Generator[None, None, None]:
        """Solve and split the nodes, and yield wherever the search can be paused."""
        while self._queue:
            node, children = self._queue[0], list[_Node]()
            if node.bound < self._cutoff():
                solver = node.start.copy() if node.depth else node.start
                yield from self._solve(node, solver)
                self.nodes += 1
                self._visit(self._program.from_cube(np.nan_to_num(solver.X[0, 1:])))
                children = list(self._children(node, solver)) if node.bound < self._cutoff() else []
            heapq.heappop(self._queue)
            for child in children:
                heapq.heappush(self._queue, child)
            self.closed += (2 - len(children)) * 0.5 ** min(node.depth + 1, 1000)
