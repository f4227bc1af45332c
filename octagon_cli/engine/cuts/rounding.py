"""Derive a complemented mixed-integer rounding (MIR) cut from a base inequality (Marchand and Wolsey, 2001).

With a = γ·weight, b = γ·side, and f and f₀ their fractional parts, the cut is
Σ (⌊a⌋ + max(0, f − f₀)/(1 − f₀))·z + Σ min(0, a)/(1 − f₀)·z ≤ ⌊b⌋, over the integers and then the other terms.
"""

import cython
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor, sqrt
from cython.cimports.octagon_cli.engine.cuts.base import Base
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.model import intervals as iv

LEAST_FRACTION = cython.declare(cython.double, 0.01)  # f₀ lies at least this far from 0 and from 1
LARGEST = cython.declare(cython.double, 1e8)  # of |b|
GRID = cython.declare(cython.double, 2.0**40)  # f₀ is rounded up to a multiple of 1/GRID, so that 1 − f₀ is exact
INSIDE = cython.declare(cython.double, 1e-6)  # a z further than this from 0 is not at its bound
LEAST_EFFICACY = cython.declare(cython.double, 1e-5)
MOST_DIVISORS, MOST_COMPLEMENTS = cython.declare(Int, 8), cython.declare(Int, 10)


@cython.cfunc
@cython.exceptval(check=False)
def _efficacy(base: Base, factor: float) -> float:
    """Estimate the efficacy of the cut for γ = factor. Terms at their bounds that add no violation are left out."""
    b: float = base.side * factor
    fraction: float = b - floor(b)
    if not (LEAST_FRACTION <= fraction <= 1 - LEAST_FRACTION and fabs(b) < LARGEST):
        return -INFINITY
    stretch: float = 1 / (1 - fraction)
    violation: float = -floor(b)
    norm: float = 1e-30
    k: Int
    for k in range(base.length):
        a: float = base.weight[k] * factor
        if base.value[k] > INSIDE or a > 0:
            a = floor(a) + max(0.0, a - floor(a) - fraction) * stretch if base.integer[k] else min(a, 0.0) * stretch
            violation, norm = violation + a * base.value[k], norm + a * a
    return violation / sqrt(norm)


@cython.cfunc
@cython.exceptval(check=False)
def _state(base: Base, factor: float) -> cython.void:
    """Fill in the cut for γ = factor. As z ≥ 0, it stays valid with each coefficient rounded down and b rounded up."""
    b: float = -iv.product_down(-base.side, factor)
    fraction: float = ceil(-iv.sum_down(floor(b), -b) * GRID) / GRID
    k: Int
    base.cut_side = floor(b) if fraction < 1 else INFINITY
    for k in range(base.length):
        a: float = iv.product_down(base.weight[k], factor)
        if base.integer[k]:
            rest: float = max(0.0, iv.sum_down(iv.sum_down(a, -floor(a)), -fraction))
            base.cut[k] = iv.sum_down(floor(a), iv.quotient_down(rest, 1 - fraction))
        else:
            base.cut[k] = iv.quotient_down(min(a, 0.0), 1 - fraction)


@cython.cfunc
@cython.exceptval(check=False)
def _best_factor(base: Base) -> float:
    """Return the best γ among 1, the inverse weights of the integers that are not at a bound, and their doubles."""
    factors = cython.declare(cython.double[16])
    count: Int = 2
    largest: float = 0.0
    k: Int
    other: Int
    factors[0] = factors[1] = 1.0
    for k in range(base.length):
        size: float = fabs(base.weight[k])
        if base.integer[k] and base.value[k] > INSIDE and size > 1e-6 and count < 2 + MOST_DIVISORS:
            known: cython.bint = False
            for other in range(count):
                known |= fabs(factors[other] * size - 1) < 1e-6
            factors[count], count, largest = 1 / size, count + (not known), max(largest, size)
    factors[1] = 1 / (largest + 1)
    best: float = 1.0
    record: float = LEAST_EFFICACY
    for k in range(count + 3):
        if k == count and record == LEAST_EFFICACY:
            return 0.0
        if k == count:
            factors[k], factors[k + 1], factors[k + 2] = 2 * best, 4 * best, 8 * best
        efficacy: float = _efficacy(base, factors[k])
        if efficacy > record:
            best, record = factors[k], efficacy
    return best


def round_base(base: Base) -> cython.bint:
    """Fill in the base's cut with the most efficacious MIR cut that is found, and tell whether there is one."""
    factor: float = _best_factor(base)
    tried: Int = 0
    k: Int
    if factor == 0:
        return False
    record: float = _efficacy(base, factor)
    for k in range(base.length):
        if base.integer[k] and base.value[k] > INSIDE and base.width[k] < 1e6 and tried < MOST_COMPLEMENTS:
            side: float = base.side
            base.complement(k)
            efficacy: float = _efficacy(base, factor)
            if efficacy > record:
                record = efficacy
            else:
                base.complement(k)
                base.side = side
            tried += 1
    _state(base, factor)
    return True
