"""Repair points of models with simulations by a derivative-free local search, since every run counts."""

import math
from functools import cached_property

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.blackbox.archive import Archive, Sample
from octagon_cli.blackbox.quasi_newton import quasi_newton
from octagon_cli.blackbox.trust_region import FIRST_RADIUS, TrustRegion
from octagon_cli.presolve.propagation import Box
from octagon_cli.presolve.standard import Standard
from octagon_cli.repair.holding import held_bounds
from octagon_cli.repair.symbolic import Jacobian
from octagon_cli.state.budget import Budget
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.point import Point

LONGEST = 25  # a local search takes at most this many simplex gradients (n + 1 runs each) at one time
NEIGHBOUR = 3  # simplex gradients for a search with its integers held next to the best ones, until it leads
PLENTY = 30  # while more simplex gradients than this are left, a search works to the finer precision
PRECISIONS = 1e-5, 1e-8  # the coarser and the finer precision, as shares of the objective
RUN_WORK = 5e-3  # the work of choosing one run, in the estimated seconds of `state/work.py`
SHORTEST = 4  # simplex gradients that a local search may take, even if that is over half of what is left
REPEATS = 2  # a noisy answer is repeated this often, and runs are kept back for that


class SimulationRepair:
    """This is the `Repair` of a model with simulations. It starts local searches, and gives each its share of runs."""

    def __init__(self, standard: Standard, incumbents: Incumbents, budget: Budget, rng: Random) -> None:
        self._standard, self._incumbents, self._budget, self._rng = standard, incumbents, budget, rng
        self.archive = Archive(standard, incumbents, budget)

    @cached_property
    def _jacobian(self) -> Jacobian:
        return Jacobian(self._standard.problem.tape, len(self._standard.lower))

    def search(
        self, start: Sample, source: str, radius: float = FIRST_RADIUS, integers: bool = True, gradients: bool = True
    ) -> TrustRegion:
        """Return a trust-region search from this start, which has taken no step yet.

        With `gradients`, and if autograd can trace every simulation, SLSQP moves the start first. The search is then
        marked as finished where that leaves nothing to do.
        """
        standard, archive = self._standard, self.archive
        if not archive.repeated_at:
            archive.repeat(start, 1, self._rng)
        traced = (
            gradients and not start.failed and all(f.can_be_traced(start.slots[call.args]) for f, call in archive.calls)
        )
        box = standard.tighten(*held_bounds(standard, start.x), passes=4) if traced else None
        failures = sum(simulation.failures for simulation in archive.simulations)
        if box:
            with self._budget.stage("repair"):
                end = quasi_newton(standard, self._jacobian, start.x, box, lambda x: archive.run([x], source)[0].point)
            start = archive.run([end.x], source)[0]
        search = TrustRegion(standard, archive, self._budget, self._rng, start, source, radius, integers)
        smooth = failures == sum(s.failures for s in archive.simulations) and not any(
            np.any(s.yes_no) for s in archive.simulations
        )
        # SLSQP has done the search's job, unless it met a failure or a jump, or there are integers left to move.
        choices_to_move = integers and standard.choices.any() and not archive.combinatorial
        search.finished |= bool(box) and smooth and start.point.feasible and not choices_to_move
        return search

    def descend(self, search: TrustRegion) -> Sample:
        """Give a search its next share of the runs, and return the sample that it has reached."""
        archive, evaluator, best = self.archive, self.archive.evaluator, self._incumbents.best
        if evaluator.remaining > SHORTEST * archive.simplex or not archive.noisy:
            evaluator.reserved = REPEATS * len(archive.calls) if archive.noisy else 0
        spent, plenty = evaluator.spent, evaluator.remaining > PLENTY * archive.simplex
        runs = min(LONGEST * archive.simplex, max(evaluator.remaining // 2, SHORTEST * archive.simplex))
        leads = best is None or search.leads or search.centre.point is best
        runs = runs if leads or search.integers else min(runs, NEIGHBOUR * archive.simplex)
        sample = search.run(runs, PRECISIONS[plenty], None if leads else best)
        search.leads = leads or self._incumbents.best is not best
        if search.finished and not search.given_up:
            self._incumbents.add_local_optimum(sample.point, search.source)
        if search.finished and self._incumbents.best is not best and plenty and not archive.noisy:
            archive.repeat(sample, 1, self._rng)  # noise may show here that did not at the start
        self._budget.spend(RUN_WORK * (evaluator.spent - spent))
        return sample

    def repair(self, x: Array, source: str, mio: float = math.inf) -> Point:
        """Return the best point that one share of runs reaches from x."""
        x = x[: len(self._standard.lower)]
        moved = self.archive.onto_known_rows(x, *held_bounds(self._standard, x))
        start = self.archive.run([x if moved is None else moved], source)[0]
        return start.point if moved is None else self.descend(self.search(start, source)).point

    def rounded(self, x: Array, dives: bool, box: Box | None = None) -> tuple[Array, None]:
        """Return x as it is, since a simulation may have no value between its integers."""
        return x[: len(self._standard.lower)], None
