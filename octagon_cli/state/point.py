"""Define a point of the standard form, which carries the original model's verdict on it."""

from dataclasses import dataclass

from octagon_cli.arrays import Array

GAIN = 1e-6  # share of max(1, |value|) that makes a point really better, and not the same one again
LESS_VIOLATED = 0.95  # an infeasible point is really better only below this share of the other's total violation


@dataclass(frozen=True, eq=False)
class Point:
    """This is a checked point. Feasible points sort first, by value; the others follow by their total violation."""

    x: Array
    value: float  # of the minimised objective
    violation: float
    feasible: bool
    total_violation: float

    @property
    def rank(self) -> tuple[bool, float]:
        return (False, self.value) if self.feasible else (True, self.total_violation)

    def __lt__(self, other: "Point") -> bool:
        return self.rank < other.rank

    def improves_on(self, other: "Point") -> bool:
        """Return whether this point is better than the other by a margin, in value or in violation."""
        if self.feasible and other.feasible:
            return self.value < other.value - GAIN * max(1.0, abs(other.value))
        return self.feasible or (not other.feasible and self.total_violation < LESS_VIOLATED * other.total_violation)
