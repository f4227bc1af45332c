"""Restate products and powers in forms with tighter relaxations. Each new form equals the old where that is defined."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from octagon_cli.arrays import Array
from octagon_cli.model.graph import Graph
from octagon_cli.model.operators import OPERATORS
from octagon_cli.model.problem import Problem
from octagon_cli.presolve.branches import rebuilt
from octagon_cli.presolve.convexity import WHOLE_LINE, Ranges, quotients_by
from octagon_cli.presolve.propagation import Box, Propagator
from octagon_cli.presolve.standard import Standard

Implied = Callable[[int, int, int], float | None]  # the one value of a node, if any, while a binary has a state
MOST_BOXES = 5_000_000  # slots of all the boxes that are kept while products are searched for a switch
MOST_VISITS = 20_000_000  # of propagation, for that search
MOST_FACTORS = 30  # of a product that is searched for a repeated one
MOST_SUMMANDS = 200  # over which a product is distributed


class Simplifier:
    def __init__(self, graph: Graph, ranges: Ranges, binaries: Container[int], implied: Implied) -> None:
        self._graph, self._ranges, self._binaries, self._implied = graph, dict(ranges), binaries, implied
        self._exponents: dict[int, dict[int, float]] = {}

    def _range(self, node: int) -> tuple[float, float]:
        return self._ranges.get(node, WHOLE_LINE)

    def _factors(self, node: int) -> Mapping[int, float]:
        """node = Π base^exponent"""
        return self._exponents.get(node) or {node: 1.0}

    def _note_factors(self, node: int) -> None:
        graph, op = self._graph, self._graph.op[node]
        args, found = graph.args[node], dict[int, float]()
        if op in ("mul", "div"):
            found = self._joined(self._factors(args[0]), self._factors(args[1]), 1 if op == "mul" else -1)
        elif op in ("sqr", "sqrt", "power"):
            c, inner = 2 if op == "sqr" else 0.5 if op == "sqrt" else graph.data[args[1]], self._factors(args[0])
            opens = c % 1 == 0 or all(self._range(base)[0] >= 0 for base in inner)  # (x²)^½ is not x
            found = {base: c * p for base, p in inner.items()} if opens else {args[0]: c}
        if len(found) <= MOST_FACTORS:
            self._exponents[node] = found

    @staticmethod
    def _joined(first: Mapping[int, float], second: Mapping[int, float], sign: int) -> dict[int, float]:
        return {base: first.get(base, 0.0) + sign * second.get(base, 0.0) for base in {**first, **second}}

    def _apply(self, op: str, *args: int) -> int:
        node = self._graph.apply(op, *args)
        self._note_factors(self._graph.factor(node)[1])
        return node

    def _monomial(self, op: str, a: int, b: int) -> int:
        """a·b or a/b, with a repeated factor as one power, x·|x|^c as a signed power, and x·log x as entropy."""
        graph = self._graph
        (p, a), (q, b) = graph.factor(a), graph.factor(b)
        first, second = self._factors(a), self._factors(b)
        exponents = self._joined(first, second, 1 if op == "mul" else -1)
        changed = len(exponents) < len(first) + len(second)
        for base in list(exponents):
            c = exponents[base]  # 0 if it has been merged already
            inner = graph.args[base][0] if graph.op[base] in ("abs", "log") else None
            if inner is not None and exponents.get(inner) == 1 and (c == 1 or (graph.op[base] == "abs" and c > 0)):
                if graph.op[base] == "abs":
                    merged = graph.apply("signpower", inner, graph.constant(c + 1))
                else:
                    merged, p = graph.apply("entropy", inner), -p
                exponents[base] = exponents[inner] = 0.0
                exponents[merged], changed = exponents.get(merged, 0.0) + 1, True
        weight = p * q if op == "mul" else p / q
        if len(exponents) > 2 and all(c < 0 < self._range(base)[0] for base, c in exponents.items()):
            # Convex, and tangents close in far sooner on exp and log, one input at a time, than on the whole.
            node = graph.apply("exp", graph.sum([(c, graph.apply("log", base)) for base, c in exponents.items()]))
            self._exponents[node] = exponents
            return graph.scale(weight, node)
        if not changed:
            return graph.scale(weight, self._apply(op, a, b))
        node = graph.constant(1)
        for base, c in sorted(exponents.items()):
            c = 1.0 if base in self._binaries and c > 0 else c
            node = self._apply("mul", node, self._apply("pow", base, graph.constant(c)))
        return graph.scale(weight, node)

    def _distributes(self, a: int, total: int) -> bool:
        """Whether a·Σ is better relaxed as Σ a·summand."""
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
        return a in parts or (bounded and (len(parts) > 1 or parts[0] in self._binaries))

    def _product(self, a: int, b: int) -> int:
        graph = self._graph
        (p, a), (q, b) = graph.factor(a), graph.factor(b)
        for one, other in ((a, b), (b, a)):
            if graph.op[other] == "div" and graph.args[other][1] == one:
                return graph.scale(p * q, graph.args[other][0])
            if self._distributes(one, other):
                weights, constant = graph.data[other]
                terms = [(w, self._product(one, part)) for w, part in zip(weights, graph.args[other])]
                return graph.scale(p * q, graph.sum([*terms, (constant, one)]))
        return graph.scale(p * q, self._monomial("mul", a, b))

    def _quotient(self, a: int, b: int) -> int:
        """(p·x + q)/(r·x + s) = p/r + (q − s·p/r)/(r·x + s), which has one sign of curvature."""
        graph = self._graph
        (top, q), (bottom, s) = graph.affine(a), graph.affine(b)
        if len(top) != 1 or top.keys() != bottom.keys() or not s:
            return self._monomial("div", a, b)
        ratio = sum(top.values()) / sum(bottom.values())
        return graph.scale(q - s * ratio, graph.apply("pow", b, graph.constant(-1)), ratio)

    def _switched(self, node: int, args: list[int]) -> int | None:
        """z·f is f − c·(1 − z) if the binary z = 0 implies f = c, and c·z if z = 1 does."""
        graph, given = self._graph, self._graph.args[node]
        for k in (0, 1):
            if given[k] in self._binaries:
                if (c := self._implied(given[1 - k], given[k], 0)) is not None:
                    return graph.sum([(1.0, args[1 - k]), (c, given[k])], -c)
                if (c := self._implied(given[1 - k], given[k], 1)) is not None:
                    return graph.scale(c, given[k])
        return None

    def _node(self, node: int, args: list[int]) -> int:
        graph, op = self._graph, self._graph.op[node]
        if op == "var":
            low, high = self._range(node)
            return graph.constant(low) if low == high else node
        if op not in OPERATORS:
            return graph.flat(rebuilt(graph, node, args))
        if OPERATORS[op].jumps:  # which side of a jump a point lies on can depend on the rounding of its argument
            return node
        constants = [graph.op[arg] == "const" for arg in args]
        if op in ("mul", "div") and not any(constants):
            linear = self._switched(node, args) if op == "mul" else None
            return graph.flat((self._product if op == "mul" else self._quotient)(*args) if linear is None else linear)
        if op == "pow" and not any(constants) and self._range(args[0])[0] > 0:
            return graph.apply("exp", graph.apply("mul", args[1], graph.apply("log", args[0])))
        if op == "sqr" and graph.factor(args[0])[1] in self._binaries:
            return graph.flat(graph.scale(graph.factor(args[0])[0], args[0]))
        return graph.flat(self._apply(op, *args))

    def simplify(self, roots: Sequence[int]) -> list[int]:
        graph, image = self._graph, dict[int, int]()
        for node in graph.below(roots):
            new = self._node(node, [image[arg] for arg in graph.args[node]])
            image[node] = node if math.isnan(graph.value_of(new) or 0.0) else new
            self._ranges.setdefault(image[node], self._range(node))
        return [image[root] for root in roots]


def _implications(propagator: Propagator, box: Box) -> Implied:
    slot, sweeps = propagator.tape.slot, propagator.sweeps

    @lru_cache(maxsize=MOST_BOXES // len(slot) + 2)
    def given(binary: int, state: int) -> Array | None:
        ends = box.ends.copy()
        return ends if sweeps.impose(ends, slot[binary], state, state, 3) else None

    def implied(node: int, binary: int, state: int) -> float | None:
        ends = given(binary, state) if sweeps.visits < MOST_VISITS else None
        low, high = (-math.inf, math.inf) if ends is None else ends[:, slot[node]].tolist()
        return low if high - low <= 1e-15 * abs(low) < 1e-9 else None

    return implied


def simplified(standard: Standard) -> Problem:
    """Every feasible point of the standard form is one of this problem, with the same objective."""
    problem, graph, propagator = standard.problem, standard.problem.graph, standard.propagator
    box = standard.tighten(standard.lower, standard.upper) or standard.enclose(standard.lower, standard.upper)
    ranges = propagator.ranges(box)
    binaries = {
        node for k in np.flatnonzero(standard.whole).tolist() if ranges.get(node := graph.variable(k)) == (0, 1)
    }
    simplifier = Simplifier(graph, ranges, binaries, _implications(propagator, box))
    *bodies, objective = simplifier.simplify([*(row.body for row in problem.rows), problem.objective])
    return replace(
        problem, rows=tuple(replace(row, body=body) for row, body in zip(problem.rows, bodies)), objective=objective
    )
