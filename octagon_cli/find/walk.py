"""Move the centre of the neighbourhoods by iterated local search, whose phases descend or accept worse points."""

from collections import deque
from statistics import median

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array, Random
from octagon_cli.state.point import Point
from octagon_cli.state.scheduler import Share

TIE = 1e-5  # relative difference within which two values are one
BACK_TO_BEST = 0.4  # chance that the next phase sets out from the best point of all, and not from the last phase's


class Walk:
    """The walk holds the point about which neighbourhoods lie, and decides where it goes after each round."""

    def __init__(self, integer: Array, fresh: list[Point], rng: Random) -> None:
        """`fresh` gathers the points of other finders, at which a phase may begin."""
        self._integer, self._fresh, self._rng = integer, fresh, rng
        self.tabu: list[int] = []  # integers that keep the values by which the walk left a point
        self._temperatures = {each: Share(weight) for each, weight in tuning.WALK_HEATS.items()}
        self._temperature, self._failures = 0.0, 0
        self._changes: deque[float] = deque(maxlen=20)
        self._visited: list[float] = []  # values at which phases began or got stuck
        self._record: Point | None = None

    def follow(self, best: Point) -> None:
        """Move the walk to the best point, if that has improved since the last call."""
        if self._record is None or best.improves_on(self._record):
            self._record, self.tabu = best, []
            self._begin(best)

    def _begin(self, point: Point) -> None:
        self.point = self._lowest = point
        self._failures = 0

    @property
    def _patience(self) -> int:
        return tuning.WALK_PATIENCE[self._temperature > 0]

    @property
    def stuck(self) -> int:
        """This counts the rounds in which the walk has been trying to leave its point, the present one included."""
        return max(0, self._failures + 1 - self._patience)

    def threshold(self) -> float:
        """Draw the greatest value to which this round may move.

        It follows Metropolis's rule, at a temperature that is a share of the median change of a move.
        """
        tie = TIE * max(1.0, abs(self.point.value))
        if not self._temperature:
            return self.point.value - tie
        return self.point.value + tie + self._temperature * median(self._changes or [0.0]) * self._rng.exponential()

    def _next_phase(self) -> None:
        """Choose a temperature, and go on from another finder's point, the best point or the last phase's lowest.

        Unless the phase is begun there at once, the walk counts as stuck, so that the next rounds force it away.
        """
        assert self._record
        fresh, draw = self._fresh, self._rng.random()
        self._visited.append(self._lowest.value)
        fresh[:] = [p for p in fresh if not np.isclose(p.value, self._visited, rtol=1e-6).any()]
        self._temperature = min(self._temperatures, key=lambda each: self._temperatures[each].virtual_time)
        self._failures = self._patience
        if fresh and draw < tuning.ANEW:
            self._begin(min(fresh))
            self._visited.append(self.point.value)
            return
        self.point = self._record if draw > 1 - BACK_TO_BEST else self._lowest
        if self._temperature and self._rng.random() < tuning.STAY:
            self._begin(self.point)

    def move(self, found: Point | None, threshold: float, left: bool, work: float) -> bool:
        """Update the walk with what a round found, and return whether that is the best point of this phase.

        `left` says that the round was forced away from the walk's point, so that a worse point is accepted.
        """
        assert self._record
        point, gained = self.point, found is not None and found.improves_on(self._lowest)
        self._temperatures[self._temperature].charge(work, found is not None and found.improves_on(self._record))
        self._failures += 1
        worse = found is not None and found.feasible >= point.feasible and point.improves_on(found)
        if found and point.feasible and not left and (worse or found.improves_on(point)):
            self._changes.append(abs(found.value - point.value))
        if found and (gained or (left and worse)):
            if not gained:
                changed = np.flatnonzero(self._integer & (found.x != point.x))
                self.tabu = self._rng.permutation(changed)[: self._rng.geometric(1 / tuning.TABU_SIZE)].tolist()
            self._begin(found)
        elif self.tabu and self._failures >= tuning.TABU_PATIENCE:
            self.tabu = []
            self._begin(self._lowest)
        elif self._failures == self._patience:
            self._next_phase()
        elif found and found.feasible and found.value <= threshold:
            self.point = found
        return gained
