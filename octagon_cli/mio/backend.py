"""Solve a MIO: write the .lp, and have python-mip read and solve that very file in a worker process."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import OctagonError
from octagon_cli.formats.lp.writer import lp_text
from octagon_cli.mio import highs
from octagon_cli.model.linear import Mio
from octagon_cli.processes.children import ChildLost
from octagon_cli.processes.worker import Worker
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

GRACE = 1.5  # seconds past its own limit after which a solver counts as hung
DEAREST = 1e12  # larger costs are scaled down; HiGHS takes 1e20 for infinite
Outcome = Literal["optimal", "infeasible", "unbounded", "limit"]  # "unbounded" may also be infeasible


@dataclass(frozen=True)
class Limits:
    """These are the limits and options of one MIO solve."""

    seconds: float = 1e6
    nodes: int = 10**9
    gap: float = 1e-7
    cutoff: float = math.inf  # only better answers are wanted
    seed: int = 0
    thorough: bool = False  # with strong branching, restarts and the dearer heuristics


@dataclass(frozen=True)
class Answer:
    """An answer says how a MIO solve ended, and gives its best point, if any, and its bound."""

    outcome: Outcome
    x: Array | None = None
    objective: float = math.inf
    bound: float = -math.inf  # no point of the MIO is better
    work: float = 0.0  # an estimate of the seconds taken that is the same in every run


QUICK = {
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 20,
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
    **{f"mip_{name}": False for name in ("allow_restart", "detect_symmetry", "allow_cut_separation_at_nodes")},
}  # options of HiGHS for a MIO that is one of many


def _solve_file(path: str, solver: str, integer: bool, limits: Limits) -> Answer:
    """Solve the .lp file with python-mip, and translate the solver's status into an answer. This runs in the worker."""
    os.environ["PMIP_HIGHS_LIBRARY"] = highs.library_path()
    highs.library()  # on Windows, this also loads the libraries that lie beside it
    import mip

    model = mip.Model(solver_name=solver)
    model.read(path)
    model.verbose = 0  # after reading, which resets the solver
    model.threads, model.seed = 1, limits.seed
    model.max_mip_gap = model.max_mip_gap_abs = limits.gap
    if integer and limits.cutoff < math.inf:
        model.cutoff = limits.cutoff
    handle = _highs_handle(model) if solver == "highs" else 0
    if handle:
        highs.set_options(handle, random_seed=limits.seed, **({} if limits.thorough else QUICK))
    elif not limits.thorough:
        model.cuts = 0
    try:
        status = model.optimize(max_seconds=limits.seconds, max_nodes=limits.nodes).name
    except (mip.InterfacingError, KeyError):  # HiGHS gave up, with an error or a status that python-mip lacks
        status = "ERROR"
    size = model.num_rows + model.num_cols
    iterations = highs.count(handle, b"simplex_iteration_count") if handle else 3 * size  # CBC does not tell
    spent = work.mio(size, model.num_nz, iterations, integer)
    if handle and highs.library().Highs_getModelStatus(handle) == highs.TIME_LIMIT:
        spent = max(spent, limits.seconds)
    if status in ("INFEASIBLE", "INT_INFEASIBLE", "CUTOFF"):
        return Answer("infeasible", bound=limits.cutoff if integer else math.inf, work=spent)
    if status == "UNBOUNDED":
        return Answer("unbounded", work=spent)
    # HiGHS says TRUNCATED at a limit, with or without a point. CBC's bound at a limit may be its incumbent.
    optimal, bound, x, objective = status == "OPTIMAL", -math.inf, None, math.inf
    if status in ("OPTIMAL", "FEASIBLE", "TRUNCATED") and model.vars[0].x is not None:
        x, objective = _values(model, handle)[:-1], float(model.objective_value)
    if optimal and not math.isfinite(objective):
        return Answer("limit", work=spent)
    if integer and handle:  # python-mip does not tell a limit from the status "unknown"
        if highs.library().Highs_getModelStatus(handle) in (highs.OPTIMAL, *highs.LIMITS):
            bound = min(float(model.objective_bound), limits.cutoff)
    elif optimal:
        bound = min(limits.cutoff, objective - limits.gap * max(1.0, abs(objective))) if integer else objective
    if integer and objective > limits.cutoff:  # HiGHS also reports what its heuristics found
        return Answer("infeasible" if optimal and bound >= limits.cutoff else "limit", bound=bound, work=spent)
    return Answer("optimal" if optimal else "limit", x, objective, bound, spent)


def _highs_handle(model: Any) -> int:
    """Return the address of the HiGHS instance behind a python-mip model.

    python-mip has no way to set HiGHS's options or read its status, so the C interface does both.
    """
    from mip.highs import ffi

    return int(ffi.cast("uintptr_t", model.solver._model))


def _values(model: Any, handle: int) -> Array:
    """Return the solution in the order of the file's variable numbers."""
    x = np.zeros(model.num_cols)
    if handle:  # the objective names every variable in order
        highs.library().Highs_getSolution(handle, x.ctypes.data, None, None, None)
    else:
        x[[int(v.name[1:]) for v in model.vars]] = [v.x for v in model.vars]
    return x


class Backend:
    """The back end solves MIOs with HiGHS or CBC, and changes to the other as soon as one crashes or hangs."""

    def __init__(self, solver: str, folder: str, budget: Budget, note: Callable[[str], None] = lambda _: None) -> None:
        self.solver, self._budget, self._note = solver, budget, note
        self._path = os.path.join(folder, f"{os.getpid()}.lp")
        self._worker = Worker(_solve_file, "mio")

    def solve(self, mio: Mio, limits: Limits) -> Answer:
        """Solve the MIO and charge its work to the budget. If both solvers fail, answer "limit" with no point."""
        with self._budget.stage("mio"):
            return self._solve(mio, limits)

    def _solve(self, mio: Mio, limits: Limits) -> Answer:
        unit = max(1.0, max(map(abs, mio.cost.values()), default=0.0) / DEAREST)
        if unit > 1:
            mio = Mio(
                mio.lower, mio.upper, mio.integer, mio.rows, {k: w / unit for k, w in mio.cost.items()}, mio.constant
            )
        try:
            Path(self._path).write_text(lp_text(mio))
        except OSError as error:
            raise OctagonError(f"cannot write the MIO to {self._path}: {error.strerror}; set TMPDIR") from None
        shifted = replace(limits, cutoff=(limits.cutoff - mio.constant) / unit, seconds=max(limits.seconds, 0.05))
        for _ in range(2):
            patience = 1.5 * shifted.seconds + GRACE
            try:
                answer: Answer = self._worker.call(patience, self._path, self.solver, any(mio.integer), shifted)
            except ChildLost as loss:
                failed, self.solver = self.solver, "cbc" if self.solver == "highs" else "highs"
                self._note(f"{failed} failed ({loss}); the search went on with {self.solver}.")
                continue
            self._budget.spend(answer.work)
            objective, bound = (unit * value + mio.constant for value in (answer.objective, answer.bound))
            return replace(answer, objective=objective, bound=bound)
        return Answer("limit")

    def close(self) -> None:
        """Give up the worker process."""
        self._worker.close()
