"""Write a MIO as .lp, in the subset that CBC and HiGHS read alike.

python-mip's own writer is not used: under CBC it rounds to five decimals, and CBC misreads what HiGHS writes.
Variable k is named vk. The objective's constant is left out, and stated in a comment.
A number that the solvers do not take is replaced by one that only relaxes the MIO.
"""

import math
from collections.abc import Sequence

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.linear import Mio

HUGE = 1e15  # the largest bound or right side that is written
LARGE, SMALL = 1e9, 1e-6  # a row is rescaled when its greatest weight lies outside these
TINY = 1e-300  # a row whose weights are all below this is left as it is, since its factor could overflow


def _lines(words: Sequence[str]) -> str:
    """Join the words, eight to a line."""
    return (
        " ".join(words) if len(words) < 9 else "\n ".join(" ".join(words[k : k + 8]) for k in range(0, len(words), 8))
    )


def _relaxed(lower: Array, upper: Array) -> tuple[list[float], list[float]]:
    """Return the bounds with those beyond HUGE, and NaN, moved outwards."""
    low, high = (
        np.where(lower >= -HUGE, np.minimum(lower, HUGE), -np.inf),
        np.where(upper <= HUGE, np.maximum(upper, -HUGE), np.inf),
    )
    return low.tolist(), high.tolist()


def _rows(mio: Mio, spare: str) -> list[str]:
    """Return the lines of the constraints. A range becomes two rows, and an empty row gets the body `spare`."""
    A = mio.rows.arrays()
    with np.errstate(all="ignore"):
        size = A.greatest()
        scale = 2.0 ** -np.ceil(np.log2(size / np.where(size > 1, LARGE, 1)))
        badly_scaled = (size > LARGE) | ((size < SMALL) & (size > TINY))
        scale = np.where(np.isfinite(size), np.where(badly_scaled, scale, 1.0), np.nan)  # NaN drops the row
        lower, upper = _relaxed(A.lower * scale, A.upper * scale)
        words = [f"{w:+} v{k}" for w, k in zip((A.value * scale[A.row]).tolist(), A.index.tolist())]
    lines, start = [], A.start.tolist()
    for i, (low, high) in enumerate(zip(lower, upper)):
        body = _lines(words[start[i] : start[i + 1]]) or spare
        if low == high:
            lines.append(f" r{i}: {body} = {low}")
            continue
        if low > -math.inf:
            lines.append(f" r{i}l: {body} >= {low}")
        if high < math.inf:
            lines.append(f" r{i}u: {body} <= {high}")
    return lines


def lp_text(mio: Mio) -> str:
    """Return the text of the MIO's .lp file."""
    count = len(mio.lower)  # one more variable, fixed at 0, keeps every row and the file itself from being empty
    cost = _lines([f"{float(mio.cost.get(k, 0)):+} v{k}" for k in range(count + 1)])
    lines = [f"\\ octagon MIO, format 1. Add {float(mio.constant)!r} to the objective.", "Minimize", f" cost: {cost}"]
    lines += ["Subject To", f" r: +1 v{count} = 0", *_rows(mio, f"+1 v{count}"), "Bounds"]
    bounds = zip(*_relaxed(np.array(mio.lower), np.array(mio.upper)))
    lines += [f" {low} <= v{k} <= {high:+}" for k, (low, high) in enumerate(bounds)]
    lines.append(f" 0 <= v{count} <= 0")
    if any(mio.integer):
        lines += ["Generals", *(f" v{k}" for k in np.flatnonzero(mio.integer).tolist())]
    return "\n".join([*lines, "End", ""])
