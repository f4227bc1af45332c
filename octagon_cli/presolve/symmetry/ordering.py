"""Break a model's symmetry by Schreier-Sims cuts (Liberti and Ostrowski, 2014; Salvagnin, 2018).

A leader is made the largest variable of its orbit. The next leader's orbit is taken under the symmetries that fix all
leaders before it. Each point then has an image that satisfies all those rows, and is as feasible and as good.
"""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.problem import Row
from octagon_cli.presolve.standard import Standard
from octagon_cli.presolve.symmetry.complement import complemented_binary
from octagon_cli.presolve.symmetry.detection import SymmetryGraph

LARGEST = 150_000  # the most entries of a tape whose model is examined
MOST_LEADERS = 60
HARDEST = 4e6  # edges times variables that look alike, beyond which the search for automorphisms takes seconds
LEAST_MOVED = 0.1  # share of the variables that can be branched on; less symmetry is not worth a new tree
MOST_ROWS = 300
MOST_EFFORT = 500_000  # edges times generators, after which the graph is not searched again for a new leader


def _orbits(generators: Array) -> list[list[int]]:
    """Return the orbits of more than one variable."""
    images, orbits = generators.T.tolist(), []
    left = set(np.flatnonzero((generators != np.arange(generators.shape[1])).any(axis=0)).tolist())
    for first in sorted(left):
        if first in left:
            orbit = [first]
            left.remove(first)
            for k in orbit:
                orbit += (new := left.intersection(images[k]))
                left -= new
            orbits.append(sorted(orbit))
    return orbits


def _best_orbit(standard: Standard, orbits: list[list[int]]) -> list[int]:
    """Return the orbit whose ordering promises to cut off the most.

    Binaries that are all 0 are in order already. So integers go first by the share of an equation that they make up,
    which keeps one of them from 0. The orbit's size and the number of a member's uses break ties.
    """
    graph = standard.problem.graph
    orbit_of = {graph.variable(k): number for number, orbit in enumerate(orbits) for k in orbit}
    shares = np.zeros(len(orbits))
    for row, body in zip(standard.problem.rows, standard.bodies):
        if row.lower == row.upper != body.constant and standard.is_linear(body):
            for number, count in Counter(orbit_of[node] for node in body.weights if node in orbit_of).items():
                shares[number] = max(shares[number], (count > 1) * count / len(body.weights))
    uses = Counter(arg for node in standard.propagator.tape.nodes for arg in graph.args[node] if arg in orbit_of)

    def promise(number: int) -> tuple[float, bool, int, int]:
        leader = orbits[number][0]
        integer = bool(standard.integer[leader])
        return shares[number] * integer, integer, len(orbits[number]), uses[graph.variable(leader)]

    return orbits[max(range(len(orbits)), key=promise)]


def _ordering_rows(standard: Standard) -> tuple[list[Row], int]:
    """Return the rows that order the orbits of the model's permutations, and the effort that this took."""
    graph, n = standard.problem.graph, len(standard.lower)
    drawn, leaders, rows = SymmetryGraph(standard), list[int](), list[Row]()
    if not 0 < drawn.alike(n) * len(drawn.edges) <= HARDEST:
        return [], len(drawn.edges)
    branched = (standard.integer | standard.nonlinear) & (standard.lower < standard.upper)
    generators, effort = np.zeros((0, n), int), 0
    while len(leaders) < MOST_LEADERS and len(rows) < MOST_ROWS:
        if effort < MOST_EFFORT:  # else those of the last generators that fix the leaders will do
            generators = drawn.generators(leaders)[:, :n]
            effort += len(drawn.edges) * (1 + len(generators))
        orbits = [orbit for orbit in _orbits(generators) if branched[orbit[0]]]
        if not orbits or (not leaders and sum(map(len, orbits)) < LEAST_MOVED * branched.sum()):
            break
        orbit = _best_orbit(standard, orbits)
        leader = orbit.pop(int((generators[:, orbit] != orbit).sum(axis=0).argmin()))
        leaders.append(leader)
        generators = generators[generators[:, leader] == leader]
        bodies = [graph.combine({graph.variable(leader): 1.0, graph.variable(k): -1.0}) for k in orbit]
        rows += [Row("symmetry", body, 0.0, math.inf) for body in bodies]
    return rows, effort


def _with_rows(standard: Standard, rows: list[Row]) -> Standard:
    return standard.restated(replace(standard.problem, rows=(*standard.problem.rows, *rows))) if rows else standard


def without_symmetry(standard: Standard) -> tuple[Standard | None, int]:
    """Return the form with rows that break its symmetry, or None if it has none, and the effort that this took."""
    problem, graph, tape = standard.problem, standard.problem.graph, standard.propagator.tape
    # A step may fall on the other side if its argument is summed in another order.
    jumps = any(op in OPERATORS and not OPERATORS[op].continuous for op in {graph.op[node] for node in tape.nodes})
    if jumps or problem.calls or standard.switched.any() or tape.size > LARGEST:
        return None, 0
    k = complemented_binary(standard)
    ordered = _with_rows(standard, [] if k is None else [Row("symmetry", graph.variable(k), 1.0, math.inf)])
    rows, effort = _ordering_rows(ordered)
    return None if k is None and not rows else _with_rows(ordered, rows), effort
