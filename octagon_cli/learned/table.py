"""Learn a function from a table of data. It is defined only where the data are trusted."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.formats.csv.table import Records
from octagon_cli.learned.interface import THRESHOLD, Data, Model
from octagon_cli.learned.learners import Fit, learn
from octagon_cli.model.function import Function

TRUSTS = ("hull", "box", "none")
MAX_ROWS = 5000  # a longer table is learned from a random choice of its rows
_NEAREST = 3  # the report lists this many rows near the answer
TOLERANCE = 1e-6  # a point may lie outside the trust region by this share of each input's range
_QHULL_INPUTS = 5  # with more inputs than this, finding the hull's vertices costs more than it saves


def hull_points(U: Array) -> Array:
    """Return rows of U with the same convex hull: its vertices where they are cheap to find, and otherwise all."""
    from scipy.spatial import ConvexHull, QhullError

    U = np.unique(U, axis=0)
    varied = U[:, np.ptp(U, axis=0) > 0]
    if varied.shape[1] <= 1:
        return U[[0, -1]]
    try:
        return U[ConvexHull(varied).vertices] if varied.shape[1] <= _QHULL_INPUTS else U
    except QhullError:  # the rows lie in a plane
        return U


def in_hull(points: Array, U: Array) -> Array:
    """Return for each row u of U whether it is in the points' convex hull: some λ ≥ 0 has Σ λ = 1 and λ·points = u."""
    A = np.vstack([points.T, np.ones(len(points))])
    return np.array([_is_combination(A, np.append(u, 1.0)) for u in U], bool)


def _is_combination(A: Array, b: Array) -> bool:
    """Return whether some λ ≥ 0 has A·λ = b. Either answer rests on λ itself, not on what the solver says of it."""
    from scipy.optimize import lsq_linear, nnls

    with suppress(RuntimeError):  # its limit of iterations
        residual = b - A @ np.maximum(nnls(A, b, maxiter=30 * sum(A.shape))[0], 0.0)
        if (distance := np.linalg.norm(residual)) <= TOLERANCE:
            return True
        if residual @ b - (residual @ A).max() > TOLERANCE * distance:  # a plane separates b from the columns
            return False
    weights = np.maximum(lsq_linear(A, b, (0.0, np.inf), method="bvls", tol=1e-14).x, 0.0)
    return bool(np.linalg.norm(b - A @ weights) <= TOLERANCE)


class Table(Function):
    """A table is a function that is learned from records, and is undefined outside its trust region.

    With u = (x − lower)/span, its value is offset + scale·score(u), or for yes/no whether the score passes THRESHOLD.
    """

    simulation, has_mio = False, True

    def __init__(self, name: str, records: Records, learner: str = "tree", trust: str = "hull") -> None:
        self.name, self.records, self.learner, self.trust = name, records, learner, trust
        self.lower, self.upper = records.X.min(axis=0), records.X.max(axis=0)
        self.span = np.where(self.upper > self.lower, self.upper - self.lower, np.maximum(np.abs(self.lower), 1.0))
        if trust != "none":
            self.domain = self.lower - TOLERANCE * self.span, self.upper + TOLERANCE * self.span
        self.yes_no = np.array([records.yes_no])
        self.offset = 0.0 if records.yes_no else float(records.y.mean())
        self.scale = 1.0 if records.yes_no else float(records.y.std()) or 1.0
        self._fit: Fit | None = None
        self._seed = 0

    def fit(self, seed: int = 0) -> Fit:
        """Return the trained model with its error. It is trained at the first call, and again if the seed changes."""
        if self._fit is None or seed != self._seed:
            X, y = self.records.X, self.records.y
            data = Data(self.unit(X), (y - self.offset) / self.scale, self.records.yes_no, seed % 2**32)
            if len(y) > MAX_ROWS:
                data = data.rows(np.random.default_rng(seed).choice(len(y), MAX_ROWS, replace=False))
            self._fit, self._seed = learn(self.learner, data), seed
        return self._fit

    @property
    def model(self) -> Model:
        return self.fit(self._seed).model

    @property
    def image(self) -> tuple[float, float] | None:
        return (0.0, 1.0) if self.records.yes_no else None

    @cached_property
    def hull(self) -> Array:
        """These are unit points whose convex hull is that of the data."""
        return hull_points(self.unit(self.records.X))

    def unit(self, X: Array) -> Array:
        """Scale inputs so that the data fill the unit cube."""
        return (X - self.lower) / self.span

    def trusts(self, X: Array) -> Array:
        """Return for each row of X whether it is finite and lies in the trust region."""
        U = self.unit(X)
        trusted = np.asarray(np.isfinite(U).all(axis=1))
        if self.trust != "none":
            trusted &= (np.maximum(-U, U - self.unit(self.upper)) <= TOLERANCE).all(axis=1)
        if self.trust == "hull":
            trusted[trusted] = in_hull(self.hull, U[trusted])
        return trusted

    def values(self, X: Array) -> Array:
        Y, trusted = np.full((len(X), 1), np.nan), self.trusts(X)
        score = self.model.score(self.unit(X[trusted]))
        Y[trusted, 0] = score > THRESHOLD if self.records.yes_no else self.offset + self.scale * score
        return Y

    def jacobian(self, x: Array) -> Array:
        if self.records.yes_no:
            return np.zeros((1, len(x)))
        return (self.scale * self.model.gradient(self.unit(x)) / self.span)[None]

    def _nearest(self, x: Array) -> list[dict[str, Any]]:
        """Return the report's entries for the rows of the table that are nearest to x."""
        records = self.records
        distance = np.linalg.norm((records.X - x) / self.span, axis=1)
        return [
            {
                "line": int(records.lines[k]),
                "inputs": dict(zip(records.inputs, records.X[k].tolist())),
                "output": bool(records.y[k]) if records.yes_no else float(records.y[k]),
                "distance": float(distance[k]),
            }
            for k in np.argsort(distance, kind="stable")[:_NEAREST]
        ]

    def report(self, points: list[Array]) -> dict[str, Any]:
        nearest = [self._nearest(x) for x in points if np.isfinite(x).all()]
        return {
            "name": self.name,
            "kind": "table",
            "learner": self._fit.learner if self._fit else self.learner,
            "trust": self.trust,
            "rows": len(self.records.y),
            "dropped_rows": self.records.dropped,
            "held_out_error": self.scale * self._fit.error if self._fit else None,
            "nearest_rows": nearest,
            "summary": [*self._origin(), *map(self._row_sentence, (row for rows in nearest for row in rows))],
        }

    def _origin(self) -> list[str]:
        """Return the report's sentences on what the model was learned from, and how well."""
        records, fit, count = self.records, self._fit, len(self.records.y)
        rows = f"{count} rows" if count <= MAX_ROWS else f"a random {MAX_ROWS} of the {count} rows"
        sentences = [
            f"{self.name} is learned ({fit.learner if fit else self.learner}) from {rows} of {records.source}."
        ]
        if records.dropped:
            sentences.append(f"Rows left out for a missing value: {records.dropped}.")
        if fit and records.yes_no:
            sentences.append(f"It is wrong on {fit.error:.1%} of held-out rows.")
        elif fit:
            share = f"{fit.error:.1%} of the standard deviation of {records.output}"
            sentences.append(f"Its held-out error is {self.scale * fit.error:.3g} (root mean square; {share}).")
        return [*sentences, f"A constraint or objective that uses {self.name} holds for the learned model only."]

    def _row_sentence(self, row: dict[str, Any]) -> str:
        inputs = ", ".join(f"{name} = {value:g}" for name, value in row["inputs"].items())
        output = ("yes" if row["output"] else "no") if self.records.yes_no else f"{row['output']:g}"
        return f"Near the answer, line {row['line']}: {inputs} gave {self.records.output} = {output}."


class Hull(Table):
    """This function is 0 in the convex hull of some rows, and undefined outside it."""

    def __init__(self, name: str, X: Array) -> None:
        inputs = [f"x{k}" for k in range(X.shape[1])]
        super().__init__(name, Records(name, inputs, "", X, np.zeros(len(X)), np.arange(len(X))), "linear")

    @property
    def image(self) -> tuple[float, float]:
        return 0.0, 0.0

    def report(self, points: list[Array]) -> dict[str, Any]:
        summary = f"The inputs are kept in the convex hull of {len(self.records.y)} rows."
        return {"name": self.name, "kind": "hull", "summary": [summary]}
