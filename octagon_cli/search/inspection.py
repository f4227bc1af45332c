"""Describe what presolve makes of a model, without searching for a point or running a simulation."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from octagon_cli.approximate.lifts import lift_for_trees
from octagon_cli.engine.lp.bounds import tighten_by_lp
from octagon_cli.mio.relaxation import exact_factor, open_terms
from octagon_cli.model.printing import formula
from octagon_cli.model.problem import Problem
from octagon_cli.model.sizes import sizes
from octagon_cli.presolve.components import components
from octagon_cli.presolve.reductions.table import REDUCTIONS
from octagon_cli.presolve.standard import Standard, standard_form
from octagon_cli.state.budget import Budget
from octagon_cli.tuning import LP_WORK


@dataclass(frozen=True)
class Inspection:
    """An inspection lists a model's sizes and operators, its derived bounds, and how its terms would be modelled."""

    sizes: dict[str, int]
    operators: dict[str, int]
    convex: bool  # whether the model is proven convex, apart from its integers
    objective_variable: str | None  # the variable that only defined the objective, and was substituted
    derived: list[tuple[str, float, float]]  # variables that got a bound where they had none
    missing: list[str]  # variables that get a provisional box
    trees: list[tuple[str, int, int]]  # each form, its inputs, and how many terms have it
    cuts: int  # terms that get tangent cuts
    exact: int  # terms that a binary or a small integer makes exact
    conflict: tuple[str, ...]
    reductions: dict[str, int]  # how often presolve makes each
    presolved: dict[str, int]  # what is left for the search


def _left(standard: Standard) -> dict[str, int]:
    """Count what a presolved model leaves for the search."""
    is_open = standard.lower < standard.upper
    return {
        "variables": int(is_open.sum()),
        "integers": int((is_open & standard.integer).sum()),
        "implied_integers": int((is_open & standard.integral & ~standard.integer).sum()),
        "rows": len(standard.problem.rows),
        "components": max(1, len(components(standard))),
    }


def inspect_model(problem: Problem) -> Inspection:
    """Presolve and lift the model, and return what that reveals."""
    operators = Counter(problem.graph.op[node] for node in problem.tape.nodes)
    standard, consistent = standard_form(problem)
    standard = tighten_by_lp(standard, Budget(), standard.unbounded, LP_WORK)
    lifted, substituted = lift_for_trees(standard)[0], standard.restore.variables
    box = lifted.box
    gained = (np.isinf(problem.lower) & np.isfinite(standard.lower)) | (
        np.isinf(problem.upper) & np.isfinite(standard.upper)
    )
    gained[substituted] = False
    forms = Counter((term.form, len(term.inputs)) for term in open_terms(lifted, *box))
    reduced = standard_form(problem, REDUCTIONS)[0]
    return Inspection(
        sizes=sizes(problem),
        operators={op: count for op, count in operators.most_common() if op not in ("var", "const")},
        convex=not any(any(term.tree_sides) for term in lifted.terms),
        objective_variable=problem.names[substituted[0]] if substituted else None,
        derived=[
            (problem.names[k], float(standard.lower[k]), float(standard.upper[k])) for k in np.flatnonzero(gained)
        ],
        missing=list(standard.unbounded_names),
        trees=[(formula(f.graph, f.root, [f"u{k + 1}" for k in range(p)]), p, n) for (f, p), n in forms.most_common()],
        cuts=sum(bool(term.cut_side) for term in lifted.terms),
        exact=sum(exact_factor(lifted, term, *box) is not None for term in lifted.terms),
        conflict=() if consistent else ("the bounds and rows leave no point; `octagon solve` names the conflict",),
        reductions=dict(reduced.reductions),
        presolved=_left(reduced),
    )
