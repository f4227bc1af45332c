"""What a tree over a whole function could add to the root's bound: whole_functions.py BEST_KNOWN MODEL...

The factorable form bounds each operator alone. A proven tree could bound a function of two or three variables as a
whole, with slanted splits. However deep the tree, the LP of its disjunction lies below the function's convex envelope.
So this adds that envelope itself, taken from a grid and not proven, and prints the share of the root's gap that it
closes. No tree can close more there.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from octagon_cli import read
from octagon_cli.arrays import Array
from octagon_cli.engine.lp.bounds import tighten_by_lp
from octagon_cli.engine.root import Root
from octagon_cli.formats.reference import read_reference
from octagon_cli.presolve.reductions.table import REDUCTIONS
from octagon_cli.presolve.scaling import scaled
from octagon_cli.presolve.standard import standard_form
from octagon_cli.state.budget import Budget

GRID = {2: 25, 3: 9}  # points along each axis, by the number of variables
ROUNDS = 15


def functions(root: Root) -> Iterator[tuple[dict[int, float], list[int]]]:
    """Yield the weights of columns, and the variables, of each function of several operators and 2 or 3 variables.

    Those are the subexpressions, and the groups of a row's terms that share their variables.
    """
    form, graph = root.form, root.form.tape.graph
    nodes, free = (
        [form.tape.nodes[slot] for slot in form.columns.slots],
        np.ptp(root.box[:, form.variables], axis=0) > 0,
    )
    inputs = [{k for k in graph.variables_of(node) if free[k]} for node in nodes]
    operators = [{n for n in graph.below([node]) if graph.op[n] not in ("var", "const", "sum")} for node in nodes]
    groups = [{j: 1.0} for j, node in enumerate(nodes) if graph.op[node] != "sum"]
    for weights in [*(weights for weights, _, _ in form.rows), dict(enumerate(form.cost.tolist()))]:
        curved = {j: w for j, w in weights.items() if w and operators[j]}
        for variables in {frozenset(inputs[j]) for j in curved if len(inputs[j]) <= 3}:
            if len(group := {j: w for j, w in curved.items() if inputs[j] <= variables}) > 1:
                groups.append(group)
        if len(curved) > 1:
            groups.append(curved)
    for group in groups:
        own = sorted(set().union(*(inputs[j] for j in group)))
        if len(own) in GRID and len(set().union(*(operators[j] for j in group))) > 1:
            yield group, own


def sampled(root: Root, group: dict[int, float], variables: list[int]) -> tuple[Array, Array]:
    """Return a grid on the variables' box, and the function's values on it."""
    box = np.clip(root.box[:, root.form.variables], -1e6, 1e6)
    axes = [np.linspace(*box[:, k], GRID[len(variables)]) for k in variables]
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(variables))
    points = np.tile(box.mean(axis=0), (len(grid), 1))
    points[:, variables] = grid
    values = np.array(list(group.values())) @ root.form.tape.forward(points)[root.form.columns.slots[list(group)]]
    return grid[np.abs(values) < 1e9], values[np.abs(values) < 1e9]


def closed_share(path: Path, best: float) -> str:
    """Return the line of one model."""
    problem, budget = read(path), Budget()
    standard = scaled(standard_form(problem, REDUCTIONS)[0])[0]
    root = Root(tighten_by_lp(standard, budget, standard.unbounded, 0.3), budget, None)
    value = problem.sense * best / standard.objective_unit
    for _ in root.solve(lambda: value + 1e-4 * max(1.0, abs(value)), 0.4, lambda: True):
        pass
    relaxation, first = root.relaxation, root.bound
    tables = [(group, variables, *sampled(root, group, variables)) for group, variables in functions(root)]
    tables = [table for table in tables if len(table[3]) > 3]
    for _ in range(ROUNDS if tables and root.open else 0):
        x = relaxation.slot_values[root.form.columns.slots]
        for group, variables, grid, values in tables:
            own = sum(w * x[j] for j, w in group.items())
            for side in (1.0, -1.0):
                hull = linprog(side * values, A_eq=np.vstack([grid.T, np.ones(len(grid))]), b_eq=[*x[variables], 1.0])
                if hull.status == 0 and hull.fun > side * own + 1e-6 * (1 + abs(own)):
                    *slopes, intercept = hull.eqlin.marginals
                    plane = {k: -slope for k, slope in zip(variables, slopes)}
                    relaxation.lp.rows.add({j: side * w for j, w in group.items()} | plane, lower=intercept)
        if not relaxation.solve_root(0.1, 3):
            break
    gap = (value - first) / max(1.0, abs(value))
    share = min((relaxation.bound - first) / (value - first), 1.0) if 1e-4 < gap < np.inf else np.nan
    return f"{path.stem:24} {len(tables):4} functions, root gap {gap:8.2g}, closed {share:4.0%}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("best_known", type=Path)
    parser.add_argument("models", type=Path, nargs="+")
    arguments = parser.parse_args()
    known = read_reference(arguments.best_known)
    with np.errstate(all="ignore"):
        for model in arguments.models:
            print(closed_share(model, known[model.stem]), flush=True)
