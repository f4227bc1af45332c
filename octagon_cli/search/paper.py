"""The paper's single pass: one tree for each whole constraint, one MIO, one descent."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from octagon_cli.approximate.learning import UnitFunction
from octagon_cli.arrays import Array, Random
from octagon_cli.mio.backend import Backend, Limits
from octagon_cli.mio.discrete import add_linear_rows, add_switches, variables_mio
from octagon_cli.mio.disjunctions import Embedding, add_equality, add_inequality, add_regression
from octagon_cli.mio.kept import KeptMio
from octagon_cli.model.graph import Affine
from octagon_cli.model.linear import Mio
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.standard import UNBOUNDED, Standard, provisional
from octagon_cli.presolve.terms import Forms
from octagon_cli.result import StopReason, TreeReport
from octagon_cli.sampling.design import design, distinct
from octagon_cli.sampling.secant import secant_points
from octagon_cli.settings import Settings, cores
from octagon_cli.state.budget import Budget
from octagon_cli.state.events import Events
from octagon_cli.state.incumbents import Incumbents
from octagon_cli.trees.storage import TreeCache
from octagon_cli.trees.training import Training, accuracy, one_minus_r2, tighten
from octagon_cli.trees.tree import polyhedra

REACH = 10.0  # of the provisional box
LP_WORK = 0.5
FEW = 3  # linear variables of a row that an OCT-H still takes as inputs
SLACK_PENALTY = 1e4  # times the objective's range


@dataclass(frozen=True)
class Constraint:
    """g(x) + linear·x ≥ 0, or = 0. The objective is such a row on an extra variable f*."""

    name: str
    variables: list[int]  # of g
    g: UnitFunction
    linear: dict[int, float]  # if there is any, the row is separable and g is regressed
    equality: bool


def _classifies(choice: str, affine: list[int], widths: Array) -> bool:
    """Whether an OCT-H learns a separable row whole, as in the paper's benchmarks. It samples the linear part too."""
    return bool((widths[affine] < UNBOUNDED).all()) and (choice == "oct" or (choice == "auto" and len(affine) <= FEW))


def _constraints(standard: Standard, separable: str, lower: Array, upper: Array) -> list[Constraint]:
    graph, forms = standard.problem.graph, Forms(standard.problem.graph)
    ends: list[tuple[str, float, float, dict[int, float]]]
    ends = [(row.name, row.lower, row.upper, {}) for row in standard.problem.rows]
    ends.append(("objective", -math.inf, 0.0, {len(lower): -1.0}))

    def stated(
        name: str, body: Affine, sign: float, side: float, extra: dict[int, float], equality: bool
    ) -> Constraint:
        variables = graph.variables_of(*(node for node in body.weights if graph.op[node] != "var"))
        affine = sorted({graph.data[node] for node in body.weights if graph.op[node] == "var"} - set(variables))
        if not extra and _classifies(separable, affine, upper - lower):
            variables, affine = sorted(variables + affine), []
        inputs, apart = [graph.variable(k) for k in variables], {graph.variable(k) for k in affine}
        g = graph.combine(
            {n: sign * w for n, w in body.weights.items() if n not in apart}, sign * (body.constant - side)
        )
        linear = {graph.data[node]: sign * body.weights[node] for node in sorted(apart)}
        function = UnitFunction(forms.of(g, inputs).tape, lower[variables], upper[variables], np.arange(len(inputs)))
        return Constraint(name, variables, function, linear | {k: sign * w for k, w in extra.items()}, equality)

    return [
        stated(name, body, sign, side, extra, low == high)
        for (name, low, high, extra), body in zip(ends, standard.bodies)
        for sign, side in ([(1.0, low)] if low == high else [(1.0, low), (-1.0, high)])
        if math.isfinite(side) and not standard.is_linear(body)
    ]


def _sample(constraint: Constraint, integers: Array, samples: int, rng: Random) -> tuple[Array, Array]:
    """Corners and an optimal Latin hypercube, then secant points near the boundary."""
    g, integer = constraint.g, integers[constraint.variables]
    U = design(g.lower, g.upper, integer, math.ceil(samples * math.sqrt(max(1, len(integer)))), rng)
    if not constraint.linear:
        roots = secant_points(U, g(U))
        whole = np.round(roots * (g.upper - g.lower)) / np.maximum(g.upper - g.lower, 1)
        U = distinct(np.vstack([U, np.where(integer, whole, roots)]))
    return U, g(U)


def _train(
    problem: Problem,
    settings: Settings,
    cache: TreeCache,
    constraint: Constraint,
    samples: tuple[Array, Array],
    seed: int,
) -> TreeReport:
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


def _approximate(
    standard: Standard,
    formulation: str,
    lower: Array,
    upper: Array,
    learned: Sequence[tuple[Constraint, TreeReport]],
    soft: bool,
) -> Mio:
    """The MIO. If soft, each tree may be broken at a cost."""
    graph, objective = standard.problem.graph, standard.bodies[-1]
    mio = variables_mio(standard, lower, upper)
    add_linear_rows(mio, standard)
    if standard.is_linear(objective):
        mio.cost = {graph.data[node]: weight for node, weight in objective.weights.items()}
        mio.constant, stake = (
            objective.constant,
            sum(abs(w) * min(upper[k] - lower[k], 1e3) for k, w in mio.cost.items()),
        )
    else:
        mio.cost, stake = {mio.variable(): 1.0}, float(np.ptp(np.nan_to_num(learned[-1][1].values)))
    add_switches(mio, standard.problem)
    penalty = min(SLACK_PENALTY * max(1.0, stake), 1e12)
    for constraint, report in learned:
        yields, regressed = soft and constraint.name != "objective", report.kind == "ORT-H"
        slack = next(iter(mio.slack(0.0, math.inf, penalty))) if yields and not regressed else None
        place = Embedding(mio, constraint.variables, report.lower, report.upper, formulation, slack)
        if regressed:  # linear·x ≥ −g(x), which the tree holds
            spread = float(np.ptp(report.values)) or 1.0
            give = mio.slack(0.0, 0.0 if constraint.equality else math.inf, penalty / spread) if yields else {}
            add_regression(place, polyhedra(report.tree), constraint.linear | give, 0.0, (True, constraint.equality), 0)
        else:
            (add_equality if constraint.equality else add_inequality)(place, report.tree)
    return mio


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
        constraints = _constraints(standard, settings.separable, lower, upper)

    events.announce(f"Sampling {len(constraints)} nonlinear functions")
    with budget.stage("sample"):
        samples = [_sample(constraint, standard.integer, settings.samples, rng) for constraint in constraints]

    events.announce("Training trees")
    cache = TreeCache(Path(settings.tree_cache) if settings.tree_cache else None)
    with budget.stage("train"), ThreadPoolExecutor(cores(settings)) as threads:
        seeds = rng.integers(2**31, size=len(constraints)).tolist()
        trees = tuple(threads.map(partial(_train, standard.problem, settings, cache), constraints, samples, seeds))
    events.tell(trees=trees)

    events.announce("Solving the MIO")
    for soft in (False, True):
        mio = _approximate(standard, settings.formulation, lower, upper, list(zip(constraints, trees)), soft)
        kept.write(mio)
        answer = backend.solve(mio, Limits(seconds=budget.left / 2, gap=1e-6))
        if answer.x is not None:
            break
        if not soft and answer.outcome == "infeasible" and not incumbents.incumbent and proves_infeasible():
            return StopReason.PROVEN
        events.note(
            "The MIO had no answer; the descent began at the start." if soft else "The MIO needed penalised slack."
        )

    events.announce("Repairing by projected gradient descent")
    with budget.stage("repair"):
        x = standard.start if answer.x is None else answer.x[: len(lower)]
        offer = partial(incumbents.offer, source="start" if answer.x is None else "tree MIO", mio=answer.objective)
        point = Descent(standard, settings, backend, budget).run(x, offer, budget.left / 4)
    events.log("paper", point, answer.objective, len(trees), sum(tree.leaves for tree in trees))
    return StopReason.COMPLETED
