"""Pack an LP's cuts and basis into one block of memory, from which any LP with the same fixed rows can resume.

The block has the number of cuts, the cuts, and a byte for each variable: its status or, if it is basic, the binary
exponent of its steepest-edge weight.
"""

import cython
from cython.cimports.libc.math import frexp, ldexp
from cython.cimports.libc.string import memcpy
from cython.cimports.octagon_cli.engine.lp.codes import BASIC
from cython.cimports.octagon_cli.engine.lp.persistent import PersistentLp
from cython.cimports.octagon_cli.engine.lp.warm_start import Cut
from cython.cimports.octagon_cli.kernel_types import Int

AGE = cython.declare(Int, 3)  # a cut that has been idle for this many solves is left out
UNIT_WEIGHT = cython.declare(Int, 64)  # the byte of a basic variable whose weight is near 1


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
@cython.nogil
def _bytes(length: Int) -> Int:
    """Return the size of a cut with that many entries, rounded up so that the next one is aligned."""
    return cython.sizeof(Cut) + 8 * length + 8 * ((length + 1) // 2)


def packed_bytes(lp: PersistentLp) -> Int:
    """Return how much memory `pack` needs."""
    size: Int = 8 + lp.n + lp.rows.count
    i: Int
    for i in range(lp.fixed, lp.rows.count):
        size += 0 if lp.is_idle(i, AGE) else _bytes(lp.rows.starts[i + 1] - lp.rows.starts[i])
    return size


def pack(lp: PersistentLp, memory: cython.p_char) -> None:
    """Write the LP's cuts and basis."""
    at: cython.p_char = memory + 8
    exponent = cython.declare(cython.int)
    count: Int = 0
    j: Int
    for j in range(lp.fixed, lp.rows.count):
        if not lp.is_idle(j, AGE):
            cut, first = cython.cast(cython.pointer[Cut], at), lp.rows.starts[j]
            cut.lower, cut.upper, cut.length = lp.rows.least[j], lp.rows.most[j], lp.rows.starts[j + 1] - first
            cut.age, cut.local = min(lp.ages[j], 100), lp.local[j]
            memcpy(at + cython.sizeof(Cut), cython.address(lp.rows.weights[first]), 8 * cut.length)
            memcpy(at + cython.sizeof(Cut) + 8 * cut.length, cython.address(lp.rows.columns[first]), 4 * cut.length)
            at, count = at + _bytes(cut.length), count + 1
    cython.cast(cython.p_Py_ssize_t, memory)[0] = count
    for j in range(lp.n + lp.rows.count):
        if j < lp.n + lp.fixed or not lp.is_idle(j - lp.n, AGE):
            at[0] = lp.basis.status[j]
            if at[0] == BASIC:
                frexp(lp.basis.weight[j], cython.address(exponent))
                at[0] = UNIT_WEIGHT + min(max(exponent, -40), 60)
            at += 1


def unpack(lp: PersistentLp, memory: cython.p_char) -> None:
    """Replace the LP's cuts and basis by those that were packed."""
    at: cython.p_char = memory + 8
    j: Int
    lp.truncate(lp.fixed)
    for j in range(lp.fixed, lp.fixed + cython.cast(cython.p_Py_ssize_t, memory)[0]):
        cut = cython.cast(cython.pointer[Cut], at)
        weights = cython.cast(cython.p_double, at + cython.sizeof(Cut))
        lp.rows.push(cut.length, cython.cast(cython.p_int, weights + cut.length), weights, cut.lower, cut.upper)
        lp.load_rows(cut.local)
        lp.ages[j], at = cut.age, at + _bytes(cut.length)
    for j in range(lp.n + lp.rows.count):
        code: Int = at[j]
        lp.basis.status[j] = code if code < 4 else BASIC
        if code >= 4:
            lp.basis.weight[j] = ldexp(0.7, code - UNIT_WEIGHT)
    lp.basis.factorised = lp.basis.priced = False
    lp.basis.effort += 10 * (lp.n + lp.rows.count)
