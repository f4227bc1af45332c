"""Keep the runs of a function whose values come from running code, and derive its gradients and noise from them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.blackbox.evaluator import Evaluator
from octagon_cli.blackbox.noise import Runs, describe_noise
from octagon_cli.blackbox.python import PythonCallable
from octagon_cli.blackbox.runs import Program, Request, Run
from octagon_cli.errors import InputError
from octagon_cli.model.function import Function
from octagon_cli.settings import Settings

_FULL_PRECISION = 14  # significant digits; a difference steps by the square root of the outputs' precision
_LEAST_PRECISION = 6  # outputs are taken to have at least this many significant digits
_ROUNDED = 8  # if the outputs have no more digits than this, their rounding counts as noise
_PLAUSIBLE = 5.0  # the noise's deviation is taken to be at most this many times the range of the repeats
_EVIDENCE = 30  # runs after which short outputs show that a Python function rounds, not that its inputs were round
_AGREEMENT = 1e-2  # a traced derivative is trusted if a finite difference agrees with it to this share


class Simulation(Function):
    """A simulation is a function whose values come from running a program. No kept run is repeated."""

    simulation = True

    def __init__(self, name: str, program: Program, outputs: int = 1, names: Sequence[str] = ()) -> None:
        self.name, self.program, self.names = name, program, tuple(names)
        self.outputs = outputs  # how many the formulas use; a run that gives fewer has failed
        # Where the model takes the whole result for one number, a run that gives several is refused with this remedy.
        self.remedy_for_several = ""
        self.lower: Array | None = None  # differences stay within these bounds
        self.upper: Array | None = None
        self.held: Array | None = None  # inputs that are not differentiated by
        self.restart(Evaluator(Settings()))

    @classmethod
    def from_callable(
        cls, name: str, f: Callable[..., Any], vectorised: bool = False, outputs: int = 1
    ) -> "Simulation":
        """Make a simulation of f(*inputs), which returns one output, or a sequence of at least `outputs`."""
        return cls(name, PythonCallable(f, vectorised=vectorised), outputs)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the simulation without its runs and its evaluator, which belong to one process."""
        return (
            Simulation,
            (self.name, self.program, self.outputs, self.names),
            {"remedy_for_several": self.remedy_for_several},
        )

    def restart(self, evaluator: Evaluator) -> None:
        """Forget every run, and have the next ones made by this evaluator."""
        self.evaluator = evaluator
        self.yes_no: Array | None = None  # whether each output is yes/no; None until a run has succeeded
        self.traced: bool | None = None if self.program.traceable else False
        self.points, self.failures, self.first_failure = 0, 0, ""  # traces are not counted here
        self._scatter: list[tuple[Array, Array, float]] = []  # each repeated point with noise, and its scatter
        self._judged_at = self._unrecorded = 0
        self._differenced = False
        self._repeated: list[Array] = []
        self._runs: dict[Request, Run] = {}
        self._plain: list[Request] = []  # every request that is not a trace
        self._history = np.empty((0, 0)), np.empty((0, 0))
        self._width, self._digits = 0, _LEAST_PRECISION
        self._lengths: set[int] = set()  # the numbers of outputs of the runs that succeeded

    def definition(self) -> str:
        """Return the text that identifies the program and its output names in an evaluation log."""
        return " ".join([self.program.definition(), *self.names])

    def enter(self, request: Request, run: Run) -> None:
        """Record a finished run that the evaluator hands over. One with too few outputs counts as a failure."""
        if request.trace:
            self._runs[request] = run
            return
        if self.remedy_for_several and len(run.outputs) > 1:
            cause = f"gave {len(run.outputs)} values, and the model uses it as one number"
            raise InputError(f"{self._call(request)} {cause}; {self.remedy_for_several}")
        if not run.error and len(run.outputs) < self.outputs:
            run = Run(error=f"it gave {len(run.outputs)} of the {self.outputs} outputs needed")
        self._runs[request] = run
        self._plain.append(request)
        self.points += 1
        self._width = max(self._width, len(run.outputs))
        if run.error or any(map(math.isnan, run.outputs[: self.outputs])):
            self.failures += 1
            if not self.first_failure:
                self.first_failure = f"at {self._call(request)}: {run.error or 'it gave NaN or infinity'}"
        else:
            self._lengths.add(len(run.outputs))
            if self.yes_no is None:
                self.yes_no = np.array([isinstance(y, bool) for y in run.outputs])
        if self._digits < _FULL_PRECISION:
            self._digits = min(max([self._digits, *map(_digits, run.outputs)]), _FULL_PRECISION)

    def _call(self, request: Request) -> str:
        """Return the request written as a call, for messages."""
        return f"{self.name}({', '.join(f'{x:.6g}' for x in request.x)})"

    def _obtain(self, requests: Sequence[Request]) -> list[Run]:
        """Return the run of each request, asking the evaluator for those that are new."""
        if new := [request for request in dict.fromkeys(requests) if request not in self._runs]:
            self.evaluator.obtain(self, new)
        return [self._runs[request] for request in requests]

    def _table(self, runs: Sequence[Run]) -> Array:
        """Return the runs' outputs as the rows of a matrix, padded with NaN."""
        Y = np.full((len(runs), max(self.outputs, self._width)), np.nan)
        for y, run in zip(Y, runs):
            y[: len(run.outputs)] = run.outputs
        return Y

    def values(self, X: Array) -> Array:
        requests = [Request(tuple(x)) for x in (np.asarray(X, float) + 0.0).tolist()]
        if self.evaluator.recording:
            return self._table(self._obtain(requests))
        self._unrecorded += len(requests)
        width, runs = self.outputs, self.evaluator.sample(self, requests)
        return np.array([run.outputs[:width] if len(run.outputs) >= width else [np.nan] * width for run in runs], float)

    def history(self) -> tuple[Array, Array]:
        """Return the inputs and outputs of every run so far, in the order in which they were asked for."""
        X, Y = self._history
        if new := self._plain[len(X) :]:
            inputs, outputs = np.array([r.x for r in new], float), self._table([self._runs[r] for r in new])
            if Y.shape[1] < outputs.shape[1]:
                Y = np.hstack([Y, np.full((len(Y), outputs.shape[1] - Y.shape[1]), np.nan)])
            self._history = np.vstack([X.reshape(len(X), inputs.shape[1]), inputs]), np.vstack([Y, outputs])
        return self._history

    @property
    def inexact(self) -> bool:
        """A simulation is inexact if its outputs are noisy, or rounded so much that they may as well be."""
        return self.noisy or (self._digits <= _ROUNDED and self.points >= _EVIDENCE)

    def look_for_noise(self, x: Array) -> None:
        """Record that the run at these inputs has been repeated, so that `noisy` compares it with its repeats."""
        self._repeated.append(x)
        self._judged_at = 0

    def _as_runs(self) -> Runs:
        X, Y = self.history()
        _, lower, upper = self._free(X.shape[1])
        return Runs(X, Y, upper - lower)

    @property
    def noisy(self) -> bool:
        """A simulation is noisy if repeated runs show it. That is judged anew as the other runs grow in number."""
        if self._repeated and self.points > 1.3 * self._judged_at:
            runs, self._judged_at = self._as_runs(), self.points
            self._scatter = [(x, *runs.scatter(x)) for x in self._repeated if runs.show_noise(x)]
        return bool(self._scatter)

    def most_noise(self, x: Array, outputs: Array, sizes: Array) -> Array:
        """Return the greatest deviation of these outputs that the nearest repeats leave plausible at x.

        The noise may be additive, or relative to the outputs' `sizes`. Without noise, their rounding is returned.
        """
        if not self.noisy:
            return 10.0 ** (1 - self._digits) * sizes
        span = np.ptp(self.history()[0], axis=0) + 1e-300
        _, ranges, relative = min(self._scatter, key=lambda entry: float(np.linalg.norm((entry[0] - x) / span)))
        relative = max(relative, float(np.median([entry[2] for entry in self._scatter])))
        return np.asarray(_PLAUSIBLE * np.maximum(ranges[outputs], relative * sizes))

    def can_be_traced(self, x: Array) -> bool:
        """Return whether autograd gives the gradients. Finding out takes one run, and differences if that succeeds."""
        free = self._free(len(x))[0]
        unknown = self.traced is None and len(free) and not (self.noisy or self._differenced)
        if unknown and self._trace(x, free, self.values(x[None]).shape[1]) is not None:
            self.jacobian(x)
        return bool(self.traced) and not self.noisy

    def _free(self, count: int) -> tuple[Array, Array, Array]:
        """Return the indices of the inputs to differentiate by, and the bounds of all inputs."""
        lower = np.full(count, -np.inf) if self.lower is None else self.lower
        upper = np.full(count, np.inf) if self.upper is None else self.upper
        return np.flatnonzero((lower < upper) & (True if self.held is None else ~self.held)), lower, upper

    def jacobian(self, x: Array) -> Array:
        """Return the derivatives at x, by autograd once it is trusted and otherwise by finite differences.

        They are NaN if the run at x fails, and 0 for yes/no outputs and for held or fixed inputs.
        """
        x = np.asarray(x, float) + 0.0
        y = self.values(x[None])[0] if np.isfinite(x).all() else self._table([Run()])[0]
        if np.isnan(y).all():
            return np.full((len(y), len(x)), np.nan)
        free, lower, upper = self._free(len(x))
        J = np.zeros((len(y), len(x)))
        if len(free) and not (self.yes_no is not None and self.yes_no.all()):
            exact = None if self.traced is False else self._trace(x, free, len(y))
            if exact is not None and self.traced:
                J[:, free] = exact
            else:
                J[:, free] = self._differences(x, y, free, lower, upper)
                self._compare(exact, J[:, free], y)
        if self.yes_no is not None:
            J[np.flatnonzero(self.yes_no[: len(y)])] = 0.0
        return J

    def _trace(self, x: Array, free: Array, width: int) -> Array | None:
        """Return autograd's Jacobian by the free inputs, or None if the trace fails or is not finite."""
        run = self._obtain([Request(tuple(x.tolist()), tuple(free.tolist()))])[0]
        J = np.array(run.jacobian, float)
        if J.shape != (width, len(free)):
            self.traced = bool(self.traced)
            return None
        return J if np.isfinite(J).all() else None

    def _compare(self, exact: Array | None, estimate: Array, y: Array) -> None:
        """Trust autograd once it has agreed with differences that are not all zero."""
        if self.traced is None and exact is not None and np.isfinite(estimate).all() and estimate.any():
            noise = 1e-6 * (np.abs(estimate).max(axis=1) + np.abs(y))[:, None]
            noise = np.where(exact == 0, 100 * noise + 1e-6, noise)  # there a difference is all curvature
            self.traced = bool((np.abs(exact - estimate) <= _AGREEMENT * np.abs(estimate) + noise).all())

    def _differences(self, x: Array, y: Array, free: Array, lower: Array, upper: Array) -> Array:
        """Return the Jacobian by forward differences, or backward ones at an upper bound and where a run fails."""
        self._differenced = True
        known = self.points >= _EVIDENCE or not self.program.traceable
        h = 10 ** (-(self._digits if known else _FULL_PRECISION) / 2) * np.maximum(
            np.abs(x), np.minimum(upper - lower, 1.0)
        )
        up, down = np.minimum(x + h, np.maximum(upper, x)), np.maximum(x - h, np.minimum(lower, x))
        forward = (up == x + h) | (up - x >= x - down)
        D = np.full((len(x), len(y)), np.nan)
        for target in (np.where(forward, up, down), np.where(forward, down, up)):
            missing = (np.isnan(D) & ~np.isnan(y))[:, : self.outputs].any(axis=1)
            chosen = free[missing[free] & (target != x)[free]]
            X = np.tile(x, (len(chosen), 1))
            X[np.arange(len(chosen)), chosen] = target[chosen]
            D[chosen] = (self.values(X)[:, : len(y)] - y) / (target - x)[chosen, None]
        return D[free].T

    def _unused_outputs(self) -> list[str]:
        """Return a sentence for the report if runs gave outputs that the study does not know, which bind nothing."""
        known, most = max(self.outputs, len(self.names)), max(self._lengths, default=0)
        if most <= known:
            return []
        count = f"from {min(self._lengths)} to {most}" if len(self._lengths) > 1 else most
        return [f"Its runs gave {count} outputs; those after the first{f' {known}' * (known > 1)} were ignored."]

    def report(self, points: list[Array]) -> dict[str, Any]:
        gradients = "autograd" if self.traced else "differences" if self._differenced else None
        count = len(self._runs) + self._unrecorded
        summary = [f"{self.name} was run {count} time{'s' * (count != 1)}."]
        if self.failures:
            summary.append(
                f"{self.failures} of its runs failed, and count as infeasible; the first, {self.first_failure}"
            )
        summary += self._unused_outputs()
        noise = self._as_runs().noise_report(points + self._repeated[::-1], self.names) if self.noisy else []
        if noise:
            summary.append(describe_noise(noise))
        return {
            "name": self.name,
            "kind": "simulation",
            "evaluations": count,
            "failures": self.failures,
            "first_failure": self.first_failure or None,
            "gradients": gradients,
            "noise": noise,
            "summary": summary,
        }


def _digits(value: float) -> int:
    """Count the value's significant digits, which show how precisely a command prints."""
    return len(repr(abs(float(value))).partition("e")[0].replace(".", "").strip("0"))
