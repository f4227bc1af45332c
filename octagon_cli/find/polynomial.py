"""State a model of binaries as a multilinear objective under linear rows."""

from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.discrete import add_linear_rows
from octagon_cli.model.linear import Mio
from octagon_cli.model.rows import Sparse
from octagon_cli.presolve.multilinear import multilinear
from octagon_cli.presolve.standard import Standard


class BinaryModel(NamedTuple):
    """This model minimises Σ weights[m]·Π z[factors[start[m] : start[m + 1]]] under the rows, in z = x − lower."""

    weights: Array
    start: Array
    factors: Array
    rows: Sparse
    free: Array  # the variables that can be flipped


def movable(standard: Standard) -> Array:
    """Return a mask of the variables that occur in the model and are not fixed."""
    used = np.isin(np.arange(len(standard.lower)), standard.propagator.tape.variables)
    return np.asarray(used & (standard.lower < standard.upper))


def is_binary(standard: Standard) -> bool:
    """Return whether the model suits local search: a nonlinear objective, mostly of binaries, under linear rows.

    A continuous variable of width 1 passes among binaries, since a multilinear objective is least at its ends.
    """
    width = np.where(movable(standard), standard.upper - standard.lower, 0.0)
    binaries = np.count_nonzero(standard.integer & (width == 1))
    plain = not (standard.curved.any() or standard.switched.any() or standard.functions)
    return bool(plain and standard.nonlinear.any() and np.isin(width, (0, 1)).all() and 2 * binaries > width.sum())


def binary_model(standard: Standard) -> BinaryModel | None:
    """Return the model in binaries with its rows scaled, or None if the objective cannot be multiplied out."""
    polynomial = multilinear(standard)
    if polynomial is None:
        return None
    monomials = {tuple(sorted(key)): w for key, w in polynomial.weights.items() if key and w}
    linear, free = Mio(standard.lower, standard.upper), movable(standard)
    add_linear_rows(linear, standard)
    A = linear.rows.arrays()
    unit = np.maximum(A.greatest(), 1e-12)
    shift = np.bincount(A.row, A.value * standard.lower[A.index], len(unit))
    rows = Sparse(
        A.start, A.index, A.value * free[A.index] / unit[A.row], (A.lower - shift) / unit, (A.upper - shift) / unit
    )
    start, factors = np.cumsum([0, *map(len, monomials)]), np.array([k for key in monomials for k in key], int)
    return BinaryModel(np.array(list(monomials.values()), float), start, factors, rows, np.flatnonzero(free))
