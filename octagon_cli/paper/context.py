"""Hold what the steps of the paper's pass share."""

from collections.abc import Callable
from dataclasses import dataclass

from octagon_cli.arrays import Random
from octagon_cli.mio.backend import Backend
from octagon_cli.mio.kept import KeptMio
from octagon_cli.presolve.standard import Standard
from octagon_cli.settings import Settings
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events
from octagon_cli.state.incumbents import Incumbents


@dataclass(frozen=True, kw_only=True)
class PaperContext:
    """The context gives each step the model, the settings and the services of one search."""

    standard: Standard
    settings: Settings
    incumbents: Incumbents
    backend: Backend
    kept: KeptMio  # writes the file of --write-lp
    budget: Budget
    events: Events
    rng: Random
    proves_infeasible: Callable[[], bool]  # tries briefly for a proof on the original model, and reports it
