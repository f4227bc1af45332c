"""Find the networks in a formula, and put a call in the place of each, so that it is bounded as a whole."""

from collections.abc import Sequence

import numpy as np

from octagon_cli.learned.network.kernel import IDENTITY, RELU, TANH
from octagon_cli.learned.network.model import Network, Unit
from octagon_cli.model.graph import Graph

FEWEST_UNITS = 2  # a smaller network stays a formula


def _activation(graph: Graph, node: int) -> int | None:
    """Return the activation of the unit that the node is, or None if it is no unit."""
    op = graph.op[node]
    return TANH if op == "tanh" else RELU if op == "max" and graph.value_of(graph.args[node][1]) == 0 else None


def _network_at(graph: Graph, root: int, foreign: set[int], noise: float) -> tuple[Network, list[int]] | None:
    """Return the network whose output is the root, and its inputs, which are `foreign` nodes; None if it is small."""
    below = graph.below([root], foreign)
    inputs, hidden = [n for n in below if n in foreign], [n for n in below if _activation(graph, n) is not None]
    if len(hidden) < FEWEST_UNITS:
        return None
    place = {node: k for k, node in enumerate([*inputs, *hidden])}

    def unit(activation: int, argument: int) -> Unit:
        terms, constant = graph.affine(argument)
        sources = np.array([place[node] for node in terms], int)
        first = int(sources.min(initial=len(place)))
        return Unit(activation, first, np.bincount(sources - first, list(terms.values())), constant)

    units = [unit(_activation(graph, node) or IDENTITY, graph.args[node][0]) for node in hidden]
    return Network(len(inputs), [*units, unit(IDENTITY, root)], noise), inputs


def with_networks(graph: Graph, roots: Sequence[int], name: str, noise: float) -> list[int]:
    """Return the roots with each largest part that has only sums, ReLUs and tanh replaced by a call of a Network."""
    nodes = graph.below(roots := [graph.flat(root) for root in roots])
    foreign = {n for n in nodes if graph.op[n] not in ("sum", "const") and _activation(graph, n) is None}
    outputs, image = {*roots, *(arg for node in foreign for arg in graph.args[node])}, dict[int, int]()
    for node in nodes:
        if node in outputs and node not in foreign and (found := _network_at(graph, node, foreign, noise)):
            found[0].name = name
            image[node] = graph.call(found[0], [image.get(each, each) for each in found[1]])
        elif any(arg in image for arg in graph.args[node]):
            image[node] = graph.with_arguments(node, [image.get(arg, arg) for arg in graph.args[node]])
    return [image.get(root, root) for root in roots]
