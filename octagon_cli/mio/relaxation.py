"""Build the part of a finder's MIO that needs no tree."""

import math
from collections.abc import Container, Mapping

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.discrete import add_switches, variables_mio
from octagon_cli.mio.products import EXPANDED, WIDEST, add_expanded_product, add_mccormick
from octagon_cli.mio.tangents import Cut, add_spread_cuts
from octagon_cli.model.linear import Mio
from octagon_cli.model.rows import Rows
from octagon_cli.presolve.lifting import Lifted
from octagon_cli.presolve.standard import provisional
from octagon_cli.presolve.terms import Sides, Term


def is_fixed(low: Array, high: Array) -> Array:
    """Return a mask of the columns whose bounds meet, to within rounding."""
    with np.errstate(invalid="ignore"):
        return np.asarray(high - low <= 1e-9 * np.clip(np.abs(low), 1, WIDEST))


def exact_factor(lifted: Lifted, term: Term, low: Array, high: Array) -> int | None:
    """Return the input that makes a term exact in the MIO, or None if it has none.

    That is a binary that is the term's only input, or a product's factor that is fixed or a small integer.
    """
    if term.form.call or not all(max(-low[k], high[k]) < WIDEST for k in term.inputs):
        return None
    if len(term.inputs) == 1:
        return (
            term.inputs[0]
            if lifted.integral[term.inputs[0]] and high[term.inputs[0]] - low[term.inputs[0]] <= 1
            else None
        )
    if not term.form.is_product:
        return None
    widths = {k: high[k] - low[k] for k in term.inputs}
    exact = [k for k in term.inputs if widths[k] <= (EXPANDED if lifted.integral[k] else 1e-9 * max(1, abs(low[k])))]
    return min(exact, key=widths.__getitem__, default=None)


def open_terms(lifted: Lifted, low: Array, high: Array) -> list[Term]:
    """Return the terms that the relaxation does not hold on every side that matters. Trees learn these."""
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
    """Return the MIO of the box's linear rows, switches, exact products, envelopes and tangent cuts.

    Its first rows are the lifted problem's, in order.
    """
    fixed = is_fixed(low, high)
    mio = variables_mio(lifted.standard, low, high)
    mio.rows, mio.cost, mio.constant = lifted.rows.take(), dict(lifted.cost), lifted.constant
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
            add_mccormick(mio, term.output, term.inputs[0], term.inputs[1], term.sides)
            if factor is not None and high[factor] - low[factor] > 1.5:
                add_expanded_product(mio, term.output, factor, sum(term.inputs) - factor, term.sides, bits)
        elif factor is not None:
            _secant(mio, term, (True, True))
        elif len(term.inputs) == 1:
            _secant(mio, term, (term.sides[0] and term.shape.concave, term.sides[1] and term.shape.convex))
        if term.cut_side and factor is None:
            curved.append(term)
            for cut in cuts[term]:
                mio.row(*cut)
    add_spread_cuts(mio, curved, *provisional(low, high, centre, 10.0), spread)
    return mio


def soften(mio: Mio, lifted: Lifted, linear: bool = False) -> None:
    """Give each nonlinear row, or every row, a slack whose cost over the row's range outweighs the objective's."""
    widths = np.clip(np.array(mio.upper) - np.array(mio.lower), 1e-6, 1e6)
    stake = 100 * max(1.0, sum(abs(w) * widths[k] for k, w in mio.cost.items()))
    A, curved = mio.rows.arrays(), lifted.standard.curved
    sizes = np.maximum(1e-3, np.bincount(A.row, np.abs(A.value) * widths[A.index], len(A.lower)))
    soft = np.flatnonzero(curved | linear)
    rows = np.concatenate([soft[np.isfinite(A.lower[soft])], soft[np.isfinite(A.upper[soft])]])
    signs = np.where(np.arange(len(rows)) < np.isfinite(A.lower[soft]).sum(), 1.0, -1.0)
    slacks = mio.variables(len(rows), 0.0, math.inf)
    mio.cost |= dict(zip(slacks.tolist(), np.minimum(stake / sizes[rows], 1e9).tolist()))
    start = A.start + np.append(0, np.cumsum(np.bincount(rows, minlength=len(sizes))))
    order = np.argsort(np.append(A.row, rows), kind="stable")
    mio.rows = Rows()
    mio.rows.add_sparse(start, np.append(A.index, slacks)[order], np.append(A.value, signs)[order], A.lower, A.upper)
