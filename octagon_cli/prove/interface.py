"""Define what a prover is, and what it is made from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from octagon_cli.arrays import Array
from octagon_cli.engine.root import Root
from octagon_cli.presolve.standard import Standard
from octagon_cli.settings import Settings
from octagon_cli.state.bound import Bound
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.point import Point
from octagon_cli.state.scheduler import Subsolver
from octagon_cli.state.witness import Witness

RepairPoint = Callable[[Array, str], Point]  # repairs a relaxed point, under the name of its source


@dataclass(frozen=True, kw_only=True)
class ProverContext:
    """The context holds what the provers of one search share: the model, the settings, the state and the repair."""

    standard: Standard
    settings: Settings
    budget: Budget
    events: Events
    incumbents: Incumbents
    bound: Bound
    repair: RepairPoint
    witness: Witness | None
    branches: bool  # whether branch and bound goes on below the root
    solves_mios: bool
    widened: Callable[[], Standard] | None = None  # the model with its rows and bounds loosened by the tolerance
    _nodes: dict[object, int] = field(default_factory=dict)

    def count_nodes(self, prover: object, nodes: int) -> None:
        """Record how many nodes that prover has searched, and report the total."""
        self._nodes[prover] = nodes
        self.events.tell(nodes=sum(self._nodes.values()))

    @cached_property
    def root(self) -> Root:
        """This is the root relaxation.

        A model with no exact point would make any point optimal, so its widened form is taken.
        """
        root = Root(self.standard, self.budget, self.witness)
        return root if self.widened is None or root.consistent else Root(self.widened(), self.budget, self.witness)


class Prover(Subsolver, Protocol):
    """A prover is a way to a dual bound. One turn goes on for about `slice` work on each of `threads` threads."""

    name: str
    slice: float
    threads: int

    @property
    def bound(self) -> float:
        """This is the dual bound that it has proven itself. It is ∞ once it has found that there is no point at all."""

    @property
    def progress(self) -> float:
        """This is the share of its proof that it has done, as far as it can tell apart from its bound."""

    @property
    def price(self) -> float | None:
        """This is its price in the scheduler while its bound does not show its worth, and else None."""

    @property
    def divisible(self) -> bool:
        """This tells whether it could use more threads now."""
