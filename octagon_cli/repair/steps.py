"""Compute one step of the descent: linearise the rows at a point, in the unit box, and solve a QP or state a MIO."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import casadi as ca
import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.discrete import add_switches, variables_mio
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.standard import Standard
from octagon_cli.repair.symbolic import Jacobian, sparse

DENSE = 200  # QPs up to this size go to DAQP; larger ones, and the degenerate ones on which it cycles, to PIQP
# CasADi's QP solvers with their options, the best first. CasADi 3.7 has no PIQP, and conda-forge's has no DAQP either.
DENSE_SOLVERS = {"daqp": {"daqp": {"primal_tol": 1e-10}}}
SPARSE_SOLVERS = {
    "piqp": {"piqp": {"kkt_solver": "sparse_ldlt", "max_iter": 60}},
    "ipqp": {"max_iter": 60, "print_header": False, "print_iter": False, "print_info": False},
}
MISSED = 1e-4  # DAQP has failed if it misses a row or a bound by more than this share of the step's length


@dataclass(frozen=True)
class Linearised:
    """The linearised rows are least ≤ A·d ≤ most, for the step x + width·d.

    `rows`, `columns` and `values` are A's entries. Each row of A, and the objective's gradient, has length 1.
    """

    x: Array
    width: Array
    rows: Array
    columns: Array
    values: Array
    least: Array
    most: Array
    soft: Array  # rows that get a slack: nonlinear equalities, and violated rows
    gradient: Array
    slope: float  # the gradient's length before scaling


def linearise(standard: Standard, jacobian: Jacobian, x: Array, width: Array) -> Linearised:
    """Linearise the rows and the objective at x, with each variable in units of its width. Undefined rows are free."""
    problem, m = standard.problem, len(standard.problem.rows)
    rows, columns, values = jacobian.at(x)
    values = values * width[columns]
    norms = np.sqrt(np.bincount(rows, values**2, m + 1))
    norms[norms == 0] = 1.0
    values, body = values / norms[rows], rows < m
    g, (lower, upper) = problem.tape.at(x)[:-1], problem.row_bounds
    least, most = (lower - g) / norms[:m], (upper - g) / norms[:m]
    least, most = np.where(np.isnan(least), -np.inf, least), np.where(np.isnan(most), np.inf, most)
    soft = (standard.curved & (lower == upper)) | (least > 0) | (most < 0)
    gradient = np.bincount(columns[~body], values[~body], len(x))
    return Linearised(x, width, rows[body], columns[body], values[body], least, most, soft, gradient, float(norms[m]))


@cache
def _plugin(dense: bool) -> tuple[str, dict[str, Any]] | None:
    """Return the name and the options of the best dense or sparse QP solver that this CasADi has, if any."""
    solvers: dict[str, Any] = DENSE_SOLVERS if dense else SPARSE_SOLVERS
    return next((solver for solver in solvers.items() if ca.has_conic(solver[0])), None)


@lru_cache(maxsize=4)
def _solver(pattern: str, dense: bool) -> Any:
    """Return CasADi's dense or sparse QP solver for this serialised sparsity pattern."""
    A, (name, options) = ca.Sparsity.deserialize(pattern), _plugin(dense) or ("", {})
    return ca.conic("step", name, {"h": ca.Sparsity.diag(A.size2()), "a": A}, options | {"error_on_fail": False})


def quadratic_step(at: Linearised, lower: Array, upper: Array, pull: float, beta: float, gamma: float) -> Array | None:
    """Return the d of min pull·∇f·d + β·‖d‖² + γ·‖slack‖² within the bounds and the linearised rows, or None."""
    n, m = len(at.x), len(at.least)
    rows, columns = np.append(at.rows, np.arange(m)), np.append(at.columns, n + np.arange(m))
    A = sparse(rows, columns, np.append(at.values, np.ones(m)), (m, n + m))
    # Solve in units of the step's expected length, so that the solver's tolerances shrink with it.
    unit = max(pull / (2 * beta), float(np.maximum(at.least, -at.most).max(initial=0.0)), 1e-12)
    width, slack = np.where(at.width > 0, at.width, np.inf), np.where(at.soft, np.inf, 0.0)
    with np.errstate(invalid="ignore"):
        low, high = (np.where(at.width > 0, (end - at.x) / width, 0.0) / unit for end in (lower, upper))
    if not (low <= high).all() or not np.isfinite(at.values).all() or math.isinf(unit):
        return None
    for dense in filter(_plugin, (True, False) if n + m <= DENSE else (False,)):
        solver = _solver(A.sparsity().serialize(), dense)
        answer = solver(
            h=ca.diag(ca.DM(np.append(np.ones(n), np.full(m, gamma / beta)))),
            g=np.append(at.gradient * pull / (2 * beta * unit), np.zeros(m)),
            a=A,
            lba=at.least / unit,
            uba=at.most / unit,
            lbx=np.append(low, -slack),
            ubx=np.append(high, slack),
        )
        z = answer["x"].full().ravel()
        body = np.bincount(at.rows, at.values * z[at.columns], m) + z[n:]
        outside = np.concatenate([at.least / unit - body, body - at.most / unit, low - z[:n], z[:n] - high])
        solved = solver.stats()["success"] and outside.max(initial=0.0) <= MISSED
        if (solved or not dense) and np.isfinite(z[:n]).all():  # PIQP's last iterate is worth a try
            return np.asarray(z[:n] * unit)
    return None


def linear_step(standard: Standard, at: Linearised, reach: float, penalty: float) -> Mio:
    """Return the MIO of min ∇f·d + penalty·‖slack‖₁ with |d| ≤ reach, whose variables are the new point.

    Integers may always move by one.
    """
    radius = np.where(standard.integer, np.ceil(reach * at.width), reach * at.width)
    radius = np.where(standard.nonlinear | standard.unbounded, radius, np.maximum(radius, at.width))
    mio = variables_mio(standard, np.maximum(standard.lower, at.x - radius), np.minimum(standard.upper, at.x + radius))
    add_switches(mio, standard.problem)
    width = np.where(at.width > 0, at.width, math.inf)
    mio.cost = dict(enumerate((at.gradient / width).tolist()))
    values = at.values / width[at.columns]
    shift = np.bincount(at.rows, values * at.x[at.columns], len(at.least))
    rows: list[dict[int, float]] = [{} for _ in at.least]
    for i, k, value in zip(at.rows.tolist(), at.columns.tolist(), values.tolist()):
        if value:
            rows[i][k] = value
    for weights, least, most, body in zip(
        rows, (at.least + shift).tolist(), (at.most + shift).tolist(), standard.bodies
    ):
        mio.row(weights if standard.is_linear(body) else weights | mio.slack(least, most, penalty), least, most)
    return mio
