"""Random small models over all operators, and their feasible points on a grid."""

import itertools
import math

import numpy as np
from stating import feasible_values, model

from octagon_cli import solve
from octagon_cli.model.problem import SOS

UNARY = ["sqr", "sqrt", "exp", "log", "abs", "sin", "cos", "tanh", "atan", "erf", "sinh", "floor", "ceil", "entropy"]
RARE = ["tan", "asin", "acos", "cosh", "asinh", "acosh", "atanh", "sign", "round", "sigmoid"]
FORMS = [
    "{a}*{b}",
    "{a}*{b}",
    "{a}/{b}",
    "{a}**{c}",
    "signpower({a}, 1.5)",
    "max({a}, {b})",
    "min({a}, {b})",
    "ifthen({a} >= {c}, {b}, {d})",
    "ifthen({a} > 0, sqrt({a}) + {b}, {d})",
    "sqrt({a})*sqrt({b})",
    "{a}**0.3*{b}**0.6",
    "sqr({a})/{b}",
    "{a}*log({a})",
    "{a}*abs({a})",
    "sqrt(sqr({a}) + sqr({b}))",
    "log(exp({a}) + exp({b}))",
    "(sqr({a}) + {a}*{b} + sqr({b}))",
    "(b + 0.01)*(log(1 + x/(b + 0.01)) - y/(b + 0.01))",
    "(0.1 + abs({a}))**{b}",
    "{a}**k",
    "1/((x + 3)*(y + 3)*(k + 2)**0.5)",
    "(2*x - 1)/(x + 2.5)",
    "b*{a}",
    "atan2({a}, {b})",
    "mod({a}, 1.5)",
]
EXPONENTS = [-2, -1, -0.5, 0.3, 0.7, 1.5, 2, 3, 4]
ROWS = [
    "x <= 4*b",
    "y <= 1e9*b",
    "x - y >= 1 - 1e12*(1 - b)",
    "x + y + k <= 3",
    "x + y == 2",
    "sqr(x) + 1 <= y*k",
    "sqr(x) + sqr(k) <= sqr(y)",
]


def _linear(rng):
    a, b = rng.choice(list("xykb"), 2, replace=False, p=(0.375, 0.375, 0.125, 0.125))
    return rng.choice([a, a, a, f"({a} - {b})", f"(0.5*{a} + 1)", f"(0.3*{a} + {b} - 0.6)"])


def _term(rng, depth):
    if not depth:
        return _linear(rng)
    a, b, d = (_term(rng, depth - 1 if rng.random() < 0.4 else 0) for _ in range(3))
    if rng.random() < 0.4:
        return f"{rng.choice(UNARY if rng.random() < 0.8 else RARE)}({a})"
    return "(" + rng.choice(FORMS).format(a=a, b=b, d=d, c=f"({rng.choice(EXPONENTS)})") + ")"


def _sum(rng, terms):
    return " + ".join(
        f"({rng.choice([-3, -1, -0.5, 0.7, 1, 2])})*{_term(rng, rng.choice([0, 1, 1, 2]))}" for _ in range(terms)
    )


def random_case(seed):
    """The model, its feasible points on a grid, their minimised objective, and whether its box is bounded."""
    rng = np.random.default_rng(seed)
    bounds = {name: [(0, 4), (-2, 3), (0.5, 3), (0, 4)][rng.integers(4)] for name in "xy"} | {"k": (-1, 3), "b": (0, 1)}
    axes = [np.linspace(*bounds[name], 41) for name in "xy"]
    more, kind = {}, rng.random()
    if kind < 0.15:
        bounds["x"] = (bounds["x"][0] if kind < 0.1 else -math.inf, math.inf)
        axes[0] = np.concatenate([axes[0], [7, 30, 1e3, 1e6], [-5, -1e3] if kind >= 0.1 else []])
    elif kind < 0.22:
        more, axes[1] = {"semicontinuous": (1,)}, np.append(axes[1], 0.0)
    elif kind < 0.29:
        more = {"sos": (SOS("s", int(rng.integers(1, 3)), (0, 2, 1)),)}
    rows = [f"{_sum(rng, 2)} {rng.choice(['<=', '>='])} {rng.uniform(-2, 2):.2f}" for _ in range(rng.integers(3))]
    rows += rng.choice(ROWS, rng.integers(3), replace=False).tolist()
    problem = model(f"{rng.choice(['min', 'max'])} {_sum(rng, 3)}", rows, "kb", more=more, **bounds)
    X = np.array(list(itertools.product(*axes, range(-1, 4), (0, 1))), float)
    for sos in problem.sos:
        nonzero = X[:, sos.members] != 0
        X = X[(nonzero.sum(axis=1) <= sos.order) & ~(nonzero[:, 0] & nonzero[:, 2])]
    X, values = feasible_values(problem, X)
    return problem, X, problem.sense * values, kind >= 0.15


def contradiction(result, problem, values):
    if result.stop_reason == "failed" or any("A prover failed" in note for note in result.notes):
        return result.notes
    if not len(values):
        return None
    best = values.min() + 2e-5 * max(1, abs(values.min()))
    if result.status == "infeasible" or (result.status == "optimal" and problem.sense * result.objective > best):
        return result.status, result.objective, best
    return result.dual_bound if result.dual_bound is not None and problem.sense * result.dual_bound > best else None


def solved_case(seed):
    """What contradicts brute force, if anything; and whether it ended proven, or None if the model is unbounded."""
    problem, _, values, bounded = random_case(seed)
    result = solve(problem, seed=seed, time_limit=2, effort=0.3)
    at_a_pole = np.abs([result.objective or 0.0, *values]).max() > 1e6
    return contradiction(result, problem, values), result.status in (
        "optimal",
        "infeasible",
    ) if bounded and not at_a_pole else None
