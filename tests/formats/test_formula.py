import math
import random

import numpy as np
import pytest

from octagon_cli.formats import expressions
from octagon_cli.formats.formula import FormulaError, parse_formula, parse_relation
from octagon_cli.model.graph import Graph
from octagon_cli.model.tape import Tape

POINT = {"x": 3.0, "y": -2.0, "unit[1].flow[2,a]": 5.0, "odd name": 7.0, "débit": 11.0}


def parsed(parse, text, functions=None):
    graph = Graph()
    return graph, parse(text, graph, {name: graph.variable(k) for k, name in enumerate(POINT)}, functions or {})


def at_point(graph, node):
    return Tape(graph, [node]).at(np.array(list(POINT.values())))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("2**3**2", 512),
        ("2^-1*x", 1.5),
        ("x - y - 1", 4),
        ("x/y/2", -0.75),
        ("x*-y + +1", 7),
        ("1.e1 + .5 + 2E-1", 10.7),
        ("cos(pi)", -1),
        ("not x < y and y < 0", 1),
        ("x == 3 or x == 4 and y == 0", 1),
        ("unit[1].flow[2, a] + 'odd name' * \"x\" + débit", 37),
        ("x\n\t+ 1", 4),
    ],
)
def test_formula_has_its_usual_meaning(text, expected):
    assert at_point(*parsed(parse_formula, text)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x + 1 <= 10", (4, -math.inf, 10)),
        ("10 <= x", (3, 10, math.inf)),
        ("x >= y", (5, 0, math.inf)),
        ("x*y == 2*3", (-6, 6, 6)),
        ("-1 <= x <= 2", (3, -1, 2)),
        ("2 >= x >= -1", (3, -1, 2)),
        ("x <= 1 or y <= 1", (1, 1, math.inf)),
        ("y", (-2, 1, math.inf)),
    ],
)
def test_relation_keeps_a_constant_side_as_its_bound(text, expected):
    graph, (body, lower, upper) = parsed(parse_relation, text)
    assert (at_point(graph, body), lower, upper) == expected


def test_a_function_is_told_its_output():
    calls = []
    parsed(parse_formula, "f(x, y) + f(y)[1] * f(x).drag", {"f": lambda *call: calls.append(call) or 0})
    assert calls == [([0, 1], None), ([1], 1), ([0], "drag")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("debit + 1", "unknown name 'debit'; did you mean 'débit'"),
        ("sqroot(x)", "unknown function 'sqroot'; did you mean 'sqrt'"),
        ("x(y + 1)", r"put a '\*'"),
        ("exp + 1", "exp is a function"),
        ("exp(x, y)", "takes 1 argument"),
        ("2x", "where an operator should be"),
        ("x + * y", "where a number or a name should be"),
        ("(x", "never closed"),
        ("x)", "closes nothing"),
        ("x <=", "ends where"),
        ("x = 1", "write '=='"),
        ("x < 1", "cannot be strict"),
        ("y <= x <= 1", "a number at each end"),
        ("ifthen(0 < x < 1, 1, 0)", "cannot be chained"),
        ("x <= 1e999", "too large"),
        ("x <= log(0)", "undefined"),
        ("__import__('os')", "unknown function"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(FormulaError, match=message):
        parsed(parse_relation, text)


def test_nesting_has_a_limit(monkeypatch):
    monkeypatch.setattr(expressions, "MAX_DEPTH", 50)
    with pytest.raises(FormulaError, match="limit of 50"):
        parsed(parse_formula, "(" * 60 + "x" + ")" * 60)


def test_any_tokens_give_a_formula_or_a_refusal():
    words = [*"xy12+-*/^(),.'[]²", "<=", "==", "max(", "round(", "if(", " not ", " and ", "[0]", ".a", "1e308", "0"]
    generator, read = random.Random(0), 0
    for _ in range(5000):
        try:
            at_point(*parsed(parse_formula, "".join(generator.choices(words, k=generator.randint(1, 7)))))
            read += 1
        except FormulaError as error:
            assert "; " in str(error)
    assert read > 100
