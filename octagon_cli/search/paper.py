"""The paper's single pass: one tree for each whole constraint, one MIO, one descent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.mio.backend import Limits
from octagon_cli.mio.bounds import tighten_by_lp
from octagon_cli.mio.discrete import add_linear_rows, add_switches, variables_mio
from octagon_cli.mio.disjunctions import Embedding, add_equality, add_inequality, add_regression
from octagon_cli.model.graph import Affine
from octagon_cli.model.linear import Mio
from octagon_cli.presolve.standard import UNBOUNDED, provisional
from octagon_cli.presolve.terms import Forms
from octagon_cli.result import StopReason, TreeReport
from octagon_cli.sampling.design import design, distinct
from octagon_cli.sampling.secant import secant_points
from octagon_cli.search.learning import UnitFunction
from octagon_cli.search.proofs import prove_infeasible
from octagon_cli.search.run import Run
from octagon_cli.settings import cores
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


def _classifies(run: Run, affine: list[int], widths: Array) -> bool:
    """Whether an OCT-H learns a separable row whole, as in the paper's benchmarks. It samples the linear part too."""
    choice = run.settings.separable
    return bool((widths[affine] < UNBOUNDED).all()) and (choice == "oct" or (choice == "auto" and len(affine) <= FEW))


def _constraints(run: Run, lower: Array, upper: Array) -> list[Constraint]:
    standard, graph, forms = run.standard, run.problem.graph, Forms(run.problem.graph)
    ends: list[tuple[str, float, float, dict[int, float]]]
    ends = [(row.name, row.lower, row.upper, {}) for row in standard.problem.rows]
    ends.append(("objective", -math.inf, 0.0, {len(lower): -1.0}))

    def stated(
        name: str, body: Affine, sign: float, side: float, extra: dict[int, float], equality: bool
    ) -> Constraint:
        variables = graph.variables_of(*(node for node in body.weights if graph.op[node] != "var"))
        affine = sorted({graph.data[node] for node in body.weights if graph.op[node] == "var"} - set(variables))
        if not extra and _classifies(run, affine, upper - lower):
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


def _sample(run: Run, constraint: Constraint) -> tuple[Array, Array]:
    """Corners and an optimal Latin hypercube, then secant points near the boundary."""
    g, integer = constraint.g, run.standard.problem.integer[constraint.variables]
    U = design(g.lower, g.upper, integer, math.ceil(run.settings.samples * math.sqrt(max(1, len(integer)))), run.rng)
    if not constraint.linear:
        roots = secant_points(U, g(U))
        whole = np.round(roots * (g.upper - g.lower)) / np.maximum(g.upper - g.lower, 1)
        U = distinct(np.vstack([U, np.where(integer, whole, roots)]))
    return U, g(U)


def _train(run: Run, cache: TreeCache, constraint: Constraint, samples: tuple[Array, Array], seed: int) -> TreeReport:
    settings, (U, y), g = run.settings, samples, constraint.g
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
    names, kind = tuple(run.problem.names[k] for k in constraint.variables), "ORT-H" if regress else "OCT-H"
    function = None if run.problem.calls or regress else g
    leaves = len(polyhedra(tree))
    return TreeReport(constraint.name, kind, leaves, len(U), score, names, g.lower, g.upper, tree, U, y, function)


def _approximate(
    run: Run, lower: Array, upper: Array, learned: Sequence[tuple[Constraint, TreeReport]], soft: bool
) -> Mio:
    """The MIO. If soft, each tree may be broken at a cost."""
    standard, objective = run.standard, run.standard.bodies[-1]
    mio = variables_mio(standard, lower, upper)
    add_linear_rows(mio, standard)
    if standard.is_linear(objective):
        mio.cost = {run.problem.graph.data[node]: weight for node, weight in objective.weights.items()}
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
        place = Embedding(mio, constraint.variables, report.lower, report.upper, run.settings.formulation, slack)
        if regressed:  # linear·x ≥ −g(x), which the tree holds
            spread = float(np.ptp(report.values)) or 1.0
            give = mio.slack(0.0, 0.0 if constraint.equality else math.inf, penalty / spread) if yields else {}
            add_regression(place, polyhedra(report.tree), constraint.linear | give, 0.0, (True, constraint.equality), 0)
        else:
            (add_equality if constraint.equality else add_inequality)(place, report.tree)
    return mio


def single_pass(run: Run) -> StopReason:
    from concurrent.futures import ThreadPoolExecutor

    from octagon_cli.repair.descent import Descent

    with run.stage("presolve"):
        run.standard = standard = tighten_by_lp(run.standard, run.backend, run.standard.nonlinear, LP_WORK)
        boxed = provisional(standard.lower, standard.upper, standard.start, REACH)
        lower, upper = np.where(standard.unbounded, boxed, (standard.lower, standard.upper))
        lower, upper = np.where(standard.problem.integer, (np.ceil(lower), np.floor(upper)), (lower, upper))
        run.tell(provisional=tuple(run.problem.names[k] for k in np.flatnonzero(standard.unbounded)))
        constraints = _constraints(run, lower, upper)

    run.announce(f"Sampling {len(constraints)} nonlinear functions")
    with run.stage("sample"):
        samples = [_sample(run, constraint) for constraint in constraints]

    run.announce("Training trees")
    with run.stage("train"), ThreadPoolExecutor(cores(run.settings)) as threads:
        seeds = run.rng.integers(2**31, size=len(constraints)).tolist()
        trees = tuple(threads.map(partial(_train, run, run.trees), constraints, samples, seeds))
    run.tell(trees=trees)

    run.announce("Solving the MIO")
    for soft in (False, True):
        mio = _approximate(run, lower, upper, list(zip(constraints, trees)), soft)
        answer = run.solve(mio, Limits(seconds=run.left / 2, gap=1e-6), keep=True)
        if answer.x is not None:
            break
        if not soft and answer.outcome == "infeasible" and not run.incumbent and prove_infeasible(run):
            return StopReason.PROVEN
        run.note(
            "The MIO had no answer; the descent began at the start." if soft else "The MIO needed penalised slack."
        )

    run.announce("Repairing by projected gradient descent")
    with run.stage("repair"):
        x = standard.start if answer.x is None else answer.x[: len(lower)]
        judge = partial(run.judge, source="start" if answer.x is None else "tree MIO", mio=answer.objective)
        point = Descent(standard, run.settings, run.backend).run(x, judge, run.left / 4)
    run.log("paper", len(trees), sum(tree.leaves for tree in trees), answer.objective, point)
    return StopReason.COMPLETED
