"""State a ReLU network exactly in a MIO."""

import math

import numpy as np

from octagon_cli.learned.network.kernel import RELU
from octagon_cli.learned.network.model import Network
from octagon_cli.learned.variables import Layer, Score, new_score
from octagon_cli.model.linear import Mio, gather


def add_network(mio: Mio, u: Layer, model: Network, margin: float) -> Score:
    """Add the rows of a network on the inputs u, and return its score. Affine arithmetic gives each unit its big M.

    With no margin the rows are a relaxation, and so allow for the framework's arithmetic.
    """
    (lows, highs), variables = model.kernel().argument_ranges(u.lower, u.upper).tolist(), list(u.variables)
    for i in range(model.inputs, len(lows)):
        activation, first, weights, bias = model.unit(i)
        negated = gather(zip(variables[first:], (-weights).tolist()))  # two inputs may be one variable
        if activation == RELU:
            variables.append(_add_relu(mio, negated, bias, lows[i], highs[i]))
        else:
            sizes = np.array([max(-mio.lower[v], mio.upper[v]) * abs(w) for v, w in negated.items()])
            noise = 0.0 if margin else model.noise * (abs(bias) + float(sizes.sum()))
            score = new_score(mio, lows[i] - noise, highs[i] + noise)
            mio.row(negated | {score.variable: 1.0}, bias - noise, bias + noise)
            variables.append(score.variable)
    return score


def _add_relu(mio: Mio, negated: dict[int, float], b: float, low: float, high: float) -> int:
    """Add and return the variable h = max(0, a), for a = b − Σ negated within [low, high].

    It needs a binary only if a can take both signs.
    """
    h = mio.variable(0.0, max(high, 0.0))
    if high > 0:
        mio.row(negated | {h: 1.0}, b, b if low >= 0 else math.inf)
    if low < 0 < high:
        on = mio.binary()
        mio.row(negated | {h: 1.0, on: -low}, upper=b - low)  # h ≤ a − low·(1 − on)
        mio.row({h: 1.0, on: -high}, upper=0.0)
    return h
