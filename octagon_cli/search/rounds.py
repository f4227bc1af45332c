"""The end of every round: solve an approximation's MIO, repair its answer, and learn cuts from both points."""

from dataclasses import dataclass, field, replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.backend import Answer, Limits
from octagon_cli.mio.discrete import cut_off
from octagon_cli.mio.relaxation import soften
from octagon_cli.mio.scaling import equilibrated
from octagon_cli.model.linear import Mio
from octagon_cli.repair.point import Point
from octagon_cli.search.approximation import Approximation, Workshop
from octagon_cli.search.repairing import Repairer

CUT_OFF = 60  # most assignments cut off in one MIO


@dataclass(frozen=True)
class Rounds:
    shop: Workshop
    repairer: Repairer
    tried: dict[bytes, Array] = field(default_factory=dict)  # points whose integer assignment has been repaired
    fresh: list[Point] = field(default_factory=list)  # feasible points found far from any walk

    @property
    def work(self) -> float:
        """Estimated seconds so far. Unlike the clock, it is the same in every run with one seed."""
        run = self.shop.run
        return run.work + run.backend.work + self.repairer.work

    def limits(self, nodes: int, share: float, **more: float) -> Limits:
        """Nodes are the real limit, as they repeat from run to run. The share of the time limit is a backstop."""
        run = self.shop.run
        seconds = min(share * min(run.settings.time_limit, 1e6), 0.8 * run.left)
        return replace(Limits(seconds, nodes, 1e-4, seed=int(run.rng.integers(2**30))), **more)  # type: ignore[arg-type]

    def centre(self, point: Point | None) -> Array:
        """The columns at a point, or at the start."""
        return self.shop.lifted.at(point.x if point else self.shop.run.standard.start)

    def cut_off_tried(self, mio: Mio) -> None:
        standard = self.shop.run.standard
        if self.tried:
            integer, X = standard.problem.integer, np.array(list(self.tried.values())[-2000:])
            lower, upper = np.array(mio.lower[: len(integer)]), np.array(mio.upper[: len(integer)])
            within = ((lower <= X) & (upper >= X))[:, integer].all(axis=1)
            for x in X[within][-CUT_OFF:]:
                cut_off(mio, standard, x)

    def softened(self, mio: Mio, limits: Limits) -> Answer:
        """An answer at any price: rescaled, and with penalised slack. Until a point is known, on linear rows too."""
        run, (scaled, units) = self.shop.run, equilibrated(mio)
        for linear in (False,) if run.incumbent else (False, True):
            soft = scaled.copy()
            soften(soft, self.shop.lifted, linear)
            seconds = min(limits.seconds, run.left / 2)
            answer = run.solve(soft, replace(limits, cutoff=np.inf, gap=0.01, nodes=100, seconds=seconds))
            if answer.x is not None:
                return replace(answer, x=answer.x[: len(units)] * units)
        return answer

    def remember(self, point: Point, far: bool = False) -> None:
        if far and point.feasible:
            self.fresh.append(point)
        integer = self.shop.run.standard.problem.integer
        if integer.any():
            self.tried[(point.x[integer] + 0.0).tobytes()] = point.x
        if point.violation < np.inf:
            self.shop.tangents.add(self.centre(point))

    def dive(self, point: Point, box: tuple[Array, Array]) -> Point:
        """Relax the integers that the box leaves free, and round them anew."""
        standard, n = self.shop.run.standard, len(point.x)
        within = standard.propagator.enclose(box[0][:n], box[1][:n])
        found = self.repairer.repair(point.x, "neighbourhood dive", relax=True, box=within)
        self.remember(found)
        self.shop.run.log("dive", 0, 0, np.inf, found)
        return found

    def finish(self, kind: str, approximation: Approximation, answer: Answer, source: str) -> Point | None:
        run, point = self.shop.run, None
        if answer.x is not None:
            self.shop.tangents.separate(answer.x)
            point = self.repairer.repair(answer.x, source, answer.objective)
            self.remember(point, far=kind != "near")
            if not run.incumbent and approximation.open and run.standard.problem.integer.any():
                point = min(point, self.repairer.repair(answer.x, source, answer.objective, relax=True))
        run.log(kind, len(approximation.trees), approximation.leaves, answer.objective, point)
        return point
