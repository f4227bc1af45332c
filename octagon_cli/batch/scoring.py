"""Judge rows against best known values and against an earlier run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from octagon_cli.batch.rows import Row
from octagon_cli.report.streams import printable
from octagon_cli.report.tables import number
from octagon_cli.result import Status

TOLERANCE = 1e-4  # objectives this close, over max(1, |objective|), are the same
KNOWLEDGE: dict[str, int] = {Status.FEASIBLE: 1, Status.OPTIMAL: 2, Status.INFEASIBLE: 2, Status.UNBOUNDED: 2}


def shortfall(value: float, target: float, sense: str) -> float:
    """How much worse than the target a value is; negative if it is better."""
    return (target - value if sense == "max" else value - target) / max(1.0, abs(target))


def reaches(row: Row, target: float) -> bool:
    return row.objective is not None and shortfall(row.objective, target, row.sense) <= TOLERANCE


def scored(row: Row, reference: Mapping[str, float]) -> Row:
    if row.name not in reference:
        return row
    best = reference[row.name]
    return replace(row, best_known=best, reached="yes" if reaches(row, best) else "no")


def outcome(row: Row) -> str:
    return row.status if row.objective is None else f"{row.status} {number(row.objective, 8)}"


@dataclass(frozen=True)
class Comparison:
    """A row, and the baseline's row for the same model if it has one."""

    row: Row
    old: Row | None

    @property
    def change(self) -> int:
        """1 better, −1 worse, 0 the same. Failure counts first, then the objective, then the proof; time never does."""
        new, old = self.row, self.old
        if old is None or new.unfinished:
            return 0
        if new.failed != old.failed:
            return -1 if new.failed else 1
        if (new.objective is None) != (old.objective is None):
            return -1 if new.objective is None else 1
        if new.objective is not None and old.objective is not None and Status.UNBOUNDED not in (new.status, old.status):
            lost = shortfall(new.objective, old.objective, new.sense)
            if abs(lost) > TOLERANCE:
                return -1 if lost > 0 else 1
        now, before = KNOWLEDGE.get(new.status, 0), KNOWLEDGE.get(old.status, 0)
        return (now > before) - (now < before)


def _keys(row: Row) -> list[tuple[str, str]]:
    file = printable(row.file)
    return [("path", file), ("file", os.path.basename(file)), ("name", printable(row.name))]


def compare(rows: Sequence[Row], baseline: Sequence[Row]) -> list[Comparison]:
    """Match by path, else by file name, else by the model's name: a baseline may come from another folder."""
    index = {key: old for old in baseline for key in _keys(old)}
    return [Comparison(row, next((index[key] for key in _keys(row) if key in index), None)) for row in rows]
