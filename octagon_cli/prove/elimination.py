"""Minimise a polynomial of binaries by eliminating one variable at a time (Bertelè and Brioschi, 1972).

This is dynamic programming on the graph that joins the variables of each monomial. Its cost is exponential in that
graph's treewidth alone, and is known beforehand. Where a table would be too large, some variables are enumerated.
"""

import heapq
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.presolve.interval_form import ULP
from octagon_cli.presolve.multilinear import Multilinear, multilinear
from octagon_cli.presolve.standard import Standard
from octagon_cli.prove.interface import ProverContext
from octagon_cli.state import work

WIDEST = 34  # the most neighbours of a variable when it is eliminated
WIDEST_TABLE = 20  # the most variables of a table
MOST_CHOICES = 2**30  # the entries of all tables together; a bit is kept for each
MOST_WAITING = 2**24  # the entries of the tables that are held at one time
MOST_EDGES = 2_000_000


class Plan(NamedTuple):
    """Each eliminated variable leaves a table over its scope, which is listed in the order of elimination."""

    enumerated: list[int]
    scopes: dict[int, list[int]]

    @property
    def work(self) -> float:
        return 2.0 ** len(self.enumerated) * sum(work.table(len(scope)) for scope in self.scopes.values())


def _scopes(monomials: Iterable[frozenset[int]]) -> dict[int, set[int]] | None:
    """Eliminate the variables by minimum degree, and return the neighbours that each had. None means too many."""
    neighbours, scopes = defaultdict[int, set[int]](set), dict[int, set[int]]()
    for monomial in monomials:
        for k in monomial:
            neighbours[k] |= monomial
    heap = sorted((len(own), k) for k, own in neighbours.items())
    while heap:
        degree, k = heapq.heappop(heap)
        if k not in scopes and degree == len(neighbours[k]):
            scopes[k] = neighbours[k] - {k}
            if degree > WIDEST + 1:
                return None
            for other in scopes[k]:
                neighbours[other] |= scopes[k]
                neighbours[other].discard(k)
                heapq.heappush(heap, (len(neighbours[other]), other))
    return scopes


def _fits(scopes: dict[int, set[int]]) -> bool:
    """Tell whether each table, all choices, and the tables that wait for their first variable fit in memory."""
    rank, sizes = {k: place for place, k in enumerate(scopes)}, [2 ** len(scope) for scope in scopes.values()]
    changes = np.zeros(len(scopes) + 1)
    for scope, place in {frozenset(own): rank[k] for k, own in reversed(scopes.items()) if own}.items():
        changes[[place, min(map(rank.__getitem__, scope)) + 1]] += 2.0 ** len(scope) * np.array([1, -1])
    narrow = max(sizes, default=0) <= 2**WIDEST_TABLE
    return bool(narrow and sum(sizes) <= MOST_CHOICES and changes.cumsum().max() <= MOST_WAITING)


def plan(polynomial: Multilinear) -> Plan | None:
    """Return an order of elimination with tables that fit in memory, or None if the treewidth seems too large."""
    monomials = [key for key, weight in polynomial.weights.items() if weight]
    if sum(len(key) ** 2 for key in monomials) > MOST_EDGES or (scopes := _scopes(monomials)) is None:
        return None
    enumerated = []
    while not _fits(scopes):
        load = Counter[int]()
        for scope in scopes.values():
            load.update(dict.fromkeys(scope, 2 ** len(scope)))
        enumerated.append(max(sorted(load), key=load.__getitem__))
        scopes = {k: scope - {enumerated[-1]} for k, scope in scopes.items() if k != enumerated[-1]}
        if len(enumerated) > WIDEST - WIDEST_TABLE:
            return None
    rank = {k: place for place, k in enumerate(scopes)}
    return Plan(enumerated, {k: sorted(scope, key=rank.__getitem__) for k, scope in scopes.items()})


def _table(monomials: list[tuple[frozenset[int], float]], scope: list[int]) -> Array:
    """Return Σ weight·Π z over the scope's variables, as the product of a matrix for each half of the scope."""
    bit, low_bits = {k: 1 << place for place, k in enumerate(reversed(scope))}, len(scope) // 2
    masks = np.array([sum(bit.get(k, 0) for k in key) for key, _ in monomials], int)
    highs, row = np.unique(masks >> low_bits, return_inverse=True)
    lows, column = np.unique(masks & ((1 << low_bits) - 1), return_inverse=True)
    weights = np.zeros((len(highs), len(lows)))
    np.add.at(weights, (row, column), [weight for _, weight in monomials])
    left = np.arange(1 << (len(scope) - low_bits))[:, None] & highs == highs
    right = np.arange(1 << low_bits) & lows[:, None] == lows[:, None]
    return np.asarray(left @ weights @ right.astype(float)).reshape((2,) * len(scope))


def _eliminate(
    polynomial: Multilinear, scopes: dict[int, list[int]], z: dict[int, int]
) -> Generator[float, None, float]:
    """Complete z to a least point and return its value, given the enumerated variables. Yield each step's work."""
    rank, total = {k: place for place, k in enumerate(scopes)}, 0.0
    monomials = defaultdict[int, list[tuple[frozenset[int], float]]](list)
    for key, weight in polynomial.weights.items():
        if weight and all(z.get(k, 1) for k in key):
            if first := sorted(key & rank.keys(), key=rank.__getitem__):
                monomials[first[0]].append((key, weight))
            else:
                total += weight
    tables, choices = defaultdict[int, dict[tuple[int, ...], Array]](dict), dict[int, Array]()
    for k, scope in scopes.items():
        off, on = np.zeros(()), _table(monomials[k], scope)
        for own, table in tables.pop(k, {}).items():
            spread = table.reshape([2, *(1 + (other in own) for other in scope)])
            off, on = off + spread[0], on + spread[1]
        choices[k], least = np.packbits(np.ravel(on < off)), np.minimum(on, off)
        if scope:
            tables[scope[0]][tuple(scope)] = least + tables[scope[0]].get(tuple(scope), 0.0)
        else:
            total += float(least)
        yield work.table(len(scope))
    for k, scope in reversed(scopes.items()):
        entry = sum(z[other] << place for place, other in enumerate(reversed(scope)))
        z[k] = int(choices[k][entry // 8]) >> (7 - entry % 8) & 1
    return total


def minimise(polynomial: Multilinear, order: Plan) -> Generator[float, None, tuple[float, dict[int, int]]]:
    """Return a lower bound and a least point of the polynomial. Yield the work of each step on the way."""
    least, best = math.inf, dict[int, int]()
    for values in itertools.product((0, 1), repeat=len(order.enumerated)):
        z = dict(zip(order.enumerated, values))
        if (value := (yield from _eliminate(polynomial, order.scopes, z))) < least:
            least, best = value, z
    # Every value is a sum of some of the weights, in some order.
    return least - 1.001 * (polynomial.error + (len(polynomial.weights) + 2) * ULP * polynomial.size), best


def is_unconstrained_binary(standard: Standard) -> bool:
    """Tell whether the model has no rows, and a nonlinear objective of variables with at most two values."""
    if standard.problem.rows or standard.switched.any() or not standard.nonlinear.any():
        return False
    used = standard.problem.graph.variables_of(standard.exact_objective)
    lower, widths = standard.lower[used], (standard.upper - standard.lower)[used]
    return bool(((standard.integer[used] & (lower % 1 == 0) & (widths == 1)) | (widths == 0)).all())


class Elimination:
    """This prover solves a model of binaries that has no rows, if it can finish in the time that is left."""

    name = "dynamic programming"
    divisible, slice, threads, price = False, tuning.SLICE, 1, tuning.FAVOURED

    def __init__(self, context: ProverContext) -> None:
        self._standard, self._budget, self._incumbents = context.standard, context.budget, context.incumbents
        self.ready = context.branches and is_unconstrained_binary(context.standard)
        self.bound, self.progress, self.delay = -math.inf, 0.0, 0.0
        self._steps = self._solve()

    def _planned(self) -> tuple[Multilinear, Plan] | None:
        standard = self._standard
        self._budget.spend(work.reducing(standard.problem.tape.size))
        polynomial = multilinear(standard)
        order = plan(polynomial) if polynomial and polynomial.size < 1e100 else None
        fits = order and order.work < self._budget.limit - self._budget.work
        return (polynomial, order) if polynomial and order and fits else None

    def _solve(self) -> Iterator[None]:
        """Plan and make the elimination, and yield wherever it can be paused."""
        if planned := self._planned():
            total, steps = planned[1].work, minimise(*planned)
            self.price = tuning.FAVOURED if total < tuning.SHORT_ELIMINATION else 1.0
            try:
                while True:
                    yield
                    self._budget.spend(spent := next(steps))
                    self.progress += spent / total
            except StopIteration as stop:
                self.bound, z = stop.value
            x = self._standard.start.copy()
            x[list(z)] = self._standard.lower[list(z)] + list(z.values())
            self._incumbents.offer(x, self.name)

    def step(self) -> None:
        """Go on for one slice of work."""
        stop = self._budget.work + self.slice
        while self.ready and self._budget.work < stop and self._budget.left > 0:
            self.ready = next(self._steps, False) is None
