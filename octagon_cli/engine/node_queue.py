"""Queue the open nodes of one tree, which several threads may search."""

import cython
from cython.cimports.cpython import pythread
from cython.cimports.libc.math import INFINITY
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.octagon_cli.engine.node_queue import Nodes
from cython.cimports.octagon_cli.engine.records import Node
from cython.cimports.octagon_cli.kernel_types import Int


def append(nodes: cython.pointer[Nodes], node: cython.pointer[Node]) -> cython.bint:
    """Append a node to a list, and return False if there is no memory for that."""
    if nodes.count == nodes.room:
        larger: cython.p_void = realloc(nodes.at, (2 * nodes.room + 64) * cython.sizeof(cython.p_void))
        if not larger:
            return False
        nodes.at, nodes.room = cython.cast(cython.pointer[cython.pointer[Node]], larger), 2 * nodes.room + 64
    nodes.at[nodes.count], nodes.count = node, nodes.count + 1
    return True


def least_bound(nodes: cython.pointer[Nodes]) -> float:
    """Return the least bound in a list, or ∞ if it is empty."""
    least: float = INFINITY
    k: Int
    for k in range(nodes.count):
        least = min(least, nodes.at[k].bound)
    return least


def release(nodes: cython.pointer[Nodes]) -> None:
    """Free a list and its nodes."""
    k: Int
    for k in range(nodes.count):
        free(nodes.at[k])
    free(nodes.at)
    nodes.at, nodes.count, nodes.room = cython.NULL, 0, 0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
@cython.nogil
def _precedes(a: cython.pointer[Node], b: cython.pointer[Node]) -> cython.bint:
    return a.bound < b.bound or (a.bound == b.bound and a.depth > b.depth)


class NodeQueue:
    """The queue gives out nodes by best bound, or depth first while they fill the memory that is allowed.

    It also has what the threads tell each other: the `cutoff`, and whether the search is to be `paused`.
    """

    def __init__(self, memory: float) -> None:
        self.lock, self.memory, self.bytes, self.threads = pythread.PyThread_allocate_lock(), memory, 0.0, 1
        self.lowest = self.undecided = self.cutoff = INFINITY  # the second is the least bound that was given up
        self.heap, self.stack, self.paused = Nodes(cython.NULL, 0, 0), Nodes(cython.NULL, 0, 0), False

    def __dealloc__(self) -> None:
        release(cython.address(self.heap))
        release(cython.address(self.stack))
        if self.lock:
            pythread.PyThread_free_lock(self.lock)

    def __len__(self) -> int:
        return self.heap.count + self.stack.count

    @property
    def bound(self) -> float:
        """This is the least bound of any node that is queued or was given up. No thread may be at work."""
        return min(self.lowest, least_bound(cython.address(self.stack)), self.undecided)

    def clear(self) -> None:
        """Drop every node, for a new tree. No thread may be at work."""
        release(cython.address(self.heap))
        release(cython.address(self.stack))
        self.lowest, self.undecided, self.bytes = INFINITY, INFINITY, 0.0

    def is_full(self) -> cython.bint:
        return self.bytes > self.memory

    def is_short(self) -> cython.bint:
        """Tell whether another thread may soon find no node."""
        return self.heap.count + self.stack.count < 2 * (self.threads - 1)

    def give_up(self, bound: float) -> None:
        """Record a node that can be neither pruned nor split nor kept, whose bound then limits that of the search."""
        pythread.PyThread_acquire_lock(self.lock, pythread.WAIT_LOCK)
        self.undecided = min(self.undecided, bound)
        pythread.PyThread_release_lock(self.lock)

    def push(self, node: cython.pointer[Node]) -> None:
        """Take over a node: by its bound, or on the depth-first stack while the memory is full."""
        pythread.PyThread_acquire_lock(self.lock, pythread.WAIT_LOCK)
        full: cython.bint = self.is_full()
        if append(cython.address(self.stack) if full else cython.address(self.heap), node):
            self.bytes += node.bytes
            at: Int = 0 if full else self.heap.count - 1
            while at and _precedes(node, self.heap.at[(at - 1) // 2]):
                self.heap.at[at], self.heap.at[(at - 1) // 2] = self.heap.at[(at - 1) // 2], node
                at = (at - 1) // 2
            self.lowest = self.heap.at[0].bound if self.heap.count else INFINITY
        else:
            self.undecided = min(self.undecided, node.bound)
            free(node)
        pythread.PyThread_release_lock(self.lock)

    def take_best(self) -> cython.pointer[Node]:
        """Remove and return the top of the heap."""
        heap = self.heap.at
        self.heap.count -= 1
        best, last = heap[0], heap[self.heap.count]
        at: Int = 0
        while 2 * at + 1 < self.heap.count:
            child: Int = 2 * at + 1
            child += child + 1 < self.heap.count and _precedes(heap[child + 1], heap[child])
            if not _precedes(heap[child], last):
                break
            heap[at], at = heap[child], child
        heap[at] = last
        self.lowest = heap[0].bound if self.heap.count else INFINITY
        return best

    def pop(self) -> cython.pointer[Node]:
        """Hand over the top of the depth-first stack, or else the node of the least bound, or else NULL."""
        node: cython.pointer[Node] = cython.NULL
        pythread.PyThread_acquire_lock(self.lock, pythread.WAIT_LOCK)
        if self.stack.count:
            self.stack.count -= 1
            node = self.stack.at[self.stack.count]
        elif self.heap.count:
            node = self.take_best()
        self.bytes -= node.bytes if node else 0
        pythread.PyThread_release_lock(self.lock)
        return node
