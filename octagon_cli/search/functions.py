"""Get a model's simulations and tables ready for the search, and report on them."""

from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.blackbox.evaluator import Evaluator
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.model.function import Function
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.standard import Standard
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events


class FunctionReports:
    """This class sends the reports of a model's tables and simulations to the supervisor.

    A table's report changes with the best point only, and a simulation's with every run.
    """

    def __init__(self, problem: Problem, events: Events) -> None:
        self._problem, self._events, self._functions = problem, events, problem.functions
        self._inputs: dict[Function, list[Array]] = {}
        self._reports: dict[Function, dict[str, Any]] = {}

    def at_new_best(self, x: Array) -> None:
        """Record the inputs that each function has at the new best point, and send fresh reports."""
        if self._functions:
            tape, graph = self._problem.tape, self._problem.graph
            V, self._inputs, self._reports = tape.forward(x[None])[:, 0], {}, {}
            for function, args in dict.fromkeys((graph.data[n][0], graph.args[n]) for n in self._problem.calls):
                self._inputs.setdefault(function, []).append(V[tape.slots(args)])
            self.send()

    def send(self) -> None:
        """Send all reports, renewing those of simulations and any that a new best point has made stale."""
        if self._functions:
            for function in self._functions:
                if function.simulation or function not in self._reports:
                    self._reports[function] = function.report(self._inputs.get(function, []))
            self._events.tell(functions=tuple(self._reports.values()))


def prepare_functions(
    original: Problem, standard: Standard, evaluator: Evaluator, seed: int, budget: Budget, events: Events
) -> None:
    """Train the tables, hand the simulations to the evaluator, and tell each what its inputs can be."""
    if not original.calls:
        return
    from octagon_cli.learned.table import Table

    graph, tape, box = original.graph, standard.propagator.tape, standard.enclose(standard.lower, standard.upper)
    evaluator.attach([function for function in original.functions if isinstance(function, Simulation)])
    integers = {graph.variable(k) for k in np.flatnonzero(standard.integer).tolist()}
    for function in original.functions:
        calls = [graph.args[node] for node in standard.problem.calls if graph.data[node][0] is function]
        if isinstance(function, Simulation) and calls:
            slots = np.array([tape.slots(args) for args in calls])
            function.lower, function.upper = box.low[slots].min(axis=0), box.high[slots].max(axis=0)
            function.held = np.all([[a in integers or graph.op[a] == "const" for a in args] for args in calls], axis=0)
        elif isinstance(function, Table):
            events.announce(f"Learning {function.name} from its table")
            with budget.stage("train"):
                function.fit(seed)
