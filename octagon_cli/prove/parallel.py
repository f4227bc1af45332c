"""Deal open nodes to forked copies of a search, and gather what they leave of them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from octagon_cli.arrays import Array
from octagon_cli.isolation import fork, kill
from octagon_cli.model.rows import Rows
from octagon_cli.prove.node import Node

PATIENCE = 5.0  # seconds after which a copy counts as lost


class Searched(NamedTuple):
    """What became of some nodes. Their points below the cutoff lie in those `left`, or above `undecided`."""

    left: list[Any]
    undecided: float = float("inf")
    closed: float = 0.0
    nodes: int = 0
    answers: tuple[tuple[Array, float], ...] = ()  # of LPs, with whole integers, and their errors


def _packed(node: Node) -> tuple[Node, Any]:
    """Compiled objects cannot be sent."""
    start = node.start and node.start._replace(cuts=node.start.cuts.arrays())
    return replace(node, sweeps=None, start=None), start  # type: ignore[arg-type]


def _unpacked(packed: tuple[Node, Any], sibling: Node) -> Node:
    node, start = packed
    if start:
        cuts = Rows()
        cuts.add_sparse(*start.cuts)
        start = start._replace(cuts=cuts)
    return replace(node, sweeps=sibling.sweeps, start=start)


def _gather(portion: list[Node], pipe: Connection | None) -> Searched:
    """A copy that was lost has done nothing."""
    with suppress(EOFError, OSError):
        if pipe and pipe.poll(PATIENCE):
            searched: Searched = pipe.recv()
            left = [portion[each] if isinstance(each, int) else _unpacked(each, portion[0]) for each in searched.left]
            return searched._replace(left=left)
    return Searched(portion)


@contextmanager
def searched_in_parallel(
    portions: list[list[Node]], search: Callable[[list[Node]], Searched]
) -> Iterator[list[Searched]]:
    """Each hand is searched in a process of its own while the body runs. The list is filled when the body ends."""

    def body(portion: list[Node], pipe: Connection) -> None:
        places, searched = {node: k for k, node in enumerate(portion)}, search(portion)
        pipe.send(searched._replace(left=[places[n] if n in places else _packed(n) for n in searched.left]))

    copies: dict[int, tuple[int, Connection]] = {}
    gathered: list[Searched] = []
    try:
        for k, portion in enumerate(portions):
            with suppress(OSError):
                copies[k] = fork(partial(body, portion))
        yield gathered
        gathered += [_gather(portion, copies[k][1] if k in copies else None) for k, portion in enumerate(portions)]
    finally:
        for pid, pipe in copies.values():
            kill(pid)
            pipe.close()
