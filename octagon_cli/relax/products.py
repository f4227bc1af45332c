"""Multiply linear rows by variables, which gives rows that are linear in the products.

This is the reformulation-linearisation technique (RLT) of Sherali and Adams (1990).
"""

import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Sequence

from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Row
from octagon_cli.presolve.convexity import Ranges
from octagon_cli.presolve.interval_form import WHOLE_LINE, IntervalForm

LONGEST = 100  # the most entries of a row that is multiplied
MOST_ENTRIES = 12_000  # of all the RLT rows together
MOST_INEQUALITIES = 150  # each takes a column and four planes, where an equality takes one row


def _partners(graph: Graph, nodes: Iterable[int]) -> dict[int, set[int]]:
    """Return for each variable the variables by which it is multiplied among the nodes."""
    partners = defaultdict(set)
    for node in nodes:
        if graph.op[node] in ("mul", "sqr") and all(graph.op[arg] == "var" for arg in graph.args[node]):
            a, b = graph.args[node][0], graph.args[node][-1]
            partners[a].add(b)
            partners[b].add(a)
    return partners


def row_products(
    graph: Graph, rows: Sequence[Row], nodes: Iterable[int], ranges: Ranges, binaries: Container[int]
) -> list[IntervalForm]:
    """Return the RLT identities Σ a·(x·y) − y·(a·x), which are 0 at every feasible point.

    A row is multiplied by y only if at least half of its products, or all for an inequality, are among the nodes.
    """
    partners, candidates = _partners(graph, nodes), list[tuple[float, bool, int, Row, int]]()
    for row in rows if partners else ():
        args = graph.args[row.body]
        if graph.op[row.body] != "sum" or not 1 < len(args) <= LONGEST or any(graph.op[x] != "var" for x in args):
            continue
        equality = row.lower == row.upper
        for y, count in Counter(y for x in args for y in sorted(partners.get(x, ()))).items():
            missing = len(args) - count - (y in binaries and y in args)
            bounded = not missing or all(math.isfinite(sum(ranges.get(x, WHOLE_LINE))) for x in (y, *args))
            if bounded and missing <= (count if equality else 0):
                candidates.append((missing / len(args), not equality, len(candidates), row, y))
    identities, entries, inequalities = [], 0, 0
    for _, inequality, _, row, y in sorted(candidates):
        (weights, constant), args = graph.data[row.body], graph.args[row.body]
        inequalities += inequality
        if entries < MOST_ENTRIES and not (inequality and inequalities > MOST_INEQUALITIES):
            terms = [(w, y if x == y and y in binaries else graph.apply("mul", x, y)) for w, x in zip(weights, args)]
            whole = (-1.0, graph.apply("mul", y, row.body)) if inequality else (-row.upper, y)
            identities.append(IntervalForm.of(graph, graph.sum([*terms, (constant, y), whole])))
            entries += len(args)
    return identities
