"""Sample a term in a box and learn it with an ORT-H whose leaves carry a band."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from octagon_cli.arrays import Array, Random
from octagon_cli.model.tape import Tape
from octagon_cli.presolve.terms import Term
from octagon_cli.sampling.design import design
from octagon_cli.sampling.polytope import inside
from octagon_cli.settings import Settings
from octagon_cli.state import work
from octagon_cli.state.budget import Budget
from octagon_cli.trees.storage import TreeCache
from octagon_cli.trees.training import Training
from octagon_cli.trees.tree import Leaf, Polyhedron, Tree, graft, partition, polyhedra

ENSEMBLE = 6  # different designs and seeds, taken in turn
LIGHT = 5  # small trees get the paper's restarts and samples divided by this
LEAF_SAMPLES = 10  # samples for each input and each leaf of a deep tree
LARGEST = 1e15  # values beyond this count as undefined
ROUNDING = 1e-5  # the scaled remainder is rounded to this, so that equal ones are seen to be equal
MEMORY = 20_000  # trees kept for sharing


@dataclass(frozen=True, eq=False)
class UnitFunction:
    """This is a term as a function on the unit cube of its `moving` inputs. The others stay at their lower bounds."""

    tape: Tape
    lower: Array
    upper: Array
    moving: Array

    def points(self, U: Array) -> Array:
        """Map rows of the unit cube to points of all the inputs."""
        X = np.tile(self.lower, (len(U), 1))
        X[:, self.moving] += U * (self.upper - self.lower)[self.moving]
        return np.minimum(X, self.upper)

    def unit(self, X: Array) -> Array:
        """Map points of all the inputs to the unit cube of the moving ones."""
        return (X - self.lower)[..., self.moving] / (self.upper - self.lower)[self.moving]

    def __call__(self, U: Array) -> Array:
        return self.tape.values(self.points(U))[:, 0]


@dataclass(frozen=True, eq=False)
class Learned:
    """This record holds a term's tree, with the samples U in the unit cube and the values y that it was trained on."""

    term: Term
    function: UnitFunction
    tree: Tree
    U: Array
    y: Array
    domain: Tree | None = None  # an OCT-H of where the term is defined, if much of the box is not


def _rescaled(tree: Tree, scale: float, plane: Array) -> Tree:
    """Return the tree of scale·f + plane, given that of f. Its bands grow by what rounding the remainder lost."""
    return graft(
        tree,
        {
            leaf: Leaf(
                scale * leaf.weights + plane[:-1],
                float(scale * leaf.intercept + plane[-1]),
                scale * (leaf.below + ROUNDING),
                scale * (leaf.above + ROUNDING),
                leaf.samples,
            )
            for leaf in (part.leaf for part in polyhedra(tree))
        },
    )


class Learner:
    """The learner trains each tree on what is left of a term after its best plane, scaled to size 1.

    That remainder is the same for x·y or x² on every box, so all such terms share one tree.
    """

    def __init__(self, settings: Settings, budget: Budget, rng: Random, stream: int = 0) -> None:
        """`stream` tells apart the trees of searchers with one seed."""
        self._settings, self._budget, self._rng, self._seed = settings, budget, rng, settings.seed + 1000 * stream
        self._trees = TreeCache(Path(settings.tree_cache) if settings.tree_cache else None)
        restarts = max(1, settings.tree_restarts // LIGHT), settings.hyperplane_restarts // LIGHT
        self._training = Training(1, settings.complexity, settings.ort_minbucket, *restarts)
        self._designs: dict[tuple[object, ...], Array] = {}
        self._shared: dict[tuple[object, ...], Tree] = {}
        self.member = 0  # which member of the ensemble is in use

    def permute(self) -> None:
        """Go on to the next member of the ensemble, which has other designs and another seed."""
        self.member = (self.member + 1) % ENSEMBLE

    def training(self, depth: int) -> Training:
        """Return the training settings for a tree of that depth, with the present member's seed."""
        seed = (self._seed + self.member) % 2**31
        return replace(self._training, max_depth=min(depth, self._settings.max_depth), seed=seed)

    def classify(self, U: Array, yes: Array, depth: int) -> Tree:
        """Train an OCT-H that tells the samples marked `yes` from the others."""
        return self._trees.train("oct", U, yes, self.training(depth))

    def _count(self, p: int) -> int:
        """Return how many samples a small tree of p inputs gets."""
        return max(4 * p + 4, self._settings.samples * p // LIGHT)

    def _design(self, widths: Array, integral: Array, count: int) -> Array:
        """Return the present member's sample points in the unit cube. Narrow integers get integral values."""
        steps = np.where(integral & (widths < 200), widths, 0.0)
        key = (self.member, count, *steps.tolist())
        if key not in self._designs:
            rng = np.random.default_rng([self.training(1).seed, len(widths)])
            self._designs[key] = design(0 * steps, np.maximum(steps, 1), steps > 0, count, rng)
        return self._designs[key]

    def regress(self, U: Array, y: Array, depth: int) -> Tree:
        """Return an ORT-H of the samples, or one leaf if the depth is 0 or a plane fits them."""
        basis = np.column_stack([U, np.ones(len(U))])
        plane = np.linalg.lstsq(basis, y, rcond=None)[0]
        rest = y - basis @ plane
        scale = float(np.abs(rest).max())
        self._budget.spend(work.PLANE)
        if depth == 0 or scale <= 1e-9 * np.abs(y).max():
            return Leaf(plane[:-1], float(plane[-1]), max(0.0, -float(rest.min())), max(0.0, float(rest.max())), len(y))
        rest = np.round(rest / (scale * ROUNDING)) * ROUNDING + 0.0
        key = (hash(U.tobytes()), rest.tobytes(), depth, self.member)
        if key not in self._shared:
            if len(self._shared) >= MEMORY:
                self._shared.clear()
            self._shared[key] = self._trees.train("ort", U, rest, self.training(depth))
            self._budget.spend(work.training(depth, *U.shape))
        return _rescaled(self._shared[key], scale, plane)

    def fit(self, term: Term, function: UnitFunction, U: Array, y: Array, depth: int) -> Learned | None:
        """Learn the term from those of the given samples that have a value, or return None if none has.

        If over a tenth of them are undefined, an OCT-H also learns the term's domain.
        """
        defined = np.abs(y) < LARGEST
        if not defined.any():
            return None
        domain = self.classify(U, defined, 2) if np.isnan(y).mean() > 0.1 else None
        U, y = U[defined], y[defined]
        return Learned(term, function, self.regress(U, y, depth), U, y, domain)

    def learn(self, term: Term, function: UnitFunction, integral: Array, depth: int) -> Learned | None:
        """Sample the term on its box and learn it with a tree of that depth. Return None if no sample has a value."""
        p, is_deep = len(function.moving), depth > 3  # a small tree's samples would leave a deep one's leaves too few
        count = max(self._count(p), LEAF_SAMPLES * p * 2**depth if is_deep else 0)
        U = self._design((function.upper - function.lower)[function.moving], integral[function.moving], count)
        return self.fit(term, function, U, function(U), depth)

    def split(self, learned: Learned, u: Array, integral: Array) -> Learned:
        """Resample the leaf in which the unit point u lies, and return the learned term with that leaf split."""
        part = next(p for p, (_, rows) in zip(polyhedra(learned.tree), partition(learned.tree, u[None])) if len(rows))
        U, y = self.resample(learned.function, part, integral, 1, u)
        if len(U) < 2:
            return learned
        tree = graft(learned.tree, {part.leaf: self.regress(U, y, 1)})
        return replace(learned, tree=tree, U=np.vstack([learned.U, U]), y=np.append(learned.y, y))

    def resample(
        self, function: UnitFunction, part: Polyhedron, integral: Array, depth: int, u: Array | None = None
    ) -> tuple[Array, Array]:
        """Draw enough samples in a leaf for a subtree of that depth, and return the defined ones with their values.

        The unit point u is added to the samples, if it is given.
        """
        p = len(function.moving)
        U = inside(part.A, part.b, np.full(p, 0.5) if u is None else u, depth * self._count(p), self._rng)
        U = U if u is None else np.vstack([U, u])
        steps = np.where(integral[function.moving], (function.upper - function.lower)[function.moving], 0.0)
        if steps.any():
            U = np.where(steps > 0, np.round(U * steps) / np.maximum(steps, 1), U)
            U = U[(U @ part.A.T <= part.b + 1e-9).all(axis=1)]
        y = function(U)
        self._budget.spend(work.PLANE)
        return U[np.abs(y) < LARGEST], y[np.abs(y) < LARGEST]
