"""Define the interface of a finder, and the context from which each one is made."""

from dataclasses import dataclass
from typing import Protocol

from octagon_cli.approximate.approximation import Approximator
from octagon_cli.arrays import Random
from octagon_cli.find.rounds import Rounds
from octagon_cli.mio.kept import KeptMio
from octagon_cli.presolve.lifting import Lifted
from octagon_cli.presolve.standard import Standard
from octagon_cli.settings import Settings
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.state.scheduler import Subsolver


@dataclass(frozen=True, kw_only=True)
class SharedState:
    """This record holds the model and the state that all finders of one searcher share."""

    standard: Standard
    rng: Random
    budget: Budget
    events: Events
    incumbents: Incumbents


@dataclass(frozen=True, kw_only=True)
class FinderContext(SharedState):
    """The context adds the lifted model and the services that rest on it, which take time to set up."""

    lifted: Lifted
    tree_terms: int  # how many terms need trees
    settings: Settings
    approximator: Approximator
    rounds: Rounds
    kept: KeptMio


class Finder(Subsolver, Protocol):
    """A finder is one way to a feasible point. Each turn is one round, which offers its points to the incumbents."""

    weight: float  # its share of the finders' work; 0 if it has nothing to do on this model


class NothingLeft(Exception):
    """A finder raises this when its model of the problem is exact, and holds no better point."""
