"""Search a MIO with the engine, in a mode that claims nothing: for the neighbourhoods, and for deep trees."""

import math

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.engine.branching.pseudocosts import Pseudocosts
from octagon_cli.engine.domain import Domain
from octagon_cli.engine.lp.persistent import PersistentLp
from octagon_cli.engine.model import Model, OrderedSets, linear_model
from octagon_cli.engine.node_queue import NodeQueue
from octagon_cli.engine.relaxation import Relaxation
from octagon_cli.engine.small_presolve import presolve
from octagon_cli.engine.worker import Worker
from octagon_cli.mio.backend import Answer, Limits
from octagon_cli.mio.disjunctions import Vertices
from octagon_cli.model.linear import Mio
from octagon_cli.state import work
from octagon_cli.state.budget import Budget

LARGEST = 5000  # the most rows of a small MIO, after presolve; a full solver is quicker beyond
NEGLIGIBLE = 1e-6  # a vertex of a leaf with less weight counts as unused


def _cost(mio: Mio) -> Array:
    cost = np.zeros(len(mio.lower))
    cost[list(mio.cost)] = list(mio.cost.values())
    return cost


def _search(model: Model, constant: float, limits: Limits, allowed: float, strategy: tuning.Strategy) -> Answer:
    """Return the best answer below the cutoff that is found within about the allowed work."""
    form, queue, best = model.form, NodeQueue(tuning.NODE_MEMORY), [Answer("limit")]
    setup = work.heuristic_setup(form.rows.entries)
    if form.box is None:
        return Answer("infeasible", work=setup)
    step, queue.cutoff = form.granularity.step, limits.cutoff - constant
    if step and queue.cutoff < math.inf:
        queue.cutoff = step * (math.floor(queue.cutoff / step) + 0.01)

    def visit(x: Array, _: float) -> None:
        if not worker.breaks_disjunction():
            value = float(form.cost @ x)
            best[0] = min(best[0], Answer("limit", x, value + constant), key=lambda answer: answer.objective)
            queue.cutoff = min(queue.cutoff, value - max(limits.gap * abs(value + constant), 0.99 * step, 1e-7))

    relaxation = Relaxation(form, Domain(model, form.box, None, ()), PersistentLp(form.rows, form.cost), ())
    worker = Worker(model, relaxation, queue, Pseudocosts(form.integral), visit, strategy, ())
    if relaxation.open_root(queue.cutoff) and relaxation.solve_root(allowed, 5) and worker.visit_root():
        worker.begin_tree()
        worker.run(max(allowed - worker.spent, allowed / 2))
    finished, spent = not (worker.busy or queue), setup + worker.spent
    if best[0].x is None or best[0].objective > limits.cutoff:
        return Answer("infeasible" if finished else "limit", work=spent)
    return Answer("optimal" if finished else "limit", best[0].x, best[0].objective, work=spent)


def solve_small(mio: Mio, limits: Limits, allowed: float, budget: Budget) -> Answer | None:
    """Presolve a MIO and search it depth first, within about the allowed work. Return None if it is too large."""
    A, cost = mio.rows.arrays(), _cost(mio)
    with budget.stage("mio"):
        budget.spend(work.presolve(len(A.index)))
        problem = presolve(A, np.array(mio.lower), np.array(mio.upper), np.array(mio.integer, bool), cost)
        if problem is None:
            return Answer("infeasible")
        x, constant = problem.fixed, mio.constant + float(cost @ problem.fixed)
        if not len(problem.columns):
            return Answer("optimal", x, constant) if constant <= limits.cutoff else Answer("infeasible")
        if len(problem.A.lower) > LARGEST:
            return None
        answer = _search(linear_model(*problem[:5]), constant, limits, allowed, tuning.DIVING)
    budget.spend(answer.work)
    if answer.x is None:
        return answer
    x[problem.columns] = answer.x * problem.units
    return Answer(answer.outcome, x, answer.objective, work=answer.work)


def solve_with_trees(mio: Mio, trees: list[Vertices], limits: Limits, allowed: float, budget: Budget) -> Answer:
    """Search a MIO in which the vertices with weight must belong to one leaf of each tree, as in an ordered set."""
    leaves = np.concatenate([np.cumsum(np.diff(tree.leaves, prepend=tree.leaves[0]) != 0) for tree in trees])
    start = np.cumsum([0, *(len(tree.columns) for tree in trees)])
    sets = OrderedSets(start, np.concatenate([tree.columns for tree in trees]), leaves, leaves, NEGLIGIBLE)
    with budget.stage("mio"):
        bounds = np.array(mio.lower), np.array(mio.upper)
        model = linear_model(mio.rows.arrays(), *bounds, np.array(mio.integer, bool), _cost(mio))
        answer = _search(model._replace(sets=sets), mio.constant, limits, allowed, tuning.PROVING)
    budget.spend(answer.work)
    return answer
