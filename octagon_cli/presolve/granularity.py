"""Find the spacing of an objective's values, so that a bound can be rounded up to the next value."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from octagon_cli.presolve.interval_form import IntervalForm, Range, magnitude, minus, point, times
from octagon_cli.presolve.propagation import Propagator
from octagon_cli.presolve.standard import Standard

LARGEST_DENOMINATOR = 10_000  # of the fractions that the weights are taken for
LARGEST_WEIGHT = 1e15
LARGEST_ERROR = 1e-3  # share of the step by which a value may miss the grid


class Granularity(NamedTuple):
    """The objective is always within the error of offset + k·step for an integer k. A step of 0 says nothing."""

    step: float = 0.0
    offset: float = 0.0
    error: float = 0.0

    def _allowance(self, value: float) -> float:
        """Return the share of a step by which a bound must pass a value, to be rounded up to the next one."""
        return 1e-6 + (self.error + 1e-9 * (abs(value) + abs(self.offset))) / self.step

    def rounded_up(self, bound: float) -> float:
        """Return a bound on the objective wherever the given one holds."""
        if not (self.step > 0 and abs(bound) < 1e15):
            return bound
        above = self.step * math.ceil((bound - self.offset) / self.step - self._allowance(bound))
        return max(bound, self.offset + above - self.error - 1e-15 * (abs(above) + abs(self.offset)))

    def pruning_bound(self, cutoff: float) -> float:
        """Return a value, at most the cutoff, that the objective stays below wherever it is below the cutoff."""
        if not (self.step > 0 and abs(cutoff) < 1e15):
            return cutoff
        # The slack counts a value that is below the cutoff only by its error. Twice the allowance above that value
        # is a bound that `rounded_up` takes to the next one.
        slack = (self.error + 1e-14 * (abs(cutoff) + abs(self.offset))) / self.step + 1e-300
        steps = math.ceil((cutoff - self.offset) / self.step + slack) - 1 + 2 * self._allowance(cutoff)
        return min(cutoff, self.offset + self.step * steps)


def granularity_of_sum(terms: Iterable[tuple[Range, Range]], constant: Range) -> Granularity:
    """Return the granularity of constant + Σ weight·integer, given the interval of each weight and of each integer.

    The step is the greatest common divisor of the nearest simple fractions, so a weight such as 0.1 counts as 1/10.
    """
    reaches: dict[Range, float] = {}
    for weight, values in terms:
        reaches[weight] = reaches.get(weight, 0.0) + magnitude(values)
    numerator, denominator, fractions = 0, 1, []
    for low, high in reaches:
        if not -LARGEST_WEIGHT < low <= high < LARGEST_WEIGHT:
            return Granularity()
        fractions.append(Fraction(low).limit_denominator(LARGEST_DENOMINATOR))
        numerator = math.gcd(numerator, fractions[-1].numerator)
        denominator = math.lcm(denominator, fractions[-1].denominator)
        if denominator > LARGEST_DENOMINATOR:
            return Granularity()
    step, error = numerator / denominator, magnitude(minus(constant, point(constant[0])))
    for (weight, reach), fraction in zip(reaches.items(), fractions):
        multiple = float(fraction * denominator / (numerator or 1))
        if miss := magnitude(minus(weight, times(point(step), point(multiple)))):
            error += 1.001 * miss * reach
    return Granularity(step, constant[0], error) if error < LARGEST_ERROR * step else Granularity()


def granularity(standard: Standard) -> Granularity:
    """Return the granularity of the standard form's objective."""
    graph = standard.problem.graph
    form = IntervalForm.of(graph, standard.exact_objective)
    if not form.weights or any(graph.op[n] == "var" and not standard.integral[graph.data[n]] for n in form.weights):
        return Granularity()
    propagator = Propagator(graph, list(form.weights), standard.integral)
    if not propagator.sweeps.integral_slots[propagator.roots].all():
        return Granularity()
    ranges = propagator.ranges(propagator.enclose(standard.lower, standard.upper))
    return granularity_of_sum([(weight, ranges[node]) for node, weight in form.weights.items()], form.constant)
