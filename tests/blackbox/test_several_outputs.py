"""A simulation that gives several values where the model takes one is refused, and never cut to its first."""

import numpy as np
import pyomo.environ as pyo
import pytest

import octagon_cli.pyomo
from octagon_cli import InputError, solve
from octagon_cli.blackbox.simulation import Simulation

PYTHON = 'python = "sim.py:f"'


def solved(folder, returned, *rows, function=PYTHON):
    (folder / "sim.py").write_text(f"import numpy as np\ndef f(x): return {returned}\n")
    constraints = "\n".join(f'c{k} = "{row}"' for k, row in enumerate(rows))
    (folder / "study.toml").write_text(
        f"[variables]\nx = {{ lower = 0, upper = 8 }}\n[functions.f]\n{function}\n"
        f'[objective]\nminimize = "x"\n[constraints]\n{constraints}\n'
    )
    return solve(folder / "study.toml", max_evaluations=20)


@pytest.mark.parametrize(
    ("returned", "function"),
    [
        ("[1 - x, 3 - x]", PYTHON),
        ("np.array([[1 - x], [3 - x]])", PYTHON),
        ("(1 - x,) if x > 3.5 else (1 - x, 3 - x)", PYTHON),
        ("1 - x, 3 - x", PYTHON + '\noutputs = ["margin"]'),
        ("np.array([1 - x, 3 - x])", PYTHON + "\nvectorised = true"),
        ("0", """command = ["awk", "{ print 1 - $1, 3 - $1 }"]"""),
        ("0", """command = ["awk", "{ print 17; print 3 - $1 }"]"""),
    ],
)
def test_a_study_must_choose_among_several(tmp_path, returned, function):
    with pytest.raises(InputError, match=r"gave 2 values, .* f\(\.\.\.\)\[0\]"):
        solved(tmp_path, returned, "f(x) <= 0", function=function)


def test_an_objective_takes_the_first_output_and_says_so(tmp_path):
    solved(tmp_path, "(x - 3) ** 2, x")
    study = tmp_path / "study.toml"
    study.write_text(study.read_text().replace('minimize = "x"', 'minimize = "f(x)"'))
    result = solve(study, max_evaluations=20)
    assert result.objective == pytest.approx(0, abs=1e-4) and "after the first were ignored" in str(result.functions)


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        ("np.array([[1 - x, 3 - x]])", r"array of shape \(2,\)"),
        ("[[1 - x, 3 - x]]", "a list as one output"),
        ("(k - x for k in (1, 3))", "a generator as one output"),
        ("{1 - x, 3 - x}", "a set as one output"),
        ("{'a': 1 - x, 'b': 3 - x}", r"outputs = \['a', 'b'\]"),
        ("type('Frame', (), {'ndim': 2, 'columns': [0], '__iter__': lambda _: iter([0])})()", "a data frame"),
        ("[]", "0 of the 1 outputs"),
    ],
)
def test_other_shapes_fail_with_their_cause(tmp_path, returned, cause):
    with pytest.raises(InputError, match=cause):
        solved(tmp_path, returned, "f(x) <= 0")


@pytest.mark.parametrize(
    ("returned", "rows", "remark"),
    [
        ("np.array([3 - x])", ["f(x) <= 0"], ""),
        ("np.array([[3 - x]])", ["f(x) <= 0"], ""),
        ("1 - x, 3 - x", ["f(x) <= 0", "f(x)[1] <= 0"], ""),
        ("1 - x, 3 - x", ["f(x)[1] <= 0", "f(x) <= 0"], ""),
        ("3 - x, 99.0", ["f(x)[0] <= 0"], "Its runs gave 2 outputs; those after the first were ignored."),
        ("[3 - x] + [9.0] * (1 + int(x > 3.5))", ["f(x)[0] <= 0"], "Its runs gave from 2 to 3 outputs"),
    ],
)
def test_one_value_or_a_choice_is_taken(tmp_path, returned, rows, remark):
    result = solved(tmp_path, returned, *rows)
    summary = " ".join(result.functions[0]["summary"])
    assert result.objective == pytest.approx(3, abs=1e-4)
    assert remark in summary and ("ignored" in summary) == bool(remark)


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_masked_output_is_a_failure(vectorised):
    f = Simulation.from_callable("f", np.ma.sqrt, vectorised)
    np.testing.assert_array_equal(f.values(np.array([[-1.0], [4.0]])), [[np.nan], [2]])


@pytest.mark.parametrize("pack", [list, tuple, np.array])
def test_a_pyomo_callback_gives_one_number(pack):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 8))
    m.margins = pyo.ExternalFunction(lambda x: pack([1 - x, 3 - x]))
    m.safe, m.cost = pyo.Constraint(expr=m.margins(m.x) <= 0), pyo.Objective(expr=m.x)
    with pytest.raises(octagon_cli.InputError, match=r"margins\(4\) gave 2 values, .* ExternalFunction for each"):
        pyo.SolverFactory("octagon").solve(m, max_evaluations=20)
