"""Dive for an integral point: relax the integers, then round a few at a time and solve the NLP again."""

import math

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.mio.discrete import add_linear_rows, variables_mio
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.propagation import Box
from octagon_cli.presolve.standard import Standard
from octagon_cli.repair.ipopt import Ipopt, Polished

NEARLY_FEASIBLE = 1e-5  # a dive goes on only from points that are violated by no more than this
STEPS = 20  # a dive plans for at most this many polishes


def _rounded(standard: Standard, box: Box, moves: list[tuple[int, float, bool]]) -> Box | None:
    """Return the box with each (variable, value, upwards) imposed, leaving out later moves that propagation refuses.

    Return None if it refuses the first move.
    """
    for position, (k, value, upwards) in enumerate(moves):
        lower, upper = box.lower.copy(), box.upper.copy()
        if upwards:
            lower[k] = max(lower[k], math.ceil(value))
        else:
            upper[k] = min(upper[k], math.floor(value))
        smaller = standard.tighten(lower, upper, 3)
        if smaller is None and position == 0:
            return None
        box = smaller or box
    return box


def dive(standard: Standard, ipopt: Ipopt, at: Polished, box: Box, rng: Random, cutoff: float, work: float) -> Array:
    """Dive from a relaxed optimum to an integral point, or as near as stays feasible and below the cutoff.

    Enough variables are rounded at once to end within the work allowed. The last point reached is returned.
    """
    integers, noise = np.flatnonzero(standard.integer), rng.choice([0.02, 0.2, 0.5])
    for step in range(2 * STEPS):
        share = at.x[integers] % 1
        fractional = np.minimum(share, 1 - share) > 1e-3
        if at.violation > NEARLY_FEASIBLE or at.objective > cutoff or not fractional.any() or work < 0:
            break
        variables, share = integers[fractional], share[fractional]
        # Rounding a binary up decides more than rounding it down.
        binary = standard.upper[variables] - standard.lower[variables] <= 1
        upwards = binary | (share + noise * rng.normal(size=len(share)) > 0.5)
        order = np.argsort(-np.where(upwards, share, 1 - share) * np.exp(noise * rng.normal(size=len(share))))
        moves = [(int(variables[j]), float(at.x[variables[j]]), bool(upwards[j])) for j in order]
        steps = min(STEPS - step, work / max(at.work, 1e-3))
        count = max(1, int(len(moves) / (2 * max(1, steps))))
        attempts = [moves[:count], *([moves[:1]] if count > 1 else []), [(*moves[0][:2], not moves[0][2])]]
        for attempt in attempts:
            if smaller := _rounded(standard, box, attempt):
                deeper = ipopt.polish(at.x, smaller, "near" if step else "far", rough=True)
                work -= deeper.work
                if deeper.violation <= NEARLY_FEASIBLE and deeper.objective <= cutoff:
                    at, box = deeper, smaller
                    break
        else:
            break
    return at.x


def is_integral(standard: Standard, x: Array) -> bool:
    """Return whether every integer variable is within 1e-3 of an integer."""
    return bool((np.abs(x - np.round(x))[standard.integer] <= 1e-3).all())


def nearest_integral(standard: Standard, box: Box, x: Array) -> Mio:
    """Return the MIO that ends a stuck dive: the integers nearest to x, in the 1-norm, that the linear rows allow."""
    mio = variables_mio(standard, box.lower, box.upper)
    add_linear_rows(mio, standard)
    for k in np.flatnonzero(mio.integer).tolist():
        if mio.upper[k] - mio.lower[k] == 1:
            mio.cost[k] = 1 - 2 * float(x[k] - mio.lower[k])
        else:
            mio.row({k: 1.0} | mio.slack(0.0, 0.0, 1.0), float(x[k]), float(x[k]))
    return mio
