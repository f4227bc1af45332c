"""Evaluate and differentiate the known formulas of a model, around the calls of its simulations and tables."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import casadi as ca
import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.function import Function
from octagon_cli.model.tape import Step
from octagon_cli.presolve.standard import Standard
from octagon_cli.repair.symbolic import expressions

StandIn: TypeAlias = Callable[[Array], tuple[Array, Array]]  # from a call's inputs to its outputs and their Jacobian


class Call(NamedTuple):
    """A call is a function with one list of arguments, and all the outputs that the formulas take from it."""

    function: Function
    args: Array  # the tape's slots of the arguments
    slots: Array  # the tape's slots of the outputs
    outputs: Array  # the place of each of those outputs in the function's result
    variables: Array  # the variable that each argument is; -1 for an expression
    depends: Array  # the variables in the arguments


class Evaluated(NamedTuple):
    """These are the model's values and derivatives at one point, with stand-ins for its calls."""

    values: Array  # the values of the rows, then that of the objective
    jacobian: Array
    by_outputs: Array  # the derivatives of the values by the outputs of all calls
    inputs: list[tuple[Array, Array]]  # each call's inputs, with their Jacobian by the variables


def _calls(standard: Standard) -> list[Call]:
    """Group the model's call nodes by their function and arguments."""
    graph, tape = standard.problem.graph, standard.problem.tape
    groups: dict[tuple[Function, tuple[int, ...]], list[int]] = {}
    for node in standard.problem.calls:
        groups.setdefault((graph.data[node][0], graph.args[node]), []).append(node)
    return [
        Call(
            function,
            tape.slots(args),
            tape.slots(nodes),
            np.array([graph.data[node][1] for node in nodes]),
            np.array([graph.data[arg] if graph.op[arg] == "var" else -1 for arg in args], int),
            np.array(graph.variables_of(*args), int),
        )
        for (function, args), nodes in groups.items()
    ]


class Formulas:
    """The formulas are the rows and the objective, compiled as functions of the variables and the calls' outputs."""

    def __init__(self, standard: Standard) -> None:
        graph, tape, n = standard.problem.graph, standard.problem.tape, len(standard.lower)
        self.calls = _calls(standard)
        self.inputs = np.zeros(n, bool)  # the variables that a simulation sees
        self.simulated = np.zeros(len(tape.nodes), bool)  # first for each slot, then for the rows and the objective
        for call in self.calls:
            self.inputs[call.depends] |= call.function.simulation
            self.simulated[call.slots] = call.function.simulation
        for slot, node in enumerate(tape.nodes):
            self.simulated[slot] |= any(self.simulated[tape.slot[arg]] for arg in graph.args[node])
        self.simulated = self.simulated[tape.roots]

        place = {slot: n + k for k, slot in enumerate(slot for call in self.calls for slot in call.slots.tolist())}
        every, arguments = ca.SX.sym("x", n + len(place)), {}

        def output(step: Step, args: list[Any]) -> Any:
            if step.op != "call":
                return None
            arguments[int(step.slots[0])] = args
            return every[place[int(step.slots[0])]]

        roots = expressions(tape, every, output)
        results = ca.vertcat(roots, *(arg for call in self.calls for arg in arguments[int(call.slots[0])]))
        self._function = ca.Function("formulas", [every], [ca.densify(results), ca.jacobian(results, every)])
        self._pattern = tuple(np.array(indices, int) for indices in self._function.sparsity_out(1).get_triplet())
        self._every, self._results = np.zeros(every.numel()), np.zeros(results.numel())
        self._entries, self._partial = np.zeros(len(self._pattern[0])), np.zeros((results.numel(), every.numel()))
        self._buffer: Any
        self._buffer, self._run = self._function.buffer()  # a plain call costs fifty times as much
        self._buffer.set_arg(0, self._every.data)
        self._buffer.set_res(0, self._results.data)
        self._buffer.set_res(1, self._entries.data)

    def _refresh(self) -> None:
        """Compute the results and their partial derivatives in place. An undefined derivative counts as 0."""
        self._run()
        self._partial[self._pattern] = np.where(np.isfinite(self._entries), self._entries, 0.0)

    def evaluate(self, x: Array, stand_ins: Sequence[StandIn]) -> Evaluated:
        """Return the values at x and, by the chain rule, their derivatives. Stand-ins answer the calls; none is run."""
        n, m, P = len(x), len(self.simulated), self._partial
        self._every[:n], chain, inputs = x, np.zeros((len(self._every) - n, n)), []
        row, first = m, 0
        for call, stand_in in zip(self.calls, stand_ins):
            self._refresh()
            rows, last = slice(row, row + len(call.args)), first + len(call.slots)
            z, Z = self._results[rows].copy(), P[rows, :n] + P[rows, n:] @ chain
            self._every[n + first : n + last], J = stand_in(z)
            chain[first:last] = J @ Z
            inputs.append((z, Z))
            row, first = rows.stop, last
        self._refresh()
        return Evaluated(self._results[:m].copy(), P[:m, :n] + P[:m, n:] @ chain, P[:m, n:].copy(), inputs)

    def held(self, slots: Array) -> list[StandIn]:
        """Return stand-ins that keep each simulation at its outputs in these slots. A table stands for itself."""

        def stand_in(call: Call) -> StandIn:
            function, outputs = call.function, call.outputs
            if function.simulation:
                fixed = slots[call.slots], np.zeros((len(outputs), len(call.args)))
                return lambda _: fixed
            return lambda z: (function.values(z[None])[0, outputs], np.nan_to_num(function.jacobian(z)[outputs]))

        return [stand_in(call) for call in self.calls]
