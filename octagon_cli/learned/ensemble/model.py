"""Hold a sum of trees whose splits are on single inputs, and train boosted ones on a table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.learned.ensemble.kernel import EnsembleKernel
from octagon_cli.learned.interface import NUDGE, THRESHOLD, Data, Model
from octagon_cli.learned.trained import Trained

DEEPEST = 2000  # the kernel recurses on the C stack
_BINS = 32  # an ensemble splits an input at fewer places than this; each place is a binary of the MIO


@dataclass(frozen=True)
class Nodes:
    """These arrays hold the nodes of some trees. A leaf has the feature −1 and a value, and a split has children.

    A split sends a point left if its feature is at most the threshold, or for a node in `sets`, if that says so.
    """

    feature: Array
    threshold: Array
    left: Array
    right: Array
    value: Array
    sets: Mapping[int, Callable[[Array], Array]] = field(default_factory=dict)
    roots: Array = field(default_factory=lambda: np.zeros(1, int))

    def check(self, features: int) -> None:
        """Raise ValueError unless these are trees on so many features. A kernel would follow any link unchecked."""
        count, level, seen = len(self.feature), self.roots, 0
        if any(len(part) != count for part in (self.threshold, self.left, self.right, self.value)):
            raise ValueError("a tree's lists differ in length")
        if self.feature.max() >= features or not np.isfinite(self.value).all() or np.isnan(self.threshold).any():
            raise ValueError("a tree has an unknown input, or a number that is not finite")
        reached = np.zeros(count, bool)
        for _ in range(DEEPEST):
            if not level.size:
                return
            if level.min() < 0 or level.max() >= count:
                break
            reached[level], seen, splits = True, seen + len(level), level[self.feature[level] >= 0]
            if seen > np.count_nonzero(reached):
                break
            level = np.append(self.left[splits], self.right[splits])
        raise ValueError(f"the nodes do not form trees of at most {DEEPEST} levels")

    @staticmethod
    def of_sklearn(tree: Any, value: Array) -> "Nodes":
        """Return the nodes of a scikit-learn estimator's `tree_`, with these values."""
        left = tree.children_left
        return Nodes(np.where(left < 0, -1, tree.feature), tree.threshold, left, tree.children_right, value)

    @staticmethod
    def joined(trees: Sequence["Nodes"]) -> "Nodes":
        """Return the nodes of all these trees, numbered in one sequence."""
        offsets = np.cumsum([0, *(len(tree.feature) for tree in trees)]).tolist()

        def column(name: str, kind: type, shifted: bool = False) -> Array:
            return np.concatenate([np.asarray(getattr(t, name), kind) + o * shifted for t, o in zip(trees, offsets)])

        sets = {node + offset: test for tree, offset in zip(trees, offsets) for node, test in tree.sets.items()}
        links = column("left", int, True), column("right", int, True)
        numbers = column("feature", int), column("threshold", float), *links, column("value", float)
        return Nodes(*numbers, sets, column("roots", int, True))


class Ensemble(Trained):
    """An ensemble is base + Σ trees, added up in that order, in float32 if it is `single`.

    The thresholds cut each input into cells. Input j has the cells from first_cell[j] on, and cell c reaches up to
    ceilings[c]. A split sends the cells up to its `cut` left. A split on a set has a `table` instead: an offset into
    `counts`, which has the number of cells before each that go left.

    `noise` is the share of the leaves' sizes by which the framework's own arithmetic may differ.
    """

    has_mio = True

    def __init__(
        self,
        nodes: Nodes,
        categories: Sequence[Array | None],
        base: float = 0.0,
        single: bool = False,
        noise: float = 1e-15,
    ) -> None:
        """Each input has the integers that its sets tell apart as its `categories`, or None if it has no sets."""
        self.roots, self.feature, self.left, self.right = nodes.roots, nodes.feature, nodes.left, nodes.right
        self.value, self.base, self.single, self.noise = nodes.value, base, single, noise
        self.cut, self.table = np.zeros(len(self.value), int), np.full(len(self.value), -1)
        plain, ceilings, counts = np.ones(len(self.value), bool), list[Array](), [np.zeros(1, int)]
        plain[list(nodes.sets)] = False
        for j, known in enumerate(categories):
            own = np.flatnonzero(plain & (self.feature == j))
            halves = [] if known is None else [known - 0.5, known + 0.5]
            ends = np.unique(np.concatenate([nodes.threshold[own], *halves, [np.inf]]))
            self.cut[own] = sum(map(len, ceilings)) + np.searchsorted(ends, nodes.threshold[own])
            ceilings.append(ends)
        offset = 1
        for node, goes_left in nodes.sets.items():
            ends = ceilings[self.feature[node]]
            integers = np.floor(np.append(ends[:-1], ends[-2] + 1))  # one of each cell that holds any
            counts.append(np.append(0, np.cumsum(goes_left(integers))))
            self.table[node], offset = offset, offset + len(counts[-1])
        self.first_cell, self.counts = np.cumsum([0, *map(len, ceilings)]), np.concatenate(counts)
        self.ceilings, self.thresholds = np.concatenate(ceilings), tuple(ends[:-1] for ends in ceilings)

    def cells_going_left(self, node: int) -> Array:
        """Return for each cell of a split's input whether it goes left."""
        first, stop = self.first_cell[self.feature[node] : self.feature[node] + 2]
        if self.table[node] < 0:
            return np.asarray(np.arange(first, stop) <= self.cut[node])
        return np.diff(self.counts[self.table[node] : self.table[node] + stop - first + 1]) > 0

    @property
    def description(self) -> str:
        return f"a sum of {len(self.roots)} trees" if len(self.roots) > 1 else "a tree"

    def kernel(self) -> EnsembleKernel:
        return EnsembleKernel(self)


def _edges(u: Array) -> Array:
    """Return the places where an input may be split: midway between its values, at about evenly spaced ranks."""
    values = np.unique(u)
    middles = (values[1:] + values[:-1]) / 2 + NUDGE
    return middles[np.unique(np.linspace(0, len(middles) - 1, min(len(middles), _BINS - 1)).round().astype(int))]


def train_boosted(data: Data, depth: int) -> Model:
    """Train scikit-learn's gradient boosting on binned inputs, and return its trees as an Ensemble."""
    from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor

    edges, rate = [_edges(u) for u in data.U.T], 0.2
    kind = GradientBoostingClassifier if data.yes_no else GradientBoostingRegressor
    forest = kind(n_estimators=60, max_depth=depth, learning_rate=rate, init="zero", random_state=data.seed)
    forest.fit(np.column_stack([np.searchsorted(e, u) for e, u in zip(edges, data.U.T)]), data.y)

    def converted(tree: Any) -> Nodes:
        nodes = Nodes.of_sklearn(tree, rate * tree.value[:, 0, 0])
        places = [edges[j][int(t)] if j >= 0 else 0.0 for j, t in zip(nodes.feature, nodes.threshold)]
        return replace(nodes, threshold=np.array(places))

    trees = Nodes.joined([converted(stage[0].tree_) for stage in forest.estimators_])
    return Ensemble(trees, [None] * len(edges), THRESHOLD * data.yes_no)
