"""What every step of one search shares: the clock, the solvers, the best points, and the line to the supervisor."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.files import write_atomically
from octagon_cli.formats.lp import lp_text
from octagon_cli.mio.backend import Answer, Backend, Limits
from octagon_cli.model.check import check, excess
from octagon_cli.model.linear import Mio
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.standard import Standard
from octagon_cli.progress import Round, Stage
from octagon_cli.repair.point import Point
from octagon_cli.search.messages import Bound, Facts, Found, Note
from octagon_cli.settings import Settings
from octagon_cli.trees.compiling import compile_kernels, is_compiled
from octagon_cli.trees.storage import TreeCache

COMPILING = 15  # seconds


@dataclass(frozen=True)
class Link:
    send: Callable[[object], None]
    began: float  # on the monotonic clock
    folder: str  # for temporary files
    stream: int = 0  # tells apart the random choices of searchers with one seed


class OutOfTime(Exception):
    pass


class Run:
    standard: Standard  # set by presolve

    def __init__(self, problem: Problem, settings: Settings, link: Link) -> None:
        self.problem, self.settings, self.link = problem, settings, link
        self.deadline = link.began + settings.time_limit
        self.rng = np.random.default_rng([settings.seed, link.stream])
        self.backend = Backend(settings.mip_solver, link.folder, self.note)
        self.best: Point | None = None
        self.bound = -math.inf
        self.work = 0.0  # in estimated seconds, outside the solvers
        self._trees = TreeCache(Path(settings.tree_cache) if settings.tree_cache else None)
        self._compiled = self.kept = False
        self._times: dict[str, float] = defaultdict(float)
        self._stage, self._since = "search", time.monotonic()
        self._calls: dict[Any, list[Array]] = {}

    @property
    def left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def incumbent(self) -> Point | None:
        return self.best if self.best and self.best.feasible else None

    @property
    def cutoff(self) -> float:
        """Only a point below this would widen the gap beyond what counts as optimal."""
        best = self.incumbent
        return best.value - 0.9 * self.settings.gap * max(1.0, abs(best.value)) if best else math.inf

    @property
    def proven(self) -> bool:
        best = self.incumbent
        return best is not None and -1e-4 < (best.value - self.bound) / max(1.0, abs(best.value)) <= self.settings.gap

    @property
    def trees(self) -> TreeCache:
        if not self._compiled and not is_compiled():
            self.announce(f"Compiling the tree kernels, which takes up to {COMPILING} s; this happens once.")
            if self.left < COMPILING:
                self.note("The tree kernels had to be compiled. If the limit cut that short, allow more time once.")
            compile_kernels()
        self._compiled = True
        return self._trees

    def note(self, text: str) -> None:
        self.link.send(Note(text))

    def announce(self, text: str) -> None:
        self.link.send(Stage(time.monotonic() - self.link.began, text))

    def tell(self, **fields: Any) -> None:
        self.link.send(Facts(fields))

    def _switch(self, stage: str) -> None:
        now = time.monotonic()
        self._times[self._stage] += now - self._since
        self._stage, self._since = stage, now

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the time spent inside to this stage alone."""
        if self.left <= 0:
            raise OutOfTime
        outer = self._stage
        self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)

    def account(self) -> None:
        """Send the times, and what there is to say about simulations and tables."""
        self._switch(self._stage)
        reports = tuple(function.report(self._calls.get(function, [])) for function in self.problem.functions)
        self.tell(stage_times=dict(self._times), functions=reports)

    def own_sense(self, value: float) -> float | None:
        return self.problem.sense * value + 0.0 if math.isfinite(value) else None

    def log(self, kind: str, trees: int, leaves: int, mio: float, point: Point | None) -> None:
        repaired, violation = (self.own_sense(point.value), point.violation) if point else (None, None)
        now = time.monotonic() - self.link.began
        self.link.send(Round(now, kind, trees, leaves, self.own_sense(mio), repaired, violation, None, ""))
        self.account()

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self.link.send(Bound(bound))

    def solve(self, mio: Mio, limits: Limits, keep: bool = False) -> Answer:
        """With `keep`, this is the MIO that --write-lp asks for."""
        if keep and self.settings.write_lp and not self.link.stream:
            self.kept = True
            try:
                write_atomically(self.settings.write_lp, lp_text(mio))
            except OSError as error:
                self.note(f"{self.settings.write_lp} could not be written: {error.strerror}.")
        with self.stage("mio"):
            return self.backend.solve(mio, limits)

    def judge(self, x: Array, source: str, mio: float = math.inf) -> Point:
        """Check a point on the original model, and keep it if it is among the best."""
        standard = self.standard
        x = np.clip(np.nan_to_num(x[: len(standard.lower)]), standard.lower, standard.upper)
        x = np.where(standard.problem.integer, np.round(x), x)
        checked = check(self.problem, standard.restore(x))
        feasible = checked.violation <= self.settings.feasibility_tolerance
        burden = max(checked.violation, float(excess(checked.rows, *self.problem.row_bounds).sum()))
        point = Point(x, self.problem.sense * checked.objective, checked.violation, feasible, burden)
        self.work += 1e-4 + 1e-5 * len(self.problem.tape.steps)
        if self.best is None or point < self.best:
            self.link.send(Found(checked, source, self.own_sense(mio)))
            self.best = point
            self._remember_calls(checked.x)
        return point

    def settle(self, point: Point, source: str) -> None:
        """A repair has ended at this point, so it may be one of several solutions."""
        if point.feasible and self.settings.solutions > 1:
            self.link.send(Found(check(self.problem, self.standard.restore(point.x)), source, None, settled=True))

    def _remember_calls(self, x: Array) -> None:
        if self.problem.calls:
            tape, graph = self.problem.tape, self.problem.graph
            V, self._calls = tape.forward(x[None])[:, 0], {}
            for function, args in dict.fromkeys((graph.data[n][0], graph.args[n]) for n in self.problem.calls):
                self._calls.setdefault(function, []).append(V[tape.slots(args)])
            self.account()
