"""Gather the searchers' messages into a Result."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from octagon_cli.model.check import Checked, feasibility_report
from octagon_cli.model.problem import Problem
from octagon_cli.processes.memory import memory_advice
from octagon_cli.progress import Round, Standing
from octagon_cli.result import BoundStep, Incumbent, Result, Solution, Status, StopReason
from octagon_cli.settings import Settings
from octagon_cli.state.bound import allowed_gap, relative_gap
from octagon_cli.state.events import Facts, Found, Note, Proven

NAMED_ROWS = 5
ROUNDING = 1e-9
COARSE = 0.01  # a closed gap that is more than this share of the objective gets a note
SMALLEST_VALUE = 1e-8  # unless the objective is below this, where it most likely stands for 0
STUCK_SECONDS, STUCK_SHARE = 1.0, 0.5  # what lasts this long, and this share of the time limit, may have hung
VISIBLE, USED_SHARE = 1e-3, 0.01  # a row gets a note if it is off by this much, and by this share of its tolerance
LATER = 1.02  # the history keeps one bound each time that the clock has grown by this factor
APART = 1e-3  # points differ if some variable does by this share of its size, taken between 1 and 100
LONGER = {
    StopReason.TIME_LIMIT: "a longer --time-limit",
    StopReason.STALLED: "--effort inf",
    StopReason.EVALUATION_LIMIT: "more evaluations",
    StopReason.COMPLETED: "--method auto",
}  # how to make a search go on that stopped for this reason


def _distinct(ranked: list[Found], count: int) -> list[Found]:
    """Return the best point, and then the local optima that differ from every better one, up to `count` in all."""
    kept = ranked[:1]
    for found in ranked:
        x = found.point.x
        if found.repaired and len(kept) < count:
            reach = APART * np.clip(np.abs(x), 1, 100)
            kept += [found] * all((np.abs(other.point.x - x) > reach).any() for other in kept)
    return kept


class Outcome:
    """The outcome keeps the points, bounds, notes and facts that all searchers have sent, and makes the Result."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._feasible: list[tuple[int, Found]] = []  # each feasible point, after the index of its searcher
        self._incumbents: list[Incumbent] = []
        self._credited: Found | None = None  # the point of the last improvement
        self._history: list[BoundStep] = []  # the steps by which the bound on the minimised objective rose
        self._best: Found | None = None
        self._bounds: dict[int, Proven] = {}
        self._refuted = self._failed = False
        self._facts: dict[str, Any] = {}
        self.notes: dict[str, None] = {}

    def _value(self, found: Found) -> float:
        """Return the point's objective in the minimised sense."""
        return self._problem.sense * found.point.objective

    def _is_feasible(self, found: Found) -> bool:
        return found.point.violation <= self._settings.feasibility_tolerance

    def _rank(self, found: Found) -> tuple[bool, float]:
        """Return a sort key that puts feasible points first, by value, and then the others by violation."""
        return (False, self._value(found)) if self._is_feasible(found) else (True, found.point.violation)

    def take(self, message: Found | Proven | Note | Facts, searcher: int, time: float) -> None:
        """Record one message, which that searcher sent and which arrived at that time."""
        if isinstance(message, Found):
            self._best = min(self._best or message, message, key=self._rank)
            if self._is_feasible(message):
                self._feasible.append((searcher, message))
                self._credit(message, time)
        elif isinstance(message, Proven):
            self._bounds[searcher] = message
            self._refuted |= math.isnan(message.bound)
            self._record(BoundStep(time, message.bound))
        elif isinstance(message, Note):
            self.notes[message.text] = None
            self._failed |= message.failure
        else:  # the times and nodes are those of the first searcher
            self._facts |= {
                k: v for k, v in message.fields.items() if not searcher or k not in ("stage_times", "nodes")
            }

    def cut_short(self, activity: str, seconds: float) -> None:
        """Name what a searcher had been doing for so many seconds at the time limit, if that took most of the run."""
        if seconds > max(STUCK_SECONDS, STUCK_SHARE * self._settings.time_limit):
            self.notes[f"The time ran out in {activity}, which had not returned for {seconds:.3g} s."] = None
            self._failed = True

    def _credit(self, found: Found, time: float) -> None:
        """List a feasible point as an incumbent if it gains. A gain within rounding goes to the earlier source."""
        value = self._value(found)
        if not self._credited or value < self._value(self._credited) - ROUNDING * max(self._proven.unit, abs(value)):
            self._incumbents.append(Incumbent(time, found.point.objective, found.source))
            self._credited = found
        elif found is self._best:
            self._incumbents[-1] = replace(self._incumbents[-1], objective=found.point.objective)

    def _record(self, step: BoundStep) -> None:
        """Add a rise of the bound to the history, dropping the last step if it followed closely on the one before."""
        history = self._history
        if math.isfinite(step.bound) and (not history or step.bound > history[-1].bound):
            if len(history) > 1 and history[-1].time < LATER * history[-2].time:
                history.pop()
            history.append(step)

    def _bound_history(self, final: float) -> tuple[BoundStep, ...]:
        """Return the history of the bound in the model's sense, with no step past the final bound."""
        sense = self._problem.sense
        return tuple(BoundStep(step.time, sense * min(step.bound, sense * final) + 0.0) for step in self._history)

    @property
    def _proven(self) -> Proven:
        return max(self._bounds.values(), key=lambda proven: proven.bound, default=Proven(-math.inf, ""))

    @property
    def _best_value(self) -> float | None:
        return self._value(self._best) if self._best and self._is_feasible(self._best) else None

    @property
    def _scaled_gap(self) -> float | None:
        """This is the gap in the objective's own unit, which is below 1 if all its terms are tiny."""
        proven, value = self._proven, self._best_value
        return None if value is None else relative_gap(value / proven.unit, proven.bound / proven.unit)

    def _bound(self) -> tuple[float | None, float | None, str | None]:
        """Return the dual bound in the model's sense, the gap and the prover's name.

        The bound is never past the best point. All three are None if there is no bound, or a point or the witness has
        contradicted it.
        """
        proven, value = self._proven, self._best_value
        gap = None if value is None else relative_gap(value, proven.bound)
        if not math.isfinite(proven.bound) or self._scaled_gap == math.inf or self._refuted:
            return None, None, None
        return self._problem.sense * min(proven.bound, math.inf if value is None else value) + 0.0, gap, proven.source

    def standing(self, time: float, last: bool = False) -> Standing:
        """Return the present best value, bound, gap and node count, for the log."""
        bound, gap, _ = (None, None, None) if "status" in self._facts else self._bound()  # infeasible or unbounded
        best, source = (self._incumbents[-1].objective, self._incumbents[-1].source) if self._incumbents else (None, "")
        return Standing(time, self._facts.get("nodes", 0), best, source, bound, gap, last)

    def with_best(self, row: Round) -> Round:
        """Return the log's row with the best point and the bound of all searchers filled in."""
        now = self.standing(row.time)
        return replace(row, best=now.best, source=now.source, bound=now.bound, gap=now.gap)

    @property
    def closed(self) -> bool:
        """This is true if the best point of all searchers meets the best bound, within the allowed gap."""
        gap = self._scaled_gap
        return gap is not None and gap <= allowed_gap(self._settings) and not self._refuted

    def _notes_on_gap(self, objective: float) -> list[str]:
        """Return a note if the gap, which is absolute below 1, tells little of a small objective."""
        unit, distance = self._proven.unit, self._problem.sense * objective - self._proven.bound
        if self.closed and SMALLEST_VALUE * unit < abs(objective) < distance / COARSE:
            size = f"The objective {objective:.3g} is small beside the gap, which is absolute at that size"
            return [f"{size}: a point may be better by {distance:.2g}. If that matters, scale the objective up."]
        if unit < 1 and not self.closed:
            return [f"The objective's terms are near {unit:.0e}, so it is optimal only within --gap of that size."]
        return []

    def _notes_on_tolerance(self, point: Checked) -> list[str]:
        """Return a note if a row is visibly off at the point, and holds only because its right side is large."""
        used = point.errors > USED_SHARE * self._settings.feasibility_tolerance
        distances = np.where(used & (point.distances > point.errors), point.distances, 0.0)
        if distances.max(initial=0.0) <= VISIBLE:
            return []
        name = self._problem.rows[int(distances.argmax())].name
        cause = f"The row {name} is off by {distances.max():.2g}, which its large right side allows"
        return [f"{cause}. If that matters, lower --feasibility-tolerance."]

    @property
    def complete(self) -> bool:
        """This is true if the run can end, because the gap is closed and only one solution is wanted."""
        return self.closed and self._settings.solutions == 1

    def _named(self, found: Found) -> dict[str, float]:
        return dict(zip(self._problem.names, (found.point.x + 0.0).tolist()))

    def _with_point(self, result: Result, credited: Found) -> Result:
        """Complete the result with the best feasible point. `credited` is the point of the last real improvement."""
        settings = self._settings
        ranked = [found for _, found in sorted(self._feasible, key=lambda entry: (self._value(entry[1]), entry[0]))]
        best, ranked[0] = ranked[0], replace(ranked[0], source=credited.source)
        status = Status.OPTIMAL if self.closed else Status.FEASIBLE
        return replace(
            self._located(result, best),
            status=Status.UNBOUNDED if result.status == Status.UNBOUNDED else status,
            objective=best.point.objective + 0.0,
            incumbents=tuple(self._incumbents),
            solutions=tuple(
                Solution(f.point.objective, self._named(f), f.source) for f in _distinct(ranked, settings.solutions)
            ),
            before_repair=credited.before_repair,
            conflict=(),
            notes=(*result.notes, *self._notes_on_gap(best.point.objective), *self._notes_on_tolerance(best.point)),
        )

    def _located(self, result: Result, found: Found) -> Result:
        """Return the result with this point's variables, and with the violations of its rows."""
        report = feasibility_report(self._problem, found.point)
        return replace(result, variables=self._named(found), max_violation=found.point.violation, constraints=report)

    def _without_point(self, result: Result) -> Result:
        """Complete a result that has no feasible point, with the least violated one and advice on what to try."""
        if result.status == Status.INFEASIBLE:
            return result
        result = self._located(result, self._best) if self._best else result
        tolerance = self._settings.feasibility_tolerance
        broken = sorted((c for c in result.constraints if c.violation > tolerance), key=lambda c: -c.violation)
        names = ", ".join(c.name for c in broken[:NAMED_ROWS])
        more = f" and {len(broken) - NAMED_ROWS} more" if len(broken) > NAMED_ROWS else ""
        notes = [f"Still violated at the least violated point: {names}{more}."] if broken else []
        if not self._failed and result.stop_reason in LONGER:  # else another note names the cause
            notes.append(
                f"Try {LONGER[result.stop_reason]}, another --seed, a --start near a known point, or tighter bounds."
            )
        return replace(result, status=Status.NO_SOLUTION, notes=(*result.notes, *notes))

    def result(self, reason: StopReason, time: float) -> Result:
        """Return the Result of a run that stopped for this reason after so many seconds."""
        result = replace(Result(Status.NO_SOLUTION, reason, time=time, notes=tuple(self.notes)), **self._facts)
        if self._failed and (advice := memory_advice(self.notes)):
            result = replace(result, notes=(*result.notes, advice))
        if result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            bound, gap, source = self._bound()
            history = () if bound is None else self._bound_history(bound)
            result = replace(result, dual_bound=bound, gap=gap, bound_source=source, bound_history=history)
        return self._with_point(result, self._credited) if self._credited else self._without_point(result)
