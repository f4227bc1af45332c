"""Restate products and powers in forms with tighter relaxations. Each new form equals the old where that is defined.

Coefficients are computed as intervals. A row or an argument whose rounding error could matter is left as it was.
"""

import math
from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from octagon_cli import tuning
from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.convexity import Ranges, exponent_of, quotients_by
from octagon_cli.presolve.interval_form import (
    MINUS_ONE,
    NEGLIGIBLE,
    ONE,
    WHOLE_LINE,
    Enclosures,
    IntervalForm,
    Range,
    magnitude,
    minus,
    over,
    plus,
    point,
    relaxed_row,
    times,
    underestimate,
)
from octagon_cli.presolve.propagation import Box, Propagator
from octagon_cli.presolve.standard import Standard
from octagon_cli.presolve.terms import Sides
from octagon_cli.relax.logarithms import Exponents, logarithmic_mean
from octagon_cli.relax.quadratics import complete_squares

Implied = Callable[[int, int, int], float | None]  # the one value of a node, if any, while a binary has a state
MOST_BOXES = 5_000_000  # limits the slots of all boxes that are kept while products are searched for a switch
MOST_VISITS = 20_000_000  # limits the propagation that is spent on searching products for a switch
MOST_FACTORS = 30  # in a product that is searched for a repeated factor
MOST_SUMMANDS = 200  # in a sum over which a product is distributed
LARGEST_LOGARITHM = 750  # no positive double has a larger |log x|
OF_NATURAL_LOGARITHM = {"log10": 1 / math.log(10), "log2": 1 / math.log(2)}


def _exponent(c: float) -> int | Fraction:
    """Return an exponent as an exact number."""
    return Fraction(c) if c % 1 else int(c)


def _rounding_of(exponents: Exponents) -> Range:
    """Return the factor by which a product can change when its exponents are rounded: x^δ ≈ 1 + δ·log x."""
    error = sum(abs(c - Fraction(float(c))) for c in exponents.values() if isinstance(c, Fraction))
    return plus(ONE, times(point(float(error)), (-LARGEST_LOGARITHM, LARGEST_LOGARITHM))) if error else ONE


class Simplifier:
    """A simplifier restates nodes from the variables upwards, each as an interval form over simpler terms."""

    def __init__(self, graph: Graph, ranges: Ranges, binaries: Container[int], implied: Implied) -> None:
        self._graph, self._binaries, self._implied = graph, binaries, implied
        self.ranges = Enclosures(graph, ranges)
        self._exponents: dict[int, Exponents] = {}
        self._forms: dict[int, IntervalForm] = {}  # of the nodes that were restated
        self._pairs = Counter[frozenset[int]]()  # how many products of shifted multiples two variables have

    def _range(self, node: int) -> Range:
        return self.ranges.get(node, WHOLE_LINE)

    def _factors(self, node: int) -> Exponents:
        """Return the exponent of each base in node = Π base^exponent."""
        return self._exponents.get(node) or {node: 1}

    def _note_factors(self, node: int) -> None:
        """Record the bases and exponents of a product, a quotient or a power."""
        graph, op = self._graph, self._graph.op[node]
        args, found = graph.args[node], Exponents()
        if op in ("mul", "div"):
            found = self._joined(self._factors(args[0]), self._factors(args[1]), 1 if op == "mul" else -1)
        elif op in ("sqr", "sqrt", "power"):
            c = _exponent(exponent_of(graph, node))
            inner = self._factors(args[0])
            opens = c % 1 == 0 or all(self._range(base)[0] >= 0 for base in inner)  # (x²)^½ is not x
            found = {base: c * p for base, p in inner.items()} if opens else {args[0]: c}
        if len(found) <= MOST_FACTORS:
            self._exponents[node] = found

    @staticmethod
    def _joined(first: Exponents, second: Exponents, sign: int) -> Exponents:
        """Return the exponents of the product (sign 1) or the quotient (sign −1) of two monomials."""
        return {base: first.get(base, 0) + sign * second.get(base, 0) for base in {**first, **second}}

    def _apply(self, op: str, *args: int) -> int:
        node = self._graph.apply(op, *args)
        self._note_factors(self._graph.factor(node)[1])
        return node

    def _monomial(self, op: str, a: int, b: int) -> IntervalForm:
        """Restate a·b or a/b: a repeated factor as one power, x·|x|^c as a signed power, and x·log x as entropy.

        A difference over the logarithm of the ratio becomes a logarithmic mean.
        """
        graph = self._graph
        (p, a), (q, b) = graph.factor(a), graph.factor(b)
        first, second = self._factors(a), self._factors(b)
        exponents = self._joined(first, second, 1 if op == "mul" else -1)
        changed = len(exponents) < len(first) + len(second)
        weight = (times if op == "mul" else over)(point(p), point(q))
        for base in list(exponents):
            c = exponents[base]  # 0 if it has been merged already
            inner = graph.args[base][0] if graph.op[base] in ("abs", "log") else None
            if inner is not None and exponents.get(inner) == 1 and (c == 1 or (graph.op[base] == "abs" and c > 0)):
                if graph.op[base] == "abs":
                    merged = graph.apply("signpower", inner, graph.constant(float(c + 1)))
                    weight = times(weight, _rounding_of({inner: c + 1}))
                else:
                    merged, weight = graph.apply("entropy", inner), times(weight, MINUS_ONE)
                exponents[base] = exponents[inner] = 0
                exponents[merged], changed = exponents.get(merged, 0) + 1, True
        if mean := logarithmic_mean(graph, exponents, self.ranges):
            exponents, weight, changed = mean[0], times(weight, mean[1]), True
        rounded = times(weight, _rounding_of(exponents))
        if len(exponents) > 2 and all(c < 0 < self._range(base)[0] for base, c in exponents.items()):
            # Convex, and tangents close in far sooner on exp and log, one input at a time, than on the whole.
            logarithms = [(float(c), graph.apply("log", base)) for base, c in exponents.items()]
            node = graph.apply("exp", graph.sum(logarithms))
            self._exponents[node] = {base: _exponent(float(c)) for base, c in exponents.items()}
            return IntervalForm.of(graph, node, rounded)
        if not changed:
            return IntervalForm.of(graph, self._apply(op, a, b), weight)
        node = graph.constant(1)
        for base, c in sorted(exponents.items()):
            if c:
                power = base if base in self._binaries and c > 0 else self._apply("pow", base, graph.constant(float(c)))
                p, power = graph.factor(power)
                node, rounded = self._apply("mul", node, power), times(rounded, point(p))
        return IntervalForm.of(graph, node, rounded)

    def _distributes(self, a: int, total: int) -> bool:
        """Tell whether a·Σ is better relaxed as Σ a·summand."""
        graph = self._graph
        if graph.op[total] != "sum" or len(graph.args[total]) > MOST_SUMMANDS:
            return False
        parts = graph.args[total]
        if any(graph.op[part] == "log" and graph.args[part] == (a,) for part in parts):
            return True
        if self._range(a)[0] >= 0 and any(graph.op[part] != "var" for part in parts) and quotients_by(graph, total, a):
            return True
        if graph.op[a] != "var" or any(graph.op[part] != "var" for part in parts):
            return False
        bounded = all(math.isfinite(end) for node in (a, *parts) for end in self._range(node))
        shared = self._pairs[frozenset((a, parts[0]))] > 1  # the products then get one column
        return a in parts or (bounded and (len(parts) > 1 or parts[0] in self._binaries or shared))

    def _product(self, a: int, b: int) -> IntervalForm:
        """Restate a·b, cancelling a divisor or distributing over a sum where that relaxes better."""
        graph = self._graph
        (p, a), (q, b) = graph.factor(a), graph.factor(b)
        weight = times(point(p), point(q))
        for one, other in ((a, b), (b, a)):
            if graph.op[other] == "div" and graph.args[other][1] == one:
                return IntervalForm.of(graph, graph.args[other][0], weight)
            if self._distributes(one, other):
                weights, constant = graph.data[other]
                total = IntervalForm.of(graph, one, point(constant)) if constant else IntervalForm()
                for w, part in zip(weights, graph.args[other]):
                    total.add(self._product(one, part), point(w))
                return total.scaled(weight)
        return self._monomial("mul", a, b).scaled(weight)

    def _quotient(self, a: int, b: int) -> IntervalForm:
        """Restate a/b.

        In particular (p·x + q)/(r·x + s) becomes p/r + (q − s·p/r)/(r·x + s), which has one sign of curvature.
        """
        graph = self._graph
        (top, q), (bottom, s) = graph.affine(a), graph.affine(b)
        if len(top) != 1 or top.keys() != bottom.keys() or not s:
            return self._monomial("div", a, b)
        ratio = over(point(*top.values()), point(*bottom.values()))
        reciprocal = graph.apply("pow", b, graph.constant(-1))
        return IntervalForm([(reciprocal, minus(point(q), times(point(s), ratio)))], ratio)

    def _switched(self, node: int) -> IntervalForm | None:
        """Restate a product z·f in which the binary z fixes f, or return None.

        It is f − c·(1 − z) if z = 0 implies f = c, and c·z if z = 1 does.
        """
        args = self._graph.args[node]
        for z, f in (args, args[::-1]):
            if z in self._binaries:
                if (c := self._implied(f, z, 0)) is not None:
                    return IntervalForm([(z, point(c))], point(-c)).add(self._form(f))
                if (c := self._implied(f, z, 1)) is not None:
                    return IntervalForm([(z, point(c))])
        return None

    def _form(self, node: int) -> IntervalForm:
        return self._forms.get(node) or IntervalForm.of(self._graph, node)

    def _argument(self, node: int) -> int:
        """Return a node that equals the given one exactly: its restatement if nothing in that was rounded."""
        image = self._forms[node].exact_node(self._graph) if node in self._forms else None
        if image is None:
            return node
        self.ranges.setdefault(image, self._range(node))
        return image

    def _factor(self, node: int) -> tuple[Range, int | None]:
        """Split an argument of a product into an interval and an exact node, which is None for a constant."""
        form = self._forms.get(node)
        if form and not form.weights:
            return form.constant, None
        if form and len(form.weights) == 1 and form.constant == (0, 0):
            ((term, weight),) = form.weights.items()
            return weight, term
        value = self._graph.value_of(node)
        return (ONE, self._argument(node)) if value is None else (point(value), None)

    def _product_or_quotient(self, node: int) -> IntervalForm | None:
        """Restate a product or a quotient from its restated arguments, or return None where it stays as it is."""
        graph, op = self._graph, self._graph.op[node]
        (p, a), (q, b) = map(self._factor, graph.args[node])
        if op == "div" and q[0] <= 0 <= q[1]:
            return None
        weight, operands = (times if op == "mul" else over)(p, q), [arg for arg in (a, b) if arg is not None]
        if any(graph.flat(arg) != arg or graph.op[arg] == "const" for arg in operands):
            return None
        if a is not None and b is not None:
            linear = self._switched(node) if op == "mul" else None
            return linear or (self._product if op == "mul" else self._quotient)(a, b).scaled(weight)
        if op == "div" and b is not None:
            return IntervalForm.of(graph, self._apply("pow", b, graph.constant(-1)), weight)
        return IntervalForm.of(graph, operands[0], weight) if operands else IntervalForm((), weight)

    def _function(self, node: int) -> IntervalForm | None:
        """Restate any other operator from its restated arguments, or return None where it stays as it is."""
        graph, op = self._graph, self._graph.op[node]
        args = [self._argument(arg) for arg in graph.args[node]]
        constants = [graph.op[arg] == "const" for arg in args]
        if all(constants):
            low, high = OPERATORS[op].enclosure([point(graph.data[arg]) for arg in args])
            return IntervalForm((), (low, high)) if 0 <= high - low < math.inf else None
        if any(graph.flat(arg) != arg for arg in args):  # `apply` would round them
            return IntervalForm.of(graph, graph.with_arguments(node, args)) if op == "if" else None
        if op in OF_NATURAL_LOGARITHM:
            weight = times(point(OF_NATURAL_LOGARITHM[op]), (1 - 1e-15, 1 + 1e-15))
            return IntervalForm.of(graph, self._apply("log", *args), weight)
        if op == "pow" and not any(constants) and self._range(args[0])[0] > 0:
            return IntervalForm.of(graph, graph.apply("exp", graph.apply("mul", args[1], graph.apply("log", args[0]))))
        if op == "sqr" and graph.factor(args[0])[1] in self._binaries:
            return IntervalForm.of(graph, args[0], point(graph.factor(args[0])[0]))
        return IntervalForm.of(graph, self._apply(op, *args))

    def _unfolded(self, node: int) -> IntervalForm | None:
        """Restate a trained model of variables, or of their sums, as its formula. Return None for other arguments."""
        graph, sizes = self._graph, []
        for arg in graph.args[node]:
            weights, constant = graph.affine(arg)
            if graph.flat(arg) != arg or any(graph.op[term] != "var" for term in weights):
                return None
            if any(magnitude(self._range(term)) > tuning.FARTHEST_UNFOLDED for term in weights):
                return None
            sizes.append(abs(constant) + sum(abs(w) * magnitude(self._range(term)) for term, w in weights.items()))
        formula, error = graph.data[node][0].formula(graph, list(graph.args[node]), np.array(sizes))
        return (
            IntervalForm.of(graph, formula).add(IntervalForm((), (-error, error)), ONE) if error < NEGLIGIBLE else None
        )

    def _restated(self, node: int) -> IntervalForm | None:
        """Return the node as a form over simplified terms, or None where it stays as it is."""
        graph, op, args = self._graph, self._graph.op[node], self._graph.args[node]
        if op == "var":
            low, high = self._range(node)
            return IntervalForm((), point(low)) if low == high else None
        if op == "sum":
            if not any(arg in self._forms or graph.op[arg] in ("sum", "const") for arg in args):
                return None
            total = IntervalForm((), point(graph.data[node][1]))
            for weight, arg in zip(graph.data[node][0], args):
                total.add(self._form(arg), point(weight))
            return total
        if op == "call" and graph.data[node][0].unfolds:
            return self._unfolded(node)
        if op not in OPERATORS or any(math.isnan(graph.value_of(arg) or 0.0) for arg in args):
            return None
        return self._product_or_quotient(node) if op in ("mul", "div") else self._function(node)

    def simplify(self, roots: Sequence[int]) -> Mapping[int, IntervalForm]:
        """Return the form of each node below the roots that has been restated."""
        graph = self._graph
        # Which side of a jump a point lies on can depend on the rounding of its argument, so steps stay as they are.
        steps = {node for node in graph.below(roots) if graph.is_step(node)}
        nodes = graph.below(roots, steps)
        for factors in (graph.args[node] for node in nodes if graph.op[node] == "mul"):
            if all(graph.op[f] == "var" or (graph.op[f] == "sum" and len(graph.args[f]) == 1) for f in factors):
                self._pairs[frozenset((graph.args[f] or (f,))[0] for f in factors)] += 1
        for node in nodes:
            form = None if node in steps else self._restated(node)
            if form and not (form.weights == {node: ONE} and form.constant == (0, 0)):
                self._forms[node] = form
        return self._forms


def _implications(propagator: Propagator, box: Box) -> Implied:
    """Return a function that finds, by probing, the one value that a node has while a binary has a given state."""
    slot, sweeps = propagator.tape.slot, propagator.sweeps

    @lru_cache(maxsize=MOST_BOXES // len(slot) + 2)
    def given(binary: int, state: int) -> Array | None:
        ends = box.ends.copy()
        return ends if sweeps.impose(ends, slot[binary], state, state, 3) else None

    def implied(node: int, binary: int, state: int) -> float | None:
        ends = given(binary, state) if sweeps.visits < MOST_VISITS and node in slot else None
        low, high = WHOLE_LINE if ends is None else ends[:, slot[node]].tolist()
        return low if low == high and abs(low) < 1e6 else None

    return implied


def _lowered(graph: Graph, form: IntervalForm, ranges: Enclosures) -> int | None:
    """Return a flat node that is nowhere above the form, or None. A square may absorb a free variable's rounding."""
    if (lowered := underestimate(graph, form, ranges)) is not None:
        return lowered
    form = form.scaled(ONE)
    squares = [node for node in form.weights if graph.op[node] == "sqr" and graph.op[graph.args[node][0]] == "var"]
    complete_squares(graph, form, squares, ranges)
    return underestimate(graph, form, ranges)


def simplified(standard: Standard, objective: int, sides: Sequence[Sides] | None = None) -> Problem:
    """Return a problem that keeps every feasible point of the standard form, and whose objective is at most the given.

    `sides` tells for each row whether its upper and its lower side can bind. Without it, each finite side can.
    """
    problem, graph, propagator = standard.problem, standard.problem.graph, standard.propagator
    box = standard.tighten(standard.lower, standard.upper) or standard.enclose(standard.lower, standard.upper)
    ranges = propagator.ranges(box)
    binaries = {
        node for k in np.flatnonzero(standard.integral).tolist() if ranges.get(node := graph.variable(k)) == (0, 1)
    }
    simplifier = Simplifier(graph, ranges, binaries, _implications(propagator, box))
    forms, rows = simplifier.simplify([*(row.body for row in problem.rows), objective]), list(problem.rows)
    sides = sides or [(row.upper < math.inf, row.lower > -math.inf) for row in rows]
    for i, (row, body) in enumerate(zip(problem.rows, standard.bodies)):
        if row.body in forms and (new := relaxed_row(graph, row, forms[row.body], simplifier.ranges, sides[i])):
            # A linear equality is worth more to the products of rows than its fixed variables' removal is.
            rows[i] = row if standard.is_linear(body) and row.lower == row.upper and new.lower < new.upper else new
    lowered = _lowered(graph, forms[objective], simplifier.ranges) if objective in forms else None
    return replace(problem, rows=tuple(rows), objective=objective if lowered is None else lowered)
