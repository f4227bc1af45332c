"""Hide the nonlinear parts of a model behind one Python function."""

from dataclasses import replace

import numpy as np

from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.model.graph import Graph
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.objective import substitute_objective


def hide(original):
    """The problem with its nonlinear parts as the outputs of one simulation, and the way back to the original's point.

    What stays in sight is each row's linear part and bounds. Autograd cannot trace the simulation.
    """
    problem, restore, _ = substitute_objective(original)
    source, graph = problem.graph, Graph()
    forms = [source.affine(root) for root in (*(row.body for row in problem.rows), problem.objective)]
    parts = [source.combine({n: w for n, w in form.weights.items() if source.op[n] != "var"}) for form in forms]
    hidden = list(dict.fromkeys(part for part in parts if source.op[part] != "const"))
    inputs, tape = source.variables_of(*hidden), Tape(source, hidden)

    def black_box(*values):
        x = np.zeros(len(problem.names))
        x[inputs] = [float(value) for value in values]
        return tape.at(x)

    simulation = Simulation.from_callable("black_box", black_box, outputs=len(hidden))
    arguments, bodies = [graph.variable(k) for k in inputs], []
    for form, part in zip(forms, parts):
        weights = {graph.variable(source.data[n]): w for n, w in form.weights.items() if source.op[n] == "var"}
        if part in hidden:
            weights[graph.call(simulation, arguments, hidden.index(part))] = 1.0
        bodies.append(graph.combine(weights, form.constant))
    rows = tuple(replace(row, body=body) for row, body in zip(problem.rows, bodies))
    return replace(problem, graph=graph, rows=rows, objective=bodies[-1]), restore
