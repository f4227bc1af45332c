"""Multiply a polynomial objective out into monomials of binaries."""

from typing import NamedTuple

from octagon_cli.presolve.interval_form import ULP
from octagon_cli.presolve.standard import Standard

MOST_MONOMIALS = 500_000


class Multilinear(NamedTuple):
    """A function is within the error of Σ weight·Π z[k] wherever each z is 0 or 1. Neither exceeds the size."""

    weights: dict[frozenset[int], float]
    size: float
    error: float


def _sum(weights: tuple[float, ...], constant: float, parts: list[Multilinear]) -> Multilinear:
    total = {frozenset[int](): constant} if constant else {}
    for weight, part in zip(weights, parts):
        for key, w in part.weights.items():
            total[key] = total.get(key, 0.0) + weight * w
    size = abs(constant) + sum(abs(weight) * part.size for weight, part in zip(weights, parts))
    rounding = (len(parts) + 2) * ULP * size + 1e-290
    inherited = sum(abs(weight) * part.error for weight, part in zip(weights, parts))
    return Multilinear(total, size + rounding, inherited + rounding)


def _product(a: Multilinear, b: Multilinear) -> Multilinear:
    total: dict[frozenset[int], float] = {}
    for first, p in a.weights.items():
        for second, q in b.weights.items():
            total[first | second] = total.get(first | second, 0.0) + p * q  # z² = z
    rounding = (len(a.weights) * len(b.weights) + 2) * ULP * a.size * b.size + 1e-290
    return Multilinear(total, a.size * b.size + rounding, a.error * b.size + a.size * b.error + rounding)


def multilinear(standard: Standard) -> Multilinear | None:
    """Return the objective with each variable at lower + z·(upper − lower).

    Return None if it is no polynomial, or has too many monomials.
    """
    graph, root, known, count = standard.problem.graph, standard.exact_objective, dict[int, Multilinear](), 0
    for node in graph.below([root]):
        op, data, parts = graph.op[node], graph.data[node], [known[arg] for arg in graph.args[node]]
        if op == "var":
            low, high = float(standard.lower[data]), float(standard.upper[data])
            z = [Multilinear({frozenset([data]): 1.0}, 1.0, 0.0)] if low < high else []
            known[node] = _sum((high - low,), low, z)
        elif op == "const":
            known[node] = _sum((), data, [])
        elif op == "sum":
            known[node] = _sum(data[0], data[1], parts)
        elif op == "div" and not graph.is_partial(node):
            known[node] = _sum((1 / graph.data[graph.args[node][1]],), 0.0, parts[:1])
        elif op in ("mul", "sqr") and count + len(parts[0].weights) * len(parts[-1].weights) < MOST_MONOMIALS:
            known[node] = _product(parts[0], parts[-1])
        else:
            return None
        if (count := count + len(known[node].weights) * (op != "var")) > 2 * MOST_MONOMIALS:
            return None
    return known[root]
