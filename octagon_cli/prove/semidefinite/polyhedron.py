"""State the linear part of the semidefinite relaxation, in the matrix X that stands for z·zᵀ."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from octagon_cli.arrays import Array
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.interval_form import ULP
from octagon_cli.prove.semidefinite.kernels import violated_triangles
from octagon_cli.prove.semidefinite.program import MOST_ENTRIES, Program, Quadratic
from octagon_cli.prove.semidefinite.spectrum import Face

LEAST_VIOLATION = 2e-3  # of a cut, over its norm


def as_rows(size: int, owner: Array, i: Array, j: Array, weights: Array, lower: Array, upper: Array) -> Rows:
    """Return the rows lower ≤ Σ weight·X[i, j] ≤ upper, given the row that owns each entry. Empty ones are left out.

    The sides make up for the rounding of the weights, each of which may be a rounded product itself.
    """
    # X[0, 0] is 1, so its weight moves to the sides, except in the row that says so. The rows then overlap far less.
    moved = (i + j == 0) & (np.bincount(owner, i + j, len(lower)) > 0)[owner]
    sizes, constant = (np.bincount(owner, w, len(lower)) for w in (np.abs(weights), weights * moved))
    weights = np.where(moved, 0.0, weights)
    entries = np.tile(owner, 2), np.append(i * size + j, j * size + i)
    A, rows = coo_array((np.tile(weights / 2, 2), entries), (len(lower), size * size)).tocsr(), Rows()
    A.eliminate_zeros()
    lower, upper = (
        side - constant + way * (8 * ULP * (sizes + np.abs(side)) + 1e-200) for side, way in ((lower, -1), (upper, 1))
    )
    rows.add_sparse(A.indptr, A.indices, A.data, lower, upper)
    return rows.take(np.flatnonzero(np.diff(A.indptr)))


def form_rows(size: int, forms: Iterable[Quadratic], lower: Array, upper: Array) -> Rows:
    """Return the rows that hold each quadratic form between its sides."""
    entries = [(k, i, j, weight) for k, form in enumerate(forms) for (i, j), weight in form.weights.items()]
    table = np.array(entries).reshape(-1, 4).T
    owner, i, j = table[:3].astype(int)
    return as_rows(size, owner, i, j, table[3], lower, upper)


def _product_entries(F: csr_array, G: csr_array) -> tuple[Array, Array, Array, Array]:
    """Multiply each (F[k]·z)·(G[k]·z) out, and return k, i, j and the weight of every term z[i]·z[j]."""
    lengths = np.diff(G.indptr)
    counts = np.diff(F.indptr) * lengths
    owner = np.repeat(np.arange(len(counts)), counts)
    first, second = np.divmod(np.arange(counts.sum()) - (np.cumsum(counts) - counts)[owner], lengths[owner])
    first, second = first + F.indptr[owner], second + G.indptr[owner]
    return owner, F.indices[first].astype(int), G.indices[second].astype(int), F.data[first] * G.data[second]


def product_rows(F: csr_array, G: csr_array) -> Rows:
    """Return the RLT rows (F[k]·z)·(G[k]·z) ≥ 0 of factors that are never negative."""
    return as_rows(F.shape[1], *_product_entries(F, G), np.zeros(F.shape[0]), np.full(F.shape[0], np.inf))


def factors(A: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """Return the factors A·z − lower and upper − A·z, with their constants rounded up."""
    above, below = A.copy(), -A
    above[:, 0], below[:, 0] = np.nextafter(A[:, 0] - lower, np.inf), np.nextafter(upper - A[:, 0], np.inf)
    return above, below


class LinearRows(NamedTuple):
    """These are the model's linear rows, lower ≤ A·z ≤ upper, with opposite ones merged and each scaled to about 1."""

    A: Array
    lower: Array
    upper: Array

    @staticmethod
    def of(program: Program) -> "LinearRows":
        sides: dict[tuple[tuple[int, float], ...], tuple[float, float]] = {}
        for form, low, high in zip(program.rows, program.lower.tolist(), program.upper.tolist()):
            weights = sorted((j, w) for (_, j), w in form.weights.items() if j) if form.is_linear else []
            if weights and 1e-100 < (largest := max(abs(w) for _, w in weights)):
                unit, constant = np.copysign(2.0 ** np.frexp(largest)[1], weights[0][1]), form.weights.get((0, 0), 0.0)
                low, high = sorted(np.nextafter([low - constant, high - constant], [-np.inf, np.inf]) / unit)
                key = tuple((j, w / unit) for j, w in weights)
                known = sides.get(key, (low, high))
                sides[key] = max(low, known[0]) - 1e-200, min(high, known[1]) + 1e-200
        A = np.zeros((len(sides), program.size))
        for k, key in enumerate(sides):
            A[k, [j for j, _ in key]] = [w for _, w in key]
        lower, upper = np.array(list(sides.values())).reshape(-1, 2).T
        return LinearRows(A, lower, upper)


class Polyhedron:
    """The polyhedron has rows that always hold, equations E·z ≈ 0 for facial reduction, and factors for RLT cuts."""

    def __init__(self, program: Program) -> None:
        self._size = size = program.size
        A, lower, upper = LinearRows.of(program)
        equal = upper - lower < 1e-9
        self.equations = A[equal]
        self.equations[:, 0], self.slack = -lower[equal], 1.001 * np.abs(upper - lower)[equal]
        above, below = factors(A, lower, upper)
        self._factors = csr_array(np.vstack([above[(lower > -np.inf) & ~equal], below[(upper < np.inf) & ~equal]]))
        self.trace = self._trace(program.least)
        self.face = Face(self.equations, self.slack, self.trace)
        unit = np.eye(size)
        self._to_signs = csr_array(np.where(program.least[:, None] < 0, unit, 2 * unit - unit[0]))  # onto [−1, 1]

        self.rows = self._diagonal(program)
        i, j = np.nonzero(np.triu(np.outer(program.least == 0, program.least == 0), 1))
        self.rows.extend(as_rows(size, np.arange(len(i)), i, j, np.ones(len(i)), 0.0 * i, i + np.inf))  # X[i, j] ≥ 0
        curved = [k for k, form in enumerate(program.rows) if not form.is_linear]
        self.rows.extend(
            form_rows(size, [program.rows[k] for k in curved], program.lower[curved], program.upper[curved])
        )
        # The product of a row's two sides implies each of them. It is taken for the shortest rows.
        products = np.where(np.isfinite(upper - lower) & ~equal, (1.0 + np.count_nonzero(A, axis=1)) ** 2, np.inf)
        order, ranged = np.argsort(products, kind="stable"), np.zeros(len(A), bool)
        ranged[order] = np.cumsum(products[order]) <= MOST_ENTRIES
        self.rows.extend(product_rows(csr_array(above[ranged]), csr_array(below[ranged])))
        owner, j = np.nonzero(
            A[~ranged]
        )  # the face has the equations too, but only up to a scale that ADMM finds slowly
        self.rows.extend(as_rows(size, owner, 0 * j, j, A[~ranged][owner, j], lower[~ranged], upper[~ranged]))

    def _trace(self, least: Array) -> float:
        """Return a bound on ‖z‖². It is at most u·z, where u has a 1 for each entry in [0, 1], and so (u − Eᵀ·w)·z."""
        E, u = self.equations, np.append(np.count_nonzero(least), least[1:] == 0)
        w = np.linalg.lstsq(E[:, 1:].T, u[1:], rcond=1e-6)[0] if len(E) else np.zeros(0)
        rest, error = u - w @ E, np.abs(w) @ (self.slack + 1e-12 * np.abs(E).sum(axis=1)) + 1e-6
        return min(float(self._size), float(rest[0] + np.maximum(rest, rest * least)[1:].sum() + error))

    def _diagonal(self, program: Program) -> Rows:
        """Return the rows z² ≤ 1 for an entry in [−1, 1], and z² ≤ z for one in [0, 1]. A binary meets its row."""
        every, sides = np.arange(self._size), -program.least
        owner, i, weights = np.tile(every, 2), np.append(every, 0 * every), np.append(np.ones(self._size), sides - 1)
        return as_rows(self._size, owner, i, owner, weights, np.where(program.two_valued, sides, -np.inf), sides)

    def _triangles(self, X: Array, most: int) -> Rows:
        """Return the most violated triangle inequalities. They hold on the whole cube, since they are multilinear."""
        T = self._to_signs
        i, j, k, a, b = violated_triangles(np.ascontiguousarray(T @ (T @ X).T), LEAST_VIOLATION, most).T
        term, *pairs, weights = _product_entries(T[np.concatenate([i, i, j])], T[np.concatenate([j, k, k])])
        weights, sides = weights * np.concatenate([a, b, a * b])[term], np.full(len(i), -1.0)
        return as_rows(self._size, term % max(len(i), 1), pairs[0], pairs[1], weights, sides, sides + np.inf)

    def _products(self, X: Array, bounds: csr_array, most: int) -> Rows:
        """Return the most violated products of a bound's factor with another bound's or with a row's."""
        F, count = vstack([bounds, self._factors], format="csr"), bounds.shape[0]
        norms = np.sqrt((F * F).sum(axis=1))
        violations = -(bounds @ (F @ X).T) / np.outer(norms[:count], norms)
        violations[:, :count] = np.triu(violations[:, :count])
        found = np.flatnonzero(violations > LEAST_VIOLATION / 2)
        first, second = np.divmod(found[np.argsort(-violations.flat[found], kind="stable")[:most]], F.shape[0])
        fits = np.cumsum(2 * np.diff(F.indptr)[second]) <= MOST_ENTRIES
        first, second = first[fits], second[fits]
        return product_rows(bounds[first], F[second])

    def separate(self, X: Array, bounds: csr_array, most: int) -> Rows:
        """Return up to `most` violated cuts of each kind. They hold wherever the factors of the bounds do."""
        cuts = self._triangles(X, most)
        cuts.extend(self._products(X, bounds, most))
        return cuts
