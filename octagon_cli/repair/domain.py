"""Move a point to where the functions are defined. No local solver can start anywhere else."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.model.problem import Row
from octagon_cli.presolve.propagation import Box
from octagon_cli.presolve.standard import Standard, standard_form
from octagon_cli.repair.ipopt import Ipopt

REBUILDS = 4  # the auxiliary problem is built at most this many times, as more undefined operators are met


class Domain:
    """This is an auxiliary problem whose rows keep the arguments of undefined operators in their proven intervals.

    It has no objective, so an interior point method ends well inside them.
    """

    def __init__(self, standard: Standard, make: Callable[[Standard], Ipopt]) -> None:
        self._standard, self._make = standard, make
        self._arguments: set[int] = set()
        self._solvers: list[Ipopt] = []

    def _refused(self, x: Array) -> set[int]:
        """Return the first argument of each operator that is undefined at x although its arguments are finite."""
        tape = self._standard.propagator.tape
        V, refused = tape.forward(x[None])[:, 0], set()
        if np.isnan(V[tape.roots]).any():
            for step in tape.steps:
                if step.op not in ("sum", "call"):
                    first = np.isnan(V[step.slots]) & np.isfinite(V[step.args]).all(axis=0)
                    refused |= {tape.nodes[slot] for slot in step.args[0][first]}
        return refused

    def _rebuild(self) -> None:
        """Build the auxiliary problem anew, with a row for each argument that has been refused so far."""
        standard, problem = self._standard, self._standard.problem
        box, slot = standard.tighten(standard.lower, standard.upper), standard.propagator.tape.slot
        if box and len(self._solvers) < REBUILDS:
            rows = tuple(Row("", node, box.low[slot[node]], box.high[slot[node]]) for node in sorted(self._arguments))
            inner = standard_form(replace(problem, rows=rows, objective=problem.graph.constant(0)))[0]
            if self._solvers:
                self._solvers[-1].close()
            self._solvers.append(self._make(inner))

    def enter(self, x: Array, box: Box, rng: Random) -> Array:
        """Return x, clipped to the box, if the functions are defined there, and otherwise a point where they may be."""
        x = np.clip(x, box.lower, box.upper)
        inset = 1e-3 * np.minimum(box.upper - box.lower, np.maximum(1, np.abs(x)))
        if not self._refused(x):
            return x
        x = np.clip(x, box.lower + 10 * inset, box.upper - 10 * inset) + rng.uniform(-9, 9, len(x)) * inset
        if not (refused := self._refused(x)):  # it lay on a pole, or on the box's edge
            return x
        if refused - self._arguments:
            self._arguments |= refused
            self._rebuild()
        return self._solvers[-1].polish(x, box, "far").x if self._solvers else x
