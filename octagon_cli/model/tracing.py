"""Turn a function that is written with numpy into nodes, by calling it on values that record what is done to them."""

import math
import numbers
from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import Any, NoReturn

import numpy as np

from octagon_cli.model.composites import BY_NAME
from octagon_cli.model.function import Prediction
from octagon_cli.model.graph import Graph

LARGEST_EXPONENT = 700.0  # the exponential function of this is finite, with room for a sum


class Untraceable(TypeError):
    """A function has done something to a traced value that no node can stand for."""


class Trace:
    """A trace is the graph that traced values are nodes of, and the imported models that were applied to them."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.predictions: list[Prediction] = []

    def node(self, value: Any) -> int:
        """Return the node of a traced value or of a real number."""
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, Traced) and value.trace is self:
            return value.node
        if not isinstance(value, numbers.Real | np.bool_):
            raise Untraceable(f"it uses a {type(value).__name__} as a number")
        return self.graph.constant(float(value))

    def array(self, nodes: Iterable[int]) -> "TracedArray":
        """Return a vector of the traced values of these nodes."""
        return traced_array([Traced(self, node) for node in nodes])

    def apply(self, rule: Callable[..., int], *values: Any) -> "Traced":
        """Return the traced value that a rule builds from the graph and the values' nodes."""
        return Traced(self, rule(self.graph, *map(self.node, values)))


def _named(name: str) -> Callable[..., int]:
    return BY_NAME[name].build


def _logistic(g: Graph, a: int) -> int:
    """Build 1/(1 + e^−a), which keeps its digits where it is tiny, and does not overflow."""
    power = g.apply("exp", g.scale(-1, g.apply("max", a, g.constant(-LARGEST_EXPONENT))))
    return g.apply("div", g.constant(1), g.scale(1, power, 1.0))


def _log_add_exp(g: Graph, a: int, b: int) -> int:
    return g.apply("log", g.add(g.apply("exp", a), g.apply("exp", b)))


def _power(g: Graph, a: int, b: int) -> int:
    return g.apply("pow", a, b)


# The rule for each of numpy's and SciPy's universal functions, by its name
RULES: dict[str, Callable[..., int]] = {
    **{name: _named(name) for name in ("sqrt", "exp", "log", "log10", "log2", "floor", "ceil", "maximum", "minimum")},
    **{name: _named(name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sign")},
    **{f"arc{name}": _named(f"a{name}") for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "less": _named("lt"),
    "less_equal": _named("le"),
    "greater": _named("gt"),
    "greater_equal": _named("ge"),
    "equal": _named("eq"),
    "not_equal": _named("ne"),
    "logical_and": _named("and"),
    "logical_or": _named("or"),
    "logical_not": _named("not"),
    "absolute": _named("abs"),
    "fabs": _named("abs"),
    "square": _named("sqr"),
    "divide": _named("div"),
    "power": _power,
    "float_power": _power,
    "add": Graph.add,
    "subtract": Graph.subtract,
    "multiply": Graph.times,
    "negative": lambda g, a: g.scale(-1, a),
    "positive": lambda g, a: a,
    "conjugate": lambda g, a: a,
    "reciprocal": lambda g, a: g.apply("div", g.constant(1), a),
    "log1p": lambda g, a: g.apply("log", g.scale(1, a, 1.0)),
    "expm1": lambda g, a: g.scale(1, g.apply("exp", a), -1.0),
    "exp2": lambda g, a: _power(g, g.constant(2), a),
    "cbrt": lambda g, a: g.apply("signpower", a, g.constant(1 / 3)),
    "hypot": lambda g, a, b: g.apply("sqrt", g.add(g.apply("sqr", a), g.apply("sqr", b))),
    "deg2rad": lambda g, a: g.scale(math.pi / 180, a),
    "radians": lambda g, a: g.scale(math.pi / 180, a),
    "clip": lambda g, a, low, high: _named("minimum")(g, g.apply("max", a, low), high),
    "logaddexp": _log_add_exp,
    "expit": _logistic,
    "ndtr": _named("errorf"),
    "erf": lambda g, a: g.scale(2, g.apply("errorf", g.scale(math.sqrt(2), a)), -1.0),
}


def _elementwise(rule: Callable[..., int], ufunc: Any, *values: Any) -> Any:
    """Apply a rule to one element of each operand, or numpy's own function if none of them is traced."""
    trace = next((value.trace for value in values if isinstance(value, Traced)), None)
    return trace.apply(rule, *values) if trace else ufunc(*values)


def _plain(value: Any) -> Any:
    """Return a value as an ordinary array of objects, on which numpy calls no hook of ours."""
    if isinstance(value, Traced):
        return np.array([value], object).reshape(())
    return np.asarray(value).astype(object, copy=False)


def _wrapped(result: Any) -> Any:
    return (result.view(TracedArray) if result.ndim else result.item()) if isinstance(result, np.ndarray) else result


def _matmul(a: Any, b: Any) -> Any:
    """Return a @ b. Where one factor is a matrix of numbers, each entry is one sum, with no node for each product."""
    numeric = [np.asarray(factor).dtype != object for factor in (a, b)]
    traced, matrix = (_plain(b), np.asarray(a).T) if numeric[0] else (_plain(a), np.asarray(b))
    trace = next((value.trace for value in traced.flat if isinstance(value, Traced)), None)
    if not (trace and any(numeric) and matrix.ndim == 2 and traced.ndim == 1 and len(traced) == len(matrix)):
        return np.matmul(_plain(a), _plain(b))
    nodes = [trace.node(value) for value in traced]
    return trace.array(trace.graph.sum(zip(column, nodes)) for column in matrix.T.astype(float).tolist())


def _universal(ufunc: Any, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Apply a method of a universal function to operands of which some are traced."""
    (out,), name = options.pop("out", (None,)), ufunc.__name__
    if options.pop("where", True) is not True or options.pop("dtype", None) not in (None, object, float):
        raise Untraceable(f"it calls {name} with a mask or a type")
    if name == "matmul":
        result = _matmul(*inputs)
    elif name in RULES:
        each = partial(_elementwise, RULES[name], ufunc)
        kept = {key: value for key, value in options.items() if key in ("axis", "keepdims", "initial")}
        result = getattr(np.frompyfunc(each, ufunc.nin, 1, identity=ufunc.identity), method)(
            *map(_plain, inputs), **kept
        )
    else:
        raise Untraceable(f"it calls {name}, for which there is no operator")
    if out is not None:
        out[...] = result
        return out
    return _wrapped(result)


def _norm(x: Any, ord: Any = None, axis: Any = None) -> Any:
    if ord is not None and np.ndim(x) > 1 and axis is None:
        raise Untraceable("it takes the norm of a matrix")
    if ord in (None, 2):
        return np.sqrt(np.square(x).sum(axis))
    return np.abs(x).max(axis) if ord == np.inf else (np.abs(x) ** ord).sum(axis) ** (1 / ord)


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return np.frompyfunc(partial(_elementwise, _named("ifthen"), np.where), 3, 1)(*map(_plain, (condition, yes, no)))


_FUNCTIONS: dict[Any, Callable[..., Any]] = {np.where: _where, np.linalg.norm: _norm}


class TracedArray(np.ndarray[Any, Any]):
    """This is an array of objects, some of them traced, on which numpy's functions build nodes."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return _universal(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function in _FUNCTIONS:
            return _wrapped(_FUNCTIONS[function](*args, **options))
        result = super().__array_function__(function, types, args, options)
        return result.view(TracedArray) if isinstance(result, np.ndarray) and result.dtype == object else result


def traced_array(values: Any) -> TracedArray:
    """Return the values as a TracedArray."""
    return np.array(values, object).view(TracedArray)


def _refusal(cause: str) -> Callable[..., NoReturn]:
    def refuse(*_: object) -> NoReturn:
        raise Untraceable(cause)

    return refuse


def _method(name: str, reflected: bool = False) -> Callable[..., Any]:
    """Return the method of a traced value that applies the named rule. An array as an operand is left to numpy."""

    def method(self: "Traced", *others: Any) -> Any:
        operands = (*others, self) if reflected else (self, *others)
        if others and isinstance(others[0], np.ndarray):
            return getattr(np, name)(*operands)
        return self.trace.apply(RULES[name], *operands)

    return method


class Traced:
    """A traced value stands for a number, and is a node of its trace's graph."""

    def __init__(self, trace: Trace, node: int) -> None:
        self.trace, self.node = trace, node

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return _universal(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function in _FUNCTIONS:
            return _wrapped(_FUNCTIONS[function](*args, **options))
        return function(*(_plain(a).view(TracedArray) if isinstance(a, Traced) else a for a in args), **options)

    def __deepcopy__(self, _: object) -> "Traced":
        return self

    __add__, __radd__ = _method("add"), _method("add", True)
    __sub__, __rsub__ = _method("subtract"), _method("subtract", True)
    __mul__, __rmul__ = _method("multiply"), _method("multiply", True)
    __truediv__, __rtruediv__ = _method("divide"), _method("divide", True)
    __pow__, __rpow__ = _method("power"), _method("power", True)
    __neg__, __pos__, __abs__ = _method("negative"), _method("positive"), _method("absolute")
    __lt__, __le__, __gt__, __ge__ = map(_method, ("less", "less_equal", "greater", "greater_equal"))
    __eq__, __ne__ = _method("equal"), _method("not_equal")
    __floor__, __ceil__ = _method("floor"), _method("ceil")
    __bool__ = _refusal("it branches on a value, as `if`, `max` and `min` do")
    __float__ = __int__ = __index__ = _refusal("it converts a value to a number, as `math` and compiled code do")
    __repr__ = __format__ = _refusal("it converts a value to text")
    __hash__ = __reduce_ex__ = _refusal("it stores a value, or sends it elsewhere")


for _name in RULES:  # on a plain array of objects, numpy calls the method that has the function's name
    setattr(Traced, _name, _method(_name))


def greatest(values: Iterable[Any]) -> Any:
    """Return the largest of some values, which may be traced."""
    return reduce(np.maximum, values)


def logistic(value: Any) -> Any:
    """Return 1/(1 + e^−value) of a traced value or array."""
    return _wrapped(np.frompyfunc(lambda each: each.trace.apply(_logistic, each), 1, 1)(_plain(value)))
