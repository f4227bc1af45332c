"""The part of the MIO that needs no tree. It is a relaxation: it cuts off no feasible point of its box."""

import math
from collections.abc import Container, Mapping, Sequence

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.discrete import add_switches, variables_mio
from octagon_cli.mio.tangents import Cut, spread_cuts
from octagon_cli.model.linear import Mio, gather
from octagon_cli.presolve.lifting import Lifted
from octagon_cli.presolve.standard import provisional
from octagon_cli.presolve.terms import EXPANDED, Sides, Term

WIDEST = 1e9  # larger bounds make no envelope


def is_fixed(low: Array, high: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(high - low <= 1e-9 * np.clip(np.abs(low), 1, WIDEST))


def exact_factor(lifted: Lifted, term: Term, low: Array, high: Array) -> int | None:
    """The input that makes a term exact in the MIO: a binary, or in a product a fixed or a small integer factor."""
    if term.form.call or not all(max(-low[k], high[k]) < WIDEST for k in term.inputs):
        return None
    if len(term.inputs) == 1:
        return (
            term.inputs[0] if lifted.whole[term.inputs[0]] and high[term.inputs[0]] - low[term.inputs[0]] <= 1 else None
        )
    if not term.form.is_product:
        return None
    widths = {k: high[k] - low[k] for k in term.inputs}
    exact = [k for k in term.inputs if widths[k] <= (EXPANDED if lifted.whole[k] else 1e-9 * max(1, abs(low[k])))]
    return min(exact, key=widths.__getitem__, default=None)


def open_terms(lifted: Lifted, low: Array, high: Array) -> list[Term]:
    """The terms that the relaxation does not hold on every side that matters. Trees learn these."""
    fixed = is_fixed(low, high)
    return [
        term
        for term in lifted.terms
        if term.form.call
        or (
            any(term.tree_sides)
            and not fixed[list(term.inputs)].all()
            and exact_factor(lifted, term, low, high) is None
        )
    ]


def _mccormick(mio: Mio, w: int, a: int, b: int, sides: Sides) -> None:
    """w = a·b satisfies (a − p)·(b − q) ≥ 0 at two corners (p, q) of the box, and ≤ 0 at the other two."""
    (a0, a1), (b0, b1) = (mio.lower[a], mio.upper[a]), (mio.lower[b], mio.upper[b])
    for p, q, above in ((a0, b0, True), (a1, b1, True), (a0, b1, False), (a1, b0, False)):
        if sides[not above] and max(abs(p), abs(q)) < WIDEST:
            mio.row({w: 1.0, a: -q, b: -p}, *((-p * q, math.inf) if above else (-math.inf, -p * q)))


def _expanded_product(mio: Mio, term: Term, a: int, bits: dict[int, list[int]]) -> None:
    """With a = low + Σ 2ʲ·z_j, w = low·b + Σ 2ʲ·(z_j·b), and each z_j·b is exact."""
    b, low = sum(term.inputs) - a, mio.lower[a]
    if a not in bits:
        bits[a] = [mio.binary() for _ in range(int(mio.upper[a] - low).bit_length())]
        mio.row({a: 1.0} | {z: -(2.0**j) for j, z in enumerate(bits[a])}, low, low)
    parts = [mio.variable(min(mio.lower[b], 0.0), max(mio.upper[b], 0.0)) for _ in bits[a]]
    for part, z in zip(parts, bits[a]):
        _mccormick(mio, part, z, b, term.sides)
    mio.row({term.output: 1.0, b: -low} | {part: -(2.0**j) for j, part in enumerate(parts)}, 0.0, 0.0)


def _secant(mio: Mio, term: Term, sides: Sides) -> None:
    """Bound a term of one input by the line through its ends. An end where it is undefined gives no line."""
    k = term.inputs[0]
    low, high = mio.lower[k], mio.upper[k]
    if any(sides) and max(-low, high) < WIDEST:
        first, last = term.form.tape.values(np.array([[low], [high]]))[:, 0].tolist()
        slope = (last - first) / (high - low)
        if abs(slope) < WIDEST and abs(first) < 1e12:
            side = first - slope * low
            mio.row({term.output: 1.0, k: -slope}, side if sides[0] else -math.inf, side if sides[1] else math.inf)


def relaxation(
    lifted: Lifted,
    low: Array,
    high: Array,
    cuts: Mapping[Term, list[Cut]],
    centre: Array,
    spread: int,
    ignored: Container[Term] = (),
) -> Mio:
    """Linear rows, switches, exact products, envelopes and cuts. The first rows are the lifted problem's, in order."""
    fixed = is_fixed(low, high)
    mio = variables_mio(lifted.standard, low, high)
    mio.rows, mio.cost, mio.constant = [*lifted.rows], dict(lifted.cost), lifted.constant
    add_switches(mio, lifted.standard.problem)
    bits: dict[int, list[int]] = {}
    curved = []
    for term in lifted.terms:
        if term.form.call or term in ignored or all(fixed[k] for k in term.inputs):
            continue
        factor = exact_factor(lifted, term, low, high)
        if factor is not None and not fixed[factor]:
            mio.integer[factor] = True
        if term.form.is_product:
            _mccormick(mio, term.output, term.inputs[0], term.inputs[1], term.sides)
            if factor is not None and high[factor] - low[factor] > 1.5:
                _expanded_product(mio, term, factor, bits)
        elif factor is not None:
            _secant(mio, term, (True, True))
        elif len(term.inputs) == 1:
            _secant(mio, term, (term.sides[0] and term.shape.concave, term.sides[1] and term.shape.convex))
        if term.cut_side and factor is None:
            curved.append(term)
            mio.rows += cuts[term]
    mio.rows += [cut for _, cut in spread_cuts(curved, *provisional(low, high, centre, 10.0), spread)]
    return mio


def well_scaled(mio: Mio, rows: Sequence[tuple[dict[int, float], float, float]] | None = None) -> bool:
    """Whether no cost is huge, and no weight is lost in the solvers' tolerances while its range makes it count."""
    if any(abs(w) > 1e12 for w in mio.cost.values()):
        return False
    for weights in (mio.cost, *(row[0] for row in (mio.rows if rows is None else rows))):
        size = max(map(abs, weights.values()), default=0.0)
        floor = 1e-6 if weights is mio.cost else max(2e-9, 1e-11 * size)
        if any(0 < abs(w) < floor and abs(w) * (mio.upper[k] - mio.lower[k]) > 1e-6 for k, w in weights.items()):
            return False
    return True


def soften(mio: Mio, lifted: Lifted, linear: bool = False) -> None:
    """Give each nonlinear row, or every row, a slack whose cost over the row's range outweighs the objective's."""
    widths = np.clip(np.array(mio.upper) - np.array(mio.lower), 1e-6, 1e6)
    stake = 100 * max(1.0, sum(abs(w) * widths[k] for k, w in mio.cost.items()))
    for i, body in enumerate(lifted.standard.bodies[:-1]):
        if linear or not lifted.standard.is_linear(body):
            weights, lower, upper = mio.rows[i]
            size = max(1e-3, sum(abs(w) * widths[k] for k, w in weights.items()))
            mio.rows[i] = (
                gather([*weights.items(), *mio.slack(lower, upper, min(stake / size, 1e9)).items()]),
                lower,
                upper,
            )
