"""The polish: Ipopt through CasADi, in a worker process."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.isolation import Worker, WorkerLost
from octagon_cli.model.tape import Step
from octagon_cli.presolve.propagation import Box
from octagon_cli.presolve.standard import Standard
from octagon_cli.repair.pieces import PIECES, hold
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

RELAXED = 1e-10  # Ipopt widens every bound by this share; the variables' are narrowed first, to stay defined
CROSSINGS = 10  # most times that the kinks at a solution are crossed
MOST_LOSSES = 2
DEAR = 4e6  # node visits, about three seconds
QUASI_NEWTON = {"hessian_approximation": "limited-memory", "acceptable_tol": 1e-3, "max_iter": 600}

STYLES: dict[str, dict[str, Any]] = {
    # A small barrier keeps the start's basin; a large one moves to the middle first, and fails less.
    "near": {"mu_init": 1e-4, "bound_push": 1e-5, "bound_frac": 1e-5, "max_iter": 200},
    "far": {"max_iter": 500},
    "adaptive": {"mu_strategy": "adaptive", "max_iter": 1000},
}


@dataclass(frozen=True)
class Polished:
    x: Array
    objective: float = math.inf
    violation: float = math.inf  # of the rows; integrality is not looked at
    edges: Array | None = None
    work: float = 0.0
    unfinished: bool = False  # stopped by a limit


class _Program:
    """min f(x) over the rows, in the variables u = x / scale. Built in the worker, at its first call."""

    def __init__(self, standard: Standard, deadline: float, tolerance: float) -> None:
        self._standard, self._deadline, self._tolerance = standard, deadline, tolerance
        self._solvers: dict[str, Any] = {}
        self._nlp: dict[str, Any] = {}
        self._derivatives: dict[str, Any] = {}
        self._curvature: dict[str, Any] = {}
        # Line searches along the edge of a domain can take minutes on the smallest model.
        self._longest = 0.2 + 3e-3 * standard.propagator.tape.size
        self._sizes = 0, 0, 0  # for the estimate of work

    def _state(self) -> dict[str, Any]:
        import casadi as ca

        from octagon_cli.repair.symbolic import expressions

        n, numbers, edges = len(self._standard.lower), [], []

        def held(step: Step, args: list[Any]) -> Any:
            if step.op != "call" and step.op not in PIECES:
                return None
            numbers.append(p := ca.SX.sym("p", len(step.slots)))
            edges.extend(args if step.op == "call" else [PIECES[step.op].edge(p, *args)])
            return p if step.op == "call" else PIECES[step.op].value(p, *args)

        u, scale = ca.SX.sym("u", n), ca.SX.sym("scale", n)
        *rows, objective = ca.vertsplit(expressions(self._standard.propagator.tape, scale * u, held))
        return {"x": u, "p": ca.vertcat(scale, *numbers), "f": objective, "g": ca.vertcat(ca.SX(0, 1), *rows, *edges)}

    def _hessian_is_dear(self) -> bool:
        """CasADi builds it by about one sweep of the DAG for each entry of its fullest row."""
        import casadi as ca

        nodes, nlp = len(self._standard.propagator.tape.nodes), self._nlp
        if nodes * len(self._standard.lower) < DEAR:
            return False
        pattern = ca.jacobian_sparsity(ca.gradient(nlp["f"] + ca.sum1(nlp["g"]), nlp["x"]), nlp["x"])
        return bool(nodes * np.diff(pattern.colind()).max() > DEAR)

    def _solver(self, style: str) -> Any:
        import casadi as ca

        if style not in self._solvers:
            if not self._nlp:
                self._nlp = self._state()
                self._curvature = QUASI_NEWTON if self._hessian_is_dear() else {}
            options = {
                "print_level": 0,
                "sb": "yes",
                "option_file_name": "",
                "tol": 1e-8,
                "constr_viol_tol": self._tolerance / 10,
                "acceptable_constr_viol_tol": self._tolerance / 2,
                "acceptable_iter": 8,
                "bound_relax_factor": RELAXED,
                "mumps_pivot_order": 6,  # QAMD, which copes with the dense column of a free end time
                "max_wall_time": min(max(1.0, 0.4 * (self._deadline - time.monotonic())), self._longest),
                **STYLES[style],
                **self._curvature,
            }
            quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
            solver = ca.nlpsol(style, "ipopt", self._nlp, {"ipopt": options, **quiet, "cache": self._derivatives})
            self._derivatives = {name: solver.get_function(name) for name in solver.get_function()}
            entries = sum(f.nnz_out() for f in self._derivatives.values())
            instructions = sum(f.n_instructions() for f in self._derivatives.values())
            self._sizes = self._nlp["g"].numel(), entries, instructions
            self._solvers[style] = solver
        return self._solvers[style]

    def solve(self, style: str, x: Array, scale: Array, numbers: Array, bounds: tuple[Array, ...]) -> Polished:
        solver, (lower, upper, least, most) = self._solver(style), bounds
        low, high = lower / scale, upper / scale
        with np.errstate(invalid="ignore"):
            inset = [np.where(np.isfinite(end), RELAXED * np.maximum(1, np.abs(end)), 0) for end in (low, high)]
            fixed = high - low <= 2 * (inset[0] + inset[1])
        x = np.clip(x, lower, upper)
        low, high = np.where(fixed, x / scale, low + inset[0]), np.where(fixed, x / scale, high - inset[1])
        answer = solver(x0=x / scale, p=np.append(scale, numbers), lbx=low, ubx=high, lbg=least, ubg=most)
        g, objective = answer["g"].full().ravel(), float(answer["f"])
        x = np.where(fixed, x, np.clip(answer["x"].full().ravel() * scale, lower, upper))
        violation = float((np.abs(g - np.clip(g, least, most)) / np.maximum(1, np.abs(g))).max(initial=0.0))
        stats = solver.stats()
        spent = work.ipopt(*self._sizes, max(stats.get("n_call_nlp_jac_g", 1), stats.get("n_call_nlp_f", 1) // 8))
        if not math.isfinite(objective + violation) or stats["return_status"] == "Invalid_Number_Detected":
            return Polished(x, work=spent)
        return Polished(
            x,
            objective,
            violation,
            g[len(self._standard.problem.rows) :],
            spent,
            stats["return_status"].startswith("Maximum"),
        )


class Ipopt:
    def __init__(self, standard: Standard, budget: Budget, tolerance: float, note: Callable[[str], None]) -> None:
        self._standard, self._budget, self._tolerance, self._note = standard, budget, tolerance, note
        self._worker = Worker(_Program(standard, budget.deadline, tolerance).solve)
        self._losses = 0

    @property
    def usable(self) -> bool:
        return self._losses < MOST_LOSSES

    def _call(self, *arguments: Any) -> Polished:
        now = time.monotonic()
        try:
            answer: Polished = self._worker.call(now + 2 + 0.7 * max(self._budget.left, 0), *arguments)
        except WorkerLost as loss:
            self._losses += 1
            self._note(f"Ipopt failed ({loss}); the search went on.")
            return Polished(arguments[1])
        self._budget.spend(answer.work)
        return answer

    def polish(self, x: Array, box: Box, style: str = "near", scaled: bool = False) -> Polished:
        """A local optimum within the box, with integers relaxed. `scaled` measures each variable by its size."""
        propagator, x = self._standard.propagator, np.clip(x, box.lower, box.upper)
        if not self.usable:
            return Polished(x)
        free, rows = propagator.enclose(box.lower, box.upper), propagator.roots[:-1]
        least, most = self._standard.problem.row_bounds
        # A row that the box already satisfies would only make the Jacobian singular.
        slack = self._tolerance / 10
        idle = (free.low[rows] >= least - slack) & (free.high[rows] <= most + slack)
        held = hold(propagator.tape, x, free.low, free.high)
        least, most = (
            np.append(np.where(idle, -np.inf, least), held.least),
            np.append(np.where(idle, np.inf, most), held.most),
        )
        width, equal = box.upper - box.lower, least == most
        if equal.sum() > (width > 1e-9).sum():  # Ipopt refuses more equalities than variables
            least, most = least - slack * equal, most + slack * equal
        scale = np.minimum(np.where(width > 0, width, 1), np.maximum(1, np.abs(x))) if scaled else np.ones(len(x))
        scale = 2.0 ** np.round(np.log2(np.maximum(scale, 1e-6)))
        bounds = box.lower, box.upper, least, most
        best = self._call(style, x, scale, held.numbers, bounds)
        for _ in range(CROSSINGS):
            if best.edges is None or not (touched := held.kinks[(held.kinks >= 0) & (best.edges < 1e-6)]).size:
                break
            held = replace(held, numbers=np.where(np.isin(np.arange(len(held.numbers)), touched), -1, 1) * held.numbers)
            crossed = self._call(style, best.x, scale, held.numbers, bounds)
            if (max(crossed.violation, self._tolerance), crossed.objective + 1e-9) >= (
                max(best.violation, self._tolerance),
                best.objective,
            ):
                break
            best = crossed
        return best

    def close(self) -> None:
        self._worker.close()
