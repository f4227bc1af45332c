"""Repair a point by the paper's projected gradient descent.

Its step is a mixed-integer quadratic problem, which neither MIO solver takes. So integers are held in a QP,
and whenever those steps come to rest, a linear step moves them.
"""

import math
from collections.abc import Callable

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.backend import Backend, Limits
from octagon_cli.mio.discrete import cut_off
from octagon_cli.presolve.standard import Standard, provisional
from octagon_cli.repair.holding import held_bounds
from octagon_cli.repair.steps import Linearised, linear_step, linearise, quadratic_step
from octagon_cli.repair.symbolic import Jacobian
from octagon_cli.settings import Settings
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.state.point import Point

PROJECTIONS = 15  # a point is given up after this many projection steps in a row
OVERTIME = 5  # a descent that still gains at step T goes on to this many times T, with the step bound of step T
INTEGER_MOVES = 3  # integer moves in a row without a gain that end a run; ten times as many in the paper's pass


class Descent:
    """The descent alternates gradient steps of bounded length with projections back onto the rows."""

    def __init__(self, standard: Standard, settings: Settings, backend: Backend, budget: Budget) -> None:
        self._standard, self._settings, self._backend, self._budget = standard, settings, backend, budget
        self._jacobian = Jacobian(standard.problem.tape, len(standard.lower))

    def _linearise(self, x: Array, lower: Array, upper: Array) -> Linearised:
        low, high = provisional(lower, upper, x, 5.0)
        self._budget.spend(work.linearising(len(x) + len(self._standard.curved)))
        return linearise(self._standard, self._jacobian, x, high - low)

    def _project(self, point: Point, lower: Array, upper: Array, offer: Callable[[Array], Point]) -> Point:
        """Take projection steps until no row is violated by more than φ, or they stop helping.

        Return the least violated point that was reached.
        """
        settings, best, gamma = self._settings, point, self._settings.infeasibility_penalty
        previous = math.inf
        for count in range(PROJECTIONS):
            if point.violation <= min(settings.tightness_tolerance, settings.feasibility_tolerance):
                break
            at = self._linearise(point.x, lower, upper)
            # After the first step, the objective's pull would only hold the point off the rows, by about 1/γ.
            d = quadratic_step(at, lower, upper, float(count == 0), settings.step_penalty, gamma)
            stalled = count > 4 and point.violation > 0.9 * previous
            if d is None or np.abs(d).max() < 1e-15 or stalled:
                break
            previous = best.violation
            for share in (1.0, 0.5, 0.1, 0.01):  # shorter where the functions are undefined
                trial = offer(np.clip(point.x + share * d * at.width, lower, upper))
                if math.isfinite(trial.violation):
                    break
            if trial.violation > point.violation / 10:  # nearly parallel rows need a firmer penalty
                gamma = min(30 * gamma, 1e8 * settings.step_penalty)
            point, best = trial, min(best, trial, key=lambda p: p.violation)
        return best

    def _bounded_step(self, at: Linearised, lower: Array, upper: Array, radius: float) -> Array | None:
        """Return the descent step with ‖d‖ ≤ radius, or None if the QP fails.

        The bound's multiplier β is found by secant updates, as ‖d‖ falls like 1/β.
        """
        beta, d = 1 / (2 * radius), None
        for _ in range(4):
            longer = quadratic_step(at, lower, upper, 1.0, beta, self._settings.infeasibility_penalty * beta)
            if longer is None:
                break
            d, length = longer, float(np.linalg.norm(longer))
            if length > radius / 2 or length < 1e-12:
                return d * min(1.0, radius / max(length, 1e-12))
            beta *= max(length / radius, 1e-2)
        return d

    def _continuous(self, x: Array, offer: Callable[[Array], Point], descend: bool) -> Point:
        """Project x onto the rows and, if asked, descend from there with the discrete choices held. Return the best."""
        settings, (lower, upper) = self._settings, held_bounds(self._standard, x)
        best, shrink = self._project(offer(np.clip(x, lower, upper)), lower, upper, offer), 1.0
        T, t, earlier = settings.descent_iterations, 0, [best.x]
        while descend and best.feasible and t < OVERTIME * T and shrink > 1e-5:
            radius = shrink * math.sqrt(settings.step_size * math.exp(-settings.decay_rate * min(t / T, 1.0)))
            t += 1
            at = self._linearise(best.x, lower, upper)
            d = self._bounded_step(at, lower, upper, radius)
            if d is None or -at.slope * (at.gradient @ d) < settings.descent_tolerance * min(shrink, 0.01):
                break
            point = self._project(offer(np.clip(best.x + d * at.width, lower, upper)), lower, upper, offer)
            gain, predicted = best.value - point.value, -at.slope * (at.gradient @ d)
            if not (point.feasible and gain > 0.2 * predicted):
                shrink /= 4
            elif gain < settings.descent_tolerance * shrink:
                return point
            elif gain > 0.7 * predicted:
                shrink = min(2 * shrink, 1.0)
            if point < best:
                best, earlier = point, [earlier[-1], best.x]
                if shrink < 1:  # parallel tangents: steps that zigzag along a valley add up to its direction
                    ahead = offer(np.clip(2 * best.x - earlier[0], lower, upper))
                    best = min(best, self._project(ahead, lower, upper, offer))
        return best

    def run(self, x: Array, offer: Callable[[Array], Point], seconds: float, descend: bool = True) -> Point:
        """Return the best iterate from x, or without `descend` the first feasible one.

        `offer` checks each iterate on the original model. `seconds` limits each MIO that moves the integers.
        """
        standard, best = self._standard, self._continuous(x, offer, descend)
        discrete, tried, failures = standard.integer.any() or standard.switched.any(), [best.x], 0
        patience = INTEGER_MOVES * (10 if self._settings.method == "paper" else 1)
        for _ in range(self._settings.descent_iterations * discrete):
            if failures >= patience or (best.feasible and not descend) or self._budget.left <= 0:
                break
            at = self._linearise(best.x, standard.lower, standard.upper)
            mio = linear_step(
                standard, at, 0.3 ** (failures % INTEGER_MOVES), math.sqrt(self._settings.infeasibility_penalty)
            )
            for old in tried:
                cut_off(mio, standard, old)
            answer = self._backend.solve(mio, Limits(min(seconds, self._budget.left / 4), nodes=200, gap=1e-4))
            failures += 1
            if answer.x is not None:
                tried.append(answer.x[: len(x)])
                if (point := self._continuous(tried[-1], offer, descend)) < best:
                    failures = 0 if point.improves_on(best) else failures
                    best = point
        return best
