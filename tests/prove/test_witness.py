"""The witness passes a sound proof, and names the first step of a broken one."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from stating import model

from octagon_cli import InputError, solve
from octagon_cli.presolve import standard
from octagon_cli.prove import bounding, root
from octagon_cli.relax import cuts

HILLS = model("min sin(3*x)*y + sqr(x - y)/4", ["x*y >= 0.5", "x + y + k <= 6"], "k", x=(0, 4), y=(0, 4), k=(1, 3))


@pytest.fixture
def witness(tmp_path):
    def write(variables):
        (tmp_path / "point.json").write_text(json.dumps({"format_version": 1, "variables": variables}))
        return str(tmp_path / "point.json")

    return write


def test_a_sound_proof_keeps_the_optimum_and_any_other_point(witness):
    best = solve(HILLS)
    for point in (best.variables, {"x": 1, "y": 2, "k": 2}):
        result = solve(HILLS, witness=witness(point))
        assert (result.status, result.objective) == ("optimal", pytest.approx(best.objective, rel=2e-5))


def false_cut(fork_patch):
    def table(*parts):
        return cuts.cut_table(*parts) | {"a false cut": lambda rows, *_: rows.add({0: 1.0}, upper=0.7)}

    fork_patch.setattr(bounding, "cut_table", table)


def false_presolve(fork_patch):
    fork_patch.setattr(standard, "outer_bounds", lambda problem: (problem.lower + [1.5, 0, 0], problem.upper.copy()))


def false_lifting(fork_patch):
    real = root.factorable_form
    fork_patch.setattr(root, "factorable_form", lambda standard: replace(real(standard), constant=100.0))


def false_tightening(fork_patch):
    fork_patch.setattr(bounding, "extremes", lambda *_: iter([(0, 1.5, math.inf)]))


def false_reduced_costs(fork_patch):
    fork_patch.setattr(bounding, "reduced_cost_box", lambda box, *_: np.array([box[1], box[1]]))


@pytest.mark.parametrize(
    ("fault", "step"),
    [
        (false_cut, "a false cut"),
        (false_presolve, "presolve"),
        (false_lifting, "lifting"),
        (false_tightening, "tightening by LP"),
        (false_reduced_costs, "reduced costs"),
    ],
)
def test_the_step_that_cuts_it_off_is_named(fault, step, witness, fork_patch):
    fault(fork_patch)
    result = solve(HILLS, witness=witness({"x": 1, "y": 2, "k": 2}), start={"x": 2, "y": 1, "k": 1})
    assert (result.stop_reason, result.dual_bound) == ("failed", None)
    assert f"The witness was cut off by {step}:" in result.notes[0]


@pytest.mark.parametrize(("point", "cause"), [({"x": 0, "y": 0, "k": 1}, "violates"), ({"x": 1}, "no value for y")])
def test_a_point_that_is_no_witness_is_refused(point, cause, witness):
    with pytest.raises(InputError, match=cause):
        solve(HILLS, witness=witness(point))
