"""Extra starts: local solves that come from no tree MIO."""

import math

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.presolve.standard import provisional
from octagon_cli.search.rounds import Rounds


class ExtraStarts:
    def __init__(self, rounds: Rounds, nonconvex: bool) -> None:
        self._nonconvex = nonconvex
        self._rounds, self._run = rounds, rounds.shop.run
        self._count = 0

    @property
    def exhausted(self) -> bool:
        most = self._run.settings.extra_starts
        most = 1 if most != 0 and not self._nonconvex and self._run.standard.problem.integer.any() else most
        return not self._run.standard.nonlinear.any() or (most is not None and self._count >= most)

    def _random(self, centre: Array) -> Array:
        standard, rng = self._run.standard, self._run.rng
        reach = 10 ** rng.uniform(0, 1.5)
        lower, upper = provisional(standard.lower, standard.upper, centre, reach)
        if rng.random() < 0.5:  # wide boxes are mostly far from anything good
            near = reach * np.maximum(1.0, np.abs(centre))
            lower, upper = np.maximum(lower, centre - near), np.minimum(upper, centre + near)
        return np.asarray(rng.uniform(lower, np.maximum(lower, upper)))

    def _shaken(self, x: Array) -> Array:
        """The point with a few variables drawn anew, or with all of them moved a little."""
        rng = self._run.rng
        share = 10 ** rng.uniform(-1.5, -0.3)
        moves = rng.random(len(x)) < max(share, 1.5 / len(x)) if rng.random() < 0.5 else share
        return np.asarray(x + moves * (self._random(x) - x))

    def step(self) -> None:
        run, standard = self._run, self._run.standard
        if self._count == 0:
            source, x = "relaxation" if standard.problem.integer.any() else "polished start", standard.start
        elif run.best and run.best.violation < math.inf and run.rng.random() < 0.5:
            source, x = "shaken start", self._shaken(run.best.x)
        else:
            source, x = "random start", self._random(standard.start)
        self._count += 1
        repairer, shop = self._rounds.repairer, self._rounds.shop
        point = repairer.repair(x, source, relax=True)
        if self._count == 1 and repairer.relaxed:  # cuts at the relaxation's optimum carry its bound into the MIO
            shop.tangents.add(shop.lifted.at(repairer.relaxed.x))
        self._rounds.remember(point, far=True)
        run.log("start", 0, 0, math.inf, point)
