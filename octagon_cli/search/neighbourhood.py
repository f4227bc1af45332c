"""Rounds on a small box about a good point, for when the whole MIO is too coarse or too hard."""

import math
from dataclasses import dataclass, replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.backend import Answer
from octagon_cli.mio.discrete import keep_away, keep_near
from octagon_cli.mio.relaxation import open_terms
from octagon_cli.presolve.standard import provisional
from octagon_cli.repair.point import Point
from octagon_cli.search.approximation import Approximation
from octagon_cli.search.neighbours import Neighbours
from octagon_cli.search.rounds import Rounds
from octagon_cli.search.sharing import Share

LEAVES = 16
MOST_TREES = 150  # the terms with the narrowest boxes beyond these are linearised
NODES = 200
WORK = 0.05  # a neighbourhood's size is steered toward a MIO of this much work; twice that if the MIO is exact
ATTEMPTS = 3  # MIOs in one neighbourhood, while they promise a gain that the repair does not deliver
PATIENCE = 12  # rounds without a gain, after which the walk leaves its point
ANEW = 0.3  # chance that it begins anew instead
SHAKE = 0.7  # spread of the logarithm of the costs by which it leaves

# How the open terms are modelled, and each model's weight.
MODELS = {
    "bands": 0.7,  # trees with their bands: hopeful
    "planes": 0.7,  # trees with little band: unbiased
    "tangents": 1.0,  # the descent's linear step
    "steps": 1.0,  # the same, with few integers changed, wherever they are
    "dive": 1.0,  # no MIO: the free integers relaxed, and rounded anew
}
LINEAR = ("tangents", "steps")


@dataclass
class Kind:
    model: str
    share: Share
    size: float  # how many variables are set free
    leaves: float = LEAVES


class Neighbourhoods:
    def __init__(self, rounds: Rounds, nonconvex: bool) -> None:
        self._rounds, self._shop, self._run = rounds, rounds.shop, rounds.shop.run
        standard, formulas = self._run.standard, nonconvex and not self._run.problem.calls
        self._neighbours = Neighbours(standard, self._run.rng)
        self._discrete, self._nonconvex = bool(standard.choices.any()), nonconvex
        self._counted = standard.choices if self._discrete else standard.nonlinear
        usable = {
            "planes": nonconvex,
            "tangents": formulas and self._discrete,
            "steps": formulas and self._discrete,
            "dive": formulas and self._discrete and self._run.settings.extra_starts is None,
        }
        size = min(20.0, max(2.0, 0.4 * self._counted.sum()))
        self._kinds = [
            Kind(model, Share(weight), 4 * size if model == "steps" else size)
            for model, weight in MODELS.items()
            if usable.get(model, True)
        ]
        self._orders = {order: Share() for order in (self._neighbours.orders if self._discrete else ("hubs", "walk"))}
        self._walker: Point | None = None
        self._record: Point | None = None
        self._visited: list[float] = []  # values at which walks began or got stuck
        self._failures = 0
        self.exhausted = False

    def _point(self) -> Point:
        """Where the walk stands. It returns to every new best point."""
        best = self._run.best
        assert best
        if self._record is None or self._walker is None or best.improves_on(self._record):
            self._walker, self._record, self._failures = best, best, 0
        return self._walker

    def _bounds(self, kind: Kind, order: str, x: Array, size: float) -> tuple[Array, Array]:
        standard, rng = self._run.standard, self._run.rng
        free = self._neighbours.choose(order, x, self._counted, round(size))
        lower, upper = standard.lower, standard.upper
        if self._nonconvex and kind.model != "dive":
            lower, upper = np.where(standard.unbounded, provisional(lower, upper, x, 3.0), (lower, upper))
            shrinks = rng.random() < (0.4 if self._discrete else 0.6)
            inner = 10 ** rng.uniform(-3 if self._run.problem.calls else -1.3, -0.3) if shrinks else 1.0
            share = np.where(free, inner, inner * rng.choice([0.1, 0.3, 1.0]))
            radius = share * np.where(share < 1, np.minimum(upper - lower, 20 * np.maximum(1, np.abs(x))), np.inf)
            radius = np.where(standard.nonlinear, np.where(standard.problem.integer, np.ceil(radius), radius), np.inf)
            lower, upper = np.maximum(lower, x - radius), np.minimum(upper, x + radius)
        fixed = ~free & (standard.problem.integer | (standard.switched & (x == 0)))
        return np.where(fixed, x, lower), np.where(fixed, x, upper)

    def _approximate(self, kind: Kind, box: tuple[Array, Array], point: Point) -> Approximation:
        centre = self._rounds.centre(point)
        terms = [term for term in open_terms(self._shop.lifted, *box) if not term.form.call]
        width = np.nan_to_num((box[1] - box[0]) / np.maximum(1.0, np.abs(centre))).tolist()
        terms.sort(key=lambda term: -min(width[k] for k in term.inputs))
        self._shop.learner.permute()
        return Approximation(
            self._shop, box, centre, round(kind.leaves), set(terms[0 if kind.model in LINEAR else MOST_TREES :])
        )

    def _resize(self, kind: Kind, work: float, target: float) -> None:
        factor = 0.8 if work > target else 1.1 if work > target / 4 else 1.25
        kind.size = min(max(2.0, kind.size * factor), float(self._counted.sum()))
        kind.leaves = min(max(4.0, kind.leaves * (0.5 if work > 3 * target else factor)), 2 * LEAVES)

    def _solve(self, kind: Kind, approximation: Approximation, point: Point, leave: bool) -> Answer:
        rounds = self._rounds
        mio = approximation.mio(band=0.1 if kind.model == "planes" else 1.0, spread=5)
        rounds.cut_off_tried(mio)
        if leave:
            keep_away(mio, self._run.standard, point.x, self._run.rng.uniform(0.1, 0.3))
            mio.cost = {k: w * math.exp(self._run.rng.normal(0, SHAKE)) for k, w in mio.cost.items()}
        elif kind.model == "steps":
            keep_near(mio, self._run.standard, point.x, int(self._run.rng.choice([2, 4, 4, 6])))
        hopeful = kind.model == "bands" and not approximation.linearised  # its MIO is nearly a relaxation
        bounded = (hopeful or not approximation.open) and point.feasible and not leave
        limits = rounds.limits(
            NODES, 0.05, cutoff=point.value - 1e-5 * max(1.0, abs(point.value)) if bounded else math.inf
        )
        if not point.feasible:
            return rounds.softened(mio, limits)
        answer = self._run.solve(mio, replace(limits, gap=0.05) if leave else limits)
        if answer.x is None and kind.model in (*LINEAR, "planes"):
            return replace(rounds.softened(mio, limits), work=answer.work)
        return answer

    def _round(self, kind: Kind, order: str, point: Point, leave: bool) -> Point | None:
        rounds, run, before = self._rounds, self._run, self._rounds.work
        size = kind.size * (1.15 ** min(self._failures - PATIENCE + 1, 10) if leave else 1)
        box = self._shop.lifted.tighten(*self._bounds(kind, order, point.x, size))
        run.work += 2e-3 + 5e-4 * len(self._shop.lifted.propagator.tape.steps)
        if box is None:
            self._resize(kind, 0.0, WORK)
            return None
        if kind.model == "dive":
            found = rounds.dive(point, box)
            self._resize(kind, rounds.work - before, 4 * WORK)
            return found
        approximation, points = self._approximate(kind, box, point), []
        source = "tree neighbourhood" if approximation.trees else "linear neighbourhood"
        for attempt in range(ATTEMPTS):
            answer = self._solve(kind, approximation, point, leave)
            if attempt == 0 and not leave:
                self._resize(kind, answer.work, WORK if self._nonconvex else 2 * WORK)
            latest = rounds.finish("near", approximation, answer, source)
            if latest is None or answer.x is None:
                break
            points.append(latest)
            promised = answer.objective < point.value - 1e-4 * max(1.0, abs(point.value))
            if (
                latest.improves_on(point)
                or not promised
                or rounds.work - before > 6 * WORK
                or not self._discrete
                or leave
            ):
                break
            if kind.model == "tangents" and latest.violation < math.inf:
                approximation = self._approximate(kind, box, latest)
            else:
                approximation.refine(answer.x, LEAVES // 3)
        return min(points, default=None)

    def _move_on(self, point: Point) -> None:
        """The walk is stuck. It begins anew at a point from other rounds, or goes on to leave this one or the best."""
        fresh, draw = self._rounds.fresh, self._run.rng.random()
        self._visited.append(point.value)
        fresh[:] = [p for p in fresh if not np.isclose(p.value, self._visited, rtol=1e-6).any()]
        if fresh and draw < ANEW:
            self._walker, self._failures = min(fresh), 0
            self._visited.append(self._walker.value)
        elif draw > 0.6:
            self._walker = self._record

    def step(self) -> None:
        point, before = self._point(), self._rounds.work
        kind = min(self._kinds, key=lambda kind: kind.share.claim)
        order = min(self._orders, key=lambda order: self._orders[order].claim + 0.05 * self._run.rng.random())
        leave = self._failures >= PATIENCE and kind.model not in ("dive", "steps")
        found = self._round(kind, order, point, leave)
        gained = found is not None and found.improves_on(point)
        for share in (kind.share, self._orders[order]):
            share.charge(self._rounds.work - before, gained)
        self._failures += 1
        if found and (gained or (leave and found.feasible >= point.feasible and point.improves_on(found))):
            self._walker, self._failures = found, 0
        elif self._failures == PATIENCE:
            self._move_on(point)
