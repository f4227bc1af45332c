"""Judge rows against best known values and against an earlier run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from octagon_cli.batch.rows import Row
from octagon_cli.report.streams import printable
from octagon_cli.report.tables import number
from octagon_cli.result import Status

TOLERANCE = 1e-4  # objectives this close, over max(1, |objective|), are the same
# How much each status says about a model: a proof ranks above a point, and a point above nothing.
STATUS_RANK: dict[str, int] = {Status.FEASIBLE: 1, Status.OPTIMAL: 2, Status.INFEASIBLE: 2, Status.UNBOUNDED: 2}


def shortfall(value: float, target: float, sense: str) -> float:
    """Return how much worse than the target a value is, over max(1, |target|). It is negative if it is better."""
    return (target - value if sense == "max" else value - target) / max(1.0, abs(target))


def reaches(row: Row, target: float) -> bool:
    """Tell whether the row's objective is as good as the target, within the tolerance."""
    return row.objective is not None and shortfall(row.objective, target, row.sense) <= TOLERANCE


def scored(row: Row, reference: Mapping[str, float]) -> Row:
    """Return the row with `best_known` and `reached` filled in, if the reference lists its model."""
    if row.name not in reference:
        return row
    best = reference[row.name]
    return replace(row, best_known=best, reached="yes" if reaches(row, best) else "no")


def outcome(row: Row) -> str:
    """Return the row's status as text, followed by its objective if it has one."""
    return row.status if row.objective is None else f"{row.status} {number(row.objective, 8)}"


class Change(IntEnum):
    """A change says how a model did, compared with the baseline."""

    WORSE = -1
    SAME = 0
    BETTER = 1


@dataclass(frozen=True)
class Comparison:
    """A comparison pairs a row with the baseline's row for the same model, if there is one."""

    row: Row
    old: Row | None

    @property
    def change(self) -> Change:
        """The change says whether the row is better or worse than the baseline's. With no baseline, it is SAME.

        Failure counts first, then the objective, then the proof; time never does.
        """
        new, old = self.row, self.old
        if old is None or new.unfinished:
            return Change.SAME
        if new.failed != old.failed:
            return Change.WORSE if new.failed else Change.BETTER
        if (new.objective is None) != (old.objective is None):
            return Change.WORSE if new.objective is None else Change.BETTER
        if new.objective is not None and old.objective is not None and Status.UNBOUNDED not in (new.status, old.status):
            lost = shortfall(new.objective, old.objective, new.sense)
            if abs(lost) > TOLERANCE:
                return Change.WORSE if lost > 0 else Change.BETTER
        now, before = STATUS_RANK.get(new.status, 0), STATUS_RANK.get(old.status, 0)
        return Change((now > before) - (now < before))


def _keys(row: Row) -> list[tuple[str, str]]:
    """Return the keys by which a row is matched with the baseline, the most specific first."""
    file = printable(row.file)
    return [("path", file), ("file", os.path.basename(file)), ("name", printable(row.name))]


def compare(rows: Sequence[Row], baseline: Sequence[Row]) -> list[Comparison]:
    """Pair each row with its row in the baseline.

    They are matched by path, else by file name, else by the model's name, since a baseline may come from another
    folder.
    """
    index = {key: old for old in baseline for key in _keys(old)}
    return [Comparison(row, next((index[key] for key in _keys(row) if key in index), None)) for row in rows]
