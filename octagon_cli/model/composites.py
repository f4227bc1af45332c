"""Build further functions from the operators, and list the names and opcodes of both. Adding one is a single entry."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, repeat

from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS


@dataclass(frozen=True)
class Composite:
    """A composite is a function that a model file can name, with the rule that builds it from operators."""

    build: Callable[..., int]  # takes the graph and the arguments' nodes, and returns the result's node
    least: int = 1  # the fewest arguments
    most: int | None = 1  # the most arguments; None for any number
    nl: int | None = None  # the opcode in .nl files
    gms: tuple[str, ...] = ()  # the names in GAMS
    operator: str | None = None  # the name in OPERATORS, if `build` only applies that to one or two arguments


def _negative(g: Graph, a: int) -> int:
    return g.scale(-1, a)


def _maximum(g: Graph, *args: int) -> int:
    while len(args) > 1:  # in pairs, so that the depth is log n
        args = tuple(g.apply("max", *args[k : k + 2]) if k + 1 < len(args) else args[k] for k in range(0, len(args), 2))
    return args[0]


def _minimum(g: Graph, *args: int) -> int:
    return _negative(g, _maximum(g, *(_negative(g, a) for a in args)))


def _positive_part(g: Graph, a: int) -> int:
    return g.apply("max", a, g.constant(0))


def _centropy(g: Graph, x: int, y: int, z: int | None = None) -> int:
    """Build the cross entropy x·log((x + z)/(y + z)), where z is 1e-20 unless it is given."""
    z = g.constant(1e-20) if z is None else z
    return g.apply("mul", x, g.apply("log", g.apply("div", g.add(x, z), g.add(y, z))))


def _rounded(g: Graph, a: int, shift: float = 0.0) -> int:
    """Build sign(a)·floor(|a| + shift). A shift of 0 truncates, and one of ½ rounds with ties away from 0."""
    up, down = (_positive_part(g, g.apply("floor", g.scale(sign, a, shift))) for sign in (1, -1))
    return g.subtract(up, down)


def _decimals(shift: float) -> Callable[..., int]:
    """Return the builder that truncates (shift 0) or rounds (shift ½) to an optional number of decimal places."""

    def build(g: Graph, a: int, places: int | None = None) -> int:
        if places is None:
            return _rounded(g, a, shift)
        factor = g.apply("pow", g.constant(10), places)
        return g.apply("div", _rounded(g, g.times(factor, a), shift), factor)

    return build


def _precision(g: Graph, a: int, digits: int) -> int:
    """Build a, rounded to that many significant digits."""
    exponent = g.apply("floor", g.scale(1, g.apply("log10", g.apply("abs", a)), 1.0))
    return g.apply("if", _equal(g, a, g.constant(0)), a, _decimals(0.5)(g, a, g.subtract(digits, exponent)))


def _quotient(g: Graph, a: int, b: int) -> int:
    """Build a/b, truncated towards 0."""
    return _rounded(g, g.apply("div", a, b))


def _remainder(g: Graph, a: int, b: int) -> int:
    return g.subtract(a, g.apply("mul", b, _quotient(g, a, b)))


def _at_least(g: Graph, a: int, b: int) -> int:
    return g.apply("step", g.subtract(a, b))


def _at_most(g: Graph, a: int, b: int) -> int:
    return _at_least(g, b, a)


def _equal(g: Graph, a: int, b: int) -> int:
    return _all(g, _at_least(g, a, b), _at_most(g, a, b))


def _opposite(test: Callable[..., int]) -> Callable[..., int]:
    """Return the builder of the test's negation."""
    return lambda g, *args: g.flat(g.scale(-1, test(g, *args), 1.0))


def _truth(g: Graph, a: int) -> int:
    """Build the node that is 1 where a is not 0, and else 0. A test, step(…) or 1 − step(…), stays as it is."""
    inner = g.args[a][0] if g.op[a] == "sum" and g.data[a] == ((-1.0,), 1.0) else a
    if g.op[inner] == "step":
        return a
    return g.scale(-1, g.apply("step", _negative(g, g.apply("abs", a))), 1.0)


def _count(g: Graph, *tests: int) -> int:
    """Build the number of tests that are true."""
    return g.sum([(1.0, _truth(g, a)) for a in tests])


def _all(g: Graph, *tests: int) -> int:
    return g.apply("step", g.flat(g.scale(1, _count(g, *tests), 0.5 - len(tests))))


def _any(g: Graph, *tests: int) -> int:
    return g.apply("step", g.flat(g.scale(1, _count(g, *tests), -0.5)))


def _iff(g: Graph, a: int, b: int) -> int:
    return _equal(g, _truth(g, a), _truth(g, b))


def _repeats(g: Graph, *args: int) -> int:
    """Build the test that some two of the arguments are equal."""
    return _any(g, *(_equal(g, a, b) for a, b in combinations(args, 2)))


def _choice(g: Graph, test: int, a: int, b: int) -> int:
    return g.apply("if", _truth(g, test), a, b)


def piecewise_linear(g: Graph, x: int, slopes: Sequence[float], breakpoints: Sequence[float]) -> int:
    """Build the continuous function of x that is 0 at 0 and has these slopes, which change at the breakpoints."""
    kinks = [(after - before, point) for before, after, point in zip(slopes, slopes[1:], breakpoints)]
    terms = [(change, _positive_part(g, g.scale(1, x, -point))) for change, point in kinks]
    return g.sum([(slopes[0], x), *terms], -sum(change * max(-point, 0) for change, point in kinks))


_not = _opposite(_truth)
MAX_ALLDIFF = 300  # the most arguments of alldiff, which compares every pair

COMPOSITES: dict[str, Composite] = {
    "add": Composite(Graph.add, 2, 2, 0),
    "subtract": Composite(Graph.subtract, 2, 2, 1),
    "negative": Composite(_negative, nl=16),
    "sum": Composite(lambda g, *args: g.sum(zip(repeat(1.0), args)), 0, None, 54),
    "constant_exponent": Composite(lambda g, a, c: g.apply("pow", a, c), 2, 2, 76),
    "constant_base": Composite(lambda g, c, a: g.apply("pow", c, a), 2, 2, 78),
    "minimum": Composite(_minimum, 1, None, 11, ("min",)),
    "maximum": Composite(_maximum, 1, None, 12, ("max",)),
    "less": Composite(lambda g, a, b: _positive_part(g, g.subtract(a, b)), 2, 2, 6),
    # 1/(1 + e^−a), in a form that cannot overflow
    "sigmoid": Composite(lambda g, a: g.scale(0.5, g.apply("tanh", g.scale(0.5, a)), 0.5), gms=("sigmoid",)),
    "erf": Composite(lambda g, a: g.scale(2, g.apply("errorf", g.scale(math.sqrt(2), a)), -1.0)),
    "centropy": Composite(_centropy, 2, 3, gms=("centropy",)),
    "sign": Composite(lambda g, a: g.subtract(g.apply("step", a), g.apply("step", _negative(g, a))), gms=("sign",)),
    "ceil": Composite(lambda g, a: _negative(g, g.apply("floor", _negative(g, a))), nl=14, gms=("ceil",)),
    "round": Composite(_decimals(0.5), 1, 2, 57, ("round",)),
    "trunc": Composite(_decimals(0.0), 1, 2, 58, ("trunc",)),
    "frac": Composite(lambda g, a: g.subtract(a, _rounded(g, a)), gms=("frac",)),
    "precision": Composite(_precision, 2, 2, 56),
    "intdiv": Composite(_quotient, 2, 2, 55),
    "rem": Composite(_remainder, 2, 2, 4, ("mod",)),
    "lt": Composite(_opposite(_at_least), 2, 2, 22, ("rel_lt",)),
    "le": Composite(_at_most, 2, 2, 23, ("rel_le",)),
    "eq": Composite(_equal, 2, 2, 24, ("rel_eq",)),
    "ge": Composite(_at_least, 2, 2, 28, ("rel_ge",)),
    "gt": Composite(_opposite(_at_most), 2, 2, 29, ("rel_gt",)),
    "ne": Composite(_opposite(_equal), 2, 2, 30, ("rel_ne",)),
    "not": Composite(_not, nl=34, gms=("bool_not",)),
    "or": Composite(_any, 2, 2, 20, ("bool_or",)),
    "and": Composite(_all, 2, 2, 21, ("bool_and",)),
    "iff": Composite(_iff, 2, 2, 73, ("bool_eqv",)),
    "xor": Composite(_opposite(_iff), 2, 2, gms=("bool_xor",)),
    "implies": Composite(lambda g, a, b: _any(g, _not(g, a), b), 2, 2, gms=("bool_imp",)),
    "all": Composite(_all, 0, None, 70),
    "any": Composite(_any, 0, None, 71),
    "count": Composite(_count, 0, None, 59),
    "numberof": Composite(lambda g, value, *args: _count(g, *(_equal(g, a, value) for a in args)), 1, None, 60),
    "alldiff": Composite(_opposite(_repeats), 0, MAX_ALLDIFF, 74),
    "somesame": Composite(_repeats, 0, MAX_ALLDIFF, 75),
    # Of these six, the second argument is a count.
    "atleast": Composite(_at_most, 2, 2, 62),
    "atmost": Composite(_at_least, 2, 2, 63),
    "exactly": Composite(_equal, 2, 2, 66),
    "not_atleast": Composite(_opposite(_at_most), 2, 2, 67),
    "not_atmost": Composite(_opposite(_at_least), 2, 2, 68),
    "not_exactly": Composite(_opposite(_equal), 2, 2, 69),
    "ifthen": Composite(_choice, 3, 3, 35, ("ifthen",)),
    "implies_else": Composite(_choice, 3, 3, 72),
}


def _primitive(name: str) -> Composite:
    """Return the entry that only applies the named operator."""
    operator = OPERATORS[name]
    arity, direct = operator.arity, name if operator.arity <= 2 else None
    return Composite(lambda g, *args: g.apply(name, *args), arity, arity, operator.nl, operator.gms, direct)


# An operator that no format names is reached through a composite only.
BY_NAME = {name: _primitive(name) for name, operator in OPERATORS.items() if operator.nl or operator.gms} | COMPOSITES
BY_OPCODE = {entry.nl: entry for entry in BY_NAME.values() if entry.nl is not None}
BY_GMS_NAME = {name: entry for entry in BY_NAME.values() for name in entry.gms}
