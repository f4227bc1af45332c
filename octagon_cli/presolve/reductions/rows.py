"""Remove rows that bounds or other rows state as well. Each function yields once for each row that it removes."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from octagon_cli.presolve.interval_form import Range, minus, over, plus, point, times
from octagon_cli.presolve.reductions.matrix import Matrix, OpenRow, exactly, intersection

MOST_RIVALS = 12  # a row is compared with at most so many others
MOST_EXTRA = 20  # and only with those that have at most so many more variables


def singleton_rows(matrix: Matrix) -> Iterator[None]:
    """Turn each linear row of one variable into bounds."""
    for i, row in matrix.linear_rows():
        if len(row.weights) == 1:
            ((node, weight),) = row.weights.items()
            if bounds := matrix.narrowed(node, over(row.room, point(weight))):
                matrix.bounds[node] = bounds
                matrix.remove_row(i)
                yield


def redundant_rows(matrix: Matrix) -> Iterator[None]:
    """Remove each linear row that holds everywhere within the bounds."""
    for i, row in matrix.linear_rows():
        if not (row.is_equation and row.weights):
            low, high = plus(matrix.activity(row.weights), point(row.constant))
            if row.sides[0] <= low and high <= row.sides[1]:
                matrix.remove_row(i)
                yield


def _merged_sides(kept: OpenRow, other: OpenRow) -> Range | None:
    """Return the sides with which the kept row states the other too, or None unless that is an exact multiple of it.

    Two opposite inequalities stay apart unless they make an equation, since cuts are derived from one-sided rows.
    """
    first = next(iter(kept.weights))
    ratio = over(point(other.weights[first]), point(kept.weights[first]))
    if any(times(ratio, point(w)) != point(other.weights[node]) for node, w in kept.weights.items()):
        return None
    sides = intersection(kept.sides, plus(over(other.room, ratio), point(kept.constant)))
    if sides is None or exactly(sides) is not None:
        return sides
    same_kind = list(map(math.isinf, sides)) == list(map(math.isinf, kept.sides))
    return sides if same_kind and not other.is_equation else None


def duplicate_rows(matrix: Matrix) -> Iterator[None]:
    """Merge rows that are multiples of each other, nonlinear ones too.

    The one with the larger weights stays, so that the tolerance on it covers the other.
    """
    groups: dict[frozenset[tuple[int, float]], list[tuple[float, int]]] = defaultdict(list)
    hashes = {i: sum(map(hash, zip(row.weights))) for i, row in matrix.rows.items()}  # of the nodes, in any order
    counts = Counter(hashes.values())
    for i, row in matrix.rows.items():
        if row.weights and counts[hashes[i]] > 1:
            unit = row.weights[min(row.weights)]
            groups[frozenset((node, w / unit) for node, w in row.weights.items())].append((-abs(unit), i))
    for group in groups.values():
        kept: list[OpenRow] = []
        for _, i in sorted(group):
            for row in kept[:MOST_RIVALS]:
                if sides := _merged_sides(row, matrix.rows[i]):
                    row.sides, row.changed = sides, True
                    matrix.remove_row(i)
                    yield
                    break
            else:
                kept.append(matrix.rows[i])


def _implies(matrix: Matrix, strong: OpenRow, weak: OpenRow) -> bool:
    """Tell whether a row and the bounds imply a one-sided row whose variables it has too.

    With a·x the weak row and b·x the strong one, a·x = ±b·x + (a ∓ b)·x. The sign is that of a shared variable.
    """
    first = next(iter(weak.weights))
    sign = math.copysign(1.0, weak.weights[first]) * math.copysign(1.0, strong.weights[first])
    low, high = plus(times(point(sign), strong.room), point(weak.constant))
    if (low == -math.inf < weak.sides[0]) or (weak.sides[1] < math.inf == high):
        return False
    for node, weight in strong.weights.items():
        if (own := weak.weights.get(node, 0.0)) != sign * weight:
            low, high = plus((low, high), times(minus(point(own), point(sign * weight)), matrix.range_of(node)))
    return bool(weak.sides[0] <= low and high <= weak.sides[1])


def dominated_rows(matrix: Matrix) -> Iterator[None]:
    """Remove each linear inequality that another row implies within the bounds, as a clique does its subsets."""
    for i, row in matrix.linear_rows():
        if row.is_equation or len(row.weights) < 2:
            continue
        rivals = min((matrix.columns[node] for node in row.weights), key=len)
        for j in sorted(rivals - {i}) if len(rivals) <= MOST_RIVALS else ():
            rival = matrix.rows[j]
            similar = rival.linear and len(rival.weights) <= len(row.weights) + MOST_EXTRA
            if similar and row.weights.keys() <= rival.weights.keys() and _implies(matrix, rival, row):
                matrix.remove_row(i)
                yield
                break
