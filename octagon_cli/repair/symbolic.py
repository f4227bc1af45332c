"""Turn a tape into CasADi expressions, for exact sparse derivatives."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.tape import Step, Tape

Special = Callable[[Step, list[Any]], Any]  # the expression of a step, or None for the usual one


def sparse(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> Any:
    """Return the CasADi matrix that has these entries."""
    return ca.DM.triplet(rows.tolist(), columns.tolist(), ca.DM(values), *shape)


def _operation(op: str, args: list[Any]) -> Any:
    rule = OPERATORS[op].casadi or op
    return getattr(ca, rule)(*args) if isinstance(rule, str) else rule(ca, *args)


def expressions(tape: Tape, x: Any, special: Special) -> Any:
    """Return the tape's roots as expressions of the vector x. `special` may give its own expression for a step."""
    V = ca.SX.zeros(len(tape.nodes))
    if len(tape.variables):
        V[tape.variable_slots.tolist()] = x[tape.variables.tolist()]
    constants = np.full(len(tape.nodes), np.nan)
    constants[tape.constant_slots] = tape.constants
    if len(tape.constants):
        V[tape.constant_slots.tolist()] = ca.DM(tape.constants)
    for step in tape.steps:
        if step.op == "sum":
            sums, count = step.data, len(step.args)
            weights = sparse(sums.owner, np.arange(count), sums.weights, (len(step.slots), count))
            V[step.slots.tolist()] = ca.mtimes(weights, V[step.args.tolist()]) + ca.DM(sums.constants)
            continue
        args = [V[np.atleast_1d(slots).tolist()] for slots in step.args]
        if step.op == "power":  # a fractional power gets a finite slope at 0
            c = constants[step.args[1]]
            args[0] = args[0] + ca.DM(np.where((c > 0) & (c < 2) & (c % 1 != 0), 1e-20, 0.0))
        value = special(step, args)
        V[step.slots.tolist()] = _operation(step.op, args) if value is None else value
    return ca.vec(V[tape.roots.tolist()])  # a single slot would be indexed as a row


class Jacobian:
    """This gives the derivatives of a tape's roots. Simulations and tables enter by the chain rule."""

    def __init__(self, tape: Tape, count: int) -> None:
        self._tape, self._count = tape, count
        self._calls: list[Step] = []
        x, outputs, inputs = ca.SX.sym("x", count), [], []

        def call(step: Step, args: list[Any]) -> Any:
            if step.op != "call":
                return None
            self._calls.append(step)
            inputs.extend(args)
            outputs.append(ca.SX.sym("y"))
            return outputs[-1]

        roots = expressions(tape, x, call)
        every = ca.vertcat(x, *outputs)
        self._function = ca.Function("jacobian", [every], [ca.jacobian(ca.vertcat(roots, *inputs), every)])
        self._pattern = tuple(np.array(indices, int) for indices in self._function.sparsity_out(0).get_triplet())

    def at(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the rows, columns and values of the Jacobian's entries at x. An undefined one counts as 0."""
        if self._calls:
            J = self.dense(x)
            rows, columns = np.indices(J.shape).reshape(2, -1)
            return rows, columns, J.ravel()
        return self._pattern[0], self._pattern[1], _finite(np.array(self._function(x).nonzeros()))

    def dense(self, x: Array) -> Array:
        """Return the Jacobian at x as a full matrix. Each distinct call is asked for its derivatives once."""
        V, n, m = self._tape.forward(x[None])[:, 0], self._count, len(self._tape.roots)
        partial = _finite(self._function(np.concatenate([x, *(V[step.slots] for step in self._calls)])).full())
        total = np.vstack([np.eye(n), np.zeros((len(self._calls), n))])  # of (x, outputs) by x
        first, known = m, {}
        for k, step in enumerate(self._calls):
            (function, output), key = step.data, (step.data[0], step.args.tobytes())
            if key not in known:
                known[key] = _finite(function.jacobian(V[step.args]))
            total[n + k] = known[key][output] @ partial[first : first + len(step.args)] @ total
            first += len(step.args)
        return np.asarray(partial[:m] @ total)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)
