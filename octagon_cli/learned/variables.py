"""Hold the variables with which a learned model is stated in a MIO: its inputs and its score."""

from dataclasses import dataclass
from typing import NamedTuple

from octagon_cli.arrays import Array
from octagon_cli.learned.interface import MARGIN
from octagon_cli.mio.disjunctions import dot
from octagon_cli.model.linear import Mio


@dataclass(frozen=True)
class Layer:
    """A layer is a vector v of the MIO's variables, with their bounds."""

    variables: list[int]
    lower: Array
    upper: Array

    def dot(self, weights: Array) -> dict[int, float]:
        """Return weights·v as the coefficients of a row."""
        return dot(weights, self.variables)


class Score(NamedTuple):
    """A score is the MIO's variable for a model's output, with its bounds."""

    variable: int
    low: float
    high: float


def new_score(mio: Mio, low: float, high: float) -> Score:
    """Add a variable for a model's output, with bounds that are a margin wider than this range."""
    low, high = float(low) - MARGIN, float(high) + MARGIN
    return Score(mio.variable(low, high), low, high)
