"""Estimate the order of magnitude of each variable from the model's numbers.

This is the scaling of Curtis and Reid (1972), carried over to a DAG. Each node has an unknown m = log₂ of its size. The
terms of a sum should be of one size, a product's m is the sum of its factors', and a function such as exp takes and
gives numbers near 1. These equations are fitted in the 1-norm, so that a big M or a negligible term is outvoted.
"""

import math

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows, Sparse
from octagon_cli.model.tape import Tape

FAR = 13  # a model whose numbers all lie within 2^±13 needs no estimate
LARGEST_TAPE = 30_000  # the largest tape size for which the fit is worth its time
# The weights of the equations, beside 1 for a term of a sum
DEFINITION, BOUND, CONSTANT, PRIOR = 5.0, 1.0, 0.4, 0.1
REWEIGHTINGS, ITERATIONS = 5, 60  # rounds of the fit, and steps of conjugate gradients in each


def _degrees(tape: Tape, slot: int) -> list[float] | None:
    """Return the exponent of each argument, if the slot is a monomial of them."""
    op = tape.op_of(slot)
    if op in ("power", "signpower"):
        return [float(tape.layout.constant[tape.args_of(slot)[1]]), 0.0]
    return {"mul": [1.0, 1.0], "div": [1.0, -1.0], "sqr": [2.0], "sqrt": [0.5], "abs": [1.0]}.get(op)


def _equations(tape: Tape, widths: Array, integer: Array, sides: tuple[Array, Array]) -> Sparse:
    """State the equations for the slots' m, each multiplied by its weight."""
    layout, graph, rows = tape.layout, tape.graph, Rows()

    def equate(weight: float, terms: dict[int, float], value: float = 0.0) -> None:
        rows.add({slot: weight * w for slot, w in terms.items()}, weight * value, weight * value)

    for slot, node in enumerate(tape.nodes):
        op, args, constant = graph.op[node], tape.args_of(slot).tolist(), abs(layout.constant[slot])
        if constant > 0:
            equate(DEFINITION if op == "const" else CONSTANT, {slot: 1.0}, math.log2(constant))
        if op == "var":
            k = graph.data[node]
            equate(DEFINITION if integer[k] else PRIOR, {slot: 1.0})
            if 0 < widths[k] < math.inf:  # a wide box may stand for none
                equate(BOUND if widths[k] < 1 else CONSTANT, {slot: 1.0}, math.log2(widths[k]))
        elif op == "sum":
            for arg, weight in zip(args, layout.weights[layout.start[slot] : layout.start[slot + 1]].tolist()):
                equate(1.0, {slot: 1.0, arg: -1.0}, math.log2(abs(weight)))
        elif degrees := _degrees(tape, slot):
            equate(DEFINITION, {slot: 1.0} | {arg: -degree for arg, degree in zip(args, degrees)})
        elif op in ("max", "if"):
            for arg in args[-2:]:
                equate(CONSTANT, {slot: 1.0, arg: -1.0})
        elif args:
            equate(1.0, {slot: 1.0})
            equate(PRIOR if op.startswith("log") else 1.0, {args[0]: 1.0})
    for root, *ends in zip(tape.roots.tolist(), *sides):
        if sizes := [abs(side) for side in ends if 0 < abs(side) < math.inf]:
            equate(CONSTANT, {root: 1.0}, math.log2(max(sizes)))
    return rows.arrays()


def _fitted(A: Sparse, unknowns: int) -> Array:
    """Minimise ‖A·m − side‖₁ roughly, by reweighted least squares and Jacobi-preconditioned conjugate gradients."""
    row, m, weights = A.row, np.zeros(unknowns), np.ones(len(A.lower))

    def times(v: Array) -> Array:
        return np.bincount(row, A.value * v[A.index], len(weights))

    def transposed(v: Array) -> Array:
        return np.bincount(A.index, A.value * (weights * v)[row], unknowns)

    for _ in range(REWEIGHTINGS):
        diagonal = np.bincount(A.index, A.value**2 * weights[row], unknowns) + 1e-12
        residual = transposed(A.lower - times(m))
        direction = residual / diagonal
        size = residual @ direction
        for _ in range(ITERATIONS):
            if size < 1e-8:
                break
            image = transposed(times(direction))
            step = size / (direction @ image)
            m, residual = m + step * direction, residual - step * image
            size, before = residual @ (residual / diagonal), size
            direction = residual / diagonal + size / before * direction
        weights = 1 / np.maximum(np.abs(times(m) - A.lower), 1.0)
    return m


def faintest_weights(tape: Tape) -> Array:
    """Return for each slot log₂ of the least weight that multiplies it, or a monomial of it, in a sum."""
    layout, faintest = tape.layout, np.zeros(len(tape.nodes))
    for slot in range(len(tape.nodes) - 1, -1, -1):
        args = tape.args_of(slot)
        if tape.op_of(slot) == "sum":
            weights = np.log2(np.abs(layout.weights[layout.start[slot] : layout.start[slot + 1]]))
            faintest[args] = np.minimum(faintest[args], weights + min(faintest[slot], 0.0))
        elif degrees := _degrees(tape, slot):
            faintest[args] = np.minimum(faintest[args], faintest[slot] * (np.array(degrees) > 0))
    return faintest


def estimated_exponents(tape: Tape, widths: Array, integer: Array, sides: tuple[Array, Array]) -> Array:
    """Return log₂ of each variable's likely size, given the widths of the box and the sides of the tape's rows.

    All are 0 where no number of the model is far from 1, or the tape is too long.
    """
    numbers, exponents = (
        np.abs(np.concatenate([tape.layout.weights, tape.layout.constant, *sides])),
        np.zeros(len(widths)),
    )
    sizes = np.abs(np.log2(numbers[(numbers > 0) & (numbers < math.inf)]))
    if sizes.max(initial=0.0) > FAR and tape.size <= LARGEST_TAPE:
        exponents[tape.variables] = _fitted(_equations(tape, widths, integer, sides), len(tape.nodes))[
            tape.variable_slots
        ]
    return exponents
