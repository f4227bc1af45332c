"""Find whether a model is the same with every binary complemented, as a maximum cut is."""

from collections import Counter, defaultdict
from fractions import Fraction

from octagon_cli.presolve.interval_form import IntervalForm
from octagon_cli.presolve.standard import Standard


def complemented_binary(standard: Standard) -> int | None:
    """Return a binary that may be set to 1, or None unless the model is a quadratic of binaries with f(x) = f(1 − x).

    That holds if in s = 2·x − 1 no linear term is left. The binary is the one with the most products.
    """
    problem, graph = standard.problem, standard.problem.graph
    slopes, products = defaultdict[int, Fraction](Fraction), Counter[int]()
    for node, (low, high) in IntervalForm.of(graph, standard.exact_objective).weights.items():
        factors = graph.args[node] if graph.op[node] == "mul" else (node,)
        if problem.rows or low != high or any(graph.op[factor] != "var" for factor in factors):
            return None
        for k in (graph.data[factor] for factor in factors):
            slopes[k] += Fraction(low) / len(factors)
            products[k] += 1
    binary = all(problem.integer[k] and (problem.lower[k], problem.upper[k]) == (0, 1) for k in slopes)
    return max(products, key=products.__getitem__) if products and binary and not any(slopes.values()) else None
