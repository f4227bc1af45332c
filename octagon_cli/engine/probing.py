"""Probe binaries: set each to 0 and to 1, and keep what propagation finds in both cases, or in one."""

from collections.abc import Iterator

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.octagon_cli.engine.account import Account
from cython.cimports.octagon_cli.engine.domain import Domain
from cython.cimports.octagon_cli.engine.relaxation import Relaxation
from cython.cimports.octagon_cli.kernel_types import Int, Ints, Matrix
from cython.cimports.octagon_cli.model.rows import Rows
from cython.cimports.octagon_cli.presolve.trail import GIVEN

from octagon_cli.engine.cuts.cliques import CliqueTable
from octagon_cli.model.program import CODES
from octagon_cli.relax.factorable import Form

MOST_IMPLIED = cython.declare(Int, 30_000)  # the most implied bounds; every round of cuts at the root looks at them all
MOST_EXCLUSIONS = cython.declare(Int, 300_000)  # the most edges of the conflict graph


@cython.final
@cython.cclass
class Probing:
    """This probes at the root. Implied bounds go to `implied`, exclusions to `cliques`, and indicators to the terms."""

    account = cython.declare(Account, visibility="readonly")
    relaxation: Relaxation
    domain: Domain
    implied: Rows
    cliques: object
    exclusions: Int
    integers: Ints
    column: Ints  # the column whose own slot this is, or −1
    terms_of: dict  # the univariate terms of each slot
    cases: Matrix  # each key's bound in the two cases, for the keys that are listed
    keys: Ints
    listed: Ints  # the binary for which each key was last listed
    count: Int

    def __init__(self, model: Form, relaxation: Relaxation, implied: Rows, cliques: CliqueTable) -> None:
        self.relaxation, self.domain, self.implied, self.cliques = relaxation, relaxation.domain, implied, cliques
        terms, size, self.account = model.terms, self.domain.sweeps.size, Account("probing")
        column = np.full(size, -1)
        column[model.columns.slots] = np.arange(len(model.cost))
        self.integers, self.column, self.terms_of = model.integers, column, {}
        single = np.diff(terms.start)[: terms.elementary] == 1
        single |= np.isin(
            terms.inputs[terms.start[1 : terms.elementary + 1] - 1], np.flatnonzero(model.layout.code == CODES["const"])
        ) & (np.diff(terms.start)[: terms.elementary] == 2)
        for term in np.flatnonzero(single).tolist():
            self.terms_of.setdefault(int(terms.inputs[terms.start[term]]), []).append(term)
        self.cases, self.keys, self.listed = np.zeros((2, 2 * size)), np.zeros(2 * size, int), np.full(2 * size, -1)
        self.exclusions: int = 0

    @cython.cfunc
    def try_state(self, slot: Int, state: Int) -> cython.bint:
        """Propagate one state of a binary, note the bounds that it gives, and tell whether it leaves a point."""
        domain: Domain = self.domain
        at: Int
        domain.watched = domain.watching and domain.witness[slot] == state
        alive: cython.bint = domain.propagate("probing", domain.tighten(2 * slot + 1 - state, state, GIVEN))
        for at in range(domain.trail.count if alive else 0):
            key: Int = domain.trail.key[at]
            if self.listed[key] != slot:
                self.cases[0, key] = self.cases[1, key] = domain.root[key & 1, key >> 1]
                self.keys[self.count], self.listed[key], self.count = key, slot, self.count + 1
            self.cases[state, key] = domain.trail.new[at]
        domain.undo(0)
        domain.watched = domain.watching
        return alive

    @cython.cfunc
    def bound_in(self, slot: Int, state: Int, key: Int) -> float:
        """Return a bound in one state of the binary that has just been probed."""
        return self.cases[state, key] if self.listed[key] == slot else self.domain.root[key & 1, key >> 1]

    @cython.cfunc
    def add_implied_bound(self, slot: Int, key: Int) -> cython.void:
        """Hold a column within the bound that is interpolated between the binary's two states, if they differ much."""
        off, on = self.cases[0, key], self.cases[1, key]
        width: float = self.domain.root[1, key >> 1] - self.domain.root[0, key >> 1]
        if fabs(on - off) > 0.05 * width + 1e-4 and fabs(off) + fabs(on) < 1e6 and self.implied.count < MOST_IMPLIED:
            columns, weights = cython.declare(cython.int[2]), cython.declare(cython.double[2])
            sign: float = -1.0 if key & 1 else 1.0
            columns[0], columns[1] = self.column[key >> 1], self.column[slot]
            weights[0], weights[1] = sign, sign * (off - on)
            self.implied.push(2, columns, weights, sign * off - 1e-15 * (fabs(off) + fabs(on)), INFINITY)

    @cython.cfunc
    def set_indicators(self, slot: Int, argument: Int) -> cython.void:
        """Tell the terms of an argument if just one state of the binary fixes it."""
        for state in range(2):
            value: float = self.bound_in(slot, state, 2 * argument)
            free: cython.bint = self.bound_in(slot, 1 - state, 2 * argument) < self.bound_in(
                slot, 1 - state, 2 * argument + 1
            )
            if free and value == self.bound_in(slot, state, 2 * argument + 1):
                for term in self.terms_of[argument]:
                    self.relaxation.terms.set_indicator(term, slot, state, value)

    @cython.cfunc
    def record(self, slot: Int) -> cython.void:
        """Record what a binary implies, both of whose states leave a point."""
        excluded = [[], []]  # type: list[list[int]]
        k: Int
        for k in range(self.count):
            key: Int = self.keys[k]
            other: Int = key >> 1
            if other == slot or self.cases[0, key] == self.cases[1, key]:
                continue
            if other in self.terms_of:
                self.set_indicators(slot, other)
            if self.column[other] < 0 or self.column[slot] < 0:
                continue
            if self.domain.integral[other] and self.domain.root[0, other] == 0 and self.domain.root[1, other] == 1:
                excluded[self.cases[1, key] == 1 - (key & 1)].append(2 * self.column[other] + (key & 1))
            else:
                self.add_implied_bound(slot, key)
        for state in range(2):
            if excluded[state] and self.exclusions < MOST_EXCLUSIONS:
                self.cliques.exclude(2 * self.column[slot] + state, excluded[state])  # type: ignore[attr-defined]
                self.exclusions += len(excluded[state])
                self.domain.sweeps.visits += 20 * len(excluded[state])

    @cython.cfunc
    def probe(self, slot: Int) -> cython.bint:
        """Probe one binary, give the root what holds in both states, and return False if no point is left."""
        alive: cython.bint = True
        k: Int
        self.count = 0
        down: cython.bint = self.try_state(slot, 0)
        up: cython.bint = self.try_state(slot, 1)
        if down and up:
            self.record(slot)
        self.domain.trail.fail(-1, GIVEN)
        for k in range(self.count):
            key: Int = self.keys[k]
            one, other = self.cases[not down, key], self.cases[up, key]
            alive = alive and self.domain.tighten(key, max(one, other) if key & 1 else min(one, other), GIVEN)
            self.listed[key] = -1
        alive = alive and (down or up)
        changes: Int = self.domain.trail.count
        alive = self.relaxation.propagate("probing", alive) if changes or not alive else True
        self.domain.commit()
        self.account.stop(changes)
        return alive

    def run(self) -> Iterator[bool]:
        """Probe each binary of the root, and yield after each whether any point is left."""
        for slot in np.asarray(self.integers).tolist():
            if self.domain.root[0, slot] == 0 and self.domain.root[1, slot] == 1:
                self.account.start()
                yield self.probe(slot)
