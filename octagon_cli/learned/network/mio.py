"""State a ReLU network exactly in a MIO."""

import math

import numpy as np

from octagon_cli.learned.network.model import Network
from octagon_cli.learned.variables import Layer, Score, new_score
from octagon_cli.model.linear import Mio


def add_network(mio: Mio, layer: Layer, model: Network) -> Score:
    """Add the rows of a network on this layer of inputs, and return its score. Intervals give each unit its big M."""
    for W, b in model.layers[:-1]:
        low, high = layer.image(W, b)
        units = [
            _add_relu(mio, layer.dot(-w), *numbers) for w, *numbers in zip(W.T, *np.array([b, low, high]).tolist())
        ]
        layer = Layer(units, np.maximum(low, 0), np.maximum(high, 0))
    W, b = model.layers[-1]
    low, high = layer.image(W, b)
    score = new_score(mio, low[0], high[0])
    mio.row(layer.dot(-W[:, 0]) | {score.variable: 1.0}, float(b[0]), float(b[0]))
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
