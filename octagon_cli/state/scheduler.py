"""Share a searcher's work among its subsolvers.

The rule is stride scheduling (Waldspurger and Weihl, 1995). Each subsolver has a virtual time. Of those that are ready,
the one whose virtual time plus delay is least takes the next turn. Its virtual time then advances by the work of that
turn times a price, so that in the long run its share of the work is inversely proportional to its price. The finders,
the provers, and the two groups against each other all take turns by this rule, and differ only in their prices.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

REWARD = 3.0  # a recent gain multiplies a weight by up to 1 + this
GAIN_MEMORY = 0.85  # share of the recent gains that is kept at each turn
FADING = 0.9  # share of the weight that is kept at each turn without a gain
LEAST_SHARE = 0.3  # the share of a weight below which it does not fade
TURN = 0.15  # the work of one turn; a longer turn counts as several


class Subsolver(Protocol):
    """A subsolver is anything that works in turns: a finder, a prover, or a whole group of either."""

    @property
    def ready(self) -> bool:
        """This is true if the subsolver has anything to do now."""

    @property
    def delay(self) -> float:
        """The delay is added to the virtual time, so that it starts later than others or, if negative, sooner."""

    def step(self) -> None:
        """Take one turn, and charge its work to the budget."""


S = TypeVar("S", bound=Subsolver)


class Scheduler(Generic[S]):
    """The scheduler keeps the virtual times of some subsolvers. A tie goes to the one that was listed first."""

    def __init__(self, subsolvers: Iterable[S]) -> None:
        self._virtual_times = dict.fromkeys(subsolvers, 0.0)

    @property
    def subsolvers(self) -> list[S]:
        return list(self._virtual_times)

    def position(self, subsolver: S) -> float:
        """Return the subsolver's virtual time plus its delay."""
        return self._virtual_times[subsolver] + subsolver.delay

    def choose(self) -> S | None:
        """Return the subsolver whose turn it is, or None if none is ready."""
        return min((each for each in self._virtual_times if each.ready), key=self.position, default=None)

    def exchange(self, old: S, new: S) -> None:
        """Give a subsolver's place and virtual time to a new one."""
        self._virtual_times = {new if each is old else each: time for each, time in self._virtual_times.items()}

    def charge(self, subsolver: S, work: float, price: float) -> None:
        """Advance the subsolver's virtual time by the work of its turn times the price."""
        self._virtual_times[subsolver] += work * price


@dataclass
class Share:
    """A share sets the price of something that finds points, which falls while it gains and rises while it does not.

    The alternatives within one finder keep their own `virtual_time` here, and the least of them goes next.
    """

    weight: float = 1.0
    virtual_time: float = 0.0
    gains: float = 0.0  # recent ones, discounted
    faded: float = 1.0  # the share of the weight that is left

    @property
    def price(self) -> float:
        return 1 / (self.weight * self.faded * (1 + REWARD * self.gains))

    def charge(self, work: float, gained: bool) -> None:
        """Record a turn, and advance the virtual time by its work at the new price."""
        turns = max(1.0, work / TURN)
        self.gains = GAIN_MEMORY**turns * self.gains + gained
        self.faded = 1.0 if gained else max(LEAST_SHARE, FADING**turns * self.faded)
        self.virtual_time += work * self.price
