"""Choose how to repair a point: polish, descent, a dive, or the frugal ways that simulations need."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.functions.simulation import Simulation
from octagon_cli.mio.backend import Limits
from octagon_cli.presolve.propagation import Box
from octagon_cli.repair.diving import dive, is_whole, nearest_whole
from octagon_cli.repair.domain import Domain
from octagon_cli.repair.holding import held_bounds
from octagon_cli.repair.ipopt import Ipopt, Polished
from octagon_cli.repair.point import Point
from octagon_cli.search.run import Run

if TYPE_CHECKING:
    from octagon_cli.repair.descent import Descent
    from octagon_cli.repair.symbolic import Jacobian

DIVE = 0.06  # share of the time limit
Judge = Callable[[Array], Point]
Way = tuple[str, bool]  # Ipopt's style, and whether variables are scaled
WAYS: list[Way] = [("near", False), ("far", True), ("adaptive", False), ("near", True), ("far", False)]


def _onto_bounds(x: Array, box: Box) -> Array:
    """An interior point method ends a hair inside the bounds that it would reach."""
    hair = 1e-7 * np.maximum(1, np.abs(x))
    return np.where(x - box.lower < hair, box.lower, np.where(box.upper - x < hair, box.upper, x))


class Repairer:
    def __init__(self, run: Run, dives: bool) -> None:
        """Without `dives`, relaxed integers are simply rounded: an exact MIO chooses them better."""
        self._run, self._dives = run, dives
        make = partial(Ipopt, deadline=run.deadline, tolerance=run.settings.feasibility_tolerance, note=run.note)
        self.ipopt, self._domain = make(run.standard), Domain(run.standard, make)
        self._simulations = [function for function in run.problem.functions if isinstance(function, Simulation)]
        self.simulated = bool(self._simulations)
        self._record = {way: [1.0, 1.0 + k / 4] for k, way in enumerate(WAYS)}  # successes, and tries
        self._failures = 0
        self.relaxed: Polished | None = None  # the last optimum with integers relaxed

    @property
    def work(self) -> float:
        return self.ipopt.work + self._domain.work

    @cached_property
    def _descent(self) -> "Descent":
        from octagon_cli.repair.descent import Descent

        return Descent(self._run.standard, self._run.settings, self._run.backend)

    @cached_property
    def _jacobian(self) -> "Jacobian":
        from octagon_cli.repair.symbolic import Jacobian

        return Jacobian(self._run.standard.problem.tape, len(self._run.standard.lower))

    def _polish(self, x: Array, box: Box, judge: Judge, tries: int) -> Point:
        """Try the ways that have worked best on this model, until one gives a feasible point."""
        points, x = [], self._domain.enter(x, box, self._run.rng)
        for way in sorted(WAYS, key=lambda way: -self._record[way][0] / self._record[way][1])[:tries]:
            polished = self.ipopt.polish(x, box, *way)
            points.append(judge(polished.x))
            if polished.unfinished and points[-1] is self._run.incumbent:
                points.append(judge(self.ipopt.polish(polished.x, box, "adaptive", way[1]).x))
            if points[-1].feasible:
                points[-1] = min(judge(_onto_bounds(points[-1].x, box)), points[-1])
            self._record[way][0] += points[-1].feasible
            self._record[way][1] += 1
            if points[-1].feasible:
                break
        return min(points)

    def _frugal(self, x: Array, box: Box, judge: Judge) -> Point:
        from octagon_cli.repair.frugal import bisect, quasi_newton

        run, inside = self._run, self._run.incumbent
        point = quasi_newton(run.standard, self._jacobian, x, box, judge)
        jumps = any(np.any(simulation.yes_no) or simulation.failures for simulation in self._simulations)
        if jumps and inside and not point.feasible:
            return min(point, bisect(inside, point.x, run.standard.problem.integer, judge))
        return point

    def _held(self, x: Array, judge: Judge) -> Point:
        """Repair with the discrete choices held."""
        run, point = self._run, judge(x)
        if point.feasible and not run.standard.nonlinear.any():  # a vertex is exact, and Ipopt would blur it
            return point
        box = run.standard.tighten(*held_bounds(run.standard, x), passes=4)
        run.work += 2e-4 * len(run.standard.propagator.tape.steps)
        if box is None or (box.upper - box.lower <= 1e-9).all():
            return min(point, judge(box.lower)) if box else point
        if self.simulated:
            return self._frugal(x, box, judge)
        tries = 1 if run.standard.problem.integer.any() and (run.incumbent or self._failures % 2) else 2
        return min(point, self._polish(x, box, judge, tries))

    def _relaxed(self, x: Array, judge: Judge, box: Box | None = None) -> Point:
        """Repair with the integers free to move."""
        run = self._run
        box = box or run.standard.propagator.enclose(run.standard.lower, run.standard.upper)
        style = ("far", "adaptive")[int(run.rng.random() < 0.3)]
        self.relaxed = relaxed = self.ipopt.polish(
            self._domain.enter(x, box, self._run.rng), box, style, bool(run.rng.random() < 0.3)
        )
        work = DIVE * min(run.settings.time_limit, 100) if self._dives else 0.0
        x = dive(run.standard, self.ipopt, relaxed, box, run.rng, run.cutoff, work)
        if self._dives and not is_whole(run.standard, x):
            rounded = run.solve(
                nearest_whole(run.standard, box, x), Limits(min(1.0, run.left / 10), nodes=20, gap=0.05)
            ).x
            x = x if rounded is None else np.where(run.standard.problem.integer, rounded[: len(x)], x)
        return self._held(x, judge)

    def repair(
        self, x: Array, source: str, mio: float = math.inf, relax: bool = False, box: Box | None = None
    ) -> Point:
        """The best point reached from x. With `relax`, integers are relaxed within the box and rounded anew."""
        run = self._run
        x, judge = x[: len(run.standard.lower)], partial(run.judge, source=source, mio=mio)
        with run.stage("repair"):
            free = run.standard.problem.integer.any() and not self.simulated
            point = self._relaxed(x, judge, box) if relax and free else self._held(x, judge)
            run.settle(point, source)
            if point.feasible or self.simulated:
                return point
            self._failures += 1
            # The descent is the second opinion: on every failure without Ipopt, else on the 8th, 16th, 32nd...
            if not self.ipopt.usable or (self._failures > 4 and self._failures.bit_count() == 1 and not run.incumbent):
                before = self._descent.work
                point = min(point, self._descent.run(point.x, judge, run.left / 40, descend=not self.ipopt.usable))
                run.work += self._descent.work - before
                point = min(point, self._held(point.x, judge))
            return point
