"""Describe the two children into which a node is split."""

import cython
import numpy as np
from cython.cimports.octagon_cli.engine.domain import Domain
from cython.cimports.octagon_cli.engine.records import Bound, Origin
from cython.cimports.octagon_cli.kernel_types import Int
from cython.cimports.octagon_cli.presolve.trail import GIVEN


def impose(domain: Domain, bounds: cython.pointer[Bound], count: Int) -> cython.bint:
    """Impose these bounds as one decision, without propagating them. Return False if nothing is left."""
    k: Int
    domain.level = domain.trail.count
    for k in range(count):  # noqa: SIM110  (a generator needs the GIL)
        if not domain.tighten(bounds[k].key, bounds[k].value, GIVEN):
            return False
    return True


class Split:
    """A split has, for each of two ways, a child's bound changes, its dual bound and its origin.

    Every point of the node lies in one of the children. The search goes on with the way `first`.
    """

    def __init__(self, longest: Int) -> None:
        """Make room for that many bound changes in each child."""
        self.memory = np.zeros((2, 2 * longest))
        down, up = cython.address(self.memory[0, 0]), cython.address(self.memory[1, 0])
        self.changes = [cython.cast(cython.pointer[Bound], down), cython.cast(cython.pointer[Bound], up)]
        self.length, self.bound, self.origin = [0, 0], [0.0, 0.0], [Origin(-1, 0, 0.0, 0.0), Origin(-1, 1, 0.0, 0.0)]

    def begin(self, bound: float) -> None:
        """Begin two children with no changes, and with their parent's bound."""
        way: Int
        self.first = 0
        for way in range(2):
            self.length[way], self.bound[way] = 0, bound
            self.origin[way].slot, self.origin[way].bound = -1, bound

    def add(self, way: Int, key: Int, value: float) -> None:
        """Add a bound change to one child."""
        self.changes[way][self.length[way]] = Bound(key, value)
        self.length[way] += 1

    def holds_witness(self, way: Int, domain: Domain) -> cython.bint:
        """Tell whether the witness lies in one child of the domain's node."""
        inside: cython.bint = domain.watched
        k: Int
        for k in range(self.length[way] if inside else 0):
            change: Bound = self.changes[way][k]
            value: float = domain.witness[change.key >> 1]
            inside &= value <= change.value if change.key & 1 else value >= change.value
        return inside
