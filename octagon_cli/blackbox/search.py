"""Search a model with simulations, with a plan that counts runs instead of seconds.

A local search from the start comes first. Then each round takes up an unfinished search that leads, or tries the
integers next to the best point, or that point anew, or lets the trees choose a new start.
No search takes more than half of the runs that are left before it must show that it leads.
"""

from collections.abc import Callable

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.blackbox.archive import Sample
from octagon_cli.blackbox.basins import Basins
from octagon_cli.blackbox.cheap import QUICK, CheapSearch
from octagon_cli.blackbox.evaluator import HOPELESS_RUNS, BudgetSpent
from octagon_cli.blackbox.integer_moves import assignment, neighbours
from octagon_cli.blackbox.repair import REPEATS, SimulationRepair
from octagon_cli.blackbox.trust_region import TrustRegion
from octagon_cli.find.evolution import can_evolve
from octagon_cli.presolve.standard import UNBOUNDED, Standard
from octagon_cli.repair.holding import held_bounds
from octagon_cli.result import StopReason
from octagon_cli.settings import Settings
from octagon_cli.state.budget import Budget, OutOfTime
from octagon_cli.state.events import Events
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.scheduler import Subsolver

PROBES, SLOW = 3, 2.0  # runs that may show a simulation to be cheap, unless the first took more than so many seconds
PATIENCE = 150  # simplex gradients (n + 1 runs each) without a gain that make a stall
INFEASIBLE_PATIENCE = 10  # a stall takes this many times as long while no feasible point is known
IDLE_ROUNDS = 20  # this many rounds in a row without a run or a better point also make a stall
NEIGHBOUR_RADIUS = 0.1  # the first trust radius of a search after an integer move
ROUGH_RADII = 0.3, 0.04  # first radii, used in turn, of the rough search that smooths over ripples and kinks
ROUGH_RUNS = 4  # simplex gradients that the rough search takes
REAL_GAIN = 1e-4  # after a gain of this share of the objective, the rough search waits only one round
MIO_AFTER = 60  # after this many simplex gradients, the finders that serve models of formulas join in
MIO_SHARE = 0.15  # the share of the runs that those finders get
NEEDED_MIO_SHARE = 0.7  # the finders' share, from the outset, if the known formulas hold choices or tables


class SimulationSearch:
    """This is the driver of the derivative-free search, which decides what each round spends its runs on."""

    def __init__(
        self,
        standard: Standard,
        settings: Settings,
        incumbents: Incumbents,
        repair: SimulationRepair,
        finders: Subsolver,
        budget: Budget,
        events: Events,
        rng: Random,
    ) -> None:
        self._standard, self._settings, self._incumbents, self._finders = standard, settings, incumbents, finders
        self._repair, self._archive, self._evaluator = repair, repair.archive, repair.archive.evaluator
        self._budget, self._events, self._rng = budget, events, rng
        self._basins = Basins(standard, self._archive, budget, rng)
        self._simplex = repair.archive.simplex
        self._paused: TrustRegion | None = None  # the unfinished search that found the best point
        self._tried: set[bytes] = set()  # integer assignments that have had a local search
        self._around: Sample | None = None  # the point whose neighbours are being tried
        self._neighbours: list[Array] = []
        self._misses = 0  # how many of those neighbours have been searched
        self._needs_mio = self._archive.combinatorial or any(not f.simulation for f in standard.functions)
        self._mio_runs = self._idle = self._tries_again = 0
        self._rounds, self._wait = 0, 2  # rounds of the trees since the last rough search, and needed for the next

    def _start(self) -> Array:
        """Return the model's start, moved onto the known rows. A bounded input without one starts mid-range."""
        standard = self._standard
        unset = np.isnan(standard.problem.start) & (standard.upper - standard.lower < UNBOUNDED)
        x = np.where(unset & self._archive.formulas.inputs, (standard.lower + standard.upper) / 2, standard.start)
        moved = self._archive.onto_known_rows(x, *held_bounds(standard, x))
        if moved is None and (relaxed := self._archive.onto_known_rows(x, standard.lower, standard.upper)) is not None:
            moved = self._archive.onto_known_rows(relaxed, *held_bounds(standard, relaxed))
        self._needs_mio |= moved is None
        return x if moved is None else moved

    def _descend(self, search: TrustRegion, kind: str) -> Sample:
        """Give a local search its share of runs, and log the round. Keep it for later if it leads and is unfinished."""
        before = self._incumbents.best
        sample = self._repair.descend(search)
        self._tried.add(assignment(self._standard, sample.x))
        leads = self._incumbents.best is not before or (before is not None and sample.point.value < before.value)
        if leads or search is self._paused:
            self._paused = search if leads and not search.finished else None
        self._events.log(kind, sample.point)
        return sample

    def _try_neighbour(self) -> bool:
        """Search from the next integer neighbours of the best point. Return False if none is worth trying.

        If the best point's own integers have had no local search yet, they get one instead.
        """
        standard, best = self._standard, self._archive.best
        if self._archive.combinatorial and not best.point.feasible:
            return False
        if best.failed or not (standard.integer & standard.choices).any():
            return False
        if self._around is None or assignment(standard, best.x) != assignment(standard, self._around.x):
            self._around, self._misses = best, 0
            if assignment(standard, best.x) not in self._tried:
                self._around = None
                self._descend(self._repair.search(best, "integer move", NEIGHBOUR_RADIUS, False), "integers")
                self._tried.add(assignment(standard, best.x))
                return True
            with self._budget.stage("repair"):
                self._neighbours = neighbours(standard, self._archive, best, self._tried, self._rng)
        if not self._neighbours or self._misses >= 2 * standard.integer.sum() + 2:
            return False
        batch, self._neighbours = (
            self._neighbours[: self._evaluator.workers],
            self._neighbours[self._evaluator.workers :],
        )
        for sample in self._archive.run(batch, "integer move"):
            self._descend(self._repair.search(sample, "integer move", NEIGHBOUR_RADIUS, False), "integers")
            self._misses += 1
        if assignment(standard, self._archive.best.x) != assignment(standard, best.x):  # go on in that direction
            self._paused = self._repair.search(self._archive.best, "integer move", NEIGHBOUR_RADIUS)
        return True

    def _try_mio(self) -> bool:
        """Give the finders one step if their share of the runs is due, and return whether they took it."""
        spent, feasible = self._evaluator.spent, self._incumbents.incumbent
        joined = self._needs_mio or spent > MIO_AFTER * self._simplex / (1 if feasible else 4)
        within_share = self._mio_runs <= (NEEDED_MIO_SHARE if self._needs_mio else MIO_SHARE) * spent
        lp_file_unwritten = bool(self._settings.write_lp) and not self._mio_runs
        due = (joined and within_share) or lp_file_unwritten or self._idle > 1
        if not due or not self._finders.ready:
            return False
        self._finders.step()
        self._archive.catch_up("tree sample")
        self._mio_runs += max(self._evaluator.spent - spent, 1 if self._needs_mio else self._simplex)
        return True

    def _try_basin(self) -> None:
        """Let the trees choose new runs, and start a local search from the most promising one."""
        workers = self._evaluator.workers
        count = min(2 * self._simplex, max(3, self._evaluator.remaining // 6))
        self._basins.explore(-(-count // workers) * workers)
        self._misses = min(self._misses, 2 * int(self._standard.integer.sum()))
        if start := self._basins.start():
            self._descend(self._repair.search(start, "tree start"), "trees")

    def _try_again(self) -> bool:
        """Search from the best point anew, first with smoothed models: ripples, kinks and noise end a search early.

        Return False if that is not due yet. Each time that it gains little, it waits for one more round.
        """
        best = self._archive.best
        if self._rounds < self._wait or best.failed:
            return False
        radius, self._tries_again = ROUGH_RADII[self._tries_again % len(ROUGH_RADII)], self._tries_again + 1
        search = self._repair.search(best, "trust region", radius, gradients=False)
        search.rough = True
        smoothed = search.run(ROUGH_RUNS * self._simplex, 1e-4)
        start = smoothed if self._archive.best is best else self._archive.best
        self._descend(self._repair.search(start, "trust region", search.radius / 3, gradients=False), "start")
        now = self._archive.best.point
        gained = now.improves_on(best.point) and (
            not best.point.feasible or now.value < best.point.value - REAL_GAIN * abs(now.value)
        )
        self._rounds, self._wait = 0, 1 if gained else self._wait + 1
        return True

    def _round(self) -> None:
        """Go on with the paused search, or else make the first kind of move that is due."""
        if self._paused:
            self._descend(self._paused, "start")
        elif not (self._try_neighbour() or self._try_again() or self._try_mio()):
            self._try_basin()
            self._rounds += 1

    def _confirm(self) -> None:
        """Repeat a noisy answer, and note the outcome. Unlike the answer, repeats were not chosen for their values."""
        evaluator, best, events = self._evaluator, self._archive.best, self._events
        evaluator.reserved = 0
        count = min(REPEATS, evaluator.remaining // len(self._archive.calls))
        repeats = [sample.point for sample in self._archive.repeat(best, count, self._rng)]
        lower, upper = self._standard.problem.row_bounds
        if not best.point.feasible:
            if ((lower == upper) & self._archive.formulas.simulated[:-1]).any():
                events.note("A noisy equality holds only by luck, unless --feasibility-tolerance is above its noise.")
        elif repeats:
            values = [f"{value:.6g}" for p in repeats if (value := events.own_sense(p.value)) is not None]
            events.note(
                f"The best run was repeated, as the simulation is noisy: {sum(p.feasible for p in repeats)} of "
                f"{len(repeats)} repeats met every row, and the objective was {' and '.join(values) or 'undefined'}."
            )

    def run(self, account: Callable[[], None]) -> StopReason:
        """Search until a stall or the cap on evaluations, and return which. `account` is called between rounds."""
        try:
            self._search(account)
            reason = StopReason.STALLED
        except BudgetSpent:
            reason = StopReason.EVALUATION_LIMIT
        finally:
            self._archive.catch_up("tree sample")
        if self._archive.noisy:
            self._confirm()
        return reason

    def _is_cheap(self) -> bool:
        """Tell whether runs are quick, free of noise, and neither capped nor logged. Finding out repeats the start."""
        settings, archive = self._settings, self._archive
        if settings.max_evaluations or settings.evaluation_log or settings.scheduler or settings.write_lp:
            return False
        if not (can_evolve(self._standard) and all(simulation.program.traceable for simulation in archive.simulations)):
            return False
        for _ in range(PROBES):  # the first runs may include imports
            if self._evaluator.quickest > SLOW:
                break
            if not archive.repeat(archive.best, 1, self._rng):
                archive.run([self._rng.uniform(self._standard.lower, self._standard.upper)], "start")
            if self._evaluator.quickest < QUICK:
                return not archive.noisy
        return False

    def _search(self, account: Callable[[], None]) -> None:
        """Search locally from the start, and then run rounds until they stall."""
        archive, evaluator, incumbents = self._archive, self._evaluator, self._incumbents
        if archive.recoverable:  # else the logged runs are met again as the search repeats itself
            evaluator.enter_log()
            archive.catch_up("evaluation log")
        archive.run([self._start()], "start")
        if self._is_cheap():
            CheapSearch(self._standard, archive, incumbents, self._budget, self._rng).run(
                self._settings.effort, account
            )
            if incumbents.incumbent and not self._standard.problem.rows:
                return
        self._descend(self._repair.search(archive.best, "trust region"), "start")
        gained_at = evaluator.spent
        while self._idle < IDLE_ROUNDS:
            account()
            if self._budget.left <= 0:
                raise OutOfTime
            if evaluator.spent >= HOPELESS_RUNS:
                evaluator.raise_if_all_failed()
            patience = max(PATIENCE * self._simplex * (1 if incumbents.incumbent else INFEASIBLE_PATIENCE), gained_at)
            if evaluator.spent - gained_at >= self._settings.effort * patience and not self._paused:
                break
            best, spent = incumbents.best, evaluator.spent
            self._round()
            self._idle = 0 if evaluator.spent > spent or incumbents.best is not best else self._idle + 1
            if best and incumbents.best and incumbents.best.improves_on(best):
                gained_at = evaluator.spent
