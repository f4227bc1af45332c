"""Solve a MIO: write the .lp, and have python-mip read and solve that very file in a worker process."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import OctagonError
from octagon_cli.formats.lp import lp_text
from octagon_cli.isolation import Worker, WorkerLost
from octagon_cli.model.linear import Mio

GRACE = 1.5  # seconds past its own limit after which a solver counts as hung
DEAREST = 1e12  # larger costs are scaled down; HiGHS takes 1e20 for infinite
Outcome = Literal["optimal", "infeasible", "unbounded", "limit"]  # "unbounded" may also be infeasible


@dataclass(frozen=True)
class Limits:
    seconds: float = 1e6
    nodes: int = 10**9
    gap: float = 1e-7
    cutoff: float = math.inf  # only better answers are wanted
    seed: int = 0
    thorough: bool = False  # with strong branching, restarts and the dearer heuristics


@dataclass(frozen=True)
class Answer:
    outcome: Outcome
    x: Array | None = None
    objective: float = math.inf
    bound: float = -math.inf  # no point of the MIO is better
    work: float = 0.0  # an estimate of the seconds taken that is the same in every run


def _tune_highs(solver: Any, limits: Limits) -> None:
    """Options that python-mip does not pass on."""
    solver._set_int_option_value("random_seed", limits.seed)
    if not limits.thorough:
        solver._set_int_option_value("mip_pscost_minreliable", 0)
        solver._set_int_option_value("mip_pool_soft_limit", 20)
        for option in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
            solver._set_bool_option_value(f"mip_heuristic_run_{option}", False)
        for option in ("allow_restart", "detect_symmetry", "allow_cut_separation_at_nodes"):
            solver._set_bool_option_value(f"mip_{option}", False)


@cache
def _name_highs_library() -> None:
    """Otherwise python-mip tries a user's highspy first, which has no C API."""
    import highsbox

    if library := next(Path(highsbox.highs_dist_dir()).glob("lib*/libhighs.[sd][oy]*"), None):
        os.environ["PMIP_HIGHS_LIBRARY"] = str(library)


def _solve_file(path: str, solver: str, integer: bool, limits: Limits) -> Answer:
    _name_highs_library()
    import mip

    model = mip.Model(solver_name=solver)
    model.read(path)
    model.verbose = 0  # after reading, which resets the solver
    model.threads, model.seed = 1, limits.seed
    model.max_mip_gap = model.max_mip_gap_abs = limits.gap
    if integer and limits.cutoff < math.inf:
        model.cutoff = limits.cutoff
    if solver == "highs":
        _tune_highs(model.solver, limits)
    elif not limits.thorough:
        model.cuts = 0
    try:
        status = model.optimize(max_seconds=limits.seconds, max_nodes=limits.nodes).name
    except mip.InterfacingError:  # HiGHS gave up on the numbers
        status = "ERROR"
    size = model.num_rows + model.num_cols
    # CBC does not tell its iterations. The weights are a fit to measured times.
    iterations = model.solver._get_int_info_value("simplex_iteration_count") if solver == "highs" else 3 * size
    work = 0.004 + 4e-6 * model.num_nz + max(iterations, 0) * ((7e-5 if integer else 1e-5) + 3e-8 * size)
    if status in ("INFEASIBLE", "INT_INFEASIBLE", "CUTOFF"):
        return Answer("infeasible", bound=limits.cutoff if integer else math.inf, work=work)
    if status == "UNBOUNDED":
        return Answer("unbounded", work=work)
    # HiGHS says TRUNCATED at a limit, with or without a point. CBC's bound at a limit may be its incumbent.
    optimal, bound, x, objective = status == "OPTIMAL", -math.inf, None, math.inf
    if status in ("OPTIMAL", "FEASIBLE", "TRUNCATED") and model.vars[0].x is not None:
        values = {int(v.name[1:]): v.x for v in model.vars}
        x, objective = np.array([values[k] for k in range(len(values) - 1)], float), float(model.objective_value)
    if optimal and not math.isfinite(objective):
        return Answer("limit", work=work)
    if integer and solver == "highs" and status not in ("ERROR", "OTHER"):
        bound = min(float(model.objective_bound), limits.cutoff)
    elif optimal:
        bound = min(limits.cutoff, objective - limits.gap * max(1.0, abs(objective))) if integer else objective
    if integer and objective > limits.cutoff:  # HiGHS also reports what its heuristics found
        return Answer("infeasible" if optimal else "limit", bound=bound, work=work)
    return Answer("optimal" if optimal else "limit", x, objective, bound, work)


class Backend:
    """One of the two solvers, and the other as soon as that one crashes or hangs."""

    def __init__(self, solver: str, folder: str, note: Callable[[str], None] = lambda _: None) -> None:
        self.solver, self._note = solver, note
        self._path = os.path.join(folder, f"{os.getpid()}.lp")
        self._worker = Worker(_solve_file)
        self.work = 0.0

    def solve(self, mio: Mio, limits: Limits) -> Answer:
        unit = max(1.0, max(map(abs, mio.cost.values()), default=0.0) / DEAREST)
        mio = replace(mio, cost={k: w / unit for k, w in mio.cost.items()}) if unit > 1 else mio
        try:
            Path(self._path).write_text(lp_text(mio))
        except OSError as error:
            raise OctagonError(f"cannot write the MIO to {self._path}: {error.strerror}; set TMPDIR") from None
        shifted = replace(limits, cutoff=(limits.cutoff - mio.constant) / unit, seconds=max(limits.seconds, 0.05))
        for _ in range(2):
            deadline = time.monotonic() + 1.5 * shifted.seconds + GRACE
            try:
                answer: Answer = self._worker.call(deadline, self._path, self.solver, any(mio.integer), shifted)
            except WorkerLost as loss:
                failed, self.solver = self.solver, "cbc" if self.solver == "highs" else "highs"
                self._note(f"{failed} failed on a MIO ({loss}); the search went on with {self.solver}.")
                continue
            self.work += answer.work
            objective, bound = (unit * value + mio.constant for value in (answer.objective, answer.bound))
            return replace(answer, objective=objective, bound=bound)
        return Answer("limit")

    def close(self) -> None:
        self._worker.close()
