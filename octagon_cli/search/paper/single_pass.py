"""The pass itself."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from octagon_cli.arrays import Random
from octagon_cli.mio.backend import Backend, Limits
from octagon_cli.mio.kept import KeptMio
from octagon_cli.presolve.standard import Standard, provisional
from octagon_cli.result import StopReason
from octagon_cli.search.paper.constraints import sample, state_constraints, train
from octagon_cli.search.paper.leaf_search import LeafSearch
from octagon_cli.search.paper.tree_mio import tree_mio
from octagon_cli.settings import Settings, cores
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.trees.storage import TreeCache

REACH = 10.0  # of the provisional box
LP_WORK = 0.5
WHOLE_SHARE = 0.1  # of the time that is left, for the MIO solver alone


def single_pass(
    standard: Standard,
    settings: Settings,
    incumbents: Incumbents,
    backend: Backend,
    kept: KeptMio,
    budget: Budget,
    events: Events,
    rng: Random,
    proves_infeasible: Callable[[], bool],
) -> StopReason:
    from concurrent.futures import ThreadPoolExecutor

    from octagon_cli.repair.descent import Descent

    with budget.stage("presolve"):
        boxed = provisional(standard.lower, standard.upper, standard.start, REACH)
        lower, upper = np.where(standard.unbounded, boxed, (standard.lower, standard.upper))
        lower, upper = np.where(standard.integer, (np.ceil(lower), np.floor(upper)), (lower, upper))
        events.tell(provisional=standard.unbounded_names)
        constraints = state_constraints(standard, settings.separable, lower, upper)

    events.announce(f"Sampling {len(constraints)} nonlinear functions")
    with budget.stage("sample"):
        samples = [sample(constraint, standard.integer, settings.samples, rng) for constraint in constraints]

    events.announce("Training trees")
    cache = TreeCache(Path(settings.tree_cache) if settings.tree_cache else None)
    with budget.stage("train"), ThreadPoolExecutor(cores(settings)) as threads:
        seeds = rng.integers(2**31, size=len(constraints)).tolist()
        trees = tuple(threads.map(partial(train, standard.problem, settings, cache), constraints, samples, seeds))
    events.tell(trees=trees)

    events.announce("Solving the MIO")
    build = partial(tree_mio, standard, settings.formulation, learned=list(zip(constraints, trees)))
    for soft in (False, True):
        mio = build(lower, upper, soft=soft)
        kept.write(mio)
        seconds = WHOLE_SHARE * budget.left + min(5.0, 0.4 * budget.left)
        answer = backend.solve(mio, Limits(seconds, gap=1e-6, thorough=True))
        if answer.x is not None or answer.outcome == "limit" or soft:
            break
        if answer.outcome == "infeasible" and not incumbents.incumbent and proves_infeasible():
            return StopReason.PROVEN
        events.note("The trees left no point, so they were allowed to be broken at a cost.")
    answers = [answer]
    if answer.outcome == "limit":
        events.announce("Searching the MIO by neighbourhoods")
        inputs = [constraint.variables for constraint in constraints]
        answers = LeafSearch(standard, lower, upper, backend, budget, rng).run(
            partial(build, soft=True), inputs, answer
        )
    if answers[0].x is None:
        events.note("The trees gave no point; the descent began at the start.")

    events.announce("Repairing by projected gradient descent")
    for answer in answers:  # a second one only if the first leads to no feasible point
        with budget.stage("repair"):
            x = standard.start if answer.x is None else answer.x[: len(lower)]
            offer = partial(incumbents.offer, source="start" if answer.x is None else "tree MIO", mio=answer.objective)
            point = Descent(standard, settings, backend, budget).run(x, offer, budget.left / 4)
        events.log("paper", point, answer.objective, len(trees), sum(tree.leaves for tree in trees))
        if point.feasible:
            break
    return StopReason.COMPLETED
