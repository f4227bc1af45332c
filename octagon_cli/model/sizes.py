"""Count the variables and the rows of a model as it is stated."""

from octagon_cli.model.problem import Problem


def is_nonlinear(problem: Problem, node: int) -> bool:
    """Tell whether the node is anything but an affine function of the variables."""
    graph = problem.graph
    return any(graph.op[term] != "var" for term in graph.affine(node).weights)


def sizes(problem: Problem) -> dict[str, int]:
    """Return the number of variables and of rows of each kind. The integers include the binaries."""
    return {
        "variables": len(problem.names),
        "binaries": int((problem.integer & (problem.lower >= 0) & (problem.upper <= 1)).sum()),
        "integers": int(problem.integer.sum()),
        "semicontinuous": len(problem.semicontinuous),
        "sos": len(problem.sos),
        "rows": len(problem.rows),
        "equalities": sum(row.lower == row.upper for row in problem.rows),
        "nonlinear_rows": sum(is_nonlinear(problem, row.body) for row in problem.rows),
    }
