"""Restate quadratic forms as sums of squares, each of which is a function of one input."""

from collections.abc import Container, Iterator

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph

LARGEST = 400  # variables in a block that is still factorised
DENSE = 2.0  # an indefinite block with more products than this for each variable is restated too
ZERO = 1e-12  # share of the largest eigenvalue that is rounding


def _blocks(pairs: dict[int, tuple[int, int]]) -> Iterator[list[int]]:
    """The products and squares, grouped by the variables that connect them."""
    touching: dict[int, list[int]] = {}
    for atom, pair in pairs.items():
        for variable in pair:
            touching.setdefault(variable, []).append(atom)
    while touching:
        block: dict[int, None] = {}
        stack = [next(iter(touching))]
        while stack:
            for atom in touching.pop(stack.pop(), ()):
                block[atom] = None
                stack += pairs[atom]
        yield list(block)


def _definite_squares(Q: Array) -> Iterator[tuple[float, Array]]:
    """Q = Σ d·l·lᵀ by pivoted elimination, which keeps a sparse Q sparser than its eigenvectors do."""
    Q, floor = Q.copy(), ZERO * np.abs(Q).max()
    for _ in range(len(Q)):
        k = int(np.abs(Q.diagonal()).argmax())
        d = float(Q[k, k])
        if abs(d) <= floor:
            return
        column = Q[:, k] / d
        Q -= d * np.outer(column, column)
        yield d, column


def as_squares(graph: Graph, weights: dict[int, float], whole: Container[int]) -> dict[int, float]:
    """The same sum of atoms, with each definite or dense block of products of variables restated.

    An indefinite block whose products all have an integer factor is left, since the MIO holds those exactly.
    """
    pairs = {
        atom: (graph.args[atom][0], graph.args[atom][-1])
        for atom in weights
        if graph.op[atom] in ("mul", "sqr") and all(graph.op[arg] == "var" for arg in graph.args[atom])
    }
    if not any(a != b for a, b in pairs.values()):
        return weights
    weights = dict(weights)
    for block in _blocks(pairs):
        variables = sorted({v for atom in block for v in pairs[atom]})
        products = [pairs[atom] for atom in block if graph.op[atom] == "mul"]
        dense = len(products) > DENSE * len(variables) and not all(a in whole or b in whole for a, b in products)
        if not products or len(variables) > LARGEST or (len(block) - len(products) < len(variables) and not dense):
            continue
        index, Q = {v: k for k, v in enumerate(variables)}, np.zeros((len(variables), len(variables)))
        for atom in block:
            Q[index[pairs[atom][0]], index[pairs[atom][1]]] += weights[atom]
        Q = (Q + Q.T) / 2
        eigenvalues, vectors = np.linalg.eigh(Q)
        floor = ZERO * np.abs(eigenvalues).max()
        if eigenvalues[0] >= -floor or eigenvalues[-1] <= floor:
            squares = list(_definite_squares(Q))
        elif dense:
            squares = [(d, v) for d, v in zip(eigenvalues.tolist(), vectors.T) if abs(d) > floor]
        else:
            continue
        for atom in block:
            del weights[atom]
        for d, vector in squares:
            inner = graph.combine({v: w for v, w in zip(variables, vector.tolist()) if abs(w) > ZERO})
            for atom, weight in graph.affine(graph.apply("sqr", inner)).weights.items():
                weights[atom] = weights.get(atom, 0.0) + d * weight
    return weights
