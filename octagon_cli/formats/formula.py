"""Parse the formulas of a study file into the graph. They are never run as code."""

import math
import re
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

from octagon_cli.formats.expressions import AND, COMPARISON, INFIX, NUMBER, FormulaError, Parser, UserFunction, bounded
from octagon_cli.model.composites import BY_GMS_NAME, BY_NAME
from octagon_cli.model.graph import Graph

__all__ = ["FormulaError", "parse_formula", "parse_relation"]

_WORD = r"[^\W\d]\w*"
# A name may go on as those of Pyomo do, such as unit[1].flow[2,a]; any other name needs quotes.
_TOKEN = re.compile(
    rf"""{NUMBER}|{_WORD}(?:\[[^\[\]]*\]|\.{_WORD})*|'[^']*'|"[^"]*"|\.{_WORD}|\[ *[0-9]{{1,9}} *\]|\*\*|[<>=!]=|\S"""
)
_INFIX = INFIX | {"^": INFIX["**"], "==": (COMPARISON, "eq"), "!=": (COMPARISON, "ne")}
_BUILT_IN = BY_NAME | BY_GMS_NAME | {f"arc{name}h": BY_NAME[f"a{name}h"] for name in ("sin", "cos", "tan")}


def _prepare(
    text: str, graph: Graph, variables: Mapping[str, int], functions: Mapping[str, UserFunction]
) -> tuple[Parser, list[str]]:
    """Split a formula into tokens, and return a parser that knows its names, with those tokens."""
    tokens = _TOKEN.findall(text)
    if not tokens:
        raise FormulaError("the formula is empty; write one, such as x + 2*y")
    if "=" in tokens:
        raise FormulaError("'=' is not an operator; write '==' for an equality")
    extra = {"pi": graph.constant(math.pi)} if "pi" in tokens else {}
    for token in tokens:
        name = token[1:-1] if token[0] in "'\"" else token.replace(" ", "")
        if name != token and name in variables:
            extra[token] = variables[name]
    layers: list[Any] = [variables, extra]
    return Parser(graph, ChainMap(*layers), _BUILT_IN, _INFIX, True, functions), tokens


def parse_formula(text: str, graph: Graph, variables: Mapping[str, int], functions: Mapping[str, UserFunction]) -> int:
    """Parse a formula and return its flat node. `variables` gives the node of each name.

    A function is passed the nodes of its arguments, and the output that `f(x)[0]` or `f(x).name` chooses, or None.
    """
    parser, tokens = _prepare(text, graph, variables, functions)
    return graph.flat(parser.parse(tokens, 0, len(tokens)))


def _relations(tokens: list[str]) -> list[int]:
    """Return the positions of the comparisons outside brackets, or none if the formula is a logical one."""
    depth, found = 0, []
    for k, token in enumerate(tokens):
        depth += (token == "(") - (token == ")")
        if depth == 0 and (token in ("not", "!=") or (token in _INFIX and _INFIX[token][0] <= AND)):
            return []
        if depth == 0 and token in ("<", "<=", "==", ">=", ">"):
            found.append(k)
    return found


def parse_relation(
    text: str, graph: Graph, variables: Mapping[str, int], functions: Mapping[str, UserFunction]
) -> tuple[int, float, float]:
    """Parse `a <= b`, `a >= b`, `a == b` or `1 <= a <= 2` into (body, lower, upper).

    Any other formula must be true, and so gets the lower bound 1.
    """
    parser, tokens = _prepare(text, graph, variables, functions)
    cuts = _relations(tokens)
    signs = [tokens[k] for k in cuts]
    if "<" in signs or ">" in signs:
        raise FormulaError("a constraint cannot be strict; write '<=' or '>=', with a margin if you need one")
    sides = [graph.flat(parser.parse(tokens, a + 1, b)) for a, b in zip([-1, *cuts], [*cuts, len(tokens)])]
    if any(math.isnan(graph.value_of(side) or 0) for side in sides):
        raise FormulaError("a constant in it is undefined, as 1/0 and log(0) are; correct the formula")
    if not signs:
        return sides[0], 1.0, math.inf
    if len(signs) == 1:
        return bounded(graph, sides[0], signs[0], sides[1])
    first, last = graph.value_of(sides[0]), graph.value_of(sides[-1])
    if signs not in (["<=", "<="], [">=", ">="]) or first is None or last is None:
        raise FormulaError("a range needs a number at each end, as in 1 <= x + y <= 2; write separate constraints")
    return (sides[1], first, last) if signs[0] == "<=" else (sides[1], last, first)
