"""Approximate the problem near one point, with a local model for each call of a simulation."""

import numpy as np
from scipy.optimize import nnls

from octagon_cli.arrays import Array, Random
from octagon_cli.blackbox.archive import Archive, Sample
from octagon_cli.blackbox.formulas import Call
from octagon_cli.blackbox.local_model import LocalModel, Prior, priors, runs_wanted
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.blackbox.subproblem import PENALTY, Region, Step, Subproblem
from octagon_cli.presolve.standard import Standard

MARGIN = 1.0  # standard deviations of a row's noise, by which a step stays inside it
OVERSHOOT = 0.02  # a step aims this share of a row's violation inside it, so as not to near it from outside only
BOTH_SIDES = 3  # integers of one step that are rounded both ways; later ones go to the nearest value that is possible
CELLS = 4  # a rough model keeps one run in each cell of a grid that has this many cells to a radius
SEPARATED = 6  # the plane against failures separates the nearest runs, this many times n + 1 of them
INTEGRALITY = 1e-6
SHARE = 0.2  # the plane against failures lies this share of the way from the good runs to the bad ones


def project(A: Array, b: Array, u: Array) -> Array | None:
    """Return the point of A·v ≤ b that is nearest to u, or None, by Lawson and Hanson's least distance programming."""
    excess = A @ u - b
    if (excess <= 0).all():
        return u
    E, target = np.vstack([-A.T, excess]), np.append(np.zeros(len(u)), 1.0)
    try:
        residual = E @ nnls(E, target, maxiter=30 * len(b))[0] - target
    except RuntimeError:
        return None
    if not residual[-1] < -1e-9:
        return None
    v = u - residual[:-1] / residual[-1]
    return v if (A @ v - b).max() <= 1e-6 * max(1.0, excess.max()) else None  # nnls can stop short, and not say so


def separating_plane(U: Array, bad: Array) -> tuple[Array, float] | None:
    """Return the unit a and the b of a plane a·u ≤ b that separates the good runs from the bad by the widest margin.

    The runs come nearest first, and the first is good. Far runs are dropped until a plane separates the rest, and None
    is returned if no bad run is left. The normal joins the nearest points of the two convex hulls.
    """
    while bad.any():
        size = np.abs(U).max()
        A = np.vstack([np.where(bad, 1.0, -1.0) * U.T / size, 100.0 * bad, 100.0 * ~bad])
        try:
            weights = nnls(A, np.append(np.zeros(U.shape[1]), [100.0, 100.0]), maxiter=30 * len(U))[0]
        except RuntimeError:
            weights = np.zeros(len(U))
        a = A[:-2] @ weights
        a /= np.linalg.norm(a) or 1.0
        inside, outside = (U[~bad] @ a).max(), (U[bad] @ a).min()
        if outside - inside > 1e-9 * size:
            return a, float(inside + SHARE * (outside - inside))
        keep = len(U) * 3 // 4
        U, bad = U[:keep], bad[:keep]
    return None


class Surrogate:
    """A surrogate is the subproblem that the local models state about one centre. It proposes the next runs."""

    def __init__(
        self,
        standard: Standard,
        archive: Archive,
        centre: Sample,
        radius: float,
        like: "Surrogate | None" = None,
        rough: bool = False,
    ) -> None:
        """Fit the models. Given `like`, only its priors are tried. With `rough`, any misfit may count as noise."""
        self._rough = rough
        self._standard, self._radius, formulas = standard, radius, archive.formulas
        self._x, self._inputs, self.width = centre.x, formulas.inputs, archive.width(centre.x)
        self._known = ~formulas.simulated[:-1]
        stand_ins = formulas.held(centre.slots)
        self._chains = [chain for _, chain in formulas.evaluate(centre.x, stand_ins).inputs]
        self.models: dict[int, LocalModel] = {}  # keyed by the index of the call
        self._avoided: dict[int, Array] = {}  # the scaled inputs of bad runs nearby
        self._planes: list[tuple[Array, float]] = []
        noise = [np.zeros(len(call.slots)) for call in formulas.calls]
        for k, call in enumerate(formulas.calls):
            if isinstance(call.function, Simulation) and len(call.depends):
                among = (
                    list(dict.fromkeys(like.models[k].priors))
                    if like
                    else priors(radius, call.function.inexact or rough)
                )
                stand_ins[k] = self.models[k] = self._fit(k, call, call.function, centre, among)
                noise[k] = self.models[k].noise
        self.problem = problem = Subproblem(standard, formulas, stand_ins, centre.x, self.width)
        # The deviation of each row, and then of the objective.
        self.noise = np.linalg.norm(problem.at_centre.by_outputs * np.concatenate(noise), axis=1)
        rows, (lower, upper) = problem.at_centre.values[:-1], standard.problem.row_bounds
        outside = np.clip(np.maximum(lower - rows, rows - upper), 0, radius * problem.scale[:-1])
        problem.keep_inside((MARGIN * self.noise[:-1] + OVERSHOOT * outside) * formulas.simulated[:-1])
        problem.planes = self._planes

    def _fit(self, k: int, call: Call, simulation: Simulation, centre: Sample, among: list[Prior]) -> LocalModel:
        """Return the local model of call k, and add a plane that keeps steps away from its bad runs.

        A run is bad if it failed, or if a yes/no answer differs from the centre's.
        """
        (Z, Y), z, y = simulation.history(), centre.slots[call.args], centre.slots[call.slots]
        scale = np.abs(self._chains[k]) @ self.width
        scale = np.where(scale > 0, scale, np.maximum(1.0, np.abs(z)))
        U, Y = (Z - z) / scale, Y[:, call.outputs]
        order = np.argsort(np.einsum("ij,ij->i", U, U), kind="stable")
        U, Y = U[order], Y[order]
        yes_no = np.zeros(len(y), bool) if simulation.yes_no is None else simulation.yes_no[call.outputs]
        failed = np.isnan(Y).any(axis=1)
        bad, near = failed | (y != Y)[:, yes_no].any(axis=1), slice(SEPARATED * (len(z) + 1))
        self._avoided[k] = U[near][bad[near]]
        if plane := separating_plane(U[near], bad[near]):
            self._planes.append((plane[0] / scale @ self._chains[k], plane[1]))
        used = np.flatnonzero(~failed)
        if self._rough:  # keep one run of each grid cell
            used = used[np.sort(np.unique(np.round(U[used] * CELLS / self._radius), axis=0, return_index=True)[1])]
        used = used[: runs_wanted(len(z), simulation.noisy or self._rough)]
        most_noise = simulation.most_noise(z, call.outputs, np.median(np.abs(Y[used[: len(z) + 1]]), axis=0))
        most_noise += np.inf if self._rough else 0.0
        return LocalModel(U[used], np.where(yes_no, y, Y[used]), z, scale, self._radius, among, most_noise)

    def region(self, lower: Array, upper: Array, radius: float) -> Region:
        """Return the trust region within these bounds. An integer that is not held may move by 1 at least."""
        integer, reach = self._standard.integer, radius * self.width
        reach = np.where(self._inputs, np.where(integer, np.maximum(np.floor(reach), 1), reach), np.inf)
        lower, upper = np.clip([self._x - reach, self._x + reach], lower, upper)
        return Region(lower, upper, radius, self._inputs & ~integer)

    def length(self, x: Array) -> float:
        """Return the scaled length of the step from the centre to x, in the continuous inputs."""
        return float(np.linalg.norm(((x - self._x) / self.width)[self._inputs & ~self._standard.integer]))

    def merit(self, values: Array, penalty: float) -> float:
        """Return the objective plus the penalty times the worst scaled violation, or ∞ if a value is undefined."""
        violation = self.problem.violation(values)
        return float(values[-1] + penalty * violation) if violation < np.inf else np.inf

    def step(self, region: Region) -> Step | None:
        """Return the region's best point by the models, or None if none is found. Integers are fixed one by one."""
        problem, integer = self.problem, self._standard.integer
        step, penalty = problem.solve(region), PENALTY * problem.scale[-1]
        if step and problem.violation(step.values) > 1e-7 * region.radius and self.length(step.x) < 0.9 * region.radius:
            step = problem.solve(region, step.x, PENALTY**2) or step
        tries = BOTH_SIDES
        while step and (fraction := np.abs(step.x - np.round(step.x)) * integer).max() > INTEGRALITY:
            k, sides, tries = int(fraction.argmax()), list[tuple[Step, Region]](), tries - 1
            nearest = np.round(step.x[k])
            for value in (nearest, nearest + np.sign(step.x[k] - nearest)):
                if sides and tries < 0:
                    break
                side = region._replace(lower=region.lower.copy(), upper=region.upper.copy())
                side.lower[k] = side.upper[k] = value
                if found := problem.solve(side, step.x):
                    sides.append((found, side))
            step, region = min(sides, key=lambda s: self.merit(s[0].values, penalty)) if sides else (None, region)
        return step._replace(x=np.where(integer, np.round(step.x), step.x)) if step else None

    def _candidates(self, k: int, region: Region, rng: Random) -> Array:
        """Return points at the edge of the region: along each input of call k, and in random directions."""
        free, model = region.lower < region.upper, self.models[k]
        D = np.linalg.pinv(self._chains[k] * self.width * free / model.scale[:, None]).T
        D = D[np.abs(D).max(axis=1) > 1e-9]
        continuous = D * ~self._standard.integer
        mixed = rng.normal(size=(2 * len(D) + 4, len(D))) @ continuous
        D = np.vstack([D, mixed]) / (np.linalg.norm(np.vstack([D, mixed / 0.8]), axis=1)[:, None] + 1e-300)
        moves = np.where(np.abs(D) > 1e-9, D, 0.0) * region.radius * self.width
        moves = np.where(self._standard.integer, np.sign(moves) * np.ceil(np.abs(moves)), moves)
        return self._onto_known_rows(np.clip(self._x + np.vstack([moves, -moves]), region.lower, region.upper), region)

    def _onto_known_rows(self, X: Array, region: Region) -> Array:
        """Project the points onto the linearised known rows where possible: a simulation may well fail outside them."""
        at, (lower, upper) = self.problem.at_centre, self._standard.problem.row_bounds
        free = (region.lower < region.upper) & ~self._standard.integer
        if not self._known.any() or not free.any():
            return X
        J, values, unit = at.jacobian[:-1][self._known], at.values[:-1][self._known], np.eye(len(self._x))[free]
        A = np.vstack([J, -J, unit, -unit])
        room = [upper[self._known] - values, values - lower[self._known]]
        b = np.maximum(np.concatenate([*room, (region.upper - self._x)[free], (self._x - region.lower)[free]]), 0.0)
        scale = (region.radius * self.width * np.where(self._inputs, 1.0, 10.0))[free]  # non-inputs move more freely
        norms = np.linalg.norm(A[:, free] * scale, axis=1)
        kept = np.isfinite(b) & (norms > 0)
        A, b = A[kept] / norms[kept, None], b[kept] / norms[kept] + 1e-10
        for x in X:
            move = x - self._x
            if (u := project(A[:, free] * scale, b - A[:, ~free] @ move[~free], move[free] / scale)) is not None:
                x[free] = self._x[free] + u * scale
        return np.asarray(np.clip(X, region.lower, region.upper))

    def geometry(self, region: Region, doubt: float, most: int, rng: Random) -> list[Array]:
        """Return the points whose runs would most improve the models' geometry.

        For each call there are up to `most`, at which its model's variance is above doubt·distance⁴, the worst first.
        Each is chosen as if those before it had been run: they are the pivots of a Cholesky factorisation.
        """
        points = []
        for k, model in self.models.items():
            X = self._candidates(k, region, rng)
            V = (X - self._x) @ self._chains[k].T / model.scale
            C, weight = model.covariance(V), 1 / np.maximum((V * V).sum(axis=1), region.radius**2) ** 2
            for a, b in self._planes:
                weight[(X - self._x) @ a > b] *= 0.1
            for u in self._avoided[k]:
                weight[np.linalg.norm(V - u, axis=1) < 0.3 * region.radius] = 0.0
            weight[np.linalg.norm(V, axis=1) < 0.01 * region.radius] = 0.0
            for _ in range(most):
                scores = np.where(weight > 0, C.diagonal() * weight, -np.inf)
                if not scores[j := int(scores.argmax())] > doubt:
                    break
                points.append(X[j])
                C, weight[j] = C - np.outer(C[j], C[j]) / max(C[j, j], 1e-300) * (C[j, j] > 0), 0.0
        return points
