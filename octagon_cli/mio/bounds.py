"""The paper's variable outer-bounding: minimise and maximise a variable over the linear rows."""

from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.backend import Backend, Limits
from octagon_cli.mio.discrete import add_linear_rows
from octagon_cli.mio.relaxation import well_scaled
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.standard import Standard

PADDING = 1e-7  # the solvers' tolerance


def tighten_by_lp(standard: Standard, backend: Backend, wanted: Array, work: float) -> Standard:
    """Tighten the wanted variables' bounds, open sides first, until that much work is spent."""
    lp = Mio(standard.lower.tolist(), standard.upper.tolist(), [False] * len(wanted))
    add_linear_rows(lp, standard)
    coupled = sorted({k for weights, _, _ in lp.rows if len(weights) > 1 for k in weights if wanted[k]})
    ends, stop = np.array([standard.lower, -standard.upper]), backend.work + work
    sides = sorted(((side, k) for k in coupled for side in (0, 1)), key=lambda at: np.isfinite(ends[at]))
    reached = np.zeros(ends.shape, bool)  # a bound that an answer touches cannot be tightened
    for side, k in sides if well_scaled(lp) else ():
        if backend.work < stop and not reached[side, k]:
            answer = backend.solve(replace(lp, cost={k: -1.0 if side else 1.0}), Limits(seconds=5.0))
            if answer.outcome == "optimal" and answer.x is not None:
                ends[side, k] = max(ends[side, k], answer.objective - PADDING * max(1.0, abs(answer.objective)))
                reached |= np.array([answer.x, -answer.x]) <= ends + PADDING
    box = standard.tighten(ends[0], -ends[1] + 0.0)
    return replace(standard, lower=box.lower, upper=box.upper) if box else standard
