"""Compute the radial kernels as functions k(s) of the squared distance s. Each is completely monotone in s."""

import cython
from cython.cimports.libc.math import exp, sqrt
from cython.cimports.octagon_cli.kernel_types import Int

GAUSSIAN, MATERN_1, MATERN_3, MATERN_5 = 0, 1, 3, 5  # a Matérn kernel is named by 2ν


def profile(kind: Int, s: float, slope: cython.p_double) -> float:
    """Return k(s), and write k′(s) to `slope`."""
    if kind == 0:
        decay: float = exp(-0.5 * s)
        slope[0] = -0.5 * decay
        return decay
    r: float = sqrt(kind * s)
    decay = exp(-r)
    if kind == 1:
        slope[0] = -0.5 * decay / r
        return decay
    if kind == 3:
        slope[0] = -1.5 * decay
        return (1 + r) * decay
    slope[0] = -5.0 / 6.0 * (1 + r) * decay
    return (1 + r + r * r / 3) * decay
