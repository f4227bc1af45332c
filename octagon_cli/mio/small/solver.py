"""Solve a small MIO in this process. It proves nothing: its tolerances are not checked."""

import math
from functools import cached_property

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.backend import Answer, Limits
from octagon_cli.mio.small.domains import Domains
from octagon_cli.mio.small.presolve import Presolved, presolve
from octagon_cli.mio.small.search import Search
from octagon_cli.mio.small.simplex import Simplex
from octagon_cli.model.linear import Mio
from octagon_cli.model.rows import Sparse
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

LARGEST = 1_500_000  # the most entries of a tableau, after presolve; a sparse basis is quicker beyond
MEMORY = 6_000_000  # numbers, for the tableau and the bases on the path to a node
PERTURBATION = 3e-7  # each cost moves by about this over its variable's size, against stalling


def _objective_step(problem: Presolved) -> float:
    """Return the step between the values that the objective can take, or 0 if none is known."""
    steps = problem.cost * 1e4
    if problem.cost[~problem.integer].any() or not (np.abs(steps - steps.round()) < 1e-6).all():
        return 0.0
    return float(np.gcd.reduce(steps.round().astype(int))) / 1e4 if np.abs(steps).max() < 1e15 else 0.0


def _with_row(A: Sparse, weights: Array) -> Sparse:
    """Return the matrix with one more row, which has these weights and no bounds."""
    used = np.flatnonzero(weights)
    start, index = np.append(A.start, A.start[-1] + len(used)), np.append(A.index, used)
    ends = np.append(A.lower, -np.inf), np.append(A.upper, np.inf)
    return Sparse(start.astype(np.intc), index.astype(np.intc), np.append(A.value, weights[used]), *ends)


class SmallSolver:
    """This solver runs our own presolve, dual simplex and branch and bound on a small MIO."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget

    @cached_property
    def _memory(self) -> Array:
        """This buffer is kept between solves, since fresh pages cost more than most of these MIOs."""
        return np.empty(MEMORY)

    def _search(self, problem: Presolved, constant: float, limits: Limits, allowed: float) -> Answer:
        """Run branch and bound with scaled and perturbed costs, and return the answer in the presolved variables."""
        A, lower, upper, integer, cost = problem[:5]
        size = max(1.0, abs(limits.cutoff)) if limits.cutoff < math.inf else math.inf
        unit = min(size, float(np.exp(np.log(np.abs(cost[cost != 0])).mean())) if cost.any() else 1.0)
        cutoff, grain = limits.cutoff - constant, _objective_step(problem)
        if grain and cutoff < math.inf:
            cutoff = grain * (math.floor(cutoff / grain) + 0.01)
        noise = np.random.default_rng(limits.seed).uniform(0.5, 1.5, len(cost)) / np.maximum(
            1, np.maximum(-lower, upper)
        )
        lp = Simplex(A, lower, upper, cost / unit + PERTURBATION * np.where(cost < 0, -noise, noise), self._memory)
        search = Search(Domains(_with_row(A, cost / unit), lower, upper, integer), lp, cost / unit)
        search.run(cutoff / unit, limits.gap, constant / unit, grain / unit, int(allowed / work.ENTRY))
        spent, objective = work.ENTRY * search.effort, unit * search.value + constant
        if not objective <= limits.cutoff or objective == math.inf:
            return Answer("infeasible" if search.finished else "limit", work=spent)
        return Answer("optimal" if search.finished else "limit", search.point, objective, work=spent)

    def solve(self, mio: Mio, limits: Limits, allowed: float) -> Answer | None:
        """Solve the MIO within about the allowed work, or return None if its tableau would be too large."""
        A, cost = mio.rows.arrays(), np.zeros(len(mio.lower))
        cost[list(mio.cost)] = list(mio.cost.values())
        with self._budget.stage("mio"):
            self._budget.spend(work.presolve(len(A.index)))
            problem = presolve(A, np.array(mio.lower), np.array(mio.upper), np.array(mio.integer, bool), cost)
            if problem is None:
                return Answer("infeasible")
            x, constant = problem.fixed, mio.constant + float(cost @ problem.fixed)
            if not len(problem.columns):
                return Answer("optimal", x, constant) if constant <= limits.cutoff else Answer("infeasible")
            if len(problem.columns) * (1 + min(len(problem.columns), len(problem.A.lower))) > LARGEST:
                return None
            answer = self._search(problem, constant, limits, allowed)
        self._budget.spend(answer.work)
        if answer.x is None:
            return answer
        x[problem.columns] = answer.x * problem.units
        return Answer(answer.outcome, x, answer.objective, work=answer.work)
