"""Rounds on a small box about a good point, for when the whole MIO is too coarse or too hard."""

import math
from dataclasses import dataclass

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.relaxation import open_terms
from octagon_cli.presolve.standard import provisional
from octagon_cli.presolve.terms import Term
from octagon_cli.repair.point import Point
from octagon_cli.search.approximation import Approximation
from octagon_cli.search.neighbours import Neighbours
from octagon_cli.search.rounds import Rounds

LEAVES = 24
MOST_TREES = 150  # the terms with the narrowest boxes beyond these are linearised
NODES = 200
WORK = 0.25  # a neighbourhood's size is steered toward a MIO of this much work
PATIENCE = 10  # rounds without a gain, after which the walk leaves its point


@dataclass
class Kind:
    """One way to make a neighbourhood, with what it has cost and brought."""

    order: str  # of `Neighbours`
    model: str  # of open terms: trees, tangents, or exact after fixing a cover
    size: float
    work: float = 0.0
    wins: float = 0.0


class Neighbourhoods:
    def __init__(self, rounds: Rounds, nonconvex: bool) -> None:
        self._rounds, self._shop, self._run = rounds, rounds.shop, rounds.shop.run
        standard = self._run.standard
        self._neighbours = Neighbours(self._shop.lifted, self._run.rng)
        self._discrete = (standard.problem.integer | standard.switched) & (standard.lower < standard.upper)
        self._counted = self._discrete if self._discrete.any() else standard.nonlinear
        models = ["trees"]
        if nonconvex and not self._run.problem.calls:
            models += ["cover"] * bool(self._neighbours.cover().any()) + ["tangents"] * bool(self._discrete.any())
        orders = list(self._neighbours.orders) if self._discrete.any() else ["hubs", "walk"]
        size = min(24.0, max(2.0, 0.4 * self._counted.sum()))
        self._kinds = [Kind(order, model, size) for order in orders for model in models]
        self._nonconvex, self._failures = nonconvex, 0
        self._walker: Point | None = None
        self._record: Point | None = None
        self.exhausted = False

    def _point(self) -> Point:
        """Where the walk stands. It returns to every new best point."""
        best = self._run.best
        assert best
        if self._record is None or self._walker is None or best.improves_on(self._record):
            self._walker, self._record, self._failures = best, best, 0
        return self._walker

    def _bounds(self, kind: Kind, x: Array) -> tuple[Array, Array]:
        standard, rng = self._run.standard, self._run.rng
        free = self._neighbours.choose(kind.order, x, self._counted, round(kind.size))
        lower, upper = standard.lower, standard.upper
        if self._nonconvex:
            lower, upper = np.where(standard.unbounded, provisional(lower, upper, x, 3.0), (lower, upper))
            shrinks = rng.random() < (0.3 if self._discrete.any() else 0.6)
            inner = 10 ** rng.uniform(-3 if self._run.problem.calls else -1.3, -0.3) if shrinks else 1.0
            outer = inner * rng.choice([0.1, 0.3, 1.0])
            span = np.minimum(upper - lower, 20 * np.maximum(1.0, np.abs(x)))
            radius = np.where(
                free & (inner == 1.0) | (outer == 1.0), upper - lower, np.where(free, inner, outer) * span
            )
            radius = np.where(standard.problem.integer, np.ceil(radius), radius)
            radius = np.where(standard.nonlinear, radius, np.inf)
            lower, upper = np.maximum(lower, x - radius), np.minimum(upper, x + radius)
        fixed = ~free & (standard.problem.integer | (standard.switched & (x == 0)))
        if kind.model == "cover":
            fixed |= self._neighbours.cover()
        return np.where(fixed, x, lower), np.where(fixed, x, upper)

    def _linearised(self, kind: Kind, box: tuple[Array, Array], centre: Array) -> set[Term]:
        terms = [term for term in open_terms(self._shop.lifted, *box) if not term.form.call]
        width = np.nan_to_num((box[1] - box[0]) / np.maximum(1.0, np.abs(centre)), nan=0.0)
        terms.sort(key=lambda term: -min(width[k] for k in term.inputs))
        return set(terms[0 if kind.model == "tangents" else MOST_TREES :])

    def _round(self, kind: Kind, point: Point, leave: bool) -> Point | None:
        rounds, run, most = self._rounds, self._run, float(self._counted.sum())
        box = self._shop.lifted.tighten(*self._bounds(kind, point.x))
        run.work += 1e-3 + 3e-4 * len(self._shop.lifted.propagator.tape.steps)
        if box is None:
            kind.size = min(1.3 * kind.size, most)
            return None
        self._shop.learner.permute()
        centre = rounds.centre(point)
        approximation = Approximation(self._shop, box, centre, LEAVES, self._linearised(kind, box, centre))
        mio = approximation.mio(band=run.rng.choice([1.0, 0.3]), spread=5)
        rounds.cut_off_tried(mio)
        exact = not approximation.open and point.feasible and not leave
        cutoff = point.value - 1e-5 * max(1.0, abs(point.value)) if exact else math.inf
        limits = rounds.limits(NODES, 0.05, cutoff=cutoff)
        answer = run.solve(mio, limits)
        hard = answer.outcome == "limit" or answer.work > WORK
        kind.size = min(max(2.0, kind.size * (0.8 if hard else 1.12)), most)
        if answer.x is None and (not point.feasible or kind.model == "tangents"):
            answer = rounds.softened(mio, limits)
        source = "tree neighbourhood" if approximation.trees else "linear neighbourhood"
        return rounds.finish("near", approximation, answer, source)

    def step(self) -> None:
        run, point = self._run, self._point()
        kind = min(self._kinds, key=lambda kind: (kind.work + 0.05 * run.rng.random()) / (1 + kind.wins))
        before, leave = self._rounds.work, self._failures >= PATIENCE
        found = self._round(kind, point, leave)
        kind.work += self._rounds.work - before
        gained = found is not None and found.improves_on(point)
        kind.wins = 0.9 * kind.wins + gained
        self._failures += 1
        if found and (gained or (leave and found.feasible >= point.feasible)):
            self._walker, self._failures = found, 0
