"""Guard the branches of if-then-else, so that every node is defined wherever the model is.

In a branch, sqrt(x) becomes sqrt(if test then x else ½). The domain of sqrt then binds only where the branch is taken.
"""

import math
from collections.abc import Container, Iterable
from dataclasses import replace

import numpy as np

from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.problem import Problem


def _evaluated(graph: Graph, roots: Iterable[int], known: Container[int] = ()) -> set[int]:
    """Return the nodes that are defined whenever the roots are. The search stops at `known` nodes."""
    seen = set(roots)
    stack = list(seen)
    while stack:
        node = stack.pop()
        if node not in known:
            new = set(graph.args[node][: 1 if graph.op[node] == "if" else None]) - seen
            seen |= new
            stack += new
    return seen


def _inside(graph: Graph, node: int) -> dict[int, float]:
    """Return, by position, a value inside the node's domain for each argument that can leave it."""
    op = graph.op[node]
    if op == "call":
        domain = graph.data[node][0].domain
        return dict(enumerate(np.clip(0.0, *domain).tolist())) if domain else {}
    if op == "const" or not graph.is_partial(node):
        return {}
    return {int(op == "div"): 0.5 if math.isfinite(OPERATORS[op].at(0.5, 1.0)) else 2.0}


def _guarded(graph: Graph, root: int, test: int, way: int, defined: Container[int]) -> int:
    """Return the guarded copy of a branch, which is taken if the test is true (way 1) or false (way −1)."""
    image: dict[int, int] = {}
    for node in graph.below([root], defined):
        if node not in defined:
            args = [image.get(arg, arg) for arg in graph.args[node]]
            for k, value in _inside(graph, node).items():
                args[k] = graph.apply("if", test, *(args[k], graph.constant(value))[::way])
            image[node] = graph.with_arguments(node, args)
            if math.isnan(graph.value_of(node) or 0.0):  # an undefined constant, such as log(0)
                image[node] = graph.apply("sqrt", graph.apply("if", test, *map(graph.constant, (-1, 1)[::way])))
    return image.get(root, root)


def guard_branches(problem: Problem) -> Problem:
    """Return the problem with the branches of every if-then-else guarded."""
    graph, roots = problem.graph, [*(row.body for row in problem.rows), problem.objective]
    if "if" not in graph.op:
        return problem
    always, defined, image = _evaluated(graph, roots), set[int](), dict[int, int]()
    for node in graph.below(roots):
        args = [image[arg] for arg in graph.args[node]]
        if graph.op[node] == "if":
            test, first, second = (_evaluated(graph, [arg], defined) for arg in args)
            known = defined | test | (first & second)
            args[1:] = (_guarded(graph, arg, args[0], way, known) for arg, way in zip(args[1:], (1, -1)))
        image[node] = graph.with_arguments(node, args)
        if node in always:
            defined.add(image[node])
    rows = tuple(replace(row, body=graph.flat(image[row.body])) for row in problem.rows)
    return replace(problem, rows=rows, objective=graph.flat(image[problem.objective]))
