"""Search locally without derivatives, by a trust-region method on local models of the simulations.

A step is judged by the merit f + μ·t, where t is the worst scaled violation. With noise of deviation σ in the merit,
its ratio is (actual gain + 2σ) / (predicted gain + 2σ), so that noise alone does not shrink the region.
"""

import math
from functools import partial

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.blackbox.archive import Archive, Sample
from octagon_cli.blackbox.subproblem import Region, Step
from octagon_cli.blackbox.surrogate import Surrogate
from octagon_cli.presolve.standard import Standard
from octagon_cli.repair.holding import held_bounds
from octagon_cli.state.budget import Budget
from octagon_cli.state.point import Point

FIRST_RADIUS = 0.2  # as a share of each variable's width
LARGEST_RADIUS = 1.5
# A step is accepted, fair or good if the ratio of its actual gain to the predicted one is above these.
ACCEPTED_RATIO, FAIR_RATIO, GOOD_RATIO = 0.01, 0.1, 0.7
GROWTH = 2.0  # after a good step, the radius is this many times the step's length
KEPT = 0.5  # the share of the radius that is kept after a short step that gains
SHRINKAGE = 0.6  # the radius shrinks by at least this factor after a bad step
EDGE = 0.93  # the milder factor after a step that crosses the edge of a failing region
SLOW = 0.85  # a rough search keeps at least this share of its radius after a step
SMALLEST_RADIUS = 1e-8
SETTLED_RADIUS = 0.02  # at this radius or less, models that promise nothing end the search
DOUBT = 10.0  # a model whose variance is above this times radius⁴ gets a run for its geometry
FIRST_DOUBT = 30.0  # this takes the place of DOUBT before the first step
INTEGER_FAILURES = 3  # failed steps of the integers by 1, after which they are held
INTEGER_REST = 2  # steps with the integers held, after the models saw no gain in moving them
FADING = 0.3  # the penalty keeps at least this share of its value from one step to the next
REPEAT_EVERY = 3  # simplex gradients between repeats while the models see noise, whose size varies with the place
REFITS = 4  # noisy models choose their priors anew only once in this many fits
IDLE_ITERATIONS = 12  # a search ends after more iterations than this in a row without a new sample
LAST_RUNS = 4  # this many runs at the end of the budget go to becoming feasible


class TrustRegion:
    """This is one local search from one sample. It can be paused, and taken up again."""

    def __init__(
        self,
        standard: Standard,
        archive: Archive,
        budget: Budget,
        rng: Random,
        centre: Sample,
        source: str,
        radius: float = FIRST_RADIUS,
        integers: bool = True,
    ) -> None:
        self._standard, self._archive, self._budget, self._rng = standard, archive, budget, rng
        self.centre, self.source, self.radius, self.integers = centre, source, radius, integers
        moves_integers = integers and standard.integer.any() and not archive.combinatorial
        self._integer_tries = INTEGER_FAILURES if moves_integers else 0
        self._penalty, self._fits, self._quiet, self._trusted = 0.0, 0, 0, False
        # The geometry is looked at next if this is finite. A neighbour of the best integers borrows their runs.
        self._doubt = FIRST_DOUBT if integers else 1e6
        self._integer_rest = 0
        self._integers_failed = False  # whether the last step moved integers, and failed
        self._surrogate: Surrogate | None = None
        self.finished = centre.failed
        self.given_up = False  # whether it ended because it would not beat its rival
        self.rough = False  # whether kinks and jumps are smoothed over, like noise
        self.leads = False  # whether it has found the best point

    def run(self, runs: float, precision: float, rival: Point | None = None) -> Sample:
        """Go on for about `runs` runs, and return the centre that is reached.

        The search finishes once the models promise less than the share `precision` of the objective, or show that it
        will not beat the rival.
        """
        evaluator, idle = self._archive.evaluator, 0
        last = evaluator.spent + runs
        while not self.finished and evaluator.spent < last:
            before = len(self._archive.samples)
            with self._budget.stage("repair"):
                self._iterate(precision, rival)
            idle = idle + 1 if len(self._archive.samples) == before else 0
            self.finished |= self.radius < SMALLEST_RADIUS or idle > IDLE_ITERATIONS
        return self.centre

    def _fit(self) -> Surrogate:
        """Fit the local models about the centre. Inexact ones mostly keep their priors, which saves time."""
        inexact = self.rough or any(simulation.inexact for simulation in self._archive.simulations)
        keeps_priors = inexact and self._fits > 2 and self._fits % REFITS != 0
        like = self._surrogate if keeps_priors else None
        self._fits += 1
        self._surrogate = Surrogate(self._standard, self._archive, self.centre, self.radius, like, self.rough)
        return self._surrogate

    def _region(self, surrogate: Surrogate, radius: float, integers: bool) -> Region:
        """Return the trust region of this radius, with the discrete choices held.

        With `integers`, the integer variables may move, unless they are semicontinuous or in an SOS.
        """
        standard = self._standard
        bounds = held_bounds(standard, self.centre.x)
        opened = standard.integer & ~standard.switched & integers
        lower, upper = np.where(opened, (standard.lower, standard.upper), bounds)
        if standard.discrete and not integers:
            lower, upper = self._archive.narrowed(lower, upper) or (lower, upper)
        return surrogate.region(lower, upper, radius)

    def _run(self, surrogate: Surrogate, region: Region, points: list[Array]) -> list[Sample]:
        """Run the points, and return their samples first. Workers that would be idle run points for the geometry."""
        if spare := -len(points) % self._archive.evaluator.workers:
            extra = surrogate.geometry(region, -math.inf, spare + len(points), self._rng)
            points = points + [x for x in extra if not any((x == point).all() for point in points)][:spare]
        if self._standard.curved[~self._archive.formulas.simulated[:-1]].any():
            moved = [self._archive.onto_known_rows(x, *held_bounds(self._standard, x)) for x in points]
            points = [x if onto is None else onto for x, onto in zip(points, moved)]
        return self._archive.run(points, self.source)

    def _improve_geometry(self, surrogate: Surrogate, region: Region, doubt: float, most: int) -> bool:
        """Run points at which the models are in doubt, and move to one that is better. Return whether any were run."""
        points = surrogate.geometry(region, doubt, most, self._rng)
        if not points or self._archive.evaluator.remaining <= LAST_RUNS:
            return False
        samples = self._run(surrogate, region, points)
        if self._penalty:
            merit = {k: surrogate.merit(sample.values, self._penalty) for k, sample in enumerate(samples)}
            k = min(merit, key=merit.__getitem__)
            here = surrogate.merit(surrogate.problem.at_centre.values, self._penalty) - 2 * self._noise(surrogate)
            if merit[k] < here and surrogate.problem.known_rows_hold(samples[k].values):
                self.centre = samples[k]
        elif (best := min(samples, key=lambda sample: sample.point.rank)).point.feasible:
            self.centre = best if best.point < self.centre.point else self.centre
        return True

    def _noise(self, surrogate: Surrogate) -> float:
        """Return the deviation of the merit. A row counts if it is within a few deviations of its bound."""
        problem, noise = surrogate.problem, surrogate.noise[:-1]
        rows = problem.at_centre.values[:-1]
        active = np.maximum(problem.lower - rows, rows - problem.upper) > -3 * noise
        return float(surrogate.noise[-1] + self._penalty * (active * noise / problem.scale[:-1]).max(initial=0.0) / 2)

    def _gain(self, surrogate: Surrogate, step: Step) -> float:
        """Return the step's predicted gain in merit. μ is first raised until a step toward feasibility is a gain."""
        problem, here = surrogate.problem, surrogate.problem.at_centre.values
        nearer = problem.violation(here) - problem.violation(step.values)
        needed = 2 * (step.values[-1] - here[-1]) / nearer if nearer > 1e-3 * problem.violation(here) > 0 else 0.0
        self._penalty = max(FADING * self._penalty, problem.scale[-1], min(needed, 1e4 * problem.scale[-1]))
        return surrogate.merit(here, self._penalty) - surrogate.merit(step.values, self._penalty)

    def _step(self, surrogate: Surrogate) -> tuple[Step | None, Region]:
        """Return the models' best step, if there is one, and the trust region with the integers held.

        A step that moves integers is considered too, unless such steps have failed or are resting.
        """
        radius, problem = self.radius, surrogate.problem
        if self._archive.evaluator.remaining <= LAST_RUNS and not self.centre.point.feasible:
            radius = min(radius, 5 * problem.violation(problem.at_centre.values) + SMALLEST_RADIUS)
        region = self._region(surrogate, radius, False)
        step, integer = surrogate.step(region), self._standard.integer
        self._integer_rest -= 1
        if self._integer_tries and self._integer_rest < 0:
            steps = filter(None, [step, surrogate.step(self._region(surrogate, radius, True))])
            penalty = max(self._penalty, 10 * problem.scale[-1])
            step = min(steps, key=lambda step: surrogate.merit(step.values, penalty), default=None)
            self._integer_rest = 0 if step and (step.x != self.centre.x)[integer].any() else INTEGER_REST
        return step, region

    def _hopeless(self, surrogate: Surrogate, step: Step, gain: float, rival: Point) -> bool:
        """Return whether the models see the bottom of this basin well above the rival, or see the rival itself."""
        behind = surrogate.merit(step.values, self._penalty) - rival.value
        if not rival.feasible or behind <= 0 or self.centre.point < rival:
            return False
        same = (step.x == rival.x)[self._standard.integer].all()
        if same and surrogate.length(rival.x) < 0.05:
            return True
        inside = surrogate.length(step.x) < 0.9 * self.radius
        # A step that ends inside the region reaches the models' minimum. Beyond the edge, far more may be gained.
        gain_left = (3 if inside else 100) * gain
        return self._trusted and behind > gain_left

    def _prepare(self, surrogate: Surrogate) -> bool:
        """Make the repeats and geometry runs that are due before a step. Return whether the models need a new fit."""
        archive, first = self._archive, not self._penalty
        due = archive.evaluator.spent - archive.repeated_at >= REPEAT_EVERY * archive.simplex
        if due and archive.noisy and surrogate.noise.any() and archive.evaluator.remaining > LAST_RUNS:
            archive.repeat(self.centre, 1, self._rng)
        doubt, self._doubt = self._doubt, math.inf
        if doubt == math.inf:
            return False
        region = self._region(surrogate, self.radius, self._integer_tries > 0 and (first or self._integers_failed))
        return self._improve_geometry(surrogate, region, doubt, archive.simplex - 1 if first else 1)

    def _is_negligible(self, surrogate: Surrogate, step: Step, gain: float, precision: float) -> bool:
        """Return whether the step promises too little to be worth a run.

        From an infeasible centre, a step that halves the violation never is negligible. One that leaves nearly all of
        it is, at any precision.
        """
        problem, here = surrogate.problem, surrogate.problem.at_centre.values
        least = precision * max(abs(here[-1]), 1e-3 * min(1.0, problem.scale[-1]))
        if self.centre.point.feasible:
            return bool(gain <= least)
        violation = problem.violation(here)
        return problem.violation(step.values) >= violation / 2 and gain <= max(least, 1e-3 * self._penalty * violation)

    def _iterate(self, precision: float, rival: Point | None) -> None:
        """Fit the models, and then improve their geometry, try their step, shrink the region or finish."""
        surrogate = self._fit()
        if self._prepare(surrogate):
            return
        step, region = self._step(surrogate)
        if step is None:
            self.radius /= 4
            return
        gain = self._gain(surrogate, step)
        if rival and self._hopeless(surrogate, step, gain, rival):
            self.finished = self.given_up = True
        elif not self._is_negligible(surrogate, step, gain, precision):
            self._try(surrogate, region, step, gain)
        elif not self._improve_geometry(surrogate, region, DOUBT, 1):
            self.finished = self.radius <= SETTLED_RADIUS
            self.radius /= 5

    def _try(self, surrogate: Surrogate, region: Region, step: Step, gain: float) -> None:
        """Run the step, and with several workers a longer one too. Move if one gains, and resize the region."""
        points, length, jump = [step.x], surrogate.length(step.x), step.x - self.centre.x
        if self._archive.evaluator.workers > 1 and length > 0.9 * self.radius:
            longer = surrogate.step(self._region(surrogate, 2.5 * self.radius, False))
            points += [longer.x] if longer else []
        merit, noise = partial(surrogate.merit, penalty=self._penalty), self._noise(surrogate)
        trial = min(self._run(surrogate, region, points)[: len(points)], key=lambda sample: merit(sample.values))
        actual = merit(surrogate.problem.at_centre.values) - merit(trial.values)
        ratio = (actual + 2 * noise) / (max(gain, 0.0) + 2 * noise + 1e-300)
        self._trusted = 0.5 < ratio < 2
        if ratio > ACCEPTED_RATIO and trial is not self.centre:
            self.centre, length = trial, surrogate.length(trial.x)
        else:
            ratio = 0.0
        if noise:
            self._weigh_against_noise(gain / noise)
        moved, before = bool(jump[self._standard.integer].any()), self.radius
        self._integers_failed = moved and ratio <= FAIR_RATIO
        if moved:
            self._after_integer_step(surrogate, jump, ratio)
        elif ratio > GOOD_RATIO:
            self.radius = min(max(self.radius * (1 if noise else KEPT), GROWTH * length), LARGEST_RADIUS)
        elif ratio > FAIR_RATIO:
            self.radius = max(self.radius * KEPT, length)
        elif trial.failed or (surrogate.problem.planes and actual < -10 * gain):  # the separating plane moves instead
            self.radius = max(min(EDGE * self.radius, 2 * length), self.radius / 4)
        else:
            self.radius, self._doubt = max(min(SHRINKAGE * self.radius, length), self.radius / 4), DOUBT
        if self.rough:
            self.radius = max(self.radius, SLOW * before)

    def _weigh_against_noise(self, deviations: float) -> None:
        """Ask for more runs if the predicted gain, in `deviations` of the noise, is too small to be seen without them.

        A series of such gains ends the search.
        """
        if deviations < 0.5:
            self._quiet, self._doubt, simplex = self._quiet + 1, 0.0, self._archive.simplex
            # More inputs need more runs to average the noise out, and an infeasible centre is worth twice the wait.
            patience = 3 + simplex // 2 if self.centre.point.feasible else 7 + simplex
            self.finished = self._quiet > patience
        elif deviations > 3:
            self._quiet = 0

    def _after_integer_step(self, surrogate: Surrogate, jump: Array, ratio: float) -> None:
        """Resize the region after a step that moved integers, and count a failed move by 1 against further tries."""
        if ratio > FAIR_RATIO:
            self._integer_tries = INTEGER_FAILURES
            if ratio > GOOD_RATIO:
                longer = GROWTH * min(self.radius, float(np.linalg.norm(jump / surrogate.width)))
                self.radius = min(max(self.radius, longer), LARGEST_RADIUS)
        else:
            self._integer_tries -= int(np.abs(jump[self._standard.integer]).max() <= 1)
            self.radius, self._doubt = SHRINKAGE * self.radius, DOUBT
