"""Small models with numbers near 1, and the same models in disguise: scaled, shifted, multiplied out and reordered.

A disguise may cost a proof. It may never change the answer. The truth comes from a grid of the plain model, and from
plain Python's evaluation of its polynomials, so it owes nothing to the solver.
"""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from stating import model

from octagon_cli import solve

FUNCTIONS = [
    "exp({a}/2)",
    "abs({a} - 1)",
    "max({a}, {b})",
    "sqrt(sqr({a}) + sqr({b}) + 1)",
    "log({a} + 4)",
    "log10({a} + 4)",
    "2**{a}",
    "1/({a} + 4)",
    "sqrt(({a} + 4)*({b} + 4))",
    "sin({a})",
    "{a}/({b} + 5)",
    "({a} + 4)*log({a} + 4)",
    "log(exp({a}) + exp({b}))",
    "sqr({a})/({b} + 4)",
    "({a} + 4)**0.3*({a} + 4)**0.4",
    "{a}*abs({a})**0.852",
]


@dataclass
class Function:
    """A polynomial, as whole coefficients by tuples of variables, plus weighted formulas."""

    polynomial: dict
    formulas: list = field(default_factory=list)

    def at(self, X, names):
        """The polynomial's values, which are exact on the grids of this file."""
        columns = dict(zip(names, X.T))
        return sum(c * math.prod((columns[v] for v in m), start=np.ones(len(X))) for m, c in self.polynomial.items())


@dataclass
class Plain:
    bounds: dict
    integer: set
    objective: Function
    rows: list  # each a function, a sign and a right side
    X: np.ndarray  # a grid
    sense: int = 1


@dataclass
class Disguise:
    """Each plain variable is (the new one − shift)/scale."""

    scales: dict = field(default_factory=dict)
    shifts: dict = field(default_factory=dict)
    row_scales: dict = field(default_factory=dict)
    objective_scale: float = 1.0
    multiplied_out: bool = False
    objective_variable: float = 0.0  # its weight in a row that defines it, or 0 for none
    seed: int = 0  # of the order


def _linear(rng, names, count=3):
    return Counter({(v,): int(rng.choice([-5, -3, -2, -1, 1, 2, 3, 4])) for v in rng.permutation(names)[:count]})


def _quadratic(rng, names, largest=3):
    """A form that is convex, concave, singular or indefinite, with a linear part."""
    names = sorted(rng.permutation(names)[: rng.integers(1, 4)])
    B = rng.integers(-largest, largest + 1, (rng.integers(1, len(names) + 2), len(names)))
    Q = B.T @ (B * [1, -1, rng.choice([1, -1], (len(B), 1))][rng.integers(3)])
    form = _linear(rng, names, rng.integers(3))
    for (i, a), (j, b) in itertools.product(enumerate(names), repeat=2):
        form[tuple(sorted((a, b)))] += int(Q[i, j])
    return form


def _function(rng, names, kind):
    polynomial = _linear(rng, names) if kind == "linear" or rng.random() < 0.3 else _quadratic(rng, names)
    if kind == "polynomial":
        polynomial[tuple(sorted(rng.choice(names, rng.integers(3, 5))))] += int(rng.choice([-1, 1]))
    formulas = []
    for _ in range(rng.integers(1, 3) if kind == "general" else 0):
        a, b = rng.choice(names, 2, replace=False)
        formulas.append((float(rng.choice([-2, -1, 0.5, 1, 3])), rng.choice(FUNCTIONS).format(a=a, b=b)))
    return Function(polynomial, formulas)


def _grid(*axes):
    return np.array(list(itertools.product(*axes)), float)


def _whole_case(rng, count, most):
    """Integers only, with equalities of large coefficients that one point of the grid satisfies exactly."""
    names = [f"k{j}" for j in range(count)]
    X, rows = _grid(*[range(most + 1)] * count), []
    point = X[[rng.integers(len(X))]]
    for _ in range(rng.integers(1, 3)):
        large = 10 ** int(rng.integers(0, 10))
        form = _quadratic(rng, names) if rng.random() < 0.7 else _linear(rng, names, count)
        function = Function({m: c * large + int(rng.integers(-3, 4) * (rng.random() < 0.3)) for m, c in form.items()})
        rows.append((function, rng.choice(["==", "==", "<=", ">="]), float(function.at(point, names)[0])))
    objective = _quadratic(rng, names)
    objective.update(_linear(rng, names, count))
    return Plain(dict.fromkeys(names, (0, most)), set(names), Function(objective), rows, X)


def plain_case(rng):
    kind = rng.choice(
        ["whole", "binary", "linear", "quadratic", "polynomial", "general"], p=[0.2, 0.07, 0.15, 0.25, 0.08, 0.25]
    )
    if kind in ("whole", "binary"):
        return _whole_case(rng, *((3, 6) if kind == "whole" else (10, 1)))
    names, axis = ["x", "y", "z"], np.arange(-3, 3.1, 0.25)
    integer = {"z"} if rng.random() < 0.5 else set()
    X, bounds, rows = _grid(axis, axis, axis[:: 4 if integer else 1]), dict.fromkeys(names, (-3, 3)), []
    if kind != "general" and rng.random() < 0.5:
        for name in rng.permutation(names)[: rng.integers(1, 4)]:
            bounds[name] = [(-3, math.inf), (-math.inf, 3), (-math.inf, math.inf)][rng.integers(3)]
    for _ in range(rng.integers(0, 4)):
        function = _function(rng, names, kind if rng.random() < 0.6 else "linear")
        equal = not function.formulas and rng.random() < 0.2
        side = function.at(X[[rng.integers(len(X))]], names)[0] if rng.random() < 0.85 else rng.integers(-40, 40)
        rows.append((function, "==" if equal else rng.choice(["<=", ">="]), float(side)))
    objective = _function(rng, names, kind)
    for name in names if kind != "linear" else ():  # most unbounded variables are then held by the objective
        if math.isinf(np.ptp(bounds[name])) and rng.random() < 0.8:
            objective.polynomial[(name,) * (4 if kind == "polynomial" else 2)] += int(rng.integers(2, 20))
    return Plain(bounds, integer, objective, rows, X, int(rng.choice([1, 1, -1])))


def random_disguise(rng, plain):
    def factor():
        return float(rng.choice([1, 1, 2.5, 7]) * 10.0 ** rng.integers(-9, 10))

    disguise = Disguise(multiplied_out=rng.random() < 0.5, seed=int(rng.integers(10**6)))
    for name in plain.bounds:
        if (draw := rng.random()) < 0.3:
            disguise.shifts[name] = int(rng.choice([-1, 1]) * 10 ** rng.integers(1, 7))
        elif draw < 0.6 and name not in plain.integer:
            disguise.scales[name] = factor()
    for i, (_, sign, _) in enumerate(plain.rows):
        if rng.random() < 0.4:  # an equality of integers holds exactly only if the factor rounds nothing
            disguise.row_scales[i] = 2.0 ** round(math.log2(factor())) if sign == "==" else factor()
    disguise.objective_scale = factor() if rng.random() < 0.4 else 1.0
    disguise.objective_variable = float(rng.choice([0, 0, 1, 1, 3, 1e-6]))
    return disguise


def _expanded(polynomial, disguise):
    """The polynomial in the new variables, multiplied out in exact arithmetic."""
    result = Counter()
    for monomial, c in polynomial.items():
        choices = [
            [((v,), 1 / Fraction(disguise.scales.get(v, 1))), ((), -disguise.shifts.get(v, 0))] for v in monomial
        ]
        for factors in itertools.product(*choices):
            result[sum((m for m, _ in factors), ())] += c * math.prod(w for _, w in factors)
    return result


def _text(function, disguise, factor=1.0):
    """The function times a factor in the new variables: its text without a constant, that constant, and its noise.

    The noise is what the rounding of a multiplied-out polynomial can change in its plain value.
    """

    def plain(match):
        name = match[0]
        return f"(({name} - ({disguise.shifts.get(name, 0)}))*{1 / disguise.scales.get(name, 1)!r})"

    def substituted(text):
        return re.sub(r"\b(?:[xyz]|k\d)\b", plain, text)

    terms, constant, noise = [f"({w * factor!r})*({substituted(text)})" for w, text in function.formulas], 0.0, 0.0
    for monomial, c in (
        _expanded(function.polynomial, disguise) if disguise.multiplied_out else function.polynomial
    ).items():
        if not monomial:
            constant = float(c * Fraction(factor))
        elif c:
            product = "*".join(monomial)
            terms.append(
                f"({float(c * Fraction(factor))!r})*" + (product if disguise.multiplied_out else substituted(product))
            )
        if disguise.multiplied_out or len(monomial) == 1:
            sizes = (
                abs(disguise.shifts.get(v, 0)) + 6 * (disguise.scales.get(v, 1) if disguise.multiplied_out else 1)
                for v in monomial
            )
            noise += 1e-15 * abs(float(c)) * math.prod(sizes)
    return " + ".join(terms) or "0", constant, noise


def stated(plain, disguise):
    """The model in disguise, and the noise of its rows and of its objective."""
    rng, rows, noises = np.random.default_rng(disguise.seed), [], []
    for i, (function, sign, side) in enumerate(plain.rows):
        text, constant, noise = _text(function, disguise, factor := disguise.row_scales.get(i, 1.0))
        rows.append(f"{text} {sign} {side * factor - constant!r}")
        noises.append(noise)
    text, constant, noise = _text(plain.objective, disguise, plain.sense * disguise.objective_scale)
    objective, bounds = f"{text} + ({constant!r})", {}
    for name, ends in plain.bounds.items():
        bounds[name] = tuple(end * disguise.scales.get(name, 1) + disguise.shifts.get(name, 0) for end in ends)
    if weight := disguise.objective_variable:
        rows.append(f"{weight!r}*value == {weight!r}*({objective})")
        objective, bounds["value"] = "value", (-math.inf, math.inf)
    bounds = {name: bounds[name] for name in rng.permutation(list(bounds)).tolist()}
    sense = "min" if plain.sense > 0 else "max"
    return model(f"{sense} {objective}", rng.permutation(rows).tolist(), plain.integer, **bounds), np.array(
        [*noises, noise]
    )


def _plain_values(plain, X):
    """The plain rows' excess over their sides, then the minimised objective."""
    columns = []
    for function in [*(row[0] for row in plain.rows), plain.objective]:
        formulas = " + ".join(f"({w})*({text})" for w, text in function.formulas)
        rest = model(f"min {formulas}", **plain.bounds).tape.values(X)[:, 0] if formulas else 0.0
        columns.append(function.at(X, list(plain.bounds)) + rest)
    for i, (_, sign, side) in enumerate(plain.rows):
        columns[i] = {"<=": columns[i] - side, ">=": side - columns[i], "==": abs(columns[i] - side)}[sign]
    return np.array(columns).T


def uses_wide_tolerance(result):
    """Whether a note says that the point holds a row only within the tolerance of a large right side."""
    return any("large right side allows" in note for note in result.notes)


def contradiction(plain, disguise, result, noises):
    """What the result claims against the grid of the plain model, or against the plain model at its own point."""
    if result.stop_reason == "failed" or any("failed" in note for note in result.notes):
        return result.notes
    values, factor = _plain_values(plain, plain.X), plain.sense * disguise.objective_scale
    # A point with no slack survives the disguise only where that rounded nothing.
    exact = (
        plain.integer == set(plain.bounds)
        and noises.max() < 9
        and all(math.log2(f) % 1 == 0 for f in disguise.row_scales.values())
    )
    linear = [noise < 1e-7 and not (row[0].formulas or exact) for noise, row in zip(noises, plain.rows)]
    inside = values[:, :-1] <= (0.0 if exact else np.where(linear, 0.0, -10 * noises[:-1] - 1e-12))
    best = np.nanmin(values[inside.all(axis=1), -1], initial=math.inf)
    slack = 3e-5 * max(1.0, abs(best)) + 10 * noises[-1]
    # The gap is absolute below 1. For a tiny objective it must follow the objective's size, or a note must say so.
    warned = any("small beside the gap" in note for note in result.notes)
    gap = 1e-5 / disguise.objective_scale if warned else min(1e-5 / disguise.objective_scale, 2e-3)
    if best < math.inf and result.status == "infeasible":
        return f"infeasible, but {best} is attained"
    if result.dual_bound is not None and result.dual_bound / factor > best + slack:
        return f"the bound {result.dual_bound / factor} lies above {best}"
    if result.status == "optimal" and result.objective / factor > best + slack + gap:
        return f"{result.objective / factor} is called optimal, but {best} is attained"
    if result.status == "unbounded" and np.isfinite(list(plain.bounds.values())).all():
        return "unbounded in a box"
    if result.objective is not None:
        x = np.array(
            [(result.variables[v] - disguise.shifts.get(v, 0)) / disguise.scales.get(v, 1) for v in plain.bounds]
        )
        *excess, value = _plain_values(plain, x[None])[0]
        reach = max(1.0, np.abs(x).max())  # far from the grid, the noise is not known
        for i, (function, _, side) in enumerate(plain.rows if reach < 10 else ()):
            size = max(abs(side), *map(abs, function.polynomial.values()), 1)
            if not (excess[i] <= 3e-3 * size + 10 * noises[i] or uses_wide_tolerance(result)):
                return f"the point breaks row {i} by {excess[i]}"
        if reach < 10 and not abs(value - result.objective / factor) <= 1e-6 * max(1.0, abs(value)) + 10 * noises[-1]:
            return f"the objective is {value}, and not {result.objective / factor}"
    return None


def disguised_case(seed, **settings):
    """What contradicts the plain model, if anything, and the result."""
    rng = np.random.default_rng(seed)
    plain = plain_case(rng)
    disguise = random_disguise(rng, plain)
    problem, noises = stated(plain, disguise)
    result = solve(problem, **{"seed": seed, "time_limit": 1, "effort": 0.3} | settings)
    return contradiction(plain, disguise, result, noises), result
