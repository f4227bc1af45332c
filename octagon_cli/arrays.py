"""Define the array types that are used throughout, and two operations on arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Random: TypeAlias = "np.random.Generator"


def grown(values: Any, size: int) -> Array:
    """Return a copy of a vector, filled up with zeros to that size."""
    old = np.asarray(values)
    new = np.zeros(size, old.dtype)
    new[: len(old)] = old
    return new


def box_product(a_low: Array, a_high: Array, b_low: Array, b_high: Array) -> tuple[Array, Array]:
    """Return the least and the greatest value of a·b over two intervals, with 0·∞ = 0."""
    with np.errstate(invalid="ignore", over="ignore"):
        corners = np.array([a_low * b_low, a_low * b_high, a_high * b_low, a_high * b_high])
    corners[np.isnan(corners)] = 0.0
    return corners.min(axis=0), corners.max(axis=0)
