"""State the polish's NLP: CasADi's derivatives, built once, and the part of them that a box leaves open."""

from typing import Any

import casadi as ca
import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.tape import Step, Tape
from octagon_cli.repair.pieces import PIECES
from octagon_cli.repair.symbolic import expressions

DEAR = 4e6  # no exact Hessian is built if that takes this many node visits, about three seconds


class _Compiled:
    """This is a CasADi function that reads and writes fixed arrays."""

    def __init__(self, inputs: list[tuple[Any, Array]], outputs: list[Any]) -> None:
        function = ca.Function("f", [symbol for symbol, _ in inputs], outputs)
        self._buffer: Any
        self._buffer, self._run = function.buffer()
        self.instructions, self._outputs = function.n_instructions(), [np.zeros(output.nnz()) for output in outputs]
        for k, (_, array) in enumerate(inputs):
            self._buffer.set_arg(k, array.data)
        for k, array in enumerate(self._outputs):
            self._buffer.set_res(k, array.data)

    def __call__(self) -> list[Array]:
        self._run()
        return self._outputs


def _pattern(matrix: Any) -> Array:
    """Return the row and column indices of a sparse matrix's entries, as two rows."""
    return np.array(matrix.sparsity().get_triplet(), int).reshape(2, -1)


class Derivatives:
    """These are the values and derivatives of the rows, the held pieces' edges and the objective.

    They are compiled as functions of the arrays `x` and `numbers`, which names each piece. The Hessian of the
    Lagrangian also reads `weights`, and is empty unless `exact`.
    """

    def __init__(self, tape: Tape, variables: int) -> None:
        numbers, edges = list[Any](), list[Any]()

        def positive_part(a: Any) -> Any:
            numbers.append(p := ca.SX.sym("p"))
            edges.append(PIECES["max"].edge(p, a, 0))
            return PIECES["max"].value(p, a, 0)

        def held(step: Step, args: list[Any]) -> Any:
            if step.op == "call" and step.data[0].size:
                return step.data[0].symbolic(ca, ca.vertcat(*args), positive_part)
            if step.op != "call" and step.op not in PIECES:
                return None
            numbers.append(p := ca.SX.sym("p", len(step.slots)))
            edges.extend(args if step.op == "call" else [PIECES[step.op].edge(p, *args)])
            return p if step.op == "call" else PIECES[step.op].value(p, *args)

        x = ca.SX.sym("x", variables)
        *rows, f = ca.vertsplit(ca.densify(expressions(tape, x, held)))
        g, p = ca.densify(ca.vertcat(ca.SX(0, 1), *rows, *edges)), ca.vertcat(ca.SX(0, 1), *numbers)
        weights = ca.SX.sym("weights", g.numel() + 1)
        self.x, self.numbers, self.weights = np.zeros(x.numel()), np.zeros(p.numel()), np.zeros(weights.numel())
        inputs, jacobian = [(x, self.x), (p, self.numbers)], ca.jacobian(g, x)
        self.values = _Compiled(inputs, [f, g])
        self.first = _Compiled(inputs, [ca.densify(ca.gradient(f, x)), jacobian])
        lagrangian = ca.dot(weights, ca.vertcat(g, f))
        size = len(tape.nodes) + sum(tape.function(slot).size for slot in tape.call_slots)
        # CasADi builds the Hessian by about one sweep of the DAG for each entry of its fullest row.
        self.exact = size * x.numel() < DEAR or bool(
            size * np.diff(ca.jacobian_sparsity(ca.gradient(lagrangian, x), x).colind()).max() < DEAR
        )
        hessian = ca.tril(ca.hessian(lagrangian, x)[0]) if self.exact else ca.SX(x.numel(), x.numel())
        self.second = _Compiled([*inputs, (weights, self.weights)], [hessian])
        self.patterns = _pattern(jacobian), _pattern(hessian)
        self.instructions = self.values.instructions + self.first.instructions + self.second.instructions


def _within(pattern: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Return which entries lie in these rows and columns, and their pattern in that submatrix."""
    kept = np.flatnonzero(rows[pattern[0]] & columns[pattern[1]])
    places = np.cumsum(rows)[pattern[0, kept]] - 1, np.cumsum(columns)[pattern[1, kept]] - 1
    return kept, np.array(places, np.intc)


class OpenPart:
    """This is the `Nlp` that Ipopt sees: the free variables as x / scale, and the bounded rows they enter as g / size.

    The rest is left out, since Ipopt's time follows the count of variables and rows.
    """

    def __init__(self, full: Derivatives, free: Array, scale: Array, sizes: Array, bounds: tuple[Array, ...]) -> None:
        (lower, upper, least, most), (jacobian, hessian) = bounds, full.patterns
        entered = np.bincount(jacobian[0], free[jacobian[1]], len(least)) > 0
        rows = entered & (np.isfinite(least) | np.isfinite(most))
        self._full, self._free, self._rows, self._scale = (
            full,
            np.flatnonzero(free),
            np.flatnonzero(rows),
            scale[free],
        )
        self.x, self.multipliers = full.x[free] / self._scale, np.zeros(len(self._rows))
        self._sizes = sizes[rows]
        self.bounds = lower[free], upper[free], least[rows] / self._sizes, most[rows] / self._sizes
        self._first, self.jacobian_pattern = _within(jacobian, rows, free)
        self._second, self.hessian_pattern = _within(hessian, free, free)
        self._factors = (
            self._scale[self.jacobian_pattern[1]] / self._sizes[self.jacobian_pattern[0]],
            self._scale[self.hessian_pattern].prod(axis=0),
        )
        full.weights[:] = 0.0

    def at_x(self) -> Derivatives:
        """Write the free variables into the full problem's point, and return that problem."""
        self._full.x[self._free] = self.x * self._scale
        return self._full

    def values(self) -> tuple[Array, Array]:
        f, g = self.at_x().values()
        return f, g[self._rows] / self._sizes

    def derivatives(self) -> tuple[Array, Array]:
        gradient, jacobian = self.at_x().first()
        return gradient[self._free] * self._scale, jacobian[self._first] * self._factors[0]

    def hessian(self, objective: float) -> Array:
        full = self.at_x()
        full.weights[self._rows], full.weights[-1] = self.multipliers / self._sizes, objective
        return np.asarray(full.second()[0][self._second] * self._factors[1])
