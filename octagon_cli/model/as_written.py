"""Keep the argument of a step exactly as the model states it.

A graph normalises its nodes, which changes how they are rounded: 49·(1/49) is just below 1. That is harmless, except
where a floor or a comparison follows. A reader cannot know this while it builds an argument, so a model with steps is
read a second time with nothing normalised, and all that lies outside the steps is normalised afterwards.
"""

from collections.abc import Callable
from dataclasses import replace

from octagon_cli.model.graph import AS_WRITTEN, STEPS
from octagon_cli.model.problem import Problem


def _has_steps(problem: Problem) -> bool:
    """Tell whether the problem has a step, or an ensemble of trees on anything but plain variables."""
    graph = problem.graph
    inputs = (arg for node in problem.calls if graph.is_step(node) for arg in graph.args[node])
    return not STEPS.isdisjoint(graph.op) or any(graph.op[arg] != "var" for arg in inputs)


def with_steps_as_written(read: Callable[[], Problem]) -> Problem:
    """Return the problem that `read` builds in a new graph, with the arguments of its steps left as written."""
    problem = read()
    if AS_WRITTEN.get() or not _has_steps(problem):  # in the first case, an outer call finishes the work
        return problem
    token = AS_WRITTEN.set(True)
    try:
        problem = read()
    finally:
        AS_WRITTEN.reset(token)
    graph, roots = problem.graph, [*(row.body for row in problem.rows), problem.objective]
    graph.as_written = False
    steps = {node: node for node in range(len(graph)) if graph.is_step(node)}
    *bodies, objective = map(graph.flat, graph.copy_from(graph, roots, steps))
    rows = tuple(replace(row, body=body) for row, body in zip(problem.rows, bodies))
    return replace(problem, rows=rows, objective=objective)
