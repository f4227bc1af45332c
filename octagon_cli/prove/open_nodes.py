"""Queue the open nodes of branch and bound."""

import heapq
import math

from octagon_cli.prove.node import Node
from octagon_cli.tuning import NODE_MEMORY


class OpenNodes:
    """The queue gives out nodes by best bound, or depth first while they fill the memory that is allowed."""

    def __init__(self, memory: float = NODE_MEMORY) -> None:
        self._memory, self._bytes = memory, 0
        self._heap: list[Node] = []
        self._stack: list[Node] = []

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def full(self) -> bool:
        """This tells whether the open nodes take more memory than is allowed."""
        return self._bytes > self._memory

    @property
    def bound(self) -> float:
        """This is the least bound of any open node, or ∞ if there is none."""
        return min((node.bound for node in self._heap[:1] + self._stack), default=math.inf)

    def push(self, node: Node) -> None:
        """Queue a node: by its bound, or on the depth-first stack while the memory is full."""
        if self.full:
            self._stack.append(node)
        else:
            heapq.heappush(self._heap, node)
        self._bytes += node.bytes

    def pop(self) -> Node:
        """Remove and return the top of the depth-first stack, or the node of the least bound if that stack is empty."""
        node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
        self._bytes -= node.bytes
        return node

    def take(self, most: int) -> list[Node]:
        """Remove and return up to that many nodes, in the queue's order."""
        return [self.pop() for _ in range(min(most, len(self)))]
