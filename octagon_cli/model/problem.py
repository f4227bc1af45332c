"""Hold the model as the user stated it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import InputError
from octagon_cli.model.function import Function, Prediction
from octagon_cli.model.graph import Graph
from octagon_cli.model.tape import Tape
from octagon_cli.model.tolerances import IntegerTerms, Tolerances


@dataclass(frozen=True)
class Row:
    """A row states lower ≤ body ≤ upper for a flat node.

    Its bounds are the file's right sides, and scale its violations.
    """

    name: str
    body: int
    lower: float
    upper: float
    disjunctive: bool = False  # the body is the violation of an either-or condition, built of min and max


@dataclass(frozen=True)
class SOS:
    """In a special ordered set, at most `order` (1 or 2) of the variables are nonzero, and those are neighbours."""

    name: str
    order: int
    members: tuple[int, ...]

    def outside(self, x: Array) -> list[int]:
        """Return the members that must be 0: those outside the run of `order` neighbours that is largest at x."""
        members = list(self.members)
        if len(members) <= self.order:
            return []
        first = int(np.convolve(np.abs(x[members]), np.ones(self.order), "valid").argmax())
        return members[:first] + members[first + self.order :]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A problem has variables with bounds, and rows and an objective that are nodes of one graph."""

    name: str
    graph: Graph
    names: tuple[str, ...]  # of the variables; all different
    lower: Array
    upper: Array
    integer: Array  # bool
    start: Array  # NaN where the file gives none
    rows: tuple[Row, ...]
    objective: int  # a flat node; the constant 0 in a model with no objective
    maximize: bool = False
    sos: tuple[SOS, ...] = ()
    semicontinuous: tuple[int, ...] = ()  # variables that are 0 or within their bounds
    nl_options: tuple[str, ...] = ()  # the fields of an .nl file's first line, which its .sol repeats
    logical: int = 0  # how many of the last rows are an .nl file's logical constraints, which its .sol does not count
    predictions: tuple[Prediction, ...] = ()  # to check an answer with; they stay in the process that has the problem

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields, without the predictions and without what is cached."""
        return {field.name: getattr(self, field.name) for field in fields(self)} | {"predictions": ()}

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {len(self.names)} variables, {len(self.rows)} rows>"

    @property
    def sense(self) -> int:
        """This is the sign for which sense·objective is minimised."""
        return -1 if self.maximize else 1

    @cached_property
    def tape(self) -> Tape:
        """This tape evaluates the rows, and then the objective."""
        return Tape(self.graph, [*(row.body for row in self.rows), self.objective])

    @cached_property
    def row_bounds(self) -> tuple[Array, Array]:
        """These are the lower and the upper sides of all rows, as two arrays."""
        return np.array([r.lower for r in self.rows], float), np.array([r.upper for r in self.rows], float)

    @cached_property
    def integer_terms(self) -> IntegerTerms:
        return IntegerTerms(self.tape, self.tape.roots[:-1], self.integer)

    @cached_property
    def tolerances(self) -> Tolerances:
        in_sos = [k for sos in self.sos for k in sos.members]
        return Tolerances(self.tape, self.lower, self.upper, self.integer, self.row_bounds, in_sos)

    @cached_property
    def calls(self) -> list[int]:
        """These are the "call" nodes that the rows and the objective use, arguments first."""
        if "call" not in self.graph.op:
            return []
        return [node for node in self.tape.nodes if self.graph.op[node] == "call"]

    @property
    def functions(self) -> list[Function]:
        """These are the simulations and the learned models that the problem calls, each listed once."""
        return list(dict.fromkeys(self.graph.data[node][0] for node in self.calls))

    def starting_at(self, values: Mapping[str, float]) -> "Problem":
        """Return the same model with the starting values of the named variables replaced."""
        index, start = {name: k for k, name in enumerate(self.names)}, self.start.copy()
        for name, value in values.items():
            if name not in index or not math.isfinite(value):
                raise InputError(f"the start gives {name} = {value}; name variables of {self.name}, with finite values")
            start[index[name]] = value
        return replace(self, start=start)
