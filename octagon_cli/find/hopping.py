"""Find points by basin hopping (Wales and Doye, 1997) on an augmented Lagrangian.

Its local solves cost a fraction of Ipopt's, and their soft rows let a point pass the barriers between basins.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array, Random
from octagon_cli.find.interface import FinderContext
from octagon_cli.find.lagrangian import Lagrangian
from octagon_cli.find.related import RelatedVariables
from octagon_cli.presolve.elimination import Reduced, reduced_space
from octagon_cli.presolve.standard import Standard
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.state.point import Point
from octagon_cli.state.scheduler import Share

SOURCE = "basin hopping"
NEARLY = 5e-3  # weighted violation at which a point may be worth a polish
SAME = 1e-4  # relative difference within which two estimates are of one basin
CREDIT_FOR_BEST, CREDIT_FOR_RIVAL = 4.0, 0.5  # trials' worth of work that a new basin earns, if it beats or only rivals


class Basin(NamedTuple):
    """A basin is the end of one local solve, before any polish."""

    x: Array
    estimate: float  # the objective's estimate; ∞ if the rows do not nearly hold


def _is_below(estimate: float, value: float, share: float) -> bool:
    """Return whether the estimate is below the value by that relative margin. The margin may be negative."""
    return estimate + share * max(1.0, abs(estimate)) < value


def _rivals(estimate: float, best: float) -> bool:
    """Return whether the estimate is below the best value, or not far above it."""
    return _is_below(estimate, best, -tuning.RIVAL)


class _Space:
    """This is the local solver for one choice of variables: all of them, or those that no equality defines."""

    def __init__(self, standard: Standard, reduced: Reduced, budget: Budget, rng: Random) -> None:
        self._standard, self._budget, self._rng = standard, budget, rng
        self._tape, least, most, self._restore = reduced
        self._lagrangian = Lagrangian(self._tape, least, most, standard.integer)
        self._evaluation = work.lagrangian(self._tape.size, len(self._tape.variables), self._lagrangian.functions)
        self._box: Array | None = None

    def _rescale(self, box: Array) -> None:
        """Take each variable's width in the box as its unit, and weight each root to a gradient of about length 1."""
        tape, rng, (lower, centre, upper) = self._tape, self._rng, box
        X = centre + 0.5 * (rng.uniform(lower, upper, (16, len(lower))) - centre)
        step = rng.choice([-1e-6, 1e-6], X.shape) * (upper - lower)
        slopes = np.sqrt(np.mean(np.nan_to_num(tape.values(X + step) - tape.values(X)) ** 2, axis=0)) / 1e-6
        units = np.where(upper - lower > 1e-9, 2.0 ** np.round(np.log2(upper - lower)), 1.0)
        self._lagrangian.rescale(units[tape.variables], 1 / np.where((slopes > 1e-9) & (slopes < 1e150), slopes, 1.0))
        self._box = box
        self._budget.spend(work.ROUND + 50 * self._evaluation)

    def descend(self, x: Array, box: Array, rho: float, cutoff: float) -> Basin:
        """Solve locally from x, which is overwritten, with the first penalty `rho`, and return the basin reached.

        The box only sets the scaling. The solve ends early once its estimate passes the cutoff.
        """
        if box is not self._box:
            self._rescale(box)
        standard, variables, lagrangian = self._standard, self._tape.variables, self._lagrangian
        before, mu = lagrangian.evaluations, 10 ** self._rng.uniform(*tuning.INTEGER_PENALTY)
        ends = standard.lower[variables], standard.upper[variables]
        x[variables], estimate = lagrangian.solve(x[variables], *ends, rho, mu, cutoff, tuning.HOP_EVALUATIONS)
        self._budget.spend(work.HOP + (lagrangian.evaluations - before) * self._evaluation)
        return Basin(self._restore(x), estimate if lagrangian.violation < NEARLY else math.inf)


class BasinHopping:
    """This finder perturbs a point, solves locally, and moves to the new basin if that is no worse.

    It runs on a credit of work, which only basins that rival the best point renew.
    """

    delay = 0.05

    def __init__(self, context: FinderContext) -> None:
        self._standard = standard = context.standard
        self._rng, self._budget, self._rounds = context.rng, context.budget, context.rounds
        self._incumbents, self._events = context.incumbents, context.events
        plain = not (standard.functions or standard.switched.any()) and context.settings.extra_starts is None
        applies = plain and context.tree_terms and (standard.nonlinear & ~standard.integer).any()
        self.weight = tuning.HOPPING_WEIGHT[standard.discrete] * bool(applies)
        self._walker, self._box = Basin(standard.start, math.inf), np.empty(0)
        self._record: Point | None = None
        self._seen: list[float] = []  # the estimates that rivalled the best point
        self._failures, self._credit = tuning.HOP_PATIENCE, tuning.HOP_TRIAL

    @property
    def ready(self) -> bool:
        return self._credit >= 0

    @cached_property
    def _ways(self) -> dict[tuple[_Space, float], Share]:
        """Each pair of a space and a first penalty has its own share of the hops."""
        standard, budget = self._standard, self._budget
        budget.spend(work.reformulation(standard.propagator.tape.size) / 2)
        spaces = [Reduced.whole(standard), *filter(None, [reduced_space(standard)])]
        solvers = [_Space(standard, space, budget, self._rng) for space in spaces]
        return {(solver, rho): Share() for rho in tuning.PENALTIES for solver in solvers}

    @cached_property
    def _related(self) -> RelatedVariables:
        return RelatedVariables(self._standard, self._rng)

    def _begin(self, best: Point | None, anew: bool) -> None:
        """Begin a walk in a new box: at the best point, or at a random one if `anew` is set or there is no best."""
        standard, centre = self._standard, best.x if best else self._standard.start
        reach = 10 ** self._rng.uniform(0.3, 1.3) * np.maximum(1.0, np.abs(centre))
        self._box = np.clip([centre - reach, centre, centre + reach], standard.lower, standard.upper)
        self._walker = Basin(best.x, best.value) if best and not anew else Basin(self._random(), math.inf)
        self._record, self._failures = best, 0

    def _random(self) -> Array:
        return np.asarray(self._box[0] + self._rng.random(len(self._box[0])) * (self._box[2] - self._box[0]))

    def _shaken(self, x: Array) -> Array:
        """Return x with a few variables drawn anew, related or not, or with all moved towards a random point."""
        rng, draw, nonlinear = self._rng, self._rng.random(), self._standard.nonlinear
        share = 10 ** rng.uniform(-1.5, -0.2)
        moves: Array | float = share
        if draw < 0.3:
            moves = rng.random(len(x)) < max(share, 1.5 / len(x))
        elif draw < 0.55:
            moves = self._related.choose("walk", x, nonlinear, max(1, round(share * nonlinear.sum())))
        elif draw > 1 - tuning.FAR_HOPS:
            moves = 1.0
        return np.asarray(x + moves * (self._random() - x))

    def _judged(self, basin: Basin) -> Basin:
        """Return the basin, polished if it is new and may beat the best point.

        A basin that rivals the best point earns the finder more work, if it is new or a gain.
        """
        estimate, best = basin.estimate, self._incumbents.value
        near = SAME * max(1.0, abs(estimate))
        if not _rivals(estimate, best):
            return basin
        if any(abs(estimate - old) < near for old in self._seen):
            self._credit += tuning.HOP_TRIAL * _is_below(estimate, self._walker.estimate, SAME)
            return basin
        self._seen = [estimate, *self._seen[:200]]
        if estimate < best + near:
            point = self._rounds.repair(basin.x, SOURCE)
            self._events.log("hop", point)
            basin = Basin(point.x, point.value if point.feasible else math.inf)
        if _rivals(basin.estimate, best):
            is_best = _is_below(basin.estimate, best, SAME)
            self._credit += tuning.HOP_TRIAL * (CREDIT_FOR_BEST if is_best else CREDIT_FOR_RIVAL)
        return basin

    def _hop(self) -> None:
        """Make one hop, first beginning a new walk if the best point has improved or this walk has stalled."""
        best, before = self._incumbents.incumbent, self._budget.work
        if best and (self._record is None or best.improves_on(self._record)):
            self._begin(best, anew=False)
        elif self._failures >= tuning.HOP_PATIENCE:
            self._begin(best, anew=self._rng.random() < 0.7)
        walker, ((space, rho), share) = self._walker, min(self._ways.items(), key=lambda entry: entry[1].virtual_time)
        cutoff = max(walker.estimate, self._incumbents.value + tuning.RIVAL * max(1.0, abs(self._incumbents.value)))
        rho *= 10 ** self._rng.uniform(-0.5, 0.5)
        basin = self._judged(space.descend(self._shaken(walker.x), self._box, rho, cutoff))
        gained = _is_below(basin.estimate, walker.estimate, SAME)
        share.charge(self._budget.work - before, gained)
        self._credit -= self._budget.work - before
        self._failures = 0 if gained else self._failures + 1
        if basin.estimate <= walker.estimate:
            self._walker = basin

    def step(self) -> None:
        """Hop for a third of a slice of work."""
        stop = self._budget.work + tuning.SLICE / 3
        with self._budget.stage("repair"):
            while self._budget.work < stop:
                self._hop()
