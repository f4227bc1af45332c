"""Repair a point of a model of formulas: by Ipopt, by the paper's descent where that fails, and by dives."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.mio.backend import Backend, Limits
from octagon_cli.presolve.propagation import Box
from octagon_cli.presolve.standard import Standard
from octagon_cli.repair.diving import dive, is_integral, nearest_integral
from octagon_cli.repair.domain import Domain
from octagon_cli.repair.holding import held_bounds
from octagon_cli.repair.ipopt import Ipopt
from octagon_cli.settings import Settings
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.point import Point
from octagon_cli.tuning import DIVE_SHARE

if TYPE_CHECKING:
    from octagon_cli.repair.descent import Descent

Offer = Callable[..., Point]  # `Incumbents.offer`, with the source filled in
Way = tuple[str, bool]  # Ipopt's style, and whether variables are scaled
WAYS: list[Way] = [("near", False), ("far", True), ("adaptive", False), ("near", True), ("far", False)]


def _onto_bounds(x: Array, box: Box) -> Array:
    """Move each variable that is very near a bound onto it, since an interior point method ends just inside."""
    hair = 1e-7 * np.maximum(1, np.abs(x))
    return np.where(x - box.lower < hair, box.lower, np.where(box.upper - x < hair, box.upper, x))


class Repairer:
    """This is the `Repair` of a model without simulations. It learns which ways of calling Ipopt work on the model."""

    def __init__(
        self,
        standard: Standard,
        settings: Settings,
        incumbents: Incumbents,
        backend: Backend,
        budget: Budget,
        rng: Random,
        note: Callable[[str], None],
    ) -> None:
        self._standard, self._settings, self._incumbents = standard, settings, incumbents
        self._backend, self._budget, self._rng, self._problem = backend, budget, rng, standard.problem
        make = partial(Ipopt, budget=budget, tolerance=settings.feasibility_tolerance, note=note)
        self._ipopt, self._domain = make(standard), Domain(standard, make)
        self._record = {way: [1.0, 1.0 + k / 4] for k, way in enumerate(WAYS)}  # successes, and tries
        self._failures = 0

    @cached_property
    def _descent(self) -> "Descent":
        from octagon_cli.repair.descent import Descent

        return Descent(self._standard, self._settings, self._backend, self._budget)

    def _polish(self, x: Array, box: Box, offer: Offer, tries: int) -> Point:
        """Try the ways that have worked best on this model, until one gives a feasible point."""
        points, x = [], self._domain.enter(x, box, self._rng)
        for way in sorted(WAYS, key=lambda way: -self._record[way][0] / self._record[way][1])[:tries]:
            polished = self._ipopt.polish(x, box, *way)
            points.append(offer(polished.x))
            if polished.unfinished and points[-1] is self._incumbents.incumbent:
                points.append(offer(self._ipopt.polish(polished.x, box, "adaptive", way[1]).x))
            if points[-1].violation < 1e-3 or not self._standard.smooth:
                points[-1] = min(offer(_onto_bounds(points[-1].x, box)), points[-1])
            self._record[way][0] += points[-1].feasible
            self._record[way][1] += 1
            if points[-1].feasible:
                break
        return min(points)

    def _held(self, x: Array, offer: Offer) -> Point:
        """Return the best point that propagation and Ipopt reach from x, with the discrete choices held."""
        standard, point = self._standard, offer(x, rough=True)
        if point.feasible and not standard.nonlinear.any():  # a vertex is exact, and Ipopt would blur it
            return point
        box = standard.tighten(*held_bounds(standard, x), passes=4)
        self._budget.spend(work.tightening(self._problem.tape.size))
        if box is not None and (box.upper - box.lower <= 1e-9).all():
            point = min(point, offer(box.lower))
        elif box is not None:
            # With integers held, a failure is mostly their fault. A second way is then tried only on every other
            # failure, and only until a feasible point is known.
            blames_integers = self._problem.integer.any() and (self._incumbents.incumbent or self._failures % 2)
            tries = 1 if blames_integers else 2
            point = min(point, self._polish(x, box, offer, tries))
        return point if point.feasible or self._incumbents.incumbent else min(point, offer(x))

    def repair(self, x: Array, source: str, mio: float = math.inf) -> Point:
        """Return the best point reached from x, with its discrete choices held unless the descent takes over."""
        x, offer = x[: len(self._standard.lower)], partial(self._incumbents.offer, source=source, mio=mio)
        with self._budget.stage("repair"):
            point = self._held(x, offer)
            self._incumbents.add_local_optimum(point, source)
            if point.feasible:
                return point
            self._failures += 1
            # The descent is the second opinion: on every failure without Ipopt, else on the 8th, 16th, 32nd...
            usable, power_of_two = self._ipopt.usable, self._failures.bit_count() == 1
            keeps_failing = self._failures > 4 and power_of_two and not self._incumbents.incumbent
            if not usable or keeps_failing:
                point = min(point, self._descent.run(point.x, offer, self._budget.left / 40, descend=not usable))
                point = min(point, self._held(point.x, offer))
            return point

    def rounded(self, x: Array, dives: bool, box: Box | None = None) -> tuple[Array, Array | None]:
        """Relax the integers within the box, and round them anew, by a dive or at once.

        Return the point to repair, and the relaxation's optimum if one was computed.
        """
        standard, rng, x = self._standard, self._rng, x[: len(self._standard.lower)]
        if not (box or self._problem.integer.any()):
            return x, None
        with self._budget.stage("repair"):
            box = box or standard.enclose(standard.lower, standard.upper)
            style = ("far", "adaptive")[int(rng.random() < 0.3)]
            relaxed = self._ipopt.polish(
                self._domain.enter(x, box, rng), box, style, bool(rng.random() < 0.3), rough=dives
            )
            allowed = DIVE_SHARE * min(self._budget.limit, 100) if dives else 0.0
            x = dive(standard, self._ipopt, relaxed, box, rng, self._incumbents.cutoff, allowed)
            if dives and not is_integral(standard, x):
                limits = Limits(min(1.0, self._budget.left / 10), nodes=20, gap=0.05)
                integral = self._backend.solve(nearest_integral(standard, box, x), limits).x
                x = x if integral is None else np.where(self._problem.integer, integral[: len(x)], x)
            return x, relaxed.x
