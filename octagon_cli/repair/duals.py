"""Compute the multipliers of the original rows and bounds at a point, with its discrete choices held.

They satisfy ∇f = Jᵀy + z, so each is the slope of the objective by the bound that holds: AMPL's sign, in either sense.
"""

from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.engine.lp.persistent import PersistentLp
from octagon_cli.model.problem import Problem
from octagon_cli.model.rows import Rows
from octagon_cli.repair.slopes import Entries, jacobian
from octagon_cli.state.budget import Budget

REACH = 1e-4  # how far the point may be from a stationary one, as a share of each variable's step in `tolerances.py`
RESIDUAL = 1e-4  # the error allowed in each entry of ∇f = Jᵀy + z, as a share of that entry's own terms
SLACKNESS = 1e-6  # the most that a multiplier times its slack may be, as a share of the objective's size
SPAN = 1e6  # the largest entry of the gradient that the LP sees, where the entries differ that much


class Duals(NamedTuple):
    """The duals are a multiplier for each row, and a reduced cost for each variable."""

    rows: Array
    variables: Array  # NaN for a held variable in which the model has no slope


def _held(problem: Problem, x: Array) -> Array:
    """Return which variables are held at x: integers, fixed ones, and those that are switched off."""
    held, semi = problem.integer | (problem.lower == problem.upper), list(problem.semicontinuous)
    held[semi] |= np.abs(x[semi]) < np.abs(x - np.clip(x, problem.lower, problem.upper))[semi]
    for sos in problem.sos:
        held[sos.outside(x)] = True
    return held


def _slacks(value: Array, lower: Array, upper: Array) -> Array:
    """Return the distances to the lower bounds and to the upper ones, as two rows. An equality has no slack."""
    return np.maximum([value - lower, upper - value], 0.0) * (lower < upper)


def _fitted(J: Entries, gradient: Array, row_slacks: Array, bound_slacks: Array) -> Array | None:
    """Return the row multipliers y that fit the gradient best, or None if the LP for them fails.

    y = y⁺ − y⁻ comes from min Σ slack·(y⁺, y⁻, z⁺, z⁻) over Jᵀy + z⁺ − z⁻ = gradient, all four ≥ 0.

    Slacks are in units of the reach, beyond which z is a residual at the price 1. J's rows have a 1-norm of 1.
    """
    m, n, sizes = row_slacks.shape[1], len(gradient), np.abs(gradient[gradient != 0])
    if not (sizes.size and len(J.slope)):
        return np.zeros(m)
    unit = max(sizes.min(), sizes.max() / SPAN)
    equation = np.concatenate([J.variable, J.variable, np.arange(n), np.arange(n)])
    column = np.concatenate([J.root, m + J.root, 2 * m + np.arange(2 * n)])
    weight = np.concatenate([J.slope, -J.slope, np.ones(n), -np.ones(n)])
    order, rows, side = np.argsort(equation, kind="stable"), Rows(), gradient / unit
    rows.add_sparse(np.searchsorted(equation[order], np.arange(n + 1)), column[order], weight[order], side, side)
    slacks = np.append(row_slacks, bound_slacks)
    upper = np.append(np.where(row_slacks <= 1, np.inf, 0.0), np.full(2 * n, np.inf))
    # The small price of every multiplier keeps those of redundant rows from growing against each other.
    lp = PersistentLp(rows, np.minimum(slacks, 1.0) + 1e-8, Budget())
    parts = lp.solve(np.array([np.zeros(len(upper)), upper])).x
    return None if parts is None else unit * (np.maximum(parts[:m], 0) - np.maximum(parts[m : 2 * m], 0))


def _lost(multipliers: Array, slacks: Array) -> Array:
    """Return each multiplier times its bound's slack: what the objective would gain if that bound were reached."""
    return np.where(multipliers == 0, 0.0, np.abs(multipliers) * np.where(multipliers > 0, *slacks))


def _gradient_terms(problem: Problem, entries: Entries, y: Array) -> Array:
    """Return what each entry of the Jacobian adds to ∇f − Jᵀy, for the minimised objective."""
    factor = np.append(-y, problem.sense)[entries.root]
    return np.where(factor == 0, 0.0, factor * entries.slope)


def _change_within_reach(problem: Problem, x: Array, y: Array, z: Array, free: Array) -> Array:
    """Return the most by which each entry of z = ∇f − Jᵀy changes at a few points within the reach: 0 in an LP."""
    change = np.zeros(len(x))
    for near in problem.tolerances.nearby(x, REACH * free):
        entries = jacobian(problem.tape, problem.tape.forward(near[None])[:, 0])
        change = np.fmax(
            change, np.abs(np.bincount(entries.variable, _gradient_terms(problem, entries, y), len(x)) - z)
        )
    return change


@np.errstate(all="ignore")
def duals_at(problem: Problem, x: Array, checked: bool = True) -> Duals | None:
    """Return the multipliers at x, for a model that calls no simulation or table.

    Return None if the point is not stationary, if the objective or an active row has no slope there, or if an either-or
    condition holds the point. Unless `checked`, a point that is not stationary gets the multipliers that fit best.
    """
    tape, m, n = problem.tape, len(problem.rows), len(x)
    values = tape.forward(x[None])[:, 0]
    root, variable, slope = entries = jacobian(tape, values)
    free = ~_held(problem, x)
    size = np.where(free, problem.tolerances.steps(x), 1.0)
    row_slacks = _slacks(values[tape.roots[:-1]], *problem.row_bounds)
    bound_slacks = _slacks(x, problem.lower, problem.upper)

    # Variables are measured by their size, and rows by how far that moves them.
    scaled = np.where(free[variable], slope * size[variable], 0.0)
    norm = np.bincount(root, np.abs(np.nan_to_num(scaled)), m + 1)[:m]
    near = row_slacks.min(axis=0) <= REACH * np.maximum(norm, 1e-2)
    if np.isnan(scaled[np.append(near, True)[root]]).any():
        return None
    near &= norm > 0
    used, of_objective = np.append(near, False)[root] & (scaled != 0), root == m
    J = Entries((np.cumsum(near) - 1)[root[used]], variable[used], scaled[used] / norm[root[used]])
    gradient = problem.sense * np.bincount(variable[of_objective], scaled[of_objective], n)
    fitted = _fitted(J, gradient, row_slacks[:, near] / (REACH * norm[near]), bound_slacks / (REACH * size))
    if fitted is None:
        return None

    # The LP's answer is checked in the model's own units, for the minimised objective.
    y = np.zeros(m)
    y[near] = fitted / norm[near]
    if any(problem.rows[k].disjunctive for k in np.flatnonzero(y)):  # its body is ours, and has no right side
        return None
    terms, scale = (
        _gradient_terms(problem, entries, y),
        max(abs(values[tape.roots[-1]]), min(1.0, np.abs(gradient).sum())),
    )
    z, total = np.bincount(variable, terms, n), np.bincount(variable, np.abs(terms), n)
    on_bound = (np.where(z > 0, *bound_slacks) <= REACH * size) & (_lost(z, bound_slacks) <= SLACKNESS * scale)
    residual = free & ~on_bound
    beyond = np.where(residual, np.abs(z) - RESIDUAL * total, 0.0)
    if checked and (beyond > 0).any() and (beyond > _change_within_reach(problem, x, y, z, free)).any():
        return None
    if checked and (_lost(y, row_slacks) > SLACKNESS * scale).any():
        return None
    return Duals(problem.sense * y + 0.0, np.where(residual, 0.0, problem.sense * z) + 0.0)
