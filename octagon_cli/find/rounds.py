"""Finish a finder's round: solve an approximation's MIO, repair its answer, and learn cuts from both points."""

import math
from dataclasses import replace

import numpy as np

from octagon_cli.approximate.approximation import Approximation
from octagon_cli.arrays import Array, Random
from octagon_cli.engine.heuristic import solve_small
from octagon_cli.mio.backend import Answer, Backend, Limits
from octagon_cli.mio.discrete import cut_off
from octagon_cli.mio.relaxation import soften
from octagon_cli.mio.scaling import equilibrated
from octagon_cli.mio.tangents import Tangents
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.lifting import Lifted
from octagon_cli.presolve.propagation import Box
from octagon_cli.repair.interface import Repair
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.point import GAIN, Point
from octagon_cli.tuning import CUT_OFF


class Rounds:
    """This class holds the steps that finders share, and remembers the integer assignments that they have tried."""

    def __init__(
        self,
        lifted: Lifted,
        tangents: Tangents,
        repairer: Repair,
        backend: Backend,
        incumbents: Incumbents,
        budget: Budget,
        events: Events,
        rng: Random,
        dives: bool,
    ) -> None:
        """Without `dives`, relaxed integers are simply rounded, since an exact MIO chooses them better."""
        self._lifted, self._standard, self._tangents, self._repairer = lifted, lifted.standard, tangents, repairer
        self._backend, self._incumbents, self._budget, self._events = backend, incumbents, budget, events
        self._rng, self._dives, self._integer = rng, dives, lifted.standard.integer
        self.tried: dict[bytes, Array] = {}  # points whose integer assignment has been tried
        self.fresh: list[Point] = []  # feasible points found far from any walk

    def limits(self, nodes: int, share: float, **more: float) -> Limits:
        """Return the limits of one MIO, with a new seed.

        Nodes are the real limit, as they repeat from run to run. The share of the time limit is a backstop.
        """
        seconds = min(share * self._budget.limit, 0.8 * self._budget.left)
        return replace(Limits(seconds, nodes, 1e-4, seed=int(self._rng.integers(2**30))), **more)  # type: ignore[arg-type]

    def centre(self, point: Point | None) -> Array:
        """Return the values of all lifted columns at the point, or at the model's start if there is none."""
        return self._lifted.at(point.x if point else self._standard.start)

    def cut_off_tried(self, mio: Mio, most: int = CUT_OFF) -> None:
        """Add no-good cuts for the latest tried assignments that lie in the MIO's box, up to `most` of them."""
        if self.tried:
            integer, X = self._integer, np.array(list(self.tried.values())[-2000:])
            lower, upper = np.array(mio.lower[: len(integer)]), np.array(mio.upper[: len(integer)])
            within = ((lower <= X) & (upper >= X))[:, integer].all(axis=1)
            for x in X[within][-most:]:
                cut_off(mio, self._standard, x)

    def solve(self, mio: Mio, limits: Limits, small: float = 0.0) -> Answer:
        """Solve the MIO with the back end, or with the engine if `small` allows that some work.

        A MIO that is too large for the engine goes to the back end all the same.
        """
        return (solve_small(mio, limits, small, self._budget) if small else None) or self._backend.solve(mio, limits)

    def softened(self, mio: Mio, limits: Limits, small: float = 0.0) -> Answer:
        """Solve the MIO rescaled, and with penalised slack on its nonlinear rows, to get an answer at any price.

        If that fails while no feasible point is known, the linear rows get slack too.
        """
        scaled, units = equilibrated(mio)
        for linear in (False,) if self._incumbents.incumbent else (False, True):
            soft = scaled.copy()
            soften(soft, self._lifted, linear)
            seconds = min(limits.seconds, self._budget.left / 2)
            answer = self.solve(soft, replace(limits, cutoff=math.inf, gap=0.01, nodes=100, seconds=seconds), small)
            if answer.x is not None:
                return replace(answer, x=answer.x[: len(units)] * units)
        return answer

    def remember(self, point: Point, far: bool = False) -> None:
        """Mark the point's assignment as tried, and add tangents there. A walk may begin at a feasible `far` point."""
        if far and point.feasible:
            self.fresh.append(point)
        self._mark_tried(point.x)
        if point.violation < math.inf:
            self._tangents.add(self.centre(point))

    def _mark_tried(self, x: Array) -> None:
        if self._integer.any():
            self.tried[(x[self._integer] + 0.0).tobytes()] = x

    def repair(self, x: Array, source: str) -> Point:
        """Repair x, and remember and return the resulting point."""
        point = self._repairer.repair(x, source)
        self.remember(point)
        return point

    def start(self, x: Array, source: str, first: bool, face: Box | None) -> None:
        """Solve locally from x with the integers relaxed, on the `face` if one is given, and then round and repair."""
        x, relaxed = self._repairer.rounded(x, self._dives, face)
        point = self._repairer.repair(x, source)
        if first and relaxed is not None:  # cuts at the relaxation's optimum carry its bound into the MIO
            self._tangents.add(self._lifted.at(relaxed))
        self.remember(point, far=True)
        self._events.log("start", point)

    def dive(self, point: Point, box: tuple[Array, Array]) -> Point:
        """Relax the integers that the box leaves free, round them anew, and return the repaired point."""
        within = self._standard.enclose(box[0][: len(point.x)], box[1][: len(point.x)])
        found = self.repair(self._repairer.rounded(point.x, self._dives, within)[0], "neighbourhood dive")
        self._events.log("dive", found)
        return found

    def unrepaired(self, approximation: Approximation, answer: Answer, source: str) -> Point | None:
        """Return the answer as a point if it promises no new best and a walk can go on from it as it is; else None.

        A walk can if the MIO gave the point's true value, or if only cuts stand between the two. A point of the second
        kind is marked feasible for the walk's sake, but is no incumbent.
        """
        best = self._incumbents.value
        tie = GAIN * max(1.0, abs(best))
        if answer.x is None or not answer.objective >= best - tie:
            return None
        point = self._incumbents.offer(answer.x, source)
        if approximation.open and not (point.feasible and abs(answer.objective - point.value) <= tie):
            return None
        self._tangents.separate(answer.x, 1e-5)
        self._mark_tried(point.x)
        return point if point.feasible else Point(point.x, answer.objective, 0.0, True, 0.0)

    def finish(self, kind: str, approximation: Approximation, answer: Answer, source: str) -> Point | None:
        """Add cuts at the MIO's answer, repair it and log the round. Return the point, or None if the MIO gave none."""
        point = None
        if answer.x is not None:
            self._tangents.separate(answer.x)
            point = self._repairer.repair(answer.x, source, answer.objective)
            self.remember(point, far=kind != "near")
            if not self._incumbents.incumbent and approximation.open and self._integer.any():
                x = self._repairer.rounded(answer.x, self._dives)[0]
                point = min(point, self._repairer.repair(x, source, answer.objective))
        self._events.log(kind, point, answer.objective, len(approximation.trees), approximation.leaves)
        return point
