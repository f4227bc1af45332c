"""The nodes that wait: best bound first, or depth first while they fill the memory allowed."""

import heapq
import math

from octagon_cli.prove.node import Node
from octagon_cli.tuning import NODE_MEMORY


class OpenNodes:
    def __init__(self, memory: float = NODE_MEMORY) -> None:
        self._memory, self._bytes = memory, 0
        self._heap: list[Node] = []
        self._stack: list[Node] = []

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def full(self) -> bool:
        return self._bytes > self._memory

    @property
    def bound(self) -> float:
        return min((node.bound for node in self._heap[:1] + self._stack), default=math.inf)

    def push(self, node: Node) -> None:
        if self.full:
            self._stack.append(node)
        else:
            heapq.heappush(self._heap, node)
        self._bytes += node.bytes

    def pop(self) -> Node:
        node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
        self._bytes -= node.bytes
        return node

    def take(self, most: int) -> list[Node]:
        return [self.pop() for _ in range(min(most, len(self)))]
