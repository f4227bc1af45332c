"""State products of two variables in a MIO, by McCormick's envelope (1976) or exactly by binary expansion."""

import math

from octagon_cli.model.linear import Mio
from octagon_cli.presolve.terms import Sides

EXPANDED = 64  # an integer factor with a range up to this is written in binary, which makes its product exact
WIDEST = 1e9  # larger bounds make no envelope


def add_mccormick(mio: Mio, w: int, a: int, b: int, sides: Sides) -> None:
    """Add McCormick's planes for w = a·b, on the given sides.

    They state that (a − p)·(b − q) ≥ 0 at two corners (p, q) of the box, and ≤ 0 at the other two.
    """
    (a0, a1), (b0, b1) = (mio.lower[a], mio.upper[a]), (mio.lower[b], mio.upper[b])
    for p, q, above in ((a0, b0, True), (a1, b1, True), (a0, b1, False), (a1, b0, False)):
        if sides[not above] and max(abs(p), abs(q)) < WIDEST:
            mio.row({w: 1.0, a: -q, b: -p}, *((-p * q, math.inf) if above else (-math.inf, -p * q)))


def add_expanded_product(mio: Mio, w: int, a: int, b: int, sides: Sides, bits: dict[int, list[int]]) -> None:
    """State w = a·b exactly, by writing the integer a in binary.

    With a = low + Σ 2ʲ·z_j, w = low·b + Σ 2ʲ·(z_j·b), and McCormick's planes make each z_j·b exact. `bits` keeps the z
    of each integer, so that its products share them.
    """
    low = mio.lower[a]
    if a not in bits:
        bits[a] = [mio.binary() for _ in range(int(mio.upper[a] - low).bit_length())]
        mio.row({a: 1.0} | {z: -(2.0**j) for j, z in enumerate(bits[a])}, low, low)
    parts = [mio.variable(min(mio.lower[b], 0.0), max(mio.upper[b], 0.0)) for _ in bits[a]]
    for part, z in zip(parts, bits[a]):
        add_mccormick(mio, part, z, b, sides)
    mio.row({w: 1.0, b: -low} | {part: -(2.0**j) for j, part in enumerate(parts)}, 0.0, 0.0)
