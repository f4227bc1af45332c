"""Run the loop of branch and bound on one thread, without the GIL."""

from collections.abc import Callable, Container

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ldexp
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.libc.string import memcpy
from cython.cimports.octagon_cli.engine.branching.pseudocosts import Pseudocosts
from cython.cimports.octagon_cli.engine.branching.rule import Rule
from cython.cimports.octagon_cli.engine.branching.split import Split, impose
from cython.cimports.octagon_cli.engine.domain import Domain
from cython.cimports.octagon_cli.engine.lp.warm_start import pack, packed_bytes, unpack
from cython.cimports.octagon_cli.engine.node_queue import NodeQueue, Nodes, append, least_bound, release
from cython.cimports.octagon_cli.engine.records import Bound, Node, Origin
from cython.cimports.octagon_cli.engine.relaxation import Relaxation
from cython.cimports.octagon_cli.kernel_types import Flags, Int, Ints, Reals
from cython.cimports.octagon_cli.presolve.trail import GIVEN

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.engine.account import Account
from octagon_cli.engine.branching.disjunctive import DisjunctiveRule
from octagon_cli.engine.branching.integer import IntegerRule
from octagon_cli.engine.branching.kinks import KinkRule
from octagon_cli.engine.branching.logical import LogicalRule
from octagon_cli.engine.branching.spatial import SpatialRule
from octagon_cli.engine.model import Model
from octagon_cli.state import work

RULES = (IntegerRule, DisjunctiveRule, LogicalRule, KinkRule, SpatialRule)  # the first that applies splits the node
NONE = cython.declare(Int, -1)
FRESH = cython.declare(Int, 20)  # the newest conflicts that are looked at after a backtrack
SIBLING_MEMORY = cython.declare(cython.double, 5e7)  # bytes, beyond which the queue takes over the siblings
NODE = cython.declare(cython.double, work.NODE)
CUT_AGE, MOST_ROUNDS = cython.declare(Int, tuning.CUT_AGE), cython.declare(Int, tuning.MOST_ROUNDS)


@cython.final
@cython.cclass
class Worker:
    """A worker takes nodes from the queue, and plunges from each. It keeps the plunge's siblings, to backtrack to.

    `visit` gets each relaxed point whose integers are integral, with the worst relative error of its terms.
    """

    relaxation = cython.declare(Relaxation, visibility="readonly")
    rules = cython.declare(list, visibility="readonly")
    nodes = cython.declare(Int, visibility="readonly")
    closed = cython.declare(cython.double, visibility="readonly")  # the share of the tree that it has finished
    domain: Domain
    queue: NodeQueue
    costs: Pseudocosts
    split: Split
    rule: cython.p_void[8]
    rule_count: Int
    siblings: Nodes
    way: Int  # the child of the split that comes next, or NONE
    origin: Origin
    backtracks: Int
    plunge: float
    backtrack: float
    most_backtracks: Int
    strong_share: float
    strong_allowance: float
    variables: Ints
    seen: Flags
    path: Reals  # room for the bounds of one node
    inherited: Int
    visit: object
    error: object  # what `visit` has raised
    first_work: float

    def __init__(
        self,
        model: Model,
        relaxation: Relaxation,
        queue: NodeQueue,
        costs: Pseudocosts,
        visit: Callable[[Array, float], None],
        strategy: tuning.Strategy,
        without: Container[str],
    ) -> None:
        self.relaxation, self.domain, self.queue, self.costs, self.visit = (
            relaxation,
            relaxation.domain,
            queue,
            costs,
            visit,
        )
        self.split, self.way = Split(model.longest_split), NONE
        self.rules = [rule(model, relaxation, self.split, costs) for rule in RULES]
        self.rules = [rule for rule in self.rules if rule.account.name not in without]
        self.rule_count = len(self.rules)
        for k, rule in enumerate(self.rules):
            self.rule[k] = cython.cast(cython.p_void, rule)
        self.variables = model.form.variables
        self.seen, self.path = (
            np.zeros(2 * self.domain.sweeps.size, np.uint8),
            np.zeros(4 * self.domain.sweeps.size + 2),
        )
        self.plunge, self.backtrack, self.most_backtracks, self.strong_share, self.strong_allowance = strategy
        self.error, self.first_work = None, relaxation.work()

    def __dealloc__(self) -> None:
        release(cython.address(self.siblings))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def work(self) -> float:
        return self.relaxation.work() - self.first_work + NODE * self.nodes

    @property
    def spent(self) -> float:
        """This is the work of the search so far."""
        return self.work()

    @property
    def accounts(self) -> list[Account]:
        relaxation, domain = self.relaxation, self.domain
        own = [domain.propagation, domain.disjunctions.account, domain.learned, relaxation.fixing]
        own += [
            relaxation.solving,
            relaxation.separating,
            relaxation.cycles.account,
            relaxation.rlt.account,
            relaxation.pool.account,
        ]
        return [*own, *[rule.account for rule in self.rules]]

    @property
    def busy(self) -> bool:
        """This tells whether the worker holds nodes that are not in the queue."""
        return self.way != NONE or self.siblings.count > 0

    @property
    def bound(self) -> float:
        """This is the least bound of the nodes that the worker holds."""
        return min(
            least_bound(cython.address(self.siblings)), INFINITY if self.way == NONE else self.split.bound[self.way]
        )

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def close(self, depth: Int) -> cython.void:
        """Count a node of that depth as finished."""
        self.closed += ldexp(1.0, -min(depth, 1000))

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def collect_path(self) -> cython.void:
        """List the given bounds of the present node, which are the last of each key on the trail."""
        path = cython.cast(cython.pointer[Bound], cython.address(self.path[0]))
        at: Int
        self.inherited = 0
        for at in range(self.domain.trail.count - 1, -1, -1):
            key: Int = self.domain.trail.key[at]
            if self.domain.trail.reason[at] == GIVEN and not self.seen[key]:
                path[self.inherited], self.seen[key] = Bound(key, self.domain.trail.new[at]), True
                self.inherited += 1
        for at in range(self.inherited):
            self.seen[path[at].key] = False

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def child(self, way: Int) -> cython.pointer[Node]:
        """Return a child of the split as an open node, or give it up and return NULL if there is no memory."""
        k: Int
        self.collect_path()
        length: Int = self.inherited + self.split.length[way]
        columns: Int = self.relaxation.lp.n if self.relaxation.nonconvex else 0
        size: Int = cython.sizeof(Node) + length * cython.sizeof(Bound) + 8 * columns + packed_bytes(self.relaxation.lp)
        node = cython.cast(cython.pointer[Node], malloc(size))
        if not node:
            self.queue.give_up(self.split.bound[way])
            return node
        node.bound, node.origin, node.depth = self.split.bound[way], self.split.origin[way], self.relaxation.depth + 1
        node.bytes, node.mark, node.watched = size, self.domain.trail.count, self.split.holds_witness(way, self.domain)
        node.inherited, node.length, node.bounds = self.inherited, length, cython.cast(cython.pointer[Bound], node + 1)
        node.point = cython.cast(cython.p_double, node.bounds + length)
        node.warm_start = cython.cast(cython.p_char, node.point + columns)
        for k in range(self.inherited):  # the oldest first
            node.bounds[k] = cython.cast(cython.pointer[Bound], cython.address(self.path[0]))[self.inherited - 1 - k]
        memcpy(node.bounds + self.inherited, self.split.changes[way], self.split.length[way] * cython.sizeof(Bound))
        for k in range(columns):
            node.point[k] = self.relaxation.point[self.relaxation.slots[k]]
        pack(self.relaxation.lp, node.warm_start)
        return node

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def keep(self, way: Int) -> cython.void:
        """Put a child of the split among the siblings."""
        node: cython.pointer[Node] = self.child(way)
        if node and not append(cython.address(self.siblings), node):
            self.queue.push(node)
        elif node and node.bytes * self.siblings.count > SIBLING_MEMORY:
            self.queue_siblings()

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def queue_siblings(self) -> cython.void:
        k: Int
        for k in range(self.siblings.count):
            self.queue.push(self.siblings.at[k])
        self.siblings.count = 0

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def is_near_best(self, bound: float, depth: Int, share: float) -> cython.bint:
        """Tell whether a node's bound lies within that share of the gap above the least bound, so that it may go next.

        With no cutoff the gap is infinite, so a plunge goes on towards a first point. So it does if memory is full.
        """
        lowest: float = min(self.queue.lowest, self.siblings.at[0].bound if self.siblings.count else bound)
        if self.relaxation.cutoff == INFINITY:
            return depth <= 10 * self.variables.shape[0] + 50
        return not bound > lowest + share * (self.relaxation.cutoff - lowest) or self.queue.is_full()

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def decide(self, bounds: cython.pointer[Bound], count: Int, alive: cython.bint) -> cython.bint:
        """Impose a node's own branching, propagate it, and cut off the parent's point. Return False if it is pruned."""
        mark: Int = self.domain.trail.count
        if not self.relaxation.propagate("propagation", alive and impose(self.domain, bounds, count)):
            return False
        self.costs.count_inferences(cython.address(self.origin), self.domain.trail.count - mark)
        self.relaxation.anticipate(mark)
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enter_child(self) -> cython.bint:
        """Go down to the next child of the split, and return False if propagation prunes it."""
        way: Int = self.way
        self.way, self.origin, self.domain.watched = (
            NONE,
            self.split.origin[way],
            self.split.holds_witness(way, self.domain),
        )
        self.relaxation.bound, self.relaxation.depth = self.split.bound[way], self.relaxation.depth + 1
        return self.decide(self.split.changes[way], self.split.length[way], True)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def return_to_root(self) -> cython.void:
        """Undo every change, and give the root's box what the cutoff and the new conflicts imply."""
        self.domain.undo(0)
        self.domain.watched, self.domain.level = self.domain.watching, 0
        alive: cython.bint = self.domain.conflicts.propagate_fresh(self.domain.conflicts.literals.count)
        self.domain.exhausted |= not self.domain.propagate("propagation of the cutoff", alive)
        self.domain.commit()

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def enter(self, node: cython.pointer[Node], is_sibling: cython.bint) -> cython.bint:
        """Go to an open node, by backtracking or from the root. Return False if propagation prunes it."""
        if is_sibling:
            self.domain.undo(node.mark)
            self.domain.level = node.mark
        else:
            self.return_to_root()
        self.domain.watched, self.origin, self.backtracks = (
            node.watched,
            node.origin,
            (self.backtracks + 1) * is_sibling,
        )
        self.relaxation.bound, self.relaxation.depth = node.bound, node.depth
        if not (
            is_sibling or self.relaxation.propagate("propagation", impose(self.domain, node.bounds, node.inherited))
        ):
            return False
        unpack(self.relaxation.lp, node.warm_start)
        if self.relaxation.nonconvex:
            memcpy(cython.address(self.relaxation.columns[0]), node.point, 8 * self.relaxation.lp.n)
            self.relaxation.terms.fill_slots(self.relaxation.columns, self.domain.box, self.relaxation.point)
        alive: cython.bint = self.domain.conflicts.propagate_fresh(FRESH)
        return self.decide(node.bounds + node.inherited, node.length - node.inherited, alive)

    @cython.cfunc
    @cython.exceptval(check=False)
    def offer(self) -> cython.void:
        """Pass the relaxed point to `visit`. What that raises is kept, and pauses the search."""
        try:
            x = np.asarray(self.relaxation.point)[self.variables]
            self.visit(x, self.relaxation.worst)  # type: ignore[operator]
        except BaseException as error:
            self.error, self.queue.paused = error, True

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def visit_point(self) -> cython.bint:
        """Have the relaxed point visited if its integers are integral, and tell whether the node is still open."""
        if self.relaxation.solved and not self.relaxation.fractionals and self.error is None:
            with cython.gil:
                self.offer()
            self.relaxation.take_cutoff(self.queue.cutoff)
        return self.relaxation.bound < self.relaxation.cutoff

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def choose_split(self) -> cython.bint:
        """Let the first rule that applies fill in the split, and return False if none does."""
        strong_work: float = 0.0
        k: Int
        for k in range(self.rule_count):
            strong_work += cython.cast(Rule, self.rule[k]).strong_work
        strong: cython.bint = self.relaxation.solved and self.relaxation.bound > -INFINITY
        strong &= strong_work < self.strong_share * self.work() + self.strong_allowance
        for k in range(self.rule_count):
            cython.cast(Rule, self.rule[k]).account.start()
            if cython.cast(Rule, self.rule[k]).choose(strong):
                cython.cast(Rule, self.rule[k]).account.stop(1)
                return True
        return False

    @cython.cfunc
    @cython.exceptval(check=False)
    def lose_witness(self) -> cython.void:
        self.domain.watch.lose("branching", "it lies in no child")

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def branch(self) -> cython.void:
        """Split the node. One child is kept, and the other goes next unless it lies far above the best open node."""
        self.relaxation.lp.drop_cuts(CUT_AGE)
        if not self.choose_split():
            self.queue.give_up(self.relaxation.bound)
            self.close(self.relaxation.depth)
            return
        way: Int = self.split.first
        if self.split.bound[way] >= self.relaxation.cutoff or self.split.holds_witness(1 - way, self.domain):
            way = 1 - way  # the witness is followed down to its leaf
        watched: cython.bint = self.split.holds_witness(way, self.domain)
        if self.domain.watched and not (watched or self.split.holds_witness(1 - way, self.domain)):
            with cython.gil:
                self.lose_witness()
        if self.split.bound[1 - way] < self.relaxation.cutoff:
            self.keep(1 - way)
        else:
            self.close(self.relaxation.depth + 1)
        if self.split.bound[way] >= self.relaxation.cutoff:
            self.close(self.relaxation.depth + 1)
        elif watched or self.is_near_best(self.split.bound[way], self.relaxation.depth, self.plunge):
            self.way = way
        else:
            self.keep(way)
            self.queue_siblings()
        if self.queue.is_short():
            self.queue_siblings()

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def process(self, alive: cython.bint) -> cython.void:
        """Bound the node that has been entered, and split it if it stays open."""
        self.nodes += 1
        alive = alive and self.relaxation.solve(INFINITY, MOST_ROUNDS)
        cutoff: float = self.relaxation.cutoff
        self.costs.learn(cython.address(self.origin), min(self.relaxation.bound, cutoff) if alive else cutoff)
        if alive and self.visit_point():
            self.branch()
        else:
            self.close(self.relaxation.depth)

    @cython.cfunc
    @cython.exceptval(check=False)
    @cython.nogil
    def step(self) -> cython.bint:
        """Search the plunge's next child, a sibling that is good enough, or the queue's best node, if there is one."""
        self.relaxation.take_cutoff(self.queue.cutoff)
        if self.way != NONE:
            self.process(self.enter_child())
            return True
        node: cython.pointer[Node] = self.siblings.at[self.siblings.count - 1] if self.siblings.count else cython.NULL
        is_sibling: cython.bint = node != cython.NULL and self.backtracks < self.most_backtracks
        if is_sibling and (
            node.bound >= self.relaxation.cutoff or self.is_near_best(node.bound, node.depth, self.backtrack)
        ):
            self.siblings.count -= 1
        else:
            self.queue_siblings()
            node, is_sibling = self.queue.pop(), False
        if not node:
            return False
        if node.bound < self.relaxation.cutoff and not self.domain.exhausted:
            alive: cython.bint = self.enter(node, is_sibling)
            self.process(alive)
        else:
            self.close(node.depth)
        free(node)
        return True

    def _raise_error(self) -> None:
        error, self.error = self.error, None
        if error is not None:
            raise error  # type: ignore[misc]

    def visit_root(self) -> bool:
        """Have the root's point visited if its integers are integral, and tell whether the root is still open."""
        self.queue.paused = False
        alive = self.visit_point()
        self._raise_error()
        return bool(alive)

    def breaks_disjunction(self) -> bool:
        """Tell whether the point that is being visited breaks a semicontinuous variable or an ordered set."""
        rule: Rule = self.rules[RULES.index(DisjunctiveRule)]
        return bool(rule.choose(False))

    def begin_tree(self) -> None:
        """Split the root, which has been solved."""
        self.closed, self.backtracks = 0.0, 0
        with cython.nogil:
            self.branch()

    def run(self, allowed: float) -> None:
        """Search until that much work is spent, the search is paused, or the worker finds no node."""
        stop: float = self.work() + allowed
        with cython.nogil:
            while self.step() and self.work() < stop and not self.queue.paused:
                pass
        self._raise_error()

    def hand_back(self) -> None:
        """Put every node that the worker holds into the queue."""
        if self.way != NONE:
            self.keep(self.way)
        self.way = NONE
        self.queue_siblings()
