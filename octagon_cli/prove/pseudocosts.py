"""What branching on each slot has brought so far."""

import math

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.prove.node import Origin


class Pseudocosts:
    """The mean rise of the bound for each unit by which a branch moved a slot."""

    def __init__(self, size: int) -> None:
        self._total, self.count = np.zeros((2, size)), np.zeros((2, size))
        self._all, self._seen = 1e-9, 1e-9

    def learn(self, origin: Origin, bound: float) -> None:
        if math.isfinite(gain := bound - origin.bound):
            rate = max(gain, 0.0) / origin.distance
            self._total[origin.way, origin.slot] += rate
            self.count[origin.way, origin.slot] += 1
            self._all, self._seen = self._all + rate, self._seen + 1

    def rates(self, slots: Array) -> Array:
        count = self.count[:, slots]
        return np.where(count > 0, self._total[:, slots] / np.maximum(count, 1), self._all / self._seen)
