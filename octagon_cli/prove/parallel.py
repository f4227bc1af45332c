"""Run parallel tree search: share out open nodes among forked copies of a search, and gather what they leave."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows
from octagon_cli.processes import children
from octagon_cli.processes.children import Child, ChildLost
from octagon_cli.prove.node import Node

PATIENCE = 5.0  # seconds after which a copy counts as lost


class Searched(NamedTuple):
    """This is what became of some nodes.

    Their points below the cutoff lie in the nodes `left`, or above `undecided`.
    """

    left: list[Any]
    undecided: float = float("inf")
    closed: float = 0.0
    nodes: int = 0
    answers: tuple[tuple[Array, float], ...] = ()  # LP points with integral integers, and their errors


def _packed(node: Node) -> tuple[Node, Any]:
    """Return the node and its warm start without their compiled objects, which cannot be sent through a pipe."""
    start = node.start and node.start._replace(cuts=node.start.cuts.arrays())
    return replace(node, sweeps=None, start=None), start  # type: ignore[arg-type]


def _unpacked(packed: tuple[Node, Any], sibling: Node) -> Node:
    """Rebuild a node that was sent, with the sweeps of a node of this process."""
    node, start = packed
    if start:
        cuts = Rows()
        cuts.add_sparse(*start.cuts)
        start = start._replace(cuts=cuts)
    return replace(node, sweeps=sibling.sweeps, start=start)


def _gather(portion: list[Node], copy: Child | None) -> Searched:
    """Return what a copy made of its portion. If the copy was lost, all the portion's nodes are still open."""
    with suppress(EOFError, OSError, ChildLost):
        if copy and copy.await_job() and copy.pipe.poll(PATIENCE):
            searched: Searched = copy.pipe.recv()
            left = [portion[each] if isinstance(each, int) else _unpacked(each, portion[0]) for each in searched.left]
            return searched._replace(left=left)
    return Searched(portion)


@contextmanager
def searched_in_parallel(
    portions: list[list[Node]], search: Callable[[list[Node]], Searched]
) -> Iterator[list[Searched]]:
    """Search each portion in a process of its own while the `with` body runs. The list is filled when the body ends."""

    def body(portion: list[Node], pipe: Connection) -> None:
        places, searched = {node: k for k, node in enumerate(portion)}, search(portion)
        pipe.send(searched._replace(left=[places[n] if n in places else _packed(n) for n in searched.left]))

    copies: dict[int, Child] = {}
    gathered: list[Searched] = []
    try:
        for k, portion in enumerate(portions):
            with suppress(ChildLost):
                copies[k] = children.start(partial(body, portion))
        yield gathered
        gathered += [_gather(portion, copies.get(k)) for k, portion in enumerate(portions)]
    finally:
        for copy in copies.values():
            copy.kill()
