"""Write a MIO as .lp, in the subset that CBC and HiGHS read alike.

python-mip's own writer is not used: under CBC it rounds to five decimals, and CBC misreads what HiGHS writes.
Variable k is named vk. The objective's constant is left out, and stated in a comment.
"""

import math
from collections.abc import Iterable

from octagon_cli.model.linear import Mio

HUGE = 1e19  # both solvers read larger bounds as infinite
LARGE, SMALL = 1e9, 1e-6  # a row is rescaled when its greatest weight lies outside these


def _terms(weights: Iterable[tuple[int, float]]) -> str:
    words = [f"{weight:+.17g} v{variable}" for variable, weight in weights]
    return "\n ".join(" ".join(words[k : k + 8]) for k in range(0, len(words), 8))


def _bound(value: float) -> str:
    return f"{value:.17g}" if abs(value) < HUGE else "+inf" if value > 0 else "-inf"


def lp_text(mio: Mio) -> str:
    count = len(mio.lower)  # one more variable, fixed at 0, keeps every row and the file itself from being empty
    cost = _terms((k, mio.cost.get(k, 0.0)) for k in range(count + 1))
    lines = [f"\\ octagon MIO, format 1. Add {mio.constant!r} to the objective.", "Minimize", f" cost: {cost}"]
    lines += ["Subject To", f" r: +1 v{count} = 0"]
    for k, (weights, lower, upper) in enumerate(mio.rows):
        size = max(map(abs, weights.values()), default=0.0)
        terms: Iterable[tuple[int, float]] = weights.items() if size else [(count, 1.0)]
        if size and not SMALL <= size <= LARGE:
            scale = 2.0 ** -math.ceil(math.log2(size / (LARGE if size > 1 else 1)))
            terms, lower, upper = [(v, w * scale) for v, w in terms], lower * scale, upper * scale
        body = _terms(terms)
        if lower == upper:
            lines.append(f" r{k}: {body} = {lower:.17g}")
            continue
        if lower > -HUGE:
            lines.append(f" r{k}l: {body} >= {lower:.17g}")
        if upper < HUGE:
            lines.append(f" r{k}u: {body} <= {upper:.17g}")
    lines.append("Bounds")
    lines += [f" {_bound(low)} <= v{k} <= {_bound(high)}" for k, (low, high) in enumerate(zip(mio.lower, mio.upper))]
    lines.append(f" 0 <= v{count} <= 0")
    if any(mio.integer):
        lines += ["Generals", *(f" v{k}" for k in range(count) if mio.integer[k])]
    return "\n".join([*lines, "End", ""])
