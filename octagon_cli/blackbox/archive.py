"""Keep every point at which the simulations were run. Each is checked, and so is a candidate for the answer."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.blackbox.evaluator import NotRun
from octagon_cli.blackbox.formulas import Formulas
from octagon_cli.blackbox.noise import NUDGE
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.blackbox.subproblem import Region, Subproblem
from octagon_cli.presolve.standard import UNBOUNDED, Standard
from octagon_cli.repair.holding import held_bounds
from octagon_cli.state.budget import Budget
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.point import Point

FEW_CHOICES = 5  # with more discrete choices than this outside the simulations' inputs, a model is combinatorial


class Sample(NamedTuple):
    """A sample is a checked point at which the simulations were run, with every value of the model there."""

    point: Point
    values: Array  # the values of the rows, then that of the objective
    slots: Array  # the value of every slot of the tape

    @property
    def x(self) -> Array:
        return self.point.x

    @property
    def failed(self) -> bool:
        """A sample has failed if a row or the objective has no finite value at it."""
        return not np.isfinite(self.values).all()


class Archive:
    """The archive runs the simulations at the points that a search asks for, and keeps the samples."""

    def __init__(self, standard: Standard, incumbents: Incumbents, budget: Budget) -> None:
        self._standard, self._incumbents, self._budget = standard, incumbents, budget
        self.formulas = Formulas(standard)
        self.simulations = [function for function in standard.functions if isinstance(function, Simulation)]
        self.evaluator = self.simulations[0].evaluator
        self.samples: list[Sample] = []
        self.simplex = int((self.formulas.inputs & (standard.lower < standard.upper)).sum()) + 1  # n + 1 runs
        # Whether the known formulas hold choices that only a MIO makes well.
        self.combinatorial = bool(
            standard.switched.any() or (standard.choices & ~self.formulas.inputs).sum() > FEW_CHOICES
        )
        self.repeated_at = 0  # the runs that had been made after the last repeat
        self._known: dict[bytes, Sample] = {}
        self._seen = dict.fromkeys(self.simulations, 0)  # how many runs of each `catch_up` has looked at
        self.calls = [(c.function, c) for c in self.formulas.calls if isinstance(c.function, Simulation)]
        # Whether the inputs of one run tell those of all calls.
        self.recoverable = all(self.formulas.inputs.sum() == len({*call.variables} - {-1}) for _, call in self.calls)

    @property
    def best(self) -> Sample:
        return min(self.samples, key=lambda sample: sample.point.rank)

    def width(self, x: Array) -> Array:
        """Return the unit of each variable near x: its range, unless that is out of all proportion to its value."""
        span = self._standard.upper - self._standard.lower
        widest = np.where(span < UNBOUNDED, 30.0, 4.0) * np.maximum(1.0, np.abs(x))
        width = np.minimum(span, widest)
        # A positive variable is measured by its own size, as on a logarithmic scale.
        width = np.where(self._standard.lower > 0, np.clip(5 * x, width / 50, width), width)
        return np.where(width > 0, width, 1.0)

    def _placed(self, x: Array) -> Array:
        """Return x clipped to the bounds, with its integers rounded."""
        x = np.clip(x, self._standard.lower, self._standard.upper)
        return np.where(self._standard.integer, np.round(x), x) + 0.0

    def narrowed(self, lower: Array, upper: Array) -> tuple[Array, Array] | None:
        """Return these bounds with the variables fixed that propagation fixes, so that SLSQP need not see them.

        Return None if propagation leaves no point.
        """
        box = self._standard.tighten(lower, upper, passes=4)
        if box is None:
            return None
        fixed, middle = box.upper - box.lower <= 1e-9 * np.minimum(upper - lower, 1.0), (box.lower + box.upper) / 2
        return np.where(fixed, middle, lower), np.where(fixed, middle, upper)

    def onto_known_rows(self, x: Array, lower: Array, upper: Array) -> Array | None:
        """Return the point nearest to x within these bounds at which the rows without a simulation hold.

        Return None if no such point is found. Nothing is run.
        """
        x, stand_ins = np.clip(x, lower, upper), self.formulas.held(np.ones(len(self._standard.problem.tape.nodes)))
        problem = Subproblem(self._standard, self.formulas, stand_ins, x, self.width(x))
        if problem.known_rows_hold(problem.at_centre.values):
            return x
        bounds = self.narrowed(lower, upper)
        step = problem.project(Region(*bounds)) if bounds else None
        return step.x if step else None

    def _completed(self, sample: Sample, source: str) -> Sample:
        """Return the sample with the best values of the continuous variables that no simulation sees.

        That takes no run, since the simulations' outputs stay as they are.
        """
        x, inputs = sample.x, self.formulas.inputs
        lower, upper = np.where(inputs, x, held_bounds(self._standard, x))
        if sample.failed or not (lower < upper).any():
            return sample
        problem = Subproblem(self._standard, self.formulas, self.formulas.held(sample.slots), x, self.width(x))
        step = problem.solve(Region(lower, upper), penalty=1e4)
        if step is None:
            return sample
        completed = self._checked(step.x, source)
        return sample if sample.point.feasible and sample.point < completed.point else completed

    def _checked(self, x: Array, source: str) -> Sample:
        """Evaluate the model at x, offer the point to the incumbents, and return its sample."""
        tape = self._standard.problem.tape
        slots = tape.forward(x[None])[:, 0]
        return Sample(self._incumbents.offer(x, source), slots[tape.roots], slots)

    def _enter(self, x: Array, source: str) -> Sample:
        """Return the sample at x. A new one is evaluated, completed and kept."""
        if (key := x.tobytes()) not in self._known:
            sample = self._completed(self._checked(x, source), source)
            self._known[key] = self._known[sample.x.tobytes()] = sample
            self.samples.append(sample)
        return self._known[key]

    def run(self, points: Sequence[Array], source: str) -> list[Sample]:
        """Run the simulations at these points, and return a sample for each.

        A batch has as many points as there are workers, so that a time limit loses no finished run. If every simulation
        is vectorised, a batch has all the points that the cap allows.
        """
        self.catch_up("sample")
        X, samples = [self._placed(x) for x in points], list[Sample]()
        vectorised = all(simulation.program.vectorised for simulation in self.simulations)
        while len(samples) < len(X):
            size = max(1, min(len(X) if vectorised else self.evaluator.workers, self.evaluator.remaining))
            batch = X[len(samples) : len(samples) + size]
            with self._budget.stage("sample"):
                if len(batch) > 1:
                    self._standard.problem.tape.forward(np.array(batch))
                samples += [self._enter(x, source) for x in batch]
            self._seen = {simulation: simulation.points for simulation in self.simulations}
        return samples

    @property
    def noisy(self) -> bool:
        return any(simulation.noisy for simulation in self.simulations)

    def repeat(self, sample: Sample, count: int, rng: Random) -> list[Sample]:
        """Run `count` points very close to the sample, which shows any noise, and return their samples.

        There are none if the sample failed, or if no continuous input can move.
        """
        x, (lower, upper) = sample.x, held_bounds(self._standard, sample.x)
        moving = self.formulas.inputs & (lower < upper)
        if sample.failed or not moving.any():
            return []
        inward = self.width(x) * moving * np.where(upper - x > x - lower, 1, -1)
        # At a bound a slope may be infinite, as a square root's is, and would pass for noise.
        if (inside := (lower < x) & (x < upper))[moving].any():
            inward *= inside
        elif not self.noisy:
            sample = self.run([x := x + 1e-5 * inward], "repeat")[0]
        nudge = NUDGE * inward
        points = [np.clip(x + nudge * rng.uniform(0.2, 1, len(x)), lower, upper) for _ in range(count)]
        repeats, self.repeated_at = self.run(points, "repeat"), self.evaluator.spent
        for simulation, call in self.calls:
            simulation.look_for_noise(sample.slots[call.args])
        return repeats

    def catch_up(self, source: str) -> None:
        """Enter the runs that were made elsewhere, or logged, as far as their inputs tell a point. Nothing is run."""
        for simulation, call in self.calls:
            plain = call.variables >= 0
            for inputs in simulation.history()[0][self._seen[simulation] :]:
                x = (self._incumbents.best.x if self._incumbents.best else self._standard.start).copy()
                x[call.variables[plain]] = inputs[plain]
                with suppress(NotRun), self.evaluator.without_running():
                    self._enter(self._placed(x), source)
        self._seen = {simulation: simulation.points for simulation in self.simulations}
