"""Solve the problem with stand-ins for its simulations, in a trust region. The known rows hold exactly.

    minimise f + μ·t  over  t ≥ 0,  where no simulated row is further than t outside its bounds.

Each row is divided by the length of its gradient, so t is a distance in the scaled variables.

SLSQP loses digits with the square of the objective's slope. From μ = 1e4 on it can report success without having moved,
so it never sees a slope above PENALTY, and its answers are judged by their merit f + μ·t, not by its status.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import minimize

from octagon_cli.arrays import Array
from octagon_cli.blackbox.formulas import Evaluated, Formulas, StandIn
from octagon_cli.model.check import excess
from octagon_cli.presolve.standard import Standard

PENALTY = 100.0  # μ, over the length of the objective's gradient
LOOSE = 1e-7  # SLSQP's tolerance, unless a known row is curved
NEGLIGIBLE = 1e-9  # a t that counts as 0
OUTSIDE = 1e-2  # the trust region need only hold to this share of its radius
UNDEFINED = 1e6  # what a formula without a value counts as; the line search then backs off


class Region(NamedTuple):
    """A region is given by bounds, and by ‖(x − centre) / width‖ ≤ radius over the variables that `ball` marks."""

    lower: Array
    upper: Array
    radius: float = 1.0
    ball: Array | None = None


class Step(NamedTuple):
    """A step is the answer of a subproblem."""

    x: Array
    values: Array  # the rows and the objective at x, as the stand-ins predict them


def _independent(A: Array) -> Array:
    """Return the indices of independent rows of A that span the others. SLSQP stops at dependent equalities."""
    if not A.size:
        return np.zeros(0, int)
    R, order = qr(A.T, mode="r", pivoting=True)
    return np.asarray(order[: int((np.abs(R.diagonal()) > 1e-9).sum())])


def _by_stages(
    descend: Callable[[Array, float, float, float], Array], merit: Callable[[Array], float], d: Array, penalty: float
) -> Array:
    """Return the d, whose last entry is t, of least merit f + penalty·t among the start and SLSQP's answers.

    `descend(d, a, b, most)` minimises a·f + b·t with t ≤ most, from d, and returns the least t that its answer needs.
    """
    mild = min(penalty, PENALTY)
    first = descend(d, 1.0, mild, np.inf)
    stuck = not merit(first) < merit(d)
    if not stuck and (penalty == mild or first[-1] <= NEGLIGIBLE):
        return first  # an answer with t = 0 is the answer for every greater penalty too
    # With slopes of at most 1, the least t is found reliably. With t held there, so is the least f.
    nearest = descend(d if stuck else first, 1 / max(penalty, 1.0), min(penalty, 1.0), np.inf)
    return min(first, descend(nearest, 1.0, 0.0, nearest[-1]), nearest, d, key=merit)


class Subproblem:
    """A subproblem is the model about one centre, with a stand-in for each call, so that solving it runs nothing."""

    def __init__(
        self, standard: Standard, formulas: Formulas, stand_ins: Sequence[StandIn], centre: Array, width: Array
    ) -> None:
        self._formulas, self._stand_ins, self.centre, self.width = formulas, stand_ins, centre, width
        self._bounds, self._simulated = standard.problem.row_bounds, formulas.simulated[:-1]
        self.lower, self.upper = self._bounds  # the bounds of the rows, less any margin
        self.at_centre = at = self.evaluate(centre)
        slopes = np.linalg.norm(at.jacobian * width * (standard.lower < standard.upper), axis=1)
        outside = np.append(np.fmax(self.lower - at.values[:-1], at.values[:-1] - self.upper), 0.0)
        self.scale = np.where(slopes > 0, np.fmax(slopes, 1e-2 * outside), 1.0)
        self._tolerance = 1e-9 if (standard.curved & ~self._simulated).any() else LOOSE
        self.planes: list[tuple[Array, float]] = []  # further rows a·(x − centre) ≤ b

    def evaluate(self, x: Array) -> Evaluated:
        return self._formulas.evaluate(x, self._stand_ins)

    def keep_inside(self, margin: Array) -> None:
        """Aim this far inside each row, as far as its bounds leave room."""
        margin = np.minimum(margin, (self._bounds[1] - self._bounds[0]) / 2)
        self.lower, self.upper = self._bounds[0] + margin, self._bounds[1] - margin

    def violation(self, values: Array) -> float:
        """Return t for these values: the greatest scaled violation of a row, or ∞ if a value is undefined."""
        outside = np.maximum(self.lower - values[:-1], values[:-1] - self.upper) / self.scale[:-1]
        return float(outside.max(initial=0.0)) if np.isfinite(values).all() else np.inf

    def known_rows_hold(self, values: Array) -> bool:
        """Return whether these values satisfy every row that has no simulation in it."""
        return bool((excess(values[:-1], *self._bounds)[~self._simulated] <= 1e-6).all())

    def solve(self, region: Region, start: Array | None = None, penalty: float = PENALTY) -> Step | None:
        """Minimise f + penalty·t in the region. Return None if no point was found at which the known rows hold."""
        return self._minimise(region, self.centre if start is None else start, penalty, nearest=False)

    def project(self, region: Region) -> Step | None:
        """Return the region's point nearest to the centre at which the known rows hold, or None if none was found."""
        return self._minimise(region, self.centre, 0.0, nearest=True)

    def _minimise(self, region: Region, start: Array, penalty: float, nearest: bool) -> Step | None:
        """Minimise the merit by SLSQP, or with `nearest` the distance from the centre.

        SLSQP's variables d are the moves of the free variables, in units of the radius, and then t.
        """
        free, start = np.flatnonzero(region.lower < region.upper), np.clip(start, region.lower, region.upper)
        origin, unit = start.copy(), region.radius * self.width[free]
        origin[free], scale = self.centre[free], region.radius * self.scale
        ball = np.zeros(len(free)) if region.ball is None else 1.0 * region.ball[free]
        planes = np.array([np.append(a[free] * unit, 0.0) for a, _ in self.planes]).reshape(-1, len(free) + 1)
        offsets = np.array([b - a @ (origin - self.centre) for a, b in self.planes])
        planes, offsets = planes / region.radius, offsets / region.radius

        first = self.evaluate(start)
        # SLSQP sees the known rows that a free variable moves, and the simulated ones unless it only projects.
        stated = np.where(self._simulated, not nearest, first.jacobian[:-1, free].any(axis=1))
        equal = np.flatnonzero((self.lower == self.upper) & ~self._simulated)
        stated[equal] = False
        equal = equal[_independent(first.jacobian[equal][:, free] * unit / scale[equal, None])]
        below, above = (np.flatnonzero(stated & np.isfinite(side)) for side in (self.lower, self.upper))
        # Each of these is sign·(value − bound)/scale + elastic·t: the inequalities, the equalities, the objective.
        rows, count = np.concatenate([below, above, equal, [-1]]), len(below) + len(above)
        sign = np.repeat([1.0, -1.0, 1.0], [len(below), len(above), len(equal) + 1]) / scale[rows]
        bound = np.concatenate([self.lower[below], self.upper[above], self.lower[equal], first.values[-1:]])
        elastic = np.append(self._simulated[rows[:-1]], 0.0)
        undefined, factors = np.append(np.full(len(rows) - 1, -UNDEFINED), UNDEFINED), np.outer(sign, unit)
        block, latest = np.ix_(rows, free), dict[bytes, tuple[Array, Array]]()

        def point(d: Array) -> Array:
            x = origin.copy()
            x[free] += d[:-1] * unit
            return x

        def at(d: Array) -> tuple[Array, Array]:
            """Return the scaled rows and objective at d, and their Jacobian. The latest answer is cached."""
            if (key := d.tobytes()) not in latest:
                found = self.evaluate(point(d))
                values = sign * (found.values[rows] - bound) + elastic * d[-1]
                J = np.concatenate([factors * found.jacobian[block], elastic[:, None]], axis=1)
                if nearest:
                    values[-1], J[-1] = d @ d / 2, d
                latest.clear()
                latest[key] = np.where(np.isfinite(values), values, undefined), J
            return latest[key]

        ball = np.append(ball, 0.0)
        inequalities = {
            "type": "ineq",
            "fun": lambda d: np.concatenate([at(d)[0][:count], offsets - planes @ d, [(1 - ball @ (d * d)) / 2]]),
            "jac": lambda d: np.concatenate([at(d)[1][:count], -planes, [-ball * d]]),
        }
        equalities = {"type": "eq", "fun": lambda d: at(d)[0][count:-1], "jac": lambda d: at(d)[1][count:-1]}
        sides = (region.lower - origin)[free] / unit, (region.upper - origin)[free] / unit

        def with_least_t(move: Array) -> Array:
            """Return the move, clipped to the bounds, with the least t that it needs appended."""
            d = np.append(np.clip(np.nan_to_num(move), *sides), 0.0)
            return np.append(d[:-1], -(at(d)[0][:count] * elastic[:count]).min(initial=0.0))

        def descend(d: Array, of_f: float, of_t: float, most: float) -> Array:
            """Minimise of_f·f + of_t·t with t ≤ most, from d."""
            with warnings.catch_warnings(action="ignore"):
                answer = minimize(
                    lambda d: of_f * at(d)[0][-1] + of_t * d[-1],
                    d,
                    jac=lambda d: np.append(of_f * at(d)[1][-1, :-1], of_t),
                    bounds=[*zip(*sides), (0.0, most)],
                    constraints=[inequalities, equalities] if equal.size else [inequalities],
                    method="SLSQP",
                    options={"maxiter": 30 + len(free), "ftol": self._tolerance},
                )
            return with_least_t(answer.x[:-1])

        def merit(d: Array) -> float:
            """Return f + penalty·t, or ∞ where a known row is broken or d is well outside the ball or a plane."""
            outside = max(ball @ (d * d) - 1, (planes @ d - offsets).max(initial=0.0)) > OUTSIDE
            if outside or not self.known_rows_hold(self.evaluate(point(d)).values):
                return np.inf
            return float(at(d)[0][-1] + penalty * max(d[-1] - NEGLIGIBLE, 0.0))

        d = with_least_t((start - origin)[free] / unit)
        if free.size:
            d = descend(d, 1.0, 0.0, np.inf) if nearest else _by_stages(descend, merit, d, penalty)
        x = np.clip(point(d), region.lower, region.upper)
        for side in (region.lower, region.upper):
            x = np.where(np.abs(x - side) <= 1e-11 * region.radius * self.width, side, x)
        values = self.evaluate(x).values
        return Step(x, values) if self.known_rows_hold(values) else None
