"""Find points by multistart: local solves from starts that come from no tree MIO."""

import math

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.engine.relaxation import middle
from octagon_cli.find.interface import FinderContext
from octagon_cli.presolve.propagation import Box
from octagon_cli.presolve.standard import provisional


class ExtraStarts:
    """This finder solves locally from the model's start, and then from random points and shaken best points."""

    delay = 0.0

    def __init__(self, context: FinderContext) -> None:
        self._standard = standard = context.standard
        self._rng, self._rounds, self._incumbents = context.rng, context.rounds, context.incumbents
        most, self._count = context.settings.extra_starts, 0
        if most != 0 and not context.tree_terms and standard.integer.any():
            most = 1  # the relaxation is convex, so every start leads to the same point
        self._switched_on = False
        self._most = math.inf if most is None else most
        self.weight = (1.5 if context.tree_terms and not standard.discrete else 1.0) * bool(standard.nonlinear.any())

    @property
    def ready(self) -> bool:
        return self._count < self._most

    def _random(self, centre: Array) -> Array:
        """Return a random point of the box, with its open sides closed about the centre."""
        standard, rng = self._standard, self._rng
        reach = 10 ** rng.uniform(0, 1.5)
        lower, upper = provisional(standard.lower, standard.upper, centre, reach)
        if rng.random() < 0.5:  # wide boxes are mostly far from anything good
            near = reach * np.maximum(1.0, np.abs(centre))
            lower, upper = np.maximum(lower, centre - near), np.minimum(upper, centre + near)
        if not standard.smooth and rng.random() < 0.3:  # a piece may have no more of the box than a corner
            return np.where(rng.random(len(lower)) < 0.5, lower, upper)
        return np.asarray(lower + rng.random(len(lower)) * np.maximum(upper - lower, 0))

    def _shaken(self, x: Array) -> Array:
        """Return x with a few variables drawn anew, or with all of them moved a little."""
        rng = self._rng
        share = 10 ** rng.uniform(-1.5, -0.3)
        moves = rng.random(len(x)) < max(share, 1.5 / len(x)) if rng.random() < 0.5 else share
        return np.asarray(x + moves * (self._random(x) - x))

    def _face(self) -> Box | None:
        """Return the box with one variable held at a bound, or None if propagation finds that empty.

        This reaches optima in thin basins. The more often a variable is used, the likelier it is chosen.
        """
        standard, tape = self._standard, self._standard.propagator.tape
        uses = np.bincount(tape.layout.args, minlength=len(tape.nodes))[tape.variable_slots] ** 2.0
        k = tape.variables[self._rng.choice(len(uses), p=uses / uses.sum())] if uses.any() else 0
        ends = np.array([standard.lower, standard.upper])
        ends[:, k] = ends[self._rng.integers(2), k]
        return standard.tighten(*ends)

    def _all_switched_on(self) -> bool:
        """Try one start with every binary at 1, if intervals allow it, and return whether this call made it.

        A network is often feasible with all its parts. The start is tried once, and only if starts are not capped.
        """
        standard, first, self._switched_on = self._standard, not self._switched_on, True
        binary = standard.integer & (standard.upper - standard.lower == 1)
        if not (first and binary.any() and self._most == math.inf):
            return False
        if box := standard.tighten(np.where(binary, standard.upper, standard.lower), standard.upper):
            self._rounds.start(middle(np.array([box.lower, box.upper])), "polished start", first=False, face=box)
        return box is not None

    def step(self) -> None:
        """Choose the next start, and solve locally from it."""
        standard, best = self._standard, self._incumbents.best
        if self._count == 0 and standard.curved.any() and self._all_switched_on():
            return
        if self._count == 0:
            source, x = "relaxation" if standard.integer.any() else "polished start", standard.start
        elif best and best.violation < math.inf and self._rng.random() < 0.5:
            source, x = "shaken start", self._shaken(best.x)
        else:
            source, x = "random start", self._random(standard.start)
        self._count += 1
        face = self._face() if self._count > 3 and self._rng.random() < tuning.FACE_STARTS else None
        self._rounds.start(x, source, first=self._count == 1, face=face)
