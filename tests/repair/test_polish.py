"""Ipopt on the open part of a model, against known answers."""

import numpy as np
import pytest
from stating import model

from octagon_cli import OctagonError, solve
from octagon_cli.presolve.standard import standard_form
from octagon_cli.repair import ipopt_library, steps
from octagon_cli.repair.ipopt import Ipopt
from octagon_cli.repair.nlp import Derivatives, OpenPart
from octagon_cli.state.budget import Budget


def polish(problem, start, *way, **held):
    standard = standard_form(problem)[0]
    lower, upper = standard.lower.copy(), standard.upper.copy()
    for name, value in held.items():
        lower[problem.names.index(name)] = upper[problem.names.index(name)] = value
    ipopt = Ipopt(standard, Budget(), 1e-6, pytest.fail)
    try:
        return ipopt.polish(np.array(start, float), standard.enclose(lower, upper), *way)
    finally:
        ipopt.close()


DISC = model(
    "min x + 100*y + z*z", ["x*x + sqr(100*y) + z <= 3", "z*z <= 4", "x + y <= 50"], x=(-9, 9), y=(-1, 1), z=(0, 2)
)


@pytest.mark.parametrize("way", [("near", False), ("far", True), ("adaptive", False)])
def test_a_held_variable_stays(way):
    polished = polish(DISC, [0, 0, 0], *way, z=1)
    assert polished.x == pytest.approx([-1, -0.01, 1], abs=1e-6) and polished.converged


def test_with_nothing_free_it_tells_the_violation():
    assert polish(DISC, [0, 0, 0], x=1, y=0.02, z=1).violation == pytest.approx(3 / 6)


def test_a_flow_changes_its_direction():
    pipe = model("min sqr(p - 1)", ["p - q*abs(0.5*q) == 3"], p=(0, 9), q=(-9, 9))
    assert polish(pipe, [5, 2], "far").x == pytest.approx([1, -2], abs=1e-5)


def test_the_open_part_has_the_derivatives_of_its_values():
    standard = standard_form(DISC)[0]
    whole, free, step = Derivatives(standard.propagator.tape, 3), np.array([True, True, False]), 1e-6 * np.eye(2)
    whole.x[:] = 0.3, 0.02, 1.0
    part = OpenPart(
        whole,
        free,
        np.array([2.0, 0.25, 1.0]),
        np.full(len(DISC.rows), 0.5),
        (standard.lower, standard.upper, *DISC.row_bounds),
    )
    u, part.multipliers[:] = part.x.copy(), (3.0, 5.0)  # the row of z alone is gone

    def at(u):
        part.x[:] = u
        (f, g), (gradient, entries), J = part.values(), part.derivatives(), np.zeros((2, 2))
        J[tuple(part.jacobian_pattern)] = entries
        return 2 * f[0] + part.multipliers @ g, 2 * gradient + part.multipliers @ J

    H, slope = np.zeros((2, 2)), at(u)[1]
    H[tuple(part.hessian_pattern)] = part.hessian(2.0)
    assert slope == pytest.approx([(at(u + d)[0] - at(u - d)[0]) / 2e-6 for d in step], rel=1e-6)
    assert H == pytest.approx(np.tril([(at(u + d)[1] - at(u - d)[1]) / 2e-6 for d in step]), rel=1e-6)


@pytest.mark.parametrize("missing", [("piqp",), ("piqp", "daqp")])
def test_the_descent_does_without_the_plugins_that_some_builds_of_casadi_lack(missing, fork_patch):
    fork_patch.setattr(steps, "_plugin", steps._plugin.__wrapped__)
    fork_patch.setattr(steps, "_solver", steps._solver.__wrapped__)
    fork_patch.setattr(steps.ca, "has_conic", lambda name: name not in missing)
    fork_patch.setattr(steps, "DENSE", 0 if missing == ("piqp",) else steps.DENSE)
    result = solve(model("min x + 2*y", ["x*y == 2"], x=(0.1, 9), y=(0.1, 9)), method="paper", samples=30)
    assert result.objective == pytest.approx(4, abs=1e-2)


def test_a_missing_ipopt_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setattr(steps.ca, "__file__", str(tmp_path / "__init__.py"))
    monkeypatch.setattr("sys.prefix", str(tmp_path))
    with pytest.raises(OctagonError, match="install conda-forge's ipopt"):
        ipopt_library._library_path()
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/libipopt.so.3").touch()
    assert ipopt_library._library_path().name == "libipopt.so.3"
