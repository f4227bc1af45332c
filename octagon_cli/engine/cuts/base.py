"""Hold a base inequality, from which a cut is derived."""

import cython
import numpy as np
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.model import intervals as iv


class Base:
    """The base is Σ weight·z ≤ side, with each z between 0 and its `width`, and at `value` in the LP's point.

    A z is its variable's distance from the lower bound, or `from_upper`. An integer's width is exact. A cut that is
    derived from the base is Σ cut·z ≤ cut_side.
    """

    def __init__(self, size: Int) -> None:
        self.variable = np.zeros(size, int)
        self.integer, self.from_upper = np.zeros((2, size), np.uint8)
        self.weight, self.value, self.width, self.cut = np.zeros((4, size))
        self.length: int = 0
        self.side: float = 0.0

    def complement(self, k: Int) -> cython.void:
        """Measure a bounded integer from its other bound."""
        self.side = -iv.sum_down(-self.side, iv.product_down(self.weight[k], self.width[k]))
        self.weight[k], self.value[k] = -self.weight[k], self.width[k] - self.value[k]
        self.from_upper[k] = not self.from_upper[k]
