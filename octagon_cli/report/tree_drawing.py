"""Draw a tree as nested HTML lists, with its splits and planes in the user's names and units."""

from collections.abc import Sequence

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.report.html import text
from octagon_cli.report.tables import counted, number
from octagon_cli.result import TreeReport
from octagon_cli.trees.tree import Leaf, Split, Tree


def in_units(report: TreeReport, weights: Array) -> tuple[Array, float]:
    """Return a and c with weights·u = a·x + c, where u = (x − lower)/(upper − lower) is x in the unit cube."""
    width = report.upper - report.lower
    a = np.divide(weights, width, out=np.zeros(len(width)), where=width > 0)
    return a, -float(a @ report.lower)


def _formula(weights: Array, names: Sequence[str], constant: float = 0.0) -> str:
    """Write an affine function of the named inputs, leaving out the terms that are zero."""
    enclosed = [f"({name})" if " " in name else name for name in names]  # an input may itself be a formula
    terms = [(w, name if abs(w) == 1 else f"{abs(w):.4g}·{name}") for w, name in zip(weights, enclosed) if w]
    if constant or not terms:
        terms.append((constant, f"{abs(constant):.5g}"))
    words = " ".join(f"{'−' if weight < 0 else '+'} {term}" for weight, term in terms)
    return words[2:] if words[0] == "+" else "−" + words[2:]


def split_text(report: TreeReport, split: Split) -> str:
    """Write a split as an inequality in the user's units, scaled so that its largest weight is 1."""
    a, c = in_units(report, split.alpha)
    scale = float(a[np.abs(a).argmax()]) or 1.0
    return f"{_formula(a / scale, report.inputs)} {'≤' if scale > 0 else '≥'} {number((split.beta - c) / scale, 5)}"


def _leaf(report: TreeReport, leaf: Leaf) -> str:
    """Return the HTML of a leaf: its class, or its plane and band, and its number of samples."""
    if report.kind == "OCT-H":
        style = words = "feasible" if leaf.feasible else "infeasible"
        band = ""
    else:
        a, c = in_units(report, leaf.weights)
        style, words = "plane", _formula(a, report.inputs, leaf.intercept + c)
        band = f"band −{abs(leaf.below):.2g} to +{abs(leaf.above):.2g}, " if leaf.below or leaf.above else ""
    return f'<span class="{style}">{text(words)}</span> <small>{band}{counted(leaf.samples, "sample")}</small>'


def tree_html(report: TreeReport) -> str:
    """Return a tree as nested lists, with the branches "yes" and "no" under each split."""
    parts = []
    stack: list[Tree | str] = [report.tree]
    while stack:
        node = stack.pop()
        if isinstance(node, Split):
            parts.append(f"<span>{text(split_text(report, node))}</span>")
            stack += ["</li></ul>", node.right, "</li><li><small>no</small> ", node.left, "<ul><li><small>yes</small> "]
        else:
            parts.append(node if isinstance(node, str) else _leaf(report, node))
    return f'<div class="tree">{"".join(parts)}</div>'
