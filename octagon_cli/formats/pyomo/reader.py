"""Translate a Pyomo model in memory into a Problem."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.variable import IVariable
from pyomo.mpec import Complementarity

from octagon_cli.errors import InputError
from octagon_cli.formats.pyomo.complementarity import pair_row, stands_for_pair
from octagon_cli.formats.pyomo.components import active, name_of, refuse_sets_by_suffix, refuse_unknown
from octagon_cli.model.as_written import with_steps_as_written
from octagon_cli.model.composites import BY_NAME
from octagon_cli.model.function import Function, ImportedOutput, Prediction
from octagon_cli.model.graph import Graph
from octagon_cli.model.problem import SOS, Problem, Row

# Our operator for each of Pyomo's classes. A function of one argument has the same name in both.
CLASSES = {
    expr.SumExpression: "sum",
    expr.NegationExpression: "negative",
    expr.DivisionExpression: "div",
    expr.PowExpression: "pow",
    expr.Expr_ifExpression: "ifthen",
    expr.EqualityExpression: "eq",
    expr.NotEqualExpression: "ne",
    MaxExpression: "maximum",
    MinExpression: "minimum",
}
_INTEGRALITY = 1e-4  # an integer is often fixed where another solver left it, within that solver's tolerance

Wrap = Callable[[str, Callable[..., Any]], Function]


@contextmanager
def _blaming(owner: Any) -> Iterator[None]:
    """Turn an error in a value, its type or its arithmetic into an InputError that names the component."""
    try:
        yield
    except (ValueError, ArithmeticError, TypeError) as error:
        raise InputError(f"{owner.name}: {' '.join(str(error).split())}") from None


def _limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    """Return Pyomo's bounds as floats, with None as infinite."""
    low, high = -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
    if not (low < math.inf and high > -math.inf):
        raise ValueError(f"no number lies within the bounds {low} and {high}; correct them")
    return low, high


def _bounds(variable: Any) -> tuple[float, float]:
    with _blaming(variable):
        return _limits(*((variable.value, variable.value) if variable.fixed else variable.bounds))


def _is_range(variable: Any) -> bool:
    """Tell whether a variable's domain is a range of reals or of integers. Pyomo also calls 0.5, 1.5, … integers."""
    if isinstance(variable, IVariable):  # the kernel has no other domains
        return True
    if not variable.is_integer():
        return variable.is_continuous()
    return all(end is None or end % 1 == 0 for end in variable.domain.bounds())


def _operands(item: Any) -> list[Any] | None:
    """Return the operands of an expression, or None for a leaf: a variable, or anything that holds none."""
    if type(item) in expr.native_types or not item.is_potentially_variable() or item.is_variable_type():
        return None
    if not item.is_expression_type():
        raise ValueError(f"{item} ({type(item).__name__}) is not supported here; apply a Pyomo transformation first")
    if isinstance(item, expr.ExternalFunctionExpression):
        if not isinstance(item._fcn, PythonCallbackFunction):
            raise ValueError(f"{item.getname()} is a compiled external function; give it a Python callback")
        return list(item.args[:-1])  # Pyomo appends the function's number
    return list(item.args)


class _Translation:
    """A translation builds the graph of one Pyomo model, and numbers the variables as it meets them."""

    def __init__(self, wrap: Wrap) -> None:
        self.graph, self.wrap = Graph(), wrap
        self.variables: list[Any] = []
        self.broken: list[Row] = []  # a row for each variable that is fixed outside its bounds
        self.predictions: list[Prediction] = []
        self._columns: dict[int, int] = {}
        self._functions: dict[int, Function] = {}
        self._nodes: dict[int, tuple[int, Any]] = {}  # holding the object keeps its id from being reused

    def column(self, variable: Any) -> int:
        """Return the index of a Pyomo variable, which is checked and numbered at its first use."""
        if id(variable) not in self._columns:
            if not variable.is_numeric_type():
                raise InputError(f"{variable.name}: a BooleanVar is not supported here; use a binary Var")
            if isinstance(variable, IVariable) and variable.parent is None:
                raise ValueError("one of its variables is on no block; assign each to the model")
            if not _is_range(variable):
                raise InputError(f"{variable.name}: its domain has gaps; use a range of reals or of integers")
            self._columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._columns[id(variable)]

    def _leaf(self, item: Any) -> int:
        """Return the node of a variable or a constant. A fixed variable is a constant."""
        is_variable = type(item) not in expr.native_types and item.is_variable_type()
        if is_variable and not item.fixed:
            return self.graph.variable(self.column(item))
        value = None if isinstance(item, str) else pyo.value(item, exception=False)
        if value is None:
            raise ValueError(f"{item} has no numeric value; give it one")
        node = self.graph.constant(float(value))
        if is_variable and item.is_numeric_type():
            self._check_fixed(item, node)
        return node

    def _check_fixed(self, variable: Any, node: int) -> None:
        """Add a violated row for a variable fixed outside its bounds, and refuse one fixed outside its domain."""
        value, limits = variable.value, _limits(*variable.bounds)
        if not limits[0] <= value <= limits[1]:
            self.broken.append(Row(f"bounds of {variable.name}", node, *limits))
        elif not _is_range(variable):
            if value not in variable.domain:
                raise InputError(f"{variable.name}: is fixed at {value}, outside its domain; fix it inside")
        elif variable.is_integer() and abs(value - round(value)) > _INTEGRALITY:
            raise InputError(f"{variable.name}: is an integer, but fixed at {value}; round it, or relax its domain")

    def _call(self, external: Any, args: list[int]) -> int:
        """Return the node of a call of an ExternalFunction, whose callback is a predictor or is wrapped once."""
        if isinstance(external._fcn, ImportedOutput):
            model, output = external._fcn
            self.predictions.append(Prediction(model, args))
            return model.nodes(self.graph, args)[output]
        if id(external) not in self._functions:
            # Not through `evaluate`, which takes only plain numbers: autograd could not trace it.
            callback = external._fcn or (lambda *x: external._fgh(list(x), 0, None)[0])
            self._functions[id(external)] = self.wrap(external.name, callback)
        return self.graph.call(self._functions[id(external)], args)

    def _inner(self, item: Any, args: list[int]) -> int:
        """Return the node of a Pyomo operator, given the nodes of its operands."""

        def apply(name: str, *operands: int) -> int:
            return BY_NAME[name].build(self.graph, *operands)

        if item.is_named_expression_type():
            return args[0]
        if isinstance(item, expr.ProductExpression):
            return self.graph.times(*args)
        if isinstance(item, expr.ExternalFunctionExpression):
            return self._call(item._fcn, args)
        if isinstance(item, expr.InequalityExpression):
            return apply("lt" if item.strict else "le", *args)
        if isinstance(item, expr.RangedExpression):
            return apply("and", *(apply("lt" if s else "le", *args[k : k + 2]) for k, s in enumerate(item.strict)))
        if isinstance(item, expr.UnaryFunctionExpression) and item.getname() in BY_NAME:
            return apply(item.getname(), *args)
        for kind, name in CLASSES.items():
            if isinstance(item, kind):
                return apply(name, *args)
        raise ValueError(f"{type(item).__name__} is not supported; state it with Pyomo's arithmetic")

    def node(self, root: Any, owner: Any) -> int:
        """Return the flat node of a Pyomo expression, without recursion. Errors name the component `owner`."""
        stack: list[tuple[Any, list[Any] | None]] = [(root, None)]
        with _blaming(owner):
            while stack:
                item, operands = stack.pop()
                if id(item) in self._nodes:
                    continue
                if operands is not None:
                    self._nodes[id(item)] = self._inner(item, [self._nodes[id(a)][0] for a in operands]), item
                elif (operands := _operands(item)) is None:
                    self._nodes[id(item)] = self._leaf(item), item
                else:
                    stack += [(item, operands), *((a, None) for a in reversed(operands))]
        return self.graph.flat(self._nodes[id(root)][0])

    def pair(self, pair: Any, name: str) -> Row:
        """Return the row of a Complementarity."""
        with _blaming(pair):
            return pair_row(pair, name, self.graph, lambda side: self.node(side, pair))

    def row(self, constraint: Any) -> Row:
        """Return the row of a constraint, or of the Complementarity that it stands for."""
        if stands_for_pair(constraint):
            return self.pair(constraint.parent_block(), constraint.name)
        with _blaming(constraint):
            return Row(constraint.name, self.node(constraint.body, constraint), *_limits(constraint.lb, constraint.ub))

    def sos(self, constraint: Any) -> SOS:
        """Return the set of an SOSConstraint, with its members in the order of their weights."""
        if constraint.level not in (1, 2):
            raise InputError(f"{constraint.name}: is an SOS of level {constraint.level}; use level 1 or 2")
        with _blaming(constraint):
            items = constraint.items() if isinstance(constraint, ISOS) else constraint.get_items()
            members = sorted(((variable, pyo.value(weight)) for variable, weight in items), key=lambda item: item[1])
            columns = tuple(self.column(variable) for variable, _ in members)
        if constraint.level == 2 and len(members) > 2 and len({weight for _, weight in members}) < len(members):
            raise InputError(f"{constraint.name}: equal weights leave its order open; give each member its own")
        for variable, _ in members:
            if variable.fixed:
                self.node(variable, constraint)  # checks its value
        return SOS(constraint.name, constraint.level, columns)


def from_pyomo(model: Any, wrap: Wrap) -> tuple[Problem, list[Any]]:
    """Return the Problem of a Pyomo model, and Pyomo's variable for each of its own.

    `wrap` makes a Function of a named Python callback.
    """
    refuse_unknown(model)
    refuse_sets_by_suffix(model)
    translations: list[_Translation] = []

    def read() -> Problem:
        translations.append(_Translation(wrap))
        return _problem(model, translations[-1])

    return with_steps_as_written(read), translations[-1].variables


def _problem(model: Any, t: _Translation) -> Problem:
    """Translate the model's objective, constraints and sets, and assemble the Problem."""
    objectives = active(model, pyo.Objective)
    if len(objectives) > 1:
        raise InputError(f"{name_of(model)}: has {len(objectives)} active objectives; deactivate all but one")
    objective = t.node(objectives[0].expr, objectives[0]) if objectives else t.graph.constant(0)
    rows = list(map(t.row, active(model, pyo.Constraint)))
    rows += [t.pair(pair, pair.name) for pair in active(model, Complementarity)]
    sos = tuple(map(t.sos, active(model, pyo.SOSConstraint)))
    bounds = np.reshape(list(map(_bounds, t.variables)), (-1, 2))
    return Problem(
        name=name_of(model),
        graph=t.graph,
        names=tuple(v.name for v in t.variables),
        lower=bounds[:, 0].copy(),
        upper=bounds[:, 1].copy(),
        integer=np.array([v.is_integer() for v in t.variables], bool),
        start=np.array([math.nan if v.value is None else v.value for v in t.variables], float),
        rows=(*rows, *t.broken),
        objective=objective,
        maximize=bool(objectives) and not objectives[0].is_minimizing(),
        sos=sos,
        predictions=tuple(t.predictions),
    )
