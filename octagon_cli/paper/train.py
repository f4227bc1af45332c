"""Step 3: train a hyperplane tree on the samples of each constraint."""

from functools import partial
from pathlib import Path

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.problem import Problem
from octagon_cli.paper.constraints import Constraint
from octagon_cli.paper.context import PaperContext
from octagon_cli.result import TreeReport
from octagon_cli.settings import Settings, cores
from octagon_cli.trees.storage import TreeCache
from octagon_cli.trees.training import Training, accuracy, one_minus_r2, tighten
from octagon_cli.trees.tree import polyhedra


def _train(
    problem: Problem,
    settings: Settings,
    cache: TreeCache,
    constraint: Constraint,
    samples: tuple[Array, Array],
    seed: int,
) -> TreeReport:
    """Train an ORT-H on the nonlinear part of a separable constraint, and an OCT-H on any other."""
    (U, y), g = samples, constraint.g
    regress = bool(constraint.linear) and bool(np.isfinite(y).any())
    minbucket = settings.ort_minbucket if regress else settings.oct_minbucket
    training = Training(
        settings.max_depth, settings.complexity, minbucket, settings.tree_restarts, settings.hyperplane_restarts, seed
    )
    if regress:
        U, y = U[np.isfinite(y)], y[np.isfinite(y)]
        tree = cache.train("ort", U, -y, training)
        score, y = one_minus_r2(tree, U, -y), -y
        tree = tree if constraint.equality else tighten(tree, U, y)
    else:
        tree = cache.train("oct", U, y >= 0, training)
        score = accuracy(tree, U, y >= 0)
    names, kind = tuple(problem.names[k] for k in constraint.variables), "ORT-H" if regress else "OCT-H"
    function = None if problem.calls or regress else g
    leaves = len(polyhedra(tree))
    return TreeReport(constraint.name, kind, leaves, len(U), score, names, g.lower, g.upper, tree, U, y, function)


def train(
    context: PaperContext, constraints: list[Constraint], samples: list[tuple[Array, Array]]
) -> tuple[TreeReport, ...]:
    """Return a tree for each constraint. They are trained on all threads, or taken from the tree cache."""
    from concurrent.futures import ThreadPoolExecutor

    settings, problem = context.settings, context.standard.problem
    context.events.announce("Training trees")
    cache = TreeCache(Path(settings.tree_cache) if settings.tree_cache else None)
    with context.budget.stage("train"), ThreadPoolExecutor(cores(settings)) as threads:
        seeds = context.rng.integers(2**31, size=len(constraints)).tolist()
        trees = tuple(threads.map(partial(_train, problem, settings, cache), constraints, samples, seeds))
    context.events.tell(trees=trees)
    return trees
