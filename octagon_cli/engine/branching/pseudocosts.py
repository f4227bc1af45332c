"""Learn what branching on each slot achieves."""

import cython
import numpy as np
from cython.cimports.libc.math import isfinite
from cython.cimports.octagon_cli.engine.records import Origin
from cython.cimports.octagon_cli.kernel_types import Int

from octagon_cli.arrays import Array


class Pseudocosts:
    """A pseudocost is the mean rise of the bound for each unit by which a branch moved a slot, down or up.

    Threads share these without a lock: a lost update changes a choice, and no bound.
    """

    def __init__(self, integral: Array) -> None:
        self.integral = integral.view(np.uint8)
        self.total, self.count, self.inferences, self.samples = np.zeros((4, 2, len(integral)))
        self.all_rates, self.all_counts = [1e-9, 1e-9], [1e-9, 1e-9]  # of the continuous slots, and of the integral
        self.all_inferences = self.all_samples = 1.0

    def learn(self, origin: cython.pointer[Origin], bound: float) -> None:
        """Record the bound that a child reached after the branching that made it."""
        if origin.slot >= 0 and isfinite(bound - origin.bound):
            rate: float = max(bound - origin.bound, 0.0) / origin.distance
            self.total[origin.way, origin.slot] += rate
            self.count[origin.way, origin.slot] += 1
            self.all_rates[self.integral[origin.slot]] += rate
            self.all_counts[self.integral[origin.slot]] += 1

    def count_inferences(self, origin: cython.pointer[Origin], changes: Int) -> None:
        """Record how many bounds a branching has moved, by propagation."""
        if origin.slot >= 0:
            self.inferences[origin.way, origin.slot] += changes
            self.samples[origin.way, origin.slot] += 1
            self.all_inferences, self.all_samples = self.all_inferences + changes, self.all_samples + 1

    def mean_rate(self, integral: Int) -> float:
        """Return the mean pseudocost of all integral slots, or of all others."""
        return self.all_rates[integral] / self.all_counts[integral]

    def rate(self, way: Int, slot: Int) -> float:
        """Return a slot's pseudocost. An untried one gets the mean."""
        count: float = self.count[way, slot]
        return self.total[way, slot] / count if count > 0 else self.mean_rate(self.integral[slot])

    def observations(self, slot: Int) -> float:
        """Return how often the slot's less tried way has been observed."""
        return min(self.count[0, slot], self.count[1, slot])

    def relative_inferences(self, way: Int, slot: Int) -> float:
        """Return how many bounds a branching on the slot moves, over the mean of all branchings."""
        mean: float = self.all_inferences / self.all_samples
        return (self.inferences[way, slot] + mean) / (self.samples[way, slot] + 1) / mean
