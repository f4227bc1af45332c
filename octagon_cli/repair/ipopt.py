"""Polish a point with Ipopt (Wächter and Biegler, 2006) on CasADi's derivatives, in a worker process."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.tolerances import scale_of
from octagon_cli.presolve.propagation import Box
from octagon_cli.presolve.standard import Standard
from octagon_cli.processes.children import ChildLost
from octagon_cli.processes.worker import Worker
from octagon_cli.repair import ipopt_library as library
from octagon_cli.repair.pieces import Held, hold
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

if TYPE_CHECKING:
    from octagon_cli.repair.nlp import Derivatives

RELAXED = 1e-10  # Ipopt widens every bound by this share; the variables' are narrowed first, to stay defined
CROSSINGS = 10  # the kinks at a solution are crossed at most this many times
MOST_LOSSES = 2  # Ipopt is given up once its worker has crashed or overrun this many times
RESCALINGS = 3  # one polish takes at most this many solves, for rows that turn out to be tiny
TINIEST_ROW = 1e-100
OPTIONS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "tol": 1e-8,
    "acceptable_iter": 6,  # feasible iterates with one objective end a solve, whatever their duals
    "acceptable_tol": 1e9,
    "acceptable_obj_change_tol": 1e-9,
    "bound_relax_factor": RELAXED,
    "mumps_pivot_order": 6,  # QAMD, which copes with the dense column of a free end time
}
QUASI_NEWTON: dict[str, Any] = {
    "hessian_approximation": "limited-memory",
    "acceptable_obj_change_tol": 1e-7,
    "max_iter": 600,
}

ROUGH: dict[str, Any] = {"tol": 1e-5, "max_iter": 200}  # for a point that is only a start

STYLES: dict[str, dict[str, Any]] = {
    # A small barrier keeps the start's basin; a large one moves to the middle first, and fails less.
    "near": {"mu_init": 1e-4, "bound_push": 1e-5, "bound_frac": 1e-5, "max_iter": 200},
    "far": {"max_iter": 500},
    "adaptive": {"mu_strategy": "adaptive", "max_iter": 1000},
}


@dataclass(frozen=True)
class Polished:
    """This is the outcome of a polish. Its objective and violation are infinite if Ipopt reached no defined point."""

    x: Array
    objective: float = math.inf
    violation: float = math.inf  # the rows' worst violation; integrality is not looked at
    edges: Array | None = None  # the value of each held piece's edge
    work: float = 0.0
    unfinished: bool = False  # whether a limit stopped Ipopt
    converged: bool = False


class _Program:
    """This is the NLP min f(x) over the rows. Its derivatives are built in the worker, at the first call."""

    def __init__(self, standard: Standard, deadline: float, tolerance: float) -> None:
        self._tape, self._deadline = standard.propagator.tape, deadline
        self._variables, self._rows = len(standard.lower), len(standard.problem.rows)
        # Line searches along the edge of a domain can take minutes on the smallest model.
        self._longest = 0.2 + 3e-3 * standard.propagator.tape.size
        self._options = OPTIONS | {"constr_viol_tol": tolerance / 10, "acceptable_constr_viol_tol": tolerance / 2}

    @cached_property
    def _derivatives(self) -> "Derivatives":
        from octagon_cli.repair.nlp import Derivatives

        return Derivatives(self._tape, self._variables)

    def solve(
        self, chosen: dict[str, Any], x: Array, scale: Array, sizes: Array, numbers: Array, bounds: tuple[Array, ...]
    ) -> Polished:
        """Run Ipopt once from x with the chosen options, on the pieces that have these `numbers`.

        Variables are divided by `scale` and rows by `sizes`. `bounds` has the variables' two sides, then the rows'.
        """
        from octagon_cli.repair.nlp import OpenPart

        full, (lower, upper, least, most) = self._derivatives, bounds
        low, high = lower / scale, upper / scale
        with np.errstate(invalid="ignore"):
            inset = [np.where(np.isfinite(end), RELAXED * np.maximum(1, np.abs(end)), 0) for end in (low, high)]
            free = high - low > 2 * (inset[0] + inset[1])
        full.x[:], full.numbers[:] = np.clip(x, lower, upper), numbers
        part = OpenPart(full, free, scale, sizes, (low + inset[0], high - inset[1], least, most))
        if (equal := part.bounds[2] == part.bounds[3]).sum() > free.sum():  # Ipopt would refuse so many equalities
            part.bounds[2][equal] -= self._options["constr_viol_tol"]
            part.bounds[3][equal] += self._options["constr_viol_tol"]
        seconds = min(max(1.0, 0.4 * (self._deadline - time.monotonic())), self._longest)
        options = self._options | {"max_wall_time": seconds} | chosen | ({} if full.exact else QUASI_NEWTON)
        code, iterations = library.solve(part, options) if free.any() else (0, 0)
        (objective,), g = part.at_x().values()
        x = np.clip(full.x, lower, upper)
        violation = float((np.abs(g - np.clip(g, least, most)) / np.maximum(sizes, np.abs(g))).max(initial=0.0))
        entries = part.jacobian_pattern.shape[1] + part.hessian_pattern.shape[1]
        spent = work.ipopt(len(part.x) + len(part.multipliers), entries, full.instructions, iterations)
        if not math.isfinite(objective + violation) or code == library.UNDEFINED:
            return Polished(x, work=spent)
        edges = g[self._rows :].copy()
        return Polished(x, float(objective), violation, edges, spent, code in library.LIMITS, code in library.SOLVED)


class Ipopt:
    """This local solver keeps Ipopt in a worker process, so that a crash or a hang does not end the search."""

    def __init__(self, standard: Standard, budget: Budget, tolerance: float, note: Callable[[str], None]) -> None:
        self._standard, self._budget, self._tolerance, self._note = standard, budget, tolerance, note
        self._worker = Worker(_Program(standard, budget.deadline, tolerance).solve, "ipopt")
        self._losses = 0

    @property
    def usable(self) -> bool:
        """Ipopt is usable until its worker has been lost MOST_LOSSES times."""
        return self._losses < MOST_LOSSES

    def _call(self, *arguments: Any) -> Polished:
        """Call `_Program.solve` in the worker, and book its work. If the worker is lost, return the start unsolved."""
        try:
            answer: Polished = self._worker.call(2 + 0.7 * max(self._budget.left, 0), *arguments)
        except ChildLost as loss:
            self._losses += 1
            self._note(f"Ipopt failed ({loss}); the search went on.")
            return Polished(arguments[1])
        self._budget.spend(answer.work)
        return answer

    def _row_sizes(self, x: Array) -> tuple[Array, Array]:
        """Return the size of each row near x, which is 1 unless it is tiny, and the rows' values."""
        problem = self._standard.problem
        if problem.calls:
            return np.ones(len(problem.rows)), np.zeros(len(problem.rows))
        values = problem.tape.at(x)[:-1]
        return np.maximum(scale_of(np.ones(len(values)), problem.tolerances.changes(x, values)), TINIEST_ROW), values

    def polish(self, x: Array, box: Box, style: str = "near", scaled: bool = False, rough: bool = False) -> Polished:
        """Return a local optimum within the box, with integers relaxed. `scaled` measures each variable by its size.

        Ipopt's tolerance is absolute. Where it ends with a row broken that is tiny there, that row is scaled up for
        another solve.
        """
        polished, sizes = Polished(np.clip(x, box.lower, box.upper)), np.ones(len(self._standard.problem.rows))
        for _ in range(RESCALINGS if self.usable else 0):
            polished = self._polish(polished.x, box, style, scaled, rough, sizes)
            if rough or polished.violation > self._tolerance:
                break
            finer, values = self._row_sizes(polished.x)
            broken = np.abs(values - np.clip(values, *self._standard.problem.row_bounds)) > self._tolerance * finer
            if not (broken & (finer < sizes / 2)).any():
                break
            sizes = finer
        return polished

    def _polish(self, x: Array, box: Box, style: str, scaled: bool, rough: bool, sizes: Array) -> Polished:
        """Solve with each kink held on its piece, and cross the kinks that the answer touches while that helps."""
        propagator = self._standard.propagator
        free, rows = propagator.enclose(box.lower, box.upper), propagator.roots[:-1]
        least, most = self._standard.problem.row_bounds
        # A row that the box already satisfies would only make the Jacobian singular.
        slack = self._tolerance / 10 * sizes
        redundant = (free.low[rows] >= least - slack) & (free.high[rows] <= most + slack)
        held = hold(propagator.tape, x, free.low, free.high)
        least, most = np.where(redundant, -np.inf, least), np.where(redundant, np.inf, most)
        width = box.upper - box.lower
        scale = np.minimum(np.where(width > 0, width, 1), np.maximum(1, np.abs(x))) if scaled else np.ones(len(x))
        scale = 2.0 ** np.round(np.log2(np.maximum(scale, 1e-6)))

        def solve(x: Array, held: Held, **more: int) -> Polished:
            bounds = box.lower, box.upper, np.append(least, held.least), np.append(most, held.most)
            options = STYLES[style] | (ROUGH if rough else {}) | more
            return self._call(options, x, scale, np.append(sizes, np.ones(len(held.least))), held.numbers, bounds)

        if style != "near" and (held.kinks >= 0).any():
            # Most kinks are harmless, as in x·|x| or on a row with slack. They are held only if that fails.
            loose = solve(x, held.loosened(), max_iter=150)
            if loose.converged or loose.violation < 1e-2:
                return loose if loose.converged else self._polish(loose.x, box, "near", scaled, rough, sizes)
        best = solve(x, held)
        for _ in range(CROSSINGS):
            if best.edges is None or not (touched := held.kinks[(held.kinks >= 0) & (best.edges < 1e-6)]).size:
                break
            held = replace(held, numbers=np.where(np.isin(np.arange(len(held.numbers)), touched), -1, 1) * held.numbers)
            crossed = solve(best.x, held)
            gained = crossed.violation <= self._tolerance and crossed.objective + 1e-9 < best.objective
            if not (gained if best.violation <= self._tolerance else crossed.violation < 0.95 * best.violation):
                break
            best = crossed
        return best

    def close(self) -> None:
        self._worker.close()
