"""Small models for tests, stated as formulas."""

import math
import tempfile

import numpy as np

from octagon_cli.formats.formula import parse_formula, parse_relation
from octagon_cli.mio.backend import Backend, Limits
from octagon_cli.model.as_written import with_steps_as_written
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import Problem, Row
from octagon_cli.state.budget import Budget

INF = math.inf
FREE = (-INF, INF)


def model(objective, rows=(), integer=(), start=None, functions=(), more=None, **bounds):
    """`objective` is "min ..." or "max ..."; each other keyword is a variable with its bounds. Rows are r0, r1, ..."""
    return with_steps_as_written(lambda: _model(objective, rows, integer, start, functions, more, bounds))


def _model(objective, rows, integer, start, functions, more, bounds):
    graph, names = Graph(), tuple(bounds)
    variables = {name: graph.variable(k) for k, name in enumerate(names)}
    calls = {f.name: lambda args, output, f=f: graph.call(f, args, output or 0) for f in functions}
    stated = [parse_relation(text, graph, variables, calls) for text in rows]
    return Problem(
        "model",
        graph,
        names,
        np.array([bounds[name][0] for name in names], float),
        np.array([bounds[name][1] for name in names], float),
        np.array([name in integer for name in names], bool),
        np.array([(start or {}).get(name, math.nan) for name in names], float),
        tuple(Row(f"r{i}", graph.flat(body), low, high) for i, (body, low, high) in enumerate(stated)),
        graph.flat(parse_formula(objective[4:], graph, variables, calls)),
        objective.startswith("max"),
        **(more or {}),
    )


def solve_mio(mio, solver="highs", limits=None, note=print):
    with tempfile.TemporaryDirectory() as folder:
        backend = Backend(solver, folder, Budget(), note)
        try:
            return backend.solve(mio, limits or Limits())
        finally:
            backend.close()


SHAPES = [
    "{a}*{b}",
    "sqr({a} - {b})",
    "sqr({a}) + {a}*{b} + sqr({b})",
    "exp({a}/2)",
    "abs({a} - 1)",
    "max({a}, {b})",
    "sqrt(sqr({a}) + sqr({b}) + 1)",
    "power({a}, 3)",
    "log({a} + 4)",
    "1/({a} + 4)",
    "sqrt(({a} + 3)*({b} + 3))",
    "sin({a})",
    "{a}/({b} + 5)",
    "floor({a}/2)",
    "ifthen({a} >= 1, log({a}), {b})",
    "{a}",
]


def random_sum(rng, names, terms):
    parts = []
    for _ in range(terms):
        a, b = rng.choice(names, 2, replace=False)
        parts.append(f"({rng.choice([-2, -1, -0.5, 0.5, 1, 2, 3])})*({rng.choice(SHAPES).format(a=a, b=b)})")
    return " + ".join(parts)


def random_model(seed, integer=("x", "y", "z")):
    """Three variables in [−3, 3], and two inequalities. About a third are infeasible."""
    rng, names = np.random.default_rng(seed), ["x", "y", "z"]
    rows = [f"{random_sum(rng, names, 2)} {rng.choice(['<=', '>='])} {rng.uniform(-6, 6):.3f}" for _ in range(2)]
    objective = f"{rng.choice(['min', 'max'])} {random_sum(rng, names, 3)}"
    return model(objective, rows, integer, x=(-3, 3), y=(-3, 3), z=(-3, 3))


def feasible_values(problem, X):
    """The feasible rows of X, and the objective at each."""
    values, (lower, upper) = problem.tape.values(X), problem.row_bounds
    good = ((values[:, :-1] >= lower) & (values[:, :-1] <= upper)).all(axis=1) & np.isfinite(values[:, -1])
    return X[good], values[good, -1]


def grid(*steps):
    axes = [np.linspace(-3, 3, n) for n in steps]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(steps))
