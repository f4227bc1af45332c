"""A solve returns these records. Objectives are in the model's own sense, and points under the user's names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import islice
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from octagon_cli.arrays import Array

SHOWN_VARIABLES = 12  # in a notebook


class Status(StrEnum):
    """The status says what is known about the model."""

    OPTIMAL = "optimal"  # feasible, and within the gap of a proven bound
    FEASIBLE = "feasible"
    NO_SOLUTION = "no_solution"  # no feasible point was found; there may be one
    INFEASIBLE = "infeasible"  # proven
    UNBOUNDED = "unbounded"  # proven: a feasible point, and a ray along which only linear rows change


class StopReason(StrEnum):
    """The stop reason says why the run ended."""

    PROVEN = "proven"
    STALLED = "stalled"
    COMPLETED = "completed"  # the paper's single pass is over
    TIME_LIMIT = "time_limit"
    EVALUATION_LIMIT = "evaluation_limit"
    INTERRUPTED = "interrupted"
    FAILED = "failed"  # our own failure; the best point so far is kept, and `notes` has the cause


@dataclass(frozen=True)
class Constraint:
    """A constraint is one line of the feasibility report. Its value is NaN where the row is undefined."""

    name: str
    value: float
    lower: float
    upper: float
    violation: float  # as a rule over max(1, |the bound that is broken|); `model/check.py` has the exceptions
    kind: str = "row"  # or, listed only when violated: bound, integrality, sos
    dual: float | None = None  # the slope of the objective by the row's bound; None where there are no duals


@dataclass(frozen=True)
class Incumbent:
    """An incumbent is a feasible point that was the best so far when it was found."""

    time: float
    objective: float
    source: str  # the stage that found it


@dataclass(frozen=True)
class BoundStep:
    """A step records the dual bound that was proven by a time of the run."""

    time: float
    bound: float


@dataclass(frozen=True)
class Solution:
    """A solution is a feasible point, with its objective and the stage that found it."""

    objective: float
    variables: dict[str, float]
    source: str


@dataclass(frozen=True)
class TreeReport:
    """This reports a trained tree. It splits the unit cube: input k is lower[k] + u[k]·(upper[k] − lower[k])."""

    name: str
    kind: str  # OCT-H or ORT-H
    leaves: int
    samples: int
    score: float  # accuracy of an OCT-H, 1 − R² of an ORT-H
    inputs: tuple[str, ...]
    lower: Array = field(repr=False)
    upper: Array = field(repr=False)
    tree: Any = field(repr=False)  # a trees.tree.Tree
    points: Array = field(repr=False)  # samples in the unit cube, one a row
    values: Array = field(repr=False)  # the function at `points`; for an OCT-H, 0 or more is feasible
    function: Callable[[Array], Array] | None = field(default=None, repr=False)  # unit points to values, if cheap


@dataclass(frozen=True)
class Result:
    """A result holds all that a solve found: the status, the best point, the dual bound, and how they came about."""

    status: Status
    stop_reason: StopReason
    objective: float | None = None  # None without a feasible point
    dual_bound: float | None = None  # None unless proven
    gap: float | None = None
    variables: dict[str, float] = field(default_factory=dict)  # with no_solution, the least violated point
    max_violation: float | None = None
    constraints: tuple[Constraint, ...] = ()  # in the file's order
    time: float = 0.0
    incumbents: tuple[Incumbent, ...] = ()
    solutions: tuple[Solution, ...] = ()  # the best distinct points, best first
    conflict: tuple[str, ...] = ()  # with infeasible: an infeasible subset of the rows and bounds
    provisional: tuple[str, ...] = ()  # variables that had no bounds, and were sampled in a box of our choosing
    notes: tuple[str, ...] = ()  # sentences for the user: fallbacks taken, what to try
    before_repair: float | None = None  # objective of the MIO whose answer was repaired into the best point
    stage_times: dict[str, float] = field(default_factory=dict)
    trees: tuple[TreeReport, ...] = ()
    functions: tuple[dict[str, Any], ...] = ()  # for each simulation or table, its `Function.report`
    bound_source: str | None = None  # the prover that gave the dual bound
    nodes: int = 0  # the nodes that branch and bound searched
    reduced_costs: dict[str, float] | None = None  # None exactly where there are no duals
    bound_history: tuple[BoundStep, ...] = ()

    def _summary(self) -> list[tuple[str, str]]:
        """Return the lines of the table that a notebook shows: the verdict, the first variables and the notes."""
        numbers = {"objective": self.objective, "dual bound": self.dual_bound, "gap": self.gap}
        lines = [("status", str(self.status)), ("stopped", f"{self.stop_reason}, after {self.time:.2f} s")]
        lines += [(name, f"{value:.10g}") for name, value in numbers.items() if value is not None]
        if self.objective is not None:
            lines += [(name, f"{value:.8g}") for name, value in islice(self.variables.items(), SHOWN_VARIABLES)]
            if len(self.variables) > SHOWN_VARIABLES:
                lines.append(("…", f"{len(self.variables) - SHOWN_VARIABLES} more in .variables"))
        return lines + [("note", note) for note in self.notes]

    def _repr_html_(self) -> str:
        from html import escape

        rows = (f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in self._summary())
        return f"<table>{''.join(rows)}</table>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text("\n".join(f"{name:<12} {text}" for name, text in self._summary()))
