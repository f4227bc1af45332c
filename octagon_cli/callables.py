"""Build a problem from the arguments of a SciPy optimiser. A function is traced if it can be, and else simulated."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.blackbox.runs import describe
from octagon_cli.blackbox.simulation import Simulation
from octagon_cli.errors import InputError
from octagon_cli.learned.predictor import Predictor
from octagon_cli.model.as_written import with_steps_as_written
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Problem, Row
from octagon_cli.model.tape import Tape
from octagon_cli.model.tracing import Trace, Untraceable
from octagon_cli.result import Result
from octagon_cli.supervise.predictions import withdrawn

TRIALS = 6  # random points at which a trace is compared with its function
AGREEMENT = 1e-8  # the difference allowed there, over the largest value
AGREEMENT_AT_ANSWER = 1e-6  # over max(1, |value|), since terms may cancel there


@dataclass(frozen=True)
class _Call:
    """This is a user's function of one vector, with its further arguments."""

    function: Callable[..., Any]
    args: tuple[Any, ...] = ()

    def of_vector(self, x: Any) -> Any:
        return self.function(x, *self.args)

    def __call__(self, *x: float) -> Any:
        result = self.of_vector(np.array(x, float))
        return result.ravel() if isinstance(result, np.ndarray) else result


class _Relation(NamedTuple):
    """A relation states lower ≤ call(x) ≤ upper for each entry."""

    name: str
    call: _Call
    lower: Any
    upper: Any


def _as_function(given: Any, name: str) -> Callable[..., Any]:
    """Return a function as it is, and a fitted model or a saved one as its predictor."""
    if callable(given):
        return given
    if given is None or isinstance(given, int | float):
        raise InputError(f"{name} is {given!r}; give a function or a fitted model")
    return Predictor(given, None, None, None)


def _box(bounds: Any) -> tuple[Array, Array]:
    """Return the lower and the upper bounds, from a `Bounds` or from pairs in which None stands for no bound."""
    try:
        pairs = np.transpose(np.broadcast_arrays(bounds.lb, bounds.ub)) if hasattr(bounds, "lb") else list(bounds)
        lower, upper = np.array(
            [(-math.inf if a is None else a, math.inf if b is None else b) for a, b in pairs], float
        ).T
    except (TypeError, ValueError):
        raise InputError("the bounds cannot be read; give a Bounds, or a pair of numbers for each variable") from None
    if not (valid := (lower <= upper) & (lower < math.inf) & (upper > -math.inf)).all():
        k = int(valid.argmin())
        raise InputError(f"no value of x[{k}] lies between {lower[k]:g} and {upper[k]:g}; correct its bounds")
    return lower.copy(), upper.copy()


def _for_each_variable(name: str, values: Any, count: int) -> Array:
    try:
        return np.broadcast_to(np.asarray(values, float), count).copy()
    except (TypeError, ValueError):
        raise InputError(f"{name} does not suit the bounds; give a number for each of the {count} variables") from None


def _relation(name: str, given: Any, count: int) -> _Relation:
    """Return the relation of a SciPy constraint: an object of one of its three classes, or a dictionary."""
    if isinstance(given, Mapping) and given.get("type") in ("eq", "ineq"):
        call = _Call(_as_function(given.get("fun"), name), tuple(given.get("args", ())))
        return _Relation(name, call, 0.0, 0.0 if given["type"] == "eq" else math.inf)
    if not hasattr(given, "lb"):
        raise InputError(f"{name} is a {type(given).__name__}; give a LinearConstraint or a NonlinearConstraint")
    if hasattr(given, "fun"):
        return _Relation(name, _Call(_as_function(given.fun, name)), given.lb, given.ub)
    A = (
        given.A.toarray()
        if hasattr(getattr(given, "A", None), "toarray")
        else np.asarray(getattr(given, "A", np.eye(count)))
    )
    if A.shape[1] != count:
        raise InputError(f"{name} has {A.shape[1]} columns; give it one for each of the {count} variables")
    return _Relation(name, _Call(lambda x: A @ x), given.lb, given.ub)


class TracedFunction(NamedTuple):
    """A traced function is a user's function with the tape of its trace."""

    name: str
    call: _Call
    tape: Tape

    def agrees(self, X: Array, least_size: float = 0.0, share: float = AGREEMENT) -> bool:
        """Tell whether the two agree at each row of X, within `share` of the largest value or of `least_size`."""
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            ours, theirs = self.tape.values(X), np.array([np.ravel(self.call(*x)) for x in X], float)
        theirs[~np.isfinite(theirs)] = math.nan
        size = np.abs(np.nan_to_num(theirs)).max(axis=0, initial=least_size)
        return ours.shape == theirs.shape and bool(np.isclose(ours, theirs, 0, share * size, equal_nan=True).all())


class Stated(NamedTuple):
    """This is the problem of a call of `minimize`, with a note on each simulation and the traced functions."""

    problem: Problem
    notes: list[str]
    traced: list[TracedFunction]

    def confirmed(self, result: Result) -> Result:
        """Return the result with the notes, and with no proof if a function differs from its trace at the answer."""
        result = replace(result, notes=(*self.notes, *result.notes))
        for function in self.traced if result.objective is not None else ():
            if not function.agrees(np.array([list(result.variables.values())]), 1.0, AGREEMENT_AT_ANSWER):
                result = withdrawn(result, f"{function.name} differs from its trace at the answer.")
        return result


class _Builder:
    """A builder states the functions of one problem in a new graph."""

    def __init__(self, lower: Array, upper: Array, integer: Array, start: Array, causes: dict[str, str]) -> None:
        """`causes` tells why each function so far could not be traced, so that none is tried twice."""
        self._lower, self._upper, self.integer, self._start, self._causes = lower, upper, integer.copy(), start, causes
        self.trace, self.traced = Trace(Graph()), list[TracedFunction]()
        self._variables = [self.trace.graph.variable(k) for k in range(len(lower))]

    def _points(self, count: int) -> Array:
        """Return random points of the box, or of its part near the start where it is open."""
        centre = np.clip(np.nan_to_num(self._start), self._lower, self._upper)
        low = np.where(np.isfinite(self._lower), self._lower, centre - 1 - np.abs(centre))
        high = np.where(np.isfinite(self._upper), self._upper, centre + 1 + np.abs(centre))
        X = np.random.default_rng(0).uniform(low, high, (count, len(low)))
        return np.clip(np.where(self.integer, np.round(X), X), self._lower, self._upper)

    def _traced(self, name: str, call: _Call) -> list[int]:
        """Return the nodes of a function's entries. Raise an error if it cannot be traced, or its trace is wrong."""
        trace, graph = self.trace, self.trace.graph
        nodes = [
            graph.flat(trace.node(value))
            for value in np.array(call.of_vector(trace.array(self._variables)), object).flat
        ]
        for model, args in trace.predictions:
            self.integer[[graph.data[args[k]] for k in model.categorical if graph.op[args[k]] == "var"]] = True
        if isinstance(call.function, Predictor):
            return nodes
        if not (traced := TracedFunction(name, call, Tape(graph, nodes))).agrees(self._points(TRIALS)):
            raise Untraceable("its trace gives other values than it does")
        self.traced.append(traced)
        return nodes

    def nodes(self, name: str, call: _Call, count: int | None) -> list[int]:
        """Return the nodes of a function's entries. A simulation has `count` of them, or as many as one run gives."""
        known = len(self.trace.predictions)
        if name not in self._causes:
            try:
                with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                    return self._traced(name, call)
            except InputError:
                raise
            except Exception as error:
                cause = error if isinstance(error, Untraceable) else error.__cause__ or error.__context__
                self._causes[name] = str(cause) if isinstance(cause, Untraceable) else f"tracing gave {describe(error)}"
        del self.trace.predictions[known:]
        simulation = Simulation.from_callable(name, call, outputs=count or self._entries(call))
        simulation.remedy_for_several = "let it return one" if simulation.outputs == 1 else ""
        return [self.trace.graph.call(simulation, self._variables, k) for k in range(simulation.outputs)]

    def _entries(self, call: _Call) -> int:
        """Return how many entries a function gives, from the first run that succeeds; 1 if none does."""
        for x in self._points(TRIALS):
            try:
                return max(1, np.size(call(*x)))
            except Exception:  # the search will count such runs, and name their cause
                continue
        return 1

    def rows(self, relation: _Relation) -> list[Row]:
        """Return a row for each entry of a relation."""
        name, stated = relation.name, max(np.size(relation.lower), np.size(relation.upper))
        nodes = self.nodes(name, relation.call, stated if stated > 1 else None)
        if stated not in (1, len(nodes)):
            raise InputError(
                f"{name} has {len(nodes)} entries and {stated} bounds; give one bound, or one for each entry"
            )
        sides = zip(nodes, *(_for_each_variable(name, side, len(nodes)).tolist() for side in relation[2:]))
        rows = [Row(f"{name}[{k}]" if len(nodes) > 1 else name, *each) for k, each in enumerate(sides)]
        if not all(row.lower < math.inf and row.upper > -math.inf for row in rows):
            raise InputError(f"no number lies within the bounds of {name}; correct them")
        return rows


def problem_of(fun: Any, bounds: Any, args: Any, x0: Any, constraints: Any, integrality: Any) -> Stated:
    """Return the problem that these arguments of `minimize` state."""
    lower, upper = _box(bounds)
    count, causes, builders = len(lower), dict[str, str](), list[_Builder]()
    integer = _for_each_variable("integrality", 0 if integrality is None else integrality, count) != 0
    start = _for_each_variable("x0", math.nan if x0 is None else x0, count)
    objective = _Call(_as_function(fun, "fun"), args if isinstance(args, tuple) else (args,))
    listed = constraints if isinstance(constraints, list | tuple) else [] if constraints is None else [constraints]
    relations = [_relation(f"constraints[{k}]", given, count) for k, given in enumerate(listed)]

    def build() -> Problem:
        builders.append(builder := _Builder(lower, upper, integer, start, causes))
        value, *others = builder.nodes("fun", objective, 1) or [0, 0]
        if others:
            raise InputError("fun does not give one number; let it, or choose one output of the model")
        rows = tuple(row for relation in relations for row in builder.rows(relation))
        names = tuple(f"x[{k}]" for k in range(count))
        problem = Problem("minimize", builder.trace.graph, names, lower, upper, builder.integer, start, rows, value)
        return replace(problem, predictions=tuple(builder.trace.predictions))

    problem = with_steps_as_written(build)
    advice = "To get a bound, write it with numpy, and wrap a trained model in octagon_cli.predictor."
    notes = [f"{name} is run as a simulation, since {cause}. {advice}" for name, cause in causes.items()]
    return Stated(problem, notes, builders[-1].traced)
