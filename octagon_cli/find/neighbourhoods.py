"""Find points by large neighbourhood search, for when the whole MIO is too coarse or too hard.

Each round frees a few related variables of a good point, and solves the MIO of that smaller box. One kind of round uses
local branching (Fischetti and Lodi, 2003).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from octagon_cli import tuning
from octagon_cli.approximate.approximation import Approximation
from octagon_cli.arrays import Array
from octagon_cli.find.interface import FinderContext
from octagon_cli.find.related import RelatedVariables
from octagon_cli.find.walk import Walk
from octagon_cli.mio.backend import Answer
from octagon_cli.mio.discrete import keep_away, keep_near
from octagon_cli.mio.relaxation import open_terms
from octagon_cli.presolve.standard import provisional
from octagon_cli.state import work
from octagon_cli.state.point import Point
from octagon_cli.state.scheduler import Share

GROWTH_WHILE_STUCK = 1.15  # a neighbourhood grows by this factor with each try to leave the walk's point


@dataclass(frozen=True)
class Model:
    """This record says how the open terms of a neighbourhood are modelled, and with what weight it is tried."""

    weight: float
    band: float | None = None  # the share of their bands that trees keep; None for tangents in place of trees
    relinearises: bool = False  # a second attempt takes its tangents at the first one's point
    local_branching: bool = False  # few integers change, wherever they are
    dives: bool = False  # no MIO: the free integers are relaxed, and rounded anew

    @property
    def relaxes(self) -> bool:
        """This is true if the trees keep their full bands, so that the MIO is nearly a relaxation."""
        return self.band == 1

    @property
    def is_dear(self) -> bool:
        """This is true if a round trains trees or dives, which costs more than a MIO of tangents."""
        return self.band is not None or self.dives

    @property
    def can_leave(self) -> bool:
        """This is true if a round of this model can force the walk away from its point."""
        return not (self.dives or self.local_branching)


MODELS = (
    Model(0.7, band=1.0),  # full bands, which are optimistic
    Model(0.7, band=0.1),  # narrow bands, which are nearly unbiased
    Model(2.0, relinearises=True),  # the descent's linear step
    Model(1.5, local_branching=True),
    Model(0.7, dives=True),
)


@dataclass
class Kind:
    """A kind of neighbourhood is a model together with its share of the work and its adaptive sizes."""

    model: Model
    share: Share
    sizes: dict[str, float]  # how many variables are set free, in each order of related variables
    leaves: float = tuning.NEAR_LEAVES


class Neighbourhoods:
    """This finder solves small MIOs about the point of a walk, and sizes them toward a fixed amount of work."""

    delay = 0.05
    ready = True

    def __init__(self, context: FinderContext) -> None:
        self._standard, self._lifted, self._rng = context.standard, context.lifted, context.rng
        self._rounds, self._approximator = context.rounds, context.approximator
        self._budget, self._incumbents, standard = context.budget, context.incumbents, context.standard
        self._related, self._calls = RelatedVariables(standard, context.rng), bool(standard.functions)
        self._discrete, self._nonconvex = bool(standard.choices.any()), self._calls or context.tree_terms > 0
        self._counted = standard.choices if self._discrete else standard.nonlinear
        self.weight = 8.0 if standard.discrete else 1.0 * self._nonconvex
        linearises = self._nonconvex and self._discrete and not self._calls  # whether kinds without trees apply
        dives = context.settings.extra_starts is None
        size, setup = min(20.0, max(2.0, 0.4 * self._counted.sum())), work.reformulation(standard.propagator.tape.size)
        self._orders = {order: Share() for order in (self._related.orders if self._discrete else ("hubs", "walk"))}
        wait_for_tangents = tuning.DEAR_KINDS * linearises * setup
        self._kinds = [
            Kind(
                model,
                Share(model.weight, virtual_time=wait_for_tangents if model.is_dear else 0.0),
                dict.fromkeys(self._orders, 4 * size if model.local_branching else size),
            )
            for model in MODELS
            if model.relaxes or (self._nonconvex if model.band else linearises and (dives or not model.dives))
        ]
        self._target = tuning.NEAR_MIO_WORK + 0.2 * setup
        self._walk = Walk(standard.integer, context.rounds.fresh, context.rng)

    def _bounds(self, kind: Kind, order: str, x: Array, size: float) -> tuple[Array, Array]:
        """Return the bounds of a neighbourhood of x, in which about `size` related variables are free.

        The other integers are fixed. In a nonconvex model, the ranges of nonlinear variables may shrink about x too.
        """
        standard, rng = self._standard, self._rng
        free = self._related.choose(order, x, self._counted, round(size))
        free[self._walk.tabu] = False
        lower, upper = standard.lower, standard.upper
        if self._nonconvex and not kind.model.dives:
            lower, upper = np.where(standard.unbounded, provisional(lower, upper, x, 3.0), (lower, upper))
            shrinks = rng.random() < (0.4 if self._discrete else 0.6)
            inner = 10 ** rng.uniform(-3 if self._calls else -1.3, -0.3) if shrinks else 1.0
            share = np.where(free, inner, inner * rng.choice([0.1, 0.3, 1.0]))
            radius = share * np.where(share < 1, np.minimum(upper - lower, 20 * np.maximum(1, np.abs(x))), np.inf)
            radius = np.where(standard.nonlinear, np.where(standard.integer, np.ceil(radius), radius), np.inf)
            lower, upper = np.maximum(lower, x - radius), np.minimum(upper, x + radius)
        fixed = ~free & (standard.integer | (standard.switched & (x == 0)))
        return np.where(fixed, x, lower), np.where(fixed, x, upper)

    def _approximate(self, kind: Kind, box: tuple[Array, Array], point: Point) -> Approximation:
        """Model the box's open terms: the widest by trees if the kind has trees, the rest by tangents at the point."""
        centre = self._rounds.centre(point)
        every = open_terms(self._lifted, *box)
        terms = [term for term in every if not term.form.call]
        width = np.nan_to_num((box[1] - box[0]) / np.maximum(1.0, np.abs(centre))).tolist()
        terms.sort(key=lambda term: -min(width[k] for k in term.inputs))
        self._approximator.permute()
        linearised = set(terms[tuning.MOST_TREES if kind.model.band else 0 :])
        return self._approximator.approximate(box, every, centre, round(kind.leaves), linearised)

    def _resize(self, kind: Kind, order: str, spent: float, target: float) -> None:
        """Shrink the kind's neighbourhoods and trees if a round spent more than the target, and otherwise grow them."""
        factor = 0.8 if spent > target else 1.1 if spent > target / 4 else 1.25
        for each, size in kind.sizes.items():  # the other orders follow some of the way
            kind.sizes[each] = min(max(2.0, size * factor ** (1 if each == order else 0.3)), float(self._counted.sum()))
        kind.leaves = min(max(4.0, kind.leaves * (0.5 if spent > 3 * target else factor)), 2 * tuning.NEAR_LEAVES)

    def _solve(self, kind: Kind, approximation: Approximation, point: Point, threshold: float) -> Answer:
        """Build and solve the MIO of a neighbourhood. If the walk is stuck, the answer is forced away from the point.

        The threshold serves as a cutoff only where the MIO is exact or nearly a relaxation.
        """
        rounds, leave, allowed = self._rounds, self._must_leave(kind), tuning.OVERRUN * self._target
        mio = approximation.mio(band=kind.model.band or 1.0, spread=5, cuts=tuning.NEAR_CUTS)
        rounds.cut_off_tried(mio, tuning.NEAR_CUT_OFF)
        if leave:
            keep_away(mio, self._standard, point.x, self._rng.uniform(0.1, 0.3))
            mio.cost = {k: w * math.exp(self._rng.normal(0, tuning.SHAKE)) for k, w in mio.cost.items()}
        elif kind.model.local_branching:
            keep_near(mio, self._standard, point.x, int(self._rng.choice([2, 4, 4, 6])))
        nearly_a_relaxation = kind.model.relaxes and not approximation.linearised
        has_cutoff = (nearly_a_relaxation or not approximation.open) and point.feasible and not leave
        limits = rounds.limits(
            tuning.NEAR_NODES, 0.02 if point.feasible else 0.05, cutoff=threshold if has_cutoff else math.inf
        )
        if not point.feasible:
            return rounds.softened(mio, limits, allowed)
        answer = rounds.solve(mio, replace(limits, gap=0.05) if leave else limits, allowed)
        if answer.x is None and not kind.model.relaxes and not has_cutoff and self._rng.random() < tuning.SOFTENED:
            return replace(rounds.softened(mio, limits, allowed), work=answer.work)
        return answer

    def _must_leave(self, kind: Kind) -> bool:
        """Return whether a round of this kind is to leave the walk's point, because the walk is stuck there."""
        return bool(self._walk.stuck) and kind.model.can_leave

    def _round(self, kind: Kind, order: str, point: Point, threshold: float) -> Point | None:
        """Search one neighbourhood of the point, and return the best point that it gives, or None.

        While the MIO promises a gain that the repair does not deliver, it is refined and solved again.
        """
        rounds, budget, before, leave = self._rounds, self._budget, self._budget.work, self._must_leave(kind)
        tries_to_leave = min(self._walk.stuck, 10) if leave else 0
        size = kind.sizes[order] * GROWTH_WHILE_STUCK**tries_to_leave
        box = self._lifted.tighten(*self._bounds(kind, order, point.x, size))
        budget.spend(4 * work.ROUND + work.tightening(4 * len(self._lifted.nodes)))
        if box is None:
            self._resize(kind, order, 0.0, self._target)
            return None
        if kind.model.dives:
            found = rounds.dive(point, box)
            self._resize(kind, order, budget.work - before, tuning.ROUND_WORK)
            return found
        approximation, points = self._approximate(kind, box, point), []
        source = "tree neighbourhood" if approximation.trees else "linear neighbourhood"
        for attempt in range(tuning.ATTEMPTS):
            answer = self._solve(kind, approximation, point, threshold)
            if attempt == 0 and not leave:
                self._resize(kind, order, answer.work, self._target)
            if not leave and (unrepaired := rounds.unrepaired(approximation, answer, source)):
                return unrepaired
            latest = rounds.finish("near", approximation, answer, source)
            if latest is None or answer.x is None:
                break
            points.append(latest)
            promised = answer.objective < point.value - 1e-4 * max(1.0, abs(point.value))
            accepted = latest.improves_on(point) or (latest.feasible and latest.value <= threshold)
            was_misled = promised and not accepted  # so a better model of the same box may deliver the gain
            may_retry = self._discrete and not leave and budget.work - before <= tuning.ROUND_WORK
            if not (was_misled and may_retry):
                break
            if kind.model.relinearises and latest.violation < math.inf:
                approximation = self._approximate(kind, box, latest)
            else:
                approximation.refine(answer.x, tuning.NEAR_LEAVES // 3)
        return min(points, default=None)

    def step(self) -> None:
        """Search one neighbourhood, of the kind and order whose virtual times are least, and move the walk."""
        walk, before = self._walk, self._budget.work
        assert self._incumbents.best
        walk.follow(self._incumbents.best)
        kind = min(self._kinds, key=lambda kind: kind.share.virtual_time)
        order = min(self._orders, key=lambda order: self._orders[order].virtual_time + 0.05 * self._rng.random())
        threshold, leave = walk.threshold(), self._must_leave(kind)
        found = self._round(kind, order, walk.point, threshold)
        gained = walk.move(found, threshold, leave, self._budget.work - before)
        for share in (kind.share, self._orders[order]):
            share.charge(self._budget.work - before, gained)
