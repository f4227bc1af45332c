"""The witness passes a sound proof, and names the first step of a broken one."""

import json
from dataclasses import replace

import numpy as np
import pytest
from stating import model

from octagon_cli import InputError, solve
from octagon_cli.engine import root
from octagon_cli.engine.cuts import table
from octagon_cli.presolve import standard
from octagon_cli.presolve.granularity import Granularity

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
    real = table.Separators.separate
    fork_patch.setattr(
        table, "SEPARATORS", {"a false cut": lambda given: given.generation.cuts.add({0: 1.0}, upper=0.7)}
    )

    def at_once(self, cutoff, allowed):  # the root of this model has no fractional integer
        real(self._separators, self.relaxation.lp, self.box[:, self.form.columns.slots], 0 * self.form.cost, 1, True)
        yield

    fork_patch.setattr(root.Root, "_cut", at_once)


def false_presolve(fork_patch):
    fork_patch.setattr(standard, "outer_bounds", lambda problem: (problem.lower + [1.5, 0, 0], problem.upper.copy()))


def false_lifting(fork_patch):
    real = root.factorable_form
    fork_patch.setattr(root, "factorable_form", lambda standard: replace(real(standard), constant=100.0))


def false_coefficients(fork_patch):
    def tightened(rows, *_):
        rows.add({0: 1.0}, upper=0.7)
        return rows, np.arange(len(rows)) % (len(rows) - 1)

    fork_patch.setattr(root, "tightened_rows", tightened)


def false_envelope(fork_patch):
    real = root.factorable_form

    def with_false_shifts(standard):
        form = real(standard)
        return replace(form, columns=form.columns._replace(shift=form.columns.shift - 3 * (form.columns.column >= 3)))

    fork_patch.setattr(root, "factorable_form", with_false_shifts)


def false_constant(fork_patch):
    real = root.Relaxation
    fork_patch.setattr(root, "Relaxation", lambda form, *rest: real(replace(form, constant=form.constant + 99), *rest))


def false_granularity(fork_patch):
    real = root.factorable_form
    fork_patch.setattr(root, "factorable_form", lambda form: replace(real(form), granularity=Granularity(1.0)))


@pytest.mark.parametrize(
    ("fault", "step"),
    [
        (false_cut, "a false cut"),
        (false_presolve, "presolve"),
        (false_lifting, "lifting"),
        (false_coefficients, "coefficient tightening"),
        (false_envelope, "an envelope or a tangent"),
        (false_constant, "the bound from the duals"),
        (false_granularity, "the granularity of the objective"),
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
