"""Restate quadratic forms as sums of squares, each of which is a function of one input."""

from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Affine, Graph

LARGEST = 400  # the most variables in a block that is still factorised
DENSE = 2.0  # an indefinite block with more products than this for each variable is restated too
ZERO = 1e-12  # share of the largest eigenvalue that is rounding
Factors = Mapping[int, tuple[Affine, Affine]]  # the two factors of each product or square of affine functions


def _factors(graph: Graph, atoms: Mapping[int, float]) -> Factors:
    def is_affine(node: int) -> bool:
        return all(graph.op[part] == "var" for part in (graph.args[node] if graph.op[node] == "sum" else (node,)))

    return {
        atom: (graph.affine(graph.args[atom][0]), graph.affine(graph.args[atom][-1]))
        for atom in atoms
        if graph.op[atom] in ("mul", "sqr") and all(map(is_affine, graph.args[atom]))
    }


def _blocks(factors: Factors) -> Iterator[tuple[list[int], list[int]]]:
    """Yield each group of atoms that shared variables connect, together with its variables."""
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


@dataclass(frozen=True)
class Block:
    """A block is Σ weight·atom over products and squares that their variables connect."""

    weights: dict[int, float]
    variables: list[int]
    factors: Factors

    def matrix(self, number: Callable[[float], Any] = float, kind: Any = float) -> Array:
        """Return the symmetric Q for which the block is (x, 1)ᵀ·Q·(x, 1), computed in the given type of number."""
        index = {v: k for k, v in enumerate(self.variables)}
        Q = np.full((len(index) + 1,) * 2, number(0.0), kind)
        for atom, weight in self.weights.items():
            (i, a), (j, b) = (
                ([*map(index.__getitem__, f.weights), -1], [*map(number, f.weights.values()), number(f.constant)])
                for f in self.factors[atom]
            )
            if len(i) == len(j) == 2 and not (a[1] or b[1]):
                Q[i[0], j[0]] += number(weight) * a[0] * b[0]
            else:
                Q[np.ix_(i, j)] += number(weight) * np.outer(a, b)
        return (Q + Q.T) / 2

    @property
    def overlap(self) -> int:
        """This is an upper bound on the number of atoms that add to one entry of the matrix."""
        counts = Counter(v for atom in self.weights for factor in self.factors[atom] for v in factor.weights)
        shifted = sum(any(factor.constant for factor in self.factors[atom]) for atom in self.weights)
        return max(shifted, *counts.values())


class Squares(NamedTuple):
    """This states a block as Σ weights[k]·(vectors[k]·z)² + rest·z with z = (x, 1), up to rounding."""

    block: Block
    weights: Array
    vectors: Array
    rest: Array

    def terms(self, graph: Graph) -> Iterator[tuple[float, int]]:
        """Yield the weight and the node of each square."""
        for weight, (*vector, constant) in zip(self.weights.tolist(), self.vectors.tolist()):
            yield weight, graph.apply("sqr", graph.combine(dict(zip(self.block.variables, vector)), constant))


def _power_of_two(sizes: Array) -> Array:
    """Return the power of 2 that is nearest to each size.

    Scaling by it rounds nothing, so a form such as x² − 2·x·y + y² is restated exactly.
    """
    return np.asarray(2.0 ** np.round(np.log2(sizes)))


def _definite_squares(Q: Array) -> tuple[list[tuple[float, Array]], Array]:
    """Return the pairs (d, l) and the affine rest of Q = Σ d·l·lᵀ + rest.

    They come from pivoted elimination (LDLᵀ), which keeps a sparse Q sparser than eigenvectors do.
    """
    Q, floor, squares = Q.copy(), ZERO * np.abs(Q[:-1, :-1]).max(), []
    while abs(d := float(Q.diagonal()[k := int(np.abs(Q.diagonal()[:-1]).argmax())])) > floor:
        squares.append((d, Q[:, k] / d))
        Q -= d * np.outer(squares[-1][1], squares[-1][1])
    return squares, Q


def _factorised(Q: Array, dense: bool) -> tuple[list[tuple[float, Array]], Array] | None:
    """Return the squares of a definite or dense Q, and a matrix whose last row is the affine rest."""
    # Each variable is taken at its own scale, or a small negative square would pass for rounding.
    size = np.sqrt(np.abs(Q.diagonal()[:-1]))
    if size.all():
        scale = np.append(_power_of_two(size), 1.0)
        unit = Q / np.outer(scale, scale)
        extremes = np.linalg.eigvalsh(unit[:-1, :-1])[[0, -1]]
        if extremes[0] >= -ZERO * extremes[1] or extremes[1] <= -ZERO * extremes[0]:
            squares, rest = _definite_squares(unit)
            kept = [(d, np.where(np.abs(v) > ZERO, v, 0.0) * scale) for d, v in squares]
            return kept, rest * np.outer(scale, scale)
    if dense:
        eigenvalues, vectors = np.linalg.eigh(Q[:-1, :-1])
        floor, vectors = ZERO * np.abs(eigenvalues).max(), np.where(np.abs(vectors) > ZERO, vectors, 0.0)
        return [(d, np.append(v, 0.0)) for d, v in zip(eigenvalues.tolist(), vectors.T) if abs(d) > floor], Q
    return None


def blocks_as_squares(graph: Graph, form: Affine, integral: Container[int], densest: int) -> Iterator[Squares]:
    """Factorise each definite block of the form, and each dense one of up to `densest` variables.

    An indefinite block whose products all have an integer factor is left, since the MIO holds those exactly.
    """
    factors = _factors(graph, form.weights)
    for atoms, variables in _blocks(factors) if len(factors) > 1 else ():
        block = Block({atom: form.weights[atom] for atom in atoms}, variables, factors)
        products = [graph.args[atom] for atom in atoms if graph.op[atom] == "mul"]
        one_sign = len({weight > 0 for weight in block.weights.values()}) == 1
        if (not products and one_sign and len(atoms) <= 2 * len(variables)) or not 1 < len(variables) <= LARGEST:
            continue
        dense = len(products) > DENSE * len(variables) and not all(a in integral or b in integral for a, b in products)
        dense &= len(variables) <= densest
        if not dense and all(factors[atom][0].weights.keys().isdisjoint(factors[atom][1].weights) for atom in atoms):
            continue  # with no diagonal it is indefinite
        Q = block.matrix()
        found = _factorised(Q, dense) if np.isfinite(Q).all() else None
        if found and found[0]:
            weights, vectors = (np.array(part) for part in zip(*found[0]))
            # The weights' roots go inside the squares, where they cannot magnify the solver's tolerance.
            roots = _power_of_two(np.sqrt(np.abs(weights)))
            rest = found[1][-1] * np.append(np.full(len(variables), 2.0), 1.0)
            yield Squares(block, weights / roots**2, vectors * roots[:, None], rest)


def as_squares(graph: Graph, form: Affine, integral: Container[int]) -> Affine:
    """Return the same function up to rounding, with its definite and its dense blocks as sums of squares."""
    weights, constant = Counter(form.weights), form.constant
    for squares in blocks_as_squares(graph, form, integral, LARGEST):
        for atom in squares.block.weights:
            del weights[atom]
        *linear, rest = squares.rest.tolist()
        added = graph.affine(graph.sum([*zip(linear, squares.block.variables), *squares.terms(graph)], rest))
        weights.update(added.weights)
        constant += added.constant
    return Affine(dict(weights), constant)
