"""Define what every learned model offers, and the data that it is trained on. The data fill the unit cube."""

from dataclasses import dataclass, replace
from typing import Protocol

from octagon_cli.arrays import Array

MARGIN = 1e-5  # the MIO stays this far from a jump, so that its tolerances cannot carry it across
NUDGE = 2.7 * MARGIN  # splits move by this, so that round values, such as integers, lie outside their margins
# A numeric output is learned with mean 0 and deviation 1. A yes/no output is yes where the score is above THRESHOLD.
THRESHOLD = 0.5


@dataclass(frozen=True, eq=False)
class Data:
    """The training data are unit inputs U and outputs y, with the seed for the learner."""

    U: Array
    y: Array
    yes_no: bool
    seed: int

    def rows(self, chosen: Array) -> "Data":
        """Return the data of the chosen rows only."""
        return replace(self, U=self.U[chosen], y=self.y[chosen])


class Model(Protocol):
    """A model is a function of the unit inputs u that a MIO can state exactly."""

    def score(self, U: Array) -> Array:
        """Return the model's output at each row of U."""

    def gradient(self, u: Array) -> Array:
        """Return the derivative of the output at one point."""
