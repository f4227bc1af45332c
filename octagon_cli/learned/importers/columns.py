"""Follow a model's inputs through its preprocessing, in the framework's own arithmetic where that decides a split."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.errors import InputError
from octagon_cli.learned.ensemble.model import Ensemble, Nodes
from octagon_cli.learned.trained import Trained
from octagon_cli.model.graph import Graph
from octagon_cli.model.tracing import LARGEST_EXPONENT, Trace, Traced, TracedArray, traced_array

GoesLeft = Callable[[Array, Array], Array]  # a framework's test of a split, given the values and the thresholds
LARGEST = 1e300


def unsupported(what: str) -> InputError:
    """Return the error for a model, or a part of one, that cannot be restated."""
    return InputError(f"{what} is not supported; call the model's predict in a function, which runs as a simulation")


class Lookup(NamedTuple):
    """A lookup gives a value for each of some integers, and `other` for all the rest."""

    keys: Array
    values: Array
    other: float


@dataclass(frozen=True)
class Column:
    """A column is a source, then a lookup if it has one, and then some increasing maps, such as scalers.

    Each map works on traced values too, and on numbers it rounds just as the framework does.
    """

    source: Traced
    input: int | None = None  # which of the model's own inputs the source is, if it is one
    lookup: Lookup | None = None
    maps: tuple[Callable[[Any], Any], ...] = ()

    def mapped(self, increasing: Callable[[Any], Any]) -> "Column":
        return replace(self, maps=(*self.maps, increasing))

    def _through_maps(self, value: Any) -> Any:
        for each in self.maps:
            value = each(value)
        return value

    def at(self, x: Array) -> Array:
        """Return the column at these values of its source."""
        if self.lookup:
            keys, values, other = self.lookup
            found = x[:, None] == keys
            x = np.where(found.any(axis=1), values[found.argmax(axis=1)], other)
        return np.asarray(self._through_maps(x))

    @property
    def traced(self) -> Traced:
        value: Any = self.source
        if self.lookup:
            keys, values, other = self.lookup
            value = other + sum((v - other) * is_equal(value, k) for k, v in zip(keys.tolist(), values) if v != other)
        return Traced(self.source.trace, self.source.trace.node(self._through_maps(value)))


def is_equal(integer: Any, key: float) -> Any:
    """Return 1 where a traced integer is the key, and else 0. Unlike a test for equality, this has no jump."""
    return np.maximum(1 - abs(integer - key), 0)


def vector(columns: Sequence[Column]) -> TracedArray:
    """Return the columns as a traced vector."""
    return traced_array([column.traced for column in columns])


def as_columns(values: Any, trace: Trace) -> list[Column]:
    """Return a column for each of some traced values."""
    return [Column(Traced(trace, trace.node(value))) for value in np.ravel(values)]


class Outputs(NamedTuple):
    """These are a regressor's predictions, or a classifier's scores, of which the greatest gives the class."""

    values: Sequence[Any]
    probabilities: Sequence[Any] | None = None
    classes: Sequence[Any] | None = None  # None for a regressor


def binary(margin: Any, probability: Any, classes: Sequence[Any]) -> Outputs:
    """Return the outputs of a classifier that takes the second class where the margin is positive."""
    return Outputs([0.0, margin], None if probability is None else [1 - probability, probability], classes)


def softmax(scores: Sequence[Any]) -> list[Any]:
    """Return exp(sₖ)/Σ exp(sⱼ) as 1/(1 + Σ exp(sⱼ − sₖ)), whose intervals are tighter."""
    ratios = [[np.exp(np.minimum(s - own, LARGEST_EXPONENT)) for s in scores] for own in scores]
    return [1 / (1 + sum(row[:k] + row[k + 1 :])) for k, row in enumerate(ratios)]


def _ordinal(x: Array) -> Array:
    """Map doubles to integers in the same order, or such integers back to the doubles' bits."""
    bits = x.view(np.int64)
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)


def last_going_left(column: Column, thresholds: Array, goes_left: GoesLeft) -> Array:
    """Return for each threshold the greatest value of the column's source that goes left, by bisection on doubles."""
    low, high = (_ordinal(np.full(len(thresholds), end)) for end in (-LARGEST, LARGEST))
    with np.errstate(all="ignore"):
        for _ in range(64):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            left = goes_left(column.at(_ordinal(middle).view(float)), thresholds)
            low, high = np.where(left, middle, low), np.where(left, high, middle)
    return _ordinal(low).view(float)


def _set_test(nodes: Nodes, node: int, column: Column, goes_left: GoesLeft, x: Array) -> Array:
    """Return which of these integers go left at a split on a categorical column."""
    return nodes.sets[node](column.at(x)) if node in nodes.sets else goes_left(column.at(x), nodes.threshold[node])


@dataclass
class Translation:
    """A translation restates one model in a graph of its own, whose variables are the model's inputs."""

    name: str
    deviation: bool = False  # whether a Gaussian process is to give its deviation, and not its mean
    trace: Trace = field(default_factory=lambda: Trace(Graph()))
    count: int = 0
    categories: dict[int, Array] = field(
        default_factory=dict
    )  # the integers that each categorical input is known to be
    labels: dict[int, Array] = field(default_factory=dict)  # what those stand for, if they are only positions
    closed: set[int] = field(default_factory=set)  # the inputs for which the framework refuses any other integer
    thresholds: dict[int, Array] = field(default_factory=dict)  # of each input, for the check against the framework
    single: bool = False  # whether the framework computes in float32

    def inputs(self, count: int) -> list[Column]:
        """Return the columns of the model's own inputs."""
        self.count = count
        return [Column(Traced(self.trace, self.trace.graph.variable(k)), k) for k in range(count)]

    def keys(self, column: Column, categories: Array, closed: bool) -> Array:
        """Make the column's input categorical, and return the integer for each category: itself, or its position."""
        if column.input is None or column.lookup or column.maps:
            raise unsupported("a categorical column that other steps have transformed")
        categories = np.asarray(categories)
        whole = categories.dtype.kind in "biuf" and (categories.astype(float) % 1 == 0).all()
        keys = categories.astype(float) if whole else np.arange(len(categories), dtype=float)
        if not whole:
            self.labels[column.input] = categories
        if closed or not whole:
            self.closed.add(column.input)
        self.categories[column.input] = np.union1d(self.categories.get(column.input, keys), keys)
        return keys

    def call(self, function: Trained, args: Any) -> Traced:
        """Return the traced value of a trained function at these inputs."""
        function.name = self.name
        return Traced(self.trace, self.trace.graph.call(function, list(map(self.trace.node, args))))

    def ensemble(self, nodes: Nodes, columns: Sequence[Column], goes_left: GoesLeft, **details: Any) -> Traced:
        """Return the sum of trees that split on the columns. Their splits are restated on the columns' sources.

        A node in `nodes.sets` tests the value of its column, which must be categorical.
        """
        nodes.check(len(columns))
        used = np.unique(nodes.feature[nodes.feature >= 0]).tolist()
        sources = {node: k for k, node in enumerate(dict.fromkeys(columns[j].source.node for j in used or [0]))}
        feature, threshold, sets = nodes.feature.copy(), nodes.threshold.copy(), dict[int, Any]()
        categories: list[Array | None] = [None] * len(sources)
        for j in used:
            column, own = columns[j], np.flatnonzero(nodes.feature == j)
            feature[own] = k = sources[column.source.node]
            for node in own.tolist() if column.lookup else filter(nodes.sets.__contains__, own.tolist()):
                sets[node] = partial(_set_test, nodes, node, column, goes_left)
                categories[k] = self.categories[column.input or 0]
            if not column.lookup:
                distinct, places = np.unique(nodes.threshold[own], return_inverse=True)
                threshold[own] = last_going_left(column, distinct, goes_left)[places]
                if column.input is not None:
                    self.thresholds[column.input] = threshold[own]
        restated = replace(nodes, feature=feature, threshold=threshold, sets=sets)
        return self.call(Ensemble(restated, categories, **details), self.trace.array(sources))


def in_single(x: Any) -> Array:
    """Return the values rounded to float32, as a framework takes its inputs."""
    return np.asarray(x, np.float32).astype(float)
