"""Restate quadratic forms as sums of squares, each of which is a function of one input."""

import math
from collections import Counter
from collections.abc import Container, Iterator, Mapping

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Affine, Graph
from octagon_cli.presolve.convexity import Ranges

LARGEST = 400  # variables in a block that is still factorised
SMALL = 40  # squares of a block that a prover can afford to state both ways
DENSE = 2.0  # an indefinite block with more products than this for each variable is restated too
CANCELLING = 1e9  # constants up to this size may cancel, at an error of 1e-7
ZERO = 1e-12  # share of the largest eigenvalue that is rounding
Factors = Mapping[int, tuple[Affine, Affine]]  # of each product or square of affine functions of the variables


def _factors(graph: Graph, atoms: Mapping[int, float]) -> Factors:
    def is_affine(node: int) -> bool:
        return all(graph.op[part] == "var" for part in (graph.args[node] if graph.op[node] == "sum" else (node,)))

    return {
        atom: (graph.affine(graph.args[atom][0]), graph.affine(graph.args[atom][-1]))
        for atom in atoms
        if graph.op[atom] in ("mul", "sqr") and all(map(is_affine, graph.args[atom]))
    }


def _blocks(factors: Factors) -> Iterator[tuple[list[int], list[int]]]:
    """The atoms, grouped by the variables that connect them, and those variables."""
    touching: dict[int, list[int]] = {}
    for atom, (a, b) in factors.items():
        for variable in a.weights | b.weights:
            touching.setdefault(variable, []).append(atom)
    for first in list(touching):
        block: dict[int, None] = {}
        variables, stack = [], [first]
        while stack:
            if (variable := stack.pop()) in touching:
                variables.append(variable)
                for atom in touching.pop(variable):
                    if atom not in block:
                        block[atom] = None
                        stack += factors[atom][0].weights | factors[atom][1].weights
        if block:
            yield list(block), sorted(variables)


def _matrix(block: Mapping[int, float], variables: list[int], factors: Factors) -> Array:
    """The symmetric Q with Σ weight·atom = (x, 1)ᵀ·Q·(x, 1)."""
    index, Q = {v: k for k, v in enumerate(variables)}, np.zeros((len(variables) + 1,) * 2)
    for atom, weight in block.items():
        (i, a), (j, b) = (([*map(index.get, f.weights), -1], [*f.weights.values(), f.constant]) for f in factors[atom])
        Q[np.ix_(i, j)] += weight * np.outer(a, b)  # type: ignore[arg-type]
    return (Q + Q.T) / 2


def _definite_squares(Q: Array) -> tuple[list[tuple[float, Array]], Array]:
    """Q = Σ d·l·lᵀ + an affine rest, by pivoted elimination, which keeps a sparse Q sparser than eigenvectors do."""
    Q, floor, squares = Q.copy(), ZERO * np.abs(Q[:-1, :-1]).max(), []
    while abs(d := float(Q.diagonal()[k := int(np.abs(Q.diagonal()[:-1]).argmax())])) > floor:
        squares.append((d, Q[:, k] / d))
        Q -= d * np.outer(squares[-1][1], squares[-1][1])
    return squares, Q


def _restated(Q: Array, dense: bool) -> tuple[list[tuple[float, Array]], Array] | None:
    eigenvalues, vectors = np.linalg.eigh(Q[:-1, :-1])
    floor = ZERO * np.abs(eigenvalues).max()
    # Each variable is taken at its own scale, or a small negative square would pass for rounding.
    size = np.sqrt(np.abs(Q.diagonal()[:-1]))
    if size.all():
        scale = np.append(size, 1.0)
        unit = Q / np.outer(scale, scale)
        extremes = np.linalg.eigvalsh(unit[:-1, :-1])[[0, -1]]
        if extremes[0] >= -ZERO * extremes[1] or extremes[1] <= -ZERO * extremes[0]:
            squares, rest = _definite_squares(unit)
            peaks = [np.abs(v * scale)[:-1].max() for _, v in squares]
            return [(d * p * p, v * scale / p) for (d, v), p in zip(squares, peaks)], rest * np.outer(scale, scale)
    if dense:
        return [(d, np.append(v, 0.0)) for d, v in zip(eigenvalues.tolist(), vectors.T) if abs(d) > floor], Q
    return None


def _offsets(block: list[int], weights: Mapping[int, float], factors: Factors) -> float:
    return sum(abs(weights[atom] * factors[atom][0].constant * factors[atom][1].constant) for atom in block)


def _is_faithful(
    Q: Array, squares: list[tuple[float, Array]], offsets: float, ranges: list[tuple[float, float]]
) -> bool:
    """No large constants cancel, and what the squares leave of Q is rounding, or is negligible on the ranges."""
    d, V = np.array([d for d, _ in squares]), np.array([v for _, v in squares])
    if max(offsets, np.abs(d) @ V[:, -1] ** 2) > CANCELLING:
        return False
    V = np.where(np.abs(V[:, :-1]) > ZERO, V[:, :-1], 0.0)
    scale = np.sqrt(np.abs(d) @ V**2)
    left = np.abs(Q[:-1, :-1] - V.T @ (d[:, None] * V))
    left[left <= 1e-15 * (2 + len(d)) * np.outer(scale, scale)] = 0.0
    sizes = np.minimum(np.abs(ranges).max(axis=1), 1e100)
    return bool(sizes @ left @ sizes <= 1e-8)


def as_squares(
    graph: Graph,
    form: Affine,
    whole: Container[int],
    densest: int = LARGEST,
    sign: int | None = None,
    ranges: Ranges | None = None,
) -> Affine:
    """The same function, with each definite block restated, and each dense one of up to `densest` variables.

    With a sign, a small block of several squares is restated only if sign·block is convex.
    With ranges, a block is restated only if rounding cannot change its value there by more than a proof can bear.
    An indefinite block whose products all have an integer factor is left, since the MIO holds those exactly.
    """
    factors, weights, constant = _factors(graph, form.weights), Counter(form.weights), form.constant
    for block, variables in _blocks(factors) if len(factors) > 1 else ():
        products = [graph.args[atom] for atom in block if graph.op[atom] == "mul"]
        simple = not products and len({weights[atom] > 0 for atom in block}) == 1 and len(block) <= 2 * len(variables)
        dense = len(products) > DENSE * len(variables) and not all(a in whole or b in whole for a, b in products)
        dense &= len(variables) <= densest
        if simple or not 1 < len(variables) <= LARGEST:
            continue
        Q = _matrix({atom: weights[atom] for atom in block}, variables, factors)
        restated = _restated(Q, dense)
        if restated is None:
            continue
        squares, rest = restated
        if ranges is not None and not _is_faithful(
            Q, squares, _offsets(block, weights, factors), [ranges[v] for v in variables]
        ):
            continue
        if sign is not None and 1 < len(squares) <= SMALL and products and sign * squares[0][0] <= 0:
            continue
        for atom in block:
            del weights[atom]
        parts = [(2 * float(w), variable) for variable, w in zip(variables, rest[-1])]
        for d, vector in squares:
            root = math.sqrt(abs(d))  # inside the square, where it cannot magnify the solver's tolerance
            inner = {v: root * w for v, w in zip(variables, vector.tolist()) if abs(w) > ZERO}
            parts.append((math.copysign(1.0, d), graph.apply("sqr", graph.combine(inner, root * float(vector[-1])))))
        added = graph.affine(graph.sum(parts, float(rest[-1, -1])))
        weights.update(added.weights)
        constant += added.constant
    return Affine(dict(weights), constant)
